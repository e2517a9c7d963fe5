//! Finds E strobes and measures every interval round them. Knows no opcodes.

mod strobe;

use crate::Time;
use crate::wiring::{BusChange, DATA_LINES, Levels, Line, SELECT_LINES};

pub(crate) use strobe::{Interval, Strobe};

const ADDRESS_LINES: u32 = Line::Rs.mask() | Line::Rw.mask() | SELECT_LINES;
/// A first pulse longer than this is a pin floating while its microcontroller boots.
const LONGEST_FIRST_PULSE: Time = Time::ms(10);

/// Follows one enable line. A strobe is complete when its hold times are known, which is at the
/// next changes of the address and data lines, or at the next pulse.
#[derive(Clone, Debug)]
pub(crate) struct StrobeFinder {
    enable: Line,
    /// The last known level: x and z make no edge.
    enable_high: Option<bool>,
    levels: Levels,
    /// The data lines that the controller is listening to.
    pub data_lines: u32,
    address_changed: Option<Time>,
    data_changed: Option<Time>,
    /// The first change of an address line during this pulse.
    address_disturbed: Option<Time>,
    seen_a_strobe: bool,
    strobe: Strobe,
    /// The lines whose next change ends a hold time of `strobe`; 0 once it is handed on.
    holding: u32,
}

impl StrobeFinder {
    pub(crate) fn new(enable: Line) -> StrobeFinder {
        StrobeFinder {
            enable,
            enable_high: None,
            levels: Levels::UNKNOWN,
            data_lines: DATA_LINES,
            address_changed: None,
            data_changed: None,
            address_disturbed: None,
            seen_a_strobe: false,
            strobe: Strobe::starting(enable, Time::ZERO),
            holding: 0,
        }
    }

    /// The fall of the strobe that is waiting for its hold times.
    pub(crate) fn waiting_since(&self) -> Option<Time> {
        (self.holding != 0).then_some(self.strobe.fall)
    }

    /// Hands on the waiting strobe, with whatever hold times it has by `now`.
    pub(crate) fn release(&mut self, now: Time) -> Option<Strobe> {
        (std::mem::take(&mut self.holding) != 0).then_some(Strobe {
            quiet_until: now,
            ..self.strobe
        })
    }

    /// Calls `found` with the strobe that this change completes, if any.
    #[inline(always)]
    pub(crate) fn feed(&mut self, change: &BusChange, found: impl FnOnce(&Strobe)) {
        let (time, before) = (change.time, self.levels);
        let changed = before.differences(change.levels);
        self.levels = change.levels;
        let enable = if changed & self.enable.mask() == 0 {
            self.enable_high
        } else {
            change.levels.of(self.enable).or(self.enable_high)
        };
        let was = std::mem::replace(&mut self.enable_high, enable);
        if was == Some(true) && enable == Some(false) {
            self.fall(change, before);
        }
        let rising = enable == Some(true) && was != Some(true);
        if self.holding != 0 {
            if changed & self.holding & ADDRESS_LINES != 0 {
                self.strobe.address_hold = Interval::new(time - self.strobe.fall);
                self.holding &= !ADDRESS_LINES;
            }
            if changed & self.holding & DATA_LINES != 0 {
                self.strobe.data_hold = Interval::new(time - self.strobe.fall);
                self.holding &= !DATA_LINES;
            }
            if self.holding == 0 || rising {
                self.holding = 0;
                self.strobe.quiet_until = time;
                found(&self.strobe);
            }
        }
        // The levels that a capture opens with have stood for an unknown time.
        if before != Levels::UNKNOWN && was.is_some() {
            if changed & ADDRESS_LINES != 0 {
                self.address_changed = Some(time);
                if enable == Some(true) && !rising {
                    self.address_disturbed.get_or_insert(time);
                }
            }
            if changed & self.data_lines != 0 {
                self.data_changed = Some(time);
            }
        }
        if rising {
            self.strobe = Strobe::starting(self.enable, time);
            self.strobe.floating = was.is_none();
            self.strobe.address_setup = self
                .address_changed
                .map_or(Interval::NONE, |changed| Interval::new(time - changed));
            self.strobe.edges[0] = change.edge.map_or(Interval::NONE, Interval::new);
            self.address_disturbed = None;
        }
    }

    #[inline(always)]
    fn fall(&mut self, change: &BusChange, latched: Levels) {
        let (strobe, time) = (&mut self.strobe, change.time);
        (strobe.fall, strobe.quiet_until, strobe.latched) = (time, time, latched);
        strobe.floating |= !self.seen_a_strobe && time - strobe.rise > LONGEST_FIRST_PULSE;
        strobe.data_setup = self
            .data_changed
            .map_or(Interval::NONE, |changed| Interval::new(time - changed));
        strobe.edges[1] = change.edge.map_or(Interval::NONE, Interval::new);
        self.seen_a_strobe = true;
        self.holding = ADDRESS_LINES | self.data_lines;

        if let (Some(first), Some(last)) = (self.address_disturbed, self.address_changed) {
            let early = |moment: Time| moment - strobe.rise < time - moment;
            if let Some(moment) = [last, first].into_iter().find(|&moment| early(moment)) {
                strobe.address_setup = Interval::new(strobe.rise - moment);
            }
            if let Some(moment) = [first, last].into_iter().find(|&moment| !early(moment)) {
                strobe.address_hold = Interval::new(moment - time);
                self.holding &= !ADDRESS_LINES;
            }
        }
    }
}

/// Follows the active-low reset line.
#[derive(Clone, Debug, Default)]
pub(crate) struct ResetFinder {
    level: Option<bool>,
    fell: Option<Time>,
}

pub(crate) enum ResetEvent {
    Began,
    /// With the pulse's length, where its start is in the capture.
    Ended(Option<Time>),
}

impl ResetFinder {
    pub(crate) fn feed(&mut self, change: &BusChange) -> Option<ResetEvent> {
        let level = change.levels.of(Line::Rst)?;
        match (self.level.replace(level), level) {
            (Some(false), true) => Some(ResetEvent::Ended(
                self.fell.take().map(|fell| change.time - fell),
            )),
            (before @ (None | Some(true)), false) => {
                self.fell = before.map(|_| change.time);
                Some(ResetEvent::Began)
            }
            _ => None,
        }
    }
}
