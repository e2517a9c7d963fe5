//! The input filter of an I2C receiver.

use crate::Time;

/// The PCF8574's figure.
pub(super) const LONGEST_SPIKE: Time = Time::ns(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct I2cLevels {
    pub sda: bool,
    pub scl: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Filter {
    passed: Option<I2cLevels>,
    /// Since when SDA and SCL have differed from that.
    pending: [Option<Time>; 2],
    /// The widest pulse that was dropped and could have mattered, until it is taken.
    pub widest_spike: Time,
}

impl Filter {
    #[inline]
    pub(super) fn settled_at(passed: Option<I2cLevels>) -> Filter {
        Filter {
            passed,
            ..Filter::default()
        }
    }
    #[inline]
    pub(super) fn holds_only_a_rise_of_scl(&self) -> bool {
        matches!(
            (self.pending, self.passed),
            ([None, Some(_)], Some(I2cLevels { scl: false, .. }))
        )
    }
    /// Calls `edge` with the time, and the levels before and after, of each edge that has now lasted.
    #[inline]
    pub(super) fn feed(
        &mut self,
        now: Time,
        lines: I2cLevels,
        mut edge: impl FnMut(Time, I2cLevels, I2cLevels),
    ) {
        let passed = self.passed.get_or_insert(lines);
        while let Some(time) = self
            .pending
            .into_iter()
            .flatten()
            .min()
            .filter(|&time| now - time > LONGEST_SPIKE)
        {
            let [sda, scl] = self
                .pending
                .each_mut()
                .map(|pending| pending.take_if(|since| *since == time).is_some());
            let before = std::mem::replace(
                passed,
                I2cLevels {
                    sda: passed.sda != sda,
                    scl: passed.scl != scl,
                },
            );
            edge(time, before, *passed);
        }
        // SDA may move freely while SCL is low.
        let changes = [
            (lines.sda != passed.sda, passed.scl),
            (lines.scl != passed.scl, true),
        ];
        for (pending, (differs, matters)) in self.pending.iter_mut().zip(changes) {
            if let (Some(since), false, true) = (*pending, differs, matters) {
                self.widest_spike = self.widest_spike.max(now - since);
            }
            *pending = differs.then(|| pending.unwrap_or(now));
        }
    }
}
