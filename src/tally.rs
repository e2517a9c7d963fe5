//! The measurements of one limit, and their row in the timing table.

use crate::sampling::{Minimum, Rate, Sampling, Verdict};
use crate::{Rule, Time};

/// One row of the timing table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TimingRow {
    pub rule: Rule,
    pub limit: Time,
    /// The measurement with the least margin, and when it was taken.
    pub worst: Option<(Time, Time)>,
    pub passed: u64,
    pub violated: u64,
    pub unresolved: u64,
    /// A sample rate that would settle what is unresolved, were the intervals as measured.
    pub settling_rate: Option<Rate>,
}

impl TimingRow {
    pub(crate) fn margin(&self) -> Option<Time> {
        self.worst
            .map(|(worst, _)| signed(self.rule, worst - self.limit))
    }

    /// One row for two limits of one rule. It shows the limit with the least margin.
    pub(crate) fn joined(self, other: TimingRow) -> TimingRow {
        let margin = |row: &TimingRow| row.margin().unwrap_or(Time::MAX);
        TimingRow {
            passed: self.passed + other.passed,
            violated: self.violated + other.violated,
            unresolved: self.unresolved + other.unresolved,
            settling_rate: self.settling_rate.or(other.settling_rate),
            ..if margin(&other) < margin(&self) {
                other
            } else {
                self
            }
        }
    }

    /// `None` where nothing was measured.
    pub(crate) fn verdict(&self) -> Option<Verdict> {
        let counts = [
            (self.violated, Verdict::Violated),
            (self.unresolved, Verdict::Unresolved),
            (self.passed, Verdict::Passed),
        ];
        counts
            .into_iter()
            .find(|&(count, _)| count > 0)
            .map(|(_, verdict)| verdict)
    }
}

/// A maximum is judged as the minimum of negated times.
#[inline(always)]
pub(crate) fn signed(rule: Rule, time: Time) -> Time {
    if rule.is_maximum() { -time } else { time }
}

pub(crate) fn verdict(sampling: Sampling, rule: Rule, limit: Time, measured: Time) -> Verdict {
    sampling
        .minimum(signed(rule, limit))
        .judge(signed(rule, measured))
}

/// The measurements of one limit. Times are negated for a maximum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    pub limit: Time,
    pub minimum: Minimum,
    /// From here up, a measurement passes and is not the worst.
    pub unremarkable_from: Time,
    /// The last measurement that was left unresolved. Samples make the same one again and again.
    pub recurring: Time,
    worst: Time,
    worst_at: Time,
    counts: [u64; 3],
    settling_period: Time,
}

impl Tally {
    pub(crate) fn new(limit: Time, sampling: Sampling) -> Tally {
        Tally {
            limit,
            minimum: sampling.minimum(limit),
            unremarkable_from: Time::MAX,
            recurring: Time::MAX,
            worst: Time::MAX,
            worst_at: Time::ZERO,
            counts: [0; 3],
            settling_period: sampling.period().scaled(0.5),
        }
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, verdict: Verdict) {
        self.count_many(verdict, 1);
    }

    #[inline(always)]
    pub(crate) fn count_many(&mut self, verdict: Verdict, count: u64) {
        self.counts[verdict as usize] += count;
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, verdict: Verdict, measured: Time, at: Time) {
        self.count(verdict);
        if measured < self.worst {
            (self.worst, self.worst_at) = (measured, at);
            self.unremarkable_from = measured.max(self.minimum.passed_from);
        }
        if verdict == Verdict::Unresolved && measured != self.limit {
            let distance = (measured - self.limit).as_picos().abs();
            self.settling_period = self
                .settling_period
                .min(Time::ps(if measured == Time::ZERO {
                    distance
                } else {
                    distance / 2
                }));
        }
    }

    pub(crate) fn row(&self, rule: Rule) -> TimingRow {
        let [passed, unresolved, violated] = self.counts;
        let worst = (self.worst != Time::MAX).then_some((signed(rule, self.worst), self.worst_at));
        let settling_rate = Rate::resolving(self.settling_period).filter(|_| unresolved > 0);
        TimingRow {
            rule,
            limit: signed(rule, self.limit),
            worst,
            passed,
            violated,
            unresolved,
            settling_rate,
        }
    }
}
