//! What the dot-matrix families share: a port that takes whole bytes over any of several links, and
//! a way to weigh bytes as a driver's.

use super::family::{Fitting, Traits};
use crate::Rule;
use crate::line::Line;
use crate::model::grammar::{Grammar, Latch, Opening, Weights};
use crate::module::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Way {
    I2c,
    Spi,
    /// With the strobes of a 6800 or of an 8080.
    Parallel,
}

pub(crate) struct Port {
    pub ways: &'static [Way],
    /// Its D/C pin is high for commands.
    pub is_inverted: bool,
    /// The width of a page, where a byte of data is a column of dots.
    pub columns: Option<u8>,
    pub weigh: fn(&[Latch]) -> Evidence,
    /// Why its glass may be wrong though the traffic is right.
    pub unseen_cause: &'static str,
}

/// In nats: how much likelier some bytes are from a family's driver than by chance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    pub total: f32,
    /// The most that any beginning of them earns.
    pub opening: f32,
    /// Bytes of data that have a known place on the glass.
    pub placed: usize,
}

/// Adds up evidence. A driver repeats itself, so a repetition proves little.
pub(super) struct Scales {
    seen: [u8; 256],
    pub evidence: Evidence,
}

impl Scales {
    pub(super) fn new() -> Scales {
        Scales {
            seen: [0; 256],
            evidence: Evidence::default(),
        }
    }

    pub(super) fn add(&mut self, nats: f32) {
        self.evidence.total += nats;
        self.evidence.opening = self.evidence.opening.max(self.evidence.total);
    }

    pub(super) fn command(&mut self, code: u8, nats: f32) {
        let seen = &mut self.seen[usize::from(code)];
        *seen = seen.saturating_add(1);
        let share = match *seen {
            1 => 1.0,
            2 => 0.5,
            3..=8 if nats < -2.0 => 0.5,
            _ => 0.0,
        };
        self.add(nats * share);
    }
}

/// The facts of a family that has such a port.
pub(super) const fn traits(
    port: Port,
    commands: Weights,
    rarity: f32,
    own_rules: &'static [Rule],
    operands: fn(&super::Instruction, Dialect) -> String,
    fit: Fitting,
) -> Traits {
    Traits {
        has_selects: false,
        pairs_nibbles: false,
        has_serial_port: false,
        takes_inverted_enable: true,
        optional_lines: &[Line::Rst],
        own_rules,
        grammar: Grammar {
            commands,
            lone_nibbles: |_| 1.0,
            alphabets: &[],
            is_slow: |_| false,
            opens_dots: Opening::Never,
            dots: |_| 1.0,
            rarity,
            status: |_| 0.0,
            order: |_| 0.0,
        },
        operands,
        marks: None,
        fit: Some(fit),
        port: Some(port),
        dialect: |_, _| Dialect::Plain,
        without_extensions: <[_]>::to_vec,
        is_impossible_read: |_, _| false,
        status_mismatch: |_, _| String::new(),
    }
}
