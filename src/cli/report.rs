//! `lcdscope report`.

use std::path::PathBuf;

use super::reading::{ReadingArgs, SettleArgs};
use super::{CommandResult, Status, gate, output, terminal};
use crate::analysis::excerpt::surroundings;
use crate::analysis::stats::Meter;
use crate::capture::Origin;
use crate::output_file::has_extension;
use crate::report::gif::Film;
use crate::report::html::{self, HtmlReport};
use crate::{Analysis, Error};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    capture: PathBuf,
    /// The .html file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    settle: SettleArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    output::require_other(&args.output, &args.capture)?;
    if !["html", "htm"]
        .iter()
        .any(|extension| has_extension(&args.output, extension))
    {
        return Err(Error::new("a report's name must end in .html")
            .in_file(args.output.display())
            .into());
    }
    // Which waveforms matter is known only at the end, so the capture is read twice.
    let (options, origin) = (args.reading.options()?, Origin::of(&args.capture)?);
    let input = origin.open()?;
    let progress = terminal::ProgressDisplay::start(&input.progress);
    let mut analysis = Analysis::of(input, &options)?;
    gate::require_real_times(&analysis.setup.header, &analysis.setup.name)?;
    let conditions = analysis.setup.conditions.clone();
    let (mut film, mut meter) = (
        Film::new(&conditions.module, &conditions.geometry, args.settle.settle),
        Meter::new(&conditions),
    );
    analysis.run(|step| {
        film.event(&step.event);
        meter.event(&step.event);
    })?;
    let summary = analysis.summary(None);
    let (times, slots) = html::moments(&summary);
    let changes = surroundings(
        origin.open()?,
        &options,
        &summary.setup,
        slots,
        &times,
        html::CHANGES_A_SIDE,
    )
    .map_err(|error| error.in_file(&summary.setup.name))?;
    drop(progress);
    let page = HtmlReport {
        summary: &summary,
        stats: &meter.finish(),
        screens: film.settled_screens(&summary.geometry, conditions.module.rom),
        waves: times.into_iter().zip(changes).collect(),
    };
    output::save(&args.output, "the report", |out| {
        out.write_all(page.render()?.as_bytes())
    })?;
    Ok(Status::Success)
}
