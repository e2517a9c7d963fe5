//! Keeps the noise of switching on and off out of the replay.

use crate::capture::Change;
use crate::finding::Finding;
use crate::infer::noise::{self, Ending};
use crate::text::list;
use crate::{Rule, Time};

/// A burst that goes on for longer is passed on, to be judged.
const MOST_HELD: usize = 128 << 10;

#[derive(Debug, Default)]
pub(super) struct Gate {
    /// The first and the last change of the noise before the traffic.
    before: Option<(Time, Time)>,
    /// The last change that was passed on, then those that may be the noise after the traffic.
    held: Vec<Change>,
    holds_noise: bool,
}

impl Gate {
    /// Drops the noise at the start of a capture.
    pub(super) fn open(&mut self, changes: &mut Vec<Change>) {
        let count = noise::leading_noise(changes);
        if count > 1 {
            let start = self.before.map_or(changes[1].time, |(start, _)| start);
            self.before = Some((start, changes[count - 1].time));
            changes.drain(..count - 1);
        }
    }

    /// Holds back the end of `changes` if it may be noise, and puts in front what was held before.
    pub(super) fn pass(&mut self, changes: &mut Vec<Change>) {
        // A change that was passed on before does nothing when it comes again.
        if self.held.len() > 1 || changes.len() < 64 {
            changes.splice(..0, self.held.drain(..));
        }
        let ending = noise::trailing_noise(changes);
        self.holds_noise = matches!(ending, Ending::Noise(_));
        let kept = match ending {
            Ending::Noise(start) | Ending::Undecided(start)
                if changes.len() - start < MOST_HELD =>
            {
                start
            }
            _ => changes.len(),
        };
        self.held.clear();
        self.held.extend(&changes[kept.saturating_sub(1)..]);
        changes.truncate(kept);
    }

    /// What is held and has not proved to be noise, at a pause or at the end.
    pub(super) fn release(&mut self) -> Vec<Change> {
        if self.holds_noise || self.held.len() < 2 {
            return Vec::new();
        }
        let released = self.held.split_off(1);
        self.held = released.last().copied().into_iter().collect();
        released
    }

    pub(super) fn finding(&self) -> Option<Finding> {
        let after = self
            .held
            .get(1)
            .zip(self.held.last())
            .filter(|_| self.holds_noise)
            .map(|(first, last)| (first.time, last.time));
        let stretches = [
            (self.before, "before the traffic"),
            (after, "after the traffic"),
        ];
        let each = stretches.into_iter().filter_map(|(stretch, place)| {
            stretch.map(|(from, to)| format!("{place}, from {from} to {to}"))
        });
        let message = format!(
            "The lines chatter together {}, as when the supply rises or falls. That is neither judged nor replayed.",
            list(each)
        );
        Some(Finding::new(
            Rule::PowerNoise,
            self.before.or(after)?.0,
            message,
        ))
    }
}
