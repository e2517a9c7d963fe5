//! Four-wire SPI: which channels are the clock, the data, D/C and the select, and what is wrong with them.

mod framing;
mod reading;

use std::cell::LazyCell;

use itertools::Itertools;

use self::framing::Clocks;
use self::reading::{Kinds, Reading, Slip};
use super::pins::{Pin, Pins, source};
use super::{LONGEST_START_UP, Wanted, stuck_kind};
use crate::discover::resolve::Resolved;
use crate::error::Result;
use crate::finding::{Finding, Kind};
use crate::line::Line;
use crate::link::{Carrier, Source, Wiring};
use crate::{Error, Rule, Severity, Time};

const NO_COMMAND: &str = "The bytes are a picture, and D/C marks none of the first as a command, so their place on the glass is unknown. A D/C that is stuck high would look the same: capture for longer, or from power-on.";

fn best<'a>(
    readings: impl IntoIterator<Item = Reading<'a>>,
    wanted: Wanted,
) -> Option<Reading<'a>> {
    // A start-up shows that commands went astray, whatever picture follows it.
    let opens = |reading: &Reading| reading.choice.kinds == Kinds::StartUp;
    readings
        .into_iter()
        .filter(|reading| reading.ranking.proves(reading.prior, wanted))
        .max_by(|a, b| opens(a).cmp(&opens(b)).then(a.nats().total_cmp(&b.nats())))
}

pub(super) fn resolve(pins: &Pins, wanted: Wanted) -> Result<Option<Resolved>> {
    let edges = |is_inverted: bool| {
        let clock = |slot| pins.mapped(Pin::Clock).unwrap_or(source(slot, is_inverted));
        let slots = pins.options(Pin::Clock, 2).into_iter();
        slots
            .map(|slot| Clocks::of(pins.changes, clock(slot)))
            .collect_vec()
    };
    let (rises, falls) = (edges(false), LazyCell::new(|| edges(true)));
    let told = |clocks, slips: &[Option<Slip>]| {
        let each = <[Clocks]>::iter(clocks);
        best(
            each.flat_map(|clocks| Reading::told(pins, clocks, slips)),
            wanted,
        )
    };
    let sound = told(&rises, &[None]).or_else(|| told(&falls, &[None]));
    sound
        .and_then(|sound| best(sound.with_slips(pins).into_iter().chain([sound]), wanted))
        .or_else(|| told(&rises, &Slip::ALL.map(Some)))
        .or_else(|| {
            best(
                rises
                    .iter()
                    .flat_map(|clocks| Reading::untold(pins, clocks)),
                wanted,
            )
        })
        .map_or(Ok(None), |reading| settle(pins, &reading, wanted))
}

fn kind_of(pins: &Pins, reading: &Reading) -> Result<Source> {
    let what = match (reading.choice.kinds, pins.given(Pin::Kind)) {
        (Kinds::Told(slot), _) | (_, Some(slot)) => {
            return Ok(source(
                slot,
                reading.choice.slip == Some(Slip::KindInverted),
            ));
        }
        (Kinds::StartUp, None) if reading.count <= LONGEST_START_UP => {
            return Ok(Source::Tied(false));
        }
        (Kinds::Picture { is_all_data: true }, None) => return Ok(Source::Tied(true)),
        (Kinds::StartUp, None) => "opens with a dot-matrix display's start-up",
        (Kinds::Picture { .. }, None) => "reads as a dot-matrix display's picture",
    };
    Err(Error::new(format!(
        "the SPI traffic on `{}` {what}, but no channel moves as its D/C must: that line is stuck, or not probed. If it is probed, give it with --map DC=…",
        pins.name(reading.choice.data)
    )))
}

fn slipped(slip: Slip, time: Time) -> Finding {
    match slip {
        Slip::KindInverted => super::inverted_kind(Line::Dc, time),
        Slip::KindEarly => Finding::new(Rule::DcEarly, time, "D/C changes while the byte before is still on its way, so the last byte of each run is taken for the other kind.".into())
            .on_lines(Line::Dc.mask()),
        Slip::LowBitFirst => Finding::new(Rule::SpiMode, time, "Each byte is sent from its lowest bit, and the display takes the highest first.".into())
            .of_kind(Kind::BitOrder)
            .on_lines(Line::Sid.mask())
            .advising("Set the SPI port to send the most significant bit first."),
    }
}

fn crossing(pins: &Pins, wiring: &Wiring, time: Time) -> Option<Finding> {
    let names = [
        (Line::Sclk, "the clock", pins.given(Pin::Clock)),
        (Line::Sid, "the data", pins.given(Pin::Data)),
        (Line::Dc, "D/C", pins.given(Pin::Kind)),
        (Line::Cs, "CS", pins.given(Pin::Select)),
        (
            Line::Rst,
            "reset",
            pins.plan
                .options(Line::Rst)
                .first()
                .and_then(|reset| reset.slot()),
        ),
    ];
    pins.crossing(&names, wiring, time)
}

fn settle(pins: &Pins, reading: &Reading, wanted: Wanted) -> Result<Option<Resolved>> {
    let (choice, clock, (time, levels)) = (reading.choice, reading.clocks.source, reading.first);
    let (mut wiring, mut findings, kind) = (Wiring::default(), Vec::new(), kind_of(pins, reading)?);
    pins.wire(&mut wiring, Line::Sclk, Pin::Clock, clock);
    pins.wire(
        &mut wiring,
        Line::Sid,
        Pin::Data,
        Source::plain(choice.data),
    );
    pins.wire(&mut wiring, Line::Dc, Pin::Kind, kind);
    let hasty = || Some(source(reading.hasty_select(pins, wiring.slots())?, true));
    match choice.select.or_else(hasty) {
        Some(select) if select.level(levels) => {
            pins.wire(&mut wiring, Line::Cs, Pin::Select, select)
        }
        Some(select) => findings.extend(
            select
                .slot()
                .map(|slot| pins.never_selected(Line::Cs, slot, time)),
        ),
        None => {}
    }
    pins.wire_reset(&mut wiring, time);
    let is_high = kind.level(levels);
    let stuck =
        |severity| Some(stuck_kind(Line::Dc, is_high, reading.count, time)?.at_most(severity));
    let mut notices = Vec::new();
    match choice.kinds {
        Kinds::Told(_) => {}
        Kinds::Picture { is_all_data: true } if is_high => notices.push(NO_COMMAND.to_owned()),
        // Odd lengths only suggest commands among the dots.
        Kinds::Picture { .. } if is_high => findings.extend(stuck(Severity::Warning)),
        _ => findings.extend(stuck(Severity::Error)),
    }
    if let Some(crossing) = crossing(pins, &wiring, time) {
        // The channel that has the select's name carries something else.
        findings = vec![crossing];
    }
    // What --map inverts is the probe's doing.
    let is_mapped =
        |slip: &Slip| *slip == Slip::KindInverted && pins.mapped(Pin::Kind) == Some(kind);
    findings.extend(
        choice
            .slip
            .filter(|slip| !is_mapped(slip))
            .map(|slip| slipped(slip, time)),
    );
    if pins.mapped(Pin::Clock).is_none() && clock.is_inverted() {
        findings.push(crate::discover::spi::wrong_mode(pins.changes, &wiring));
    }
    let carrier = Carrier::Spi { lead: reading.lead };
    let resolved = reading.ranking.resolved(wanted, carrier, wiring, pins.plan);
    Ok(resolved.map(|mut resolved| {
        resolved.notices.extend(notices);
        Resolved {
            findings,
            ..resolved
        }
    }))
}
