//! The writes of one strobe, and the channels that could be their D/C and their data lines.

use itertools::Itertools;

use super::controls::{Controls, named_data};
use crate::Time;
use crate::capture::Slot;
use crate::discover::dots::pins::{Pin, Pins, source};
use crate::link::Source;
use crate::model::sample::{Pulse, each_slot, edge_counts, pulses, switch_counts};

pub(super) const MOST_STROBES: usize = 2500;

pub(super) struct Strobes<'a> {
    pins: &'a Pins<'a>,
    controls: &'a Controls,
    pub enable: Source,
    pub writes: Vec<Pulse>,
    /// The channels that differ between writes, the likeliest to be of the bus first.
    varying: Vec<Slot>,
}

fn varying(pins: &Pins, writes: &[Pulse]) -> Vec<Slot> {
    let switches = switch_counts(writes.iter().map(|pulse| pulse.high));
    let switches = |slot: &Slot| switches[usize::from(slot.0)];
    // The strobes see nearly every edge of a line of the bus, and few of a bystander's.
    let last = writes.last().map_or(Time::MIN, |pulse| pulse.fall);
    let edges =
        edge_counts(&pins.changes[..pins.changes.partition_point(|change| change.time <= last)]);
    let unseen = |slot: &Slot| edges[usize::from(slot.0)] * 8 / switches(slot).max(1);
    let mut varying = each_slot(u64::MAX)
        .filter(|slot| switches(slot) >= 2)
        .collect_vec();
    let usual = varying
        .iter()
        .map(unseen)
        .sorted()
        .nth(varying.len() / 2)
        .unwrap_or(0);
    varying.sort_by_key(|slot| (unseen(slot) <= usual + usual / 2, switches(slot)));
    varying.reverse();
    varying
}

impl<'a> Strobes<'a> {
    pub(super) fn of(pins: &'a Pins, controls: &'a Controls, enable: Source) -> Strobes<'a> {
        let Controls { select, read, .. } = controls;
        let is_a_write = |pulse: &Pulse| {
            select.is_none_or(|select| select.level(pulse.high))
                && read.is_none_or(|read| !read.level(pulse.high))
        };
        // The first may be no more than the pins being set up.
        let writes = pulses(pins.changes, enable)
            .skip_while(|pulse| Some(pulse.rise) == pins.changes.first().map(|first| first.time))
            .filter(is_a_write)
            .take(MOST_STROBES)
            .collect_vec();
        Strobes {
            pins,
            controls,
            enable,
            varying: varying(pins, &writes),
            writes,
        }
    }

    /// Each is high for data.
    pub(super) fn kinds(&self) -> Vec<Source> {
        let both_ways = |slot| [source(slot, false), source(slot, true)];
        let data = self
            .named_data()
            .map_or(0, |data| crate::link::slots_of(&data.map(Some)));
        let is_often_high = |kind: &Source| {
            let high = self.writes.iter().filter(|pulse| kind.level(pulse.high));
            high.count() * 5 >= self.writes.len()
        };
        match (self.pins.mapped(Pin::Kind), self.controls.kind) {
            (Some(kind @ Source::Probe { inverted: true, .. }), _) => vec![kind],
            (_, Some(slot)) => both_ways(slot).into(),
            (_, None) => self
                .varying
                .iter()
                .rev()
                .copied()
                .filter(|slot| slot.mask() & data == 0)
                .flat_map(both_ways)
                .filter(is_often_high)
                .collect(),
        }
    }

    pub(super) fn named_data(&self) -> Option<[Source; 8]> {
        named_data(self.pins)
    }

    /// Those that most writes have.
    pub(super) fn usual_levels(&self) -> u64 {
        let some = || self.writes.iter().step_by(self.writes.len() / 16 + 1);
        let is_mostly_high = |slot: &Slot| {
            some().filter(|pulse| pulse.high & slot.mask() != 0).count() * 2 > some().count()
        };
        self.pins
            .plan
            .probes
            .watch
            .slots()
            .filter(is_mostly_high)
            .map(Slot::mask)
            .sum()
    }

    /// In the order of the channels: the eight busiest, and any row of eight that has seven of
    /// them and one that rests.
    pub(super) fn unnamed_data(&self, kind: Source) -> Vec<[Source; 8]> {
        let spare = &self.pins.plan.spare;
        let others = self
            .varying
            .iter()
            .copied()
            .filter(|slot| slot.mask() != kind.mask());
        let busiest = others.take(8).collect_vec();
        let has_one_at_rest = |row: &[Slot; 8]| {
            let rest = row
                .iter()
                .filter(|slot| !busiest.iter().take(7).contains(slot));
            rest.exactly_one()
                .is_ok_and(|slot| !self.varying.contains(slot) && slot.mask() != self.enable.mask())
        };
        let in_order = busiest
            .iter()
            .copied()
            .sorted_by_key(|slot| spare.iter().position(|spare| spare == slot));
        let rows = spare.array_windows().copied().filter(has_one_at_rest);
        in_order
            .collect_array()
            .into_iter()
            .chain(rows)
            .map(|row| row.map(Source::plain))
            .collect()
    }
}
