//! How bytes reach a controller, given a wiring. Nothing here guesses.

pub(crate) mod annotation;
mod answers;
pub(crate) mod backpack;
mod bridge;
pub(crate) mod burst;
mod clocked_byte;
mod decoder;
pub(crate) mod device;
pub(crate) mod i2c;
pub(crate) mod map;
pub(crate) mod parallel;
mod probes;
pub(crate) mod pulses;
mod router;
mod serial;
mod shift_register;
pub(crate) mod spares;
mod spi;
mod strays;
mod table;
mod wiring;

use crate::capture::Change;
use crate::ledger::Skipped;
use crate::line::{BusChange, DATA_LINES, Levels, Line, LineSet};

pub(crate) use backpack::{Address, Pins};
pub(crate) use clocked_byte::{ClockedByte, Intervals};
pub(crate) use decoder::decode;
pub(crate) use device::I2cChip;
pub(crate) use map::Map;
pub(crate) use probes::Probes;
pub(crate) use router::Router;
pub(crate) use strays::StrayEdges;
pub(crate) use table::SlotTable;
pub(crate) use wiring::{DataBus, Source, Wiring, WiringReason, data_bus, slots_of};

/// The way from a capture's channels to the display's lines.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// Of the capture's channels.
    pub wiring: Wiring,
    pub carrier: Carrier,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Carrier {
    Parallel,
    /// A controller's own port has no pins.
    I2c {
        chip: I2cChip,
        address: Address,
        pins: Option<Pins>,
        /// A controller that never acknowledges, whose bytes are replayed all the same.
        is_silent: bool,
    },
    ShiftRegister(Pins),
    /// The ST7920's own.
    Serial,
    /// With the clocks that come before its first whole byte.
    Spi {
        lead: u8,
    },
}

/// The kind of interface that a controller is driven through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interface {
    /// With the strobes of a 6800 or of an 8080.
    Parallel,
    /// A parallel bus on the pins of an expander or a shift register.
    Backpack,
    I2c,
    Spi,
    /// Frames of three bytes, as an ST7920 takes them.
    Serial,
}

/// What a router makes of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Traffic {
    Change(BusChange),
    /// A change in the chatter of the supply, which is shown and not replayed.
    Noise(BusChange),
    Access(Access),
    /// Strobes or serial bytes that make no change of the display's lines.
    Skipped(Skipped),
}

/// A whole byte from a link that has no strobes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub time: crate::Time,
    pub byte: u8,
    pub rs: bool,
    pub rw: bool,
}

/// Takes what a router makes of a capture.
pub(crate) trait Listener {
    fn traffic(&mut self, traffic: &Traffic);

    /// A change in which only a serial link's clock or data has moved, which is nearly every one.
    #[inline(always)]
    fn clocked(&mut self, change: &BusChange) {
        self.traffic(&Traffic::Change(*change));
    }

    /// Whether it can do without the single edges inside a serial byte.
    #[inline(always)]
    fn takes_whole_bytes(&self) -> bool {
        false
    }

    /// Takes the timing of an SPI byte, unless any of it needs a closer look. `levels` are those at its end.
    #[inline(always)]
    fn takes_spi_timing(&mut self, _byte: &ClockedByte, _levels: Levels) -> bool {
        false
    }

    /// May take the `changes` after `now` in a block. Returns how many it has.
    #[inline(always)]
    fn block(&mut self, _now: &Change, _changes: &[Change], _table: &SlotTable) -> usize {
        0
    }
}

impl Listener for dyn FnMut(&Traffic) + '_ {
    #[inline(always)]
    fn traffic(&mut self, traffic: &Traffic) {
        self(traffic);
    }
}

/// What a serial link hands to the display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// The outputs of a port, from pin 0.
    Pins {
        high: u16,
        unknown: u16,
    },
    PinsRead {
        high: u16,
        unknown: u16,
    },
    Byte {
        byte: u8,
        rs: bool,
        rw: bool,
    },
}

impl Carrier {
    /// Those of the port that the display hangs on, if there is one.
    pub(crate) fn pins(self) -> Option<Pins> {
        match self {
            Carrier::I2c { pins, .. } => pins,
            Carrier::ShiftRegister(pins) => Some(pins),
            Carrier::Parallel | Carrier::Serial | Carrier::Spi { .. } => None,
        }
    }

    pub(crate) fn interface(self) -> Interface {
        match self {
            Carrier::Parallel => Interface::Parallel,
            Carrier::I2c {
                chip: I2cChip::Controller,
                ..
            } => Interface::I2c,
            Carrier::I2c { .. } | Carrier::ShiftRegister(_) => Interface::Backpack,
            Carrier::Serial => Interface::Serial,
            Carrier::Spi { .. } => Interface::Spi,
        }
    }

    pub(crate) fn delivers_bytes(self) -> bool {
        !matches!(self.interface(), Interface::Parallel | Interface::Backpack)
    }

    /// The same, with the display on these pins of its port, if it has one.
    pub(crate) fn with_pins(self, pins: Pins) -> Carrier {
        match self {
            Carrier::I2c { chip, address, .. } if chip != I2cChip::Controller => Carrier::I2c {
                chip,
                address,
                pins: Some(pins),
                is_silent: false,
            },
            Carrier::ShiftRegister(_) => Carrier::ShiftRegister(pins),
            other => other,
        }
    }

    /// The flags that give it, beside `--map`.
    pub(crate) fn flags(self) -> String {
        let pins = self
            .pins()
            .map_or(String::new(), |pins| format!(" --i2c-pins {pins}"));
        match self {
            Carrier::I2c { address, .. } => format!(" --i2c-address {address}{pins}"),
            _ => pins.replace("--i2c-pins", "--pins"),
        }
    }

    pub(crate) fn name(self) -> String {
        match self {
            Carrier::Parallel => "parallel bus".into(),
            Carrier::I2c { chip, .. } => chip.to_string(),
            Carrier::ShiftRegister(_) => "74HC595".into(),
            Carrier::Serial => "serial port".into(),
            Carrier::Spi { .. } => "4-wire SPI".into(),
        }
    }
}

impl Link {
    /// The wiring of the display's own lines: to channels, or to a port's pins.
    pub(crate) fn bus(&self) -> Wiring {
        self.carrier.pins().map_or(self.wiring, |pins| pins.0)
    }

    /// The lines whose levels the controller's receiver is told of. A whole byte has all of its own.
    pub(crate) fn known_lines(&self) -> LineSet {
        match self.carrier.delivers_bytes() {
            true => DATA_LINES | Line::Rs.mask() | Line::Rw.mask(),
            false => self.bus().probed(),
        }
    }
}
