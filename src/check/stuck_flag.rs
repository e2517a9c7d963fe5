//! Polls that never end: a busy flag that does not clear, or firmware that does not see it clear.

use crate::controller::{Instruction, Op};
use crate::finding::{Finding, Log};
use crate::module::Execution;
use crate::text::counted;
use crate::{Rule, Time};

const LEAST_POLLS: u64 = 4;
/// A KS0108 takes microseconds for an instruction, but longer to come out of reset.
const LEAST_PATIENCE: Time = Time::ms(2);
/// Firmware that reads the status once in each turn of its main loop is idle, not stuck.
const LONGEST_TURN: Time = Time::ms(2);

/// Status reads in a row.
#[derive(Clone, Copy, Debug, Default)]
struct PollRun {
    count: u64,
    first: Time,
    last: Time,
}

impl PollRun {
    fn add(&mut self, time: Time) {
        let first = if self.count == 0 { time } else { self.first };
        *self = PollRun {
            count: self.count + 1,
            first,
            last: time,
        };
    }

    fn outlast(self, patience: Time) -> bool {
        self.count >= LEAST_POLLS && self.last - self.first > patience
    }
}

#[derive(Clone, Debug)]
pub(super) struct StuckFlag {
    longest: Time,
    all: PollRun,
    busy: PollRun,
}

impl StuckFlag {
    pub(super) fn new(execution: &Execution) -> StuckFlag {
        StuckFlag {
            longest: if execution.clear > Time::ZERO {
                execution.clear
            } else {
                LEAST_PATIENCE
            },
            all: PollRun::default(),
            busy: PollRun::default(),
        }
    }

    fn patience(&self) -> Time {
        self.longest.scaled(10.0).max(LEAST_PATIENCE)
    }

    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        if instruction.op == Op::ReadStatus {
            self.poll(instruction, log);
        } else {
            (self.all.count, self.busy.count) = (0, 0);
        }
    }

    #[inline(never)]
    fn poll(&mut self, poll: &Instruction, log: &mut Log) {
        if poll.time - self.all.last > LONGEST_TURN {
            self.all.count = 0;
        }
        self.all.add(poll.time);
        if poll.byte.bit(7) != Some(true) {
            self.busy.count = 0;
            return;
        }
        self.busy.add(poll.time);
        if self.busy.outlast(self.patience()) {
            log.fired.insert(Rule::BusyStuck);
            let time = if log.has(Rule::BusyStuck) {
                poll.time
            } else {
                self.busy.first
            };
            log.conclude(Rule::BusyStuck, time, || {
                format!(
                    "The busy flag reads as set for over {}, and no instruction takes more than {}.",
                    (poll.time - self.busy.first).span(),
                    self.longest.span()
                )
            });
        }
    }

    pub(super) fn finish(&self, log: &mut Log) {
        let PollRun { count, first, last } = self.all;

        if self.all.outlast(self.patience()) && !self.busy.outlast(self.patience()) {
            let message = format!(
                "The firmware makes {} over the last {} of the traffic, and writes nothing more. No instruction takes more than {}.",
                counted(count, "poll"),
                (last - first).span(),
                self.longest.span()
            );
            log.lasting(Finding::new(Rule::Hang, first, message).until(last, 1));
        }
    }
}
