//! `lcdscope test`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;

use super::gate::Gate;
use super::suite::{self, FILE_NAME, Trace};
use super::verdicts::{Format, Verdicts};
use super::{Outcome, output, record};
use crate::Error;
use crate::error::Result;
use crate::text::{printable, printable_lines};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only these of the traces [default: all]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The list of traces [default: lcdscope.toml, in this folder or the nearest above]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// First write the screens and baselines from the traces, and show what changed
    #[arg(long)]
    update: bool,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

fn nearest_suite() -> Result<PathBuf> {
    let depth = std::env::current_dir()?.ancestors().count();
    let found = (0..depth)
        .map(|up| Path::new(&"../".repeat(up)).join(FILE_NAME))
        .find(|path| path.exists());
    found.ok_or_else(|| Error::new(format!("there is no {FILE_NAME} in this folder or above it. Write one with `format = 1`, then `[[trace]]` and `file = \"boot.vcd\"`; or give --config")))
}

fn chosen(mut traces: Vec<Trace>, files: &[PathBuf], suite: &Path) -> Result<Vec<Trace>> {
    let place = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned())
    };
    let is_it = |file: &Path, trace: &Trace| {
        [file, &suite.with_file_name(file)]
            .iter()
            .any(|file| place(file) == place(&trace.file))
    };
    if let Some(stranger) = files
        .iter()
        .find(|file| !traces.iter().any(|trace| is_it(file, trace)))
    {
        return Err(Error::new(format!(
            "{} lists no such trace",
            printable(&suite.display().to_string())
        ))
        .in_file(stranger.display()));
    }
    traces.retain(|trace| files.is_empty() || files.iter().any(|file| is_it(file, trace)));
    Ok(traces)
}

/// The results are in the order of the traces.
fn side_by_side<T: Send>(
    traces: &[Trace],
    work: impl Fn(&Trace) -> Result<T> + Sync,
) -> Vec<Result<T>> {
    let (next, workers) = (
        AtomicUsize::new(0),
        std::thread::available_parallelism().map_or(1, usize::from),
    );
    let take_turns = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices
            .map_while(|index| Some((index, work(traces.get(index)?))))
            .collect_vec()
    };
    let mut results = traces
        .iter()
        .map(|trace| {
            Err(Error::new("the check stopped on an internal fault").in_file(trace.file.display()))
        })
        .collect_vec();
    std::thread::scope(|scope| {
        let helpers = (1..workers.min(traces.len()))
            .filter_map(|_| {
                std::thread::Builder::new()
                    .spawn_scoped(scope, take_turns)
                    .ok()
            })
            .collect_vec();
        let own = take_turns();
        for (index, result) in helpers
            .into_iter()
            .filter_map(|helper| helper.join().ok())
            .flatten()
            .chain(own)
        {
            results[index] = result;
        }
    });
    results
}

fn gate(trace: &Trace, is_needed: fn(&Path) -> bool) -> Result<Gate<'_>> {
    Ok(Gate {
        shows_progress: false,
        ..trace.gate.load(is_needed)?
    })
}

/// Of traces that share a file, the first writes it and the others are held to it.
fn write(files: Vec<(PathBuf, String)>, owned: &[&Path], out: &mut dyn Write) -> Result<()> {
    for (path, text) in files
        .iter()
        .filter(|(path, _)| !owned.contains(&path.as_path()))
    {
        let old = if path.exists() {
            crate::small_file::read_small_file(path)?
        } else {
            String::new()
        };
        let text = if old.contains("\r\n") {
            text.replace('\n', "\r\n")
        } else {
            text.clone()
        };
        if old != text {
            output::save(path, "the file", |out| out.write_all(text.as_bytes()))?;
            let changes = similar::TextDiff::from_lines(&old, &text)
                .unified_diff()
                .to_string()
                .replace('\r', "");
            writeln!(
                out,
                "UPDATED {}\n{}",
                printable(&path.display().to_string()),
                printable_lines(&changes)
            )
            .ok();
        }
    }
    Ok(())
}

pub(super) fn run(args: &Args) -> Outcome {
    let suite = args.config.clone().map_or_else(nearest_suite, Ok)?;
    let traces = chosen(suite::read(&suite)?, &args.files, &suite)?;
    let mut recorded = traces.iter().map(|_| Ok(())).collect_vec();
    if args.update {
        let (out, mut owned): (&mut dyn Write, _) = (
            if args.format == Format::Text {
                &mut io::stdout()
            } else {
                &mut io::stderr()
            },
            Vec::new(),
        );
        let files = side_by_side(&traces, |trace| {
            record::files(gate(trace, Path::exists)?, &trace.file)
        });
        for ((trace, files), recorded) in traces.iter().zip(files).zip(&mut recorded) {
            *recorded = files.and_then(|files| write(files, &owned, out));
            owned.extend(
                [&trace.gate.expect, &trace.gate.baseline]
                    .into_iter()
                    .flatten()
                    .map(PathBuf::as_path),
            );
        }
    }
    let outcomes = side_by_side(&traces, |trace| {
        let unrecorded = [&trace.gate.expect, &trace.gate.baseline]
            .into_iter()
            .flatten()
            .find(|path| !path.exists() && trace.file.exists());
        if let Some(path) = unrecorded {
            return Err(Error::new(
                "there is no such file yet; `lcdscope test --update` records it",
            )
            .in_file(path.display()));
        }
        gate(trace, Path::exists)?.check(&trace.file, None)
    });
    let mut verdicts = Verdicts::new(args.format, Some("trace"), true);
    for ((trace, outcome), recorded) in traces.iter().zip(outcomes).zip(recorded) {
        verdicts.add(&trace.file, &trace.gate, &recorded.and(outcome), None);
    }
    verdicts.finish()
}
