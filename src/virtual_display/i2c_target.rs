//! The display's side of I2C: when it pulls SDA low.

use crate::link::Address;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum TargetPhase {
    #[default]
    Idle,
    Address,
    Receiving,
    Sending,
}

/// What the target does with SDA after SCL has fallen.
pub(super) enum Next {
    Drive(bool),
    /// It sends a byte, which [`I2cTarget::send`] must give it.
    NeedsAByte,
}

#[derive(Clone, Debug, Default)]
pub(super) struct I2cTarget {
    phase: TargetPhase,
    /// Clocks in this byte, with its acknowledge.
    clocks: u8,
    bits: u8,
    sending: u8,
    /// The first byte of the last write, and its last.
    pub written: [u8; 2],
    is_first_byte: bool,
    /// The last address that was called and is not its own.
    pub unanswered: Option<Address>,
}

impl I2cTarget {
    /// SDA has moved while SCL is high.
    pub(super) fn start_or_stop(&mut self, sda: bool) {
        (self.phase, self.clocks) = (
            if sda {
                TargetPhase::Idle
            } else {
                TargetPhase::Address
            },
            0,
        );
    }

    pub(super) fn clock_rises(&mut self, sda: bool) {
        self.clocks += 1;
        match self.clocks {
            ..=8 => self.bits = self.bits << 1 | u8::from(sda),
            _ if self.phase == TargetPhase::Sending && sda => self.phase = TargetPhase::Idle,
            _ => {}
        }
    }

    pub(super) fn clock_falls(&mut self, own: Address) -> Next {
        self.clocks %= 9;
        Next::Drive(match (self.phase, self.clocks) {
            (TargetPhase::Address, 8) if self.bits >> 1 == own.0 => {
                (self.phase, self.is_first_byte) = (
                    if self.bits & 1 == 1 {
                        TargetPhase::Sending
                    } else {
                        TargetPhase::Receiving
                    },
                    true,
                );
                false
            }
            (TargetPhase::Address, 8) => {
                (self.phase, self.unanswered) = (TargetPhase::Idle, Some(Address(self.bits >> 1)));
                true
            }
            (TargetPhase::Receiving, 8) => {
                self.written = [
                    if std::mem::take(&mut self.is_first_byte) {
                        self.bits
                    } else {
                        self.written[0]
                    },
                    self.bits,
                ];
                false
            }
            (TargetPhase::Sending, 0) => return Next::NeedsAByte,
            (TargetPhase::Sending, sent @ ..8) => self.sending << sent & 0x80 != 0,
            _ => true,
        })
    }

    /// Returns the level of its first bit.
    pub(super) fn send(&mut self, byte: u8) -> bool {
        self.sending = byte;
        byte & 0x80 != 0
    }
}
