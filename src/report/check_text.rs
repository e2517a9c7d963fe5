//! The check report: findings, then a table in the manner of a datasheet, then the verdict.

use std::fmt::Write;

use super::{Policy, Style};
use crate::Time;
use crate::analysis::Summary;
use crate::check::{LONGEST_DELAY, TimingRow};
use crate::finding::Finding;
use crate::rule::{Rule, Severity};
use crate::sampling::Verdict;
use crate::text::{counted, list};

pub(crate) fn render(summary: &Summary, policy: &Policy, style: Style) -> String {
    let (setup, judgement) = (&summary.setup, &summary.judgement);
    let conditions = &setup.conditions;
    let mut out = style.bold(&setup.name) + "\n";
    out += &style.wrap(
        0,
        &format!(
            "{} {}, {}, {}",
            conditions.module.name,
            summary.geometry.size(),
            counted(judgement.counts.instructions, "instruction"),
            conditions.sampling
        ),
    );
    for finding in &judgement.findings {
        out += &self::finding(finding, policy, style);
    }
    if judgement.counts.strobes > 0 {
        out += &table(summary, style);
    }
    out.push('\n');
    for sentence in closing_remarks(summary) {
        out += &style.wrap(0, &sentence);
    }
    let tally = [Severity::Error, Severity::Warning, Severity::Note]
        .into_iter()
        .filter_map(|severity| {
            let count = judgement
                .findings
                .iter()
                .filter(|finding| finding.severity == severity)
                .count() as u64;
            (count > 0).then(|| counted(count, &severity.to_string()))
        });
    let tally = Some(list(tally))
        .filter(|tally| !tally.is_empty())
        .unwrap_or("no findings".to_owned());
    let verdict = if policy.passes(summary) {
        style.good("PASSED")
    } else {
        style.severe(Severity::Error, "FAILED")
    };
    out + &format!("{verdict}: {tally}\n")
}

pub(crate) fn occurrences(finding: &Finding) -> String {
    if finding.count > 1 && finding.last_time > finding.time {
        format!("{} times, first at {}", finding.count, finding.time)
    } else {
        format!("at {}", finding.time)
    }
}

/// A consequence is set in, and gets no advice of its own.
pub(super) fn finding(finding: &Finding, policy: &Policy, style: Style) -> String {
    let allowed = if policy.allows(finding) {
        " (allowed)"
    } else {
        ""
    };
    let heading = format!(
        "{} {}{allowed}, {}",
        style.severe(finding.severity, finding.severity),
        style.bold(finding.rule),
        occurrences(finding)
    );
    if finding.caused_by.is_some() {
        return format!(
            "  As a result: {heading}\n{}",
            style.wrap(4, &finding.message)
        );
    }
    let explanation = finding.rule.explanation();
    let exhibit: String = finding
        .exhibit
        .iter()
        .map(|line| format!("    {line}\n"))
        .collect();
    let glass = if finding.rule == Rule::Expect {
        String::new()
    } else {
        style.wrap(2, &format!("On the glass: {}", explanation.glass))
    };
    format!(
        "\n{heading}\n{}{exhibit}{glass}{}",
        style.wrap(2, &finding.message),
        style.wrap(2, &format!("Fix: {}", finding.fix()))
    )
}

fn table(summary: &Summary, style: Style) -> String {
    let mut out = format!(
        "\n{}\n",
        style.bold(format_args!(
            "{:<12} {:>11} {:>10} {:>11}  verdict",
            "timing", "limit", "worst", "margin"
        ))
    );
    for row in &summary.judgement.timing {
        let limit = format!(
            "{} {}",
            if row.rule.is_maximum() { '≤' } else { '≥' },
            row.limit.span()
        );
        let worst = row.worst.map_or("-".to_owned(), |(worst, _)| worst.span());
        let margin = row.margin().map_or("-".to_owned(), |margin| {
            format!(
                "{}{}",
                if margin > Time::ZERO { "+" } else { "" },
                margin.span()
            )
        });
        writeln!(
            out,
            "{:<12} {limit:>11} {worst:>10} {margin:>11}  {}",
            row.rule,
            verdict(row, summary, style)
        )
        .ok();
    }
    out
}

fn verdict(row: &TimingRow, summary: &Summary, style: Style) -> String {
    let all = row.passed + row.violated + row.unresolved;
    match (row.verdict(), row.rule) {
        (Some(Verdict::Passed), _) => style.good("passed"),
        (Some(Verdict::Violated), _) => {
            let worst = row
                .worst
                .filter(|_| row.margin() < Some(Time::ZERO))
                .map_or(String::new(), |(_, at)| format!(", worst at {at}"));
            format!(
                "{} {} of {all}{worst}",
                style.severe(Severity::Error, "violated"),
                row.violated
            )
        }
        (Some(Verdict::Unresolved), _) => {
            let advice = row
                .settling_rate
                .map_or(String::new(), |rate| format!(", needs {rate}"));
            format!(
                "{} {} of {all}{advice}",
                style.severe(Severity::Note, "unresolved"),
                row.unresolved
            )
        }
        (None, Rule::EEdge) if !summary.setup.edges_measured => {
            style.dim("not measurable: needs E in volts")
        }
        (None, _) => style.dim("not in this capture"),
    }
}

pub(crate) fn closing_remarks(summary: &Summary) -> Vec<String> {
    let judgement = &summary.judgement;
    let mut remarks = Vec::new();
    if judgement.waiting.spare > Time::ZERO {
        let (spare, total, pause) = (
            judgement.waiting.spare.span(),
            judgement.waiting.total.span(),
            LONGEST_DELAY.span(),
        );
        remarks.push(format!("Of {total} spent waiting between instructions, {spare} is beyond what the slowest unit needs (pauses over {pause} aside)."));
    }
    let unresolved: Vec<Rule> = judgement
        .timing
        .iter()
        .filter(|row| row.unresolved > 0)
        .map(|row| row.rule)
        .collect();
    if judgement.counts.strobes > 0
        && judgement
            .findings
            .iter()
            .all(|finding| finding.severity < Severity::Error)
    {
        let is_clean = judgement
            .findings
            .iter()
            .all(|finding| finding.severity == Severity::Note);
        let state = if is_clean {
            "The bus is clean"
        } else {
            "The bus shows no error"
        };
        let limit = if unresolved.is_empty() {
            String::new()
        } else {
            format!(
                " as far as the capture resolves; {} {} open",
                list(&unresolved),
                if unresolved.len() == 1 {
                    "stays"
                } else {
                    "stay"
                }
            )
        };
        remarks.push(format!("{state}{limit}. If the display is still blank or wrong, look at what a logic capture cannot see: contrast (V0), supply, signal levels, and the contacts between the probes and the module."));
    }
    remarks
}
