//! The operands of the added instructions, in words.

use super::extension_bit;
use crate::controller::{Instruction, Op};
use crate::module::Dialect;

/// `None` where they read as an HD44780's.
pub(in crate::controller::hd44780) fn operands(
    instruction: &Instruction,
    dialect: Dialect,
) -> Option<String> {
    let byte = instruction.byte;
    let width_and_lines = || byte.flags(&[(4, "4-bit", "8-bit"), (3, "1 line", "2 lines")]);
    Some(match (instruction.op, dialect) {
        (_, Dialect::Plain) => return None,
        (Op::FunctionSet, Dialect::St7032) => {
            format!("{}, table {}", width_and_lines(), byte.number(1))
        }
        (Op::FunctionSet, Dialect::St7036) => {
            format!("{}, table {}", width_and_lines(), byte.number(3))
        }
        (Op::FunctionSet, Dialect::Ws0010) => {
            format!("{}, font table {}", width_and_lines(), byte.number(3))
        }
        (Op::FunctionSet, _) => {
            let set = if byte.value & extension_bit(dialect) != 0 {
                "extended"
            } else {
                "basic"
            };
            format!("{}, {set} set", width_and_lines())
        }
        (Op::ExtendedFunctionSet, _) => byte.flags(&[
            (2, "5 dots", "6 dots"),
            (1, "", "inverting cursor"),
            (0, "1 or 2 lines", "3 or 4 lines"),
        ]),
        (Op::Bias, Dialect::St7036) => byte.flags(&[(3, "1/5", "1/4"), (0, "", "3 lines")]),
        (Op::Bias, _) => format!(
            "{}, oscillator {}",
            byte.flags(&[(3, "1/5", "1/4")]),
            byte.number(7)
        ),
        (Op::Power, Dialect::Ws0010) => byte.flags(&[(3, "text", "graphics"), (2, "off", "on")]),
        (Op::Power, Dialect::Ks0073 | Dialect::Ssd1803a) if byte.value < 4 => {
            byte.flags(&[(0, "up", "down")])
        }
        (Op::Power, _) => format!(
            "{}, high contrast bits {}",
            byte.flags(&[(3, "", "icons"), (2, "booster off", "booster on")]),
            byte.number(3)
        ),
        (Op::Follower, _) => format!(
            "{}, ratio {}",
            byte.flags(&[(3, "off", "on")]),
            byte.number(7)
        ),
        (Op::Contrast | Op::SetIconAddress, _) => byte.number(0x0f),
        (Op::Scroll, _) => format!("{} dots", byte.number(0x3f)),
        (Op::OledCommand, _) => match byte.value {
            0x23 => "fade or blink",
            0x71 => "regulator",
            0x72 => "ROM and glyphs",
            0x78 => "leave the OLED set",
            0x79 => "enter the OLED set",
            0x81 => "contrast",
            0xd5 => "clock",
            0xd9 => "phase lengths",
            0xda => "segment pins",
            0xdb => "VCOMH level",
            0xdc => "VSL and GPIO",
            _ => "",
        }
        .to_owned(),
        _ => return None,
    })
}
