//! Turns changes of channels into changes of bus lines.

use super::bridge::Bridge;
use super::spares::Spares;
use super::{Link, Listener, Probes, SlotTable, Source, StrayEdges, Traffic, Wiring};
use crate::Time;
use crate::capture::{Batch, Change, ChannelSet, LevelFault, Slot};
use crate::finding::{Finding, Window};
use crate::ledger::{SkipReason, Skipped};
use crate::line::{BusChange, Levels, Line, LineSet};
use crate::rule::Rule;
use crate::sampling::Sampling;
use crate::tally::TimingRow;
use crate::text::list;
use std::collections::VecDeque;

#[derive(Clone, Debug)]
pub(crate) struct Router {
    table: SlotTable,
    bridge: Option<Box<Bridge>>,
    /// The enables, where their edges can be judged.
    timed_edges: ChannelSet,
    enables: ChannelSet,
    level_faults: Vec<LevelFault>,
    last: Levels,
    wired: ChannelSet,
    /// Those still to come.
    gaps: VecDeque<Time>,
    /// Unused channels that have not moved, and so may yet turn out to be a line.
    resting: ChannelSet,
    /// The last change from which the wiring was inferred.
    settled: Option<Change>,
    woken: Option<(Slot, Time)>,
    pub spares: Spares,
    pub strays: StrayEdges,
}

impl Router {
    pub(crate) fn new(link: &Link, edges_are_measured: bool) -> Router {
        let wiring = &link.wiring;
        let enables = super::slots_of(&Line::ENABLES.map(|line| wiring.source(line)));
        Router {
            table: SlotTable::new(wiring),
            bridge: Bridge::of(link).map(Box::new),
            timed_edges: if edges_are_measured {
                enables
            } else {
                ChannelSet::NONE
            },
            enables,
            level_faults: Vec::new(),
            last: Levels::UNKNOWN,
            wired: wiring.slots(),
            gaps: VecDeque::new(),
            resting: ChannelSet::NONE,
            settled: None,
            woken: None,
            spares: Spares::default(),
            strays: StrayEdges::default(),
        }
    }

    /// Keeps an eye on the spare channels that rested through `prefix`, power-up aside, and so could not be inferred.
    pub(crate) fn watching(self, spare: ChannelSet, wiring: &Wiring, prefix: &[Change]) -> Router {
        let Some(&last) = prefix.last().filter(|_| self.bridge.is_none()) else {
            return self;
        };
        let moved = prefix[prefix.len() / 8..]
            .iter()
            .fold(last.unknown, |moved, change| {
                moved | change.high ^ last.high
            });

        Router {
            resting: spare & !wiring.slots() & !ChannelSet(moved),
            settled: Some(last),
            ..self
        }
    }

    pub(crate) fn notice(&self, probes: &Probes) -> Option<String> {
        let (slot, time) = self.woken?;
        Some(format!(
            "`{}` first moves at {time:#}, after the wiring was worked out, and is not used. If it is RW, E2 or a select, give it with --map.",
            probes.name(Source::plain(slot))
        ))
    }

    fn look_for_waking(&mut self, changes: &[Change]) {
        let Some(settled) = self.settled else { return };
        let moved = |change: &Change| (change.high ^ settled.high) & self.resting;
        if let Some(change) = changes
            .iter()
            .find(|change| !moved(change).is_empty() && change.time > settled.time)
        {
            (self.woken, self.resting) = (
                Some((Slot(moved(change).0.trailing_zeros() as u8), change.time)),
                ChannelSet::NONE,
            );
        }
    }

    /// Labels the chatter of a supply, and counts the pulses that it makes on E. `changes` opens with the levels before it.
    pub(crate) fn route_noise(&self, changes: &[Change], emit: &mut dyn FnMut(&Traffic)) {
        let (Some(first), Some(last)) = (changes.get(1), changes.last()) else {
            return;
        };
        let (mut count, mut before) = (0, None::<Levels>);
        let batch = Batch {
            changes: changes.to_vec(),
            ..Batch::default()
        };
        let label: &mut dyn FnMut(&Traffic) = &mut |traffic| {
            if let Traffic::Change(change) = traffic {
                let rose = before
                    .replace(change.levels)
                    .map_or(LineSet::NONE, |before| change.levels.high & !before.high);
                count += u64::from((rose & (Line::E.mask() | Line::E2.mask())).len());
                emit(&Traffic::Noise(*change));
            }
        };
        Router {
            last: Levels::UNKNOWN,
            ..self.clone()
        }
        .route(&batch, label);
        emit(&Traffic::Skipped(Skipped {
            reason: SkipReason::PowerNoise,
            count,
            from: first.time,
            to: last.time,
        }));
    }

    /// A link that measures its own intervals judges them so.
    pub(crate) fn judging(
        mut self,
        module: &crate::Module,
        sampling: Sampling,
        window: Window,
    ) -> Router {
        self.bridge
            .iter_mut()
            .for_each(|bridge| bridge.judge_timing(module, sampling, window));
        self
    }

    pub(crate) fn timing(&self) -> Vec<TimingRow> {
        self.bridge
            .as_ref()
            .map_or(Vec::new(), |bridge| bridge.timing())
    }

    /// Gives out what a serial link holds when the capture ends.
    pub(crate) fn end(&mut self, time: Time, emit: &mut dyn FnMut(&Traffic)) {
        self.bridge
            .iter_mut()
            .for_each(|bridge| bridge.end(time, emit));
    }

    pub(crate) fn route(&mut self, batch: &Batch, listener: &mut (impl Listener + ?Sized)) {
        for &(time, _) in batch
            .glitches
            .iter()
            .filter(|(_, bits)| *bits & self.enables != ChannelSet::NONE)
        {
            listener.traffic(&Traffic::Skipped(Skipped::one(SkipReason::NoWidth, time)));
        }
        self.level_faults.extend(&batch.level_faults);
        self.gaps.extend(&batch.gaps);
        self.deliver(batch, listener);
        // These quick passes come last, when the batch is in this core's cache.
        self.spares.note(&batch.changes);
        self.strays.note(&batch.changes);
        if !self.resting.is_empty() {
            self.look_for_waking(&batch.changes);
        }
    }

    fn deliver(&mut self, batch: &Batch, listener: &mut (impl Listener + ?Sized)) {
        // The usual capture: logic levels, straight from the bus, on the first sixteen slots.
        if let ([low, high], None, [], 0) = (
            &self.table.bytes[..],
            &self.bridge,
            &batch.edges[..],
            self.gaps.len(),
        ) {
            let (mut last, mut rest) = (self.last, &batch.changes[..]);
            while let Some(change) = rest.split_off_first() {
                let levels = match change.unknown {
                    0 => Levels {
                        high: (low[usize::from(change.high as u8)]
                            | high[usize::from((change.high >> 8) as u8)])
                            ^ self.table.inverted,
                        unknown: self.table.unprobed,
                    },
                    _ => self.table.levels(change.high, change.unknown),
                };
                if std::mem::replace(&mut last, levels) != levels {
                    listener.traffic(&Traffic::Change(BusChange {
                        time: change.time,
                        levels,
                        edge: None,
                    }));
                    if let taken @ 1.. = listener.block(change, rest, &self.table) {
                        (last, rest) = (self.table.levels(rest[taken - 1].high, 0), &rest[taken..]);
                    }
                }
            }
            self.last = last;
            return;
        }
        let (mut edges, mut rest) = (&batch.edges[..], &batch.changes[..]);
        while let Some(change) = rest.split_off_first() {
            let is_blank = change.unknown & self.wired == self.wired;
            let is_gap = self
                .gaps
                .pop_front_if(|gap| is_blank && *gap <= change.time)
                .is_some();
            let levels = if is_gap {
                Levels::GAP
            } else {
                self.table.levels(change.high, change.unknown)
            };
            if let Some(bridge) = &mut self.bridge {
                bridge.feed(change, levels, &mut |traffic| listener.traffic(traffic));
                rest = &rest[bridge.clocks(change, rest, &self.table, listener)..];
                continue;
            }
            if std::mem::replace(&mut self.last, levels) == levels {
                continue;
            }
            let mut edge = None;
            while let Some((next, rest)) = edges
                .split_first()
                .filter(|(next, _)| next.end <= change.time)
            {
                edge = edge.max(
                    (next.end == change.time && next.slot.mask().intersects(self.timed_edges))
                        .then_some(next.duration),
                );
                edges = rest;
            }
            listener.traffic(&Traffic::Change(BusChange {
                time: change.time,
                levels,
                edge,
            }));
        }
    }

    /// The faults that lie before the bus: in levels, or on I2C.
    pub(crate) fn findings(&self, wiring: &Wiring, probes: &Probes) -> Vec<Finding> {
        let line_of = |slot: Slot| {
            wiring
                .iter()
                .find(|(_, source, _)| source.slot() == Some(slot))
                .map(|(line, ..)| line)
        };
        let faults: Vec<(Line, &LevelFault)> = self
            .level_faults
            .iter()
            .filter(|_| self.bridge.is_none())
            .filter_map(|fault| Some((line_of(fault.slot)?, fault)))
            .collect();
        let mut findings = Vec::new();
        if let Some(&(line, fault)) = faults.first() {
            let (reaches, needs) = if fault.volts < fault.threshold {
                ("rises only to", "at least")
            } else {
                ("falls only to", "at most")
            };
            let channel = probes.name(Source::plain(fault.slot));
            let others = if faults.len() > 1 {
                format!(" So do {}.", list(faults[1..].iter().map(|(line, _)| line)))
            } else {
                String::new()
            };
            let message = format!(
                "{line} (`{channel}`) {reaches} {:.2} V, and the module needs {needs} {} V.{others} Decoding goes on at the signal's midpoint.",
                fault.volts, fault.threshold
            );
            findings.push(Finding {
                count: faults.len() as u64,
                ..Finding::new(Rule::LogicLevel, fault.time, message)
            });
        }
        findings.extend(self.bridge.iter().flat_map(|bridge| bridge.findings()));
        findings
    }
}
