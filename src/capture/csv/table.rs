//! The form of a table's rows, and how far it has been read.

use super::axis::RowClock;
use super::cell::Splitter;
use super::columns::ColumnKind;
use crate::capture::Change;

pub(super) struct Table {
    pub splitter: Splitter,
    pub kinds: Vec<ColumnKind>,
    pub time_column: Option<usize>,
    pub axis: RowClock,
}

/// Where reading stands; the two paths hand it back and forth.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// The last row read.
    pub last: Change,
    pub rows: u64,
    pub line: u64,
}
