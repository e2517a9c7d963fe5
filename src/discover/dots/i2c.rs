//! A controller's own I2C port, where a control byte tells commands from data.

use itertools::Itertools;

use super::pins::Pins;
use super::ranking::Ranking;
use super::{LONGEST_START_UP, Wanted};
use crate::controller::Latch;
use crate::controller::port::Way;
use crate::discover::resolve::Resolved;
use crate::discover::{backpack, i2c};
use crate::error::Result;
use crate::finding::Finding;
use crate::link::device::Device;
use crate::link::i2c::Roll;
use crate::link::i2c::Token;
use crate::link::{Address, Carrier, Chip};
use crate::module::Family;
use crate::{Rule, Time};

/// In nats, for control bytes at an OLED's address.
const ITS_ADDRESS: f32 = 6.0;
/// And for more data in a row than a character display holds.
const A_FRAME: f32 = 20.0;

const ALL_DATA: &str = "Every control byte says data, so the start-up goes into the RAM as dots, and the display is never switched on.";
const ALL_COMMANDS: &str =
    "Every control byte says commands, so the bytes of the picture run as commands.";

/// The families for the traffic to an address, if it proves a display, and what is wrong with its control bytes.
fn weigh(
    address: Address,
    tokens: &[(Time, Token)],
    wanted: Wanted,
) -> Option<(Ranking, Option<&'static str>)> {
    let mut device = Device::new(Chip::Controller, address);
    let bytes = backpack::bytes_of(tokens.iter().filter_map(|&(_, token)| device.token(token)));
    let as_commands = |&latch: &Latch| Latch { rs: false, ..latch };
    let opening: Vec<Latch> = bytes
        .iter()
        .take(LONGEST_START_UP / 2)
        .map(as_commands)
        .collect();
    // A start-up proves the display even where the control bytes are wrong.
    let start_up = Some(Ranking::of(&opening, Way::I2c).by_opening())
        .filter(|ranking| ranking.proves(ITS_ADDRESS, wanted));
    let as_sent = Ranking::of(&bytes, Way::I2c);
    // A driver may send nothing but commands for long, as when it fades or scrolls.
    let reads_well = as_sent.proves(ITS_ADDRESS, wanted);
    let of_one_kind = match bytes.iter().map(|latch| latch.rs).all_equal_value() {
        Ok(true) => Some(ALL_DATA),
        Ok(false) if bytes.len() > LONGEST_START_UP && !reads_well => Some(ALL_COMMANDS),
        _ => None,
    };
    let has_a_frame = address.suits_an_oled()
        && bytes
            .chunk_by(|a, b| a.rs && b.rs)
            .any(|run| run.len() > i2c::LONGEST_TEXT && !run[0].rw);
    let prior = ITS_ADDRESS + if has_a_frame { A_FRAME } else { 0.0 };
    let has_control_bytes = i2c::likely_chips(address, tokens).contains(&Chip::Controller);
    let sound = Some(as_sent).filter(|ranking| has_control_bytes && ranking.proves(prior, wanted));
    match start_up {
        Some(start_up) if sound.is_none() || of_one_kind.is_some() => Some((start_up, of_one_kind)),
        _ => Some((sound?, None)),
    }
}

pub(super) fn resolve(
    pins: &Pins,
    bus: &i2c::Bus,
    wanted: Wanted,
    given: Option<Address>,
) -> Result<Option<Resolved>> {
    let Some((wiring, tokens)) = bus.lines() else {
        return Ok(None);
    };
    let (mut wiring, roll) = (*wiring, Roll::of(tokens));
    let is_wanted =
        |address: &Address| given.map_or(address.suits_an_oled(), |given| given == *address);
    let rank = |address| Some((address, weigh(address, tokens, wanted)?));
    let found: Vec<_> = roll
        .answering()
        .map(Address)
        .filter(is_wanted)
        .filter_map(rank)
        .collect();
    match &found[..] {
        [(address, (ranking, fault))] => {
            let first = tokens.first().map_or(Time::ZERO, |&(time, _)| time);
            pins.wire_reset(&mut wiring, first);
            let findings = Vec::from_iter(
                fault.map(|message| Finding::new(Rule::ControlByte, first, message.into())),
            );
            let resolved = ranking.resolved(wanted, carrier(*address), wiring, pins.plan);
            Ok(resolved.map(|resolved| Resolved {
                findings,
                ..resolved
            }))
        }
        [] => Ok(None),
        _ => Err(i2c::several_displays(
            found.iter().map(|(address, _)| address),
        )),
    }
}

/// An OLED's address that is called in vain, or that address shifted left.
pub(super) fn unanswered(
    bus: &i2c::Bus,
    wanted: Wanted,
    given: Option<Address>,
) -> Option<Resolved> {
    let (wiring, tokens) = bus.lines()?;
    let roll = Roll::of(tokens);
    let is_meant = |address: &Address| match given {
        Some(given) => given == *address && address.suits_an_oled(),
        None => address.suits_an_oled() || Address(address.0 >> 1).suits_an_oled(),
    };
    let has_a_backpack = roll
        .answering()
        .map(Address)
        .any(|address| address.suits_a_backpack() && !address.suits_an_oled());
    let absent = roll
        .absent()
        .first()
        .map(|&(address, _)| Address(address))
        .filter(|address| is_meant(address) && !has_a_backpack)?;
    let family = wanted
        .families
        .iter()
        .copied()
        .find(|&family| family == Family::USUAL_OLED)
        .or(wanted.families.first().copied().filter(|_| wanted.is_sure))?;
    Some(Resolved::over(carrier(absent), *wiring, family))
}

fn carrier(address: Address) -> Carrier {
    Carrier::I2c {
        chip: Chip::Controller,
        address,
        pins: None,
    }
}
