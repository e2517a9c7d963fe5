//! The last writes of a capture, and when each line last moved, for a line that freezes late.

use crate::Time;
use crate::controller::Latch;
use crate::line::{DATA_LINES, Line};
use crate::link::parallel::Strobe;

const KEPT: usize = 512;
/// Movement is noted once in this many strobes, to keep the work off the hot path.
const BLOCK: usize = 32;
const WATCHED: u32 = DATA_LINES | Line::Rs.mask();

#[derive(Clone, Debug)]
pub(crate) struct Tail {
    ring: [u16; KEPT],
    writes: usize,
    /// The end of the last block in which each line moved.
    moved: [Time; Line::Rs as usize + 1],
}

impl Tail {
    pub(super) fn new() -> Tail {
        Tail {
            ring: [0; KEPT],
            writes: 0,
            moved: [Time::MIN; _],
        }
    }

    #[inline]
    pub(super) fn strobe(&mut self, strobe: &Strobe) {
        if !strobe.is_read() {
            self.ring[self.writes % KEPT] = strobe.latched.high as u16;
            self.writes += 1;
            if self.writes.is_multiple_of(BLOCK) {
                self.end_block(strobe.fall);
            }
        }
    }

    fn end_block(&mut self, now: Time) {
        let block = &self.ring[(self.writes - BLOCK) % KEPT..][..BLOCK];
        let moved = block
            .iter()
            .fold(0, |moved, levels| moved | levels ^ block[0]);
        for (line, time) in self.moved.iter_mut().enumerate() {
            if moved >> line & 1 == 1 {
                *time = now;
            }
        }
    }

    /// Empty unless the capture is longer than what is kept.
    pub(crate) fn latches(&self) -> Vec<Latch> {
        let latch = |write: usize| {
            let levels = u32::from(self.ring[write % KEPT]);
            Latch {
                byte: levels as u8,
                rs: levels & Line::Rs.mask() != 0,
                rw: false,
            }
        };
        self.writes.checked_sub(KEPT).map_or(Vec::new(), |first| {
            (first..self.writes).map(latch).collect()
        })
    }

    /// About when the last of these lines stopped; `None` if none of them ever moved.
    pub(crate) fn last_moved(&self, lines: u32) -> Option<Time> {
        Line::each_in(lines & WATCHED)
            .map(|line| self.moved[line as usize])
            .max()
            .filter(|&time| time > Time::MIN)
    }
}
