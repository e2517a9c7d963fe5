//! Pairs strobes into bytes as the controller does, following it between 8-bit and 4-bit mode.

use crate::controller::{Byte, Instruction, Op, Transfer};
use crate::link::parallel::Strobe;

#[derive(Clone, Debug)]
pub(crate) struct Framer {
    chip: u8,
    next: Framing,
    high_half: Option<Strobe>,
    /// The link has no 4-bit mode.
    pub is_fixed: bool,
}

#[inline]
fn upper(strobe: &Strobe) -> Byte {
    Byte {
        value: strobe.byte() & 0xf0,
        unknown: strobe.latched.unknown.byte() & 0xf0,
    }
}

impl Framer {
    pub(crate) fn new(chip: usize, first: Framing) -> Framer {
        Framer {
            chip: 1 << chip,
            next: first,
            high_half: None,
            is_fixed: false,
        }
    }

    #[inline]
    pub(crate) fn in_four_bit_mode(&self) -> bool {
        self.next != Framing::WholeByte
    }

    /// Takes the next strobe so, whatever the mode. Returns the half byte that was waiting.
    pub(crate) fn restart(&mut self, next: Framing) -> Option<Strobe> {
        let waiting = self.waiting().copied();
        (self.next, self.high_half) = (next, None);
        waiting
    }

    /// The first half of a byte that awaits its second.
    #[inline]
    pub(crate) fn waiting(&self) -> Option<&Strobe> {
        self.high_half
            .as_ref()
            .filter(|_| self.next == Framing::LowHalf)
    }

    /// Gives up on the waiting half's partner, which the analyzer must have missed. Which half
    /// the waiting one was is unknown, and so is the byte.
    pub(crate) fn abandon(&mut self) -> Option<Transfer<'_>> {
        self.next = Framing::HighHalf;
        let last = self.high_half.as_ref()?;
        Some(Transfer {
            instruction: Instruction::new(|_| Op::Undefined, Byte::UNKNOWN, last, last, self.chip),
            high_half: None,
            last,
        })
    }

    #[inline(always)]
    pub(crate) fn feed<'a>(
        &'a mut self,
        strobe: &'a Strobe,
        decode: impl FnOnce(Byte) -> Op,
    ) -> Option<Transfer<'a>> {
        let transfer = match self.next {
            Framing::WholeByte => Transfer::whole(decode, strobe, self.chip),
            Framing::HighHalf => {
                (self.high_half, self.next) = (Some(*strobe), Framing::LowHalf);
                return None;
            }
            Framing::LowHalf => {
                self.next = Framing::HighHalf;
                let high_half = self.high_half.as_ref();
                let (high, low) = (
                    high_half.map_or(
                        Byte {
                            value: 0,
                            unknown: 0xf0,
                        },
                        upper,
                    ),
                    upper(strobe),
                );
                let byte = Byte {
                    value: high.value | low.value >> 4,
                    unknown: high.unknown | low.unknown >> 4,
                };
                Transfer {
                    instruction: Instruction::new(
                        decode,
                        byte,
                        high_half.unwrap_or(strobe),
                        strobe,
                        self.chip,
                    ),
                    high_half,
                    last: strobe,
                }
            }
        };
        if let (Op::FunctionSet, Some(eight_bit), false) = (
            transfer.instruction.op,
            transfer.instruction.byte.bit(4),
            self.is_fixed,
        ) {
            self.next = if eight_bit {
                Framing::WholeByte
            } else {
                Framing::HighHalf
            };
        }
        Some(transfer)
    }
}

/// What a controller makes of the next strobe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    WholeByte,
    HighHalf,
    /// The second half of a byte whose first is not in the capture.
    LowHalf,
}
