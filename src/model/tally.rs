//! Adds up the evidence of a family's bytes, one at a time.
//!
//! Firmware repeats itself, so a byte counts for less each time it comes, and so does a command of a
//! sort that has come before. Any device counts, so a count shows no more than the order of the bits that it carries into.

use super::grammar::Latch;
use super::likelihood::{Evidence, Observations, Scorer};
use super::parse::{ParsedWord, Part};
use super::weights::*;

const MOST_ALPHABETS: usize = 6;

/// What earlier words say of the next.
#[derive(Default)]
pub(super) struct WordContext {
    pub in_dots: bool,
    arguments: usize,
    /// What the word before most likely was, if it was a command.
    command: Option<u8>,
}

impl WordContext {
    pub(super) fn command(&mut self, scorer: &Scorer, word: ParsedWord) {
        let meant = scorer.era(word.at).tables.likeliest[usize::from(word.latch.byte)];
        self.in_dots = scorer.grammar.opens_dots.after(self.command, meant);
        self.arguments = (scorer.grammar.arguments)(meant);
        self.command = Some(meant);
    }
}

/// The bytes of one kind so far: commands, data, or what is read.
#[derive(Clone, Copy)]
struct History {
    times: [u8; 256],
    /// For each byte, the step by which it has counted on from another.
    steps: [u8; 256],
    recent: [Option<u8>; 2],
}

impl History {
    /// Gives the byte's weight as news. If it goes on with a count, also the step and the highest bit that changes.
    fn add(&mut self, byte: u8) -> (f32, Option<(u8, usize)>) {
        let place = usize::from(byte);
        let steps = self
            .recent
            .into_iter()
            .flatten()
            .map(|recent| (recent, byte.wrapping_sub(recent)));
        let step = steps
            .into_iter()
            .find(|&(_, step)| matches!(step, 1..=4 | 252..));
        let counts_on = step.filter(|&(recent, step)| self.steps[usize::from(recent)] == step);
        self.steps[place] = step.map_or(self.steps[place], |(_, step)| step);
        if self.recent[0] != Some(byte) {
            self.recent = [Some(byte), self.recent[0]];
        }
        let novelty = NOVELTY[usize::from(self.times[place])];
        self.times[place] = (self.times[place] + 1).min(3);
        (
            novelty,
            counts_on.map(|(recent, step)| {
                (
                    step.cast_signed().unsigned_abs(),
                    (recent ^ byte).ilog2() as usize,
                )
            }),
        )
    }
}

#[derive(Default)]
pub(super) struct ScoreAccumulator {
    pub evidence: Evidence,
    /// The most that any beginning earns, and its length in words.
    pub peak: (LogOdds, usize),
    /// The bytes of dots, with `None` between runs.
    pub dots: Vec<Option<u8>>,
}

impl Scorer<'_> {
    pub(super) fn weigh(&self, words: &[ParsedWord]) -> ScoreAccumulator {
        let (mut tally, mut context, alphabets) = (
            ScoreAccumulator::default(),
            WordContext::default(),
            self.grammar.alphabets,
        );
        let mut histories = [History {
            times: [0; _],
            steps: [0; _],
            recent: [None; _],
        }; 5];
        let mut texts: [LogOdds; MOST_ALPHABETS] =
            std::array::from_fn(|at| alphabets.get(at).map_or(LogOdds::MIN, |&(_, prior)| prior));
        let (mut text, mut sorts, mut carries) = (0.0, [1.0; 256], [0f32; 8]);
        for (index, &word) in words.iter().enumerate() {
            let (Latch { byte, rs, rw }, before) =
                (word.latch, index.checked_sub(1).map(|before| words[before]));
            let kind = if matches!(word.part, Part::Lone | Part::Half) {
                4
            } else {
                usize::from(rs) | usize::from(rw) << 1
            };
            let (novelty, step) = histories[kind].add(byte);
            let counts_on = matches!(step, Some((1, _)));
            let (tables, place) = (&self.era(word.at).tables, usize::from(byte));
            let chance = if novelty > 0.0 {
                self.chance(word)
            } else {
                0.0
            };
            let evidence = &mut tally.evidence;
            if let Some((step, top_bit)) = step {
                let share = if step == 1 { 1.0 } else { LONGER_STEP };
                evidence.counting += (share - carries[top_bit]).max(0.0) * A_CARRY;
                carries[top_bit] = carries[top_bit].max(share);
            }
            match word.part {
                Part::Half => evidence.framing += self.slip(word.at),
                Part::Lone => {
                    let lone = self.lone(word);
                    evidence.commands += lone.min(lone * novelty);
                    evidence.framing +=
                        f32::from(before.is_some_and(|before| before.part != Part::Lone))
                            * LONE_NIBBLES;
                    context = WordContext::default();
                }
                _ if rw && rs => {}
                _ if rw => evidence.commands += (self.grammar.status)(byte) * novelty,
                _ if !rs && context.arguments > 0 => {
                    evidence.commands += (tables.arbitrary[place] + chance) * novelty;
                    context.arguments -= 1;
                }
                _ if !rs => {
                    let sort = &mut sorts[usize::from(tables.sorts[place])];
                    let unmarked = self
                        .unmarked_command(word.at, before.is_some_and(|before| before.latch.rs));
                    evidence.commands += ((tables.commands[place] + chance + unmarked) * *sort
                        + self.rhythm(word))
                        * novelty;
                    *sort *= if novelty == 1.0 {
                        ANOTHER_OF_A_SORT
                    } else {
                        1.0
                    };
                    context.command(self, word);
                    tally.dots.extend(
                        tally
                            .dots
                            .last()
                            .is_some_and(Option::is_some)
                            .then_some(None),
                    );
                }
                _ => {
                    // A table of the ROM is no text, but is no evidence against a display either.
                    let (weight, least) = (
                        TEXT_SHARE * novelty,
                        if counts_on { 0.0 } else { LogOdds::MIN },
                    );
                    if alphabets.is_empty() || context.in_dots {
                        tally.dots.push(Some(byte));
                        evidence.data += if alphabets.is_empty() {
                            0.0
                        } else {
                            weight * (tables.glyphs[place] + chance)
                        };
                    } else if weight > 0.0 {
                        texts
                            .iter_mut()
                            .zip(&tables.alphabets)
                            .for_each(|(sum, table)| {
                                *sum += weight * (table[place] + chance).max(least)
                            });
                        text = texts.into_iter().fold(LogOdds::MIN, LogOdds::max);
                        let waits_as_for_a_clear = self.observations.strobes[word.at].waits
                            && tables.is_slow[place]
                            && !byte.is_ascii_graphic();
                        evidence.data -=
                            f32::from(waits_as_for_a_clear) * 2.0 * LONG_WAIT_WHERE_DUE * novelty;
                    }
                    (context.command, context.arguments) = (None, 0);
                }
            }
            if evidence.total() + text > tally.peak.0 {
                tally.peak = (evidence.total() + text, index + 1);
            }
        }
        tally.evidence.data += if alphabets.is_empty() {
            self.idle_rows(&histories[1].times) + rows_like_selects(self.observations)
        } else {
            text
        };
        tally
    }

    /// A varied picture uses each of its rows, though a font may leave out the outer ones.
    fn idle_rows(&self, seen: &[u8; 256]) -> LogOdds {
        let idle = self.observations.idle_lines;
        if idle == 0 {
            return 0.0;
        }
        let columns = || (0..=255u8).filter(|&byte| seen[usize::from(byte)] > 0);
        let lit = columns().fold(0, |all, byte| all | byte);
        let cost = IDLE_LINE_IN_DOTS * columns().count() as f32;
        let most = |row: u32| {
            if (lit.trailing_zeros()..8 - lit.leading_zeros()).contains(&row) {
                IDLE_INNER_ROW
            } else {
                IDLE_OUTER_ROW
            }
        };
        (0..8)
            .filter(|row| idle >> row & 1 == 1)
            .map(|row| cost.max(most(row)))
            .sum()
    }
}

/// A select is set before the commands that place a run of dots, so it never switches as dots are written.
fn rows_like_selects(observations: &Observations) -> LogOdds {
    let writes = observations.latches().filter(|latch| !latch.rw);
    let switching = writes
        .clone()
        .zip(writes.clone().skip(1))
        .filter(|(_, now)| now.rs)
        .fold(0, |all, (before, now)| all | before.byte ^ now.byte);
    let (any, all) = writes
        .filter(|latch| latch.rs)
        .fold((0, u8::MAX), |(any, all), latch| {
            (any | latch.byte, all & latch.byte)
        });
    // Among a few bytes, a row may well rest by chance.
    let is_telling = observations.strobes.len() >= 48;
    f32::from(is_telling) * (any & !all & !switching).count_ones() as f32 * ROW_LIKE_A_SELECT
}
