//! `lcdscope test`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;

use super::console::{self, Markup};
use super::gate::Gate;
use super::suite::{self, FILE_NAME, Trace};
use super::verdicts::{Format, Verdicts};
use super::{CommandResult, output, record};
use crate::Error;
use crate::analysis::Summary;
use crate::check::baseline::Baseline;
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
    /// As --update, but leave the baselines alone, so that a new error still fails
    #[arg(long, conflicts_with = "update")]
    update_screens: bool,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    detail: super::verdicts::DetailArgs,
}

fn nearest_suite() -> Result<PathBuf> {
    let depth = std::env::current_dir()?.ancestors().count();
    let found = (0..depth)
        .map(|up| Path::new(&"../".repeat(up)).join(FILE_NAME))
        .find(|path| path.exists());
    found.ok_or_else(|| Error::new(format!("there is no {FILE_NAME} in this folder or above it. `lcdscope init TRACE` writes one; or give --config")))
}

/// The same for every name of one file, even before it exists.
fn place(path: &Path) -> PathBuf {
    let in_folder = || {
        Some(
            std::path::absolute(path)
                .ok()?
                .parent()?
                .canonicalize()
                .ok()?
                .join(path.file_name()?),
        )
    };
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.to_owned())
}

/// Whether two traces name the same file.
fn is_shared(one: &Option<PathBuf>, other: &Option<PathBuf>) -> bool {
    one.as_deref()
        .zip(other.as_deref())
        .is_some_and(|(one, other)| place(one) == place(other))
}

fn chosen<'a>(traces: &'a [Trace], files: &[PathBuf], suite: &Path) -> Result<Vec<&'a Trace>> {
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
    Ok(traces
        .iter()
        .filter(|trace| files.is_empty() || files.iter().any(|file| is_it(file, trace)))
        .collect())
}

/// The results are in the order of the traces.
fn side_by_side(
    traces: &[&Trace],
    work: &(dyn Fn(&Trace) -> Result<Summary> + Sync),
) -> Vec<Result<Summary>> {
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

fn check(trace: &Trace, records: bool) -> Result<Summary> {
    let gate = Gate {
        shows_progress: false,
        records,
        ..trace.gate.load(Path::exists)?
    };
    gate.check(&trace.file, None)
}

/// The most lines of a new file that are printed.
const LONGEST_SHOWN: usize = 200;

/// Saves a file if its text has changed, and shows how.
fn write(path: &Path, text: String, out: &mut dyn Write) -> Result<()> {
    let old = if path.exists() {
        crate::small_file::read_small_file(path)?
    } else {
        String::new()
    };
    let text = if old.contains("\r\n") {
        text.replace('\n', "\r\n")
    } else {
        text
    };
    if old != text {
        output::save(path, "the file", |out| out.write_all(text.as_bytes()))?;
        // A new file of dots would fill the log with all its pictures.
        let changes = match old.is_empty() && text.lines().count() > LONGEST_SHOWN {
            true => format!("It is new, and has {} lines.\n", text.lines().count()),
            false => similar::TextDiff::from_lines(&old, &text)
                .unified_diff()
                .to_string()
                .replace('\r', ""),
        };
        writeln!(
            out,
            "UPDATED {}\n{}",
            printable(&path.display().to_string()),
            printable_lines(&changes)
        )
        .ok();
    }
    Ok(())
}

/// Records the files of the `chosen` traces, each from all the traces that share it. Gives an outcome for each of those chosen.
fn update(
    all: &[Trace],
    chosen: &[&Trace],
    with_baselines: bool,
    out: &mut dyn Write,
) -> Vec<Result<()>> {
    let shares_a_file = |trace: &&Trace| {
        chosen.iter().any(|own| {
            is_shared(&own.gate.expect, &trace.gate.expect)
                || is_shared(&own.gate.baseline, &trace.gate.baseline)
        })
    };
    let involved = all.iter().filter(shares_a_file).collect_vec();
    let summaries = side_by_side(&involved, &|trace| {
        check(trace, trace.gate.expect.is_some())
    });
    let mut outcomes = vec![Ok(()); chosen.len()];
    for is_baseline in [true, false]
        .into_iter()
        .filter(|&is_baseline| with_baselines || !is_baseline)
    {
        let file_of = |trace: &Trace| {
            if is_baseline {
                trace.gate.baseline.clone()
            } else {
                trace.gate.expect.clone()
            }
        };
        for path in chosen
            .iter()
            .filter_map(|trace| file_of(trace))
            .unique_by(|path| place(path))
        {
            let names_it = |trace: &Trace| is_shared(&file_of(trace), &Some(path.clone()));
            let mut record = || {
                let sharers = involved
                    .iter()
                    .zip(&summaries)
                    .filter(|(trace, _)| names_it(trace));
                let sharers: Vec<(&Trace, &Summary)> = sharers
                    .map(|(&trace, summary)| Ok((trace, summary.as_ref().map_err(Error::clone)?)))
                    .collect::<Result<_>>()?;
                let text = if is_baseline {
                    let old = path
                        .exists()
                        .then(|| Baseline::from_path(&path))
                        .transpose()?;
                    Some(record::baseline(
                        &sharers.iter().map(|&(_, summary)| summary).collect_vec(),
                        old.as_ref(),
                    )?)
                } else {
                    record::screens(&path, &sharers)?
                };
                text.map_or(Ok(()), |text| write(&path, text, out))?;
                for (severity, finding) in sharers
                    .iter()
                    .filter(|_| is_baseline)
                    .flat_map(|(_, summary)| record::newly_accepted(summary))
                {
                    let heading = super::terminal::stdout_style().severe(
                        severity,
                        format!("ACCEPTED {}", severity.to_string().to_uppercase()),
                    );
                    writeln!(out, "{heading} {finding}\n  The baseline now lets this pass. If it is a regression, restore that file and use --update-screens.\n").ok();
                }
                Ok(())
            };
            let recorded = record();
            for (_, outcome) in chosen
                .iter()
                .zip(&mut outcomes)
                .filter(|(trace, outcome)| names_it(trace) && outcome.is_ok())
            {
                outcome.clone_from(&recorded);
            }
        }
    }
    outcomes
}

/// What a shared baseline accepts has gone only if no trace of it has that any more.
fn keep_what_others_need(all: &[Trace], traces: &[&Trace], outcomes: &mut [Result<Summary>]) {
    let gone = outcomes
        .iter()
        .map(|outcome| {
            outcome
                .as_ref()
                .map_or(Vec::new(), |summary| summary.gone.clone())
        })
        .collect_vec();
    for (trace, summary) in traces
        .iter()
        .zip(outcomes)
        .filter_map(|(trace, outcome)| Some((trace, outcome.as_mut().ok()?)))
    {
        let shares = |other: &Trace| is_shared(&other.gate.baseline, &trace.gate.baseline);
        let agreeing = |notice: &String| {
            traces
                .iter()
                .zip(&gone)
                .filter(|(other, gone)| shares(other) && gone.contains(notice))
                .count()
        };
        let needed = summary
            .gone
            .extract_if(.., |notice| {
                agreeing(notice) < all.iter().filter(|other| shares(other)).count()
            })
            .collect_vec();
        summary.notices.retain(|notice| !needed.contains(notice));
    }
}

/// Records a new suite's files, and checks it.
pub(super) fn record_first(suite: &Path) -> CommandResult {
    run(&Args {
        files: Vec::new(),
        config: Some(suite.to_owned()),
        update: true,
        update_screens: false,
        detail: Default::default(),
        format: Format::Text,
    })
}

pub(super) fn run(args: &Args) -> CommandResult {
    let suite = args.config.clone().map_or_else(nearest_suite, Ok)?;
    let all = suite::read(&suite)?;
    let traces = chosen(&all, &args.files, &suite)?;
    let recorded = match (args.update || args.update_screens, args.format) {
        (false, _) => vec![Ok(()); traces.len()],
        (true, Format::Text) => update(
            &all,
            &traces,
            args.update,
            &mut console::stdout(Markup::Text),
        ),
        (true, _) => update(&all, &traces, args.update, &mut console::stderr()),
    };
    let mut outcomes = side_by_side(&traces, &|trace| {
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
        check(trace, false)
    });
    keep_what_others_need(&all, &traces, &mut outcomes);
    let mut verdicts = Verdicts::new(args.format, Some("trace"), true, args.detail.detail());
    for ((trace, outcome), recorded) in traces.iter().zip(outcomes).zip(recorded) {
        verdicts.add(&trace.file, &trace.gate, &recorded.and(outcome), None);
    }
    verdicts.finish()
}
