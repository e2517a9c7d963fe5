//! A 74HC595, or two in a row: bits shift in as the clock rises, and come out as the latch does.

use super::Delivery;
use crate::line::{Levels, Line};

#[derive(Clone, Debug, Default)]
pub(crate) struct ShiftRegister {
    bits: u16,
    /// Those that have been shifted in during the capture.
    known: u16,
}

impl ShiftRegister {
    #[inline]
    pub(crate) fn feed(&mut self, before: Levels, now: Levels) -> Option<Delivery> {
        let rises = |line: Line| before.of(line) == Some(false) && now.is_high(line);
        if rises(Line::Sclk) {
            self.bits = self.bits << 1 | u16::from(now.is_high(Line::Sid));
            self.known = self.known << 1 | u16::from(now.of(Line::Sid).is_some());
        }
        rises(Line::Latch).then_some(Delivery::Pins {
            high: self.bits & self.known,
            unknown: !self.known,
        })
    }
}
