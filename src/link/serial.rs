//! The ST7920's serial port: a start byte `11111 RW RS 0`, then each byte as two halves with four
//! zeros after each. Many bytes may follow one start.

use super::Delivery;
use crate::Time;
use crate::line::{Levels, Line};

#[derive(Clone, Debug, Default)]
pub(crate) struct SerialPort {
    bits: u8,
    count: u8,
    /// The start byte in force; `None` while one is awaited.
    start: Option<u8>,
    high_half: Option<u8>,
    /// Clocks while it is selected, and those that were part of a frame.
    pub clocks: u64,
    pub framed: u64,
    /// How often a frame broke off, and when first.
    pub broken: Option<(u64, Time)>,
}

impl SerialPort {
    #[inline]
    pub(crate) fn feed(&mut self, time: Time, before: Levels, now: Levels) -> Option<Delivery> {
        if !now.is_high(Line::Cs) {
            (self.bits, self.start, self.high_half) = (0, None, None);
            return None;
        }
        if before.of(Line::Sclk) != Some(false) || !now.is_high(Line::Sclk) {
            return None;
        }
        (self.bits, self.count) = (
            self.bits << 1 | u8::from(now.is_high(Line::Sid)),
            (self.count + 1) % 8,
        );
        self.clocks += 1;
        if self.start.is_some() && self.count != 0 {
            return None;
        }
        // Data never has five ones in a row.
        if self.bits & 0xf9 == 0xf8 {
            self.break_off(self.high_half.is_some(), time);
            (self.start, self.count, self.framed) = (Some(self.bits), 0, self.framed + 8);
            return None;
        }
        let start = self.start?;
        if self.bits & 0x0f != 0 {
            self.break_off(true, time);
            return None;
        }
        self.framed += 8;
        let Some(high) = self.high_half.take() else {
            self.high_half = Some(self.bits);
            return None;
        };
        Some(Delivery::Byte {
            byte: high | self.bits >> 4,
            rs: start & 2 != 0,
            rw: start & 4 != 0,
        })
    }

    fn break_off(&mut self, is_a_fault: bool, time: Time) {
        (self.start, self.high_half) = (None, None);
        if is_a_fault {
            self.broken.get_or_insert((0, time)).0 += 1;
        }
    }
}
