//! Whether bytes are a picture in columns of eight dots: its lit dots join into strokes, and its lines
//! slope by a dot at a time. Both are weighed against the same bits in any other order, so sparse or
//! repeated bytes prove nothing.

use itertools::Itertools;

use super::grammar::Latch;

/// In a picture: the share of columns that are drawn as one stroke, and of moves that are slopes.
const WHOLE_STROKES: f32 = 0.25;
const TRUE_SLOPES: f32 = 0.7;
/// Moves between the same two dots count this often.
const MOST_ALIKE: u8 = 2;

#[derive(Clone, Default)]
pub(crate) struct Strokes {
    /// Each byte that comes, once.
    columns: Vec<u8>,
    /// Successive bytes in which one dot goes dark and one is lit.
    moves: Vec<(u8, u8)>,
}

fn is_one_stroke(dots: u8) -> bool {
    (dots & !(dots << 1)).count_ones() == 1
}

/// The dots from the lowest that is lit to the highest.
fn span(dots: u8) -> u8 {
    u8::MAX << dots.trailing_zeros().min(7) & u8::MAX >> dots.leading_zeros().min(7)
}

/// In nats, for what a picture shows with the `share` given, and any bytes by `chance`.
fn evidence(is_shown: bool, share: f32, chance: f32) -> f32 {
    (1.0 - share + if is_shown { share / chance } else { 0.0 }).ln()
}

fn choose(of: u32, count: u32) -> f32 {
    (0..count)
        .map(|taken| (of - taken) as f32 / (taken + 1) as f32)
        .product()
}

impl Strokes {
    pub(crate) fn of(latches: &[Latch]) -> Strokes {
        let is_dots = |latch: &Latch| latch.rs && !latch.rw;
        let columns = latches.iter().filter(|latch| is_dots(latch));
        let mut alike = [[0; 8]; 8];
        let is_fresh = |&(left, right): &(u8, u8)| {
            let [dark, lit] = [left & !right, right & !left].map(u8::trailing_zeros);
            let count = &mut alike[dark as usize][lit as usize];
            *count += 1;
            *count <= MOST_ALIKE
        };
        let moves = latches
            .array_windows()
            .filter(|pair| pair.iter().all(is_dots))
            .map(|[left, right]| (left.byte, right.byte))
            .filter(|(left, right)| {
                (left & !right).is_power_of_two() && (right & !left).is_power_of_two()
            });
        Strokes {
            columns: columns.map(|latch| latch.byte).unique().collect(),
            moves: moves.unique().filter(is_fresh).collect(),
        }
    }

    pub(crate) fn columns(&self) -> &[u8] {
        &self.columns
    }

    /// The evidence for a picture, with the bits put in order by `arrange`. A dithered picture has
    /// no strokes, so there is never any against one.
    pub(crate) fn nats(&self, arrange: impl Fn(u8) -> u8) -> f32 {
        let column = |&dots: &u8| match dots.count_ones() {
            0 => 0.0,
            lit => {
                let chance = (9 - lit) as f32 / choose(8, lit);
                evidence(is_one_stroke(arrange(dots)), WHOLE_STROKES, chance)
            }
        };
        // A stroke slides: every dot between the two that change stays lit.
        let slope = |&(left, right): &(u8, u8)| {
            let steady = (left & right).count_ones();
            let ways = (0..=steady)
                .map(|between| (7 - between) as f32 * choose(6 - between, steady - between));
            let chance = ways.sum::<f32>() / (choose(8, 2) * choose(6, steady));
            let slides = span(arrange(left ^ right)) & !arrange(left | right) == 0;
            evidence(slides, TRUE_SLOPES, chance)
        };
        let each = self.columns.iter().map(column);
        each.chain(self.moves.iter().map(slope))
            .sum::<f32>()
            .max(0.0)
    }
}
