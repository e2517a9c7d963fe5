//! Searches instructions and shown text, a page at a time so that keys still work meanwhile.

use super::action::Direction;
use super::timeline::{Page, Pages};
use crate::analysis::Summary;
use crate::controller::Effect;
use crate::screen::{Screen, as_shown};

#[derive(Clone, Debug)]
pub(super) struct TextSearch {
    wanted: String,
    direction: Direction,
    origin: usize,
    /// A step of the next page to look at.
    next: usize,
    /// The search has gone round the end of the capture.
    pub wrapped: bool,
}

pub(super) enum SearchState {
    Found(usize),
    NotFound,
    Going,
}

impl TextSearch {
    pub(super) fn new(wanted: &str, origin: usize, direction: Direction) -> TextSearch {
        TextSearch {
            wanted: wanted.to_lowercase(),
            direction,
            origin,
            next: origin,
            wrapped: false,
        }
    }

    pub(super) fn advance(&mut self, pages: &Pages, summary: &Summary) -> SearchState {
        let Some(page) = pages.page_of(self.next) else {
            return SearchState::NotFound;
        };
        let mut matches = self.matches(&page, summary).into_iter();
        let found = match self.direction {
            Direction::Forward => matches.find(|&step| self.wrapped || step > self.origin),
            Direction::Back => matches.rfind(|&step| self.wrapped || step < self.origin),
        };
        let (steps, end) = (
            page.first_step..page.first_step + page.steps.len(),
            pages.timeline.steps(),
        );
        let beyond = if self.direction == Direction::Forward {
            Some(steps.end).filter(|&next| next < end)
        } else {
            steps.start.checked_sub(1)
        };
        match (found, beyond) {
            (Some(step), _) => return SearchState::Found(step),
            _ if self.wrapped && steps.contains(&self.origin) => return SearchState::NotFound,
            (None, Some(next)) => self.next = next,
            (None, None) => {
                (self.next, self.wrapped) = (
                    if self.direction == Direction::Forward {
                        0
                    } else {
                        end - 1
                    },
                    true,
                )
            }
        }
        SearchState::Going
    }

    /// The rows that hold the text, or after which it has come onto the glass.
    fn matches(&self, page: &Page, summary: &Summary) -> Vec<usize> {
        let conditions = &summary.setup.conditions;
        let holds = |text: &str| text.to_lowercase().contains(&self.wanted);
        let mut display = page.display_before.clone();
        let is_shown = |display: &_| {
            summary.last_screen.has_text()
                && Screen::of(display, &summary.geometry, conditions.module.rom)
                    .rows()
                    .iter()
                    .any(|row| holds(&as_shown(row)))
        };
        let mut was_shown = is_shown(&display);
        let matching = page.rows.iter().filter(|row| {
            let steps =
                &page.steps[row.steps.start - page.first_step..row.steps.end - page.first_step];
            steps.iter().for_each(|step| display.apply(&step.event));
            let shown = if steps.iter().any(|step| step.event.effect() != Effect::None) {
                is_shown(&display)
            } else {
                was_shown
            };
            let (appears, entry) = (
                !std::mem::replace(&mut was_shown, shown) && shown,
                &row.entry,
            );
            appears || entry.mentions(&self.wanted, conditions)
        });
        matching.map(|row| row.main_step).collect()
    }
}
