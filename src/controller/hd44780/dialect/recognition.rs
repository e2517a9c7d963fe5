//! Which relative some bytes are for. A spare bit of the function set proves nothing by itself: it
//! may be a font or a brightness. What follows it must be senseless on an HD44780.

use crate::controller::Latch;
use crate::module::Dialect;

fn is_function_set(latch: &Latch) -> bool {
    latch.is_command() && latch.byte & 0xe0 == 0x20
}

pub(in crate::controller::hd44780) fn recognise(bytes: &[Latch], over_i2c: bool) -> Dialect {
    let writes: Vec<Latch> = bytes.iter().copied().filter(|latch| !latch.rw).collect();
    let sets = (0..writes.len()).filter(|&at| is_function_set(&writes[at]));
    let by_function_set = |at: usize| {
        let length = writes[at + 1..]
            .iter()
            .take_while(|latch| !is_function_set(latch))
            .count();
        after_function_set(
            writes[at].byte,
            &writes[at + 1..][..length],
            writes.get(at + 1 + length).map(|next| next.byte),
        )
    };
    let signs: Vec<Dialect> = sets.filter_map(by_function_set).collect();
    match signs.first() {
        // It has the extension registers of the one, and the contrast of the other.
        _ if signs.contains(&Dialect::Us2066)
            && signs.contains(&Dialect::St7032)
            && !writes
                .iter()
                .any(|latch| latch.is_command() && latch.byte == 0x78) =>
        {
            Dialect::Ssd1803a
        }
        Some(Dialect::St7032) if is_st7036(&writes, over_i2c) => Dialect::St7036,
        Some(&dialect) => dialect,
        None if is_ws0010(&writes) => Dialect::Ws0010,
        None => Dialect::Plain,
    }
}

/// `stretch` lasts until the `closing` function set, if there is one.
fn after_function_set(function: u8, stretch: &[Latch], closing: Option<u8>) -> Option<Dialect> {
    let is_opened_by =
        |bit: u8| function & bit != 0 && closing.is_some_and(|closing| closing & bit == 0);
    let commands = || {
        stretch
            .iter()
            .filter(|latch| latch.is_command())
            .map(|latch| latch.byte)
    };
    let sets_four_lines = stretch.len() <= 4 && commands().any(|code| matches!(code, 0x09 | 0x0b));
    // On an HD44780 these point into the glyph RAM, which is pointless with no data after it.
    let unused_addresses = (0..stretch.len())
        .filter(|&at| stretch[at].is_command() && (0x50..0x80).contains(&stretch[at].byte))
        .filter(|&at| {
            stretch
                .get(at + 1)
                .map_or(closing.is_some(), |next| next.is_command())
        })
        .count();
    match () {
        () if function & 0x02 != 0 && matches!(commands().next(), Some(0x71 | 0x72 | 0x79)) => {
            Some(Dialect::Us2066)
        }
        () if is_opened_by(0x02) && (sets_four_lines || commands().any(|code| code == 0x79)) => {
            Some(Dialect::Us2066)
        }
        () if is_opened_by(0x04) && sets_four_lines => Some(Dialect::Ks0073),
        () if function & 0x03 == 0x01
            && unused_addresses >= if is_opened_by(0x01) { 1 } else { 2 } =>
        {
            Some(Dialect::St7032)
        }
        () => None,
    }
}

/// Its bias is `0001 x10x`, where the last bit asks for three rows, which all lie below 0x30. To an
/// ST7032 the same bits are the frame rate.
fn is_st7036(writes: &[Latch], over_i2c: bool) -> bool {
    let commands = || {
        writes
            .iter()
            .filter(|latch| latch.is_command())
            .map(|latch| latch.byte)
    };
    match commands()
        .find(|code| code & 0xf0 == 0x10)
        .map(|bias| bias & 0x07)
    {
        Some(0x05) => commands().all(|code| code < 0xb0),
        Some(0x04) | None => !over_i2c,
        Some(_) => false,
    }
}

/// Its mode instruction is a shift to an HD44780, which no driver sends before any text.
fn is_ws0010(writes: &[Latch]) -> bool {
    let opening: Vec<u8> = writes
        .iter()
        .take_while(|latch| latch.is_command())
        .map(|latch| latch.byte)
        .take(64)
        .collect();
    let is_start_up = opening.iter().any(|code| code & 0xe0 == 0x20);
    let has_zeros = opening.windows(3).any(|run| run == [0, 0, 2])
        || opening.windows(6).any(|run| run == [0, 0, 0, 0, 0, 0x20]);
    // The nibbles 3, 8, 2, 2, 8, from 4-bit mode and from 8-bit mode.
    let has_own_start_up =
        opening.starts_with(&[0x38, 0x20, 0x28]) || opening.starts_with(&[0x30, 0x80, 0x20, 0x28]);
    has_own_start_up
        || is_start_up
            && (opening
                .iter()
                .any(|code| matches!(code, 0x13 | 0x17 | 0x1f))
                || has_zeros && opening.contains(&0x28))
}
