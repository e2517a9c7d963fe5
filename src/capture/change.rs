//! The levels of the watched channels at one moment.

use super::Channel;
use crate::Time;

/// The level of every watched bit from one timestamp on. An unknown bit is 0 in `high`.
///
/// Two changes may carry one time, where the file is finer than a picosecond; their order holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub time: Time,
    pub high: u64,
    pub unknown: u64,
}

impl Change {
    /// The channels whose levels differ.
    #[inline(always)]
    pub(crate) fn differences(&self, other: &Change) -> ChannelSet {
        ChannelSet(self.high ^ other.high)
    }
}

/// The position of a watched bit in a [`Change`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(pub u8);

impl Slot {
    /// Its bit in the levels of a [`Change`].
    #[inline(always)]
    pub(crate) fn bit(self) -> u64 {
        1 << self.0
    }

    #[inline(always)]
    pub(crate) fn mask(self) -> ChannelSet {
        ChannelSet(self.bit())
    }
}

crate::bit_set::bit_set! {
    /// A set of watched channels.
    ChannelSet(u64) of Slot
}

/// Those channels of a set whose bit is 1 in the levels of a [`Change`], or in the difference of two.
impl std::ops::BitAnd<ChannelSet> for u64 {
    type Output = ChannelSet;

    #[inline(always)]
    fn bitand(self, channels: ChannelSet) -> ChannelSet {
        ChannelSet(self & channels.0)
    }
}

pub(crate) fn each_slot(mut mask: ChannelSet) -> impl Iterator<Item = Slot> + Clone {
    std::iter::from_fn(move || {
        let slot = (!mask.is_empty()).then_some(Slot(mask.0.trailing_zeros() as u8));
        mask.0 &= mask.0.wrapping_sub(1);
        slot
    })
}

/// Adds how often each slot changes.
pub(crate) fn count_edges(changes: &[Change], counts: &mut [u64; 64]) {
    for pair in changes.windows(2) {
        let moved = (pair[0].high ^ pair[1].high) & !(pair[0].unknown | pair[1].unknown);
        each_slot(ChannelSet(moved)).for_each(|slot| counts[usize::from(slot.0)] += 1);
    }
}

pub(crate) fn edge_counts(changes: &[Change]) -> [u64; 64] {
    let mut counts = [0; 64];
    count_edges(changes, &mut counts);
    counts
}

/// The signals that a reader is to follow; a simulation has far more than fit in a [`Change`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    /// Each signal with the slot of its least significant bit.
    signals: Vec<(usize, Slot)>,
    used: u32,
}

impl Watch {
    /// Does nothing where the channel is already watched or does not fit.
    pub(crate) fn add(&mut self, channel: &Channel) {
        if self.slot_of(channel.signal).is_none() && self.used + channel.width <= u64::BITS {
            self.signals.push((channel.signal, Slot(self.used as u8)));
            self.used += channel.width;
        }
    }

    pub(crate) fn slot_of(&self, signal: usize) -> Option<Slot> {
        self.signals
            .iter()
            .find(|(watched, _)| *watched == signal)
            .map(|&(_, slot)| slot)
    }

    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.used as u8).map(Slot)
    }
}

/// One passage between the thresholds, known to within a sample period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge {
    pub slot: Slot,
    pub end: Time,
    pub duration: Time,
}

/// A channel that settles short of a threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LevelFault {
    pub slot: Slot,
    pub time: Time,
    pub volts: f32,
    pub threshold: f32,
}
