//! One pulse of E, with everything measured round it.

use crate::Time;
use crate::line::{Levels, Line, LineSet};

/// A measured interval or none, in the space of one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval(i64);

impl Interval {
    pub(crate) const NONE: Interval = Interval(i64::MIN);

    #[inline]
    pub(crate) fn new(length: Time) -> Interval {
        Interval(length.as_picos())
    }

    #[inline(always)]
    pub(crate) fn of(length: Option<Time>) -> Interval {
        match length {
            Some(length) => Interval::new(length),
            None => Interval::NONE,
        }
    }

    #[inline]
    pub(crate) fn get(self) -> Option<Time> {
        (self != Interval::NONE).then_some(Time::ps(self.0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strobe {
    pub enable: Line,
    pub rise: Time,
    pub fall: Time,
    /// The bus just before E fell.
    pub latched: Levels,
    /// E was high from the start, or for very long at first: the pins were not yet driven.
    pub floating: bool,
    /// Negative where a line moved early in the pulse.
    pub address_setup: Interval,
    /// Negative where a line moved late in the pulse.
    pub address_hold: Interval,
    pub data_setup: Interval,
    pub data_hold: Interval,
    /// A line with no hold time stood still at least until here.
    pub quiet_until: Time,
    /// Rise and fall times, where E is in volts.
    pub edges: [Interval; 2],
}

impl Strobe {
    #[inline]
    pub(crate) fn starting(enable: Line, rise: Time) -> Strobe {
        let none = Interval::NONE;
        Strobe {
            enable,
            rise,
            fall: rise,
            latched: Levels::UNKNOWN,
            floating: false,
            address_setup: none,
            address_hold: none,
            data_setup: none,
            data_hold: none,
            quiet_until: rise,
            edges: [none; 2],
        }
    }

    /// It has no length, and nothing is measured round it.
    pub(crate) fn of(access: &crate::link::Access) -> Strobe {
        let high = LineSet::of_byte(access.byte)
            | Line::Rs.mask_if(access.rs)
            | Line::Rw.mask_if(access.rw);
        Strobe {
            latched: Levels {
                high,
                unknown: LineSet::NONE,
            },
            ..Strobe::starting(Line::E, access.time)
        }
    }

    /// CS1, CS2 and CS3, from bit 0.
    #[inline]
    pub(crate) fn select_levels(&self) -> usize {
        (self.latched.high.0 >> Line::Cs1 as u32 & 7) as usize
    }

    /// 0 for E, 1 for E2.
    #[inline]
    pub(crate) fn enable_index(&self) -> usize {
        usize::from(self.enable == Line::E2)
    }

    #[inline]
    pub(crate) fn width(&self) -> Time {
        self.fall - self.rise
    }

    #[inline]
    pub(crate) fn byte(&self) -> u8 {
        self.latched.high.byte()
    }

    #[inline]
    pub(crate) fn nibble(&self) -> u8 {
        self.byte() >> 4
    }

    #[inline]
    pub(crate) fn is_data(&self) -> bool {
        self.latched.is_high(Line::Rs)
    }

    #[inline]
    pub(crate) fn is_read(&self) -> bool {
        self.latched.is_high(Line::Rw)
    }

    #[inline]
    pub(crate) fn is_command(&self) -> bool {
        !self.is_data() && !self.is_read()
    }

    /// Whether RS and RW agree, as far as they are known.
    #[inline]
    pub(crate) fn same_kind_as(&self, other: &Strobe) -> bool {
        let (own, others) = (self.latched, other.latched);
        (own.high ^ others.high)
            & !(own.unknown | others.unknown)
            & (Line::Rs.mask() | Line::Rw.mask())
            == LineSet::NONE
    }

    /// Whether a latched line changed at the very timestamp of the fall.
    #[inline]
    pub(crate) fn changed_at_fall(&self) -> bool {
        self.data_hold == Interval::new(Time::ZERO)
            || self.address_hold == Interval::new(Time::ZERO)
    }

    /// From E's rise to the last change of the data, where that came during the pulse.
    #[inline]
    pub(crate) fn read_delay(&self) -> Option<Time> {
        self.data_setup
            .get()
            .map(|setup| self.width() - setup)
            .filter(|&delay| delay >= Time::ZERO)
    }
}
