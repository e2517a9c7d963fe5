//! The cursor, as a screens file gives it: `cursor off`, or `cursor row 1 column 5 line blink`.

use std::fmt;

use super::Screen;
use crate::module::Size;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CursorState {
    Off,
    /// Counted from 1. With neither a line nor a blink, any shape will do.
    At {
        row: usize,
        column: usize,
        line: bool,
        blink: bool,
    },
}

impl CursorState {
    pub(crate) fn of(screen: &Screen) -> CursorState {
        let columns = screen.size.columns;
        screen
            .text()
            .and_then(|text| text.cursors.first())
            .map_or(CursorState::Off, |cursor| CursorState::At {
                row: cursor.cell / columns + 1,
                column: cursor.cell % columns + 1,
                line: cursor.underline,
                blink: cursor.blink,
            })
    }

    /// What follows the word `cursor`.
    pub(super) fn parse(text: &str, size: Size) -> Option<CursorState> {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["off"] => Some(CursorState::Off),
            ["row", row, "column", column, ref shape @ ..]
                if shape.iter().all(|word| ["line", "blink"].contains(word)) =>
            {
                Some(CursorState::At {
                    row: row
                        .parse()
                        .ok()
                        .filter(|row| (1..=size.rows).contains(row))?,
                    column: column
                        .parse()
                        .ok()
                        .filter(|column| (1..=size.columns).contains(column))?,
                    line: shape.contains(&"line"),
                    blink: shape.contains(&"blink"),
                })
            }
            _ => None,
        }
    }

    pub(crate) fn allows(self, shown: CursorState) -> bool {
        match (self, shown) {
            (
                CursorState::At {
                    line: false,
                    blink: false,
                    ..
                },
                CursorState::At { row, column, .. },
            ) => {
                self == CursorState::At {
                    row,
                    column,
                    line: false,
                    blink: false,
                }
            }
            _ => self == shown,
        }
    }
}

impl fmt::Display for CursorState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            CursorState::Off => f.write_str("cursor off"),
            CursorState::At {
                row,
                column,
                line,
                blink,
            } => {
                write!(
                    f,
                    "cursor row {row} column {column}{}{}",
                    if line { " line" } else { "" },
                    if blink { " blink" } else { "" }
                )
            }
        }
    }
}
