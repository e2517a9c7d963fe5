//! The ticks of a time axis, for the browser and the HTML report.

use crate::Time;

/// Round times from `from` to `to`, with labels that can be pasted into `--at`. The axis is `columns`
/// characters wide, and the labels do not touch.
pub(crate) fn ticks(from: Time, to: Time, columns: usize) -> Vec<(Time, String)> {
    let span = (to - from).as_picos().max(1);
    let label = |time: Time, step: i64| {
        let (unit, power) = if step >= Time::ms(100).as_picos() {
            ("s", 12)
        } else {
            ("ms", 9)
        };
        let (decimals, size) = (
            power.max(step.ilog10()) - step.ilog10(),
            time.as_picos().unsigned_abs(),
        );
        let fraction = size % 10u64.pow(power) / 10u64.pow(power - decimals);
        let fraction = if decimals > 0 {
            format!(".{fraction:00$}", decimals as usize)
        } else {
            String::new()
        };
        format!(
            "{}{}{fraction}{unit}",
            if time < Time::ZERO { "-" } else { "" },
            size / 10u64.pow(power)
        )
    };
    let mut steps = (3..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i64.pow(power)));
    let fits = |&step: &i64| {
        let widest = label(from, step).len().max(label(to, step).len());
        i128::from(step) * columns as i128 >= i128::from(span) * (widest as i128 + 3)
    };
    let Some(step) = steps.find(fits) else {
        return Vec::new();
    };
    let counts = (from.as_picos() + step - 1).div_euclid(step)..=to.as_picos().div_euclid(step);
    counts
        .map(|count| Time::ps(count * step))
        .map(|time| (time, label(time, step)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_read_back() {
        let labels = |from: i64, to: i64| {
            let ticks = ticks(Time::ns(from), Time::ns(to), 60);
            assert!(ticks.iter().all(|(time, label)| label.parse() == Ok(*time)));
            ticks
                .into_iter()
                .map(|(_, label)| label)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            labels(29_528_900, 29_529_650),
            ["29.5290ms", "29.5292ms", "29.5294ms", "29.5296ms"]
        );
        assert_eq!(
            labels(-1_200_000_000, 2_100_000_000),
            ["-1.0s", "-0.5s", "0.0s", "0.5s", "1.0s", "1.5s", "2.0s"]
        );
    }
}
