//! Narrows the list to the lines that hold a text. It is built a page at a time, so keys work meanwhile.

use super::timeline::Pages;
use crate::controller::Conditions;

#[derive(Clone, Debug)]
pub(super) struct ListFilter {
    /// As it was typed. A leading `!` keeps the lines that lack the rest.
    pub text: String,
    /// The first step of each line that is kept.
    kept: Vec<usize>,
    /// The first step of the last page that was looked at, and the first step after it.
    last_page: usize,
    next: usize,
}

impl ListFilter {
    pub(super) fn new(text: &str) -> ListFilter {
        ListFilter {
            text: text.to_owned(),
            kept: Vec::new(),
            last_page: 0,
            next: 0,
        }
    }

    /// A capture that is still loading has grown, so its last page is looked at again.
    pub(super) fn reopen(&mut self) {
        self.kept
            .truncate(self.kept.partition_point(|&step| step < self.last_page));
        self.next = self.last_page;
    }

    pub(super) fn is_complete(&self, pages: &Pages) -> bool {
        self.next >= pages.timeline.steps()
    }

    pub(super) fn advance(&mut self, pages: &Pages, conditions: &Conditions) {
        let Some(page) = pages.page_of(self.next) else {
            self.next = usize::MAX;
            return;
        };
        let (wanted, keeps) = (
            self.text
                .strip_prefix('!')
                .unwrap_or(&self.text)
                .to_lowercase(),
            !self.text.starts_with('!'),
        );
        let rows = page
            .rows
            .iter()
            .filter(|row| row.entry.mentions(&wanted, conditions) == keeps);
        self.kept.extend(rows.map(|row| row.steps.start));
        (self.last_page, self.next) = (page.first_step, page.first_step + page.steps.len());
    }

    pub(super) fn count(&self) -> usize {
        self.kept.len()
    }

    pub(super) fn first_from(&self, step: usize) -> Option<usize> {
        self.kept
            .get(self.kept.partition_point(|&kept| kept < step))
            .copied()
    }

    pub(super) fn last_before(&self, step: usize) -> Option<usize> {
        self.kept[..self.kept.partition_point(|&kept| kept < step)]
            .last()
            .copied()
    }
}
