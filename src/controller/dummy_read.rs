//! Read-modify-write with no dummy read.

use crate::controller::{Instruction, Op};
use crate::finding::{Finding, Log};
use crate::{Rule, Time};

/// One such read may be a test of whether the display is there.
const LEAST_STALE: u64 = 2;

#[derive(Clone, Debug, Default)]
pub(super) struct DummyReads {
    /// Data reads since the last write of data, and when the last was.
    reads: (u32, Time),
    stale: u64,
    first_stale: Time,
    sound: u64,
}

impl DummyReads {
    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction) {
        match (instruction.op, self.reads) {
            (Op::ReadData, (count, _)) => self.reads = (count.saturating_add(1), instruction.time),
            (Op::WriteData, (1, time)) => {
                if self.stale == 0 {
                    self.first_stale = time;
                }
                (self.stale, self.reads.0) = (self.stale + 1, 0);
            }
            (Op::WriteData, (2.., _)) => (self.sound, self.reads.0) = (self.sound + 1, 0),
            _ => {}
        }
    }

    pub(super) fn finish(&self, log: &mut Log) {
        if self.stale >= LEAST_STALE && self.stale > self.sound {
            let message = "The driver reads once and then writes. The first read after an address returns the byte that the read before it fetched, so the wrong byte is modified.";
            log.lasting(Finding {
                count: self.stale,
                ..Finding::new(Rule::DummyRead, self.first_stale, message.into())
            });
        }
    }
}
