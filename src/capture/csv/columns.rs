//! What each column of a CSV file holds, judged from its heading and its first rows.

use super::cell::{self, Splitter};
use super::layout::{Heading, TextLine, is_remark};
use crate::capture::{Channel, split_range};

/// Cells kept for judging the columns.
const MOST_CELLS: usize = 24_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ColumnKind {
    Ignored,
    Level,
    Bus { radix: u32, width: u32 },
    Volts { scale: f32 },
}

/// The first rows of the table.
pub(super) struct FirstRows {
    text: Vec<u8>,
    rows: Vec<Vec<(usize, usize)>>,
    /// Between its first and last change, few rows are like the one before. No bus is so restless.
    pub hardly_repeats: bool,
}

impl FirstRows {
    /// Takes the first rows as they come, and after those only rows that end differently, so
    /// that a long idle start does not hide what the columns hold.
    pub(super) fn take(lines: &[TextLine], splitter: &mut Splitter) -> FirstRows {
        let delimiter = splitter.delimiter;
        let tail = |line: &TextLine| memchr::memchr(delimiter, line.text).unwrap_or(0);
        let differs = |index: usize| {
            lines[index].text[tail(&lines[index])..]
                != lines[index - 1].text[tail(&lines[index - 1])..]
        };
        let changes: Vec<usize> = (1..lines.len()).filter(|&index| differs(index)).collect();
        let hardly_repeats =
            changes.len() >= 16 && changes[changes.len() - 1] - changes[0] < changes.len() * 3 / 2;
        let mut sample = FirstRows {
            text: Vec::new(),
            rows: Vec::new(),
            hardly_repeats,
        };
        let mut cells = 0;
        for (index, line) in lines.iter().enumerate() {
            let repeats = index >= 64 && !differs(index);
            let remark = is_remark(line.text) && line.text.trim_ascii_start()[0] != delimiter;
            if repeats
                || remark
                || splitter.split(line.text).is_err()
                || splitter.cells().all(<[u8]>::is_empty)
            {
                continue;
            }
            let mut keep = |cell: &[u8]| {
                sample.text.extend_from_slice(cell);
                (sample.text.len() - cell.len(), sample.text.len())
            };
            let row = splitter.cells().map(&mut keep).collect();
            sample.rows.push(row);
            cells += splitter.len();
            if cells > MOST_CELLS {
                break;
            }
        }
        sample
    }

    /// Whether any column holds one line's levels, or volts.
    pub(super) fn has_signals(&self) -> bool {
        (0..self.width()).any(|column| {
            matches!(
                kind(&Heading::default(), self.column(column)),
                ColumnKind::Level | ColumnKind::Volts { .. }
            )
        })
    }

    pub(super) fn width(&self) -> usize {
        self.rows.iter().take(3).map(Vec::len).max().unwrap_or(0)
    }

    pub(super) fn column(&self, index: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows
            .iter()
            .filter_map(move |row| row.get(index))
            .map(|&(start, end)| &self.text[start..end])
    }
}

pub(super) fn kind<'a>(
    heading: &Heading,
    cells: impl Iterator<Item = &'a [u8]> + Clone,
) -> ColumnKind {
    let total = cells.clone().count();
    let count = |test: &dyn Fn(&[u8]) -> bool| cells.clone().filter(|cell| test(cell)).count();
    let most = |matching: usize| matching * 2 > total;
    let (name, range) = split_range(&heading.name);
    if let Some(scale) =
        cell::volt_scale(&heading.unit).or(cell::volt_scale(name).filter(|_| name.len() > 1))
    {
        return ColumnKind::Volts { scale };
    }
    let prefixed = cells
        .clone()
        .filter_map(cell::radix_prefix)
        .filter(|&(radix, digits)| cell::bus(digits, radix).is_some());
    let is_prefixed = most(prefixed.clone().count());
    let levels = count(&|cell| cell::level(cell).is_some());
    // A stray cell among levels is damage, to be reported at its line.
    if range.is_none() && !is_prefixed && most(levels) && total - levels <= (total / 8).min(2) {
        return ColumnKind::Level;
    }
    let declared = range.map(|(first, last)| (first.abs_diff(last) + 1).min(64) as u32);
    if let (true, Some((radix, _))) = (is_prefixed, prefixed.clone().next()) {
        let digits = prefixed
            .map(|(_, digits)| digits.len())
            .max()
            .unwrap_or(1)
            .min(64) as u32;
        return ColumnKind::Bus {
            radix,
            width: declared.unwrap_or((digits * radix.ilog2()).min(64)),
        };
    }
    let measured = count(&|cell| cell::bus(cell, 16).is_none() && cell::volts(cell, 1.0).is_some());
    if measured > 0 && most(count(&|cell| cell::volts(cell, 1.0).is_some())) {
        return ColumnKind::Volts { scale: 1.0 };
    }
    if !most(count(&|cell| cell::bus(cell, 16).is_some())) {
        return if most(levels) {
            ColumnKind::Level
        } else {
            ColumnKind::Ignored
        };
    }
    let longest = cells.clone().map(<[u8]>::len).max().unwrap_or(1).min(64) as u32;
    let fits = |radix: u32| cells.clone().all(|cell| cell::bus(cell, radix).is_some());
    let padded = cells.clone().any(|cell| cell.len() > 1 && cell[0] == b'0');
    let too_long_for_hex = declared.is_none_or(|width| longest > width.div_ceil(4));
    match () {
        () if longest >= 4 && fits(2) => ColumnKind::Bus {
            radix: 2,
            width: declared.unwrap_or(longest),
        },
        () if fits(10) && too_long_for_hex && !padded => {
            let greatest = cells
                .filter_map(|cell| cell::bus(cell, 10))
                .map(|(value, _)| value)
                .max()
                .unwrap_or(0);
            ColumnKind::Bus {
                radix: 10,
                width: declared.unwrap_or(
                    (u64::BITS - greatest.leading_zeros())
                        .max(1)
                        .next_multiple_of(4),
                ),
            }
        }
        () => ColumnKind::Bus {
            radix: 16,
            width: declared.unwrap_or((longest * 4).min(64)),
        },
    }
}

pub(super) fn channel(name: &str, kind: ColumnKind, column: usize) -> Option<Channel> {
    let (name, range) = split_range(name);
    let flat = Channel::flat(name, column);
    match kind {
        ColumnKind::Ignored => None,
        ColumnKind::Level => Some(flat),
        ColumnKind::Bus { width, .. } => Some(Channel {
            width,
            range,
            ..flat
        }),
        ColumnKind::Volts { .. } => Some(Channel {
            in_volts: true,
            ..flat
        }),
    }
}
