//! A controller's state as plain data, for a screen or a pane.

use super::Byte;
use crate::module::{Rom, Size};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    Text(Text),
    /// From left to right.
    Dots(Vec<DotColumn>),
    /// The dots are those of both layers.
    Layered(WideText, Vec<DotColumn>),
}

/// Cells of 8x16 dots, in which a pair may be one wide character.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WideText {
    pub rom: Rom,
    pub columns: usize,
    /// Row by row.
    pub codes: Vec<Option<u8>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Text {
    pub rom: Rom,
    pub tall_font: bool,
    /// Row by row.
    pub codes: Vec<Option<u8>>,
    /// For each controller.
    pub cgram: Vec<[Byte; 64]>,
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
    pub dark: u128,
    pub unknown: u128,
}

impl DotColumn {
    pub(super) fn set(&mut self, row: usize, dot: Option<bool>) {
        self.dark = self.dark & !(1 << row) | u128::from(dot == Some(true)) << row;
        self.unknown = self.unknown & !(1 << row) | u128::from(dot.is_none()) << row;
    }
}

impl Content {
    /// `dark` takes a row and a column, and gives `None` for an unknown dot.
    pub(super) fn dots(size: Size, dark: impl Fn(usize, usize) -> Option<bool>) -> Content {
        let column = |column: usize| {
            let mut dots = DotColumn {
                dark: 0,
                unknown: 0,
            };
            (0..size.rows).for_each(|row| dots.set(row, dark(row, column)));
            dots
        };
        Content::Dots((0..size.columns).map(column).collect())
    }
}

/// A register that lasts until it is set again, with its value in words.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setting {
    pub name: &'static str,
    pub value: String,
}

/// A part of the description of a controller's registers and memories.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StateSection {
    Heading(&'static str),
    Registers(Vec<(&'static str, String)>),
    /// The display RAM, in its own order.
    Memory(Vec<MemoryCell>),
    /// The glyphs that have been written, by number.
    Glyphs(Vec<(usize, [Byte; 8])>),
    /// Registers, with a column for each chip.
    Table {
        chips: Vec<&'static str>,
        rows: Vec<(&'static str, Vec<String>)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MemoryCell {
    pub address: usize,
    pub code: Option<u8>,
    pub is_shown: bool,
    pub has_counter: bool,
}

pub(super) fn choice(bit: Option<bool>, low: &str, high: &str) -> String {
    bit.map_or("?", |bit| if bit { high } else { low })
        .to_owned()
}

pub(super) fn number(value: Option<u8>) -> String {
    value.map_or("?".to_owned(), |value| value.to_string())
}
