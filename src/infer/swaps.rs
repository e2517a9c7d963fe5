//! Exchanged wires: traffic that is nonsense as wired, and right with some lines swapped.

use itertools::Itertools;

use super::search::{best_reading, readings};
use crate::controller::traffic::{Latch, Reading};
use crate::line::Line;
use crate::link::Wiring;
use crate::module::Family;
use crate::text::list;

/// In nats: how much better the corrected traffic must read, in all and in its commands alone.
/// Text in another alphabet can read better with lines swapped; commands cannot.
const LEAST_GAIN: f32 = 20.0;
const LEAST_COMMAND_GAIN: f32 = 5.0;
const LEAST_SENSE: f32 = 12.0;
const MOST_STROBES: usize = 1200;

/// DB0 to DB7, RS and RW: for each, the place among those where its signal really arrives.
type Order = [usize; 10];
const AS_WIRED: Order = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
const LINES: [Line; 10] = [
    Line::Db0,
    Line::Db1,
    Line::Db2,
    Line::Db3,
    Line::Db4,
    Line::Db5,
    Line::Db6,
    Line::Db7,
    Line::Rs,
    Line::Rw,
];

pub(crate) struct Swap {
    order: Order,
    pub family: Family,
    /// What the corrected traffic writes; empty for a graphic module.
    pub text: String,
}

impl Swap {
    fn moved(&self) -> impl Iterator<Item = usize> {
        (0..LINES.len()).filter(|&place| self.order[place] != place)
    }

    pub(crate) fn describe(&self) -> String {
        let moved: Vec<usize> = self.moved().collect();
        let (first, last) = (moved[0], moved[moved.len() - 1]);
        match moved.len() {
            2 => format!("{} and {} are swapped", LINES[first], LINES[last]),
            _ if (first..=last).all(|place| self.order[place] == first + last - place) => {
                format!("{} to {} are in reverse order", LINES[first], LINES[last])
            }
            _ => list(moved.iter().map(|&place| {
                format!(
                    "{}'s signal is on {}",
                    LINES[place], LINES[self.order[place]]
                )
            })),
        }
    }

    pub(crate) fn corrected(&self, wiring: &Wiring) -> Wiring {
        let mut corrected = *wiring;
        for place in self.moved() {
            corrected.0[LINES[place] as usize] = wiring.0[LINES[self.order[place]] as usize];
        }
        corrected
    }
}

fn orders(four_wire: bool) -> Vec<Order> {
    let exchanged = |[a, b]: [usize; 2]| {
        let mut order = AS_WIRED;
        order.swap(a, b);
        order
    };
    let with = |from: usize, places: &[usize]| {
        let mut order = AS_WIRED;
        order[from..from + places.len()].copy_from_slice(places);
        order
    };
    let mut orders: Vec<Order> = (if four_wire { 4 } else { 0 }..9)
        .array_combinations()
        .chain([[8, 9]])
        .map(exchanged)
        .collect();
    orders.extend(
        (4..8)
            .permutations(4)
            .skip(1)
            .map(|places| with(4, &places)),
    );
    if !four_wire {
        orders.extend(
            [
                [7, 6, 5, 4, 3, 2, 1, 0],
                [4, 5, 6, 7, 0, 1, 2, 3],
                [3, 2, 1, 0, 4, 5, 6, 7],
                [3, 2, 1, 0, 7, 6, 5, 4],
                [1, 0, 3, 2, 5, 4, 7, 6],
            ]
            .map(|places| with(0, &places)),
        );
    }
    orders.into_iter().unique().collect()
}

fn reordered(latches: &[Latch], order: &Order) -> Vec<Latch> {
    let latch = |latch: &Latch| {
        let wires = u16::from(latch.byte) | u16::from(latch.rs) << 8 | u16::from(latch.rw) << 9;
        let lines = order
            .iter()
            .rev()
            .fold(0, |lines, &place| lines << 1 | wires >> place & 1);
        Latch {
            byte: lines as u8,
            rs: lines >> 8 & 1 == 1,
            rw: lines >> 9 == 1,
        }
    };
    latches.iter().map(latch).collect()
}

pub(crate) fn find_swap(
    latches: &[Latch],
    family: Option<Family>,
    four_wire: bool,
) -> Option<Swap> {
    let latches = &latches[..latches.len().min(MOST_STROBES)];
    let read = |latches: &[Latch]| best_reading(readings(family, four_wire, true), latches);
    let (wired_reading, _) = read(latches)?;
    let as_wired = wired_reading.score(latches);
    let opens_oddly = wired_reading.family == Family::Hd44780
        && !latches.first()?.rs
        && !wired_reading.opens_as_usual(latches);
    // Nonsense has commands that no firmware sends. A dead line makes it too, and no swap mends that.
    if as_wired.odd_commands == 0 && as_wired.total > 0.0 && !opens_oddly
        || has_dead_line(latches, four_wire, family)
    {
        return None;
    }
    let tried = orders(four_wire)
        .into_iter()
        .filter_map(|order| Some((order, read(&reordered(latches, &order))?)));
    let (order, (reading, _)): (Order, (Reading, f32)) =
        tried.reduce(|best, next| if next.1.1 > best.1.1 { next } else { best })?;
    let corrected = reordered(latches, &order);
    let score = reading.score(&corrected);
    let (gain, command_gain) = (
        score.total - as_wired.total,
        score.commands - as_wired.commands,
    );
    let mends_commands =
        command_gain >= LEAST_COMMAND_GAIN && score.odd_commands * 2 <= as_wired.odd_commands;
    let is_clear = match reading.family {
        // A graphic display's data says nothing, so its commands are all the evidence there is.
        Family::Ks0108 => mends_commands && gain >= LEAST_GAIN / 2.0,
        Family::Hd44780
            if !wired_reading.opens_as_usual(latches) && reading.opens_as_usual(&corrected) =>
        {
            gain >= LEAST_GAIN / 4.0
        }
        Family::Hd44780 => {
            mends_commands
                && gain >= LEAST_GAIN
                && (as_wired.odd_commands >= 2 || as_wired.total < 0.0)
                && score.total >= 2.0 * as_wired.total
        }
    };
    let text = if reading.family == Family::Hd44780 {
        reading.quoted_text(&corrected)
    } else {
        String::new()
    };
    (is_clear && score.total >= LEAST_SENSE).then_some(Swap {
        order,
        family: reading.family,
        text,
    })
}

/// Whether a data line never moves, or two never differ. Plain text leaves an 8-bit bus's DB7 low.
fn has_dead_line(latches: &[Latch], four_wire: bool, family: Option<Family>) -> bool {
    let always = |test: &dyn Fn(u8) -> bool| latches.iter().all(|latch| test(latch.byte));
    let is_still = |mask: u8| always(&|byte| (byte ^ latches[0].byte) & mask == 0);
    let lines = if four_wire || is_still(0x0f) {
        4..8
    } else {
        0..8
    };
    // On eight wires, the one that stays low may be that DB7, on another pin.
    let may_be_db7 = |bit: u8| {
        lines.start == 0
            && family != Some(Family::Ks0108)
            && latches[0].byte >> bit & 1 == 0
            && (bit == 7 || latches.iter().any(|latch| latch.rs && latch.byte >= 0x80))
    };
    lines
        .clone()
        .any(|bit| is_still(1 << bit) && !may_be_db7(bit))
        || lines
            .clone()
            .array_combinations()
            .any(|[a, b]| always(&|byte| byte >> a & 1 == byte >> b & 1))
}
