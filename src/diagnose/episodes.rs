//! Finds faults that come and go, by one sequential test (CUSUM) for each thing that may happen to a wire.
//!
//! A test sums how much better the words are predicted once its damage is undone. It starts at a word
//! that is a surprise, and ends where the damage cannot be at work, or has stopped paying.

use std::ops::Range;

use itertools::Itertools;

use super::damage::{Damage, DamageKind, Proof, WrongWord, is_a_usual_change};
use super::fault::Unsteadiness;
use super::lost_bits::LostBits;
use super::{Fault, FaultKind};
use crate::Time;
use crate::finding::MOST_EPISODES;
use crate::line::{Line, LineSet};
use crate::link::StrayEdges;
use crate::model::grammar::Grammar;
use crate::model::predictor::{Context, Predictor, RS, Word};
use crate::model::weights::*;

const MOST_KEPT: usize = 4 * MOST_EPISODES;
/// A word that has come this often in a row at its place is firmly due there, and then needs no more learning.
const FIRM: u8 = 6;
const CERTAIN: u8 = 24;
/// Data is like noise once its new words outnumber its repeated ones, seven to one, by this many.
const LIKE_NOISE: u32 = 2048;

/// A stretch in which one damage explains the words.
#[derive(Clone, Debug)]
struct DamageSpan {
    damage: Damage,
    evidence: LogOdds,
    /// From the first wrong word to the last, or to the last in which the lines rest.
    span: Range<Time>,
    /// The first of them, and how many there are.
    wrong: Vec<WrongWord>,
    wrong_count: u64,
    late_rises: u64,
    /// It lasts to the end of the capture.
    is_open: bool,
}

/// A word as it was seen, and what came before it.
#[derive(Clone, Copy)]
struct Sighting<'a> {
    predictor: &'a Predictor,
    context: &'a Context,
    before: Word,
    seen: Word,
    /// The probability of `seen` with no fault, and in this context if that is known already.
    healthy: f32,
    as_seen: Option<f32>,
}

impl Sighting<'_> {
    fn is_usual(self, sent: Word) -> bool {
        sent == self.seen
            || !self.context.in_dots && is_a_usual_change(sent, self.seen, self.before)
    }

    /// How many times as likely it is that `sent` was sent, and the most that this may count for.
    fn odds(self, sent: Word) -> (f32, f32) {
        let Sighting {
            predictor,
            context,
            seen,
            healthy,
            ..
        } = self;
        let known = self.as_seen.filter(|_| sent == seen);
        let probability = known.unwrap_or_else(|| predictor.probability(context, sent));
        // The bound matters only for a word that was likelier than the one seen.
        let most = if probability <= healthy || self.is_usual(sent) {
            0.0
        } else {
            // A word proves a fault as far as another was firmly due, or as no driver sends it.
            let streak = f32::from(predictor.streak(context, sent).min(FIRM)) / f32::from(FIRM);
            // Addresses differ in one bit by nature, and dots may look like any command.
            let is_ambiguous = (sent | seen) & RS == 0 || context.in_dots && seen & !sent & RS != 0;
            // A command that is merely likely there may still open a test, which those after it then decide.
            let firmness = if is_ambiguous {
                (streak * streak).max(f32::from(seen & RS != 0) * 0.25 * probability.sqrt())
            } else {
                probability.sqrt()
            };
            let by_prior = (predictor.prior(context, sent) / predictor.prior(context, seen)).ln();
            let most = if (sent ^ seen) & RS != 0 {
                MOST_FROM_A_WRONG_RS
            } else {
                MOST_FROM_A_WORD
            };
            (most * firmness)
                .max(if is_ambiguous && seen & RS != 0 {
                    0.0
                } else {
                    by_prior
                })
                .min(most)
        };
        (
            probability / healthy,
            if most == 0.0 { 1.0 } else { most.exp() },
        )
    }

    /// The word that was likeliest sent if `damage` is at work, and the log-likelihood ratio.
    fn explain(self, damage: Damage, mut odds: impl FnMut(Word) -> (f32, f32)) -> (Word, LogOdds) {
        let (mut likeliest, mut best, mut sum) = (self.seen, 0.0, 0.0);
        for (sent, arrives) in damage.origins(self.seen) {
            let (ratio, most) = odds(sent);
            sum += arrives * ratio.min(most);
            if arrives * ratio > best {
                (likeliest, best) = (sent, arrives * ratio);
            }
        }
        let most = if self.is_usual(likeliest) {
            1.0
        } else {
            f32::INFINITY
        };
        (likeliest, sum.min(most).ln())
    }
}

/// A test that is running.
#[derive(Clone)]
struct Test {
    damage: Damage,
    /// Of the words as they were sent, if the damage is at work.
    context: Context,
    score: LogOdds,
    /// As far as its best score.
    best: DamageSpan,
    /// The wrong words since then, each with whether the line only rose late.
    since: Vec<(WrongWord, bool)>,
    gain_in_run: LogOdds,
    times_wrong: [u8; 512],
}

impl Test {
    fn new(damage: Damage, context: Context, time: Time) -> Test {
        let best = DamageSpan {
            damage,
            evidence: 0.0,
            span: time..time,
            wrong: Vec::new(),
            wrong_count: 0,
            late_rises: 0,
            is_open: false,
        };
        Test {
            damage,
            context,
            score: 0.0,
            best,
            since: Vec::new(),
            gain_in_run: 0.0,
            times_wrong: [0; _],
        }
    }

    /// Returns whether the test goes on.
    fn add(&mut self, word: WrongWord, mut gain: LogOdds, grammar: &Grammar) -> bool {
        let WrongWord { sent, seen, .. } = word;
        let (is_wrong, rests) = (
            sent != seen,
            !matches!(self.damage.effect, DamageKind::Flips { .. }),
        );
        // For as long as the lines rest, nothing speaks against their being stuck.
        gain = if rests && gain.is_finite() {
            gain.max(0.0)
        } else {
            gain
        };
        if gain > 0.0 {
            // A line that rests loses nothing by it, so what it gains by chance must not add up.
            gain = (gain - f32::from(rests) * BY_CHANCE).max(0.0);
            let times = &mut self.times_wrong[usize::from(seen) % 512];
            gain *= NOVELTY[usize::from(*times)];
            *times = (*times + u8::from(is_wrong)).min(3);
            if self.context.in_dots && sent & seen & RS != 0 {
                gain = gain.min(
                    (f32::from(self.context.offset) * MOST_FROM_A_BYTE_OF_DOTS)
                        .min(MOST_FROM_A_RUN_OF_DOTS)
                        - self.gain_in_run,
                );
                self.gain_in_run += gain;
            }
        }
        if is_wrong && self.since.len() < MOST_EPISODES {
            self.since.push((
                word,
                self.damage
                    .is_a_late_rise(self.context.recent[0], word.sent, word.seen),
            ));
        }
        self.context.push(sent, grammar);
        self.gain_in_run = if self.context.offset == 0 {
            0.0
        } else {
            self.gain_in_run
        };
        self.score += gain;
        let best = &mut self.best;
        if rests && gain.is_finite() {
            best.span.end = word.time;
        }
        if self.score >= best.evidence && is_wrong {
            (best.evidence, best.span.end) = (self.score, word.time);
            for (wrong, is_late) in self.since.drain(..) {
                (best.wrong_count, best.late_rises) =
                    (best.wrong_count + 1, best.late_rises + u64::from(is_late));
                best.wrong
                    .extend((best.wrong.len() < MOST_EPISODES).then_some(wrong));
            }
        }
        self.score > (best.evidence - AN_EPISODE).max(0.0)
    }
}

#[derive(Clone)]
pub(super) struct EpisodeSearch {
    grammar: &'static Grammar,
    predictor: Predictor,
    context: Context,
    /// Each with the time of the last word that it would have changed, and did not.
    damages: Vec<(Damage, Time)>,
    tests: Vec<Test>,
    episodes: Vec<DamageSpan>,
    lost_bits: LostBits,
    /// Rises with each word of data that is new, and falls with each that repeats.
    novelty: u32,
    /// Data that never repeats cannot show what was meant, so these words were passed over.
    pub unsearched: u64,
}

impl EpisodeSearch {
    /// Where a lasting fault has garbled the words, the grammar knows nothing of them, and a number that changes no longer looks like one.
    pub(super) fn new(
        grammar: &'static Grammar,
        wires: LineSet,
        four_wire: bool,
        is_garbled: bool,
    ) -> EpisodeSearch {
        let damages = Damage::each(wires, four_wire)
            .filter(|damage| !is_garbled || !matches!(damage.effect, DamageKind::Flips { .. }));
        EpisodeSearch {
            grammar,
            predictor: Predictor::new((!is_garbled).then_some(grammar)),
            context: Context::default(),
            damages: damages.map(|damage| (damage, Time::MIN)).collect(),
            novelty: 0,
            unsearched: 0,
            tests: Vec::new(),
            episodes: Vec::new(),
            lost_bits: LostBits::new(if is_garbled { LineSet::NONE } else { wires }, four_wire),
        }
    }

    pub(super) fn examine(&mut self, words: &[Word], times: &[Time]) {
        for (&word, &time) in words.iter().zip(times) {
            self.lost_bits.confirm(&self.context, word);
            let is_a_number = self.predictor.continues_a_number(&self.context, word);
            // In noise, every fourth place is enough to show when it ends.
            if word & RS != 0
                && (self.novelty < LIKE_NOISE || self.context.offset.is_multiple_of(4))
            {
                self.novelty = match self.predictor.repeats(&self.context, word) {
                    true => self.novelty.saturating_sub(7),
                    false => (self.novelty + 1).min(LIKE_NOISE + LIKE_NOISE / 8),
                };
            }
            let is_noise = word & RS != 0 && self.novelty >= LIKE_NOISE;
            let is_certain = !is_noise && self.predictor.streak(&self.context, word) >= CERTAIN;
            if !(is_certain || is_noise) || !self.tests.is_empty() {
                // A digit for a digit is the firmware's own change, however unlikely that digit was.
                self.word(word, time, is_certain, !is_noise && !is_a_number);
            }
            self.unsearched += u64::from(is_noise);
            self.context.push(word, self.grammar);
        }
        for (damage, last_against) in self
            .damages
            .iter_mut()
            .filter(|(damage, _)| !matches!(damage.effect, DamageKind::Flips { .. }))
        {
            *last_against = words
                .iter()
                .rposition(|&word| damage.spares(word) == 0.0)
                .map_or(*last_against, |at| times[at]);
        }
    }

    fn word(&mut self, seen: Word, time: Time, is_certain: bool, may_surprise: bool) {
        let (predictor, context) = (&self.predictor, self.context);
        let as_seen = (!is_certain).then(|| predictor.probability(&context, seen));
        let healthy = as_seen.map_or(1.0, |own| {
            own.max(f32::from(context.counts_on_to(seen)) * KEEPS_COUNTING)
        });
        let sighting = Sighting {
            predictor,
            context: &context,
            before: context.recent[0],
            seen,
            healthy,
            as_seen,
        };
        if may_surprise && healthy < (-A_SURPRISE).exp() {
            self.lost_bits
                .suspect(&context, seen, time, healthy, predictor);
            // Many damages share their origins, so each is weighed once.
            let mut weighed = [None; 512];
            let mut odds = |sent: Word| {
                *weighed[usize::from(sent) % 512].get_or_insert_with(|| sighting.odds(sent))
            };
            for &(damage, _) in &self.damages {
                if sighting.explain(damage, &mut odds).1 > BY_CHANCE
                    && self.tests.iter().all(|test| test.damage != damage)
                {
                    self.tests.push(Test::new(damage, context, time));
                }
            }
        }
        let ended = self.tests.extract_if(.., |test| {
            let own = Sighting {
                context: &test.context,
                as_seen: as_seen.filter(|_| test.context == context),
                ..sighting
            };
            let (sent, gain) = match is_certain && test.context == context {
                true => (seen, test.damage.spares(seen).ln()),
                false => own.explain(test.damage, |sent| own.odds(sent)),
            };
            !test.add(WrongWord { time, sent, seen }, gain, self.grammar)
        });
        ended
            .map(|test| test.best)
            .collect_vec()
            .into_iter()
            .for_each(|episode| self.keep(episode));
        if !is_certain {
            self.predictor.learn(&context, seen);
        }
    }

    /// Keeps an episode that may yet prove a fault. When there are too many, the weakest goes.
    fn keep(&mut self, episode: DamageSpan) {
        if episode.evidence >= A_HINT {
            self.episodes.push(episode);
        }
        if self.episodes.len() > MOST_KEPT {
            let weakest = self
                .episodes
                .iter()
                .position_min_by(|a, b| a.evidence.total_cmp(&b.evidence));
            self.episodes.remove(weakest.unwrap_or(0));
        }
    }

    /// Whether the lines that a fault has at rest are seen to move after it began.
    pub(super) fn contradicts(&self, fault: &Fault) -> bool {
        let is_claimed = |damage: &Damage| match (damage.effect, &fault.kind) {
            (DamageKind::Stuck { high }, &FaultKind::Stuck { lines, high: highs }) => {
                damage.lines.intersects(lines) && high == (damage.lines.intersects(highs))
            }
            (DamageKind::Bridged { .. }, FaultKind::Bridged { .. }) => {
                damage.lines == fault.lines()
            }
            _ => false,
        };
        let last_against = self
            .damages
            .iter()
            .filter(|(damage, _)| is_claimed(damage))
            .map(|&(_, time)| time)
            .min();
        last_against.is_some_and(|time| time > fault.span.start)
    }

    /// Those that prove a fault, in order of time.
    pub(super) fn finish(&mut self, strays: &StrayEdges) -> Vec<Proof> {
        for Test { best, .. } in std::mem::take(&mut self.tests) {
            self.keep(DamageSpan {
                is_open: !matches!(best.damage.effect, DamageKind::Flips { .. }),
                ..best
            });
        }
        let timed = self.episodes.iter().map(|episode| DamageSpan {
            evidence: episode.evidence + episode.timing(strays),
            ..episode.clone()
        });
        let mut proven: Vec<DamageSpan> = Vec::new();
        for episode in timed.sorted_by(|a, b| b.evidence.total_cmp(&a.evidence)) {
            let needed = if proven.iter().any(|known| known.damage == episode.damage) {
                ANOTHER_EPISODE
            } else {
                AN_EPISODE
            };
            if episode.evidence >= needed && !proven.iter().any(|known| known.explains(&episode)) {
                proven.push(episode);
            }
        }
        let lost_bits = self.lost_bits.proof().filter(|lost| {
            proven
                .iter()
                .all(|known| !known.damage.lines.intersects(lost.fault.lines()))
        });
        proven
            .into_iter()
            .map(DamageSpan::proof)
            .chain(lost_bits)
            .sorted_by_key(|proof| proof.fault.span.start)
            .collect()
    }
}

impl DamageSpan {
    /// What speaks for it beside the words. A line that is often wrong has edges that the driver did not make.
    fn timing(&self, strays: &StrayEdges) -> LogOdds {
        const SLACK: Time = Time::ms(500);
        let excess = strays.excess(
            self.damage.lines,
            self.span.start - SLACK..self.span.end + SLACK,
        );
        match self.damage.effect {
            DamageKind::Flips { .. } if excess > 2 => {
                (excess.min(4 * self.wrong.len()) as f32).min(MOST_FROM_STRAY_EDGES)
            }
            DamageKind::Bridged { .. } => A_SECOND_LINE,
            DamageKind::Flips { .. } => NO_STRAY_EDGES,
            _ => 0.0,
        }
    }

    /// Whether a weaker episode is only this one, told otherwise. Many short spells on one line are one
    /// fault, and after a fault its end is a surprise too. Two lines may well stop together, though.
    fn explains(&self, weaker: &DamageSpan) -> bool {
        let overlaps = self.span.start <= weaker.span.end
            && (weaker.span.start <= self.span.end || self.is_open);
        let both_stop = [self, weaker]
            .iter()
            .all(|each| matches!(each.damage.effect, DamageKind::Stuck { .. }));
        match self.damage.lines & weaker.damage.lines {
            LineSet::NONE => overlaps && !(both_stop && weaker.evidence >= A_CLEAR_EPISODE),
            _ => overlaps || self.damage != weaker.damage && self.evidence > 2.0 * weaker.evidence,
        }
    }
    fn proof(self) -> Proof {
        let (lines, mut each) = (self.damage.lines, Line::each_in(self.damage.lines));
        let line = each.next().unwrap_or(Line::Rs);
        let unsteady = |how| FaultKind::Unsteady { line, how };
        let kind = match self.damage.effect {
            DamageKind::Stuck { high } => FaultKind::Stuck {
                lines,
                high: if high { lines } else { LineSet::NONE },
            },
            DamageKind::Bridged { high_wins } => FaultKind::Bridged {
                line,
                partner: each.next(),
                high_wins,
            },
            DamageKind::Flips { up, down } if up == down => unsteady(Unsteadiness::Floats),

            DamageKind::Flips { .. } if self.late_rises * 10 >= self.wrong_count * 9 => {
                unsteady(Unsteadiness::RisesSlowly)
            }
            DamageKind::Flips { up, .. } => unsteady(Unsteadiness::Bounces { high: up > 0.0 }),
        };
        Proof {
            fault: Fault {
                kind,
                span: self.span.start..if self.is_open {
                    Time::MAX
                } else {
                    self.span.end
                },
            },
            evidence: self.evidence,
            end: self.span.end,
            wrong: self.wrong,
            wrong_count: self.wrong_count,
        }
    }
}
