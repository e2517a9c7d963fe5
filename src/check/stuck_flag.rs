//! A busy flag that never clears.

use crate::controller::{Instruction, Op};
use crate::finding::Log;
use crate::module::Execution;
use crate::{Rule, Time};

const LEAST_POLLS: u64 = 4;
/// A KS0108 takes microseconds for an instruction, but longer to come out of reset.
const LEAST_PATIENCE: Time = Time::ms(2);

#[derive(Clone, Debug)]
pub(super) struct StuckFlag {
    longest: Time,
    /// Status reads in a row that showed busy, and when the first was.
    polls: u64,
    since: Time,
}

impl StuckFlag {
    pub(super) fn new(execution: &Execution) -> StuckFlag {
        StuckFlag {
            longest: if execution.clear > Time::ZERO {
                execution.clear
            } else {
                LEAST_PATIENCE
            },
            polls: 0,
            since: Time::ZERO,
        }
    }

    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        if instruction.op != Op::ReadStatus || instruction.byte.bit(7) != Some(true) {
            self.polls = 0;
        } else {
            self.busy_poll(instruction, log);
        }
    }

    #[inline(never)]
    fn busy_poll(&mut self, instruction: &Instruction, log: &mut Log) {
        if self.polls == 0 {
            self.since = instruction.time;
        }
        self.polls += 1;
        let lasted = instruction.time - self.since;
        if self.polls >= LEAST_POLLS && lasted > self.longest.scaled(10.0).max(LEAST_PATIENCE) {
            log.fired.insert(Rule::BusyStuck);
            log.conclude(Rule::BusyStuck, if log.has(Rule::BusyStuck) { instruction.time } else { self.since }, || {
                format!("The busy flag reads as set for over {}, and no instruction takes more than {}.", lasted.span(), self.longest.span())
            });
        }
    }
}
