//! The top line, which says what is open, and the bottom one, which prompts and answers.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph, Widget, Wrap};

use crate::Severity;
use crate::text::printable;
use crate::tui::action::Question;
use crate::tui::app::{App, SPEEDS};
use crate::tui::layout::{Layout, Pane};
use crate::tui::theme::{Theme, mark};
use crate::tui::timeline::Loading;

pub(super) fn draw(buffer: &mut Buffer, layout: &Layout, app: &App, theme: Theme) {
    let header = layout.header;
    let status = Line::from(status(app, theme)).right_aligned();
    let name = std::path::Path::new(&app.name)
        .file_name()
        .map_or(app.name.clone(), |name| name.to_string_lossy().into_owned());
    let about = app.summary().map_or(String::new(), |summary| {
        let conditions = &summary.setup.conditions;
        let rate = conditions
            .sampling
            .rate
            .map_or("exact".to_owned(), |rate| rate.to_string());
        format!(
            "  {} {}{}  {rate}",
            conditions.module.name,
            summary.geometry.size(),
            if conditions.size_given { "" } else { "?" }
        )
    });
    let title = Line::from(vec![
        Span::styled(format!(" {name}"), Style::new().bold()),
        Span::styled(about, theme.dim()),
    ]);
    let room = usize::from(header.width).saturating_sub(status.width());
    let title = if title.width() > room {
        Line::from(title.spans[..1].to_vec())
    } else {
        title
    };
    buffer.set_line(header.x, header.y, &title, room as u16);
    status.render(header, buffer);
    show_footer(buffer, footer(app, layout, theme), layout);
}

fn status(app: &App, theme: Theme) -> Vec<Span<'static>> {
    let mut spans = Vec::new();
    match (&app.pages.timeline.loading, app.progress) {
        (Loading::Going, (read, Some(total))) => spans.push(Span::styled(
            format!("  loading {}%", (read * 100 / total.max(1)).min(99)),
            theme.accent(),
        )),
        (Loading::Going, (_, None)) => spans.push(Span::styled(
            if app.detached {
                "  live, G follows"
            } else {
                "  live"
            },
            theme.accent(),
        )),
        (Loading::Failed(_), _) if app.moment.is_none() => spans.push(Span::styled(
            "  no display found ",
            theme.severity(Severity::Warning),
        )),
        (Loading::Failed(_), _) => {
            spans.push(Span::styled("  damaged", theme.severity(Severity::Error)))
        }
        (Loading::Done, _) => {}
    }
    spans.extend(
        app.playing
            .map(|_| Span::styled(format!("  ▶ ×{}", SPEEDS[app.speed()]), theme.accent())),
    );
    for severity in [Severity::Error, Severity::Warning, Severity::Note] {
        let count = app
            .pages
            .timeline
            .findings()
            .filter(|finding| finding.severity == severity)
            .count();
        spans.extend((count > 0).then(|| {
            Span::styled(
                format!(
                    "  {} {}",
                    mark(severity),
                    crate::text::counted(count as u64, &severity.to_string())
                ),
                theme.severity(severity),
            )
        }));
    }
    if app.pages.timeline.loading == Loading::Done && app.pages.timeline.findings().next().is_none()
    {
        spans.push(Span::styled("  ✓ no findings", theme.tint(Color::Green)));
    }
    spans.extend(app.moment.as_ref().map(|_| {
        Span::styled(
            format!("  {} ", app.playing.unwrap_or(app.time())),
            Style::new().bold(),
        )
    }));
    spans
}

/// A message too long for the bottom line lies over the panes, so that the strip stays in view.
fn show_footer(buffer: &mut Buffer, line: Line, layout: &Layout) {
    let (footer, above) = (layout.footer, layout.strip.y);
    let height =
        (textwrap::wrap(&line.to_string(), usize::from(footer.width)).len() as u16).min(above / 5);
    let area = if height > 1 {
        Rect {
            y: above - height,
            height,
            ..footer
        }
    } else {
        footer
    };
    Clear.render(footer, buffer);
    Clear.render(area, buffer);
    Paragraph::new(line)
        .wrap(Wrap { trim: height > 1 })
        .render(area, buffer);
}

fn footer(app: &App, layout: &Layout, theme: Theme) -> Line<'static> {
    if let Some((question, text)) = &app.prompt {
        let label = if *question == Question::Search {
            " search: "
        } else {
            " go to time: "
        };
        return Line::from(vec![
            Span::styled(label, theme.accent()),
            Span::raw(printable(text) + "▏"),
        ]);
    }
    if app.search.is_some() {
        return Line::styled(" searching; any key stops it", theme.accent());
    }
    if let Some((severity, text)) = &app.message {
        return Line::styled(
            format!(" {}", printable(&text.replace('\n', " "))),
            theme.severity(*severity),
        );
    }
    if app.focus == Pane::Setup && app.choices.are_made() {
        return Line::styled(format!(" {}", app.choices.flags()), theme.accent());
    }
    let own: &[(&str, &str)] = match app.focus {
        Pane::Display => &[
            ("←↓↑→", "pick"),
            ("Enter", "go to its write"),
            ("d", "drawing"),
        ],
        Pane::Waveform => &[("←→", "strobe"), ("+-", "zoom"), ("n", "finding")],
        Pane::Findings => &[
            ("↓↑", "choose"),
            ("PgDn", "scroll"),
            ("n", "next occurrence"),
        ],
        Pane::Setup | Pane::Channels => &[
            ("↓↑", "choose"),
            ("←→", "change"),
            ("Esc", "back"),
            ("PgDn", "later changes"),
        ],
        Pane::State => &[("↓↑", "scroll"), ("←→", "step")],
        Pane::List => &[
            ("n", "finding"),
            ("w", "set-up"),
            ("p", "pick"),
            ("s", "screen"),
            ("/", "search"),
            ("Space", "play"),
            ("t", "time"),
            ("←→", "step"),
        ],
    };
    let mut room = usize::from(layout.footer.width);
    let hints = [("?", "help"), ("q", "quit"), ("Tab", "pane")]
        .iter()
        .chain(own)
        .take_while(|(key, what)| {
            room.checked_sub(key.chars().count() + what.len() + 3)
                .map(|left| room = left)
                .is_some()
        });
    hints
        .flat_map(|(key, what)| {
            [
                Span::styled(format!(" {key} "), theme.accent()),
                Span::styled(format!("{what} "), theme.dim()),
            ]
        })
        .collect()
}
