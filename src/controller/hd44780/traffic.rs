//! What drivers send to a character display.

use crate::model::grammar::{Grammar, Latch, Opening, TEXT, glyph_rows};

pub(super) const GRAMMAR: Grammar = Grammar {
    commands,
    lone_nibbles: |byte| match byte {
        0x30 => 0.62,
        0x20 => 0.3,
        0x00 => 0.03,
        _ if byte & 0x0f == 0 => 0.004,
        _ => 0.0,
    },
    alphabets: &TEXT,
    is_slow: |byte| matches!(byte, 0x01..=0x03 | 0x30 | 0x33 | 0x38),
    opens_dots: Opening::Command(|byte| byte & 0xc0 == 0x40),
    dots: glyph_rows,
    rarity: 0.0,
    status: |_| 0.0,
    order,
};

fn commands(byte: u8) -> f32 {
    match byte {
        0x01 | 0x80 | 0xc0 => 0.1,
        0x06 | 0x0c | 0x28 | 0x38 => 0.06,
        0x02 | 0x08 | 0x0e | 0x0f | 0x18 | 0x1c | 0x30 | 0x32 | 0x33 | 0x40 | 0x94 | 0xd4
        | 0x90 | 0xd0 => 0.015,
        0x03 | 0x04 | 0x05 | 0x07 | 0x0d | 0x10 | 0x14 | 0x20 | 0x2c | 0x3c | 0x24 | 0x34 => 0.005,
        0x48..=0x78 if byte.is_multiple_of(8) => 0.006,
        0x81..=0x8f | 0xc1..=0xcf => 0.005,
        0x91..=0xa7 | 0xd1..=0xe7 => 0.003,
        _ => 0.0002,
    }
}

/// The usual start-up has all of these before any data.
fn order(latches: &[Latch]) -> f32 {
    const A_WHOLE_START_UP: f32 = 7.0;
    let opening = || {
        latches
            .iter()
            .take_while(|latch| !latch.rs)
            .filter(|latch| latch.is_command())
            .take(24)
    };
    let parts: [&[u8]; 4] = [&[0x38], &[0x0c, 0x0e, 0x0f], &[0x01], &[0x06]];
    f32::from(
        parts
            .iter()
            .all(|part| opening().any(|latch| part.contains(&latch.byte))),
    ) * A_WHOLE_START_UP
}
