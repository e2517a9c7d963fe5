//! Lines that stand still, or move as one, for a while. Any line does at times; it is a fault where
//! the same traffic elsewhere, or any driver's, has it otherwise.

use std::ops::Range;

use itertools::Itertools;

use super::watch::{View, Wires, probing};
use crate::finding::{Finding, Kind, MOST_EPISODES};
use crate::line::{DATA_LINES, Line};
use crate::model::grammar::Latch;
use crate::model::likelihood::{Depth, Heard, Likelihood};
use crate::model::precedent::{self, RS, Repeats, Word};
use crate::model::tables::Loss;
use crate::text::{counted, list};
use crate::{Rule, Severity, Time};

/// In nats: the evidence for a warning, and for an error.
const LIKELY: f32 = 18.0;
const CLEAR: f32 = 26.0;
/// A run of dots may be underlined or masked on purpose, so it proves no more than this.
const MOST_FROM_A_RUN_OF_DOTS: f32 = 5.0;
/// Dots that are plotted one at a time change one bit by nature, so a short run proves less.
const MOST_FROM_A_BYTE_OF_DOTS: f32 = 0.3;
/// In words.
const SHORTEST: usize = 12;
const PIECE: usize = 32;
/// Of a longer rest, only this much of each end is weighed.
const END: usize = 1536;
/// From this length on, a rest is weighed against any driver's traffic too.
const LONG: usize = 128;

/// What a fault would do to the words.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Damage {
    kind: Kind,
    lines: u32,
    bits: Word,
}

impl Damage {
    /// Whether a word shows nothing against it.
    #[inline(always)]
    fn allows(self, word: Word) -> bool {
        match self.kind {
            Kind::StuckLow => word & self.bits == 0,
            Kind::StuckHigh => !word & self.bits == 0,
            _ => (word ^ word >> 1) & self.bits & self.bits >> 1 & !self.between_halves() == 0,
        }
    }

    /// The same for every word of a stretch.
    #[inline(always)]
    fn allows_all(self, stretch: Stretch) -> bool {
        match self.kind {
            Kind::StuckLow => self.allows(stretch.any),
            Kind::StuckHigh => self.allows(stretch.all),
            _ => stretch.unlike & self.bits & self.bits >> 1 & !self.between_halves() == 0,
        }
    }

    /// No pair of lines joins the two halves of a byte.
    #[inline(always)]
    fn between_halves(self) -> Word {
        if self.bits.count_ones() > 2 { 0x08 } else { 0 }
    }
}

/// The fingerprint of a few words. Every rest that is long enough holds a whole one.
#[derive(Clone, Copy)]
struct Stretch {
    /// The bits that are set in any word, and in all.
    any: Word,
    all: Word,
    /// The bits that ever differ from the next higher.
    unlike: Word,
}

impl Stretch {
    const WORDS: usize = SHORTEST / 2;

    fn of(words: &[Word; Stretch::WORDS]) -> Stretch {
        words.iter().fold(
            Stretch {
                any: 0,
                all: Word::MAX,
                unlike: 0,
            },
            |so_far, word| Stretch {
                any: so_far.any | word,
                all: so_far.all & word,
                unlike: so_far.unlike | word ^ word >> 1,
            },
        )
    }
}

#[derive(Clone, Debug)]
struct Episode {
    damage: Damage,
    evidence: f32,
    /// Of the whole rest.
    rest: Range<Time>,
    /// Of the words that it is seen to have changed.
    from: Time,
    to: Time,
    changed: u64,
    /// The rest goes on beyond the window.
    is_open: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Rests {
    damages: Vec<Damage>,
    /// Beyond the most that a report lists, the last of a damage grows instead.
    episodes: Vec<Episode>,
}

impl Rests {
    pub(super) fn new(wires: Wires) -> Rests {
        let damage = |kind, lines| Damage {
            kind,
            lines,
            bits: wires.bits(lines),
        };
        let stuck = Line::each_in(wires.lines).flat_map(|line| {
            [Kind::StuckLow, Kind::StuckHigh].map(|kind| damage(kind, line.mask()))
        });
        let neighbours = (0..7)
            .map(|low| 3 << low)
            .filter(|pair| wires.lines & pair == *pair);
        Rests {
            damages: stuck
                .chain(neighbours.map(|pair| damage(Kind::Bridged, pair)))
                .collect(),
            episodes: Vec::new(),
        }
    }

    pub(super) fn covers(&self, time: Time) -> bool {
        self.episodes
            .iter()
            .any(|episode| (episode.rest.start..=episode.rest.end).contains(&time))
    }

    pub(super) fn examine(&mut self, view: &View) {
        let mut candidates = Vec::new();
        let first = view.due.start.saturating_sub(SHORTEST);
        let due = &view.words[first..view.words.len().min(view.due.end + SHORTEST)];
        let stretches = due.as_chunks().0.iter().map(Stretch::of).collect_vec();
        for damage in self.damages.clone() {
            let mut is_suspect = false;
            for episode in self
                .episodes
                .iter_mut()
                .filter(|episode| episode.damage == damage)
            {
                is_suspect = true;
                episode.follow(view);
            }
            let seeds = stretches
                .iter()
                .positions(|&stretch| damage.allows_all(stretch))
                .map(|index| first + index * Stretch::WORDS);
            let mut most = Most::new(damage, view);
            let may_be_a_fault = |rest: &Range<usize>| {
                let due = rest.start.max(view.due.start)
                    ..(rest.end + 1).clamp(view.due.start, view.due.end);
                // A fault that has shown once brings nothing new the second time.
                !due.is_empty()
                    && most.may_suffice(rest)
                    && (is_suspect || !view.news_in(due).is_empty())
            };
            candidates.extend(
                rests_round(seeds, damage, view.words)
                    .filter(may_be_a_fault)
                    .map(|rest| (damage, rest)),
            );
        }
        candidates.sort_by_key(|(_, rest)| std::cmp::Reverse(rest.len()));
        let mut likelihood = Likelihood::default();
        for (damage, rest) in candidates {
            let span = view.times[rest.start]..view.times[rest.end - 1];
            let holds = |known: &Episode| {
                known.damage.lines & damage.lines != 0
                    && known.rest.start < span.end
                    && span.start < known.rest.end
            };
            if !self.episodes.iter().any(holds)
                && let Some(episode) = weigh(
                    damage,
                    rest,
                    self.episodes.iter().any(|known| known.damage == damage),
                    view,
                    &mut likelihood,
                )
            {
                self.add(episode);
            }
        }
    }

    fn add(&mut self, episode: Episode) {
        let is_full = self.episodes.len() >= 2 * MOST_EPISODES;
        match self
            .episodes
            .iter_mut()
            .rfind(|last| is_full && last.damage == episode.damage)
        {
            Some(last) => {
                (last.rest.end, last.to) =
                    (last.rest.end.max(episode.rest.end), last.to.max(episode.to));
                (last.changed, last.is_open) = (
                    last.changed + episode.changed,
                    last.is_open || episode.is_open,
                );
            }
            None => self.episodes.push(episode),
        }
    }

    pub(super) fn findings(&self, channel: &dyn Fn(Line) -> Option<String>) -> Vec<Finding> {
        self.episodes
            .iter()
            .sorted_by_key(|episode| episode.from)
            .map(|episode| episode.finding(channel))
            .collect()
    }
}

/// The longest stretches round `seeds` that show nothing against a damage.
fn rests_round(
    seeds: impl Iterator<Item = usize>,
    damage: Damage,
    words: &[Word],
) -> impl Iterator<Item = Range<usize>> {
    let mut reached = 0;
    seeds.filter_map(move |seed| {
        if seed < reached || !damage.allows(words[seed]) {
            return None;
        }
        let start = words[..seed]
            .iter()
            .rposition(|&word| !damage.allows(word))
            .map_or(0, |before| before + 1);
        reached = words[seed..]
            .iter()
            .position(|&word| !damage.allows(word))
            .map_or(words.len(), |after| seed + after);
        Some(start..reached).filter(|rest| rest.len() >= SHORTEST)
    })
}

fn weigh(
    damage: Damage,
    rest: Range<usize>,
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
            .map(|end| most.evidence(&view.words[end.clone()]))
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
struct Most<'a> {
    damage: Damage,
    view: &'a View<'a>,
    /// For each word, the most that it could prove; negative until that is needed.
    known: [f32; 512],
}

impl<'a> Most<'a> {
    fn new(damage: Damage, view: &'a View<'a>) -> Most<'a> {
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
    fn may_suffice(&mut self, rest: &Range<usize>) -> bool {
        let words = self.view.words;
        rest.len() >= LONG
            || rest.end == words.len()
            || words[rest.clone()]
                .iter()
                .map(|&seen| self.of(seen))
                .sum::<f32>()
                >= LIKELY
    }

    fn evidence(&mut self, words: &[Word]) -> f32 {
        let (view, mut repeats) = (self.view, Repeats::default());
        capped(
            words
                .iter()
                .map(|&seen| (seen & RS != 0, self.of(seen) * repeats.weight(seen))),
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
    let mut heard = Heard::of_bytes(view.wires.grammar, latches.collect());
    heard.unprobed = !view.wires.bits(view.wires.lines) as u8;
    let healthy = likelihood.sense(&heard, Depth::Full);
    heard.loss.0 = Loss {
        unknown: damage.bits as u8,
        rs: damage.bits & RS != 0,
        ..Loss::default()
    };
    let broken = likelihood.sense(&heard, Depth::Full);
    if !view.surprise.data_is_dots {
        return (broken.total - healthy.total).max(0.0);
    }
    // Dots may leave any line at rest, so only the commands count; and each address gains a bit by chance.
    let mut repeats = Repeats::default();
    let commands: f32 = words
        .iter()
        .take(MOST_WORDS)
        .filter(|&word| word & RS == 0)
        .map(|&word| repeats.weight(word))
        .sum();
    (broken.commands - healthy.commands - commands * std::f32::consts::LN_2).max(0.0)
}

impl Episode {
    fn follow(&mut self, view: &View) {
        if !self.is_open {
            return;
        }
        let next = view.times.partition_point(|&time| time <= self.rest.end);
        let length = view.words[next..]
            .iter()
            .take_while(|&&word| self.damage.allows(word))
            .count();
        self.is_open = next + length == view.words.len();
        if length > 0 {
            (self.rest.end, self.to) =
                (view.times[next + length - 1], view.times[next + length - 1]);
        }
    }

    fn finding(&self, channel: &dyn Fn(Line) -> Option<String>) -> Finding {
        let Damage { kind, lines, .. } = self.damage;
        let (names, from) = (list(Line::each_in(lines)), self.from);
        let span = if self.is_open {
            format!("from about {from} on")
        } else {
            format!("from {from} to {}", self.to)
        };
        let what = match kind {
            Kind::StuckLow => format!("{names} stays low {span}."),
            Kind::StuckHigh => format!("{names} stays high {span}."),
            _ => format!("{names} move together {span}, as if they were bridged."),
        };
        let proof = match self.changed {
            0 => " No driver sends what is left.".to_owned(),
            count => format!(
                " The same traffic at other times has it otherwise in {}.",
                counted(count, "byte")
            ),
        };
        let advice = match kind {
            Kind::Bridged => {
                format!("Look for bare wires or a stray strand that lets {names} touch.")
            }
            _ => format!(
                "Look for a loose contact on {names}, or for what runs at that moment and takes over its pin, such as a serial port or SPI."
            ),
        };
        let finding = Finding::new(
            Rule::StuckLine,
            from,
            what + &proof + &probing(lines, channel),
        );
        let finding = finding
            .of_kind(kind)
            .on_lines(lines)
            .advising(advice)
            .until(self.to, 1);
        Finding {
            is_passing: !self.is_open,
            ..finding.at_most(if self.evidence >= CLEAR {
                Severity::Error
            } else {
                Severity::Warning
            })
        }
    }
}
