//! The KS0108 and its compatibles.

mod chip;
mod dropouts;

mod instructions;
mod receiver;
mod resets;
mod rules;
mod select_lines;
mod selects;
mod traffic;

use self::chip::{COLUMNS, Ks0108, PAGES};
use super::family::{State, Traits};
use super::picture::{Content, DotColumn, StateSection, choice, number};
use super::{Byte, Instruction, Outcome, Stored};
use crate::Rule;
use crate::Time;
use crate::line::Line;
use crate::module::{Dialect, Geometry, Rom};

pub(super) use receiver::Receiver;
pub(super) use rules::Rules;

pub(super) static TRAITS: Traits = Traits {
    has_selects: true,
    pairs_nibbles: false,
    has_an_extended_set: false,
    takes_inverted_enable: false,
    optional_lines: &[Line::Cs1, Line::Cs2, Line::Cs3, Line::Rst, Line::Backlight],
    own_rules: &[Rule::WriteInReset, Rule::UnexpectedReset, Rule::DummyRead],
    model: &traffic::FamilyTraffic,
    operands: |instruction, _| instructions::operands(instruction),
    port: None,
    is_impossible_read: instructions::is_impossible_read,
    status_mismatch: instructions::status_mismatch,
};

/// From left to right.
#[derive(Clone, Debug)]
pub(crate) struct Chips(Vec<Ks0108>);

impl State for Chips {
    fn new(geometry: &Geometry, _: Dialect) -> Chips {
        Chips(vec![Ks0108::UNKNOWN; geometry.chips()])
    }

    #[inline]
    fn execute(&mut self, instruction: &Instruction) -> Outcome {
        let mut outcome: Option<Outcome> = None;
        for chip in instruction.each_chip() {
            let Some(chip) = self.0.get_mut(chip) else {
                continue;
            };
            let next = chip.execute(instruction);
            outcome = Some(match outcome {
                Some(first) => Outcome {
                    effect: first.effect.max(next.effect),
                    predicted: Stored::UNKNOWN,
                    ..first
                },
                None => next,
            });
        }
        outcome.unwrap_or(Outcome::NOTHING)
    }

    fn write_all_but_last(&mut self, run: &super::Run) {
        self.0[run.before.first_chip()].write_all_but_last(run);
    }

    fn reset(&mut self, held: bool) {
        self.0.iter_mut().for_each(|chip| chip.reset(held));
    }

    fn forget(&mut self) {
        self.0.fill(Ks0108::UNKNOWN);
    }

    fn pointer(&self, chip: usize) -> super::Target {
        let place = self.0.get(chip).and_then(|chip| chip.page.zip(chip.y));
        place.map_or(super::Target::Unknown, |(page, y)| super::Target::Dots {
            page,
            y,
        })
    }

    fn chips_on(&self) -> Vec<Option<bool>> {
        self.0.iter().map(|chip| chip.on).collect()
    }

    fn assumptions(&self) -> Vec<&'static str> {
        Vec::from_iter(
            self.0
                .iter()
                .any(|chip| chip.start_line.is_none())
                .then_some("start line 0"),
        )
    }

    fn content(&self, _: &Geometry, _: Rom) -> Content {
        Content::Dots(
            self.0
                .iter()
                .flat_map(|chip| (0..COLUMNS).map(move |y| dot_column(chip, y)))
                .collect(),
        )
    }

    fn redraw(
        &self,
        _: &Geometry,
        write: &Instruction,
        columns: &mut [DotColumn],
    ) -> Option<std::ops::Range<usize>> {
        let (super::Op::WriteData, super::Target::Dots { y, .. }, 1) =
            (write.op, write.target, write.chips.count_ones())
        else {
            return None;
        };
        let column = write.first_chip() * COLUMNS + usize::from(y);
        *columns.get_mut(column)? = dot_column(self.0.get(write.first_chip())?, y.into());
        Some(column..column + 1)
    }

    fn panels(&self, _: &Geometry) -> Vec<StateSection> {
        let row =
            |name, value: &dyn Fn(&Ks0108) -> String| (name, self.0.iter().map(value).collect());
        vec![StateSection::Table {
            chips: Line::SELECTS[..self.0.len()]
                .iter()
                .map(|line| line.name())
                .collect(),
            rows: vec![
                row("display", &|chip| choice(chip.on, "off", "on")),
                row("page", &|chip| number(chip.page)),
                row("Y", &|chip| number(chip.y)),
                row("start line", &|chip| number(chip.start_line)),
                row("in reset", &|chip| choice(Some(chip.in_reset), "no", "yes")),
            ],
        }]
    }

    fn written_at(&self, _: &Geometry, row: usize, column: usize) -> Option<Time> {
        let chip = self.0.get(column / COLUMNS)?;
        chip.ram
            .written(chip.page_in_row(row) * COLUMNS + column % COLUMNS)
    }
}

fn dot_column(chip: &Ks0108, y: usize) -> DotColumn {
    let bytes: [Byte; PAGES] = std::array::from_fn(|page| chip.ram.get(page * COLUMNS + y).byte);
    let scrolled = |bits: [u8; PAGES]| {
        u64::from_le_bytes(bits)
            .rotate_right(chip.start_line.unwrap_or(0).into())
            .into()
    };
    DotColumn {
        dark: scrolled(bytes.map(|byte| byte.value)),
        unknown: scrolled(bytes.map(|byte| byte.unknown)),
    }
}
