//! The lines around the current strobe, with each measured interval beside its limit.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};

use super::traces::{self, Axis};
use crate::line::{BusChange, DATA_LINES, Levels, Line, SERIAL_LINES};
use crate::sampling::Verdict;
use crate::tui::app::App;
use crate::tui::moment::Measured;
use crate::tui::theme::Theme;
use crate::{Rule, Time};

const LABEL_WIDTH: u16 = 6;
/// At no zoom, the view is this many pulse widths across.
const PULSES_ACROSS: f64 = 6.0;

pub(super) fn draw(buffer: &mut Buffer, area: Rect, app: &App, theme: Theme) -> String {
    let (Some(moment), Some(summary), true) = (
        &app.moment,
        app.summary(),
        area.width > LABEL_WIDTH && area.height > 0,
    ) else {
        return String::new();
    };
    let strobe = moment.strobes.get(app.strobe);
    let (rise, fall) = strobe.map_or(
        (app.time() - Time::us(2), app.time() + Time::us(2)),
        |(strobe, _)| (strobe.rise, strobe.fall),
    );
    let mut intervals: Vec<Measured> =
        strobe.map_or(Vec::new(), |(_, intervals)| intervals.clone());
    intervals.sort_by_key(|interval| std::cmp::Reverse(interval.verdict));
    let violated = || {
        intervals
            .iter()
            .filter(|interval| interval.verdict == Verdict::Violated)
    };

    // A short wait is framed whole; anything else, round the pulse.
    let wait = violated()
        .find(|interval| {
            matches!(
                interval.rule,
                Rule::Busy | Rule::BusyMargin | Rule::ECycle | Rule::ELow
            )
        })
        .map(|wait| wait.from);
    let serial = summary.setup.discovery.link.wiring.probed() & SERIAL_LINES;
    let transfer = (serial != 0)
        .then(|| start_of_byte(&moment.changes, fall, summary.setup.conditions.whole_bytes));
    let (from, across) = match (wait, transfer.flatten()) {
        (Some(from), None) => (from, 1.6),
        (_, Some(from)) => (from, 1.3),
        (None, None) => (rise, PULSES_ACROSS),
    };
    // The edge that a finding follows is worth a wider view, as long as the pulse stays visible.
    let follows = app
        .pages
        .timeline
        .findings()
        .nth(app.finding)
        .and_then(|finding| finding.follows.as_ref());
    let edge = follows
        .filter(|_| !moment.step.broken.is_empty() && !app.hides_spares)
        .map(|follows| fall - follows.delay);
    let (from, across) = edge
        .filter(|&edge| edge < from && fall - edge < Time::us(100))
        .map_or((from, across), |edge| (edge, 1.6));
    let columns = area.width - LABEL_WIDTH;
    let per_column = (fall - from)
        .max(Time::ps(100))
        .scaled(across * 2f64.powi(-app.zoom) / f64::from(columns))
        .clamp(Time::ps(1), Time::ms(100_000));
    let centre = if app.zoom > 2 {
        fall
    } else {
        from + (fall - from).scaled(0.5)
    };
    let axis = Axis {
        start: centre - per_column.scaled(f64::from(columns) / 2.0),
        per_column,
        columns,
    };

    // Whole bytes travel on none of the parallel lines.
    let probed = if summary.setup.conditions.whole_bytes {
        summary.setup.discovery.link.wiring.probed()
    } else {
        summary.setup.conditions.probed
    };
    // A line is drawn as the replay takes it, which for some is the other way up from its channel.
    let label = |line: Line| match summary.setup.discovery.link.wiring.source(line) {
        Some(crate::link::Source::Probe { inverted: true, .. }) => format!("!{line}"),
        _ => line.to_string(),
    };
    let lines: Vec<Line> = Line::each_in(
        (probed | serial) & !(DATA_LINES | Line::Backlight.mask() | Line::Vdd.mask()),
    )
    .filter(|&line| line != Line::Rst || strobe.is_none() || area.height > 14)
    .collect();
    let spares = app.spares();
    let needed = |height: usize| (lines.len() + spares.len()) * height + 1 + intervals.len().min(5);
    // A third row is a gap between traces.
    let height = [3, 2]
        .into_iter()
        .find(|&height| needed(height.into()) <= usize::from(area.height))
        .unwrap_or(1);
    let is_whole = app.pages.reaches_the_end(app.cursor);
    let slices = traces::slices(
        &moment.changes,
        moment
            .changes
            .last()
            .filter(|_| !is_whole)
            .map_or(summary.end, |change| change.time),
        axis,
    );

    let mut y = area.y;
    let mut next_rows = |height: u16| {
        y += height;
        Some(Rect {
            x: area.x + LABEL_WIDTH,
            y: y - height,
            width: columns,
            height: height.min(2),
        })
        .filter(|_| y <= area.bottom())
    };
    for line in lines
        .into_iter()
        .map(Some)
        .chain((probed & DATA_LINES != 0).then_some(None))
    {
        let Some(rows) = next_rows(if line.is_some() { height } else { 1 }) else {
            break;
        };
        let starts_high = line.is_some_and(|line| traces::starts_high(&slices, line));
        buffer.set_string(
            area.x,
            if starts_high {
                rows.y
            } else {
                rows.bottom() - 1
            },
            format!("{:>5}", line.map_or("DB".to_owned(), label)),
            Style::new().bold(),
        );
        match line {
            Some(line) => traces::line(
                buffer,
                rows,
                &slices,
                line,
                theme.tint(if Line::ENABLES.contains(&line) {
                    Color::Green
                } else {
                    Color::Cyan
                }),
            ),
            None => traces::bus(
                buffer,
                rows,
                &slices,
                probed & DATA_LINES,
                theme.tint(Color::Yellow),
            ),
        }
        for interval in violated().filter(|interval| concerns(interval.rule, line)) {
            let (first, last) = columns_of(interval, axis);
            buffer.set_style(
                Rect {
                    x: rows.x + first,
                    width: last - first + 1,
                    ..rows
                },
                theme.severity(app.severity(interval.rule)).bold(),
            );
        }
    }
    for (name, slot) in spares {
        let Some(rows) = next_rows(height) else { break };
        // It is drawn as E would be.
        let as_enable = |(time, high): (Time, u64)| BusChange {
            time,
            levels: Levels {
                high: u32::from(high & slot.mask() != 0) << Line::E as u32,
                unknown: 0,
            },
            edge: None,
        };
        let changes: Vec<BusChange> = app
            .pages
            .timeline
            .spare_levels(axis.start, axis.start + axis.span())
            .map(as_enable)
            .collect();
        buffer.set_stringn(
            area.x,
            rows.bottom() - 1,
            format!("{name:>5}"),
            usize::from(LABEL_WIDTH) - 1,
            theme.dim(),
        );
        traces::line(
            buffer,
            rows,
            &traces::slices(&changes, summary.end, axis),
            Line::E,
            theme.tint(Color::Magenta),
        );
    }
    for (interval, rows) in intervals.iter().zip(std::iter::from_fn(|| next_rows(1))) {
        ruler(buffer, rows, interval, axis, app, theme);
    }
    let half = if moment.strobes.len() == 2 {
        ["high half, ", "low half, "][app.strobe.min(1)]
    } else {
        ""
    };
    format!("{half}{} across", axis.span().span())
}

/// When the serial byte began that ends at `end`: nine clocks earlier, or sixteen for a byte in two halves.
fn start_of_byte(changes: &[BusChange], end: Time, whole_bytes: bool) -> Option<Time> {
    let rises = |line: Line| {
        let earlier = changes[..changes.partition_point(|change| change.time <= end)]
            .windows(2)
            .rev();
        earlier
            .filter(move |pair| !pair[0].levels.is_high(line) && pair[1].levels.is_high(line))
            .map(|pair| pair[1].time)
    };
    rises(Line::Scl)
        .nth(8)
        .or_else(|| rises(Line::Sclk).nth(if whole_bytes { 15 } else { 7 }))
}

/// Whether a violation is marked on a line's trace; `None` is the data bus.
fn concerns(rule: Rule, line: Option<Line>) -> bool {
    match rule {
        Rule::DataSetup | Rule::DataHold | Rule::ReadDelay | Rule::ReadHold => {
            line.is_none_or(|line| Line::ENABLES.contains(&line))
        }
        Rule::AddrSetup | Rule::AddrHold => line.is_some(),
        _ => line.is_some_and(|line| Line::ENABLES.contains(&line)),
    }
}

fn columns_of(interval: &Measured, axis: Axis) -> (u16, u16) {
    let in_view = |time: Time| axis.column(time).clamp(0, i64::from(axis.columns) - 1) as u16;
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
