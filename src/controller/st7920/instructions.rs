//! The basic and the extended instruction set.

use crate::controller::hd44780::instructions as basic;
use crate::controller::hd44780::receiver::Decode;
use crate::controller::{Byte, Conditions, Instruction, Op};

/// The bit of the function set that selects the extended set.
pub(super) const EXTENDED: u8 = 2;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct InstructionDecoder {
    is_extended: bool,
}

impl Decode for InstructionDecoder {
    fn new(conditions: &Conditions) -> InstructionDecoder {
        InstructionDecoder {
            is_extended: super::traffic::opens_in_graphics(&conditions.opening),
        }
    }

    #[inline]
    fn command(&mut self, byte: Byte) -> Op {
        match (basic::decode(byte), self.is_extended) {
            (Op::FunctionSet, _) => {
                self.is_extended = byte.bit(EXTENDED) == Some(true);
                Op::FunctionSet
            }
            (Op::Clear, true) => Op::Power,
            (Op::Home, true) => Op::ScrollSelect,
            (Op::EntryMode, true) => Op::Reverse,
            (Op::SetCgramAddress, true) => Op::Scroll,
            (Op::SetDdramAddress, true) => Op::SetGdramAddress,
            (Op::Shift, true) => Op::Undefined,
            // Drivers send display-on in either set.
            (op, _) => op,
        }
    }
}

pub(super) fn operands(instruction: &Instruction) -> String {
    let byte = instruction.byte;
    match instruction.op {
        Op::FunctionSet if byte.bit(EXTENDED) == Some(true) => byte.flags(&[
            (4, "4-bit", "8-bit"),
            (EXTENDED, "", "extended set"),
            (1, "graphics off", "graphics on"),
        ]),
        Op::FunctionSet => byte.flags(&[(4, "4-bit", "8-bit"), (EXTENDED, "basic set", "")]),
        Op::SetCgramAddress => byte.field(0x3f).map_or("?".to_owned(), |word| {
            format!("glyph {} row {}", word / 16, word % 16)
        }),
        Op::Power => "standby".to_owned(),
        Op::ScrollSelect => byte.flags(&[(0, "glyph addresses", "scrolling")]),
        Op::Reverse => format!("line {}", byte.number(3)),
        Op::Scroll => format!("{} dots", byte.number(0x3f)),
        Op::SetGdramAddress => byte.number(0x3f),
        _ => basic::operands(instruction),
    }
}
