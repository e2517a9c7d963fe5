//! The SSD1306 and its relatives, the SSD1305, SSD1309 and SSD1315: OLEDs of up to 132x64 dots.

use super::Op;
use super::family::Traits;
use super::paged::{
    self, AddressingMode, CommandRange, Model, PageEnd, Registers, Scroll, Supply, Survey, common,
};
use crate::finding::{Finding, Log};
use crate::link::Interface;
use crate::model::LogOdds;
use crate::module::{Dialect, DotLayout, Size};
use crate::{Module, Rule, Severity};

#[derive(Clone, Debug)]
pub(crate) struct Ssd1306;

pub(super) type Receiver = paged::Receiver<Ssd1306>;
pub(super) type Chips = paged::Chips<Ssd1306>;
pub(super) type Rules = paged::Rules<Ssd1306>;
pub(super) static TRAITS: Traits = paged::traits::<Ssd1306>();

const SCROLL: CommandRange = CommandRange::new(0x26..=0x27, Op::Scroll, &["right", "left"])
    .doing(|chip, bytes| chip.scroll = Some(Scroll::of(bytes)));
const SCROLL_UP: CommandRange =
    CommandRange::new(0x29..=0x2a, Op::Scroll, &["up and right", "up and left"])
        .doing(|chip, bytes| chip.scroll = Some(Scroll::of(bytes)));
const SCROLL_ONCE: CommandRange = CommandRange::new(
    0x2c..=0x2d,
    Op::Scroll,
    &["one column right", "one column left"],
)
.doing(|chip, _| chip.has_stepped = true);
const fn of_an_ssd1305(code: u8, words: &'static [&'static str], arguments: usize) -> CommandRange {
    CommandRange::new(code..=code, Op::Setting, words)
        .taking(arguments)
        .doing(|chip, _| chip.relative = Some(Dialect::Ssd1305))
}

/// The bits of a column's number that the chip keeps.
fn column_mask(chip: &Registers) -> u8 {
    if chip.columns > 128 { 0xff } else { 0x7f }
}

const COMMANDS: &[CommandRange] = &[
    common::COLUMN_LOW,
    common::COLUMN_HIGH
        .doing(|chip, bytes| chip.column[1] = Some(bytes[0] & column_mask(chip) >> 4)),
    CommandRange::new(0x20..=0x20, Op::AddressingMode, &[""])
        .taking(1)
        .doing(|chip, bytes| {
            chip.mode = [
                AddressingMode::Horizontal,
                AddressingMode::Vertical,
                AddressingMode::Page,
            ]
            .get(usize::from(bytes[1] & 3))
            .copied()
            .or(chip.mode);
        }),
    CommandRange::new(0x21..=0x21, Op::SetWindow, &["columns"])
        .taking(2)
        .doing(|chip, bytes| {
            let mask = column_mask(chip);
            chip.window[0] = Some((bytes[1] & mask, bytes[2] & mask));
            chip.set_column(bytes[1] & mask);
            if bytes[1..3] == [4, 131] {
                chip.relative = Some(Dialect::Ssd1305);
            }
        }),
    CommandRange::new(0x22..=0x22, Op::SetWindow, &["pages"])
        .taking(2)
        .doing(|chip, bytes| {
            let (first, last) = (bytes[1] % chip.pages, bytes[2] % chip.pages);
            (chip.window[1], chip.page) = (Some((first, last)), Some(first));
        }),
    CommandRange::new(0x23..=0x23, Op::Setting, &["fade or blink"]).taking(1),
    SCROLL.taking(7).only_on(Dialect::Ssd1309),
    SCROLL.taking(4).only_on(Dialect::Ssd1305),
    SCROLL.taking(6),
    SCROLL_UP.taking(7).only_on(Dialect::Ssd1309),
    SCROLL_UP.taking(7).only_on(Dialect::Ssd1315),
    SCROLL_UP.taking(5),
    SCROLL_ONCE.taking(7).only_on(Dialect::Ssd1309),
    SCROLL_ONCE.taking(6).only_on(Dialect::Ssd1315),
    of_an_ssd1305(0x82, &["brightness"], 1),
    of_an_ssd1305(0x91, &["pulse widths"], 4),
    of_an_ssd1305(0xd8, &["area colour"], 1),
    CommandRange::new(0x2e..=0x2f, Op::Scroll, &["stop", "start"])
        .doing(|chip, bytes| chip.look.is_scrolling = bytes[0] == 0x2f),
    common::START_LINE,
    common::CONTRAST,
    CommandRange::new(0x8d..=0x8d, Op::Power, &["charge pump"])
        .taking(1)
        .doing(|chip, bytes| chip.supply = Some(bytes[1] & 0x04 != 0)),
    common::COLUMN_ORDER,
    CommandRange::new(0xa2..=0xa2, Op::Setting, &["an SSD1317's start line"])
        .taking(1)
        .only_on(Dialect::Larger),
    CommandRange::new(0xa3..=0xa3, Op::Scroll, &["area"])
        .taking(2)
        .doing(|chip, bytes| chip.scroll_area = Some((bytes[1] & 0x3f, bytes[2] & 0x7f))),
    common::ALL_LIT,
    common::INVERSE,
    common::ROWS,
    CommandRange::new(0xad..=0xad, Op::Setting, &["reference current"])
        .taking(1)
        // On an SH1106, this switches the converter on.
        .doing(|chip, bytes| chip.supply = (bytes[1] == 0x8b).then_some(true).or(chip.supply)),
    common::DISPLAY,
    common::PAGE,
    common::SIXTEEN_PAGES.only_on(Dialect::Larger),
    common::MISSING_PAGE,
    common::START_LINE_OF_AN_SH1107,
    common::ROWS_IN_ORDER,
    common::ROWS_REVERSED,
    common::OFFSET,
    common::CLOCK,
    CommandRange::new(0xd6..=0xd6, Op::Setting, &["zoom"]).taking(1),
    common::OLED_DRIVE,
    common::NOTHING,
    // Only the SSD1309 has this, and it has no pump to switch on.
    CommandRange::new(0xfd..=0xfd, Op::Setting, &["command lock"])
        .taking(1)
        .doing(|chip, bytes| {
            (chip.supply, chip.is_locked) = (
                Some(true),
                bytes[1] == 0x16 && chip.dialect == Dialect::Ssd1309,
            )
        }),
];

impl Model for Ssd1306 {
    const COLUMNS: u8 = 128;
    const PAGES: u8 = 8;
    const INTERFACES: &[(Interface, LogOdds)] = &[
        (Interface::I2c, 0.0),
        (Interface::Spi, 0.0),
        (Interface::Parallel, -5.0),
    ];
    const PAGE_END: PageEnd = PageEnd::Wraps;
    const SUPPLY: Option<Supply> = Some(Supply {
        name: "charge pump",
        is_on_after_reset: false,
        advice: "Send 0x8D 0x14 before display-on. With Adafruit's library, begin with SSD1306_SWITCHCAPVCC. An SSD1309 has no pump and needs none: if that is the chip, give --module ssd1309.",
    });
    const OWN_RULES: &[Rule] = &[
        Rule::WriteInReset,
        Rule::NoPanelSupply,
        Rule::ComPins,
        Rule::WrongDriver,
        Rule::AllLit,
        Rule::FrameOverrun,
        Rule::WriteWhileScrolling,
        Rule::AddressNotSet,
        Rule::Flicker,
    ];

    fn commands(_: bool) -> &'static [CommandRange] {
        COMMANDS
    }

    fn odds(code: u8) -> LogOdds {
        match code {
            0x8d | 0xa8 | 0xd3 | 0xd5 | 0xd9..=0xdb | 0x20..=0x22 => 3.0,
            0x00 | 0x10 | 0x40 | 0x81 | 0xa1 | 0xa4 | 0xa6 | 0xae | 0xaf | 0xc8 => 2.0,
            0x2e | 0xa0 | 0xad | 0xb0..=0xb7 | 0xc0 | 0xfd => 1.0,
            0x01..=0x17 | 0x23 | 0x26 | 0x27 | 0x29 | 0x2a | 0x2f | 0xa3 | 0xa5 | 0xa7 | 0xe3 => {
                -0.5
            }
            0x41..=0x7f | 0xd6 => -2.0,
            _ => -4.0,
        }
    }

    fn relative(survey: &Survey) -> Option<Dialect> {
        // Most SSD1305 glass begins at column 4, where a page of 128 bytes would not fit an SSD1306.
        let begins_at_4 = survey.sweeps_from(4) && survey.longest_run >= 128;
        match survey.relative() {
            Some(Dialect::Sh1107) => Some(Dialect::Larger),
            named => named.or(begins_at_4.then_some(Dialect::Ssd1305)),
        }
    }

    fn status(registers: &Registers) -> u8 {
        u8::from(registers.is_on() != Some(true)) << 6
    }

    fn after_reset(registers: &mut Registers) {
        (registers.look.rows, registers.alternate_rows) = (Some(64), Some(true));
    }

    fn glass(survey: &Survey, size: Option<Size>) -> DotLayout {
        let rows = survey
            .first
            .unwrap_or(survey.last)
            .look
            .rows
            .filter(|rows| [16, 32, 40, 48].contains(rows));
        // In mid-run, what is drawn shows the glass.
        let drawn = match (survey.pages, survey.span) {
            // An SSD1305 with 32 rows drives all 64 of its pins.
            (0x0f | 0xf0, _) if survey.last.dialect == Dialect::Ssd1305 => Some(32),
            _ if survey.last.has_started() => None,
            (0x0f, _) if survey.longest_run >= 128 => Some(32),
            (0x3f, Some((32, 95))) => Some(48),
            (0x1f, Some((28, 99))) => Some(40),
            (0x03, Some((0, 95))) => Some(16),
            _ => None,
        };
        let rows = rows.or(drawn).map_or(64, usize::from);
        let columns = match (survey.span, rows) {
            (Some((32.., ..96)), 32 | 48) => 64,
            (Some((28.., ..100)), 40) => 72,
            (Some((_, ..96)), 16) => 96,
            _ => 128,
        };
        let size = size.unwrap_or(Size { columns, rows });
        let first_column = if size.columns < 96 {
            (128 - size.columns) / 2
        } else {
            0
        };
        DotLayout {
            first_column: survey.start_of(size.columns).unwrap_or(first_column as u8),
            columns_reversed: true,
            rows_reversed: true,
            ..DotLayout::plain(size, 1)
        }
    }

    fn judge(survey: &Survey, module: &Module, layout: &DotLayout, log: &mut Log) {
        paged::com_pins(survey, module, layout, log);
        let is_for_an_sh1106 =
            survey.sweeps_from(2) && survey.longest_run == 128 && layout.first_column == 0;
        if let Some(time) = survey.first_content.filter(|_| is_for_an_sh1106) {
            let message = "The driver is for an SH1106. It writes 128 bytes from column 2, so the picture moves right, and its last two columns wrap around to the left edge.";
            log.lasting(
                Finding::new(Rule::WrongDriver, time, message.into())
                    .at_most(Severity::Warning)
                    .advising("Use an SSD1306 driver, which starts at column 0."),
            );
        }
    }
}
