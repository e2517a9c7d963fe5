//! A line that loses a single bit now and then: one word differs in one bit from what that place
//! holds both before and after.

use std::cell::LazyCell;

use itertools::Itertools;

use super::rests::Rests;
use super::watch::View;
use super::wording::probing;
use crate::finding::{Episode, Finding, Kind, MOST_EPISODES};
use crate::line::Line;
use crate::model::precedent::{self, Familiar, RS, Repeats, Triples, Word};
use crate::text::counted;
use crate::{Rule, Severity, Time};

/// In nats: the evidence for a warning, and for an error.
const LIKELY: f32 = 13.0;
const CLEAR: f32 = 26.0;
/// That firmware changes one place for a single frame, beside the surprise of the change itself.
const A_LONE_CHANGE: f32 = 2.0;
/// A picture that twinkles changes bits on every line, so one must outweigh all others by this much.
const DOMINANCE: f32 = 3.0;
/// Words on each side that place one in its frame.
const CONTEXT: usize = 16;
const REACH: usize = 4096;
/// Only the likeliest places are compared with other frames, since that is slow.
const MOST_IN_A_WINDOW: usize = 96;

#[derive(Clone, Debug)]
struct Blip {
    time: Time,
    usual: Word,
    seen: Word,
    /// The usual words round it.
    place: [Word; 2 * CONTEXT + 1],
}

/// Those of one line, in one direction.
#[derive(Clone, Debug)]
struct Tally {
    line: Line,
    rises: bool,
    evidence: f32,
    repeats: Repeats,
    count: u64,
    last: Time,
    blips: Vec<Blip>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Blips(Vec<Tally>);

impl Blips {
    pub(super) fn examine(&mut self, view: &View, rests: &Rests) {
        for at in suspects(view, rests) {
            if let Some(blip) = find(at, view) {
                self.add(blip, view);
            }
        }
    }

    fn add(&mut self, blip: Blip, view: &View) {
        let flipped = blip.usual ^ blip.seen;
        let Some(line) = Line::each_in(view.wires.suspects)
            .find(|line| view.wires.bits(line.mask()) & flipped != 0)
        else {
            return;
        };
        let rises = blip.seen & flipped != 0;
        let index = self
            .0
            .iter()
            .position(|tally| (tally.line, tally.rises) == (line, rises))
            .unwrap_or_else(|| {
                self.0.push(Tally {
                    line,
                    rises,
                    evidence: 0.0,
                    repeats: Repeats::default(),
                    count: 0,
                    last: blip.time,
                    blips: Vec::new(),
                });
                self.0.len() - 1
            });
        let tally = &mut self.0[index];
        // A dot that moves along its row is a lone change at one place after another.
        let reach = if view.surprise.data_is_dots {
            CONTEXT / 2
        } else {
            0
        };
        let is_near = |known: &Blip| {
            (0..=reach).any(|shift| {
                known
                    .place
                    .ends_with(&blip.place[..blip.place.len() - shift])
                    || blip
                        .place
                        .ends_with(&known.place[..known.place.len() - shift])
            })
        };
        if !tally.blips.iter().any(is_near) {
            tally.evidence += (A_LONE_CHANGE
                + view.surprise.of(blip.usual, blip.seen).min(LIKELY / 4.0))
                * tally.repeats.weight(blip.usual);
        }
        (tally.count, tally.last) = (tally.count + 1, blip.time);
        if tally.blips.len() < MOST_EPISODES {
            tally.blips.push(blip);
        }
    }

    pub(super) fn finding(&self, channel: &dyn Fn(Line) -> Option<String>) -> Option<Finding> {
        let line = self
            .0
            .iter()
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
        let others: f32 = self
            .0
            .iter()
            .filter(|other| other.line != line.line)
            .map(|other| other.evidence)
            .sum();
        let first = line
            .blips
            .first()
            .filter(|_| line.evidence >= LIKELY.max(others * DOMINANCE))?;
        let (name, lines, level) = (
            line.line,
            line.line.mask(),
            if line.rises { "high" } else { "low" },
        );
        let change = |blip: &Blip| {
            let kind = if blip.usual & RS == 0 {
                "the command"
            } else {
                "the data"
            };
            format!(
                "{kind} 0x{:02X} arrives as 0x{:02X}",
                blip.usual as u8, blip.seen as u8
            )
        };
        let message = format!(
            "{name} goes {level} for a single strobe now and then. That shows in {}, each right in the frames before and after: at first {}.{}",
            counted(line.count, "byte"),
            change(first),
            probing(lines, channel)
        );
        let episode = |blip: &Blip| Episode {
            kind: Kind::LostBits,
            lines,
            from: blip.time,
            to: blip.time,
            count: 1,
            message: format!("{name} is {level}, so {}.", change(blip)),
        };
        let finding = Finding::new(Rule::StuckLine, first.time, message)
            .of_kind(Kind::LostBits)
            .on_lines(lines)
            .until(line.last, line.count);
        let finding = finding.advising(format!(
            "Look for a loose contact on {name}, or for an interrupt that writes to its port."
        ));
        let severity = if line.evidence >= CLEAR {
            Severity::Error
        } else {
            Severity::Warning
        };
        Some(Finding {
            is_passing: true,
            episodes: line.blips.iter().map(episode).collect(),
            ..finding.at_most(severity)
        })
    }
}

/// The words that differ from `seen` in one bit, and not as a quantity or an address does.
fn origins(seen: Word, view: &View) -> impl Iterator<Item = Word> {
    (0..=RS.ilog2())
        .map(move |bit| seen ^ 1 << bit)
        .filter(move |&usual| {
            !view.surprise.are_of_a_scale(usual, seen) && view.surprise.of(usual, seen) > 0.0
        })
}

/// The places in new runs whose neighbours more often have a word between them that differs in one bit.
fn suspects(view: &View, rests: &Rests) -> Vec<usize> {
    // Where a whole context is new, no other frame is like it.
    let places = view
        .news_in(view.due.clone())
        .chunk_by(|a, b| b - a < Familiar::RUN)
        .map(|burst| (burst[0] + 1).saturating_sub(Familiar::RUN)..burst[burst.len() - 1] + 1)
        .filter(|burst| burst.len() <= 2 * CONTEXT)
        .flatten();
    let triples = LazyCell::new(|| Triples::of(view.words));
    let rarity = |at: usize| {
        let &[left, seen, right] = view.words[at.checked_sub(1)?..].first_chunk()?;
        let usual = origins(seen, view)
            .map(|usual| triples.count([left, usual, right]))
            .max()?;
        Some(usual / triples.count([left, seen, right]).max(1)).filter(|&times| times >= 2)
    };
    places
        .filter_map(|at| Some((rarity(at)?, at)))
        .filter(|&(_, at)| !rests.covers(view.times[at]))
        .k_largest(MOST_IN_A_WINDOW)
        .map(|(_, at)| at)
        .sorted()
        .collect()
}

/// The word at `at`, if it is one bit from what the likest frames before and after hold there.
fn find(at: usize, view: &View) -> Option<Blip> {
    let words = view.words;
    let around = at.checked_sub(CONTEXT)?..at + CONTEXT + 1;
    let own = words.get(around.clone())?;
    let (earlier, later) = (
        around.start.saturating_sub(REACH)..around.end - 1,
        around.start + 1..words.len().min(around.end + REACH),
    );
    let nearest = |side: std::ops::Range<usize>| {
        let starts = precedent::matches(own, &words[side.clone()], 0)
            .map(|(start, mismatches)| (mismatches, side.start + start));
        let (_, start) = starts
            .filter(|(_, start)| start.abs_diff(around.start) > Familiar::RUN)
            .min_by_key(|&(mismatches, start)| (mismatches, start.abs_diff(around.start)))?;
        words[start..].first_chunk()
    };
    let (before, after): (&[Word; 2 * CONTEXT + 1], _) = (nearest(earlier)?, nearest(later)?);
    let agree = |one, other| one == other || view.surprise.are_of_a_scale(one, other);
    let (held, seen) = ([before[CONTEXT], after[CONTEXT]], own[CONTEXT]);
    // A number has no usual digit, so any will do, unless the text beside it has shifted.
    let is_in_place = [CONTEXT - 1, CONTEXT + 1]
        .into_iter()
        .all(|next| agree(own[next], before[next]) && agree(own[next], after[next]));
    let is_unchanged = |usual: &Word| held == [*usual; 2];
    let usual = origins(seen, view).find(is_unchanged).or_else(|| {
        origins(seen, view)
            .filter(|&usual| is_in_place && held.iter().all(|&word| agree(word, usual)))
            .exactly_one()
            .ok()
    })?;
    // Whatever moves in a picture changes the columns beside it too.
    let is_alone = !view.surprise.data_is_dots
        || (1..Familiar::RUN)
            .flat_map(|away| [CONTEXT - away, CONTEXT + away])
            .all(|next| own[next] == before[next]);
    is_alone.then_some(Blip {
        time: view.times[at],
        usual,
        seen,
        place: *before,
    })
}
