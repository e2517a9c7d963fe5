//! How much a rest proves, against the same traffic elsewhere and against any driver's.

use super::Episode;
use super::damage::Damage;
use crate::diagnose::watch::View;
use crate::finding::Kind;
use crate::line::{DATA_LINES, Line};
use crate::model::grammar::Latch;
use crate::model::likelihood::{Depth, Likelihood, Observations};
use crate::model::precedent::{self, RS, Repeats, Word};
use crate::model::tables::Loss;
use itertools::Itertools;
use std::ops::Range;

/// In nats: the evidence for a warning, and for an error.
const LIKELY: f32 = 18.0;
pub(super) const CLEAR: f32 = 26.0;
/// A run of dots may be underlined or masked on purpose, so it proves no more than this.
const MOST_FROM_A_RUN_OF_DOTS: f32 = 5.0;
/// Dots that are plotted one at a time change one bit by nature, so a short run proves less.
const MOST_FROM_A_BYTE_OF_DOTS: f32 = 0.3;
const PIECE: usize = 32;
/// Of a longer rest, only this much of each end is weighed.
const END: usize = 1536;
/// From this length on, a rest is weighed against any driver's traffic too.
const LONG: usize = 128;
pub(super) struct Suspicion {
    pub damage: Damage,
    pub rest: Range<usize>,
    pub may_hold_commands: bool,
}

pub(super) fn weigh(
    Suspicion {
        damage,
        rest,
        may_hold_commands,
    }: Suspicion,
    is_suspect: bool,
    view: &View,
    likelihood: &mut Likelihood,
) -> Option<Episode> {
    let ends = match rest.len() > 2 * END {
        true => vec![rest.start..rest.start + END, rest.end - END..rest.end],
        false => vec![rest.clone()],
    };
    // A line that has never moved is for the search that settles the wiring.
    let has_moved = rest.start > 0 || !view.is_first;
    let is_open = rest.end == view.words.len();
    let by_prior = match view.wires.are_sound
        && has_moved
        && damage.kind != Kind::Bridged
        && rest.len() >= if is_open { LONG / 4 } else { LONG }
    {
        true => against_the_prior(damage, &view.words[ends[0].clone()], view, likelihood),
        false => 0.0,
    };
    let mut most = Most::new(damage, view);
    if by_prior
        + ends
            .iter()
            .map(|end| most.evidence(&view.words[end.clone()], may_hold_commands))
            .sum::<f32>()
        < LIKELY
    {
        return None;
    }
    let changes: Vec<(usize, Word)> = ends
        .into_iter()
        .flat_map(|end| changes(damage, end, &rest, is_suspect, view))
        .collect();
    let evidence = by_prior + evidence(&changes, view);
    let (first, last) = (
        changes.first().map_or(rest.start, |first| first.0),
        changes.last().map_or(rest.end - 1, |last| last.0),
    );
    let last = if is_open || rest.end - last > END {
        rest.end - 1
    } else {
        last
    };
    (evidence >= LIKELY).then(|| Episode {
        damage,
        evidence,
        rest: view.times[rest.start]..view.times[rest.end - 1],
        from: view.times[first],
        to: view.times[last],
        changed: changes.len() as u64,
        is_open,
    })
}

/// Bounds that spare nearly every healthy rest the search for its precedents.
pub(super) struct Most<'a> {
    damage: Damage,
    view: &'a View<'a>,
    /// For each word, the most that it could prove; negative until that is needed.
    known: [f32; 512],
}

impl<'a> Most<'a> {
    pub(super) fn new(damage: Damage, view: &'a View<'a>) -> Most<'a> {
        Most {
            damage,
            view,
            known: [-1.0; _],
        }
    }

    #[inline]
    fn of(&mut self, seen: Word) -> f32 {
        let (Most { damage, view, .. }, known) = (&*self, self.known[usize::from(seen) % 512]);
        if known >= 0.0 {
            return known;
        }
        let each_half = [damage.bits, damage.bits & 0xf0, damage.bits & 0x0f];
        let flips = each_half
            .into_iter()
            .flat_map(|bits| [bits, bits & bits >> 1, bits & bits << 1]);
        let usual = flips
            .map(|flip| seen ^ flip)
            .filter(|&usual| !damage.allows(usual) && view.holds[usize::from(usual)]);
        let most = usual
            .map(|usual| view.surprise.of(usual, seen))
            .fold(0.0, f32::max);
        self.known[usize::from(seen) % 512] = most;
        most
    }

    /// A rest that is long, or may yet be, is weighed against the prior too.
    pub(super) fn may_suffice(&mut self, rest: &Range<usize>) -> bool {
        let words = self.view.words;
        rest.len() >= LONG
            || rest.end == words.len()
            || words[rest.clone()]
                .iter()
                .map(|&seen| self.of(seen))
                .sum::<f32>()
                >= LIKELY
    }

    fn evidence(&mut self, words: &[Word], may_hold_commands: bool) -> f32 {
        let (view, mut repeats) = (self.view, Repeats::default());
        capped(
            words.iter().map(|&seen| {
                (
                    seen & RS != 0 && !may_hold_commands,
                    self.of(seen) * repeats.weight(seen),
                )
            }),
            view,
        )
    }
}

/// Sums the evidence of words, each with whether it is data.
fn capped(words: impl Iterator<Item = (bool, f32)>, view: &View) -> f32 {
    let most = |length: f32| {
        if view.surprise.data_is_dots {
            MOST_FROM_A_RUN_OF_DOTS.min(length * MOST_FROM_A_BYTE_OF_DOTS)
        } else {
            f32::MAX
        }
    };
    let (sum, run, length) = words.fold(
        (0.0, 0.0f32, 0.0),
        |(sum, run, length), (is_data, evidence)| match is_data {
            true => (sum, run + evidence, length + 1.0),
            false => (sum + run.min(most(length)) + evidence, 0.0, 0.0),
        },
    );
    sum + run.min(most(length))
}

/// The places in `part` where the same traffic outside the rest has the lines otherwise, and the word that it has.
fn changes(
    damage: Damage,
    part: Range<usize>,
    rest: &Range<usize>,
    is_suspect: bool,
    view: &View,
) -> Vec<(usize, Word)> {
    /// Faults come together, but with more lines left out any traffic is alike.
    const MOST_LINES_AT_REST: u32 = 3;
    const REACH: usize = 4096;
    let (words, mut found) = (view.words, Vec::new());
    let pieces = part.len().div_ceil(PIECE);
    for piece in (0..pieces).map(|index| {
        part.start + part.len() * index / pieces..part.start + part.len() * (index + 1) / pieces
    }) {
        let own = &words[piece.clone()];
        let moved = own.iter().fold(0, |moved, word| moved | word ^ own[0]);
        let resting = Line::each_in(view.wires.lines & DATA_LINES)
            .filter(|line| moved & view.wires.bits(line.mask()) == 0);
        let resting = resting.fold(0, |all, line| all | line.mask());
        let ignored = damage.bits
            | if resting.count_ones() <= MOST_LINES_AT_REST {
                view.wires.bits(resting)
            } else {
                0
            };
        let sides = [
            rest.start.saturating_sub(REACH)..rest.start,
            rest.end..words.len().min(rest.end + REACH),
        ];
        let starts = sides.into_iter().flat_map(|side| {
            precedent::matches(own, &words[side.clone()], ignored)
                .map(move |(at, mismatches)| (side.start + at, mismatches))
        });
        let differing = |start: usize| {
            piece.clone().zip(&words[start..]).filter(|&(at, &usual)| {
                !damage.allows(usual) && (usual ^ words[at]) & !ignored == 0
            })
        };
        // What the firmware mostly sends is no fault, however a rarer stretch differs from it.
        let starts = starts.collect_vec();
        let closest = starts
            .iter()
            .map(|&(_, mismatches)| mismatches)
            .min()
            .unwrap_or(0);
        let close = starts
            .into_iter()
            .filter(|&(_, mismatches)| mismatches <= closest + PIECE / 8);
        let (alike, unlike): (Vec<_>, Vec<_>) =
            close.partition(|&(start, _)| differing(start).next().is_none());
        let best = unlike
            .iter()
            .min_by_key(|(_, mismatches)| mismatches)
            .filter(|_| is_suspect || unlike.len() >= alike.len());
        found.extend(
            best.into_iter()
                .flat_map(|&(start, _)| differing(start))
                .map(|(at, &usual)| (at, usual)),
        );
    }
    found
}

fn evidence(changes: &[(usize, Word)], view: &View) -> f32 {
    let (Some(&(first, _)), Some(&(last, _))) = (changes.first(), changes.last()) else {
        return 0.0;
    };
    let (mut repeats, mut changes) = (Repeats::default(), changes.iter().peekable());
    let each = (first..=last).map(|at| {
        let seen = view.words[at];
        let usual = changes
            .next_if(|change| change.0 == at)
            .filter(|_| !precedent::is_in_a_count(view.words, at))
            .map(|change| change.1);
        (
            usual.unwrap_or(seen) & seen & RS != 0,
            usual.map_or(0.0, |usual| {
                view.surprise.of(usual, seen) * repeats.weight(usual)
            }),
        )
    });
    capped(each, view)
}

/// By how much the words read better with the line taken for lost.
fn against_the_prior(
    damage: Damage,
    words: &[Word],
    view: &View,
    likelihood: &mut Likelihood,
) -> f32 {
    const MOST_WORDS: usize = 512;
    let latches = words.iter().take(MOST_WORDS).map(|&word| Latch {
        byte: word as u8,
        rs: word & RS != 0,
        rw: false,
    });
    let unprobed = Loss {
        unknown: !view.wires.bits(view.wires.lines) as u8,
        ..Loss::default()
    };
    let observations = Observations::of_bytes(latches).losing(unprobed);
    let healthy = likelihood.evidence(view.wires.grammar, &observations, Depth::Full);
    let loss = Loss {
        unknown: damage.bits as u8,
        rs: damage.bits & RS != 0,
        ..Loss::default()
    };
    let broken = likelihood.evidence(view.wires.grammar, &observations.losing(loss), Depth::Full);
    if !view.surprise.data_is_dots {
        return (broken.total() - healthy.total()).max(0.0);
    }
    // Dots may leave any line at rest, so only the commands count; and each address gains a bit by chance.
    let mut repeats = Repeats::default();
    let commands: f32 = words
        .iter()
        .take(MOST_WORDS)
        .filter(|&word| word & RS == 0)
        .map(|&word| repeats.weight(word))
        .sum();
    (broken.commands + broken.structure
        - healthy.commands
        - healthy.structure
        - commands * std::f32::consts::LN_2)
        .max(0.0)
}
