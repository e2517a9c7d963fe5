//! The ST7920's serial port: a start byte `11111 RW RS 0`, then each byte as two halves with four
//! zeros after each. Many bytes may follow one start.

use super::Delivery;
use crate::finding::{Finding, Log, Window};
use crate::ledger::{SkipReason, Skipped};
use crate::line::{Levels, Line};
use crate::text::counted;
use crate::{Rule, Time};

const START_BITS: u64 = 8;
const BYTE_BITS: u64 = 16;

#[derive(Clone, Debug)]
pub(crate) struct SerialPort {
    bits: u8,
    /// The start byte in force; `None` while one is awaited.
    start: Option<u8>,
    /// The clocks since the last whole byte or start, and when the first of them was.
    loose: (u64, Time),
    high_half: u8,
    /// The clocks that were part of a frame.
    framed: u64,
    /// Clocks while it is not selected.
    foreign: u64,
    /// The frame that is being passed over has its finding already.
    is_broken: bool,
    log: Log,
}

impl Default for SerialPort {
    fn default() -> SerialPort {
        SerialPort {
            bits: 0,
            start: None,
            loose: (0, Time::ZERO),
            high_half: 0,

            framed: 0,
            foreign: 0,
            is_broken: false,
            log: Log::new(Window::default()),
        }
    }
}

impl SerialPort {
    #[inline]
    pub(crate) fn feed(
        &mut self,
        time: Time,
        before: Levels,
        now: Levels,
        mut skipped: impl FnMut(Skipped),
    ) -> Option<Delivery> {
        let is_clocked = before.of(Line::Sclk) == Some(false) && now.is_high(Line::Sclk);
        if !now.is_high(Line::Cs) {
            if before.is_high(Line::Cs) {
                self.deselect(time).into_iter().for_each(&mut skipped);
            }
            self.foreign += u64::from(is_clocked);
            if is_clocked && self.foreign.is_multiple_of(8) {
                skipped(Skipped::one(SkipReason::OtherDevice, time));
            }
            return None;
        }
        if !is_clocked {
            return None;
        }
        self.bits = self.bits << 1 | u8::from(now.is_high(Line::Sid));
        self.loose = (
            self.loose.0 + 1,
            if self.loose.0 == 0 {
                time
            } else {
                self.loose.1
            },
        );

        if self.start.is_some() && !self.loose.0.is_multiple_of(8) {
            return None;
        }
        // Data never has five ones in a row.
        if self.bits & 0xf9 == 0xf8 {
            self.loose.0 = self.loose.0.saturating_sub(START_BITS);
            // A stray clock or two before a start byte begin nothing.
            if self.loose.0 >= START_BITS {
                if self.framed > 0 {
                    self.break_off(time);
                }
                skipped(self.take_loose(time));
            }
            (self.start, self.loose.0, self.is_broken) = (Some(self.bits), 0, false);
            self.framed += START_BITS;
            return None;
        }
        let start = self.start?;
        if self.bits & 0x0f != 0 {
            self.break_off(time);
            return None;
        }
        self.framed += 8;
        if self.loose.0 < BYTE_BITS {
            self.high_half = self.bits;
            return None;
        }
        self.loose.0 = 0;
        Some(Delivery::Byte {
            byte: self.high_half | self.bits >> 4,
            rs: start & 2 != 0,
            rw: start & 4 != 0,
        })
    }

    /// The bytes that the loose clocks stand for.
    fn take_loose(&mut self, to: Time) -> Skipped {
        let reason = if self.framed == 0 {
            SkipReason::CaptureEdge
        } else {
            SkipReason::ByteCutShort
        };
        Skipped {
            reason,
            count: std::mem::take(&mut self.loose.0).div_ceil(BYTE_BITS),
            from: self.loose.1,
            to,
        }
    }

    fn deselect(&mut self, time: Time) -> Option<Skipped> {
        // A clock that rests high rises once more after its last bit.
        let bits = self.loose.0;
        let skipped = self.take_loose(time);
        let is_reported = std::mem::take(&mut self.is_broken);
        (self.bits, self.start, self.foreign) = (0, None, 0);
        if bits > 1 && skipped.reason == SkipReason::ByteCutShort && !is_reported {
            self.log.conclude(Rule::ByteCutShort, time, || {
                format!(
                    "CS falls {} into a byte, which is lost.",
                    counted(bits, "clock")
                )
            });
            self.log.blame(Rule::ByteCutShort, Line::Cs.mask());
        }
        (bits > 1).then_some(skipped)
    }

    pub(super) fn end(&mut self, time: Time) -> Option<Skipped> {
        let reason = if self.is_broken {
            SkipReason::ByteCutShort
        } else {
            SkipReason::CaptureEdge
        };
        (self.loose.0 > 1).then(|| Skipped {
            reason,
            ..self.take_loose(time)
        })
    }

    fn break_off(&mut self, time: Time) {
        self.start = None;
        if !std::mem::replace(&mut self.is_broken, true) {
            self.log.conclude(Rule::NibbleSync, time, || "A serial frame breaks off: a bit is lost or extra, and so are the bytes up to the next start byte.".into());
            self.log.advise(Rule::NibbleSync, || "Shorten the wires and lower the clock. If other devices share SCLK, drive CS, and keep it low while they are used.".into());
        }
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        self.log.clone().into_findings()
    }
}
