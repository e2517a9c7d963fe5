//! Custom glyphs that are defined at the wrong addresses, or more of them than there is room for.

use crate::controller::{Instruction, Op, Target};
use crate::finding::Log;
use crate::{Rule, Time};

/// Rows written from one CGRAM address on.
#[derive(Clone, Copy, Debug)]
struct Rows {
    first: u8,
    count: usize,
    began: Time,
}

impl Rows {
    /// Some firmware leaves out the cursor's row.
    fn is_one_glyph(self) -> bool {
        matches!(self.count, 7 | 8)
    }
}

/// Follows one controller. The masks have a bit for each glyph or code.
#[derive(Clone, Debug)]
pub(super) struct Glyphs {
    open: Option<Rows>,
    previous: Option<Rows>,
    dots: [Option<u8>; 64],
    /// Changed before any text had used it.
    replaced: u8,
    used: u16,
}

impl Default for Glyphs {
    fn default() -> Glyphs {
        Glyphs {
            open: None,
            previous: None,
            dots: [None; 64],
            replaced: 0,
            used: 0,
        }
    }
}

impl Glyphs {
    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction, log: &mut Log) {
        match (instruction.op, instruction.target, instruction.byte.whole()) {
            (Op::WriteData, Target::Cgram(address), row) => {
                self.row(address, row, instruction.time)
            }
            (Op::WriteData, Target::Ddram(_), Some(code @ ..0x10)) => {
                self.shown(code, instruction.time, log)
            }
            (Op::WriteData | Op::ReadStatus, ..) => {}
            _ => self.close(log),
        }
    }

    fn row(&mut self, address: u8, row: Option<u8>, time: Time) {
        self.open
            .get_or_insert(Rows {
                first: address,
                count: 0,
                began: time,
            })
            .count += 1;
        let (glyph, old) = (
            address / 8,
            std::mem::replace(&mut self.dots[usize::from(address)], row),
        );
        let is_unused = self.used & 0x101 << glyph == 0;
        self.replaced |= u8::from(is_unused && old.is_some() && old != row) << glyph;
    }

    fn shown(&mut self, code: u8, time: Time, log: &mut Log) {
        let (glyph, is_new) = (code & 7, self.used >> code & 1 == 0);
        self.used |= 1 << code;
        if is_new && self.used >> (code ^ 8) & 1 == 1 && self.replaced >> glyph & 1 == 1 {
            log.flag(Rule::GlyphOverwritten, time, || {
                format!("Glyph {glyph} is replaced before it is ever shown, and then codes {glyph} and {} are both used. There are only eight glyphs, so both show the later one.", glyph + 8)
            });
        }
    }

    #[inline]
    pub(super) fn close(&mut self, log: &mut Log) {
        let Some(rows) = self.open.take() else { return };
        let overlaps = |before: &Rows| {
            before.is_one_glyph()
                && rows.is_one_glyph()
                && rows.first == before.first + 1
                && rows.first < 8
        };
        if let Some(before) = self.previous.replace(rows).filter(overlaps) {
            log.conclude(Rule::GlyphAddress, rows.began, || {
                format!(
                    "A whole glyph is written from CGRAM address {}, and the next from {}, over it. They belong at {} and {}.",
                    before.first, rows.first, before.first * 8, rows.first * 8
                )
            });
        }
    }
}
