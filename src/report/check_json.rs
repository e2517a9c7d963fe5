//! The check report as one JSON object. Scripts depend on these fields.

use std::io::{self, Write};

use serde::Serialize;

use super::{Policy, json_line};
use crate::analysis::Summary;
use crate::check::TimingRow;
use crate::finding::{Episode, Finding};
use crate::ledger::{Ledger, Skipped};
use crate::line::{Line, LineSet};
use crate::sampling::{Rate, Verdict};
use crate::{Error, Time};

#[derive(Default, Serialize)]
struct Report<'a> {
    capture: &'a str,
    passed: bool,
    /// Why the capture could not be checked.
    error: Option<String>,
    module: Option<&'a str>,
    size: Option<String>,
    sample_rate_hz: Option<JsonNumber>,
    instructions: u64,
    findings: Vec<FindingObject<'a>>,
    timing: Vec<TimingObject>,
    spare_wait_ns: i64,
    slowest_oscillator_khz: Option<JsonNumber>,
    tolerated_oscillator_khz: ToleranceObject,
    notices: &'a [String],
    strobes: StrobesObject,
    #[serde(flatten)]
    confidence: super::ranking::Confidence,
}

#[derive(Default, Serialize)]
struct StrobesObject {
    seen: u64,
    judged: u64,
    set_aside: Vec<SkippedObject>,
}

#[derive(Serialize)]
struct SkippedObject {
    reason: &'static str,
    count: u64,
    from_ns: i64,
    to_ns: i64,
}

#[derive(Serialize)]
struct EpisodeObject {
    kind: &'static str,
    lines: Vec<&'static str>,
    from_ns: i64,
    to_ns: i64,
    count: u64,
    message: String,
}

fn names(lines: LineSet) -> Vec<&'static str> {
    Line::each_in(lines).map(Line::name).collect()
}

fn strobes(ledger: &Ledger) -> StrobesObject {
    let aside = |aside: &Skipped| SkippedObject {
        reason: aside.reason.name(),
        count: aside.count,
        from_ns: aside.from.as_nanos(),
        to_ns: aside.to.as_nanos(),
    };
    StrobesObject {
        seen: ledger.seen,
        judged: ledger.judged,
        set_aside: ledger.skipped.iter().map(aside).collect(),
    }
}

fn episode(episode: Episode) -> EpisodeObject {
    EpisodeObject {
        kind: episode.kind.name(),
        lines: names(episode.lines),
        from_ns: episode.from.as_nanos(),
        to_ns: episode.to.as_nanos(),
        count: episode.count,
        message: episode.message,
    }
}

/// Written with no fraction where it has none.
pub(super) struct JsonNumber(pub f64);

impl JsonNumber {
    pub(super) fn nanos(time: Time) -> JsonNumber {
        JsonNumber(time.as_picos() as f64 / 1e3)
    }

    pub(super) fn hertz(rate: Rate) -> JsonNumber {
        JsonNumber(rate.hertz())
    }
}

impl Serialize for JsonNumber {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 {
            serializer.serialize_i64(self.0 as i64)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}

#[derive(Serialize)]
pub(super) struct FindingObject<'a> {
    rule: &'static str,
    severity: String,
    count: u64,
    time_ns: i64,
    message: &'a str,
    exhibit: &'a [String],
    on_the_glass: &'static str,
    fix: &'a str,
    lines: Vec<&'static str>,
    caused_by: Option<&'static str>,
    allowed: bool,
    episodes: Vec<EpisodeObject>,
    follows: Option<FollowsObject<'a>>,
}

#[derive(Serialize)]
struct FollowsObject<'a> {
    channel: &'a str,
    edge: &'static str,
    delay_ns: i64,
    matched: usize,
    of: usize,
}

#[derive(Default, Serialize)]
struct ToleranceObject {
    after_clear: Option<JsonNumber>,
    after_the_rest: Option<JsonNumber>,
}

#[derive(Serialize)]
pub(super) struct TimingObject {
    rule: &'static str,
    limit_ns: JsonNumber,
    worst_ns: Option<JsonNumber>,
    worst_time_ns: Option<i64>,
    passed: u64,
    violated: u64,
    unresolved: u64,
    verdict: Option<&'static str>,
    settling_rate_hz: Option<JsonNumber>,
}

pub(super) fn finding<'a>(finding: &'a Finding, policy: &Policy) -> FindingObject<'a> {
    let Finding {
        rule,
        severity,
        count,
        time,
        message,
        exhibit,
        caused_by,
        ..
    } = finding;
    FindingObject {
        rule: rule.name(),
        severity: severity.to_string(),
        count: *count,
        time_ns: time.as_nanos(),
        message,
        exhibit,
        on_the_glass: finding.symptom(),
        fix: finding.fix(),
        lines: names(finding.lines),
        episodes: finding.episodes().into_iter().map(episode).collect(),
        follows: finding.follows.as_ref().map(|follows| FollowsObject {
            channel: &follows.channel,
            edge: if follows.rises { "rise" } else { "fall" },
            delay_ns: follows.delay.as_nanos(),
            matched: follows.matched,
            of: follows.of,
        }),
        caused_by: caused_by.map(|cause| cause.name()),
        allowed: policy.allows(finding),
    }
}

pub(super) fn timing(row: &TimingRow) -> TimingObject {
    let verdict = row.verdict().map(|verdict| match verdict {
        Verdict::Passed => "passed",
        Verdict::Unresolved => "unresolved",
        Verdict::Violated => "violated",
    });
    TimingObject {
        rule: row.rule.name(),
        limit_ns: JsonNumber::nanos(row.limit),
        worst_ns: row.worst.map(|(worst, _)| JsonNumber::nanos(worst)),
        worst_time_ns: row.worst.map(|(_, at)| at.as_nanos()),
        passed: row.passed,
        violated: row.violated,
        unresolved: row.unresolved,
        verdict,
        settling_rate_hz: row.settling_rate.map(JsonNumber::hertz),
    }
}

pub(crate) fn write(
    out: &mut impl Write,
    name: &str,
    outcome: &Result<Summary, Error>,
    policy: &Policy,
) -> io::Result<()> {
    let summary = match outcome {
        Ok(summary) => summary,
        Err(error) => {
            return json_line(
                out,
                &Report {
                    capture: name,
                    error: Some(error.to_string()),
                    ..Report::default()
                },
            );
        }
    };
    let (conditions, judgement) = (&summary.setup.conditions, &summary.judgement);
    json_line(
        out,
        &Report {
            capture: name,
            passed: policy.passes(summary),
            error: None,
            module: Some(&conditions.module.name),
            size: Some(summary.geometry.size().to_string()),
            sample_rate_hz: conditions.sampling.rate.map(JsonNumber::hertz),
            instructions: judgement.counts.instructions,
            findings: judgement
                .findings
                .iter()
                .map(|found| finding(found, policy))
                .collect(),
            timing: judgement.timing.iter().map(timing).collect(),
            spare_wait_ns: judgement.waiting.spare.as_nanos(),
            slowest_oscillator_khz: judgement.slowest_tolerated_khz.map(JsonNumber),
            tolerated_oscillator_khz: ToleranceObject {
                after_clear: judgement.tolerance.after_clear.map(JsonNumber),
                after_the_rest: judgement.tolerance.after_the_rest.map(JsonNumber),
            },
            notices: &summary.notices,
            confidence: super::ranking::confidence(&summary.setup),
            strobes: strobes(&judgement.ledger),
        },
    )
}
