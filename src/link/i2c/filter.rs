//! The input filter of an I2C receiver.

use crate::Time;

/// The PCF8574's figure.
pub(super) const LONGEST_SPIKE: Time = Time::ns(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct I2cLevels {
    pub sda: bool,
    pub scl: bool,
}

const NONE: Time = Time::MAX;

#[derive(Clone, Debug)]
pub(super) struct Filter {
    passed: Option<I2cLevels>,
    /// Since when SDA and SCL have differed from that, or `NONE`.
    pending: [Time; 2],
    /// The widest pulse that was dropped and could have mattered, until it is taken.
    pub widest_spike: Time,
}

impl Filter {
    #[inline]
    pub(super) fn settled_at(passed: Option<I2cLevels>) -> Filter {
        Filter {
            passed,
            pending: [NONE; 2],
            widest_spike: Time::ZERO,
        }
    }
    #[inline]
    pub(super) fn holds_only_a_rise_of_scl(&self) -> bool {
        self.pending[0] == NONE
            && self.pending[1] != NONE
            && self.passed.is_some_and(|passed| !passed.scl)
    }
    /// Calls `edge` with the time, and the levels before and after, of each edge that has now lasted.
    #[inline]
    pub(super) fn feed(
        &mut self,
        now: Time,
        lines: I2cLevels,
        mut edge: impl FnMut(Time, I2cLevels, I2cLevels),
    ) {
        let (mut passed, [mut sda, mut scl]) = (self.passed.unwrap_or(lines), self.pending);
        while now - sda.min(scl) > LONGEST_SPIKE {
            let (time, before) = (sda.min(scl), passed);
            passed = I2cLevels {
                sda: passed.sda != (sda == time),
                scl: passed.scl != (scl == time),
            };
            (sda, scl) = (
                if sda == time { NONE } else { sda },
                if scl == time { NONE } else { scl },
            );
            edge(time, before, passed);
        }
        // SDA may move freely while SCL is low.
        for (since, is_back) in [
            (sda, lines.sda == passed.sda && passed.scl),
            (scl, lines.scl == passed.scl),
        ] {
            if since != NONE && is_back {
                self.widest_spike = self.widest_spike.max(now - since);
            }
        }
        let still = |since: Time, differs: bool| if differs { since.min(now) } else { NONE };
        (self.passed, self.pending) = (
            Some(passed),
            [
                still(sda, lines.sda != passed.sda),
                still(scl, lines.scl != passed.scl),
            ],
        );
    }
}
