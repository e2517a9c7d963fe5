//! Word-at-a-time primitives for the readers' fast paths.

use std::ops::ControlFlow;

use wide::bytemuck::cast;
use wide::{i16x8, i32x8, u8x16, u16x8};

/// Eight bytes from `at`, the first in the lowest position. The caller keeps `at + 8` in range.
#[inline(always)]
pub(super) fn word(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    word.copy_from_slice(&bytes[at..at + 8]);
    u64::from_le_bytes(word)
}

const ONES: u64 = 0x0101_0101_0101_0101;

/// The top bit of each byte that is no digit.
#[inline(always)]
pub(super) fn non_digits(word: u64) -> u64 {
    let values = word ^ (ONES * 0x30);
    (((values & (ONES * 0x7f)) + ONES * 0x76) | values) & (ONES * 0x80)
}

/// The value of eight digits; a zero byte counts as a zero digit.
#[inline(always)]
pub(super) fn eight_digits(word: u64) -> u64 {
    let pairs = (word & (ONES * 0x0f)).wrapping_mul(10 << 8 | 1) >> 8;
    let quads = (pairs & 0x00ff_00ff_00ff_00ff).wrapping_mul(100 << 16 | 1) >> 16;
    (quads & 0x0000_ffff_0000_ffff).wrapping_mul(10_000 << 32 | 1) >> 32
}

pub(super) const POWERS_OF_TEN: [u64; 19] = {
    let mut powers = [1; 19];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

/// The value and length of up to sixteen digits from `at`. The caller keeps `at + 16` in range.
#[inline(always)]
pub(super) fn digits(bytes: &[u8], at: usize) -> (u64, usize) {
    let leading = |word: u64| {
        let count = non_digits(word).trailing_zeros() / 8;
        (
            eight_digits(word.checked_shl(64 - 8 * count).unwrap_or(0)),
            count as usize,
        )
    };
    let first = word(bytes, at);
    if non_digits(first) != 0 {
        return leading(first);
    }
    let (low, count) = leading(word(bytes, at + 8));
    (eight_digits(first) * POWERS_OF_TEN[count] + low, 8 + count)
}

/// Reads a number of known length from the sixteen bytes that end with it.
#[derive(Clone, Copy)]
pub(super) struct Number(u8x16);

impl Number {
    pub(super) fn of(digits: usize) -> Number {
        let keeps = |at: usize| if at + digits >= 16 { 0xff } else { 0 };
        Number(u8x16::from_array(std::array::from_fn(keeps)))
    }

    #[inline(always)]
    pub(super) fn read(self, bytes: &[u8; 16]) -> Option<u64> {
        let digits = (u8x16::from_array(*bytes) ^ u8x16::splat(b'0')) & self.0;
        if digits.saturating_add(u8x16::splat(0x76)).to_bitmask() != 0 {
            return None;
        }

        let lanes: u16x8 = cast(digits);
        let pairs = match cfg!(target_endian = "little") {
            true => (lanes * u16x8::splat(10 << 8 | 1)) >> 8u32,
            false => (lanes >> 8u32) * u16x8::splat(10) + (lanes & u16x8::splat(0xff)),
        };
        let weights = |upper: i16| i16x8::from_array([upper, 1, upper, 1, upper, 1, upper, 1]);
        let fours = cast::<_, i16x8>(pairs).dot(weights(100));
        let fours = i16x8::from_i32x8_saturate(cast::<_, i32x8>([fours; 2]));
        let [upper, lower, ..] = cast::<_, [u32; 4]>(fours.dot(weights(10_000)));
        Some(u64::from(upper) * POWERS_OF_TEN[8] + u64::from(lower))
    }
}

/// A bit for each byte that differs, the first in the lowest position.
#[inline(always)]
fn differences(a: &[u8; 64], b: &[u8; 64]) -> u64 {
    let (a, b) = (a.as_chunks::<16>().0, b.as_chunks::<16>().0);
    let equal: [u8x16; 4] =
        std::array::from_fn(|lane| u8x16::from_array(a[lane]).simd_eq(u8x16::from_array(b[lane])));
    if (equal[0] & equal[1] & equal[2] & equal[3]).to_bitmask() == 0xffff {
        return 0;
    }
    !equal
        .iter()
        .rev()
        .fold(0u64, |bits, lane| bits << 16 | u64::from(lane.to_bitmask()))
}

/// Calls `each` with every position at which two slices differ, until it breaks off. Comparing a buffer
/// with itself one row earlier passes over the runs of equal rows.
#[inline(always)]
pub(super) fn each_difference<B>(
    a: &[u8],
    b: &[u8],
    mut each: impl FnMut(usize) -> ControlFlow<B>,
) -> ControlFlow<B> {
    let mut at = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let mut bits = differences(a, b);
        while bits != 0 {
            each(at + bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
        }
        at += 64;
    }
    (at..a.len().min(b.len()))
        .filter(|&at| a[at] != b[at])
        .try_for_each(each)
}

/// The range of values that each byte of some vectors may take.
pub(super) struct Shape<const LANES: usize> {
    least: [u8x16; LANES],
    spread: [u8x16; LANES],
}

impl<const LANES: usize> Shape<LANES> {
    /// The first `length` bytes of `model`, in which a digit among the first `digits` may be any digit.
    #[inline(always)]
    pub(super) fn of(model: &[[u8; 16]; LANES], digits: usize, length: usize) -> Self {
        let lanes: [_; LANES] = std::array::from_fn(|lane| {
            let bytes = u8x16::from_array(model[lane]);
            let places = u8x16::from_array(std::array::from_fn(|at| (lane * 16 + at) as u8));
            let before = |end: usize| {
                places
                    .saturating_sub(u8x16::splat(end.min(255).saturating_sub(1) as u8))
                    .simd_eq(u8x16::splat(0))
            };
            let is_digit = (bytes - u8x16::splat(b'0'))
                .saturating_sub(u8x16::splat(9))
                .simd_eq(u8x16::splat(0));
            let free = before(digits) & is_digit;
            (
                bytes & !(free & u8x16::splat(0x0f)),
                !before(length) | free & u8x16::splat(9),
            )
        });
        Shape {
            least: lanes.map(|(least, _)| least),
            spread: lanes.map(|(_, spread)| spread),
        }
    }

    #[inline(always)]
    pub(super) fn matches(&self, bytes: &[[u8; 16]; LANES]) -> bool {
        let excess = (0..LANES).fold(u8x16::splat(0), |excess, lane| {
            excess
                | (u8x16::from_array(bytes[lane]) - self.least[lane])
                    .saturating_sub(self.spread[lane])
        });
        excess.simd_eq(u8x16::splat(0)).to_bitmask() == 0xffff
    }
}
