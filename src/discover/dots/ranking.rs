//! What each family makes of some bytes, and whether that proves a display.

use super::Wanted;
use crate::controller::Latch;
use crate::controller::port::{Evidence, Port, Way};
use crate::discover::Plan;
use crate::discover::resolve::Resolved;
use crate::link::{Carrier, Wiring};
use crate::module::{Dialect, Family, Module};
use crate::text::list;

/// In nats: what proves a display where there is a picture, and where a start-up is all there is.
const WITH_A_PICTURE: f32 = 17.0;
const A_START_UP: f32 = 24.0;
/// Families this close to the best are named with it.
const A_TIE: f32 = 4.0;

/// The families that have this link. `is_inverted` says that D/C is high for commands.
pub(super) fn ports(way: Way, is_inverted: bool) -> impl Iterator<Item = (Family, &'static Port)> {
    Family::ALL
        .iter()
        .filter_map(|&family| Some((family, family.traits().port.as_ref()?)))
        .filter(move |(_, port)| port.ways.contains(&way) && port.is_inverted == is_inverted)
}

#[derive(Clone)]
pub(super) struct Ranking {
    /// The best first.
    families: Vec<(Family, Evidence)>,
    /// In nats: that the data is a picture, wherever it goes.
    strokes: f32,
}

impl Ranking {
    pub(super) fn of(bytes: &[Latch], way: Way) -> Ranking {
        Ranking::by(ports(way, false), |_, port| (port.weigh)(bytes))
    }

    pub(super) fn by(
        ports: impl Iterator<Item = (Family, &'static Port)>,
        weigh: impl Fn(Family, &Port) -> Evidence,
    ) -> Ranking {
        let weighed = ports.map(|(family, port)| {
            let (evidence, rarity) = (weigh(family, port), family.traits().grammar.rarity);
            let (total, opening) = (evidence.total - rarity, evidence.opening - rarity);
            (
                family,
                Evidence {
                    total,
                    opening,
                    ..evidence
                },
            )
        });
        Ranking {
            families: weighed.collect(),
            strokes: 0.0,
        }
        .sorted()
    }

    fn sorted(mut self) -> Ranking {
        self.families
            .sort_by(|a, b| b.1.total.total_cmp(&a.1.total));
        self
    }

    /// For bytes of which only the first are commands.
    pub(super) fn by_opening(mut self) -> Ranking {
        for (_, evidence) in &mut self.families {
            evidence.total = evidence.opening;
        }
        self.sorted()
    }

    /// A picture may prove a display, but not against commands that are none of these families'.
    pub(super) fn with_strokes(self, nats: f32) -> Ranking {
        Ranking {
            strokes: nats.min(WITH_A_PICTURE + A_TIE),
            ..self
        }
    }

    fn best(&self) -> Option<&(Family, Evidence)> {
        self.families.first()
    }

    pub(super) fn nats(&self) -> f32 {
        self.best()
            .map_or(f32::MIN, |(_, best)| best.total + self.strokes)
    }

    /// `prior` is what names or an address add, in nats.
    pub(super) fn proves(&self, prior: f32, wanted: Wanted) -> bool {
        const LEAST_PLACED: usize = 16;
        let is_placed = self
            .best()
            .is_some_and(|(_, best)| best.placed >= LEAST_PLACED);
        let least = match is_placed || self.strokes >= WITH_A_PICTURE / 2.0 {
            _ if wanted.is_sure => A_TIE,
            true => WITH_A_PICTURE,
            false => A_START_UP,
        };
        self.nats() + prior >= least
    }

    fn allowed(&self, wanted: Wanted) -> impl Iterator<Item = &(Family, Evidence)> {
        let families = self.families.iter();
        families.filter(move |(family, _)| wanted.families.contains(family))
    }

    pub(super) fn family(&self, wanted: Wanted) -> Option<Family> {
        self.allowed(wanted).next().map(|&(family, _)| family)
    }

    pub(super) fn resolved(
        &self,
        wanted: Wanted,
        carrier: Carrier,
        wiring: Wiring,
        plan: &Plan,
    ) -> Option<Resolved> {
        let (&(best, most), &(family, own)) = self.best().zip(self.allowed(wanted).next())?;
        let name = |family: Family| {
            Module::generic(family, Dialect::Plain).map_or(String::new(), |module| module.name)
        };
        let mut notices = Vec::from_iter(
            wiring
                .is_inferred()
                .then(|| plan.notice_of_inferred(&wiring)),
        );
        let others = self.allowed(wanted).skip(1);
        let ties = others.filter(|(_, other)| other.total > own.total - A_TIE);
        let ties = list(ties.map(|&(other, _)| name(other)));
        if !ties.is_empty() {
            notices.push(format!(
                "The traffic cannot tell the {} from the {ties}; --module chooses.",
                name(family)
            ));
        }
        if most.total > own.total + WITH_A_PICTURE {
            notices.push(format!(
                "The traffic makes much more sense for the {} than for the {}.",
                name(best),
                name(family)
            ));
        }
        Some(Resolved {
            sense: self.nats(),
            notices,
            ..Resolved::over(carrier, wiring, family)
        })
    }
}
