//! Passes over the lines of unwatched signals without parsing them.

use wide::u8x16;

const RANGES: usize = 3;
const BLOCK: usize = 64;

/// A line matters if a token in it starts like a time or a keyword, or ends like a watched identifier.
pub(super) struct Skimmer {
    /// The last characters of the watched identifiers lie in these: the least, and how many more.
    ranges: [(u8x16, u8x16); RANGES],
}

#[inline]
fn in_range(bytes: u8x16, (least, spread): (u8x16, u8x16)) -> u8x16 {
    (bytes - least)
        .saturating_sub(spread)
        .simd_eq(u8x16::splat(0))
}

fn range(least: u8, most: u8) -> (u8x16, u8x16) {
    (u8x16::splat(least), u8x16::splat(most - least))
}

impl Skimmer {
    pub(super) fn new(mut endings: Vec<u8>) -> Skimmer {
        endings.sort_unstable();
        let mut spans: Vec<(u8, u8)> = endings.into_iter().map(|last| (last, last)).collect();
        while spans.len() > RANGES {
            let nearest = (1..spans.len())
                .min_by_key(|&at| spans[at].0 - spans[at - 1].1)
                .unwrap_or(1);
            spans[nearest - 1].1 = spans.remove(nearest).1;
        }
        Skimmer {
            ranges: std::array::from_fn(|at| {
                spans
                    .get(at)
                    .map_or(range(0xff, 0xff), |&(least, most)| range(least, most))
            }),
        }
    }

    /// From between two tokens: the start of the first line that may matter, the place in it that
    /// says so, and how many lines were passed. The last few lines of `bytes` always may.
    pub(super) fn skim(&self, bytes: &[u8], from: usize) -> (usize, usize, u64) {
        let (blank, opening, line_end) = (range(0, b' '), range(b'#', b'$'), u8x16::splat(b'\n'));
        if matches!(bytes.get(from), Some(b'#' | b'$')) {
            return (from, from, 0);
        }
        let (mut at, mut line_start, mut lines) = (from, from, 0);
        while let Some(block) = bytes[at..].first_chunk::<{ BLOCK + 1 }>() {
            let (mut marks, mut line_ends) = (0u64, 0u64);
            let pairs = block
                .as_chunks::<16>()
                .0
                .iter()
                .zip(block[1..].as_chunks::<16>().0);
            for (lane, (&here, &next)) in pairs.enumerate() {
                let (here, next) = (u8x16::from_array(here), u8x16::from_array(next));
                let ending = self
                    .ranges
                    .iter()
                    .fold(u8x16::splat(0), |any, &range| any | in_range(here, range));
                let mark = ending & in_range(next, blank)
                    | in_range(here, blank) & in_range(next, opening);
                marks |= u64::from(mark.to_bitmask()) << (lane * 16);
                line_ends |= u64::from(here.simd_eq(line_end).to_bitmask()) << (lane * 16);
            }
            // A mark on a line end belongs to the line after it.
            line_ends &= marks ^ marks.wrapping_sub(1);
            if line_ends != 0 {
                line_start = at + BLOCK - line_ends.leading_zeros() as usize;
                lines += u64::from(line_ends.count_ones());
            }
            if marks != 0 {
                return (line_start, at + marks.trailing_zeros() as usize, lines);
            }
            at += BLOCK;
        }
        (line_start, bytes.len(), lines)
    }
}
