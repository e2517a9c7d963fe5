//! The instruction set, and what reads can return.

use super::chip::UNUSED_STATUS_BITS;
use crate::controller::{Byte, Instruction, Op};

#[inline]
pub(super) fn decode(byte: Byte) -> Op {
    const CODES: [(u8, u8, Op); 4] = [
        (0xc0, 0x40, Op::SetY),
        (0xf8, 0xb8, Op::SetPage),
        (0xc0, 0xc0, Op::StartLine),
        (0xfe, 0x3e, Op::DisplayOnOff),
    ];
    CODES
        .iter()
        .find(|&&(mask, value, _)| byte.field(mask) == Some(value))
        .map_or(Op::Undefined, |&(.., op)| op)
}

pub(super) fn operands(instruction: &Instruction) -> String {
    let byte = instruction.byte;
    match instruction.op {
        Op::ReadStatus => {
            byte.flags(&[(7, "ready", "busy"), (5, "on", "off"), (4, "", "in reset")])
        }
        Op::DisplayOnOff => byte.flags(&[(0, "off", "on")]),
        Op::SetY | Op::StartLine => byte.number(0x3f),
        Op::SetPage => byte.number(0x07),
        _ => String::new(),
    }
}

pub(super) fn is_impossible_read((op, byte): (Op, u8), _before: Option<(Op, u8)>) -> bool {
    op == Op::ReadStatus && byte & UNUSED_STATUS_BITS != 0
}

pub(super) fn status_mismatch(got: Byte, _predicted: Byte) -> String {
    format!(
        "A status read shows the display {}, although the last on/off instruction set the opposite.",
        got.flags(&[(5, "on", "off")])
    )
}
