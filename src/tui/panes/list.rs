//! The instruction list.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};

use crate::tui::action::Direction;
use crate::tui::app::App;
use crate::tui::hits::Viewports;
use crate::tui::theme::{Theme, mark};
use crate::tui::timeline::Row;

/// Lines kept in view beyond the cursor's.
const MARGIN: usize = 2;

fn rows_from(app: &App, step: usize) -> impl Iterator<Item = Row> {
    std::iter::successors(app.pages.row(step), |row| {
        app.neighbour(row, Direction::Forward)
    })
}

/// Scrolls as little as keeps the cursor in view, and the pane full.
fn top(app: &App, height: usize) -> usize {
    let margin = MARGIN.min(height.saturating_sub(1) / 2);
    let above: Vec<usize> = std::iter::successors(app.pages.row(app.cursor), |row| {
        app.neighbour(row, Direction::Back)
    })
    .take(height)
    .map(|row| row.steps.start)
    .collect();
    let below = rows_from(app, app.cursor)
        .take(height)
        .count()
        .saturating_sub(1);
    let lines_above = match above.iter().position(|&start| start == app.list_top) {
        Some(lines) => lines,
        None if app.list_top > app.cursor => 0,
        None => height,
    };
    let lines_above = lines_above
        .max(margin)
        .min(height.saturating_sub(1 + margin))
        .max(height.saturating_sub(1 + below));
    above
        .get(lines_above)
        .or(above.last())
        .copied()
        .unwrap_or(0)
}

pub(super) fn draw(
    buffer: &mut Buffer,
    area: Rect,
    app: &App,
    shown: &mut Viewports,
    theme: Theme,
) -> String {
    let Some(summary) = app.summary() else {
        return String::new();
    };
    let top = *shown.list_top.insert(top(app, area.height.into()));
    let time_width = summary
        .end
        .to_string()
        .len()
        .max(summary.setup.conditions.start.to_string().len());
    let mut remark = format!(
        "{} of {}",
        app.pages.instructions_by(app.cursor),
        app.pages.timeline.instructions()
    );
    if let Some(filter) = &app.filter {
        let so_far = if filter.is_complete(&app.pages) {
            ""
        } else {
            " so far"
        };
        remark = format!(
            "{}{so_far} for &{}; {remark}",
            crate::text::counted(filter.count() as u64, "line"),
            crate::text::printable(&filter.text)
        );
    }
    for (row, line) in rows_from(app, top).zip(area.rows()) {
        shown.steps.push(row.main_step);
        let entry = &row.entry;
        let worst = entry.broken.iter().map(|rule| app.severity(rule)).max();
        let is_data = entry
            .first
            .instruction()
            .is_some_and(|instruction| instruction.rs);
        let mut spans = vec![
            worst.map_or(Span::raw(" "), |severity| {
                Span::styled(mark(severity).to_string(), theme.severity(severity).bold())
            }),
            Span::styled(
                if area.width >= 56 {
                    format!("{:>time_width$} ", entry.first.time())
                } else {
                    String::new()
                },
                theme.dim(),
            ),
            Span::raw(format!("{:>3} {:<17} ", entry.amount(), entry.name())),
            Span::styled(
                entry.detail(&summary.setup.conditions),
                if is_data {
                    theme.tint(Color::Green)
                } else {
                    Style::new()
                },
            ),
        ];
        spans.extend(
            entry
                .broken
                .iter()
                .map(|rule| Span::styled(format!(" {rule}"), theme.severity(app.severity(rule)))),
        );
        buffer.set_line(line.x, line.y, &Line::from(spans), line.width);
        if row.steps.contains(&app.cursor) {
            buffer.set_style(line, theme.selected());
            let instruction = app
                .moment
                .as_ref()
                .and_then(|moment| moment.step.event.instruction())
                .filter(|_| row.steps.len() > 1);
            remark.extend(instruction.map(|instruction| format!(": {instruction}")));
        }
    }
    remark
}
