//! The choices that stand in for flags.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::tui::app::App;
use crate::tui::hits::Viewports;
use crate::tui::theme::Theme;

pub(super) fn draw(
    buffer: &mut Buffer,
    area: Rect,
    app: &App,
    shown: &mut Viewports,
    theme: Theme,
) -> String {
    let (choices, summary, height) = (&app.choices, app.summary(), usize::from(area.height));
    let first = (choices.cursor + 2)
        .min(choices.fields.len())
        .saturating_sub(height)
        .min(choices.cursor);
    for ((index, field), row) in choices
        .fields
        .iter()
        .enumerate()
        .skip(first)
        .zip(area.rows())
    {
        let value = match field.value() {
            Some(value) => Span::styled(format!("* {value}"), Style::new().bold()),
            None => Span::styled(
                format!("  {}", field.found(summary.as_deref())),
                theme.dim(),
            ),
        };
        buffer.set_line(
            row.x,
            row.y,
            &Line::from(vec![Span::raw(format!(" {:<10}", field.name())), value]),
            row.width,
        );
        if index == choices.cursor {
            buffer.set_style(row, theme.selected());
        }
        shown.fields.push(index);
    }
    if first + height < choices.fields.len() {
        "more below".to_owned()
    } else {
        String::new()
    }
}
