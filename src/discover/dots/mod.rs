//! Finds a dot-matrix controller. Each link proposes ways to read bytes off the channels, and the
//! families say how much sense those make.

mod bus;
mod i2c;
mod order;
mod pins;
mod spi;

use super::Plan;
use super::backpack::BackpackHints;
use super::resolve::Resolved;
use crate::capture::Change;
use crate::controller::Latch;
use crate::controller::port::{Evidence, Way};
use crate::error::Result;
use crate::finding::{Finding, Kind};
use crate::line::Line;
use crate::link::{Carrier, Wiring};
use crate::module::{Dialect, Family, Module};
use crate::text::list;
use crate::{Rule, Time};

/// In nats: what proves a display where data has a place on the glass, and where a start-up is all there is.
const WITH_A_PICTURE: f32 = 17.0;
const A_START_UP: f32 = 24.0;
/// Families this close to the best are named with it.
const A_TIE: f32 = 4.0;

/// More bytes than this hold a picture too.
const LONGEST_START_UP: usize = 120;

/// For a D/C on `line` that stands still through `count` bytes, unless they are only a start-up.
fn stuck_kind(line: Line, is_high: bool, count: usize, time: Time) -> Option<Finding> {
    let (kind, effect) = match is_high {
        true => (
            Kind::StuckHigh,
            "high, so the start-up goes into the RAM as dots, and the display is never switched on",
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

/// What each family makes of some bytes, the best first.
#[derive(Clone)]
struct Ranking(Vec<(Family, Evidence)>);

impl Ranking {
    /// `is_inverted` says that the bytes were read with D/C high for commands.
    fn of(bytes: &[Latch], way: Way, is_inverted: bool) -> Ranking {
        let weighed = Family::ALL.iter().filter_map(|&family| {
            let port = family
                .traits()
                .port
                .as_ref()
                .filter(|port| port.ways.contains(&way) && port.is_inverted == is_inverted)?;
            let (evidence, rarity) = ((port.weigh)(bytes), family.traits().grammar.rarity);
            Some((
                family,
                Evidence {
                    total: evidence.total - rarity,
                    opening: evidence.opening - rarity,
                    ..evidence
                },
            ))
        });
        Ranking(weighed.collect()).sorted()
    }

    fn sorted(mut self) -> Ranking {
        self.0.sort_by(|a, b| b.1.total.total_cmp(&a.1.total));
        self
    }

    /// For bytes of which only the first are commands.
    fn by_opening(mut self) -> Ranking {
        self.0
            .iter_mut()
            .for_each(|(_, evidence)| evidence.total = evidence.opening);
        self.sorted()
    }

    fn nats(&self) -> f32 {
        self.0
            .first()
            .map_or(f32::MIN, |(_, evidence)| evidence.total)
    }

    /// `prior` is what names or an address add, in nats.
    fn proves(&self, prior: f32, wanted: Wanted) -> bool {
        const LEAST_PLACED: usize = 16;
        let has_a_picture = self
            .0
            .first()
            .is_some_and(|(_, evidence)| evidence.placed >= LEAST_PLACED);
        let least = match has_a_picture {
            _ if wanted.is_sure => A_TIE,
            true => WITH_A_PICTURE,
            false => A_START_UP,
        };
        self.nats() + prior >= least
    }

    fn resolved(
        &self,
        wanted: Wanted,
        carrier: Carrier,
        wiring: Wiring,
        plan: &Plan,
    ) -> Option<Resolved> {
        let allowed = || {
            self.0
                .iter()
                .filter(|(family, _)| wanted.families.contains(family))
        };
        let &(family, evidence) = allowed().next()?;
        let name = |family: Family| {
            Module::generic(family, Dialect::Plain).map_or(String::new(), |module| module.name)
        };
        let mut notices = Vec::new();
        notices.extend(
            wiring
                .is_inferred()
                .then(|| plan.notice_of_inferred(&wiring)),
        );
        let ties = list(
            allowed()
                .skip(1)
                .filter(|(_, other)| other.total > evidence.total - A_TIE)
                .map(|&(other, _)| name(other)),
        );
        if !ties.is_empty() {
            notices.push(format!(
                "The traffic cannot tell the {} from the {ties}; --module chooses.",
                name(family)
            ));
        }
        if self.nats() > evidence.total + WITH_A_PICTURE {
            notices.push(format!(
                "The traffic makes much more sense for the {} than for the {}.",
                name(self.0[0].0),
                name(family)
            ));
        }
        Some(Resolved {
            sense: evidence.total.max(self.nats()),
            notices,
            ..Resolved::over(carrier, wiring, family)
        })
    }
}

pub(super) fn resolve(
    plan: &Plan,
    changes: &[Change],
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
    match i2c::resolve(&pins, wanted, hints.address)? {
        None => spi::resolve(&pins, wanted),
        found => Ok(found),
    }
}
