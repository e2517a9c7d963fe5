//! Writes a screens file anew from a capture, and keeps what a person added to the old one.

use itertools::Itertools;

use super::Screen;
use super::file::{CursorState, Expected, GLYPH_WORDS, Pattern, Screens, TIMED_HEADER};
use crate::Error;
use crate::error::Result;

/// A settled screen of the capture.
#[derive(Clone, Debug)]
pub(crate) struct SettledScreen {
    pub pattern: Pattern,
    /// `None` where the display has none.
    pub cursor: Option<CursorState>,
    pub is_blank: bool,
}

impl SettledScreen {
    pub(crate) fn of(screen: &Screen) -> SettledScreen {
        SettledScreen {
            pattern: Pattern::of(screen),
            cursor: screen.text().map(|_| CursorState::of(screen)),
            is_blank: screen.is_blank(),
        }
    }

    fn written(&self, has_cursor: bool) -> String {
        self.pattern.to_string()
            + &self
                .cursor
                .filter(|_| has_cursor)
                .map_or(String::new(), |cursor| format!("{cursor}\n"))
    }
}

/// The distinct screens of a capture, taken at the moments at which an exact file is compared.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recording(Vec<SettledScreen>);

impl Recording {
    /// More are no file for a person to review.
    const MOST_SCREENS: usize = 2000;

    pub(crate) fn add(&mut self, screen: &Screen) {
        if screen.is_wholly_unknown() || self.0.len() > Recording::MOST_SCREENS {
            return;
        }
        let new = SettledScreen::of(screen);
        // A screen that comes back after a blank one needs no second entry.
        if let [.., before, blank] = &self.0[..]
            && blank.is_blank
            && !before.is_blank
            && before.pattern == new.pattern
        {
            self.0.pop();
        }
        if self.0.last().is_none_or(|last| last.pattern != new.pattern) {
            self.0.pop_if(|last| last.is_blank && new.is_blank);
            self.0.push(new);
        }
    }

    /// The last screen's cursor is the one at the end.
    pub(crate) fn finish(&mut self, last: &Screen) {
        self.0
            .last_mut()
            .into_iter()
            .for_each(|shown| shown.cursor = SettledScreen::of(last).cursor);
    }

    pub(crate) fn screens(&self) -> Result<&[SettledScreen]> {
        match self.0.len() {
            0 => Err(Error::new(
                "no screen with a known cell or dot settles, so there is none to record",
            )),
            1..=Recording::MOST_SCREENS => Ok(&self.0),
            _ => Err(Error::new(format!(
                "more than {} screens settle; record a part, with `from` and `to`",
                Recording::MOST_SCREENS
            ))),
        }
    }
}

/// In how many places `shown` is other than `wanted` asks.
fn distance(wanted: &Pattern, shown: &Pattern) -> usize {
    let glyphs = wanted
        .glyphs
        .iter()
        .filter(|(key, rows)| shown.glyphs.get(key).is_some_and(|own| own != *rows))
        .count();
    usize::from(wanted.off != shown.off)
        + wanted.cells.distance(&shown.cells)
        + super::cells::text_distance(&wanted.text, &shown.text)
        + glyphs
}

/// A blank screen between two others needs no entry.
fn listable(shown: &[SettledScreen]) -> impl Iterator<Item = (usize, &SettledScreen)> {
    shown
        .iter()
        .enumerate()
        .filter(move |(index, own)| !own.is_blank || index + 1 == shown.len())
}

pub(crate) fn anew(shown: &[SettledScreen]) -> String {
    format!("{TIMED_HEADER}\nexact\n")
        + &listable(shown)
            .map(|(_, shown)| format!("\n{}", shown.written(true)))
            .join("")
}

/// For each expected screen, the one shown in its place. As many as can be are paired with one that
/// fits, and the rest with the nearest between those.
fn align(expected: &[Expected], found: &[bool], shown: &[SettledScreen]) -> Vec<Option<usize>> {
    let merit = |old: usize, new: usize| match distance(&expected[old].pattern, &shown[new].pattern)
    {
        0 => 1 << 40,
        // It appears, but only on the way to a settled screen.
        _ if found[old] || shown[new].is_blank && new + 1 < shown.len() => 0,
        differences => (1u64 << 20) - differences as u64,
    };
    let mut best = vec![vec![0; shown.len() + 1]; expected.len() + 1];
    for (old, new) in (0..expected.len())
        .rev()
        .cartesian_product((0..shown.len()).rev())
    {
        best[old][new] = (best[old + 1][new + 1] + merit(old, new))
            .max(best[old + 1][new])
            .max(best[old][new + 1]);
    }
    let (mut pairs, mut old, mut new) = (vec![None; expected.len()], 0, 0);
    while old < expected.len() && new < shown.len() {
        match merit(old, new) {
            own @ 1.. if best[old][new] == best[old + 1][new + 1] + own => {
                (pairs[old], old, new) = (Some(new), old + 1, new + 1)
            }
            _ if best[old][new] == best[old + 1][new] => old += 1,
            _ => new += 1,
        }
    }
    pairs
}

pub(super) fn is_a_remark(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with('#')
}

fn joined<'a>(lines: impl IntoIterator<Item = &'a &'a str>) -> String {
    lines.into_iter().map(|line| format!("{line}\n")).join("")
}

/// An entry's `lines` with the picture and the cursor of `shown`. What was left open stays so.
fn rewritten(
    lines: &[&str],
    expected: &Expected,
    shown: &SettledScreen,
    common: &[super::Region],
) -> String {
    let mut pattern = shown.pattern.clone();
    let is_masked = |cell: usize| {
        expected
            .masks
            .iter()
            .chain(common)
            .any(|mask| mask.holds(cell, shown.pattern.size))
    };
    pattern.open_where(|cell| expected.pattern.cells.get(cell).is_none() && !is_masked(cell));
    pattern
        .text
        .iter_mut()
        .zip(&expected.pattern.text)
        .for_each(|(new, old)| *new = old.and(*new));
    let fits = distance(&expected.pattern, &shown.pattern) == 0;
    let line = |line: &&str| match line.split_whitespace().next().unwrap_or_default() {
        "cursor" => shown
            .cursor
            .filter(|&cursor| !expected.cursor.is_some_and(|wanted| wanted.allows(cursor)))
            .map_or(format!("{line}\n"), |cursor| format!("{cursor}\n")),
        "screen" if !fits => pattern.to_string(),
        word if !fits
            && (word.starts_with('|') || word == "text" || GLYPH_WORDS.contains(&word)) =>
        {
            String::new()
        }
        _ => format!("{line}\n"),
    };
    lines.iter().map(line).join("")
}

impl Screens {
    /// `found` says which of its screens appear. Only an exact file gains screens, since from
    /// another a person may have taken those that do not matter.
    pub(crate) fn updated(&self, found: &[bool], shown: &[SettledScreen]) -> String {
        let lines = self.source.lines().collect_vec();
        // The comments just above a screen are its own.
        let start_of = |expected: &Expected| {
            let own = expected.line as usize - 1;
            own - lines[..own]
                .iter()
                .rev()
                .take_while(|line| is_a_remark(line))
                .count()
        };
        let starts = self
            .expected
            .iter()
            .map(start_of)
            .chain([lines.len()])
            .collect_vec();
        let (pairs, has_cursors) = (
            align(&self.expected, found, shown),
            self.expected
                .iter()
                .any(|expected| expected.cursor.is_some()),
        );
        let (mut out, mut next, mut last) = (joined(&lines[..starts[0]]), 0, None::<Pattern>);
        let mut add_up_to = |end: usize, out: &mut String, last: &mut Option<Pattern>| {
            for (_, new) in
                listable(shown).filter(|(index, _)| self.is_exact && (next..end).contains(index))
            {
                if last
                    .as_ref()
                    .is_none_or(|last| distance(last, &new.pattern) > 0)
                {
                    *out += &format!("\n{}", new.written(has_cursors));
                    last.insert(new.pattern.clone()).mask(&self.masks);
                }
            }
            next = end + 1;
        };
        for (index, expected) in self.expected.iter().enumerate() {
            let own = &lines[starts[index]..starts[index + 1]];
            let Some(new) = pairs[index] else {
                out += &joined(
                    own.iter()
                        .filter(|line| found[index] || line.trim_start().starts_with('#')),
                );
                continue;
            };
            add_up_to(new, &mut out, &mut last);
            out += &rewritten(own, expected, &shown[new], &self.masks);
            last.insert(shown[new].pattern.clone())
                .open_where(|cell| expected.pattern.cells.get(cell).is_none());
        }
        add_up_to(shown.len(), &mut out, &mut last);
        out
    }
}
