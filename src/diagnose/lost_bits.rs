//! A line that loses a single bit now and then: one word differs in one bit from what is due at its
//! place, the words round it are as usual, and the next time that place is right again.

use itertools::Itertools;

use super::damage::{Proof, WrongWord, is_a_usual_change};
use super::fault::Unsteadiness;
use super::{Fault, FaultKind};
use crate::Time;
use crate::finding::MOST_EPISODES;
use crate::line::{DATA_LINES, Line, LineSet};
use crate::model::predictor::{Context, Predictor, RS, Word};
use crate::model::weights::*;

/// Surprises with fewer words between them are one change of the firmware's.
const APART: u64 = 4;
const MOST_SUSPECTS: usize = 16;

/// The lost bits of one line, in one direction.
#[derive(Clone)]
struct BitLosses {
    line: Line,
    high: bool,
    evidence: LogOdds,
    wrong: Vec<WrongWord>,
    count: u64,
    last: Time,
}

#[derive(Clone)]
pub(super) struct LostBits {
    /// The line that carries each bit of a byte.
    lines: [Option<Line>; 8],
    /// The count of words, and that at the last great surprise.
    words: u64,
    surprised_at: u64,
    /// Each waits for its context to come again. With the count of words at its time.
    suspects: Vec<(u64, u64, WrongWord)>,
    tallies: Vec<BitLosses>,
}

impl LostBits {
    pub(super) fn new(wires: LineSet, four_wire: bool) -> LostBits {
        let line = |bit: usize| {
            Some(Line::DATA[if four_wire { bit | 4 } else { bit }])
                .filter(|line| wires & DATA_LINES & line.mask() != LineSet::NONE)
        };
        LostBits {
            lines: std::array::from_fn(line),
            words: 0,
            surprised_at: 0,
            suspects: Vec::new(),
            tallies: Vec::new(),
        }
    }

    /// Takes a word that had only the `probability` given.
    pub(super) fn suspect(
        &mut self,
        context: &Context,
        seen: Word,
        time: Time,
        probability: f32,
        predictor: &Predictor,
    ) {
        if -probability.ln() < A_GREAT_SURPRISE {
            return;
        }
        if self.words - std::mem::replace(&mut self.surprised_at, self.words) < APART {
            return self.suspects.retain(|&(_, at, _)| self.words - at >= APART);
        }
        // Addresses differ in one bit by nature, so only data counts.
        let origins = (0..8)
            .filter(|&bit| self.lines[bit].is_some() && seen & RS != 0)
            .map(|bit| seen ^ 1 << bit);
        let is_due = |&sent: &Word| {
            (context.in_dots || !is_a_usual_change(sent, seen, context.recent[0]))
                && predictor.probability(context, sent) > 0.04
        };
        if let Ok(sent) = origins.filter(is_due).exactly_one() {
            self.suspects
                .drain(..self.suspects.len().saturating_sub(MOST_SUSPECTS));
            self.suspects
                .push((context.key(), self.words, WrongWord { time, sent, seen }));
        }
    }

    /// Takes every word.
    #[inline]
    pub(super) fn confirm(&mut self, context: &Context, word: Word) {
        self.words += 1;
        if let Some(at) = self
            .suspects
            .iter()
            .position(|&(key, ..)| key == context.key())
        {
            let (.., wrong) = self.suspects.remove(at);
            if word == wrong.sent
                || !context.in_dots && is_a_usual_change(wrong.sent, word, context.recent[0])
            {
                self.add(wrong);
            }
        }
    }

    fn add(&mut self, wrong: WrongWord) {
        let Some(line) = self.lines[(wrong.sent ^ wrong.seen).ilog2() as usize] else {
            return;
        };
        let high = wrong.seen > wrong.sent;
        let tally = match self
            .tallies
            .iter()
            .position(|tally| (tally.line, tally.high) == (line, high))
        {
            Some(at) => &mut self.tallies[at],
            None => self.tallies.push_mut(BitLosses {
                line,
                high,
                evidence: 0.0,
                wrong: Vec::new(),
                count: 0,
                last: wrong.time,
            }),
        };
        // A dot that moves along its row is the same change at one place after another.
        let times = tally
            .wrong
            .iter()
            .filter(|known| known.seen == wrong.seen)
            .count();
        if tally.wrong.len() < MOST_EPISODES {
            tally.evidence += A_LOST_BIT * NOVELTY[times.min(3)];
            tally.wrong.push(wrong);
        }
        (tally.count, tally.last) = (tally.count + 1, tally.last.max(wrong.time));
    }

    /// A picture that twinkles changes bits on every line, so one must far outweigh all others.
    pub(super) fn proof(&self) -> Option<Proof> {
        let best = self
            .tallies
            .iter()
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
        let others: LogOdds = self
            .tallies
            .iter()
            .filter(|other| other.line != best.line)
            .map(|other| other.evidence)
            .sum();
        let wrong = best
            .wrong
            .iter()
            .copied()
            .sorted_by_key(|wrong| wrong.time)
            .collect_vec();
        let kind = FaultKind::Unsteady {
            line: best.line,
            how: Unsteadiness::LosesBits { high: best.high },
        };
        let fault = Fault {
            kind,
            span: wrong.first()?.time..best.last,
        };
        (best.evidence >= AN_EPISODE.max(3.0 * others)).then_some(Proof {
            fault,
            evidence: best.evidence,
            end: best.last,
            wrong,
            wrong_count: best.count,
        })
    }
}
