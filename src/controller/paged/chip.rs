//! The memory behind the glass, and the picture that it makes.

use std::marker::PhantomData;

use super::{Mode, Model, Registers};
use crate::Time;
use crate::controller::family::{State, assumed};
use crate::controller::picture::{Content, Panel, choice, number};
use crate::controller::ram::Ram;
use crate::controller::{Effect, Instruction, Op, Outcome, Target};
use crate::module::{Dialect, DotLayout, Geometry, Rom};

/// Room for the largest of these chips.
const STRIDE: usize = 132;
const BYTES: usize = 9 * STRIDE;

#[derive(Clone, Debug)]
struct Chip {
    registers: Registers,
    /// By page, and then by the segment that shows it: the order of columns counts when a byte is written.
    ram: Ram<BYTES>,
}

impl Chip {
    fn unknown(dialect: Dialect) -> Chip {
        Chip {
            registers: Registers::of(dialect),
            ram: Ram::UNKNOWN,
        }
    }
}

/// From left to right.
#[derive(Clone, Debug)]
pub(crate) struct Chips<M> {
    chips: Vec<Chip>,
    layout: DotLayout,
    pub(super) in_reset: bool,
    /// How often the reset line has fallen.
    pub(super) resets: u32,
    has_scrolled: bool,
    model: PhantomData<M>,
}

fn segment<M: Model>(column: usize, is_reversed: bool) -> Option<usize> {
    let mirrored = (usize::from(M::COLUMNS) - 1).checked_sub(column)?;
    Some(if is_reversed { mirrored } else { column })
}

impl<M: Model> Chips<M> {
    fn write(chip: &mut Chip, layout: &DotLayout, write: &Instruction) -> Outcome {
        if chip.registers.is_locked {
            return Outcome::NOTHING;
        }
        let Some((page, y)) = chip.registers.advance::<M>() else {
            chip.ram.forget(0..BYTES, write.time);
            return Outcome::altering(true);
        };
        let is_reversed = chip
            .registers
            .columns_reversed
            .unwrap_or(layout.columns_reversed);
        let effect = segment::<M>(y.into(), is_reversed)
            .filter(|_| page < M::PAGES)
            .map_or(Effect::None, |segment| {
                Effect::of_write(
                    chip.ram
                        .write(usize::from(page) * STRIDE + segment, write, false),
                    write.byte,
                    0,
                )
            });
        Outcome {
            target: Target::Dots { page, y },
            effect,
            ..Outcome::NOTHING
        }
    }

    fn command(chip: &mut Chip, instruction: &Instruction) -> Outcome {
        let before = chip.registers.look;
        match instruction.command() {
            Some(code) => drop(chip.registers.command::<M>(code)),
            None => chip.registers.lose_track(),
        }
        // Scrolling moves the RAM itself, by as much as the chip's own clock makes it.
        if std::mem::take(&mut chip.registers.has_stepped) {
            chip.ram.forget(0..BYTES, instruction.time);
            return Outcome::altering(true);
        }
        if before.is_scrolling != chip.registers.look.is_scrolling {
            let moves = |index: &usize| chip.registers.still_pages >> (index / STRIDE) & 1 == 0;
            chip.ram.forget((0..BYTES).filter(moves), instruction.time);
        }
        Outcome::altering(before != chip.registers.look)
    }

    /// The chip behind a dot, with the byte and bit that it shows if its row is driven.
    fn source(&self, row: usize, column: usize) -> Option<(&Chip, Option<(usize, usize)>)> {
        let DotLayout {
            size,
            chips,
            first_column,
            columns_reversed,
            rows_reversed,
            top_line,
            ..
        } = self.layout;
        let width = size.columns.div_ceil(chips);
        let chip = self.chips.get(column / width)?;
        let (look, lines) = (chip.registers.look, usize::from(M::PAGES.min(8)) * 8);
        let driven = look.rows.map_or(size.rows, usize::from);
        let pin = if rows_reversed {
            size.rows - 1 - row
        } else {
            row
        };
        let scanned = if look.rows_reversed.unwrap_or(rows_reversed) {
            2 * lines + driven - 1 - pin
        } else {
            pin
        };
        let scanned = (scanned + usize::from(look.offset)) % lines;
        let line = (scanned + 2 * lines + usize::from(look.start_line.unwrap_or(top_line))
            - usize::from(top_line))
            % lines;
        let segment = segment::<M>(column % width + usize::from(first_column), columns_reversed);
        Some((
            chip,
            segment
                .filter(|_| scanned < driven)
                .map(|segment| (line / 8 * STRIDE + segment, line % 8)),
        ))
    }

    fn dot(&self, row: usize, column: usize) -> Option<bool> {
        let (Chip { registers, ram }, Some((index, bit))) = self.source(row, column)? else {
            return Some(false);
        };
        match registers.look {
            look if look.all_lit => Some(true),
            look if look.is_scrolling && registers.still_pages >> (index / STRIDE) & 1 == 0 => None,
            look => Some(ram.get(index).byte.bit(bit as u8)? != (look.inverse == Some(true))),
        }
    }
}

impl<M: Model> State for Chips<M> {
    fn new(geometry: &Geometry, dialect: Dialect) -> Self {
        let layout = geometry.dot_layout();
        Chips {
            chips: vec![Chip::unknown(dialect); layout.chips],
            layout,
            in_reset: false,
            resets: 0,
            has_scrolled: false,
            model: PhantomData,
        }
    }

    fn execute(&mut self, instruction: &Instruction) -> Outcome {
        let mut outcome = Outcome::NOTHING;
        for chip in instruction.each_chip().filter(|_| !self.in_reset) {
            let Some(chip) = self.chips.get_mut(chip) else {
                continue;
            };
            let own = match instruction.op {
                Op::WriteData => Self::write(chip, &self.layout, instruction),
                Op::ReadData if chip.registers.modifying.is_none() => {
                    let target = chip
                        .registers
                        .advance::<M>()
                        .map_or(Target::Unknown, |(page, y)| Target::Dots { page, y });
                    Outcome {
                        target,
                        ..Outcome::NOTHING
                    }
                }
                Op::ReadData | Op::ReadStatus => Outcome::NOTHING,
                _ => Self::command(chip, instruction),
            };
            self.has_scrolled |= chip.registers.look.is_scrolling;
            outcome = Outcome {
                effect: outcome.effect.max(own.effect),
                ..own
            };
        }
        outcome
    }

    fn reset(&mut self, held: bool) {
        self.resets = self.resets.wrapping_add(u32::from(held && !self.in_reset));
        self.in_reset = held;
        self.chips
            .iter_mut()
            .filter(|_| held)
            .for_each(|chip| chip.registers.reset::<M>());
    }

    fn forget(&mut self) {
        self.chips
            .iter_mut()
            .for_each(|chip| *chip = Chip::unknown(chip.registers.dialect));
    }

    fn pointer(&self, chip: usize) -> Target {
        let place = self
            .chips
            .get(chip)
            .and_then(|chip| chip.registers.page.zip(chip.registers.column()));
        place.map_or(Target::Unknown, |(page, y)| Target::Dots { page, y })
    }

    fn chips_on(&self) -> Vec<Option<bool>> {
        self.chips
            .iter()
            .map(|chip| chip.registers.is_on())
            .collect()
    }

    fn assumptions(&self) -> Vec<&'static str> {
        let any =
            |holds: fn(&Registers) -> bool| self.chips.iter().any(|chip| holds(&chip.registers));
        let unseen = [
            (
                any(|chip| chip.mode.is_none() && chip.window != [None; 2]),
                "the addressing mode that a window needs, which is not that of power-on",
            ),
            (
                any(|chip| chip.assumes_origin),
                "a pointer at the top left, as after power-on",
            ),
            (
                any(|chip| !chip.has_started() && chip.look.inverse.is_none()),
                "a picture that is not inverse, shifted or mirrored",
            ),
        ];
        assumed(unseen)
    }

    fn unreplayed(&self) -> Option<&'static str> {
        self.has_scrolled.then_some("scrolling")
    }

    fn content(&self, _: &Geometry, _: Rom) -> Content {
        Content::dots(self.layout.size, |row, column| self.dot(row, column))
    }

    fn panels(&self, _: &Geometry) -> Vec<Panel> {
        let row = |name, value: &dyn Fn(&Registers) -> String| {
            (
                name,
                self.chips
                    .iter()
                    .map(|chip| value(&chip.registers))
                    .collect(),
            )
        };
        let mode = |mode: Mode| ["across", "down", "page"][mode as usize].to_owned();
        vec![Panel::Table {
            chips: if self.chips.len() > 1 {
                vec!["left", "right"]
            } else {
                vec![""]
            },
            rows: vec![
                row("display", &|chip| choice(chip.is_on(), "off", "on")),
                row("page", &|chip| number(chip.page)),
                row("column", &|chip| number(chip.column())),
                row("mode", &|chip| chip.mode.map_or("?".to_owned(), mode)),
                row("start line", &|chip| number(chip.look.start_line)),
                row("supply", &|chip| choice(chip.supply, "off", "on")),
                row("contrast", &|chip| number(chip.contrast)),
                row("inverse", &|chip| choice(chip.look.inverse, "no", "yes")),
            ],
        }]
    }

    fn written_at(&self, _: &Geometry, row: usize, column: usize) -> Option<Time> {
        let (chip, place) = self.source(row, column)?;
        chip.ram.written(place?.0)
    }
}

impl<M> Chips<M> {
    pub(super) fn registers(&self, chip: usize) -> Option<&Registers> {
        self.chips.get(chip).map(|chip| &chip.registers)
    }
}
