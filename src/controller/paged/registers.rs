//! A chip's settings and its pointer. A register is `None` until the capture sets it.

use super::{Model, PageEnd, Scroll};
use crate::controller::Op;
use crate::controller::picture::Setting;
use crate::module::Dialect;

const LONGEST_COMMAND: usize = 8;
const LOCK: u8 = 0xfd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AddressingMode {
    /// Along the window, and then down.
    Horizontal,
    Vertical,
    /// Along one page.
    Page,
}

impl AddressingMode {
    pub(super) fn name(self) -> &'static str {
        match self {
            AddressingMode::Horizontal => "horizontal",
            AddressingMode::Vertical => "vertical",
            AddressingMode::Page => "page",
        }
    }
}

/// What acts on the glass at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Look {
    pub on: Option<bool>,
    pub is_asleep: bool,
    pub start_line: Option<u8>,
    pub offset: u8,
    /// How many rows are driven.
    pub rows: Option<u8>,
    pub rows_reversed: Option<bool>,
    pub inverse: Option<bool>,
    pub all_lit: bool,
    pub is_scrolling: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Registers {
    pub look: Look,
    pub page: Option<u8>,
    /// The low and the high half of the column, which are set apart.
    pub column: [Option<u8>; 2],
    pub mode: Option<AddressingMode>,
    /// The first and last column, and page, of the window.
    pub window: [Option<(u8, u8)>; 2],
    pub columns_reversed: Option<bool>,
    /// Whether the panel gets its voltage.
    pub supply: Option<bool>,
    pub contrast: Option<u8>,
    pub alternate_rows: Option<bool>,
    /// The COM pins of the left and the right side are exchanged.
    pub sides_exchanged: bool,
    pub dialect: Dialect,
    /// The size of the RAM.
    pub columns: u16,
    pub pages: u8,
    pub page_end: PageEnd,
    /// The pointer has run off the end of its page, and no datasheet says where to.
    pub is_past_the_end: bool,
    /// The arguments of 0xD5 and 0xD9, which set an OLED's frame rate.
    pub clock: Option<u8>,
    pub precharge: Option<u8>,
    /// It takes nothing but the command that unlocks it.
    pub is_locked: bool,
    pub scroll: Option<Scroll>,
    /// The first row that scrolls upwards, and how many do.
    pub scroll_area: Option<(u8, u8)>,
    /// The command just taken has moved the RAM by a column.
    pub has_stepped: bool,
    pub is_extended: bool,
    /// Reads leave the pointer alone, and it returns to this column afterwards.
    pub modifying: Option<[Option<u8>; 2]>,
    /// How many settings have come that only a start-up makes.
    pub settings: u8,
    /// It has been sent a command that only this family has, or one of another family's.
    pub has_own_command: bool,
    pub has_foreign_command: bool,
    /// It has been sent a command that only this relative takes.
    pub relative: Option<Dialect>,
    pub assumes_origin: bool,
    pub guesses_frames: bool,
    /// The name and the value of a setting that was just completed, and that has no register here.
    pub other_setting: Option<(&'static str, u8)>,
    /// A command that awaits its arguments.
    pending: ([u8; LONGEST_COMMAND], usize),
}

impl Registers {
    pub(super) fn of<M: Model>(dialect: Dialect) -> Registers {
        let (columns, pages) = match dialect {
            Dialect::Ssd1305 => (132, 8),
            Dialect::Sh1107 => (128, 16),
            Dialect::Larger => (256, 16),
            _ => (M::COLUMNS.into(), M::PAGES),
        };
        Registers {
            dialect,
            columns,
            pages,
            page_end: M::PAGE_END,
            ..Registers::default()
        }
    }

    /// How these relatives scan their RAM is not modelled, so each page and column is shown where it is addressed.
    pub(crate) fn has_unknown_scan(&self) -> bool {
        matches!(self.dialect, Dialect::Sh1107 | Dialect::Larger)
    }

    /// The scroll that is running, if it is replayed.
    pub(super) fn scrolling(&self) -> Option<Scroll> {
        self.scroll
            .filter(|_| self.look.is_scrolling && self.dialect == Dialect::Plain)
    }

    /// A bit for each page that is scrolling.
    #[inline]
    pub(super) fn moving_pages(&self) -> u16 {
        if self.look.is_scrolling {
            self.scroll.map_or(u16::MAX, Scroll::moving_pages)
        } else {
            0
        }
    }

    /// The next byte is taken for the first of a whole frame.
    pub(super) fn guess_a_frame(&mut self) {
        (self.page, self.column, self.guesses_frames) = (Some(0), [Some(0); 2], true);
        self.mode = Some(AddressingMode::Horizontal);
    }

    /// Those that are known. A start-up leaves the ones that it does not set as they are after a reset.
    pub(super) fn settings(&self) -> impl Iterator<Item = Setting> + use<> {
        let (look, has_started) = (self.look, self.has_started());
        let either = |bit: Option<bool>, low: &str, high: &str| {
            bit.or(has_started.then_some(false))
                .map(|bit| if bit { high } else { low }.to_owned())
        };
        let number = |value: Option<u8>| value.map(|value| value.to_string());
        let all = [
            ("display", either(self.is_on(), "off", "on")),
            (
                "panel supply",
                self.supply.and(either(self.supply, "off", "on")),
            ),
            (
                "addressing mode",
                self.mode.map(|mode| mode.name().to_owned()),
            ),
            (
                "column order",
                either(self.columns_reversed, "normal", "reversed"),
            ),
            (
                "row order",
                either(look.rows_reversed, "normal", "reversed"),
            ),
            ("multiplex ratio", number(look.rows)),
            (
                "start line",
                number(look.start_line.or(has_started.then_some(0))),
            ),
            ("row offset", number(has_started.then_some(look.offset))),
            ("inverse", either(look.inverse, "off", "on")),
            (
                "all dots lit",
                either(look.all_lit.then_some(true), "off", "on"),
            ),
            (
                "scrolling",
                either(look.is_scrolling.then_some(true), "off", "on"),
            ),
            ("contrast", number(self.contrast)),
        ];
        all.into_iter().filter_map(|(name, value)| {
            Some(Setting {
                name,
                value: value?,
            })
        })
    }
    pub(super) fn reset<M: Model>(&mut self) {
        let look = Look {
            on: Some(false),
            start_line: Some(0),
            rows_reversed: Some(false),
            inverse: Some(false),
            ..Look::default()
        };
        *self = Registers {
            look,
            page: Some(M::FIRST_PAGE),
            column: [Some(0); 2],
            mode: Some(M::USUAL_MODE),
            columns_reversed: Some(false),
            supply: Some(M::SUPPLY.is_none_or(|supply| supply.is_on_after_reset)),
            ..Registers::of::<M>(self.dialect)
        };
        M::after_reset(self);
    }

    pub(crate) fn set_column(&mut self, column: u8) {
        self.column = [Some(column & 0x0f), Some(column >> 4)];
    }

    pub(crate) fn column(&self) -> Option<u8> {
        Some(self.column[0]? | self.column[1]? << 4)
    }

    pub(crate) fn has_started(&self) -> bool {
        self.settings >= 3
    }

    pub(crate) fn is_on(&self) -> Option<bool> {
        if self.look.is_asleep {
            Some(false)
        } else {
            self.look.on
        }
    }

    /// A byte whose bits are not all known may have been any command.
    pub(super) fn lose_track(&mut self) {
        (self.page, self.column, self.pending.1, self.settings) = (None, [None; 2], 0, 0);
    }

    /// Takes a command, or an argument of one.
    pub(super) fn command<M: Model>(&mut self, byte: u8) -> Op {
        let (mut bytes, length) = self.pending;
        bytes[length] = byte;
        let Some(command) = M::commands(self.is_extended)
            .iter()
            .find(|command| command.holds(bytes[0]) && command.is_known_to(self.dialect))
        else {
            // Nothing is known of an unknown relative's other commands.
            return if self.dialect == Dialect::Larger {
                Op::Setting
            } else {
                Op::Undefined
            };
        };
        self.pending = (bytes, (length + 1) % (command.arguments + 1));
        if self.pending.1 == 0 && (!self.is_locked || bytes[0] == LOCK) {
            (command.act)(self, &bytes);
            self.is_past_the_end &= !command.op.sets_an_address() || command.op == Op::SetPage;
            self.other_setting = command.setting(&bytes);
            let is_a_setting = matches!(
                command.op,
                Op::Setting | Op::Bias | Op::Power | Op::Direction | Op::Contrast
            );
            self.settings = self.settings.saturating_add(is_a_setting.into());
        }
        if command.op == Op::SoftwareReset {
            // It leaves the display and the panel's supply as they are.
            (
                self.page,
                self.column,
                self.look.start_line,
                self.look.rows_reversed,
            ) = (Some(M::FIRST_PAGE), [Some(0); 2], Some(0), Some(false));
            self.modifying = None;
        }
        if length == 0 {
            command.op
        } else {
            Op::Argument
        }
    }

    /// The page and column of a byte of data, after which the pointer moves on.
    #[inline]
    pub(super) fn advance<M: Model>(&mut self) -> Option<(u8, u8)> {
        if self.has_started() && (self.page.is_none() || self.column().is_none()) {
            self.assumes_origin = true;
            (self.page, self.column) = (
                self.page.or(Some(0)),
                self.column.map(|half| half.or(Some(0))),
            );
        }
        let (page, column) = self.page.zip(self.column())?;
        let last_column = (self.columns - 1) as u8;
        let after = |at: u8, last: u8| if at >= last { 0 } else { at + 1 };
        let next = |at: u8, axis: usize, end: u8| match self.window[axis].unwrap_or((0, end)) {
            (first, last) if at == last => (first, true),
            _ => (after(at, end), false),
        };
        let (along, down) = (next(column, 0, last_column), next(page, 1, self.pages - 1));
        // Only a driver that has left page mode sets a window.
        let usual = if self.window == [None; 2] {
            M::USUAL_MODE
        } else {
            AddressingMode::Horizontal
        };
        let (next_page, next_column) = match self.mode.unwrap_or(usual) {
            AddressingMode::Horizontal => (if along.1 { down.0 } else { page }, along.0),
            AddressingMode::Vertical => (down.0, if down.1 { along.0 } else { column }),
            AddressingMode::Page if self.page_end == PageEnd::Stays => {
                (page, column.saturating_add(u8::from(column != last_column)))
            }
            AddressingMode::Page => {
                self.is_past_the_end |= column >= last_column && self.page_end == PageEnd::Unknown;
                (page, after(column, last_column))
            }
        };
        self.page = Some(next_page);
        self.set_column(next_column);
        Some((page, column))
    }
}
