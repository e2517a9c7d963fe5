//! The RAM, and the picture that its graphics make.

use std::sync::Arc;

use super::registers::{GRAPHICS, Mix, Registers, TEXT};
use crate::Time;
use crate::controller::family::{State, assumed};
use crate::controller::picture::{Content, DotColumn, StateSection, choice, number};
use crate::controller::ram::Ram;
use crate::controller::{Byte, Effect, Instruction, Op, Outcome, Target};
use crate::module::{Dialect, DotLayout, Geometry, Rom};

const BANK: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct T6963c {
    registers: Registers,
    /// Copies of the chip share the banks that they have in common.
    banks: Vec<Arc<Ram<BANK>>>,
    layout: DotLayout,
    pub(super) in_reset: bool,
    has_shown_text: bool,
    /// What the last read command has fetched.
    fetched: u8,
}

fn unknown_banks() -> Vec<Arc<Ram<BANK>>> {
    std::iter::repeat_n(Arc::new(Ram::UNKNOWN), (1 << 16) / BANK).collect()
}

impl T6963c {
    fn byte(&self, address: u16) -> Byte {
        self.banks[usize::from(address) / BANK]
            .get(usize::from(address) % BANK)
            .byte
    }

    fn store(&mut self, address: Option<u16>, write: &Instruction) -> Outcome {
        let Some(address) = address else {
            self.banks = unknown_banks();
            return Outcome::altering(true);
        };
        let old = Arc::make_mut(&mut self.banks[usize::from(address) / BANK]).write(
            usize::from(address) % BANK,
            write,
            false,
        );
        Outcome {
            target: Target::Linear(address),
            effect: Effect::of_write(old, write.byte, 0),
            ..Outcome::NOTHING
        }
    }

    fn command(&mut self, instruction: &Instruction) -> Outcome {
        let before = self.registers;
        let Some(code) = instruction.command() else {
            self.registers.pointer = None;
            return Outcome::NOTHING;
        };
        if let (0xc1 | 0xc3 | 0xc5, Some(address)) = (code, before.pointer) {
            self.fetched = self.byte(address).value;
        }
        self.registers.command(code);
        self.has_shown_text |= self.registers.layers.is_some_and(|layers| layers[TEXT]);
        let byte = match code {
            0xc0 | 0xc2 | 0xc4 => before.arguments[1].map_or(Byte::UNKNOWN, Byte::known),
            0xf0.. => {
                let (old, bit) = (
                    before
                        .pointer
                        .map_or(Byte::UNKNOWN, |address| self.byte(address)),
                    1 << (code & 7),
                );
                Byte {
                    value: if code & 8 == 0 {
                        old.value & !bit
                    } else {
                        old.value | bit
                    },
                    unknown: old.unknown & !bit,
                }
            }
            _ => {
                let looks = |chip: &Registers| {
                    (
                        chip.homes,
                        chip.widths,
                        chip.layers,
                        chip.mix,
                        chip.has_only_ram_glyphs,
                        chip.glyph_base,
                    )
                };
                return Outcome::altering(looks(&before) != looks(&self.registers));
            }
        };
        self.store(
            before.pointer,
            &Instruction {
                byte,
                ..*instruction
            },
        )
    }

    /// Of the byte in a layer that lies over a dot. `row` counts that layer's own rows.
    fn address(&self, layer: usize, row: usize, column: usize) -> u16 {
        let dots = usize::from(self.layout.dots_a_byte);
        let width = self.registers.widths[layer]
            .map_or(self.layout.size.columns.div_ceil(dots), usize::from);
        self.registers.homes[layer]
            .unwrap_or(0)
            .wrapping_add((row * width + column / dots) as u16)
    }

    fn bit_of(&self, address: u16, column: usize) -> Option<bool> {
        let dots = self.layout.dots_a_byte;
        self.byte(address)
            .bit(dots - 1 - (column % usize::from(dots)) as u8)
    }

    /// Of the ROM's glyphs only the blank is known, whose code is 0.
    fn text_dot(&self, row: usize, column: usize) -> Option<bool> {
        let code = self.byte(self.address(TEXT, row / 8, column)).whole()?;
        if code < 0x80 && !self.registers.has_only_ram_glyphs {
            return (code == 0).then_some(false);
        }
        self.bit_of(
            self.registers.glyph_base? | u16::from(code) << 3 | (row % 8) as u16,
            column,
        )
    }

    fn dot(&self, row: usize, column: usize) -> Option<bool> {
        let graphics = || self.bit_of(self.address(GRAPHICS, row, column), column);
        let text = || self.text_dot(row, column);
        match (
            self.registers.layers.unwrap_or([false, true]),
            self.registers.mix,
        ) {
            ([false, _], _) => graphics(),
            (_, Mix::Attributes) => None,
            ([true, false], _) => text(),
            (_, Mix::Or) => Some(text()? | graphics()?),
            (_, Mix::Xor) => Some(text()? ^ graphics()?),
            (_, Mix::And) => Some(text()? & graphics()?),
        }
    }
}

impl State for T6963c {
    fn new(geometry: &Geometry, _: Dialect) -> T6963c {
        T6963c {
            registers: Registers::default(),
            banks: unknown_banks(),
            layout: geometry.dot_layout(),
            in_reset: false,
            has_shown_text: false,
            fetched: 0,
        }
    }

    fn execute(&mut self, instruction: &Instruction) -> Outcome {
        match instruction.op {
            _ if self.in_reset => {}
            Op::ReadStatus => {}
            Op::ReadData if self.registers.is_reading => drop(self.registers.step(1)),
            Op::ReadData => {}
            Op::Argument => self.registers.argument(instruction.byte.whole()),
            Op::WriteData => {
                let address = self.registers.step(1);
                return self.store(address, instruction);
            }
            _ => return self.command(instruction),
        }
        Outcome::NOTHING
    }

    fn reset(&mut self, held: bool) {
        self.in_reset = held;
        if held {
            (self.registers.layers, self.registers.is_reading) = (Some([false; 2]), false);
        }
    }

    fn answer(&mut self, read: &Instruction, _: bool) -> u8 {
        /// Ready for a command, for data, and for both automatic modes; and in working order.
        const READY: u8 = 0x2f;
        match self.registers.pointer.filter(|_| self.registers.is_reading) {
            _ if read.op == Op::ReadStatus => READY,
            Some(address) => self.byte(address).value,
            None => self.fetched,
        }
    }

    fn forget(&mut self) {
        (self.registers, self.banks) = (Registers::default(), unknown_banks());
    }

    fn pointer(&self, _: usize) -> Target {
        self.registers
            .pointer
            .map_or(Target::Unknown, Target::Linear)
    }

    fn chips_on(&self) -> Vec<Option<bool>> {
        vec![self.registers.layers.map(|layers| layers != [false; 2])]
    }

    fn assumptions(&self) -> Vec<&'static str> {
        let unseen = [
            (
                self.registers.homes[GRAPHICS].is_none(),
                "graphics from address 0",
            ),
            (self.registers.layers.is_none(), "no text over the graphics"),
        ];
        assumed(unseen)
    }

    fn limitation(&self) -> Option<String> {
        self.has_shown_text.then(||"The traffic uses the text layer. The glyphs of the ROM, text attributes and the cursor are not replayed, so the dots under such text are shown as unknown.".into())
    }

    fn content(&self, _: &Geometry, _: Rom) -> Content {
        Content::dots(self.layout.size, |row, column| self.dot(row, column))
    }

    /// A byte under a layer of text may be a code or a glyph too, and so reach any dot.
    fn redraw(
        &self,
        _: &Geometry,
        write: &Instruction,
        columns: &mut [DotColumn],
    ) -> Option<std::ops::Range<usize>> {
        let (Target::Linear(address), None | Some([false, _])) =
            (write.target, self.registers.layers)
        else {
            return None;
        };
        let (dots, home) = (
            usize::from(self.layout.dots_a_byte),
            self.address(GRAPHICS, 0, 0),
        );
        let width = Some(usize::from(self.address(GRAPHICS, 1, 0).wrapping_sub(home)))
            .filter(|width| width * dots >= columns.len())?;
        let offset = usize::from(address.wrapping_sub(home));
        let (row, first) = (offset / width, (offset % width * dots).min(columns.len()));
        let reached = if row < self.layout.size.rows {
            first..(first + dots).min(columns.len())
        } else {
            0..0
        };
        reached
            .clone()
            .for_each(|column| columns[column].set(row, self.dot(row, column)));
        Some(reached)
    }

    fn panels(&self, _: &Geometry) -> Vec<StateSection> {
        let Registers {
            pointer,
            homes,
            widths,
            layers,
            ..
        } = self.registers;
        let address = |address: Option<u16>| {
            address.map_or("?".to_owned(), |address| format!("{address:04X}"))
        };
        vec![StateSection::Registers(vec![
            ("pointer", address(pointer)),
            (
                "graphics",
                choice(layers.map(|layers| layers[GRAPHICS]), "off", "on"),
            ),
            (
                "text",
                choice(layers.map(|layers| layers[TEXT]), "off", "on"),
            ),
            ("home", address(homes[GRAPHICS])),
            ("width", number(widths[GRAPHICS])),
        ])]
    }

    fn written_at(&self, _: &Geometry, row: usize, column: usize) -> Option<Time> {
        let address = usize::from(self.address(GRAPHICS, row, column));
        self.banks[address / BANK].written(address % BANK)
    }
}
