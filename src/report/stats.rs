//! What the display costs the firmware, and what would save most.

use std::io::{self, Write};

use itertools::Itertools;
use serde::Serialize;

use super::{Style, json_line};
use crate::Time;
use crate::analysis::Summary;
use crate::analysis::stats::Stats;
use crate::text::counted;

/// Of the part that is counted.
fn span(summary: &Summary) -> Time {
    let conditions = &summary.setup.conditions;
    (summary.end.min(conditions.window.to)
        - conditions
            .start
            .max(conditions.window.from.to_whole_nanos()))
    .max(Time::ZERO)
}

fn share(part: Time, whole: Time) -> String {
    format!(
        "{:.1} %",
        100.0 * part.as_picos() as f64 / whole.as_picos().max(1) as f64
    )
}

/// Each figure, with its name.
pub(super) fn figures(stats: &Stats, summary: &Summary) -> Vec<(&'static str, String)> {
    let (span, bus) = (span(summary), stats.bus);
    let refreshes = stats.median_refresh().zip(stats.longest_refresh).map_or(
        "none".to_owned(),
        |(median, longest)| {
            format!(
                "{}; the median takes {}, and the longest {}",
                stats.refreshes(),
                median.span(),
                longest.span()
            )
        },
    );
    vec![
        (
            "bus",
            format!(
                "{} of {}, which is {}",
                bus.span(),
                span.span(),
                share(bus, span)
            ),
        ),
        (
            "polls",
            format!("{}, in {}", stats.polls.count, stats.polls.time.span()),
        ),
        (
            "data writes",
            format!(
                "{}, of which {} change nothing",
                stats.data_writes, stats.unchanged_writes.count
            ),
        ),
        (
            "commands",
            format!(
                "{}, of which {} set an address and {} are needless",
                stats.commands, stats.address_commands, stats.needless_commands.count
            ),
        ),
        ("refreshes", refreshes),
        (
            "frames",
            match stats.frames.per_second().zip(stats.frames.slowest) {
                Some((rate, (length, began))) => format!(
                    "{}, at {} a second; the slowest lasts {}, from {began:#}",
                    stats.frames.count,
                    crate::time::four_digits(rate),
                    length.span()
                ),
                None => stats.frames.count.to_string(),
            },
        ),
    ]
}

/// The largest first. They overlap, so they do not add up.
fn savings(stats: &Stats, summary: &Summary) -> Vec<(Time, String)> {
    let clears = if stats.clears.count > 2 {
        stats.clears.time
    } else {
        Time::ZERO
    };
    let all = [
        (stats.unchanged_writes.time, format!("Keep a copy of the screen and write only what changes: {} change nothing.", counted(stats.unchanged_writes.count, "write"))),
        (stats.needless_commands.time, format!("Leave out {}: each sets an address that is already there or is never used, or repeats a setting.", counted(stats.needless_commands.count, "command"))),
        (summary.judgement.waiting.spare, "Shorten the waits, or speed up the link: this much is more than the slowest module needs.".to_owned()),
        (clears, format!("Overwrite the text in place of {}.", counted(stats.clears.count, "Clear"))),
        (stats.polls.time, "Do other work in place of polling: write one byte on each tick of a timer.".to_owned()),
    ];
    let is_worth_it = |(time, _): &(Time, String)| *time > stats.bus.scaled(0.02);
    all.into_iter()
        .filter(is_worth_it)
        .map(|(time, advice)| (time.min(stats.bus), advice))
        .sorted_by_key(|(time, _)| -*time)
        .collect()
}

pub(super) fn advice(stats: &Stats, summary: &Summary) -> Vec<String> {
    let each = savings(stats, summary).into_iter();
    each.map(|(time, advice)| {
        format!(
            "{} ({} of the bus's time). {advice}",
            time.span(),
            share(time, stats.bus)
        )
    })
    .collect()
}

pub(crate) fn render(stats: &Stats, summary: &Summary, style: Style) -> String {
    let mut out = style.bold(format_args!(
        "The display takes {} of the time.",
        share(stats.bus, span(summary))
    )) + "\n\n";
    out.extend(
        figures(stats, summary)
            .iter()
            .map(|(name, figure)| format!("{name:<12} {figure}\n")),
    );
    let advice = advice(stats, summary);
    if !advice.is_empty() {
        out += &format!("\n{}\n", style.bold("What would save most"));
        out.extend(
            advice
                .iter()
                .map(|advice| format!("-{}", &style.wrap(2, advice)[1..])),
        );
    }
    out
}

#[derive(Serialize)]
struct StatsObject<'a> {
    capture: &'a str,
    span_ns: i64,
    bus_ns: i64,
    poll_ns: i64,
    data_writes: u64,
    unchanged_writes: u64,
    commands: u64,
    needless_commands: u64,
    refresh: RefreshObject,
    frames: FramesObject,
    savings: Vec<SavingObject>,
}

#[derive(Serialize)]
struct FramesObject {
    count: u64,
    per_second: Option<f64>,
    slowest_ns: Option<i64>,
    slowest_time_ns: Option<i64>,
}

#[derive(Serialize)]
struct RefreshObject {
    count: u64,
    median_ns: Option<i64>,
    longest_ns: Option<i64>,
}

#[derive(Serialize)]
struct SavingObject {
    time_ns: i64,
    advice: String,
}

pub(crate) fn write_json(out: &mut impl Write, stats: &Stats, summary: &Summary) -> io::Result<()> {
    let saving = |(time, advice): (Time, String)| SavingObject {
        time_ns: time.as_nanos(),
        advice,
    };
    json_line(
        out,
        &StatsObject {
            capture: &summary.setup.name,
            span_ns: span(summary).as_nanos(),
            bus_ns: stats.bus.as_nanos(),
            poll_ns: stats.polls.time.as_nanos(),
            data_writes: stats.data_writes,
            unchanged_writes: stats.unchanged_writes.count,
            commands: stats.commands,
            needless_commands: stats.needless_commands.count,
            refresh: RefreshObject {
                count: stats.refreshes(),
                median_ns: stats.median_refresh().map(Time::as_nanos),
                longest_ns: stats.longest_refresh.map(Time::as_nanos),
            },
            frames: FramesObject {
                count: stats.frames.count,
                per_second: stats.frames.per_second(),
                slowest_ns: stats.frames.slowest.map(|(length, _)| length.as_nanos()),
                slowest_time_ns: stats.frames.slowest.map(|(_, began)| began.as_nanos()),
            },
            savings: savings(stats, summary).into_iter().map(saving).collect(),
        },
    )
}
