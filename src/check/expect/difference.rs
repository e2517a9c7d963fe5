//! How a screen differs from the expected one, in words and side by side.

use crate::controller::picture::DotColumn;
use crate::screen::file::{ANY, Pattern};
use crate::screen::{Cells, Screen, Viewer, glyph_row, narrow};
use crate::text::{counted, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ScreenDifference {
    Switch,
    TextRow(usize),
    Cell(usize),
    /// The cell has the right custom code, and its glyph the wrong dots.
    Glyph(usize),
}

pub(super) fn differences(
    pattern: &Pattern,
    screen: &Screen,
) -> impl Iterator<Item = ScreenDifference> {
    let columns = pattern.size.columns;
    let cells = (0..columns * pattern.size.rows).filter_map(move |cell| {
        let (wanted, shown) = (
            pattern.cells.get(cell)?,
            screen.symbol(cell / columns, cell % columns),
        );
        if shown != Some(wanted) && shown.map(narrow) != Some(wanted) {
            return Some(ScreenDifference::Cell(cell));
        }
        let (wanted, shown) = glyphs_of(pattern, screen, cell)?;
        let alike = |(wanted, shown): (char, char)| wanted == ANY || wanted == shown;
        (wanted.len() != shown.len() || !wanted.chars().zip(shown.chars()).all(alike))
            .then_some(ScreenDifference::Glyph(cell))
    });
    beside_the_cells(pattern, screen).chain(cells)
}

fn beside_the_cells(
    pattern: &Pattern,
    screen: &Screen,
) -> impl Iterator<Item = ScreenDifference> + use<> {
    let switch =
        (pattern.off != (screen.display_on() == Some(false))).then_some(ScreenDifference::Switch);
    switch.into_iter().chain(
        pattern
            .differing_text_row(screen)
            .map(ScreenDifference::TextRow),
    )
}

/// How many differences there are, without listing each dot.
pub(super) fn count(pattern: &Pattern, screen: &Screen) -> usize {
    let Cells::Dots(wanted) = &pattern.cells else {
        return differences(pattern, screen).count();
    };
    let dots = wanted
        .iter()
        .enumerate()
        .map(|(column, wanted)| wanted.missing_in(screen.dot_column(column)).count_ones() as usize);
    beside_the_cells(pattern, screen).count() + dots.sum::<usize>()
}

/// Whether the display shows an expected screen, kept up to date a column of dots at a time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Match {
    /// A bit for each column of dots that differs.
    columns: [u64; 4],
    /// Whether all but the dots is as expected. `None` before the first comparison.
    rest: Option<bool>,
}

impl Match {
    #[inline]
    pub(super) fn fits(&self) -> bool {
        self.rest == Some(true) && self.columns == [0; 4]
    }

    /// `changed` has the only columns that have changed since the last call, where that is known.
    #[inline]
    pub(super) fn update(
        &mut self,
        pattern: &Pattern,
        screen: &Screen,
        changed: Option<&[(usize, DotColumn)]>,
    ) {
        let Cells::Dots(wanted) = &pattern.cells else {
            self.rest = Some(differences(pattern, screen).next().is_none());
            return;
        };
        let mut compare = |column: usize, shown: DotColumn| {
            let (word, differs) = (
                &mut self.columns[column / 64],
                wanted[column].missing_in(shown) != 0,
            );
            *word = *word & !(1 << (column % 64)) | u64::from(differs) << (column % 64);
        };
        if let Some(changed) = changed.filter(|_| self.rest.is_some()) {
            return changed
                .iter()
                .for_each(|&(column, shown)| compare(column, shown));
        }
        (0..wanted.len()).for_each(|column| compare(column, screen.dot_column(column)));
        self.rest = Some(beside_the_cells(pattern, screen).next().is_none());
    }
}

/// The expected and the actual dots of a cell's custom glyph.
fn glyphs_of(pattern: &Pattern, screen: &Screen, cell: usize) -> Option<(String, String)> {
    let text = screen.text()?;
    let (controller, code) = (
        text.controller_of(cell),
        text.codes[cell].filter(|&code| code < 0x10)?,
    );
    let wanted = pattern.glyphs.get(&(controller, code & 7))?.join(" ");
    Some((
        wanted,
        text.glyph(controller, code)
            .into_iter()
            .map(|row| glyph_row(row, '?'))
            .collect::<Vec<_>>()
            .join(" "),
    ))
}

/// Sentences, each after a blank, and the two screens.
pub(super) fn describe(pattern: &Pattern, viewer: &Viewer) -> (String, Vec<String>) {
    let (screen, mut message) = (viewer.screen(), String::new());
    let found: Vec<ScreenDifference> = differences(pattern, &screen).collect();
    if found.contains(&ScreenDifference::Switch) {
        message += if pattern.off {
            " There the display is not off."
        } else {
            " There the display is off."
        };
    }
    let cells: Vec<usize> = found
        .iter()
        .filter_map(|difference| {
            if let ScreenDifference::Cell(cell) | ScreenDifference::Glyph(cell) = difference {
                Some(*cell)
            } else {
                None
            }
        })
        .collect();
    let mut exhibit = side_by_side(pattern, &screen, &cells);
    if let Some(row) = pattern.differing_text_row(&screen) {
        message += &format!(" Its text differs in row {}.", row + 1);
        let actual = screen
            .text_layer()
            .map_or(Vec::new(), |text| text.rows())
            .into_iter()
            .chain(std::iter::repeat(String::new()));
        exhibit.extend(
            pattern
                .text_rows()
                .zip(actual)
                .map(|(wanted, shown)| format!("|{}|   |{shown}|", printable(&wanted))),
        );
    }
    if let Some(&first) = cells.first() {
        let is_glyph = found.contains(&ScreenDifference::Glyph(first));
        let noun = if screen.text().is_some() {
            "cell"
        } else {
            "dot"
        };
        let (row, column) = (first / pattern.size.columns, first % pattern.size.columns);
        message += &format!(
            " It differs in {}; the first, at row {} column {}, {}.",
            counted(cells.len() as u64, noun),
            row + 1,
            column + 1,
            origin(viewer, &screen, row, column, is_glyph)
        );
        exhibit.extend(
            glyphs_of(pattern, &screen, first)
                .filter(|_| is_glyph)
                .into_iter()
                .flat_map(|(wanted, shown)| {
                    [
                        format!("expected glyph {wanted}"),
                        format!("actual glyph   {shown}"),
                    ]
                }),
        );
    }
    (message, exhibit)
}

/// The write behind a cell, as the end of a sentence.
fn origin(viewer: &Viewer, screen: &Screen, row: usize, column: usize, is_glyph: bool) -> String {
    let cell = row * screen.size.columns + column;
    let code = screen.text().and_then(|text| text.codes[cell]);
    if let Some(text) = screen.text().filter(|_| is_glyph) {
        let rows = code
            .and_then(|code| text.glyph_address(code))
            .map_or(0..0, |first| first..first + text.cell_height());
        let defined = rows
            .filter_map(|address| {
                viewer
                    .display
                    .chips
                    .glyph_written_at(text.controller_of(cell), address)
            })
            .max();
        return defined.map_or(
            "has a glyph that the capture never defines".to_owned(),
            |time| format!("has another glyph, last written at {time:#}"),
        );
    }
    match (
        viewer.display.written_at(&viewer.geometry, row, column),
        code,
    ) {
        (None, _) => "is never written".to_owned(),
        (Some(time), Some(b' ')) => format!("was blanked at {time:#}"),
        (Some(time), Some(code)) => format!("comes from write-data 0x{code:02X} at {time:#}"),
        (Some(time), None) => format!("comes from the write at {time:#}"),
    }
}

pub(super) fn barred(row: &str) -> String {
    format!(
        "|{}|",
        printable(row).chars().map(narrow).collect::<String>()
    )
}

/// Text has carets under the differences. Dots are cut down to the first differences, which are
/// `X` where dark and `o` where clear on the actual side.
fn side_by_side(pattern: &Pattern, screen: &Screen, differing: &[usize]) -> Vec<String> {
    const DOTS_SHOWN: (usize, usize) = (16, 36);
    let (columns, is_text) = (pattern.size.columns, !pattern.size.is_graphic());
    let around = |first: usize, most: usize, all: usize| {
        first.saturating_sub(2).min(all - most)..first.saturating_sub(2).min(all - most) + most
    };
    let (rows, span) = match differing.first() {
        _ if is_text => (0..pattern.size.rows, 0..columns),
        Some(first) => (
            around(first / columns, DOTS_SHOWN.0, pattern.size.rows),
            around((first % columns).saturating_sub(8), DOTS_SHOWN.1, columns),
        ),
        None => return Vec::new(),
    };
    let place = if is_text {
        String::new()
    } else {
        format!(", from row {} column {}", rows.start + 1, span.start + 1)
    };
    let width = span.len().max(6) + 2;
    let mut lines = vec![format!("{:width$}   actual{place}", "expected")];
    let actual = screen.grid();
    for row in rows {
        let differs = |column: usize| differing.binary_search(&(row * columns + column)).is_ok();
        let cut = |text: &str| {
            text.chars()
                .enumerate()
                .skip(span.start)
                .take(span.len())
                .collect::<Vec<_>>()
        };
        let marked = |(column, symbol): (usize, char)| match symbol {
            '#' if !is_text && differs(column) => 'X',
            '.' if !is_text && differs(column) => 'o',
            _ => symbol,
        };
        let wanted: String = cut(&pattern.row(row))
            .into_iter()
            .map(|(_, symbol)| symbol)
            .collect();
        lines.push(format!(
            "{:width$}   {}",
            barred(&wanted),
            barred(
                &cut(&actual[row])
                    .into_iter()
                    .map(marked)
                    .collect::<String>()
            )
        ));
        let carets: String = span
            .clone()
            .map(|column| if differs(column) { '^' } else { ' ' })
            .collect();
        if is_text && carets.contains('^') {
            lines.push(format!(" {carets:width$}   {}", carets.trim_end()));
        }
    }
    lines
}
