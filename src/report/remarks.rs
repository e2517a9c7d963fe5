//! What a report says beside its findings: the figures, and what the capture leaves open.

use itertools::Itertools;

use crate::Time;
use crate::analysis::Summary;
use crate::check::{LONGEST_DELAY, Tolerance};
use crate::finding::Finding;
use crate::ledger::Ledger;
use crate::link::{Carrier, Chip};
use crate::rule::{Rule, Severity};
use crate::text::{counted, list};

pub(crate) const STILL_POSSIBLE: &str = "Still possible, likeliest first";
/// Old modules have been found this slow, as a share of the datasheet's slowest clock.
const SLOWEST_FOUND: f64 = 0.73;
/// The datasheet's fastest clock, as a share of its nominal one.
const FASTEST_FOUND: f64 = 1.3;

/// How much was judged, and what was not.
pub(crate) fn account(ledger: &Ledger) -> String {
    let seen = counted(ledger.seen, "strobe");
    let asides = ledger
        .set_aside
        .iter()
        .map(|aside| format!("{} {}", aside.count, aside.reason.words()));
    match list(asides) {
        asides if asides.is_empty() => format!("Judged {} of {seen}.", ledger.judged),
        asides => format!("Judged {} of {seen}; set aside {asides}.", ledger.judged),
    }
}

/// The finding that may be why the user is here.
pub(super) fn lead(summary: &Summary) -> Option<&Finding> {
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

pub(crate) fn clean_bill(summary: &Summary) -> String {
    let open = summary
        .judgement
        .timing
        .iter()
        .filter(|row| row.unresolved > 0)
        .map(|row| row.rule)
        .collect_vec();
    let is_clean = summary
        .judgement
        .findings
        .iter()
        .all(|finding| finding.severity == Severity::Note);
    let state = if is_clean {
        "The bus is clean"
    } else {
        "The bus shows no error"
    };
    match open.len() {
        0 => state.into(),
        count => format!(
            "{state} as far as the capture resolves; {} {} open",
            list(open),
            if count == 1 { "stays" } else { "stay" }
        ),
    }
}

const AFTER_CLEAR: &str = "after Clear";

fn tolerated(summary: &Summary) -> Vec<(f64, &'static str)> {
    let Tolerance {
        after_clear,
        after_the_rest,
        ..
    } = summary.judgement.tolerance;
    let rest = if after_clear.is_some() {
        "after the rest"
    } else {
        "after each timed instruction"
    };
    [(after_clear, AFTER_CLEAR), (after_the_rest, rest)]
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
    if !tolerated.is_empty() {
        let range = if execution.slowest_khz < execution.nominal_khz {
            format!("units run at {} kHz or more", execution.slowest_khz)
        } else {
            format!("this unit runs at {} kHz", execution.nominal_khz)
        };
        // A wait that asks for more than any oscillator gives is simply too short.
        let suited = tolerated
            .iter()
            .filter(|(khz, _)| *khz <= execution.nominal_khz * FASTEST_FOUND);
        let suited = list(suited.map(|(khz, kind)| format!("{khz} kHz {kind}")));
        remarks.extend(
            (!suited.is_empty())
                .then(|| format!("The waits suit an oscillator down to {suited}; {range}.")),
        );
    }
    if judgement.waiting.spare > Time::ZERO && lead(summary).is_none() {
        let (spare, total, pause) = (
            judgement.waiting.spare.span(),
            judgement.waiting.total.span(),
            LONGEST_DELAY.span(),
        );
        remarks.push(format!("Of {total} spent waiting between instructions, {spare} is beyond what the slowest unit needs (pauses over {pause} aside)."));
    }
    remarks
}

/// Empty where a finding explains the symptom.
pub(crate) fn still_possible(summary: &Summary) -> Vec<String> {
    let (judgement, setup) = (&summary.judgement, &summary.setup);
    if is_explained(summary) || judgement.ledger.judged == 0 {
        return Vec::new();
    }
    let mut causes = Vec::new();
    let slowest_found = setup.conditions.module.execution.slowest_khz * SLOWEST_FOUND;
    let tightest = tolerated(summary)
        .into_iter()
        .max_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((khz, kind)) =
        tightest.filter(|(khz, _)| *khz > slowest_found && !setup.conditions.oscillator_given)
    {
        let kind = if kind == AFTER_CLEAR {
            kind
        } else {
            "after a character or a short command"
        };
        causes.push(format!(
            "A module slower than {khz} kHz loses what comes {kind}. Lengthen that wait; --oscillator {:.0}kHz shows how it would look.",
            khz * 0.9
        ));
    }
    for (module, rules) in &judgement
        .would_break
        .iter()
        .sorted_by_key(|(module, _)| module)
        .chunk_by(|(module, _)| module)
    {
        causes.push(format!(
            "The bus would break {} on --module {module}.",
            list(rules.map(|(_, rule)| rule))
        ));
    }
    let carrier = setup.discovery.link.carrier;
    if let Carrier::I2c {
        chip: chip @ (Chip::Mcp23008 | Chip::Mcp23017),
        ..
    } = carrier
    {
        causes.push(format!("The driver is for an {chip}. A board with a PCF8574 acknowledges the same traffic and shows nothing, so read the chip's marking."));
    }
    if let Some(pins) = carrier.pins() {
        causes.push(format!(
            "The driver assumes {}. The capture cannot show whether the board is wired so.",
            pins.described()
        ));
    }
    if let Some(port) = &setup.conditions.module.family.traits().port {
        causes.push(port.unseen_cause.into());
        if setup
            .discovery
            .link
            .wiring
            .source(crate::line::Line::Rst)
            .is_none()
        {
            causes.push("Reset is not probed. If the module has the pin, it must be pulsed low after power-on, and then stay high.".into());
        }
    }
    if carrier == Carrier::Serial {
        causes.push(
            "The PSB pin must be low for serial mode, and some boards tie it high with a jumper."
                .into(),
        );
    }
    causes.push("Check what a logic capture cannot see: the supply, the signal levels at the module's pins, the contrast (V0), and the solder joints.".into());
    causes
}
