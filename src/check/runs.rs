//! A run of data writes as one step of the checks. Each check says what it could take with no more
//! than a count; whatever lies beyond that is walked rule by rule.

use super::{Checker, LONGEST_DELAY};
use crate::controller::{Display, Instruction, Run};
use crate::link::parallel::cruise::{Bounds, Recurrences};
use crate::{Rule, Time};

impl Checker {
    /// What may follow the data write `last` in one step, if anything may.
    #[inline]
    pub(crate) fn bounds_after(&self, last: &Instruction, display: &Display) -> Option<Bounds> {
        let (chip, window) = (last.first_chip(), self.log.window);
        if !window.contains(last.time)
            || !self.power.is_settled()
            || !self.commands.has_content(chip)
        {
            return None;
        }
        let room = self.family.room(last, display)?;
        let mut bounds = Bounds {
            bytes: room.bytes,
            lowest_byte: room.lowest_byte,
            wait: self.busy.usual_wait(chip)?,
            // No pause that ends a text, an update or an episode fits inside a run.
            before: (last.time + LONGEST_DELAY).min(window.to),
            ..Bounds::default()
        };
        self.timing.bounds(&mut bounds);
        Some(bounds)
    }

    /// `display` has executed the run, whose last write is `last`.
    pub(crate) fn run(&mut self, run: &Run, recurrences: &Recurrences, last: &Instruction) {
        let Some(end) = run.pulses.last() else { return };
        self.timing
            .count_run(run.pulses.len() as u64, recurrences, (end.rise, end.fall));
        self.ledger.judged += run.pulses.len() as u64;
        self.counts.instructions += run.bytes.len() as u64;
        self.count_narrow(run);
        self.busy.count_run(run, last);
        self.family.run(run);
    }

    fn count_narrow(&mut self, run: &Run) {
        let Some(end) = run.pulses.last() else { return };
        let before = std::mem::replace(&mut self.last_fall, end.fall);
        if self.one_sample == Time::MIN {
            return;
        }
        let follows_a_narrow_gap = |at: usize| {
            let fall = at.checked_sub(1).map_or(before, |at| run.pulses[at].fall);
            self.is_narrow_gap(run.pulses[at].rise - fall)
        };
        let is_narrow = |at: &usize| {
            run.pulses[*at].fall - run.pulses[*at].rise <= self.one_sample
                || follows_a_narrow_gap(*at)
        };
        let narrow = || (0..run.pulses.len()).filter(is_narrow);
        if let Some((first, last)) = narrow().next().zip(narrow().next_back()) {
            let (count, is_a_gap) = (narrow().count() as u64, follows_a_narrow_gap(first));
            let [first, last] = [first, last].map(|at| run.pulses[at].fall);
            self.too_narrow(first, is_a_gap);
            self.log.repeat(Rule::Undersampled, first, count - 1, last);
        }
    }
}
