//! The browser's state, and what each action does to it.

mod jumps;
mod measure;
mod mouse;
mod movement;
mod playback;
mod share;

use std::sync::Arc;

use super::action::{Action, Direction, Question};
use super::choices::Choices;
use super::filter::ListFilter;
use super::layout::{Drawing, Layout, Pane};
use super::moment::Moment;
use super::output::Request;
use super::search::TextSearch;
use super::timeline::{Loading, Pages, Raw, Row, Timeline};
use super::waveform_view::{Marker, WaveformView};
use crate::analysis::Summary;
use crate::capture::Slot;
use crate::line::DATA_LINES;
use crate::link::Source;
use crate::report::answer::Answer;
use crate::{Rule, Severity, Time};

pub(super) use playback::SPEEDS;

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
    pub filter: Option<ListFilter>,
    /// The cursor is to go to the nearest line that the filter keeps, once that is known.
    awaits_filter: bool,
    pub waveform: WaveformView,
    /// For the main loop to carry out.
    pub request: Option<Request>,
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
        let Some(summary) = self.summary().filter(|_| !self.waveform.hides_spares) else {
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
            (summary.setup.discovery.link.wiring.probed() & !DATA_LINES).len()
        });
        2 * (lines as u16 + self.spares().len() as u16) + 9
    }

    /// When the strobe in the waveform fell. The two nibbles of a byte may be far apart.
    pub(super) fn strobe_time(&self) -> Time {
        let strobe = self
            .moment
            .as_ref()
            .and_then(|moment| moment.strobes.get(self.strobe));
        strobe.map_or(self.time(), |(strobe, _)| strobe.fall)
    }

    /// The line of the list before or after one, as far as the filter keeps it. The cursor's own line is always kept.
    pub(super) fn neighbour(&self, row: &Row, direction: Direction) -> Option<Row> {
        let (start, end) = (row.steps.start, row.steps.end);
        self.pages.row(match (&self.filter, direction) {
            (None, Direction::Back) => start.checked_sub(1)?,
            (None, Direction::Forward) => end,
            (Some(filter), Direction::Back) => filter
                .last_before(start)
                .max(Some(self.cursor).filter(|&cursor| cursor < start))?,
            (Some(filter), Direction::Forward) => filter
                .first_from(end)
                .into_iter()
                .chain(Some(self.cursor).filter(|&cursor| cursor >= end))
                .min()?,
        })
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
        let has_grown = timeline.loading == Loading::Going
            && self.pages.timeline.loading == Loading::Going
            && !self.has_chosen;
        match &mut self.filter {
            Some(filter) if has_grown => filter.reopen(),
            Some(filter) => *filter = ListFilter::new(&filter.text),
            None => {}
        }
        if let (Loading::Done, Some(summary), false, None) = (
            &timeline.loading,
            &timeline.summary,
            self.detached || self.has_chosen,
            &self.message,
        ) {
            let lead = Answer::of(summary, &Default::default()).lead;
            self.message = lead.map(|lead| {
                (
                    lead.severity,
                    format!("Fix: {} Press n to see the fault.", lead.fix()),
                )
            });
        }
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
        (self.detached, self.playing, self.waveform.centre) = (true, None, None);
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
        if self.act_on_marker(action) {
            return;
        }
        match action {
            Action::Quit => self.quit = true,
            Action::Help => self.help = true,
            Action::Cancel if self.prompt.is_some() => self.prompt = None,
            Action::Cancel if self.filter.is_some() && self.focus == Pane::List => {
                self.filter = None
            }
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
            Action::Ask(question) => self.ask(question),
            Action::EraseAll => self.prompt.iter_mut().for_each(|(_, text)| text.clear()),
            Action::Pan(direction) => self.pan(direction),
            Action::Hold(marker) => self.hold_marker(marker),
            Action::ClearMarkers => self.waveform.markers = [None; 2],
            Action::Copy => self.copy(),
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
            Action::Zoom(direction) => self.waveform.zoom(direction),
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
            Action::Spares => self.waveform.hides_spares ^= true,
            Action::Click(at) => self.click(at),
            Action::Drag(at) if self.layout.strip.contains(at) => self.click(at),
            Action::Drag(at) | Action::RightClick(at) => self.mark_at(Marker::B, at),
            Action::Wheel(at, direction) => self.wheel(at, direction),
        }
    }
}
