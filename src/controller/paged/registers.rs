//! A chip's settings and its pointer. A register is `None` until the capture sets it.

use super::Model;
use crate::controller::Op;
use crate::module::Dialect;

const LONGEST_COMMAND: usize = 8;
const LOCK: u8 = 0xfd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Along the window, and then down.
    Horizontal,
    Vertical,
    /// Along one page.
    Page,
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
    pub mode: Option<Mode>,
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
    /// It takes nothing but the command that unlocks it.
    pub is_locked: bool,
    /// A bit for each page that stays still while the others scroll.
    pub still_pages: u16,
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
    /// It has been sent what only this relative takes, which is not replayed.
    pub relative: Option<&'static str>,
    pub assumes_origin: bool,
    /// A command that awaits its arguments.
    pending: ([u8; LONGEST_COMMAND], usize),
}

impl Registers {
    pub(super) fn of(dialect: Dialect) -> Registers {
        Registers {
            dialect,
            ..Registers::default()
        }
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
            supply: Some(M::SUPPLY.is_none()),
            ..Registers::of(self.dialect)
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
            return Op::Undefined;
        };
        self.pending = (bytes, (length + 1) % (command.arguments + 1));
        if self.pending.1 == 0 && (!self.is_locked || bytes[0] == LOCK) {
            (command.act)(self, &bytes);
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
        }
        if length == 0 {
            command.op
        } else {
            Op::Argument
        }
    }

    /// The page and column of a byte of data, after which the pointer moves on.
    pub(super) fn advance<M: Model>(&mut self) -> Option<(u8, u8)> {
        if self.has_started() && (self.page.is_none() || self.column().is_none()) {
            self.assumes_origin = true;
            (self.page, self.column) = (
                self.page.or(Some(0)),
                self.column.map(|half| half.or(Some(0))),
            );
        }
        let (page, column) = self.page.zip(self.column())?;
        let next =
            |at: u8, axis: usize, count: u8| match self.window[axis].unwrap_or((0, count - 1)) {
                (first, last) if at == last => (first, true),
                _ => (at.wrapping_add(1) % count, false),
            };
        let (along, down) = (next(column, 0, M::COLUMNS), next(page, 1, M::PAGES));
        // Only a driver that has left page mode sets a window.
        let usual = if self.window == [None; 2] {
            M::USUAL_MODE
        } else {
            Mode::Horizontal
        };
        let (next_page, next_column) = match self.mode.unwrap_or(usual) {
            Mode::Horizontal => (if along.1 { down.0 } else { page }, along.0),
            Mode::Vertical => (down.0, if down.1 { along.0 } else { column }),
            Mode::Page if M::WRAPS => (page, column.wrapping_add(1) % M::COLUMNS),
            Mode::Page => (
                page,
                column.saturating_add(u8::from(column != M::COLUMNS - 1)),
            ),
        };
        self.page = Some(next_page);
        self.set_column(next_column);
        Some((page, column))
    }
}
