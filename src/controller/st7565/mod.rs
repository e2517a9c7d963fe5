//! The ST7565, the ST7567 and the UC1701: LCDs of up to 132x64 dots, with a row of icons that is not shown here.

use super::Op;
use super::family::Traits;
use super::paged::{self, AddressingMode, CommandRange, Model, PageEnd, Supply, Survey, common};
use crate::Rule;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::module::{Dialect, DotLayout, Size};

#[derive(Clone, Debug)]
pub(crate) struct St7565;

pub(super) type Receiver = paged::Receiver<St7565>;
pub(super) type Chips = paged::Chips<St7565>;
pub(super) type Rules = paged::Rules<St7565>;
pub(super) static TRAITS: Traits = paged::traits::<St7565>();

const COMMANDS: &[CommandRange] = &[
    common::COLUMN_LOW,
    common::COLUMN_HIGH,
    CommandRange::new(0x20..=0x27, Op::Setting, &["resistor ratio"]),
    CommandRange::new(
        0x28..=0x2f,
        Op::Power,
        &[
            "all off",
            "follower",
            "regulator",
            "regulator, follower",
            "booster",
            "booster, follower",
            "booster, regulator",
            "booster, regulator, follower",
        ],
    )
    .doing(|chip, bytes| chip.supply = Some(bytes[0] == 0x2f)),
    common::START_LINE,
    common::CONTRAST,
    common::COLUMN_ORDER,
    CommandRange::new(0xa2..=0xa3, Op::Bias, &["1/9", "1/7"]),
    common::ALL_LIT,
    common::INVERSE,
    CommandRange::new(0xac..=0xac, Op::Setting, &["indicator off"]),
    CommandRange::new(0xad..=0xad, Op::Setting, &["indicator on"]).taking(1),
    common::DISPLAY,
    CommandRange::new(0xb0..=0xb8, Op::SetPage, &[])
        .doing(|chip, bytes| chip.page = Some(bytes[0] & 0x0f)),
    common::SIXTEEN_PAGES.only_on(Dialect::Larger),
    common::MISSING_PAGE,
    common::ROWS_IN_ORDER,
    common::ROWS_REVERSED,
    common::MODIFY,
    common::RESET,
    common::NOTHING,
    common::END_MODIFY,
    CommandRange::new(0xf8..=0xf8, Op::Setting, &["booster ratio"]).taking(1),
    CommandRange::new(0xfa..=0xfa, Op::Setting, &["temperature and wrapping"])
        .taking(1)
        .doing(|chip, bytes| {
            // On a UC1701, bit 1 wraps the column, and bit 0 then moves on to the next page.
            chip.page_end = if bytes[1] & 2 == 0 {
                PageEnd::Stays
            } else {
                PageEnd::Wraps
            };
            (chip.mode, chip.window[1]) = if bytes[1] & 3 == 3 {
                (Some(AddressingMode::Horizontal), Some((0, 7)))
            } else {
                (Some(AddressingMode::Page), None)
            };
        }),
];

impl Model for St7565 {
    const COLUMNS: u8 = 132;
    const PAGES: u8 = 9;
    const INTERFACES: &[(Interface, LogOdds)] = &[
        (Interface::Spi, -1.0),
        // Only the ST7567 has this port.
        (Interface::I2c, -6.0),
        (Interface::Parallel, -4.0),
    ];
    const SUPPLY: Option<Supply> = Some(Supply {
        name: "booster, with the regulator and the follower,",
        advice: "Send 0x2F in the start-up, or 0x2C, 0x2E and 0x2F with a wait after each.",
        is_on_after_reset: false,
    });
    const HAS_A_USUAL_WAY_UP: bool = false;
    const OWN_RULES: &[Rule] = &[
        Rule::WriteInReset,
        Rule::NoPanelSupply,
        Rule::AllLit,
        Rule::Flicker,
        Rule::WrongDriver,
    ];

    fn commands(_: bool) -> &'static [CommandRange] {
        COMMANDS
    }

    fn odds(code: u8) -> LogOdds {
        match code {
            0x2f | 0xa2 | 0xa3 | 0xe2 | 0xf8 => 3.0,
            0x00 | 0x10 | 0x40 | 0x81 | 0xa0 | 0xa1 | 0xa4 | 0xa6 | 0xae | 0xaf | 0xc0 | 0xc8 => {
                2.0
            }
            0x23..=0x27 | 0x2c | 0x2e | 0xa5 | 0xac | 0xb0..=0xb7 | 0xfa => 1.0,
            0x01..=0x18 | 0x20..=0x22 | 0x28 | 0x60 | 0xa7 | 0xad | 0xb8 | 0xe0 | 0xe3 | 0xee => {
                -0.5
            }
            0x29..=0x2d | 0x41..=0x7f => -2.0,
            _ => -4.0,
        }
    }

    fn signs(survey: &Survey) -> LogOdds {
        if survey.sweeps_from(4) || survey.sweeps_from(1) {
            10.0
        } else {
            0.0
        }
    }

    fn relative(survey: &Survey) -> Option<Dialect> {
        survey.relative()
    }

    fn glass(survey: &Survey, size: Option<Size>) -> DotLayout {
        let rows = if survey.pages == 0x0f && survey.longest_run >= 100 {
            32
        } else {
            64
        };
        let (first_column, columns) = match survey.span {
            // Many drivers clear all 132 columns, so only lit dots show wide glass.
            Some((0, 131))
                if rows == 32
                    || survey
                        .lit_span
                        .is_some_and(|(first, last)| last - first >= 128) =>
            {
                (0, 132)
            }
            Some((first @ (0 | 30), last)) if last.checked_sub(first) == Some(101) => (first, 102),
            _ => (
                (1..5)
                    .find(|&column| survey.sweeps_from(column.into()))
                    .unwrap_or(0),
                128,
            ),
        };
        let rows = if columns == 132 && survey.pages == 0x3f {
            48
        } else {
            rows
        };
        let size = size.unwrap_or(Size { columns, rows });
        let top_line = survey
            .first
            .and_then(|first| first.look.start_line)
            .unwrap_or(0);
        DotLayout {
            first_column: first_column.min(132usize.saturating_sub(size.columns) as u8),
            rows_reversed: true,
            top_line,
            ..DotLayout::plain(size, 1)
        }
    }
}
