//! Copying and saving what the browser shows.

use std::path::PathBuf;

use super::App;
use crate::report::finding_text;
use crate::report::{Style, screen_text};
use crate::tui::action::Question;
use crate::tui::layout::Pane;
use crate::tui::output::{Request, Saved};

impl App {
    /// What the focused pane is about, with its name.
    fn selection(&self) -> Option<(&'static str, String)> {
        let (summary, moment) = (self.summary()?, self.moment.as_ref()?);
        let conditions = &summary.setup.conditions;
        let measurement = self.waveform.measurement(conditions.sampling.period());
        Some(match (self.focus, measurement) {
            (Pane::Waveform, Some(measurement)) => ("measurement", measurement),
            (Pane::Display, _) => (
                "screen",
                screen_text::render(&moment.screen, &conditions.module.glass, Style::PLAIN),
            ),
            (Pane::Findings, _) => {
                let finding = self.pages.timeline.findings().nth(self.finding)?;
                (
                    "finding",
                    finding_text::in_full(finding, &Default::default(), Style::PLAIN)
                        .trim_start()
                        .to_owned(),
                )
            }
            _ => {
                let entry = self.pages.row(self.cursor)?.entry;
                (
                    "instruction",
                    format!(
                        "{} {} {} {}",
                        entry.first.time(),
                        entry.amount(),
                        entry.name(),
                        entry.detail(conditions)
                    ),
                )
            }
        })
    }

    pub(super) fn copy(&mut self) {
        let Some((name, text)) = self.selection() else {
            return self.say("There is nothing to copy here.");
        };
        self.request = Some(Request::Copy(crate::text::printable_lines(text.trim_end())));
        self.say(format!("Sent the {name} to the terminal's clipboard."));
    }

    pub(super) fn ask(&mut self, question: Question) {
        let suggestion = match (question, self.waveform.span()) {
            (Question::Picture | Question::Excerpt, _) if self.moment.is_none() => {
                return self.say("There is nothing to save yet.");
            }
            (Question::Excerpt, None) => return self.say("Set both markers first, with a and b."),
            (Question::Excerpt, Some((from, _))) => format!("excerpt-{from:#}.vcd"),
            (Question::Picture, _) => format!("screen-{:#}.png", self.time()),
            (Question::Search | Question::Time | Question::Filter, _) => String::new(),
        };
        self.prompt = Some((question, suggestion));
    }

    pub(super) fn save_picture(&mut self, path: PathBuf) {
        let (moment, summary) = (self.moment.as_ref(), self.summary());
        self.request = moment.zip(summary).map(|(moment, summary)| {
            Request::Save(
                path,
                Saved::Picture(
                    Box::new(moment.screen.clone()),
                    summary.setup.conditions.module.glass,
                ),
            )
        });
    }

    pub(super) fn save_excerpt(&mut self, path: PathBuf) {
        let period = self.summary().map_or(crate::Time::ZERO, |summary| {
            summary.setup.conditions.sampling.period()
        });
        // A little margin keeps the edges under the markers as edges.
        let margin = period.max(crate::Time::ns(1));
        self.request = self.waveform.span().map(|(from, to)| {
            Request::Save(
                path,
                Saved::Excerpt(crate::finding::Window {
                    from: from - margin,
                    to: to + margin,
                }),
            )
        });
        self.say("Saving the excerpt…");
    }
}
