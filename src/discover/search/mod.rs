//! The one search: every layout that the names leave open, with every fault, ranked by one likelihood.

mod sift;

use std::rc::Rc;

use itertools::Itertools;

use self::sift::Freedom;
use super::Plan;
use crate::capture::{Change, Slot};
use crate::diagnose::fault::{Fault, Move};
use crate::diagnose::hypothesis::Hypothesis;
use crate::diagnose::rewirings;
use crate::line::Line;
use crate::link::{Reason, Source, Wiring};
use crate::model::likelihood::{Depth, Likelihood};
use crate::model::sample::Sample;
use crate::model::serial;
use crate::model::shape;
use crate::module::Family;

/// A healthy reading this good needs no wider search.
const CONVINCING: f32 = 25.0;

/// Odds against, in nats.
const MISLEADING_DATA_NAMES: f32 = 12.0;

pub(super) struct Search<'a> {
    plan: &'a Plan,
    changes: &'a [Change],
    family: Option<Family>,
    samples: Vec<Rc<Sample>>,
    pub likelihood: Likelihood,
    /// Weighed in full; best first once the search has run.
    pub found: Vec<Hypothesis>,
}

impl<'a> Search<'a> {
    /// `family` is that of the module or size given, if any.
    pub(super) fn new(plan: &'a Plan, changes: &'a [Change], family: Option<Family>) -> Search<'a> {
        Search {
            plan,
            changes,
            family,
            samples: Vec::new(),
            likelihood: Likelihood::default(),
            found: Vec::new(),
        }
    }

    pub(super) fn sample(&mut self, enable: Source) -> Rc<Sample> {
        let known = self
            .samples
            .iter()
            .find(|sample| sample.enable == enable)
            .cloned();
        known.unwrap_or_else(|| {
            let sample = Rc::new(Sample::take(self.changes, enable));
            self.samples.push(sample.clone());
            sample
        })
    }

    pub(super) fn sample_of(&mut self, hypothesis: &Hypothesis) -> Rc<Sample> {
        self.sample(
            hypothesis
                .meant
                .source(Line::E)
                .unwrap_or(Source::Tied(false)),
        )
    }

    fn weighed(&mut self, mut hypothesis: Hypothesis, depth: Depth) -> Hypothesis {
        let sample = self.sample_of(&hypothesis);
        hypothesis.weigh(&sample, &mut self.likelihood, depth);
        hypothesis
    }

    pub(super) fn consider(&mut self, hypothesis: Hypothesis) {
        let has_rs = hypothesis.meant.source(Line::Rs).is_some();
        let is_no_fault = hypothesis.fault == Fault::Inverted(Line::E)
            && hypothesis.family.traits().takes_inverted_enable;
        if has_rs && !is_no_fault && !self.sample_of(&hypothesis).pulses.is_empty() {
            let weighed = self.weighed(hypothesis, Depth::Full);
            let place = self
                .found
                .partition_point(|better| better.score >= weighed.score);
            self.found.insert(place, weighed);
        }
    }

    pub(super) fn run(&mut self) {
        let plan = self.plan;
        let named = Freedom {
            enables: plan.options(Line::E).to_vec(),
            rs: plan.options(Line::Rs).to_vec(),
            rw: plan.options(Line::Rw).to_vec(),
            buses: plan.data.clone(),
            given: Line::DATA.map(|line| plan.options(line).first().copied()),
            spare: plan.spare.clone(),
        };
        let bases = self.finalists(&named);
        bases.iter().for_each(|base| self.consider_in_place(base));
        if !plan.names_the_bus() {
            return;
        }
        let best_pins = self.found.first().or(bases.first()).map(|best| best.pins);
        let on_best_pins = |base: &&Hypothesis| {
            best_pins.is_some_and(|pins| {
                [Line::E, Line::Rs, Line::Db7]
                    .iter()
                    .all(|&line| pins.source(line) == base.pins.source(line))
            })
        };
        // A fault may hide in traffic that reads well, but does not make another kind of traffic read so.
        let kind = |each: &Hypothesis| (each.family, each.four_wire);
        let settled = self.found.first().filter(|_| self.is_convinced()).map(kind);
        let rewired: Vec<Hypothesis> = bases
            .iter()
            .filter(|base| settled.is_none_or(|settled| settled == kind(base)))
            .filter(on_best_pins)
            .flat_map(rewirings::of)
            .collect();
        self.consider_the_best_of(rewired);
        self.look_for_a_second_fault();
        if self
            .found
            .first()
            .is_none_or(|best| best.score < CONVINCING)
        {
            best_pins
                .into_iter()
                .for_each(|pins| self.look_beyond_names(&named, pins));
        }
    }

    /// The channels with no role whose falls make sense of the same bus.
    pub(super) fn other_enables(&mut self, best: &Hypothesis) -> Vec<Source> {
        let tried: Vec<Source> = self
            .samples
            .iter()
            .map(|sample| sample.enable)
            .filter(|enable| best.pins.slots() & enable.mask() == 0 && !enable.level(0))
            .collect();
        let makes_sense = |&enable: &Source| {
            let mut other = *best;
            other.meant.set(Line::E, Some(enable), Reason::Behaviour);
            self.weighed(other, Depth::Full).sense.total >= super::resolve::LEAST_SENSE
        };
        tried.into_iter().filter(makes_sense).collect()
    }

    /// Faults compose: with the stuck lines put right, others may yet be on the wrong pins.
    fn look_for_a_second_fault(&mut self) {
        let is_stuck = |each: &&Hypothesis| matches!(each.fault, Fault::Stuck { from: 0, .. });
        let stuck = self
            .found
            .iter()
            .filter(is_stuck)
            .unique_by(|each| (each.family as u8, each.four_wire));
        let with_both = |stuck: &Hypothesis| {
            let (lines, base) = (
                stuck.blamed(),
                Hypothesis {
                    beside: stuck.fault,
                    ..*stuck
                },
            );
            rewirings::of(&base)
                .into_iter()
                .filter(move |rewired| rewired.blamed() & (lines | Line::E.mask()) == 0)
        };
        if !self.is_convinced() {
            let both = stuck.flat_map(with_both).collect();
            self.consider_the_best_of(both);
        }
    }

    fn is_convinced(&self) -> bool {
        self.found
            .first()
            .is_some_and(|best| best.fault == Fault::None && best.score >= CONVINCING)
    }

    /// Swaps that show only in the order of pages, or in the selects, need the whole sample.
    fn consider_the_best_of(&mut self, all: Vec<Hypothesis>) {
        const KEPT: usize = 16;
        let (cheap, costly): (Vec<_>, Vec<_>) = all
            .into_iter()
            .partition(|each| each.family.traits().grammar.alphabets.is_empty());
        let least = match self.found.first().copied().filter(|_| self.is_convinced()) {
            Some(healthy) => self.weighed(healthy, Depth::Sift).score - CONVINCING,
            None => f32::MIN,
        };
        let sifted = costly
            .into_iter()
            .map(|each| self.weighed(each, Depth::Sift))
            .filter(|each| each.score >= least)
            .sorted_by(|a, b| b.score.total_cmp(&a.score));
        sifted
            .take(KEPT)
            .chain(cheap)
            .for_each(|each| self.consider(each));
    }

    /// Names are strong evidence, not law.
    fn look_beyond_names(&mut self, named: &Freedom, pins: Wiring) {
        let plan = self.plan;
        if plan.data_names_are_weak {
            let data_by_shape = Freedom {
                enables: named.enables.clone(),
                rs: named.rs.clone(),
                rw: named.rw.clone(),
                buses: Vec::new(),
                given: [None; 8],
                spare: plan.spare.clone(),
            };
            for mut base in self.finalists(&data_by_shape) {
                base.odds += MISLEADING_DATA_NAMES;
                Line::DATA.into_iter().for_each(|line| {
                    base.pins
                        .set(line, base.meant.source(line), Reason::Behaviour)
                });
                self.consider(base);
            }
        }
        let on_the_bus = pins
            .iter()
            .filter(|(line, ..)| line.is_data() || matches!(line, Line::E | Line::Rs | Line::Rw));
        let spare: Vec<Slot> = on_the_bus
            .filter_map(|(_, source, _)| source.slot())
            .unique()
            .collect();
        let anywhere = Freedom {
            enables: Vec::new(),
            rs: Vec::new(),
            rw: Vec::new(),
            buses: Vec::new(),
            given: [None; 8],
            spare,
        };
        for base in self.finalists(&anywhere) {
            let mut moved = Hypothesis {
                pins,
                odds: 0.0,
                ..base.with(Fault::Moved(Move::Anywhere))
            };
            for line in base.family.traits().optional_lines {
                moved.meant.0[*line as usize] = pins.0[*line as usize];
            }
            moved.odds = moved.moves().count() as f32;
            if moved.moves().count() > 2 {
                self.consider(moved);
            }
        }
    }

    /// A layout with no fault, and with each that leaves the lines on their pins.
    pub(super) fn consider_in_place(&mut self, base: &Hypothesis) {
        let sample = self.sample_of(base);
        if base.pins != base.meant {
            // Its E is inverted; one fault at a time.
            return self.consider(*base);
        }
        self.consider(*base);
        let mut faults = base.evident_faults(&sample, Depth::Full);
        faults.extend(base.freezes(&sample));
        faults.extend(sample.serial.map(|burst| Fault::Shared {
            line: Line::E,
            from: usize::MAX,
            burst,
        }));
        let reads = base
            .meant
            .source(Line::Rw)
            .map_or(0, |rw| sample.count_high(rw));
        faults.extend(
            (reads >= 4 && !self.plan.options(Line::Rw).is_empty()).then_some(Fault::RwHigh),
        );
        if !self.is_convinced() {
            for &line in base.data_lines().iter().chain(&[Line::Rs]) {
                let slot = base.meant.source(line).and_then(Source::slot);
                let burst =
                    slot.and_then(|slot| serial::between(self.changes, slot, &sample.pulses));
                let is_live = slot
                    .is_some_and(|slot| sample.varies(slot) && sample.frozen_from(slot).is_none());
                let from = |burst: serial::Burst| {
                    sample
                        .pulses
                        .partition_point(|pulse| pulse.fall < burst.start)
                };
                faults.extend(burst.filter(|_| is_live).map(|burst| Fault::Shared {
                    line,
                    from: from(burst),
                    burst,
                }));
            }
        }
        faults
            .into_iter()
            .for_each(|fault| self.consider(base.with(fault)));
        self.consider(inverted(base, Line::Rs));
        if base
            .meant
            .source(Line::E)
            .is_some_and(|enable| shape::rests_high(self.changes, enable))
        {
            self.consider(inverted(base, Line::E));
        }
    }
}

fn inverted(base: &Hypothesis, line: Line) -> Hypothesis {
    Hypothesis {
        meant: base.meant.inverting(line),
        ..base.with(Fault::Inverted(line))
    }
}
