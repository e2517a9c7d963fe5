//! From the bits of a change to the levels of lines.

use super::{Source, Wiring};
use crate::capture::Slot;
use crate::line::{Levels, Line};

/// Moves bits from slots to lines, a byte of slots at a time.
#[derive(Clone, Debug)]
pub(crate) struct SlotTable {
    /// For each byte up to the last that holds a wired slot, and at least two.
    pub bytes: Vec<[u32; 256]>,
    pub inverted: u32,
    pub unprobed: u32,
    pub wired: u64,
    /// By line.
    slots: [u64; Line::ALL.len()],
}

impl SlotTable {
    /// Lines with no source stand at the level that leaves them out of play; RS and data lines are unknown.
    pub(crate) fn new(wiring: &Wiring) -> SlotTable {
        let mut table = SlotTable {
            bytes: vec![
                [0; 256];
                (64 - wiring.slots().leading_zeros()).div_ceil(8).max(2) as usize
            ],
            inverted: 0,
            unprobed: 0,
            wired: wiring.slots(),
            slots: wiring
                .0
                .map(|line| line.map_or(0, |(source, _)| source.mask())),
        };
        for line in Line::ALL {
            match wiring.source(line) {
                Some(Source::Probe {
                    slot: Slot(slot),
                    inverted,
                }) => {
                    let values = table.bytes[usize::from(slot / 8)].iter_mut().enumerate();
                    values
                        .filter(|(value, _)| value >> (slot % 8) & 1 == 1)
                        .for_each(|(_, lines)| *lines |= line.mask());
                    table.inverted |= if inverted { line.mask() } else { 0 };
                }
                Some(Source::Tied(high)) => table.inverted |= if high { line.mask() } else { 0 },
                None if line.is_data()
                    || matches!(line, Line::Rs | Line::Rst | Line::Backlight | Line::Vdd) =>
                {
                    table.unprobed |= line.mask()
                }
                None if line == Line::Cs && wiring.source(Line::Sclk).is_some() => {
                    table.inverted |= line.mask()
                }
                None => {}
            }
        }
        table
    }

    #[inline]
    pub(crate) fn slots_of(&self, lines: u32) -> u64 {
        let (mut rest, mut all) = (lines, 0);
        while let Some(slots) = self.slots.get(rest.trailing_zeros() as usize) {
            (rest, all) = (rest & (rest - 1), all | slots);
        }
        all
    }

    /// Gives the data lines, where the first sixteen slots hold them and all are known.
    #[inline(always)]
    pub(crate) fn data(&self) -> impl Fn(u64) -> u8 {
        let (low, high, inverted) = (&self.bytes[0], &self.bytes[1], self.inverted);
        move |slots| {
            (low[usize::from(slots as u8)] ^ high[usize::from((slots >> 8) as u8)] ^ inverted) as u8
        }
    }

    fn lines(&self, slots: u64) -> u32 {
        self.bytes
            .iter()
            .zip(slots.to_le_bytes())
            .fold(0, |lines, (table, byte)| lines | table[usize::from(byte)])
    }

    pub(crate) fn levels(&self, high: u64, unknown: u64) -> Levels {
        let unknown = if unknown == 0 { 0 } else { self.lines(unknown) };
        Levels {
            high: (self.lines(high) ^ self.inverted) & !unknown,
            unknown: unknown | self.unprobed,
        }
    }
}
