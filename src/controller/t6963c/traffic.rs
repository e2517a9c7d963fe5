//! What drivers send to a T6963C, and what that says of its glass, whose size pins set.

use itertools::Itertools;

use super::registers::{self, AUTOMATIC_WRITE, GRAPHICS, Registers};
use crate::controller::Latch;
use crate::controller::traffic::{Config, FirstTraffic, Given, TrafficModel};
use crate::error::Result;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::model::grammar::Grammar;
use crate::module::{Dialect, DotLayout, Geometry, Module, Size};

pub(super) struct FamilyTraffic;

static GRAMMAR: Grammar = Grammar::of_dots(|code| odds(code).exp(), |bytes, _| survey(bytes).2);

impl TrafficModel for FamilyTraffic {
    fn grammar(&self) -> &'static Grammar {
        &GRAMMAR
    }

    fn prior(&self, interface: Interface) -> Option<LogOdds> {
        (interface == Interface::Parallel).then_some(-3.0)
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config> {
        let (module, opening) = (
            given.module_or(traffic.family, Dialect::Plain)?,
            traffic.latches(),
        );
        let (geometry, notices) = fit(&opening, &module, given.geometry);
        Ok(Config::new(module, geometry, opening, notices))
    }
}

/// How much more often drivers send this command than chance would.
fn odds(code: u8) -> LogOdds {
    match code {
        0x24 | 0x40..=0x43 | 0xb0 | 0xb2 | 0xc0 => 3.0,
        0x21 | 0x22 | 0x80 | 0x98 | 0x9c => 2.0,
        0x81 | 0x88 | 0x90 | 0x94 | 0x97 | 0x9f | 0xa0..=0xa7 | 0xc1 | 0xc4 | 0xc5 | 0xf0.. => 0.0,
        0x82..=0x9e | 0xb1 | 0xc2 | 0xc3 => -2.0,
        _ => -4.0,
    }
}

/// The registers at the end, each run of writes as its address and length, and the evidence of the arguments.
fn survey(bytes: &[Latch]) -> (Registers, Vec<(u16, usize)>, LogOdds) {
    /// A command with as many bytes before it as it takes, or not.
    const WELL_FORMED: LogOdds = 2.0;
    const ILL_FORMED: LogOdds = -3.0;
    let (mut chip, mut runs) = (Registers::default(), Vec::<(u16, usize)>::new());
    let (mut is_automatic, mut well_formed, mut ill_formed) = (false, 0u16, 0u16);
    for &Latch { byte, rs, .. } in bytes.iter().filter(|latch| !latch.rw) {
        if rs && !is_automatic {
            chip.argument(Some(byte));
            continue;
        }
        if let Some(address) = chip.pointer.filter(|_| rs || byte == 0xc0) {
            runs.last_mut()
                .filter(|(start, length)| start.wrapping_add(*length as u16) == address)
                .into_iter()
                .for_each(|(_, length)| *length += 1);
        }
        if rs {
            chip.step(1);
            continue;
        }
        match registers::arguments(byte) {
            needed if needed != chip.argument_count => ill_formed = (ill_formed + 1).min(12),
            2 => well_formed = (well_formed + 1).min(12),
            _ => {}
        }
        chip.command(byte);
        is_automatic = byte == AUTOMATIC_WRITE;
        runs.extend(
            chip.pointer
                .filter(|_| byte == 0x24)
                .map(|address| (address, 0)),
        );
    }
    (
        chip,
        runs,
        f32::from(well_formed) * WELL_FORMED + f32::from(ill_formed) * ILL_FORMED,
    )
}

fn fit(bytes: &[Latch], module: &Module, given: Option<Geometry>) -> (Geometry, Vec<String>) {
    let (chip, runs, _) = survey(bytes);
    let lengths = runs
        .iter()
        .map(|&(_, length)| length)
        .filter(|length| (16..=42).contains(length))
        .counts();
    let usual_run = lengths
        .into_iter()
        .max_by_key(|&(length, count)| (count, length))
        .map(|(length, _)| length);
    let width = chip.widths[GRAPHICS]
        .map(usize::from)
        .filter(|width| (4..=64).contains(width))
        .or(usual_run)
        .unwrap_or(30);
    let home = chip.homes[GRAPHICS].unwrap_or(0);
    let rows_written = |&(start, length): &(u16, usize)| {
        Some((usize::from(start.checked_sub(home)?) + length).div_ceil(width))
            .filter(|&rows| rows <= 128 && length > 0)
    };
    let rows = if runs
        .iter()
        .filter_map(rows_written)
        .max()
        .is_some_and(|rows| (33..=64).contains(&rows))
    {
        64
    } else {
        128
    };
    let columns = match width {
        22 => 128,
        27 => 160,
        32 if usual_run == Some(32) => 256,
        30.. => 240,
        _ => width * 8,
    };
    let size = given.map_or(Size { columns, rows }, |geometry| geometry.size());
    let dots_a_byte = module
        .panel
        .dots_a_byte
        .unwrap_or(if width * 6 >= size.columns { 6 } else { 8 });
    let notice = format!(
        "The FS pin, which the traffic does not show, is assumed to select {dots_a_byte} dots for each byte. If the real picture is slanted, the pin is set the other way."
    );
    (
        Geometry::Dots(DotLayout {
            dots_a_byte,
            ..DotLayout::plain(size, 1)
        }),
        Vec::from_iter(module.panel.dots_a_byte.is_none().then_some(notice)),
    )
}
