//! The fastest path through a VCD of a bare bus: timestamps of one length, whose upper digits stay
//! the same, each followed by changes of one-character identifiers. Knowing the length ahead frees
//! each token from waiting on the one before.

use crate::Time;
use crate::capture::{Change, Sink, scan};

/// No scalar has this mask.
pub(super) const NOT_A_SCALAR: u64 = u64::MAX;

/// Where the parser stands.
pub(super) struct Reading {
    pub ticks: u64,
    pub now: Change,
    pub line: u64,
    /// The bits that have changed at this timestamp.
    pub flipped: u64,
}

/// The form of a timestamp.
#[derive(Clone, Copy)]
pub(super) struct Stamps {
    /// Digits before the last eight.
    upper: usize,
    /// The `#` and those digits, their mask, and their value.
    opening: u64,
    opening_mask: u64,
    base: u64,
    tick: u64,
}

impl Stamps {
    /// That of the timestamp which `ahead` opens with, if it has eight digits or more and no time like it is out of range.
    #[inline]
    pub(super) fn like(ahead: &[u8; 32], tick: u64, last_tick: u64) -> Option<Stamps> {
        const LOWER: u64 = scan::POWERS_OF_TEN[8];
        let (value, count) = scan::digits(ahead, 1);
        let upper = count.checked_sub(8).filter(|&upper| upper < 8)?;
        let (opening_mask, base) = (u64::MAX >> (56 - 8 * upper), value - value % LOWER);
        (base + LOWER <= last_tick).then_some(Stamps {
            upper,
            opening: scan::word(ahead, 0) & opening_mask,
            opening_mask,
            base,
            tick,
        })
    }

    /// Takes whole timestamps with their changes, and returns their length in bytes.
    #[inline(never)]
    pub(super) fn read(
        self,
        bytes: &[u8],
        scalars: &[u64; 256],
        phrases: &mut Phrases,
        reading: &mut Reading,
        sink: &mut Sink,
    ) -> usize {
        const STRETCH: usize = 512;
        let mut at = 0;
        let mut found = [(Time::ZERO, 0); STRETCH];
        let phrases = phrases
            .0
            .get_or_insert_with(|| Box::new([Phrase::UNUSED; _]));
        loop {
            let (mut ticks, mut high, mut count, start) = (reading.ticks, reading.now.high, 0, at);
            while count < STRETCH
                && let Some(ahead) = bytes.get(at..).and_then(<[u8]>::first_chunk::<LOOKAHEAD>)
            {
                let digits = scan::word(ahead, 1 + self.upper % 8);
                let (value, body) = (self.base + scan::eight_digits(digits), 9 + self.upper % 8);
                if scan::word(ahead, 0) & self.opening_mask != self.opening
                    || scan::non_digits(digits) != 0
                    || value <= ticks
                {
                    break;
                }
                let (text, mut length) = scan::before_timestamp(&ahead[body..]);
                let hash = (text[0] ^ text[1].rotate_left(29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let known = &mut phrases[(hash >> 52) as usize];
                let mut phrase = *known;
                if phrase.text != text {
                    let Some(read) = Phrase::read(ahead, body, scalars) else {
                        break;
                    };
                    phrase = read.0;
                    if read.1 == length && length <= 16 {
                        *known = Phrase { text, ..phrase };
                    }
                    length = read.1;
                }
                (ticks, high, at) = (
                    value,
                    high & !phrase.touched | phrase.high,
                    at + body + length,
                );
                found[count] = (Time::ps((value * self.tick) as i64), high);
                count += 1;
            }
            let Some((&(time, _), before)) = found[..count].split_last() else {
                return at;
            };
            // The newest timestamp is kept open, as the general path does.
            sink.push(reading.now);
            sink.push_known(before);
            let earlier = before.last().map_or(reading.now.high, |&(_, high)| high);
            *reading = Reading {
                ticks,
                now: Change {
                    time,
                    high,
                    unknown: 0,
                },
                line: reading.line + memchr::memchr_iter(b'\n', &bytes[start..at]).count() as u64,
                flipped: earlier ^ high,
            };
            if count < STRETCH {
                return at;
            }
        }
    }
}

/// Room for the longest timestamp, a change of each of sixteen lines, and a word.
const LOOKAHEAD: usize = 96;

/// The text between two timestamps, and what it does. A bus has few, so looking one up saves a
/// loop whose length no processor can foresee.
#[derive(Clone, Copy)]
struct Phrase {
    text: [u64; 2],
    touched: u64,
    high: u64,
}

#[derive(Default)]
pub(super) struct Phrases(Option<Box<[Phrase; 4096]>>);

impl Phrase {
    /// No text that is looked up ends in this byte.
    const UNUSED: Phrase = Phrase {
        text: [0, u64::MAX],
        touched: 0,
        high: 0,
    };

    /// That from `start`, with its length, if it holds only changes of scalars.
    #[inline(never)]
    fn read(
        ahead: &[u8; LOOKAHEAD],
        start: usize,
        scalars: &[u64; 256],
    ) -> Option<(Phrase, usize)> {
        let mut phrase = Phrase::UNUSED;
        for end in (start..64).step_by(3) {
            let [blank, level, identifier, ..] = scan::word(ahead, end).to_le_bytes();
            if blank != b'\n' && blank != b' ' {
                break;
            }
            if level == b'#' {
                return Some((phrase, end + 1 - start));
            }
            let mask = scalars[usize::from(identifier)];
            // A line that is given twice may have made a pulse of no width.
            if level & !1 != b'0' || mask == NOT_A_SCALAR || phrase.touched & mask != 0 {
                break;
            }
            phrase.touched |= mask;
            phrase.high |= mask & u64::from(level & 1).wrapping_neg();
        }
        None
    }
}
