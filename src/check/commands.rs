//! Commands that are wrong, ignored or missing, in either family.

use crate::Time;
use crate::controller::{Chips, Display, Instruction, MOST_CHIPS, Op, Target};
use crate::finding::{Finding, Log};
use crate::line::Line;
use crate::module::Family;
use crate::rule::Rule;

#[derive(Clone, Copy, Debug, Default)]
struct Chip {
    function_set: bool,
    cleared: bool,
    was_off: bool,
    was_on: bool,
    first_content: Option<Time>,
}

/// The marks of an ST7920's traffic.
#[derive(Clone, Copy, Debug, Default)]
struct St7920 {
    /// Which of 30, 0C and 01 or 06 have been sent.
    opening: u8,
    extended_since: Option<Time>,
    addresses_in_a_row: u8,
    address_pairs: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Commands {
    chips: [Chip; MOST_CHIPS],
    st7920: St7920,
}

impl Commands {
    #[inline(always)]
    pub(super) fn instruction(
        &mut self,
        instruction: &Instruction,
        display: &Display,
        log: &mut Log,
    ) {
        if let Chips::Graphic(chips) = &display.chips
            && !instruction.rw
            && !instruction.floating
            && chips[0].in_reset
        {
            return log.flag(Rule::WriteInReset, instruction.time, || {
                format!("{instruction} is sent while reset is low, and is ignored.")
            });
        }
        if instruction.op == Op::WriteData {
            self.st7920.address_pairs +=
                u32::from(std::mem::take(&mut self.st7920.addresses_in_a_row) == 2);
            let is_content = match instruction.target {
                Target::Ddram(_) => instruction.byte.value != b' ',
                Target::Dots { .. } => instruction.byte.value != 0,
                _ => false,
            };
            if is_content {
                for chip in instruction.each_chip() {
                    self.chips[chip]
                        .first_content
                        .get_or_insert(instruction.time);
                }
            }
        } else if !instruction.rw && !instruction.floating {
            self.command(instruction, log);
        }
    }

    fn command(&mut self, instruction: &Instruction, log: &mut Log) {
        let byte = instruction.byte;
        for chip in instruction.each_chip() {
            let chip = &mut self.chips[chip];
            let turned_on = match instruction.op {
                Op::DisplayControl => byte.bit(2).or(Some(true)),
                Op::DisplayOnOff => byte.bit(0).or(Some(true)),
                // It may have been either family's display-on.
                Op::Undefined
                    if byte.unknown != 0
                        && (byte.could_be(0xfc, 0x0c) && byte.unknown != 0x0f
                            || byte.could_be(0xff, 0x3f)) =>
                {
                    Some(true)
                }
                _ => None,
            };
            chip.was_on |= turned_on == Some(true);
            chip.was_off |= turned_on == Some(false);
            chip.function_set |= instruction.op == Op::FunctionSet;
            chip.cleared |= instruction.op == Op::Clear;
        }
        let Some(byte) = instruction.command() else {
            return;
        };
        if instruction.op == Op::Undefined {
            log.flag(Rule::UndefinedInstruction, instruction.time, || {
                format!("The command 0x{byte:02X} is no instruction.")
            });
        }
        let st7920 = &mut self.st7920;
        st7920.addresses_in_a_row = if byte >= 0x80 && st7920.extended_since.is_some() {
            st7920.addresses_in_a_row.saturating_add(1)
        } else {
            0
        };
        match byte {
            0x20 | 0x30 => st7920.opening |= 1,
            0x0c => st7920.opening |= 2,
            0x01 | 0x06 => st7920.opening |= 4,
            0x24 | 0x26 | 0x34 | 0x36 => {
                st7920.extended_since = st7920.extended_since.or(Some(instruction.time))
            }
            _ => {}
        }
    }

    pub(super) fn reset(&mut self) {
        self.chips.iter_mut().for_each(|chip| chip.was_off = true);
    }

    /// Returns whether the traffic is another controller's.
    pub(super) fn finish(&self, display: &Display, log: &mut Log) -> bool {
        let family = display.family();
        let on_at_end = display.chips_on();
        for (number, (chip, on)) in self.chips.iter().zip(&on_at_end).enumerate() {
            let started = chip.was_off || chip.function_set && chip.cleared || *on == Some(false);
            if let Some(time) = chip
                .first_content
                .filter(|_| started && !chip.was_on && *on != Some(true))
            {
                let which = match (family, on_at_end.len()) {
                    (_, 1) => "the display".to_owned(),
                    (Family::Hd44780, _) => format!("the controller on {}", Line::ENABLES[number]),
                    (Family::Ks0108, _) => format!("chip {}", number + 1),
                };
                log.conclude(Rule::DisplayOff, time, || format!("Content is written, but {which} is never turned on before the capture ends."));
            }
        }

        let foreign = match (self.st7920, log.get(Rule::UndefinedInstruction)) {
            (
                St7920 {
                    extended_since: Some(time),
                    address_pairs: 2..,
                    ..
                },
                _,
            ) => Some((time, "34 or 36, then pairs of addresses")),
            (St7920 { opening: 7, .. }, Some(finding)) if family == Family::Ks0108 => {
                Some((finding.time, "30, 0C, 01, 06"))
            }
            _ => None,
        };
        if let Some((time, marks)) = foreign {
            let message = format!(
                "The traffic looks like an ST7920's ({marks}). That controller has nearly the same pins and other instructions, so the screen replayed here is not what one shows."
            );
            let count = log
                .get(Rule::UndefinedInstruction)
                .map_or(1, |finding| finding.count);
            log.lasting(Finding {
                count,
                ..Finding::new(Rule::UndefinedInstruction, time, message)
            });
        }
        foreign.is_some()
    }
}
