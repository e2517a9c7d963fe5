//! A part of a screen, as users write it: `rows 1-2 columns 12-16`.

use std::ops::RangeInclusive;

use crate::module::Size;

/// Counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub rows: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

impl Region {
    pub(crate) fn whole(size: Size) -> Region {
        Region {
            rows: 0..=size.rows - 1,
            columns: 0..=size.columns - 1,
        }
    }

    /// The text counts from 1. What it leaves out is all of it.
    pub(crate) fn parse(text: &str, size: Size) -> Option<Region> {
        let (mut region, words) = (
            Region::whole(size),
            text.split_whitespace().collect::<Vec<_>>(),
        );
        let (pairs @ [_, ..], []) = words.as_chunks::<2>() else {
            return None;
        };
        for [axis, span] in pairs {
            let (range, most) = match *axis {
                "row" | "rows" => (&mut region.rows, size.rows),
                "column" | "columns" => (&mut region.columns, size.columns),
                _ => return None,
            };
            let (first, last) = span.split_once('-').unwrap_or((span, span));
            let (first, last): (usize, usize) = (first.parse().ok()?, last.parse().ok()?);
            *range = (1 <= first && first <= last && last <= most).then(|| first - 1..=last - 1)?;
        }
        Some(region)
    }

    /// `cell` counts row by row.
    pub(crate) fn holds(&self, cell: usize, size: Size) -> bool {
        self.rows.contains(&(cell / size.columns)) && self.columns.contains(&(cell % size.columns))
    }
}
