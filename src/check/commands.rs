//! Commands that are wrong, ignored or missing, in any family.

use crate::Time;
use crate::controller::{Display, Instruction, MOST_CHIPS, Op, Target};
use crate::finding::Log;
use crate::line::Line;
use crate::rule::Rule;

#[derive(Clone, Copy, Debug, Default)]
struct ChipCommands {
    function_set: bool,
    cleared: bool,
    was_off: bool,
    was_on: bool,
    first_content: Option<Time>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Commands {
    chips: [ChipCommands; MOST_CHIPS],

    /// The first command, and how many there are, until something touches the picture.
    fruitless: (Time, u64),
    has_shown: bool,
    switched_on: Option<Time>,
    /// When the record stops.
    pub end: Time,
}

/// Firmware that has drawn nothing this long after its start-up is not merely cut off by the end of the capture.
const LONGEST_IDLE_START: Time = Time::ms(50);

impl Commands {
    #[inline(always)]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        if matches!(instruction.op, Op::WriteData | Op::Access) {
            self.has_shown = true;
            let is_content = match instruction.target {
                Target::Ddram(_) | Target::WordText(_) => instruction.byte.value != b' ',
                Target::Dots { .. } | Target::WordDots { .. } | Target::Linear(_) => {
                    instruction.byte.value != 0
                }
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

    #[inline(never)]
    fn command(&mut self, instruction: &Instruction, log: &mut Log) {
        let byte = instruction.byte;
        let (first, count) = self.fruitless;
        self.fruitless = (if count == 0 { instruction.time } else { first }, count + 1);
        // No start-up opens with these: they act on a picture that is there already.
        self.has_shown |= matches!(
            instruction.op,
            Op::Shift | Op::StartLine | Op::DisplayControl
        ) && count == 0;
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
            self.switched_on = self.switched_on.or(chip.was_on.then_some(instruction.time));
            chip.was_off |= turned_on == Some(false);
            chip.function_set |= instruction.op == Op::FunctionSet;
            chip.cleared |= instruction.op == Op::Clear;
        }
        let Some(byte) = instruction.command() else {
            return;
        };
        if instruction.op == Op::Undefined {
            log.flag(Rule::UndefinedInstruction, instruction.time, || {
                format!("The command 0x{byte:02X} is not an instruction of this controller.")
            });
        }
    }

    /// What seems to be missing may have been sent in it.
    pub(super) fn gap(&mut self) {
        self.has_shown = true;
        self.chips.iter_mut().for_each(|chip| chip.was_on = true);
    }

    pub(super) fn has_content(&self, chip: usize) -> bool {
        self.chips[chip].first_content.is_some()
    }

    pub(super) fn first_content(&self) -> Option<Time> {
        self.chips
            .iter()
            .filter_map(|chip| chip.first_content)
            .min()
    }

    pub(super) fn reset(&mut self) {
        self.chips.iter_mut().for_each(|chip| chip.was_off = true);
    }

    pub(super) fn finish(&self, display: &Display, log: &mut Log) {
        let family = display.chips.family();
        let on_at_end = display.chips.chips_on();
        for (number, (chip, on)) in self.chips.iter().zip(&on_at_end).enumerate() {
            let started = chip.was_off || chip.function_set && chip.cleared || *on == Some(false);
            if let Some(time) = chip
                .first_content
                .filter(|_| started && !chip.was_on && *on != Some(true))
            {
                let which = match on_at_end.len() {
                    1 => "the display".to_owned(),
                    _ if family.traits().has_selects => format!("chip {}", number + 1),
                    _ => format!("the controller on {}", Line::ENABLES[number]),
                };
                log.conclude(Rule::DisplayOff, time, || format!("Content is written, but {which} is never turned on before the capture ends."));
            }
        }
        let is_started = family.traits().port.is_some()
            && self.chips[0].was_off
            && on_at_end[0] == Some(true)
            && self
                .switched_on
                .is_some_and(|since| self.end - since >= LONGEST_IDLE_START);
        if let ((time, 8..), false, true) = (self.fruitless, self.has_shown, is_started) {
            log.conclude(Rule::NeverDrawn, time, || "The display is started and switched on, and no data follows in this capture. RAM that is never written holds noise after power-on.".to_owned());
        } else if let ((time, count @ 4..), false) = (self.fruitless, self.has_shown) {
            log.conclude(Rule::Unexplained, time, || format!("The capture holds {count} commands and no data, so nothing is ever shown. It may end too early, or the firmware may stop after its start-up."));
            log.advise(Rule::Unexplained, || "Capture for longer. If still no data comes, find where the firmware stops after its start-up.".into());
        }
    }
}
