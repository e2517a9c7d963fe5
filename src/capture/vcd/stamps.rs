//! The fastest path through a VCD of a bare bus: timestamps of one length, each followed by changes
//! of one-character identifiers. Knowing the length ahead frees each token from waiting on the one before.

use crate::Time;
use crate::capture::scan::{self, Number};
use crate::capture::{Change, Sink};

/// No scalar has this mask.
pub(super) const NOT_A_SCALAR: u64 = u64::MAX;
/// At one timestamp.
const MOST_CHANGES: usize = 12;
/// The bytes that end with a timestamp's digits, and room after them for its changes and a word.
const DIGITS: usize = 16;
const VIEW: usize = DIGITS + 3 * MOST_CHANGES + 8;

/// Where the parser stands.
pub(super) struct Reading {
    pub ticks: u64,
    pub now: Change,
    pub line: u64,
    /// The bits that have changed at this timestamp.
    pub flipped: u64,
}

/// The form of a timestamp.
pub(super) struct Stamps {
    digits: usize,
    number: Number,
    /// What comes before each change: a line end, or a space.
    blank: u8,
    tick: u64,
    last_tick: u64,
}

impl Stamps {
    /// That of the timestamp which `ahead` opens with.
    pub(super) fn like(ahead: &[u8; 32], tick: u64, last_tick: u64) -> Option<Stamps> {
        let digits = scan::digits(ahead, 1).1;
        let blank = ahead[1 + digits];
        (digits > 0 && matches!(blank, b'\n' | b' ')).then(|| Stamps {
            digits,
            number: Number::of(digits),
            blank,
            tick,
            last_tick,
        })
    }

    /// The levels after the changes that follow a timestamp, and their length in bytes.
    #[inline(always)]
    fn changes(&self, view: &[u8; VIEW], scalars: &[u64; 256], high: u64) -> Option<(u64, usize)> {
        let opening = u16::from_le_bytes([self.blank, b'0']);
        let (mut touched, mut sum, mut set) = (0, 0u64, 0);
        for place in 0..MOST_CHANGES + 1 {
            let word = scan::word(view, DIGITS + 3 * place);
            if word as u16 & 0xfeff != opening {
                // A line that is given twice may have made a pulse of no width.
                let is_plain = word as u16 == u16::from_le_bytes(*b"\n#")
                    && sum == touched
                    && touched != NOT_A_SCALAR;
                return is_plain.then_some((high & !touched | set, 3 * place));
            }
            let mask = scalars[usize::from((word >> 16) as u8)];
            (touched, sum) = (touched | mask, sum.wrapping_add(mask));
            set |= mask & (word >> 8 & 1).wrapping_neg();
        }
        None
    }

    /// Takes whole timestamps with their changes from the `#` at `from`, and returns where they end.
    #[inline(never)]
    pub(super) fn read(
        &self,
        bytes: &[u8],
        from: usize,
        scalars: &[u64; 256],
        reading: &mut Reading,
        sink: &mut Sink,
    ) -> usize {
        const STRETCH: usize = 256;
        let Some(start) = (from + 1 + self.digits).checked_sub(DIGITS) else {
            return from;
        };
        let mut rest = &bytes[start..];
        let mut found = [reading.now; STRETCH];
        let (mut ticks, mut high, mut stamps) = (reading.ticks, reading.now.high, 0);
        // The newest timestamp is kept open, as the general path does.
        let (mut time, mut flipped) = (reading.now.time, sink.moves_since_last(&reading.now));
        let mut count = STRETCH;
        while count == STRETCH {
            count = 0;
            while count < STRETCH
                && let Some(view) = rest.first_chunk::<VIEW>()
                && let Some(value) = view
                    .first_chunk()
                    .and_then(|digits| self.number.read(digits))
                && value > ticks
                && value <= self.last_tick
                && let Some((levels, length)) = self.changes(view, scalars, high)
                && let Some(next) = rest.get(length + 2 + self.digits..)
            {
                (found[count].time, found[count].high) = (time, high);
                count += usize::from(flipped != 0);
                (ticks, time) = (value, Time::ps((value * self.tick) as i64));
                (flipped, high, rest, stamps) = (levels ^ high, levels, next, stamps + 1);
            }
            sink.push_all(&found[..count]);
        }
        let taken = bytes.len() - start - rest.len();
        if stamps > 0 {
            let changes = (taken - stamps * (2 + self.digits)) / 3;
            let lines = stamps + if self.blank == b'\n' { changes } else { 0 };
            *reading = Reading {
                ticks,
                now: Change {
                    time,
                    high,
                    unknown: 0,
                },
                line: reading.line + lines as u64,
                flipped,
            };
        }
        from + taken
    }
}
