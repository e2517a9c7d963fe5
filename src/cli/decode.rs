//! `lcdscope decode`.

use std::collections::VecDeque;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use std::path::PathBuf;
use std::sync::Arc;

use super::console::{self, Console, Markup};
use super::reading::{ReadingArgs, WindowArgs};
use super::terminal::{self, ProgressDisplay};
use super::{CommandResult, Status, Stop};
use crate::analysis::Flow;
use crate::analysis::Step;
use crate::capture::Input;
use crate::controller::Conditions;
use crate::finding::Window;
use crate::report::{decode_csv, decode_jsonl, decode_text};
use crate::{Analysis, Options, Rule, Time};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Jsonl,
    Csv,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    capture: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

type Out = BufWriter<Console<StdoutLock<'static>>>;

enum Printer {
    Text(Out, decode_text::Listing),
    Jsonl { out: Out, has_several_chips: bool },
    Csv(Box<decode_csv::CsvWriter<Out>>),
}

impl Printer {
    fn new(format: Format, conditions: &Arc<Conditions>) -> io::Result<Printer> {
        let out = BufWriter::with_capacity(256 << 10, console::stdout(Markup::Text));
        Ok(match format {
            Format::Text => Printer::Text(
                out,
                decode_text::Listing::new(conditions.clone(), terminal::stdout_style()),
            ),
            Format::Jsonl => Printer::Jsonl {
                out,
                has_several_chips: false,
            },
            Format::Csv => Printer::Csv(Box::new(decode_csv::CsvWriter::new(out)?)),
        })
    }

    /// More of a live capture may show another display than its start did.
    fn follow(&mut self, conditions: &Arc<Conditions>) {
        match self {
            Printer::Text(_, listing) => listing.conditions = conditions.clone(),
            Printer::Jsonl {
                has_several_chips, ..
            } => *has_several_chips = conditions.geometry.chips() > 1,
            Printer::Csv(_) => {}
        }
    }

    #[inline]
    fn step(&mut self, step: &Step) -> io::Result<()> {
        match (self, step.event.instruction()) {
            (Printer::Text(out, listing), _) => listing.step(out, step),
            (
                Printer::Jsonl {
                    out,
                    has_several_chips,
                },
                Some(instruction),
            ) => decode_jsonl::write(out, instruction, *has_several_chips),
            (Printer::Csv(table), Some(instruction)) => table.row(instruction, step.broken),
            (_, None) => Ok(()),
        }
    }

    /// `paused` says that nothing more is coming soon.
    fn flush(&mut self, paused: bool) -> io::Result<()> {
        match self {
            Printer::Text(out, listing) if paused => listing.close(out).and_then(|()| out.flush()),
            Printer::Text(out, _) | Printer::Jsonl { out, .. } => out.flush(),
            Printer::Csv(table) => table.flush(),
        }
    }
}

/// Prints each step once, though a preview of a live capture gives it before the replay does.
struct Lister {
    format: Format,
    window: Window,
    printer: Option<Printer>,
    /// The steps that previews have printed, and the replay has yet to reach.
    ahead: VecDeque<Step>,
    notices: Vec<String>,
}

/// Whether two steps are listed alike.
fn are_alike(one: &Step, other: &Step) -> bool {
    let listed = |step: &Step| {
        let own = step.event.instruction();
        (
            step.event.time(),
            own.map(|own| (own.op, own.byte, own.chips, own.doubtful, own.may_be_lost)),
        )
    };
    listed(one) == listed(other) && one.broken == other.broken
}

impl Lister {
    fn notify(&mut self, notices: &[String]) {
        terminal::notify(
            None,
            notices
                .iter()
                .filter(|notice| !self.notices.contains(notice)),
        );
        self.notices.retain(|notice| !notices.contains(notice));
        self.notices.extend_from_slice(notices);
    }

    /// Lists an analysis to its end, or to its next pause.
    fn list(&mut self, analysis: &mut Analysis, is_live: bool) -> Result<Flow, Stop> {
        // A live source may never end, so what is known now is said now.
        if is_live {
            self.notify(&analysis.setup.notices);
        }
        let printer = match &mut self.printer {
            Some(printer) => printer,
            none => none.insert(Printer::new(self.format, &analysis.setup.conditions)?),
        };
        printer.follow(&analysis.setup.conditions);
        let is_preview = analysis.stream.is_preview();
        let until = if is_preview {
            analysis.certain_until()
        } else {
            Time::MAX
        };
        // A preview leaves the steps in `ahead`, and the replay takes them out.
        let mut next = 0;
        loop {
            let mut written = Ok(());
            let flow = analysis.advance(&mut |step| {
                let time = step.event.time();
                if written.is_err() || !self.window.contains(time) || time > until {
                    return;
                }
                let printed = self.ahead.get(next);
                if printed.is_none_or(|printed| !are_alike(printed, step)) {
                    if let Some(printed) = printed {
                        let from = printed.event.time().min(time);
                        terminal::notify(None, [&format!("More of the capture has changed how it reads, so the listing starts again from {from:#}.")]);
                        self.ahead.truncate(next);
                    }
                    written = printer.step(step);
                    self.ahead.extend(is_preview.then_some(*step));
                }
                match is_preview {
                    true => next += 1,
                    false => drop(self.ahead.pop_front()),
                }
            });
            written?;
            if is_live || flow != Ok(Flow::More) {
                printer.flush(!matches!(flow, Ok(Flow::More | Flow::Pause)))?;
            }
            if let flow @ (Flow::Pause | Flow::End) = flow? {
                return Ok(flow);
            }
        }
    }
}

pub(super) fn run(args: &Args) -> CommandResult {
    let options = Options {
        window: args.window.window()?,
        ..args.reading.options()?
    };
    let input = Input::open(&args.capture)?;
    let is_live = input.is_pipe();
    let progress = if is_live || io::stdout().is_terminal() {
        ProgressDisplay::HIDDEN
    } else {
        ProgressDisplay::start(&input.progress)
    };
    let mut lister = Lister {
        format: args.format,
        window: options.window,
        printer: None,
        ahead: VecDeque::new(),
        notices: Vec::new(),
    };
    let mut analysis = super::reading::open_live(input, &options, |so_far, _| {
        lister.list(so_far, is_live).map(drop)
    })?;
    while lister.list(&mut analysis, is_live)? == Flow::Pause {
        lister.list(&mut analysis.preview(), is_live)?;
    }
    drop(progress);
    let summary = analysis.summary(None);
    lister.notify(&summary.notices);
    terminal::notify(
        None,
        &summary.caveats(&[
            Rule::Undersampled,
            Rule::Wiring,
            Rule::NibbleSync,
            Rule::RwHigh,
            Rule::I2cNack,
        ]),
    );
    Ok(Status::Success)
}
