//! Lines into cells, and cells into values.

use std::borrow::Cow;

use csv_core::{ReadRecordResult, Reader, ReaderBuilder, Terminator};

use crate::Error;
use crate::capture::limit;
use crate::error::Result;
use crate::text::decode;
use crate::time::{Decimal, TimeUnit, decimal};

/// The length of the first line, and of its line end, once all of both has arrived.
pub(super) fn first_line(bytes: &[u8]) -> Option<(usize, usize)> {
    let length = memchr::memchr2(b'\n', b'\r', bytes)?;
    Some((
        length,
        if bytes[length..].starts_with(b"\r\n") {
            2
        } else {
            1
        },
    ))
}

/// Splits one line at a time, reusing its memory.
pub(super) struct Splitter {
    pub delimiter: u8,
    quoted: Box<Reader>,
    text: Vec<u8>,
    ends: Vec<usize>,
    spans: Vec<(usize, usize)>,
}

impl Splitter {
    pub(super) fn new(delimiter: u8) -> Splitter {
        let quoted = Box::new(
            ReaderBuilder::new()
                .delimiter(delimiter)
                .terminator(Terminator::Any(b'\n'))
                .build(),
        );
        Splitter {
            delimiter,
            quoted,
            text: Vec::new(),
            ends: vec![0; limit::CSV_COLUMNS],
            spans: Vec::new(),
        }
    }

    pub(super) fn split(&mut self, line: &[u8]) -> Result<()> {
        self.text.resize(self.text.len().max(line.len() + 1), 0);
        self.quoted.reset();
        let (mut written, mut cells) = (0, 0);
        // The empty piece tells the reader that the record is over.
        for piece in [line, &[]] {
            let (result, _, more_written, more_cells) =
                self.quoted
                    .read_record(piece, &mut self.text[written..], &mut self.ends[cells..]);
            if result == ReadRecordResult::OutputEndsFull {
                return Err(Error::new(format!(
                    "there are more columns than the limit of {}",
                    limit::CSV_COLUMNS
                )));
            }
            (written, cells) = (written + more_written, cells + more_cells);
        }
        self.spans.clear();
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        let spans = starts.zip(self.ends[..cells].iter().copied());
        // Columns lined up with spaces have no empty cells.
        self.spans
            .extend(spans.filter(|(start, end)| self.delimiter != b' ' || start < end));
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// Trimmed; empty past the end of the row.
    pub(super) fn cell(&self, index: usize) -> &[u8] {
        let cell = self
            .spans
            .get(index)
            .map_or(&[][..], |&(start, end)| self.text[start..end].trim_ascii());
        // A quote after a space is not CSV quoting, but means the same.
        cell.strip_prefix(b"\"")
            .and_then(|cell| cell.strip_suffix(b"\""))
            .map_or(cell, <[u8]>::trim_ascii)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.cell(index))
    }
}

/// `Some(None)` is an unknown level.
pub(super) fn level(cell: &[u8]) -> Option<Option<bool>> {
    let is = |words: &[&str]| {
        words
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
    };
    match cell {
        [digit @ (b'0' | b'1')] => Some(Some(*digit == b'1')),
        // As a spreadsheet formats a number: 1.00 or 1.0E+00.
        [digit @ (b'0' | b'1'), rest @ ..]
            if matches!(rest, [b'.' | b',', ..] | [b'e' | b'E', b'+' | b'-', ..])
                && rest.iter().all(|byte| b"0.,eE+-".contains(byte)) =>
        {
            Some(Some(*digit == b'1'))
        }
        _ if is(&["h", "high", "true"]) => Some(Some(true)),
        _ if is(&["l", "low", "false"]) => Some(Some(false)),
        _ if is(&["x", "z", "u"]) => Some(None),
        _ => None,
    }
}

/// A number and whatever follows it.
fn number(cell: &[u8]) -> Option<(Decimal, Cow<'_, str>)> {
    match decode(cell) {
        Cow::Borrowed(text) => decimal(text)
            .ok()
            .map(|(unit, number)| (number, unit.trim().into())),
        Cow::Owned(text) => decimal(&text)
            .ok()
            .map(|(unit, number)| (number, unit.trim().to_owned().into())),
    }
}

/// A number, with its unit where the cell has one.
pub(super) fn time(cell: &[u8]) -> Option<(Decimal, Option<TimeUnit>)> {
    let (number, unit) = number(cell)?;
    Some((
        number,
        if unit.is_empty() {
            None
        } else {
            Some(TimeUnit::named(&unit)?)
        },
    ))
}

/// A whole number written in groups of three digits, as in `5,527,538`.
pub(super) fn grouped(cell: &[u8]) -> Option<u64> {
    let text = decode(cell);
    let groups: Vec<&str> = text
        .split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}'])
        .collect();
    let is_grouped = groups.len() > 1
        && groups[0].len() <= 3
        && groups[1..].iter().all(|group| group.len() == 3);
    groups.concat().parse().ok().filter(|_| is_grouped)
}

/// A whole number with no unit. `in_groups` says that a point or a comma is no decimal mark.
pub(super) fn count(cell: &[u8], in_groups: bool) -> Option<u64> {
    in_groups.then(|| grouped(cell)).flatten().or_else(|| {
        let (number, _) =
            time(cell).filter(|(number, unit)| unit.is_none() && number.to_f64().fract() == 0.0)?;
        u64::try_from(number.rounded(0)?).ok()
    })
}

/// An ISO 8601 time, in picoseconds since 1970.
pub(super) fn wall_clock(cell: &[u8]) -> Option<i128> {
    let text = std::str::from_utf8(cell)
        .ok()
        .filter(|text| text.len() >= 19 && text.as_bytes()[4] == b'-' && text.is_ascii())?;
    // The calendar library stops at nanoseconds, so the fraction is read apart.
    let (seconds, rest) = text.split_at(19);
    let (zone, fraction) = if rest.starts_with(['.', ',']) {
        decimal(rest).ok()?
    } else {
        (
            rest,
            Decimal {
                digits: 0,
                exponent: 0,
            },
        )
    };
    let stamp: jiff::Timestamp = format!("{seconds}{}", if zone.is_empty() { "Z" } else { zone })
        .parse()
        .ok()?;
    (i128::from(stamp.as_second()) * 1_000_000_000_000).checked_add(fraction.rounded(12)?)
}

/// Volts in one of `unit`: `V` or `mV`.
pub(super) fn volt_scale(unit: &str) -> Option<f32> {
    match unit.to_lowercase().trim_end_matches(" dc") {
        "v" | "volt" | "volts" => Some(1.0),
        "mv" => Some(1e-3),
        _ => None,
    }
}

pub(super) fn volts(cell: &[u8], column_scale: f32) -> Option<f32> {
    let (number, unit) = number(cell)?;
    let scale = if unit.is_empty() {
        column_scale
    } else {
        volt_scale(&unit)?
    };
    Some(number.to_f64() as f32 * scale).filter(|volts| volts.is_finite())
}

/// The radix that a bus cell's prefix gives, and its digits.
pub(super) fn radix_prefix(cell: &[u8]) -> Option<(u32, &[u8])> {
    match cell {
        [b'0', b'x' | b'X', digits @ ..]
        | [b'h' | b'H' | b'$', digits @ ..]
        | [digits @ .., b'h' | b'H']
            if !digits.is_empty() =>
        {
            Some((16, digits))
        }
        [b'0', b'b' | b'B', digits @ ..] | [b'b' | b'B', digits @ ..] if digits.len() > 2 => {
            Some((2, digits))
        }
        _ => None,
    }
}

/// The high and the unknown bits of a bus cell.
pub(super) fn bus(cell: &[u8], column_radix: u32) -> Option<(u64, u64)> {
    // WaveForms marks an unfinished word so.
    if cell.starts_with(b"? ") {
        return Some((0, u64::MAX));
    }
    let (radix, digits) = radix_prefix(cell).unwrap_or((column_radix, cell));
    let is_unknown = |digit: &u8| matches!(digit, b'x' | b'X' | b'z' | b'Z');
    if digits.iter().all(is_unknown) {
        return (!digits.is_empty()).then_some((0, u64::MAX));
    }
    digits
        .iter()
        .try_fold((0u64, 0u64), |(high, unknown), digit| {
            let (value, doubt) = if is_unknown(digit) && radix != 10 {
                (0, radix - 1)
            } else {
                (char::from(*digit).to_digit(radix)?, 0)
            };
            let shifted =
                |bits: u64, next: u32| bits.checked_mul(radix.into())?.checked_add(next.into());
            Some((shifted(high, value)?, shifted(unknown, doubt)?))
        })
}

/// Whether a cell could be data of any kind, rather than a heading.
pub(super) fn is_value(cell: &[u8]) -> bool {
    let plain_hex =
        cell.len() <= 2 && cell.first().is_some_and(u8::is_ascii_digit) && bus(cell, 16).is_some();
    level(cell).is_some()
        || time(cell).is_some()
        || volts(cell, 1.0).is_some()
        || plain_hex
        || radix_prefix(cell).is_some()
            && !matches!(cell, [b'C' | b'c', b'H' | b'h'])
            && bus(cell, 16).is_some()
        || wall_clock(cell).is_some()
}
