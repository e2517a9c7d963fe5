//! Writes `within` and `lasts` lines into a screens file, from measured times and a margin.

use std::str::FromStr;

use itertools::Itertools;

use super::file::{Screens, TIMED_HEADER};
use crate::{Error, Time};

/// How one screen of a file was timed in a capture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScreenTiming {
    /// Since the screen before it, or since the start.
    pub delay: Option<Time>,
    /// `None` for a screen that stays until the capture ends, since that says nothing of the firmware.
    pub duration: Option<Time>,
}

impl ScreenTiming {
    /// One that allows for both captures.
    pub(crate) fn loosest(self, other: ScreenTiming) -> ScreenTiming {
        ScreenTiming {
            delay: self.delay.max(other.delay),
            duration: self.duration.min(other.duration),
        }
    }
}

/// A share of a measured time, written like `25%`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Margin(f64);

impl FromStr for Margin {
    type Err = Error;

    fn from_str(text: &str) -> Result<Margin, Error> {
        let percent = text
            .strip_suffix('%')
            .and_then(|number| number.trim().parse::<f64>().ok());
        percent
            .filter(|percent| (0.0..=1000.0).contains(percent))
            .map(|percent| Margin(percent / 100.0))
            .ok_or_else(|| Error::new("write the margin like \"25%\", from 0% to 1000%"))
    }
}

/// To three digits. `rounding` takes it away from the measured time.
fn written(time: Time, rounding: fn(f64) -> f64) -> String {
    let step = 10i64.pow(time.as_picos().max(100).ilog10() - 2);
    Time::ps(rounding(time.as_picos() as f64 / step as f64) as i64 * step)
        .span()
        .replace(' ', "")
        .replace('µ', "u")
}

impl Screens {
    /// The file's text with a deadline for each screen. A line that is still near its new value stays, so
    /// that a jittery trace does not change the file each time.
    pub(crate) fn with_deadlines(
        &self,
        timings: &[ScreenTiming],
        Margin(margin): Margin,
    ) -> String {
        let mut lines = self.source.lines().map(str::to_owned).collect_vec();
        for (expected, timing) in self.expected.iter().zip(timings).rev() {
            let first = expected.line as usize;
            for (word, old, measured, share) in [
                ("within", expected.within, timing.delay, margin),
                ("lasts", expected.lasts, timing.duration, -margin.min(1.0)),
            ] {
                let Some(measured) = measured else { continue };
                let [near, far] = [0.5, 1.5].map(|part| measured.scaled(1.0 + share * part));
                if old.is_some_and(|old| (near.min(far)..=near.max(far)).contains(&old)) {
                    continue;
                }
                let opens_with =
                    |line: &String, wanted: &str| line.split_whitespace().next() == Some(wanted);
                let end = (first..lines.len())
                    .find(|&at| opens_with(&lines[at], "screen"))
                    .unwrap_or(lines.len());
                let line = format!(
                    "{word} {}",
                    written(
                        measured.scaled(1.0 + share),
                        if word == "within" {
                            f64::ceil
                        } else {
                            f64::floor
                        }
                    )
                );
                match (first..end).find(|&at| opens_with(&lines[at], word)) {
                    Some(at) => lines[at] = line,
                    None => {
                        let last =
                            (first..end).rfind(|&at| !super::update::is_a_remark(&lines[at]));
                        lines.insert(last.map_or(end, |last| last + 1), line);
                    }
                }
            }
        }
        if let Some(header) = lines
            .iter_mut()
            .find(|line| !super::update::is_a_remark(line))
        {
            *header = TIMED_HEADER.to_owned();
        }
        lines.iter().map(|line| format!("{line}\n")).join("")
    }
}
