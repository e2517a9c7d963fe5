//! Panning the waveform, and moving its markers from edge to edge.

use itertools::Itertools;
use ratatui::layout::Position;

use super::App;
use crate::Time;
use crate::capture::ChannelSet;
use crate::line::{DATA_LINES, Line};
use crate::tui::action::{Action, Direction};
use crate::tui::layout::Pane;
use crate::tui::waveform_view::{Marker, Signal};

impl App {
    pub(super) fn pan(&mut self, direction: Direction) {
        let (Some(drawn), Some(summary)) = (&self.layout.shown.waveform, self.summary()) else {
            self.focus = Pane::Waveform;
            return;
        };
        let step = drawn
            .axis
            .span()
            .scaled(if direction == Direction::Forward {
                0.25
            } else {
                -0.25
            });
        let centre = self.waveform.centre.unwrap_or(drawn.axis.centre()) + step;
        self.waveform.centre = Some(centre.min(summary.end).max(summary.setup.conditions.start));
        self.detached = true;
    }

    /// The edges of a signal in the part of the capture around a time.
    fn edges_near(&self, signal: Signal, time: Time) -> Vec<Time> {
        let lines = match signal {
            Signal::Line(line) => line.mask(),
            Signal::DataBus => DATA_LINES,
            Signal::Spare(slot) => {
                let reach = Time::ms(60_000);
                let levels = self
                    .pages
                    .timeline
                    .spare_levels(time - reach, time + reach)
                    .tuple_windows();
                return levels
                    .filter(|((_, before), (_, now))| {
                        (before ^ now) & slot.mask() != ChannelSet::NONE
                    })
                    .map(|(_, (time, _))| time)
                    .collect();
            }
        };
        let changes = self
            .pages
            .waveform(time, time)
            .changes
            .into_iter()
            .tuple_windows();
        changes
            .filter(|(before, now)| before.levels.differences(now.levels).intersects(lines))
            .map(|(_, now)| now.time)
            .collect()
    }

    fn snap(&mut self, marker: Marker, signal: Signal, time: Time) {
        let nearest = self
            .edges_near(signal, time)
            .into_iter()
            .min_by_key(|&edge| (edge - time).max(time - edge));
        self.waveform.markers[marker as usize] = Some(nearest.unwrap_or(time));
    }

    /// Takes hold of a marker. One that is not in view is set at the edge nearest to the middle.
    pub(super) fn hold_marker(&mut self, marker: Marker) {
        let Some(summary) = self.summary().filter(|_| self.moment.is_some()) else {
            return;
        };
        let wiring = &summary.setup.discovery.link.wiring;
        let clock = [Line::Scl, Line::Sclk]
            .into_iter()
            .find(|&line| wiring.source(line).is_some())
            .unwrap_or(Line::E);
        let signal = self
            .waveform
            .held
            .map_or(Signal::Line(clock), |(_, signal)| signal);
        let axis = self.layout.shown.waveform.as_ref().map(|drawn| drawn.axis);
        let is_in_view = self.waveform.markers[marker as usize]
            .zip(axis)
            .is_some_and(|(time, axis)| axis.column_in_view(time).is_some());
        if !is_in_view {
            self.snap(
                marker,
                signal,
                self.waveform.centre.unwrap_or(self.strobe_time()),
            );
        }
        (self.waveform.held, self.focus, self.detached) =
            (Some((marker, signal)), Pane::Waveform, true);
    }

    /// Returns whether a held marker took the action. Any action that is not about the waveform lets it go.
    pub(super) fn act_on_marker(&mut self, action: Action) -> bool {
        let Some((marker, signal)) = self.waveform.held else {
            return false;
        };
        match action {
            Action::Horizontal(direction) => self.move_marker(marker, signal, direction),
            Action::Vertical(direction) => self.choose_marker_signal(direction),
            Action::Confirm | Action::Cancel => self.waveform.held = None,
            Action::Hold(_) | Action::Pan(_) | Action::Zoom(_) | Action::Wheel(..) => return false,
            _ => {
                self.waveform.held = None;
                return false;
            }
        }
        true
    }

    fn move_marker(&mut self, marker: Marker, signal: Signal, direction: Direction) {
        let Some(time) = self.waveform.markers[marker as usize] else {
            return;
        };
        let mut edges = self.edges_near(signal, time).into_iter();
        let next = match direction {
            Direction::Forward => edges.find(|&edge| edge > time),
            Direction::Back => edges.rfind(|&edge| edge < time),
        };
        let Some(next) = next else {
            return self.say("This signal has no other edge nearby in that direction.");
        };
        self.waveform.markers[marker as usize] = Some(next);
        if self
            .layout
            .shown
            .waveform
            .as_ref()
            .is_some_and(|drawn| drawn.axis.column_in_view(next).is_none())
        {
            self.waveform.centre = Some(next);
        }
    }

    fn choose_marker_signal(&mut self, direction: Direction) {
        if let (Some((_, held)), Some(drawn)) =
            (&mut self.waveform.held, &self.layout.shown.waveform)
        {
            let row = drawn
                .signals
                .iter()
                .position(|(signal, _)| signal == held)
                .unwrap_or(0);
            *held = drawn
                .signals
                .get(direction.moved(row, 1, drawn.signals.len()))
                .map_or(*held, |&(signal, _)| signal);
        }
    }

    /// Sets a marker at the nearest edge of the signal under the mouse, or above it.
    pub(super) fn mark_at(&mut self, marker: Marker, at: Position) {
        let Some(drawn) =
            self.layout.shown.waveform.as_ref().filter(|drawn| {
                at.x >= drawn.left && self.layout.pane_at(at) == Some(Pane::Waveform)
            })
        else {
            return;
        };
        let time = drawn.axis.time_at(f64::from(at.x - drawn.left) + 0.5);
        if let Some(&(signal, _)) = drawn.signals.iter().rfind(|(_, rows)| rows.y <= at.y) {
            self.snap(marker, signal, time);
            (self.focus, self.detached) = (Pane::Waveform, true);
        }
    }
}
