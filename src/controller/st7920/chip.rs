//! The registers and the three memories. Each address holds two bytes, the high one first.

use super::instructions::EXTENDED;
use super::picture;
use crate::Time;
use crate::controller::family::{State, assumed};
use crate::controller::picture::{Content, DotColumn, StateSection};
use crate::controller::ram::Ram;
use crate::controller::{BLANK, Byte, Effect, Instruction, Op, Outcome, Stored, Target};
use crate::module::{Dialect, Geometry, Rom};

/// Of a line of text, and of a row of dots.
pub(super) const LINE_BYTES: usize = 32;
pub(super) const DOT_ROWS: usize = 64;
const TEXT_BYTES: usize = 4 * LINE_BYTES;

#[derive(Clone, Debug)]
pub(crate) struct St7920 {
    pub(super) ddram: Ram<TEXT_BYTES>,
    pub(super) cgram: Ram<128>,
    pub(super) gdram: Box<Ram<{ DOT_ROWS * LINE_BYTES }>>,
    pub(super) counter: Target,
    pub(super) on: Option<bool>,
    pub(super) graphics: Option<bool>,
    pub(super) extended: Option<bool>,
    pub(super) scroll: u8,
    /// In words, to the left.
    pub(super) shift: u8,
    /// A bit for each line of the text RAM.
    pub(super) reversed: u8,
    pub(super) in_reset: bool,
    scrolls: bool,
    increment: bool,
    shift_on_write: bool,
    /// The first of the two graphics addresses.
    row: Option<Byte>,
    dummy_is_due: bool,
    counter_doubtful: bool,
    has_started: bool,
    /// Graphics have been written in a mode that was set before the capture.
    pub(super) joined_in_graphics: bool,
}

impl St7920 {
    /// Whoever writes graphics has most likely switched them on.
    pub(super) fn shows_graphics(&self) -> bool {
        self.graphics.unwrap_or(self.joined_in_graphics)
    }

    /// Whether text that was never seen is taken for blank, as it is under nearly all graphics.
    pub(super) fn assumes_no_text(&self) -> bool {
        self.shows_graphics() && !self.has_started
    }
    fn unknown() -> St7920 {
        St7920 {
            ddram: Ram::UNKNOWN,
            cgram: Ram::UNKNOWN,
            gdram: Box::new(Ram::UNKNOWN),
            counter: Target::Unknown,
            on: None,
            graphics: None,
            extended: None,
            scroll: 0,
            shift: 0,
            reversed: 0,
            in_reset: false,
            scrolls: false,
            increment: true,
            shift_on_write: false,
            row: None,
            dummy_is_due: true,
            counter_doubtful: false,
            has_started: false,
            joined_in_graphics: false,
        }
    }

    fn point(&mut self, target: Option<Target>, instruction: &Instruction) {
        (self.counter, self.counter_doubtful, self.dummy_is_due) = (
            target.unwrap_or(Target::Unknown),
            instruction.doubtful,
            true,
        );
    }

    fn step(&mut self, forward: bool) {
        // Backwards too, the high byte of a word comes first.
        let next = |byte: u8| if forward || byte.is_multiple_of(2) { byte + 1 } else { byte.wrapping_sub(3) } % 128;
        self.counter = match self.counter {
            Target::WordText(byte) => Target::WordText(next(byte)),
            Target::WordGlyph(byte) => Target::WordGlyph(next(byte)),
            Target::WordDots { row, byte } => Target::WordDots {
                row,
                byte: (byte + 1) % LINE_BYTES as u8,
            },
            other => other,
        };
    }

    fn write(&mut self, write: &Instruction) -> Outcome {
        let (target, doubtful) = (self.counter, self.counter_doubtful);
        self.row = None;
        let effect = match target {
            Target::WordText(byte) if self.shift_on_write && byte % 2 == 1 => {
                self.ddram.write(byte.into(), write, doubtful);
                self.shift_display(self.increment);
                Effect::Alters
            }
            Target::WordText(byte) => Effect::of_write(
                self.ddram.write(byte.into(), write, doubtful),
                write.byte,
                BLANK,
            ),
            Target::WordGlyph(byte) => Effect::of_write(
                self.cgram.write(byte.into(), write, doubtful),
                write.byte,
                0,
            ),
            Target::WordDots { row, byte } => Effect::of_write(
                self.gdram.write(
                    usize::from(row) * LINE_BYTES + usize::from(byte),
                    write,
                    doubtful,
                ),
                write.byte,
                0,
            ),
            _ => {
                self.ddram.forget(0..TEXT_BYTES, write.time);
                self.gdram.forget(0..DOT_ROWS * LINE_BYTES, write.time);
                Effect::Alters
            }
        };
        self.step(self.increment);
        self.dummy_is_due = true;
        Outcome {
            target,
            effect,
            ..Outcome::NOTHING
        }
    }

    fn read(&mut self) -> Outcome {
        if std::mem::take(&mut self.dummy_is_due) {
            return Outcome::NOTHING;
        }
        let target = self.counter;
        let mut predicted = match target {
            Target::WordText(byte) => self.ddram.get(byte.into()),
            Target::WordGlyph(byte) => self.cgram.get(byte.into()),
            Target::WordDots { row, byte } => self
                .gdram
                .get(usize::from(row) * LINE_BYTES + usize::from(byte)),
            _ => Stored::UNKNOWN,
        };
        predicted.doubtful |= self.counter_doubtful;
        self.step(self.increment);
        Outcome {
            target,
            predicted,
            ..Outcome::NOTHING
        }
    }

    fn shift_display(&mut self, left: bool) {
        self.shift = (self.shift + if left { 1 } else { 15 }) % 16;
    }

    fn command(&mut self, instruction: &Instruction) -> Outcome {
        let (byte, row) = (instruction.byte, self.row.take());
        let looks = |chip: &St7920| {
            (
                chip.on,
                chip.graphics,
                chip.scroll,
                chip.shift,
                chip.reversed,
            )
        };
        let before = looks(self);
        match instruction.op {
            Op::Clear => {
                self.ddram.fill(BLANK, instruction.time);
                self.point(Some(Target::WordText(0)), instruction);
                (self.shift, self.increment, self.has_started) = (0, true, true);
                return Outcome {
                    effect: Effect::Clears,
                    ..Outcome::NOTHING
                };
            }
            Op::Home => {
                self.point(Some(Target::WordText(0)), instruction);
                self.shift = 0;
            }
            Op::EntryMode => {
                (self.increment, self.shift_on_write) =
                    (byte.bit(1) != Some(false), byte.bit(0) == Some(true))
            }
            Op::DisplayControl => self.on = byte.bit(2),
            Op::Shift if byte.bit(3) == Some(true) => {
                self.shift_display(byte.bit(2) == Some(false))
            }
            Op::Shift => (0..2).for_each(|_| self.step(byte.bit(2) == Some(true))),
            Op::FunctionSet => {
                self.extended = byte.bit(EXTENDED);
                if self.extended == Some(true) {
                    self.graphics = byte.bit(1);
                }
            }
            Op::SetCgramAddress => self.point(
                byte.field(0x3f).map(|word| Target::WordGlyph(word * 2)),
                instruction,
            ),
            Op::SetDdramAddress => self.point(
                byte.field(0x3f).map(|word| Target::WordText(word * 2)),
                instruction,
            ),
            Op::SetGdramAddress => {
                let place = row.and_then(|row| row.field(0x3f)).zip(byte.field(0x0f));
                self.point(
                    place.map(|(row, word)| Target::WordDots {
                        row,
                        byte: word * 2,
                    }),
                    instruction,
                );
                self.row = row.is_none().then_some(byte);
                self.joined_in_graphics |= self.extended.is_none();
            }
            Op::ScrollSelect => self.scrolls = byte.bit(0) == Some(true),
            Op::Scroll if self.scrolls => self.scroll = byte.value & 0x3f,
            Op::Reverse => self.reversed ^= 1 << (byte.value & 3),
            Op::Undefined if byte.unknown != 0 || instruction.kind_unknown => {
                self.counter = Target::Unknown
            }
            _ => {}
        }
        Outcome::altering(before != looks(self))
    }
}

impl State for St7920 {
    fn new(_: &Geometry, _: Dialect) -> St7920 {
        St7920::unknown()
    }

    #[inline(never)]
    fn execute(&mut self, instruction: &Instruction) -> Outcome {
        match (instruction.op, self.counter) {
            _ if self.in_reset => Outcome::NOTHING,
            (Op::WriteData, _) => self.write(instruction),
            (Op::ReadData, _) => self.read(),
            (Op::ReadStatus, Target::WordText(byte)) if self.dummy_is_due => {
                let predicted = Stored {
                    byte: Byte {
                        value: byte / 2,
                        unknown: 0x80,
                    },
                    doubtful: self.counter_doubtful,
                };
                Outcome {
                    predicted,
                    ..Outcome::NOTHING
                }
            }
            (Op::ReadStatus, _) => Outcome::NOTHING,
            _ => self.command(instruction),
        }
    }

    fn reset(&mut self, held: bool) {
        if held {
            *self = St7920 {
                on: Some(false),
                graphics: Some(false),
                ..St7920::unknown()
            };
        }
        self.in_reset = held;
    }

    fn forget(&mut self) {
        *self = St7920::unknown();
    }

    fn pointer(&self, _: usize) -> Target {
        self.counter
    }

    fn chips_on(&self) -> Vec<Option<bool>> {
        vec![self.on]
    }

    fn assumptions(&self) -> Vec<&'static str> {
        let unseen = [
            (
                self.graphics.is_none(),
                if self.joined_in_graphics {
                    "graphics on"
                } else {
                    "graphics off"
                },
            ),
            (self.assumes_no_text(), "no earlier text over the graphics"),
            (!self.has_started, "no scroll or shift"),
        ];
        assumed(unseen)
    }

    fn content(&self, geometry: &Geometry, rom: Rom) -> Content {
        picture::content(self, geometry.size(), rom)
    }

    fn redraw(
        &self,
        geometry: &Geometry,
        write: &Instruction,
        columns: &mut [DotColumn],
    ) -> Option<std::ops::Range<usize>> {
        let (Op::WriteData, Target::WordDots { row, byte }) = (write.op, write.target) else {
            return None;
        };
        Some(picture::redraw(
            self,
            geometry.size(),
            (row.into(), byte.into()),
            columns,
        ))
    }

    fn panels(&self, _: &Geometry) -> Vec<StateSection> {
        picture::panels(self)
    }

    fn written_at(&self, _: &Geometry, row: usize, column: usize) -> Option<Time> {
        picture::written_at(self, row, column)
    }
}
