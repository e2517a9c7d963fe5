//! The layouts worth a full weighing, sifted from all that the names leave open.

use itertools::Itertools;

use super::{CONVINCING, Search, inverted};
use crate::capture::Slot;
use crate::diagnose::fault::Fault;
use crate::diagnose::hypothesis::Hypothesis;
use crate::discover::layouts::{self, Layout};
use crate::line::Line;
use crate::link::{DataBus, Reason, Source, Wiring, slots_of};
use crate::model::likelihood::Depth;
use crate::model::sample::Sample;
use crate::model::shape;
use crate::module::Family;

/// This many of the sifted hypotheses of each family and width are weighed in full.
const FINALISTS: usize = 6;

/// Odds against, in nats.
const AN_UNNAMED_RW: f32 = 6.0;
const AN_IDLE_RS: f32 = 3.0;
const EIGHT_BITS_ON_FOUR_WIRES: f32 = 6.0;
const NAMED_SELECTS_UNUSED: f32 = 12.0;
const NO_SELECT_NAMED: f32 = 3.0;

/// The channels that a search may give each line.
pub(super) struct Freedom {
    pub enables: Vec<Source>,
    pub rs: Vec<Source>,
    pub rw: Vec<Source>,
    /// Whole buses; or else single lines, and spare channels for the others.
    pub buses: Vec<DataBus>,
    pub given: DataBus,
    pub spare: Vec<Slot>,
}

impl Search<'_> {
    /// The best few layouts of each family and width. None has a fault yet, but for an inverted E.
    pub(super) fn finalists(&mut self, freedom: &Freedom) -> Vec<Hypothesis> {
        let enables = match &freedom.enables[..] {
            [] => shape::enables(self.changes, &freedom.spare),
            named => named.to_vec(),
        };
        let mut sifted = self.sift_each(freedom, &enables, false);
        // A stuck line may stand in for a shuffle of four wires, but makes no graphics of them.
        let reads_well = |each: &Hypothesis| {
            each.score >= CONVINCING
                && (each.fault == Fault::None || each.family.traits().has_selects)
        };
        if freedom.buses.is_empty() && !sifted.iter().any(reads_well) {
            sifted.extend(self.sift_each(freedom, &enables[..enables.len().min(2)], true));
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

    /// The later half of the enables is sifted on another thread. The order of the results is the same.
    fn sift_each(
        &mut self,
        freedom: &Freedom,
        enables: &[Source],
        shuffle: bool,
    ) -> Vec<Hypothesis> {
        let all = |search: &mut Search, enables: &[Source]| {
            let mut sifted = Vec::new();
            for &enable in enables {
                search.sift(freedom, enable, shuffle, &mut sifted);
            }
            sifted
        };
        if enables.len() < 2 {
            return all(self, enables);
        }
        let (first, later) = enables.split_at(enables.len() / 2);
        let (plan, changes, family) = (self.plan, self.changes, self.family);
        std::thread::scope(|scope| {
            let helper = std::thread::Builder::new().spawn_scoped(scope, || {
                all(&mut Search::new(plan, changes, family), later)
            });
            let mut sifted = all(self, first);
            // A second enable is sought among those that have a sample.
            later.iter().for_each(|&enable| drop(self.sample(enable)));
            let helped = helper.ok().and_then(|helper| helper.join().ok());
            sifted.extend(helped.unwrap_or_else(|| all(self, later)));
            sifted
        })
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
                .filter(|&slot| sample.is_steady(slot) || !sample.varies(slot))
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
            self.family.is_none_or(|given| given == **family)
                && family.traits().port.is_none()
                && (family.traits().pairs_nibbles || !layout.four_wire)
        };
        let base = |&family: &Family| {
            let against_names = match (plan.names_a_select(), family.traits().has_selects) {
                _ if self.family.is_some() => 0.0,
                (true, false) => NAMED_SELECTS_UNUSED,
                (false, true) if plan.names_the_bus() => NO_SELECT_NAMED,
                _ => 0.0,
            };
            let rarity = if self.family.is_some() {
                0.0
            } else {
                family.traits().grammar.rarity
            };
            let odds = odds + layout.odds + against_names + rarity;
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
