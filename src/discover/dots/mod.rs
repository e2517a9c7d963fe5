//! Finds a dot-matrix controller. Each link proposes ways to read bytes off the channels, and the
//! families say how much sense those make.

mod bus;
mod i2c;
mod order;
mod pins;
mod ranking;
mod spi;

use itertools::Itertools;

use self::pins::{Pin, Pins};
use super::Plan;
use super::backpack::BackpackHints;
use super::resolve::Resolved;
use crate::capture::{Change, Slot};
use crate::error::Result;
use crate::finding::{Finding, Kind};
use crate::line::Line;
use crate::module::Family;
use crate::{Error, Rule, Time};

/// More bytes than this hold a picture too.
const LONGEST_START_UP: usize = 120;

const AS_MEANT: &str = "The replay shows what was meant.";

fn inverted_kind(line: Line, time: Time) -> Finding {
    let message = format!(
        "D/C is inverted, so commands are taken for data and data for commands. {AS_MEANT}"
    );
    Finding::new(Rule::Wiring, time, message)
        .on_lines(line.mask())
        .advising("Drive D/C the other way up: low for commands, or high for a T6963C's.")
}

/// For a D/C on `line` that stands still through `count` bytes, unless they are only a start-up.
fn stuck_kind(line: Line, is_high: bool, count: usize, time: Time) -> Option<Finding> {
    let (kind, effect) = match is_high {
        true => (
            Kind::StuckHigh,
            "high, so the commands go into the RAM as dots, and the display is never switched on or addressed",
        ),
        false if count > LONGEST_START_UP => (
            Kind::StuckLow,
            "low, so the bytes of the picture run as commands",
        ),
        false => return None,
    };
    let finding = Finding::new(Rule::StuckLine, time, format!("D/C is always {effect}."))
        .of_kind(kind)
        .on_lines(line.mask());
    Some(finding.advising("Check that the driver is given the pin that D/C is wired to, and that the pin is an output."))
}

/// The families that the options leave open.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub families: &'a [Family],
    /// They leave no other kind of display.
    pub is_sure: bool,
}

pub(super) fn resolve(
    plan: &Plan,
    changes: &[Change],
    i2c_bus: &super::i2c::Bus,
    wanted: Wanted,
    hints: &BackpackHints,
) -> Result<Option<Resolved>> {
    if wanted.families.is_empty() || hints.pins.is_some() {
        return Ok(None);
    }
    let pins = Pins::new(plan, changes);
    if let Some(found) = bus::resolve(&pins, wanted)? {
        return Ok(Some(found));
    }
    if !may_be_serial(plan, wanted) {
        return Ok(None);
    }
    match i2c::resolve(&pins, i2c_bus, wanted, hints.address)? {
        None => spi::resolve(&pins, wanted),
        found => Ok(found),
    }
}

/// A display that is called on I2C and never answers. No traffic shows it, so any that is heard ranks above it.
pub(super) fn unanswered(
    plan: &Plan,
    i2c_bus: &super::i2c::Bus,
    wanted: Wanted,
    hints: &BackpackHints,
) -> Option<Resolved> {
    (hints.pins.is_none() && may_be_serial(plan, wanted))
        .then(|| i2c::unanswered(i2c_bus, wanted, hints.address))?
}

fn may_be_serial(plan: &Plan, wanted: Wanted) -> bool {
    !plan.names_the_bus() || plan.data_names_are_weak || wanted.is_sure
}

/// A better reason than that nothing was found: of the named lines of a link, one alone is dead.
pub(super) fn refusal(plan: &Plan, changes: &[Change]) -> Option<Error> {
    let pins = Pins::new(plan, changes);
    let kind = ("D/C line", pins.given(Pin::Kind));
    let lowest = plan.data.first().and_then(|bus| bus[0]?.slot());
    let links = [
        [
            ("SPI clock", pins.given(Pin::Clock)),
            ("SPI data", pins.given(Pin::Data)),
            kind,
        ],
        [
            ("write strobe", pins.given(Pin::Write)),
            ("data line", lowest),
            kind,
        ],
    ];
    let dead = |link: [(&'static str, Option<Slot>); 3]| {
        let lines: Option<Vec<_>> = link
            .into_iter()
            .map(|(role, slot)| Some((role, slot?)))
            .collect();
        lines?
            .into_iter()
            .filter(|(_, slot)| !pins.moving.contains(slot))
            .exactly_one()
            .ok()
    };
    let (role, slot) = links.into_iter().find_map(dead)?;
    Some(Error::new(format!(
        "the {role} `{}` never moves, though the other lines do, and no display's traffic can be read without it. Follow it from the microcontroller for a break or a short, and check its pin in the firmware. If the display works, that probe is off",
        pins.name(slot)
    )))
}
