//! Bus changes packed into a few bytes each: the time since the last, and the lines that moved.

use crate::ledger::{SkipReason, Skipped};
use crate::line::{BusChange, Levels};
use crate::link::{Access, Traffic};
use crate::{Time, varint};

const HAS_UNKNOWN: u64 = 1;
const HAS_EDGE: u64 = 2;
/// Anything but a plain change; a tag follows, to say what.
const IS_RARE: u64 = 4;
const FLAG_BITS: u32 = 3;
const PAUSE: u64 = 0;
const END: u64 = 1;
const NOISE: u64 = 2;
const ACCESS: u64 = 3;
/// Plus the number of the reason.
const SKIPPED: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Record {
    Traffic(Traffic),
    End(Time),
    /// The end of a preview of a live capture.
    Pause(Time),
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

    pub(super) fn last_time(&self) -> Time {
        self.end.0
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
        let (time, levels, edge, tag) = match record {
            Record::Traffic(Traffic::Change(change)) => {
                (change.time, change.levels, change.edge, None)
            }
            Record::Traffic(Traffic::Noise(change)) => {
                (change.time, change.levels, change.edge, Some(NOISE))
            }
            Record::Traffic(Traffic::Skipped(skipped)) => (
                skipped.from,
                last,
                None,
                Some(SKIPPED + skipped.reason as u64),
            ),
            Record::Traffic(Traffic::Access(access)) => (access.time, last, None, Some(ACCESS)),
            Record::Pause(time) => (time, last, None, Some(PAUSE)),
            Record::End(time) => (time, last, None, Some(END)),
        };
        let unknown = levels.unknown ^ last.unknown;
        let extras = [
            (
                (!unknown.is_empty()).then_some(unknown.0.into()),
                HAS_UNKNOWN,
            ),
            (edge.map(|edge| edge.as_picos() as u64), HAS_EDGE),
            (tag, IS_RARE),
        ];
        let flags: u64 = extras
            .iter()
            .filter_map(|&(extra, flag)| extra.and(Some(flag)))
            .sum();
        let mut put = |number: u64| varint::push(&mut self.bytes, number);
        put(u64::from((levels.high ^ last.high).0) << FLAG_BITS | flags);
        put((time - before).as_picos() as u64);
        extras
            .into_iter()
            .filter_map(|(extra, _)| extra)
            .for_each(&mut put);
        if let Record::Traffic(Traffic::Skipped(skipped)) = record {
            put(skipped.count);
            put((skipped.to - skipped.from).as_picos() as u64);
        }
        if let Record::Traffic(Traffic::Access(Access { byte, rs, rw, .. })) = record {
            put(u64::from(byte) << 2 | u64::from(rs) << 1 | u64::from(rw));
        }
        (self.end, self.count) = ((time, levels), self.count + 1);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Record> {
        let (mut numbers, (mut time, mut levels)) = (varint::each(&self.bytes), self.start);
        std::iter::from_fn(move || {
            let head = numbers.next()?;
            time += Time::ps(numbers.next()? as i64);
            levels.high.0 ^= (head >> FLAG_BITS) as u32;
            let mut extra = |flag: u64| (head & flag != 0).then(|| numbers.next()).flatten();
            levels.unknown.0 ^= extra(HAS_UNKNOWN).unwrap_or(0) as u32;
            let change = BusChange {
                time,
                levels,
                edge: extra(HAS_EDGE).map(|edge| Time::ps(edge as i64)),
            };
            Some(match extra(IS_RARE) {
                None => Record::Traffic(Traffic::Change(change)),
                Some(NOISE) => Record::Traffic(Traffic::Noise(change)),
                Some(PAUSE) => Record::Pause(time),
                Some(END) => Record::End(time),
                Some(ACCESS) => {
                    let bits = numbers.next()?;
                    Record::Traffic(Traffic::Access(Access {
                        time,
                        byte: (bits >> 2) as u8,
                        rs: bits & 2 != 0,
                        rw: bits & 1 != 0,
                    }))
                }
                Some(tag) => Record::Traffic(Traffic::Skipped(Skipped {
                    reason: *SkipReason::ALL.get((tag - SKIPPED) as usize)?,
                    count: numbers.next()?,
                    from: time,
                    to: time + Time::ps(numbers.next()? as i64),
                })),
            })
        })
    }
}
