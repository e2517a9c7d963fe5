//! Four-wire SPI: a byte from its highest bit at the rises of the clock, and D/C at the eighth.

use super::{ClockedByte, Delivery};
use crate::finding::{Finding, Log, Window};
use crate::ledger::{SkipReason, Skipped};
use crate::line::{Levels, Line, LineSet};
use crate::text::counted;
use crate::{Rule, Severity, Time};

#[derive(Clone, Debug)]
pub(super) struct SpiPort {
    bits: u8,
    count: u8,
    /// The clocks that remain of a byte which the capture opens in.
    lead: u8,
    /// D/C at the byte's first clock.
    began_as_data: bool,
    /// Clocks while it is not selected.
    foreign: u64,
    log: Log,
}

impl SpiPort {
    pub(super) fn new(lead: u8) -> SpiPort {
        SpiPort {
            bits: 0,
            count: 0,
            lead,
            began_as_data: false,
            foreign: 0,
            log: Log::new(Window::default()),
        }
    }

    #[inline(always)]
    pub(super) fn feed(
        &mut self,
        time: Time,
        before: Levels,
        now: Levels,
        mut skipped: impl FnMut(Skipped),
    ) -> Option<Delivery> {
        // A reset clears the shift register too.
        if before.of(Line::Rst) == Some(true)
            && now.of(Line::Rst) == Some(false)
            && std::mem::take(&mut self.count) > 1
        {
            skipped(Skipped::one(SkipReason::ByteCutShort, time));
        }
        let is_clocked = before.of(Line::Sclk) == Some(false) && now.is_high(Line::Sclk);
        // A coarse sample may hold both the last clock and the release.
        let is_selected = now.is_high(Line::Cs) || before.is_high(Line::Cs) && self.count == 7;
        let delivery = match is_clocked {
            true if is_selected => self.clock(time, now, &mut skipped),
            true => {
                self.foreign += 1;
                self.foreign
                    .is_multiple_of(8)
                    .then(|| skipped(Skipped::one(SkipReason::OtherDevice, time)));
                None
            }
            false => None,
        };
        // A clock that rests high rises once more after its last bit.
        if before.is_high(Line::Cs)
            && !now.is_high(Line::Cs)
            && let bits @ 2.. = std::mem::take(&mut self.count)
        {
            skipped(Skipped::one(SkipReason::ByteCutShort, time));
            self.log.conclude(Rule::ByteCutShort, time, || {
                format!(
                    "CS releases the display {} into a byte, which is lost.",
                    counted(bits.into(), "clock")
                )
            });
            self.log.blame(Rule::ByteCutShort, Line::Cs.mask());
        }
        delivery
    }

    #[inline]
    pub(super) fn is_between_bytes(&self, levels: Levels) -> bool {
        self.count == 0 && self.lead == 0 && levels.is_high(Line::Cs)
    }

    /// Takes the first seven bits of a byte. `levels` are those before it.
    #[inline]
    pub(super) fn skip(&mut self, byte: &ClockedByte, levels: Levels) {
        self.bits = if levels.is_high(Line::Sid) {
            !byte.flips
        } else {
            byte.flips
        };
        (self.count, self.began_as_data) = (7, levels.is_high(Line::Dc));
    }

    #[inline(always)]
    fn clock(
        &mut self,
        time: Time,
        levels: Levels,
        skipped: &mut impl FnMut(Skipped),
    ) -> Option<Delivery> {
        if self.lead > 0 {
            self.lead -= 1;
            (self.lead == 1).then(|| skipped(Skipped::one(SkipReason::CaptureEdge, time)));
            return None;
        }
        (self.bits, self.count) = (
            self.bits << 1 | u8::from(levels.is_high(Line::Sid)),
            (self.count + 1) % 8,
        );
        let unknown = levels.unknown
            & (Line::Sid.mask()
                | if self.count == 0 {
                    Line::Dc.mask()
                } else {
                    LineSet::NONE
                });
        if !unknown.is_empty() {
            self.undriven(time, unknown);
        }
        let is_data = levels.is_high(Line::Dc);
        match self.count {
            1 => self.began_as_data = is_data,
            0 if is_data != self.began_as_data => self.changed_kind(time, is_data),
            _ => {}
        }
        (self.count == 0).then_some(Delivery::Byte {
            byte: self.bits,
            rs: is_data,
            rw: false,
        })
    }

    #[cold]
    fn undriven(&mut self, time: Time, lines: LineSet) {
        let line = if lines.contains(Line::Sid) {
            Line::Sid
        } else {
            Line::Dc
        };
        self.log.conclude(Rule::UnknownLevel, time, || {
            format!("{line} is x or z as the clock rises. The replay assumes that it is low.")
        });
        self.log.blame(Rule::UnknownLevel, lines);
    }

    #[cold]
    fn changed_kind(&mut self, time: Time, is_data: bool) {
        let (byte, kind) = (self.bits, if is_data { "data" } else { "a command" });
        self.log.flag_as(Severity::Warning, Rule::DcEarly, time, || format!("D/C changes during the byte 0x{byte:02X}, which the display then takes for {kind}."));
        self.log.blame(Rule::DcEarly, Line::Dc.mask());
    }

    pub(super) fn end(&mut self, time: Time) -> Option<Skipped> {
        (std::mem::take(&mut self.count) > 1).then_some(Skipped::one(SkipReason::CaptureEdge, time))
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        self.log.clone().into_findings()
    }
}
