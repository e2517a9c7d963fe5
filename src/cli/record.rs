//! The screens and the baseline that a trace gives, as the text of their files.

use std::path::Path;

use super::gate::Gate;
use super::suite::Trace;
use crate::analysis::Summary;
use crate::check::baseline::{Baseline, acceptable};
use crate::check::expect::Fulfilment;
use crate::error::Result;
use crate::finding::Standing;
use crate::report::finding_text;
use crate::screen::deadlines::ScreenTiming;
use crate::screen::file::Screens;
use crate::screen::update;
use crate::text::printable;
use crate::{Error, Finding, Rule, Severity};

fn require_whole(summary: &Summary) -> Result<()> {
    let is_cut = summary
        .judgement
        .findings
        .iter()
        .any(|finding| finding.rule == Rule::CutShort);
    let cause = match () {
        () if is_cut => "the file is cut short, so nothing is recorded from it",
        () if summary.judgement.ledger.judged == 0 => {
            "no strobe reaches the display, so nothing is recorded from it"
        }
        () => return Ok(()),
    };
    Err(Error::new(cause).in_file(&summary.setup.name))
}

/// One that accepts the findings of all these captures.
pub(super) fn baseline(summaries: &[&Summary], old: Option<&Baseline>) -> Result<String> {
    summaries.iter().copied().try_for_each(require_whole)?;
    let captures: Vec<_> = summaries
        .iter()
        .map(|summary| {
            (
                &summary.judgement.findings[..],
                summary.setup.conditions.sampling.period(),
            )
        })
        .collect();
    Ok(old.unwrap_or(&Baseline::default()).updated(&captures))
}

/// A line for each error or warning that a new baseline accepts, and that the old one did not.
pub(super) fn newly_accepted(summary: &Summary) -> impl Iterator<Item = (Severity, String)> {
    let is_new =
        |kind: &&Finding| kind.standing != Standing::Accepted && kind.rule != Rule::Undersampled;
    acceptable(&summary.judgement.findings)
        .filter(is_new)
        .map(|kind| {
            (
                kind.severity,
                format!(
                    "{} in {}: {}",
                    finding_text::title(kind),
                    summary.setup.name,
                    kind.message
                ),
            )
        })
}

/// How a trace does against the text of a screens file.
fn tried(trace: &Trace, text: &str) -> Result<Fulfilment> {
    let gate = Gate {
        screens: Some(Screens::parse("", text)?),
        shows_progress: false,
        ..trace.gate.load(|_| false)?
    };
    Ok(gate.check(&trace.file, None)?.fulfilment)
}

/// The new text of the screens file at `path`, unless it stays as it is. Each of the traces that
/// share it comes with the summary of a check that recorded its screens.
pub(super) fn screens(path: &Path, traces: &[(&Trace, &Summary)]) -> Result<Option<String>> {
    let Some(margin) = traces.iter().find_map(|(trace, _)| trace.timing) else {
        return pictures(path, traces);
    };
    let text =
        pictures(path, traces)?.map_or_else(|| crate::small_file::read_small_file(path), Ok)?;
    let each: Vec<Fulfilment> = traces
        .iter()
        .map(|(trace, _)| tried(trace, &text))
        .collect::<Result<_>>()?;
    let loosest = |index: usize| {
        each.iter()
            .filter_map(|own| own.timings.get(index).copied())
            .reduce(ScreenTiming::loosest)
            .unwrap_or_default()
    };
    let screens = Screens::parse("", &text)?;
    Ok(Some(screens.with_deadlines(
        &Vec::from_iter((0..screens.expected.len()).map(loosest)),
        margin,
    )))
}

/// The same, with its deadlines left as they are.
fn pictures(path: &Path, traces: &[(&Trace, &Summary)]) -> Result<Option<String>> {
    traces
        .iter()
        .try_for_each(|(_, summary)| require_whole(summary))?;
    let old = path
        .exists()
        .then(|| Screens::from_path(path))
        .transpose()?;
    let Some(&(source, summary)) = traces
        .iter()
        .find(|(_, summary)| old.is_none() || summary.fulfilment.misses_screens)
    else {
        return Ok(None);
    };
    let Some(recording) = &summary.fulfilment.recording else {
        return Ok(None);
    };
    let shown = recording
        .screens()
        .map_err(|error| error.in_file(&summary.setup.name))?;
    let passes = |trace: &Trace, text: &str| -> Result<bool> {
        let outcome = tried(trace, text)?;
        // Deadlines that are about to be recorded again do not count.
        Ok(!outcome.misses_screens
            || trace.timing.is_some()
                && outcome.found.iter().all(|&found| found)
                && outcome.unmet.iter().all(|unmet| unmet.line.is_some()))
    };
    let text = match old {
        None => update::anew(shown),
        Some(old) => {
            // A screen that is only passed through is kept, unless it is now out of order.
            let found = &summary.fulfilment.found;
            let (keeping, settled_only) = (
                old.updated(found, shown),
                old.updated(&vec![false; found.len()], shown),
            );
            if keeping != settled_only
                && !passes(source, &keeping)?
                && passes(source, &settled_only)?
            {
                settled_only
            } else {
                keeping
            }
        }
    };
    for (other, _) in traces
        .iter()
        .filter(|(other, _)| !std::ptr::eq(*other, source))
    {
        if !passes(other, &text)? {
            let [one, other] =
                [source, other].map(|trace| printable(&trace.file.display().to_string()));
            return Err(Error::new(format!(
                "{one} and {other} share this file and show different screens, so it is left as it is. Give each an `expect` of its own"
            )).in_file(path.display()));
        }
    }
    Ok(Some(text))
}
