//! `lcdscope check`.

use std::path::{Path, PathBuf};

use super::gate::GateArgs;
use super::verdicts::{DetailArgs, Format, Verdicts};
use super::{CommandResult, record, terminal};
use crate::Error;
use crate::check::baseline::Baseline;
use crate::error::Result;
use crate::report::occurrences::Occurrences;
use crate::text::printable;

#[derive(clap::Args)]
pub(super) struct Args {
    /// VCD, FST, CSV, .sr, .sal, .dsl or .kvdat files; `-` for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// List every occurrence of each finding, by kind
    #[arg(long)]
    all: bool,
    /// Write the capture's errors and warnings to this file, for --baseline to accept
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    save_baseline: Option<PathBuf>,
    #[command(flatten)]
    detail: DetailArgs,
    #[command(flatten)]
    gate: GateArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    if args.all && args.format != Format::Text {
        return Err(
            Error::new("--all is for the text report; JSON has each finding's `episodes`").into(),
        );
    }
    if args.save_baseline.is_some() && args.captures.len() > 1 {
        return Err(Error::new("--save-baseline takes one capture").into());
    }
    let gate = args.gate.load(|_| true)?;
    // Only a baseline is replaced, and its comments are kept.
    let old = args
        .save_baseline
        .as_deref()
        .filter(|path| path.metadata().is_ok_and(|file| file.len() > 0))
        .map(Baseline::from_path)
        .transpose()?;
    let mut verdicts = Verdicts::new(
        args.format,
        (args.captures.len() > 1).then_some("capture"),
        false,
        args.detail.detail(),
    );
    for path in &args.captures {
        let mut occurrences = args.all.then(Occurrences::default);
        let mut outcome = gate.check(path, occurrences.as_mut());
        if let (Some(file), Ok(summary)) = (&args.save_baseline, &mut outcome) {
            let saved = save_baseline(file, record::baseline(&[summary], old.as_ref())?)?;
            saved.rate(
                &mut summary.judgement.findings,
                summary.setup.conditions.sampling.period(),
            );
        }
        verdicts.add(path, &args.gate, &outcome, occurrences);
    }
    verdicts.finish()
}

fn save_baseline(path: &Path, text: String) -> Result<Baseline> {
    super::output::save(path, "the baseline", |out| out.write_all(text.as_bytes()))?;
    terminal::notify(
        None,
        [&format!(
            "The baseline is saved in {}.",
            printable(&path.display().to_string())
        )],
    );
    Baseline::from_path(path)
}
