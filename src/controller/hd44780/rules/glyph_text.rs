//! Text that goes into the glyph RAM.

use crate::Time;
use crate::controller::{Instruction, Op, Target};
use crate::finding::Log;
use crate::rule::Rule;

const LONGEST_QUOTE: usize = 32;

/// Follows one controller through a stay in CGRAM.
#[derive(Clone, Debug, Default)]
pub(super) struct GlyphText {
    /// Bytes before `text` that are plain rows of dots.
    rows: usize,
    /// The printable bytes since.
    text: Vec<u8>,
    began: Time,
    reported: bool,
}

impl GlyphText {
    #[inline(always)]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        match (instruction.op, instruction.target) {
            (Op::WriteData, Target::Cgram(_)) => self.write(instruction, log),
            (Op::SetCgramAddress | Op::SetDdramAddress | Op::Clear | Op::Home, _)
                if self.rows + self.text.len() > 0 =>
            {
                self.leave(log)
            }
            _ => {}
        }
    }

    #[inline(never)]
    fn write(&mut self, write: &Instruction, log: &mut Log) {
        match write.byte.whole() {
            _ if self.reported => {}
            Some(code @ 0x20..0x7f) => {
                if self.text.is_empty() {
                    self.began = write.time;
                }
                self.text.push(code);
                if self.text.len() == LONGEST_QUOTE {
                    self.judge(log);
                }
            }
            _ => {
                // A few odd bytes among rows are rows with their unused bits set.
                if self.text.len() >= 4 {
                    self.judge(log);
                }
                self.rows += 1 + std::mem::take(&mut self.text).len();
            }
        }
    }

    pub(super) fn leave(&mut self, log: &mut Log) {
        self.judge(log);
        self.text.clear();
        (self.rows, self.reported) = (0, false);
    }

    /// The top three bits of a row are unused, and some firmware sets them; but then alike in
    /// every row, and in whole glyphs.
    fn judge(&mut self, log: &mut Log) {
        let text = &self.text;
        let letters = text
            .iter()
            .filter(|code| code.is_ascii_alphanumeric())
            .count();
        let top_bits_vary = text.iter().any(|code| code >> 5 != text[0] >> 5);
        let follows_whole_glyphs = self.rows >= 7 && matches!(self.rows % 8, 0 | 7);
        let fills_glyphs = (self.rows + text.len()).is_multiple_of(8);
        let is_text = match text.len() {
            0 | 1 => false,
            2 | 3 => follows_whole_glyphs && !fills_glyphs && letters > 0,
            _ => {
                letters * 2 >= text.len()
                    && (top_bits_vary || !fills_glyphs && self.rows > 0 || follows_whole_glyphs)
            }
        };
        if is_text && !self.reported {
            self.reported = true;
            let quote = String::from_utf8_lossy(text);
            log.conclude(Rule::TextInCgram, self.began, || format!("\"{quote}\" is written while the address counter still points into CGRAM, so it overwrites glyphs instead of appearing."));
        }
        if !self.reported && self.text.len() == LONGEST_QUOTE {
            self.rows += std::mem::take(&mut self.text).len();
        }
    }
}
