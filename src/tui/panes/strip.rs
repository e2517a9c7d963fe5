//! The whole capture in one line: activity, findings and the cursor.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;

use crate::tui::app::App;
use crate::tui::theme::{Theme, mark};
use crate::{Severity, Time};

const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub(super) fn draw(buffer: &mut Buffer, strip: Rect, app: &App, theme: Theme) {
    let timeline = &app.pages.timeline;
    if strip.is_empty() || app.moment.is_none() {
        return;
    }
    let columns: Vec<_> = (strip.left()..strip.right())
        .zip(timeline.activity.columns(strip.width))
        .map(|(x, span)| (x, timeline.activity.within(span.clone()), span))
        .collect();
    let busiest = columns
        .iter()
        .map(|(_, bucket, _)| bucket.steps)
        .max()
        .unwrap_or(0)
        .max(1) as f64;
    let longest = columns
        .last()
        .zip(columns.first())
        .map_or(Time::ZERO, |(last, first)| {
            (last.2.end - first.2.start).scaled(0.5)
        });
    for (x, bucket, span) in columns {
        // What lasts through most of the capture would hide all else, and is marked where it begins.
        let is_here = |own: &std::ops::Range<Time>| {
            span.contains(&own.start)
                || own.start < span.start && span.start <= own.end && own.end - own.start < longest
        };
        let first_here = timeline
            .episodes()
            .filter(|(_, own)| is_here(own))
            .map(|(rule, _)| rule);
        let worst = bucket
            .broken
            .iter()
            .chain(first_here)
            .map(|rule| app.severity(rule))
            .filter(|&severity| severity > Severity::Note)
            .max();
        // A note may hold for every byte, so it is marked only where it is first found.
        let has_a_note = || {
            timeline
                .findings()
                .any(|finding| finding.severity == Severity::Note && span.contains(&finding.time))
        };
        let worst = worst.or_else(|| has_a_note().then_some(Severity::Note));
        let (symbol, style) = match worst {
            _ if span.contains(&app.playing.unwrap_or(app.time())) => {
                ('▲', theme.accent().reversed())
            }
            Some(severity) => (mark(severity), theme.severity(severity).bold()),
            None if bucket.steps == 0 => ('·', theme.dim()),
            None => (
                LEVELS[((bucket.steps as f64 / busiest).sqrt() * 5.0) as usize],
                theme.tint(Color::Blue),
            ),
        };
        buffer[(x, strip.y)].reset();
        buffer[(x, strip.y)].set_char(symbol).set_style(style);
    }
}
