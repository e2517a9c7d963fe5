//! The intervals of a controller's own serial port. Its clock is on the E pin, its data on RW and
//! its select on RS, so they are judged under those lines' rules.

use crate::line::{BusChange, Levels, Line};
use crate::link::{ClockedByte, Intervals};
use crate::{Rule, Time};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Serial {
    rose: Option<Time>,
    fell: Option<Time>,
    /// Since the last rise of the clock.
    data_moved: Option<Time>,
    selected: Option<Time>,
    /// Since the last whole byte.
    dc_moved: Option<Time>,
    /// Until D/C next moves.
    byte_ended: Option<Time>,
}

impl Serial {
    /// Notes the last clock of a byte. Returns how long D/C had stood, if it moved since the byte before.
    pub(super) fn end_byte(&mut self, time: Time) -> Option<Time> {
        self.byte_ended = Some(time);
        self.dc_moved.take().map(|moved| time - moved)
    }
    /// The intervals of a byte that is read whole, by rule.
    #[inline(always)]
    pub(super) fn intervals(byte: &ClockedByte) -> [(Rule, Intervals); 5] {
        [
            (Rule::ECycle, byte.cycle),
            (Rule::ELow, byte.low),
            (Rule::EHigh, byte.high),
            (Rule::DataSetup, byte.setup),
            (Rule::DataHold, byte.hold_after_rise),
        ]
    }

    #[inline(always)]
    pub(super) fn skip(&mut self, byte: &ClockedByte) {
        (self.rose, self.fell, self.data_moved) =
            (Some(byte.rose), Some(byte.fell), byte.data_moved);
    }

    #[inline(always)]
    pub(super) fn change(
        &mut self,
        before: Levels,
        change: &BusChange,
        mut measure: impl FnMut(Rule, Time),
    ) {
        let (now, levels) = (change.time, change.levels);
        let moved = (before.high ^ levels.high) & !(before.unknown | levels.unknown);
        let edge = |line: Line| (moved.contains(line)).then_some(levels.is_high(line));
        // A macro, so that each rule is a constant where it is measured.
        macro_rules! since {
            ($rule:expr, $moment:expr) => {
                if let Some(moment) = $moment {
                    measure($rule, now - moment)
                }
            };
        }
        if edge(Line::Dc).is_some() {
            self.dc_moved = Some(now);
            since!(Rule::DcHold, self.byte_ended.take());
        }
        match edge(Line::Cs) {
            Some(true) => self.selected = Some(now),
            Some(false) => {
                since!(Rule::AddrHold, self.rose.take());
                (self.fell, self.data_moved, self.selected) = (None, None, None);
            }
            None => {}
        }
        if !levels.is_high(Line::Cs) {
            return;
        }
        if edge(Line::Sid).is_some()
            && self.data_moved.replace(now).is_none()
            && edge(Line::Sclk) != Some(true)
        {
            since!(Rule::DataHold, self.rose);
        }
        match edge(Line::Sclk) {
            Some(true) => {
                since!(Rule::ECycle, self.rose.replace(now));
                since!(Rule::ELow, self.fell);
                since!(Rule::DataSetup, self.data_moved.take());
                since!(Rule::AddrSetup, self.selected.take());
            }
            Some(false) => {
                since!(Rule::EHigh, self.rose);
                self.fell = Some(now);
            }
            None => {}
        }
    }
}
