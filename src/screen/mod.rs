//! Controller state and geometry to cells and dots.

mod cells;
mod cursor;
pub(crate) mod deadlines;
pub(crate) mod file;
mod mosaic;
mod raster;
mod region;
mod rom;
mod settle;
mod settled;
pub(crate) mod update;
mod wide;

use std::ops::Range;

use self::rom::TALLEST_CELL;
use crate::Time;
use crate::controller::picture::{Content, DotColumn, WideText};
use crate::controller::{BLANK, Byte, Display, Instruction};
use crate::module::{Geometry, Rom, Size};

pub(crate) use crate::controller::picture::Text;

pub(crate) use cells::Cells;
pub(crate) use mosaic::Mosaic;
pub(crate) use raster::{Dot, Raster};
pub(crate) use region::{NamedRegion, Region};
pub(crate) use rom::{UNKNOWN_CELL, narrow};
pub(crate) use settle::{Settling, Viewer};
pub(crate) use settled::Settled;

/// What lies under the glass at one moment, whether the display is on or off.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Screen {
    pub(crate) time: Time,
    pub(crate) size: Size,
    pub(crate) chips_on: Vec<Option<bool>>,
    pub(crate) backlight: Option<bool>,
    /// As the controller has it, whichever way up the glass is.
    pub(crate) content: Content,
    pub(crate) is_upside_down: bool,
}

/// Prints as an entry of a screens file, with `~` for what is unknown. It has no time, so it suits a snapshot.
impl std::fmt::Display for Screen {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", file::Pattern::of(self))?;
        match cursor::CursorState::of(self) {
            cursor::CursorState::Off => Ok(()),
            cursor => writeln!(f, "{cursor}"),
        }
    }
}

/// The same picture, after its time.
impl std::fmt::Debug for Screen {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "at {}:\n{self}", self.time)
    }
}

/// Rows of five dots, the left one in bit 4.
pub(crate) type Glyph = Vec<Byte>;

pub(crate) fn glyph_row(row: Byte, unknown: char) -> String {
    (0..5)
        .rev()
        .map(|bit| {
            row.bit(bit)
                .map_or(unknown, |dark| if dark { '#' } else { '.' })
        })
        .collect()
}

impl Text {
    pub(crate) fn cell_height(&self) -> usize {
        if self.tall_font { TALLEST_CELL } else { 8 }
    }

    pub(crate) fn controller_of(&self, cell: usize) -> usize {
        cell * self.cgram.len() / self.codes.len()
    }

    /// Where in CGRAM the glyph of a custom code begins.
    pub(crate) fn glyph_address(&self, code: u8) -> Option<usize> {
        (code < 0x10).then_some(usize::from(code & if self.tall_font { 6 } else { 7 }) * 8)
    }

    pub(crate) fn glyph(&self, controller: usize, code: u8) -> Glyph {
        let five_dots = |row: &Byte| Byte {
            value: row.value & 0x1f,
            unknown: row.unknown & 0x1f,
        };
        match self.glyph_address(code) {
            Some(first) => self.cgram[controller][first..first + self.cell_height()]
                .iter()
                .map(five_dots)
                .collect(),
            None if self.rom.character(code) == Rom::UNCONFIRMED => {
                vec![five_dots(&Byte::UNKNOWN); self.cell_height()]
            }
            None => self.rom.dots(code)[..self.cell_height()]
                .iter()
                .copied()
                .map(Byte::known)
                .collect(),
        }
    }

    /// The custom glyphs that are on the screen, by controller and code.
    pub(crate) fn custom_codes(&self) -> Vec<(usize, u8)> {
        let custom = self.codes.iter().enumerate().filter_map(|(cell, code)| {
            Some((
                self.controller_of(cell),
                code.filter(|&code| code < 0x10)? & 7,
            ))
        });
        custom
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }
}

impl DotColumn {
    pub(crate) fn dot(self, row: usize) -> Option<bool> {
        (self.unknown >> row & 1 == 0).then_some(self.dark >> row & 1 == 1)
    }
}

impl Screen {
    pub(crate) fn of(display: &Display, geometry: &Geometry, rom: Rom) -> Screen {
        let content = display.chips.content(geometry, rom);
        Screen {
            time: display.time,
            size: geometry.size(),
            chips_on: display.chips.chips_on(),
            backlight: display.backlight,
            is_upside_down: display.is_upside_down,
            content,
        }
    }

    /// The time of the last instruction that it includes.
    pub fn time(&self) -> Time {
        self.time
    }

    /// Whether the whole display is on; `None` where the capture does not say.
    pub fn display_on(&self) -> Option<bool> {
        if self.chips_on.contains(&Some(false)) {
            Some(false)
        } else {
            self.chips_on.iter().all(Option::is_some).then_some(true)
        }
    }

    /// A string for each row. On a character module a cell is one Unicode character, with `₀` to `₇` for
    /// custom glyphs and `░` for unknown. On a module with only dots, a dot is `#`, `.` or `?`. An
    /// ST7920 gives its rows of text, in which a Chinese character stands for two cells.
    pub fn rows(&self) -> Vec<String> {
        self.text_layer()
            .map_or_else(|| self.grid(), WideText::rows)
    }

    /// The dots of a graphic module, as `#`, `.` or `?`; `None` for a character module.
    pub fn pixels(&self) -> Option<Vec<String>> {
        self.text().is_none().then(|| self.grid())
    }

    /// As many rows and columns as its size has.
    pub(crate) fn grid(&self) -> Vec<String> {
        (0..self.size.rows)
            .map(|row| {
                (0..self.size.columns)
                    .map(|column| self.symbol(row, column).unwrap_or(self.unknown_symbol()))
                    .collect()
            })
            .collect()
    }

    pub(crate) fn text_layer(&self) -> Option<&WideText> {
        if let Content::Layered(text, _) = &self.content {
            Some(text)
        } else {
            None
        }
    }

    /// The size of what [`rows`](Screen::rows) gives, in cells or dots.
    pub(crate) fn size_of_rows(&self) -> Size {
        self.text_layer()
            .map_or(self.size, |_| WideText::size_over(self.size))
    }

    /// One of those rows, within a region. It is empty where the display is off.
    pub(crate) fn text_in(&self, row: usize, region: &Region) -> String {
        let layer = self.text_layer().map(WideText::symbols);
        let symbol = |column: usize| {
            layer.as_ref().map_or_else(
                || self.symbol(row, column),
                |layer| layer[row * self.size_of_rows().columns + column],
            )
        };
        let shown = region
            .columns
            .clone()
            .filter(|&column| !self.is_off_at(row, column));
        shown
            .map(|column| symbol(column).unwrap_or(self.unknown_symbol()))
            .filter(|&symbol| symbol != wide::FILLER)
            .collect()
    }

    pub(crate) fn has_text(&self) -> bool {
        !matches!(self.content, Content::Dots(_))
    }

    pub(crate) fn has_dark_dots(&self) -> bool {
        matches!(&self.content, Content::Dots(columns) | Content::Layered(_, columns) if columns.iter().any(|column| column.dark != 0))
    }

    /// The character codes, row by row, with `None` for unknown; `None` for a module with only dots.
    pub fn codes(&self) -> Option<Vec<Vec<Option<u8>>>> {
        let (codes, columns) = match &self.content {
            Content::Text(text) => (&text.codes, self.size.columns),
            Content::Layered(text, _) => (&text.codes, text.columns),
            Content::Dots(_) => return None,
        };
        Some(codes.chunks(columns).map(<[_]>::to_vec).collect())
    }

    /// Small enough to quote: one column for each cell, or Braille for dots.
    pub(crate) fn sketch(&self) -> Vec<String> {
        match self.text() {
            Some(_) => self
                .rows()
                .iter()
                .map(|row| row.chars().map(narrow).collect())
                .collect(),
            None => Mosaic::Braille.lines(self.size.columns, self.size.rows, |x, y| {
                self.symbol(y, x).map(|dot| dot == '#')
            }),
        }
    }

    pub(crate) fn text(&self) -> Option<&Text> {
        match &self.content {
            Content::Text(text) => Some(text),
            _ => None,
        }
    }

    fn unknown_symbol(&self) -> char {
        if self.text().is_some() {
            UNKNOWN_CELL
        } else {
            '?'
        }
    }

    /// `None` for unknown.
    #[inline]
    pub(crate) fn symbol(&self, row: usize, column: usize) -> Option<char> {
        let (row, column) = self.size.turned(self.is_upside_down, row, column);
        match &self.content {
            Content::Text(text) => {
                text.codes[row * self.size.columns + column].map(|code| text.rom.character(code))
            }
            Content::Dots(columns) | Content::Layered(_, columns) => columns
                .get(column)?
                .dot(row)
                .map(|dark| if dark { '#' } else { '.' }),
        }
    }

    /// A column of dots as the viewer sees it.
    #[inline]
    pub(crate) fn dot_column(&self, column: usize) -> DotColumn {
        let unknown = DotColumn {
            dark: 0,
            unknown: u128::MAX >> (128 - self.size.rows),
        };
        let (Content::Dots(columns) | Content::Layered(_, columns)) = &self.content else {
            return unknown;
        };
        let own = columns
            .get(self.size.turned(self.is_upside_down, 0, column).1)
            .copied()
            .unwrap_or(unknown);
        let seen = |bits: u128| {
            if self.is_upside_down {
                bits.reverse_bits() >> (128 - self.size.rows)
            } else {
                bits & unknown.unknown
            }
        };
        DotColumn {
            dark: seen(own.dark & !own.unknown),
            unknown: seen(own.unknown),
        }
    }

    /// Follows the display through one write, if its family can say which dots that reaches. Returns
    /// the columns that may have changed, as the viewer sees them.
    #[inline]
    pub(crate) fn redraw(
        &mut self,
        display: &Display,
        geometry: &Geometry,
        write: &Instruction,
    ) -> Option<Range<usize>> {
        let (Content::Dots(columns) | Content::Layered(_, columns)) = &mut self.content else {
            return None;
        };
        let changed = display.chips.redraw(geometry, write, columns)?;
        self.time = display.time;
        Some(if self.is_upside_down {
            self.size.columns - changed.end..self.size.columns - changed.start
        } else {
            changed
        })
    }

    /// Whether the controller behind a cell or dot is known to be off.
    pub(crate) fn is_off_at(&self, row: usize, column: usize) -> bool {
        let (row, column) = self.size.turned(self.is_upside_down, row, column);
        let chip = self
            .text()
            .map_or(column * self.chips_on.len() / self.size.columns, |text| {
                text.controller_of(row * self.size.columns + column)
            });
        self.chips_on.get(chip) == Some(&Some(false))
    }

    pub(crate) fn unknown_count(&self) -> usize {
        match &self.content {
            Content::Text(text) => text.codes.iter().filter(|code| code.is_none()).count(),
            Content::Dots(columns) | Content::Layered(_, columns) => columns
                .iter()
                .map(|column| column.unknown.count_ones() as usize)
                .sum(),
        }
    }

    /// Whether nothing is known to show.
    pub(crate) fn is_blank(&self) -> bool {
        let has_ink = match &self.content {
            Content::Text(text) => text.codes.iter().flatten().any(|&code| code != BLANK),
            _ => self.has_dark_dots() || self.text_layer().is_some_and(WideText::has_ink),
        };
        !has_ink || self.chips_on.iter().all(|&on| on == Some(false))
    }

    /// Rows that the controller does not drive are known to be blank, and do not count.
    pub(crate) fn is_wholly_unknown(&self) -> bool {
        match self.text() {
            Some(text) => {
                text.codes.contains(&None) && text.codes.iter().flatten().all(|&code| code == BLANK)
            }
            None => {
                self.unknown_count() == self.size.columns * self.size.rows
                    && !self.text_layer().is_some_and(WideText::has_ink)
            }
        }
    }

    /// Whether a row that is not switched off holds `wanted`.
    pub(crate) fn shows(&self, wanted: &str) -> bool {
        let wanted = as_shown(wanted);
        self.has_text()
            && self
                .rows()
                .iter()
                .enumerate()
                .any(|(row, text)| !self.is_off_at(row, 0) && as_shown(text).contains(&wanted))
    }
}

/// A text that a user typed, in the characters that cells are compared by.
pub(crate) fn as_shown(text: &str) -> String {
    // Two Chinese characters must not pass for each other.
    let stand_in = |character: char| {
        Some(narrow(character))
            .filter(|&narrow| narrow != '⍾')
            .unwrap_or(character)
    };
    text.replace('µ', "μ").chars().map(stand_in).collect()
}
