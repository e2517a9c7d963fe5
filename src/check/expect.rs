//! Screens and texts that a capture must show.
//!
//! Every state of the display is tried, so that no pause is needed. A screen that is only passed
//! through while more is added to it does not count: `Temp 2` is not shown by writing `Temp 25`.

use super::sieve::Sieve;
use crate::Time;
use crate::controller::{Effect, Event, Outcome, Run};
use crate::finding::{Finding, Window};

use crate::rule::Rule;
use crate::screen::file::{ANY, Pattern, Screens};
use crate::screen::{Screen, Settling, Viewer, glyph_row, narrow};
use crate::text::{counted, list, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Difference {
    Switch,
    TextRow(usize),
    Cell(usize),
    /// The cell has the right custom code, and its glyph the wrong dots.
    Glyph(usize),
}

fn differences(pattern: &Pattern, screen: &Screen) -> impl Iterator<Item = Difference> {
    let columns = pattern.size.columns;
    let cells = pattern
        .cells
        .iter()
        .enumerate()
        .filter_map(move |(cell, wanted)| {
            let (wanted, shown) = ((*wanted)?, screen.symbol(cell / columns, cell % columns));
            if shown != Some(wanted) && shown.map(narrow) != Some(wanted) {
                return Some(Difference::Cell(cell));
            }
            let (wanted, shown) = glyphs_of(pattern, screen, cell)?;
            let alike = |(wanted, shown): (char, char)| wanted == ANY || wanted == shown;
            (wanted.len() != shown.len() || !wanted.chars().zip(shown.chars()).all(alike))
                .then_some(Difference::Glyph(cell))
        });
    (pattern.off != (screen.display_on() == Some(false)))
        .then_some(Difference::Switch)
        .into_iter()
        .chain(pattern.differing_text_row(screen).map(Difference::TextRow))
        .chain(cells)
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

struct Closest {
    differences: usize,
    viewer: Viewer,
    time: Time,
}

pub(crate) struct Expectations<'a> {
    screens: Option<&'a Screens>,
    missing_texts: Vec<&'a str>,
    window: Window,
    viewer: Viewer,
    settling: Settling,
    sieve: Sieve,
    /// How many screens have appeared, and when the last did.
    matched: (usize, Time),
    /// What `matched` goes back to if the latest match proves to be only a stage in drawing.
    confirmed: (usize, Time),
    /// More has been drawn since the latest match, which no longer holds.
    drawn_over: bool,
    /// Of the settled screens since the last confirmed match.
    closest: Option<Closest>,
    entered_window: bool,
}

impl<'a> Expectations<'a> {
    pub(crate) fn new(
        screens: Option<&'a Screens>,
        texts: &'a [String],
        viewer: Viewer,
        pause: Time,
        window: Window,
    ) -> Expectations<'a> {
        let (settling, none) = (Settling::new(pause, &viewer.geometry), (0, Time::ZERO));
        Expectations {
            screens,
            missing_texts: texts.iter().map(String::as_str).collect(),
            sieve: Sieve::new(texts, &viewer),
            window,
            viewer,
            settling,
            matched: none,
            confirmed: none,
            drawn_over: false,
            closest: None,
            entered_window: false,
        }
    }

    fn pattern(&self, index: usize) -> Option<&'a Pattern> {
        self.screens?
            .patterns
            .get(index)
            .map(|(_, pattern)| pattern)
    }

    pub(crate) fn event(&mut self, event: &Event) {
        if event.time() > self.window.to
            || self.missing_texts.is_empty() && self.pattern(self.confirmed.0).is_none()
        {
            return;
        }
        let in_window = self.window.contains(event.time());
        if in_window && !std::mem::replace(&mut self.entered_window, true) {
            self.look();
        }
        if self.pattern(self.confirmed.0).is_none() {
            self.viewer.display.apply(event);
            if self.sieve.may_complete_a_text(event) && in_window {
                self.look();
            }
            return;
        }
        self.sieve.may_complete_a_text(event);
        if let Some(time) = self.settling.before(event).filter(|_| in_window) {
            self.settled(time);
        }
        self.viewer.display.apply(event);
        if event.effect() >= Effect::Alters {
            self.confirm();
        }
        if in_window && event.effect() != Effect::None {
            self.look();
        }
    }

    pub(crate) fn writes(&mut self, run: &Run) {
        let awaits_a_screen = self.pattern(self.confirmed.0).is_some();
        if !awaits_a_screen && self.missing_texts.is_empty() {
            return;
        }
        if !awaits_a_screen && self.sieve.passes_over(run) {
            self.viewer.display.write(run);
            return;
        }
        // What a write does to the picture must be known before the screen ahead of it is gone.
        let mut ahead = self.viewer.display.clone();
        for mut write in run.instructions() {
            Outcome {
                target: write.target,
                effect: write.effect,
                ..
            } = ahead.execute(&write);
            self.event(&Event::Instruction(write));
        }
    }

    fn confirm(&mut self) {
        if self.confirmed != self.matched {
            (self.confirmed, self.closest) = (self.matched, None);
        }
        self.drawn_over = false;
    }

    fn look(&mut self) {
        let screen = self.viewer.screen();
        self.missing_texts.retain(|text| !screen.shows(text));
        let fits = |pattern: &Pattern| differences(pattern, &screen).next().is_none();
        let newly_met = (self.matched.0..)
            .take_while(|&index| self.pattern(index).is_some_and(fits))
            .count();
        if newly_met > 0 {
            self.confirm();
            self.matched = (self.matched.0 + newly_met, screen.time);
        } else if self.confirmed != self.matched {
            self.drawn_over = !self.pattern(self.matched.0 - 1).is_some_and(fits);
        }
    }

    fn settled(&mut self, time: Time) {
        if self.drawn_over {
            self.matched = self.confirmed;
        }
        self.confirm();
        let Some(pattern) = self.pattern(self.matched.0) else {
            return;
        };
        let count = differences(pattern, &self.viewer.screen()).count();
        // The screen that was itself the last match is the least telling.
        let count = if self.matched.0 > 0 && time <= self.matched.1 {
            usize::MAX
        } else {
            count
        };
        if self
            .closest
            .as_ref()
            .is_none_or(|closest| count < closest.differences)
        {
            self.closest = Some(Closest {
                differences: count,
                viewer: self.viewer.clone(),
                time,
            });
        }
    }

    pub(crate) fn finish(mut self) -> Option<Finding> {
        let end = self.settling.at_end().unwrap_or(self.viewer.display.time);
        self.look();
        self.settled(end);
        let mut finding = self.missing_screen();
        if !self.missing_texts.is_empty() {
            let texts = list(
                self.missing_texts
                    .iter()
                    .map(|text| format!("\"{}\"", printable(text))),
            );
            let finding = finding.get_or_insert_with(|| {
                let exhibit = std::iter::once("the last screen".to_owned())
                    .chain(self.viewer.screen().rows().iter().map(|row| barred(row)))
                    .collect();
                Finding {
                    count: 0,
                    exhibit,
                    ..Finding::new(Rule::Expect, end, String::new())
                }
            });
            finding.count += self.missing_texts.len() as u64;
            finding.message = format!("{} The text {texts} is never visible.", finding.message)
                .trim_start()
                .to_owned();
        }
        finding
    }

    fn missing_screen(&self) -> Option<Finding> {
        let (screens, closest, (index, since)) =
            (self.screens?, self.closest.as_ref()?, self.matched);
        let (line, pattern) = screens.patterns.get(index)?;
        let screen = closest.viewer.screen();
        let found: Vec<Difference> = differences(pattern, &screen).collect();
        let after = if index > 0 {
            format!(" after screen {index}, which appears at {since}")
        } else {
            String::new()
        };
        let mut message = format!(
            "Screen {} of {} ({}, line {line}) never appears{after}. The closest is at {}.",
            index + 1,
            screens.patterns.len(),
            screens.name,
            closest.time
        );
        if found.contains(&Difference::Switch) {
            message += if pattern.off {
                " There the display is not off."
            } else {
                " There the display is off."
            };
        }
        let cells: Vec<usize> = found
            .iter()
            .filter_map(|difference| {
                if let Difference::Cell(cell) | Difference::Glyph(cell) = difference {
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
            let is_glyph = found.contains(&Difference::Glyph(first));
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
                origin(&closest.viewer, &screen, row, column, is_glyph)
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
        Some(Finding {
            exhibit,
            ..Finding::new(Rule::Expect, closest.time, message)
        })
    }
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
            |time| format!("has another glyph, last written at {time}"),
        );
    }
    match (
        viewer
            .display
            .chips
            .written_at(&viewer.geometry, row, column),
        code,
    ) {
        (None, _) => "is never written".to_owned(),
        (Some(time), Some(b' ')) => format!("was blanked at {time}"),
        (Some(time), Some(code)) => format!("comes from write-data 0x{code:02X} at {time}"),
        (Some(time), None) => format!("comes from the write at {time}"),
    }
}

fn barred(row: &str) -> String {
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
