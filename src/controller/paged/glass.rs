//! Which bit of the RAM each dot of the glass shows.

use super::chip::Chip;
use crate::Time;
use crate::controller::picture::DotColumn;
use crate::module::DotLayout;

/// The segment that shows a column. The order of the columns counts when a byte is written.
#[inline]
pub(super) fn segment(column: usize, columns: usize, is_reversed: bool) -> Option<usize> {
    let mirrored = (columns - 1).checked_sub(column)?;
    Some(if is_reversed { mirrored } else { column })
}

impl Chip {
    /// The line of the RAM that a row shows, if that row is driven.
    fn line(&self, layout: &DotLayout, row: usize) -> Option<usize> {
        let (look, rows, top_line) = (
            self.registers.look,
            layout.size.rows,
            usize::from(layout.top_line),
        );
        if self.registers.has_unknown_scan() {
            return Some(row);
        }
        let lines = self.memory.pages().min(8) * 8;
        let driven = look.rows.map_or(rows, usize::from);
        let pin = if layout.rows_reversed {
            rows - 1 - row
        } else {
            row
        };
        let scanned = if look.rows_reversed.unwrap_or(layout.rows_reversed) {
            2 * lines + driven - 1 - pin
        } else {
            pin
        };
        let scanned = (scanned + usize::from(look.offset)) % lines;
        let area = self
            .registers
            .scroll_area
            .map_or((0, lines), |(first, count)| (first.into(), count.into()));
        let moved = self.registers.scrolling().map_or(scanned, |scroll| {
            scroll.source_row(scanned, self.scroll_steps, area)
        });
        let start_line = look.start_line.map_or(top_line, usize::from);
        (scanned < driven).then_some((moved + 2 * lines + start_line - top_line) % lines)
    }

    fn segment_of(&self, layout: &DotLayout, page: usize, column: usize) -> Option<usize> {
        let columns = self.memory.columns;
        let still = segment(
            column + usize::from(layout.first_column),
            columns,
            layout.columns_reversed,
        )?;
        Some(self.registers.scrolling().map_or(still, |scroll| {
            scroll.source_segment(page, still, self.scroll_steps, columns)
        }))
    }

    /// A whole column of the RAM as it is driven, with line 0 in bit 0. `None` beyond the last segment.
    fn driven_column(&self, layout: &DotLayout, column: usize) -> Option<DotColumn> {
        let (mut dark, mut unknown) = ([0; 16], [0; 16]);
        let look = self.registers.look;
        for page in 0..self.memory.pages() {
            let byte = self
                .memory
                .get(page, self.segment_of(layout, page, column)?);
            (dark[page], unknown[page]) = match look.inverse {
                _ if look.all_lit => (0xff, 0),
                Some(true) => (!byte.value & !byte.unknown, byte.unknown),
                _ => (byte.value, byte.unknown),
            };
        }
        Some(DotColumn {
            dark: u128::from_le_bytes(dark),
            unknown: u128::from_le_bytes(unknown),
        })
    }

    /// The column of its own part of the glass that shows a write to the column `y`, while nothing scrolls.
    pub(super) fn column_showing(&self, layout: &DotLayout, y: usize) -> Option<usize> {
        let written = segment(
            y,
            self.memory.columns,
            self.registers
                .columns_reversed
                .unwrap_or(layout.columns_reversed),
        )?;
        segment(written, self.memory.columns, layout.columns_reversed)?
            .checked_sub(layout.first_column.into())
    }

    /// Columns of its own part of the glass, from the left.
    #[inline]
    pub(super) fn columns(
        &self,
        layout: &DotLayout,
        columns: std::ops::Range<usize>,
    ) -> impl Iterator<Item = DotColumn> {
        let (rows, look) = (layout.size.rows, self.registers.look);
        // With no offset and no scrolling, the rows between the first two and the last are in order too.
        let is_upright = look.offset == 0
            && !look.is_scrolling
            && [0, 1, rows - 1]
                .into_iter()
                .all(|row| self.line(layout, row) == Some(row));
        let lines: Vec<Option<usize>> = (0..if is_upright { 0 } else { rows })
            .map(|row| self.line(layout, row))
            .collect();
        let onto_rows = move |bits: u128| match is_upright {
            true => bits & u128::MAX >> (128 - rows),
            false => lines.iter().rev().fold(0, |rows, line| {
                rows << 1 | line.map_or(0, |line| bits >> line & 1)
            }),
        };
        columns.map(move |column| {
            let DotColumn { dark, unknown } =
                self.driven_column(layout, column).unwrap_or(DotColumn {
                    dark: 0,
                    unknown: 0,
                });
            DotColumn {
                dark: onto_rows(dark),
                unknown: onto_rows(unknown),
            }
        })
    }

    pub(super) fn written_at(&self, layout: &DotLayout, row: usize, column: usize) -> Option<Time> {
        let page = Some(self.line(layout, row)? / 8).filter(|&page| page < self.memory.pages())?;
        self.memory
            .written(page, self.segment_of(layout, page, column)?)
    }
}
