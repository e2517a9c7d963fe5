//! The first lines of every report: the verdict, its cause, and what to do.

use std::fmt;

use super::{Policy, Style, remarks};
use crate::analysis::Summary;
use crate::finding::Finding;
use crate::rule::{Rule, Severity};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CheckVerdict {
    Passed,
    /// The check passes, and there is something to look at.
    Warning,
    Failed,
}

impl fmt::Display for CheckVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            CheckVerdict::Passed => "PASSED",
            CheckVerdict::Warning => "WARNING",
            CheckVerdict::Failed => "FAILED",
        })
    }
}

impl CheckVerdict {
    pub(crate) fn severity(self) -> Option<Severity> {
        match self {
            CheckVerdict::Passed => None,
            CheckVerdict::Warning => Some(Severity::Warning),
            CheckVerdict::Failed => Some(Severity::Error),
        }
    }

    pub(crate) fn styled(self, style: Style) -> String {
        self.severity()
            .map_or_else(|| style.good(self), |severity| style.severe(severity, self))
    }
}

pub(crate) struct Answer<'a> {
    pub verdict: CheckVerdict,
    /// The finding that the answer is about.
    pub lead: Option<&'a Finding>,
    /// Follows the verdict on its line.
    pub cause: String,
    /// Doubts, and then the fix or the advice: one paragraph each.
    pub paragraphs: Vec<String>,
}

impl Answer<'_> {
    pub(crate) fn of<'a>(summary: &'a Summary, policy: &Policy) -> Answer<'a> {
        let findings = &summary.judgement.findings;
        let root = |finding: &Finding| {
            findings
                .iter()
                .find(|root| root.rule == finding.caused_by.unwrap_or(finding.rule))
        };
        let failing = findings.iter().find(|finding| policy.fails(finding));
        let failing = failing.map(|finding| {
            root(finding)
                .filter(|root| !policy.allows(root))
                .unwrap_or(finding)
        });
        let lead = failing.or_else(|| remarks::lead(summary));
        let warning = findings
            .iter()
            .find(|finding| finding.severity > Severity::Note);
        let verdict = match lead.or(warning) {
            _ if !policy.passes(summary) => CheckVerdict::Failed,
            Some(_) => CheckVerdict::Warning,
            None => CheckVerdict::Passed,
        };
        let mut cause = match (lead, warning) {
            (Some(lead), _) => [format!("{}.", lead.headline())]
                .into_iter()
                .chain(lead.coincidence())
                .collect::<Vec<_>>()
                .join(" "),
            (None, Some(warning)) => format!(
                "{}. Many working displays have that too.",
                warning.headline()
            ),
            (None, None) => remarks::clean_bill(summary),
        };
        if findings
            .iter()
            .any(|finding| finding.rule == Rule::CutShort)
            && lead.is_none_or(|lead| lead.rule != Rule::CutShort)
        {
            cause += " The file is cut short.";
        }
        let doubt = summary
            .setup
            .discovery
            .doubt
            .iter()
            .map(|doubt| format!("Unsure: {doubt}"));
        let action = match lead {
            Some(lead) => vec![format!("Fix: {}", lead.fix())],
            None => remarks::advice_by_symptom(summary),
        };
        Answer {
            verdict,
            lead,
            cause,
            paragraphs: doubt
                .chain(summary.setup.other_displays())
                .chain(action)
                .collect(),
        }
    }

    pub(crate) fn render(&self, style: Style) -> String {
        let first = format!("{}: {}", self.verdict.styled(style), self.cause);
        [&first]
            .into_iter()
            .chain(&self.paragraphs)
            .map(|paragraph| style.wrap(0, paragraph))
            .collect()
    }
}
