//! Puts root causes first, with their consequences under them.

use std::cmp::Reverse;

use crate::finding::Finding;
use crate::line::DATA_LINES;
use crate::rule::{Rule, Severity};

/// Faults in what the bytes say, which anything that corrupts bytes may bring about.
const CONTENT: &[Rule] = &[
    Rule::UndefinedInstruction,
    Rule::DdramAddress,
    Rule::RowOffset,
    Rule::LineMode,
    Rule::TextInCgram,
    Rule::DisplayOff,
    Rule::OffScreen,
    Rule::ReadMismatch,
    Rule::Unexplained,
    Rule::ControlCharacter,
    Rule::Utf8Text,
    Rule::LeftoverText,
    Rule::RowOverflow,
    Rule::Flicker,
];
/// Faults that depend on how strobes are grouped, and on which instruction they make.
const FRAMING: &[Rule] = &[
    Rule::NibbleSync,
    Rule::InitSequence,
    Rule::InitWait,
    Rule::Busy,
    Rule::BusyMargin,
    Rule::NibbleOrder,
    Rule::Restart,
];

/// Limits that are measured from the wrong edges once a control line is misplaced.
const TIMING: &[Rule] = &[
    Rule::ECycle,
    Rule::EHigh,
    Rule::ELow,
    Rule::AddrSetup,
    Rule::AddrHold,
    Rule::DataSetup,
    Rule::DataHold,
    Rule::ReadDelay,
    Rule::ReadHold,
    Rule::ResetPulse,
];
/// What the streaming rules make of a broken wire.
const SYMPTOMS: &[Rule] = &[
    Rule::BusyStuck,
    Rule::DummyRead,
    Rule::StuckLine,
    Rule::RwHigh,
    Rule::RwLow,
    Rule::BusContention,
    Rule::WriteInReset,
    Rule::UnexpectedReset,
    Rule::ReadDelay,
    Rule::ReadHold,
];

/// Whether a cause explains only what comes after it.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Throughout,
    Onward,
}

type Cause = (Rule, Reach, &'static [&'static [Rule]]);

/// In order of precedence.
const CAUSES: &[Cause] = &[
    (
        Rule::Undersampled,
        Reach::Throughout,
        &[&[
            Rule::NibbleSync,
            Rule::Wiring,
            Rule::ReadMismatch,
            Rule::InitSequence,
            Rule::StuckLine,
            Rule::Unexplained,
        ]],
    ),
    (
        Rule::Wiring,
        Reach::Throughout,
        &[CONTENT, FRAMING, SYMPTOMS],
    ),
    (
        Rule::SharedPin,
        Reach::Onward,
        &[CONTENT, FRAMING, SYMPTOMS, TIMING],
    ),
    (
        Rule::RwLow,
        Reach::Throughout,
        &[CONTENT, FRAMING, &[Rule::StuckLine]],
    ),
    (
        Rule::RwHigh,
        Reach::Throughout,
        &[FRAMING, CONTENT, SYMPTOMS],
    ),
    (
        Rule::StuckLine,
        Reach::Onward,
        &[CONTENT, FRAMING, SYMPTOMS],
    ),
    (
        Rule::UnexpectedReset,
        Reach::Onward,
        &[&[Rule::ReadMismatch, Rule::DisplayOff, Rule::WriteInReset]],
    ),
    (Rule::UnknownLevel, Reach::Onward, &[CONTENT]),
    (
        Rule::NibbleOrder,
        Reach::Throughout,
        &[CONTENT, &[Rule::NibbleSync, Rule::Busy, Rule::BusyMargin]],
    ),
    (
        Rule::Restart,
        Reach::Onward,
        &[CONTENT, &[Rule::NibbleSync]],
    ),
    (Rule::InitSequence, Reach::Onward, &[&[Rule::NibbleSync]]),
    (Rule::AddrSetup, Reach::Onward, &[&[Rule::BusyStuck]]),
    (
        Rule::BusyStuck,
        Reach::Onward,
        &[&[Rule::Busy, Rule::ReadMismatch]],
    ),
    (
        Rule::NibbleSync,
        Reach::Onward,
        &[CONTENT, FRAMING, &[Rule::BusyStuck]],
    ),
    (
        Rule::WriteInReset,
        Reach::Onward,
        &[&[Rule::DisplayOff, Rule::ReadMismatch]],
    ),
    (
        Rule::Busy,
        Reach::Onward,
        &[&[Rule::BusyMargin, Rule::ReadMismatch]],
    ),
    (
        Rule::LineMode,
        Reach::Throughout,
        &[&[Rule::OffScreen, Rule::DdramAddress]],
    ),
    (
        Rule::RowOffset,
        Reach::Throughout,
        &[&[Rule::OffScreen, Rule::RowOverflow]],
    ),
    (Rule::DdramAddress, Reach::Onward, &[&[Rule::OffScreen]]),
];

/// What the checks learnt about the capture as a whole.
pub(super) struct Doubts {
    /// The traffic is for another controller than the one given.
    pub foreign_controller: bool,
    /// The sample rate leaves open which bytes were latched.
    pub bytes_in_doubt: bool,
}

pub(super) fn arrange(mut findings: Vec<Finding>, doubts: Doubts) -> Vec<Finding> {
    let is_foreign = doubts.foreign_controller && findings.iter().all(|finding| finding.lines == 0);
    let foreign: [Cause; 1] = [(
        Rule::UndefinedInstruction,
        Reach::Throughout,
        &[
            CONTENT,
            &[
                Rule::StuckLine,
                Rule::Wiring,
                Rule::InitWait,
                Rule::InitSequence,
            ],
        ],
    )];
    for (cause, reach, consequences) in foreign
        .into_iter()
        .filter(|_| is_foreign)
        .chain(CAUSES.iter().copied())
    {
        let Some(found) = findings.iter().find(|finding| {
            finding.rule == cause
                && finding.severity > Severity::Note
                && (!finding.is_commonplace || cause == Rule::Busy)
        }) else {
            continue;
        };
        let (root, since) = (found.caused_by.unwrap_or(cause), found.time);
        let moves_a_control = found.lines & !DATA_LINES != 0;
        for finding in &mut findings {
            let is_mistimed =
                cause == Rule::Wiring && moves_a_control && TIMING.contains(&finding.rule);
            let follows = reach == Reach::Throughout || finding.time >= since;
            if follows
                && finding.rule != cause
                && finding.rule != root
                && finding.caused_by.is_none()
                && (is_mistimed
                    || consequences
                        .iter()
                        .any(|rules| rules.contains(&finding.rule)))
            {
                finding.caused_by = Some(root);
            }
        }
    }
    // `unexplained` stands only where nothing else says why.
    let has_a_reason = findings.iter().any(|finding| match finding.severity {
        Severity::Error => finding.rule != Rule::Expect,
        Severity::Warning => {
            finding.rule != Rule::Unexplained
                && (CONTENT.contains(&finding.rule)
                    || finding.lines != 0
                    || TIMING.contains(&finding.rule) && !finding.is_commonplace)
        }
        _ => false,
    });
    findings.retain(|finding| {
        finding.rule != Rule::Unexplained || finding.caused_by.is_none() && !has_a_reason
    });
    // A cause found early may itself have been explained later.
    for index in 0..findings.len() {
        let above = findings
            .iter()
            .find(|cause| Some(cause.rule) == findings[index].caused_by)
            .and_then(|cause| cause.caused_by);
        findings[index].caused_by = above.or(findings[index].caused_by);
    }

    // What a missed strobe or a misread byte would explain is not proven.
    for finding in &mut findings {
        let misread = doubts.bytes_in_doubt
            && matches!(
                finding.rule,
                Rule::Wiring | Rule::NibbleSync | Rule::ReadMismatch
            );
        if misread || finding.caused_by == Some(Rule::Undersampled) {
            finding.severity = finding.severity.min(Severity::Warning);
        }
    }
    // A fault that holds throughout was there by the time of its first symptom.
    for index in 0..findings.len() {
        let consequences = findings
            .iter()
            .filter(|other| other.caused_by == Some(findings[index].rule));
        findings[index].time =
            consequences.fold(findings[index].time, |first, other| first.min(other.time));
    }

    let rank = |root: Rule| {
        let family = || {
            findings
                .iter()
                .filter(|finding| finding.rule == root || finding.caused_by == Some(root))
        };
        let began = findings
            .iter()
            .find(|finding| finding.rule == root)
            .map(|finding| finding.time);
        (
            root != Rule::Undersampled,
            Reverse(family().map(|finding| finding.severity).max()),
            root == Rule::Expect,
            family().all(|finding| {
                finding.is_commonplace
                    || matches!(finding.rule, Rule::PowerNoise | Rule::UnusedChannel)
            }),
            root == Rule::Unexplained,
            Reverse(family().any(|finding| finding.lines != 0)),
            Reverse(family().count() > 1),
            began,
            root as u8,
        )
    };
    let mut ranked: Vec<_> = findings
        .iter()
        .map(|finding| {
            (
                (
                    rank(finding.caused_by.unwrap_or(finding.rule)),
                    finding.caused_by.is_some(),
                    Reverse(finding.severity),
                    finding.time,
                ),
                finding.clone(),
            )
        })
        .collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, finding)| finding).collect()
}
