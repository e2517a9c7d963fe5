//! A controller's own I2C port, where a control byte tells commands from data.

use super::Wanted;
use super::pins::Pins;
use super::ranking::Ranking;
use crate::controller::port::Way;
use crate::discover::resolve::Resolved;
use crate::discover::{backpack, i2c};
use crate::error::Result;
use crate::link::device::Device;
use crate::link::i2c::Roll;
use crate::link::{Address, Carrier, Chip};
use crate::module::Family;

/// In nats, for control bytes at an OLED's address.
const ITS_ADDRESS: f32 = 6.0;
/// And for more data in a row than a character display holds.
const A_FRAME: f32 = 20.0;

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
    let carrier = |address| Carrier::I2c {
        chip: Chip::Controller,
        address,
        pins: None,
    };
    let is_wanted =
        |address: &Address| given.map_or(address.suits_an_oled(), |given| given == *address);
    let rank = |address: Address| {
        let mut device = Device::new(Chip::Controller, address);
        let bytes = backpack::bytes_of(tokens.iter().filter_map(|&(_, token)| device.token(token)));
        let ranking = Ranking::of(&bytes, Way::I2c);
        let has_a_frame = address.suits_an_oled()
            && bytes
                .chunk_by(|a, b| a.rs && b.rs)
                .any(|run| run.len() > i2c::LONGEST_TEXT && !run[0].rw);
        let prior = ITS_ADDRESS + if has_a_frame { A_FRAME } else { 0.0 };
        (i2c::likely_chips(address, tokens).contains(&Chip::Controller)
            && ranking.proves(prior, wanted))
        .then_some((address, ranking))
    };
    let found: Vec<(Address, Ranking)> = roll
        .answering()
        .map(Address)
        .filter(is_wanted)
        .filter_map(rank)
        .collect();
    match &found[..] {
        [(address, ranking)] => {
            let first = tokens.first().map_or(crate::Time::ZERO, |&(time, _)| time);
            pins.wire_reset(&mut wiring, first);
            Ok(ranking.resolved(wanted, carrier(*address), wiring, pins.plan))
        }
        [] => {
            let is_silent = |address: &Address| {
                is_wanted(address) && address.suits_an_oled()
                    || given.is_none() && Address(address.0 >> 1).suits_an_oled()
            };
            let has_a_backpack = roll.answering().any(|address| {
                Address(address).suits_a_backpack() && !Address(address).suits_an_oled()
            });
            let absent = roll
                .absent()
                .first()
                .map(|&(address, _)| Address(address))
                .filter(|address| is_silent(address) && !has_a_backpack);
            let family = wanted
                .families
                .iter()
                .copied()
                .find(|&family| family == Family::USUAL_OLED)
                .or(wanted.families.first().copied().filter(|_| wanted.is_sure));
            Ok(absent
                .zip(family)
                .map(|(address, family)| Resolved::over(carrier(address), wiring, family)))
        }
        _ => Err(i2c::several_displays(
            found.iter().map(|(address, _)| address),
        )),
    }
}
