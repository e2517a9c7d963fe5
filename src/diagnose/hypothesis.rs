//! One explanation of a bus: where its lines are, whose traffic it carries, and what is wrong with it.

use super::{Fault, FaultKind};
use crate::capture::{ChannelSet, Slot, each_slot};
use crate::line::{DATA_LINES, Line, LineSet, SELECT_LINES};
use crate::link::{DataBus, Interface, Source, Wiring, WiringReason, slots_of};
use crate::model::grammar::Latch;
use crate::model::likelihood::{Observations, Observed};
use crate::model::sample::Sample;
use crate::model::shape;
use crate::model::tables::Loss;
use crate::model::weights::*;
use crate::module::Family;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hypothesis {
    pub family: Family,
    pub four_wire: bool,
    /// The lines as the driver means them.
    pub meant: Wiring,
    /// The lines as the display gets them.
    pub pins: Wiring,
    pub faults: Vec<Fault>,
}

impl Hypothesis {
    pub(crate) fn healthy(pins: Wiring, family: Family, four_wire: bool) -> Hypothesis {
        Hypothesis {
            family,
            four_wire,
            meant: pins,
            pins,
            faults: Vec::new(),
        }
    }

    pub(crate) fn with(&self, fault: Fault) -> Hypothesis {
        let mut faulty = self.clone();
        fault.undo(&mut faulty.meant);
        faulty.faults.push(fault);
        faulty
    }

    pub(crate) fn has(&self, test: impl Fn(&FaultKind) -> bool) -> bool {
        self.faults.iter().any(|fault| test(&fault.kind))
    }

    /// The same for each other family that takes its lines as they are.
    pub(crate) fn with_another_family(
        &self,
        interface: Interface,
    ) -> impl Iterator<Item = Hypothesis> {
        let polarity = |family: Family| family.traits().port.as_ref().map(|port| port.is_inverted);
        let is_alike = move |family: &&Family| {
            let traits = family.traits();
            **family != self.family
                && polarity(**family) == polarity(self.family)
                && traits.model.prior(interface).is_some()
                && (traits.pairs_nibbles || !self.four_wire)
        };
        Family::ALL
            .iter()
            .filter(is_alike)
            .map(|&family| Hypothesis {
                family,
                ..self.clone()
            })
    }

    /// The lines that its faults are in.
    pub(crate) fn blamed(&self) -> LineSet {
        self.faults.iter().map(|fault| fault.lines()).sum()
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

    /// A character display or a KS0108 is replayed as it is wired, to be matched with its glass. The
    /// others would show nothing at all, so they are replayed as was meant.
    pub(crate) fn replayed(&self) -> Wiring {
        match self.family.traits().port.is_some() && !self.faults.is_empty() {
            true => self.meant,
            false => self.pins,
        }
    }

    /// Each of the first `most` strobes under a wiring, and whether it is for the display.
    pub(crate) fn latches(
        &self,
        wiring: &Wiring,
        sample: &Sample,
        most: usize,
    ) -> impl Iterator<Item = (Latch, bool)> + use<> {
        let has_one_select =
            self.family.traits().port.is_some() && wiring.source(Line::Cs2).is_none();
        let select = wiring
            .source(Line::Cs1)
            .filter(|_| has_one_select)
            .unwrap_or(Source::Tied(true));
        let data = Line::DATA.map(|line| {
            wiring
                .source(line)
                .filter(|_| !self.four_wire || line >= Line::Db4)
        });
        let mut controls = sample.levels(
            &[
                wiring.source(Line::Rs),
                wiring.source(Line::Rw),
                Some(select),
            ],
            most,
        );
        if self.has(|kind| *kind == FaultKind::DcEarly) {
            (1..controls.len())
                .rev()
                .for_each(|at| controls[at] = controls[at] & !1 | controls[at - 1] & 1);
        }
        let latch = |(byte, controls): (u8, u8)| {
            (
                Latch {
                    byte,
                    rs: controls & 1 != 0,
                    rw: controls & 2 != 0,
                },
                controls & 4 != 0,
            )
        };
        sample
            .levels(&data, most)
            .into_iter()
            .zip(controls)
            .map(latch)
    }

    /// The first `most` strobes as the driver meant them, and what its faults hide of those.
    pub(crate) fn observations(&self, sample: &Sample, most: usize) -> Observations {
        let (data, mut losses, mut second_era) = (self.data(), [Loss::default(); 2], 0);
        // A line that something else drives is no better predicted than by chance.
        let mut foreign = [0; 2];
        for fault in &self.faults {
            losses[1] = losses[1].and(fault.loss());
            match fault.is_from_the_start() {
                true => losses[0] = losses[0].and(fault.loss()),
                false => {
                    second_era = sample
                        .pulses
                        .partition_point(|pulse| pulse.fall < fault.span.start)
                }
            }
            if !matches!(fault.kind, FaultKind::Stuck { .. }) {
                foreign[usize::from(!fault.is_from_the_start())..]
                    .iter_mut()
                    .for_each(|lines| *lines |= fault.loss().unknown);
            }
        }
        let (mut free, mut free_lines, mut idle_lines, mut unprobed) =
            (ChannelSet::NONE, 0u8, 0, 0);
        for &line in self.data_lines() {
            let bit = line.mask().byte();
            match data[line as usize].map(Source::slot) {
                None => unprobed |= bit,
                Some(Some(slot)) if sample.varies(slot) && !sample.twins(slot).intersects(free) => {
                    (free, free_lines) = (free | slot.mask(), free_lines | bit)
                }
                Some(_) => idle_lines |= bit & !(losses[0].unknown | losses[0].joined),
            }
        }
        let strobes = self
            .latches(&self.meant, sample, most)
            .zip(sample.waits.iter().zip(&sample.repeats));
        let surprises = sample.surprises(&std::array::from_fn(|bit| {
            data[bit]?
                .slot()
                .filter(|_| (free_lines & !foreign[0]) >> bit & 1 == 1)
        }));
        let mut before = None;
        let observed = strobes.filter_map(|((latch, is_selected), (&waits, &repeats))| {
            let surprise = before.replace(latch.byte).map_or(f32::INFINITY, |before| {
                surprises[usize::from(before ^ latch.byte)]
            });
            is_selected.then_some(Observed {
                latch,
                waits,
                repeats,
                surprise,
            })
        });
        let observations = Observations {
            strobes: observed.collect(),
            four_wire: self.four_wire,
            bursts: sample.bursts.clone(),
            free_lines: foreign.map(|lines| (free_lines & !lines).count_ones()),
            idle_lines,
            losses,
            second_era,
            weighs_picture: false,
        };
        observations.losing(Loss {
            unknown: unprobed,
            ..Loss::default()
        })
    }

    /// What the timing of a parallel bus says of it, whatever the bytes are.
    pub(crate) fn timing(&self, sample: &Sample) -> LogOdds {
        let (meant, strobes, data) = (&self.meant, sample.pulses.len(), slots_of(&self.data()));
        let (rs, rw) = (meant.source(Line::Rs), meant.source(Line::Rw));
        let is_restless = |&slot: &Slot| {
            sample.disturbed(slot) * 2 > sample.switches(slot) && sample.varies(slot)
        };
        let restless = meant
            .slot(Line::Rs)
            .filter(is_restless)
            .map_or(0, |slot| sample.disturbed(slot).min(4));
        let reads = rw.map_or(0, |rw| sample.count_high(rw));
        // DB7 marks every address, so an idle RW pin is not DB7, however much DB7 looks like RW.
        let is_db7_idle = self.blamed().contains(Line::Rw)
            && meant
                .slot(Line::Db7)
                .is_some_and(|slot| !sample.varies(slot));
        let has_reads = reads > 0
            && !is_db7_idle
            && rw
                .zip(rs)
                .is_some_and(|(rw, rs)| shape::marks_reads(sample, rw, rs, data));
        let is_busy = |slot: &Slot| sample.switches(*slot) >= (strobes / 8).max(6);
        let unexplained =
            each_slot(sample.varying & !sample.noisy & !meant.slots() & !self.pins.slots())
                .filter(is_busy)
                .take(4);
        // A copy of a data line needs a bridge, unless it is RS, RW or another data line.
        let unblamed = Line::each_in(DATA_LINES & !self.blamed())
            .filter_map(|line| meant.slot(line))
            .filter(|slot| data.contains(*slot));
        let has_a_copy = unblamed.into_iter().any(|slot| {
            sample.switches(slot) >= 8
                && sample.twins(slot) & !data & !slots_of(&[rs, rw]) != ChannelSet::NONE
        });
        let has_serial_bits = sample.serial.is_some()
            && !self.has(|kind| matches!(kind, FaultKind::Shared { line: Line::E, .. }));
        // A crossing gains by mending a select or the reset, and is no explanation at all if it breaks one.
        let broken = match self.has(|kind| matches!(kind, FaultKind::Crossed(..))) {
            true => {
                misbehaviour(meant, self.family, sample)
                    - misbehaviour(&self.pins, self.family, sample)
                    + f32::from(!has_reads && reads > 0 && rw != self.pins.source(Line::Rw))
            }
            false => 0.0,
        };
        restless as f32 * RS_MOVES_IN_A_PULSE
            + f32::from(has_reads) * READS_OF_THEIR_OWN_SHAPE
            + f32::from(!has_reads && self.pins.reason(Line::Rw) == Some(WiringReason::Behaviour))
                * READS_OF_NO_SHAPE
            + f32::from(reads == strobes && strobes > 16) * ONLY_READS
            + unexplained.count() as f32 * UNEXPLAINED_CHANNEL
            + f32::from(has_a_copy) * MISBEHAVING_SIDE_LINE
            + f32::from(has_serial_bits) * UNEXPLAINED_SERIAL_BITS
            + broken.max(3.0 * broken) * MISBEHAVING_SIDE_LINE
    }
}

/// How many of the selects, taken together, and the reset do not behave as such.
fn misbehaviour(wiring: &Wiring, family: Family, sample: &Sample) -> f32 {
    let strobes = sample.pulses.len();
    let selects = || Line::each_in(SELECT_LINES).filter_map(|line| wiring.slot(line));
    let data = slots_of(&Line::DATA.map(|line| wiring.source(line)));
    let slowest = each_slot(data & sample.varying)
        .map(|slot| sample.switches(slot))
        .min();
    let is_like_data =
        |slot| Some(sample.switches(slot)) > slowest || sample.twins(slot).intersects(data);
    let is_uneven =
        selects().any(|slot| sample.varies(slot)) && selects().any(|slot| !sample.varies(slot));
    let is_held = wiring
        .source(Line::Rst)
        .is_some_and(|reset| match sample.count_high(reset) {
            0 => !family.traits().reset_may_rest_low(wiring),
            high => high * 10 < strobes * 9,
        });
    f32::from(is_uneven || selects().any(is_like_data)) + f32::from(is_held)
}
