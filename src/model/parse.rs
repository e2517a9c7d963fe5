//! Divides strobes into bytes, and into commands and data where RS is lost, in the likeliest way.

use super::LogOdds;
use super::grammar::{Latch, Opening};
use super::likelihood::Scorer;
use super::weights::*;

/// What one strobe is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Whole,
    /// Four wires in 8-bit mode.
    Lone,
    /// It completes no byte.
    Half,
    /// The second of two halves.
    Pair,
}

/// A byte, or a nibble that is part of none.
#[derive(Clone, Copy)]
pub(super) struct ParsedWord {
    pub latch: Latch,
    pub part: Part,
    /// Its last strobe.
    pub at: usize,
}

const COMMANDS: usize = 0;
const DATA: usize = 1;
const LONE: usize = 2;

/// The best way to one state after one strobe.
#[derive(Clone, Copy)]
struct Node {
    score: LogOdds,
    from: u8,
    part: Part,
}

impl Scorer<'_> {
    pub(super) fn word(&self, at: usize, part: Part) -> ParsedWord {
        let (strobes, lost) = (&self.observations.strobes, self.era(at).loss.unknown);
        let last = strobes[at].latch;
        let byte = match part {
            Part::Whole => last.byte & !lost,
            Part::Lone | Part::Half => last.byte & 0xf0 & !lost,
            Part::Pair => strobes[at - 1].latch.byte & 0xf0 & !lost | (last.byte & !lost) >> 4,
        };
        ParsedWord {
            latch: Latch { byte, ..last },
            part,
            at,
        }
    }

    /// Whether the strobe `at` could be the second half of a byte.
    pub(super) fn may_pair(&self, at: usize) -> bool {
        let strobes = &self.observations.strobes;
        at.checked_sub(1).is_some_and(|first| {
            let (high, low) = (strobes[first].latch, strobes[at].latch);
            high.rw == low.rw
                && (high.rs == low.rs || self.era(first).loss.rs || self.era(at).loss.rs)
        })
    }

    pub(super) fn slip(&self, at: usize) -> LogOdds {
        let strobes = &self.observations.strobes;
        match at == 0 || at + 1 == strobes.len() {
            true => CUT_BYTE,
            false if strobes[at].latch.rw => SLIP / 4.0,
            false => SLIP,
        }
    }

    /// That a byte is a command, where RS does not show it.
    pub(super) fn unmarked_command(&self, at: usize, follows_data: bool) -> LogOdds {
        match (
            self.era(at).loss.rs,
            follows_data,
            self.grammar.alphabets.is_empty(),
        ) {
            (false, ..) => 0.0,
            (true, true, false) => COMMANDS_AMONG_TEXT,
            (true, true, true) => COMMANDS_AMONG_DOTS,
            (true, false, _) => ANOTHER_COMMAND,
        }
    }

    /// The evidence for a word as a command and as data, with no regard to what came long before.
    fn as_either(&self, word: ParsedWord) -> [LogOdds; 2] {
        let (era, seen) = (self.era(word.at), usize::from(word.latch.byte));
        let (tables, chance) = (&era.tables, self.chance(word));
        let command = tables.commands[seen] + chance + self.rhythm(word);
        let text = || {
            TEXT_SHARE
                * (tables.mixed[seen].max(tables.glyphs[seen] + COMMANDS_AMONG_TEXT) + chance)
        };
        let has_text = !self.grammar.alphabets.is_empty();
        if !era.loss.rs || has_text && !matches!(self.grammar.opens_dots, Opening::Pair(_)) {
            return [command, if has_text { text() } else { 0.0 }];
        }
        let before = word
            .at
            .checked_sub(if word.part == Part::Pair { 2 } else { 1 });
        let before = before
            .filter(|&at| at > 0 || word.part != Part::Pair)
            .map(|at| self.word(at, word.part).latch.byte);
        let [again, empty, other] = DOTS;
        let dots = match word.latch.byte {
            byte if Some(byte) == before => again,
            0 => empty,
            _ => other,
        };
        let may_be_an_argument = before.is_some_and(|before| {
            (self.grammar.arguments)(tables.likeliest[usize::from(before)]) > 0
        });
        [
            if may_be_an_argument {
                command.max(0.0)
            } else {
                command
            },
            if has_text { dots.max(text()) } else { dots },
        ]
    }

    /// By the Viterbi algorithm, over three states: among commands, among data, and among lone nibbles.
    pub(super) fn parse(&self) -> Vec<ParsedWord> {
        let (strobes, four_wire) = (&self.observations.strobes, self.observations.four_wire);
        if !four_wire && !self.eras.iter().any(|era| era.loss.rs) {
            return (0..strobes.len())
                .map(|at| self.word(at, Part::Whole))
                .collect();
        }
        let node = |score| Node {
            score,
            from: 0,
            part: Part::Half,
        };
        let mut nodes = Vec::with_capacity(strobes.len() + 1);
        nodes.push([node(0.0); 3]);
        for (at, strobe) in strobes.iter().enumerate() {
            let (latch, is_rs_lost) = (strobe.latch, self.era(at).loss.rs);
            let mut next = [node(LogOdds::NEG_INFINITY); 3];
            let mut offer = |from: usize, to: usize, part: Part, gain: LogOdds| {
                let score = nodes[at - usize::from(part == Part::Pair)][from].score + gain;
                if score > next[to].score {
                    next[to] = Node {
                        score,
                        from: from as u8,
                        part,
                    };
                }
            };
            if !four_wire || self.may_pair(at) {
                let word = self.word(at, if four_wire { Part::Pair } else { Part::Whole });
                let [command, data] = self.as_either(word);
                for from in [COMMANDS, DATA, LONE] {
                    if latch.rw {
                        offer(from, from, word.part, 0.0);
                        continue;
                    }
                    if is_rs_lost || !latch.rs {
                        offer(
                            from,
                            COMMANDS,
                            word.part,
                            command + self.unmarked_command(at, from == DATA),
                        );
                    }
                    if is_rs_lost || latch.rs {
                        offer(from, DATA, word.part, data);
                    }
                }
            }
            if four_wire {
                let may_wake = !latch.rw && (!latch.rs || self.eras[0].loss.rs);
                let lone = may_wake.then(|| self.lone(self.word(at, Part::Lone)));
                for from in [COMMANDS, DATA, LONE] {
                    offer(from, from, Part::Half, self.slip(at));
                    if let Some(lone) = lone {
                        offer(
                            from,
                            LONE,
                            Part::Lone,
                            lone + if from == LONE { 0.0 } else { LONE_NIBBLES },
                        );
                    }
                }
            }
            nodes.push(next);
        }
        let (mut words, mut end) = (Vec::with_capacity(strobes.len()), strobes.len());
        let mut state = (0..3)
            .max_by(|&a, &b| nodes[end][a].score.total_cmp(&nodes[end][b].score))
            .unwrap_or(0);
        while end > 0 {
            let Node { from, part, .. } = nodes[end][state];
            let mut word = self.word(end - 1, part);
            if self.era(word.at).loss.rs {
                word.latch.rs = state == DATA && !word.latch.rw;
            }
            words.push(word);
            (state, end) = (from.into(), end - if part == Part::Pair { 2 } else { 1 });
        }
        words.reverse();
        words
    }
}
