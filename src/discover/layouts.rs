//! The ways in which a parallel bus may lie on some channels, and how likely each is.

use itertools::{Itertools, iproduct};

use super::candidate::{Bus, Strobed};
use super::names::PinName;
use super::{Plan, data_order};
use crate::capture::{ChannelSet, Slot};
use crate::diagnose::{Crossing, FaultKind, Hypothesis};
use crate::line::Line;
use crate::link::{DataBus, Source, Wiring, WiringReason, slots_of};
use crate::model::likelihood::Likelihood;
use crate::model::sample::Sample;
use crate::model::shape;
use crate::model::weights::*;
use crate::module::Family;

/// The channels that each line may have. Where a list is empty, the spare channels are tried.
#[derive(Clone, Default)]
struct Roles {
    /// Each strobe, with the line that takes the place of RW under it, if one does.
    enables: Vec<(Source, Option<Source>)>,
    rs: Vec<Source>,
    rw: Vec<Source>,
    buses: Vec<DataBus>,
    /// Single data lines.
    given: DataBus,
    spare: Vec<Slot>,
}

impl Roles {
    fn named(plan: &Plan, free: ChannelSet) -> Roles {
        let mut roles = Roles {
            enables: plan
                .options(Line::E)
                .iter()
                .map(|&enable| (enable, None))
                .collect(),
            rs: plan.options(Line::Rs).to_vec(),
            rw: plan.options(Line::Rw).to_vec(),
            buses: plan.data.clone(),
            given: Line::DATA.map(|line| plan.options(line).first().copied()),
            spare: plan
                .spare_slots()
                .filter(|slot| free.contains(*slot))
                .collect(),
        };
        if let Some(write) = plan
            .pin(PinName::Write)
            .filter(|_| roles.enables.is_empty())
        {
            roles.enables.push((Source::inverted(write), None));
            roles.enables.extend(
                plan.pin(PinName::Select)
                    .map(|select| (Source::inverted(select), Some(Source::plain(write)))),
            );
        }
        if roles.rs.is_empty() && !roles.enables.is_empty() {
            roles.rs.extend(
                plan.mapped_pin(PinName::Dc)
                    .or(plan.pin(PinName::Dc).map(Source::plain)),
            );
        }
        roles
    }

    /// E, RS and RW, for each choice of them.
    fn controls(
        &self,
        sample: &Sample,
        enable: Source,
        writes: Option<Source>,
    ) -> Vec<[Option<Source>; 3]> {
        const MOST_FOR_RS: usize = 12;
        let noisy = if sample.noisy.len() > 1 {
            sample.noisy
        } else {
            ChannelSet::NONE
        };
        let spare = self
            .spare
            .iter()
            .copied()
            .filter(|&slot| !(noisy | enable.mask()).contains(slot));
        let (moving, idle): (Vec<Slot>, Vec<Slot>) = spare.partition(|&slot| sample.varies(slot));
        let moving = moving
            .into_iter()
            .sorted_by_key(|&slot| {
                (
                    !sample.is_steady(slot),
                    sample.disturbed(slot) > 1,
                    sample.switches(slot) < 2,
                    sample.switches(slot),
                )
            })
            .take(MOST_FOR_RS)
            .collect_vec();
        // A level is all that an idle channel has, but one of them may be a stuck data line.
        let ends = [false, true].into_iter().flat_map(|level| {
            let alike = idle
                .iter()
                .copied()
                .filter(|&slot| sample.last_level(Source::plain(slot)) == level)
                .collect_vec();
            [
                alike.first().copied(),
                alike.get(1..).and_then(|rest| rest.last().copied()),
            ]
        });
        let by_shape = moving
            .iter()
            .copied()
            .chain(ends.flatten())
            .map(Source::plain)
            .collect_vec();
        let others = slots_of(&self.buses.concat())
            | self
                .spare
                .iter()
                .map(|slot| slot.mask())
                .sum::<ChannelSet>()
                & !sample.noisy;
        let with_rw = |&rs: &Source| {
            let marks_reads =
                |rw: &Source| *rw != rs && shape::marks_reads(sample, *rw, rs, others & !rw.mask());
            let readers = moving
                .iter()
                .copied()
                .filter(|&slot| sample.is_steady(slot))
                .map(Source::plain)
                .filter(marks_reads);
            let options: Vec<Option<Source>> = match (writes, &self.rw[..]) {
                (Some(_), _) => vec![writes],
                (None, []) => std::iter::once(None).chain(readers.map(Some)).collect(),
                (None, named) => named.iter().copied().map(Some).collect(),
            };
            options
                .into_iter()
                .map(move |rw| [Some(enable), Some(rs), rw])
        };
        if self.rs.is_empty() {
            &by_shape
        } else {
            &self.rs
        }
        .iter()
        .flat_map(with_rw)
        .collect()
    }

    /// Each healthy layout, for each family that it suits. With `any_order`, those whose data lines are not in a row.
    fn each(
        &self,
        bus: &Bus,
        any_order: bool,
        likelihood: &mut Likelihood,
        take: &mut dyn FnMut(Hypothesis, &mut Likelihood),
    ) {
        let families = Family::ALL
            .iter()
            .copied()
            .filter(|family| family.traits().model.prior(bus.interface()).is_some())
            .collect_vec();
        let mut enables = self.enables.clone();
        if enables.is_empty() {
            enables.extend(
                shape::enables(&bus.changes, &self.spare)
                    .into_iter()
                    .map(|enable| (enable, None))
                    .take(if any_order { 4 } else { 8 }),
            );
        }
        for (enable, writes) in enables {
            let strobed = bus.strobed(Some(enable));
            let sample = &strobed.sample;
            for controls in self.controls(sample, enable, writes) {
                let left = self
                    .spare
                    .iter()
                    .copied()
                    .filter(|&slot| !(slots_of(&controls) | sample.noisy).contains(slot))
                    .collect_vec();
                let may_pair = !self.rs.is_empty()
                    || controls[1].is_some_and(|rs| sample.holds_for_pairs(rs))
                    || !any_order && self.spare.len() < 9;
                for (&family, four_wire) in iproduct!(&families, [true, false]) {
                    let is_possible = if four_wire {
                        may_pair && family.traits().pairs_nibbles
                    } else {
                        bus.proposal.port.is_none()
                    };
                    let buses = match (is_possible, &self.buses[..], any_order) {
                        (false, ..) => Vec::new(),
                        (_, [], false) => {
                            // One channel that ignores the strobe may be a line that floats.
                            let with_noisy = self
                                .spare
                                .iter()
                                .copied()
                                .filter(|slot| !slots_of(&controls).contains(*slot))
                                .collect_vec();
                            let rows = [
                                Some(&left),
                                Some(&with_noisy).filter(|all| all.len() == left.len() + 1),
                            ];
                            rows.into_iter()
                                .flatten()
                                .flat_map(|slots| {
                                    data_order::in_a_row(&self.given, four_wire, slots, sample)
                                })
                                .dedup()
                                .collect()
                        }
                        (_, [], true) => data_order::shuffled(
                            &self.given,
                            four_wire,
                            &left,
                            sample,
                            (family, controls),
                            likelihood,
                        ),
                        (_, named, _) => named
                            .iter()
                            .copied()
                            .filter(|data| {
                                !self.rs.is_empty()
                                    || !slots_of(data).intersects(slots_of(&controls))
                            })
                            .collect(),
                    };
                    let wired = buses.into_iter().filter_map(|data| {
                        self.wired(&bus.plan, family, four_wire, controls, data)
                    });
                    wired.for_each(|hypothesis| take(hypothesis, likelihood));
                }
            }
        }
    }

    /// With the side lines that have names, and each line the way up that the family has it.
    fn wired(
        &self,
        plan: &Plan,
        family: Family,
        four_wire: bool,
        [enable, rs, rw]: [Option<Source>; 3],
        data: DataBus,
    ) -> Option<Hypothesis> {
        let (traits, mut pins) = (family.traits(), Wiring::default());
        let reason = |line: Line, options: usize| {
            if options == 0 {
                WiringReason::Behaviour
            } else {
                plan.reason(line, options)
            }
        };
        pins.set(
            Line::E,
            enable,
            reason(
                Line::E,
                self.enables.len().min(plan.options(Line::E).len().max(1)),
            ),
        );
        pins.set(Line::Rs, rs, reason(Line::Rs, self.rs.len()));
        pins.set(
            Line::Rw,
            rw,
            reason(
                Line::Rw,
                self.rw.len().max(usize::from(
                    self.enables.iter().any(|(_, writes)| *writes == rw),
                )),
            ),
        );
        for (line, source) in Line::DATA.into_iter().zip(data) {
            pins.set(
                line,
                source,
                reason(
                    line,
                    self.buses
                        .len()
                        .max(usize::from(self.given[line as usize].is_some())),
                ),
            );
        }
        let taken = pins.slots();
        let mut add = |line: Line, source: Option<Source>| {
            pins.set(
                line,
                source.filter(|source| !taken.intersects(source.mask())),
                plan.reason(line, 1),
            )
        };
        traits
            .optional_lines
            .iter()
            .for_each(|&line| add(line, plan.beside(line, enable)));
        let is_inverted = enable?.is_inverted();
        let Some(port) = &traits.port else {
            // Only a port of whole bytes takes an 8080's strobe as it is.
            return match (
                is_inverted && plan.options(Line::E).is_empty(),
                traits.takes_inverted_enable || !self.enables.is_empty(),
            ) {
                (false, _) => Some(Hypothesis::healthy(pins, family, four_wire)),
                (true, true) => None,
                (true, false) => Some(
                    Hypothesis::healthy(pins.inverting(Line::E), family, four_wire)
                        .with(FaultKind::Inverted(Line::E).throughout()),
                ),
            };
        };
        let active_low = |line: Line, slot: Option<Slot>| {
            plan.options(line)
                .first()
                .copied()
                .filter(|_| plan.mapped.contains(line))
                .or(slot.map(Source::inverted))
        };
        let second_select = plan.beside(Line::Cs2, enable).and_then(Source::slot);
        if second_select.is_none() || family.has_two_chips() {
            add(
                Line::Cs1,
                plan.mapped_pin(PinName::Select)
                    .or(active_low(Line::Cs1, plan.pin(PinName::Select))),
            );
            add(Line::Cs2, active_low(Line::Cs2, second_select));
        }
        let read = plan
            .pin(PinName::Read)
            .filter(|_| is_inverted)
            .map(Source::inverted);
        add(
            Line::E2,
            plan.beside(Line::E2, enable)
                .filter(|_| is_inverted || family.has_two_chips())
                .or(read),
        );
        let pins = if port.is_inverted && !rs?.is_inverted() {
            pins.inverting(Line::Rs)
        } else {
            pins
        };
        data.iter()
            .all(Option::is_some)
            .then(|| Hypothesis::healthy(pins, family, four_wire))
    }
}

/// Hands on each layout that is worth a score, on the `free` channels. `is_widened` asks for the unlikely ones.
pub(super) fn each(
    bus: &Bus,
    free: ChannelSet,
    is_widened: bool,
    likelihood: &mut Likelihood,
    take: &mut dyn FnMut(Hypothesis, &mut Likelihood),
) {
    let (plan, named) = (&*bus.plan, Roles::named(&bus.plan, free));
    if !is_widened {
        for (&board, family) in iproduct!(
            &bus.boards,
            Family::ALL
                .iter()
                .filter(|family| family.traits().pairs_nibbles)
        ) {
            take(Hypothesis::healthy(board, *family, true), likelihood);
        }
        return named.each(bus, false, likelihood, &mut |hypothesis, likelihood| {
            // The first of two chips may get nothing, and then the second's strobes are all there is.
            if hypothesis.family.has_two_chips() && hypothesis.pins.source(Line::E2).is_some() {
                let mut second = hypothesis.clone();
                second.meant.0.swap(Line::E as usize, Line::E2 as usize);
                take(second, likelihood);
            }
            take(hypothesis, likelihood);
        });
    }
    let mut in_any_order = |roles: Roles, take: &mut dyn FnMut(Hypothesis, &mut Likelihood)| {
        [false, true]
            .into_iter()
            .for_each(|any_order| roles.each(bus, any_order, likelihood, take));
    };
    if plan.data_names_are_weak {
        in_any_order(
            Roles {
                buses: Vec::new(),
                ..named.clone()
            },
            take,
        );
    }
    if !plan.names_the_bus() {
        return named.each(bus, true, likelihood, take);
    }
    // Channel names are used unless the traffic contradicts them.
    let controls = [
        named.enables.first().map(|&(enable, _)| enable),
        named.rs.first().copied(),
        named.rw.first().copied(),
    ];
    let spare = controls
        .iter()
        .chain(&named.buses[0])
        .flatten()
        .filter_map(|source| source.slot())
        .unique()
        .collect();
    in_any_order(
        Roles {
            spare,
            ..Roles::default()
        },
        &mut |found, likelihood| {
            let as_named = named
                .wired(
                    plan,
                    found.family,
                    found.four_wire,
                    controls,
                    named.buses[0],
                )
                .filter(|_| found.faults.is_empty());
            let crossed = as_named.and_then(|as_named| {
                Some(
                    as_named.with(
                        FaultKind::crossing(Crossing::Anyhow, &as_named.pins, &found.meant)?
                            .throughout(),
                    ),
                )
            });
            crossed
                .filter(|crossed| crossed.blamed().len() > 2)
                .into_iter()
                .for_each(|crossed| take(crossed, likelihood));
        },
    );
}

/// That the probes are so, before any byte is read.
pub(super) fn prior(
    bus: &Bus,
    hypothesis: &Hypothesis,
    strobed: &Strobed,
    is_family_given: bool,
) -> LogOdds {
    let (plan, pins, sample) = (&*bus.plan, &hypothesis.pins, &strobed.sample);
    if bus.boards.contains(pins) {
        return 0.0;
    }
    let is_guessed = |line: Line| pins.reason(line) == Some(WiringReason::Behaviour);
    let has_selects = hypothesis.family.traits().has_selects;
    let selects = match (
        plan.names_a_select() && pins.source(Line::Cs1).or(pins.source(Line::Cs2)).is_none(),
        is_family_given,
    ) {
        (true, false) => NAMED_SELECTS_UNUSED,
        (false, false) if has_selects && plan.names_the_bus() && !plan.names_a_select() => {
            NO_SELECT_NAMED
        }
        (false, false)
            if has_selects
                && !plan.names_a_select()
                && sample.varying & !pins.slots() == ChannelSet::NONE =>
        {
            NO_SELECT_LEFT
        }
        _ => 0.0,
    };
    let is_idle = |line: Line| pins.slot(line).is_some_and(|slot| !sample.varies(slot));
    let [strobe_edges, named_edges] =
        [&hypothesis.meant, pins].map(|wiring| wiring.slot(Line::E).map(|slot| bus.edges(slot)));
    let is_crossed = hypothesis.has(|kind| matches!(kind, FaultKind::Crossed(..)));
    selects
        + data_order::prior(bus, hypothesis, strobed)
        + f32::from(is_crossed && strobe_edges < named_edges) * SLOWER_STROBE
        + f32::from(is_guessed(Line::Rw)) * UNNAMED_RW
        + f32::from(
            is_guessed(Line::Rs) && is_idle(Line::Rs) && !hypothesis.blamed().contains(Line::Rs),
        ) * IDLE_UNNAMED_RS
        + f32::from(is_guessed(Line::Db7) && !plan.data.is_empty()) * MISLEADING_DATA_NAMES
        + f32::from(!hypothesis.four_wire && pins.source(Line::Db0).is_none()) * LOW_LINES_UNPROBED
        + f32::from(pins.slot(Line::E).is_some() && pins.slot(Line::E) == plan.pin(PinName::Select))
            * SELECT_AS_STROBE
}
