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
        reading: &mut Reading,
        sink: &mut Sink,
    ) -> usize {
        const STRETCH: usize = 512;
        // Room for the longest timestamp, a change of each of sixteen lines, and a word.
        const LOOKAHEAD: usize = 96;
        let mut at = 0;
        let mut found = [(Time::ZERO, 0); STRETCH];
        loop {
            let (mut ticks, mut high, mut lines, mut count) =
                (reading.ticks, reading.now.high, 0, 0);
            'stretch: while count < STRETCH
                && let Some(ahead) = bytes.get(at..).and_then(<[u8]>::first_chunk::<LOOKAHEAD>)
            {
                let digits = scan::word(ahead, 1 + self.upper % 8);
                let value = self.base + scan::eight_digits(digits);
                let mut end = 9 + self.upper % 8;
                if scan::word(ahead, 0) & self.opening_mask != self.opening
                    || scan::non_digits(digits) != 0
                    || value <= ticks
                {
                    break;
                }
                let (mut levels, mut touched, mut own_lines) = (high, 0, 0);
                loop {
                    let [blank, level, identifier, ..] = scan::word(ahead, end % 64).to_le_bytes();
                    own_lines += u64::from(blank == b'\n');
                    if (blank != b'\n') & (blank != b' ') {
                        break 'stretch;
                    }
                    if level == b'#' {
                        break;
                    }
                    let mask = scalars[usize::from(identifier)];
                    // A line that is given twice may have made a pulse of no width.
                    if (level & !1 != b'0')
                        | (mask == NOT_A_SCALAR)
                        | (touched & mask != 0)
                        | (end > 60)
                    {
                        break 'stretch;
                    }
                    levels = levels & !mask | mask & u64::from(level & 1).wrapping_neg();
                    (touched, end) = (touched | mask, end + 3);
                }
                found[count] = (Time::ps((value * self.tick) as i64), levels);
                (ticks, high, lines, count, at) =
                    (value, levels, lines + own_lines, count + 1, at + end + 1);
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
                line: reading.line + lines,
                flipped: earlier ^ high,
            };
            if count < STRETCH {
                return at;
            }
        }
    }
}
