//! `lcdscope decode`.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use super::reading::{ReadingArgs, WindowArgs};
use super::terminal::{self, ProgressDisplay};
use super::{Outcome, Status};
use crate::analysis::Flow;
use crate::analysis::engine::Step;
use crate::capture::Input;
use crate::report::{decode_csv, decode_jsonl, decode_text};
use crate::{Analysis, Options, Rule};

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

enum Printer<'a, W: Write> {
    Text(W, decode_text::Listing<'a>),
    Jsonl { out: W, has_several_chips: bool },
    Csv(Box<decode_csv::Table<W>>),
}

impl<W: Write> Printer<'_, W> {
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

pub(super) fn run(args: &Args) -> Outcome {
    let options = Options {
        window: args.window.window()?,
        live: true,
        ..args.reading.options()?
    };
    let input = Input::open(&args.capture)?;
    let is_live = input.is_pipe();
    let progress = if is_live || io::stdout().is_terminal() {
        ProgressDisplay::HIDDEN
    } else {
        ProgressDisplay::start(&input.progress)
    };
    let mut analysis = Analysis::of(input, &options)?;
    let setup = analysis.setup.clone();
    // A live source may never end, so what is known now is said now.
    let said = if is_live { &setup.notices[..] } else { &[] };
    terminal::notify(None, said);

    let out = BufWriter::with_capacity(256 << 10, io::stdout().lock());
    let mut printer = match args.format {
        Format::Text => Printer::Text(
            out,
            decode_text::Listing::new(&setup.conditions, terminal::stdout_style()),
        ),
        Format::Jsonl => Printer::Jsonl {
            out,
            has_several_chips: setup.conditions.geometry.chips() > 1,
        },
        Format::Csv => Printer::Csv(Box::new(decode_csv::Table::new(out)?)),
    };
    loop {
        let mut written = Ok(());
        let flow = analysis.advance(&mut |step| {
            if written.is_ok() && options.window.contains(step.event.time()) {
                written = printer.step(step);
            }
        });
        written?;
        if is_live || flow != Ok(Flow::More) {
            printer.flush(flow != Ok(Flow::More))?;
        }
        if flow? == Flow::End {
            break;
        }
    }
    drop(progress);
    let summary = analysis.summary(None);
    terminal::notify(
        None,
        summary
            .notices
            .iter()
            .filter(|notice| !said.contains(notice)),
    );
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
