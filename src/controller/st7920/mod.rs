//! The ST7920: text and graphics on one glass. Its parallel interface is the HD44780's.

mod chip;
mod instructions;
mod picture;
mod rules;
mod traffic;

use super::family::Traits;
use super::hd44780;
use crate::Rule;
use crate::line::Line;
pub(super) use traffic::suits_its_rows;

pub(super) use chip::St7920 as Chips;
pub(super) use rules::Rules;

pub(super) type Receiver = hd44780::receiver::Receiver<instructions::InstructionDecoder>;

pub(super) static TRAITS: Traits = Traits {
    has_selects: false,
    pairs_nibbles: true,
    has_an_extended_set: true,
    takes_inverted_enable: true,
    optional_lines: &[Line::Rst, Line::Backlight],
    own_rules: &[
        Rule::NibbleSync,
        Rule::WriteInReset,
        Rule::DummyRead,
        Rule::OffScreen,
    ],
    model: &traffic::FamilyTraffic,
    operands: |instruction, _| instructions::operands(instruction),
    port: None,
    is_impossible_read: hd44780::instructions::is_impossible_read,
    status_mismatch: hd44780::instructions::status_mismatch,
};
