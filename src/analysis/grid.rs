//! Finds the coarsest grid that a file's timestamps lie on.

use crate::Time;
use crate::sampling::{Basis, Rate, Sampling};

/// Enough distinct intervals to settle any grid; more only cost time.
const MOST_INTERVALS: usize = 400;
const MOST_SAMPLES_IN_SHORTEST_INTERVAL: i64 = 100_000;
/// The odds that a grid fits by accident must be below this.
const ACCIDENT: f64 = 1e-3;

/// `times` are in order. The first is left out of the grid: tools put the start of a capture anywhere.
pub(crate) fn infer(times: &[Time]) -> Sampling {
    let times = if times.len() > 3 { &times[1..] } else { times };
    let mut intervals: Vec<i64> = times
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).as_picos())
        .filter(|&gap| gap > 0)
        .collect();
    intervals.sort_unstable();
    intervals.dedup();
    let common = intervals
        .iter()
        .copied()
        .fold(0, greatest_common_divisor)
        .max(1);
    let rounding = (0..=12)
        .map(|power| 10i64.pow(power))
        .take_while(|step| common % step == 0)
        .last()
        .unwrap_or(1);
    let stride = intervals.len().div_ceil(MOST_INTERVALS).max(1);
    let intervals: Vec<i64> = intervals
        .iter()
        .take(32)
        .chain(intervals.iter().skip(32).step_by(stride))
        .copied()
        .collect();

    // Times written from floats are off by a few picoseconds even where they show more digits.
    let error = if rounding == 1 {
        3.0
    } else {
        rounding as f64 * 1.001
    };
    let finest = (common as f64 * 1.5).max(error * 2.2).max(50.0);
    let period = match (
        usual_grid(times, error, finest),
        any_grid(&intervals, error, finest),
    ) {
        (Some(usual), Some(any)) if any > usual * 1.01 => any,
        (usual, any) => usual.or(any).unwrap_or(common as f64),
    };
    Sampling {
        rate: Rate::from_period(period.min(1e12)),
        rounding: Time::ps(rounding),
        basis: Basis::Inferred,
    }
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

/// The slowest rate in half megahertz at which all times lie within `error` of one grid. An exact
/// rate can be tested on the times themselves, which takes less evidence than intervals do.
fn usual_grid(times: &[Time], error: f64, finest: f64) -> Option<f64> {
    /// Every such grid repeats after this many picoseconds.
    const CYCLE: i64 = 2_000_000;
    let mut offsets: Vec<i64> = times
        .iter()
        .map(|&time| (time - times[0]).as_picos() % CYCLE)
        .collect();
    offsets.sort_unstable();
    offsets.dedup();
    (1..=2000)
        .map(|samples| CYCLE as f64 / f64::from(samples))
        .take_while(|&period| period > finest)
        .find(|&period| {
            let (mut early, mut late) = (0f64, 0f64);
            let fits = offsets.iter().all(|&offset| {
                let residue = offset as f64 - (offset as f64 / period).round() * period;
                (early, late) = (early.min(residue), late.max(residue));
                late - early <= error
            });
            // Half a cycle on, a whole number of megahertz fits again, so only half the offsets count.
            fits && (2.0 * error / period).powi(offsets.len().min(1000) as i32 / 2 - 1)
                < ACCIDENT / 1000.0
        })
}

/// The coarsest grid that fits once rounding is allowed for. The shortest interval is a whole
/// number of periods, so each count of periods is tried in turn.
fn any_grid(intervals: &[i64], error: f64, finest: f64) -> Option<f64> {
    let shortest = *intervals.first()?;
    (1..=MOST_SAMPLES_IN_SHORTEST_INTERVAL)
        .take_while(|&count| shortest as f64 / count as f64 > finest)
        .find_map(|count| {
            let (low, high, probability) = fit(intervals, count, error)?;
            (probability * (count as f64) < ACCIDENT).then(|| roundest_period(low, high))
        })
}

/// The range of periods that fits every interval, and the odds of such a fit by accident.
fn fit(intervals: &[i64], count: i64, error: f64) -> Option<(f64, f64, f64)> {
    let shortest = intervals[0] as f64;
    let (mut low, mut high) = (
        (shortest - error) / count as f64,
        (shortest + error) / count as f64,
    );
    let (mut probability, mut last_count) = (1.0, count as f64);
    for &interval in &intervals[1..] {
        let (least, most) = (interval as f64 - error, interval as f64 + error);
        let (fewest, greatest) = ((least / high).ceil(), (most / low).floor());
        if fewest > greatest {
            return None;
        }
        if fewest == greatest {
            if fewest != last_count {
                probability *= (most / low - least / high).min(1.0);
            }
            (low, high, last_count) = (low.max(least / fewest), high.min(most / fewest), fewest);
        }
    }
    Some((low, high, probability))
}

/// Analyzers run at round rates, so take the one in range with the fewest digits.
fn roundest_period(low: f64, high: f64) -> f64 {
    let (slowest, fastest) = (1e12 / high, 1e12 / low);
    let round = (0..=11)
        .rev()
        .map(|power| 10f64.powi(power))
        .map(|step| (slowest / step).ceil() * step)
        .find(|&hertz| hertz <= fastest);
    round.map_or((low + high) / 2.0, |hertz| 1e12 / hertz)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(hertz: f64, step_picos: f64) -> Vec<Time> {
        let gaps =
            (1..200u64).map(|n| 7 + n * n * 31 % 977 + if n % 50 == 0 { 100_000 } else { 0 });
        let samples = gaps.scan(0, |sample, gap| {
            *sample += gap;
            Some(*sample)
        });
        samples
            .map(|sample| {
                Time::ps(((sample as f64 * 1e12 / hertz / step_picos).round() * step_picos) as i64)
            })
            .collect()
    }

    #[test]
    fn rates_are_recovered_from_rounded_times() {
        for hertz in [200e3, 1e6, 3e6, 12e6, 16e6, 24e6, 48e6, 125e6, 400e6, 500e6] {
            for step in [1.0, 100.0, 1000.0] {
                let found = infer(&written(hertz, step)).rate.unwrap().hertz();
                assert!(
                    (found / hertz - 1.0).abs() < 1e-6,
                    "{hertz} Hz in steps of {step} ps gave {found}"
                );
            }
        }
    }

    #[test]
    fn times_on_no_grid_keep_their_own_step() {
        assert_eq!(infer(&written(1e9, 1000.0)).period(), Time::ns(1));
    }
}
