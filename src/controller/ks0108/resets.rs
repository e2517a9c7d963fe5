//! A reset that the firmware did not ask for.

use super::chip::UNUSED_STATUS_BITS;
use crate::controller::{Instruction, Op};
use crate::finding::{Finding, Log};
use crate::line::Line;
use crate::{Rule, Time};

/// A driver that resets the display on purpose may wipe it before switching it on, but draws nothing.
const LEAST_DRAWN: u32 = 8;

#[derive(Clone, Copy, Debug)]
enum Sign {
    Pulse,
    Status,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Resets {
    /// The chips that the firmware has switched on.
    on: u8,
    /// Since when they have been off nonetheless.
    off: Option<(Time, Sign)>,
    drawn: u32,
}

impl Resets {
    pub(super) fn is_calm(&self) -> bool {
        self.off.is_none()
    }

    pub(super) fn pulse(&mut self, time: Time) {
        if self.on != 0 {
            self.off.get_or_insert((time, Sign::Pulse));
        }
    }

    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction) {
        match instruction.op {
            Op::DisplayOnOff => {
                let on = if instruction.byte.bit(0) == Some(true) {
                    self.on | instruction.chips
                } else {
                    self.on & !instruction.chips
                };
                *self = Resets {
                    on,
                    ..Resets::default()
                };
            }
            Op::ReadStatus if self.on & instruction.chips != 0 && !instruction.doubtful => {
                let is_ready_and_off =
                    instruction.byte.field(UNUSED_STATUS_BITS | 0xa0) == Some(0x20);
                if is_ready_and_off {
                    self.off.get_or_insert((instruction.time, Sign::Status));
                }
            }
            Op::WriteData if self.off.is_some() => {
                self.drawn = self
                    .drawn
                    .saturating_add(u32::from(instruction.byte.value != 0))
            }
            _ => {}
        }
    }

    pub(super) fn finish(&self, log: &mut Log) {
        let Some((time, sign)) = self.off.filter(|_| self.drawn >= LEAST_DRAWN) else {
            return;
        };
        let message = match sign {
            Sign::Pulse => {
                "RST falls in mid-run, which switches the display off. The firmware goes on drawing, and never switches it on again."
            }
            Sign::Status => {
                "The status says off although no such command was sent, and the firmware goes on drawing. A dip on RST or in the supply does that."
            }
        };
        log.lasting(
            Finding::new(Rule::UnexpectedReset, time, message.into()).on_lines(Line::Rst.mask()),
        );
    }
}
