//! Why no display is found, and the raw channels to choose the lines from.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use unicode_width::UnicodeWidthStr;

use super::traces::{HIGH, LOW};
use crate::Severity;
use crate::capture::ChannelSet;
use crate::tui::app::App;
use crate::tui::theme::Theme;
use crate::tui::timeline::Loading;

pub(super) fn draw(buffer: &mut Buffer, area: Rect, app: &App, theme: Theme) -> String {
    let cause = match &app.pages.timeline.loading {
        Loading::Failed(error) => error.to_string(),
        _ => format!(
            "Looking for the bus. {}",
            app.pages
                .timeline
                .raw
                .as_ref()
                .map_or(String::new(), |raw| format!("So far, {}", raw.error))
        ),
    };
    let cause = cause
        .strip_prefix(&format!("{}: ", app.name))
        .unwrap_or(&cause);
    let lines = textwrap::wrap(cause, usize::from(area.width).saturating_sub(2).max(8));
    let wanted = app.raw.as_ref().map_or(0, |raw| raw.traces.len() + 1);
    let room = usize::from(area.height)
        .saturating_sub(wanted)
        .max(usize::from(area.height) / 3);
    let mut rows = area.rows();
    for (line, row) in lines.iter().take(room).zip(rows.by_ref()) {
        buffer.set_stringn(
            row.x + 1,
            row.y,
            line,
            usize::from(row.width.saturating_sub(1)),
            theme.severity(Severity::Warning),
        );
    }
    let Some(raw) = &app.raw else {
        return String::new();
    };
    let name_width = raw
        .traces
        .iter()
        .map(|(_, name, _)| name.width())
        .max()
        .unwrap_or(0)
        .min(14);
    // A column for each change, so that bursts and pauses take the same room.
    let changes = &raw.changes[app.raw_scroll.min(raw.changes.len())..];
    for ((slot, name, edges), row) in raw.traces.iter().zip(rows.skip(1)) {
        let (x, _) = buffer.set_stringn(
            row.x,
            row.y,
            format!(" {name:<name_width$.name_width$} {edges:>5} "),
            row.width.into(),
            Style::new(),
        );
        let level = |change: &crate::capture::Change| match (
            change.unknown & slot.mask(),
            change.high & slot.mask(),
        ) {
            (ChannelSet::NONE, ChannelSet::NONE) => LOW,
            (ChannelSet::NONE, _) => HIGH,
            _ => '░',
        };
        let trace: String = changes
            .iter()
            .take(usize::from(row.right() - x))
            .map(level)
            .collect();
        buffer.set_stringn(
            x,
            row.y,
            trace,
            usize::from(row.right() - x),
            theme.tint(Color::Cyan),
        );
    }
    changes.first().map_or(String::new(), |first| {
        format!("edges, then each change from {}", first.time)
    })
}
