//! The instructions that the HD44780's relatives add, mostly behind a spare bit of the function set.

mod recognition;
mod words;

use super::instructions::decode;
use super::receiver::Decode;
use crate::controller::{Byte, Latch, Op};
use crate::link::parallel::Strobe;
use crate::module::Dialect;

pub(super) use recognition::recognise;
pub(super) use words::operands;

/// Settings of the US2066's OLED set that take one more command byte.
const TAKE_AN_ARGUMENT: [u8; 7] = [0x23, 0x81, 0xd5, 0xd9, 0xda, 0xdb, 0xdc];
const RESYNCHRONISING_ZEROS: u8 = 5;

/// The bit of the function set that opens the extension registers, where there is one.
pub(super) fn extension_bit(dialect: Dialect) -> u8 {
    match dialect {
        Dialect::Ks0073 => 0x04,
        Dialect::Us2066 | Dialect::Ssd1803a => 0x02,
        _ => 0,
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Awaited {
    #[default]
    Nothing,
    CommandArgument,
    /// Some drivers send it as a command all the same.
    DataArgument,
    Icons,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct InstructionDecoder {
    dialect: Dialect,
    /// The last function set.
    function: u8,
    in_oled_set: bool,
    awaited: Awaited,
    zeros: u8,
}

impl Decode for InstructionDecoder {
    fn new(conditions: &crate::controller::Conditions) -> InstructionDecoder {
        let dialect = conditions.module.dialect;
        InstructionDecoder {
            dialect,
            ..InstructionDecoder::default()
        }
    }

    #[inline]
    fn command(&mut self, byte: Byte) -> Op {
        if self.dialect == Dialect::Plain {
            decode(byte)
        } else {
            self.extended(byte)
        }
    }

    #[inline]
    fn data(&mut self) -> Op {
        match self.awaited {
            Awaited::Icons => Op::WriteIcon,
            Awaited::DataArgument => {
                self.awaited = Awaited::Nothing;
                Op::Argument
            }
            _ => Op::WriteData,
        }
    }

    #[inline]
    fn resynchronises(&mut self, strobe: &Strobe) -> bool {
        if self.dialect != Dialect::Ws0010 {
            return false;
        }
        self.zeros = if strobe.is_command() && strobe.nibble() == 0 {
            self.zeros.saturating_add(1)
        } else {
            0
        };
        self.zeros >= RESYNCHRONISING_ZEROS
    }
}

impl InstructionDecoder {
    fn extended(&mut self, byte: Byte) -> Op {
        if self.awaited == Awaited::CommandArgument {
            self.awaited = Awaited::Nothing;
            return Op::Argument;
        }
        let op = byte
            .whole()
            .and_then(|code| self.own_meaning(code))
            .unwrap_or_else(|| match byte.value {
                0 if self.dialect == Dialect::Ws0010 && byte.unknown <= 0x0f => Op::Synchronise,
                _ => decode(byte),
            });
        self.awaited = match (op, byte.value) {
            (Op::SetIconAddress, _) => Awaited::Icons,
            (Op::OledCommand, 0x71 | 0x72) | (Op::Setting, _) => Awaited::DataArgument,
            (Op::OledCommand, code) if TAKE_AN_ARGUMENT.contains(&code) => Awaited::CommandArgument,
            (Op::SetDdramAddress | Op::SetCgramAddress | Op::Clear | Op::Home, _) => {
                Awaited::Nothing
            }
            _ if self.awaited == Awaited::Icons => Awaited::Icons,
            _ => Awaited::Nothing,
        };
        match (op, byte.value) {
            (Op::FunctionSet, function) => self.function = function,
            (Op::OledCommand, code @ (0x78 | 0x79)) => self.in_oled_set = code == 0x79,
            _ => {}
        }
        op
    }

    /// `None` where the byte means what it does to an HD44780.
    fn own_meaning(&self, code: u8) -> Option<Op> {
        let is_extended = self.function & extension_bit(self.dialect) != 0;
        let table = self.function
            & if self.dialect == Dialect::St7036 {
                3
            } else {
                1
            };
        let has_tables = matches!(self.dialect, Dialect::St7032 | Dialect::St7036)
            || self.dialect == Dialect::Ssd1803a && !is_extended;
        Some(match (self.dialect, code) {
            _ if has_tables => match (table, code >> 4) {
                (1, 1) => Op::Bias,
                (1, 4) => Op::SetIconAddress,
                (1, 5) => Op::Power,
                (1, 6) => Op::Follower,
                (1, 7) => Op::Contrast,
                (2, 1) => Op::RowOptions,
                _ => return None,
            },
            (Dialect::Ssd1803a, 0x72 | 0x76) if is_extended => Op::Setting,
            (Dialect::Ws0010, 0x13 | 0x17 | 0x1b | 0x1f) => Op::Power,
            _ if !is_extended || code == 0x01 && !self.in_oled_set => return None,
            (Dialect::Us2066, _) if self.in_oled_set => Op::OledCommand,
            (Dialect::Us2066, 0x40..0x80) => Op::OledCommand,
            (Dialect::Ks0073 | Dialect::Ssd1803a, 0x02 | 0x03) => Op::Power,
            (_, 0x04..0x08) => Op::Direction,
            (_, 0x08..0x10) => Op::ExtendedFunctionSet,
            (_, 0x10..0x20) => Op::RowOptions,
            (_, 0x40..0x80) => Op::SetIconAddress,
            (_, 0x80..) => Op::Scroll,
            _ => return None,
        })
    }
}

pub(super) fn without_extensions(bytes: &[Latch]) -> Vec<Latch> {
    let mut decoder = InstructionDecoder {
        dialect: recognise(bytes, true),
        ..InstructionDecoder::default()
    };
    let is_plain = decoder.dialect == Dialect::Plain;
    let kept = |latch: &Latch| match (latch.rw, latch.rs) {
        (true, _) => Some(*latch),
        (_, true) => (decoder.data() == Op::WriteData).then_some(*latch),
        _ => match decoder.command(Byte::known(latch.byte)) {
            Op::FunctionSet if !is_plain => Some(Latch {
                byte: latch.byte & 0x38,
                ..*latch
            }),
            op => (op == decode(Byte::known(latch.byte))).then_some(*latch),
        },
    };
    bytes.iter().filter_map(kept).collect()
}
