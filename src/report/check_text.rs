//! The check report. It answers first; then come the screen and the findings. The verbose report
//! adds the notes, the measured limits and the assumptions.

use std::fmt::Write;

use itertools::Itertools;

use super::answer::Answer;
use super::finding_text::FindingPrinter;
use super::{Policy, Style, remarks, screen_text};
use crate::Time;
use crate::analysis::Summary;
use crate::check::TimingRow;
use crate::finding::Finding;
use crate::rule::Severity;
use crate::sampling::Verdict;
use crate::text::{counted, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Short,
    Verbose,
}

pub(crate) fn render(summary: &Summary, policy: &Policy, style: Style, detail: Detail) -> String {
    let answer = Answer::of(summary, policy);
    let printer = FindingPrinter::new(policy, style).after_leading_with(answer.lead);
    answer.render(style)
        + "\n"
        + &match detail {
            Detail::Short => short(summary, &answer, printer, policy, style),
            Detail::Verbose => verbose(summary, &answer, printer, style),
        }
}

/// For a trace that passes among others.
pub(crate) fn one_line(summary: &Summary, policy: &Policy, style: Style) -> String {
    let (judgement, screens) = (&summary.judgement, summary.fulfilment.found.len() as u64);
    let open = judgement
        .timing
        .iter()
        .filter(|row| row.unresolved > 0)
        .count() as u64;
    let parts = [
        Some(format!(
            "{} of {} checked",
            judgement.ledger.judged,
            counted(judgement.ledger.seen, remarks::unit_of_traffic(summary))
        )),
        (screens > 0).then(|| format!("{} compared", counted(screens, "screen"))),
        (open > 0).then(|| format!("{} unresolved", counted(open, "limit"))),
    ];
    let loud = judgement
        .findings
        .iter()
        .filter(|finding| finding.severity > Severity::Note)
        .map(|finding| {
            format!(
                "{} {}{}",
                finding.severity,
                finding.rule,
                if policy.allows(finding) {
                    " (allowed)"
                } else {
                    ""
                }
            )
        });
    let gone: String = summary
        .gone
        .iter()
        .map(|notice| style.wrap(2, notice))
        .collect();
    format!(
        "{} {}: {}\n{gone}",
        style.good("PASSED"),
        summary.setup.name,
        parts.into_iter().flatten().chain(loud).join(", ")
    )
}

/// The capture, and the display that it was taken for.
pub(super) fn about(summary: &Summary, name: &str) -> String {
    let conditions = &summary.setup.conditions;
    let guessed = match (conditions.module_given, conditions.size_given) {
        (true, true) => "",
        (true, false) => " (size guessed)",
        (false, true) => " (module guessed)",
        (false, false) => " (guessed)",
    };
    format!(
        "{name}: {} {}{guessed}, {}, {}",
        conditions.module.name,
        summary.geometry.size(),
        counted(summary.judgement.counts.instructions, "instruction"),
        conditions.sampling
    )
}

fn short(
    summary: &Summary,
    answer: &Answer,
    mut printer: FindingPrinter,
    policy: &Policy,
    style: Style,
) -> String {
    let (setup, findings) = (&summary.setup, &summary.judgement.findings);
    let mut out = screen_text::compact(&summary.last_screen, &setup.conditions.module.glass, style);
    out += &style.wrap(0, &about(summary, &style.bold(&setup.name)));
    if !summary.judgement.ledger.skipped.is_empty() {
        out += &style.wrap(0, &remarks::coverage(summary));
    }
    let is_shown = |finding: &Finding| {
        finding.severity > Severity::Note
            || policy.fails(finding)
            || answer.lead.is_some_and(|lead| lead.rule == finding.rule)
    };
    // Each finding is followed by those that it explains.
    for group in findings
        .chunk_by(|_, next| next.caused_by.is_some())
        .filter(|group| group.iter().any(is_shown))
    {
        out += "\n";
        out.extend(
            group[0]
                .kinds()
                .iter()
                .map(|kind| printer.kind(kind, false)),
        );
        // What a gate was asked for, or fails on though its cause is allowed, is given in full.
        let (failing, others): (Vec<_>, Vec<_>) = group[1..].iter().partition(|finding| {
            finding.rule == crate::Rule::Expect || policy.fails(finding) && !policy.fails(&group[0])
        });
        if !others.is_empty() {
            out += &style.wrap(
                2,
                &format!(
                    "As a result: {}.",
                    list(others.iter().map(|finding| finding.rule))
                ),
            );
        }
        out.extend(
            failing
                .into_iter()
                .map(|finding| printer.consequence(finding)),
        );
    }
    let limitations = summary
        .notices
        .iter()
        .filter(|notice| summary.limitations.contains(notice) || summary.gone.contains(notice));
    out.extend(limitations.map(|notice| style.wrap(0, notice)));
    let hidden = findings
        .iter()
        .filter(|finding| finding.caused_by.is_none() && !is_shown(finding))
        .count() as u64;
    let more = (hidden > 0)
        .then(|| counted(hidden, "note"))
        .into_iter()
        .chain(["the timing".into(), "the assumptions".into()]);
    out + &style.dim(format_args!("Add -v for {}.", list(more))) + "\n"
}

fn verbose(
    summary: &Summary,
    answer: &Answer,
    mut printer: FindingPrinter,
    style: Style,
) -> String {
    let (setup, judgement) = (&summary.setup, &summary.judgement);
    let mut out = screen_text::render(&summary.last_screen, &setup.conditions.module.glass, style);
    out += &style.wrap(0, &about(summary, &style.bold(&setup.name)));
    out += &style.wrap(0, &remarks::coverage(summary));
    out.extend(
        judgement
            .findings
            .iter()
            .map(|finding| printer.in_full(finding)),
    );
    if judgement.ledger.judged > 0 {
        out += &table(summary, style);
    }
    out.extend(
        remarks::measured(summary)
            .iter()
            .map(|sentence| style.wrap(0, sentence)),
    );
    let mut possible = remarks::still_possible(summary);
    possible.retain(|cause| !answer.paragraphs.contains(cause));
    let said = setup
        .other_displays()
        .chain(setup.discovery.doubt.clone())
        .collect_vec();
    let assumptions = summary
        .notices
        .iter()
        .filter(|notice| !said.contains(notice))
        .cloned()
        .collect_vec();
    for (heading, items) in [
        (remarks::STILL_WRONG, possible),
        ("Assumptions", assumptions),
    ] {
        if !items.is_empty() {
            out += &format!("\n{}\n", style.bold(heading));
            out.extend(
                items
                    .iter()
                    .map(|item| format!("-{}", &style.wrap(2, item)[1..])),
            );
        }
    }
    out
}

fn table(summary: &Summary, style: Style) -> String {
    let mut out = format!(
        "\n{}\n",
        style.bold(format_args!(
            "{:<12} {:>11} {:>10} {:>11}  verdict",
            "timing", "limit", "worst", "margin"
        ))
    );
    for row in summary
        .judgement
        .timing
        .iter()
        .filter(|row| row.verdict().is_some())
    {
        let limit = limit(row);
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
            verdict(row, style)
        )
        .ok();
    }
    out
}

pub(super) fn limit(row: &TimingRow) -> String {
    format!(
        "{} {}",
        if row.rule.is_maximum() { '≤' } else { '≥' },
        row.limit.span()
    )
}

pub(super) fn verdict(row: &TimingRow, style: Style) -> String {
    let all = row.passed + row.violated + row.unresolved;
    match row.verdict() {
        Some(Verdict::Passed) | None => style.good("passed"),
        Some(Verdict::Violated) => {
            let worst = row
                .worst
                .filter(|_| row.margin() < Some(Time::ZERO))
                .map_or(String::new(), |(_, at)| format!(", worst at {at:#}"));
            format!(
                "{} {} of {all}{worst}",
                style.severe(Severity::Error, "violated"),
                row.violated
            )
        }
        Some(Verdict::Unresolved) => {
            let advice = row
                .settling_rate
                .map_or(String::new(), |rate| format!(", needs {rate}"));
            format!(
                "{} {} of {all}{advice}",
                style.severe(Severity::Note, "unresolved"),
                row.unresolved
            )
        }
    }
}
