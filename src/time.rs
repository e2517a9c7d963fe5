//! Instants and intervals, and their decimal notation.

use std::fmt;
use std::ops::{Add, AddAssign, Neg, Sub};
use std::str::FromStr;

use nom::branch::alt;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::{opt, recognize, verify};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::Error;

/// An instant on a capture's own axis, or an interval. Counted in picoseconds; may be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

impl Time {
    pub(crate) const ZERO: Time = Time(0);
    /// About 26 days: small enough that sums and differences of two times cannot overflow.
    pub(crate) const MAX: Time = Time(1 << 61);
    pub(crate) const MIN: Time = Time(-(1 << 61));

    pub(crate) const fn ps(count: i64) -> Time {
        Time(count)
    }

    pub(crate) const fn ns(count: i64) -> Time {
        Time(count * 1_000)
    }

    pub(crate) const fn us(count: i64) -> Time {
        Time(count * 1_000_000)
    }

    pub(crate) const fn ms(count: i64) -> Time {
        Time(count * 1_000_000_000)
    }

    pub(crate) fn checked(picoseconds: i128) -> Option<Time> {
        (picoseconds.unsigned_abs() < Time::MAX.0 as u128).then_some(Time(picoseconds as i64))
    }

    /// The time in picoseconds.
    pub const fn as_picos(self) -> i64 {
        self.0
    }

    /// The time in nanoseconds, rounded up, so that asking for the screen at this time includes
    /// the instruction that it came from.
    pub const fn as_nanos(self) -> i64 {
        (self.0 + 999).div_euclid(1_000)
    }

    /// The instant as it is printed.
    pub(crate) const fn to_whole_nanos(self) -> Time {
        Time::ns(self.as_nanos())
    }

    pub(crate) fn scaled(self, factor: f64) -> Time {
        Time((self.0 as f64 * factor).round() as i64).clamp(Time::MIN, Time::MAX)
    }

    /// The interval to four significant digits, in the unit that suits it.
    pub(crate) fn span(self) -> String {
        let (unit, size) = [("s", 1e12), ("ms", 1e9), ("µs", 1e6)]
            .into_iter()
            .find(|(_, size)| self.0.abs() as f64 >= *size)
            .unwrap_or(("ns", 1e3));
        format!("{} {unit}", four_digits(self.0 as f64 / size))
    }

    fn short(self) -> String {
        let micros = (self.as_nanos() + 999).div_euclid(1000);
        let (count, decimals, unit) = match micros.abs() {
            0..1000 => (self.as_nanos(), 3, "us"),
            1000..10_000_000 => (micros, 3, "ms"),
            _ => (micros, 6, "s"),
        };
        let (sign, size, one) = (
            if count < 0 { "-" } else { "" },
            count.abs(),
            10i64.pow(decimals as u32),
        );
        let number = format!("{}.{:0decimals$}", size / one, size % one);
        format!(
            "{sign}{}{unit}",
            number.trim_end_matches('0').trim_end_matches('.')
        )
    }

    /// Up to two significant digits, as one would write a delay.
    pub(crate) fn rounded_up(self) -> Time {
        let step = 10i64.pow(self.0.max(10).ilog10() - 1);
        Time((self.0 + step - 1) / step * step)
    }
}

pub(crate) fn four_digits(value: f64) -> String {
    let decimals = [1000.0, 100.0, 10.0]
        .iter()
        .take_while(|&&step| value.abs() < step)
        .count();
    let text = format!("{value:.decimals$}");
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

/// Prints an instant to the nanosecond, in a form that `parse` reads back. The alternate form,
/// `{:#}`, is shorter: it is rounded up to a microsecond, as in `272.4ms` or `11.601599s`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            return f.pad(&self.short());
        }
        let sign = if self.as_nanos() < 0 { "-" } else { "" };
        let nanos = self.as_nanos().unsigned_abs();
        f.pad(&format!(
            "{sign}{}.{:06}ms",
            nanos / 1_000_000,
            nanos % 1_000_000
        ))
    }
}

/// Reads a number and a unit: `1.27s`, `272ms`, `-40us`.
impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Time, Error> {
        let parsed = decimal(text.trim()).ok().and_then(|(unit, number)| {
            let unit = if number.digits == 0 && unit.is_empty() {
                Some(TimeUnit::SECOND)
            } else {
                TimeUnit::named(unit.trim())
            };
            Time::checked(number.rounded(unit?.exponent)?)
        });
        parsed.ok_or_else(|| {
            Error::new(format!(
                "`{text}` is not a time; write it like 1.27s, 272ms or -40us"
            ))
        })
    }
}

impl Add for Time {
    type Output = Time;
    fn add(self, other: Time) -> Time {
        Time(self.0 + other.0)
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Time) {
        self.0 = self.0.saturating_add(other.0);
    }
}

impl Sub for Time {
    type Output = Time;
    fn sub(self, other: Time) -> Time {
        Time(self.0 - other.0)
    }
}

impl Neg for Time {
    type Output = Time;
    fn neg(self) -> Time {
        Time(-self.0)
    }
}

/// A decimal fraction of a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TimeUnit {
    /// One unit is ten to this power picoseconds.
    pub exponent: i32,
}

impl TimeUnit {
    pub(crate) const SECOND: TimeUnit = TimeUnit { exponent: 12 };

    pub(crate) fn named(name: &str) -> Option<TimeUnit> {
        let name = name.to_lowercase();
        let prefix = ["seconds", "second", "secs", "sec", "s"]
            .iter()
            .find_map(|word| name.strip_suffix(word))?;
        let exponent = match prefix {
            "" => 12,
            "m" | "milli" => 9,
            "u" | "µ" | "μ" | "micro" => 6,
            "n" | "nano" => 3,
            "p" | "pico" => 0,
            "f" | "femto" => -3,
            _ => return None,
        };
        Some(TimeUnit { exponent })
    }
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<TimeUnit, Error> {
        TimeUnit::named(text).ok_or_else(|| {
            Error::new(format!(
                "`{text}` is not a unit; use s, ms, us, ns, ps or fs"
            ))
        })
    }
}

/// `digits` times ten to the power `exponent`, kept apart so that no float rounds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub digits: i128,
    pub exponent: i32,
}

impl Decimal {
    /// The nearest integer to this number times ten to the power `shift`; halves go away from zero.
    pub(crate) fn rounded(self, shift: i32) -> Option<i128> {
        let exponent = self.exponent + shift;
        let Some(power) = 10i128.checked_pow(exponent.unsigned_abs()) else {
            return (exponent < 0 || self.digits == 0).then_some(0);
        };
        if exponent >= 0 {
            self.digits.checked_mul(power)
        } else {
            Some((self.digits + self.digits.signum() * (power / 2)) / power)
        }
    }

    pub(crate) fn to_f64(self) -> f64 {
        let power = 10f64.powi(self.exponent.abs());
        if self.exponent < 0 {
            self.digits as f64 / power
        } else {
            self.digits as f64 * power
        }
    }
}

/// A signed number with a point or a comma before its fraction, and perhaps an exponent.
pub(crate) fn decimal(input: &str) -> IResult<&str, Decimal> {
    let sign = opt(one_of("+-−"));
    let mantissa = verify(
        (digit0, opt(preceded(one_of(".,"), digit0))),
        |(whole, fraction): &(&str, Option<&str>)| {
            !whole.is_empty() || fraction.is_some_and(|fraction| !fraction.is_empty())
        },
    );
    let power = preceded(
        alt((char('e'), char('E'))),
        recognize((opt(one_of("+-")), digit1)),
    )
    .map_res(str::parse::<i16>);
    let (rest, (sign, (whole, fraction), power)) = (sign, mantissa, opt(power)).parse(input)?;

    let fraction = fraction.unwrap_or("");
    let mut number = Decimal {
        digits: 0,
        exponent: i32::from(power.unwrap_or(0)) - fraction.len() as i32,
    };
    for digit in whole.bytes().chain(fraction.bytes()) {
        if number.digits < 10i128.pow(30) {
            number.digits = number.digits * 10 + i128::from(digit - b'0');
        } else {
            number.exponent += 1;
        }
    }
    if sign.is_some_and(|sign| sign != '+') {
        number.digits = -number.digits;
    }
    Ok((rest, number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_parse_without_float_error() {
        for (text, picos) in [
            ("1.27s", 1_270_000_000_000),
            ("272 ms", 272_000_000_000),
            ("-40us", -40_000_000),
            ("1.5e3µs", 1_500_000_000),
            ("86400.000000000001s", 86_400_000_000_000_001),
            ("0", 0),
        ] {
            assert_eq!(text.parse::<Time>().unwrap().as_picos(), picos, "{text}");
        }
    }

    #[test]
    fn a_time_needs_a_unit_and_a_sane_size() {
        for text in ["12", "ms", "1.2 parsecs", "1e30s", "1e99999s"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn printed_instants_read_back() {
        for time in [Time::ns(35_797_375), Time::us(-40), Time::ZERO] {
            assert_eq!(time.to_string().parse::<Time>().unwrap(), time);
        }
    }

    #[test]
    fn short_instants_read_back_as_no_earlier() {
        for (nanos, text) in [
            (272_400_000, "272.4ms"),
            (11_601_598_042, "11.601599s"),
            (20_000_000_000, "20s"),
            (1_500, "1.5us"),
            (-40_000_500, "-40ms"),
            (0, "0us"),
        ] {
            assert_eq!(format!("{:#}", Time::ns(nanos)), text);
            assert!(text.parse::<Time>().unwrap() >= Time::ns(nanos));
        }
    }

    #[test]
    fn intervals_pick_their_unit() {
        assert_eq!(Time::ps(62_500).span(), "62.5 ns");
        assert_eq!(Time::us(1520).span(), "1.52 ms");
        assert_eq!(Time::ns(-1200).span(), "-1.2 µs");
    }
}
