//! The channels beside the bus: when they move, and when the bus does, in bounded memory.

use crate::Time;
use crate::capture::{Change, ChannelSet, Slot};

/// Of each channel.
const MOST_EDGES: usize = 4096;
const MOST_MOMENTS: usize = 4096;

#[derive(Clone, Debug)]
pub(crate) struct Spare {
    pub slot: Slot,
    /// The first falls, and the first rises.
    pub edges: [Vec<Time>; 2],
}

impl Spare {
    /// Later edges are not kept.
    pub(crate) fn known_until(&self) -> Time {
        self.edges
            .iter()
            .find_map(|edges| edges.get(MOST_EDGES - 1))
            .copied()
            .unwrap_or(Time::MAX)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Spares {
    channels: Vec<Spare>,
    /// An even selection of the times at which the bus moves.
    pub traffic: Vec<Time>,
    /// Every change of the spare channels, for whoever draws them and takes them from here.
    pub levels: Option<Vec<(Time, u64)>>,
    mask: ChannelSet,
    wired: ChannelSet,
    last: Option<Change>,
    /// Moves of the bus up to the next that is kept, and how often the selection has been halved.
    skipped: u64,
    halvings: u32,
}

impl Spares {
    pub(crate) fn new(slots: impl Iterator<Item = Slot>, wired: ChannelSet) -> Spares {
        let channels: Vec<Spare> = slots
            .map(|slot| Spare {
                slot,
                edges: Default::default(),
            })
            .collect();
        Spares {
            mask: channels.iter().map(|spare| spare.slot.mask()).sum(),
            channels,
            wired,
            ..Spares::default()
        }
    }

    pub(crate) fn moving(&self) -> impl Iterator<Item = &Spare> + Clone {
        self.channels
            .iter()
            .filter(|spare| spare.edges.iter().any(|edges| !edges.is_empty()))
    }

    pub(super) fn note(&mut self, changes: &[Change]) {
        if self.channels.is_empty() {
            return;
        }
        for &change in changes {
            let before = self.last.replace(change);
            let moved = before.map_or(0, |before| {
                (before.high ^ change.high) & !(before.unknown | change.unknown)
            });
            if moved & self.mask != ChannelSet::NONE || before.is_none() {
                self.edges(&change, moved);
            }
            self.skipped += u64::from(moved & self.wired != ChannelSet::NONE);
            if self.skipped >> self.halvings != 0 {
                self.keep(change.time);
            }
        }
    }

    fn edges(&mut self, change: &Change, moved: u64) {
        self.levels
            .iter_mut()
            .for_each(|levels| levels.push((change.time, change.high)));
        for Spare { slot, edges } in self
            .channels
            .iter_mut()
            .filter(|spare| moved & spare.slot.mask() != ChannelSet::NONE)
        {
            let edges = &mut edges[usize::from(change.high & slot.bit() != 0)];
            edges.extend((edges.len() < MOST_EDGES).then_some(change.time));
        }
    }

    fn keep(&mut self, time: Time) {
        self.skipped = 0;
        self.traffic.push(time);
        if self.traffic.len() == MOST_MOMENTS {
            self.traffic = self.traffic.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
    }
}
