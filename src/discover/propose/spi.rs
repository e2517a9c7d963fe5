//! Four-wire SPI: a clock, a data line, and a select and a D/C that move only between bytes.

use itertools::{Itertools, iproduct};

use super::{ChannelActivity, Hints, Proposal, Proposer};
use crate::Time;
use crate::capture::{Change, ChannelSet, Slot, each_slot};
use crate::diagnose::{Crossing, FaultKind};
use crate::discover::names::PinName;
use crate::line::{Line, LineSet};
use crate::link::pulses::Pulse;
use crate::link::{Carrier, Source, WiringReason};
use crate::model::shape;
use crate::model::weights::*;

pub(super) struct SpiProposer;

/// What the other channels do round the rises of a clock.
pub(in crate::discover) struct Clocks {
    /// Each rise as a pulse of no width. `moved` has the channels that have moved since the one before.
    rises: Vec<Pulse>,
    /// For each channel, the rises before which it has moved; after the last is one more.
    moves: Vec<Vec<u32>>,
    /// For each channel, how often it moves while the clock stays high.
    unsteady: [usize; 64],
    noisy: ChannelSet,
}

impl Clocks {
    pub(in crate::discover) fn of(changes: &[Change], clock: Source) -> Clocks {
        const MOST: usize = 24_000;
        let (mut moved, mut unsteady) = (ChannelSet::NONE, [0; 64]);
        let rise = |[before, now]: &[Change; 2]| {
            if clock.level(before.high) && clock.level(now.high) {
                each_slot(before.differences(now))
                    .for_each(|slot| unsteady[usize::from(slot.0)] += 1);
            }
            moved |= (before.high ^ now.high) & !clock.mask();
            let rises = !clock.level(before.high)
                && clock.level(now.high)
                && (before.unknown | now.unknown) & clock.mask() == ChannelSet::NONE;
            rises.then(|| Pulse {
                rise: now.time,
                fall: now.time,
                high: now.high,
                moved: std::mem::take(&mut moved).0,
                unknown: 0,
            })
        };
        let rises = changes
            .array_windows()
            .filter_map(rise)
            .take(MOST)
            .collect_vec();
        let mut moves = vec![Vec::new(); 64];
        for (at, moved) in (0..).zip(
            rises
                .iter()
                .map(|rise| ChannelSet(rise.moved))
                .chain([moved]),
        ) {
            each_slot(moved).for_each(|slot| moves[usize::from(slot.0)].push(at));
        }
        Clocks {
            noisy: shape::noisy_channels(changes, &rises),
            rises,
            moves,
            unsteady,
        }
    }

    /// Data moves in one half of the clock, and other signals move in both.
    fn data_moves(&self, slot: Slot) -> usize {
        self.moves(slot)
            .len()
            .abs_diff(2 * self.unsteady[usize::from(slot.0)])
    }

    fn moves(&self, slot: Slot) -> &[u32] {
        &self.moves[usize::from(slot.0)]
    }

    /// How often a channel moves again after a whole number of words of so many bits, if it mostly does.
    pub(in crate::discover) fn frames(&self, slot: Slot, bits: u32) -> Option<usize> {
        let moves = self.moves(slot);
        let aligned = moves
            .array_windows()
            .filter(|[one, next]| (next - one) % bits == 0)
            .count();
        (!moves.is_empty() && aligned * 10 >= moves.len().saturating_sub(2) * 7).then_some(aligned)
    }

    /// Whether a channel moves a few times, and after whole words every time.
    pub(in crate::discover) fn frames_every(&self, slot: Slot, bits: u32) -> bool {
        self.frames(slot, bits)
            .is_some_and(|aligned| aligned >= 4 && aligned + 3 >= self.moves(slot).len())
    }

    /// The bytes of an I2C transfer that has no start show by the acknowledge at every ninth clock. Returns how many there are.
    pub(in crate::discover) fn acknowledged_bytes(&self, data: Source) -> Option<usize> {
        const LEAST_ONES: usize = 100;
        let ones_at = |phase: usize| {
            self.rises
                .iter()
                .skip(phase)
                .step_by(9)
                .filter(|rise| data.level(rise.high))
                .count()
        };
        let ones: [usize; 9] = std::array::from_fn(ones_at);
        (ones.contains(&0) && ones.iter().sum::<usize>() >= LEAST_ONES)
            .then_some(self.rises.len() / 9)
    }

    fn count_selected(&self, select: Source) -> usize {
        self.rises
            .iter()
            .filter(|rise| select.level(rise.high))
            .count()
    }

    /// The clocks that remain of a byte which the capture opens in. A select or D/C shows where one
    /// begins, and else the longest pause does.
    fn lead(&self, select: Option<Source>, dc: Source) -> u8 {
        let first_move = |line: Source| self.moves(line.slot()?).first().map(|&at| at as usize);
        let pauses = self
            .rises
            .array_windows()
            .map(|[one, next]| next.fall - one.fall);
        let usual = shape::median(pauses.clone().take(64).collect());
        let longest = || {
            pauses
                .zip(1..)
                .filter(|&(pause, _)| pause > usual.scaled(8.0).max(Time::ZERO))
                .max()
                .map(|(_, at)| at)
        };
        let is_selected = select
            .zip(self.rises.first())
            .is_none_or(|(select, first)| select.level(first.high));
        let opening = [select.and_then(first_move), first_move(dc)]
            .into_iter()
            .flatten()
            .min()
            .or_else(longest);
        (opening.filter(|_| is_selected).unwrap_or(0) % 8) as u8
    }

    /// That the lines of a parallel bus, which keep step with the clock, leave so many of them for a serial link's.
    pub(super) fn alone(&self, serial_lines: usize) -> LogOdds {
        let busy = each_slot(!self.noisy)
            .filter(|&slot| self.frames(slot, 8).is_none())
            .map(|slot| self.moves(slot).len());
        let busiest = busy.clone().max().unwrap_or(0);
        busy.filter(|moves| moves * 8 > busiest)
            .count()
            .saturating_sub(serial_lines)
            .min(4) as f32
            * UNEXPLAINED_CHANNEL
    }

    /// How many channels beside `data` move with most of the clocks, and keep step with them.
    pub(super) fn followers(&self, data: Source) -> usize {
        each_slot(!self.noisy & !data.mask())
            .filter(|&slot| self.moves(slot).len() * 4 > self.rises.len())
            .count()
    }

    /// A channel that is high for every clock, and falls inside a byte.
    fn reset(&self, among: &[Slot]) -> Option<Slot> {
        let is_reset = |slot: &&Slot| {
            self.moves(**slot).iter().any(|at| at % 8 != 0)
                && self.count_selected(Source::inverted(**slot)) == 0
        };
        among.iter().filter(is_reset).exactly_one().ok().copied()
    }

    /// Whether a channel falls for whole bytes time and again, whenever it may rise.
    pub(in crate::discover) fn is_opened_by(&self, slot: Slot) -> bool {
        let firsts = || self.rises.iter().step_by(8);
        firsts().all(|rise| rise.high & slot.bit() == 0)
            && firsts()
                .filter(|rise| rise.moved & slot.mask() != ChannelSet::NONE)
                .count()
                >= 3
    }
}

/// The choices for each line, given a clock.
fn on_clock(hints: &Hints, activity: &ChannelActivity, clock: Source) -> Vec<Proposal> {
    const LEAST_CLOCKS: usize = 48;
    let (plan, clocks) = (hints.plan, Clocks::of(activity.changes, clock));
    let others = each_slot(activity.free & !clock.mask())
        .sorted_by_key(|&slot| std::cmp::Reverse(clocks.moves(slot).len()))
        .collect_vec();
    let steady = others
        .iter()
        .copied()
        .filter(|slot| !clocks.noisy.contains(*slot));
    let (framing, busy): (Vec<Slot>, Vec<Slot>) =
        steady.partition(|&slot| clocks.frames(slot, 8).is_some());
    let with_namesake = |pin: PinName, slots: &[Slot], most: usize| {
        let named = plan.pin(pin).filter(|&slot| Some(slot) != clock.slot());
        hints.sources(
            pin,
            named
                .into_iter()
                .chain(slots.iter().copied().take(most))
                .unique(),
        )
    };
    let data = with_namesake(
        PinName::Data,
        &others
            .iter()
            .copied()
            .filter(|&slot| busy.contains(&slot) && !clocks.moves(slot).is_empty())
            .sorted_by_key(|&slot| std::cmp::Reverse(clocks.data_moves(slot)))
            .collect_vec(),
        6,
    );
    let mut kinds = with_namesake(PinName::Dc, &framing, 8);
    kinds.extend(
        [false, true]
            .map(Source::Tied)
            .into_iter()
            .filter(|_| plan.pin(PinName::Dc).is_none()),
    );
    let active_low = |select: Source| select.slot().map_or(select, Source::inverted);
    let mut selects = with_namesake(
        PinName::Select,
        &framing
            .iter()
            .copied()
            .sorted_by_key(|&slot| clocks.count_selected(Source::plain(slot)))
            .collect_vec(),
        4,
    )
    .into_iter()
    .map(active_low)
    .collect_vec();
    selects.extend(
        plan.mapped_pin(PinName::Select)
            .and_then(Source::slot)
            .map(Source::plain),
    );
    selects.retain(|&select| clocks.count_selected(select) >= LEAST_CLOCKS);
    let (alone, reset) = (clocks.alone(2), clocks.reset(&others).map(Source::plain));
    let choices = iproduct!(data, kinds, selects.into_iter().map(Some).chain([None]));
    let propose = |(data, dc, select): (Source, Source, Option<Source>)| {
        let lines = [
            (Line::Sclk, PinName::Clock, Some(clock)),
            (Line::Sid, PinName::Data, Some(data)),
            (Line::Dc, PinName::Dc, Some(dc)),
            (Line::Cs, PinName::Select, select),
        ];
        let slots = lines.iter().filter_map(|(.., source)| (*source)?.slot());
        if clocks.rises.len() < LEAST_CLOCKS || !slots.clone().all_unique() {
            return None;
        }
        let mut wiring = hints.wiring(&lines);
        if wiring.source(Line::Rst).is_none() {
            wiring.set(
                Line::Rst,
                reset.filter(|reset| !wiring.slots().intersects(reset.mask())),
                WiringReason::Behaviour,
            );
        }
        let mut proposal = Proposal::new(
            Carrier::Spi {
                lead: clocks.lead(select, dc),
            },
            wiring,
            ON_SPI + hints.clock_prior(),
        );
        proposal.named = hints
            .wiring(&lines.map(|(line, pin, _)| (line, pin, plan.pin(pin).map(Source::plain))));
        let as_named = lines
            .iter()
            .filter(|&&(line, pin, _)| {
                plan.pin(pin).is_some() && plan.pin(pin) == wiring.slot(line)
            })
            .count();
        let between_bytes = [dc.slot(), wiring.slot(Line::Cs)]
            .into_iter()
            .flatten()
            .filter_map(|slot| clocks.frames(slot, 8))
            .map(|aligned| (aligned + 1).min(12));
        proposal.shape = as_named as f32 * SERIAL_LINE_AS_NAMED
            + between_bytes.sum::<usize>() as f32 * MOVE_BETWEEN_BYTES
            + alone
            + dc.slot().map_or(DC_UNPROBED, |_| 0.0);
        if select.is_none() && clocks.acknowledged_bytes(data).is_some() {
            proposal.shape += ACKNOWLEDGES_ON_SPI;
        }
        proposal.prior +=
            f32::from(dc.slot().is_some() && dc.slot() == plan.pin(PinName::Dc)) * NAMED_CONTROL;
        let is_on_another_pin = |kind: &FaultKind| matches!(kind, FaultKind::Crossed(_, moves) if moves.iter().any(|(_, pin)| pin.is_some()));
        let crossing =
            FaultKind::crossing(Crossing::Swap, &proposal.named, &wiring).filter(is_on_another_pin);
        let is_idle =
            |slot: Slot| clocks.count_selected(Source::inverted(slot)) * 10 < clocks.rises.len();
        let is_never_selected = crossing.is_none()
            && select.is_none()
            && plan.pin(PinName::Select).is_some_and(is_idle);
        let is_on_the_fall = clock.is_inverted() && plan.mapped_pin(PinName::Clock).is_none();
        let faults = [
            crossing,
            is_never_selected.then_some(FaultKind::NeverSelected(Line::Cs)),
            is_on_the_fall.then_some(FaultKind::ClockEdge),
        ];
        proposal.faults = faults
            .into_iter()
            .flatten()
            .map(FaultKind::throughout)
            .collect();
        Some(proposal)
    };
    // Lines on each other's pins are among the unlikely proposals.
    choices
        .filter_map(propose)
        .filter(|proposal| proposal.faults.is_empty() != activity.is_widened)
        .collect()
}

impl Proposer for SpiProposer {
    fn lines(&self) -> LineSet {
        Line::Sid.mask() | Line::Sclk.mask()
    }

    fn propose(&self, hints: &Hints, activity: &ChannelActivity) -> Vec<Proposal> {
        let slots = activity
            .clocks()
            .into_iter()
            .chain(hints.plan.pin(PinName::Clock))
            .unique()
            .collect_vec();
        let mut clocks = hints.sources(PinName::Clock, slots.iter().copied());
        clocks.retain(|clock| activity.free.intersects(clock.mask()));
        clocks.extend(
            slots
                .into_iter()
                .map(Source::inverted)
                .filter(|_| activity.is_widened && hints.plan.mapped_pin(PinName::Clock).is_none()),
        );
        clocks
            .into_iter()
            .flat_map(|clock| on_clock(hints, activity, clock))
            .collect()
    }
}
