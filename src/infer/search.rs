//! Tries the wirings that names leave open, and ranks them by the sense they make of the traffic.

use itertools::Itertools;

use super::Plan;
use super::resolve::LEAST_SENSE;
use super::sample::{Sample, edge_counts};
use crate::capture::{Change, Slot};
use crate::controller::Framing;
use crate::controller::traffic::{Latch, Reading};
use crate::line::Line;
use crate::link::{DataBus, Source, data_bus, slots_of};
use crate::module::Family;

const MOST_ENABLES: usize = 8;
/// Data lines are tried in every order where no more channels than this are left for them.
const MOST_SHUFFLED_CHANNELS: usize = 12;
/// Shuffled orders are sifted on this many strobes, and the best few go on.
const SIFTING_STROBES: usize = 64;
const SIFTED: usize = 12;
/// Odds against, in nats.
const AN_UNNAMED_RW: f32 = 6.0;
const A_SHUFFLE_WITH_NO_START_UP: f32 = 8.0;
const A_SLIP: f32 = 12.0;
const A_DISPLAY_ANSWERING: f32 = 16.0;

#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub enable: Source,
    pub rs: Source,
    pub rw: Option<Source>,
    pub data: DataBus,
    pub reading: Reading,
    pub score: f32,
    pub latches: Vec<Latch>,
}

impl Candidate {
    /// Any busy lines can be read as some text; usual commands are what shows a display.
    pub(super) fn makes_sense(&self) -> bool {
        let has_usual_commands = |strobes: usize| {
            self.reading
                .score(&self.latches[..strobes.min(self.latches.len())])
                .commands
                > 0.0
        };
        self.score >= LEAST_SENSE && (has_usual_commands(usize::MAX) || has_usual_commands(32))
    }

    /// Whether the two differ in anything that the display would see.
    pub(super) fn differs_from(&self, other: &Candidate) -> bool {
        let meant = |candidate: &Candidate| {
            let mut bytes = candidate.reading.bytes(&candidate.latches);
            bytes.retain(|latch| !latch.rw || latch.rs);
            bytes
        };
        meant(self) != meant(other)
    }
}

pub(super) struct Search<'a> {
    pub plan: &'a Plan,
    pub changes: &'a [Change],
    pub family: Option<Family>,
    /// Find the data lines by behaviour even where they have names.
    pub ignore_data_names: bool,
}

/// The ways to read a bus of this width.
pub(super) fn readings(
    family: Option<Family>,
    four_wire: bool,
    may_be_paired: bool,
) -> impl Iterator<Item = Reading> {
    let framings = &Framing::ALL[..if four_wire || may_be_paired { 3 } else { 1 }];
    let characters = framings.iter().map(move |&first| Reading {
        family: Family::Hd44780,
        first,
        four_wire,
    });
    characters
        .chain((!four_wire || family == Some(Family::Ks0108)).then_some(Reading::GRAPHIC))
        .filter(move |reading| family.is_none_or(|family| family == reading.family))
}

/// The first of the best.
pub(super) fn best_reading(
    readings: impl Iterator<Item = Reading>,
    latches: &[Latch],
) -> Option<(Reading, f32)> {
    readings
        .map(|reading| (reading, reading.score(latches).total))
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
}

fn is_four_wire(bus: &DataBus) -> bool {
    slots_of(&bus[..4]) == 0
}

fn opens_with_start_up(latches: &[Latch]) -> bool {
    let nibbles: Vec<Option<u8>> = latches
        .iter()
        .take(SIFTING_STROBES)
        .map(|latch| latch.command_nibble())
        .collect();
    let is = |at: &[Option<u8>], pattern: &[u8]| {
        at.iter()
            .zip(pattern)
            .all(|(&nibble, &wanted)| nibble == Some(wanted))
    };
    nibbles.windows(4).any(|at| is(at, &[3, 3, 3, 2]))
        || nibbles
            .windows(3)
            .take(6)
            .any(|at| is(at, &[3, 2, 2]) || is(at, &[2, 2, 8]) || is(at, &[3, 2, 8]))
}

impl Search<'_> {
    /// The best few, best first; among equals, the first named or lowest numbered.
    pub(super) fn run(&self) -> Vec<Candidate> {
        let mut found = Vec::new();
        for enable in self.enables() {
            let sample = Sample::take(self.changes, enable);
            if !sample.pulses.is_empty() {
                self.try_enable(enable, &sample, &mut found);
            }
        }
        found
    }

    fn enables(&self) -> Vec<Source> {
        if !self.plan.options(Line::E).is_empty() {
            return self.plan.options(Line::E).to_vec();
        }
        let counts = edge_counts(self.changes);
        let edges = |slot: &Slot| counts[usize::from(slot.0)];
        // A line that stands still through the pulses of a busier one is on that one's bus.
        let by_edges = || {
            self.plan
                .spare
                .iter()
                .copied()
                .filter(|slot| edges(slot) >= 8)
                .sorted_by_key(|slot| std::cmp::Reverse(edges(slot)))
        };
        let samples: Vec<(Slot, Sample)> = by_edges()
            .take(3)
            .map(|slot| (slot, Sample::take(self.changes, Source::plain(slot))))
            .collect();
        let is_latched = |slot: &Slot| {
            samples.iter().any(|(enable, sample)| {
                (edges(slot) * 3 / 2..edges(slot) * 16).contains(&edges(enable))
                    && sample.latches_cleanly(*slot)
            })
        };
        let busiest = by_edges().filter(|slot| !is_latched(slot));
        busiest.take(MOST_ENABLES).map(Source::plain).collect()
    }

    fn try_enable(&self, enable: Source, sample: &Sample, found: &mut Vec<Candidate>) {
        let plan = self.plan;
        let spare: Vec<Slot> = plan
            .spare
            .iter()
            .copied()
            .filter(|&slot| Some(slot) != enable.slot())
            .collect();
        let steady = || spare.iter().copied().filter(|&slot| sample.is_steady(slot));
        let always_high =
            steady().find(|&slot| !sample.varies(slot) && sample.pulses[0].high & slot.mask() != 0);
        let varying: Vec<Source> = steady()
            .filter(|&slot| sample.varies(slot))
            .map(Source::plain)
            .collect();
        let paired: Vec<Source> = varying
            .iter()
            .copied()
            .filter(|&source| sample.holds_for_pairs(source))
            .collect();

        let controls = |four_wire: bool| {
            let free = if four_wire { &paired } else { &varying };
            let selects = match plan.options(Line::Rs) {
                [] => free
                    .iter()
                    .copied()
                    .chain(always_high.map(Source::plain))
                    .collect(),
                named => named.to_vec(),
            };
            let directions: Vec<Option<Source>> = match plan.options(Line::Rw) {
                [] => std::iter::once(None)
                    .chain(free.iter().copied().map(Some))
                    .collect(),
                named => named.iter().copied().map(Some).collect(),
            };
            selects
                .into_iter()
                .cartesian_product(directions)
                .filter(|&(rs, rw)| {
                    rs.slot().is_none() || rw.is_none_or(|rw| rw.slot() != rs.slot())
                })
                .collect::<Vec<_>>()
        };
        let controls = [controls(false), controls(true)];

        let is_named = !plan.data.is_empty() && !self.ignore_data_names;
        let mut try_bus =
            |data: &DataBus, controls: &[(Source, Option<Source>)], is_shuffled: bool| {
                let (used, four_wire) = (slots_of(data), is_four_wire(data));
                let bytes = sample.bytes(data, usize::MAX);
                let is_free = |line: Line, source: Option<Source>| {
                    plan.mapped & line.mask() != 0 || slots_of(&[source]) & used == 0
                };
                for &(rs, rw) in controls
                    .iter()
                    .filter(|&&(rs, rw)| is_free(Line::Rs, Some(rs)) && is_free(Line::Rw, rw))
                {
                    let latches = sample.latches(&bytes, rs, rw);
                    let Some((reading, mut score)) =
                        best_reading(readings(self.family, four_wire, is_named), &latches)
                    else {
                        continue;
                    };
                    // A slip spoils all that follows it, and the wiring is right nonetheless.
                    if four_wire && score < LEAST_SENSE {
                        score = readings(self.family, true, true)
                            .map(|reading| reading.score(&latches).peak - A_SLIP)
                            .fold(score, f32::max);
                    }
                    if let Some(rw) = rw.filter(|_| plan.options(Line::Rw).is_empty()) {
                        score += if sample.answers_when_high(rw, used) {
                            A_DISPLAY_ANSWERING
                        } else {
                            -AN_UNNAMED_RW
                        };
                    }
                    if is_shuffled && !opens_with_start_up(&latches) {
                        score -= A_SHUFFLE_WITH_NO_START_UP;
                    }
                    keep_best(
                        found,
                        Candidate {
                            enable,
                            rs,
                            rw,
                            data: *data,
                            reading,
                            score,
                            latches,
                        },
                    );
                }
            };

        if is_named {
            return plan
                .data
                .iter()
                .for_each(|bus| try_bus(bus, &controls[usize::from(is_four_wire(bus))], false));
        }
        let in_a_row = self.consecutive_buses(sample, &spare);
        in_a_row
            .iter()
            .for_each(|bus| try_bus(bus, &controls[usize::from(is_four_wire(bus))], false));
        for &(rs, rw) in controls[1]
            .iter()
            .filter(|_| self.family != Some(Family::Ks0108))
        {
            for bus in self
                .shuffled_buses(sample, &spare, rs, rw)
                .iter()
                .filter(|bus| !in_a_row.contains(bus))
            {
                try_bus(bus, &[(rs, rw)], true);
            }
        }
    }

    /// Puts the mapped data lines in place, and `free` in the rest, from the low end.
    fn complete(&self, width: usize, free: impl IntoIterator<Item = Slot>) -> Option<DataBus> {
        let mut free = free.into_iter().map(Source::plain);
        let sources: Option<Vec<Source>> = Line::DATA[8 - width..]
            .iter()
            .map(|&line| {
                self.plan
                    .options(line)
                    .first()
                    .copied()
                    .or_else(|| free.next())
            })
            .collect();
        Some(data_bus(&sources?))
    }

    fn unmapped(&self, width: usize) -> usize {
        Line::DATA[8 - width..]
            .iter()
            .filter(|&&line| self.plan.options(line).is_empty())
            .count()
    }

    fn consecutive_buses(&self, sample: &Sample, spare: &[Slot]) -> Vec<DataBus> {
        let mut buses = Vec::new();
        for width in [4, 8] {
            for row in spare.windows(self.unmapped(width).max(1)) {
                let still =
                    |slots: &[Slot]| slots.iter().filter(|&&slot| !sample.varies(slot)).count();
                // Text alone leaves the top of an 8-bit bus still, but not the bottom.
                let orders = [row.to_vec(), row.iter().rev().copied().collect()]
                    .into_iter()
                    .filter(|order| still(&order[..order.len().min(4)]) <= 1 && still(order) <= 3);
                buses.extend(orders.filter_map(|order| self.complete(width, order)));
            }
        }
        buses
    }

    fn shuffled_buses(
        &self,
        sample: &Sample,
        spare: &[Slot],
        rs: Source,
        rw: Option<Source>,
    ) -> Vec<DataBus> {
        let controls = slots_of(&[Some(rs), rw]);
        let free: Vec<Slot> = spare
            .iter()
            .copied()
            .filter(|&slot| sample.varies(slot) && controls & slot.mask() == 0)
            .collect();
        if free.len() > MOST_SHUFFLED_CHANNELS {
            return Vec::new();
        }
        let needs_start_up = free.len() > 5;
        let scored = free
            .iter()
            .copied()
            .permutations(self.unmapped(4))
            .filter_map(|order| {
                let bus = self.complete(4, order)?;
                if needs_start_up
                    && !opens_with_start_up(&sample.latches(&sample.bytes(&bus, 10), rs, rw))
                {
                    return None;
                }
                let latches = sample.latches(&sample.bytes(&bus, SIFTING_STROBES), rs, rw);
                Some((bus, best_reading(readings(None, true, true), &latches)?.1))
            });
        scored
            .sorted_by(|a, b| b.1.total_cmp(&a.1))
            .take(SIFTED)
            .map(|(bus, _)| bus)
            .collect()
    }
}

fn keep_best(found: &mut Vec<Candidate>, candidate: Candidate) {
    const KEPT: usize = 64;
    found.insert(
        found.partition_point(|better| better.score >= candidate.score),
        candidate,
    );
    found.truncate(KEPT);
}
