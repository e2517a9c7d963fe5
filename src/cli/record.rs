//! The screens and the baseline that a trace gives, as the text of their files.

use std::path::{Path, PathBuf};

use super::gate::Gate;
use crate::analysis::Summary;
use crate::check::baseline::Baseline;
use crate::error::Result;
use crate::screen::update::{self, Shown};
use crate::screen::{Screen, Settled};
use crate::{Analysis, Error, Rule};

/// More are no file for a person to review.
const MOST_SCREENS: usize = 2000;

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

pub(super) fn baseline(summary: &Summary, old: Option<&Baseline>) -> Result<String> {
    require_whole(summary)?;
    Ok(old.unwrap_or(&Baseline::default()).updated(
        &summary.judgement.findings,
        summary.setup.conditions.sampling.period(),
    ))
}

fn settled_screens(gate: &Gate, path: &Path) -> Result<Vec<Shown>> {
    let mut analysis = Analysis::open(path, &gate.options)?;
    let (mut settled, window, mut shown) = (
        Settled::new(gate.viewer(&analysis)?, gate.args.settle.settle),
        gate.options.window,
        Vec::<Shown>::new(),
    );
    let mut keep = |screen: Screen| {
        let new = Shown::of(&screen);
        if window.contains(screen.time)
            && shown.len() <= MOST_SCREENS
            && shown.last().is_none_or(|last| last.pattern != new.pattern)
        {
            shown.push(new);
        }
    };
    analysis.run(|step| {
        (step.event.time() <= window.to)
            .then(|| settled.event(&step.event))
            .flatten()
            .into_iter()
            .for_each(&mut keep)
    })?;
    settled.at_end().into_iter().for_each(keep);
    let cause = match shown.len() {
        0 => "no screen with a known cell or dot settles, so there is none to record".to_owned(),
        1..=MOST_SCREENS => {
            shown
                .last_mut()
                .into_iter()
                .for_each(|last| last.cursor = Shown::of(&settled.viewer.screen()).cursor);
            return Ok(shown);
        }
        _ => {
            format!("more than {MOST_SCREENS} screens settle; record a part, with `from` and `to`")
        }
    };
    Err(Error::new(cause).in_file(&analysis.setup.name))
}

/// Each file that the gate names and the trace would change, with its new text.
pub(super) fn files(gate: Gate, path: &Path) -> Result<Vec<(PathBuf, String)>> {
    let summary = gate.check(path, None)?;
    let mut files = Vec::from_iter(
        gate.args
            .baseline
            .clone()
            .zip(Some(baseline(&summary, gate.baseline.as_ref())?)),
    );
    let text = match (&gate.args.expect, &gate.screens) {
        (Some(_), None) => update::anew(&settled_screens(&gate, path)?),
        (_, Some(old)) if !summary.fulfilment.unmet.is_empty() => {
            old.updated(&summary.fulfilment.found, &settled_screens(&gate, path)?)
        }
        _ => return Ok(files),
    };
    files.extend(gate.args.expect.clone().zip(Some(text)));
    Ok(files)
}
