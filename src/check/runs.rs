//! A run of data writes or polls as one step of the timing checks. Each byte then goes through the
//! other rules as usual, unless the family can take the whole run with no more than a count.

use super::{Checker, LONGEST_DELAY};
use crate::controller::{Display, Instruction, Run};
use crate::link::ClockedByte;
use crate::link::parallel::batch::{Bounds, LONGEST_RUN, Recurrences};
use crate::{Rule, Time};

impl Checker {
    /// What may follow the write or poll `last` in one run, and whether the family takes that run whole.
    #[inline]
    pub(crate) fn bounds_after(
        &self,
        last: &Instruction,
        display: &Display,
    ) -> Option<(Bounds, bool)> {
        let (chip, window) = (last.first_chip(), self.log.window);
        if !window.contains(last.time) {
            return None;
        }
        let is_settled = !last.rw && self.power.is_settled() && self.commands.has_content(chip);
        let room = is_settled
            .then(|| {
                self.family
                    .room(last, display)
                    .zip(self.busy.usual_wait(chip))
            })
            .flatten();
        let mut bounds = Bounds {
            bytes: room.map_or(LONGEST_RUN, |(room, _)| room.bytes),
            lowest_byte: room.map_or(0, |(room, _)| room.lowest_byte),
            wait: room.map_or(Time::ZERO, |(_, wait)| wait),
            // No pause that ends a text, an update or an episode fits inside a run.
            before: (last.time + LONGEST_DELAY).min(window.to),
            ..Bounds::default()
        };
        self.timing.bounds(&mut bounds, last.rw);
        Some((bounds, room.is_some()))
    }

    /// Counts the timing of a run. Until `end_run`, strobes are not timed again.
    pub(crate) fn begin_run(&mut self, run: &Run, recurrences: &Recurrences) {
        let Some(end) = run.pulses.last() else { return };
        self.timing.count_run(
            run.pulses.len() as u64,
            recurrences,
            (end.rise, end.fall),
            run.before.rw,
        );
        self.timing.is_in_a_run = true;
    }

    pub(crate) fn end_run(&mut self) {
        self.timing.is_in_a_run = false;
    }

    /// Counts the timing of an SPI byte, if it needs nothing but that.
    #[inline(always)]
    pub(crate) fn takes_spi_timing(&mut self, byte: &ClockedByte) -> bool {
        let is_taken = self.log.window.contains(byte.began)
            && self.log.window.contains(byte.next_rise)
            && self
                .timing
                .count_unremarkable(super::serial::Serial::intervals(byte));
        if is_taken {
            self.serial.skip(byte);
        }
        is_taken
    }

    /// `display` has executed the run, whose last write is `last`.
    pub(crate) fn whole_run(&mut self, run: &Run, last: &Instruction) {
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
            let are_all_narrow = run
                .pulses
                .iter()
                .all(|pulse| pulse.fall - pulse.rise <= self.one_sample);
            let (count, is_a_gap) = (
                if are_all_narrow {
                    run.pulses.len()
                } else {
                    narrow().count()
                } as u64,
                follows_a_narrow_gap(first),
            );
            let [first, last] = [first, last].map(|at| run.pulses[at].fall);
            self.too_narrow(first, is_a_gap);
            self.log.repeat(Rule::Undersampled, first, count - 1, last);
        }
    }
}
