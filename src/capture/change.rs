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

/// The position of a watched bit in a [`Change`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(pub u8);

impl Slot {
    pub(crate) fn mask(self) -> u64 {
        1 << self.0
    }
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
