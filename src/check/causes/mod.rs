//! Puts root causes first, with their consequences under them.

mod table;

use std::cmp::Reverse;

use itertools::Itertools;

use self::table::{CAUSES, CONTENT, Cause, FRAMING, Reach, SYMPTOMS, TIMING};
use crate::Time;
use crate::finding::{Episode, Finding, Kind};
use crate::line::{DATA_LINES, LineSet, SELECT_LINES};
use crate::rule::{Rule, Severity};

/// What the checks learnt about the capture as a whole.
pub(super) struct Doubts {
    /// The traffic is for another controller than the one given.
    pub foreign_controller: bool,
    /// The sample rate leaves open which bytes were latched.
    pub bytes_in_doubt: bool,
    /// When something was first written to be shown.
    pub first_content: Option<Time>,
    /// E rests high, and the controller is known to work so.
    pub works_with_e_resting_high: bool,
}

/// Waits that are too short follow from a faulty start-up, where a longer delay would not mend it.
fn fold_into_the_start_up(findings: &mut [Finding], doubts: &Doubts) {
    let faulty = findings
        .iter()
        .find(|finding| finding.rule == Rule::InitSequence && finding.severity > Severity::Note);
    let Some(began) = faulty.map(|finding| finding.time) else {
        return;
    };
    let until = doubts
        .first_content
        .filter(|&first| first > began)
        .unwrap_or(Time::MAX);
    let slips = findings
        .iter()
        .any(|finding| finding.rule == Rule::NibbleSync);
    for busy in findings
        .iter_mut()
        .filter(|finding| finding.rule == Rule::Busy && (began..until).contains(&finding.time))
    {
        if slips || busy.kind == Kind::AfterFunctionSet && busy.last_time < until {
            busy.caused_by = Some(Rule::InitSequence);
        }
    }
}

fn excuse_e_resting_high(findings: &mut [Finding]) {
    for finding in findings
        .iter_mut()
        .filter(|finding| matches!(finding.rule, Rule::AddrSetup | Rule::AddrHold))
    {
        (finding.severity, finding.is_commonplace) = (Severity::Warning, true);
        finding.message += " E rests high here, as in a driver for an 8080 bus. The datasheet forbids that, but such drivers are known to work.";
        finding.advice = Some("Use the driver's 6800 mode, in which E rests low.".into());
    }
}

/// Whether `cause` was at work when `finding` began.
fn spans(cause: &Finding, finding: &Finding) -> bool {
    /// A line may stop some strobes before that shows, and a wrong command shows in the text after it.
    const SLACK: Time = Time::ms(20);
    // Only a later byte shows a slip, so its own time is known loosely.
    let is_a_slip = finding.rule == Rule::NibbleSync;
    if !cause.is_passing || is_a_slip {
        let is_loose = cause.is_passing || is_a_slip && cause.rule == Rule::I2cNack;
        return finding.time >= cause.time - if is_loose { SLACK } else { Time::ZERO };
    }
    let causes = cause.own_episodes();
    let is_inside = |own: &Episode| {
        causes
            .iter()
            .any(|cause| (cause.from - SLACK..=cause.to + SLACK).contains(&own.from))
    };
    // What a wrong command has set outlasts the fault.
    finding.own_episodes().first().is_some_and(is_inside)
}

fn fold(findings: &mut [Finding], (cause, reach, consequences): Cause) {
    let may_explain = |finding: &&Finding| {
        finding.rule == cause
            && finding.severity > Severity::Note
            // A warning is of another address than the display's.
&& (cause != Rule::I2cNack || finding.severity == Severity::Error)
&& (!finding.is_commonplace || matches!(cause, Rule::Busy | Rule::I2cClock))
    };
    for found in findings.iter().filter(may_explain).cloned().collect_vec() {
        let root = found.caused_by.unwrap_or(cause);
        let moves_a_control = cause == Rule::Wiring && found.lines & !DATA_LINES != LineSet::NONE;
        for finding in findings.iter_mut().filter(|finding| {
            finding.rule != cause && finding.rule != root && finding.caused_by.is_none()
        }) {
            let is_listed = moves_a_control && TIMING.contains(&finding.rule)
                || consequences
                    .iter()
                    .any(|rules| rules.contains(&finding.rule));
            // A wait that is too short after one instruction says nothing of that after another.
            let is_alike = finding.rule != Rule::BusyMargin
                || cause != Rule::Busy
                || finding.kind == found.kind
                || found.severity == Severity::Error;
            // Putting two wires right does not free a third.
            let is_elsewhere = finding.rule == Rule::StuckLine
                && cause == Rule::Wiring
                && !finding.lines.intersects(found.lines | SELECT_LINES);
            if is_listed
                && is_alike
                && !is_elsewhere
                && (reach == Reach::Throughout && !found.is_passing || spans(&found, finding))
            {
                finding.caused_by = Some(root);
            }
        }
    }
}

/// Limits of several lines that break together, for a strobe or two at a time, have one cause:
/// something else has written to the display's port.
fn join_overwrites(findings: &mut [Finding]) {
    const SAME_MOMENT: Time = Time::ms(1);
    const MOST_AT_ONCE: u64 = 4;
    let is_rare = |finding: &Finding| {
        finding.severity == Severity::Error
            && finding.caused_by.is_none()
            && finding
                .own_episodes()
                .iter()
                .all(|episode| episode.count <= MOST_AT_ONCE)
    };
    let is_near =
        |a: &Episode, b: &Episode| a.from - SAME_MOMENT <= b.to && b.from <= a.to + SAME_MOMENT;
    let suspects = (0..findings.len())
        .filter(|&index| TIMING.contains(&findings[index].rule) && is_rare(&findings[index]))
        .collect_vec();
    let Some(&lead) = suspects.iter().min_by_key(|&&index| {
        (
            Reverse(findings[index].own_episodes().len()),
            findings[index].time,
        )
    }) else {
        return;
    };
    let (rule, moments) = (
        findings[lead].rule,
        findings[lead].own_episodes().into_owned(),
    );
    let is_at_a_moment = |episode: &Episode| moments.iter().any(|moment| is_near(moment, episode));
    let comes_with_it = |finding: &Finding| finding.own_episodes().iter().all(is_at_a_moment);
    let together = suspects
        .into_iter()
        .filter(|&index| comes_with_it(&findings[index]))
        .collect_vec();
    let is_of_e = |&index: &usize| {
        matches!(
            findings[index].rule,
            Rule::ECycle | Rule::EHigh | Rule::ELow
        )
    };
    // A spike on E breaks several limits of E alone.
    if together.len() < 2 || together.iter().all(is_of_e) {
        return;
    }
    for (index, finding) in findings
        .iter_mut()
        .enumerate()
        .filter(|(_, finding)| finding.rule != rule)
    {
        let is_a_sequel = match finding.rule {
            Rule::NibbleSync => finding.time >= moments[0].from - SAME_MOMENT,
            other => (other == Rule::Busy || CONTENT.contains(&other)) && comes_with_it(finding),
        };
        if together.contains(&index) || is_a_sequel {
            finding.caused_by = Some(rule);
        }
    }
    findings[lead].advice = Some("Several lines go wrong at one moment, as when an interrupt writes to the display's port. Make the interrupt change only its own pins, with the port's set and clear registers, or disable it during a transfer.".into());
}

/// Takes a finding for each kind, and gives one for each rule.
pub(super) fn arrange(mut findings: Vec<Finding>, doubts: Doubts) -> Vec<Finding> {
    if doubts.works_with_e_resting_high {
        excuse_e_resting_high(&mut findings);
    }
    fold_into_the_start_up(&mut findings, &doubts);
    if doubts.foreign_controller
        && findings
            .iter()
            .all(|finding| finding.lines.is_empty() || finding.rule == Rule::StuckLine)
    {
        const OTHERS: &[Rule] = &[
            Rule::NoChipSelected,
            Rule::StuckLine,
            Rule::Wiring,
            Rule::InitWait,
            Rule::InitSequence,
        ];
        fold(
            &mut findings,
            (
                Rule::WrongDriver,
                Reach::Throughout,
                &[CONTENT, OTHERS, &[Rule::Busy, Rule::BusyMargin]],
            ),
        );
    }
    if findings.iter().any(|finding| finding.kind == Kind::Knocked) {
        fold(
            &mut findings,
            (
                Rule::AddrSetup,
                Reach::Onward,
                &[CONTENT, FRAMING, SYMPTOMS],
            ),
        );
    }
    // What a floating line makes of the bytes may look like polls, and then says nothing of RW.
    if findings
        .iter()
        .any(|finding| finding.kind == Kind::Floating)
    {
        findings.retain(|finding| finding.rule != Rule::RwLow);
    }
    join_overwrites(&mut findings);
    CAUSES.iter().for_each(|&cause| fold(&mut findings, cause));
    // `unexplained` stands only where nothing else says why.
    let has_a_reason = findings.iter().any(|finding| match finding.severity {
        Severity::Error => finding.rule != Rule::Expect,
        Severity::Warning => {
            finding.rule != Rule::Unexplained
                && (CONTENT.contains(&finding.rule)
                    || !finding.lines.is_empty()
                    || TIMING.contains(&finding.rule) && !finding.is_commonplace)
        }
        _ => false,
    });
    findings.retain(|finding| {
        finding.rule != Rule::Unexplained || finding.caused_by.is_none() && !has_a_reason
    });
    // A cause found early may itself have been explained later.
    for index in 0..findings.len() {
        let mut kinds = findings
            .iter()
            .filter(|cause| Some(cause.rule) == findings[index].caused_by);
        let above = kinds
            .try_fold(None, |_, cause| cause.caused_by.map(Some))
            .flatten();
        findings[index].caused_by = above
            .filter(|&above| above != findings[index].rule)
            .or(findings[index].caused_by);
    }
    // What a missed strobe or a misread byte would explain is not proven.
    for finding in &mut findings {
        let misread = doubts.bytes_in_doubt
            && matches!(
                finding.rule,
                Rule::Wiring | Rule::StuckLine | Rule::NibbleSync | Rule::ReadMismatch
            );
        if misread || finding.caused_by == Some(Rule::Undersampled) {
            finding.severity = finding.severity.min(Severity::Warning);
        }
    }
    let mut findings = join_kinds(findings, &doubts);
    // A fault that holds throughout was there by the time of its first symptom.
    for index in 0..findings.len() {
        let consequences = findings
            .iter()
            .filter(|other| other.caused_by == Some(findings[index].rule));
        findings[index].time =
            consequences.fold(findings[index].time, |first, other| first.min(other.time));
    }
    rank(findings, &doubts)
}

/// A start-up that broke a limit, and after which the display was written all the same.
fn is_in_the_start_up(finding: &Finding, doubts: &Doubts) -> bool {
    matches!(
        finding.rule,
        Rule::InitWait | Rule::InitSequence | Rule::PowerWait | Rule::Busy | Rule::BusyMargin
    ) && doubts
        .first_content
        .is_some_and(|first| finding.last_time < first)
}

fn join_kinds(findings: Vec<Finding>, doubts: &Doubts) -> Vec<Finding> {
    let hurt = |kind: &Finding| {
        let stands_alone = kind.caused_by.is_none()
            && kind.severity > Severity::Note
            && !is_in_the_start_up(kind, doubts);
        (
            kind.rule as u8,
            !stands_alone,
            Reverse(kind.severity),
            is_in_the_start_up(kind, doubts),
            kind.caused_by.is_none(),
            kind.lines.is_empty(),
            kind.time,
        )
    };
    let by_rule = findings
        .into_iter()
        .sorted_by_key(hurt)
        .chunk_by(|kind| kind.rule);
    by_rule
        .into_iter()
        .filter_map(|(_, kinds)| Finding::of_kinds(kinds.collect()))
        .collect()
}

fn rank(findings: Vec<Finding>, doubts: &Doubts) -> Vec<Finding> {
    let is_undersampled = findings
        .iter()
        .any(|finding| finding.rule == Rule::Undersampled);
    let of_root = |root: Rule| {
        let family = || {
            findings
                .iter()
                .filter(|finding| finding.rule == root || finding.caused_by == Some(root))
        };
        let began = findings
            .iter()
            .find(|finding| finding.rule == root)
            .map(|finding| finding.time);
        // Missed pulses may explain much, but not a line that never moves.
        (
            if is_undersampled && root == Rule::StuckLine {
                0
            } else {
                1 + u8::from(root != Rule::Undersampled)
            },
            Reverse(family().map(|finding| finding.severity).max()),
            root == Rule::Expect,
            family().all(|finding| {
                finding.is_commonplace
                    || matches!(finding.rule, Rule::PowerNoise | Rule::UnusedChannel)
            }),
            root == Rule::Unexplained,
            Reverse(family().any(|finding| !finding.lines.is_empty())),
            family().all(|finding| is_in_the_start_up(finding, doubts)),
            Reverse(family().count() > 1),
            began,
            root as u8,
        )
    };
    let place = |finding: &Finding| {
        (
            of_root(finding.caused_by.unwrap_or(finding.rule)),
            finding.caused_by.is_some(),
            Reverse(finding.severity),
            finding.time,
        )
    };
    findings
        .iter()
        .cloned()
        .sorted_by_cached_key(place)
        .collect()
}
