//! The registers and memories of one controller.

use super::lines::RamLines;
use super::modes::Modes;
use crate::controller::ram::Ram;
use crate::controller::{BLANK, Byte, Effect, Instruction, Op, Outcome, Run, Stored, Target};
use crate::module::{CharacterLayout, Dialect};

pub(crate) const DDRAM_BYTES: usize = 128;

#[derive(Clone, Copy, Debug, Default)]
struct Assumed {
    direction: bool,
    shift: bool,
    lines: bool,
}

/// A register is `None` until the capture sets it.
#[derive(Clone, Debug)]
pub(crate) struct Hd44780 {
    /// Line 2 follows line 1, as in the chip.
    pub ddram: Ram<DDRAM_BYTES>,
    pub cgram: Ram<64>,
    pub counter: Target,
    pub increment: Option<bool>,
    pub shift_on_write: Option<bool>,
    pub on: Option<bool>,
    pub cursor: Option<bool>,
    pub blink: Option<bool>,
    pub eight_bit: Option<bool>,
    pub two_lines: Option<bool>,
    pub tall_font: Option<bool>,
    /// Places to the left. Counted from an assumed 0 until a Clear or Home.
    pub shift: u16,
    pub shift_known: bool,
    /// What the next data read returns.
    prefetched: Stored,
    /// The counter was set by a doubtful byte, or to an undocumented address.
    counter_doubtful: bool,
    glass_has_two_lines: bool,
    assumed: Assumed,
    pub(super) modes: Modes,
    pub(super) lines: RamLines,
}

impl Hd44780 {
    pub(super) fn new(glass_has_two_lines: bool, dialect: Dialect) -> Hd44780 {
        let modes = Modes::new(dialect);
        Hd44780 {
            ddram: Ram::UNKNOWN,
            cgram: Ram::UNKNOWN,
            counter: Target::Unknown,
            increment: None,
            shift_on_write: None,
            on: None,
            cursor: None,
            blink: None,
            eight_bit: None,
            two_lines: None,
            tall_font: None,
            shift: 0,
            shift_known: false,
            prefetched: Stored::UNKNOWN,
            counter_doubtful: false,
            glass_has_two_lines,
            assumed: Assumed::default(),
            modes,
            lines: modes.lines(glass_has_two_lines),
        }
    }

    #[inline]
    pub(crate) fn in_two_line_mode(&self) -> bool {
        self.two_lines.unwrap_or(self.glass_has_two_lines)
    }

    pub(super) fn forget(&mut self) {
        *self = Hd44780::new(self.glass_has_two_lines, self.modes.dialect);
    }

    /// The datasheet's internal reset: cleared and off, with eight bits and one line.
    pub(super) fn power_on(&mut self, time: crate::Time) {
        self.forget();
        self.ddram.fill(BLANK, time);
        [
            self.on,
            self.cursor,
            self.blink,
            self.shift_on_write,
            self.two_lines,
            self.tall_font,
        ] = [Some(false); 6];
        (self.increment, self.eight_bit) = (Some(true), Some(true));
        (self.counter, self.shift_known, self.lines) =
            (Target::Ddram(0), true, self.modes.lines(false));
    }

    pub(crate) fn uses_tall_font(&self) -> bool {
        self.tall_font == Some(true) && !self.in_two_line_mode()
    }

    /// Where an address lies in `ddram`; `None` outside the documented range.
    #[inline]
    pub(crate) fn index_of(&self, address: u8) -> Option<usize> {
        self.lines.index_of(address)
    }

    /// The byte of `ddram` behind a cell of the glass. `None` on a row that is not driven.
    pub(crate) fn shown_at(
        &self,
        layout: &CharacterLayout,
        row: usize,
        column: usize,
    ) -> Option<usize> {
        let (_, start, offset) = layout.source(row, column);
        // With three or four lines, each is a row.
        let (line, along) = match self.lines.count {
            3.. => (row, column),
            _ => (
                usize::from(start >= 0x40),
                usize::from(start & 0x3f) + offset,
            ),
        };
        let length = usize::from(self.lines.length);
        (line < self.lines.count.into())
            .then(|| line * length + (along + usize::from(self.shift)) % length)
    }

    pub(super) fn assumptions(&self) -> Vec<&'static str> {
        let lines = if self.glass_has_two_lines {
            "two-line mode"
        } else {
            "one-line mode"
        };
        let Assumed {
            direction,
            shift,
            lines: lines_assumed,
        } = self.assumed;
        [
            (direction, "writing from left to right"),
            (shift, "no display shift"),
            (lines_assumed, lines),
            (
                self.modes.uses_own_rom,
                "the characters of the ROM given, where this chip has others above 0x7F",
            ),
        ]
        .into_iter()
        .filter_map(|(assumed, what)| assumed.then_some(what))
        .collect()
    }

    #[inline(always)]
    pub(super) fn execute(&mut self, instruction: &Instruction) -> Outcome {
        match instruction.op {
            Op::WriteData => self.write(instruction),
            Op::ReadStatus => Outcome {
                predicted: self.status(),
                ..Outcome::NOTHING
            },
            _ => self.command(instruction),
        }
    }

    #[inline(never)]
    fn command(&mut self, instruction: &Instruction) -> Outcome {
        let byte = instruction.byte;
        match instruction.op {
            Op::ReadData => {
                let outcome = Outcome {
                    target: self.counter,
                    predicted: self.prefetched,
                    ..Outcome::NOTHING
                };
                self.step(self.increment != Some(false));
                self.prefetch();
                outcome
            }
            Op::Clear => {
                self.ddram.fill(BLANK, instruction.time);
                self.increment = Some(true);
                self.home(instruction);
                Outcome {
                    effect: Effect::Clears,
                    ..Outcome::NOTHING
                }
            }
            Op::Home => self.home(instruction),
            Op::EntryMode => {
                (self.increment, self.shift_on_write) = (byte.bit(1), byte.bit(0));
                Outcome::NOTHING
            }
            Op::DisplayControl => {
                (self.cursor, self.blink) = (byte.bit(1), byte.bit(0));
                Outcome::altering(std::mem::replace(&mut self.on, byte.bit(2)) != self.on)
            }
            Op::Shift => self.shift_or_move(byte, instruction),
            Op::FunctionSet => {
                let before = (self.in_two_line_mode(), self.uses_tall_font());
                (self.eight_bit, self.two_lines) = (byte.bit(4), byte.bit(3));
                self.tall_font = if self.modes.has_tall_font() {
                    byte.bit(2)
                } else {
                    Some(false)
                };
                Outcome::altering(
                    self.set_modes(instruction)
                        || before != (self.in_two_line_mode(), self.uses_tall_font()),
                )
            }
            Op::SetCgramAddress => {
                self.point(byte.field(0x3f).map(Target::Cgram), instruction.doubtful)
            }
            Op::SetDdramAddress => {
                let address = byte.field(0x7f);
                let undocumented = address.is_some_and(|address| self.index_of(address).is_none());
                let landed = address.map(|address| {
                    if undocumented && address < 0x40 && self.lines == RamLines::TWO {
                        address + 0x18
                    } else {
                        address
                    }
                });
                self.point(
                    landed.map(Target::Ddram),
                    instruction.doubtful || undocumented,
                )
            }
            Op::Undefined => self.undefined(instruction),
            _ => Outcome::altering(self.set_modes(instruction)),
        }
    }

    /// Returns whether that changes the picture.
    fn set_modes(&mut self, instruction: &Instruction) -> bool {
        let before = (self.lines, self.modes.unreplayed(), self.modes.is_powered);
        self.modes.instruction(instruction);
        self.lines = self.modes.lines(self.in_two_line_mode());
        before != (self.lines, self.modes.unreplayed(), self.modes.is_powered)
    }

    #[inline(always)]
    fn write(&mut self, write: &Instruction) -> Outcome {
        let (target, forward) = (self.counter, self.increment != Some(false));
        let mut effect = Effect::None;
        match target {
            _ if self.modes.writes_dots => {}
            Target::Ddram(address) => {
                self.modes.uses_own_rom |=
                    write.byte.value >= 0x80 && self.modes.dialect != Dialect::Plain;
                if let Some(index) = self.index_of(address) {
                    effect = Effect::of_write(
                        self.ddram.write(index, write, self.counter_doubtful),
                        write.byte,
                        BLANK,
                    );
                }
                if self.shift_on_write == Some(true) {
                    self.shift_display(forward);
                    effect = Effect::Alters;
                }
                self.assumed.direction |= self.increment.is_none();
                self.assumed.shift |= !self.shift_known;
                self.assumed.lines |= self.two_lines.is_none();
            }
            Target::Cgram(address) => {
                effect = Effect::of_write(
                    self.cgram
                        .write(address.into(), write, self.counter_doubtful),
                    write.byte,
                    0,
                )
            }
            _ => {
                self.ddram.forget(0..DDRAM_BYTES, write.time);
                self.cgram.forget(0..64, write.time);
                effect = Effect::Alters;
            }
        }
        self.step(forward);
        self.prefetched = Stored::UNKNOWN;
        Outcome {
            target: if self.modes.writes_dots {
                Target::Unknown
            } else {
                target
            },
            effect,
            ..Outcome::NOTHING
        }
    }

    /// How many cells follow `address` in its line, if plain text would fill them next.
    #[inline]
    pub(crate) fn room_after(&self, address: u8) -> Option<usize> {
        let is_plain = self.counter == Target::Ddram(address + 1)
            && self.shift_on_write != Some(true)
            && self.modes.dialect == Dialect::Plain
            && self.lines == RamLines::TWO;
        self.index_of(address)
            .filter(|_| is_plain)
            .map(|_| usize::from(self.lines.length - 1 - address % self.lines.pitch))
    }

    pub(super) fn write_all_but_last(&mut self, run: &Run) {
        if let Target::Ddram(address) = self.counter
            && let Some(index) = self.index_of(address)
        {
            self.counter = Target::Ddram(
                address
                    + self
                        .ddram
                        .write_all_but_last(index, run, self.counter_doubtful),
            );
        }
    }

    /// The busy flag is left unknown: only time tells it.
    fn status(&self) -> Stored {
        match self.counter {
            Target::Ddram(value) => Stored {
                byte: Byte {
                    value,
                    unknown: 0x80,
                },
                doubtful: self.counter_doubtful,
            },
            Target::Cgram(value) => Stored {
                byte: Byte {
                    value,
                    unknown: 0xc0,
                },
                doubtful: self.counter_doubtful,
            },
            _ => Stored::UNKNOWN,
        }
    }

    fn home(&mut self, instruction: &Instruction) -> Outcome {
        (
            self.counter,
            self.counter_doubtful,
            self.prefetched,
            self.shift_known,
        ) = (
            Target::Ddram(0),
            instruction.doubtful,
            Stored::UNKNOWN,
            true,
        );
        Outcome::altering(std::mem::take(&mut self.shift) != 0)
    }

    fn point(&mut self, target: Option<Target>, doubtful: bool) -> Outcome {
        (self.counter, self.counter_doubtful) = (target.unwrap_or(Target::Unknown), doubtful);
        self.prefetch();
        Outcome::NOTHING
    }

    fn shift_or_move(&mut self, byte: Byte, instruction: &Instruction) -> Outcome {
        match (byte.bit(3), byte.bit(2)) {
            (Some(true), Some(right)) => {
                self.shift_display(!right);
                Outcome::altering(true)
            }
            (Some(false), Some(right)) => {
                self.step(right);
                self.prefetch();
                Outcome::NOTHING
            }
            _ => self.undefined(instruction),
        }
    }

    fn shift_display(&mut self, left: bool) {
        self.modes.shifted();
        self.shift =
            (self.shift + if left { 1 } else { RamLines::FULL_TURN - 1 }) % RamLines::FULL_TURN;
    }

    #[inline(always)]
    fn step(&mut self, forward: bool) {
        self.counter = match self.counter {
            Target::Cgram(address) => Target::Cgram(
                if forward {
                    address + 1
                } else {
                    address.wrapping_sub(1)
                } & 0x3f,
            ),
            Target::Ddram(address) => Target::Ddram(self.lines.step(address, forward)),
            other => other,
        };
    }

    fn prefetch(&mut self) {
        self.prefetched = match self.counter {
            Target::Ddram(address) => self
                .index_of(address)
                .map_or(Stored::UNKNOWN, |index| self.ddram.get(index)),
            Target::Cgram(address) => {
                // Some chips keep only the five bits that make dots.
                let Stored { byte, doubtful } = self.cgram.get(address.into());
                Stored {
                    byte: Byte {
                        value: byte.value & 0x1f,
                        unknown: byte.unknown | 0xe0,
                    },
                    doubtful,
                }
            }
            _ => Stored::UNKNOWN,
        };
        self.prefetched.doubtful |= self.counter_doubtful;
    }

    /// Forgets whatever an instruction with unknown bits may have changed.
    #[cold]
    fn undefined(&mut self, instruction: &Instruction) -> Outcome {
        let byte = instruction.byte;
        if byte.unknown == 0 && !instruction.kind_unknown {
            return Outcome::NOTHING;
        }
        (self.counter, self.prefetched) = (Target::Unknown, Stored::UNKNOWN);
        if instruction.kind_unknown || byte.could_be(0xff, 0x01) || byte.could_be(0xf8, 0x18) {
            self.ddram.forget(0..DDRAM_BYTES, instruction.time);
            self.shift_known = false;
        }
        if byte.could_be(0xfc, 0x04) {
            (self.increment, self.shift_on_write) = (None, None);
        }
        if byte.could_be(0xf8, 0x08) {
            (self.on, self.cursor, self.blink) = (None, None, None);
        }
        Outcome::altering(true)
    }
}
