//! The screens and the baseline that a trace gives, as the text of their files.

use std::path::Path;

use super::gate::Gate;
use super::suite::Trace;
use crate::analysis::Summary;
use crate::check::baseline::Baseline;
use crate::error::Result;
use crate::screen::file::Screens;
use crate::screen::update;
use crate::text::printable;
use crate::{Error, Rule};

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

/// The new text of the screens file at `path`, unless the traces that share it all pass as it is.
/// Each comes with the summary of a check that recorded its screens.
pub(super) fn screens(path: &Path, traces: &[(&Trace, &Summary)]) -> Result<Option<String>> {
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
        let gate = Gate {
            screens: Some(Screens::parse("", text)?),
            shows_progress: false,
            ..trace.gate.load(|_| false)?
        };
        Ok(!gate.check(&trace.file, None)?.fulfilment.misses_screens)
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
