//! The lines beside the data: the strobes, the selects and the reset.

use itertools::Itertools;

use super::reading::Reading;
use super::strobes::MOST_STROBES;
use crate::Time;
use crate::capture::Slot;
use crate::discover::dots::order::Order;
use crate::discover::dots::pins::{Pin, Pins, source};
use crate::line::Line;
use crate::link::{Source, Wiring};
use crate::model::sample::pulses;
use crate::model::shape;
use crate::module::Family;

pub(super) fn enables(pins: &Pins) -> Vec<Source> {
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

pub(super) fn select(pins: &Pins) -> Option<Source> {
    let is_one_of_several = !pins.plan.options(Line::Cs2).is_empty();
    pins.mapped(Pin::Select)
        .or(pins.given(Pin::Select).map(|slot| source(slot, true)))
        .filter(|_| !is_one_of_several)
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

pub(super) fn wiring(pins: &Pins, reading: &Reading, order: Order, family: Family) -> Wiring {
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
        .map_or(Time::ZERO, |pulse| pulse.rise);
    pins.wire_reset(&mut wiring, first);
    wiring
}
