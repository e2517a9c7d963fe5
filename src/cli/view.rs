//! `lcdscope view`, and `lcdscope` with only a capture.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::console::{self, Markup};
use super::reading::ReadingArgs;
use super::{CommandResult, Status, gate, terminal, verdicts};
use crate::capture::{Input, Origin};
use crate::error::Result;
use crate::report::check_text::Detail;
use crate::report::{Policy, check_text};
use crate::tui::Choices;
use crate::{Analysis, Error, Options};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` to follow standard input live
    capture: PathBuf,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    if !io::stdout().is_terminal() {
        return Err(Error::new("the browser needs a terminal; `lcdscope CAPTURE` prints the last screen and the report instead").into());
    }
    browse(&args.capture, &args.reading)
}

fn browse(capture: &Path, reading: &ReadingArgs) -> CommandResult {
    if capture == Path::new("-") && io::stdin().is_terminal() {
        return Err(Error::new(
            "`-` reads a capture from a pipe, and standard input is the terminal",
        )
        .into());
    }
    let (options, origin) = (reading.options()?, Origin::of(capture)?);
    if let Origin::Pipe(tape) = &origin {
        // Whatever feeds the pipe may note the terminal's settings as it starts, and must not note ours.
        tape.wait_for_start(Duration::from_secs(1));
    }
    open_browser(&origin, options, reading)?;
    Ok(Status::Success)
}

pub(super) fn open_browser(origin: &Origin, options: Options, reading: &ReadingArgs) -> Result<()> {
    let mut choices = Choices::new(
        Options {
            live: true,
            ..options
        },
        reading.module_argument(),
    );
    let outcome = crate::tui::browse(origin, &mut choices, terminal::wants_colour());
    if choices.are_made() {
        terminal::notify(
            None,
            [&format!(
                "To open it this way again, use: {}",
                choices.flags()
            )],
        );
    }
    outcome
}

pub(super) fn run_default(capture: &Path, reading: &ReadingArgs, detail: Detail) -> CommandResult {
    if io::stdout().is_terminal() && detail == Detail::Short {
        return browse(capture, reading);
    }
    report(Input::open(capture)?, &reading.options()?, detail)
}

pub(super) fn report(input: Input, options: &Options, detail: Detail) -> CommandResult {
    let progress = terminal::ProgressDisplay::start(&input.progress);
    let mut analysis = Analysis::of(input, options)?;
    gate::require_real_times(&analysis.setup.header, &analysis.setup.name)?;
    analysis.run_in_blocks(&mut ())?;
    drop(progress);
    let (summary, policy, style) = (
        analysis.summary(None),
        Policy::default(),
        terminal::stdout_style(),
    );

    verdicts::keeping_verdict(
        verdicts::status_of(&summary, &policy),
        write!(
            console::stdout(Markup::Text),
            "{}",
            check_text::render(&summary, &policy, style, detail)
        ),
    )
}
