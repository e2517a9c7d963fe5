//! The SED1520: two chips side by side, each showing 61 of its 80 columns on 122x32 glass.

use super::Op;
use super::family::Traits;
use super::paged::{self, CommandRange, Model, Survey, common};
use crate::Rule;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::module::{DotLayout, Size};

#[derive(Clone, Debug)]
pub(crate) struct Sed1520;

pub(super) type Receiver = paged::Receiver<Sed1520>;
pub(super) type Chips = paged::Chips<Sed1520>;
pub(super) type Rules = paged::Rules<Sed1520>;
pub(super) static TRAITS: Traits = paged::traits::<Sed1520>();

const COMMANDS: &[CommandRange] = &[
    CommandRange::new(0x00..=0x4f, Op::SetY, &[]).doing(|chip, bytes| chip.set_column(bytes[0])),
    common::COLUMN_ORDER,
    CommandRange::new(
        0xa4..=0xa5,
        Op::Setting,
        &["static drive off", "static drive on"],
    )
    .doing(|chip, bytes| chip.look.all_lit = bytes[0] == 0xa5),
    CommandRange::new(0xa8..=0xa9, Op::Setting, &["duty 1/16", "duty 1/32"]),
    common::DISPLAY,
    CommandRange::new(0xb8..=0xbb, Op::SetPage, &[])
        .doing(|chip, bytes| chip.page = Some(bytes[0] & 3)),
    CommandRange::new(0xc0..=0xdf, Op::StartLine, &[])
        .doing(|chip, bytes| chip.look.start_line = Some(bytes[0] & 0x1f)),
    common::MODIFY,
    common::RESET,
    common::END_MODIFY,
];

impl Model for Sed1520 {
    const COLUMNS: u8 = 80;
    const PAGES: u8 = 4;
    const FIRST_PAGE: u8 = 3;
    const RESET_SELECTS_THE_BUS: bool = true;
    const INTERFACES: &[(Interface, LogOdds)] = &[(Interface::Parallel, -4.0)];
    const OWN_RULES: &[Rule] = &[Rule::WriteInReset];

    fn commands(_: bool) -> &'static [CommandRange] {
        COMMANDS
    }

    fn odds(code: u8) -> LogOdds {
        match code {
            0xa9 => 4.0,
            0x00 | 0xa0 | 0xa4 | 0xaf | 0xc0 | 0xe2 => 2.5,
            0xae | 0xb8..=0xbb | 0xee => 1.5,
            0x01..=0x3c | 0xa1 | 0xe0 => -0.3,
            0xa5 | 0xa8 | 0xc1..=0xdf => -2.0,
            _ => -4.0,
        }
    }

    fn glass(survey: &Survey, _: Option<Size>) -> DotLayout {
        // With the columns reversed, the 61 segments are the last of the 80.
        let is_reversed = survey
            .first
            .is_some_and(|first| first.columns_reversed == Some(true));
        DotLayout {
            first_column: if is_reversed { 19 } else { 0 },
            ..DotLayout::plain(
                Size {
                    columns: 122,
                    rows: 32,
                },
                2,
            )
        }
    }
}
