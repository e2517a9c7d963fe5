//! Start-ups that cut into the traffic. A device that starts its display afresh before each whole
//! frame is healthy.

use crate::controller::{Op, Transfer};
use crate::finding::Log;
use crate::{Rule, Time};

const LONGEST_FRAME: usize = 160;
/// One reset may be a finger on the button.
const LEAST_CUTS: u64 = 2;
/// Libraries start up two or three times on purpose.
const LEAST_BARREN: u64 = 4;

/// Follows one controller.
#[derive(Clone, Debug, Default)]
pub(super) struct Restarts {
    /// Command nibbles 3 in a row, and when the first came.
    threes: (u32, Time),
    /// The first of them was taken for the second half of a data byte.
    mid_byte: bool,
    start_ups: u64,
    /// The data since the last start-up, and between the two before.
    frame: Vec<u8>,
    previous: Vec<u8>,
    barren: u64,
    cuts: u64,
    first_cut: Option<Time>,
}

impl Restarts {
    #[inline]
    pub(super) fn transfer(&mut self, transfer: &Transfer, log: &mut Log) {
        match transfer.instruction.op {
            Op::WriteData => {
                self.threes.0 = 0;
                if self.frame.len() < LONGEST_FRAME {
                    self.frame.push(transfer.instruction.byte.value);
                }
            }
            Op::ReadStatus => {}
            _ => self.command(transfer, log),
        }
    }

    #[inline(never)]
    fn command(&mut self, transfer: &Transfer, log: &mut Log) {
        for strobe in transfer.strobes() {
            if !super::startup::knocks(transfer, strobe) {
                self.threes.0 = 0;
                continue;
            }
            if self.threes.0 == 0 {
                (self.threes.1, self.mid_byte) = (strobe.fall, transfer.halves_disagree());
            }
            self.threes.0 = self.threes.0.saturating_add(1);
            if self.threes.0 == 3 {
                self.start_up(log);
            }
        }
    }

    fn start_up(&mut self, log: &mut Log) {
        let (time, frame) = (self.threes.1, std::mem::take(&mut self.frame));
        self.start_ups += 1;
        if self.start_ups == 1 {
            return;
        }
        self.barren = if frame.is_empty() { self.barren + 1 } else { 0 };
        let (short, long) = if frame.len() < self.previous.len() {
            (&frame, &self.previous)
        } else {
            (&self.previous, &frame)
        };
        let breaks_off = !short.is_empty() && short.len() < long.len() && long.starts_with(short);
        if self.mid_byte || breaks_off || self.barren >= LEAST_BARREN - 1 {
            self.cuts += 1;
            let first = *self.first_cut.get_or_insert(time);
            if self.cuts >= LEAST_CUTS {
                let what = if frame.is_empty() {
                    "before anything is written"
                } else {
                    "while text is still being written"
                };
                log.conclude(
                    Rule::Restart,
                    if log.has(Rule::Restart) { time } else { first },
                    || format!("The start-up begins again and again, {what}."),
                );
            }
        }
        if !frame.is_empty() {
            self.previous = frame;
        }
    }
}
