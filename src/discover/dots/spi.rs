//! Four-wire SPI: which channels are the clock, the data, D/C and the select.

use itertools::{Itertools, iproduct};

use super::pins::{Pin, Pins, source};
use super::ranking::{Ranking, ports};
use super::{LONGEST_START_UP, Wanted, stuck_kind};
use crate::capture::{Change, Slot};
use crate::controller::Latch;
use crate::controller::port::Way;
use crate::discover::resolve::Resolved;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Carrier, Source, Wiring};
use crate::model::sample::switch_counts;
use crate::model::strokes::Strokes;
use crate::{Error, Rule, Severity, Time};

const MOST_CLOCKS: usize = 40_000;
/// Data each way, and a bystander.
const MOST_BUSY_LINES: usize = 3;
/// The bytes of the largest RAM.
const LARGEST_FRAME: usize = 132 * 9;
const NO_COMMAND: &str = "The bytes are a picture, and D/C marks none of the first as a command, so their place on the glass is unknown. A D/C that is stuck high would look the same: capture for longer, or from power-on.";

struct Clock {
    time: Time,
    high: u64,
    /// The channels that have moved since the clock before.
    moved: u64,
}

/// The rises of the clock, and the channels that move after the last.
fn clocks(changes: &[Change], clock: Source) -> (Vec<Clock>, u64) {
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
    let clocks = changes
        .windows(2)
        .filter_map(rise)
        .take(MOST_CLOCKS)
        .collect();
    (clocks, moved)
}

/// The clocks of each byte, as a select and a D/C frame them.
struct Framing<'a> {
    lead: u8,
    bytes: Vec<&'a [Clock]>,
    /// The select or D/C has moved, and so shows where bytes begin.
    is_sure: bool,
    /// In bytes, but for the first and the last, which the capture may cut.
    selections: Vec<usize>,
}

impl Framing<'_> {
    /// Whether a driver would send all this as data. Commands among it would leave odd lengths.
    fn may_be_all_data(&self, shows_its_kind: bool) -> bool {
        let fits_pages = |columns: usize| {
            let fits =
                |&length: &usize| length.is_multiple_of(columns) || columns.is_multiple_of(length);
            self.selections.iter().all(fits)
        };
        // With no name to show D/C, a later command would be misread.
        (shows_its_kind || self.bytes.len() <= LARGEST_FRAME)
            && ports(Way::Spi, false)
                .filter_map(|(_, port)| port.columns)
                .any(|columns| fits_pages(columns.into()))
    }
}

/// `None` where the select or D/C move in the middle of many bytes.
fn frame(
    (clocks, moved_after): &(Vec<Clock>, u64),
    select: Option<Source>,
    kind: u64,
) -> Option<Framing<'_>> {
    let (is_selected, select) = (
        |clock: &Clock| select.is_none_or(|select| select.level(clock.high)),
        select.map_or(0, Source::mask),
    );
    let opening = clocks
        .iter()
        .position(|clock| clock.moved & (select | kind) != 0)
        .or((moved_after & select != 0).then_some(clocks.len()));
    let lead = if clocks.first().is_some_and(is_selected) {
        opening.unwrap_or(0) % 8
    } else {
        0
    };
    let (mut bytes, mut selections, mut whole, mut broken) = (Vec::new(), Vec::new(), 0, 0);
    for selection in clocks[lead..]
        .chunk_by(|_, next| next.moved & select == 0)
        .filter(|selection| is_selected(&selection[0]))
    {
        broken += usize::from(selection.len() % 8 > 1);
        selections.extend((selection[0].moved & select != 0).then_some(selection.len() / 8));
        for byte in selection.chunks_exact(8) {
            whole += usize::from(byte[0].moved & (select | kind) != 0);
            broken += usize::from(byte[1..].iter().any(|clock| clock.moved & kind != 0));
            bytes.push(byte);
        }
    }
    selections.pop_if(|_| moved_after & select == 0);
    (bytes.len() >= 6 && broken <= 1 + whole / 4).then_some(Framing {
        lead: lead as u8,
        bytes,
        is_sure: opening.is_some(),
        selections,
    })
}

/// What tells commands from data, the last resort first.
#[derive(Clone, Copy, PartialEq)]
enum Kinds {
    /// No channel does, and the bytes are a picture. They may be nothing else.
    Picture {
        is_all_data: bool,
    },
    /// No channel does, and they open with a start-up. Its best beginning is all that is weighed.
    StartUp,
    Told(Slot),
}

impl Kinds {
    fn rank(self) -> u8 {
        match self {
            Kinds::Picture { .. } => 0,
            Kinds::StartUp => 1,
            Kinds::Told(_) => 2,
        }
    }
}

struct Reading {
    clock: Source,
    data: Slot,
    kinds: Kinds,
    select: Option<Source>,
    lead: u8,
    /// Of the first byte: its time, and the levels of all channels.
    first: (Time, u64),
    count: usize,
    ranking: Ranking,
    prior: f32,
}

/// How many channels differ between clocks nearly as often as the busiest.
fn busy_lines(clocks: &[Clock]) -> usize {
    let switches = switch_counts(clocks.iter().map(|clock| clock.high));
    let most = switches.into_iter().max().unwrap_or(0);
    switches
        .into_iter()
        .filter(|&count| count * 8 > most)
        .count()
}

fn readings(pins: &Pins, clock: Source) -> Vec<Reading> {
    let clocks = clocks(pins.changes, clock);
    // One line of a parallel bus has strokes too, and so has a picture that is read a bit late.
    let trusts_strokes = !clock.is_inverted() && busy_lines(&clocks.0) <= MOST_BUSY_LINES;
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
        let Some(framing) =
            frame(&clocks, select, kind_mask).filter(|_| select_mask & kind_mask == 0)
        else {
            continue;
        };
        let bytes = &framing.bytes;
        let choices = match kind {
            Some(slot) => vec![Kinds::Told(slot)],
            None if framing.is_sure => {
                let is_all_data = framing.may_be_all_data(pins.given(Pin::Kind).is_some());
                vec![Kinds::StartUp, Kinds::Picture { is_all_data }]
            }
            None => vec![Kinds::StartUp],
        };
        if kind.is_some()
            && bytes
                .iter()
                .map(|byte| byte[7].high & kind_mask)
                .all_equal()
        {
            continue;
        }
        let lines =
            others(Pin::Data, 4).filter(|data| data.mask() & (select_mask | kind_mask) == 0);
        for (data, kinds) in iproduct!(lines, choices) {
            let latch = |clocks: &&[Clock]| Latch {
                byte: clocks.iter().fold(0, |byte, clock| {
                    byte << 1 | u8::from(clock.high & data.mask() != 0)
                }),
                rs: kinds != Kinds::StartUp && clocks[7].high & kind_mask == kind_mask,
                rw: false,
            };
            let most = if kinds == Kinds::StartUp {
                LONGEST_START_UP / 2
            } else {
                usize::MAX
            };
            let latches = bytes.iter().take(most).map(latch).collect_vec();
            let ranking = Ranking::of(&latches, Way::Spi);
            let named = [
                (Pin::Clock, clock.slot()),
                (Pin::Data, Some(data)),
                (
                    Pin::Kind,
                    kind.or(pins.given(Pin::Kind).filter(|_| kinds != Kinds::StartUp)),
                ),
                (Pin::Select, select.and_then(Source::slot)),
            ];
            readings.push(Reading {
                clock,
                data,
                kinds,
                select,
                lead: framing.lead,
                first: (bytes[0][7].time, bytes[0][7].high),
                count: bytes.len(),
                ranking: match kinds {
                    Kinds::StartUp => ranking.by_opening(),
                    _ if trusts_strokes => {
                        ranking.with_strokes(Strokes::of(&latches).nats(|dots| dots))
                    }
                    _ => ranking,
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
        proved.max_by(|a, b| {
            a.kinds
                .rank()
                .cmp(&b.kinds.rank())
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
    let kind = match (reading.kinds, pins.given(Pin::Kind)) {
        (Kinds::Told(slot), _) | (_, Some(slot)) => Source::plain(slot),
        (Kinds::StartUp, None) if reading.count <= LONGEST_START_UP => Source::Tied(false),
        (Kinds::Picture { is_all_data: true }, None) => Source::Tied(true),
        (kinds, None) => {
            let what = if kinds == Kinds::StartUp {
                "opens with a dot-matrix display's start-up"
            } else {
                "reads as a dot-matrix display's picture"
            };
            return Err(Error::new(format!(
                "the SPI traffic on `{}` {what}, but no channel moves as its D/C must: that line is stuck, or not probed. If it is probed, give it with --map DC=…",
                name(reading.data)
            )));
        }
    };
    pins.wire(&mut wiring, Line::Dc, Pin::Kind, kind);
    let is_high = kind.level(levels);
    let has_no_command = is_high && reading.kinds == Kinds::Picture { is_all_data: true };
    let is_stuck = !has_no_command && !matches!(reading.kinds, Kinds::Told(_));
    // Odd lengths only suggest commands among the dots.
    let is_in_doubt = is_high && reading.kinds != Kinds::StartUp;
    let severity = if is_in_doubt {
        Severity::Warning
    } else {
        Severity::Error
    };
    let stuck = stuck_kind(Line::Dc, is_high, reading.count, time).filter(|_| is_stuck);
    findings.extend(stuck.map(|finding| finding.at_most(severity)));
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
    Ok(resolved.map(|mut resolved| {
        resolved
            .notices
            .extend(has_no_command.then(|| NO_COMMAND.to_owned()));
        Resolved {
            findings,
            ..resolved
        }
    }))
}
