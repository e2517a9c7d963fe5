//! The lines that carry no part of a byte: a second strobe, selects, the reset and the supply. They are
//! sought among the channels that the winner leaves.

use itertools::Itertools;

use super::candidate::Candidate;
use super::names::PinName;
use super::propose::spi::Clocks;
use super::{Plan, data_order};
use crate::Time;
use crate::capture::{Change, ChannelSet, Slot, each_slot, edge_counts};
use crate::diagnose::{Hypothesis, wording};
use crate::finding::Finding;
use crate::line::Line;
use crate::link::pulses::{Pulse, pulses};
use crate::link::{Interface, Link, Pins, Source, Wiring, WiringReason, slots_of};
use crate::model::likelihood::{Depth, Likelihood};
use crate::model::shape;
use crate::model::weights::SOUND_OPENING;
use crate::text::list;

/// A winner's link with all its lines, and what there is to say of them.
pub(super) struct Completed<'r, 'a> {
    pub link: Link,
    pub findings: Vec<Finding>,
    pub notices: Vec<String>,
    /// The unused channels that are always high, where RW is not probed.
    pub possible_rw: Option<String>,
    candidate: &'r Candidate<'a>,
    plan: &'r Plan,
    changes: &'r [Change],
    /// The channels of other displays.
    taken: ChannelSet,
}

impl<'r, 'a> Completed<'r, 'a> {
    pub(super) fn of(
        candidate: &'r Candidate<'a>,
        plan: &'r Plan,
        changes: &'r [Change],
        taken: ChannelSet,
        likelihood: &mut Likelihood,
    ) -> Self {
        let mut completed = Completed {
            link: candidate.link(),
            findings: Vec::new(),
            notices: Vec::new(),
            possible_rw: None,
            candidate,
            plan,
            changes,
            taken,
        };
        completed.add_second_strobe(likelihood);
        if candidate.bus.interface() == Interface::Spi {
            completed.add_hasty_select();
        }
        if candidate.bus.interface() == Interface::Parallel {
            completed.add_selects();
            completed.add_supply();
        }
        if candidate
            .hypothesis
            .family
            .traits()
            .optional_lines
            .contains(&Line::Rst)
            && candidate.bus.interface() != Interface::Backpack
        {
            completed.settle_reset();
        }
        if let Some(&supply) = plan.options(Line::Vdd).first() {
            completed
                .link
                .wiring
                .set(Line::Vdd, Some(supply), plan.reason(Line::Vdd, 1));
        }
        if candidate.bus.interface() == Interface::Parallel
            && candidate.hypothesis.family.traits().port.is_none()
        {
            completed.remark_on_spare_channels();
        }
        completed
    }

    fn spare(&self) -> Vec<Slot> {
        self.plan
            .spare_slots()
            .filter(|&slot| !(self.link.wiring.slots() | self.taken).contains(slot))
            .collect()
    }

    fn switches_on(&self) -> bool {
        self.candidate.hypothesis.family.traits().model.switches_on(
            &self
                .candidate
                .observations(Depth::Full)
                .latches()
                .collect_vec(),
        )
    }

    /// Another channel that pulses as the strobe does, at other times: a second chip's, or an 8080's for reads.
    fn add_second_strobe(&mut self, likelihood: &mut Likelihood) {
        let Candidate {
            bus, hypothesis, ..
        } = self.candidate;
        let (mut wiring, traits) = (self.link.bus(), hypothesis.family.traits());
        let is_open = |_: &Source| {
            wiring.source(Line::E2).is_none()
                && (traits.port.is_some() || bus.plan.options(Line::E).is_empty())
        };
        let Some(enable) = hypothesis.meant.source(Line::E).filter(is_open) else {
            return;
        };
        let is_8080 = traits.port.is_some() && enable.is_inverted();
        if !is_8080
            && !hypothesis.family.has_two_chips()
            && !traits.optional_lines.contains(&Line::E2)
        {
            return;
        }
        let first_of = |strobe: Source| pulses(&bus.changes, strobe).take(2500).collect_vec();
        let width = |pulses: &[Pulse]| {
            shape::median(pulses.iter().map(|pulse| pulse.fall - pulse.rise).collect())
        };
        let (first, lines) = (
            first_of(enable),
            slots_of(&hypothesis.data()) | slots_of(&[hypothesis.meant.source(Line::Rs)]),
        );
        // A busy but unrelated channel only sees again what E latched.
        let is_echo = |pulse: &&Pulse| {
            let next = first.partition_point(|other| other.fall < pulse.fall);
            first[next.saturating_sub(1)..first.len().min(next + 1)]
                .iter()
                .any(|other| (other.high ^ pulse.high) & lines == ChannelSet::NONE)
        };
        let mut is_second = |other: Source| {
            let own = first_of(other)
                .into_iter()
                .filter(|pulse| !enable.level(pulse.high))
                .collect_vec();
            if own.len() < 8 || width(&own) > width(&first).scaled(8.0) {
                return false;
            }
            if traits.port.is_some() {
                return first.iter().skip(2).all(|pulse| !other.level(pulse.high));
            }
            let mut meant = hypothesis.meant;
            meant.set(Line::E, Some(other), WiringReason::Behaviour);
            let second = Candidate::scored(
                bus,
                Hypothesis {
                    meant,
                    ..hypothesis.clone()
                },
                &[],
                Depth::Full,
                likelihood,
            );
            own.iter().filter(is_echo).count() * 2 < own.len()
                && second.score.traffic.total() >= SOUND_OPENING
        };
        // A board may have its second enable where others have RW.
        let used = lines
            | enable.mask()
            | if bus.boards.is_empty() {
                wiring.slots() | self.taken
            } else {
                ChannelSet::NONE
            };
        let mut others = bus
            .plan
            .spare_slots()
            .filter(|slot| !used.contains(*slot))
            .map(|slot| Source::Probe {
                slot,
                inverted: is_8080,
            });
        let Some(second) = others.find(|&other| is_second(other)) else {
            return;
        };
        second
            .slot()
            .and_then(|slot| wiring.line_on(slot))
            .into_iter()
            .for_each(|line| wiring.remove(line));
        wiring.set(Line::E2, Some(second), WiringReason::Behaviour);
        // A stray pulse or two aside, drivers start the first chip first.
        let start = |strobe: Source| pulses(&bus.changes, strobe).nth(2).map(|pulse| pulse.fall);
        let place = |strobe: Source| {
            bus.plan
                .spare
                .iter()
                .position(|&slot| Some(slot) == strobe.slot())
        };
        let is_earlier = if traits.port.is_some() {
            start(second) < start(enable)
        } else {
            place(second) < place(enable) && bus.boards.is_empty()
        };
        if is_earlier && !is_8080 && wiring.reason(Line::E) == Some(WiringReason::Behaviour) {
            wiring.0.swap(Line::E as usize, Line::E2 as usize);
        }
        if hypothesis.family.has_two_chips() && !is_8080 {
            self.notices.push("The chip that is written first is assumed to be the left one. If the halves are exchanged, exchange E and E2 in --map.".into());
        }
        match bus.interface() {
            Interface::Parallel => self.link.wiring = wiring,
            _ => self.link.carrier = self.link.carrier.with_pins(Pins(wiring)),
        }
    }

    /// A select that is released too early frames no whole bytes, but its name or its falls show it.
    fn add_hasty_select(&mut self) {
        let wiring = self.link.wiring;
        let Some(clock) = wiring.source(Line::Sclk).filter(|_| {
            wiring.source(Line::Cs).is_none() && self.candidate.bus.proposal.faults.is_empty()
        }) else {
            return;
        };
        let clocks = Clocks::of(self.changes, clock);
        let named = self
            .plan
            .pin(PinName::Select)
            .filter(|slot| !wiring.slots().contains(*slot));
        let found = named.or_else(|| {
            self.spare()
                .into_iter()
                .filter(|&slot| clocks.is_opened_by(slot))
                .exactly_one()
                .ok()
        });
        found.map(Source::inverted).into_iter().for_each(|select| {
            self.link.wiring.set(
                Line::Cs,
                Some(select),
                self.plan.pin_reason(PinName::Select, select),
            )
        });
    }

    fn add_selects(&mut self) {
        let (hypothesis, strobed) = (&self.candidate.hypothesis, self.candidate.strobed());
        let (meant, sample) = (&hypothesis.meant, &strobed.sample);
        let is_open = |_: &(Source, Source)| {
            Line::SELECTS
                .iter()
                .all(|&line| self.link.wiring.source(line).is_none())
        };
        let Some((enable, rs)) = meant
            .source(Line::E)
            .zip(meant.source(Line::Rs))
            .filter(is_open)
        else {
            return;
        };
        let writes = pulses(self.changes, enable)
            .filter(|pulse| {
                meant
                    .source(Line::Rw)
                    .is_none_or(|rw| !rw.level(pulse.high))
            })
            .collect_vec();
        let spare = self
            .spare()
            .into_iter()
            .filter(|slot| !sample.noisy.contains(*slot))
            .collect_vec();
        if hypothesis.family.traits().port.is_some() {
            // Without its one select, a pulse that the pins make as they are set up would be a byte.
            let masks_the_first = |select: &Source| {
                let first = writes
                    .iter()
                    .take_while(|pulse| !select.level(pulse.high))
                    .count();
                (1..=2).contains(&first)
                    && writes[first..].iter().all(|pulse| select.level(pulse.high))
            };
            let select = spare
                .into_iter()
                .map(Source::inverted)
                .find(masks_the_first);
            return self
                .link
                .wiring
                .set(Line::Cs1, select, WiringReason::Behaviour);
        }
        let selects = hypothesis
            .family
            .traits()
            .model
            .selects(&writes, rs, &spare);
        for (line, &slot) in Line::SELECTS.into_iter().zip(&selects) {
            self.link
                .wiring
                .set(line, Some(Source::plain(slot)), WiringReason::Behaviour);
        }
        // A start-up is sent to every chip. Later, a driver may well draw on one alone.
        let idle = self
            .spare()
            .into_iter()
            .filter(|&slot| !sample.varies(slot))
            .map(|slot| self.plan.quoted(slot))
            .collect_vec();
        if let ([only], Some(first), false) = (&selects[..], writes.first(), idle.is_empty())
            && hypothesis.faults.is_empty()
            && self.switches_on()
        {
            self.findings.push(wording::lone_select(
                &self.plan.quoted(*only),
                &idle,
                first.fall,
            ));
        }
    }

    /// Without a name, a reset is the one channel that rises for good before the traffic. Taking another line for it
    /// would switch the replayed display off, so it must have been pulsed, or the traffic must switch the display on.
    fn settle_reset(&mut self) {
        let (plan, strobed) = (self.plan, self.candidate.strobed());
        // The first pulses may be no more than the pins being set up.
        let first = strobed
            .sample
            .pulses
            .get(if self.candidate.bus.is_serial { 0 } else { 2 })
            .map_or(Time::MAX, |pulse| pulse.rise);
        let (before, after) = self
            .changes
            .split_at(self.changes.partition_point(|change| change.time < first));
        let named = self.link.wiring.source(Line::Rst).or(plan
            .options(Line::Rst)
            .first()
            .copied()
            .filter(|reset| !self.link.wiring.slots().intersects(reset.mask())));
        if let Some(reset) = named {
            let is_low = after
                .iter()
                .filter(|change| reset.level(change.high))
                .count()
                * 10
                < after.len();
            if is_low
                && self
                    .candidate
                    .hypothesis
                    .family
                    .traits()
                    .reset_may_rest_low(&self.link.wiring)
            {
                self.link
                    .wiring
                    .set(Line::Rst, Some(reset), plan.reason(Line::Rst, 1));
                self.link.wiring = self.link.wiring.inverting(Line::Rst);
                return;
            }
            let is_the_designs = is_low
                && (plan.reset_is_suspect && self.candidate.bus.interface() == Interface::Parallel
                    || plan.is_simulation)
                && !plan.mapped.contains(Line::Rst);
            self.notices.extend(is_the_designs.then(|| format!("`{}` is low through the traffic, so it is assumed to be the design's own reset, not the display's.", plan.probes.name(reset))));
            let reason = self
                .link
                .wiring
                .reason(Line::Rst)
                .unwrap_or(plan.reason(Line::Rst, 1));
            return self.link.wiring.set(
                Line::Rst,
                Some(reset).filter(|_| !is_the_designs),
                reason,
            );
        }
        let (edges, switches_on) = (edge_counts(before), self.switches_on());
        let is_reset = |slot: &Slot| {
            let was_pulsed = pulses(before, Source::plain(*slot)).next().is_some();
            (1..=5).contains(&edges[usize::from(slot.0)])
                && (was_pulsed || switches_on)
                && plan.pin(PinName::Select) != Some(*slot)
                && after.iter().all(|change| change.high & slot.bit() != 0)
        };
        let found = self.spare().into_iter().filter(is_reset).exactly_one().ok();
        self.link
            .wiring
            .set(Line::Rst, found.map(Source::plain), WiringReason::Behaviour);
    }

    /// A supply is high for every strobe, and low for a long pause among them. Other signals do that
    /// too, so one is taken for it only where the firmware starts the display afresh after each pause.
    fn add_supply(&mut self) {
        const SHORTEST_CUT: Time = Time::ms(50);
        let (hypothesis, strobed) = (&self.candidate.hypothesis, self.candidate.strobed());
        let sample = &strobed.sample;
        let (Some(first), Some(last), []) = (
            sample.pulses.first(),
            sample.pulses.last(),
            self.plan.options(Line::Vdd),
        ) else {
            return;
        };
        let latches = hypothesis
            .latches(&hypothesis.meant, sample, usize::MAX)
            .map(|(latch, _)| latch)
            .collect_vec();
        let wakes_after =
            |cut: &Pulse| {
                hypothesis.family.traits().model.wakes_up(
                    &latches[sample.pulses.partition_point(|pulse| pulse.fall < cut.fall)..],
                )
            };
        let is_cut = |low: &Pulse| {
            low.rise > first.fall && low.fall < last.fall && low.fall - low.rise >= SHORTEST_CUT
        };
        for slot in self
            .spare()
            .into_iter()
            .filter(|&slot| sample.count_high(Source::plain(slot)) == sample.pulses.len())
        {
            let (cuts, name) = (
                pulses(self.changes, Source::inverted(slot))
                    .filter(is_cut)
                    .collect_vec(),
                self.plan.probes.name(Source::plain(slot)),
            );
            match cuts.first() {
                None => {}
                Some(_) if cuts.iter().all(wakes_after) => return self.link.wiring.set(Line::Vdd, Some(Source::plain(slot)), WiringReason::Behaviour),
                Some(cut) => self.notices.push(format!(
                    "`{name}` is high for every strobe, and low from {:#} to {:#}. If it is the display's supply, the controller resets there: --map VDD={name}",
                    cut.rise, cut.fall
                )),
            }
        }
    }

    fn remark_on_spare_channels(&mut self) {
        const LEAST_EDGES: u64 = 4;
        let (plan, changes, spare) = (self.plan, self.changes, self.spare());
        let lacks_rw = self.link.wiring.source(Line::Rw).is_none();
        let always_high = list(
            spare
                .iter()
                .filter(|slot| changes.iter().all(|change| change.high & slot.bit() != 0))
                .map(|&slot| plan.quoted(slot)),
        );
        let has_rw_pin = self.candidate.bus.interface() == Interface::Parallel;
        if has_rw_pin && lacks_rw && !plan.names_the_bus() && !always_high.is_empty() {
            self.notices.push(format!("These channels are always high, and are taken as unused: {always_high}. If RW is among them, the display took every write for a read."));
            self.possible_rw = Some(always_high);
        }
        if data_order::is_shuffled(&self.candidate.bus, &self.candidate.hypothesis) {
            self.notices.push("The data lines are not on the channels in order. If the probes are in the order of the pins, the wires are crossed.".into());
        }
        let edges = if spare.is_empty() {
            [0; 64]
        } else {
            edge_counts(changes)
        };
        let moving: ChannelSet = spare
            .iter()
            .filter(|slot| edges[usize::from(slot.0)] >= LEAST_EDGES && !plan.is_simulation)
            .map(|slot| slot.mask())
            .sum();
        if let Some([_, first]) = changes
            .array_windows()
            .find(|[before, now]| before.differences(now).intersects(moving))
        {
            self.findings.push(wording::unused(
                &each_slot(moving)
                    .map(|slot| plan.quoted(slot))
                    .collect_vec(),
                lacks_rw,
                first.time,
            ));
        }
    }
}

/// An oscilloscope has too few channels for the bus, but can still show E's edges and timing.
pub(super) fn timing_only(plan: &Plan) -> Option<Wiring> {
    let enable = plan.options(Line::E).first()?.slot()?;
    let mut wiring = Wiring::default();
    for line in Line::ALL
        .into_iter()
        .filter(|&line| line <= Line::Rw || line == Line::Vdd)
    {
        wiring.set(
            line,
            plan.options(line).first().copied(),
            plan.reason(line, 1),
        );
    }
    (plan.probes.get(enable).in_volts && plan.data.is_empty() && plan.spare.len() < 4)
        .then_some(wiring)
}
