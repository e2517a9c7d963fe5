//! The findings, the chosen one with its explanation, and then what was assumed.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::report::finding_text::occurrences;
use crate::report::remarks;
use crate::tui::app::App;
use crate::tui::hits::Viewports;
use crate::tui::theme::{Theme, mark};
use crate::tui::timeline::Loading;

/// Each line with the finding that it belongs to.
fn lines(app: &App, width: u16, theme: Theme) -> Vec<(Option<usize>, Line<'static>)> {
    let mut lines = Vec::new();
    let wrapped = |owner: Option<usize>, indent: &str, text: &str, style: Style| -> Vec<_> {
        let options = textwrap::Options::new(usize::from(width).max(8))
            .initial_indent(indent)
            .subsequent_indent("   ");
        textwrap::wrap(text, options)
            .into_iter()
            .map(|line| (owner, Line::styled(line.into_owned(), style)))
            .collect()
    };
    if let (Loading::Failed(error), None) = (&app.pages.timeline.loading, &app.moment) {
        return wrapped(
            None,
            " ",
            &format!("{error}\nPress w to set the wiring."),
            Style::new(),
        );
    }
    let Some(summary) = app.summary() else {
        return wrapped(
            None,
            " ",
            &format!(
                "Looking for the bus: {} bytes read. Traffic will show as soon as the wiring is known.",
                app.progress.0
            ),
            theme.dim(),
        );
    };
    for (index, finding) in summary.judgement.findings.iter().enumerate() {
        let here = (index == app.finding)
            .then(|| app.pages.occurrence(app.cursor, finding))
            .flatten();
        let lead = if finding.caused_by.is_some() {
            "  ↳ "
        } else {
            " "
        };
        let heading = Span::styled(
            format!("{lead}{} {} ", mark(finding.severity), finding.rule),
            theme.severity(finding.severity).bold(),
        );
        lines.push((
            Some(index),
            Line::from(vec![
                heading,
                Span::styled(
                    match &here {
                        Some((number, all @ 2.., _)) => format!("{number} of {all}"),
                        _ if width < 56 => format!("×{}", finding.count),
                        _ => occurrences(finding),
                    },
                    theme.dim(),
                ),
            ]),
        ));
        if index == app.finding {
            let message = here.as_ref().map_or(&finding.message, |(.., own)| own);
            lines.extend(wrapped(Some(index), "   ", message, Style::new()));
            lines.extend(
                finding.coincidence().iter().flat_map(|sentence| {
                    wrapped(Some(index), "   ", sentence, Style::new().bold())
                }),
            );
            lines.extend(wrapped(
                Some(index),
                "   ",
                &format!("Fix: {}", finding.fix()),
                Style::new(),
            ));
            lines.extend(wrapped(
                Some(index),
                "   ",
                &format!("On the display: {}", finding.symptom()),
                theme.dim(),
            ));
            lines.extend(
                finding
                    .exhibit
                    .iter()
                    .flat_map(|line| wrapped(Some(index), "   ", line, Style::new())),
            );
        }
    }
    let remarks = if app.pages.timeline.loading == Loading::Done {
        [
            remarks::still_possible(&summary),
            remarks::measured(&summary),
        ]
        .concat()
    } else {
        Vec::new()
    };
    for text in summary.notices.iter().chain(&remarks) {
        lines.extend(wrapped(None, " ", &format!("· {text}"), theme.dim()));
    }
    lines
}

/// The first line in view: the chosen finding whole if it fits, and then the user's scrolling.
fn first_in_view(app: &App, lines: &[(Option<usize>, Line)], height: usize) -> usize {
    let is_chosen = |(owner, _): &(Option<usize>, Line)| *owner == Some(app.finding);
    let (start, end) = (
        lines.iter().position(is_chosen).unwrap_or(0),
        lines.iter().rposition(is_chosen).map_or(0, |last| last + 1),
    );
    (end.saturating_sub(height).min(start) + app.findings_scroll)
        .min(lines.len().saturating_sub(height))
}

pub(super) fn draw(
    buffer: &mut Buffer,
    area: Rect,
    app: &App,
    shown: &mut Viewports,
    theme: Theme,
) -> String {
    let (lines, height) = (lines(app, area.width, theme), usize::from(area.height));
    shown.findings_reach = Some(lines.len().saturating_sub(height));
    let first = first_in_view(app, &lines, height);
    for ((owner, line), row) in lines[first..].iter().zip(area.rows()) {
        shown.findings.push(*owner);
        buffer.set_line(row.x, row.y, line, row.width);
    }
    if first + height < lines.len() {
        "more below".to_owned()
    } else {
        String::new()
    }
}
