//! How a CSV file tells the time.

use super::cell;
use super::columns::FirstRows;
use super::layout::{Heading, Preamble};
use crate::capture::{FormatHints, Timebase, time_out_of_range};
use crate::error::Result;
use crate::sampling::SampleClock;
use crate::text::excerpt;
use crate::time::TimeUnit;
use crate::{Error, Time};

const TIME_WORDS: [&str; 8] = [
    "time", "zeit", "temps", "tiempo", "tempo", "elapsed", "时间", "時間",
];
const SAMPLE_WORDS: [&str; 6] = [
    "sample",
    "samples",
    "sample number",
    "sample index",
    "index",
    "n",
];

#[derive(Clone, Copy, Debug)]
pub(super) enum RowClock {
    /// Row n is sample n.
    Rows(SampleClock),
    /// The cell is `step` times the sample number plus `first`.
    Samples {
        clock: SampleClock,
        step: u64,
        first: u64,
        in_groups: bool,
    },
    /// The cell, less `origin` picoseconds, is the time.
    Number {
        unit: TimeUnit,
        origin: i128,
    },
    WallClock {
        origin: i128,
    },
}

pub(super) struct TimeColumn {
    pub column: Option<usize>,
    pub axis: RowClock,
    pub timebase: Timebase,
    pub notice: Option<&'static str>,
}

impl RowClock {
    pub(super) fn time(self, cell: &[u8], row: u64) -> Result<Time> {
        let unreadable = || Error::new(format!("{} is not a time", excerpt(cell)));
        let time = match self {
            RowClock::Rows(clock) => clock.time_of(row),
            RowClock::Samples {
                clock,
                step,
                first,
                in_groups,
            } => clock.time_of(
                cell::count(cell, in_groups)
                    .ok_or_else(unreadable)?
                    .saturating_sub(first)
                    / step,
            ),
            RowClock::Number { unit, origin } => {
                let (number, own_unit) = cell::time(cell).ok_or_else(unreadable)?;
                number
                    .rounded(own_unit.unwrap_or(unit).exponent)
                    .and_then(|picos| Time::checked(picos.checked_sub(origin)?))
            }
            RowClock::WallClock { origin } => Time::checked(
                cell::wall_clock(cell)
                    .ok_or_else(unreadable)?
                    .saturating_sub(origin),
            ),
        };
        time.ok_or_else(time_out_of_range)
    }
}

fn counts_samples(heading: &Heading) -> bool {
    SAMPLE_WORDS.contains(
        &heading
            .name
            .to_lowercase()
            .replace(['_', '-'], " ")
            .as_str(),
    )
}

fn unit_of(heading: &Heading) -> Option<TimeUnit> {
    TimeUnit::named(&heading.unit)
        .or_else(|| TimeUnit::named(&heading.name).filter(|_| heading.name.len() > 2))
}

/// The column named as time; else one that counts samples; else one whose values only grow.
fn time_column(headings: &[Heading], sample: &FirstRows) -> Option<usize> {
    let named = |heading: &Heading| {
        let name = heading.name.to_lowercase();
        name == "t"
            || unit_of(heading).is_some()
            || TIME_WORDS
                .iter()
                .any(|word| name.starts_with(word) && !name.starts_with("timer"))
    };
    let grows = |&column: &usize| {
        let values: Option<Vec<f64>> = sample
            .column(column)
            .take(64)
            .map(|cell| {
                cell::wall_clock(cell)
                    .map(|picos| picos as f64)
                    .or(cell::time(cell).map(|(number, unit)| {
                        number.to_f64() * 10f64.powi(unit.map_or(0, |unit| unit.exponent))
                    }))
            })
            .collect();
        values.is_some_and(|values| {
            values.len() > 2
                && values.is_sorted()
                && values[0] < values[values.len() / 2]
                && values[values.len() / 2] < values[values.len() - 1]
        })
    };
    let by_heading = headings
        .iter()
        .position(named)
        .or_else(|| headings.iter().position(counts_samples));
    by_heading.or_else(|| (0..sample.width()).find(grows))
}

pub(super) fn find(
    headings: &[Heading],
    preamble: &Preamble,
    sample: &FirstRows,
    hints: FormatHints,
) -> Result<TimeColumn> {
    let rate = hints.rate.or(preamble.rate);
    let clock = |what: &str| {
        rate.map(|rate| rate.clock().starting_at(preamble.start))
            .ok_or_else(|| {
                Error::new(format!(
                    "{what} and no sample rate; give it with --sample-rate"
                ))
            })
    };
    let timebase = preamble.rate.map_or(Timebase::Unstated, Timebase::Stated);
    let Some(column) = time_column(headings, sample) else {
        if rate.is_none() && !sample.has_signals() {
            return Err(Error::new(
                "this looks like a list of decoded bytes. It has no times and no signal levels, and lcdscope needs both: capture the lines with a logic analyzer, and export its raw channels",
            ));
        }
        return Ok(TimeColumn {
            column: None,
            axis: RowClock::Rows(clock("there is no time column")?),
            timebase,
            notice: None,
        });
    };
    let timing = |axis| TimeColumn {
        column: Some(column),
        axis,
        timebase,
        notice: None,
    };
    if let Some(origin) = sample.column(column).find_map(cell::wall_clock) {
        return Ok(TimeColumn {
            notice: Some("Times are counted from the first row's wall-clock time."),
            ..timing(RowClock::WallClock { origin })
        });
    }

    let heading = headings.get(column).cloned().unwrap_or_default();
    let numbers: Vec<_> = sample.column(column).filter_map(cell::time).collect();
    // Only a column that must hold whole numbers shows what the comma in `962,639` is.
    let must_be_whole = preamble.by_sigrok || counts_samples(&heading);
    let in_groups = must_be_whole
        && sample
            .column(column)
            .any(|cell| cell::grouped(cell).is_some_and(|value| value % 1000 != 0))
        && sample
            .column(column)
            .all(|cell| cell.len() <= 3 || cell::grouped(cell).is_some())
        && sample
            .column(column)
            .all(|cell| !cell.starts_with(b"0.") && !cell.starts_with(b"0,"));
    let readable = sample
        .column(column)
        .filter(|cell| cell::time(cell).is_some() || cell::grouped(cell).is_some());
    let integers: Option<Vec<u64>> = readable.map(|cell| cell::count(cell, in_groups)).collect();
    if integers
        .as_ref()
        .is_some_and(|values| values.len() > 2 && values.iter().all(|&value| value == 0))
    {
        return Ok(timing(RowClock::Rows(clock(
            "every time is zero, and there is no other time column",
        )?)));
    }
    if counts_samples(&heading) && integers.is_some() && hints.time_unit.is_none() {
        return Ok(timing(RowClock::Samples {
            clock: clock("the times count samples")?,
            step: 1,
            first: 0,
            in_groups,
        }));
    }

    // sigrok's unit follows the rate, and it names a unit only by a whole word.
    let sigrok_rate = preamble.rate.or(hints.rate).filter(|_| {
        integers.is_some() && (preamble.by_sigrok || heading.name.ends_with("seconds"))
    });
    let sigrok_unit = sigrok_rate.map(|rate| TimeUnit {
        exponent: 9 - 3 * [1e3, 1e6, 1e9]
            .iter()
            .filter(|&&step| rate.hertz() > step)
            .count() as i32,
    });
    let fractional = numbers
        .iter()
        .any(|(number, unit)| number.to_f64().fract() != 0.0 || unit.is_some())
        || numbers.len() < 2;
    let unit = hints
        .time_unit
        .or(unit_of(&heading))
        .or(sigrok_unit)
        .or(fractional.then_some(TimeUnit::SECOND));
    let unit = unit.ok_or_else(|| Error::new("the time column holds whole numbers and names no unit; give it with --time-unit, such as --time-unit us"))?;
    if let (Some(rate), Some(values)) = (sigrok_rate, &integers) {
        let period = 1e12 / rate.hertz() / 10f64.powi(unit.exponent);
        let step = (period as u64).max(1);
        // libsigrok 0.5 starts at one period and adds a truncated period a row.
        if values.first().is_some_and(|&first| first > 0)
            && values.iter().all(|value| value % step == 0)
            && period >= 1.0
        {
            let clock = hints.rate.unwrap_or(rate).clock();
            return Ok(timing(RowClock::Samples {
                clock,
                step,
                first: step,
                in_groups,
            }));
        }
        let consecutive = values
            .windows(2)
            .take(63)
            .all(|pair| (pair[1].abs_diff(pair[0]) as f64) < period * 1.5);
        if consecutive && values.len() > 16 && sample.hardly_repeats {
            let notice = "sigrok's `dedup` option dropped the time between rows, so no timing is checked and the times shown are not real. Export again without `dedup`, or as VCD.";
            return Ok(TimeColumn {
                timebase: Timebase::Lost,
                notice: Some(notice),
                ..timing(RowClock::Number { unit, origin: 0 })
            });
        }
    }
    let first = numbers
        .first()
        .and_then(|(number, own_unit)| number.rounded(own_unit.unwrap_or(unit).exponent))
        .unwrap_or(0);
    if Time::checked(first.saturating_mul(2)).is_none() {
        return Ok(TimeColumn {
            notice: Some("Times are counted from the first row, whose own time is far from zero."),
            ..timing(RowClock::Number {
                unit,
                origin: first,
            })
        });
    }
    Ok(timing(RowClock::Number { unit, origin: 0 }))
}
