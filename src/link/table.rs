//! From the bits of a change to the levels of lines.

use super::{Source, Wiring};
use crate::capture::{ChannelSet, Slot};
use crate::line::{Levels, Line, LineSet};

/// Moves bits from slots to lines, a byte of slots at a time.
#[derive(Clone, Debug)]
pub(crate) struct SlotTable {
    /// For each byte up to the last that holds a wired slot, and at least two.
    pub bytes: Vec<[LineSet; 256]>,
    pub inverted: LineSet,
    pub unprobed: LineSet,
    pub wired: ChannelSet,
    /// By line.
    slots: [ChannelSet; Line::ALL.len()],
}

impl SlotTable {
    /// Lines with no source stand at the level that leaves them out of play; RS and data lines are unknown.
    pub(crate) fn new(wiring: &Wiring) -> SlotTable {
        let mut table = SlotTable {
            bytes: vec![
                [LineSet::NONE; 256];
                (64 - wiring.slots().0.leading_zeros()).div_ceil(8).max(2) as usize
            ],
            inverted: LineSet::NONE,
            unprobed: LineSet::NONE,
            wired: wiring.slots(),
            slots: wiring
                .0
                .map(|line| line.map_or(ChannelSet::NONE, |(source, _)| source.mask())),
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
                    table.inverted |= if inverted { line.mask() } else { LineSet::NONE };
                }
                Some(Source::Tied(high)) => {
                    table.inverted |= if high { line.mask() } else { LineSet::NONE }
                }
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
    pub(crate) fn slots_of(&self, lines: LineSet) -> ChannelSet {
        let (mut rest, mut all) = (lines.0, ChannelSet::NONE);
        while let Some(slots) = self.slots.get(rest.trailing_zeros() as usize) {
            (rest, all) = (rest & (rest - 1), all | *slots);
        }
        all
    }

    /// Gives the data lines, where the first sixteen slots hold them and all are known.
    #[inline(always)]
    pub(crate) fn data(&self) -> impl Fn(u64) -> u8 {
        let (low, high, inverted) = (&self.bytes[0], &self.bytes[1], self.inverted);
        move |slots| {
            (low[usize::from(slots as u8)] ^ high[usize::from((slots >> 8) as u8)] ^ inverted)
                .byte()
        }
    }

    fn lines(&self, slots: u64) -> LineSet {
        self.bytes
            .iter()
            .zip(slots.to_le_bytes())
            .fold(LineSet::NONE, |lines, (table, byte)| {
                lines | table[usize::from(byte)]
            })
    }

    pub(crate) fn levels(&self, high: u64, unknown: u64) -> Levels {
        let unknown = if unknown == 0 {
            LineSet::NONE
        } else {
            self.lines(unknown)
        };
        Levels {
            high: (self.lines(high) ^ self.inverted) & !unknown,
            unknown: unknown | self.unprobed,
        }
    }
}
