//! Controller state and geometry to cells and dots.

pub(crate) mod file;
mod mosaic;
mod raster;
mod rom;
mod settle;

use self::rom::TALLEST_CELL;
use crate::Time;
use crate::controller::hd44780::{BLANK, Hd44780};
use crate::controller::ks0108::{COLUMNS, Ks0108, PAGES};
use crate::controller::{Byte, Chips, Display, Target};
use crate::module::{CharacterLayout, Geometry, Rom, Size};

pub(crate) use mosaic::Mosaic;
pub(crate) use raster::{Dot, Raster};
pub(crate) use rom::{UNKNOWN_CELL, narrow};
pub(crate) use settle::{Settling, Viewer};

/// What lies under the glass at one moment, whether the display is on or off.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Screen {
    pub(crate) time: Time,
    pub(crate) size: Size,
    pub(crate) chips_on: Vec<Option<bool>>,
    pub(crate) backlight: Option<bool>,
    pub(crate) content: Content,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    Text(Text),
    /// From left to right.
    Dots(Vec<DotColumn>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Text {
    pub rom: Rom,
    pub tall_font: bool,
    /// Row by row.
    pub codes: Vec<Option<u8>>,
    /// For each controller.
    cgram: Vec<[Byte; 64]>,
    pub cursors: Vec<Cursor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub cell: usize,
    pub underline: bool,
    pub blink: bool,
}

/// The top dot is bit 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DotColumn {
    pub dark: u64,
    pub unknown: u64,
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
    fn of(chips: &[Hd44780], layout: &CharacterLayout, rom: Rom) -> Text {
        let Size { columns, rows } = layout.size;
        let mut cursors = Vec::new();
        let code = |cell: usize| {
            let (chip, start, offset) = layout.source(cell / columns, cell % columns);
            let chip = &chips[chip];
            let Some(index) = chip.shown_at(start, offset) else {
                return Some(BLANK);
            };
            let (underline, blink) = (chip.cursor == Some(true), chip.blink == Some(true));
            if (underline || blink)
                && matches!(chip.counter, Target::Ddram(address) if chip.index_of(address) == Some(index))
            {
                cursors.push(Cursor {
                    cell,
                    underline,
                    blink,
                });
            }
            chip.ddram.get(index).byte.whole()
        };
        let codes = (0..columns * rows).map(code).collect();
        let cgram = chips
            .iter()
            .map(|chip| std::array::from_fn(|index| chip.cgram.get(index).byte))
            .collect();
        Text {
            rom,
            tall_font: chips[0].uses_tall_font(),
            codes,
            cgram,
            cursors,
        }
    }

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

fn dot_columns(chips: &[Ks0108]) -> Vec<DotColumn> {
    let column = |chip: &Ks0108, y: usize| {
        let bytes: [Byte; PAGES] =
            std::array::from_fn(|page| chip.ram.get(page * COLUMNS + y).byte);
        let scrolled = |bits: [u8; PAGES]| {
            u64::from_le_bytes(bits).rotate_right(chip.start_line.unwrap_or(0).into())
        };
        DotColumn {
            dark: scrolled(bytes.map(|byte| byte.value)),
            unknown: scrolled(bytes.map(|byte| byte.unknown)),
        }
    };
    chips
        .iter()
        .flat_map(|chip| (0..COLUMNS).map(move |y| column(chip, y)))
        .collect()
}

impl DotColumn {
    pub(crate) fn dot(self, row: usize) -> Option<bool> {
        (self.unknown >> row & 1 == 0).then_some(self.dark >> row & 1 == 1)
    }
}

impl Screen {
    pub(crate) fn of(display: &Display, geometry: &Geometry, rom: Rom) -> Screen {
        let content = match (&display.chips, geometry) {
            (Chips::Character(chips), Geometry::Character(layout)) => {
                Content::Text(Text::of(chips, layout, rom))
            }
            (Chips::Graphic(chips), _) => Content::Dots(dot_columns(chips)),
            (Chips::Character(_), Geometry::Graphic { .. }) => Content::Dots(Vec::new()),
        };
        Screen {
            time: display.time,
            size: geometry.size(),
            chips_on: display.chips_on(),
            backlight: display.backlight,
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

    /// A string for each row. On a character module a cell is one Unicode character, with `₀` to
    /// `₇` for custom glyphs and `░` for unknown. On a graphic module a dot is `#`, `.` or `?`.
    pub fn rows(&self) -> Vec<String> {
        (0..self.size.rows)
            .map(|row| {
                (0..self.size.columns)
                    .map(|column| self.symbol(row, column).unwrap_or(self.unknown_symbol()))
                    .collect()
            })
            .collect()
    }

    /// The character codes, row by row, with `None` for unknown; `None` for a graphic module.
    pub fn codes(&self) -> Option<Vec<Vec<Option<u8>>>> {
        self.text().map(|text| {
            text.codes
                .chunks(self.size.columns)
                .map(<[_]>::to_vec)
                .collect()
        })
    }

    pub(crate) fn text(&self) -> Option<&Text> {
        match &self.content {
            Content::Text(text) => Some(text),
            Content::Dots(_) => None,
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
        match &self.content {
            Content::Text(text) => {
                text.codes[row * self.size.columns + column].map(|code| text.rom.character(code))
            }
            Content::Dots(columns) => columns
                .get(column)?
                .dot(row)
                .map(|dark| if dark { '#' } else { '.' }),
        }
    }

    /// Whether the controller behind a cell or dot is known to be off.
    pub(crate) fn is_off_at(&self, row: usize, column: usize) -> bool {
        let chip = self.text().map_or(column / COLUMNS, |text| {
            text.controller_of(row * self.size.columns + column)
        });
        self.chips_on.get(chip) == Some(&Some(false))
    }

    pub(crate) fn unknown_count(&self) -> usize {
        match &self.content {
            Content::Text(text) => text.codes.iter().filter(|code| code.is_none()).count(),
            Content::Dots(columns) => columns
                .iter()
                .map(|column| column.unknown.count_ones() as usize)
                .sum(),
        }
    }

    /// Rows that the controller does not drive are known to be blank, and do not count.
    pub(crate) fn is_wholly_unknown(&self) -> bool {
        match self.text() {
            Some(text) => {
                text.codes.contains(&None) && text.codes.iter().flatten().all(|&code| code == BLANK)
            }
            None => self.unknown_count() == self.size.columns * self.size.rows,
        }
    }

    /// Whether a row that is not switched off holds `wanted`.
    pub(crate) fn shows(&self, wanted: &str) -> bool {
        let narrowed = |text: &str| text.chars().map(narrow).collect::<String>();
        let wanted = narrowed(wanted).replace('µ', "μ");
        self.text().is_some()
            && self
                .rows()
                .iter()
                .enumerate()
                .any(|(row, text)| !self.is_off_at(row, 0) && narrowed(text).contains(&wanted))
    }
}

/// When the byte behind a cell or dot was last written.
pub(crate) fn written_at(
    display: &Display,
    geometry: &Geometry,
    row: usize,
    column: usize,
) -> Option<Time> {
    match (&display.chips, geometry) {
        (Chips::Character(chips), Geometry::Character(layout)) => {
            let (chip, start, offset) = layout.source(row, column);
            chips[chip]
                .ddram
                .written(chips[chip].shown_at(start, offset)?)
        }
        (Chips::Graphic(chips), _) => {
            let chip = chips.get(column / COLUMNS)?;
            chip.ram
                .written(chip.page_in_row(row) * COLUMNS + column % COLUMNS)
        }
        (Chips::Character(_), Geometry::Graphic { .. }) => None,
    }
}
