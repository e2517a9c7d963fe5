//! One file for each pane. Panes only read the state.

mod bars;
mod channels;
mod display;
mod findings;
mod framing;
mod help;
mod list;
mod setup;
mod state;
mod strip;
mod traces;
mod waveform;

use ratatui::Frame;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Paragraph, Wrap};
use unicode_width::UnicodeWidthStr;

use super::app::App;
use super::layout::{Layout, Pane};
use super::theme::Theme;

const SMALLEST: (u16, u16) = (20, 6);

/// As many whole clauses of a remark as fit beside a title, with a blank after them.
fn fitting(remark: &str, room: usize) -> String {
    let ends = remark
        .match_indices([',', ';', ':'])
        .map(|(at, _)| at)
        .chain([remark.len()]);
    let longest = ends
        .map(|end| &remark[..end])
        .rfind(|part| !part.is_empty() && part.width() <= room);
    longest.map_or(String::new(), |part| format!("{part} "))
}

pub(super) fn draw(frame: &mut Frame, app: &App, theme: Theme) -> Layout {
    let area = frame.area();
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        frame.render_widget(
            Paragraph::new("Too small. q quits.").wrap(Wrap { trim: true }),
            area,
        );
        return Layout::default();
    }
    let mut layout = Layout::new(
        area,
        app.moment.as_ref().map(|moment| &moment.screen),
        app.focus,
        app.drawing,
        app.inspecting.then(|| app.waveform_rows()),
    );
    for (pane, area) in layout.panes.clone() {
        let style = if pane == app.focus {
            theme.accent()
        } else {
            theme.dim()
        };
        let block = Block::bordered()
            .border_type(if pane == app.focus {
                BorderType::Thick
            } else {
                BorderType::Rounded
            })
            .border_style(style);
        let inner = block.inner(area);
        let (title, remark) = match pane {
            Pane::Display => (
                "Display",
                display::draw(frame.buffer_mut(), inner, app, layout.drawing, theme),
            ),
            Pane::List => (
                "Instructions",
                list::draw(frame.buffer_mut(), inner, app, &mut layout.shown, theme),
            ),
            Pane::Waveform => (
                "Waveform",
                waveform::draw(frame.buffer_mut(), inner, app, &mut layout.shown, theme),
            ),
            Pane::Findings => (
                "Findings",
                findings::draw(frame.buffer_mut(), inner, app, &mut layout.shown, theme),
            ),
            Pane::Setup => (
                "Set-up",
                setup::draw(frame.buffer_mut(), inner, app, &mut layout.shown, theme),
            ),
            Pane::Channels => (
                "Channels",
                channels::draw(frame.buffer_mut(), inner, app, theme),
            ),
            Pane::State => (
                "Controller",
                state::draw(frame.buffer_mut(), inner, app, &mut layout.shown, theme),
            ),
        };
        let remark = fitting(
            &remark,
            usize::from(area.width).saturating_sub(title.len() + 5),
        );
        frame.render_widget(
            block.title(Line::from(vec![
                Span::styled(format!(" {title} "), style.bold()),
                Span::styled(remark, theme.dim().not_bold()),
            ])),
            area,
        );
    }
    strip::draw(frame.buffer_mut(), layout.strip, app, theme);
    bars::draw(frame.buffer_mut(), &layout, app, theme);
    if app.help {
        help::draw(frame, theme);
    }
    layout
}
