//! Finds E strobes and measures every interval round them. Knows no opcodes.

pub(crate) mod batch;
mod lapse;
mod strobe;

use crate::Time;
use crate::line::{BusChange, DATA_LINES, Levels, Line, LineSet, SELECT_LINES, UPPER_DATA};

pub(crate) use lapse::{Lapse, LapseFinder};
pub(crate) use strobe::{Interval, Strobe};

const ADDRESS_LINES: LineSet = LineSet::of(&[Line::Rs, Line::Rw]).union(SELECT_LINES);
/// A first pulse longer than this is a pin floating while its microcontroller boots.
const LONGEST_FIRST_PULSE: Time = Time::ms(10);

/// A first pulse shorter than this is a spike, whatever rises with it.
const SHORTEST_FLOAT: Time = Time::us(1);
/// If all these rise with the first pulse, it is the supply or pull-ups that raise them.
const PULLED_UP: LineSet = Line::Rs.mask().union(UPPER_DATA);
const NEVER: Time = Time::MIN;

#[inline(always)]
fn since(moment: Time, now: Time) -> Interval {
    if moment == NEVER {
        Interval::NONE
    } else {
        Interval::new(now - moment)
    }
}

/// A pulse whose fall is not in the record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unfinished {
    pub line: Line,
    pub rise: Time,
    /// When another line last moved.
    pub last_move: Time,
    /// E has been high for most of the traffic, or from the start with no traffic at all.
    pub rests_high: bool,
}

impl Unfinished {
    /// Whether the other lines go on moving, long after any driver would have lowered E.
    pub(crate) fn smothers_traffic(self) -> bool {
        self.last_move - self.rise > LONGEST_FIRST_PULSE
    }
}

/// Follows one enable line. A strobe is complete when its hold times are known, which is at the
/// next changes of the address and data lines, or at the next pulse.
#[derive(Clone, Debug)]
pub(crate) struct StrobeFinder {
    enable_mask: LineSet,
    /// The last known level: x and z make no edge.
    enable_high: Option<bool>,
    levels: Levels,
    /// The data lines that the controller is listening to.
    pub data_lines: LineSet,
    /// `NEVER` until they have.
    address_changed: Time,
    data_changed: Time,
    /// The first change of an address line during this pulse.
    address_disturbed: Option<Time>,
    seen_a_strobe: bool,
    /// The capture opens with E high.
    opens_high: bool,
    /// Pulses begun, and by how much their time outweighs that between them.
    pub rises: u64,
    time_high: Time,
    strobe: Strobe,
    /// The pulse before that one.
    previous: batch::RunPulse,
    /// The lines whose next change ends a hold time of `strobe`; 0 once it is handed on.
    holding: LineSet,
}

impl StrobeFinder {
    pub(crate) fn new(enable: Line) -> StrobeFinder {
        StrobeFinder {
            enable_mask: enable.mask(),
            enable_high: None,
            levels: Levels::UNKNOWN,
            data_lines: DATA_LINES,
            address_changed: NEVER,
            data_changed: NEVER,
            address_disturbed: None,
            seen_a_strobe: false,
            opens_high: false,
            rises: 0,
            time_high: Time::ZERO,
            strobe: Strobe::starting(enable, Time::ZERO),
            previous: batch::RunPulse::default(),
            holding: LineSet::NONE,
        }
    }

    /// Starts afresh, as at the start of a capture.
    pub(crate) fn forget(&mut self) {
        *self = StrobeFinder {
            data_lines: self.data_lines,
            rises: self.rises,
            ..StrobeFinder::new(self.strobe.enable)
        };
    }

    pub(crate) fn levels(&self) -> Levels {
        self.levels
    }

    pub(crate) fn unfinished(&self) -> Option<Unfinished> {
        (self.enable_high == Some(true)).then_some(Unfinished {
            line: self.strobe.enable,
            rise: self.strobe.rise,
            last_move: self
                .address_changed
                .max(self.data_changed)
                .max(self.strobe.rise),
            rests_high: if self.seen_a_strobe {
                self.time_high > Time::ZERO
            } else {
                self.opens_high && self.data_changed == NEVER
            },
        })
    }

    /// The one pulse of a capture that has no other, with its fall.
    pub(crate) fn only_pulse(&self) -> Option<(Unfinished, Time)> {
        let Strobe {
            enable: line,
            rise,
            fall,
            data_setup,
            ..
        } = self.strobe;
        let pulse = Unfinished {
            line,
            rise,
            last_move: fall - data_setup.get()?,
            rests_high: false,
        };
        (self.rises == 1 && self.seen_a_strobe && !self.opens_high).then_some((pulse, fall))
    }

    /// The fall of the strobe that is waiting for its hold times.
    pub(crate) fn waiting_since(&self) -> Option<Time> {
        (!self.holding.is_empty()).then_some(self.strobe.fall)
    }

    /// Hands on the waiting strobe, with whatever hold times it has by `now`.
    pub(crate) fn release(&mut self, now: Time) -> Option<Strobe> {
        (!std::mem::take(&mut self.holding).is_empty()).then_some(Strobe {
            quiet_until: now,
            ..self.strobe
        })
    }

    /// Calls `found` with the strobe that this change completes, if any.
    #[inline(always)]
    pub(crate) fn feed(&mut self, change: &BusChange, found: impl FnOnce(&Strobe)) {
        let (time, before, was) = (change.time, self.levels, self.enable_high);
        let changed = before.differences(change.levels);
        self.levels = change.levels;
        let mut rising = false;
        if changed.intersects(self.enable_mask)
            && !change.levels.unknown.intersects(self.enable_mask)
        {
            let is_high = change.levels.high.intersects(self.enable_mask);
            self.enable_high = Some(is_high);
            if is_high {
                rising = was != Some(true);
            } else if was == Some(true) {
                self.fall(change, before);
            }
        }
        let ended = changed & self.holding;
        if !ended.is_empty() {
            let hold = Interval::new(time - self.strobe.fall);
            if ended.intersects(ADDRESS_LINES) {
                (self.strobe.address_hold, self.holding) = (hold, self.holding & !ADDRESS_LINES);
            }
            if ended.intersects(DATA_LINES) {
                (self.strobe.data_hold, self.holding) = (hold, self.holding & !DATA_LINES);
            }
        }
        if if rising {
            self.holding | ended != LineSet::NONE
        } else {
            !ended.is_empty() && self.holding.is_empty()
        } {
            (self.holding, self.strobe.quiet_until) = (LineSet::NONE, time);
            found(&self.strobe);
        }
        // The levels that a capture opens with have stood for an unknown time.
        let moved = if was.is_some() {
            changed
        } else {
            LineSet::NONE
        };
        self.data_changed = if moved.intersects(self.data_lines) {
            time
        } else {
            self.data_changed
        };
        if moved.intersects(ADDRESS_LINES) {
            self.address_changed = time;
            if self.enable_high == Some(true) && !rising {
                self.address_disturbed.get_or_insert(time);
            }
        }
        if rising {
            let floats_up =
                !self.seen_a_strobe && changed & change.levels.high & PULLED_UP == PULLED_UP;
            let strobe = &mut self.strobe;
            if self.seen_a_strobe {
                self.time_high += strobe.width() - (time - strobe.fall);
            } else {
                self.opens_high = was.is_none() && before == Levels::UNKNOWN;
            }
            self.rises += 1;
            (self.previous.rise, self.previous.fall) = (strobe.rise, strobe.fall);
            (strobe.rise, strobe.floating, strobe.edges[0]) =
                (time, was.is_none() || floats_up, Interval::of(change.edge));
            (strobe.address_setup, strobe.address_hold, strobe.data_hold) = (
                since(self.address_changed, time),
                Interval::NONE,
                Interval::NONE,
            );
            self.address_disturbed = None;
        }
    }

    #[inline(always)]
    fn fall(&mut self, change: &BusChange, latched: Levels) {
        let (strobe, time) = (&mut self.strobe, change.time);
        (strobe.fall, strobe.quiet_until, strobe.latched) = (time, time, latched);
        if !self.seen_a_strobe {
            let width = time - strobe.rise;
            strobe.floating = self.opens_high
                || width
                    > if strobe.floating {
                        SHORTEST_FLOAT
                    } else {
                        LONGEST_FIRST_PULSE
                    };
        }
        (strobe.data_setup, strobe.edges[1]) =
            (since(self.data_changed, time), Interval::of(change.edge));
        self.seen_a_strobe = true;
        self.holding = ADDRESS_LINES | self.data_lines;

        if let Some(first) = self.address_disturbed {
            let last = self.address_changed;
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
