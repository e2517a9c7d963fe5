//! What drivers send to an ST7920, and what tells it from an HD44780.

use itertools::Itertools;

use crate::controller::hd44780::phase;
use crate::controller::traffic::{Config, FirstTraffic, Given, TrafficModel};
use crate::error::Result;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::model::grammar::{Grammar, Latch, Opening, bit_changes, latin};
use crate::module::{Dialect, Geometry, Size};

pub(super) struct FamilyTraffic;

impl TrafficModel for FamilyTraffic {
    fn grammar(&self) -> &'static Grammar {
        &GRAMMAR
    }

    fn prior(&self, interface: Interface) -> Option<LogOdds> {
        match interface {
            Interface::Serial => Some(0.0),
            Interface::Parallel | Interface::Backpack => Some(-12.0),
            Interface::I2c | Interface::Spi => None,
        }
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config> {
        let opening = phase::opening(traffic);
        let geometry = given
            .geometry
            .unwrap_or_else(|| Geometry::Layered(glass(&opening)));
        Ok(phase::config(
            traffic,
            given.module_or(traffic.family, Dialect::Plain)?,
            geometry,
            opening,
            Vec::new(),
        ))
    }
}

/// How plainly some bytes are for an ST7920, and not for an HD44780.
#[derive(Clone, Copy, PartialEq)]
enum Marks {
    None,
    /// Worth a remark.
    Faint,
    Plain,
}

pub(in crate::controller) fn suits_its_rows(bytes: &[Latch]) -> bool {
    marks(bytes) != Marks::None
}

static GRAMMAR: Grammar = Grammar {
    arguments: |_| 0,
    commands: |byte| match byte {
        0x80 | 0x88 => 0.12,
        0x01 | 0x06 | 0x0c | 0x30 | 0x34 | 0x36 | 0x3e | 0x90 | 0x98 => 0.035,
        0x02 | 0x08 | 0x20 | 0x22 | 0x24 | 0x26 | 0x28 | 0x38 | 0x40 => 0.012,
        0x81..=0x9f => 0.012,
        0x03 | 0x0e | 0x0f | 0x32 | 0x33 | 0x50 | 0x60 | 0x70 => 0.003,
        0xa0..=0xbf => 0.0008,
        _ => 0.0001,
    },
    lone_nibbles: |byte| match byte {
        0x20 | 0x30 => 0.45,
        _ if byte & 0x0f == 0 => 0.007,
        _ => 0.0,
    },
    alphabets: &[(latin, 0.0), (chinese, -2.0), (|_| 1.0, -6.0)],
    is_slow: |byte| matches!(byte, 0x01 | 0x30),
    opens_dots: Opening::Pair(is_graphics_address),
    dots,
    status: |_| 0.0,
    structure,
};

/// Pictures have runs of dots more often than single ones.
fn dots(byte: u8) -> f32 {
    0.75f32.powi(bit_changes(byte)) * if byte == 0 { 6.0 } else { 1.0 }
}

fn chinese(code: u8) -> f32 {
    if (0xa1..0xff).contains(&code) {
        0.008
    } else {
        latin(code) * 0.4
    }
}

fn is_graphics_address(row: u8, word: u8) -> bool {
    (0x80..0xc0).contains(&row) && (0x80..0x90).contains(&word)
}

/// The rows of the graphics addresses: two addresses in a row, and then a word of data.
fn graphics_rows(bytes: &[Latch]) -> impl Iterator<Item = u8> {
    bytes.windows(4).filter_map(|four| match four {
        [row, word, high, low] if row.is_command() && word.is_command() && high.rs && low.rs => {
            is_graphics_address(row.byte, word.byte).then_some(row.byte)
        }
        _ => None,
    })
}

/// Glass of 32 rows shows in rows of dots that are all longer than half a folded row, and shorter than a whole one.
fn glass(bytes: &[Latch]) -> Size {
    let accesses = without_polls(bytes);
    let groups = accesses
        .chunk_by(|a, b| a.rs == b.rs)
        .tuple_windows::<(_, _, _)>();
    let rows = groups.filter_map(|(commands, data, _)| match commands {
        [.., row, word] if row.is_command() && is_graphics_address(row.byte, word.byte) => {
            Some(usize::from(word.byte & 0x0f) * 16 + data.len() * 8)
        }
        _ => None,
    });
    let rows = rows.collect_vec();
    match rows.iter().max() {
        Some(&columns @ (144 | 160 | 192))
            if rows.iter().filter(|&&end| end == columns).count() >= 8 && !rows.contains(&128) =>
        {
            Size { columns, rows: 32 }
        }
        _ => Size {
            columns: 128,
            rows: 64,
        },
    }
}

/// Whether graphics are written before any function set says which set is in force.
pub(super) fn opens_in_graphics(bytes: &[Latch]) -> bool {
    let mut accesses = without_polls(bytes);
    let is_function_set = |latch: &Latch| latch.is_command() && latch.byte & 0xe0 == 0x20;
    accesses.truncate(
        accesses
            .iter()
            .position(is_function_set)
            .unwrap_or(usize::MAX),
    );
    let placed_runs = accesses
        .windows(2)
        .filter(|pair| pair[0].is_command() && pair[1].rs)
        .count();
    let rows = graphics_rows(&accesses).count();
    // The capture may begin between the two addresses of a pair.
    rows > 0 && (rows + 1) * 4 >= placed_runs * 3
}

/// A driver sweeps the rows in order, and places text as no other controller needs it.
fn structure(latches: &[Latch], _: &[usize]) -> LogOdds {
    const A_NEXT_ROW: LogOdds = 2.0;
    const ITS_OWN_WAYS: LogOdds = 18.0;
    let rows: Vec<u8> = graphics_rows(&without_polls(latches)).collect();
    let followed = rows
        .windows(2)
        .filter(|pair| pair[1] == pair[0] + 1)
        .fold(0u64, |all, pair| all | 1 << (pair[0] & 0x3f));
    let marks = match marks(latches) {
        Marks::Plain => ITS_OWN_WAYS,
        Marks::Faint | Marks::None => 0.0,
    };
    followed.count_ones() as f32 * A_NEXT_ROW + marks
}

fn without_polls(bytes: &[Latch]) -> Vec<Latch> {
    bytes
        .iter()
        .copied()
        .filter(|latch| latch.rs || !latch.rw)
        .collect()
}

fn marks(bytes: &[Latch]) -> Marks {
    let accesses = without_polls(bytes);
    let is_extended = accesses
        .iter()
        .any(|latch| latch.is_command() && latch.byte & 0xe4 == 0x24);
    let rows = graphics_rows(&accesses)
        .fold(0u64, |all, row| all | 1 << (row & 0x3f))
        .count_ones();
    let addresses = || {
        accesses
            .iter()
            .filter(|latch| latch.is_command() && latch.byte >= 0x80)
    };
    if rows >= if is_extended { 2 } else { 8 } && addresses().all(|latch| latch.byte < 0xc0) {
        return Marks::Plain;
    }
    if addresses().any(|latch| latch.byte >= 0xa0) {
        return Marks::None;
    }
    match text_evidence(&accesses) + 3 * u32::from(counts_in_words(bytes)) {
        0 => Marks::None,
        1 | 2 => Marks::Faint,
        _ => Marks::Plain,
    }
}

/// Its rows start at 00, 10, 08 and 18, where an HD44780's would overwrite each other.
fn text_evidence(accesses: &[Latch]) -> u32 {
    let (mut longest, mut run) = ([0usize; 4], None);
    let (mut one_line, mut wide) = (false, 0);
    for group in accesses.chunk_by(|a, b| a.rs && b.rs) {
        match (group[0].rs, group[0].byte) {
            (false, 0x20..0x40) => one_line = group[0].byte & 0x08 == 0,
            (false, code @ 0x80..) => run = Some(usize::from(code & 0x1f)),
            (false, 0x01) => run = Some(0),
            (false, 0x40..0x80) => run = None,
            (false, _) => {}
            (true, _) => {
                let is_chinese = |[lead, trail]: &&[Latch; 2]| {
                    (0xb0..0xd8).contains(&lead.byte) && trail.byte > 0xa0
                };
                let is_whole = group
                    .as_chunks()
                    .0
                    .iter()
                    .all(|[lead, trail]: &[Latch; 2]| (lead.byte > 0xa0) == (trail.byte > 0xa0));
                wide += group.as_chunks().0.iter().filter(is_chinese).count()
                    * usize::from(is_whole && run.is_some());
                if let Some(start) = run.take().filter(|start| start % 8 == 0) {
                    longest[start / 8] = longest[start / 8].max(group.len());
                }
            }
        }
    }
    if one_line && wide >= 2 {
        return 3;
    }
    if longest[2] + longest[3] == 0 || longest.iter().any(|&length| length > 16) {
        return 0;
    }
    let rows = longest[1..].iter().filter(|&&length| length > 0).count();
    let overwritten = longest
        .windows(2)
        .filter(|pair| pair[0] > 8 && pair[1] > 0)
        .count();
    // A row from 10 that crosses the edge of a 20x4 belongs to none.
    let crosses_row = longest[2] > 4;
    if crosses_row || one_line {
        (rows + overwritten) as u32 + 2 * u32::from(one_line)
    } else {
        1
    }
}

/// The address in the status moves on after every second byte.
fn counts_in_words(bytes: &[Latch]) -> bool {
    let ready = bytes
        .iter()
        .filter(|latch| latch.rs || !latch.rw || latch.byte < 0x80)
        .collect::<Vec<_>>();
    let is_status = |latch: &Latch| latch.rw && !latch.rs;
    let steps: Vec<u8> = ready
        .windows(3)
        .filter(|three| is_status(three[0]) && three[1].rs && is_status(three[2]))
        .map(|three| three[2].byte.wrapping_sub(three[0].byte))
        .collect();
    steps.windows(6).any(|steps| steps == [0, 1, 0, 1, 0, 1])
}
