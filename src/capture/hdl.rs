//! What the formats of simulators share: scopes, variables and their values.

use std::sync::Arc;

use super::{Change, Channel, Watch, limit, split_range};
use crate::Error;
use crate::error::Result;
use crate::text::printable;

const SIMULATORS: [&str; 19] = [
    "lcdscope, from a simulator",
    "icarus",
    "verilat",
    "ghdl",
    "modelsim",
    "questa",
    "vcs",
    "xcelium",
    "ncsim",
    "xmsim",
    "xsim",
    "nvc",
    "riviera",
    "systemc",
    "myhdl",
    "amaranth",
    "migen",
    "yosys",
    "vivado simulator",
];

/// Whether the tool that a file names has exact times. Vivado's simulator gives a bare release number.
pub(super) fn is_simulator(tool: &str) -> bool {
    let tool = tool.trim().to_lowercase();
    let is_bare_release = tool.starts_with("20")
        && tool.contains('.')
        && tool.chars().all(|c| c.is_ascii_digit() || c == '.');
    is_bare_release || SIMULATORS.iter().any(|name| tool.contains(name))
}

#[derive(Default)]
pub(super) struct Hierarchy {
    pub channels: Vec<Channel>,
    scopes: Vec<Arc<str>>,
    name_bytes: usize,
}

fn within(count: usize, most: usize, what: &str) -> Result<()> {
    if count <= most {
        Ok(())
    } else {
        Err(Error::new(what.replace("{}", &most.to_string())))
    }
}

impl Hierarchy {
    pub(super) fn enter(&mut self, name: &str) -> Result<()> {
        within(
            self.scopes.len() + 1,
            limit::SCOPE_DEPTH,
            "scopes nest deeper than the limit of {}",
        )?;
        let name = printable(name);
        let path = self
            .scopes
            .last()
            .map_or(name.clone(), |outer| format!("{outer}.{name}"));
        self.count_name(path.len())?;
        self.scopes.push(path.into());
        Ok(())
    }

    pub(super) fn leave(&mut self) {
        self.scopes.pop();
    }

    pub(super) fn count_name(&mut self, bytes: usize) -> Result<()> {
        self.name_bytes += bytes;
        within(
            self.name_bytes,
            limit::NAME_BYTES,
            "the names take more than the limit of {} bytes",
        )
    }

    /// A variable of no bits, such as a real, is only counted.
    pub(super) fn add(&mut self, name: &str, bits: u32, signal: usize) -> Result<()> {
        within(
            bits as usize,
            limit::VECTOR_BITS as usize,
            "a vector is wider than the limit of {} bits",
        )?;
        within(
            signal.max(self.channels.len()) + 1,
            limit::SIGNALS,
            "there are more signals than the limit of {}; dump only the display's lines",
        )?;
        if bits > 0 {
            let (name, range) = split_range(name);
            let scope = self.scopes.last().cloned().unwrap_or_default();
            self.channels.push(Channel {
                scope,
                width: bits,
                range,
                ..Channel::flat(&name.replace(" [", "["), signal)
            });
        }
        self.count_name(name.len())
    }
}

/// Where a signal goes in a [`Change`]. An unwatched signal has an empty mask.
#[derive(Clone, Copy)]
pub(super) struct SignalBits {
    pub mask: u64,
    pub width: u32,
}

impl SignalBits {
    pub(super) fn of(signal: usize, width: u32, watch: &Watch) -> SignalBits {
        SignalBits {
            mask: watch
                .slot_of(signal)
                .map_or(0, |slot| (u64::MAX >> (64 - width)) << slot.0),
            width,
        }
    }

    /// `None` where `value` is no value of this signal.
    #[inline]
    pub(super) fn assign(self, value: &[u8], now: &mut Change) -> Option<()> {
        let level = |digit: u8| match digit | 0x20 {
            b'0' | b'l' if digit >= b'0' => Some((0, 0)),
            b'1' | b'h' if digit >= b'0' => Some((1, 0)),
            b'x' | b'z' | b'u' | b'w' | b'-' => Some((0, 1)),
            _ => None,
        };
        let first = value
            .first()
            .filter(|_| value.len() <= self.width.max(1) as usize)?;
        // Dropped leading digits are zeros, or unknown where the first one written is.
        let (mut high, mut unknown) = (0u64, u64::wrapping_neg(level(*first)?.1));
        for &digit in value {
            let (is_high, is_unknown) = level(digit)?;
            (high, unknown) = (high << 1 | is_high, unknown << 1 | is_unknown);
        }
        let shift = self.mask.trailing_zeros() % 64;
        now.high = now.high & !self.mask | high << shift & self.mask;
        now.unknown = now.unknown & !self.mask | unknown << shift & self.mask;
        Some(())
    }
}
