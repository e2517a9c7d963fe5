//! A line that loses a single bit now and then: one word differs in one bit from what that place
//! holds both before and after.

use super::rests::Rests;
use super::watch::{View, probing};
use crate::finding::{Episode, Finding, Kind, MOST_EPISODES};
use crate::line::Line;
use crate::model::precedent::{self, Familiar, RS, Repeats, Word};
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
/// Traffic with more lone changes than this in one window is too lively to show a bad bit.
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
        // One wrong word makes new only the runs that hold it.
        let bursts = view
            .news_in(view.due.clone())
            .chunk_by(|a, b| b - a < Familiar::RUN);
        let lone = bursts
            .filter(|burst| burst[burst.len() - 1] - burst[0] < Familiar::RUN)
            .map(|burst| burst[0]);
        let worth_a_look = |&at: &usize| {
            !view.surprise.is_numeric(view.words[at]) && !rests.covers(view.times[at])
        };
        for at in lone.filter(worth_a_look).take(MOST_IN_A_WINDOW) {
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

/// The lone change that made the run ending at `at` new, if it is one bit.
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
    let is_blip = |&index: &usize| {
        before[index] == after[index] && (before[index] ^ own[index]).is_power_of_two()
    };
    let index = (CONTEXT + 1 - Familiar::RUN..=CONTEXT).rfind(is_blip)?;
    let (usual, seen) = (before[index], own[index]);
    let is_a_number = view.surprise.is_numeric(usual) && view.surprise.is_numeric(seen);
    let is_alone = !view.surprise.data_is_dots
        || [index - 1, index + 1]
            .iter()
            .all(|&next| own[next] == before[next]);
    (is_alone && !is_a_number).then_some(Blip {
        time: view.times[around.start + index],
        usual,
        seen,
        place: *before,
    })
}
