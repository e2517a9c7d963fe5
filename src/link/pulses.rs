//! The pulses of single channels.

use super::Source;
use crate::Time;
use crate::capture::{Change, ChannelSet};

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
    let is_high = move |change: &Change| {
        change.unknown & enable.mask() == ChannelSet::NONE && enable.level(change.high)
    };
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
