//! Legal traffic that shows something other than was meant. Each rule looks at whole runs of text.

mod encoding;
mod flicker;
mod leftover;
mod overflow;
mod stray;

use crate::Time;
use crate::controller::{Conditions, Instruction, Op, Target};
use crate::finding::Log;
use crate::module::{CharacterLayout, Rom, Size};

/// Text that stands for this long can be seen.
const PAUSE: Time = Time::ms(20);

/// Characters written one after another, from left to right.
#[derive(Clone, Debug, Default)]
struct TextRun {
    address: u8,
    codes: Vec<u8>,
    /// Every code is a printable one of ASCII. It is set as the run ends.
    is_ascii: bool,
    began: Time,
    ended: Time,
}

fn quoted(codes: &[u8], rom: Rom) -> String {
    let text: String = codes.iter().map(|&code| rom.character(code)).collect();
    format!("\"{}\"", text.trim())
}

/// Follows one controller.
#[derive(Clone, Debug)]
pub(super) struct TextRules {
    /// Each line of the RAM is a row of the glass, so text runs on into the next.
    pub has_own_rows: bool,
    run: TextRun,
    encoding: encoding::Encoding,
    flicker: flicker::Flicker,
    leftover: leftover::Leftover,
    overflow: overflow::Overflow,
    stray: stray::Stray,
}

impl TextRules {
    pub(super) fn new(conditions: &Conditions, layout: CharacterLayout) -> TextRules {
        let rom = conditions.module.rom;
        TextRules {
            has_own_rows: false,
            run: TextRun::default(),
            encoding: encoding::Encoding::new(rom),
            flicker: Default::default(),
            stray: stray::Stray::new(rom),
            leftover: leftover::Leftover::new(
                rom,
                if conditions.size_given {
                    super::usage::visible(&layout, 0)
                } else {
                    u128::MAX
                },
            ),
            overflow: overflow::Overflow::new(
                Some(layout).filter(|_| conditions.size_given || layout.controllers() > 1),
                rom,
            ),
        }
    }

    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        match (instruction.op, instruction.target, instruction.byte.whole()) {
            (Op::WriteData, Target::Ddram(address), Some(code)) => {
                let follows =
                    usize::from(address) == usize::from(self.run.address) + self.run.codes.len();
                if !follows
                    || self.run.codes.is_empty()
                    || instruction.time - self.run.ended >= PAUSE
                {
                    self.end_run(log);
                    (self.run.address, self.run.began) = (address, instruction.time);
                }
                self.run.codes.push(code);
                self.run.ended = instruction.time;
            }
            (Op::ReadStatus, ..) => {}
            _ => self.other(instruction, log),
        }
    }

    /// They follow a character with no pause, up to `last`.
    pub(super) fn more_codes(&mut self, codes: &[u8], last: Time) {
        self.run.codes.extend(codes);
        self.run.ended = last;
    }

    #[inline(never)]
    fn other(&mut self, instruction: &Instruction, log: &mut Log) {
        self.end_run(log);
        self.encoding.instruction(instruction);
        if instruction.op == Op::Clear {
            self.flicker.clear(instruction.time, log);
            self.leftover.clear(instruction.time, log);
        }
    }

    #[inline(never)]
    fn end_run(&mut self, log: &mut Log) {
        if !self.run.codes.is_empty() {
            self.run.is_ascii = self
                .run
                .codes
                .iter()
                .fold(true, |all, code| all & (0x20..0x80).contains(code));
            self.encoding.run(&self.run, log);
            self.stray.run(&self.run);
            self.flicker.run(&self.run);
            self.leftover.run(&self.run, log);
            if !self.has_own_rows {
                self.overflow.run(&self.run, log);
            }
            self.run.codes.clear();
        }
    }

    pub(super) fn finish(&mut self, fitting_size: Size, log: &mut Log) {
        self.end_run(log);
        self.encoding.finish(log);
        self.stray.finish(log);
        self.leftover.clear(Time::MAX, log);
        self.overflow.finish(fitting_size, log);
    }
}
