//! The one likelihood: how much better a family's grammar explains some strobes than the null model does.
//!
//! Under the null model, every line that moves is random, or else switches at a rate of its own,
//! whichever explains a strobe better. Both models learn as they go, so a byte that has come a few
//! times is evidence for neither. Bits that a fault has lost are summed over.

use std::collections::HashMap;
use std::f32::consts::LN_2;
use std::rc::Rc;

use super::grammar::{Grammar, Latch};
use super::parse::{ParsedWord, Part};
use super::tables::{Loss, Tables};
use super::tally::{ScoreAccumulator, WordContext};
use super::weights::*;

/// A run is no more telling for being longer than this.
const MOST_REPEATS: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Observed {
    pub latch: Latch,
    /// A wait long enough for a Clear follows it.
    pub waits: bool,
    /// How often this strobe and the one before it come again, where the sample has left those out.
    pub repeats: u16,
    /// Its negative log probability if each line switches at a rate of its own.
    pub surprise: f32,
}

/// The strobes, as one hypothesis reads them.
#[derive(Clone, Default)]
pub(crate) struct Observations {
    pub strobes: Vec<Observed>,
    pub four_wire: bool,
    /// The lengths of the bursts of bytes on a serial link.
    pub bursts: Vec<usize>,
    /// How many data lines move, not as copies of each other, and are accounted for: in each era.
    pub free_lines: [u32; 2],
    /// The data lines that do not move so, and that no fault accounts for.
    pub idle_lines: u8,
    /// Before the strobe `second_era`, and from it on.
    pub losses: [Loss; 2],
    pub second_era: usize,
    /// The dots may be weighed as a picture, since no names give the order of their bits.
    pub weighs_picture: bool,
}

impl Observations {
    /// Whole bytes, on lines that all work.
    pub(crate) fn of_bytes(latches: impl IntoIterator<Item = Latch>) -> Observations {
        let observed = |latch| Observed {
            latch,
            waits: false,
            repeats: 0,
            surprise: f32::INFINITY,
        };
        Observations {
            strobes: latches.into_iter().map(observed).collect(),
            free_lines: [8; 2],
            ..Observations::default()
        }
    }

    pub(crate) fn latches(&self) -> impl Iterator<Item = Latch> + Clone {
        self.strobes.iter().map(|strobe| strobe.latch)
    }

    /// The same from a serial link, whose bits have no lines that could be idle or slow.
    pub(crate) fn on_one_wire(mut self) -> Observations {
        self.strobes
            .iter_mut()
            .for_each(|strobe| strobe.surprise = f32::INFINITY);
        Observations {
            free_lines: [8; 2],
            idle_lines: 0,
            ..self
        }
    }

    /// The same, with more that is hidden throughout.
    pub(crate) fn losing(self, loss: Loss) -> Observations {
        Observations {
            losses: self.losses.map(|own| own.and(loss)),
            ..self
        }
    }
}

/// A log-likelihood ratio, term by term.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Evidence {
    /// How nibbles pair.
    pub framing: LogOdds,
    pub commands: LogOdds,
    /// Text, glyphs, and lines that a picture leaves idle.
    pub data: LogOdds,
    pub picture: LogOdds,
    /// Bytes that count up or down, which shows the order of their lowest bits.
    pub counting: LogOdds,
    /// The order of the commands, and the places of the data.
    pub structure: LogOdds,
}

impl Evidence {
    pub(crate) fn total(self) -> LogOdds {
        self.framing + self.commands + self.data + self.picture + self.counting + self.structure
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    /// Byte by byte, with no regard to the picture or the structure.
    Sift,
    Full,
}

pub(super) struct Era {
    pub loss: Loss,
    pub tables: Rc<Tables>,
}

/// One grammar, held to some observations.
pub(super) struct Scorer<'a> {
    pub grammar: &'static Grammar,
    pub observations: &'a Observations,
    pub eras: [Era; 2],
}

/// Keeps the tables that it has worked out.
#[derive(Default)]
pub(crate) struct Likelihood(HashMap<(usize, Loss, bool), Rc<Tables>>);

impl Likelihood {
    fn scorer<'a>(
        &mut self,
        grammar: &'static Grammar,
        observations: &'a Observations,
    ) -> Scorer<'a> {
        let era = |loss: Loss| {
            let key = (
                std::ptr::from_ref(grammar).addr(),
                Loss { rs: false, ..loss },
                observations.four_wire,
            );
            let tables = self
                .0
                .entry(key)
                .or_insert_with(|| Rc::new(Tables::new(grammar, loss, observations.four_wire)));
            Era {
                loss,
                tables: tables.clone(),
            }
        };
        Scorer {
            grammar,
            observations,
            eras: observations.losses.map(era),
        }
    }

    /// Of whole bytes, with nothing lost.
    pub(crate) fn tables(&mut self, grammar: &'static Grammar) -> Rc<Tables> {
        self.scorer(grammar, &Observations::default()).eras[0]
            .tables
            .clone()
    }

    pub(crate) fn evidence(
        &mut self,
        grammar: &'static Grammar,
        observations: &Observations,
        depth: Depth,
    ) -> Evidence {
        let scorer = self.scorer(grammar, observations);
        let words = scorer.parse();
        let whole = scorer.weigh(&words);
        let complete = |mut tally: ScoreAccumulator, words: &[ParsedWord]| {
            tally.evidence.framing += scorer.rs_between_pairs(words);
            if depth == Depth::Full {
                tally.evidence.structure = scorer.structure(words);
                tally.evidence.picture = if observations.weighs_picture {
                    super::strokes::evidence(&tally.dots)
                } else {
                    0.0
                };
            }
            Evidence {
                commands: tempered(tally.evidence.commands),
                data: tempered(tally.evidence.data),
                ..tally.evidence
            }
        };
        // What begins as a display's traffic is one, whatever a fault makes of the rest.
        let (peak, length) = whole.peak;
        if peak < SOUND_OPENING || peak + COLLAPSE < whole.evidence.total() {
            return complete(whole, &words);
        }
        let mut opening = complete(scorer.weigh(&words[..length]), &words[..length]);
        opening.framing += COLLAPSE;
        std::cmp::max_by(complete(whole, &words), opening, |a, b| {
            a.total().total_cmp(&b.total())
        })
    }

    /// Whole bytes, with a lost RS as the grammar would have it.
    pub(crate) fn marked(
        &mut self,
        grammar: &'static Grammar,
        observations: Observations,
    ) -> Observations {
        let words = self.scorer(grammar, &observations).parse();
        let mut marked = observations;
        words
            .into_iter()
            .for_each(|word| marked.strobes[word.at].latch.rs = word.latch.rs);
        marked.losses.iter_mut().for_each(|loss| loss.rs = false);
        marked
    }

    /// Of the strobes of a 4-bit bus that a controller takes as these `parts`.
    pub(crate) fn of_parts(
        &mut self,
        grammar: &'static Grammar,
        latches: &[Latch],
        parts: &[Part],
    ) -> LogOdds {
        let observations = Observations {
            four_wire: true,
            free_lines: [4; 2],
            ..Observations::of_bytes(latches.iter().copied())
        };
        let scorer = self.scorer(grammar, &observations);
        let word = |(at, &part): (usize, &Part)| match part {
            Part::Half => None,
            Part::Pair if !scorer.may_pair(at) => Some(scorer.word(at, Part::Half)),
            part => Some(scorer.word(at, part)),
        };
        scorer
            .weigh(
                &parts
                    .iter()
                    .enumerate()
                    .filter_map(word)
                    .collect::<Vec<_>>(),
            )
            .evidence
            .total()
    }

    /// The runs of text that were meant. A byte that a fault leaves in doubt is `None`.
    pub(crate) fn texts(
        &mut self,
        grammar: &'static Grammar,
        observations: &Observations,
    ) -> Vec<Vec<Option<u8>>> {
        let Some(&(usual, _)) = grammar.alphabets.first() else {
            return Vec::new();
        };
        let scorer = self.scorer(grammar, observations);
        let letter = |word: &ParsedWord| {
            let loss = scorer.era(word.at).loss;
            let meant = || {
                (0..=255)
                    .filter(|&byte| loss.observe(byte, observations.four_wire) == word.latch.byte)
            };
            let all: f32 = meant().map(usual).sum();
            meant().find(|&byte| usual(byte) >= 0.95 * all)
        };
        let (mut runs, mut context) = (vec![Vec::new()], WordContext::default());
        for word in scorer.parse().iter().filter(|word| !word.latch.rw) {
            match word.part {
                Part::Lone => {}
                Part::Half => runs.push(Vec::new()),
                _ if !word.latch.rs => {
                    context.command(&scorer, *word);
                    runs.push(Vec::new());
                }
                _ if context.in_dots => {}
                _ => runs
                    .last_mut()
                    .into_iter()
                    .for_each(|run| run.push(letter(word))),
            }
        }
        runs.retain(|run| !run.is_empty());
        runs
    }
}

/// No grammar fits a driver exactly, and its misfit grows with the traffic. So each further nat counts for less.
fn tempered(evidence: LogOdds) -> LogOdds {
    TEMPERED_FROM * (evidence / TEMPERED_FROM).asinh()
}

impl Scorer<'_> {
    #[inline]
    pub(super) fn era(&self, at: usize) -> &Era {
        &self.eras[usize::from(at >= self.observations.second_era)]
    }

    /// The surprise of a word under the null model.
    #[inline]
    pub(super) fn chance(&self, word: ParsedWord) -> f32 {
        let lines =
            self.observations.free_lines[usize::from(word.at >= self.observations.second_era)];
        let strobes =
            &self.observations.strobes[word.at - usize::from(word.part == Part::Pair)..=word.at];
        (strobes.iter().map(|strobe| strobe.surprise).sum::<f32>() + LN_2)
            .min((lines as usize * strobes.len()) as f32 * LN_2)
    }

    /// Where RS is lost, the wait is what tells a Clear from a glyph.
    #[inline]
    pub(super) fn rhythm(&self, word: ParsedWord) -> LogOdds {
        let era = self.era(word.at);
        let is_unmarked = era.loss.rs && word.part != Part::Lone;
        match (
            era.tables.is_slow[usize::from(word.latch.byte)],
            self.observations.strobes[word.at].waits,
        ) {
            (true, true) if is_unmarked => 2.5 * LONG_WAIT_WHERE_DUE,
            (true, true) => LONG_WAIT_WHERE_DUE,
            (true, false) if is_unmarked => -LONG_WAIT_WHERE_DUE,
            _ => 0.0,
        }
    }

    pub(super) fn lone(&self, word: ParsedWord) -> LogOdds {
        self.era(word.at).tables.lone[usize::from(word.latch.byte)]
            + self.chance(word)
            + self.rhythm(word)
    }

    /// Each move of RS that falls between two pairs of strobes might as well have split one.
    fn rs_between_pairs(&self, words: &[ParsedWord]) -> LogOdds {
        let is_between_pairs = |pair: &&[ParsedWord; 2]| {
            pair.iter()
                .all(|word| word.part == Part::Pair && !self.era(word.at).loss.rs)
                && pair[0].latch.rs != pair[1].latch.rs
        };
        match self.observations.four_wire {
            true => {
                words
                    .array_windows()
                    .filter(is_between_pairs)
                    .take(8)
                    .count() as f32
                    * LN_2
            }
            false => 0.0,
        }
    }

    /// Commands are taken for what they most likely were.
    fn structure(&self, words: &[ParsedWord]) -> LogOdds {
        let mut bytes: Vec<Latch> = Vec::with_capacity(words.len());
        for word in words
            .iter()
            .filter(|word| matches!(word.part, Part::Whole | Part::Pair))
        {
            let meant = self.era(word.at).tables.likeliest[usize::from(word.latch.byte)];
            bytes.push(Latch {
                byte: if word.latch.is_command() {
                    meant
                } else {
                    word.latch.byte
                },
                ..word.latch
            });
            let period = if word.part == Part::Pair { 1 } else { 2 };
            if let Some(first) = bytes.len().checked_sub(period).filter(|_| !word.latch.rw) {
                for _ in
                    0..usize::from(self.observations.strobes[word.at].repeats).min(MOST_REPEATS)
                {
                    bytes.extend_from_within(first..first + period);
                }
            }
        }
        let loss = self.eras[1].loss;
        let lost =
            loss.unknown.count_ones() + loss.joined.count_ones() / 2 + 4 * u32::from(loss.rs);
        (self.grammar.structure)(&bytes, &self.observations.bursts)
            * STRUCTURE_SHARE_FOR_A_LOST_LINE.powi(lost as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::grammar::TEXT;

    static GREETER: Grammar = Grammar {
        alphabets: &TEXT,
        ..Grammar::of_dots(
            |byte| {
                if matches!(byte, 0x01 | 0x80) {
                    100.0
                } else {
                    1.0
                }
            },
            |_, _| 0.0,
        )
    };

    fn message(command: u8, text: &[u8]) -> Vec<Latch> {
        let data = text.iter().map(|&byte| Latch {
            byte,
            rs: true,
            rw: false,
        });
        std::iter::once(Latch {
            byte: command,
            rs: false,
            rw: false,
        })
        .chain(data)
        .collect()
    }

    fn total(observations: &Observations) -> LogOdds {
        Likelihood::default()
            .evidence(&GREETER, observations, Depth::Full)
            .total()
    }

    #[test]
    fn usual_bytes_count_for_a_family_and_others_against_it() {
        assert!(total(&Observations::of_bytes(message(0x80, b"water is hot"))) > CLEAR_LEAD);
        assert!(
            total(&Observations::of_bytes(message(
                0x9b,
                b"\x93\x1c\x8e\x11\x97"
            ))) < -CLEAR_LEAD
        );
    }

    #[test]
    fn a_repeated_message_stops_adding_evidence() {
        let repeated = |times: usize| {
            total(&Observations::of_bytes(
                message(0x80, b"water is hot").repeat(times),
            ))
        };
        assert!(repeated(3) > repeated(1));
        assert_eq!(repeated(3), repeated(300));
    }

    #[test]
    fn halves_are_paired_and_text_is_found_without_rs() {
        let halves = message(0x80, b"water is hot")
            .into_iter()
            .flat_map(|latch| [latch.byte & 0xf0, latch.byte << 4]);
        let bytes = Observations::of_bytes(halves.map(|byte| Latch {
            byte,
            rs: true,
            rw: false,
        }));
        let observations = Observations {
            four_wire: true,
            free_lines: [4; 2],
            ..bytes
        }
        .losing(Loss {
            rs: true,
            ..Loss::default()
        });
        let expected: Vec<Option<u8>> = b"water is hot".map(Some).into();
        assert_eq!(
            Likelihood::default().texts(&GREETER, &observations),
            [expected]
        );
    }
}
