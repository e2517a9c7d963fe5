//! What every channel held at the falls of one that may be E.

use crate::Time;
use crate::capture::{Change, Slot};
use crate::controller::traffic::Latch;
use crate::link::{DataBus, Source};

/// Enough to tell sense from nonsense, once polls and fills are thinned out.
const FIRST_STROBES: usize = 800;
const STROBES_AFTER_NEWS: usize = 200;
const MOST_STROBES: usize = 3000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pulse {
    pub fall: Time,
    /// The channels that were high just before the fall.
    pub high: u64,
    /// The channels that moved after the rise and before the fall.
    pub moved: u64,
}

pub(super) fn pulses(changes: &[Change], enable: Source) -> impl Iterator<Item = Pulse> {
    let is_high =
        move |change: &Change| change.unknown & enable.mask() == 0 && enable.level(change.high);
    let mut moved = 0;
    changes.windows(2).filter_map(move |pair| {
        let (before, now) = (&pair[0], &pair[1]);
        if !is_high(before) {
            moved = 0;
        } else if is_high(now) {
            moved |= before.high ^ now.high;
        } else {
            return Some(Pulse {
                fall: now.time,
                high: before.high,
                moved,
            });
        }
        None
    })
}

/// How often each slot changes.
pub(super) fn edge_counts(changes: &[Change]) -> [u32; 64] {
    let mut counts = [0; 64];
    for pair in changes.windows(2) {
        let mut moved = (pair[0].high ^ pair[1].high) & !(pair[0].unknown | pair[1].unknown);
        while moved != 0 {
            counts[moved.trailing_zeros() as usize] += 1;
            moved &= moved - 1;
        }
    }
    counts
}

pub(super) struct Sample {
    pub pulses: Vec<Pulse>,
    /// The channels that differ between pulses.
    varying: u64,
}

impl Sample {
    /// The first strobes, and those after a channel first moves, since RW or a select may rest for
    /// long. Strobes are left out two at a time, so that halves stay paired.
    pub(super) fn take(changes: &[Change], enable: Source) -> Sample {
        const KEPT_REPEATS: usize = 12;
        /// Noise at power-up does not make a level familiar.
        const FAMILIAR: usize = 8;
        let mut kept: Vec<Pulse> = Vec::new();
        // For low and high, the channels seen so at least once, twice, and so on.
        let mut seen = [[0u64; FAMILIAR]; 2];
        let (mut wanted, mut skipped) = (FIRST_STROBES, 0);
        for pulse in pulses(changes, enable) {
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
        Sample {
            pulses: kept,
            varying: seen[0][0] & seen[1][0],
        }
    }

    pub(super) fn varies(&self, slot: Slot) -> bool {
        self.varying & slot.mask() != 0
    }

    /// Whether a channel stands still while E is high, as RS, RW and the selects do.
    pub(super) fn is_steady(&self, slot: Slot) -> bool {
        self.pulses
            .iter()
            .filter(|pulse| pulse.moved & slot.mask() != 0)
            .count()
            * 5
            <= self.pulses.len()
    }

    /// Whether a channel differs between many pulses, and never moves during one.
    pub(super) fn latches_cleanly(&self, slot: Slot) -> bool {
        let switches = self
            .pulses
            .windows(2)
            .filter(|pair| (pair[0].high ^ pair[1].high) & slot.mask() != 0)
            .count();
        switches >= 40
            && self
                .pulses
                .iter()
                .all(|pulse| pulse.moved & slot.mask() == 0)
    }

    /// Whether a channel mostly holds for an even number of strobes, as RS and RW do on a 4-bit bus.
    pub(super) fn holds_for_pairs(&self, source: Source) -> bool {
        let runs: Vec<usize> = self
            .pulses
            .chunk_by(|a, b| source.level(a.high) == source.level(b.high))
            .map(<[Pulse]>::len)
            .collect();
        runs.iter().filter(|&&length| length % 2 == 1).count() <= 2 + runs.len() / 6
    }

    pub(super) fn bytes(&self, bus: &DataBus, most: usize) -> Vec<u8> {
        let byte = |pulse: &Pulse| {
            bus.iter().rev().fold(0, |byte, source| {
                byte << 1 | u8::from(source.is_some_and(|source| source.level(pulse.high)))
            })
        };
        self.pulses.iter().take(most).map(byte).collect()
    }

    pub(super) fn latches(&self, bytes: &[u8], rs: Source, rw: Option<Source>) -> Vec<Latch> {
        self.pulses
            .iter()
            .zip(bytes)
            .map(|(pulse, &byte)| Latch {
                byte,
                rs: rs.level(pulse.high),
                rw: rw.is_some_and(|rw| rw.level(pulse.high)),
            })
            .collect()
    }

    /// Whether the data moves during the pulses with `rw` high and no others: a display answering.
    pub(super) fn answers_when_high(&self, rw: Source, data: u64) -> bool {
        let mut counts = [[0usize; 2]; 2];
        for pulse in &self.pulses {
            counts[usize::from(rw.level(pulse.high))][usize::from(pulse.moved & data != 0)] += 1;
        }
        let [[quiet_writes, moving_writes], [quiet_reads, moving_reads]] = counts;
        moving_reads >= 3
            && moving_reads * 50 >= quiet_reads
            && moving_writes * 50 <= quiet_writes
            && moving_writes * 4 <= moving_reads
    }
}
