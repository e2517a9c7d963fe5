//! `lcdscope info`.

use std::path::PathBuf;

use super::reading::{self, ReadingArgs};
use super::{Outcome, Status, terminal};
use crate::report::info;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, CSV or sigrok session, perhaps gzipped; `-` for standard input
    capture: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> Outcome {
    let (mut analysis, progress) = reading::open(&args.capture, &args.reading.options()?)?;
    analysis.run(|_| ())?;
    drop(progress);
    let summary = analysis.summary(None);
    terminal::notify(None, &summary.notices);
    match args.format {
        Format::Text => super::print(info::render(&summary, terminal::stdout_style())),
        Format::Json => {
            Ok(info::write_json(&mut std::io::stdout().lock(), &summary)
                .map(|()| Status::Success)?)
        }
    }
}
