//! The command line.

mod analyzer;
mod check;
mod console;
mod cut;
mod decode;
mod diff;
mod explain;
mod gate;
mod info;
mod init;
mod live;
mod manual;
mod modules;
mod output;
mod reading;
mod record;
mod report;
mod screen;
mod sigrok;
mod stats;
mod suite;
mod terminal;
mod test;
mod verdicts;
mod view;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::console::Markup;
use self::reading::ReadingArgs;
use crate::Error;

/// Decodes, checks and replays logic-analyzer captures of character and dot-matrix displays.
///
/// Given only a capture, opens the browser; where stdout is no terminal, prints the last screen and
/// the check report. Exit status: 0 success, 1 the check failed or the captures differ, 2 bad usage or unusable input.
#[derive(Parser)]
#[command(
    name = "lcdscope",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    #[arg(required = true)]
    capture: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Browse a capture: the display, instructions, waveform and findings
    View(view::Args),
    /// List the instructions
    Decode(decode::Args),
    /// Check captures against the datasheet, and against expected screens
    Check(check::Args),
    /// Set up a CI check: write lcdscope.toml, with the screens and baselines of some traces
    Init(init::Args),
    /// Check the traces that lcdscope.toml lists, or record their screens and baselines
    Test(test::Args),
    /// Compare two captures: instructions, screens, findings and timing
    Diff(diff::Args),
    /// Capture from a logic analyzer with sigrok-cli, and follow the display
    Live(live::Args),
    /// Show the display, or save it as a picture
    Screen(screen::Args),
    /// Say how much time the display costs the firmware, and what would save most
    Stats(stats::Args),
    /// Write a report to send: one HTML file that works offline
    Report(report::Args),
    /// Save a part of a capture as a VCD, with its names and times
    Cut(cut::Args),
    /// Show a capture's channels, and which line each was taken for
    Info(info::Args),
    /// List the built-in modules, or print one as TOML to copy and edit
    Modules(modules::Args),
    /// Say what a rule means, why it matters and how to fix it
    Explain(explain::Args),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    Man,
}

/// In order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    CheckFailed = 1,
    Unusable = 2,
}

/// Why a command stopped early.
enum Stop {
    Failed(Error),
    /// Whoever was reading has had enough.
    OutputClosed,
}

type Outcome = Result<Status, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Failed(error)
    }
}

/// Input errors arrive as [`Error`], so these are of the output.
impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Stop {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Stop::OutputClosed
        } else {
            Stop::Failed(Error::from(error).in_file("standard output"))
        }
    }
}

fn print(text: impl AsRef<[u8]>) -> Outcome {
    let mut out = console::stdout(Markup::Text);
    out.write_all(text.as_ref())?;
    out.flush()?;
    Ok(Status::Success)
}

/// Runs the `lcdscope` command with this process's arguments.
pub fn run() -> ExitCode {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::capture::is_guarded() {
            report_panic(panic);
        }
    }));
    let Cli {
        command,
        capture,
        reading,
    } = Cli::try_parse().unwrap_or_else(|error| {
        // The complaint quotes the arguments, so it is made again from ones that are safe to print.
        let safe = std::env::args_os().map(|word| crate::text::printable(&word.to_string_lossy()));
        Cli::try_parse_from(safe).err().unwrap_or(error).exit()
    });
    let outcome = match command {
        None => view::run_default(&capture.unwrap_or_default(), &reading),
        Some(Command::View(args)) => view::run(&args),
        Some(Command::Decode(args)) => decode::run(&args),
        Some(Command::Check(args)) => check::run(&args),
        Some(Command::Screen(args)) => screen::run(&args),
        Some(Command::Stats(args)) => stats::run(&args),
        Some(Command::Report(args)) => report::run(&args),
        Some(Command::Cut(args)) => cut::run(&args),
        Some(Command::Init(args)) => init::run(&args),
        Some(Command::Test(args)) => test::run(&args),
        Some(Command::Diff(args)) => diff::run(&args),
        Some(Command::Live(args)) => live::run(&args),
        Some(Command::Man) => manual::page(Cli::command())
            .map_err(Stop::from)
            .and_then(print),
        Some(Command::Info(args)) => info::run(&args),
        Some(Command::Modules(args)) => modules::run(&args),
        Some(Command::Explain(args)) => explain::run(&args),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "lcdscope", &mut script);
            print(script)
        }
    };
    let status = outcome.unwrap_or_else(|stop| match stop {
        Stop::OutputClosed => Status::Success,
        Stop::Failed(error) => {
            terminal::complain(&error);
            Status::Unusable
        }
    });
    ExitCode::from(status as u8)
}
