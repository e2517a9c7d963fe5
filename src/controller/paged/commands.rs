//! Instruction sets as tables, and the bus interface that names each byte by one.

use std::marker::PhantomData;

use super::{Model, Registers};
use crate::controller::family::Receive;
use crate::controller::{Byte, Conditions, Framing, Instruction, Op, Recipient, Transfer};
use crate::line::{Line, LineSet};
use crate::link::parallel::Strobe;
use crate::module::Dialect;

#[derive(Clone, Copy)]
pub(crate) struct CommandRange {
    first: u8,
    last: u8,
    pub(super) op: Op,
    pub(super) arguments: usize,
    /// One for the whole range, or one for each code, or none where the code holds a number.
    words: &'static [&'static str],
    /// Only this relative has it.
    dialect: Option<Dialect>,
    /// Gets the code, and then its arguments.
    pub(super) act: fn(&mut Registers, &[u8]),
}

impl CommandRange {
    pub(crate) const fn new(
        codes: std::ops::RangeInclusive<u8>,
        op: Op,
        words: &'static [&'static str],
    ) -> CommandRange {
        CommandRange {
            first: *codes.start(),
            last: *codes.end(),
            op,
            arguments: 0,
            words,
            dialect: None,
            act: |_, _| (),
        }
    }

    pub(crate) const fn taking(self, arguments: usize) -> CommandRange {
        CommandRange { arguments, ..self }
    }

    pub(crate) const fn doing(self, act: fn(&mut Registers, &[u8])) -> CommandRange {
        CommandRange { act, ..self }
    }

    pub(crate) const fn only_on(self, dialect: Dialect) -> CommandRange {
        CommandRange {
            dialect: Some(dialect),
            ..self
        }
    }

    pub(super) fn is_known_to(&self, dialect: Dialect) -> bool {
        self.dialect.is_none_or(|own| own == dialect)
    }

    /// The name and the value of a setting that is not one of the [`Registers`].
    pub(super) fn setting(&self, bytes: &[u8]) -> Option<(&'static str, u8)> {
        let name = match (self.op, self.words) {
            (Op::Bias, _) => "bias",
            // The multiplex ratio and the row offset have registers.
            (Op::Setting, _) if matches!(bytes[0], 0xa8 | 0xd3) => return None,
            (Op::Setting, [name]) => name,
            (Op::Setting, names) if self.arguments > 0 => {
                names.get(usize::from(bytes[0] - self.first))?
            }
            _ => return None,
        };
        Some((name, bytes[self.arguments.min(1)]))
    }

    pub(super) fn holds(&self, code: u8) -> bool {
        (self.first..=self.last).contains(&code)
    }
}

/// Those that several families have, with the same codes.
pub(crate) mod common {
    use super::{CommandRange, Dialect, Op};

    pub(crate) const COLUMN_LOW: CommandRange = CommandRange::new(0x00..=0x0f, Op::SetY, &[])
        .doing(|chip, bytes| chip.column[0] = Some(bytes[0]));
    pub(crate) const COLUMN_HIGH: CommandRange = CommandRange::new(0x10..=0x1f, Op::SetYHigh, &[])
        .doing(|chip, bytes| chip.column[1] = Some(bytes[0] & 0x0f));
    pub(crate) const START_LINE: CommandRange = CommandRange::new(0x40..=0x7f, Op::StartLine, &[])
        .doing(|chip, bytes| chip.look.start_line = Some(bytes[0] & 0x3f));
    pub(crate) const PAGE: CommandRange = CommandRange::new(0xb0..=0xb7, Op::SetPage, &[])
        .doing(|chip, bytes| chip.page = Some(bytes[0] & 0x07));
    pub(crate) const CONTRAST: CommandRange = CommandRange::new(0x81..=0x81, Op::Contrast, &[""])
        .taking(1)
        .doing(|chip, bytes| chip.contrast = Some(bytes[1]));
    pub(crate) const COLUMN_ORDER: CommandRange = CommandRange::new(
        0xa0..=0xa1,
        Op::Direction,
        &["columns in order", "columns reversed"],
    )
    .doing(|chip, bytes| chip.columns_reversed = Some(bytes[0] == 0xa1));
    pub(crate) const ROWS_IN_ORDER: CommandRange =
        CommandRange::new(0xc0..=0xc7, Op::Direction, &["rows in order"])
            .doing(|chip, _| chip.look.rows_reversed = Some(false));
    pub(crate) const ROWS_REVERSED: CommandRange =
        CommandRange::new(0xc8..=0xcf, Op::Direction, &["rows reversed"])
            .doing(|chip, _| chip.look.rows_reversed = Some(true));
    pub(crate) const ALL_LIT: CommandRange =
        CommandRange::new(0xa4..=0xa5, Op::AllLit, &["off", "on"])
            .doing(|chip, bytes| chip.look.all_lit = bytes[0] == 0xa5);
    pub(crate) const INVERSE: CommandRange =
        CommandRange::new(0xa6..=0xa7, Op::Reverse, &["off", "on"])
            .doing(|chip, bytes| chip.look.inverse = Some(bytes[0] == 0xa7));
    pub(crate) const DISPLAY: CommandRange =
        CommandRange::new(0xae..=0xaf, Op::DisplayOnOff, &["off", "on"])
            .doing(|chip, bytes| chip.look.on = Some(bytes[0] == 0xaf));
    pub(crate) const ROWS: CommandRange =
        CommandRange::new(0xa8..=0xa8, Op::Setting, &["rows, less one"])
            .taking(1)
            .doing(|chip, bytes| {
                chip.look.rows = Some(bytes[1].min(0x3f) + 1);
                // A driver that sends 64 for 63 is not for a larger chip.
                if bytes[1] > 0x3f && bytes[1] % 8 == 7 {
                    chip.relative = chip.relative.or(Some(if bytes[1] == 0x7f {
                        Dialect::Sh1107
                    } else {
                        Dialect::Larger
                    }));
                }
            });
    /// Only the larger relatives have pages 8 to 15.
    pub(crate) const SIXTEEN_PAGES: CommandRange = CommandRange::new(0xb0..=0xbf, Op::SetPage, &[])
        .doing(|chip, bytes| chip.page = Some(bytes[0] & 0x0f));
    /// What follows is taken to be lost. The survey still sees which page was meant.
    pub(crate) const MISSING_PAGE: CommandRange = CommandRange {
        op: Op::Undefined,
        words: &[""],
        ..SIXTEEN_PAGES
    };
    pub(crate) const START_LINE_OF_AN_SH1107: CommandRange =
        CommandRange::new(0xdc..=0xdc, Op::Setting, &["an SH1107's start line"])
            .taking(1)
            .doing(|chip, _| chip.relative = Some(Dialect::Sh1107));
    pub(crate) const OFFSET: CommandRange =
        CommandRange::new(0xd3..=0xd3, Op::Setting, &["row offset"])
            .taking(1)
            .doing(|chip, bytes| chip.look.offset = bytes[1] & 0x3f);
    pub(crate) const CLOCK: CommandRange = CommandRange::new(0xd5..=0xd5, Op::Setting, &["clock"])
        .taking(1)
        .doing(|chip, bytes| chip.clock = Some(bytes[1]));
    pub(crate) const OLED_DRIVE: CommandRange = CommandRange::new(
        0xd9..=0xdb,
        Op::Setting,
        &["pre-charge", "COM pins", "VCOMH level"],
    )
    .taking(1)
    .doing(|chip, bytes| {
        if bytes[0] == 0xd9 {
            chip.precharge = Some(bytes[1]);
        } else if bytes[0] == 0xda {
            chip.alternate_rows = Some(bytes[1] & 0x10 != 0);
            chip.sides_exchanged = bytes[1] & 0x20 != 0;
        }
    });
    pub(crate) const MODIFY: CommandRange =
        CommandRange::new(0xe0..=0xe0, Op::AddressingMode, &["read-modify-write"])
            .doing(|chip, _| chip.modifying = Some(chip.column));
    pub(crate) const END_MODIFY: CommandRange = CommandRange::new(
        0xee..=0xee,
        Op::AddressingMode,
        &["end of read-modify-write"],
    )
    .doing(|chip, _| chip.column = chip.modifying.take().unwrap_or(chip.column));
    pub(crate) const RESET: CommandRange = CommandRange::new(0xe2..=0xe2, Op::SoftwareReset, &[""]);
    pub(crate) const NOTHING: CommandRange = CommandRange::new(0xe3..=0xe3, Op::NoOperation, &[""]);
}

pub(super) fn operands<M: Model>(instruction: &Instruction) -> String {
    let code = instruction.byte.value;
    let mut commands = M::commands(false).iter().chain(M::commands(true));
    match commands.find(|command| command.op == instruction.op && command.holds(code)) {
        _ if instruction.op == Op::Argument => code.to_string(),
        None => String::new(),
        Some(CommandRange {
            words: [], first, ..
        }) => (code - first).to_string(),
        Some(command) => {
            command.words[usize::from(code - command.first) % command.words.len()].to_owned()
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Receiver<M> {
    /// Only these tell an argument from a command.
    chips: [Registers; 2],
    has_two: bool,
    probed: LineSet,
    model: PhantomData<M>,
}

impl<M: Model> Receive for Receiver<M> {
    fn new(conditions: &Conditions, _: [Framing; 2]) -> Self {
        Receiver {
            chips: [Registers::of::<M>(conditions.module.dialect); 2],
            has_two: conditions.geometry.chips() > 1,
            probed: conditions.probed,
            model: PhantomData,
        }
    }

    fn strobe(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
        let is_probed = |line: Line| self.probed.contains(line);
        let chips = match self.has_two {
            true if is_probed(Line::Cs2) => strobe.select_levels() as u8 & 3,
            _ if is_probed(Line::Cs1) && !strobe.latched.is_high(Line::Cs1) => 0,
            true => 1 << strobe.enable_index(),
            false => 1,
        };
        if chips == 0 {
            return recipient.unselected(strobe);
        }
        let chip = &mut self.chips[usize::from(chips == 2)];
        let decode = |byte: Byte| {
            byte.whole()
                .map_or(Op::Undefined, |code| chip.command::<M>(code))
        };
        if recipient.takes(strobe, chips) {
            recipient.transfer(&Transfer::whole(decode, strobe, chips));
        }
    }

    fn reset(&mut self) {
        self.gap();
    }

    fn gap(&mut self) {
        self.chips = self.chips.map(|chip| Registers::of::<M>(chip.dialect));
    }
}
