//! Clicks, drags and the wheel.

use ratatui::layout::Position;

use super::App;
use crate::tui::action::{Action, Direction};
use crate::tui::hits;
use crate::tui::layout::Pane;
use crate::tui::waveform_view::Marker;

impl App {
    pub(super) fn wheel(&mut self, at: Position, direction: Direction) {
        match self.layout.pane_at(at) {
            Some(Pane::Waveform) => self.waveform.zoom(if direction == Direction::Back {
                Direction::Forward
            } else {
                Direction::Back
            }),
            Some(Pane::Findings) => {
                self.findings_scroll = direction.moved(self.findings_scroll, 1, usize::MAX)
            }
            Some(pane @ (Pane::State | Pane::Setup)) => self.vertical(pane, direction, 1),
            Some(Pane::Channels) => self.act(Action::Page(direction)),
            _ => self.vertical(Pane::List, direction, 1),
        }
    }
    pub(super) fn click(&mut self, at: Position) {
        let strip = self.layout.strip;
        if strip.contains(at) {
            return self.go(self.pages.last_by(
                self.pages.timeline.activity.columns(strip.width)[usize::from(at.x - strip.x)].end,
            ));
        }
        let Some(pane) = self.layout.pane_at(at) else {
            return;
        };
        let line = self
            .layout
            .area_of(pane)
            .and_then(|area| at.y.checked_sub(area.y + 1))
            .map(usize::from);
        match (pane, line) {
            (Pane::Display, _) => {
                if let Some(pick) = self
                    .moment
                    .as_ref()
                    .and_then(|moment| hits::place_at(&moment.screen, &self.layout, at))
                {
                    self.pick = pick;
                    self.jump_to_write();
                }
            }
            (Pane::List, Some(line)) => {
                let step = self.layout.shown.steps.get(line).copied();
                self.go(step.unwrap_or(self.cursor));
            }
            (Pane::Setup, Some(line)) => {
                self.choices.cursor = self
                    .layout
                    .shown
                    .fields
                    .get(line)
                    .copied()
                    .unwrap_or(self.choices.cursor)
            }
            (Pane::Channels, _) => return,
            (Pane::Waveform, _) => self.mark_at(Marker::A, at),
            (Pane::Findings, Some(line)) => self
                .layout
                .shown
                .findings
                .get(line)
                .copied()
                .flatten()
                .into_iter()
                .for_each(|index| self.choose_finding(index)),
            _ => {}
        }
        self.focus = pane;
    }
}
