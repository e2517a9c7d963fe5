//! `lcdscope info`.

use std::path::PathBuf;

use super::console::{self, Markup};
use super::reading::ReadingArgs;
use super::{Outcome, Status, terminal};
use crate::capture::Input;
use crate::report::census::Census;
use crate::report::info;
use crate::{Analysis, Error, Options};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    capture: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> Outcome {
    let options = Options {
        counts_edges: true,
        ..args.reading.options()?
    };
    let input = Input::open(&args.capture)?;
    let progress = terminal::ProgressDisplay::start(&input.progress);
    let mut analysis =
        match Analysis::or_unread(
            input,
            &options,
            &mut |_| std::ops::ControlFlow::Continue(()),
        )? {
            Ok(analysis) => analysis,
            Err(mut unread) => {
                let edges = unread.edges();
                drop(progress);
                let census = Census {
                    name: &unread.name,
                    header: &unread.header,
                    probes: &unread.probes,
                    edges,
                };
                return without_display(&census, args.format, unread.error.clone());
            }
        };
    let outcome = analysis.run_in_blocks(&mut ());
    drop(progress);
    let summary = analysis.summary(None);
    if let Err(error) = outcome {
        return without_display(&Census::of(&summary), args.format, error);
    }
    terminal::notify(None, &summary.notices);
    match args.format {
        Format::Text => super::print(info::render(&summary, terminal::stdout_style())),
        Format::Json => Ok(
            info::write_json(&mut console::stdout(Markup::Json), &summary)
                .map(|()| Status::Success)?,
        ),
    }
}

/// The channels are listed all the same: they show which probe is off.
fn without_display(census: &Census, format: Format, error: Error) -> Outcome {
    match format {
        Format::Text => drop(super::print(census.render(terminal::stdout_style()))),
        Format::Json => drop(census.write_json(&mut console::stdout(Markup::Json), &error)),
    }
    Err(error.into())
}
