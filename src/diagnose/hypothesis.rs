//! One account of a capture: where the lines are, what is wrong with them, and how well that fits.

use itertools::Itertools;

use super::fault::Fault;
use crate::line::{DATA_LINES, Line, SELECT_LINES};
use crate::link::{DataBus, Source, Wiring, slots_of};
use crate::model::likelihood::{Depth, Heard, Likelihood, Sense};
use crate::model::sample::{Sample, each_slot};
use crate::model::shape;
use crate::module::Family;

/// Hypotheses are sifted on this many strobes.
const SIFTED_STROBES: usize = 96;
/// Among dots, commands are few.
const SIFTED_DOTS: usize = 300;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hypothesis {
    /// The lines as the display gets them.
    pub pins: Wiring,
    /// The lines as the driver means them.
    pub meant: Wiring,
    pub family: Family,
    pub four_wire: bool,
    pub fault: Fault,
    /// Lines that are stuck as well, where the fault has moved others.
    pub beside: Fault,
    /// Against this layout of the channels, in nats.
    pub odds: f32,
    pub sense: Sense,
    /// With all odds counted.
    pub score: f32,
}

impl Hypothesis {
    pub(crate) fn healthy(pins: Wiring, family: Family, four_wire: bool, odds: f32) -> Hypothesis {
        Hypothesis {
            pins,
            meant: pins,
            family,
            four_wire,
            beside: Fault::None,
            fault: Fault::None,
            odds,
            sense: Sense::default(),
            score: f32::MIN,
        }
    }

    pub(crate) fn with(&self, fault: Fault) -> Hypothesis {
        Hypothesis { fault, ..*self }
    }

    pub(crate) fn data_lines(&self) -> &'static [Line] {
        &Line::DATA[if self.four_wire { 4 } else { 0 }..]
    }

    pub(crate) fn data(&self) -> DataBus {
        Line::DATA.map(|line| {
            self.meant
                .source(line)
                .filter(|_| !self.four_wire || line >= Line::Db4)
        })
    }

    /// The lines that the fault is in.
    pub(crate) fn blamed(&self) -> u32 {
        match self.fault {
            Fault::None => 0,
            Fault::Stuck { lines, .. } => lines,
            Fault::Bridged { line, partner, .. } => {
                line.mask() | partner.map_or(Line::Cs1.mask() | Line::Cs2.mask(), Line::mask)
            }
            Fault::Inverted(line) | Fault::Shared { line, .. } => line.mask(),
            Fault::Swapped(a, b) => a.mask() | b.mask(),
            Fault::RwHigh => Line::Rw.mask(),
            Fault::Moved(_) => self.moves().fold(0, |all, (line, pin)| {
                all | line.mask() | pin.map_or(0, Line::mask)
            }),
        }
    }

    /// Each signal that is not on its own pin, with the pin that it is on.
    pub(crate) fn moves(&self) -> impl Iterator<Item = (Line, Option<Line>)> {
        let used = |line: &Line| !line.is_data() || self.data_lines().contains(line);
        self.meant
            .iter()
            .filter(move |(line, source, _)| used(line) && self.pins.source(*line) != Some(*source))
            .map(|(line, source, _)| {
                (
                    line,
                    self.pins
                        .iter()
                        .find(|(_, pin, _)| pin.slot() == source.slot())
                        .map(|(pin, ..)| pin),
                )
            })
    }

    pub(crate) fn heard<'a>(&self, sample: &'a Sample, most: usize) -> Heard<'a> {
        let lossy = if self.beside == Fault::None {
            self.fault
        } else {
            self.beside
        };
        let (data, (loss, from)) = (self.data(), lossy.loss());
        let rw = self
            .meant
            .source(Line::Rw)
            .filter(|_| self.fault != Fault::RwHigh);
        let (mut free, mut idle_lines, mut unprobed) = (0u64, 0, 0);
        let explained = if from == 0 {
            loss.unknown | loss.joined
        } else {
            0
        };
        for &line in self.data_lines() {
            let bit = line.mask() as u8;
            match data[line as usize].map(Source::slot) {
                None => unprobed |= bit,
                Some(Some(slot)) if sample.varies(slot) && sample.twins(slot) & free == 0 => {
                    free |= slot.mask()
                }
                Some(_) => idle_lines += u32::from(explained & bit == 0),
            }
        }
        // A line that something else drives is no better predicted than by chance.
        let foreign = if matches!(lossy, Fault::Stuck { .. }) {
            0
        } else {
            u32::from(loss.unknown)
        };
        let foreign = slots_of(
            &Line::each_in(foreign)
                .map(|line| data[line as usize])
                .collect::<Vec<_>>(),
        );
        Heard {
            grammar: &self.family.traits().grammar,
            pairing: None,
            four_wire: self.four_wire,
            latches: sample.latches(&data, self.meant.source(Line::Rs), rw, most),
            waits: &sample.waits,
            free_lines: [free.count_ones(), (free & !foreign).count_ones()],
            idle_lines,
            unprobed,
            loss: (loss, from),
        }
    }

    pub(crate) fn weigh(&mut self, sample: &Sample, likelihood: &mut Likelihood, depth: Depth) {
        let most = match depth {
            Depth::Sift if self.family.traits().grammar.alphabets.is_empty() => SIFTED_DOTS,
            Depth::Sift => SIFTED_STROBES,
            Depth::Full => usize::MAX,
        };
        self.sense = likelihood.sense(&self.heard(sample, most), depth);
        let rs = self.meant.source(Line::Rs).and_then(Source::slot);
        let shape = rs.map_or(0.0, |rs| shape::rs_evidence(sample, rs));
        let others = if depth == Depth::Full {
            self.other_lines(sample)
        } else {
            0.0
        };
        self.score =
            self.sense.total + shape + others - self.odds - self.fault.odds() - self.beside.odds();
    }

    /// What the lines that carry no part of a byte say. One that misbehaves is a fault of its own.
    fn other_lines(&self, sample: &Sample) -> f32 {
        const READS_OF_THEIR_OWN_SHAPE: f32 = 20.0;
        const ANOTHER_FAULT: f32 = 20.0;
        const SERIAL_BITS_ON_E: f32 = 30.0;
        let (meant, strobes) = (&self.meant, sample.pulses.len());
        let rw = meant
            .source(Line::Rw)
            .filter(|_| self.fault != Fault::RwHigh);
        let has_reads = rw
            .zip(meant.source(Line::Rs))
            .is_some_and(|(rw, rs)| shape::marks_reads(sample, rw, rs, slots_of(&self.data())));
        let only_reads = rw.is_some_and(|rw| sample.count_high(rw) == strobes && strobes > 16);
        let is_unexplained_serial =
            sample.serial.is_some() && !matches!(self.fault, Fault::Shared { line: Line::E, .. });
        // An exchange gains by mending a select or the reset, and is no account at all if it breaks one.
        let invents_reads = !has_reads
            && rw != self.pins.source(Line::Rw)
            && rw.is_some_and(|rw| sample.count_high(rw) > 0);
        let mended = misbehaviour(&self.pins, sample)
            - misbehaviour(meant, sample)
            - f32::from(invents_reads);
        f32::from(has_reads) * READS_OF_THEIR_OWN_SHAPE + mended.min(3.0 * mended) * ANOTHER_FAULT
            - f32::from(only_reads) * ANOTHER_FAULT
            - f32::from(is_unexplained_serial) * SERIAL_BITS_ON_E
    }

    /// An undriven line has a finding of its own, and no fault is sought in it.
    fn lines_where(&self, sample: &Sample, test: impl Fn(crate::capture::Slot) -> bool) -> u32 {
        let lines = self.data_lines().iter().copied().chain([Line::Rs]);
        lines
            .filter(|&line| {
                self.meant
                    .source(line)
                    .and_then(Source::slot)
                    .is_some_and(|slot| test(slot) && !sample.is_undriven(slot))
            })
            .fold(0, |all, line| all | line.mask())
    }

    /// The faults that lines which never move, or never differ, call for.
    pub(crate) fn evident_faults(&self, sample: &Sample, depth: Depth) -> Vec<Fault> {
        let still = self.lines_where(sample, |slot| !sample.varies(slot));
        let mut faults: Vec<Fault> = likely_subsets(still, depth)
            .map(|lines| Fault::Stuck { lines, from: 0 })
            .collect();
        for line in Line::each_in(self.lines_where(sample, |slot| sample.twins(slot) != 0)) {
            let twins = self
                .meant
                .source(line)
                .and_then(Source::slot)
                .map_or(0, |slot| sample.twins(slot));
            for twin in each_slot(twins) {
                let partner = self
                    .meant
                    .iter()
                    .find(|(_, source, _)| source.slot() == Some(twin))
                    .map(|(line, ..)| line);
                let may_be_a_select =
                    self.family.traits().has_selects && self.meant.probed() & SELECT_LINES == 0;
                if partner.map_or(may_be_a_select, |partner| partner > line) {
                    faults.extend([false, true].map(|high_wins| Fault::Bridged {
                        line,
                        partner,
                        high_wins,
                    }));
                }
            }
        }
        faults
    }

    /// Lines that stop part-way: each by itself, and those that have stopped by then together.
    pub(crate) fn freezes(&self, sample: &Sample) -> Vec<Fault> {
        let from = |line: Line| sample.frozen_from(self.meant.source(line)?.slot()?);
        let frozen = self.lines_where(sample, |slot| sample.frozen_from(slot).is_some());
        let by_then = |line: Line| {
            Line::each_in(frozen & DATA_LINES)
                .filter(|&other| from(other) <= from(line))
                .fold(line.mask(), |all, other| all | other.mask())
        };
        let faults = Line::each_in(frozen)
            .flat_map(|line| [line.mask(), by_then(line)].map(|lines| (lines, from(line))));
        faults
            .unique()
            .filter_map(|(lines, from)| Some(Fault::Stuck { lines, from: from? }))
            .collect()
    }
}

/// Some lines rest in healthy traffic too, so not all that do need be broken.
fn likely_subsets(lines: u32, depth: Depth) -> impl Iterator<Item = u32> {
    let each = Line::each_in(lines)
        .filter(move |_| depth == Depth::Full)
        .flat_map(move |line| [line.mask(), lines & !line.mask()]);
    std::iter::once(lines)
        .chain(each)
        .filter(|&subset| subset != 0)
        .unique()
}

/// How many of the selects, taken together, and the reset do not behave as such.
fn misbehaviour(wiring: &Wiring, sample: &Sample) -> f32 {
    let strobes = sample.pulses.len();
    let selects = || Line::each_in(SELECT_LINES).filter_map(|line| wiring.source(line)?.slot());
    let data = slots_of(&Line::DATA.map(|line| wiring.source(line)));
    let is_like_data =
        |slot| sample.switches(slot) * 4 > strobes + 32 || sample.twins(slot) & data != 0;
    let selects_misbehave =
        !selects().map(|slot| sample.varies(slot)).all_equal() || selects().any(is_like_data);
    let reset_misbehaves = wiring
        .source(Line::Rst)
        .is_some_and(|reset| sample.count_high(reset) * 10 < strobes * 9);
    f32::from(selects_misbehave) + f32::from(reset_misbehaves)
}
