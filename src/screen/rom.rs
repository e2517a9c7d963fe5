//! The character ROMs: each code as Unicode, and as dots.

use std::sync::LazyLock;

use unicode_width::UnicodeWidthChar;

use crate::module::Rom;

/// Stands for a cell whose code the capture does not give.
pub(crate) const UNKNOWN_CELL: char = '░';
/// The 5x10 font has a row for the cursor under its ten.
pub(super) const TALLEST_CELL: usize = 11;

type Font = [[u8; TALLEST_CELL]; 256];

static A00: LazyLock<Font> = LazyLock::new(|| font(include_str!("font/a00.txt")));
static A02: LazyLock<Font> = LazyLock::new(|| font(include_str!("font/a02.txt")));

static CYRILLIC: LazyLock<Font> = LazyLock::new(|| font(include_str!("font/cyrillic.txt")));

fn font(own_glyphs: &str) -> Font {
    let mut font = [[0; TALLEST_CELL]; 256];
    let (mut codes, mut row) = (Vec::new(), 0);
    for line in include_str!("font/ascii.txt")
        .lines()
        .chain(own_glyphs.lines())
        .filter(|line| !line.starts_with(';'))
    {
        if line.starts_with(['.', '#']) {
            for (&code, dots) in codes
                .iter()
                .zip(line.split(' '))
                .filter(|_| row < TALLEST_CELL)
            {
                font[usize::from(code)][row] = dots
                    .bytes()
                    .fold(0, |bits, dot| bits << 1 | u8::from(dot == b'#'));
            }
            row += 1;
        } else {
            (codes, row) = (
                line.split_whitespace()
                    .filter_map(|code| u8::from_str_radix(code, 16).ok())
                    .collect::<Vec<u8>>(),
                0,
            );
        }
    }
    font
}

impl Rom {
    /// Rows of five dots, the left one in bit 4.
    pub(super) fn dots(self, code: u8) -> [u8; TALLEST_CELL] {
        let font = match self {
            Rom::A02 => &A02,
            Rom::Cyrillic => &CYRILLIC,
            Rom::A00 | Rom::Gb2312 | Rom::Big5 => &A00,
        };
        font[usize::from(code)]
    }
}

/// A stand-in that takes one column in any terminal.
pub(crate) fn narrow(character: char) -> char {
    match character {
        'ﾟ' => '°',
        'ﾞ' => '¨',
        '⏫' => '⇈',
        '⏬' => '⇊',
        '千' => 'ﾁ',
        '万' => 'ｶ',
        '円' => '∏',
        _ if character.width() != Some(1) => '⍾',
        _ => character,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_match_the_datasheet_tables() {
        let a00 = [
            (0x41, 'A'),
            (0x5c, '¥'),
            (0x7e, '→'),
            (0xa0, ' '),
            (0xb1, 'ｱ'),
            (0xdf, 'ﾟ'),
            (0xe4, 'μ'),
            (0xf4, 'Ω'),
            (0xfd, '÷'),
            (0xff, '█'),
            (0x09, '₁'),
        ];
        let a02 = [
            (0x10, '▶'),
            (0x1f, '▼'),
            (0x5c, '\\'),
            (0x8f, 'Э'),
            (0x9f, '∩'),
            (0xb0, '°'),
            (0xbf, '¿'),
            (0xd8, 'Φ'),
            (0xe9, 'é'),
        ];
        assert!(
            a00.iter()
                .all(|&(code, character)| Rom::A00.character(code) == character)
        );
        assert!(
            a02.iter()
                .all(|&(code, character)| Rom::A02.character(code) == character)
        );
    }

    #[test]
    fn every_code_has_dots_unless_it_is_blank_and_fits_one_column() {
        for (rom, code) in [Rom::A00, Rom::A02, Rom::Cyrillic]
            .into_iter()
            .flat_map(|rom| (0x10..=0xff).map(move |code| (rom, code)))
            .filter(|&(rom, code)| rom.character(code) != Rom::UNCONFIRMED)
        {
            assert_eq!(
                rom.dots(code) == [0; TALLEST_CELL],
                rom.character(code) == ' ',
                "{rom:?} {code:#x}"
            );
            assert!(rom.dots(code).iter().all(|&row| row < 0x20));
            assert_eq!(
                narrow(rom.character(code)).width(),
                Some(1),
                "{rom:?} {code:#x}"
            );
        }
    }
}
