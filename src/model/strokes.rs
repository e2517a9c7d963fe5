//! Whether bytes are a picture in columns of eight dots: its lit dots join into strokes, and its lines
//! slope by a dot at a time. Both are weighed against the same bits in any other order, so sparse or
//! repeated bytes prove nothing.

use super::LogOdds;

/// In a picture: the share of columns that are drawn as one stroke, and of moves that are slopes.
const WHOLE_STROKES: f32 = 0.25;
const TRUE_SLOPES: f32 = 0.7;
/// Moves between the same two dots count this often.
const MOST_ALIKE: usize = 2;

fn is_one_stroke(dots: u8) -> bool {
    (dots & !(dots << 1)).count_ones() == 1
}

/// The dots from the lowest that is lit to the highest.
fn span(dots: u8) -> u8 {
    u8::MAX << dots.trailing_zeros().min(7) & u8::MAX >> dots.leading_zeros().min(7)
}

/// For what a picture shows with the `share` given, and any bytes by `chance`.
fn ratio(is_shown: bool, share: f32, chance: f32) -> LogOdds {
    (1.0 - share + if is_shown { share / chance } else { 0.0 }).ln()
}

fn choose(of: u32, count: u32) -> f32 {
    (0..count)
        .map(|taken| (of - taken) as f32 / (taken + 1) as f32)
        .product()
}

fn column(dots: u8) -> LogOdds {
    match dots.count_ones() {
        0 => 0.0,
        lit => ratio(
            is_one_stroke(dots),
            WHOLE_STROKES,
            (9 - lit) as f32 / choose(8, lit),
        ),
    }
}

/// A stroke slides: every dot between the two that change stays lit.
fn slope(left: u8, right: u8) -> LogOdds {
    let steady = (left & right).count_ones();
    let ways =
        (0..=steady).map(|between| (7 - between) as f32 * choose(6 - between, steady - between));
    let chance = ways.sum::<f32>() / (choose(8, 2) * choose(6, steady));
    ratio(
        span(left ^ right) & !(left | right) == 0,
        TRUE_SLOPES,
        chance,
    )
}

/// The evidence that runs of bytes, with `None` between them, are a picture. A dithered picture has no
/// strokes, so there is never any against one.
pub(super) fn evidence(dots: &[Option<u8>]) -> LogOdds {
    let (mut is_known, mut strokes) = ([false; 256], 0.0);
    for &byte in dots.iter().flatten() {
        if !std::mem::replace(&mut is_known[usize::from(byte)], true) {
            strokes += column(byte);
        }
    }
    // For each dot that goes dark and each that is lit, the bytes from which that has been counted.
    let (mut counted, mut slopes) = ([[[0u8; MOST_ALIKE]; 8]; 8], 0.0);
    for (left, right) in dots
        .array_windows()
        .filter_map(|&[left, right]| left.zip(right))
    {
        let (dark, lit) = (left & !right, right & !left);
        if dark.is_power_of_two() && lit.is_power_of_two() {
            let counted = &mut counted[dark.ilog2() as usize][lit.ilog2() as usize];
            if let Some(free) = counted
                .iter()
                .position(|&known| known == 0)
                .filter(|_| !counted.contains(&left))
            {
                counted[free] = left;
                slopes += slope(left, right);
            }
        }
    }
    strokes.max(strokes + slopes).max(0.0)
}
