//! Finds the table in a CSV file: its delimiter, its headings, and what the lines above it say.

use super::cell::{self, Splitter};
use crate::Time;
use crate::error::Result;
use crate::sampling::Rate;
use crate::text::decode;
use crate::time::{TimeUnit, decimal};

const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// Rows tried with each delimiter.
const TRIAL_ROWS: usize = 12;
const DSVIEW_UNIT: &str = "(Unit: ";
/// Opens the row under the names in a Rigol export. That row ends with the first time and the step.
const RIGOL_UNITS: &str = "Sequence";

pub(super) struct TextLine<'a> {
    pub offset: usize,
    pub text: &'a [u8],
}

#[derive(Default)]
pub(super) struct Preamble {
    pub rate: Option<Rate>,
    /// The time of sample 0.
    pub start: Time,
    pub channel_names: Vec<String>,
    pub by_sigrok: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    pub name: String,
    pub unit: String,
}

pub(super) struct CsvLayout {
    pub splitter: Splitter,
    /// Empty where the table has no heading row.
    pub headings: Vec<Heading>,
    pub preamble: Preamble,
    /// Index of the first line of data.
    pub first_row: usize,
}

/// A line that holds no row: a comment, a code fence, or sigrok's stray notes.
pub(super) fn is_remark(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    [&b";"[..], b"#", b"//", b"```", b"META ", b"FRAME-"]
        .iter()
        .any(|start| line.starts_with(start))
}

fn values_in(splitter: &mut Splitter, line: &TextLine) -> usize {
    // Split at its spaces, `0, 1` would seem to hold a number with a decimal comma.
    let is_value = |cell: &&[u8]| cell::is_value(cell) && !cell.ends_with(b",");
    let is_units = line.text.starts_with(RIGOL_UNITS.as_bytes());
    splitter.split(line.text).map_or(0, |()| {
        splitter.cells().filter(is_value).count() * usize::from(!is_units)
    })
}

/// `None` where the lines hold no table, or not yet.
pub(super) fn find(lines: &[TextLine]) -> Result<Option<CsvLayout>> {
    let filled = || {
        lines
            .iter()
            .rev()
            .filter(|line| line.text.iter().any(u8::is_ascii_digit))
            .take(TRIAL_ROWS)
    };
    let trials = DELIMITERS
        .into_iter()
        .rev()
        .filter(|delimiter| filled().any(|line| line.text.contains(delimiter)))
        .map(|delimiter| {
            let mut splitter = Splitter::new(delimiter);
            let mut counts: Vec<usize> = filled()
                .map(|line| values_in(&mut splitter, line))
                .filter(|&count| count >= 2)
                .collect();
            counts.sort_unstable();
            (
                counts.iter().sum::<usize>(),
                counts.get(counts.len() / 2).copied(),
                splitter,
            )
        });
    let Some((_, Some(usual), mut splitter)) = trials.max_by_key(|(total, ..)| *total) else {
        let mut splitter = Splitter::new(b',');
        lines.iter().zip(1..).try_for_each(|(line, number)| {
            splitter
                .split(line.text)
                .map_err(|error| error.at_line(number))
        })?;
        return Ok(None);
    };

    // A row has about the usual number of values. One with a damaged cell still counts, so that
    // it is reported rather than taken for the headings.
    let mut is_row = |line: &TextLine| {
        let values = values_in(&mut splitter, line);
        let levels = splitter
            .cells()
            .filter(|cell| cell::level(cell).is_some())
            .count();
        let probe_numbers = levels <= 2
            && splitter
                .cells()
                .filter(|cell| matches!(cell, [b'2'..=b'9']))
                .count()
                >= 3;
        let commented =
            is_remark(line.text) && splitter.delimiter != line.text.trim_ascii_start()[0];
        !commented && !probe_numbers && (values >= usual || values + 2 >= usual && levels >= 3)
    };
    let Some(first_row) = lines.iter().position(&mut is_row) else {
        return Ok(None);
    };
    splitter
        .split(lines[first_row].text)
        .map_err(|error| error.at_line(first_row as u64 + 1))?;
    let width = splitter.cells().filter(|cell| !cell.is_empty()).count();
    let headings = headings(&lines[..first_row], width, &mut splitter);
    Ok(Some(CsvLayout {
        splitter,
        headings,
        preamble: preamble(&lines[..first_row]),
        first_row,
    }))
}

fn is_unit(text: &str) -> bool {
    let text = text.trim_matches(['(', ')', '[', ']']);
    TimeUnit::named(text).is_some()
        || cell::volt_scale(text).is_some()
        || [
            "", "-", "–", "logic", "bit", "bool", "level", "hex", "unit", "units", "n/a",
        ]
        .contains(&text.to_lowercase().as_str())
}

/// The nearest row above the data that is about as wide, with a row of units under it worked in.
fn headings(above: &[TextLine], width: usize, splitter: &mut Splitter) -> Vec<Heading> {
    let delimiter = splitter.delimiter;
    let mut rows = above.iter().rev().filter_map(|line| {
        splitter.split(line.text).ok()?;
        let cells: Vec<String> = splitter
            .cells()
            .map(|cell| decode(cell).trim().to_owned())
            .collect();
        let first = cells.iter().find(|cell| !cell.is_empty())?;
        let is_note = first.contains(": ") && !first.contains(DSVIEW_UNIT)
            || is_remark(line.text) && line.text.trim_ascii_start()[0] != delimiter;
        let is_note = is_note || line.text.starts_with(b"; ") || line.text.starts_with(b"sep=");
        (!is_note && cells.len() >= width).then_some(cells)
    });
    let Some(lower) = rows.next() else {
        return Vec::new();
    };
    let named = |row: &[String]| row.iter().filter(|cell| !cell.is_empty()).count();
    let upper = rows.next().filter(|upper| named(upper) * 2 > width);
    let heading = |name: &String, unit: &str| {
        let (name, own_unit) = split_unit(name);
        Heading {
            name: name.to_owned(),
            unit: own_unit
                .unwrap_or(unit.trim_matches(['(', ')', '[', ']']))
                .to_owned(),
        }
    };
    let all_units =
        lower.iter().all(|cell| is_unit(cell)) && !lower.iter().any(|cell| cell == "logic");
    match upper {
        Some(upper) if lower[0] == RIGOL_UNITS => {
            let channels = upper
                .iter()
                .zip(&lower)
                .skip(1)
                .take_while(|(name, _)| *name != "Start");
            std::iter::once(heading(&"Sample".into(), ""))
                .chain(channels.map(|(name, unit)| heading(name, unit)))
                .collect()
        }
        // Siglent's.
        Some(upper) if upper[0] == "Source" && TimeUnit::named(&lower[0]).is_some() => upper
            .iter()
            .zip(&lower)
            .map(|(name, unit)| heading(name, if unit == "Value" { "V" } else { unit }))
            .collect(),
        Some(upper) if all_units || named(&lower) * 2 <= width => upper
            .iter()
            .zip(&lower)
            .map(|(name, unit)| heading(name, unit))
            .collect(),
        _ if named(&lower) * 2 <= width => Vec::new(),
        _ => lower.iter().map(|name| heading(name, "")).collect(),
    }
}

/// Takes a unit of time or volts off the end of a heading: `Time [s]`, `time_us`, `E (V)`.
fn split_unit(heading: &str) -> (&str, Option<&str>) {
    // DSView's oscilloscope only numbers its columns.
    if let Some((_, unit)) = heading.split_once(DSVIEW_UNIT) {
        return ("", Some(unit.trim_end_matches(')')));
    }
    let bracketed = heading
        .strip_suffix([')', ']'])
        .and_then(|rest| rest.rsplit_once(['(', '[']));
    let after_time = || {
        heading.rsplit_once(['_', ' ', '/']).filter(|(name, _)| {
            name.to_lowercase().starts_with("time") || name.eq_ignore_ascii_case("t")
        })
    };
    match bracketed
        .or_else(after_time)
        .map(|(name, unit)| (name.trim_end_matches([' ', '_']), unit.trim()))
    {
        Some((name, unit))
            if TimeUnit::named(unit).is_some() || cell::volt_scale(unit).is_some() =>
        {
            (name, Some(unit))
        }
        _ => (heading, None),
    }
}

fn preamble(lines: &[TextLine]) -> Preamble {
    let mut found = Preamble::default();
    for line in lines {
        let text = decode(line.text).replace('"', "");
        let lower = text.to_ascii_lowercase();
        let value_after = |keys: &[&str]| {
            let at = keys
                .iter()
                .find_map(|key| Some(lower.find(key)? + key.len()))?;
            Some(
                text[at..]
                    .replace([';', '\t'], " ")
                    .trim_start_matches([':', '=', ',', ' '])
                    .to_owned(),
            )
        };
        found.by_sigrok |= lower.contains("libsigrok") || lower.contains("samplerate:");
        let rate = value_after(&["samplerate", "sample rate", "sampling rate"])
            .and_then(|value| Rate::leading(&value));
        let interval = value_after(&["sample interval", "sample period"]).and_then(|value| {
            let (unit, number) = decimal(&value).ok()?;
            let unit = TimeUnit::named(unit.trim_matches([',', ' '])).unwrap_or(TimeUnit::SECOND);
            Rate::from_period(number.rounded(unit.exponent + 3)? as f64 / 1e3)
        });
        found.rate = found.rate.or(rate).or(interval);
        let picos = |cell: &str| decimal(cell.trim()).ok()?.1.rounded(12);
        if let (true, [.., start, step]) = (
            text.starts_with(RIGOL_UNITS),
            &text.split(',').filter_map(picos).collect::<Vec<_>>()[..],
        ) {
            (found.start, found.rate) = (
                Time::checked(*start).unwrap_or_default(),
                Rate::from_period(*step as f64),
            );
        }
        if let Some((_, names)) = lower
            .find("channels (")
            .and_then(|at| text[at..].split_once("):"))
        {
            let names = names
                .split([',', ';', '\t'])
                .map(str::trim)
                .filter(|name| !name.is_empty());
            found.channel_names = names.map(str::to_owned).collect();
        }
    }
    found
}
