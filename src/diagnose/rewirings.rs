//! The ways in which named lines get onto the wrong pins.

use itertools::Itertools;

use super::fault::{Fault, Move};
use super::hypothesis::Hypothesis;
use crate::line::{Line, SELECT_LINES};
use crate::link::backpack::BOARDS;
use crate::link::{Pins, Reason, Source};

/// For DB0 to DB7, the pin that each signal is on.
const TIDY: [[usize; 8]; 6] = [
    [7, 6, 5, 4, 3, 2, 1, 0],
    [4, 5, 6, 7, 0, 1, 2, 3],
    [3, 2, 1, 0, 4, 5, 6, 7],
    [0, 1, 2, 3, 7, 6, 5, 4],
    [3, 2, 1, 0, 7, 6, 5, 4],
    [1, 0, 3, 2, 5, 4, 7, 6],
];

/// `moves` has each signal with the pin that it is on, if that is probed.
fn rewired(
    base: &Hypothesis,
    fault: Fault,
    moves: impl IntoIterator<Item = (Line, Option<Line>)>,
) -> Hypothesis {
    let mut hypothesis = base.with(fault);
    for (line, pin) in moves {
        hypothesis.meant.set(
            line,
            pin.and_then(|pin| base.pins.source(pin)),
            Reason::Behaviour,
        );
    }
    hypothesis
}

pub(crate) fn of(base: &Hypothesis) -> Vec<Hypothesis> {
    let probed = base.pins.probed() & !Line::E2.mask() & !Line::Backlight.mask();
    let both_selects = |a: Line, b: Line| (a.mask() | b.mask()) & !SELECT_LINES == 0;
    let pairs = Line::each_in(probed)
        .array_combinations()
        .filter(|&[a, b]| !both_selects(a, b));
    let mut all: Vec<Hypothesis> = pairs
        .map(|[a, b]| rewired(base, Fault::Swapped(a, b), [(a, Some(b)), (b, Some(a))]))
        .collect();

    let data = |how: Move, first: usize, pins: &[usize]| {
        rewired(
            base,
            Fault::Moved(how),
            pins.iter()
                .zip(first..)
                .map(|(&pin, line)| (Line::DATA[line], Some(Line::DATA[pin]))),
        )
    };
    let is_more_than_a_swap = |pins: &Vec<usize>| {
        pins.iter()
            .zip(4..)
            .filter(|(pin, line)| **pin != *line)
            .count()
            > 2
    };
    for pins in (4..8).permutations(4).filter(is_more_than_a_swap) {
        all.push(data(
            if pins == [7, 6, 5, 4] {
                Move::Tidy
            } else {
                Move::Shuffled
            },
            4,
            &pins,
        ));
    }
    if probed & 0x0f == 0x0f && base.four_wire {
        all.extend([[0, 1, 2, 3], [3, 2, 1, 0]].map(|pins| data(Move::LowPins, 4, &pins)));
    } else if probed & 0x0f == 0x0f {
        all.extend(TIDY.map(|pins| data(Move::Tidy, 0, &pins)));
    }
    if base.four_wire {
        all.extend(pinouts(base));
    }
    all
}

/// A driver for one backpack on another, seen at the display's header.
fn pinouts(base: &Hypothesis) -> impl Iterator<Item = Hypothesis> {
    let boards: Vec<(&str, Pins)> = BOARDS
        .iter()
        .filter_map(|&(name, _)| Some((name, name.parse().ok()?)))
        .collect();
    boards.into_iter().permutations(2).map(|pair| {
        let [(driver, Pins(meant)), (board, Pins(real))] = [pair[0], pair[1]];
        let pin_of = |source: Source| {
            real.iter()
                .find(|(_, pin, _)| pin.slot() == source.slot())
                .map(|(line, ..)| line)
        };
        let moves = meant
            .iter()
            .filter(|(line, ..)| *line != Line::Backlight)
            .map(|(line, source, _)| (line, pin_of(source)));
        rewired(base, Fault::Moved(Move::Pinout(driver, board)), moves)
    })
}
