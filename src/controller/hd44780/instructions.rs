//! The instruction set, and what reads can return.

use crate::controller::{Byte, Instruction, Op};

#[inline]
pub(in crate::controller) fn decode(byte: Byte) -> Op {
    const BY_LEADING_ZEROS: [Op; 9] = [
        Op::SetDdramAddress,
        Op::SetCgramAddress,
        Op::FunctionSet,
        Op::Shift,
        Op::DisplayControl,
        Op::EntryMode,
        Op::Home,
        Op::Clear,
        Op::Undefined,
    ];
    if byte.unknown > byte.value {
        Op::Undefined
    } else {
        BY_LEADING_ZEROS[byte.value.leading_zeros() as usize]
    }
}

pub(in crate::controller) fn operands(instruction: &Instruction) -> String {
    let byte = instruction.byte;
    match instruction.op {
        Op::EntryMode => byte.flags(&[
            (1, "right to left", "left to right"),
            (0, "", "display shifts"),
        ]),
        Op::DisplayControl => byte.flags(&[
            (2, "display off", "display on"),
            (1, "", "cursor"),
            (0, "", "blink"),
        ]),
        Op::Shift => byte.flags(&[(3, "cursor", "display"), (2, "left", "right")]),
        Op::FunctionSet => byte.flags(&[
            (4, "4-bit", "8-bit"),
            (3, "1 line", "2 lines"),
            (2, "5x8", "5x10"),
        ]),
        Op::SetCgramAddress => byte.field(0x3f).map_or("?".to_owned(), |address| {
            format!("glyph {} row {}", address / 8, address % 8)
        }),
        Op::SetDdramAddress => byte.address(),
        Op::ReadStatus => format!(
            "{} at {}",
            byte.flags(&[(7, "ready", "busy")]),
            byte.address()
        ),
        _ => String::new(),
    }
}

pub(in crate::controller) fn is_impossible_read(
    (op, byte): (Op, u8),
    before: Option<(Op, u8)>,
) -> bool {
    match (op, before) {
        // Nothing has moved the address counter, and it lags by one step at most.
        (Op::ReadStatus, Some((Op::ReadStatus, before))) => {
            (byte & 0x7f).abs_diff(before & 0x7f) > 1
        }
        (Op::ReadData, Some((Op::ReadStatus, before))) => before & 0x80 != 0,
        _ => false,
    }
}

pub(in crate::controller) fn status_mismatch(got: Byte, predicted: Byte) -> String {
    format!(
        "A status read gives the address 0x{:02X}, where the replay has 0x{:02X}.",
        got.value & 0x7f,
        predicted.value
    )
}
