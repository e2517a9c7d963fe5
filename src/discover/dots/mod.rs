//! Finds a dot-matrix controller. Each link proposes ways to read bytes off the channels, and the
//! families say how much sense those make.

mod bus;
mod i2c;
mod order;
mod pins;
mod ranking;
mod spi;

use super::Plan;
use super::backpack::BackpackHints;
use super::resolve::Resolved;
use crate::capture::Change;
use crate::error::Result;
use crate::finding::{Finding, Kind};
use crate::line::Line;
use crate::module::Family;
use crate::{Rule, Time};

/// More bytes than this hold a picture too.
const LONGEST_START_UP: usize = 120;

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
    let pins = pins::Pins::new(plan, changes);
    if let Some(found) = bus::resolve(&pins, wanted)? {
        return Ok(Some(found));
    }
    if plan.names_the_bus() && !plan.data_names_are_weak && !wanted.is_sure {
        return Ok(None);
    }
    match i2c::resolve(&pins, i2c_bus, wanted, hints.address)? {
        None => spi::resolve(&pins, wanted),
        found => Ok(found),
    }
}

/// A better reason than that nothing was found.
pub(super) fn refusal(plan: &Plan, changes: &[Change]) -> Option<crate::Error> {
    spi::dead_line(&pins::Pins::new(plan, changes))
}
