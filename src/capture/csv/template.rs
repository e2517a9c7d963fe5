//! The CSV fast path. One row read the general way becomes a template, and the rows after it are
//! taken for as long as they differ from it only in their time and in 0/1 cells.

use std::ops::ControlFlow;

use super::axis::RowClock;
use super::columns::ColumnKind;
use super::table::{Position, Table};
use crate::Time;
use crate::capture::scan::{self, POWERS_OF_TEN};
use crate::capture::{Change, Sink, Slot};
use crate::sampling::SampleClock;

/// A sign, two runs of sixteen digits, a point, and the words read past them.
const TIME_BYTES: usize = 48;
const LONGEST_TAIL: usize = 512;

/// Eight bytes of the tail, which is the row after its time, line end included.
#[derive(Clone, Copy)]
struct TailWord {
    last: u64,
    /// The bytes that belong to the row.
    within: u64,
    /// The lowest bit of each 0/1 cell.
    free: u64,
    /// The slot mask of the cell at each byte.
    slots: [u64; 8],
}

#[derive(Default)]
pub(super) struct Template {
    words: Vec<TailWord>,
    tail_length: usize,
    axis: Option<RowClock>,
}

impl Template {
    /// Returns whether `row`, line end included, can serve.
    pub(super) fn learn(&mut self, row: &[u8], table: &Table, slots: &[Option<Slot>]) -> bool {
        let delimiter = table.splitter.delimiter;
        let tail = match (table.time_column, table.axis) {
            (_, RowClock::Rows(_)) => row,
            (Some(0), RowClock::Samples { .. } | RowClock::Number { origin: 0, .. }) => {
                &row[memchr::memchr(delimiter, row).unwrap_or(0)..]
            }
            _ => return false,
        };
        // A lone carriage return may be half of a line end that the window cut.
        if tail.len() > LONGEST_TAIL
            || delimiter == b' '
            || row.contains(&b'"')
            || row.ends_with(b"\r")
        {
            return false;
        }
        self.words.clear();
        self.words.extend(tail.chunks(8).map(|bytes| {
            let mut padded = [0; 8];
            padded[..bytes.len()].copy_from_slice(bytes);
            TailWord {
                last: u64::from_le_bytes(padded),
                within: u64::MAX >> (64 - 8 * bytes.len()),
                free: 0,
                slots: [0; 8],
            }
        }));
        let mut offset = 0;
        for (cell, (kind, slot)) in tail
            .split(|&byte| byte == delimiter)
            .zip(table.kinds.iter().zip(slots))
        {
            if *kind == ColumnKind::Level && matches!(cell.trim_ascii(), b"0" | b"1") {
                let at = offset + cell.len() - cell.trim_ascii_start().len();
                self.words[at / 8].free |= 1 << (at % 8 * 8);
                self.words[at / 8].slots[at % 8] = slot.map_or(0, Slot::bit);
            }
            offset += cell.len() + 1;
        }
        (self.tail_length, self.axis) = (tail.len(), Some(table.axis));
        true
    }

    /// Takes rows from `at`, where the learnt row, which began at `previous`, ended. Returns where it stopped.
    pub(super) fn follow(
        &mut self,
        bytes: &[u8],
        previous: usize,
        at: usize,
        position: &mut Position,
        sink: &mut Sink,
    ) -> usize {
        let rows_before = position.rows;
        let end = match self.axis {
            Some(RowClock::Rows(clock)) => self.follow_samples(bytes, at, position, sink, clock),
            Some(RowClock::Samples {
                clock, step, first, ..
            }) => self.follow_timed(bytes, previous, at, position, sink, |text| {
                let (count, length) = scan::digits(text, 0);
                Some((clock.time_of(count.saturating_sub(first) / step)?, length))
                    .filter(|_| length > 0)
            }),
            Some(RowClock::Number { unit, .. }) if unit.exponent >= 0 => {
                self.follow_timed(bytes, previous, at, position, sink, |text| {
                    plain_time(text, unit.exponent as usize)
                })
            }
            _ => at,
        };
        position.line += position.rows - rows_before;
        end
    }

    /// The slots that `tail` toggles, or `None` where it does not fit. After a misfit the template
    /// is spoilt, and must be learnt again.
    #[inline(always)]
    fn toggles(&mut self, tail: &[u8]) -> Option<u64> {
        let mut toggled = 0;
        for (word, bytes) in self.words.iter_mut().zip(tail.as_chunks::<8>().0) {
            let now = u64::from_le_bytes(*bytes) & word.within;
            let mut difference = now ^ word.last;
            if difference & !word.free != 0 {
                return None;
            }
            word.last = now;
            while difference != 0 {
                toggled ^= word.slots[difference.trailing_zeros() as usize / 8 % 8];
                difference &= difference - 1;
            }
        }
        Some(toggled)
    }

    /// Rows with no time are all of one length, so each byte that differs from the one a row before is a cell.
    #[inline(never)]
    fn follow_samples(
        &self,
        bytes: &[u8],
        at: usize,
        position: &mut Position,
        sink: &mut Sink,
        clock: SampleClock,
    ) -> usize {
        // Exact for any place in a window.
        const SCALE: u32 = 40;
        let (length, first) = (self.tail_length, position.rows);
        let (whole, reciprocal) = (
            (bytes.len() - at) / length,
            (1u64 << SCALE).div_ceil(length as u64),
        );
        if clock.time_of(first + whole as u64).is_none() {
            return at;
        }
        let (rows, earlier) = (
            &bytes[at..][..whole * length],
            &bytes[at - length..][..whole * length],
        );
        let (mut row, mut settled, mut high) = (0, position.last.high, position.last.high);
        let unknown = position.last.unknown;
        let time = |row: usize| clock.time_in_range(first + row as u64);
        let misfit = scan::each_difference(
            rows,
            earlier,
            #[inline(always)]
            |place| {
                let own = ((place as u64 * reciprocal) >> SCALE) as usize;
                if own != row {
                    sink.push(Change {
                        time: time(row),
                        high,
                        unknown,
                    });
                    (row, settled) = (own, high);
                }
                let column = place - own * length;
                let word = &self.words[column / 8];
                if (rows[place] ^ earlier[place]) & !((word.free >> (column % 8 * 8)) as u8) != 0 {
                    return ControlFlow::Break(());
                }
                high ^= word.slots[column % 8];
                ControlFlow::Continue(())
            },
        );
        let (taken, high) = if misfit.is_break() {
            (row, settled)
        } else {
            (whole, high)
        };
        sink.push(Change {
            time: time(row),
            high,
            unknown,
        });
        position.rows += taken as u64;
        position.last = Change {
            time: clock.time_in_range(position.rows - 1),
            high,
            unknown,
        };
        at + taken * length
    }

    fn follow_timed(
        &mut self,
        bytes: &[u8],
        mut previous: usize,
        mut at: usize,
        position: &mut Position,
        sink: &mut Sink,
        time_of: impl Fn(&[u8; TIME_BYTES]) -> Option<(Time, usize)>,
    ) -> usize {
        let (length, mut last, mut rows) = (self.tail_length, position.last, position.rows);
        while let Some(ahead) = bytes.get(at..at + TIME_BYTES + length + 7) {
            let Some((time, digits)) = ahead
                .first_chunk()
                .and_then(&time_of)
                .filter(|&(time, _)| time >= last.time)
            else {
                break;
            };
            let Some(toggled) = self.toggles(&ahead[digits..]) else {
                break;
            };
            (last.time, last.high) = (time, last.high ^ toggled);
            rows += 1;
            let same_length = at - previous == digits + length;
            (previous, at) = (at, at + digits + length);
            if toggled != 0 {
                sink.push(last);
            } else if same_length && ahead[0] != b'-' {
                // The last row of the run is left for the next turn, which reads its time.
                let skipped = later_repeats(
                    &bytes[previous..],
                    digits,
                    digits + length,
                    TIME_BYTES + length + 7,
                )
                .saturating_sub(1);
                rows += skipped as u64;
                (previous, at) = (
                    previous + skipped * (digits + length),
                    at + skipped * (digits + length),
                );
            }
        }
        (position.last, position.rows) = (last, rows);
        at
    }
}

/// `[-]digits[.digits]` in a unit of ten to the `exponent` picoseconds, and its length.
#[inline(always)]
fn plain_time(text: &[u8; TIME_BYTES], exponent: usize) -> Option<(Time, usize)> {
    let sign = usize::from(text[0] == b'-');
    let (whole, whole_digits) = scan::digits(text, sign);
    let mut length = sign + whole_digits;
    let mut picos = whole
        .checked_mul(POWERS_OF_TEN[exponent])
        .filter(|&picos| whole_digits > 0 && picos < 1 << 60)?;
    if text[length] == b'.' {
        let (fraction, digits) = scan::digits(text, length + 1);
        length += 1 + digits;
        picos += match digits.checked_sub(exponent) {
            None | Some(0) => fraction * POWERS_OF_TEN[exponent - digits],
            Some(3) => (fraction + 500) / 1000,
            Some(extra) => (fraction + POWERS_OF_TEN[extra] / 2) / POWERS_OF_TEN[extra],
        };
    }
    Some((
        Time::ps(if sign == 1 {
            -(picos as i64)
        } else {
            picos as i64
        }),
        length,
    ))
}

/// How many rows after the first of `bytes` repeat it with a later time of the same shape. Such
/// times are in order exactly when their text is, so none needs converting.
#[inline]
fn later_repeats(bytes: &[u8], digits: usize, length: usize, margin: usize) -> usize {
    match length {
        _ if digits > 16 => 0,
        ..=32 => repeats_in_lanes::<2>(bytes, digits, length, margin),
        _ => repeats_in_lanes::<4>(bytes, digits, length, margin),
    }
}

#[inline(always)]
fn repeats_in_lanes<const LANES: usize>(
    bytes: &[u8],
    digits: usize,
    length: usize,
    margin: usize,
) -> usize {
    let width = LANES * 16;
    let Some(first) = bytes.as_chunks::<16>().0.first_chunk::<LANES>() else {
        return 0;
    };
    let fixed = scan::Shape::of(first, digits, length);
    // What follows the time is the same in every row, or else ends the run early, which is harmless.
    let text = |row: &[[u8; 16]; LANES]| u128::from_be_bytes(row[0]);
    let (mut before, mut count) = (text(first), 0);
    let mut rest = bytes.get(length..).unwrap_or_default();
    while let Some(head) =
        (rest.as_chunks().0.first_chunk()).filter(|_| rest.len() >= margin.max(length))
    {
        if !fixed.matches(head)
            || text(head) < before
            || length > width && rest[width..length] != bytes[width..length]
        {
            break;
        }
        (before, count, rest) = (text(head), count + 1, &rest[length..]);
    }
    count
}
