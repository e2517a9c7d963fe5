//! What a report says beside its findings: the figures, and what the capture leaves open.

use itertools::Itertools;

use crate::Time;
use crate::analysis::Summary;
use crate::check::{LONGEST_DELAY, Tolerance};
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Carrier, I2cChip, Interface};
use crate::module::Dialect;
use crate::rule::{Rule, Severity};
use crate::text::{counted, list};

pub(crate) const STILL_WRONG: &str = "If the display is still wrong";

/// Old modules have been found this slow, as a share of the datasheet's slowest clock.
const SLOWEST_FOUND: f64 = 0.73;
/// The datasheet's fastest clock, as a share of its nominal one.
const FASTEST_FOUND: f64 = 1.3;

/// What the ledger counts on this link.
pub(super) fn unit_of_traffic(summary: &Summary) -> &'static str {
    match summary.setup.discovery.link.carrier.interface() {
        Interface::Parallel | Interface::Backpack => "strobe",
        Interface::I2c | Interface::Spi | Interface::Serial => "byte",
    }
}

/// How much was checked, and what was not.
pub(crate) fn coverage(summary: &Summary) -> String {
    let ledger = &summary.judgement.ledger;
    let seen = counted(ledger.seen, unit_of_traffic(summary));
    let skipped = ledger
        .skipped
        .iter()
        .map(|skipped| format!("{} {}", skipped.count, skipped.reason.words()));
    match list(skipped) {
        skipped if skipped.is_empty() => format!("Checked {} of {seen}.", ledger.judged),
        skipped => format!(
            "Checked {} of {seen}, and skipped {skipped}.",
            ledger.judged
        ),
    }
}

/// The finding that may be why the user is here.
pub(crate) fn lead(summary: &Summary) -> Option<&Finding> {
    summary
        .judgement
        .findings
        .iter()
        .find(|finding| match finding.rule {
            Rule::PowerNoise
            | Rule::UnusedChannel
            | Rule::Busy
            | Rule::BusyMargin
            | Rule::I2cNack => finding.severity > Severity::Note,
            _ => !finding.is_commonplace,
        })
}

fn is_explained(summary: &Summary) -> bool {
    // A start-up that went well this time explains nothing that the replay shows.
    let explains = |finding: &Finding| {
        finding.severity > Severity::Note
            && !finding.is_commonplace
            && !matches!(
                finding.rule,
                Rule::InitWait | Rule::InitSequence | Rule::CutShort
            )
    };
    summary.judgement.findings.iter().any(explains)
        || lead(summary).is_some_and(|lead| {
            matches!(
                lead.rule,
                Rule::LeftoverText | Rule::RowOverflow | Rule::OffScreen | Rule::BacklightOff
            )
        })
}

/// What a limit is about, in the words of a timing diagram.
fn subject(rule: Rule, interface: Interface) -> &'static str {
    match rule {
        Rule::ECycle | Rule::EHigh | Rule::ELow if interface == Interface::Parallel => {
            "E's pulse widths"
        }
        Rule::ECycle | Rule::EHigh | Rule::ELow | Rule::I2cClock | Rule::I2cLow | Rule::I2cHigh => {
            "the clock's pulse widths"
        }
        Rule::EEdge => "the rise and fall times",
        Rule::ReadDelay | Rule::ReadHold => "the timing of reads",
        Rule::ResetPulse => "the reset pulse",
        Rule::I2cStart | Rule::I2cStop | Rule::I2cIdle => "the timing of starts and stops",
        Rule::Busy | Rule::BusyMargin | Rule::InitWait | Rule::PowerWait => "some of the delays",
        _ => "the setup and hold times",
    }
}

/// The verdict on a capture in which no finding leads, with what it could not prove.
pub(crate) fn clean_bill(summary: &Summary) -> String {
    let (judgement, setup) = (&summary.judgement, &summary.setup);
    let open = judgement
        .timing
        .iter()
        .filter(|row| row.unresolved > 0)
        .collect_vec();
    let is_clean = judgement
        .findings
        .iter()
        .all(|finding| finding.severity == Severity::Note)
        && setup.conditions.module.dialect != Dialect::Larger;
    let state = if is_clean {
        "The bus is clean"
    } else {
        "The bus shows no error"
    };
    if open.is_empty() {
        return format!("{state}.");
    }
    let subjects = list(
        open.iter()
            .map(|row| subject(row.rule, setup.discovery.link.carrier.interface()))
            .unique(),
    );
    if open.iter().all(|row| row.settling_rate.is_some()) {
        format!(
            "{state} as far as it can be measured. The sample rate is too low to check {subjects}."
        )
    } else {
        format!(
            "{state} as far as it can be measured. The capture is not exact enough to check {subjects}."
        )
    }
}

/// The slowest oscillator that the delays allow, after Clear and after everything else.
fn tolerated(summary: &Summary) -> Vec<(f64, &'static str)> {
    let Tolerance {
        after_clear,
        after_the_rest,
        ..
    } = summary.judgement.tolerance;
    let rest = if after_clear.is_some() {
        "after other instructions"
    } else {
        "after each instruction"
    };
    [(after_clear, "after Clear"), (after_the_rest, rest)]
        .into_iter()
        .filter_map(|(khz, kind)| Some((khz?, kind)))
        .collect()
}

pub(crate) fn measured(summary: &Summary) -> Vec<String> {
    let (judgement, execution) = (
        &summary.judgement,
        summary.setup.conditions.module.execution,
    );
    let (mut remarks, tolerated) = (Vec::new(), tolerated(summary));
    // A delay that asks for more than any oscillator gives is simply too short.
    let needs = tolerated
        .iter()
        .filter(|(khz, _)| *khz <= execution.nominal_khz * FASTEST_FOUND);
    let needs = list(needs.map(|(khz, kind)| format!("{khz} kHz {kind}")));
    if !needs.is_empty() {
        let has_a_range = execution.slowest_khz < execution.nominal_khz;
        let verdict = if has_a_range
            && tolerated
                .iter()
                .all(|(khz, _)| *khz <= execution.slowest_khz)
        {
            "The delays are long enough for any module in the datasheet's range. They"
        } else {
            "The delays"
        };
        let range = if has_a_range {
            format!("The slowest module runs at {} kHz", execution.slowest_khz)
        } else {
            format!("This module runs at {} kHz", execution.nominal_khz)
        };
        remarks.push(format!(
            "{verdict} need an oscillator of at least {needs}. {range}."
        ));
    }
    if judgement.waiting.spare > Time::ZERO && lead(summary).is_none() {
        let (spare, total, pause) = (
            judgement.waiting.spare.span(),
            judgement.waiting.total.span(),
            LONGEST_DELAY.span(),
        );
        remarks.push(format!("The firmware waits {total} in all between instructions, which is {spare} more than the slowest module needs. Pauses over {pause} are not counted."));
    }
    remarks
}

fn needs_advice(summary: &Summary) -> bool {
    !is_explained(summary) && summary.judgement.ledger.judged > 0
}

/// What to try for each symptom, likeliest first. Empty where a finding explains the symptom.
pub(crate) fn advice_by_symptom(summary: &Summary) -> Vec<String> {
    if !needs_advice(summary) {
        return Vec::new();
    }
    let discovery = &summary.setup.discovery;
    let mut advice = summary
        .setup
        .conditions
        .module
        .family
        .advice()
        .by_symptom
        .iter()
        .map(|&text| text.to_owned())
        .collect_vec();
    advice.insert(
        1,
        "If the replay is wrong too, the fault is in the firmware's drawing.".into(),
    );
    if discovery.link.carrier == Carrier::Serial {
        advice.insert(
            1,
            "If it stays blank, check that PSB is low; some boards tie it high.".into(),
        );
    }
    let possible_rw = discovery.possible_rw.iter();
    possible_rw.map(|channels| format!("If the display is blank, tie RW to ground. It may be on {channels}, always high here.")).chain(advice).collect()
}

/// Rarer causes that the capture cannot rule out.
pub(crate) fn less_likely(summary: &Summary) -> Vec<String> {
    let (judgement, setup) = (&summary.judgement, &summary.setup);
    if !needs_advice(summary) {
        return Vec::new();
    }
    let mut causes = Vec::new();
    let carrier = setup.discovery.link.carrier;
    if let Carrier::I2c {
        chip: chip @ (I2cChip::Mcp23008 | I2cChip::Mcp23017),
        ..
    } = carrier
    {
        causes.push(format!("The driver is for an {chip}. A board with a PCF8574 acknowledges the same traffic and shows nothing, so read the chip's marking."));
    }
    if let Some(pins) = carrier.pins() {
        causes.push(format!(
            "The driver assumes {}. The capture cannot show whether the board is wired that way.",
            pins.described()
        ));
    }
    if setup.conditions.module.family.traits().port.is_some()
        && setup.discovery.link.wiring.source(Line::Rst).is_none()
    {
        causes.push("Reset is not probed. If the module has that pin, it must be pulsed low after power-on, and then stay high.".into());
    }
    causes.push("Check what a logic capture cannot see: the supply, the signal levels at the module's pins, and the solder joints.".into());
    for (module, rules) in &judgement
        .would_break
        .iter()
        .sorted_by_key(|(module, _)| module)
        .chunk_by(|(module, _)| module)
    {
        causes.push(format!(
            "A stricter module may fail: with --module {module}, the bus would break {}.",
            list(rules.map(|(_, rule)| rule))
        ));
    }
    let slowest_found = setup.conditions.module.execution.slowest_khz * SLOWEST_FOUND;
    let tightest = tolerated(summary)
        .into_iter()
        .max_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((khz, kind)) =
        tightest.filter(|(khz, _)| *khz > slowest_found && !setup.conditions.oscillator_given)
    {
        causes.push(format!("A module slower than {khz} kHz loses what comes {kind}. Lengthen that delay; --oscillator {:.0}kHz shows how it would look.", khz * 0.9));
    }
    causes
}

/// Every cause that is still possible, likeliest first.
pub(crate) fn still_possible(summary: &Summary) -> Vec<String> {
    [advice_by_symptom(summary), less_likely(summary)].concat()
}
