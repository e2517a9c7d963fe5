//! Executes the instructions of one or two paged controllers.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::Range;

use super::memory::Memory;
use super::{AddressingMode, Model, Registers, glass};
use crate::Time;
use crate::controller::family::{State, assumed};
use crate::controller::picture::{Content, DotColumn, Setting, StateSection, choice, number};
use crate::controller::{Byte, Effect, Instruction, Op, Outcome, Target};
use crate::module::{Dialect, DotLayout, Geometry, Rom};

const ALL_PAGES: u16 = u16::MAX;

#[derive(Clone, Debug)]
pub(super) struct Chip {
    pub registers: Registers,
    pub memory: Memory,
    /// A read gives the byte that the read before it fetched.
    fetched: u8,
    scroll_began: Time,
    /// How far the picture has scrolled. It is 0 but in a copy that is made to show a later moment.
    pub scroll_steps: usize,
    /// The last value of each setting that the replay has no use for, such as a voltage.
    other_settings: BTreeMap<&'static str, u8>,
}

impl Chip {
    fn unknown<M: Model>(dialect: Dialect) -> Chip {
        let registers = Registers::of::<M>(dialect);
        Chip {
            memory: Memory::unknown(registers.columns.into(), registers.pages.into()),
            registers,
            fetched: 0,
            scroll_began: Time::ZERO,
            scroll_steps: 0,
            other_settings: BTreeMap::new(),
        }
    }

    #[inline]
    fn write<M: Model>(&mut self, layout: &DotLayout, byte: Byte, time: Time) -> Outcome {
        let registers = &mut self.registers;
        if registers.is_locked {
            return Outcome::NOTHING;
        }
        if layout.guessed_frame_start == Some(time) {
            registers.guess_a_frame();
        }
        let may_be_lost = registers.is_past_the_end;
        let Some((page, y)) = registers.advance::<M>() else {
            self.memory.forget(ALL_PAGES, time);
            return Outcome::altering(true);
        };
        let target = Target::Dots { page, y };
        if registers.moving_pages() >> page & 1 == 1 {
            // Where the byte lands among the moving dots depends on the chip's own clock.
            return Outcome {
                target,
                ..Outcome::altering(self.memory.forget(registers.moving_pages(), time))
            };
        }
        let is_reversed = registers
            .columns_reversed
            .unwrap_or(layout.columns_reversed);
        let segment = glass::segment(y.into(), self.memory.columns, is_reversed)
            .filter(|_| page < registers.pages);
        let effect = segment.map_or(Effect::None, |segment| {
            let byte = if may_be_lost {
                byte.or(self.memory.get(page.into(), segment))
            } else {
                byte
            };
            Effect::of_write(self.memory.write(page.into(), segment, byte, time), byte, 0)
        });
        Outcome {
            target,
            effect,
            ..Outcome::NOTHING
        }
    }

    /// In read-modify-write mode, a read leaves the pointer where it is.
    fn read<M: Model>(&mut self, layout: &DotLayout) -> Outcome {
        let registers = &mut self.registers;
        let place = match registers.modifying {
            None => registers.advance::<M>(),
            Some(_) => registers.page.zip(registers.column()),
        };
        let Some((page, y)) = place else {
            return Outcome::NOTHING;
        };
        let is_reversed = registers
            .columns_reversed
            .unwrap_or(layout.columns_reversed);
        let segment = glass::segment(y.into(), self.memory.columns, is_reversed)
            .filter(|_| page < registers.pages);
        self.fetched = segment.map_or(0, |segment| self.memory.get(page.into(), segment).value);
        Outcome {
            target: Target::Dots { page, y },
            ..Outcome::NOTHING
        }
    }

    fn command<M: Model>(&mut self, instruction: &Instruction) -> Outcome {
        let (before, was_moving) = (self.registers.look, self.registers.moving_pages());
        match instruction.command() {
            Some(code) => drop(self.registers.command::<M>(code)),
            None => self.registers.lose_track(),
        }
        self.other_settings
            .extend(self.registers.other_setting.take());
        if std::mem::take(&mut self.registers.has_stepped) {
            self.memory.forget(ALL_PAGES, instruction.time);
            return Outcome::altering(true);
        }
        // Scrolling moves the RAM itself, so where it stops depends on the chip's own clock.
        match (before.is_scrolling, self.registers.look.is_scrolling) {
            (true, false) => drop(self.memory.forget(was_moving, instruction.time)),
            (false, true) if self.registers.scrolling().is_some() => {
                self.scroll_began = instruction.time
            }
            (false, true) => drop(
                self.memory
                    .forget(self.registers.moving_pages(), instruction.time),
            ),
            _ => {}
        }
        Outcome::altering(before != self.registers.look)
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

impl<M: Model> State for Chips<M> {
    fn new(geometry: &Geometry, dialect: Dialect) -> Self {
        let layout = geometry.dot_layout();
        Chips {
            chips: vec![Chip::unknown::<M>(dialect); layout.chips],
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
                Op::WriteData => chip.write::<M>(&self.layout, instruction.byte, instruction.time),
                Op::ReadData => chip.read::<M>(&self.layout),
                Op::ReadStatus => Outcome::NOTHING,
                _ => chip.command::<M>(instruction),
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
        for chip in self.chips.iter_mut().filter(|_| held) {
            chip.memory
                .forget(chip.registers.moving_pages(), chip.scroll_began);
            chip.registers.reset::<M>();
            chip.other_settings.clear();
        }
    }

    fn answer(&mut self, read: &Instruction, _: bool) -> u8 {
        self.chips.get(read.first_chip()).map_or(0, |chip| {
            if read.rs {
                chip.fetched
            } else {
                M::status(&chip.registers)
            }
        })
    }

    fn forget(&mut self) {
        self.chips
            .iter_mut()
            .for_each(|chip| *chip = Chip::unknown::<M>(chip.registers.dialect));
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
                any(|chip| chip.guesses_frames),
                "that each burst of a frame's length is one frame, which is a guess",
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

    fn limitation(&self) -> Option<String> {
        self.has_scrolled.then(||match self.chips[0].registers.dialect {
        Dialect::Plain => "The controller scrolls by itself. The replay uses the datasheet's nominal speed, so the glass may be further on or behind. Once scrolling stops, its pages are unknown until they are written again.",
        _ => "The traffic uses scrolling, which is not replayed for this controller. The pages that scroll are shown as unknown.", }.into())
    }

    fn is_scrolling(&self) -> bool {
        self.chips
            .iter()
            .any(|chip| chip.registers.scrolling().is_some())
    }

    fn scroll_until(&mut self, time: Time) {
        for chip in &mut self.chips {
            let Registers {
                look,
                clock,
                precharge,
                ..
            } = chip.registers;
            chip.scroll_steps = chip.registers.scrolling().map_or(0, |scroll| {
                scroll.steps_in(
                    time - chip.scroll_began,
                    look.rows.unwrap_or(64),
                    clock.unwrap_or(0x80),
                    precharge.unwrap_or(0x22),
                )
            });
        }
    }

    fn settings(&self) -> Vec<Setting> {
        let chip = &self.chips[0];
        let others = chip.other_settings.iter().map(|(&name, value)| Setting {
            name,
            value: format!("0x{value:02X}"),
        });
        chip.registers.settings().chain(others).collect()
    }

    fn content(&self, _: &Geometry, _: Rom) -> Content {
        let width = self.layout.size.columns / self.chips.len();
        Content::Dots(
            self.chips
                .iter()
                .flat_map(|chip| chip.columns(&self.layout, 0..width))
                .collect(),
        )
    }

    #[inline]
    fn redraw(
        &self,
        _: &Geometry,
        write: &Instruction,
        columns: &mut [DotColumn],
    ) -> Option<Range<usize>> {
        let (Op::WriteData, Target::Dots { y, .. }, 1) =
            (write.op, write.target, write.chips.count_ones())
        else {
            return None;
        };
        let chip = self
            .chips
            .get(write.first_chip())
            .filter(|chip| !chip.registers.look.is_scrolling)?;
        let width = self.layout.size.columns / self.chips.len();
        let Some(own) = chip
            .column_showing(&self.layout, y.into())
            .filter(|&own| own < width)
        else {
            return Some(0..0);
        };
        let column = write.first_chip() * width + own;
        *columns.get_mut(column)? = chip.columns(&self.layout, own..own + 1).next()?;
        Some(column..column + 1)
    }

    fn panels(&self, _: &Geometry) -> Vec<StateSection> {
        let row = |name, value: &dyn Fn(&Registers) -> String| {
            (
                name,
                self.chips
                    .iter()
                    .map(|chip| value(&chip.registers))
                    .collect(),
            )
        };
        let mode = |mode: AddressingMode| mode.name().to_owned();
        vec![StateSection::Table {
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
        let width = self.layout.size.columns / self.chips.len();
        self.chips
            .get(column / width)?
            .written_at(&self.layout, row, column % width)
    }
}

impl<M> Chips<M> {
    pub(super) fn registers(&self, chip: usize) -> Option<&Registers> {
        self.chips.get(chip).map(|chip| &chip.registers)
    }
}
