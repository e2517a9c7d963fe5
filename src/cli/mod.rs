//! The command line.

mod analyzer;
mod check;
mod console;
mod cut;
mod decode;
mod diff;
mod explain;
mod export;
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
mod screen_log;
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
/// Given only a capture, it opens the browser. With -v, or if the output is not a terminal, it prints
/// the check report instead. The exit status is 0 for success, 1 if the check fails or the captures
/// differ, and 2 for wrong usage or unusable input.
#[derive(Parser)]
#[command(name = "lcdscope", version, after_help = example("lcdscope capture.sr"),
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
    detail: verdicts::DetailArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

fn example(command: &str) -> String {
    format!("Example:\n  {command}")
}

#[derive(Subcommand)]
enum Command {
    /// Browse a capture: the display, instructions, waveform and findings
    #[command(after_help = example("lcdscope view capture.sr --size 20x4"))]
    View(view::Args),
    /// List the instructions
    #[command(after_help = example("lcdscope decode capture.sr --from 1.2s --to 1.3s"))]
    Decode(decode::Args),
    /// Check captures against the datasheet, and against expected screens
    #[command(after_help = example("lcdscope check capture.sr --expect-text Ready"))]
    Check(check::Args),
    /// Set up a CI check: write lcdscope.toml, with the screens and baselines of some traces
    #[command(after_help = example("lcdscope init traces/boot.vcd traces/menu.vcd"))]
    Init(init::Args),
    /// Check the traces that lcdscope.toml lists, or record their screens and baselines
    #[command(after_help = example("lcdscope test --update-screens"))]
    Test(test::Args),
    /// Compare two captures: instructions, screens, findings and timing
    #[command(after_help = example("lcdscope diff works.sr fails.sr"))]
    Diff(diff::Args),
    /// Capture from a logic analyzer with sigrok-cli, and follow the display
    #[command(after_help = example("lcdscope live --sample-rate 12MHz"))]
    Live(live::Args),
    /// Show the display, or save it as a picture
    #[command(after_help = example("lcdscope screen capture.sr --at 272ms -o screen.png"))]
    Screen(screen::Args),
    /// Say how much time the display costs the firmware, and what would save most
    #[command(after_help = example("lcdscope stats capture.sr"))]
    Stats(stats::Args),
    /// Write a report to share: one HTML file that works offline
    #[command(after_help = example("lcdscope report capture.sr -o report.html"))]
    Report(report::Args),
    /// Save a part of a capture as a VCD, with its names and times
    #[command(after_help = example("lcdscope cut capture.sr --from 1.5s --to 1.6s -o fault.vcd"))]
    Cut(cut::Args),
    /// Save a capture as a VCD with its instructions, findings and rows in it, for GTKWave and Surfer
    #[command(after_help = example("lcdscope export capture.sr -o decoded.vcd"))]
    Export(export::Args),
    /// Show a capture's channels, and which line of the display each one is
    #[command(after_help = example("lcdscope info capture.sr --why"))]
    Info(info::Args),
    /// List the built-in modules, or print one as TOML to copy and edit
    #[command(after_help = example("lcdscope modules hd44780"))]
    Modules(modules::Args),
    /// Say what a rule means, why it matters and how to fix it
    #[command(after_help = example("lcdscope explain busy"))]
    Explain(explain::Args),
    /// Print a completion script for a shell
    #[command(after_help = example("lcdscope completions bash"))]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    #[command(after_help = example("lcdscope man"))]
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

type CommandResult = Result<Status, Stop>;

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

fn print(text: impl AsRef<[u8]>) -> CommandResult {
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
        detail,
        reading,
    } = Cli::try_parse().unwrap_or_else(|error| {
        // The complaint quotes the arguments, so it is made again from ones that are safe to print.
        let safe = std::env::args_os().map(|word| crate::text::printable(&word.to_string_lossy()));
        Cli::try_parse_from(safe).err().unwrap_or(error).exit()
    });
    let outcome = match command {
        None => view::run_default(&capture.unwrap_or_default(), &reading, detail.detail()),
        Some(Command::View(args)) => view::run(&args),
        Some(Command::Decode(args)) => decode::run(&args),
        Some(Command::Check(args)) => check::run(&args),
        Some(Command::Screen(args)) => screen::run(&args),
        Some(Command::Stats(args)) => stats::run(&args),
        Some(Command::Report(args)) => report::run(&args),
        Some(Command::Cut(args)) => cut::run(&args),
        Some(Command::Export(args)) => export::run(&args),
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
