//! The ways in which named lines get onto the wrong pins.

use itertools::Itertools;

use super::{Crossing, FaultKind, Hypothesis};
use crate::line::{DATA_LINES, LOWER_DATA, Line, LineSet, SELECT_LINES, UPPER_DATA};
use crate::link::backpack::BOARDS;
use crate::link::{Pins, Source, WiringReason};

/// For DB0 to DB7, the pin that each signal is on.
const TIDY: [[usize; 8]; 6] = [
    [7, 6, 5, 4, 3, 2, 1, 0],
    [4, 5, 6, 7, 0, 1, 2, 3],
    [3, 2, 1, 0, 4, 5, 6, 7],
    [0, 1, 2, 3, 7, 6, 5, 4],
    [3, 2, 1, 0, 7, 6, 5, 4],
    [1, 0, 3, 2, 5, 4, 7, 6],
];

type Moves = Vec<(Line, Option<Line>)>;

impl Hypothesis {
    /// Each way to cross lines that have names and no other fault.
    pub(super) fn rewirings(&self) -> Vec<Hypothesis> {
        if self.has(|kind| matches!(kind, FaultKind::Crossed(..))) {
            return Vec::new();
        }
        let is_named = |&(_, source, reason): &(Line, Source, WiringReason)| {
            reason != WiringReason::Behaviour && source.slot().is_some()
        };
        let named: LineSet = self
            .pins
            .iter()
            .filter(is_named)
            .map(|(line, ..)| line.mask())
            .sum();
        // Exchanging two selects, or two enables, only exchanges parts of the glass.
        let is_an_8080 = self.pins.source(Line::E2).is_some_and(Source::is_inverted);
        let named = named
            & !Line::Backlight.mask()
            & !self.blamed()
            & if is_an_8080 {
                !LineSet::NONE
            } else {
                !Line::E2.mask()
            };
        let pairs = Line::each_in(named)
            .array_combinations()
            .filter(|&[a, b]| (a.mask() | b.mask()) & !SELECT_LINES != LineSet::NONE);
        let mut all: Vec<(Crossing, Moves)> = pairs
            .map(|[a, b]| (Crossing::Swap, vec![(a, Some(b)), (b, Some(a))]))
            .collect();
        let data = |first: usize, pins: &[usize]| -> Moves {
            let moves = pins.iter().zip(first..).filter(|&(&pin, line)| pin != line);
            moves
                .map(|(&pin, line)| (Line::DATA[line], Some(Line::DATA[pin])))
                .collect()
        };
        if named & UPPER_DATA == UPPER_DATA {
            let how = |pins: &[usize]| {
                if pins == [7, 6, 5, 4] {
                    Crossing::Tidy
                } else {
                    Crossing::Shuffled
                }
            };
            all.extend(
                (4..8)
                    .permutations(4)
                    .map(|pins| (how(&pins), data(4, &pins)))
                    .filter(|(_, moves)| moves.len() > 2),
            );
            all.extend(pinouts().filter(|_| self.four_wire && self.faults.is_empty()));
        }
        match named & DATA_LINES {
            DATA_LINES if !self.four_wire => {
                all.extend(TIDY.map(|pins| (Crossing::Tidy, data(0, &pins))))
            }
            low if low & LOWER_DATA == LOWER_DATA && self.four_wire => all.extend(
                [[0, 1, 2, 3], [3, 2, 1, 0]].map(|pins| (Crossing::LowPins, data(4, &pins))),
            ),
            _ => {}
        }
        let crossed = |(how, moves)| self.with(FaultKind::Crossed(how, moves).throughout());
        all.into_iter()
            .map(crossed)
            .filter(|crossed| {
                [Line::E, Line::Rs]
                    .iter()
                    .all(|&line| crossed.meant.source(line).is_some())
            })
            .collect()
    }
}

/// A driver for one backpack on another, seen at the display's header.
fn pinouts() -> impl Iterator<Item = (Crossing, Moves)> {
    let boards: Vec<(&str, Pins)> = BOARDS
        .iter()
        .filter_map(|&(name, _)| Some((name, name.parse().ok()?)))
        .collect();
    boards.into_iter().permutations(2).map(|pair| {
        let [(driver, Pins(meant)), (board, Pins(real))] = [pair[0], pair[1]];
        let moves = meant
            .iter()
            .map(|(line, source, _)| (line, source.slot().and_then(|slot| real.line_on(slot))));
        (
            Crossing::Pinout(driver, board),
            moves
                .filter(|&(line, pin)| line != Line::Backlight && pin != Some(line))
                .collect(),
        )
    })
}
