//! The commands, whose arguments come before them as data, and what they set.

use crate::controller::{Instruction, Op};

pub(super) const AUTOMATIC_WRITE: u8 = 0xb0;
pub(super) const TEXT: usize = 0;
pub(super) const GRAPHICS: usize = 1;

pub(super) fn decode(code: u8) -> Op {
    match code {
        0x24 => Op::SetPointer,
        0x21 | 0x22 | 0x40..=0x43 | 0x80..=0x8f | 0xa0..=0xa7 | 0xd0 | 0xe0 | 0xe8 => Op::Setting,
        0x90..=0x9f => Op::DisplayControl,
        0xb0..=0xb3 => Op::AddressingMode,
        0xc0..=0xc5 | 0xf0..=0xff => Op::Access,
        _ => Op::Undefined,
    }
}

pub(super) fn arguments(code: u8) -> usize {
    match code {
        0x21 | 0x22 | 0x24 | 0x40..=0x43 | 0xd0 => 2,
        0xc0 | 0xc2 | 0xc4 => 1,
        _ => 0,
    }
}

pub(super) fn operands(instruction: &Instruction) -> String {
    let byte = instruction.byte;
    match instruction.command() {
        None if instruction.op == Op::Argument => return byte.value.to_string(),
        Some(0x90..=0x9f) => {
            return byte.flags(&[
                (3, "graphics off", "graphics on"),
                (2, "text off", "text on"),
                (1, "", "cursor"),
            ]);
        }
        Some(code @ 0xf0..) => {
            return format!(
                "{} bit {}",
                if code & 8 == 0 { "clear" } else { "set" },
                code & 7
            );
        }
        Some(0x21) => "cursor",
        Some(0x22) => "character RAM offset",
        Some(code @ 0x40..=0x43) => {
            ["text home", "text width", "graphics home", "graphics width"][usize::from(code & 3)]
        }
        Some(0x80..=0x8f) => "mix of the layers",
        Some(0xa0..=0xa7) => "cursor shape",
        Some(code @ 0xb0..=0xb3) => [
            "automatic write",
            "automatic read",
            "automatic off",
            "automatic off",
        ][usize::from(code & 3)],
        Some(code @ 0xc0..=0xc5) => [
            "write, and go on",
            "read, and go on",
            "write, and go back",
            "read, and go back",
            "write",
            "read",
        ][usize::from(code & 7)],
        _ => "",
    }
    .to_owned()
}

/// How the text is combined with the graphics.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Mix {
    #[default]
    Or,
    Xor,
    And,
    /// The graphics RAM holds the attributes of the text.
    Attributes,
}

/// A register is `None` until the capture sets it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Registers {
    pub pointer: Option<u16>,
    /// Of the text, and of the graphics.
    pub homes: [Option<u16>; 2],
    pub widths: [Option<u8>; 2],
    pub layers: Option<[bool; 2]>,
    pub mix: Mix,
    /// Every code takes its glyph from the RAM, and not only those from 0x80.
    pub has_only_ram_glyphs: bool,
    /// Where the glyphs in the RAM begin.
    pub glyph_base: Option<u16>,
    /// Each read moves the pointer.
    pub is_reading: bool,
    /// The last two bytes of data, the earlier one first, and how many have come since a command.
    pub arguments: [Option<u8>; 2],
    pub argument_count: usize,
}

impl Registers {
    pub(super) fn argument(&mut self, byte: Option<u8>) {
        self.arguments = [self.arguments[1], byte];
        self.argument_count = self.argument_count.saturating_add(1);
    }

    /// Returns the address before the step.
    pub(super) fn step(&mut self, by: i16) -> Option<u16> {
        let next = self.pointer.map(|pointer| pointer.wrapping_add_signed(by));
        std::mem::replace(&mut self.pointer, next)
    }

    pub(super) fn command(&mut self, code: u8) {
        let [low, high] = self.arguments;
        let (word, layer) = (
            low.zip(high)
                .map(|(low, high)| u16::from_le_bytes([low, high])),
            usize::from(code >> 1 & 1),
        );
        match code {
            0x24 => self.pointer = word,
            0x40 | 0x42 => self.homes[layer] = word,
            0x41 | 0x43 => self.widths[layer] = low,
            0x22 => self.glyph_base = low.map(|offset| u16::from(offset & 0x1f) << 11),
            0x80..=0x8f => {
                self.has_only_ram_glyphs = code & 8 != 0;
                self.mix = match code & 7 {
                    0 => Mix::Or,
                    1 => Mix::Xor,
                    3 => Mix::And,
                    _ => Mix::Attributes,
                };
            }
            0x90..=0x9f => self.layers = Some([code & 4 != 0, code & 8 != 0]),
            0xb0..=0xb3 => self.is_reading = code == 0xb1,
            0xc0 | 0xc1 => drop(self.step(1)),
            0xc2 | 0xc3 => drop(self.step(-1)),
            _ => {}
        }
        self.argument_count = 0;
    }
}
