//! The browser with no terminal, for tests and benchmarks.

#![cfg_attr(
    not(feature = "bench"),
    allow(unreachable_pub, reason = "public only to the benchmarks")
)]

use std::io::Cursor;
use std::sync::Arc;

use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::Choices;
use super::app::App;
use super::theme::Theme;
use super::timeline::Timeline;
use crate::Options;
use crate::capture::Input;

/// A capture loaded whole, on a screen of 160x50.
pub struct Browser {
    pub(super) app: App,
    pub(super) terminal: Terminal<TestBackend>,
}

impl Browser {
    /// Loads a capture with no options.
    pub fn new(capture: Arc<[u8]>) -> Browser {
        let mut app = App::new("capture", Choices::new(Options::default(), None));
        app.load(Timeline::read(
            Input::from_reader("capture", Cursor::new(capture)),
            &Options::default(),
        ));
        let Ok(terminal) = Terminal::new(TestBackend::new(160, 50));
        Browser { app, terminal }
    }

    /// How many instructions and other events there are.
    pub fn steps(&self) -> usize {
        self.app.pages.timeline.steps()
    }

    /// Moves the cursor, and draws every pane.
    pub fn jump_and_draw(&mut self, step: usize) {
        self.app.go(step);
        self.draw(Theme::Full);
    }

    pub(super) fn draw(&mut self, theme: Theme) {
        let Ok(_) = self
            .terminal
            .draw(|frame| self.app.drawn(super::panes::draw(frame, &self.app, theme)));
    }
}
