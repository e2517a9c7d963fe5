//! What the ranking has found, for the replay and for the user.

use itertools::Itertools;

use super::candidate::{Candidate, Score};
use super::propose::{BackpackHints, Hints};
use super::ranking::{Ranking, Winner};
use super::side_lines::{Completed, timing_only};
use super::{Plan, design, refusal, search};
use crate::capture::{Change, ChannelSet};
use crate::controller::Guess;
use crate::diagnose::wording::{self, Scene, probing};
use crate::diagnose::{Diagnosis, Fault, FaultKind};
use crate::error::Result;

use crate::line::{Line, LineSet};
use crate::link::burst;
use crate::link::{Carrier, Interface, Link, Probes, Source, Wiring, WiringReason};
use crate::model::likelihood::{Depth, Likelihood};
use crate::model::weights::*;
use crate::module::Family;
use crate::text::list;
use crate::{Error, Time};

/// How many candidates are kept to be shown.
const SHOWN: usize = 5;

/// A candidate, as it is shown.
#[derive(Clone, Debug)]
pub(crate) struct Ranked {
    pub family: Family,
    pub link: Link,
    /// What is wrong, in a sentence for each fault.
    pub faults: Vec<String>,
    pub terms: Score,
    /// What "no display" scores on the same scale as the terms.
    pub zero: LogOdds,
}

impl Ranked {
    /// Against "no display".
    pub(crate) fn score(&self) -> LogOdds {
        self.terms.total() - self.zero
    }

    /// The flags that give its link.
    pub(crate) fn flags(&self, probes: &Probes) -> String {
        format!(
            "--map {}{}",
            probes.map_text(&self.link.wiring),
            self.link.carrier.flags()
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Discovery {
    pub link: Link,
    pub family: Family,
    /// The driver sends its bytes in halves.
    pub four_wire: bool,
    /// What the bytes alone say for the family.
    pub(super) evidence: LogOdds,
    /// What is wrong with the wires, or in doubt about them.
    pub diagnoses: Vec<Diagnosis>,
    /// The traffic is plainly for another family than the one given.
    pub is_foreign: bool,
    pub guess: Guess,
    /// Where it is unsure: of what, and the flag that settles it.
    pub doubt: Option<String>,
    pub notices: Vec<String>,
    /// Set where an unused channel is always high, and so may be an RW pin that is not grounded.
    pub possible_rw: Option<String>,
    pub candidates: Vec<Ranked>,
    pub other_displays: Vec<Ranked>,
}

impl Discovery {
    pub(crate) fn blames_a_line(&self) -> bool {
        self.diagnoses
            .iter()
            .any(|diagnosis| !diagnosis.finding.lines.is_empty())
    }
    /// A display that needs no search.
    pub(crate) fn new(link: Link, family: Family, four_wire: bool) -> Discovery {
        Discovery {
            link,
            family,
            four_wire,
            evidence: 0.0,
            diagnoses: Vec::new(),
            is_foreign: false,
            guess: Guess::default(),
            doubt: None,
            notices: Vec::new(),
            possible_rw: None,
            candidates: Vec::new(),
            other_displays: Vec::new(),
        }
    }
}

/// `families` are those that the module and the size leave open.
pub(crate) fn discover(
    plan: &Plan,
    changes: &[Change],
    families: &[Family],
    backpack: BackpackHints,
) -> Result<Discovery> {
    design::choose(plan, |plan| {
        if let Some(wiring) = timing_only(plan) {
            let notices = vec![
                "The data lines are not all probed, so only timing and levels are checked."
                    .to_owned(),
            ];
            return Ok(Discovery {
                notices,
                ..Discovery::new(
                    Link {
                        wiring,
                        carrier: Carrier::Parallel,
                    },
                    families[0],
                    true,
                )
            });
        }
        plan.require_single_options()?;
        let (hints, mut searching) = (Hints { plan, backpack }, Likelihood::default());
        let ranking = Ranking::new(
            search::candidates(&hints, changes, families, &mut searching)?,
            families,
        );
        Narrator {
            hints,
            changes,
            ranking: &ranking,
            likelihood: Likelihood::default(),
        }
        .discovery()
    })
}

/// The best candidates of a capture in which none beats "no display".
pub(crate) fn closest(plan: &Plan, changes: &[Change], backpack: BackpackHints) -> Vec<Ranked> {
    let (hints, mut searching, mut likelihood) = (
        Hints { plan, backpack },
        Likelihood::default(),
        Likelihood::default(),
    );
    let ranking = Ranking::new(
        search::candidates(&hints, changes, Family::ALL, &mut searching).unwrap_or_default(),
        Family::ALL,
    );
    let narrator = Narrator {
        hints,
        changes,
        ranking: &ranking,
        likelihood: Likelihood::default(),
    };
    ranking
        .allowed()
        .take(SHOWN)
        .map(|each| narrator.ranked(each, each.link(), ranking.zero(each, &mut likelihood)))
        .collect()
}

/// Turns a ranking into words.
struct Narrator<'r, 'a> {
    hints: Hints<'a>,
    changes: &'a [Change],
    ranking: &'r Ranking<'a>,
    likelihood: Likelihood,
}

impl<'r, 'a> Narrator<'r, 'a> {
    fn discovery(mut self) -> Result<Discovery> {
        let (plan, ranking) = (self.hints.plan, self.ranking);
        let winners = ranking.winners(&mut self.likelihood);
        let Some((winner, others)) = winners.split_first() else {
            return Err(refusal::no_display(
                &self.hints,
                self.changes,
                ranking,
                &mut self.likelihood,
            ));
        };
        let best = winner.candidate;
        let others = others
            .iter()
            .filter(|other| {
                other.score() >= CLEAR_LEAD && other.candidate.score.traffic.total() >= CLEAR_LEAD
            })
            .collect_vec();
        let addresses = others
            .iter()
            .filter(|other| other.candidate.channels() == best.channels())
            .filter_map(|other| other.candidate.address());
        if let addresses @ [_, _, ..] = &best
            .address()
            .into_iter()
            .chain(addresses)
            .sorted_by_key(|address| address.0)
            .collect_vec()[..]
        {
            return Err(Error::new(format!(
                "there are displays at {}; choose one with --i2c-address",
                list(addresses)
            )));
        }
        refusal::require_dc(best, plan)?;
        let taken = others.iter().fold(ChannelSet::NONE, |all, other| {
            all | other.candidate.channels()
        });
        let Completed {
            link,
            findings,
            notices,
            possible_rw,
            ..
        } = Completed::of(best, plan, self.changes, taken, &mut self.likelihood);
        let four_wire = best.hypothesis.four_wire || best.bus.interface() == Interface::Backpack;
        let mut found = Discovery {
            evidence: best.score.traffic.total(),
            possible_rw,
            ..Discovery::new(link, best.hypothesis.family, four_wire)
        };
        self.add_faults(winner, &mut found);
        found
            .diagnoses
            .extend(findings.into_iter().map(Diagnosis::from));
        found.notices.splice(..0, self.notice_of_inferred(&link));
        found.notices.extend(notices);
        let rivals;
        (rivals, found.guess) = ranking.doubts(winner, &link);
        let mut shown = ranking
            .allowed()
            .filter(|each| {
                !std::ptr::eq(*each, best) && each.total() != best.total()
                    || each.hypothesis != best.hypothesis
            })
            .dedup_by(|one, next| one.hypothesis == next.hypothesis && one.total() == next.total())
            .take(SHOWN - 1)
            .map(|each| self.ranked(each, each.link(), winner.zero))
            .collect_vec();
        shown.insert(0, self.ranked(best, link, winner.zero));
        found.doubt = found.guess.is_any().then(|| self.doubt(&shown[0], &rivals));
        found.candidates = shown;
        for other in others {
            let link = Completed::of(
                other.candidate,
                plan,
                self.changes,
                link.wiring.slots(),
                &mut self.likelihood,
            )
            .link;
            found
                .other_displays
                .push(self.ranked(other.candidate, link, other.zero));
        }
        Ok(found)
    }

    fn notice_of_inferred(&self, link: &Link) -> Option<String> {
        let (map, carrier, given) = (
            self.hints.plan.probes.map_text(&link.wiring),
            link.carrier,
            self.hints.backpack,
        );
        let lacks_flags = matches!(carrier, Carrier::I2c { .. }) && given.address.is_none()
            || carrier.pins().is_some() && given.pins.is_none();
        match (link.wiring.is_inferred(), lacks_flags, carrier) {
            (false, false, _) => None,
            (_, _, Carrier::Parallel | Carrier::Spi { .. }) => Some(format!(
                "The wiring is inferred from the traffic: --map {map}"
            )),
            (true, ..) => Some(format!(
                "The {} is inferred from the traffic: --map {map}{}",
                carrier.name(),
                carrier.flags()
            )),
            (false, ..) => Some(format!(
                "The {} is inferred from the traffic:{}",
                carrier.name(),
                carrier.flags()
            )),
        }
    }

    fn doubt(&self, best: &Ranked, rivals: &[&Candidate]) -> String {
        let (probes, name) = (&self.hints.plan.probes, best.family.name());
        let families = rivals
            .iter()
            .map(|rival| rival.hypothesis.family)
            .filter(|&family| family != best.family)
            .map(Family::name)
            .unique()
            .collect_vec();
        let rewired = rivals
            .iter()
            .find(|rival| rival.hypothesis.family == best.family);
        match (rewired, &families[..]) {
            (Some(rival), _) => format!(
                "Another wiring fits the traffic about as well, and would give other instructions. This is read with {}; the other is {}",
                best.flags(probes),
                Ranked {
                    link: rival.link(),
                    ..best.clone()
                }
                .flags(probes)
            ),
            (None, [_, ..]) => format!(
                "The traffic cannot tell the {name} from the {}. Say which it is, as with --module {name}",
                list(families)
            ),
            (None, []) => format!(
                "There is too little traffic to be sure that this is a display. If it is, say so with --module {name} {}",
                best.flags(probes)
            ),
        }
    }

    fn ranked(&self, candidate: &Candidate, link: Link, zero: LogOdds) -> Ranked {
        let faults = candidate
            .faults()
            .map(|fault| self.in_scene(candidate, fault, |scene| fault.cause(&scene)))
            .collect();
        Ranked {
            family: candidate.hypothesis.family,
            link,
            faults,
            terms: candidate.score,
            zero,
        }
    }

    /// Gives a fault its surroundings: the link's own lines, or those of the bus behind it.
    fn in_scene<T>(
        &self,
        candidate: &Candidate,
        fault: &Fault,
        tell: impl FnOnce(Scene) -> T,
    ) -> T {
        let Candidate {
            bus, hypothesis, ..
        } = candidate;
        let is_of_the_link = bus.is_serial
            || bus.interface() != Interface::Parallel && bus.proposal.faults.contains(fault);
        let (pins, mut meant, probes, flag) = match (is_of_the_link, bus.interface()) {
            (true, _) => (
                bus.proposal.named,
                bus.proposal.link.wiring,
                &self.hints.plan.probes,
                "--map",
            ),
            (false, interface) => (
                hypothesis.pins,
                hypothesis.meant,
                &bus.plan.probes,
                if interface == Interface::Parallel {
                    "--map"
                } else {
                    "--i2c-pins"
                },
            ),
        };
        if hypothesis.four_wire {
            Line::DATA[..4].iter().for_each(|&line| meant.remove(line));
        }
        let name_in = |wiring: &Wiring, line| Some(probes.name(wiring.source(line)?));
        tell(Scene {
            interface: bus.interface(),
            is_dot_matrix: hypothesis.family.traits().port.is_some(),
            channel: &|line| name_in(&pins, line),
            meant_channel: &|line| name_in(&meant, line),
            start: candidate
                .strobed()
                .sample
                .pulses
                .first()
                .map_or(Time::ZERO, |first| first.fall),
            lead: 0.0,
            ties: Vec::new(),
            texts: Vec::new(),
            meant_wiring: format!("{flag} {}", probes.map_text(&meant)),
            remarks: Vec::new(),
        })
    }

    fn add_faults(&mut self, winner: &Winner, found: &mut Discovery) {
        let (best, strobed) = (winner.candidate, winner.candidate.strobed());
        let texts = self.likelihood.texts(
            best.hypothesis.family.traits().model.grammar(),
            &best.observations(Depth::Full),
        );
        for fault in best.faults() {
            let without = self.ranking.best_without(best, fault);
            let lead = without.map_or(LogOdds::MAX, |without| best.total() - without.total());
            let from_data = without.map_or(0.0, |without| {
                best.score.traffic.data - without.score.traffic.data
            });
            let is_provisional =
                lead - from_data < CLEAR_LEAD && matches!(fault.kind, FaultKind::Stuck { .. });
            let (ties, texts) = (self.ranking.ties(best, fault), texts.clone());
            let finding = self.in_scene(best, fault, |scene| {
                fault.finding(&Scene {
                    lead,
                    ties,
                    texts,
                    remarks: remarks(best, fault, &scene),
                    ..scene
                })
            });
            found.diagnoses.extend(finding.map(|finding| Diagnosis {
                finding,
                fault: Some(fault.clone()),
                is_provisional,
            }));
            if let FaultKind::WrongDriver(meant) = fault.kind {
                found.is_foreign = meant.traits().port.is_none();
                found.notices.extend((!found.is_foreign).then(|| {
                    format!(
                        "The traffic makes much more sense for the {} than for the {}.",
                        meant.name(),
                        found.family.name()
                    )
                }));
            }
        }
        let is_sound = best.faults().next().is_none();
        match strobed.sample.pulses.first() {
            Some(first) if is_sound && best.bus.is_named() && best.score.traffic.commands + best.score.traffic.data + best.score.traffic.structure < NONSENSE => found.diagnoses.push(wording::unexplained(first.fall).into()),
            Some(_) if is_sound && best.bus.interface() == Interface::Spi && best.observations(Depth::Full).latches().all(|latch| latch.rs) => found.notices.push(
                "The bytes are picture data, and no address command comes before them, so their place on the display is unknown. A D/C that is stuck high would look the same: capture for longer, or from power-on.".into(),
            ),
            _ => {}
        }
    }
}

/// What else there is on a stuck line, and where to put a probe.
fn remarks(candidate: &Candidate, fault: &Fault, scene: &Scene) -> Vec<String> {
    let (
        Candidate {
            bus, hypothesis, ..
        },
        strobed,
    ) = (candidate, candidate.strobed());
    let (pins, sample) = (&hypothesis.pins, &strobed.sample);
    let lines = match fault.kind {
        FaultKind::NeverSelected(_) => {
            return Vec::from_iter(
                Line::each_in(fault.lines())
                    .find_map(scene.channel)
                    .map(|name| format!("CS is the channel `{name}`.")),
            );
        }
        FaultKind::Crossed(..) if scene.is_dot_matrix => LineSet::NONE,
        _ if bus.is_serial => LineSet::NONE,
        _ => fault.lines(),
    };
    // A pin that a serial port has taken over rests between its bursts.
    let burst = Line::each_in(lines)
        .filter(|_| matches!(fault.kind, FaultKind::Stuck { .. }))
        .find_map(|line| {
            let burst = burst::between(&bus.changes, pins.slot(line)?, pins.source(Line::E)?)?;
            Some(format!(
                "Between the strobes {line} carries {burst}, so another peripheral has that pin."
            ))
        });
    // An unnamed RS that never moves is only known by its level.
    let rs = pins.source(Line::Rs).filter(|rs| {
        lines.contains(Line::Rs)
            && pins.reason(Line::Rs) == Some(WiringReason::Behaviour)
            && !sample.varying.intersects(rs.mask())
    });
    let is_like_rs = |slot: &crate::capture::Slot| {
        rs.is_some_and(|rs| {
            !(sample.varying | pins.slots() & !rs.mask()).contains(*slot)
                && sample.last_level(Source::plain(*slot)) == sample.last_level(rs)
        })
    };
    let idle = bus
        .plan
        .spare_slots()
        .filter(is_like_rs)
        .map(|slot| bus.plan.quoted(slot))
        .collect_vec();
    let (lines, of_rs) = match idle.len() {
        2.. => (
            lines & !Line::Rs.mask(),
            Some(format!("RS is one of the channels {}.", list(idle))),
        ),
        _ => (lines, None),
    };
    burst
        .into_iter()
        .chain(of_rs)
        .chain(
            Some(probing(lines, scene.channel).trim().to_owned()).filter(|text| !text.is_empty()),
        )
        .collect()
}
