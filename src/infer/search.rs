//! The one search: every layout that the names leave open, with every fault, ranked by one likelihood.

use std::rc::Rc;

use itertools::Itertools;

use super::fault::{Fault, Move};
use super::hypothesis::Hypothesis;
use super::layouts::{self, Layout};
use super::likelihood::{Depth, Likelihood};
use super::sample::Sample;
use super::{Plan, rewirings, serial, shape};
use crate::capture::{Change, Slot};
use crate::line::Line;
use crate::link::{DataBus, Reason, Source, Wiring, slots_of};
use crate::module::Family;

/// This many of the sifted hypotheses of each family and width are weighed in full.
const FINALISTS: usize = 6;
/// A healthy reading this good needs no wider search.
const CONVINCING: f32 = 25.0;

/// Odds against, in nats.
const AN_UNNAMED_RW: f32 = 6.0;
const AN_IDLE_RS: f32 = 3.0;
const EIGHT_BITS_ON_FOUR_WIRES: f32 = 6.0;
const NAMED_SELECTS_UNUSED: f32 = 12.0;
const NO_SELECT_NAMED: f32 = 3.0;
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

/// The channels that a search may give each line.
struct Freedom {
    enables: Vec<Source>,
    rs: Vec<Source>,
    rw: Vec<Source>,
    /// Whole buses; or else single lines, and spare channels for the others.
    buses: Vec<DataBus>,
    given: DataBus,
    spare: Vec<Slot>,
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
        let rewired: Vec<Hypothesis> = bases
            .iter()
            .filter(on_best_pins)
            .flat_map(rewirings::of)
            .collect();
        self.consider_the_best_of(rewired);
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
        let sifted = costly
            .into_iter()
            .map(|each| self.weighed(each, Depth::Sift))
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

    /// The best few layouts of each family and width. None has a fault yet, but for an inverted E.
    fn finalists(&mut self, freedom: &Freedom) -> Vec<Hypothesis> {
        let enables = match &freedom.enables[..] {
            [] => shape::enables(self.changes, &freedom.spare),
            named => named.to_vec(),
        };
        let mut sifted = Vec::new();
        for &enable in &enables {
            self.sift(freedom, enable, false, &mut sifted);
        }
        let reads_well = |each: &Hypothesis| each.score >= CONVINCING && each.fault == Fault::None;
        if freedom.buses.is_empty() && !sifted.iter().any(reads_well) {
            for &enable in enables.iter().take(2) {
                self.sift(freedom, enable, true, &mut sifted);
            }
        }
        sifted.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut best = Vec::<Hypothesis>::new();
        for each in sifted {
            let alike = || {
                best.iter().filter(|other| {
                    (other.family, other.four_wire) == (each.family, each.four_wire)
                })
            };
            let is_hopeless = freedom.buses.is_empty()
                && best
                    .first()
                    .is_some_and(|first| each.score < first.score - 2.0 * CONVINCING);
            if alike().count() < FINALISTS
                && !is_hopeless
                && !alike().any(|other| {
                    other.pins == each.pins
                        && other.meant.source(Line::E) == each.meant.source(Line::E)
                })
            {
                best.push(each);
            }
        }
        let mut best: Vec<Hypothesis> = best.into_iter().map(without_data_fault).collect();
        if freedom.buses.is_empty() {
            let leaders: Vec<Hypothesis> = best
                .iter()
                .unique_by(|each| (each.family as u8, each.four_wire))
                .copied()
                .collect();
            best.extend(
                leaders
                    .iter()
                    .flat_map(|leader| self.neighbours(freedom, leader))
                    .collect::<Vec<_>>(),
            );
        }
        best
    }

    fn sift(
        &mut self,
        freedom: &Freedom,
        enable: Source,
        shuffle: bool,
        sifted: &mut Vec<Hypothesis>,
    ) {
        let sample = self.sample(enable);
        let spare: Vec<Slot> = freedom
            .spare
            .iter()
            .copied()
            .filter(|&slot| Some(slot) != enable.slot())
            .collect();
        let steady = || {
            spare
                .iter()
                .copied()
                .filter(|&slot| sample.is_steady(slot))
                .map(Source::plain)
        };
        let moves = |source: &Source| source.slot().is_some_and(|slot| sample.varies(slot));
        let rs_options: Vec<Source> = match &freedom.rs[..] {
            // A level is all that an idle channel has, but one may be a stuck data line.
            [] => steady()
                .filter(moves)
                .chain([false, true].into_iter().flat_map(|level| {
                    let idle = || {
                        steady()
                            .filter(|source| !moves(source) && sample.last_level(*source) == level)
                    };
                    idle().next().into_iter().chain(idle().skip(1).last())
                }))
                .collect(),
            named => named.to_vec(),
        };
        for rs in rs_options {
            let may_pair = !freedom.rs.is_empty() || sample.holds_for_pairs(rs);
            let rw_options: Vec<Option<Source>> = match &freedom.rw[..] {
                [] => {
                    let others = spare
                        .iter()
                        .fold(slots_of(&freedom.buses.concat()), |all, slot| {
                            all | slot.mask()
                        });
                    let marks_reads = |rw: &Source| {
                        *rw != rs
                            && moves(rw)
                            && shape::marks_reads(&sample, *rw, rs, others & !rw.mask())
                    };
                    std::iter::once(None)
                        .chain(steady().filter(marks_reads).map(Some))
                        .collect()
                }
                named => named.iter().copied().map(Some).collect(),
            };
            for rw in rw_options {
                let left: Vec<Slot> = spare
                    .iter()
                    .copied()
                    .filter(|slot| slots_of(&[Some(rs), rw]) & slot.mask() == 0)
                    .collect();
                let layouts = match () {
                    () if !freedom.buses.is_empty() => {
                        freedom.buses.iter().flat_map(named_layouts).collect()
                    }
                    () if !shuffle => layouts::in_a_row(&freedom.given, &left, &sample),
                    () if may_pair && moves(&rs) => {
                        layouts::shuffled(&freedom.given, &left, &sample)
                    }
                    () => Vec::new(),
                };
                for layout in layouts
                    .iter()
                    .filter(|layout| may_pair || !layout.four_wire || spare.len() < 8)
                {
                    let is_clear = |line: Line, source: Option<Source>| {
                        !self.plan.options(line).is_empty() && !freedom.rs.is_empty()
                            || slots_of(&[source]) & slots_of(&layout.data) == 0
                    };
                    if !is_clear(Line::Rs, Some(rs)) || !is_clear(Line::Rw, rw) {
                        continue;
                    }
                    let odds = f32::from(freedom.rw.is_empty() && rw.is_some()) * AN_UNNAMED_RW
                        + f32::from(freedom.rs.is_empty() && !moves(&rs)) * AN_IDLE_RS;
                    for base in self.bases(
                        [Some(enable), Some(rs), rw],
                        layout,
                        odds,
                        freedom.enables.is_empty(),
                    ) {
                        sifted.push(self.sifted(&base, &sample, shuffle));
                    }
                }
            }
        }
    }

    /// A layout at its best, with any fault that is evident.
    fn sifted(&mut self, base: &Hypothesis, sample: &Sample, is_shuffled: bool) -> Hypothesis {
        let mut variants = vec![*base];
        if base.fault == Fault::None {
            variants.extend(
                base.evident_faults(sample, Depth::Sift)
                    .into_iter()
                    .map(|fault| base.with(fault)),
            );
            let rs = base.meant.source(Line::Rs);
            let opens_high = rs.is_some_and(|rs| {
                !is_shuffled && rs.level(sample.pulses.first().map_or(0, |first| first.high))
            });
            variants.extend(opens_high.then(|| inverted(base, Line::Rs)));
        }
        variants
            .iter_mut()
            .for_each(|each| each.weigh(sample, &mut self.likelihood, Depth::Sift));
        let mut best = variants
            .into_iter()
            .reduce(|best, next| if next.score > best.score { next } else { best })
            .unwrap_or(*base);
        // Polls take up the strobes that sifting sees, so what their shape says must count here too.
        best.score += f32::from(base.meant.source(Line::Rw).is_some()) * 2.0 * AN_UNNAMED_RW;
        best
    }

    /// One hypothesis for each family that the layout suits.
    fn bases(
        &self,
        [enable, rs, rw]: [Option<Source>; 3],
        layout: &Layout,
        odds: f32,
        by_shape: bool,
    ) -> Vec<Hypothesis> {
        let plan = self.plan;
        let mut pins = Wiring::default();
        for (line, source) in [(Line::E, enable), (Line::Rs, rs), (Line::Rw, rw)] {
            pins.set(line, source, plan.reason(line, plan.options(line).len()));
        }
        for (line, source) in Line::DATA.into_iter().zip(layout.data) {
            pins.set(line, source, plan.reason(line, plan.data.len()));
        }
        let suits = |family: &&Family| {
            self.family
                .map_or(family.traits().marks.is_none(), |given| given == **family)
                && (family.traits().pairs_nibbles || !layout.four_wire)
        };
        let base = |&family: &Family| {
            let against_names = match (plan.names_a_select(), family.traits().has_selects) {
                _ if self.family.is_some() => 0.0,
                (true, false) => NAMED_SELECTS_UNUSED,
                (false, true) if plan.names_the_bus() => NO_SELECT_NAMED,
                _ => 0.0,
            };
            let odds = odds + layout.odds + against_names;
            let mut pins = pins;
            for &line in family.traits().optional_lines {
                pins.set(line, plan.beside(line, enable), plan.reason(line, 1));
            }
            let base = Hypothesis::healthy(pins, family, layout.four_wire, odds);
            match enable {
                Some(Source::Probe {
                    slot,
                    inverted: true,
                }) if by_shape => {
                    pins.set(Line::E, Some(Source::plain(slot)), Reason::Behaviour);
                    Hypothesis {
                        pins,
                        ..base.with(Fault::Inverted(Line::E))
                    }
                }
                _ => base,
            }
        };
        Family::ALL.iter().filter(suits).map(base).collect()
    }

    /// Orders of the data lines that are not in a row: that of their skew, and the best that
    /// exchanging two at a time reaches.
    fn neighbours(&mut self, freedom: &Freedom, leader: &Hypothesis) -> Vec<Hypothesis> {
        const MOST_EXCHANGES: usize = 8;
        let sample = self.sample_of(leader);
        let free: Vec<Line> = leader
            .data_lines()
            .iter()
            .copied()
            .filter(|&line| {
                freedom.given[line as usize].is_none() && leader.meant.source(line).is_some()
            })
            .collect();
        let arranged = |sources: &[Option<Source>], odds: f32| {
            let mut next = Hypothesis { odds, ..*leader };
            for (&line, &source) in free.iter().zip(sources) {
                next.pins.set(line, source, Reason::Behaviour);
                next.meant.set(line, source, Reason::Behaviour);
            }
            next
        };
        let mut order: Vec<Option<Source>> =
            free.iter().map(|&line| leader.meant.source(line)).collect();
        let mut found = Vec::new();
        let moving = freedom
            .spare
            .iter()
            .filter(|slot| sample.varies(**slot))
            .fold(0, |all, slot| all | slot.mask());
        let controls =
            slots_of(&[Line::E, Line::Rs, Line::Rw].map(|line| leader.meant.source(line)));
        for channels in [slots_of(&order), moving & !controls].into_iter().unique() {
            let skew = shape::skew_order(self.changes, &sample, channels).unwrap_or_default();
            for row in skew.windows(free.len().max(1)) {
                let mut sources: Vec<Option<Source>> =
                    row.iter().map(|&slot| Some(Source::plain(slot))).collect();
                for _ in 0..2 {
                    found.extend(
                        (sources != order).then(|| arranged(&sources, layouts::IN_SKEW_ORDER)),
                    );
                    sources.reverse();
                }
            }
        }
        let odds = layouts::shuffled_odds(leader.four_wire);
        let mut best = self.weighed(arranged(&order, odds), Depth::Sift);
        let mut climbed = None;
        for _ in 0..MOST_EXCHANGES {
            let exchanged = (0..order.len()).array_combinations().map(|[a, b]| {
                let mut next = order.clone();
                next.swap(a, b);
                (self.weighed(arranged(&next, odds), Depth::Sift), next)
            });
            match exchanged.max_by(|a, b| a.0.score.total_cmp(&b.0.score)) {
                Some((next, next_order)) if next.score > best.score + 0.5 => {
                    (best, order, climbed) = (next, next_order, Some(next))
                }
                _ => break,
            }
        }
        // The orders next to the best show whether the traffic can tell them apart.
        let rivals = climbed
            .into_iter()
            .flat_map(|_| (0..order.len()).array_combinations())
            .map(|[a, b]| {
                let mut next = order.clone();
                next.swap(a, b);
                self.weighed(arranged(&next, odds), Depth::Sift)
            });
        let rivals = rivals.sorted_by(|a, b| b.score.total_cmp(&a.score)).take(2);
        found.into_iter().chain(climbed).chain(rivals).collect()
    }
}

fn without_data_fault(hypothesis: Hypothesis) -> Hypothesis {
    match hypothesis.fault {
        Fault::Inverted(Line::E) => hypothesis,
        _ => Hypothesis {
            meant: hypothesis.pins,
            ..hypothesis.with(Fault::None)
        },
    }
}

/// Eight wires may carry a 4-bit driver, and four probes may be on an 8-bit bus.
fn named_layouts(&data: &DataBus) -> [Layout; 2] {
    let odds = if slots_of(&data[..4]) == 0 {
        EIGHT_BITS_ON_FOUR_WIRES
    } else {
        0.0
    };
    [
        Layout {
            data,
            four_wire: true,
            odds: 0.0,
        },
        Layout {
            data,
            four_wire: false,
            odds,
        },
    ]
}

fn inverted(base: &Hypothesis, line: Line) -> Hypothesis {
    let mut hypothesis = base.with(Fault::Inverted(line));
    let source = base.meant.source(line).map(|source| match source {
        Source::Probe { slot, inverted } => Source::Probe {
            slot,
            inverted: !inverted,
        },
        tied => tied,
    });
    hypothesis.meant.set(line, source, Reason::Behaviour);
    hypothesis
}
