//! Routes a capture's changes, and labels the noise of switching on and off.

use crate::analysis::noise::{self, Ending};
use crate::capture::{Batch, Change};
use crate::link::{Listener, Router, Traffic};

/// A burst that goes on for longer is passed on, to be judged.
const MOST_HELD: usize = 128 << 10;

#[derive(Clone, Debug)]
pub(crate) struct TrafficFilter {
    pub router: Router,
    bus: noise::BusChannels,
    /// No traffic has come yet.
    is_opening: bool,
    /// The last change that was passed on, then those that may be noise.
    held: Vec<Change>,
    holds_noise: bool,
}

impl TrafficFilter {
    pub(super) fn new(router: Router, bus: noise::BusChannels) -> TrafficFilter {
        TrafficFilter {
            router,
            bus,
            is_opening: true,
            held: Vec::new(),
            holds_noise: false,
        }
    }

    /// Holds back the end of the batch if it may be noise, and puts in front what was held before.
    pub(super) fn pass(&mut self, batch: &mut Batch, listener: &mut (impl Listener + ?Sized)) {
        let changes = &mut batch.changes;
        // A change that was passed on before does nothing when it comes again.
        let is_short = changes.len() < 64 || self.is_opening;
        let goes_on = |changes: &[Change]| {
            matches!(
                noise::trailing_noise(changes, Some(self.bus)),
                Ending::Noise(..64) | Ending::Undecided(..64)
            )
        };
        if is_short || self.held.len() > 1 && (!batch.edges.is_empty() || goes_on(changes)) {
            changes.splice(..0, self.held.drain(..));
        } else if self.held.len() > 1 {
            // Traffic follows, so they were no noise. Passing them by themselves spares moving the whole batch.
            self.router.route(
                &Batch {
                    changes: std::mem::take(&mut self.held),
                    ..Batch::default()
                },
                listener,
            );
        }
        if self.is_opening {
            self.open(changes, &mut |traffic| listener.traffic(traffic));
        }
        let ending = match self.is_opening {
            true => Ending::Undecided(1),
            false => noise::trailing_noise(changes, Some(self.bus)),
        };
        self.holds_noise = matches!(ending, Ending::Noise(_));
        let kept = match ending {
            Ending::Noise(start) => start,
            // Edges in volts belong to the changes of their own batch.
            Ending::Undecided(start) if batch.edges.is_empty() => start.min(changes.len()),
            _ => changes.len(),
        };
        let kept = if changes.len() - kept < MOST_HELD {
            kept
        } else {
            changes.len()
        };
        self.held.clear();
        self.held.extend(&changes[kept.saturating_sub(1)..]);
        changes.truncate(kept);
        self.router.route(batch, listener);
    }

    #[cold]
    fn open(&mut self, changes: &mut Vec<Change>, emit: &mut dyn FnMut(&Traffic)) {
        let count = noise::leading_noise(changes, Some(self.bus));
        if count > 1 {
            self.router.route_noise(&changes[..count], emit);
            changes.drain(..count - 1);
        }
        self.is_opening = noise::may_open_with_noise(changes);
    }

    /// Gives out what is held: at a pause what has not proved to be noise, and at the end all.
    pub(super) fn release(&mut self, is_the_end: bool, emit: &mut dyn FnMut(&Traffic)) {
        if self.held.len() < 2 || self.holds_noise && !is_the_end {
            return;
        }
        self.is_opening = false;
        let changes = self.held.clone();
        self.held.drain(..changes.len() - 1);
        if self.holds_noise {
            self.router.route_noise(&changes, emit);
        } else {
            self.route(changes, emit);
        }
    }

    pub(super) fn route(&mut self, changes: Vec<Change>, emit: &mut dyn FnMut(&Traffic)) {
        self.router.route(
            &Batch {
                changes,
                ..Batch::default()
            },
            emit,
        );
    }
}
