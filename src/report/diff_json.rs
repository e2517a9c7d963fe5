//! A comparison as one JSON object. Scripts depend on these fields.

use std::io::{self, Write};

use serde::Serialize;

use super::check_json::{self, FindingObject, JsonNumber, TimingObject};
use super::diff_text::{WAITS, timing_rows};
use super::{Policy, json_line};
use crate::analysis::comparison::Comparison;
use crate::controller::Instruction;

#[derive(Serialize)]
struct DiffReport<'a> {
    same: bool,
    first_difference: Option<DifferenceObject>,
    a: SideObject<'a>,
    b: SideObject<'a>,
    timing: Vec<Pair<TimingObject>>,
    waits: Vec<WaitObject>,
    settings: Vec<SettingObject<'a>>,
}

#[derive(Serialize)]
struct SettingObject<'a> {
    name: &'a str,
    a: Option<&'a str>,
    b: Option<&'a str>,
}

#[derive(Serialize)]
struct DifferenceObject {
    index: u64,
    a: Option<InstructionObject>,
    b: Option<InstructionObject>,
}

#[derive(Serialize)]
struct InstructionObject {
    time_ns: i64,
    op: &'static str,
    byte: u8,
    unknown_bits: u8,
}

#[derive(Serialize)]
struct SideObject<'a> {
    capture: &'a str,
    module: &'a str,
    instructions: u64,
    rows: Vec<String>,
    findings: Vec<FindingObject<'a>>,
    only_here: Vec<&'static str>,
    notices: &'a [String],
}

#[derive(Serialize)]
struct Pair<T> {
    rule: &'static str,
    a: Option<T>,
    b: Option<T>,
}

#[derive(Serialize)]
struct WaitObject {
    after: &'static str,
    a_ns: Option<JsonNumber>,
    b_ns: Option<JsonNumber>,
}

pub(crate) fn write(out: &mut impl Write, comparison: &Comparison) -> io::Result<()> {
    let [a, b] = [0, 1].map(|side| {
        let summary = &comparison.sides[side];
        SideObject {
            capture: &summary.setup.name,
            module: &summary.setup.conditions.module.name,
            instructions: summary.judgement.counts.instructions,
            rows: summary.last_screen.rows(),
            findings: summary
                .judgement
                .findings
                .iter()
                .map(|found| check_json::finding(found, &Policy::default()))
                .collect(),
            only_here: comparison
                .only_in(side)
                .map(|found| found.rule.name())
                .collect(),
            notices: &summary.notices,
        }
    });
    let first_difference = comparison.difference.as_ref().map(|difference| {
        let object = |Instruction { time, op, byte, .. }| InstructionObject {
            time_ns: time.as_nanos(),
            op: op.name(),
            byte: byte.value,
            unknown_bits: byte.unknown,
        };
        let [a, b] = difference
            .instructions
            .map(|instruction| instruction.map(object));
        DifferenceObject {
            index: difference.index,
            a,
            b,
        }
    });
    let timing = timing_rows(comparison).map(|(rule, [a, b])| Pair {
        rule: rule.name(),
        a: a.map(check_json::timing),
        b: b.map(check_json::timing),
    });
    let waits = WAITS.into_iter().enumerate().map(|(kind, after)| {
        let [a_ns, b_ns] = comparison
            .sides
            .each_ref()
            .map(|side| side.judgement.tolerance.shortest[kind].map(JsonNumber::nanos));
        WaitObject { after, a_ns, b_ns }
    });
    json_line(
        out,
        &DiffReport {
            same: comparison.is_same(),
            first_difference,
            a,
            b,
            timing: timing.collect(),
            waits: waits.collect(),
            settings: comparison
                .settings
                .iter()
                .flatten()
                .map(|setting| SettingObject {
                    name: setting.name,
                    a: setting.values[0].as_deref(),
                    b: setting.values[1].as_deref(),
                })
                .collect(),
        },
    )
}
