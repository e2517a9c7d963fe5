//! A part of a screen, as users write it: `rows 1-2 columns 12-16`.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::Screen;
use crate::error::{Error, Result};
use crate::module::Size;
use crate::text::printable;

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

/// A region as `--region` gives it, with or without a name: `temp=row 2 columns 6-9`.
#[derive(Clone, Debug)]
pub(crate) struct NamedRegion {
    pub name: String,
    pub region: Region,
}

impl NamedRegion {
    /// One for each row of a region that has no name, called `row1` and so on.
    pub(crate) fn rows_of(region: &Region) -> Vec<NamedRegion> {
        let row = |row: usize| NamedRegion {
            name: format!("row{}", row + 1),
            region: Region {
                rows: row..=row,
                ..region.clone()
            },
        };
        region.rows.clone().map(row).collect()
    }

    pub(crate) fn parse_all(texts: &[String], size: Size) -> Result<Vec<NamedRegion>> {
        let mut all = Vec::new();
        for text in texts {
            let (name, place) = text.split_once('=').unwrap_or(("", text));
            let region = Region::parse(place, size).ok_or_else(|| {
                Error::new(format!("write it like \"rows 1-2 columns 3-8\" or \"temp=row 2\", counting from 1 and within {size}; --size sets another size"))
            })?;
            match name.trim() {
                "" => all.extend(NamedRegion::rows_of(&region)),
                name => all.push(NamedRegion {
                    name: printable(name),
                    region,
                }),
            }
        }
        let names = all
            .iter()
            .map(|region| region.name.as_str())
            .chain(["time_ns", "wall_time"]);
        let twice = names.duplicates().next().map(str::to_owned);
        match twice {
            Some(name) => Err(Error::new(format!(
                "the name `{name}` is used twice; give each region its own, as in \"temp=row 2\""
            ))),
            None => Ok(all),
        }
    }

    /// With no blanks at its ends, and one between rows. It is empty while the display is off.
    pub(crate) fn text(&self, screen: &Screen) -> String {
        let rows = self
            .region
            .rows
            .clone()
            .map(|row| screen.text_in(row, &self.region).trim().to_owned());
        rows.filter(|row| !row.is_empty()).join(" ")
    }
}
