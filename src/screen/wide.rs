//! The text layer of a graphic display, as Unicode.

use encoding_rs::{BIG5, GBK};

use super::UNKNOWN_CELL;
use crate::controller::BLANK;
use crate::controller::picture::WideText;
use crate::module::Rom;

/// The right half of a wide character.
pub(super) const FILLER: char = '\0';

impl WideText {
    /// The cells that lie over so many dots.
    pub(crate) fn size_over(dots: crate::module::Size) -> crate::module::Size {
        crate::module::Size {
            columns: dots.columns / 8,
            rows: dots.rows / 16,
        }
    }

    /// One for each cell; `None` for unknown.
    pub(super) fn symbols(&self) -> Vec<Option<char>> {
        let words = self.codes.as_chunks::<2>().0;
        let is_big5 = self.rom == Rom::Big5
            || words
                .iter()
                .any(|word| matches!(word, [Some(0xa1..), Some(0x40..0x7f)]));
        let word = |word: &[Option<u8>; 2]| match *word {
            [Some(0), Some(glyph @ ..8)] => [char::from_u32(0x2080 + u32::from(glyph / 2)); 2],
            [Some(lead @ 0xa1..), Some(trail)] => {
                let pair = [lead, trail];
                let text = (if is_big5 { BIG5 } else { GBK })
                    .decode_without_bom_handling_and_without_replacement(&pair);
                match text
                    .and_then(|text| text.chars().next())
                    .filter(|c| !('\u{e000}'..='\u{f8ff}').contains(c))
                {
                    Some(character) => [Some(character), Some(FILLER)],
                    None => [Some(Rom::UNCONFIRMED); 2],
                }
            }
            [Some(0xa1..) | None, _] => [None; 2],
            halves => halves.map(|code| code.map(|code| Rom::Gb2312.character(code))),
        };
        words.iter().flat_map(word).collect()
    }

    pub(crate) fn rows(&self) -> Vec<String> {
        let row = |cells: &[Option<char>]| {
            cells
                .iter()
                .map(|cell| cell.unwrap_or(UNKNOWN_CELL))
                .filter(|&symbol| symbol != FILLER)
                .collect()
        };
        self.symbols().chunks(self.columns).map(row).collect()
    }

    /// Whether any cell is known to show something.
    pub(crate) fn has_ink(&self) -> bool {
        self.codes.iter().flatten().any(|&code| code != BLANK)
    }
}
