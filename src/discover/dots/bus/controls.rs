//! The lines beside the data: the strobes, the selects and the reset.

use itertools::Itertools;

use super::reading::Reading;
use super::strobes::MOST_STROBES;
use crate::capture::Slot;
use crate::diagnose::fault::Fault;
use crate::discover::dots::order::Order;
use crate::discover::dots::pins::{Pin, Pins, source};
use crate::discover::dots::{AS_MEANT, LONGEST_START_UP};
use crate::finding::{Finding, Kind};
use crate::line::{DATA_LINES, Line};
use crate::link::{Source, Wiring, slots_of};
use crate::model::sample::pulses;
use crate::model::shape;
use crate::module::Family;
use crate::{Rule, Time};

/// What is taken for given of the lines that control a write.
#[derive(Default)]
pub(super) struct Controls {
    enables: Vec<Source>,
    pub kind: Option<Slot>,
    pub select: Option<Source>,
    pub read: Option<Source>,
}

impl Controls {
    pub(super) fn named(pins: &Pins) -> Controls {
        let plan = pins.plan;
        let is_one_of_several = !plan.options(Line::Cs2).is_empty();
        let mut enables = plan.options(Line::E).to_vec();
        // The first chip's may be dead.
        let is_idle = |enable: &Source| {
            enable
                .slot()
                .is_some_and(|slot| !pins.moving.contains(&slot))
        };
        if !enables.is_empty() && enables.iter().all(is_idle) {
            enables.extend(
                plan.options(Line::E2)
                    .iter()
                    .filter(|second| !second.is_inverted()),
            );
        }
        enables.extend(
            pins.given(Pin::Write)
                .filter(|_| enables.is_empty())
                .map(|write| source(write, true)),
        );
        Controls {
            enables,
            kind: pins
                .given(Pin::Kind)
                .or(plan.options(Line::Rs).first().and_then(|kind| kind.slot())),
            select: pins
                .mapped(Pin::Select)
                .or(pins.given(Pin::Select).map(|slot| source(slot, true)))
                .filter(|_| !is_one_of_several),
            read: plan.options(Line::Rw).first().copied(),
        }
    }

    /// Whether names, and not `--map`, have settled any of them.
    pub(super) fn may_mislead(&self, pins: &Pins) -> bool {
        let is_named =
            !self.enables.is_empty() || self.kind.is_some() || self.select.or(self.read).is_some();
        is_named && pins.plan.mapped & !DATA_LINES == 0
    }

    pub(super) fn enables(&self, pins: &Pins) -> Vec<Source> {
        if !self.enables.is_empty() {
            return self.enables.clone();
        }
        let data = named_data(pins).map_or(0, |data| slots_of(&data.map(Some)));
        let others = pins
            .moving
            .iter()
            .copied()
            .filter(|slot| slot.mask() & data == 0)
            .collect_vec();
        let strobes = shape::enables(pins.changes, &others)
            .into_iter()
            .filter_map(Source::slot)
            .unique_by(|slot| slot.0);
        strobes
            .map(|slot| source(slot, shape::rests_high(pins.changes, Source::plain(slot))))
            .collect()
    }
}

pub(super) fn named_data(pins: &Pins) -> Option<[Source; 8]> {
    let bus = pins
        .plan
        .data
        .first()
        .filter(|_| !pins.plan.data_names_are_weak)?;
    bus.iter().flatten().copied().collect_array()
}

/// What the names of the control lines show to be wrong, where `wiring` has the writes as they were meant.
pub(super) fn findings(pins: &Pins, reading: &Reading, wiring: &Wiring) -> Vec<Finding> {
    let (named, time) = (Controls::named(pins), reading.first);
    let strobe = pins
        .plan
        .options(Line::E)
        .first()
        .copied()
        .or(named.enables.first().copied());
    let names = [
        (Line::E, "the write strobe", strobe.and_then(Source::slot)),
        (Line::E2, "the read strobe", pins.given(Pin::Read)),
        (Line::Rs, "D/C", named.kind),
        (Line::Rw, "RW", named.read.and_then(Source::slot)),
        (Line::Cs1, "CS", named.select.and_then(Source::slot)),
    ];
    if let Some(crossing) = pins.crossing(&names, wiring, time) {
        return vec![crossing];
    }
    let unwired =
        |line, given: Option<Source>| given?.slot().filter(|_| wiring.source(line).is_none());
    let unselected =
        unwired(Line::Cs1, named.select).map(|slot| pins.never_selected(Line::Cs1, slot, time));
    let reads = unwired(Line::Rw, named.read).map(|_| {
        let message = format!("RW is high through accesses that can only be writes, so the controller takes them for reads. {AS_MEANT}");
        Finding::new(Rule::RwHigh, time, message).on_lines(Line::Rw.mask())
    });
    let is_dead = |line: &Line| {
        let enable = wiring
            .source(*line)
            .filter(|enable| !enable.is_inverted() && reading.count > LONGEST_START_UP);
        // One that stays high is found as the replay goes.
        enable.is_some_and(|enable| pins.changes.iter().all(|change| !enable.level(change.high)))
    };
    let dead = Line::ENABLES.into_iter().find(is_dead).map(|line| {
        let message = format!("{line} is always low, so its half of the glass gets nothing while the other is started and drawn.");
        let advice = Fault::Stuck { lines: line.mask(), from: 0 }.advice(line.mask());
        Finding { advice, ..Finding::new(Rule::StuckLine, time, message).of_kind(Kind::StuckLow).on_lines(line.mask()) }
    });
    // In mid-run a driver may leave one half alone.
    let dead = dead.filter(|_| reading.opens_with_a_start_up());
    [unselected, reads, dead].into_iter().flatten().collect()
}

/// Another channel that pulses as the strobe does, and never with it: a second chip's, or an 8080's read.
fn second_strobe(pins: &Pins, enable: Source, wired: u64) -> Option<Source> {
    let is_inverted = enable.is_inverted();
    let named = pins
        .plan
        .options(Line::E2)
        .first()
        .copied()
        .or(pins
            .given(Pin::Read)
            .filter(|_| is_inverted)
            .map(|slot| source(slot, true)))
        .filter(|named| named.mask() & wired == 0);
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
    let given = Controls::named(pins);
    pins.wire(&mut wiring, Line::E, Pin::Write, reading.enable);
    if given.enables.contains(&reading.enable)
        && let [first, ..] = plan.options(Line::E)
    {
        let is_the_second = plan.options(Line::E2).contains(&reading.enable);
        wiring.set(
            Line::E,
            Some(if is_the_second {
                *first
            } else {
                reading.enable
            }),
            named(Line::E),
        );
    }
    pins.wire(&mut wiring, Line::Rs, Pin::Kind, reading.kind);
    for (line, place) in Line::DATA.into_iter().zip(order) {
        wiring.set(
            line,
            Some(reading.data[usize::from(place)]),
            plan.reason(line, reading.is_named.into()),
        );
    }
    let taken = wiring.slots();
    let fits = |line: Option<Source>, level: bool| {
        line.filter(|line| line.mask() & taken == 0 && line.level(reading.usual_levels) == level)
    };
    wiring.set(Line::Rw, fits(given.read, false), named(Line::Rw));
    fits(given.select, true)
        .into_iter()
        .for_each(|select| pins.wire(&mut wiring, Line::Cs1, Pin::Select, select));
    let has_two_chips = family.has_two_chips();
    if has_two_chips && given.select.is_none() {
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
