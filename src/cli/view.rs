//! `lcdscope view`, and `lcdscope` with only a capture.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::reading::{self, ReadingArgs};
use super::{Outcome, Status, check, terminal};
use crate::capture::Input;
use crate::report::{Policy, check_text};
use crate::{Error, Options};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` to follow standard input live
    capture: PathBuf,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> Outcome {
    if !io::stdout().is_terminal() {
        return Err(Error::new("the browser needs a terminal; `lcdscope CAPTURE` prints the last screen and the report instead").into());
    }
    browse(&args.capture, &args.reading)
}

fn browse(capture: &Path, reading: &ReadingArgs) -> Outcome {
    let options = Options {
        live: true,
        ..reading.options()?
    };
    if capture == Path::new("-") && io::stdin().is_terminal() {
        return Err(Error::new(
            "`-` reads a capture from a pipe, and standard input is the terminal",
        )
        .into());
    }
    crate::tui::browse(Input::open(capture)?, options, terminal::wants_colour())?;
    Ok(Status::Success)
}

pub(super) fn run_default(capture: &Path, reading: &ReadingArgs) -> Outcome {
    if io::stdout().is_terminal() {
        return browse(capture, reading);
    }
    let (mut analysis, progress) = reading::open(capture, &reading.options()?)?;
    check::require_real_times(&analysis)?;
    analysis.run(|_| ())?;
    drop(progress);
    let (summary, policy, style) = (
        analysis.summary(None),
        Policy::default(),
        terminal::stdout_style(),
    );

    check::keeping_verdict(
        check::status_of(&summary, &policy),
        write!(
            io::stdout(),
            "{}",
            check_text::render(&summary, &policy, style)
        ),
    )
}
