//! What drivers send to a character display.

use super::{dialect, phase};
use crate::controller::st7920;
use crate::controller::traffic::{Config, FirstTraffic, Given, TrafficModel};
use crate::error::Result;
use crate::line::Line;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::model::grammar::{Grammar, Latch, Opening, TEXT, glyph_rows};
use crate::model::likelihood::{Depth, Evidence, Likelihood, Observations};
use crate::module::{Dialect, Geometry, Module, Size};

pub(super) struct FamilyTraffic;

impl TrafficModel for FamilyTraffic {
    fn grammar(&self) -> &'static Grammar {
        &GRAMMAR
    }

    fn prior(&self, interface: Interface) -> Option<LogOdds> {
        match interface {
            Interface::Parallel | Interface::Backpack => Some(0.0),
            Interface::I2c => Some(-2.0),
            Interface::Spi | Interface::Serial => None,
        }
    }

    /// Those with an I2C port are all relatives, whose own instructions the grammar does not know.
    fn score(
        &self,
        observations: &Observations,
        interface: Interface,
        depth: Depth,
        likelihood: &mut Likelihood,
    ) -> Evidence {
        if interface != Interface::I2c {
            return likelihood.evidence(&GRAMMAR, observations, depth);
        }
        let plain = Observations::of_bytes(dialect::without_extensions(
            &observations.latches().collect::<Vec<_>>(),
        ));
        likelihood.evidence(
            &GRAMMAR,
            &Observations {
                strobes: plain.strobes,
                ..observations.clone()
            },
            depth,
        )
    }

    fn wakes_up(&self, strobes: &[Latch]) -> bool {
        strobes
            .first_chunk::<3>()
            .is_some_and(|three| three.iter().all(|latch| latch.command_nibble() == Some(3)))
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config> {
        let (opening, mut notices) = (phase::opening(traffic), Vec::new());
        let is_on_i2c = traffic.link.carrier.interface() == Interface::I2c;
        let dialect = dialect::recognise(&opening, is_on_i2c);
        let called_for = match dialect {
            Dialect::Plain if is_on_i2c => Module::named("aip31068")?,
            _ => Module::generic(traffic.family, dialect)?,
        };
        if given
            .module
            .is_some_and(|given| given.dialect == Dialect::Plain && dialect != Dialect::Plain)
        {
            notices.push(format!("The traffic has instructions that this module does not have and would misread; --module {} has them.", called_for.name));
        }
        let is_open = given.module.is_none()
            && given.geometry.is_none()
            && dialect == Dialect::Plain
            && !is_on_i2c;
        if is_open && st7920::suits_its_rows(&opening) {
            notices.push(
                "The row addresses would also suit an ST7920; --module st7920 replays one.".into(),
            );
        }
        let has_second_enable = traffic.link.bus().source(Line::E2).is_some();
        let (columns, rows) = if has_second_enable { (40, 4) } else { (16, 2) };
        let geometry = given
            .geometry
            .unwrap_or(Geometry::characters(Size { columns, rows }));
        if geometry.chips() == 2 && !has_second_enable {
            notices.push("E2 is not probed, so the lower two rows are unknown.".into());
        }
        Ok(phase::config(
            traffic,
            given.module.cloned().unwrap_or(called_for),
            geometry,
            opening,
            notices,
        ))
    }
}

static GRAMMAR: Grammar = Grammar {
    commands,
    arguments: |_| 0,
    lone_nibbles: |byte| match byte {
        0x30 => 0.62,
        0x20 => 0.3,
        0x00 => 0.03,
        _ if byte & 0x0f == 0 => 0.004,
        _ => 0.0,
    },
    alphabets: &TEXT,
    is_slow: |byte| matches!(byte, 0x01..=0x03 | 0x30 | 0x33 | 0x38),
    opens_dots: Opening::Command(|byte| byte & 0xc0 == 0x40),
    dots: glyph_rows,
    status: |_| 0.0,
    structure,
};

fn commands(byte: u8) -> f32 {
    match byte {
        0x01 | 0x80 | 0xc0 => 0.1,
        0x06 | 0x0c | 0x28 | 0x38 => 0.06,
        0x02 | 0x08 | 0x0e | 0x0f | 0x18 | 0x1c | 0x30 | 0x32 | 0x33 | 0x40 | 0x94 | 0xd4
        | 0x90 | 0xd0 => 0.015,
        0x03 | 0x04 | 0x05 | 0x07 | 0x0d | 0x10 | 0x14 | 0x20 | 0x2c | 0x3c | 0x24 | 0x34 => 0.005,
        0x48..=0x78 if byte.is_multiple_of(8) => 0.006,
        // The rows of a KS0073, and the instruction that gives it four.
        0xa0 | 0xe0 | 0x09 => 0.006,
        0x81..=0x8f | 0xc1..=0xcf => 0.005,
        0x91..=0xa7 | 0xd1..=0xe7 => 0.003,
        _ => 0.0002,
    }
}

/// The usual start-up has all of these before any data, and no run of text is longer than the RAM.
fn structure(latches: &[Latch], _: &[usize]) -> LogOdds {
    const A_WHOLE_START_UP: LogOdds = 14.0;
    const MORE_THAN_THE_RAM: LogOdds = -6.0;
    let overflows = latches
        .chunk_by(|a, b| a.rs && b.rs)
        .any(|run| run.len() > 160);
    let opening = || {
        latches
            .iter()
            .take_while(|latch| !latch.rs)
            .filter(|latch| latch.is_command())
            .take(24)
    };
    let parts: [&[u8]; 4] = [&[0x38], &[0x0c, 0x0e, 0x0f], &[0x01], &[0x06]];
    f32::from(
        parts
            .iter()
            .all(|part| opening().any(|latch| part.contains(&latch.byte))),
    ) * A_WHOLE_START_UP
        + f32::from(overflows) * MORE_THAN_THE_RAM
}
