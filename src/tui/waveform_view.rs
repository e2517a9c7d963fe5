//! What part of the waveform is in view, and the two markers that measure in it.

use ratatui::layout::Rect;

use super::action::Direction;
use crate::Time;
use crate::capture::Slot;
use crate::line::Line;
use crate::time::four_digits;

const MOST_ZOOM: i32 = 24;

/// Maps times to the columns of the traces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub start: Time,
    pub per_column: Time,
    pub columns: u16,
}

impl Axis {
    /// Outside the columns for a time out of view.
    pub(super) fn column(self, time: Time) -> i64 {
        (time - self.start)
            .as_picos()
            .div_euclid(self.per_column.as_picos())
    }

    pub(super) fn column_in_view(self, time: Time) -> Option<u16> {
        u16::try_from(self.column(time))
            .ok()
            .filter(|&column| column < self.columns)
    }

    pub(super) fn time_at(self, column: f64) -> Time {
        self.start + self.per_column.scaled(column)
    }

    pub(super) fn span(self) -> Time {
        self.per_column.scaled(self.columns.into())
    }

    pub(super) fn end(self) -> Time {
        self.start + self.span()
    }

    pub(super) fn centre(self) -> Time {
        self.time_at(f64::from(self.columns) / 2.0)
    }
}

/// One row of the waveform that has edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signal {
    Line(Line),
    DataBus,
    Spare(Slot),
}

/// The waveform as it was last drawn.
#[derive(Clone, Debug)]
pub(super) struct DrawnWaveform {
    pub axis: Axis,
    /// The first column of the traces.
    pub left: u16,
    pub signals: Vec<(Signal, Rect)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Marker {
    A,
    B,
}

#[derive(Clone, Debug, Default)]
pub(super) struct WaveformView {
    pub zoom: i32,
    /// Set once the user has panned. Otherwise the view is centred on the current strobe.
    pub centre: Option<Time>,
    pub hides_spares: bool,
    pub markers: [Option<Time>; 2],
    /// The marker that the arrow keys move, and the signal whose edges it snaps to.
    pub held: Option<(Marker, Signal)>,
}

impl WaveformView {
    pub(super) fn zoom(&mut self, direction: Direction) {
        let step = if direction == Direction::Forward {
            1
        } else {
            -1
        };
        self.zoom = (self.zoom + step).clamp(-MOST_ZOOM, MOST_ZOOM);
        // Zooming keeps a held marker in view.
        self.centre = self
            .held
            .and_then(|(marker, _)| self.markers[marker as usize])
            .or(self.centre);
    }

    /// From the earlier marker to the later one.
    pub(super) fn span(&self) -> Option<(Time, Time)> {
        let (a, b) = (self.markers[0]?, self.markers[1]?);
        Some((a.min(b), a.max(b)))
    }

    /// The interval between the markers and its frequency, in clauses that can be dropped from the end.
    pub(super) fn measurement(&self, sample_period: Time) -> Option<String> {
        let length = self.span().map(|(from, to)| to - from)?;
        if length == Time::ZERO {
            return Some("A to B 0 ns".into());
        }
        let hertz = 1e12 / length.as_picos() as f64;
        let (unit, size) = [("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)]
            .into_iter()
            .find(|&(_, size)| hertz >= size)
            .unwrap_or(("Hz", 1.0));
        let error = if sample_period > Time::ZERO {
            format!(" ± {}", sample_period.span())
        } else {
            String::new()
        };
        Some(format!(
            "A to B {}{error}, {} {unit}",
            length.span(),
            four_digits(hertz / size)
        ))
    }
}
