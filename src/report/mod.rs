//! One file for each output format.

pub(crate) mod answer;
pub(crate) mod census;
pub(crate) mod check_json;
pub(crate) mod check_text;
pub(crate) mod decode_csv;
pub(crate) mod decode_jsonl;
pub(crate) mod decode_signals;
pub(crate) mod decode_text;
pub(crate) mod diff_json;
pub(crate) mod diff_text;
pub(crate) mod finding_text;
pub(crate) mod gif;
pub(crate) mod github;
pub(crate) mod html;
pub(crate) mod info;
pub(crate) mod junit;
pub(crate) mod listing;
pub(crate) mod occurrences;
pub(crate) mod pbm;
mod picture;
pub(crate) mod png;
pub(crate) mod ranking;
pub(crate) mod remarks;
pub(crate) mod rules;
pub(crate) mod screen_csv;
pub(crate) mod screen_json;
pub(crate) mod screen_text;
pub(crate) mod stats;
mod style;
#[cfg(test)]
mod tests;
pub(crate) mod time_axis;
pub(crate) mod vcd;

use crate::analysis::Summary;
use crate::finding::{Finding, Standing};
use crate::rule::{Rule, Severity};

pub(crate) use picture::Palette;
pub(crate) use style::Style;

/// Which findings fail a check.
#[derive(Clone, Debug, Default)]
pub(crate) struct Policy {
    pub strict: bool,
    pub allowed: Vec<Rule>,
    /// Screens or texts are expected.
    pub expects: bool,
    pub resolved: bool,
}

impl Policy {
    pub(crate) fn allows(&self, finding: &Finding) -> bool {
        let has = |standing| finding.kinds().iter().any(|kind| kind.standing == standing);
        self.allowed.contains(&finding.rule) || has(Standing::Accepted) && !has(Standing::Refused)
    }

    pub(crate) fn fails(&self, finding: &Finding) -> bool {
        let least = if self.strict {
            Severity::Warning
        } else {
            Severity::Error
        };
        (finding.severity >= least || finding.standing == Standing::Refused)
            && !self.allows(finding)
    }

    /// A check that judged nothing never passes.
    pub(crate) fn passes(&self, summary: &Summary) -> bool {
        summary.judgement.ledger.judged > 0
            && !summary
                .judgement
                .findings
                .iter()
                .any(|finding| self.fails(finding))
    }
}

/// One JSON value on a line of its own.
fn json_line(out: &mut impl std::io::Write, value: &impl serde::Serialize) -> std::io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}
