//! The cells or dots of an expected screen. Dots are kept as bits.

use super::Screen;
use super::file::{ANY, written};
use crate::controller::picture::DotColumn;
use crate::module::Size;

/// Places are counted row by row. `None` matches anything.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cells {
    Text(Vec<Option<char>>),
    /// An unknown dot is one that is left open.
    Dots(Vec<DotColumn>),
}

impl DotColumn {
    /// The dots that this column asks for, and that `shown` does not have.
    #[inline]
    pub(crate) fn missing_in(self, shown: DotColumn) -> u128 {
        (self.dark ^ shown.dark | shown.unknown) & !self.unknown
    }
}

impl Cells {
    /// To be filled by `set_row`.
    pub(super) fn blank(size: Size) -> Cells {
        match size.is_graphic() {
            true => Cells::Dots(vec![
                DotColumn {
                    dark: 0,
                    unknown: 0
                };
                size.columns
            ]),
            false => Cells::Text(vec![None; size.columns * size.rows]),
        }
    }

    /// What is unknown is left open.
    pub(super) fn of(screen: &Screen) -> Cells {
        let Size { columns, rows } = screen.size;
        match screen.text() {
            Some(_) => Cells::Text(
                (0..rows * columns)
                    .map(|cell| screen.symbol(cell / columns, cell % columns))
                    .collect(),
            ),
            None => Cells::Dots(
                (0..columns)
                    .map(|column| screen.dot_column(column))
                    .collect(),
            ),
        }
    }

    pub(crate) fn get(&self, cell: usize) -> Option<char> {
        match self {
            Cells::Text(cells) => cells[cell],
            Cells::Dots(columns) => columns[cell % columns.len()]
                .dot(cell / columns.len())
                .map(|dark| if dark { '#' } else { '.' }),
        }
    }

    pub(super) fn leave_open(&mut self, cell: usize) {
        match self {
            Cells::Text(cells) => cells[cell] = None,
            Cells::Dots(columns) => {
                let (bit, column) = (1 << (cell / columns.len()), cell % columns.len());
                columns[column] = DotColumn {
                    dark: columns[column].dark & !bit,
                    unknown: columns[column].unknown | bit,
                };
            }
        }
    }

    /// `text` is a row of a screens file, of the right length. For dots it holds only `#`, `.` and `~`.
    pub(super) fn set_row(&mut self, row: usize, text: &str) {
        match self {
            Cells::Text(cells) => cells
                .iter_mut()
                .skip(row * text.chars().count())
                .zip(text.chars())
                .for_each(|(cell, symbol)| *cell = super::file::cell_of(symbol)),
            Cells::Dots(columns) => {
                let bit = 1 << row;
                for (column, dot) in columns
                    .iter_mut()
                    .zip(text.bytes())
                    .filter(|&(_, dot)| dot != b'.')
                {
                    *if dot == b'#' {
                        &mut column.dark
                    } else {
                        &mut column.unknown
                    } |= bit;
                }
            }
        }
    }

    /// As a screens file has it.
    pub(super) fn row(&self, row: usize, size: Size) -> String {
        match self {
            Cells::Text(cells) => written(&cells[row * size.columns..][..size.columns]),
            Cells::Dots(columns) => columns
                .iter()
                .map(|column| {
                    column
                        .dot(row)
                        .map_or(ANY, |dark| if dark { '#' } else { '.' })
                })
                .collect(),
        }
    }

    /// In how many places `shown` is other than these ask.
    pub(super) fn distance(&self, shown: &Cells) -> usize {
        match (self, shown) {
            (Cells::Text(wanted), Cells::Text(shown)) => text_distance(wanted, shown),
            (Cells::Dots(wanted), Cells::Dots(shown)) => wanted
                .iter()
                .zip(shown)
                .map(|(wanted, &shown)| wanted.missing_in(shown).count_ones() as usize)
                .sum(),
            _ => 1,
        }
    }
}

pub(super) fn text_distance(wanted: &[Option<char>], shown: &[Option<char>]) -> usize {
    wanted
        .iter()
        .zip(shown)
        .filter(|(wanted, shown)| wanted.is_some() && wanted != shown)
        .count()
}
