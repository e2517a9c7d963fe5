//! What every channel held at the falls of one that may be E.

use super::grammar::Latch;
use super::serial;
use crate::Time;
use crate::capture::{Change, Slot};
use crate::link::{DataBus, Source};

/// Enough to tell sense from nonsense, once polls and fills are thinned out.
const FIRST_STROBES: usize = 1200;
const STROBES_AFTER_NEWS: usize = 200;
const MOST_STROBES: usize = 3000;
/// Bounds the memory that a busy clock takes.
pub(crate) const MOST_PULSES: usize = 64 << 10;
/// A line that has rested for fewer strobes than this has not stopped.
const LEAST_FROZEN: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulse {
    pub rise: Time,
    pub fall: Time,
    /// The channels that were high just before the fall.
    pub high: u64,
    /// The channels that moved after the rise and before the fall.
    pub moved: u64,
    /// The channels that were x or z just before the fall. They count as low in `high`.
    pub unknown: u64,
}

pub(crate) fn pulses(changes: &[Change], enable: Source) -> impl Iterator<Item = Pulse> {
    let is_high =
        move |change: &Change| change.unknown & enable.mask() == 0 && enable.level(change.high);
    let (mut moved, mut rise) = (0, changes.first().map_or(Time::ZERO, |first| first.time));
    changes.windows(2).filter_map(move |pair| {
        let (before, now) = (&pair[0], &pair[1]);
        if !is_high(before) {
            (moved, rise) = (0, now.time);
        } else if is_high(now) {
            moved |= before.high ^ now.high;
        } else {
            return Some(Pulse {
                rise,
                fall: now.time,
                high: before.high,
                moved,
                unknown: before.unknown,
            });
        }
        None
    })
}

pub(crate) fn each_slot(mut mask: u64) -> impl Iterator<Item = Slot> + Clone {
    std::iter::from_fn(move || {
        let slot = (mask != 0).then_some(Slot(mask.trailing_zeros() as u8));
        mask &= mask.wrapping_sub(1);
        slot
    })
}

/// Adds how often each slot changes.
pub(crate) fn count_edges(changes: &[Change], counts: &mut [u64; 64]) {
    for pair in changes.windows(2) {
        let moved = (pair[0].high ^ pair[1].high) & !(pair[0].unknown | pair[1].unknown);
        each_slot(moved).for_each(|slot| counts[usize::from(slot.0)] += 1);
    }
}

pub(crate) fn edge_counts(changes: &[Change]) -> [u64; 64] {
    let mut counts = [0; 64];
    count_edges(changes, &mut counts);
    counts
}

/// How often each slot differs from one of these levels to the next.
pub(crate) fn switch_counts(levels: impl Iterator<Item = u64>) -> [u64; 64] {
    let mut counts = [0; 64];
    for (one, next) in itertools::Itertools::tuple_windows(levels) {
        each_slot(one ^ next).for_each(|slot| counts[usize::from(slot.0)] += 1);
    }
    counts
}

pub(crate) struct Sample {
    pub enable: Source,
    pub pulses: Vec<Pulse>,
    /// Whether a wait long enough for a Clear follows each pulse.
    pub waits: Vec<bool>,
    /// Serial traffic on the enable itself. Its pulses are left out.
    pub serial: Option<serial::Burst>,
    /// The channels that differ between pulses.
    varying: u64,
    undriven: u64,
    /// For each slot, its level at each pulse, as 0 or 1.
    columns: Vec<Vec<u8>>,
    /// For each slot that varies, the others that always have its level.
    twins: [u64; 64],
    /// For each slot, the pulse from which it keeps one level.
    rests_from: [usize; 64],
    /// For each slot, how often it differs between two pulses, and how often it moves during one.
    switches: [usize; 64],
    disturbed: [usize; 64],
}

impl Sample {
    /// The first strobes, and those after a channel first moves, since RW or a select may rest for
    /// long. Strobes are left out two at a time, so that halves stay paired.
    pub(crate) fn take(changes: &[Change], enable: Source) -> Sample {
        const KEPT_REPEATS: usize = 8;
        /// A stray level does not make it familiar.
        const FAMILIAR: usize = 8;
        let mut all: Vec<Pulse> = pulses(changes, enable).take(MOST_PULSES).collect();
        let serial = serial::remove_from_enable(&mut all);
        let mut kept: Vec<Pulse> = Vec::new();
        // For low and high, the channels seen so at least once, twice, and so on.
        let mut seen = [[0u64; FAMILIAR]; 2];
        let (mut wanted, mut skipped) = (FIRST_STROBES, 0);
        for &pulse in &all {
            for (seen, at_level) in seen.iter_mut().zip([!pulse.high, pulse.high]) {
                if at_level & !seen[FAMILIAR - 1] != 0 {
                    wanted = wanted
                        .max(kept.len() + STROBES_AFTER_NEWS)
                        .min(MOST_STROBES);
                    *seen = std::array::from_fn(|times| {
                        seen[times]
                            | at_level & times.checked_sub(1).map_or(u64::MAX, |fewer| seen[fewer])
                    });
                }
            }
            if kept.len() >= wanted || skipped % 2 == 1 {
                skipped += 1;
                continue;
            }
            kept.push(pulse);
            if let Some(tail) = kept.last_chunk::<{ KEPT_REPEATS + 2 }>()
                && (2..tail.len()).all(|at| tail[at].high == tail[at - 2].high)
            {
                kept.truncate(kept.len() - 2);
            }
        }
        let waits = long_waits(&kept, &all);
        Sample {
            serial,
            waits,
            ..Sample::of(enable, kept)
        }
    }

    pub(crate) fn of(enable: Source, pulses: Vec<Pulse>) -> Sample {
        let (mut rests_from, mut switches, mut disturbed, mut varying) =
            ([0; 64], [0; 64], [0; 64], 0);
        for (at, pair) in pulses.windows(2).enumerate() {
            varying |= pair[0].high ^ pair[1].high;
            for Slot(slot) in each_slot(pair[0].high ^ pair[1].high) {
                rests_from[usize::from(slot)] = at + 1;
                switches[usize::from(slot)] += 1;
            }
            each_slot(pair[1].moved).for_each(|Slot(slot)| disturbed[usize::from(slot)] += 1);
        }
        let is_often_unknown = |slot: &Slot| {
            pulses
                .iter()
                .filter(|pulse| pulse.unknown & slot.mask() != 0)
                .count()
                * 4
                > pulses.len()
        };
        let ever_unknown = pulses.iter().fold(0, |all, pulse| all | pulse.unknown);
        let undriven = each_slot(ever_unknown)
            .filter(is_often_unknown)
            .fold(0, |all, slot| all | slot.mask());
        let used = pulses.iter().fold(0, |all, pulse| all | pulse.high);
        let column = |slot: u32| match used >> slot & 1 {
            0 => Vec::new(),
            _ => pulses
                .iter()
                .map(|pulse| (pulse.high >> slot & 1) as u8)
                .collect(),
        };
        let mut twins = [0; 64];
        for slot in each_slot(varying) {
            let alike = |all: u64, pulse: &Pulse| {
                all & if pulse.high & slot.mask() != 0 {
                    pulse.high
                } else {
                    !pulse.high
                }
            };
            twins[usize::from(slot.0)] = pulses.iter().fold(varying & !slot.mask(), alike);
        }
        Sample {
            enable,
            waits: vec![false; pulses.len()],
            serial: None,
            varying,
            undriven,
            columns: (0..64).map(column).collect(),
            twins,
            rests_from,
            switches,
            disturbed,
            pulses,
        }
    }

    pub(crate) fn varies(&self, slot: Slot) -> bool {
        self.varying & slot.mask() != 0
    }

    /// Whether a channel is x or z so often that its levels say nothing of its wire.
    pub(crate) fn is_undriven(&self, slot: Slot) -> bool {
        self.undriven & slot.mask() != 0
    }

    pub(crate) fn twins(&self, slot: Slot) -> u64 {
        self.twins[usize::from(slot.0)]
    }

    pub(crate) fn switches(&self, slot: Slot) -> usize {
        self.switches[usize::from(slot.0)]
    }

    /// How many pulses a channel moves in.
    pub(crate) fn disturbed(&self, slot: Slot) -> usize {
        self.disturbed[usize::from(slot.0)]
    }

    /// The pulse from which a channel that has moved stands still to the end.
    pub(crate) fn frozen_from(&self, slot: Slot) -> Option<usize> {
        Some(self.rests_from[usize::from(slot.0)])
            .filter(|&from| from > 0 && from + LEAST_FROZEN <= self.pulses.len())
    }

    pub(crate) fn last_level(&self, source: Source) -> bool {
        self.pulses
            .last()
            .is_some_and(|pulse| source.level(pulse.high))
    }

    pub(crate) fn count_high(&self, source: Source) -> usize {
        self.pulses
            .iter()
            .filter(|pulse| source.level(pulse.high))
            .count()
    }

    /// Whether a channel stands still while E is high, as RS, RW and the selects do.
    pub(crate) fn is_steady(&self, slot: Slot) -> bool {
        self.disturbed(slot) * 5 <= self.pulses.len()
    }

    /// Whether a channel mostly holds for an even number of strobes, as RS and RW do on a 4-bit bus.
    pub(crate) fn holds_for_pairs(&self, source: Source) -> bool {
        let runs = || {
            self.pulses
                .chunk_by(|a, b| source.level(a.high) == source.level(b.high))
        };
        runs().filter(|run| run.len() % 2 == 1).count() <= 2 + runs().count() / 6
    }

    fn gather(
        &self,
        lines: impl Iterator<Item = (usize, Option<Source>)>,
        count: usize,
    ) -> Vec<u8> {
        let mut bytes = vec![0; count];
        for (bit, source) in lines {
            let Some(source) = source else { continue };
            if let Some(Slot(slot)) = source.slot() {
                bytes
                    .iter_mut()
                    .zip(&self.columns[usize::from(slot)])
                    .for_each(|(byte, level)| *byte |= level << bit);
            }
            if source.level(0) {
                bytes.iter_mut().for_each(|byte| *byte ^= 1 << bit);
            }
        }
        bytes
    }

    /// The first `most` strobes.
    pub(crate) fn latches(
        &self,
        data: &DataBus,
        rs: Option<Source>,
        rw: Option<Source>,
        most: usize,
    ) -> Vec<Latch> {
        let count = most.min(self.pulses.len());
        let (bytes, kinds) = (
            self.gather(data.iter().copied().enumerate(), count),
            self.gather([rs, rw].into_iter().enumerate(), count),
        );
        bytes
            .into_iter()
            .zip(kinds)
            .map(|(byte, kind)| Latch {
                byte,
                rs: kind & 1 != 0,
                rw: kind & 2 != 0,
            })
            .collect()
    }
}

fn long_waits(kept: &[Pulse], all: &[Pulse]) -> Vec<bool> {
    let wait = |pulse: &Pulse| {
        let next = all.get(all.partition_point(|other| other.fall <= pulse.fall));
        next.map_or(Time::ZERO, |next| next.rise - pulse.fall)
    };
    let waits: Vec<Time> = kept.iter().map(wait).collect();
    let mut sorted = waits.clone();
    sorted.sort_unstable();
    let usual = sorted
        .get(sorted.len() * 3 / 4)
        .copied()
        .unwrap_or_default();
    let long = (usual + Time::ms(1))..Time::ms(20);
    waits.iter().map(|wait| long.contains(wait)).collect()
}
