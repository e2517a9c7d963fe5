//! A run of data writes as one step of the checks. Each check says what it could take with no more
//! than a count; whatever lies beyond that is walked rule by rule.

use super::{Checker, LONGEST_DELAY};
use crate::Rule;
use crate::controller::{Display, Instruction, Run};
use crate::link::parallel::cruise::{Bounds, Recurrences};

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
        let (mut first, mut last, mut count) = (None, run.before.time, 0);
        for pulse in run.pulses {
            let is_narrow_gap = self.is_narrow_gap(pulse.rise - self.last_fall);
            self.last_fall = pulse.fall;
            if pulse.fall - pulse.rise <= self.one_sample || is_narrow_gap {
                first.get_or_insert((pulse.fall, is_narrow_gap));
                (last, count) = (pulse.fall, count + 1);
            }
        }
        if let Some((time, is_a_gap)) = first {
            self.too_narrow(time, is_a_gap);
            self.log.repeat(Rule::Undersampled, time, count - 1, last);
        }
    }
}
