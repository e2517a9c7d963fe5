//! `lcdscope diff`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::console::{self, Markup};
use super::reading::ReadingArgs;
use super::{CommandResult, Status, gate, terminal, verdicts};
use crate::analysis::comparison::Comparison;
use crate::error::Result;
use crate::link::Map;
use crate::report::{diff_json, diff_text};
use crate::{Analysis, Error, Options, Rule};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// A capture, such as the one that works
    a: PathBuf,
    /// The capture to compare it with
    b: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// The wiring of B, where --map is only right for A
    #[arg(long, value_name = "LINE=CHANNEL,...")]
    map_b: Option<Map>,
    #[command(flatten)]
    reading: ReadingArgs,
}

fn open(path: &Path, options: &Options) -> Result<Analysis> {
    let analysis = Analysis::open(path, options)?;
    gate::require_real_times(&analysis.setup.header, &analysis.setup.name)?;
    Ok(analysis)
}

pub(super) fn run(args: &Args) -> CommandResult {
    if [&args.a, &args.b]
        .iter()
        .all(|path| *path == Path::new("-"))
    {
        return Err(Error::new("only one of the two captures can be standard input").into());
    }
    let options = args.reading.options()?;
    let of_b = Options {
        map: args.map_b.clone().unwrap_or_else(|| options.map.clone()),
        ..options.clone()
    };
    let comparison = Comparison::of([open(&args.a, &options)?, open(&args.b, &of_b)?])?;
    let mut out = console::stdout(match args.format {
        Format::Text => Markup::Text,
        Format::Json => Markup::Json,
    });
    let written = match args.format {
        Format::Text => {
            out.write_all(diff_text::render(&comparison, terminal::stdout_style()).as_bytes())
        }
        Format::Json => diff_json::write(&mut out, &comparison),
    };
    // What every capture is told would bury the answer; a guessed wiring may be the difference.
    for side in &comparison.sides {
        terminal::notify(
            Some(&side.setup.name),
            side.setup
                .notices
                .iter()
                .chain(&side.caveats(&[Rule::CutShort])),
        );
    }
    verdicts::keeping_verdict(
        if comparison.is_same() {
            Status::Success
        } else {
            Status::CheckFailed
        },
        written,
    )
}
