//! What drivers send to a graphic display.

use super::chip::UNUSED_STATUS_BITS;
use super::select_lines;
use crate::capture::Slot;
use crate::controller::traffic::{Config, FirstTraffic, Given, TrafficModel};
use crate::error::Result;
use crate::link::pulses::Pulse;
use crate::link::{Interface, Source};
use crate::model::LogOdds;
use crate::model::grammar::{Grammar, Latch};
use crate::module::{Dialect, Geometry, Size};

pub(super) struct FamilyTraffic;

impl TrafficModel for FamilyTraffic {
    fn grammar(&self) -> &'static Grammar {
        &GRAMMAR
    }

    fn prior(&self, interface: Interface) -> Option<LogOdds> {
        (interface == Interface::Parallel).then_some(-1.0)
    }

    fn selects(&self, writes: &[Pulse], rs: Source, spare: &[Slot]) -> Vec<Slot> {
        select_lines::find(writes, rs, spare)
    }

    fn switches_on(&self, bytes: &[Latch]) -> bool {
        bytes
            .iter()
            .any(|latch| latch.is_command() && latch.byte == 0x3f)
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config> {
        let module = given.module_or(traffic.family, Dialect::Plain)?;
        let chips = given.geometry.map(|geometry| geometry.chips());
        let selects = select_lines::decode_selects(
            &traffic.link.bus(),
            traffic.strobes,
            chips,
            module.selects,
            given.module.is_none(),
        );
        let geometry = Geometry::dots(
            Size {
                columns: selects.chips * 64,
                rows: 64,
            },
            selects.chips,
        );
        Ok(Config {
            chips_selected: selects.chips_selected,
            ..Config::new(
                module,
                geometry,
                traffic.latches(),
                Vec::from_iter(selects.notice),
            )
        })
    }
}

static GRAMMAR: Grammar = Grammar {
    status: |byte| {
        if byte & UNUSED_STATUS_BITS == 0 {
            1.0
        } else {
            -4.0
        }
    },
    ..Grammar::of_dots(commands, structure)
};

fn commands(byte: u8) -> f32 {
    match byte {
        0x40 => 0.15,
        0x3f | 0xc0 | 0xb8..=0xbf => 0.05,
        0x3e => 0.015,
        0x41..=0x7f => 0.005,
        0xc1..=0xff => 0.001,
        _ => 0.00005,
    }
}

/// A driver sets both page and column before a run of dots, and sweeps the pages in order.
fn structure(latches: &[Latch], _: &[usize]) -> LogOdds {
    const PLACED_RUN: LogOdds = 3.0;
    const MOST_RUNS_A_PAGE: u8 = 2;
    /// For each column that is set, and replaced before any access. Dots read as commands do that.
    const UNUSED_COLUMN: LogOdds = -0.6;
    /// For each page in a row that follows the one before; two or three do so by chance.
    const SWEEP: [LogOdds; 8] = [0.0, 0.3, 1.0, 2.0, 3.0, 3.0, 3.0, 3.0];
    let (mut runs, mut has_column, mut has_page) = ([0u8; 8], false, false);
    let (mut page, mut streak, mut longest) = (None::<u8>, 0, 0);
    let is_column = |latch: Latch| latch.is_command() && latch.byte & 0xc0 == 0x40;
    let replaced = latches
        .windows(2)
        .filter(|pair| is_column(pair[0]) && is_column(pair[1]) && pair[0] != pair[1]);
    let unused = replaced
        .fold(0u64, |all, pair| all | 1 << (pair[0].byte & 0x3f))
        .count_ones();
    for latch in latches {
        match (latch.is_command(), latch.byte) {
            (true, 0x40..=0x7f) => has_column = true,
            (true, byte @ 0xb8..=0xbf) => {
                has_page = true;
                match page.replace(byte) {
                    Some(before) if before == byte => {}
                    Some(before) if before + 1 == byte => streak += 1,
                    _ => streak = 0,
                }
                longest = longest.max(streak);
            }
            _ if latch.rs => {
                if let Some(page) = page.filter(|_| has_column && has_page) {
                    let own = &mut runs[usize::from(page & 7)];
                    *own = (*own + 1).min(MOST_RUNS_A_PAGE);
                }
                (has_column, has_page) = (false, false);
            }
            (true, 0x00..0x3e | 0x80..0xb8) => (has_column, has_page) = (false, false),
            _ => {}
        }
    }
    f32::from(runs.iter().sum::<u8>()) * PLACED_RUN
        + SWEEP[..=longest].iter().sum::<f32>()
        + unused as f32 * UNUSED_COLUMN
}
