//! The one search: propose, decode, prune, score, and add faults for as long as they pay for themselves.

use std::rc::Rc;

use itertools::Itertools;

use super::candidate::{Bus, Candidate};
use super::propose::{ChannelActivity, Hints, proposers};
use super::{data_order, layouts};
use crate::capture::{Change, ChannelSet};
use crate::diagnose::{FaultKind, Hypothesis};
use crate::error::Result;
use crate::line::Line;
use crate::link::Interface;
use crate::model::likelihood::{Depth, Likelihood};
use crate::model::weights::*;
use crate::module::Family;

/// Of each family and width on one bus, this many layouts are scored in full.
const FINALISTS: usize = 3;
/// Of one proposer's candidates, this many are refined.
const SURVIVORS: usize = 8;
/// Of the steps from one candidate, this many are scored in full.
const STEPS_SCORED: usize = 16;
const MOST_STEPS: usize = 8;
const MOST_FAULTS: usize = 3;

struct Search<'a> {
    /// Those that the module and the size leave open.
    families: &'a [Family],
    likelihood: &'a mut Likelihood,
    /// All that are scored in full.
    candidates: Vec<Candidate<'a>>,
    /// Those from which every step has been tried.
    refined: Vec<Candidate<'a>>,
}

fn best_first(candidates: &mut [Candidate]) {
    candidates.sort_by_cached_key(|candidate| (-candidate.total() * 1000.0) as i64);
}

/// Every candidate that is worth ranking, the best first.
pub(super) fn candidates<'a>(
    hints: &Hints<'a>,
    changes: &'a [Change],
    families: &'a [Family],
    likelihood: &'a mut Likelihood,
) -> Result<Vec<Candidate<'a>>> {
    let mut search = Search {
        families,
        likelihood,
        candidates: Vec::new(),
        refined: Vec::new(),
    };
    let mut activity = ChannelActivity::of(changes, hints.plan);
    // Ports that an earlier round has decoded. Their pins may be in any order too.
    let mut ports: Vec<Rc<Bus>> = Vec::new();
    for is_widened in [false, true] {
        activity.is_widened = is_widened;
        for proposer in proposers(hints) {
            let mut finalists = Vec::new();
            for proposal in proposer.propose(hints, &activity) {
                let is_remade = proposal.remade.is_some();
                let bus = Rc::new(Bus::decode(proposal, hints, changes)?);
                let free = if bus.proposal.port.is_some() {
                    !ChannelSet::NONE
                } else {
                    activity.free
                };
                finalists.extend(search.finalists(&bus, free, is_widened && !is_remade));
                ports.extend(bus.proposal.port.filter(|_| !is_widened).map(|_| bus));
            }
            for port in ports
                .extract_if(.., |_| is_widened)
                .filter(|port| activity.free.intersects(port.proposal.link.wiring.slots()))
            {
                finalists.extend(search.finalists(&port, !ChannelSet::NONE, true));
            }
            search.refine_the_best_of(finalists);
            activity.free &= !search
                .candidates
                .iter()
                .filter(|each| search.is_convincing(each))
                .map(|each| each.channels())
                .sum::<ChannelSet>();
        }
    }
    search.add_wrong_drivers();
    best_first(&mut search.candidates);
    Ok(search.candidates)
}

impl<'a> Search<'a> {
    /// Whether it is so good, with nothing unusual in it, that no wider search could beat it.
    fn is_convincing(&self, candidate: &Candidate) -> bool {
        candidate.score.traffic.total() >= CONVINCING
            && candidate.score.traffic.commands >= CLEAR_LEAD
            && candidate.score.layout + candidate.score.faults >= UNNAMED_RW + PROBES_REVERSED
            && candidate.faults().next().is_none()
    }

    /// Scores a hypothesis in full, once. Returns it, and whether it is new.
    fn add(&mut self, bus: &Rc<Bus<'a>>, hypothesis: Hypothesis) -> (Candidate<'a>, bool) {
        if let Some(known) = self
            .candidates
            .iter()
            .find(|known| known.is(bus, &hypothesis))
        {
            return (known.clone(), false);
        }
        let candidate =
            Candidate::scored(bus, hypothesis, self.families, Depth::Full, self.likelihood);
        (self.candidates.push_mut(candidate).clone(), true)
    }

    /// The best few of each family and width on a bus, scored in full.
    fn finalists(
        &mut self,
        bus: &Rc<Bus<'a>>,
        free: ChannelSet,
        is_widened: bool,
    ) -> Vec<Candidate<'a>> {
        if bus.is_serial {
            let families = Family::ALL
                .iter()
                .filter(|family| family.traits().model.prior(bus.interface()).is_some());
            let healthy =
                families.map(|&family| Hypothesis::healthy(Bus::byte_lines(), family, false));
            let strobed = bus.strobed(None);
            let with_inverse = |healthy: Hypothesis| {
                let inverse = healthy
                    .with_rs_inverted(&strobed.sample)
                    .filter(|_| bus.interface() == Interface::Spi);
                std::iter::once(healthy).chain(inverse)
            };
            return healthy
                .flat_map(with_inverse)
                .map(|each| self.add(bus, each).0)
                .collect();
        }
        // Each layout with the fault that makes it best, if one is evident.
        let (families, mut kept) = (
            self.families,
            Vec::<(LogOdds, Hypothesis, Hypothesis)>::new(),
        );
        layouts::each(
            bus,
            free,
            is_widened,
            self.likelihood,
            &mut |layout, likelihood| {
                let sample = &bus.strobed(layout.meant.source(Line::E)).sample;
                let inverted = layout
                    .with_rs_inverted(sample)
                    .filter(|_| !is_widened && layout.faults.is_empty());
                let faults = layout
                    .evident_faults(sample)
                    .into_iter()
                    .filter(|_| layout.faults.is_empty());
                let variants = faults
                    .map(|fault| layout.with(fault))
                    .chain(inverted)
                    .chain([layout.clone()]);
                let sifted = variants.map(|variant| {
                    Candidate::scored(bus, variant, families, Depth::Sift, likelihood)
                });
                let Some(best) = sifted.max_by(|a, b| a.total().total_cmp(&b.total())) else {
                    return;
                };
                let is_alike = |other: &Hypothesis| {
                    let class = |each: &Hypothesis| {
                        (
                            each.family,
                            each.four_wire,
                            each.pins.source(Line::Rw).is_some(),
                        )
                    };
                    class(other) == class(&layout)
                };
                let place = kept.partition_point(|(score, ..)| *score >= best.total());
                kept.insert(place, (best.total(), layout.clone(), best.hypothesis));
                let surplus = kept
                    .iter()
                    .positions(|(_, other, _)| is_alike(other))
                    .nth(FINALISTS);
                surplus
                    .into_iter()
                    .for_each(|surplus| drop(kept.remove(surplus)));
            },
        );
        let least = kept
            .first()
            .filter(|_| !bus.is_named() || is_widened)
            .map_or(LogOdds::MIN, |(best, ..)| best - 2.0 * CONVINCING);
        let hopeful = kept
            .into_iter()
            .filter(|(score, layout, _)| *score >= least || families == [layout.family]);
        hopeful
            .flat_map(|(_, layout, best)| [layout, best])
            .filter_map(|hypothesis| Some(self.add(bus, hypothesis)).filter(|(_, is_new)| *is_new))
            .map(|(candidate, _)| candidate)
            .collect()
    }

    /// A fault may hide in traffic that reads well, but does not make another kind of traffic read so.
    fn refine_the_best_of(&mut self, mut finalists: Vec<Candidate<'a>>) {
        best_first(&mut finalists);
        let kind = |each: &Candidate| {
            (
                each.hypothesis.family as u8,
                each.hypothesis.four_wire,
                each.hypothesis.faults.is_empty(),
                each.address().map(|address| address.0),
            )
        };
        let mut leaders = finalists.iter().unique_by(|each| kind(each)).collect_vec();
        // Several serial readings may tie until a fault sets one apart.
        leaders.extend(
            finalists
                .iter()
                .filter(|each| each.bus.is_serial)
                .unique_by(|each| Rc::as_ptr(&each.bus))
                .skip(1)
                .take(SURVIVORS),
        );
        for (place, leader) in leaders.into_iter().enumerate() {
            let is_hopeless = |other: &Candidate| {
                self.is_convincing(other)
                    && other.total() > leader.total() + CONVINCING
                    && other.competes_with(leader)
            };
            let is_wanted = place < SURVIVORS || leader.bus.is_named() || leader.bus.is_serial;
            if is_wanted
                && (!self.candidates.iter().any(is_hopeless)
                    || self.families == [leader.hypothesis.family]
                        && leader.hypothesis.faults.is_empty())
            {
                self.refine(leader.clone());
            }
        }
    }

    /// Takes the best step, to another family, other probes or one more fault, for as long as one gains.
    fn refine(&mut self, mut best: Candidate<'a>) {
        let bus = best.bus.clone();
        for _ in 0..MOST_STEPS {
            if self
                .refined
                .iter()
                .any(|known| known.is(&bus, &best.hypothesis))
            {
                return;
            }
            self.refined.push(best.clone());
            let (strobed, hypothesis) = (best.strobed(), &best.hypothesis);
            let mut steps = Vec::new();
            if !bus.is_serial && !bus.is_named() {
                steps.extend(hypothesis.with_another_family(bus.interface()));
                // A line that seems to be stuck may be on another channel.
                let healthy =
                    Hypothesis::healthy(hypothesis.pins, hypothesis.family, hypothesis.four_wire);
                let is_stuck = hypothesis.has(|kind| matches!(kind, FaultKind::Stuck { .. }))
                    && hypothesis.pins == hypothesis.meant;
                steps.extend(
                    is_stuck
                        .then(|| data_order::neighbours(&bus, &healthy, &strobed))
                        .into_iter()
                        .flatten(),
                );
            }
            if !bus.is_serial {
                steps.extend(data_order::neighbours(&bus, hypothesis, &strobed));
            }
            if hypothesis.faults.len() < MOST_FAULTS {
                steps.extend(hypothesis.with_one_more_fault(
                    bus.interface(),
                    &strobed.sample,
                    &bus.changes,
                    !self.is_convincing(&best),
                ));
            }
            // What begins late does not show in the first strobes.
            let (mut scored, early): (Vec<_>, Vec<_>) = steps.into_iter().partition(|step| {
                bus.is_serial
                    || step.family != hypothesis.family
                    || step
                        .faults
                        .last()
                        .is_some_and(|fault| !fault.is_from_the_start())
            });
            let mut sift = |hypothesis| {
                Candidate::scored(
                    &bus,
                    hypothesis,
                    self.families,
                    Depth::Sift,
                    self.likelihood,
                )
            };
            let least = sift(hypothesis.clone()).total() + WORTH_A_LOOK;
            let mut sifted = early
                .into_iter()
                .map(sift)
                .filter(|step| step.total() >= least)
                .collect_vec();
            best_first(&mut sifted);
            scored.extend(
                sifted
                    .into_iter()
                    .take(STEPS_SCORED)
                    .map(|step| step.hypothesis),
            );
            let steps = scored.into_iter().map(|step| self.add(&bus, step).0);
            match steps.max_by(|a, b| a.total().total_cmp(&b.total())) {
                Some(next) if next.total() > best.total() => best = next,
                _ => return,
            }
        }
    }

    /// The best traffic for a family that the user has ruled out may be sent to the one that is named.
    fn add_wrong_drivers(&mut self) {
        let others = self
            .candidates
            .iter()
            .filter(|each| !self.families.contains(&each.hypothesis.family));
        let Some(best) = others
            .max_by(|a, b| a.total().total_cmp(&b.total()))
            .cloned()
        else {
            return;
        };
        let (meant, interface) = (best.hypothesis.family, best.bus.interface());
        let can_take_it = |family: &&Family| {
            let traits = family.traits();
            traits.model.prior(interface).is_some()
                && traits.port.is_some() == meant.traits().port.is_some()
                && (traits.pairs_nibbles || !best.hypothesis.four_wire)
        };
        for &family in self.families.iter().filter(can_take_it) {
            let mut sent = Candidate {
                hypothesis: Hypothesis {
                    family,
                    ..best
                        .hypothesis
                        .with(FaultKind::WrongDriver(meant).throughout())
                },
                ..best.clone()
            };
            (sent.score.faults, sent.score.display) =
                (sent.score.faults + WRONG_DRIVER, sent.score.display + GIVEN);
            self.candidates.push(sent);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Time;
    use crate::capture::Slot;
    use crate::discover::Plan;
    use crate::discover::ranking::Ranking;

    const RS: u64 = 1 << 8;
    const E: u64 = 1 << 9;

    /// An 8-bit bus on ten channels that have no names.
    fn strobes(words: impl IntoIterator<Item = u64>) -> Vec<Change> {
        let change = |time, high| Change {
            time,
            high,
            unknown: 0,
        };
        let strobe = |(word, at): (u64, i64)| {
            [(0, word), (1, word | E), (2, word)]
                .map(|(us, high)| change(Time::ms(50 + 2 * at) + Time::us(us), high))
        };
        std::iter::once(change(Time::ZERO, 0))
            .chain(words.into_iter().zip(0..).flat_map(strobe))
            .collect()
    }

    fn greeting() -> impl Iterator<Item = u64> {
        let text = |text: &'static str| text.bytes().map(|byte| u64::from(byte) | RS);
        [0x38, 0x38, 0x38, 0x0c, 0x01, 0x06, 0x80]
            .into_iter()
            .chain(text("Water level low"))
            .chain([0xc0])
            .chain(text("Open the valve"))
    }

    fn winner(changes: &[Change]) -> Option<Hypothesis> {
        let channels = (0..10)
            .map(|number| crate::capture::Channel::flat(&format!("ch{number}"), number))
            .collect_vec();
        let plan = Plan::new(&channels, &Default::default()).unwrap();
        let hints = Hints {
            plan: &plan,
            backpack: Default::default(),
        };
        let mut likelihood = Likelihood::default();
        let ranking = Ranking::new(
            candidates(&hints, changes, Family::ALL, &mut likelihood).unwrap(),
            Family::ALL,
        );
        let winners = ranking.winners(&mut Likelihood::default());
        winners
            .first()
            .map(|winner| winner.candidate.hypothesis.clone())
    }

    #[test]
    fn a_healthy_bus_is_found_with_no_fault() {
        let found = winner(&strobes(greeting())).unwrap();
        let slots = [Line::E, Line::Rs, Line::Db0, Line::Db7].map(|line| found.pins.slot(line));
        assert_eq!(slots, [9, 8, 0, 7].map(|slot| Some(Slot(slot))));
        assert_eq!((found.family, found.faults), (Family::Hd44780, Vec::new()));
    }

    #[test]
    fn a_fault_is_added_where_it_pays() {
        let found = winner(&strobes(greeting().map(|word| word ^ RS))).unwrap();
        assert_eq!(found.blamed(), Line::Rs.mask());
    }

    #[test]
    fn arbitrary_bytes_lose_to_no_display() {
        let words = (1..200u64).map(|at| (at * at).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 55);
        assert_eq!(winner(&strobes(words)), None);
    }
}
