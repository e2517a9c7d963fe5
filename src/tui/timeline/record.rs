//! Bus changes packed into a few bytes each: the time since the last, and the lines that moved.

use crate::Time;
use crate::line::{BusChange, Levels};

const HAS_UNKNOWN: u64 = 1;
const HAS_EDGE: u64 = 2;
const IS_LULL: u64 = 4;
const FLAG_BITS: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Record {
    Change(BusChange),
    /// The engine was flushed here, and must be again in a replay.
    Lull(Time),
}

#[derive(Clone, Debug)]
pub(super) struct Records {
    start: (Time, Levels),
    end: (Time, Levels),
    bytes: Vec<u8>,
    pub count: usize,
}

impl Records {
    pub(super) fn new() -> Records {
        let start = (Time::MIN, Levels::UNKNOWN);
        Records {
            start,
            end: start,
            bytes: Vec::new(),
            count: 0,
        }
    }

    /// Empty records that go on from these.
    pub(super) fn sequel(&self) -> Records {
        Records {
            start: self.end,
            end: self.end,
            bytes: Vec::new(),
            count: 0,
        }
    }

    pub(super) fn push(&mut self, record: Record) {
        let (before, last) = self.end;
        let (time, levels, edge) = match record {
            Record::Change(change) => (change.time, change.levels, change.edge),
            Record::Lull(time) => (time, last, None),
        };
        let unknown = levels.unknown ^ last.unknown;
        let flags = [
            (unknown != 0, HAS_UNKNOWN),
            (edge.is_some(), HAS_EDGE),
            (matches!(record, Record::Lull(_)), IS_LULL),
        ]
        .map(|(is_set, flag)| if is_set { flag } else { 0 });
        let extras = [
            (unknown != 0).then_some(unknown.into()),
            edge.map(|edge| edge.as_picos() as u64),
        ];
        let numbers = [
            u64::from(levels.high ^ last.high) << FLAG_BITS | flags.iter().sum::<u64>(),
            (time - before).as_picos() as u64,
        ];
        for mut number in numbers.into_iter().chain(extras.into_iter().flatten()) {
            while number >= 0x80 {
                self.bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            self.bytes.push(number as u8);
        }
        (self.end, self.count) = ((time, levels), self.count + 1);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Record> {
        let (mut bytes, (mut time, mut levels)) = (self.bytes.iter(), self.start);
        let mut number = move || {
            let (mut number, mut shift) = (0, 0);
            loop {
                let byte = *bytes.next()?;
                number |= u64::from(byte & 0x7f) << shift;
                if byte < 0x80 {
                    return Some(number);
                }
                shift += 7;
            }
        };
        std::iter::from_fn(move || {
            let head = number()?;
            time += Time::ps(number()? as i64);
            levels.high ^= (head >> FLAG_BITS) as u32;
            levels.unknown ^= if head & HAS_UNKNOWN != 0 {
                number()? as u32
            } else {
                0
            };
            let edge = if head & HAS_EDGE != 0 {
                Some(Time::ps(number()? as i64))
            } else {
                None
            };
            Some(if head & IS_LULL != 0 {
                Record::Lull(time)
            } else {
                Record::Change(BusChange { time, levels, edge })
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_read_back_as_written() {
        let change = |time, high, unknown, edge| {
            Record::Change(BusChange {
                time,
                levels: Levels { high, unknown },
                edge,
            })
        };
        let written = [
            change(Time::ms(-7), 0x100, 0x0f, None),
            change(Time::ms(-7), 0x1_00f0, 0, Some(Time::ns(38))),
            Record::Lull(Time::ZERO),
            change(Time::ms(86_400_000), 0, 0xff, None),
        ];
        let mut records = Records::new();
        written.into_iter().for_each(|record| records.push(record));
        assert_eq!(records.iter().collect::<Vec<_>>(), written);
    }
}
