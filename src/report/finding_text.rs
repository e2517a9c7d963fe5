//! A finding as text.

use super::{Policy, Style};
use crate::finding::{Finding, Kind};
use crate::rule::Rule;

/// The rule, and the kind where it has several.
pub(crate) fn title(finding: &Finding) -> String {
    match finding.kind {
        Kind::General => finding.rule.to_string(),
        kind => format!("{} ({kind})", finding.rule),
    }
}

pub(crate) fn occurrences(finding: &Finding) -> String {
    if finding.count > 1 && finding.last_time > finding.time {
        format!("{} times, first at {:#}", finding.count, finding.time)
    } else {
        format!("at {:#}", finding.time)
    }
}

/// Prints findings, and says no sentence twice.
pub(super) struct FindingPrinter<'a> {
    policy: &'a Policy,
    style: Style,
    said: Vec<String>,
}

impl FindingPrinter<'_> {
    pub(super) fn new(policy: &Policy, style: Style) -> FindingPrinter<'_> {
        FindingPrinter {
            policy,
            style,
            said: Vec::new(),
        }
    }

    /// The report has opened with this finding's coincidence and its fix.
    pub(super) fn after_leading_with(mut self, lead: Option<&Finding>) -> Self {
        self.said.extend(lead.iter().flat_map(|lead| {
            lead.coincidence()
                .into_iter()
                .chain([format!("Fix: {}", lead.fix())])
        }));
        self
    }

    fn once(&mut self, sentence: Option<String>) -> Option<String> {
        let sentence = sentence.filter(|sentence| !self.said.contains(sentence))?;
        self.said.push(sentence.clone());
        Some(sentence)
    }

    fn heading(&self, kind: &Finding) -> String {
        let allowed = if self.policy.allows(kind) {
            " (allowed)"
        } else {
            ""
        };
        format!(
            "{} {}{allowed}, {}",
            self.style.severe(kind.severity, kind.severity),
            self.style.bold(title(kind)),
            occurrences(kind)
        )
    }

    fn message(&mut self, kind: &Finding, indent: usize) -> String {
        let coincidence = self
            .once(kind.coincidence())
            .map_or(String::new(), |sentence| format!(" {sentence}"));
        let exhibit = kind
            .exhibit
            .iter()
            .map(|line| format!("    {line}").trim_end().to_owned() + "\n");
        self.style
            .wrap(indent, &format!("{}{coincidence}", kind.message))
            + &exhibit.collect::<String>()
    }

    /// A finding that another one explains is set in, and gets no advice of its own.
    pub(super) fn consequence(&mut self, finding: &Finding) -> String {
        finding
            .kinds()
            .iter()
            .map(|kind| {
                format!(
                    "  As a result: {}\n{}",
                    self.heading(kind),
                    self.message(kind, 4)
                )
            })
            .collect()
    }

    pub(super) fn kind(&mut self, kind: &Finding, with_symptom: bool) -> String {
        if let Some(cause) = kind.caused_by {
            return format!(
                "{}, as a result of {cause}\n{}",
                self.heading(kind),
                self.style.wrap(2, &kind.message)
            );
        }
        let symptom = (with_symptom && kind.rule != Rule::Expect)
            .then(|| format!("On the display: {}", kind.symptom()));
        let text = self.heading(kind) + "\n" + &self.message(kind, 2);
        let advice = [
            self.once(symptom),
            self.once(Some(format!("Fix: {}", kind.fix()))),
        ];
        text + &advice
            .iter()
            .flatten()
            .map(|sentence| self.style.wrap(2, sentence))
            .collect::<String>()
    }

    /// Each kind in turn, with its symptom.
    pub(super) fn in_full(&mut self, finding: &Finding) -> String {
        if finding.caused_by.is_some() {
            return self.consequence(finding);
        }
        finding
            .kinds()
            .iter()
            .map(|kind| format!("\n{}", self.kind(kind, true)))
            .collect()
    }
}

/// One finding by itself.
pub(crate) fn in_full(finding: &Finding, policy: &Policy, style: Style) -> String {
    FindingPrinter::new(policy, style).in_full(finding)
}
