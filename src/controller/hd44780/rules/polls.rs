//! Reads that go wrong.

use crate::controller::{Instruction, Op};
use crate::finding::{Finding, Log};
use crate::line::Line;
use crate::{Rule, Time};

/// No driver sets the address 0x7F, least of all this often in a row.
const LEAST_WRITTEN_POLLS: u64 = 4;
/// With RS stuck low, solid dots look the same, but each row's address ends their run.
const LONGEST_ROW_OF_DOTS: u64 = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Polls {
    /// Commands with every data line pulled up, with no other command between them.
    released: u64,
    released_since: Time,
    /// Other commands in a row, since the last data.
    commands: u64,
    /// Data has been written since the chip last fetched a byte to be read.
    is_stale: bool,
}

impl Polls {
    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        match instruction.op {
            Op::WriteData => self.is_stale = true,
            Op::ReadStatus => {}
            op => {
                if std::mem::take(&mut self.is_stale) && op == Op::ReadData {
                    log.flag(Rule::DummyRead, instruction.time, || "Data is read straight after a write. The controller has not fetched that address yet, so the byte is stale.".into());
                    log.advise(Rule::DummyRead, || {
                        "Set the address again before reading.".into()
                    });
                }
            }
        }
        if instruction.op == Op::SetDdramAddress
            && instruction.byte.value | instruction.byte.unknown == 0xff
        {
            self.written_poll(instruction, log);
        } else {
            self.released = 0;
            self.commands = if instruction.rs() {
                0
            } else {
                self.commands + 1
            };
        }
    }

    #[cold]
    fn written_poll(&mut self, poll: &Instruction, log: &mut Log) {
        if self.released == 0 {
            self.released_since = poll.time;
        }
        self.released += 1;
        let least = if self.commands > LONGEST_ROW_OF_DOTS {
            LONGEST_ROW_OF_DOTS + 1
        } else {
            LEAST_WRITTEN_POLLS
        };
        if self.released == least && !log.has(Rule::RwLow) {
            let message = "RW stays low while the driver polls, so each poll is written as the command 0xFF. The driver reads its own pull-ups as busy, and waits for ever.";
            let finding = Finding::new(Rule::RwLow, self.released_since, message.into());
            log.lasting(Finding {
                count: self.released,
                ..finding.on_lines(Line::Rw.mask())
            });
        } else if self.released > least && log.has(Rule::RwLow) {
            log.flag(Rule::RwLow, poll.time, String::new);
        }
    }
}
