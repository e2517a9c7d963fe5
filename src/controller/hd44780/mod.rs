//! The HD44780 and its compatibles.

mod chip;
mod instructions;
mod picture;
pub(super) mod reading;
mod receiver;
mod rules;
mod traffic;
mod wake_up;

use self::chip::Hd44780;
use super::family::{State, Traits};
use super::picture::{Content, Panel};
use super::{Instruction, Outcome};
use crate::Time;
use crate::line::Line;
use crate::module::{CharacterLayout, Geometry, Rom};

pub(super) use receiver::Receiver;
pub(super) use rules::Rules;

pub(super) static TRAITS: Traits = Traits {
    has_selects: false,
    pairs_nibbles: true,
    optional_lines: &[Line::E2, Line::Backlight],
    own_rules: rules::OWN,
    grammar: traffic::GRAMMAR,
    operands: instructions::operands,
    is_impossible_read: instructions::is_impossible_read,
    status_mismatch: instructions::status_mismatch,
};

/// One controller, or the two of a 40x4.
#[derive(Clone, Debug)]
pub(crate) struct Chips(Vec<Hd44780>);

fn layout(geometry: &Geometry) -> CharacterLayout {
    match *geometry {
        Geometry::Character(layout) => layout,
        Geometry::Graphic { .. } => CharacterLayout::usual(crate::module::Size {
            columns: 16,
            rows: 2,
        }),
    }
}

impl State for Chips {
    fn new(geometry: &Geometry) -> Chips {
        let layout = layout(geometry);
        Chips(vec![
            Hd44780::new(layout.needs_two_lines());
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

    fn forget(&mut self) {
        self.0.iter_mut().for_each(Hd44780::forget);
    }

    fn chips_on(&self) -> Vec<Option<bool>> {
        self.0.iter().map(|chip| chip.on).collect()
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

    fn content(&self, geometry: &Geometry, rom: Rom) -> Content {
        Content::Text(picture::text(&self.0, &layout(geometry), rom))
    }

    fn panels(&self, geometry: &Geometry) -> Vec<Panel> {
        picture::panels(&self.0, &layout(geometry))
    }

    fn written_at(&self, geometry: &Geometry, row: usize, column: usize) -> Option<Time> {
        let (chip, start, offset) = layout(geometry).source(row, column);
        self.0[chip]
            .ddram
            .written(self.0[chip].shown_at(start, offset)?)
    }

    fn glyph_written_at(&self, chip: usize, address: usize) -> Option<Time> {
        self.0[chip].cgram.written(address)
    }
}
