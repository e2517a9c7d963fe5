//! Screens and texts that a capture must show, or must not.
//!
//! Every state of the display is tried, so that no pause is needed. A screen that is only passed
//! through while more is added to it does not count: `Temp 2` is not shown by writing `Temp 25`.

mod difference;
mod sequence;
mod sieve;

use self::sequence::Sequence;
use self::sieve::Sieve;
use crate::Time;
use crate::controller::picture::DotColumn;
use crate::controller::{Effect, Event, Instruction, Outcome, Run};
use crate::finding::{Episode, Finding, Kind, MOST_EPISODES, Window};
use crate::line::LineSet;
use crate::rule::Rule;
use crate::screen::deadlines::ScreenTiming;
use crate::screen::file::Screens;
use crate::screen::update::Recording;
use crate::screen::{Screen, Settling, Viewer};
use crate::text::{list, printable};

/// What a capture is held to.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub screens: Option<&'a Screens>,
    pub texts: &'a [String],
    pub never: &'a [String],
    /// The settled screens are kept, to be written to a file.
    pub records: bool,
}

impl Wanted<'_> {
    pub(crate) fn is_anything(&self) -> bool {
        self.records || self.screens.is_some() || !self.texts.is_empty() || !self.never.is_empty()
    }
}

/// One way in which the capture falls short.
#[derive(Clone, Debug)]
pub(crate) struct Unmet {
    pub time: Time,
    pub message: String,
    pub exhibit: Vec<String>,
    /// In the screens file.
    pub line: Option<u64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Fulfilment {
    pub unmet: Vec<Unmet>,
    /// What was compared and found.
    pub notices: Vec<String>,
    /// For each expected screen, whether it appears.
    pub found: Vec<bool>,
    /// For each expected screen, how it was timed.
    pub timings: Vec<ScreenTiming>,
    /// The screens file is among what is unmet.
    pub misses_screens: bool,
    pub recording: Option<Recording>,
}

impl Fulfilment {
    /// The first speaks for the finding, and the others follow in its exhibit.
    pub(crate) fn finding(&self) -> Option<Finding> {
        const MOST_SHOWN: usize = 20;
        let (first, others) = self.unmet.split_first()?;
        let mut exhibit = first.exhibit.clone();
        for other in others.iter().take(MOST_SHOWN) {
            exhibit.push(String::new());
            exhibit.extend(
                textwrap::wrap(&other.message, 76)
                    .into_iter()
                    .map(String::from)
                    .chain(other.exhibit.clone()),
            );
        }
        exhibit.extend(
            (others.len() > MOST_SHOWN).then(|| format!("and {} more", others.len() - MOST_SHOWN)),
        );
        let episode = |unmet: &Unmet| Episode {
            kind: Kind::General,
            lines: LineSet::NONE,
            from: unmet.time,
            to: unmet.time,
            count: 1,
            message: unmet.message.clone(),
        };
        let (all, found) = (
            self.found.len(),
            self.found.iter().filter(|&&found| found).count(),
        );
        let tally = if all > 1 {
            format!(" Of {all} screens compared, {found} appear.")
        } else {
            String::new()
        };
        Some(Finding {
            count: self.unmet.len() as u64,
            exhibit,
            episodes: self.unmet.iter().take(MOST_EPISODES).map(episode).collect(),
            ..Finding::new(Rule::Expect, first.time, first.message.clone() + &tally)
        })
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text))
}

fn pictured(heading: &str, screen: &Screen) -> Vec<String> {
    let rows = if screen.has_text() {
        screen.rows()
    } else {
        screen.sketch()
    };
    std::iter::once(heading.to_owned())
        .chain(rows.iter().map(|row| difference::barred(row)))
        .collect()
}

pub(crate) struct Expectations<'a> {
    sequence: Option<Sequence<'a>>,
    missing_texts: Vec<&'a str>,
    /// Those that have not shown so far.
    forbidden: Vec<&'a str>,
    window: Window,
    viewer: Viewer,
    /// The screen as the sequence last saw it, for as long as it follows every change.
    drawn: Option<Screen>,
    /// Scratch space for the columns that one write changes.
    changed: Vec<(usize, DotColumn)>,
    settling: Settling,
    sieve: Sieve,
    entered_window: bool,
    fulfilment: Fulfilment,
}

impl<'a> Expectations<'a> {
    /// `start` is that of the capture.
    pub(crate) fn new(
        wanted: Wanted<'a>,
        viewer: Viewer,
        pause: Time,
        window: Window,
        start: Time,
    ) -> Expectations<'a> {
        Expectations {
            sequence: wanted
                .screens
                .map(|screens| Sequence::new(screens, start.max(window.from.to_whole_nanos()))),
            missing_texts: wanted.texts.iter().map(String::as_str).collect(),
            forbidden: wanted.never.iter().map(String::as_str).collect(),
            sieve: Sieve::new(wanted.texts, &viewer),
            settling: Settling::new(pause, &viewer.geometry),
            window,
            viewer,
            drawn: None,
            changed: Vec::new(),
            entered_window: false,
            fulfilment: Fulfilment {
                recording: wanted.records.then(Recording::default),
                ..Fulfilment::default()
            },
        }
    }

    fn awaits_a_screen(&self) -> bool {
        self.sequence
            .as_ref()
            .is_some_and(|sequence| !sequence.is_done())
    }

    fn needs_every_event(&self) -> bool {
        self.awaits_a_screen() || !self.forbidden.is_empty() || self.fulfilment.recording.is_some()
    }

    pub(crate) fn event(&mut self, event: &Event) {
        let (in_window, settles) = (self.window.contains(event.time()), self.needs_every_event());
        if event.time() > self.window.to || !settles && self.missing_texts.is_empty() {
            return;
        }
        if in_window && !std::mem::replace(&mut self.entered_window, true) {
            self.look();
        }
        if let Some(time) = settles
            .then(|| self.settling.before(event))
            .flatten()
            .filter(|_| in_window)
        {
            self.settled(time, !self.settling.has_come_round);
        }
        self.viewer.display.apply(event);
        if let Some(sequence) = self
            .sequence
            .as_mut()
            .filter(|_| event.effect() >= Effect::Alters)
        {
            sequence.confirm();
        }
        let may_complete_a_text =
            self.sieve.may_complete_a_text(event) && !self.missing_texts.is_empty();
        let is_due = in_window
            && (may_complete_a_text || event.effect() != Effect::None && self.awaits_a_screen());
        match event
            .instruction()
            .filter(|_| is_due && !may_complete_a_text)
        {
            Some(write) if self.look_at_write(write) => {}
            _ if is_due => self.look(),
            _ if event.effect() != Effect::None || event.instruction().is_none() => {
                self.drawn = None
            }
            _ => {}
        }
    }

    /// Compares only the dots that a write has changed. Returns whether it could.
    #[inline]
    fn look_at_write(&mut self, write: &Instruction) -> bool {
        let (Some(screen), Some(sequence)) = (&mut self.drawn, &mut self.sequence) else {
            return false;
        };
        let Some(columns) = screen.redraw(&self.viewer.display, &self.viewer.geometry, write)
        else {
            return false;
        };
        self.changed.clear();
        self.changed
            .extend(columns.map(|column| (column, screen.dot_column(column))));
        sequence.look(screen, Some(&self.changed));
        true
    }

    pub(crate) fn writes(&mut self, run: &Run) {
        if !self.needs_every_event() && self.missing_texts.is_empty() {
            return;
        }
        if !self.needs_every_event() && self.sieve.passes_over(run) {
            self.drawn = None;
            self.viewer.display.write(run);
            return;
        }
        // What a write does to the picture must be known before the screen ahead of it is gone.
        let mut ahead = self.viewer.display.clone();
        for mut write in run.instructions() {
            Outcome {
                target: write.target,
                effect: write.effect,
                ..
            } = ahead.execute(&write);
            self.event(&Event::Instruction(write));
        }
    }

    fn look(&mut self) {
        let screen = self.viewer.screen();
        let shown = self.missing_texts.extract_if(.., |text| screen.shows(text));
        self.fulfilment.notices.extend(
            shown.map(|text| format!("{} first shows at {:#}.", quoted(text), screen.time)),
        );
        self.sequence
            .iter_mut()
            .for_each(|sequence| sequence.look(&screen, None));
        self.drawn = Some(screen);
    }

    fn settled(&mut self, time: Time, must_be_listed: bool) {
        let screen = Screen {
            time,
            ..self.viewer.screen()
        };
        let shown = self.forbidden.extract_if(.., |text| screen.shows(text));
        self.fulfilment.unmet.extend(shown.map(|text| Unmet {
            time,
            message: format!(
                "The text {} must never show, and does at {time:#}.",
                quoted(text)
            ),
            exhibit: pictured("the screen then", &screen),
            line: None,
        }));
        self.sequence
            .iter_mut()
            .for_each(|sequence| sequence.settled(&screen, &self.viewer, must_be_listed));
        self.fulfilment
            .recording
            .iter_mut()
            .for_each(|recording| recording.add(&screen));
    }

    /// `end` is that of the capture.
    pub(crate) fn finish(mut self, end: Time) -> Fulfilment {
        let (last, end) = (
            self.settling.at_end().unwrap_or(self.viewer.display.time),
            end.min(self.window.to),
        );
        self.look();
        self.settled(last, true);
        let (screen, mut fulfilment) = (self.viewer.screen(), self.fulfilment);
        fulfilment
            .recording
            .iter_mut()
            .for_each(|recording| recording.finish(&screen));
        self.sequence
            .into_iter()
            .for_each(|sequence| sequence.finish(&screen, end, &mut fulfilment));
        if !self.missing_texts.is_empty() {
            fulfilment.unmet.push(Unmet {
                time: last,
                message: format!(
                    "The text {} is never visible before the capture ends, at {end:#}. If it comes later, the capture is too short.",
                    list(self.missing_texts.iter().map(|text| quoted(text)))
                ),
                exhibit: pictured("the last screen", &screen),
                line: None,
            });
        }
        fulfilment
    }
}
