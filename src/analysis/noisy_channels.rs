//! Keeps room for the display among channels that are far busier: a clock, a PWM, a serial port.

use crate::capture::{Change, ChannelSet, count_edges};

/// The start of a capture, with the busiest channels stilled wherever they filled the buffer.
#[derive(Clone, Default)]
pub(super) struct Thinned {
    pub changes: Vec<Change>,
    /// How many of the first changes have been thinned.
    pub settled: usize,
    /// Every channel that has been stilled.
    pub noisy: ChannelSet,
}

/// Holds the channels of `mask` at their last level, and drops the changes that only they made.
pub(super) fn still(changes: &mut Vec<Change>, mask: ChannelSet) {
    let Some(&last) = changes.last() else { return };
    for change in changes.iter_mut() {
        change.high = (change.high & !mask | last.high & mask).0;
        change.unknown = (change.unknown & !mask | last.unknown & mask).0;
    }
    changes.dedup_by_key(|change| (change.high, change.unknown));
}

impl Thinned {
    /// The channels that have moved since the last thinning.
    pub(super) fn active(&self) -> ChannelSet {
        let moves = self.changes[self.settled..].windows(2);
        moves.fold(ChannelSet::NONE, |all, pair| {
            all | pair[0].differences(&pair[1])
        })
    }

    /// Stills the busiest of `spare` until half of the buffer is free. Returns whether it is.
    pub(super) fn thin(&mut self, spare: ChannelSet) -> bool {
        let mut edges = [0; 64];
        count_edges(&self.changes, &mut edges);
        let mut busiest: Vec<usize> = (0..64).filter(|slot| spare.0 >> slot & 1 == 1).collect();
        busiest.sort_by_key(|&slot| std::cmp::Reverse(edges[slot]));
        let left = |mask: ChannelSet| {
            let moves = |pair: &&[Change]| {
                (pair[0].high ^ pair[1].high | pair[0].unknown ^ pair[1].unknown) & !mask
                    != ChannelSet::NONE
            };
            self.changes.windows(2).filter(moves).count()
        };
        let mut masks = busiest.into_iter().scan(ChannelSet::NONE, |mask, slot| {
            mask.0 |= 1 << slot;
            Some(*mask)
        });
        let Some(mask) = masks.find(|&mask| left(mask) <= self.changes.len() / 2) else {
            return false;
        };
        still(&mut self.changes, mask);
        (self.settled, self.noisy) = (self.changes.len(), self.noisy | mask);
        true
    }
}
