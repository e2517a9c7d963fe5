//! The lines around the current strobe, with a time axis, the markers, and each measured interval beside its limit.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};

use super::{framing, traces};
use crate::Rule;
use crate::analysis::Summary;
use crate::line::{BusChange, DATA_LINES, Levels, Line, LineSet, SERIAL_LINES};
use crate::link::Source;
use crate::sampling::Verdict;
use crate::tui::app::App;
use crate::tui::hits::Viewports;
use crate::tui::moment::Measured;
use crate::tui::theme::Theme;
use crate::tui::waveform_view::{Axis, DrawnWaveform, Signal};

const LABEL_WIDTH: u16 = 6;

/// The signals to draw, from the top, with their labels.
fn signals(app: &App, summary: &Summary, shows_reset: bool) -> Vec<(Signal, String)> {
    let (conditions, wiring) = (
        &summary.setup.conditions,
        &summary.setup.discovery.link.wiring,
    );
    // Whole bytes travel on none of the parallel lines.
    let probed = if conditions.whole_bytes {
        wiring.probed()
    } else {
        conditions.probed | wiring.probed() & SERIAL_LINES
    };
    // A line is drawn as the replay takes it, which for some is the inverse of its channel.
    let label = |line: Line| match wiring.source(line) {
        Some(Source::Probe { inverted: true, .. }) => format!("!{line}"),
        _ => line.to_string(),
    };
    let lines = Line::each_in(probed & !(DATA_LINES | Line::Backlight.mask() | Line::Vdd.mask()))
        .filter(|&line| line != Line::Rst || shows_reset);
    let bus = (probed.intersects(DATA_LINES)).then(|| (Signal::DataBus, "DB".to_owned()));
    let spares = app
        .spares()
        .into_iter()
        .map(|(name, slot)| (Signal::Spare(slot), name));
    lines
        .map(|line| (Signal::Line(line), label(line)))
        .chain(bus)
        .chain(spares)
        .collect()
}

/// Returns whether the trace starts high, so that its label can stand beside it.
fn trace(
    buffer: &mut Buffer,
    rows: Rect,
    signal: Signal,
    slices: &[traces::Slice],
    axis: Axis,
    app: &App,
    theme: Theme,
) -> bool {
    let Some(summary) = app.summary() else {
        return false;
    };
    match signal {
        Signal::Line(line) => {
            traces::line(
                buffer,
                rows,
                slices,
                line,
                theme.tint(if Line::ENABLES.contains(&line) {
                    Color::Green
                } else {
                    Color::Cyan
                }),
            );
            return traces::starts_high(slices, line);
        }
        Signal::DataBus => traces::bus(
            buffer,
            rows,
            slices,
            summary.setup.conditions.probed & DATA_LINES,
            theme.tint(Color::Yellow),
        ),
        Signal::Spare(slot) => {
            // It is drawn as E would be.
            let as_enable = |(time, high): (_, u64)| BusChange {
                time,
                levels: Levels {
                    high: Line::E.mask_if(high & slot.bit() != 0),
                    unknown: LineSet::NONE,
                },
                edge: None,
            };
            let changes: Vec<BusChange> = app
                .pages
                .timeline
                .spare_levels(axis.start, axis.end())
                .map(as_enable)
                .collect();
            traces::line(
                buffer,
                rows,
                &traces::slices(&changes, summary.end, axis),
                Line::E,
                theme.tint(Color::Magenta),
            );
        }
    }
    false
}

fn markers(buffer: &mut Buffer, traces: Rect, axis: Axis, app: &App, theme: Theme) {
    for (index, (time, letter)) in app.waveform.markers.into_iter().zip(["A", "B"]).enumerate() {
        let Some(x) = time
            .and_then(|time| axis.column_in_view(time))
            .map(|column| traces.x + column)
        else {
            continue;
        };
        let is_held = app
            .waveform
            .held
            .is_some_and(|(marker, _)| marker as usize == index);
        buffer.set_style(
            Rect {
                x,
                width: 1,
                ..traces
            },
            theme.selected(),
        );
        buffer.set_string(
            x,
            traces.y,
            letter,
            if is_held {
                theme.accent().reversed()
            } else {
                theme.selected().bold()
            },
        );
    }
}

pub(super) fn draw(
    buffer: &mut Buffer,
    area: Rect,
    app: &App,
    shown: &mut Viewports,
    theme: Theme,
) -> String {
    let (Some(moment), Some(summary), true) = (
        &app.moment,
        app.summary(),
        area.width > LABEL_WIDTH && area.height > 1,
    ) else {
        return String::new();
    };
    let mut intervals: Vec<Measured> = moment
        .strobes
        .get(app.strobe)
        .map_or(Vec::new(), |(_, intervals)| intervals.clone());
    intervals.sort_by_key(|interval| std::cmp::Reverse(interval.verdict));
    let (left, columns) = (area.x + LABEL_WIDTH, area.width - LABEL_WIDTH);
    let axis = framing::axis(app, moment, &summary, columns);
    let waveform = app.pages.waveform(axis.start, axis.end());
    let known_until = waveform
        .changes
        .last()
        .filter(|_| !waveform.reaches_the_end)
        .map_or(summary.end, |change| change.time);
    let slices = traces::slices(&waveform.changes, known_until, axis);

    let signals = signals(app, &summary, moment.strobes.is_empty() || area.height > 14);
    let is_serial = summary
        .setup
        .discovery
        .link
        .wiring
        .probed()
        .intersects(SERIAL_LINES);
    let rows_of = |signal: Signal, height: u16| if signal == Signal::DataBus { 1 } else { height };
    let needed = |height: u16| {
        signals
            .iter()
            .map(|&(signal, _)| rows_of(signal, height))
            .sum::<u16>()
            + u16::from(is_serial)
            + 1
            + intervals.len().min(3) as u16
    };
    // A third row is a gap between traces.
    let height = [3, 2]
        .into_iter()
        .find(|&height| needed(height) + 2 * (height - 2) <= area.height)
        .unwrap_or(1);
    let row_at = |y: u16, height: u16| Rect {
        x: left,
        y,
        width: columns,
        height,
    };
    let (mut y, mut drawn) = (
        area.y,
        DrawnWaveform {
            axis,
            left,
            signals: Vec::new(),
        },
    );
    for (signal, label) in signals {
        let own = rows_of(signal, height);
        if y + own + u16::from(is_serial) >= area.bottom() {
            break;
        }
        let rows = row_at(y, own.min(2));
        let label_row = if trace(buffer, rows, signal, &slices, axis, app, theme) {
            rows.y
        } else {
            rows.bottom() - 1
        };
        let style = match signal {
            _ if app.waveform.held.is_some_and(|(_, held)| held == signal) => {
                theme.accent().reversed()
            }
            Signal::Spare(_) => theme.dim(),
            _ => Style::new().bold(),
        };
        buffer.set_stringn(
            area.x,
            label_row,
            format!("{label:>5}"),
            usize::from(LABEL_WIDTH) - 1,
            style,
        );
        for interval in intervals.iter().filter(|interval| {
            interval.verdict == Verdict::Violated
                && concerns(interval.rule, signal)
                && is_in_view(interval, axis)
        }) {
            let (first, last) = columns_of(interval, axis);
            buffer.set_style(
                Rect {
                    x: left + first,
                    width: last - first + 1,
                    ..rows
                },
                theme.severity(app.severity(interval.rule)).bold(),
            );
        }
        drawn.signals.push((signal, rows));
        y += own;
    }
    if is_serial {
        buffer.set_string(area.x, y, "bytes", Style::new().bold());
        traces::annotations(
            buffer,
            row_at(y, 1),
            &waveform.annotations,
            axis,
            theme.tint(Color::Yellow),
        );
        y += 1;
    }
    traces::time_axis(buffer, row_at(y, 1), axis, theme.dim());
    markers(buffer, row_at(area.y, y + 1 - area.y), axis, app, theme);
    for (interval, y) in intervals
        .iter()
        .filter(|interval| is_in_view(interval, axis))
        .zip(y + 1..area.bottom())
    {
        ruler(buffer, row_at(y, 1), interval, axis, app, theme);
    }
    shown.waveform = Some(drawn);
    let nibble = (moment.strobes.len() == 2 && app.waveform.centre.is_none())
        .then(|| ["high nibble", "low nibble"][app.strobe.min(1)].to_owned());
    let clauses = [
        app.waveform
            .measurement(summary.setup.conditions.sampling.period()),
        nibble,
        Some(format!("{} across", axis.span().span())),
    ];
    clauses.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn is_in_view(interval: &Measured, axis: Axis) -> bool {
    interval.from.min(interval.to) < axis.end() && axis.start <= interval.from.max(interval.to)
}

/// Whether a violation is marked on a signal's trace.
fn concerns(rule: Rule, signal: Signal) -> bool {
    let line = match signal {
        Signal::Line(line) => Some(line),
        Signal::DataBus => None,
        Signal::Spare(_) => return false,
    };
    match rule {
        Rule::DataSetup | Rule::DataHold | Rule::ReadDelay | Rule::ReadHold => {
            line.is_none_or(|line| Line::ENABLES.contains(&line))
        }
        Rule::AddrSetup | Rule::AddrHold => line.is_some(),
        _ => line.is_some_and(|line| Line::ENABLES.contains(&line)),
    }
}

fn columns_of(interval: &Measured, axis: Axis) -> (u16, u16) {
    let in_view = |time| axis.column(time).clamp(0, i64::from(axis.columns) - 1) as u16;
    (
        in_view(interval.from.min(interval.to)),
        in_view(interval.from.max(interval.to)),
    )
}

/// A bar under the interval, with its figures in whichever space is widest.
fn ruler(buffer: &mut Buffer, row: Rect, interval: &Measured, axis: Axis, app: &App, theme: Theme) {
    let Measured {
        rule,
        from,
        to,
        limit,
        verdict,
    } = *interval;
    let (mark, style) = match verdict {
        Verdict::Violated => (
            crate::tui::theme::mark(app.severity(rule)),
            theme.severity(app.severity(rule)).bold(),
        ),
        _ => theme.verdict(verdict),
    };
    let (first, last) = columns_of(interval, axis);
    let bar_style = if verdict == Verdict::Passed {
        theme.dim()
    } else {
        style
    };
    let opening = if axis.column(from.min(to)) < 0 {
        '◂'
    } else {
        '├'
    };
    let closing = if axis.column(from.max(to)) >= i64::from(axis.columns) {
        '▸'
    } else {
        '┤'
    };
    let bar = if first == last {
        "│".to_owned()
    } else {
        format!(
            "{opening}{}{closing}",
            "─".repeat(usize::from(last - first - 1))
        )
    };
    buffer.set_string(row.x + first, row.y, bar, bar_style);
    buffer.set_string(row.x - 2, row.y, mark.to_string(), style);

    let label = format!(
        " {rule} {} ({} {}) ",
        (to - from).span(),
        if rule.is_maximum() { "max" } else { "min" },
        limit.span()
    );
    let width = label.chars().count() as u16;
    let x = match () {
        () if last + 1 + width <= row.width => last + 1,
        () if first >= width => first - width,
        () if last - first > width => first + (last - first - width) / 2 + 1,
        () if first > row.width - last => 0,
        () => row.width.saturating_sub(width),
    };
    buffer.set_stringn(
        row.x + x,
        row.y,
        label,
        usize::from(row.width - x),
        if verdict == Verdict::Passed {
            Style::reset()
        } else {
            style
        },
    );
}
