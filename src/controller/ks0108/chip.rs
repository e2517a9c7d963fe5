//! The registers and memory of one chip: 64 by 64 dots.

use crate::controller::ram::Ram;
use crate::controller::{Byte, Effect, Instruction, Op, Outcome, Stored, Target};

pub(crate) const COLUMNS: usize = 64;
pub(crate) const PAGES: usize = 8;
/// The status bits that always read 0.
pub(crate) const UNUSED_STATUS_BITS: u8 = 0x4f;

/// A register is `None` until the capture sets it.
#[derive(Clone, Debug)]
pub(crate) struct Ks0108 {
    /// Page by page.
    pub ram: Ram<{ PAGES * COLUMNS }>,
    pub page: Option<u8>,
    pub y: Option<u8>,
    pub start_line: Option<u8>,
    pub on: Option<bool>,
    pub in_reset: bool,
    /// What the next data read returns.
    output: Stored,
    /// Page or Y was set by a doubtful byte.
    address_doubtful: [bool; 2],
}

impl Ks0108 {
    pub(super) const UNKNOWN: Ks0108 = Ks0108 {
        ram: Ram::UNKNOWN,
        page: None,
        y: None,
        start_line: None,
        on: None,
        in_reset: false,
        output: Stored::UNKNOWN,
        address_doubtful: [false; 2],
    };

    pub(super) fn reset(&mut self, held: bool) {
        self.in_reset = held;
        if held {
            (self.on, self.start_line, self.output) = (Some(false), Some(0), Stored::UNKNOWN);
        }
    }

    /// The page that a row of the glass shows.
    pub(crate) fn page_in_row(&self, row: usize) -> usize {
        (row + usize::from(self.start_line.unwrap_or(0))) % 64 / 8
    }

    #[inline(always)]
    pub(super) fn execute(&mut self, instruction: &Instruction) -> Outcome {
        let byte = instruction.byte;
        match instruction.op {
            Op::ReadStatus => return self.status(byte),
            _ if self.in_reset => {}
            Op::WriteData | Op::ReadData => return self.access(instruction),
            Op::SetY => {
                (self.y, self.address_doubtful[0]) = (byte.field(0x3f), instruction.doubtful)
            }
            Op::SetPage => {
                (self.page, self.address_doubtful[1]) = (byte.field(0x07), instruction.doubtful)
            }
            Op::StartLine => {
                return Outcome::altering(
                    std::mem::replace(&mut self.start_line, byte.field(0x3f)) != self.start_line,
                );
            }
            Op::DisplayOnOff => {
                return Outcome::altering(std::mem::replace(&mut self.on, byte.bit(0)) != self.on);
            }
            _ if byte.unknown != 0 || instruction.kind_unknown => {
                (self.page, self.y) = (None, None)
            }
            _ => {}
        }
        Outcome::NOTHING
    }

    pub(super) fn write_all_but_last(&mut self, run: &crate::controller::Run) {
        if let Some((page, y)) = self.page.zip(self.y) {
            let index = usize::from(page) * COLUMNS + usize::from(y);
            self.y = Some(
                y + self
                    .ram
                    .write_all_but_last(index, run, self.address_doubtful != [false; 2]),
            );
        }
    }

    #[inline]
    fn status(&mut self, read: Byte) -> Outcome {
        // OFF is sure only once the instruction before is over, and of no meaning in a garbled status.
        if read.field(UNUSED_STATUS_BITS | 0x90) != Some(0) {
            return Outcome::NOTHING;
        }
        match self.on {
            Some(on) => {
                // A chip that says it is off is off, whatever it was told.
                let is_off = read.bit(5) == Some(true);
                self.on = Some(on && !is_off);
                Outcome {
                    predicted: Stored {
                        byte: Byte {
                            value: u8::from(!on) << 5,
                            unknown: !0x20,
                        },
                        doubtful: false,
                    },
                    ..Outcome::altering(on && is_off)
                }
            }
            None => {
                self.on = read.bit(5).map(|off| !off);
                Outcome::altering(true)
            }
        }
    }

    #[inline(always)]
    fn access(&mut self, instruction: &Instruction) -> Outcome {
        let mut outcome = Outcome::NOTHING;
        let place = self.page.zip(self.y);
        let index = place.map(|(page, y)| usize::from(page) * COLUMNS + usize::from(y));
        let address_doubtful = self.address_doubtful != [false; 2];
        outcome.target = place.map_or(Target::Unknown, |(page, y)| Target::Dots { page, y });
        if instruction.rw {
            let mut loaded = index.map_or(Stored::UNKNOWN, |index| self.ram.get(index));
            loaded.doubtful |= address_doubtful;
            outcome.predicted = std::mem::replace(&mut self.output, loaded);
        } else if let Some(index) = index {
            let old = self.ram.write(index, instruction, address_doubtful);
            let only_adds = old != instruction.byte && old.value & !instruction.byte.value == 0;
            outcome.effect = if only_adds {
                Effect::Adds
            } else {
                Effect::of_write(old, instruction.byte, 0)
            };
        } else {
            let (page, y) = (self.page.map(usize::from), self.y.map(usize::from));
            let places = (0..PAGES * COLUMNS).filter(|index| {
                page.is_none_or(|page| page == index / COLUMNS)
                    && y.is_none_or(|y| y == index % COLUMNS)
            });
            self.ram.forget(places, instruction.time);
            outcome.effect = Effect::Alters;
        }
        self.y = self.y.map(|y| (y + 1) % 64);
        outcome
    }
}
