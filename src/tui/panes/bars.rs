//! The top line, which says what is open, and the bottom one, which prompts and answers.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph, Widget, Wrap};

use crate::Severity;
use crate::report::answer::Answer;
use crate::text::printable;
use crate::tui::app::{App, SPEEDS};
use crate::tui::layout::{Layout, Pane};
use crate::tui::theme::{Theme, mark};
use crate::tui::timeline::Loading;

pub(super) fn draw(buffer: &mut Buffer, layout: &Layout, app: &App, theme: Theme) {
    let header = layout.header;
    let mut status = Line::from(status(app, theme)).right_aligned();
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
    let (verdict, cause) = verdict(app, theme).unzip();
    let parts = [
        verdict,
        cause,
        Some(Span::styled(format!("  {name}"), Style::new().bold())),
        Some(Span::styled(about, theme.dim())),
    ];
    // The verdict comes first, and the counts of findings are the first to give way to it.
    let width = |count: usize| {
        parts[..count]
            .iter()
            .flatten()
            .map(Span::width)
            .sum::<usize>()
    };
    let counts = counts(app, theme);
    let has_room = width(3) + counts.iter().map(Span::width).sum::<usize>() + status.width()
        <= usize::from(header.width);
    status
        .spans
        .splice(..0, counts.into_iter().filter(|_| has_room));
    let room = usize::from(header.width).saturating_sub(status.width());
    let fitting = (2..=parts.len())
        .rfind(|&count| width(count) <= room)
        .unwrap_or(2)
        .max(if parts[0].is_some() { 0 } else { 3 });
    buffer.set_line(
        header.x,
        header.y,
        &parts.into_iter().take(fitting).flatten().collect(),
        room as u16,
    );
    status.render(header, buffer);
    hints(app, layout, theme).render(layout.footer, buffer);
    if let Some(line) = message(app, theme) {
        show_message(buffer, line, layout);
    }
}

/// In the words of `check`. A capture that is still loading has a verdict only once something is wrong.
fn verdict(app: &App, theme: Theme) -> Option<(Span<'static>, Span<'static>)> {
    let summary = app.summary().filter(|_| app.moment.is_some())?;
    let answer = Answer::of(&summary, &Default::default());
    let style = match answer.verdict.severity() {
        Some(severity) => theme.severity(severity),
        None if app.pages.timeline.loading == Loading::Done => theme.tint(Color::Green),
        None => return None,
    };
    let cause = answer.verdict.severity().map_or(String::new(), |_| {
        format!(
            ": {}",
            printable(
                answer
                    .cause
                    .split_inclusive(". ")
                    .next()
                    .unwrap_or_default()
                    .trim_end()
            )
        )
    });
    Some((
        Span::styled(format!(" {}", answer.verdict), style.bold()),
        Span::styled(cause, style),
    ))
}

fn counts(app: &App, theme: Theme) -> Vec<Span<'static>> {
    let count = |severity: Severity| {
        let count = app
            .pages
            .timeline
            .findings()
            .filter(|finding| finding.severity == severity)
            .count() as u64;
        (count > 0).then(|| {
            Span::styled(
                format!(
                    "  {} {}",
                    mark(severity),
                    crate::text::counted(count, &severity.to_string())
                ),
                theme.severity(severity),
            )
        })
    };
    [Severity::Error, Severity::Warning, Severity::Note]
        .into_iter()
        .filter_map(count)
        .collect()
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
    let time = if app.inspecting || app.focus == Pane::Waveform {
        app.strobe_time()
    } else {
        app.time()
    };
    spans.extend(app.moment.as_ref().map(|_| {
        Span::styled(
            format!("  {} ", app.playing.unwrap_or(time)),
            Style::new().bold(),
        )
    }));
    spans
}

/// A message too long for the bottom line lies over the panes, so that the strip stays in view.
fn show_message(buffer: &mut Buffer, line: Line, layout: &Layout) {
    let (footer, above) = (layout.footer, layout.strip.y);
    let height =
        (textwrap::wrap(&line.to_string(), usize::from(footer.width)).len() as u16).min(above / 4);
    let area = if height > 1 {
        Rect {
            y: above - height,
            height,
            ..footer
        }
    } else {
        footer
    };

    Clear.render(area, buffer);
    Paragraph::new(line)
        .wrap(Wrap { trim: height > 1 })
        .render(area, buffer);
}

fn message(app: &App, theme: Theme) -> Option<Line<'static>> {
    if let Some((question, text)) = &app.prompt {
        return Some(Line::from(vec![
            Span::styled(format!(" {}: ", question.label()), theme.accent()),
            Span::raw(printable(text) + "▏"),
        ]));
    }
    if app.search.is_some() {
        return Some(Line::styled(" searching; any key stops it", theme.accent()));
    }
    if let Some((severity, text)) = &app.message {
        return Some(Line::styled(
            format!(" {}", printable(&text.replace('\n', " "))),
            theme.severity(*severity),
        ));
    }
    (app.focus == Pane::Setup && app.choices.are_made())
        .then(|| Line::styled(format!(" {}", app.choices.flags()), theme.accent()))
}

fn hints(app: &App, layout: &Layout, theme: Theme) -> Line<'static> {
    let own: &[(&str, &str)] = match app.focus {
        Pane::Display => &[
            ("←↓↑→", "pick"),
            ("Enter", "go to its write"),
            ("d", "drawing"),
            ("y", "copy"),
            ("o", "save"),
        ],
        Pane::Waveform if app.waveform.held.is_some() => &[
            ("←→", "edge"),
            ("↓↑", "signal"),
            ("a b", "marker"),
            ("Enter", "done"),
            ("+-", "zoom"),
        ],
        Pane::Waveform => &[
            ("←→", "strobe"),
            ("+-", "zoom"),
            ("H L", "pan"),
            ("a b", "measure"),
            ("e", "save A to B"),
            ("n", "finding"),
        ],
        Pane::Findings => &[
            ("↓↑", "choose"),
            ("PgDn", "scroll"),
            ("n", "next occurrence"),
            ("y", "copy"),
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
            ("&", "filter"),
            ("a b", "measure"),
            ("y", "copy"),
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
