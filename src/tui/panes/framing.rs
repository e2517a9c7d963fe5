//! Which stretch of time the waveform shows.

use crate::analysis::Summary;
use crate::line::{BusChange, Line, LineSet};
use crate::link::Interface;
use crate::sampling::Verdict;
use crate::tui::app::App;
use crate::tui::moment::Moment;
use crate::tui::waveform_view::Axis;
use crate::{Rule, Time};

/// At no zoom, the view is this many pulse widths across.
const PULSES_ACROSS: f64 = 6.0;

/// When the serial clock rose, `clocks` rises before its last one up to `end`.
fn earlier_clock(changes: &[BusChange], end: Time, clocks: usize) -> Option<Time> {
    let clock = Line::Scl.mask() | Line::Sclk.mask();
    let earlier = changes[..changes.partition_point(|change| change.time <= end)]
        .windows(2)
        .rev();
    let rises =
        earlier.filter(|pair| pair[1].levels.high & !pair[0].levels.high & clock != LineSet::NONE);
    rises.map(|pair| pair[1].time).take(clocks + 1).last()
}

pub(super) fn axis(app: &App, moment: &Moment, summary: &Summary, columns: u16) -> Axis {
    let strobe = moment.strobes.get(app.strobe);
    let (rise, fall) = strobe.map_or(
        (app.time() - Time::us(2), app.time() + Time::us(2)),
        |(strobe, _)| (strobe.rise, strobe.fall),
    );
    // A wait that is too short is shown whole.
    let wait = strobe
        .iter()
        .flat_map(|(_, intervals)| intervals)
        .find(|interval| {
            interval.verdict == Verdict::Violated
                && matches!(
                    interval.rule,
                    Rule::Busy | Rule::BusyMargin | Rule::ECycle | Rule::ELow
                )
        });
    let clocks = match summary.setup.discovery.link.carrier.interface() {
        Interface::Parallel => None,
        Interface::Spi => Some(7),
        Interface::Serial => Some(15),
        Interface::I2c | Interface::Backpack => Some(17),
    };
    let transfer = clocks
        .and_then(|clocks| earlier_clock(&moment.changes, fall, clocks))
        .filter(|&from| from < fall);
    let (from, across) = match (wait, transfer) {
        (Some(wait), None) => (wait.from, 1.6),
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
        .filter(|_| !moment.step.broken.is_empty() && !app.waveform.hides_spares)
        .map(|follows| fall - follows.delay);
    let (from, across) = edge
        .filter(|&edge| edge < from && fall - edge < Time::us(100))
        .map_or((from, across), |edge| (edge, 1.6));
    let zoom = app.waveform.zoom;
    let per_column = (fall - from)
        .max(Time::ps(100))
        .scaled(across * 2f64.powi(-zoom) / f64::from(columns))
        .clamp(Time::ps(1), Time::ms(100_000));
    let centre = app.waveform.centre.unwrap_or(if zoom > 2 {
        fall
    } else {
        from + (fall - from).scaled(0.5)
    });
    Axis {
        start: centre - per_column.scaled(f64::from(columns) / 2.0),
        per_column,
        columns,
    }
}
