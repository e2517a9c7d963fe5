//! Which of some unnamed channels are the data lines, and in which order.

use itertools::Itertools;

use super::candidate::{Bus, Strobed};
use crate::capture::{ChannelSet, Slot};
use crate::diagnose::Hypothesis;
use crate::line::Line;
use crate::link::{DataBus, Source, WiringReason, slots_of};
use crate::model::likelihood::Likelihood;
use crate::model::sample::Sample;
use crate::model::weights::*;
use crate::module::Family;

/// Puts `free` where `given` has no line, down from DB7.
fn completed(
    given: &DataBus,
    four_wire: bool,
    free: impl DoubleEndedIterator<Item = Slot>,
) -> DataBus {
    let (mut data, mut free) = (*given, free.rev());
    for line in data[if four_wire { 4 } else { 0 }..]
        .iter_mut()
        .rev()
        .filter(|line| line.is_none())
    {
        *line = free.next().map(Source::plain);
    }
    data
}

fn missing(given: &DataBus, four_wire: bool) -> usize {
    given[if four_wire { 4 } else { 0 }..]
        .iter()
        .filter(|line| line.is_none())
        .count()
}

/// Neighbouring channels, in either direction.
pub(super) fn in_a_row(
    given: &DataBus,
    four_wire: bool,
    spare: &[Slot],
    sample: &Sample,
) -> Vec<DataBus> {
    let moving = |row: &[Slot]| row.iter().filter(|&&slot| sample.varies(slot)).count();
    let width = missing(given, four_wire);
    let whole = spare
        .windows(width.max(1))
        .map(|row| &row[..width])
        .filter(|row| moving(row) * 2 >= width);
    // An analyzer with too few channels leaves out the lowest lines.
    let narrow = (5..8)
        .filter(|_| spare.len() < 8 && width == 8)
        .flat_map(|width| spare.windows(width))
        .filter(|row| moving(row) == row.len());
    let both_ways = |row: &[Slot]| {
        [
            completed(given, four_wire, row.iter().copied()),
            completed(given, four_wire, row.iter().copied().rev()),
        ]
    };
    whole.chain(narrow).flat_map(both_ways).collect()
}

/// Those that behave most like data first: they switch often, and have few other edges.
fn likeliest(spare: impl Iterator<Item = Slot>, sample: &Sample) -> Vec<Slot> {
    let merit = |slot: Slot| 16 * sample.switches(slot).pow(2) / sample.edges(slot).max(1);
    spare
        .sorted_by_key(|&slot| std::cmp::Reverse(merit(slot)))
        .collect()
}

/// Four lines in every order; or eight, in the order that makes the bytes likeliest for a family.
pub(super) fn shuffled(
    given: &DataBus,
    four_wire: bool,
    spare: &[Slot],
    sample: &Sample,
    (family, [_, rs, rw]): (Family, [Option<Source>; 3]),
    likelihood: &mut Likelihood,
) -> Vec<DataBus> {
    const MOST_COMMANDS: usize = 140;
    let (slots, width) = (
        likeliest(spare.iter().copied(), sample),
        missing(given, four_wire),
    );
    let moving = slots.iter().filter(|&&slot| sample.varies(slot)).count();
    if slots.len() < width
        || moving + 1 < width
        || rs
            .and_then(Source::slot)
            .is_none_or(|rs| !sample.varies(rs) && moving != 4)
    {
        return Vec::new();
    }
    if four_wire {
        let orders = slots
            .into_iter()
            .take(moving.clamp(width, 6))
            .permutations(width);
        return orders
            .map(|order| completed(given, true, order.into_iter()))
            .collect();
    }
    let Some(lines) = slots
        .first_chunk::<8>()
        .filter(|_| width == 8)
        .map(|slots| slots.map(|slot| Some(Source::plain(slot))))
    else {
        return Vec::new();
    };
    let (grammar, is_inverted) = (
        family.traits().model.grammar(),
        family
            .traits()
            .port
            .as_ref()
            .is_some_and(|port| port.is_inverted),
    );
    let mut counts = [[0u8; 256]; 2];
    for (levels, kind) in sample
        .levels(&lines, usize::MAX)
        .into_iter()
        .zip(sample.levels(&[rs, rw], usize::MAX))
        .filter(|&(_, kind)| kind < 2)
    {
        let count = &mut counts[usize::from((kind == 1) != is_inverted)][usize::from(levels)];
        *count = (*count + 1).min(2);
    }
    let [commands, data] = counts.map(|counts| {
        (0..=255u8)
            .zip(counts)
            .filter(|&(_, count)| count > 0)
            .collect_vec()
    });
    if commands.len() > MOST_COMMANDS {
        return Vec::new();
    }
    let (tables, text) = (
        likelihood.tables(grammar),
        if grammar.alphabets.is_empty() {
            &[]
        } else {
            &data[..data.len().min(MOST_COMMANDS)]
        },
    );
    let score = |order: &[u8; 8]| {
        let halves: [[u8; 16]; 2] = std::array::from_fn(|half| {
            std::array::from_fn(|levels| {
                (0..4)
                    .map(|place| (levels as u8 >> place & 1) << order[half * 4 + place])
                    .sum()
            })
        });
        let sum = |seen: &[(u8, u8)], table: &[f32; 256]| -> f32 {
            seen.iter()
                .map(|&(levels, count)| {
                    f32::from(count)
                        * table[usize::from(
                            halves[0][usize::from(levels & 15)]
                                | halves[1][usize::from(levels >> 4)],
                        )]
                })
                .sum()
        };
        sum(&commands, &tables.commands) + TEXT_SHARE * sum(text, &tables.mixed)
    };
    let starts = (0..8u8).map(|turn| {
        std::array::from_fn(|place| (place as u8 * [1, 3, 5, 7][usize::from(turn % 4)] + turn) % 8)
    });
    let peaks = starts
        .map(|start| climb(start, &score))
        .sorted_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, order)| order)
        .dedup()
        .take(2);
    peaks
        .map(|order| {
            std::array::from_fn(|bit| {
                order
                    .iter()
                    .position(|&own| usize::from(own) == bit)
                    .and_then(|place| lines[place])
            })
        })
        .collect()
}

/// Exchanges two lines at a time for as long as that gains. An order has the bit of each channel.
fn climb(start: [u8; 8], score: &dyn Fn(&[u8; 8]) -> LogOdds) -> (LogOdds, [u8; 8]) {
    let mut best = (score(&start), start);
    loop {
        let exchanged = (0..8).array_combinations().map(|[one, other]| {
            let mut next = best.1;
            next.swap(one, other);
            (score(&next), next)
        });
        match exchanged
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|next| next.0 > best.0)
        {
            Some(next) => best = next,
            None => return best,
        }
    }
}

/// The data lines that behaviour has placed, with their channels.
fn guessed(hypothesis: &Hypothesis) -> Vec<(Line, Slot)> {
    let lines = hypothesis
        .data_lines()
        .iter()
        .filter(|&&line| hypothesis.pins.reason(line) == Some(WiringReason::Behaviour));
    lines
        .filter_map(|&line| Some((line, hypothesis.pins.slot(line)?)))
        .collect()
}

/// The same with data lines in a like order, with one line on another channel, or with all in the order of their skew.
pub(super) fn neighbours(bus: &Bus, hypothesis: &Hypothesis, strobed: &Strobed) -> Vec<Hypothesis> {
    const MOST_UNUSED: usize = 8;
    let (lines, slots): (Vec<Line>, Vec<Slot>) = guessed(hypothesis)
        .into_iter()
        .filter(|(line, _)| !hypothesis.blamed().contains(*line))
        .unzip();
    if lines.is_empty() {
        return Vec::new();
    }
    let changed = |change: &dyn Fn(&mut Vec<Slot>)| {
        let mut next = slots.clone();
        change(&mut next);
        next
    };
    let mut orders: Vec<Vec<Slot>> = match slots.len() {
        ..=4 => slots
            .iter()
            .copied()
            .permutations(slots.len())
            .skip(1)
            .collect(),
        count => {
            let exchanged = (0..count)
                .array_combinations()
                .map(|[one, other]| changed(&|next| next.swap(one, other)));
            let rotated = (0..count - 2)
                .cartesian_product(1..3)
                .map(|(first, by)| changed(&|next| next[first..first + 3].rotate_left(by)));
            exchanged.chain(rotated).collect()
        }
    };
    let by_skew = bus
        .skew(strobed)
        .order(slots.iter().map(|slot| slot.mask()).sum());
    orders.extend(
        by_skew
            .into_iter()
            .flat_map(|order| [order.iter().rev().copied().collect(), order]),
    );
    let moved = |moves: &mut dyn Iterator<Item = (Line, Slot)>| {
        let mut next = hypothesis.clone();
        for (line, slot) in moves {
            next.pins.move_line(line, Some(slot));
            next.meant.move_line(line, Some(slot));
        }
        next
    };
    let unused = bus
        .plan
        .spare_slots()
        .filter(|&slot| strobed.sample.varies(slot) && !hypothesis.pins.slots().contains(slot));
    let is_open = |line: &Line| {
        hypothesis.pins.reason(*line) == Some(WiringReason::Behaviour)
            && !hypothesis.blamed().contains(*line)
    };
    let movable = lines
        .iter()
        .copied()
        .chain([Line::Rs].into_iter().filter(is_open));
    let unused = likeliest(unused, &strobed.sample)
        .into_iter()
        .take(MOST_UNUSED)
        .collect_vec();
    let replaced = movable.cartesian_product(unused.iter().copied());
    let reordered = orders
        .into_iter()
        .map(|order| moved(&mut lines.iter().copied().zip(order)));
    // A line that is high for reads may have passed for RS.
    let lacks_rw = hypothesis.pins.source(Line::Rw).is_none() && hypothesis.faults.is_empty();
    let rs = hypothesis
        .pins
        .slot(Line::Rs)
        .filter(|_| lacks_rw && is_open(&Line::Rs));
    let with_rw = rs.into_iter().cartesian_product(
        unused
            .iter()
            .copied()
            .filter(|&slot| strobed.sample.is_steady(slot)),
    );
    let with_rw = with_rw
        .flat_map(|(rs, other)| [[rs, other], [other, rs]])
        .map(|slots| moved(&mut [Line::Rs, Line::Rw].into_iter().zip(slots)));
    reordered
        .chain(replaced.map(|one| moved(&mut [one].into_iter())))
        .chain(with_rw)
        .collect()
}

/// Probes are mostly clipped on in a row, and a bit-banging driver mostly sets its lines in turn.
pub(super) fn prior(bus: &Bus, hypothesis: &Hypothesis, strobed: &Strobed) -> LogOdds {
    let slots = guessed(hypothesis)
        .into_iter()
        .map(|(_, slot)| slot)
        .collect_vec();
    let (spare, noisy, data) = (
        &bus.plan.spare,
        strobed.sample.noisy,
        slots.iter().map(|slot| slot.mask()).sum::<ChannelSet>(),
    );
    let places = slots
        .iter()
        .filter_map(|slot| spare.iter().position(|own| own == slot))
        .collect_vec();
    let (Some(&first), Some(&last)) = (places.first(), places.last()) else {
        return 0.0;
    };
    let passed_over = data
        | noisy
        | slots_of(&[Line::E, Line::Rs, Line::Rw].map(|line| hypothesis.pins.source(line)));
    let gaps = f32::from(
        spare[first.min(last)..first.max(last)]
            .iter()
            .any(|slot| !passed_over.contains(*slot)),
    ) * PROBES_WITH_GAPS;
    let by_probes = match (
        places.is_sorted(),
        places.iter().rev().is_sorted(),
        hypothesis.four_wire,
    ) {
        (true, ..) => gaps,
        (_, true, _) => gaps + PROBES_REVERSED,
        (.., true) => FOUR_PROBES_SHUFFLED,
        (.., false) => EIGHT_PROBES_SHUFFLED,
    };
    let blamed: ChannelSet = Line::each_in(hypothesis.blamed())
        .filter_map(|line| hypothesis.pins.slot(line))
        .map(Slot::mask)
        .sum();
    let noise = (noisy
        & !blamed
        & (data
            | hypothesis
                .pins
                .slot(Line::Rs)
                .map_or(ChannelSet::NONE, Slot::mask)))
    .len() as f32
        * LINE_ON_A_NOISY_CHANNEL;
    noise
        + match bus.skew(strobed).order(data) {
            Some(order) if order == slots || order.iter().rev().eq(&slots) => {
                by_probes.max(IN_SKEW_ORDER)
            }
            Some(_) => by_probes + AGAINST_SKEW_ORDER,
            None => by_probes,
        }
}

/// Whether behaviour has put the data lines on channels that are in no order.
pub(super) fn is_shuffled(bus: &Bus, hypothesis: &Hypothesis) -> bool {
    let places = guessed(hypothesis)
        .into_iter()
        .map(|(_, slot)| bus.plan.spare.iter().position(|&own| own == slot))
        .collect_vec();
    !places.is_sorted() && !places.iter().rev().is_sorted()
}
