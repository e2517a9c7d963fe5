//! Playing a capture, and whatever else runs by itself.

use std::time::Duration;

use super::App;
use crate::Time;

/// Capture time over wall-clock time.
pub(in crate::tui) const SPEEDS: [f64; 13] = [
    1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0,
];
const REAL_TIME: usize = 9;

impl App {
    /// Unless chosen: real time, or slow enough for a short capture to last a few seconds.
    pub(in crate::tui) fn speed(&self) -> usize {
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

    pub(super) fn toggle_play(&mut self) {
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
    pub(in crate::tui) fn tick(&mut self, elapsed: Duration) -> bool {
        let was_running = self.is_scanning() || self.playing.is_some();
        self.go_on_searching();
        self.go_on_filtering();
        if let Some(time) = self.playing {
            let time = time + Time::ms(1000).scaled(elapsed.as_secs_f64() * SPEEDS[self.speed()]);
            self.show(self.pages.last_by(time));
            self.playing = Some(time).filter(|_| self.cursor + 1 < self.pages.timeline.steps());
        }
        was_running
    }
}
