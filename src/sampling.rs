//! How finely a capture knows time, and what that lets it prove.

use std::fmt;
use std::str::FromStr;

use crate::time::{decimal, four_digits};
use crate::{Error, Time};

/// A sample rate.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Rate {
    hertz: f64,
}

impl Rate {
    pub(crate) fn from_hertz(hertz: f64) -> Option<Rate> {
        (1e-3..=1e12).contains(&hertz).then_some(Rate { hertz })
    }

    pub(crate) fn from_period(picoseconds: f64) -> Option<Rate> {
        Rate::from_hertz(1e12 / picoseconds)
    }

    /// Reads a rate at the start of `text`: `24MHz`, `500 kHz`, `1000000`, `100 MSa/s`.
    pub(crate) fn leading(text: &str) -> Option<Rate> {
        let (rest, mut number) = decimal(text.trim_start()).ok()?;
        let unit: String = rest
            .trim_start()
            .chars()
            .take_while(char::is_ascii_alphabetic)
            .collect::<String>()
            .to_lowercase();
        let prefix = ["hz", "sps", "sa", "s"]
            .iter()
            .find_map(|name| unit.strip_suffix(name))
            .unwrap_or(&unit);
        number.exponent += 3 * ["", "k", "m", "g"]
            .iter()
            .position(|&known| known == prefix)? as i32;
        Rate::from_hertz(number.to_f64())
    }

    pub(crate) fn hertz(self) -> f64 {
        self.hertz
    }

    fn period_picos(self) -> f64 {
        1e12 / self.hertz
    }

    /// The first usual analyzer rate whose period is no longer than `period`.
    pub(crate) fn resolving(period: Time) -> Option<Rate> {
        let needed = 1e12 / period.as_picos() as f64;
        let usual = (3..=11).flat_map(|power| [1.0, 2.0, 5.0].map(|step| step * 10f64.powi(power)));
        usual
            .filter(|_| period > Time::ZERO)
            .find(|&hertz| hertz >= needed)
            .and_then(Rate::from_hertz)
    }

    pub(crate) fn clock(self) -> SampleClock {
        let period = self.period_picos();
        let whole = period.floor();
        // The fraction comes from the integer rate where there is one, so a day of samples does not drift.
        let fraction = if self.hertz.fract() == 0.0 {
            (1e12 % self.hertz) / self.hertz
        } else {
            period - whole
        };
        SampleClock {
            whole: whole as u64,
            fraction: (fraction * 2f64.powi(64)) as u64,
            origin: Time::ZERO,
        }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, size) = [("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)]
            .into_iter()
            .find(|(_, size)| self.hertz >= *size)
            .unwrap_or(("Hz", 1.0));
        write!(f, "{} {unit}", four_digits(self.hertz / size))
    }
}

/// Turns sample numbers into times, in fixed point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SampleClock {
    whole: u64,
    fraction: u64,
    origin: Time,
}

impl SampleClock {
    /// With sample 0 at `origin`.
    pub(crate) fn starting_at(self, origin: Time) -> SampleClock {
        SampleClock { origin, ..self }
    }

    /// For a sample no later than one that has a [`time_of`](SampleClock::time_of).
    #[inline]
    pub(crate) fn time_in_range(self, sample: u64) -> Time {
        let fraction = (u128::from(sample) * u128::from(self.fraction) + (1 << 63)) >> 64;
        Time::ps(
            self.origin
                .as_picos()
                .wrapping_add_unsigned(sample * self.whole + fraction as u64),
        )
    }

    #[inline]
    pub(crate) fn time_of(self, sample: u64) -> Option<Time> {
        let sample = u128::from(sample);
        let fraction = (sample * u128::from(self.fraction) + (1 << 63)) >> 64;
        Time::checked(
            (sample * u128::from(self.whole) + fraction) as i128
                + i128::from(self.origin.as_picos()),
        )
    }
}

/// The value of `--sample-rate`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RateChoice {
    Exact,
    Sampled(Rate),
}

impl FromStr for RateChoice {
    type Err = Error;

    fn from_str(text: &str) -> Result<RateChoice, Error> {
        if text.eq_ignore_ascii_case("exact") {
            return Ok(RateChoice::Exact);
        }
        let only_a_rate = decimal(text.trim()).is_ok_and(|(unit, _)| {
            unit.trim()
                .chars()
                .all(|c| c.is_ascii_alphabetic() || c == '/')
        });
        Rate::leading(text)
            .filter(|_| only_a_rate)
            .map(RateChoice::Sampled)
            .ok_or_else(|| {
                Error::new(format!(
                    "`{text}` is not a sample rate; write it like 24MHz or 500kHz, or `exact`"
                ))
            })
    }
}

/// Where the sample rate came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    Given,
    Stated,
    Simulator,
    Inferred,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sampling {
    /// `None` when times are exact.
    pub rate: Option<Rate>,
    /// The step to which the file rounds its timestamps.
    pub rounding: Time,
    pub basis: Basis,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Passed,
    Unresolved,
    Violated,
}

/// A minimum with the sample period worked in, so that judging is two comparisons.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Minimum {
    pub violated_up_to: Time,
    pub passed_from: Time,
}

impl Minimum {
    #[inline]
    pub(crate) fn judge(self, measured: Time) -> Verdict {
        if measured >= self.passed_from {
            Verdict::Passed
        } else if measured <= self.violated_up_to {
            Verdict::Violated
        } else {
            Verdict::Unresolved
        }
    }
}

impl Sampling {
    pub(crate) const EXACT: Sampling = Sampling {
        rate: None,
        rounding: Time::ZERO,
        basis: Basis::Simulator,
    };

    pub(crate) fn period(self) -> Time {
        self.rate.map_or(Time::ZERO, |rate| {
            Time::ps(rate.period_picos().round() as i64)
        })
    }

    /// An interval with its uncertainty, for a message.
    pub(crate) fn measured(self, interval: Time) -> String {
        let matters = self.period().as_picos() > interval.as_picos() / 1000;
        if matters {
            format!("{} ± {}", interval.span(), self.period().span())
        } else {
            interval.span()
        }
    }

    /// A maximum is the minimum of the negated limit and the negated measurement.
    pub(crate) fn minimum(self, limit: Time) -> Minimum {
        let Some(rate) = self.rate else {
            return Minimum {
                violated_up_to: limit - Time::ps(1),
                passed_from: limit,
            };
        };
        let (period, limit) = (rate.period_picos(), limit.as_picos() as f64);
        // A rounded interval is at most one rounding step from a whole number of periods, and
        // must get that number's verdict. Timestamps on the period itself are not rounded at all.
        let rounding = self.rounding.as_picos().max(1) as f64;
        let slack = if period % rounding == 0.0 {
            0.0
        } else {
            rounding.min(period / 2.0)
        };
        let highest_at_most = |bound: f64| {
            let below = (bound / period + 1e-9).floor() * period;
            bound
                .max(below + slack)
                .min(below + period - slack - 1e-3)
                .floor() as i64
        };
        Minimum {
            violated_up_to: Time::ps(highest_at_most(limit - period)),
            passed_from: -Time::ps(highest_at_most(-limit - period)),
        }
    }
}

impl fmt::Display for Sampling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rate {
            Some(rate) => write!(f, "sampled at {rate}")?,
            None => f.write_str("exact times")?,
        }
        f.write_str(match self.basis {
            Basis::Given => " (--sample-rate)",
            Basis::Stated => "",
            Basis::Simulator => " (a simulator)",
            Basis::Inferred => " (inferred from the timestamps)",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(hertz: f64, rounding: Time) -> Sampling {
        Sampling {
            rate: Rate::from_hertz(hertz),
            rounding,
            basis: Basis::Stated,
        }
    }

    #[test]
    fn verdicts_follow_the_one_period_rule() {
        let minimum = sampled(100e6, Time::ns(1)).minimum(Time::ns(450));
        let verdicts = [440, 441, 459, 460].map(|ns| minimum.judge(Time::ns(ns)));
        assert_eq!(
            verdicts,
            [
                Verdict::Violated,
                Verdict::Unresolved,
                Verdict::Unresolved,
                Verdict::Passed
            ]
        );
    }

    #[test]
    fn rounding_changes_no_verdict() {
        // Two samples at 24 MHz are 83.3 ns, written as 83 or 84; with one more they make 125 ns.
        for written in [83, 84].map(Time::ns) {
            let sampling = sampled(24e6, Time::ns(1));
            assert_eq!(
                sampling.minimum(Time::ns(125)).judge(written),
                Verdict::Violated
            );
            assert_eq!(
                sampling.minimum(Time::ps(124_900)).judge(written),
                Verdict::Unresolved
            );
            assert_eq!(
                sampling.minimum(Time::ps(41_600)).judge(written),
                Verdict::Passed
            );
            assert_eq!(
                sampling.minimum(Time::ns(42)).judge(written),
                Verdict::Unresolved
            );
        }
    }

    #[test]
    fn a_day_of_samples_does_not_drift() {
        let clock = Rate::leading("24 MHz").unwrap().clock();
        assert_eq!(
            clock.time_of(24_000_000 * 86_400),
            Some(Time::ms(86_400_000))
        );
    }
}
