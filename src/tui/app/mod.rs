//! The browser's state, and what each action does to it.

mod jumps;

use std::sync::Arc;
use std::time::Duration;

use ratatui::layout::Position;

use super::action::{Action, Direction, Question};
use super::choices::Choices;
use super::hits;
use super::layout::{Drawing, Layout, Pane};
use super::moment::Moment;
use super::search::TextSearch;
use super::timeline::{Loading, Pages, Raw, Timeline};
use crate::analysis::Summary;
use crate::capture::Slot;
use crate::line::DATA_LINES;
use crate::link::Source;
use crate::{Rule, Severity, Time};

/// Capture time over wall-clock time.
pub(super) const SPEEDS: [f64; 13] = [
    1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0,
];
const REAL_TIME: usize = 9;
const MOST_ZOOM: i32 = 16;

#[derive(Default)]
pub(super) struct App {
    pub name: String,
    pub pages: Pages,
    pub cursor: usize,
    /// `None` while there is no step.
    pub moment: Option<Moment>,
    /// Which of the moment's strobes the waveform is centred on.
    pub strobe: usize,
    /// The user has moved, so the cursor no longer stays at the end.
    pub detached: bool,
    pub focus: Pane,
    /// The user has gone to a finding, so its explanation and waveform matter more than the glass.
    pub inspecting: bool,
    pub choices: Choices,
    /// The choices have changed: at some time, and since the capture was last read.
    pub has_chosen: bool,
    pub wants_reload: bool,
    /// The last capture in which no display was found, and the first of its changes in view.
    pub raw: Option<Arc<Raw>>,
    pub raw_scroll: usize,
    /// The row and column picked on the display.
    pub pick: (usize, usize),
    pub finding: usize,
    pub findings_scroll: usize,
    pub state_scroll: usize,
    /// The first step of the list's top line.
    pub list_top: usize,
    pub zoom: i32,
    pub hides_spares: bool,
    /// Chosen by the user; else the finest that fits.
    pub drawing: Option<Drawing>,
    pub speed: Option<usize>,
    /// The capture's time while playing.
    pub playing: Option<Time>,
    pub prompt: Option<(Question, String)>,
    pub search: Option<TextSearch>,
    last_search: String,
    pub message: Option<(Severity, String)>,
    pub help: bool,
    pub blink_phase: bool,
    /// Bytes read, and in all.
    pub progress: (u64, Option<u64>),
    /// As last drawn.
    pub layout: Layout,
    pub quit: bool,
}

impl App {
    pub(super) fn new(name: &str, choices: Choices) -> App {
        App {
            name: name.to_owned(),
            choices,
            ..App::default()
        }
    }

    pub(super) fn summary(&self) -> Option<Arc<Summary>> {
        self.pages.timeline.summary.clone()
    }

    pub(super) fn time(&self) -> Time {
        self.moment
            .as_ref()
            .map_or(Time::ZERO, |moment| moment.step.event.time())
    }

    /// The spare channels to draw: first any that the chosen finding follows.
    pub(super) fn spares(&self) -> Vec<(String, Slot)> {
        const MOST: usize = 4;
        let Some(summary) = self.summary().filter(|_| !self.hides_spares) else {
            return Vec::new();
        };
        let followed = self
            .pages
            .timeline
            .findings()
            .nth(self.finding)
            .and_then(|finding| finding.follows.as_ref());
        let mut spares: Vec<_> = summary
            .moving_spares
            .iter()
            .map(|&slot| (summary.setup.probes.name(Source::plain(slot)), slot))
            .collect();
        spares.sort_by_key(|(name, _)| followed.is_none_or(|follows| follows.channel != *name));
        spares.truncate(MOST);
        spares
    }

    /// How many rows the waveform can use well, with its border.
    pub(super) fn waveform_rows(&self) -> u16 {
        let lines = self.summary().map_or(0, |summary| {
            (summary.setup.discovery.link.wiring.probed() & !DATA_LINES).count_ones()
        });
        2 * (lines as u16 + self.spares().len() as u16) + 8
    }

    /// As the whole capture has it, which may be less than the rule's own.
    pub(super) fn severity(&self, rule: Rule) -> Severity {
        self.pages
            .timeline
            .findings()
            .find(|finding| finding.rule == rule)
            .map_or(rule.severity(), |finding| finding.severity)
    }

    pub(super) fn load(&mut self, timeline: Timeline) {
        match &timeline.loading {
            Loading::Failed(_) if timeline.steps() == 0 => self.focus = Pane::Setup,
            Loading::Failed(error) => self.message = Some((Severity::Error, error.to_string())),
            _ if timeline.raw.is_some() => self.focus = Pane::Setup,
            // A live capture has settled its wiring by itself.
            _ if self.pages.timeline.raw.is_some() && !self.has_chosen => self.focus = Pane::List,
            _ => {}
        }
        let candidates = timeline.raw.as_ref().map_or(&[][..], |raw| &raw.error.maps);
        self.raw = timeline.raw.clone().or(self.raw.take());
        let channels = timeline
            .summary
            .as_ref()
            .map(|summary| &summary.setup.header.channels)
            .or(self.raw.as_ref().map(|raw| &raw.channels));
        self.choices
            .learn(channels.map_or(&[], Vec::as_slice), candidates);
        self.pages = Pages::new(timeline);
        let (strobe, last) = (self.strobe, self.pages.timeline.steps().saturating_sub(1));
        self.show(if self.detached { self.cursor } else { last });
        if self.detached {
            self.strobe = strobe;
        }
    }

    /// Takes the layout of the frame just drawn, and keeps scrolling within what it showed.
    pub(super) fn drawn(&mut self, layout: Layout) {
        let shown = &layout.shown;
        self.list_top = shown.list_top.unwrap_or(self.list_top);
        self.findings_scroll = self
            .findings_scroll
            .min(shown.findings_reach.unwrap_or(usize::MAX));
        self.state_scroll = self
            .state_scroll
            .min(shown.state_reach.unwrap_or(usize::MAX));
        self.layout = layout;
    }

    fn show(&mut self, step: usize) {
        self.cursor = step.min(self.pages.timeline.steps().saturating_sub(1));
        self.moment = self
            .summary()
            .and_then(|summary| Moment::at(&self.pages, &summary, self.cursor));
        self.strobe = self.moment.as_ref().map_or(0, Moment::telling_strobe);
        let broken = self
            .moment
            .as_ref()
            .map(|moment| moment.step.broken)
            .unwrap_or_default();
        if let Some(index) = self
            .pages
            .timeline
            .findings()
            .position(|finding| broken.iter().any(|rule| rule == finding.rule))
            .filter(|_| self.focus != Pane::Findings)
        {
            (self.finding, self.findings_scroll) = (index, 0);
        }
    }

    pub(super) fn go(&mut self, step: usize) {
        (self.detached, self.playing) = (true, None);
        self.show(step);
    }

    fn say(&mut self, text: impl Into<String>) {
        self.message = Some((Severity::Note, text.into()));
    }

    pub(super) fn act(&mut self, action: Action) {
        (self.message, self.search) = (None, None);
        if std::mem::take(&mut self.help) && action != Action::Quit {
            return;
        }
        self.inspecting &= !matches!(
            action,
            Action::Pick
                | Action::Drawing
                | Action::Play
                | Action::SettledScreen(_)
                | Action::Extreme(_)
        );
        match action {
            Action::Quit => self.quit = true,
            Action::Help => self.help = true,
            Action::Cancel if self.prompt.is_some() => self.prompt = None,
            Action::Cancel => {
                (self.focus, self.playing, self.inspecting) = (Pane::List, None, false)
            }
            Action::Setup => {
                self.focus = if self.focus == Pane::Setup {
                    Pane::List
                } else {
                    Pane::Setup
                }
            }
            Action::Page(direction) if self.moment.is_none() => {
                let changes = self.raw.as_ref().map_or(0, |raw| raw.changes.len());
                self.raw_scroll = direction.moved(self.raw_scroll, 32, changes);
            }
            Action::Confirm => self.confirm(),
            Action::Ask(question) => self.prompt = Some((question, String::new())),
            Action::Type(character) => self
                .prompt
                .iter_mut()
                .for_each(|(_, text)| text.push(character)),
            Action::Erase => {
                self.prompt.as_mut().and_then(|(_, text)| text.pop());
            }
            Action::Vertical(direction) => self.vertical(self.focus, direction, 1),
            Action::Horizontal(direction) => self.horizontal(direction),
            Action::Page(direction) => self.page(direction),
            Action::Extreme(direction) => {
                self.go(direction.moved(0, usize::MAX, usize::MAX));
                self.detached = direction == Direction::Back;
            }
            Action::Finding(direction) => self.next_finding(direction),
            Action::SettledScreen(direction) => self.next_screen(direction),
            Action::Match(direction) => self.start_search(direction),
            Action::Pane(direction) => self.focus = self.focus.next(direction),
            Action::Zoom(direction) => {
                self.zoom = (self.zoom
                    + if direction == Direction::Forward {
                        1
                    } else {
                        -1
                    })
                .clamp(-MOST_ZOOM, MOST_ZOOM)
            }
            Action::Speed(direction) => {
                self.speed = Some(direction.moved(self.speed(), 1, SPEEDS.len()));
                self.say(format!("speed ×{}", SPEEDS[self.speed()]));
            }
            Action::Play => self.toggle_play(),
            Action::Pick => {
                self.focus = if self.focus == Pane::Display {
                    Pane::List
                } else {
                    Pane::Display
                }
            }
            Action::Drawing => self.drawing = self.layout.next_drawing,
            Action::Spares
                if self
                    .summary()
                    .is_none_or(|summary| summary.moving_spares.is_empty()) =>
            {
                self.say("No spare channel moves in this capture.")
            }
            Action::Spares => self.hides_spares ^= true,
            Action::Click(at) => self.click(at),
            Action::Drag(at) if self.layout.strip.contains(at) => self.click(at),
            Action::Drag(_) => {}
            Action::Wheel(at, direction) => match self.layout.pane_at(at) {
                Some(Pane::Waveform) => self.act(Action::Zoom(if direction == Direction::Back {
                    Direction::Forward
                } else {
                    Direction::Back
                })),
                Some(Pane::Findings) => {
                    self.findings_scroll = direction.moved(self.findings_scroll, 1, usize::MAX)
                }
                Some(pane @ (Pane::State | Pane::Setup)) => self.vertical(pane, direction, 1),
                Some(Pane::Channels) => self.act(Action::Page(direction)),
                _ => self.vertical(Pane::List, direction, 1),
            },
        }
    }

    fn size(&self) -> (usize, usize) {
        self.moment.as_ref().map_or((1, 1), |moment| {
            (moment.screen.size.rows, moment.screen.size.columns)
        })
    }

    fn vertical(&mut self, pane: Pane, direction: Direction, by: usize) {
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
                let neighbour = |row: &super::timeline::Row| {
                    self.pages.row(if direction == Direction::Back {
                        row.steps.start.checked_sub(1)?
                    } else {
                        row.steps.end
                    })
                };
                let row = std::iter::successors(self.pages.row(self.cursor), neighbour)
                    .take(by + 1)
                    .last();
                self.go(row.map_or(0, |row| row.main_step));
            }
        }
    }

    fn horizontal(&mut self, direction: Direction) {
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
            Pane::Waveform if strobe != self.strobe || step == self.cursor => self.strobe = strobe,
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

    fn page(&mut self, direction: Direction) {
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

    /// Unless chosen: real time, or slow enough for a short capture to last a few seconds.
    pub(super) fn speed(&self) -> usize {
        let seconds = self.summary().map_or(1.0, |summary| {
            (summary.end - summary.setup.conditions.start).as_picos() as f64 / 1e12
        });
        self.speed.unwrap_or_else(|| {
            SPEEDS[..=REAL_TIME]
                .iter()
                .rposition(|speed| seconds / speed >= 3.0)
                .unwrap_or(0)
        })
    }

    fn toggle_play(&mut self) {
        if self.playing.take().is_none() && self.moment.is_some() {
            self.go(if self.cursor + 1 == self.pages.timeline.steps() {
                0
            } else {
                self.cursor
            });
            self.playing = Some(self.time());
        }
    }

    /// Moves on whatever runs by itself. Returns whether anything did.
    pub(super) fn tick(&mut self, elapsed: Duration) -> bool {
        let was_running = self.search.is_some() || self.playing.is_some();
        self.go_on_searching();
        if let Some(time) = self.playing {
            let time = time + Time::ms(1000).scaled(elapsed.as_secs_f64() * SPEEDS[self.speed()]);
            self.show(self.pages.last_by(time));
            self.playing = Some(time).filter(|_| self.cursor + 1 < self.pages.timeline.steps());
        }
        was_running
    }

    fn click(&mut self, at: Position) {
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
