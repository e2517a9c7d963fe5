//! The SH1106: an OLED controller with most of the SSD1306's commands, 132 columns and page mode only.

use super::Op;
use super::family::Traits;
use super::paged::{self, AddressingMode, CommandRange, Model, PageEnd, Supply, Survey, common};
use crate::finding::{Finding, Log};
use crate::link::Interface;
use crate::model::LogOdds;
use crate::module::{Dialect, DotLayout, Size};
use crate::{Module, Rule, Severity};

#[derive(Clone, Debug)]
pub(crate) struct Sh1106;

pub(super) type Receiver = paged::Receiver<Sh1106>;
pub(super) type Chips = paged::Chips<Sh1106>;
pub(super) type Rules = paged::Rules<Sh1106>;
pub(super) static TRAITS: Traits = paged::traits::<Sh1106>();

/// Working drivers send some of these. Their arguments then act as commands.
const OF_AN_SSD1306: &[&str] = &["an SSD1306's command"];

const COMMANDS: &[CommandRange] = &[
    common::COLUMN_LOW,
    common::COLUMN_HIGH,
    CommandRange::new(0x20..=0x21, Op::AddressingMode, &["page", "vertical"])
        .only_on(Dialect::Sh1107)
        .doing(|chip, bytes| {
            chip.mode = Some(if bytes[0] == 0x21 {
                AddressingMode::Vertical
            } else {
                AddressingMode::Page
            })
        }),
    CommandRange::new(0x21..=0x22, Op::NoOperation, OF_AN_SSD1306)
        .doing(|chip, _| chip.has_foreign_command = true),
    CommandRange::new(0x20..=0x2f, Op::NoOperation, OF_AN_SSD1306),
    CommandRange::new(0x30..=0x33, Op::Setting, &["pump voltage"]),
    common::START_LINE,
    common::CONTRAST,
    CommandRange::new(0x8d..=0x8d, Op::NoOperation, OF_AN_SSD1306),
    common::COLUMN_ORDER,
    common::ALL_LIT,
    common::INVERSE,
    common::ROWS,
    CommandRange::new(0xad..=0xad, Op::Power, &["converter"])
        .taking(1)
        .doing(|chip, bytes| {
            if bytes[1] & 0xfe == 0x8a {
                (chip.has_own_command, chip.supply) = (true, Some(bytes[1] == 0x8b));
            }
        }),
    common::DISPLAY,
    common::PAGE,
    common::SIXTEEN_PAGES.only_on(Dialect::Sh1107),
    common::SIXTEEN_PAGES.only_on(Dialect::Larger),
    common::MISSING_PAGE,
    common::START_LINE_OF_AN_SH1107,
    common::ROWS_IN_ORDER,
    common::ROWS_REVERSED,
    common::OFFSET,
    common::CLOCK,
    common::OLED_DRIVE,
    common::MODIFY,
    common::END_MODIFY,
    common::NOTHING,
];

impl Model for Sh1106 {
    const COLUMNS: u8 = 132;
    const PAGES: u8 = 8;
    const INTERFACES: &[(Interface, LogOdds)] = &[
        (Interface::I2c, -1.0),
        (Interface::Spi, -1.0),
        (Interface::Parallel, -6.0),
    ];
    const PAGE_END: PageEnd = PageEnd::Unknown;
    const SUPPLY: Option<Supply> = Some(Supply {
        name: "DC-DC converter",
        advice: "Send 0xAD 0x8B before display-on.",
        is_on_after_reset: true,
    });
    const OWN_RULES: &[Rule] = &[
        Rule::WriteInReset,
        Rule::WrongDriver,
        Rule::NoPanelSupply,
        Rule::ComPins,
        Rule::AllLit,
        Rule::FrameOverrun,
        Rule::Flicker,
    ];

    fn commands(_: bool) -> &'static [CommandRange] {
        COMMANDS
    }

    fn odds(code: u8) -> LogOdds {
        match code {
            0xa8 | 0xad | 0xd3 | 0xd5 | 0xd9..=0xdb => 3.0,
            0x02 | 0x10 | 0x40 | 0x81 | 0xa1 | 0xa4 | 0xa6 | 0xae | 0xaf | 0xc8 => 2.0,
            0x00 | 0x30..=0x33 | 0xa0 | 0xb0..=0xb7 | 0xc0 => 1.0,
            0x01..=0x18 | 0x20 | 0x2e | 0x8d | 0xa5 | 0xa7 | 0xe0 | 0xe3 | 0xee => -0.5,
            0x41..=0x7f => -2.0,
            _ => -4.0,
        }
    }

    /// Its start-up is often an SSD1306's, byte for byte.
    fn signs(survey: &Survey) -> LogOdds {
        match survey.span {
            Some((_, 128..)) if survey.sweeps_from(2) => 25.0,
            Some((2, 129)) => 25.0,
            // A driver may clear all 132 columns, and draw in the middle ones.
            Some((0, 131))
                if survey.longest_run <= 132 && matches!(survey.lit_span, Some((2.., ..=129))) =>
            {
                25.0
            }
            Some((0, 127)) if survey.sweeps_from(0) => -10.0,
            _ if survey.last.has_own_command => 10.0,
            _ => -6.0,
        }
    }

    fn relative(survey: &Survey) -> Option<Dialect> {
        survey.relative()
    }

    fn status(registers: &paged::Registers) -> u8 {
        u8::from(registers.is_on() != Some(true)) << 6
    }

    fn after_reset(registers: &mut paged::Registers) {
        registers.look.rows = Some(64);
    }

    fn glass(survey: &Survey, size: Option<Size>) -> DotLayout {
        let rows = survey
            .first
            .unwrap_or(survey.last)
            .look
            .rows
            .filter(|&rows| rows == 32)
            .map_or(64, usize::from);
        let size = size.unwrap_or(Size { columns: 128, rows });
        DotLayout {
            // From column 0, it is more likely that the driver is an SSD1306's.
            first_column: survey
                .start_of(size.columns)
                .filter(|&first| first > 0)
                .unwrap_or((132usize.saturating_sub(size.columns) / 2) as u8),
            columns_reversed: true,
            rows_reversed: true,
            ..DotLayout::plain(size, 1)
        }
    }

    fn judge(survey: &Survey, module: &Module, layout: &DotLayout, log: &mut Log) {
        paged::com_pins(survey, module, layout, log);
        let Some(time) = survey.first_content else {
            return;
        };
        let first = layout.first_column;
        let (severity, effect) = match survey.span {
            _ if survey.longest_run >= 2 * 128 || survey.last.has_foreign_command && survey.pages.is_power_of_two() => {
                (Severity::Error, "It expects the pointer to move on to the next page, which an SH1106's never does, so the whole picture goes to one page.".to_owned())
            }
            Some((0, 127)) if first > 0 && survey.sweeps_from(0) => (
                Severity::Warning,
                format!("It writes columns 0 to 127, and this glass shows them from column {first} on: the picture moves left, and the last {first} columns keep their noise."),
            ),
            _ => return,
        };
        log.lasting(
            Finding::new(
                Rule::WrongDriver,
                time,
                format!("The driver is for an SSD1306. {effect}"),
            )
            .at_most(severity),
        );
    }
}
