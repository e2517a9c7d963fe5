//! Settles the wiring from the start of a capture, or says what `--map` must settle.

use itertools::Itertools;

use super::backpack::BackpackHints;
use super::dots::{self, Wanted};
use super::{Plan, i2c, parallel, spi};
use crate::Error;
use crate::capture::Change;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Carrier, Link, Wiring};
use crate::module::Family;

/// In nats: how much sense a wiring found by behaviour must make, and by how much it must lead.
pub(super) const LEAST_SENSE: f32 = 15.0;

#[derive(Clone, Debug)]
pub(crate) struct Resolved {
    pub link: Link,
    pub family: Family,
    /// The driver sends its bytes in halves.
    pub four_wire: bool,
    /// How much sense the traffic makes, in nats.
    pub(super) sense: f32,

    /// What is wrong with the wires, or in doubt about them.
    pub findings: Vec<Finding>,
    pub notices: Vec<String>,
}

impl Resolved {
    pub(super) fn over(carrier: Carrier, wiring: Wiring, family: Family) -> Resolved {
        let link = Link { wiring, carrier };
        Resolved {
            link,
            family,
            four_wire: link.bus().is_four_wire(),
            sense: 0.0,

            findings: Vec::new(),
            notices: Vec::new(),
        }
    }

    pub(super) fn parallel(wiring: Wiring, family: Family) -> Resolved {
        Resolved::over(Carrier::Parallel, wiring, family)
    }
}

/// `families` are those that the module and the size leave open.
pub(crate) fn resolve(
    plan: &Plan,
    changes: &[Change],
    families: &[Family],
    hints: &BackpackHints,
) -> Result<Resolved> {
    let within = |plan: &Plan| {
        let i2c_bus = i2c::Bus::new(plan, changes);
        let mut resolved = any_family(plan, changes, &i2c_bus, families, hints)?;
        resolved
            .findings
            .extend(i2c::exchange(plan, &resolved.link.wiring, &i2c_bus));
        Ok(resolved)
    };
    let mut resolved = super::design::choose(plan, within)?;
    if let Some(&supply) = plan.options(Line::Vdd).first() {
        resolved
            .link
            .wiring
            .set(Line::Vdd, Some(supply), plan.reason(Line::Vdd, 1));
    }
    Ok(resolved)
}

fn any_family(
    plan: &Plan,
    changes: &[Change],
    i2c_bus: &i2c::Bus,
    families: &[Family],
    hints: &BackpackHints,
) -> Result<Resolved> {
    let (with_port, families): (Vec<Family>, Vec<Family>) = families
        .iter()
        .partition(|family| family.traits().port.is_some());
    let wanted = Wanted {
        families: &with_port,
        is_sure: families.is_empty(),
    };
    if let Some(found) = dots::resolve(plan, changes, i2c_bus, wanted, hints)? {
        return Ok(found);
    }
    match without_port(plan, changes, i2c_bus, &families, hints) {
        Ok(found) if found.sense >= LEAST_SENSE => Ok(found),
        unproven => dots::unanswered(plan, i2c_bus, wanted, hints).map_or(unproven, Ok),
    }
}

/// A display of one of the `families` that have no dot-matrix port.
fn without_port(
    plan: &Plan,
    changes: &[Change],
    i2c_bus: &i2c::Bus,
    families: &[Family],
    hints: &BackpackHints,
) -> Result<Resolved> {
    if families.is_empty() {
        return Err(Error::new(
            "no channels carry the traffic of the display that --module or --size names. Give its lines with --map: SDA and SCL; SCLK, SID, DC and CS; or E or WR, RS and DB",
        ));
    }
    let any_link = |family| any_link(plan, changes, i2c_bus, family, hints);
    let resolved = any_link(families.iter().copied().exactly_one().ok())
        .map_err(|error| dots::refusal(plan, changes).unwrap_or(error))?;
    if families.contains(&resolved.family) {
        return Ok(resolved);
    }
    let suits_the_bus = |family: &&Family| family.traits().pairs_nibbles == resolved.four_wire;
    any_link(
        families
            .iter()
            .find(suits_the_bus)
            .or(families.first())
            .copied(),
    )
}

fn any_link(
    plan: &Plan,
    changes: &[Change],
    i2c_bus: &i2c::Bus,
    family: Option<Family>,
    hints: &BackpackHints,
) -> Result<Resolved> {
    let has = |line: Line| !plan.options(line).is_empty();
    let maps = |lines: [Line; 2]| lines.iter().any(|line| plan.mapped & line.mask() != 0);
    let in_halves = |found: Option<Resolved>| match (found, family) {
        (Some(_), Some(given)) if !given.traits().pairs_nibbles => Err(Error::new(
            "this serial traffic is for a character display's backpack; --module or --size names a graphic one",
        )),
        (found, _) => Ok(found.map(|found: Resolved| Resolved {
            family: family.unwrap_or(found.family),
            ..found
        })),
    };
    let over_i2c = || in_halves(i2c::resolve(plan, i2c_bus, hints)?);
    let over_spi = || in_halves(spi::resolve(plan, changes, family, hints.pins)?);
    let over_wires = || parallel::resolve(plan, changes, family);
    if maps([Line::Sid, Line::Sclk]) {
        return over_spi()?.ok_or_else(|| Error::new("SID and SCLK carry neither an ST7920's frames nor a display's pins through a shift register"));
    }
    let asks_for_i2c =
        maps([Line::Sda, Line::Scl]) || hints.address.is_some() || hints.pins.is_some();
    if asks_for_i2c || has(Line::Sda) && has(Line::Scl) && !(has(Line::E) && has(Line::Rs)) {
        let no_i2c = || i2c::no_transfer(plan, changes);
        return over_i2c()
            .and_then(|found| found.ok_or_else(no_i2c))
            .or_else(|error| match over_spi() {
                Ok(Some(found)) => Ok(found),
                _ if asks_for_i2c => Err(error),
                _ => over_wires().or(Err(error)),
            });
    }
    // In serial mode, the pins keep their parallel names.
    match over_wires() {
        Ok(resolved) if resolved.sense >= LEAST_SENSE / 3.0 || plan.mapped != 0 => Ok(resolved),
        Ok(resolved) => Ok(over_spi().ok().flatten().unwrap_or(resolved)),
        Err(error) => match over_spi()? {
            Some(found) => Ok(found),
            None if has(Line::E) => Err(error),
            None => over_i2c()?.ok_or(error),
        },
    }
}
