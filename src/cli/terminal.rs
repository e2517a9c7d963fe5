//! What goes to standard error, and what the terminal can show.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use crossterm::cursor::MoveToColumn;
use crossterm::execute;
use crossterm::style::Print;
use crossterm::terminal::{Clear, ClearType};

use super::console;

use crate::Error;
use crate::capture::Progress;
use crate::report::Style;

pub(super) fn wants_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

fn style_of(stream: &impl IsTerminal) -> Style {
    if !stream.is_terminal() {
        return Style::PLAIN;
    }
    Style {
        colour: wants_colour(),
        width: Some(crossterm::terminal::size().map_or(80, |(columns, _)| columns.into())),
    }
}

pub(super) fn stdout_style() -> Style {
    style_of(&io::stdout())
}

/// There is nowhere to report that standard error cannot be written.
pub(super) fn complain(error: &Error) {
    writeln!(console::stderr(), "lcdscope: {error}").ok();
}

/// `about` names the capture, where there are several.
pub(super) fn notify<'a>(about: Option<&str>, notices: impl IntoIterator<Item = &'a String>) {
    let (style, about) = (
        style_of(&io::stderr()),
        about.map_or(String::new(), |name| format!("{name}: ")),
    );
    let text: String = notices
        .into_iter()
        .map(|notice| {
            style
                .wrap(2, &format!("note: {about}{notice}"))
                .trim_start()
                .to_owned()
        })
        .collect();
    console::stderr().write_all(text.as_bytes()).ok();
}

/// Shows how much has been read on a terminal if a run turns out long, until it is dropped.
pub(super) struct ProgressDisplay(Option<(Sender<()>, JoinHandle<()>)>);

impl ProgressDisplay {
    pub(super) const HIDDEN: ProgressDisplay = ProgressDisplay(None);

    pub(super) fn start(progress: &Progress) -> ProgressDisplay {
        if !io::stderr().is_terminal() {
            return ProgressDisplay::HIDDEN;
        }
        let (progress, (alive, dropped)) = (progress.clone(), mpsc::channel::<()>());
        let draw = move || {
            let goes_on = |millis| {
                dropped.recv_timeout(Duration::from_millis(millis))
                    == Err(RecvTimeoutError::Timeout)
            };
            if !goes_on(400) {
                return;
            }
            let show = |text: &str| {
                execute!(
                    io::stderr(),
                    MoveToColumn(0),
                    Print(text),
                    Clear(ClearType::UntilNewLine)
                )
                .ok()
            };
            while goes_on(100) {
                let read = progress.bytes();
                show(&match progress.total {
                    Some(total) => format!(
                        "reading: {}% of {} MB",
                        (read * 100 / total.max(1)).min(100),
                        total.div_ceil(1_000_000)
                    ),
                    None => format!("reading: {} MB", read / 1_000_000),
                });
            }
            show("");
        };
        ProgressDisplay(
            std::thread::Builder::new()
                .spawn(draw)
                .ok()
                .map(|thread| (alive, thread)),
        )
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            thread.join().ok();
        }
    }
}
