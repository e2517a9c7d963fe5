//! Which pins a driver uses, and the link that they make. In a change, slot n is the pin `PINS[n]`.

use crate::Error;
use crate::capture::Slot;
use crate::discover::BackpackHints;
use crate::error::Result;
use crate::line::Line;
use crate::link::{Address, Carrier, I2cChip, Interface, Link, Pins, Source, Wiring, WiringReason};
use crate::module::{Dialect, Family, Module};

/// Every pin, in the order of its bit.
pub(super) fn pins() -> Vec<Line> {
    let mut pins = [&Line::ALL[..], &[Line::Wr, Line::Rd]].concat();
    pins.sort();
    pins
}

/// The bus that a pin belongs to, or `None` for one that may stand beside any bus.
fn bus_of(pin: Line) -> Option<&'static str> {
    match pin {
        Line::Rst | Line::Backlight | Line::Vdd | Line::Rs | Line::Dc | Line::Cs => None,
        Line::Sda | Line::Scl => Some("I2C"),
        Line::Sid | Line::Sclk | Line::Latch => Some("SPI"),
        _ => Some("parallel bus"),
    }
}

#[derive(Clone, Debug)]
pub(super) struct Connections {
    module: Module,
    backpack: BackpackHints,
    pub pins: Vec<Line>,
}

impl Connections {
    pub(super) fn new(module: &Module, backpack: BackpackHints) -> Connections {
        Connections {
            module: module.clone(),
            backpack,
            pins: Vec::new(),
        }
    }

    pub(super) fn has(&self, pin: Line) -> bool {
        self.pins.contains(&pin)
    }

    fn supports(&self, interface: Interface) -> bool {
        self.module.family.traits().model.prior(interface).is_some()
    }

    /// Fails if the module has no such pin, or the driver already uses another bus.
    pub(super) fn add(&mut self, pin: Line) -> Result<()> {
        let name = &self.module.name;
        let is_possible = match pin {
            Line::Vdd => {
                return Err(Error::new(
                    "VDD is not a pin that a driver sets: the supply rose at time zero",
                ));
            }
            Line::Sda | Line::Scl => {
                self.supports(Interface::I2c)
                    || self.supports(Interface::Backpack)
                        && self.module.family.traits().pairs_nibbles
            }
            Line::Sid | Line::Sclk => {
                self.supports(Interface::Spi) || self.module.family.traits().pairs_nibbles
            }
            Line::Latch => self.module.family == Family::Hd44780,
            Line::Wr | Line::Rd => {
                self.module.family.traits().port.is_some() && self.supports(Interface::Parallel)
            }
            _ => bus_of(pin).is_none() || self.supports(Interface::Parallel),
        };
        if !is_possible {
            return Err(Error::new(format!("the module {name} has no pin {pin}")));
        }
        let used = self.pins.iter().find_map(|&other| bus_of(other));
        if let Some((used, wanted)) = used
            .zip(bus_of(pin))
            .filter(|(used, wanted)| used != wanted)
        {
            return Err(Error::new(format!(
                "{pin} belongs to the {wanted}, and this display is already connected by its {used}"
            )));
        }
        self.pins.push(pin);
        Ok(())
    }

    /// The level of a pin that the driver has not set yet: the one that leaves the display alone.
    pub(super) fn rests_high(&self, pin: Line) -> bool {
        match pin {
            Line::Rst | Line::Wr | Line::Rd | Line::Sda | Line::Scl | Line::Vdd => true,
            Line::Cs => self.module.family != Family::St7920,
            Line::Cs1 | Line::Cs2 => self.module.family.traits().port.is_some(),
            _ => false,
        }
    }

    /// The address of the controller's own I2C port, if it has one.
    fn own_address(&self) -> Option<u8> {
        match (self.module.family, self.module.dialect) {
            _ if self.backpack.pins.is_some() => None,
            (Family::Ssd1306 | Family::Sh1106, _)
            | (_, Dialect::St7036 | Dialect::Us2066 | Dialect::Ssd1803a) => Some(0x3c),
            (Family::St7565, _) => Some(0x3f),
            (_, Dialect::St7032) => Some(0x3e),
            // With no parallel bus it is an AiP31068.
            (Family::Hd44780, Dialect::Plain) if self.module.limits.is_empty() => Some(0x3e),
            _ => None,
        }
    }

    pub(super) fn i2c_address(&self) -> Address {
        self.backpack
            .address
            .unwrap_or(Address(self.own_address().unwrap_or(0x27)))
    }

    pub(super) fn has_a_backpack(&self) -> bool {
        self.own_address().is_none()
    }

    fn carrier(&self) -> Result<Carrier> {
        let board = |usual: &str| self.backpack.pins.map_or_else(|| usual.parse::<Pins>(), Ok);
        let (address, is_silent) = (self.i2c_address(), false);
        Ok(match self.pins.iter().find(|&&pin| bus_of(pin).is_some()) {
            Some(Line::Sda | Line::Scl) if self.has_a_backpack() => Carrier::I2c {
                chip: I2cChip::Pcf8574,
                address,
                pins: Some(board("ywrobot")?),
                is_silent,
            },
            Some(Line::Sda | Line::Scl) => Carrier::I2c {
                chip: I2cChip::Controller,
                address,
                pins: None,
                is_silent,
            },
            Some(Line::Sid | Line::Sclk | Line::Latch) => match self.module.family {
                Family::Hd44780 => Carrier::ShiftRegister(board("adafruit-spi")?),
                Family::St7920 => Carrier::Serial,
                _ => Carrier::Spi { lead: 0 },
            },
            _ => Carrier::Parallel,
        })
    }

    pub(super) fn link(&self) -> Result<Link> {
        let (carrier, port) = (self.carrier()?, self.module.family.traits().port.as_ref());
        let mut wiring = Wiring::default();
        let needed: &[Line] = match carrier {
            Carrier::Parallel => &[
                Line::E,
                Line::Rs,
                Line::Db4,
                Line::Db5,
                Line::Db6,
                Line::Db7,
            ],
            Carrier::I2c { .. } => &[Line::Sda, Line::Scl],
            Carrier::Spi { .. } => &[Line::Sid, Line::Sclk, Line::Dc],
            Carrier::Serial | Carrier::ShiftRegister(_) => &[Line::Sid, Line::Sclk],
        };
        // A pin that the driver never uses stays at its resting level.
        for &pin in needed.iter().chain(&self.pins) {
            let (line, inverted) = match (pin, carrier) {
                (Line::Wr, _) => (Line::E, true),
                (Line::Rd, _) => (Line::E2, true),
                (Line::Rs | Line::Dc, Carrier::Parallel) => {
                    (Line::Rs, port.is_some_and(|port| port.is_inverted))
                }
                (Line::Rs | Line::Dc, _) => (Line::Dc, false),
                (Line::Cs, Carrier::Parallel) => (Line::Cs1, self.rests_high(pin)),
                // A shift register latches as its select is released.
                (Line::Cs, Carrier::ShiftRegister(_)) => (Line::Latch, false),
                (Line::Cs | Line::Cs1 | Line::Cs2, _) => (pin, self.rests_high(pin)),
                (Line::Rst, _) => (
                    pin,
                    port.is_some_and(|port| port.reset_selects_the_bus) && self.has(Line::Wr),
                ),
                _ => (pin, false),
            };
            wiring.set(
                line,
                Some(Source::Probe {
                    slot: Slot(pin as u8),
                    inverted,
                }),
                WiringReason::Map,
            );
        }
        Ok(Link { wiring, carrier })
    }
}
