//! `lcdscope info`.

use std::path::PathBuf;

use super::console::{self, Markup};
use super::reading::ReadingArgs;
use super::{CommandResult, Status, terminal};
use crate::capture::Input;
use crate::report::census::Census;
use crate::report::{info, ranking};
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
    /// Also show the best readings of the capture, and what counts for and against each
    #[arg(long)]
    why: bool,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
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
                let outcome = without_display(&census, args.format, unread.error.clone());
                if args.why && matches!(args.format, Format::Text) && !unread.candidates.is_empty()
                {
                    super::print(ranking::why(
                        &unread.candidates,
                        &unread.probes,
                        terminal::stdout_style(),
                    ))?;
                }
                return outcome;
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
        Format::Text => {
            let (setup, style) = (&summary.setup, terminal::stdout_style());
            let why = args
                .why
                .then(|| ranking::why(&setup.discovery.candidates, &setup.probes, style));
            super::print(info::render(&summary, style) + &why.unwrap_or_default())
        }
        Format::Json => Ok(
            info::write_json(&mut console::stdout(Markup::Json), &summary)
                .map(|()| Status::Success)?,
        ),
    }
}

/// The channels are listed all the same: they show which probe is off.
fn without_display(census: &Census, format: Format, error: Error) -> CommandResult {
    match format {
        Format::Text => drop(super::print(census.render(terminal::stdout_style()))),
        Format::Json => drop(census.write_json(&mut console::stdout(Markup::Json), &error)),
    }
    Err(error.into())
}
