//! What the arrow keys and the page keys do in each pane.

use super::App;
use crate::tui::action::Direction;
use crate::tui::layout::Pane;

impl App {
    pub(super) fn size(&self) -> (usize, usize) {
        self.moment.as_ref().map_or((1, 1), |moment| {
            (moment.screen.size.rows, moment.screen.size.columns)
        })
    }

    pub(super) fn vertical(&mut self, pane: Pane, direction: Direction, by: usize) {
        match pane {
            Pane::Display => self.pick.0 = direction.moved(self.pick.0, by, self.size().0),
            Pane::Setup | Pane::Channels => {
                self.choices.cursor =
                    direction.moved(self.choices.cursor, by, self.choices.fields.len())
            }
            Pane::State => self.state_scroll = direction.moved(self.state_scroll, by, usize::MAX),
            Pane::Findings => self.choose_finding(direction.moved(
                self.finding,
                by,
                self.pages.timeline.findings().count(),
            )),
            Pane::List | Pane::Waveform => {
                let neighbour = |row: &_| self.neighbour(row, direction);
                let row = std::iter::successors(self.pages.row(self.cursor), neighbour)
                    .take(by + 1)
                    .last();
                self.go(row.map_or(0, |row| row.main_step));
            }
        }
    }

    pub(super) fn horizontal(&mut self, direction: Direction) {
        let strobes = self
            .moment
            .as_ref()
            .map_or(0, |moment| moment.strobes.len());
        let (strobe, step) = (
            direction.moved(self.strobe, 1, strobes),
            direction.moved(self.cursor, 1, self.pages.timeline.steps()),
        );
        match self.focus {
            Pane::Setup => {
                self.choices.turn(direction);
                (self.has_chosen, self.wants_reload) = (true, true);
            }
            Pane::Display => self.pick.1 = direction.moved(self.pick.1, 1, self.size().1),
            Pane::Waveform if strobe != self.strobe || step == self.cursor => {
                (self.strobe, self.waveform.centre) = (strobe, None)
            }
            Pane::Waveform => {
                self.go(step);
                self.strobe = if direction == Direction::Forward {
                    0
                } else {
                    self.moment
                        .as_ref()
                        .map_or(0, |moment| moment.strobes.len().saturating_sub(1))
                };
            }
            _ => self.go(step),
        }
    }

    pub(super) fn page(&mut self, direction: Direction) {
        let lines = self
            .layout
            .area_of(self.focus)
            .or(self.layout.area_of(Pane::List))
            .map_or(1, |area| usize::from(area.height).saturating_sub(2).max(1));
        match self.focus {
            Pane::Display => self.pick.1 = direction.moved(self.pick.1, 16, self.size().1),
            Pane::Findings => {
                self.findings_scroll = direction.moved(self.findings_scroll, lines, usize::MAX)
            }
            pane => self.vertical(pane, direction, lines),
        }
    }
}
