//! What the chip at an I2C address makes of its bytes: levels on a port, or a controller's own input.

use std::fmt;

use super::i2c::{Mode, Token};
use super::{Address, Delivery};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum I2cChip {
    Pcf8574,
    Mcp23008,
    Mcp23017,
    /// The display's controller has an I2C port of its own.
    Controller,
}

impl fmt::Display for I2cChip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            I2cChip::Pcf8574 => "PCF8574",
            I2cChip::Mcp23008 => "MCP23008",
            I2cChip::Mcp23017 => "MCP23017",
            I2cChip::Controller => "controller with its own I2C port",
        })
    }
}

impl I2cChip {
    /// The fastest that its datasheet allows, short of a high-speed mode.
    pub(crate) fn mode(self) -> Mode {
        match self {
            I2cChip::Pcf8574 => Mode::Standard,
            I2cChip::Controller => Mode::Fast,
            I2cChip::Mcp23008 | I2cChip::Mcp23017 => Mode::FastPlus,
        }
    }
}

/// An MCP23008's register numbers. An MCP23017 has each for port A and port B: twice in a row, or in two banks.
const DIRECTION: u8 = 0x00;
const CONFIGURATION: u8 = 0x05;
pub(crate) const PORT: u8 = 0x09;
pub(crate) const LATCH: u8 = 0x0a;
const KEEPS_POINTER: u8 = 0x20;
const IN_BANKS: u8 = 0x80;
pub(crate) const SECOND_BANK: u8 = 0x10;

/// In a control byte: another follows the next byte, and that byte is data.
const CONTINUES: u8 = 0x80;
const IS_DATA: u8 = 0x40;

pub(crate) fn is_a_control_byte(byte: u8) -> bool {
    byte & !(CONTINUES | IS_DATA) == 0
}

#[derive(Clone, Debug)]
pub(crate) struct Device {
    pub chip: I2cChip,
    address: Address,
    /// The next byte written is a register number or a control byte.
    at_start: bool,
    pointer: u8,
    /// `None` until the capture shows it.
    keeps_pointer: Option<bool>,
    is_in_banks: bool,
    outputs: u16,
    /// Pins that are known to be inputs, or whose output has not been written.
    inputs: u16,
    unwritten: u16,
}

impl Device {
    pub(crate) fn new(chip: I2cChip, address: Address) -> Device {
        Device {
            chip,
            address,
            at_start: true,
            pointer: 0,
            keeps_pointer: None,
            is_in_banks: false,
            outputs: 0,
            inputs: 0,
            unwritten: u16::MAX,
        }
    }

    /// The byte of a token that the controller will take for a control byte, though it is none.
    pub(crate) fn stray_control(&self, token: Token) -> Option<u8> {
        match token {
            Token::Data {
                address,
                byte,
                is_read: false,
            } if self.chip == I2cChip::Controller && self.at_start && address == self.address.0 => {
                Some(byte).filter(|&byte| !is_a_control_byte(byte))
            }
            _ => None,
        }
    }

    pub(crate) fn token(&mut self, token: Token) -> Option<Delivery> {
        let Token::Data {
            address,
            byte,
            is_read,
        } = token
        else {
            self.at_start |= !matches!(token, Token::Measured { .. } | Token::Spike { .. });
            return None;
        };
        match self.chip {
            _ if address != self.address.0 => None,
            I2cChip::Pcf8574 if is_read => Some(Delivery::PinsRead {
                high: byte.into(),
                unknown: 0,
            }),
            I2cChip::Pcf8574 => Some(Delivery::Pins {
                high: byte.into(),
                unknown: 0,
            }),
            _ if !is_read && std::mem::take(&mut self.at_start) => {
                self.pointer = byte;
                None
            }
            I2cChip::Controller => {
                self.at_start = self.pointer & CONTINUES != 0;
                Some(Delivery::Byte {
                    byte,
                    rs: self.pointer & IS_DATA != 0,
                    rw: is_read,
                })
            }
            I2cChip::Mcp23008 | I2cChip::Mcp23017 => self.register(byte, is_read),
        }
    }

    fn register(&mut self, byte: u8, is_read: bool) -> Option<Delivery> {
        let ports = if self.chip == I2cChip::Mcp23017 { 2 } else { 1 };
        // Only in banks is there a register this high, so the capture need not show the setting.
        self.is_in_banks |= ports == 2 && self.pointer / ports > LATCH;
        let (register, shift) = match self.is_in_banks {
            true => (
                self.pointer % SECOND_BANK,
                self.pointer / SECOND_BANK % 2 * 8,
            ),
            false => (self.pointer / ports, self.pointer % ports * 8),
        };
        let (mask, bits) = (0xffu16 << shift, u16::from(byte) << shift);
        if register == CONFIGURATION && !is_read {
            self.keeps_pointer = Some(byte & KEEPS_POINTER != 0);
            self.is_in_banks = ports == 2 && byte & IN_BANKS != 0;
        }
        // A driver that streams to the port must have turned the advance off before the capture.
        self.pointer = match self.keeps_pointer.unwrap_or(register == PORT) {
            keeps if self.is_in_banks => {
                self.pointer.wrapping_add(u8::from(!keeps)) % (2 * SECOND_BANK)
            }
            true => self.pointer ^ (ports - 1),
            false => self.pointer.wrapping_add(1) % ((LATCH + 1) * ports),
        };
        match (register, is_read) {
            (PORT, true) => {
                return Some(Delivery::PinsRead {
                    high: bits,
                    unknown: !mask,
                });
            }
            (DIRECTION, false) => self.inputs = self.inputs & !mask | bits,
            (PORT | LATCH, false) => {
                (self.outputs, self.unwritten) =
                    (self.outputs & !mask | bits, self.unwritten & !mask)
            }
            _ => return None,
        }
        let unknown = self.inputs | self.unwritten;
        Some(Delivery::Pins {
            high: self.outputs & !unknown,
            unknown,
        })
    }
}
