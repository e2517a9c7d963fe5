//! The ways in which a bus may lie on channels whose names do not say.

use itertools::Itertools;

use crate::capture::Slot;
use crate::link::{DataBus, Source};
use crate::model::sample::Sample;

/// Odds against, in nats.
const REVERSED: f32 = 1.0;
const LOW_LINES_UNPROBED: f32 = 6.0;
pub(super) const IN_SKEW_ORDER: f32 = 4.0;

/// A data bus, with the odds against it.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub data: DataBus,
    pub four_wire: bool,
    pub odds: f32,
}

/// Against a bus whose channels are in no order.
pub(super) fn shuffled_odds(four_wire: bool) -> f32 {
    if four_wire { 8.0 } else { 14.0 }
}

/// Puts `free` where `given` has no line, down from DB7. `None` if some are left over.
pub(super) fn complete(
    given: &DataBus,
    four_wire: bool,
    free: &[Slot],
    odds: f32,
) -> Option<Layout> {
    let (mut data, mut free) = (*given, free.iter().rev());
    for line in data[if four_wire { 4 } else { 0 }..]
        .iter_mut()
        .rev()
        .filter(|line| line.is_none())
    {
        *line = free.next().copied().map(Source::plain);
    }
    (free.next().is_none() && data[4..].iter().all(Option::is_some)).then_some(Layout {
        data,
        four_wire,
        odds,
    })
}

fn missing(given: &DataBus, four_wire: bool) -> usize {
    given[if four_wire { 4 } else { 0 }..]
        .iter()
        .filter(|line| line.is_none())
        .count()
}

/// Neighbouring channels, in either direction. `spare` holds those that no other line has.
pub(super) fn in_a_row(given: &DataBus, spare: &[Slot], sample: &Sample) -> Vec<Layout> {
    let moving = |slots: &[Slot]| slots.iter().filter(|&&slot| sample.varies(slot)).count();
    let mut layouts = Vec::new();
    let mut add = |four_wire: bool, row: &[Slot], odds: f32| {
        let reversed: Vec<Slot> = row.iter().rev().copied().collect();
        layouts.extend(complete(given, four_wire, row, odds));
        layouts.extend(complete(given, four_wire, &reversed, odds + REVERSED));
    };
    for four_wire in [true, false] {
        let width = missing(given, four_wire);
        spare
            .windows(width.max(1))
            .map(|row| &row[..width])
            .filter(|row| moving(row) * 2 >= width)
            .for_each(|row| add(four_wire, row, 0.0));
    }
    // An analyzer with too few channels leaves out the lowest lines.
    if spare.len() < 8 && missing(given, false) == 8 {
        let rows = (5..8)
            .flat_map(|width| spare.windows(width))
            .filter(|row| moving(row) == row.len());
        rows.for_each(|row| add(false, row, LOW_LINES_UNPROBED));
    }
    layouts
}

/// Four lines in every order, from the channels that behave most like data.
pub(super) fn shuffled(given: &DataBus, spare: &[Slot], sample: &Sample) -> Vec<Layout> {
    const MOST_CHANNELS: usize = 7;
    let unlike_data = |slot: &Slot| {
        (
            !sample.varies(*slot),
            !sample.is_steady(*slot),
            std::cmp::Reverse(sample.switches(*slot)),
        )
    };
    let moving = spare.iter().filter(|&&slot| sample.varies(slot)).count();
    let likeliest = spare
        .iter()
        .copied()
        .sorted_by_key(unlike_data)
        .take(MOST_CHANNELS.min(moving.max(4)));
    likeliest
        .permutations(missing(given, true))
        .filter_map(|order| complete(given, true, &order, shuffled_odds(true)))
        .collect()
}
