//! Sizes, and where each character cell lives in display RAM.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::error::Result;

/// Columns by rows, of characters or of dots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Size {
    pub columns: usize,
    pub rows: usize,
}

impl Size {
    /// Whether it counts dots, and not characters.
    pub(crate) fn is_graphic(self) -> bool {
        self.rows > 4
    }

    /// The same place on glass that may be upside down.
    #[inline]
    pub(crate) fn turned(self, is_upside_down: bool, row: usize, column: usize) -> (usize, usize) {
        if is_upside_down {
            (self.rows - 1 - row, self.columns - 1 - column)
        } else {
            (row, column)
        }
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Size> {
        let size = text
            .split_once(['x', 'X', '×'])
            .and_then(|(columns, rows)| {
                Some(Size {
                    columns: columns.parse().ok()?,
                    rows: rows.parse().ok()?,
                })
            });
        let exists = |size: &Size| {
            matches!(
                (size.columns, size.rows),
                (1..=80, 1) | (1..=40, 2 | 4) | (1..=20, 3) | (32..=256, 16..=128)
            )
        };
        size.filter(exists).ok_or_else(|| Error::new(format!("`{text}` is not a size; use columns by rows of characters, from 8x1 to 40x4, or of dots, such as 128x64")))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.columns, self.rows)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CharacterLayout {
    pub size: Size,
    /// The first address of each row; for a split row, of each half.
    starts: [u8; 4],
    split: bool,
}

impl CharacterLayout {
    pub(crate) fn usual(size: Size) -> CharacterLayout {
        let columns = size.columns as u8;
        let starts = if columns > 20 {
            [0, 0x40, 0, 0x40]
        } else {
            [0, 0x40, columns, 0x40 + columns]
        };
        CharacterLayout {
            size,
            starts,
            split: size
                == Size {
                    columns: 16,
                    rows: 1,
                },
        }
    }

    /// One address a row, or two for a single row that is split in the middle.
    pub(super) fn with_starts(size: Size, addresses: &[u8]) -> Result<CharacterLayout> {
        let split = size.rows == 1 && addresses.len() == 2 && size.columns.is_multiple_of(2);
        if !split && addresses.len() != size.rows {
            return Err(Error::new(format!(
                "row_addresses needs {} entries for a {size} module",
                size.rows
            )));
        }
        if let Some(address) = addresses
            .iter()
            .find(|address| !matches!(address, 0..0x28 | 0x40..0x68))
        {
            return Err(Error::new(format!(
                "the row address 0x{address:02X} is outside 0x00-0x27 and 0x40-0x67"
            )));
        }
        let mut starts = [0; 4];
        starts[..addresses.len()].copy_from_slice(addresses);
        Ok(CharacterLayout {
            size,
            starts,
            split,
        })
    }

    pub(crate) fn controllers(&self) -> usize {
        if self.size.columns * self.size.rows > 80 {
            2
        } else {
            1
        }
    }

    pub(crate) fn needs_two_lines(&self) -> bool {
        self.size.rows > 1 || self.split
    }

    /// The controller behind a cell, the address at which its run of cells starts, and its place in that run.
    pub(crate) fn source(&self, row: usize, column: usize) -> (usize, u8, usize) {
        let half = self.size.columns / 2;
        if self.split {
            (0, self.starts[column / half], column % half)
        } else {
            (row / 2 % self.controllers(), self.starts[row], column)
        }
    }

    pub(crate) fn row_start(&self, row: usize) -> u8 {
        self.starts[row]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Geometry {
    Character(CharacterLayout),
    Dots(DotLayout),
    /// Dots, with characters of 8x16 over them.
    Layered(Size),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DotLayout {
    pub size: Size,
    /// Side by side, each with an equal part of the glass.
    pub chips: usize,
    /// With which settings the picture is upright, and at which column of the RAM it then begins.
    pub columns_reversed: bool,
    pub rows_reversed: bool,
    pub top_line: u8,
    pub first_column: u8,
    /// Where a byte is dots in a row.
    pub dots_a_byte: u8,
    /// In a capture with no address: the time of a byte that seems to be the first of a frame.
    pub guessed_frame_start: Option<crate::Time>,
}

impl DotLayout {
    pub(crate) fn plain(size: Size, chips: usize) -> DotLayout {
        DotLayout {
            size,
            chips,
            columns_reversed: false,
            rows_reversed: false,
            top_line: 0,
            first_column: 0,
            dots_a_byte: 8,
            guessed_frame_start: None,
        }
    }
}

/// How a module's glass is joined to its chip. What is left out is taken from the traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Panel {
    pub columns_reversed: Option<bool>,
    pub rows_reversed: Option<bool>,
    pub top_line: Option<u8>,
    pub first_column: Option<u8>,
    pub dots_a_byte: Option<u8>,
    pub alternate_rows: Option<bool>,
    #[serde(default)]
    pub has_own_supply: bool,
    /// Its SDA output is not connected, so it works without acknowledging.
    #[serde(default)]
    pub never_acknowledges: bool,
}

impl Geometry {
    pub(crate) fn characters(size: Size) -> Geometry {
        Geometry::Character(CharacterLayout::usual(size))
    }

    pub(crate) fn dots(size: Size, chips: usize) -> Geometry {
        Geometry::Dots(DotLayout::plain(size, chips))
    }

    pub(crate) fn dot_layout(&self) -> DotLayout {
        match *self {
            Geometry::Dots(layout) => layout,
            _ => DotLayout::plain(self.size(), 1),
        }
    }

    pub(crate) fn size(&self) -> Size {
        match *self {
            Geometry::Character(CharacterLayout { size, .. })
            | Geometry::Dots(DotLayout { size, .. })
            | Geometry::Layered(size) => size,
        }
    }

    pub(crate) fn chips(&self) -> usize {
        match *self {
            Geometry::Character(layout) => layout.controllers(),
            Geometry::Dots(layout) => layout.chips,
            Geometry::Layered(_) => 1,
        }
    }
}
