//! A parallel bus, with the enable of a 6800 or the two strobes of an 8080.

use itertools::Itertools;

use super::order::{self, Commands, IN_ORDER, Order};
use super::pins::{Pin, Pins, source};
use super::{LONGEST_START_UP, Ranking, Wanted, stuck_kind};
use crate::capture::Slot;
use crate::controller::Latch;
use crate::controller::port::Way;
use crate::discover::resolve::Resolved;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Carrier, Reason, Source, Wiring};
use crate::model::sample::{Pulse, each_slot, edge_counts, pulses};
use crate::model::shape;
use crate::module::Family;
use crate::text::list;
use crate::{Error, Rule, Time};

const MOST_STROBES: usize = 2500;

/// One choice of the strobe, D/C and the eight data lines.
struct Reading {
    enable: Source,
    /// High for data.
    kind: Source,
    data: [Source; 8],
    is_named: bool,
    /// With the data lines in the order of `data`.
    latches: Vec<Latch>,
    commands: Commands,
    /// The level of a D/C that never moves. All bytes are then taken for commands, and only the first kept.
    stuck: Option<bool>,
    count: usize,
    first: Time,
}

impl Reading {
    fn is_inverted(&self) -> bool {
        self.kind.is_inverted()
    }

    fn ranking(&self, order: Order) -> Ranking {
        let arrange = order::arranging(order);
        let latch = |&latch: &Latch| {
            if latch.rs && !self.is_inverted() {
                latch
            } else {
                Latch {
                    byte: arrange(latch.byte),
                    ..latch
                }
            }
        };
        let ranking = Ranking::of(
            &self.latches.iter().map(latch).collect_vec(),
            Way::Parallel,
            self.is_inverted(),
        );
        if self.stuck.is_some() {
            ranking.by_opening()
        } else {
            ranking
        }
    }

    /// Lines that stand still or move as one are broken, or idle. Either way they cannot show their order.
    fn shows_its_order(&self) -> bool {
        let levels = |bit: u8| self.latches.iter().map(move |latch| latch.byte >> bit & 1);
        (0..8).all(|bit| {
            !levels(bit).all_equal() && (0..bit).all(|other| levels(bit).ne(levels(other)))
        })
    }

    /// The best that any family with a port, or any without, makes of the commands alone.
    fn sketch(&self, has_port: bool) -> (f32, Order) {
        let suits = |family: &&Family| match &family.traits().port {
            Some(port) => {
                has_port
                    && port.ways.contains(&Way::Parallel)
                    && port.is_inverted == self.is_inverted()
            }
            None => !has_port,
        };
        let may_be_any = !has_port || self.shows_its_order();
        let each = Family::ALL.iter().filter(suits).map(|family| {
            self.commands
                .best_order(family.traits().grammar.commands, may_be_any)
        });
        each.max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((f32::MIN, IN_ORDER))
    }
}

fn enables(pins: &Pins) -> Vec<Source> {
    match (pins.plan.options(Line::E), pins.given(Pin::Write)) {
        ([], Some(write)) => vec![source(write, true)],
        ([], None) => {
            let strobes = shape::enables(pins.changes, &pins.moving)
                .into_iter()
                .filter_map(Source::slot)
                .unique_by(|slot| slot.0);
            strobes
                .map(|slot| source(slot, shape::rests_high(pins.changes, Source::plain(slot))))
                .collect()
        }
        (named, _) => named.to_vec(),
    }
}

fn select(pins: &Pins) -> Option<Source> {
    let is_one_of_several = !pins.plan.options(Line::Cs2).is_empty();
    pins.mapped(Pin::Select)
        .or(pins.given(Pin::Select).map(|slot| source(slot, true)))
        .filter(|_| !is_one_of_several)
}

fn readings(pins: &Pins, enable: Source) -> Vec<Reading> {
    let (plan, select) = (pins.plan, select(pins));
    let read = plan.options(Line::Rw).first();
    let is_a_write = |pulse: &Pulse| {
        select.is_none_or(|select| select.level(pulse.high))
            && read.is_none_or(|read| !read.level(pulse.high))
    };
    // The first may be no more than the pins being set up.
    let strobes = pulses(pins.changes, enable)
        .skip_while(|pulse| Some(pulse.rise) == pins.changes.first().map(|first| first.time))
        .filter(is_a_write)
        .take(MOST_STROBES)
        .collect_vec();
    let mut switches = [0usize; 64];
    for pair in strobes.windows(2) {
        each_slot(pair[0].high ^ pair[1].high).for_each(|slot| switches[usize::from(slot.0)] += 1);
    }
    // The strobes see nearly every edge of a line of the bus, and few of a bystander's.
    let last = strobes.last().map_or(Time::MIN, |pulse| pulse.fall);
    let edges =
        edge_counts(&pins.changes[..pins.changes.partition_point(|change| change.time <= last)]);
    let unseen =
        |slot: &Slot| edges[usize::from(slot.0)] * 8 / switches[usize::from(slot.0)].max(1) as u64;
    let varying = each_slot(u64::MAX)
        .filter(|slot| switches[usize::from(slot.0)] >= 2)
        .collect_vec();
    let usual = varying
        .iter()
        .map(unseen)
        .sorted()
        .nth(varying.len() / 2)
        .unwrap_or(0);
    let varying = varying
        .into_iter()
        .sorted_by_key(|slot| {
            (
                unseen(slot) <= usual + usual / 2,
                switches[usize::from(slot.0)],
            )
        })
        .collect_vec();
    let named: Option<[Source; 8]> = plan
        .data
        .first()
        .filter(|_| !plan.data_names_are_weak)
        .and_then(|bus| bus.iter().flatten().copied().collect_array());
    let kinds = match (
        pins.mapped(Pin::Kind),
        pins.given(Pin::Kind)
            .or(plan.options(Line::Rs).first().and_then(|kind| kind.slot())),
    ) {
        (Some(kind @ Source::Probe { inverted: true, .. }), _) => vec![kind],
        (_, Some(slot)) => vec![source(slot, false), source(slot, true)],
        (_, None) => {
            let is_often_high = |kind: &Source| {
                strobes
                    .iter()
                    .filter(|pulse| kind.level(pulse.high))
                    .count()
                    * 5
                    >= strobes.len()
            };
            varying
                .iter()
                .flat_map(|&slot| [source(slot, false), source(slot, true)])
                .filter(is_often_high)
                .collect()
        }
    };
    let reading = |kind: Source| {
        let busiest = varying
            .iter()
            .rev()
            .filter(|slot| slot.mask() != kind.mask())
            .take(8);
        let in_order =
            busiest.sorted_by_key(|&&slot| plan.spare.iter().position(|&spare| spare == slot));
        let data = named.or_else(|| in_order.map(|&slot| Source::plain(slot)).collect_array())?;
        let latch = |pulse: &Pulse| Latch {
            byte: data
                .iter()
                .rev()
                .fold(0, |byte, line| byte << 1 | u8::from(line.level(pulse.high))),
            rs: kind.level(pulse.high),
            rw: false,
        };
        let mut latches = strobes.iter().map(latch).collect_vec();
        let stuck = latches.iter().map(|latch| latch.rs).all_equal_value().ok();
        if stuck.is_some() {
            latches.truncate(LONGEST_START_UP / 6);
            latches.iter_mut().for_each(|latch| latch.rs = false);
        }
        let commands = Commands::of(
            latches
                .iter()
                .filter(|latch| !latch.rs)
                .map(|latch| latch.byte),
        )?;
        Some(Reading {
            enable,
            kind,
            data,
            is_named: named.is_some(),
            latches,
            commands,
            stuck,
            count: strobes.len(),
            first: strobes.first()?.fall,
        })
    };
    kinds.into_iter().filter_map(reading).collect()
}

/// Another channel that pulses as the strobe does, and never with it: a second chip's, or an 8080's read.
fn second_strobe(pins: &Pins, enable: Source, wired: u64) -> Option<Source> {
    let is_inverted = enable.is_inverted();
    let named = pins.plan.options(Line::E2).first().copied().or(pins
        .given(Pin::Read)
        .filter(|_| is_inverted)
        .map(|slot| source(slot, true)));
    let usual_width = |strobe: Source| {
        let widths = pulses(pins.changes, strobe)
            .take(64)
            .map(|pulse| pulse.fall - pulse.rise)
            .sorted()
            .collect_vec();
        widths
            .get(widths.len() / 2)
            .copied()
            .filter(|_| widths.len() >= 16)
    };
    let is_alike = |other: &Source| {
        usual_width(*other)
            .zip(usual_width(enable))
            .is_some_and(|(own, first)| own < first.scaled(8.0))
            && pulses(pins.changes, enable)
                .skip(2)
                .take(MOST_STROBES)
                .all(|pulse| !other.level(pulse.high))
    };
    named.or_else(|| {
        pins.moving
            .iter()
            .filter(|slot| wired & slot.mask() == 0)
            .map(|&slot| source(slot, is_inverted))
            .find(is_alike)
    })
}

fn wiring(pins: &Pins, reading: &Reading, order: Order, family: Family) -> Wiring {
    let (plan, mut wiring) = (pins.plan, Wiring::default());
    let named = |line: Line| plan.reason(line, plan.options(line).len());
    pins.wire(&mut wiring, Line::E, Pin::Write, reading.enable);
    if !plan.options(Line::E).is_empty() {
        wiring.set(Line::E, Some(reading.enable), named(Line::E));
    }
    pins.wire(&mut wiring, Line::Rs, Pin::Kind, reading.kind);
    for (line, place) in Line::DATA.into_iter().zip(order) {
        wiring.set(
            line,
            Some(reading.data[usize::from(place)]),
            plan.reason(line, reading.is_named.into()),
        );
    }
    wiring.set(
        Line::Rw,
        plan.options(Line::Rw).first().copied(),
        named(Line::Rw),
    );
    select(pins)
        .into_iter()
        .for_each(|select| pins.wire(&mut wiring, Line::Cs1, Pin::Select, select));
    let has_two_chips = family.has_two_chips();
    if has_two_chips && select(pins).is_none() {
        for line in [Line::Cs1, Line::Cs2] {
            let active_low = |given: &Source| {
                given
                    .slot()
                    .filter(|_| plan.mapped & line.mask() == 0)
                    .map_or(*given, |slot: Slot| source(slot, true))
            };
            wiring.set(
                line,
                plan.options(line).first().map(active_low),
                named(line),
            );
        }
    }
    let is_8080 = reading.enable.is_inverted();
    if let Some(second) =
        second_strobe(pins, reading.enable, wiring.slots()).filter(|_| is_8080 || has_two_chips)
    {
        pins.wire(&mut wiring, Line::E2, Pin::Read, second);
        // A stray pulse or two aside, drivers start the left chip first.
        let place = |strobe: Source| {
            pulses(pins.changes, strobe)
                .nth(2)
                .map_or(Time::MAX, |pulse| pulse.fall)
        };
        if !plan.options(Line::E2).is_empty() {
            wiring.set(Line::E2, Some(second), named(Line::E2));
        } else if !is_8080
            && plan.options(Line::E).is_empty()
            && place(second) < place(reading.enable)
        {
            wiring.0.swap(Line::E as usize, Line::E2 as usize);
        }
    }
    let first = pulses(pins.changes, reading.enable)
        .nth(2)
        .map_or(crate::Time::ZERO, |pulse| pulse.rise);
    pins.wire_reset(&mut wiring, first);
    wiring
}

pub(super) fn resolve(pins: &Pins, wanted: Wanted) -> Result<Option<Resolved>> {
    /// The readings whose commands look best are weighed in full.
    const FINALISTS: usize = 3;
    /// In nats: what another order must gain to overrule the names.
    const A_CROSSING: f32 = 10.0;
    if pins.plan.probes.watch.slots().count() < 10 {
        return Ok(None);
    }
    let readings = enables(pins)
        .into_iter()
        .flat_map(|enable| readings(pins, enable));
    let sketched = readings
        .map(|reading| (reading.sketch(true), reading))
        .filter(|((nats, _), _)| *nats > 0.0)
        .sorted_by(|a, b| b.0.0.total_cmp(&a.0.0));
    // A KS0108 or an HD44780 with crossed wires must be given the same chance.
    let unrivalled = sketched
        .take(FINALISTS)
        .filter(|((nats, _), reading)| wanted.is_sure || *nats > reading.sketch(false).0);
    let weighed = unrivalled.map(|((_, order), reading)| {
        let score = |order| reading.ranking(order).nats() + order::prior(order);
        let as_named = (score(IN_ORDER), IN_ORDER);
        let climbed = if reading.shows_its_order() {
            order::climb(order, score)
        } else {
            (score(order), order)
        };
        let (nats, order) = Some(climbed)
            .filter(|(nats, _)| !reading.is_named || *nats > as_named.0 + A_CROSSING)
            .unwrap_or(as_named);
        (nats, order, reading)
    });
    let Some((nats, order, reading)) = weighed.max_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Ok(None);
    };
    let ranking = reading.ranking(order);
    let family = ranking
        .0
        .iter()
        .map(|&(family, _)| family)
        .find(|family| wanted.families.contains(family));
    let Some(family) = family.filter(|_| ranking.proves(order::prior(order), wanted)) else {
        return Ok(None);
    };
    let found = wiring(pins, &reading, order, family);
    let is_as_good = |&other: &Order| {
        !reading.is_named && reading.ranking(other).nats() + order::prior(other) > nats - 0.4
    };
    if let Some(rival) = order::neighbours(order).find(is_as_good) {
        let maps = [found, wiring(pins, &reading, rival, family)];
        let lines: String = maps
            .iter()
            .map(|wiring| format!("\n  --map {}", pins.plan.probes.map_text(wiring)))
            .collect();
        let error = Error::new(format!(
            "this is a dot-matrix display's bus, but its commands do not settle the order of the data lines. These are two that fit; give the right one with --map:{lines}"
        ));
        return Err(error.offering(maps.iter().map(|wiring| pins.plan.probes.map_value(wiring))));
    }
    let crossed = Line::DATA
        .into_iter()
        .zip(order)
        .filter(|&(line, place)| reading.is_named && line as u8 != place)
        .map(|(line, _)| line)
        .collect_vec();
    let crossing = (!crossed.is_empty()).then(|| {
    let message = format!("{} are crossed: the commands make sense only with --map {}. The replay shows what was meant.", list(&crossed), pins.plan.probes.map_text(&found));
    Finding::new(Rule::Wiring, reading.first, message).on_lines(crossed.iter().map(|line| line.mask()).sum())
});
    let findings = reading
        .stuck
        .and_then(|is_high| stuck_kind(Line::Rs, is_high, reading.count, reading.first))
        .into_iter()
        .chain(crossing)
        .collect();
    Ok(ranking
        .resolved(wanted, Carrier::Parallel, found, pins.plan)
        .map(|mut resolved| {
    let is_a_guess = family.has_two_chips() && found.iter().any(|(line, _, reason)| (line, reason) == (Line::E2, Reason::Behaviour));
    resolved.notices.extend(is_a_guess.then(|| "The chip that is written first is taken for the left one. If the halves are exchanged, exchange E and E2 in --map.".to_owned()));
    Resolved { findings, ..resolved }
}))
}
