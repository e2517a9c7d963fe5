//! Four-wire SPI: which channels are the clock, the data, D/C and the select.

use itertools::{Itertools, iproduct};

use super::pins::{Pin, Pins, source};
use super::{LONGEST_START_UP, Ranking, Wanted, stuck_kind};
use crate::capture::{Change, Slot};
use crate::controller::Latch;
use crate::controller::port::Way;
use crate::discover::resolve::Resolved;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Carrier, Source, Wiring};
use crate::{Error, Rule, Time};

const MOST_CLOCKS: usize = 40_000;

struct Clock {
    time: Time,
    high: u64,
    /// The channels that have moved since the clock before.
    moved: u64,
}

fn clocks(changes: &[Change], clock: Source) -> Vec<Clock> {
    let mut moved = 0;
    let rise = |pair: &[Change]| {
        moved |= pair[0].high ^ pair[1].high;
        let rises = !clock.level(pair[0].high)
            && clock.level(pair[1].high)
            && (pair[0].unknown | pair[1].unknown) & clock.mask() == 0;
        rises.then(|| Clock {
            time: pair[1].time,
            high: pair[1].high,
            moved: std::mem::take(&mut moved),
        })
    };
    changes
        .windows(2)
        .filter_map(rise)
        .take(MOST_CLOCKS)
        .collect()
}

/// The clocks of each byte, as a select and a D/C frame them.
struct Framing<'a> {
    lead: u8,
    bytes: Vec<&'a [Clock]>,
}

/// `None` where the select or D/C move in the middle of many bytes.
fn frame(clocks: &[Clock], select: Option<Source>, kind: u64) -> Option<Framing<'_>> {
    let (is_selected, select) = (
        |clock: &Clock| select.is_none_or(|select| select.level(clock.high)),
        select.map_or(0, Source::mask),
    );
    let opening = clocks
        .iter()
        .position(|clock| clock.moved & (select | kind) != 0)
        .unwrap_or(0);
    let lead = if clocks.first().is_some_and(is_selected) {
        opening % 8
    } else {
        0
    };
    let (mut bytes, mut whole, mut broken) = (Vec::new(), 0, 0);
    for selection in clocks[lead..]
        .chunk_by(|_, next| next.moved & select == 0)
        .filter(|selection| is_selected(&selection[0]))
    {
        broken += usize::from(selection.len() % 8 > 1);
        for byte in selection.chunks_exact(8) {
            whole += usize::from(byte[0].moved & (select | kind) != 0);
            broken += usize::from(byte[1..].iter().any(|clock| clock.moved & kind != 0));
            bytes.push(byte);
        }
    }
    (bytes.len() >= 6 && broken <= 1 + whole / 4).then_some(Framing {
        lead: lead as u8,
        bytes,
    })
}

struct Reading {
    clock: Source,
    data: Slot,
    kind: Option<Slot>,
    select: Option<Source>,
    lead: u8,
    /// Of the first byte: its time, and the levels of all channels.
    first: (Time, u64),
    count: usize,
    ranking: Ranking,
    prior: f32,
}

fn readings(pins: &Pins, clock: Source) -> Vec<Reading> {
    let clocks = clocks(pins.changes, clock);
    let others = |pin, most| {
        pins.options(pin, most)
            .into_iter()
            .filter(move |slot| slot.mask() != clock.mask())
    };
    let selects = match pins.mapped(Pin::Select) {
        Some(Source::Probe { slot, .. }) => {
            vec![Some(source(slot, true)), Some(source(slot, false))]
        }
        Some(tied) => vec![Some(tied)],
        None => others(Pin::Select, 8)
            .map(|slot| Some(source(slot, true)))
            .chain([None])
            .collect(),
    };
    let mut readings = Vec::new();
    for (select, kind) in iproduct!(
        selects,
        others(Pin::Kind, 8).map(Some).chain([None]).collect_vec()
    ) {
        let (select_mask, kind_mask) = (select.map_or(0, Source::mask), kind.map_or(0, Slot::mask));
        let Some(Framing { lead, bytes }) =
            frame(&clocks, select, kind_mask).filter(|_| select_mask & kind_mask == 0)
        else {
            continue;
        };
        if kind.is_some()
            && bytes
                .iter()
                .map(|byte| byte[7].high & kind_mask)
                .all_equal()
        {
            continue;
        }
        for data in others(Pin::Data, 4).filter(|data| data.mask() & (select_mask | kind_mask) == 0)
        {
            let latch = |clocks: &&[Clock]| Latch {
                byte: clocks.iter().fold(0, |byte, clock| {
                    byte << 1 | u8::from(clock.high & data.mask() != 0)
                }),
                rs: clocks[7].high & kind_mask != 0,
                rw: false,
            };
            let latches = bytes
                .iter()
                .take(if kind.is_some() {
                    usize::MAX
                } else {
                    LONGEST_START_UP / 2
                })
                .map(latch)
                .collect_vec();
            let ranking = Ranking::of(&latches, Way::Spi, false);
            let named = [
                (Pin::Clock, clock.slot()),
                (Pin::Data, Some(data)),
                (Pin::Kind, kind),
                (Pin::Select, select.and_then(Source::slot)),
            ];
            readings.push(Reading {
                clock,
                data,
                kind,
                select,
                lead,
                first: (bytes[0][7].time, bytes[0][7].high),
                count: bytes.len(),
                ranking: if kind.is_some() {
                    ranking
                } else {
                    ranking.by_opening()
                },
                prior: named
                    .into_iter()
                    .filter_map(|(pin, slot)| Some(pins.prior(pin, slot?)))
                    .sum::<f32>()
                    / 2.0
                    + if select.is_some() { 0.5 } else { 0.0 },
            });
        }
    }
    readings
}

pub(super) fn resolve(pins: &Pins, wanted: Wanted) -> Result<Option<Resolved>> {
    let best = |is_inverted: bool| {
        let clock = |slot| pins.mapped(Pin::Clock).unwrap_or(source(slot, is_inverted));
        let readings = pins
            .options(Pin::Clock, 2)
            .into_iter()
            .flat_map(|slot| readings(pins, clock(slot)));
        let proved = readings.filter(|reading| reading.ranking.proves(reading.prior, wanted));
        // A start-up read with no D/C is the last resort: its best beginning is all that is weighed.
        proved.max_by(|a, b| {
            a.kind
                .is_some()
                .cmp(&b.kind.is_some())
                .then((a.ranking.nats() + a.prior).total_cmp(&(b.ranking.nats() + b.prior)))
        })
    };
    let Some(reading) = best(false).or_else(|| best(true)) else {
        return Ok(None);
    };
    let (mut wiring, mut findings) = (Wiring::default(), Vec::new());
    let name = |slot: Slot| pins.plan.probes.name(Source::plain(slot));
    let (time, levels) = reading.first;
    pins.wire(&mut wiring, Line::Sclk, Pin::Clock, reading.clock);
    pins.wire(
        &mut wiring,
        Line::Sid,
        Pin::Data,
        Source::plain(reading.data),
    );
    match (
        reading.select,
        pins.given(Pin::Select)
            .filter(|slot| levels & slot.mask() != 0),
    ) {
        (Some(select), _) => pins.wire(&mut wiring, Line::Cs, Pin::Select, select),
        (None, Some(slot)) => {
            let message = format!(
                "CS is high through the traffic, and the display listens only while it is low. CS is the channel `{}`. The replay shows what was meant.",
                name(slot)
            );
            findings.push(
                Finding::new(Rule::Wiring, time, message)
                    .on_lines(Line::Cs.mask())
                    .advising("Drive CS low for each transfer, or tie it low."),
            );
        }
        (None, None) => {}
    }
    let has_a_picture = reading.count > LONGEST_START_UP;
    match reading.kind.or(pins.given(Pin::Kind)) {
        Some(kind) => pins.wire(&mut wiring, Line::Dc, Pin::Kind, Source::plain(kind)),
        None if !has_a_picture => pins.wire(&mut wiring, Line::Dc, Pin::Kind, Source::Tied(false)),
        None => {
            return Err(Error::new(format!(
                "the SPI traffic on `{}` opens with a dot-matrix display's start-up, but no channel moves as its D/C must: that line is stuck, or not probed. If it is probed, give it with --map DC=…",
                name(reading.data)
            )));
        }
    }
    let is_high = wiring
        .source(Line::Dc)
        .is_some_and(|kind| kind.level(levels));
    findings.extend(
        stuck_kind(Line::Dc, is_high, reading.count, time).filter(|_| reading.kind.is_none()),
    );
    pins.wire_reset(&mut wiring, time);
    if pins.mapped(Pin::Clock).is_none() && reading.clock.is_inverted() {
        findings.push(crate::discover::spi::wrong_mode(pins.changes, &wiring));
    }
    let resolved = reading.ranking.resolved(
        wanted,
        Carrier::Spi { lead: reading.lead },
        wiring,
        pins.plan,
    );
    Ok(resolved.map(|resolved| Resolved {
        findings,
        ..resolved
    }))
}
