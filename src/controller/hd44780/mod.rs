//! The HD44780 and its compatibles.

mod chip;
mod dialect;
mod initialization;
pub(super) mod instructions;
mod lines;
mod modes;
mod pairing;
pub(super) mod phase;
mod picture;
pub(super) mod receiver;
pub(super) mod rules;
mod traffic;

use self::chip::Hd44780;
use super::family::{State, Traits};
use super::picture::{Content, StateSection};
use super::{Instruction, Outcome};
use crate::Time;
use crate::line::Line;
use crate::module::{CharacterLayout, Dialect, Geometry, Rom};

pub(super) use rules::Rules;

pub(super) type Receiver = receiver::Receiver<dialect::InstructionDecoder>;

pub(super) static TRAITS: Traits = Traits {
    has_selects: false,
    pairs_nibbles: true,
    has_an_extended_set: false,
    takes_inverted_enable: false,
    optional_lines: &[Line::E2, Line::Backlight],
    own_rules: rules::OWN,
    model: &traffic::FamilyTraffic,
    operands: |instruction, own| {
        dialect::operands(instruction, own).unwrap_or_else(|| instructions::operands(instruction))
    },
    port: None,
    is_impossible_read: instructions::is_impossible_read,
    status_mismatch: instructions::status_mismatch,
};

/// One controller, or the two of a 40x4.
#[derive(Clone, Debug)]
pub(crate) struct Chips(Vec<Hd44780>);

fn layout(geometry: &Geometry) -> CharacterLayout {
    match *geometry {
        Geometry::Character(layout) => layout,
        _ => CharacterLayout::usual(crate::module::Size {
            columns: 16,
            rows: 2,
        }),
    }
}

impl State for Chips {
    fn new(geometry: &Geometry, dialect: Dialect) -> Chips {
        let layout = layout(geometry);
        Chips(vec![
            Hd44780::new(layout.needs_two_lines(), dialect);
            layout.controllers()
        ])
    }

    #[inline]
    fn execute(&mut self, instruction: &Instruction) -> Outcome {
        match self.0.get_mut(instruction.first_chip()) {
            Some(chip) => chip.execute(instruction),
            None => Outcome::NOTHING,
        }
    }

    fn write_all_but_last(&mut self, run: &super::Run) {
        self.0[run.before.first_chip()].write_all_but_last(run);
    }

    fn power_on(&mut self, time: Time) {
        self.0.iter_mut().for_each(|chip| chip.power_on(time));
    }

    fn forget(&mut self) {
        self.0.iter_mut().for_each(Hd44780::forget);
    }

    fn pointer(&self, chip: usize) -> super::Target {
        self.0
            .get(chip)
            .map_or(super::Target::Unknown, |chip| chip.counter)
    }

    fn chips_on(&self) -> Vec<Option<bool>> {
        self.0
            .iter()
            .map(|chip| {
                if chip.modes.is_powered {
                    chip.on
                } else {
                    Some(false)
                }
            })
            .collect()
    }

    fn in_four_bit_mode(&self, chip: usize) -> bool {
        self.0[chip].eight_bit == Some(false)
    }

    fn assumptions(&self) -> Vec<&'static str> {
        self.0
            .iter()
            .map(Hd44780::assumptions)
            .max_by_key(Vec::len)
            .unwrap_or_default()
    }

    fn limitation(&self) -> Option<String> {
        let mode = self.0.iter().find_map(|chip| chip.modes.has_used)?;
        Some(format!(
            "The traffic uses {mode}, which is not replayed. What it affects is shown as unknown."
        ))
    }

    fn content(&self, geometry: &Geometry, rom: Rom) -> Content {
        Content::Text(picture::text(&self.0, &layout(geometry), rom))
    }

    fn panels(&self, geometry: &Geometry) -> Vec<StateSection> {
        picture::panels(&self.0, &layout(geometry))
    }

    fn written_at(&self, geometry: &Geometry, row: usize, column: usize) -> Option<Time> {
        let layout = layout(geometry);
        let chip = &self.0[layout.source(row, column).0];
        chip.ddram.written(chip.shown_at(&layout, row, column)?)
    }

    fn glyph_written_at(&self, chip: usize, address: usize) -> Option<Time> {
        self.0[chip].cgram.written(address)
    }
}
