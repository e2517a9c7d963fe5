//! Moves of the cursor to a finding, a screen, a time, a write or a match.

use std::time::{Duration, Instant};

use super::App;
use crate::tui::action::{Direction, Question};
use crate::tui::filter::ListFilter;
use crate::tui::layout::Pane;
use crate::tui::search::{SearchState, TextSearch};
use crate::{Severity, Time};

/// A search or a filter works for this long between looks at the keyboard.
const SLICE: Duration = Duration::from_millis(30);

impl App {
    pub(super) fn choose_finding(&mut self, index: usize) {
        let Some(time) = self
            .pages
            .timeline
            .findings()
            .nth(index)
            .map(|finding| finding.time)
        else {
            return;
        };
        self.go(self.pages.first_from(time));
        (self.finding, self.findings_scroll) = (index, 0);
    }

    /// Goes round the end, so that from the last screen one key finds the fault that leads the report.
    pub(super) fn next_finding(&mut self, direction: Direction) {
        let (forward, pages) = (direction == Direction::Forward, &self.pages);
        let leading = pages.timeline.findings().next();
        let end = if forward {
            leading.map_or(0, |finding| pages.first_from(finding.time))
        } else {
            pages.timeline.steps().saturating_sub(1)
        };
        let from_end = || {
            pages
                .step(end)
                .filter(|step| !step.broken.is_empty())
                .map(|_| end)
                .or_else(|| pages.marked(end, forward))
                .or_else(|| pages.marked(pages.timeline.steps().saturating_sub(1), false))
        };
        let Some(step) = pages.marked(self.cursor, forward).or_else(from_end) else {
            return self.say("No instruction has a finding.");
        };
        let focus = std::mem::take(&mut self.focus);
        self.go(step);
        (self.focus, self.inspecting) = (
            if matches!(focus, Pane::Display | Pane::State | Pane::Setup) {
                Pane::List
            } else {
                focus
            },
            true,
        );
    }

    pub(super) fn next_screen(&mut self, direction: Direction) {
        let timeline = &self.pages.timeline;
        match if direction == Direction::Forward {
            timeline.settled_after(self.time())
        } else {
            timeline.settled_before(self.time())
        } {
            Some(time) => self.go(self.pages.last_by(time)),
            None => self.say(if direction == Direction::Forward {
                "There is no later settled screen."
            } else {
                "There is no earlier settled screen."
            }),
        }
    }

    pub(super) fn confirm(&mut self) {
        match (self.prompt.take(), self.focus) {
            (Some((Question::Time, text)), _) => match text.parse::<Time>() {
                Ok(time) => self.go(self.pages.last_by(time)),
                Err(error) => self.message = Some((Severity::Error, error.to_string())),
            },
            (Some((Question::Search, text)), _) => {
                if !text.is_empty() {
                    self.last_search = text;
                }
                self.start_search(Direction::Forward);
            }
            (Some((Question::Filter, text)), _) => {
                self.filter = (!text.is_empty()).then(|| ListFilter::new(&text));
                (self.awaits_filter, self.focus) = (true, Pane::List);
                self.go_on_filtering();
            }
            (Some((Question::Picture, name)), _) => self.save_picture(name.into()),
            (Some((Question::Excerpt, name)), _) => self.save_excerpt(name.into()),
            (None, Pane::Display) => self.jump_to_write(),
            (None, Pane::Findings) => self.choose_finding(self.finding),
            (None, Pane::Setup) => self.focus = Pane::List,
            (None, _) => self.focus = Pane::Waveform,
        }
    }

    pub(super) fn jump_to_write(&mut self) {
        let (Some(moment), Some(summary)) = (&self.moment, self.summary()) else {
            return;
        };
        let (rows, columns) = self.size();
        let (row, column) = (self.pick.0.min(rows - 1), self.pick.1.min(columns - 1));
        let place = format!("Row {} column {}", row + 1, column + 1);
        let Some(time) = moment.display.written_at(&summary.geometry, row, column) else {
            return self.say(format!("{place} has not been written in this capture."));
        };
        self.go(self.pages.first_from(time));
        let instruction = self
            .moment
            .as_ref()
            .and_then(|moment| moment.step.event.instruction().map(ToString::to_string));
        self.say(format!(
            "{place} comes from {} at {time:#}.",
            instruction.unwrap_or_default()
        ));
    }

    /// Whether a search or a filter has more of the capture to look at.
    pub(in crate::tui) fn is_scanning(&self) -> bool {
        self.search.is_some()
            || self
                .filter
                .as_ref()
                .is_some_and(|filter| !filter.is_complete(&self.pages))
    }

    pub(super) fn go_on_filtering(&mut self) {
        let (Some(summary), Some(filter), began) =
            (self.summary(), &mut self.filter, Instant::now())
        else {
            return;
        };
        while !filter.is_complete(&self.pages) && began.elapsed() < SLICE {
            filter.advance(&self.pages, &summary.setup.conditions);
        }
        if filter.is_complete(&self.pages) && std::mem::take(&mut self.awaits_filter) {
            let start = self.pages.row(self.cursor).map_or(0, |row| row.steps.start);
            match filter
                .first_from(start)
                .or(filter.last_before(start))
                .and_then(|step| self.pages.row(step))
            {
                Some(row) => self.go(row.main_step),
                None => self.say("No line matches. Esc shows all of them again."),
            }
        }
    }

    pub(super) fn start_search(&mut self, direction: Direction) {
        if self.last_search.is_empty() {
            return self.say("Search with / first.");
        }
        self.search = Some(TextSearch::new(&self.last_search, self.cursor, direction));
        self.go_on_searching();
    }

    pub(super) fn go_on_searching(&mut self) {
        let (Some(mut search), Some(summary), began) =
            (self.search.take(), self.summary(), Instant::now())
        else {
            return;
        };
        while began.elapsed() < SLICE {
            match search.advance(&self.pages, &summary) {
                SearchState::Going => {}
                SearchState::NotFound => {
                    return self.say(format!("Not found: {}", self.last_search));
                }
                SearchState::Found(step) => {
                    self.go(step);
                    return self.say(format!(
                        "Found {}{}; f for the next.",
                        self.last_search,
                        if search.wrapped {
                            ", after wrapping around"
                        } else {
                            ""
                        }
                    ));
                }
            }
        }
        self.search = Some(search);
    }
}
