//! Fits the words of each finding to the evidence, and to the display and the link at hand.

use crate::check::{Judgement, TimingRow};
use crate::finding::{Finding, Kind};
use crate::link::Interface;
use crate::module::Family;
use crate::rule::Rule;

/// Short pulses are noise, and not the driver's doing, if they are rarer than one in this many.
const RARE: u64 = 20;
/// They must also be shorter than this share of the limit. A near miss is the driver's own.
const SPIKE: f64 = 0.6;

/// A rule's headline and fix on a link that has a clock where a parallel bus has E.
fn on_a_serial_link(rule: Rule) -> Option<(&'static str, &'static str)> {
    const SLOWER: &str = "Lower the SPI clock.";
    Some(match rule {
        Rule::ECycle => ("The serial clock is too fast", SLOWER),
        Rule::EHigh => ("The serial clock is high too briefly", SLOWER),
        Rule::ELow => ("The serial clock is low too briefly", SLOWER),
        Rule::EEdge => (
            "The edges of the clock are too slow",
            "Shorten the clock's wire, and remove any series resistor or capacitor on it.",
        ),
        Rule::AddrSetup => (
            "The chip select is set too late for the clock",
            "Set the chip select first, and wait before the first clock.",
        ),
        Rule::AddrHold => (
            "The chip select is released too soon after the clock",
            "Wait until the SPI port is idle before releasing the chip select.",
        ),
        Rule::DataSetup => (
            "The data is set too late for the clock",
            "Set each bit before the clock rises: use SPI mode 0 or 3, or lower the SPI clock.",
        ),
        Rule::DataHold => (
            "The data changes too soon after the clock",
            "Keep each bit steady after the clock rises: use SPI mode 0 or 3, or lower the SPI clock.",
        ),
        Rule::UnknownLevel => (
            "A line is not driven when the clock samples it",
            "Drive the line before the first clock. In a simulation, look for a register with no reset or a memory that was not loaded.",
        ),
        _ => return None,
    })
}

/// Interference can cause these, so a load that switches at the same moment is the suspect.
fn may_be_interference(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        ECycle
            | EHigh
            | ELow
            | ResetPulse
            | NibbleSync
            | UnexpectedReset
            | Restart
            | StuckLine
            | I2cSpike
            | I2cStuck
            | I2cNack
            | ByteCutShort
            | Hang
            | ReadMismatch
    )
}

fn fix_from_evidence(
    finding: &Finding,
    timing: &[TimingRow],
    interface: Interface,
) -> Option<String> {
    let follows = finding.follows.as_ref().filter(|follows| follows.of > 1);
    if let Some(follows) = follows.filter(|_| may_be_interference(finding.rule)) {
        return Some(format!(
            "Look at what happens when {}. If it switches a relay, a motor or another load, fit a flyback diode or a snubber, and keep the load's supply and wires apart from the display's. If it marks an interrupt, keep that code off the display's pins.",
            follows.edge()
        ));
    }
    let is_a_spike = |row: &TimingRow| {
        row.worst
            .is_some_and(|(worst, _)| worst < row.limit.scaled(SPIKE))
    };
    let is_rare = timing
        .iter()
        .any(|row| row.rule == finding.rule && row.violated * RARE < row.passed && is_a_spike(row));
    let wire = match interface {
        Interface::Parallel => "E",
        Interface::Spi | Interface::Serial => "clock",
        Interface::Backpack | Interface::I2c => return None,
    };
    (finding.rule == Rule::EHigh && finding.kind == Kind::General && finding.advice.is_none() && is_rare).then(|| {
        format!("Most pulses are long enough, so the short ones look like noise. Shorten the {wire} wire, run a ground wire beside it, and keep it away from relays and motors.")
    })
}

fn fit(finding: &mut Finding, timing: &[TimingRow], interface: Interface, family: Family) {
    if let Some(fix) = fix_from_evidence(finding, timing, interface) {
        finding.advice = Some(fix);
    }
    let serial = on_a_serial_link(finding.rule)
        .filter(|_| matches!(interface, Interface::Spi | Interface::Serial));
    finding.own_headline = serial.map(|(headline, _)| headline);
    let has_no_rs = matches!(interface, Interface::Spi | Interface::I2c);
    let fix = match finding.rule {
        Rule::DisplayOff => Some(family.advice().switch_on),
        Rule::I2cNack | Rule::I2cClock if interface == Interface::I2c => Some(match finding.rule {
            Rule::I2cNack => {
                "Check the address, which a jumper on most modules sets to 0x3C or 0x3D. Then check the supply and the pull-ups."
            }
            _ => "Lower the I2C clock to 400 kHz.",
        }),
        Rule::UndefinedInstruction if has_no_rs => Some(
            "Check that the driver is made for this controller, and that it marks its data as data.",
        ),
        _ => serial.map(|(_, fix)| fix),
    };
    finding.advice = finding.advice.take().or(fix.map(str::to_owned));
    // Only a character display shows a row of blocks before it is initialized.
    if family != Family::Hd44780 {
        finding.own_symptom = match finding.rule {
            Rule::I2cNack | Rule::PowerWait => Some("The display stays blank, or shows noise."),
            Rule::Wiring => Some("A blank or garbled display."),
            Rule::StuckLine if family != Family::St7920 => Some(
                "Stripes, noise or a blank display. For a chip select, one part is blank or repeats another.",
            ),
            Rule::ByteCutShort => {
                Some("The byte is lost, so a command or a part of the picture is missing.")
            }
            _ => None,
        };
    }
}

pub(super) fn fit_to_the_capture(judgement: &mut Judgement, interface: Interface, family: Family) {
    for finding in &mut judgement.findings {
        fit(finding, &judgement.timing, interface, family);
        for kind in &mut finding.kinds {
            fit(kind, &judgement.timing, interface, family);
        }
    }
}
