//! The pulses and the edges of single channels.

use crate::Time;
use crate::capture::{Change, Slot};
use crate::link::Source;

/// Bounds the memory that a busy clock takes.
pub(crate) const MOST_PULSES: usize = 64 << 10;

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
