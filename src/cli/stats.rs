//! `lcdscope stats`.

use std::path::PathBuf;

use super::console::{self, Markup};
use super::reading::{self, ReadingArgs, WindowArgs};
use super::{CommandResult, Status, gate, terminal};
use crate::Options;
use crate::analysis::stats::Meter;
use crate::report::stats;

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
    window: WindowArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let options = Options {
        window: args.window.window()?,
        ..args.reading.options()?
    };
    let (mut analysis, progress) = reading::open(&args.capture, &options)?;
    gate::require_real_times(&analysis.setup.header, &analysis.setup.name)?;
    let mut meter = Meter::new(&analysis.setup.conditions);
    analysis.run(|step| match options.window.contains(step.event.time()) {
        true => meter.event(&step.event),
        false => meter.pass(&step.event),
    })?;
    drop(progress);
    let (measured, summary) = (meter.finish(), analysis.summary(None));
    super::screen::notify(&summary);
    match args.format {
        Format::Text => super::print(stats::render(&measured, &summary, terminal::stdout_style())),
        Format::Json => {
            Ok(
                stats::write_json(&mut console::stdout(Markup::Json), &measured, &summary)
                    .map(|()| Status::Success)?,
            )
        }
    }
}
