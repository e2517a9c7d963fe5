//! The check report. It answers first; then come the glass, the findings and the measured limits.

use std::fmt::Write;

use super::{Policy, Style, remarks, screen_text};
use crate::Time;
use crate::analysis::Summary;
use crate::check::TimingRow;
use crate::finding::{Finding, Kind};
use crate::rule::{Rule, Severity};
use crate::sampling::Verdict;
use crate::text::{counted, list};

fn verdict_word(summary: &Summary, policy: &Policy, style: Style) -> String {
    if policy.passes(summary) {
        style.good("PASSED")
    } else {
        style.severe(Severity::Error, "FAILED")
    }
}

pub(crate) fn render(summary: &Summary, policy: &Policy, style: Style) -> String {
    body(summary, policy, style) + &tally(summary, policy, style)
}

/// For a trace that passes among others.
pub(crate) fn brief(summary: &Summary, policy: &Policy, style: Style) -> String {
    let (judgement, screens) = (&summary.judgement, summary.fulfilment.found.len() as u64);
    let open = judgement
        .timing
        .iter()
        .filter(|row| row.unresolved > 0)
        .count() as u64;
    let parts = [
        Some(format!(
            "{} of {} judged",
            judgement.ledger.judged,
            counted(judgement.ledger.seen, "strobe")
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
    let parts: Vec<String> = parts.into_iter().flatten().chain(loud).collect();
    let gone: String = summary
        .gone
        .iter()
        .map(|notice| style.wrap(2, notice))
        .collect();
    format!(
        "{} {}: {}\n{gone}",
        verdict_word(summary, policy, style),
        summary.setup.name,
        parts.join(", ")
    )
}

/// All but the last line.
pub(crate) fn body(summary: &Summary, policy: &Policy, style: Style) -> String {
    let (setup, judgement) = (&summary.setup, &summary.judgement);
    let conditions = &setup.conditions;
    let mut out = answer(
        summary,
        policy,
        &verdict_word(summary, policy, style),
        style,
    ) + "\n";
    out += &screen_text::render(&summary.last_screen, &conditions.module.glass, style);
    out += &style.wrap(
        0,
        &format!(
            "{}: {} {}, {}, {}",
            style.bold(&setup.name),
            conditions.module.name,
            summary.geometry.size(),
            counted(judgement.counts.instructions, "instruction"),
            conditions.sampling
        ),
    );
    out += &style.wrap(0, &remarks::account(&judgement.ledger));
    for finding in &judgement.findings {
        out += &self::finding(finding, policy, style);
    }
    if judgement.ledger.judged > 0 {
        out += &table(summary, style);
    }
    out.push('\n');
    for sentence in remarks::measured(summary) {
        out += &style.wrap(0, &sentence);
    }
    let possible = remarks::still_possible(summary);
    if !possible.is_empty() {
        out += &format!("\n{}\n", style.bold(remarks::STILL_POSSIBLE));
        out.extend(
            possible
                .iter()
                .map(|cause| format!("-{}", &style.wrap(2, cause)[1..])),
        );
    }
    if !summary.notices.is_empty() {
        let said: Vec<String> = setup
            .other_displays()
            .chain(setup.discovery.doubt.clone())
            .collect();
        // A flag to paste must end its line.
        let (flags, sentences): (Vec<&str>, Vec<&str>) = summary
            .notices
            .iter()
            .filter(|notice| !said.contains(notice))
            .map(String::as_str)
            .partition(|notice| !notice.ends_with('.'));
        let paragraphs = [sentences.join(" ")]
            .into_iter()
            .chain(flags.into_iter().map(str::to_owned));
        out += "\n";
        out.extend(
            paragraphs
                .filter(|text| !text.is_empty())
                .map(|text| style.dim(style.wrap(0, &text).trim_end()) + "\n"),
        );
    }
    out
}

pub(crate) fn tally(summary: &Summary, policy: &Policy, style: Style) -> String {
    let judgement = &summary.judgement;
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
    format!("{}: {tally}\n", verdict_word(summary, policy, style))
}

/// The verdict, its cause, and what to do.
pub(super) fn answer(summary: &Summary, policy: &Policy, verdict: &str, style: Style) -> String {
    let findings = &summary.judgement.findings;
    let root = |finding: &Finding| {
        findings
            .iter()
            .find(|root| root.rule == finding.caused_by.unwrap_or(finding.rule))
    };
    let failing = findings
        .iter()
        .find(|finding| policy.fails(finding))
        .map(|finding| {
            root(finding)
                .filter(|root| !policy.allows(root))
                .unwrap_or(finding)
        });
    let (cause, action) = match failing.or_else(|| remarks::lead(summary)) {
        Some(finding) => {
            let but = if failing.is_some() { "" } else { ", but" };
            (
                format!(
                    "{verdict}{but}: {}.{}",
                    finding.headline(),
                    finding
                        .follows
                        .as_ref()
                        .map_or(String::new(), |follows| format!(" {follows}"))
                ),
                format!("Fix: {}", finding.fix()),
            )
        }
        None => {
            let likeliest = remarks::still_possible(summary)
                .into_iter()
                .next()
                .unwrap_or_default();
            (
                format!("{verdict}: {}.", remarks::clean_bill(summary)),
                format!("If the display is still wrong: {likeliest}"),
            )
        }
    };
    let is_cut = findings
        .iter()
        .any(|finding| finding.rule == Rule::CutShort);
    let cut = if is_cut && !cause.contains(Rule::CutShort.headline()) {
        " The file is cut short."
    } else {
        ""
    };
    let doubt = summary
        .setup
        .discovery
        .doubt
        .iter()
        .map(|doubt| format!("Unsure: {doubt}"));
    let caveats: String = doubt
        .chain(summary.setup.other_displays())
        .map(|caveat| style.wrap(0, &caveat))
        .collect();
    style.wrap(0, &(cause + cut)) + &caveats + &style.wrap(0, &action)
}

/// The rule, and the kind where it has several.
pub(crate) fn title(finding: &Finding) -> String {
    match finding.kind {
        Kind::General => finding.rule.to_string(),
        kind => format!("{} ({kind})", finding.rule),
    }
}

pub(crate) fn occurrences(finding: &Finding) -> String {
    if finding.count > 1 && finding.last_time > finding.time {
        format!("{} times, first at {}", finding.count, finding.time)
    } else {
        format!("at {}", finding.time)
    }
}

/// Each kind in turn.
pub(super) fn finding(finding: &Finding, policy: &Policy, style: Style) -> String {
    let kinds = finding.kinds();
    let each = kinds.iter().enumerate().map(|(index, own)| {
        let before = index.checked_sub(1).map(|before| &kinds[before]);
        kind(own, before, finding.caused_by.is_some(), policy, style)
    });
    each.collect()
}

/// A consequence is set in, and gets no advice of its own. What the kind `before` said is not said again.
fn kind(
    finding: &Finding,
    before: Option<&Finding>,
    is_a_result: bool,
    policy: &Policy,
    style: Style,
) -> String {
    let allowed = if policy.allows(finding) {
        " (allowed)"
    } else {
        ""
    };
    let heading = format!(
        "{} {}{allowed}, {}",
        style.severe(finding.severity, finding.severity),
        style.bold(title(finding)),
        occurrences(finding)
    );
    let message = finding
        .follows
        .as_ref()
        .map_or(finding.message.clone(), |follows| {
            format!("{} {follows}", finding.message)
        });
    let exhibit: String = finding
        .exhibit
        .iter()
        .map(|line| format!("    {line}").trim_end().to_owned() + "\n")
        .collect();
    if let Some(cause) = finding.caused_by.filter(|_| !is_a_result) {
        return format!(
            "\n{heading}, as a result of {cause}\n{}",
            style.wrap(2, &message)
        );
    }
    if is_a_result {
        return format!(
            "  As a result: {heading}\n{}{exhibit}",
            style.wrap(4, &message)
        );
    }
    let explanation = finding.rule.explanation();
    let glass = if finding.rule == Rule::Expect || before.is_some() {
        String::new()
    } else {
        style.wrap(2, &format!("On the glass: {}", explanation.glass))
    };
    let fix = match before {
        Some(before) if before.fix() == finding.fix() => String::new(),
        _ => style.wrap(2, &format!("Fix: {}", finding.fix())),
    };
    format!(
        "\n{heading}\n{}{exhibit}{glass}{fix}",
        style.wrap(2, &message)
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
                .map_or(String::new(), |(_, at)| format!(", worst at {at}"));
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
