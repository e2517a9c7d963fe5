//! The display RAM, by page and then by the segment that shows each byte.

use crate::Time;
use crate::controller::Byte;

#[derive(Clone, Debug)]
pub(super) struct Memory {
    pub columns: usize,
    bytes: Vec<Byte>,
    /// `Time::MIN` where nothing was written.
    written: Vec<Time>,
}

impl Memory {
    pub(super) fn unknown(columns: usize, pages: usize) -> Memory {
        Memory {
            columns,
            bytes: vec![Byte::UNKNOWN; columns * pages],
            written: vec![Time::MIN; columns * pages],
        }
    }

    pub(super) fn pages(&self) -> usize {
        self.bytes.len() / self.columns
    }

    #[inline]
    pub(super) fn get(&self, page: usize, segment: usize) -> Byte {
        self.bytes[page * self.columns + segment]
    }

    pub(super) fn written(&self, page: usize, segment: usize) -> Option<Time> {
        Some(self.written[page * self.columns + segment]).filter(|&time| time != Time::MIN)
    }

    /// Returns the byte that was there.
    #[inline]
    pub(super) fn write(&mut self, page: usize, segment: usize, byte: Byte, time: Time) -> Byte {
        let index = page * self.columns + segment;
        self.written[index] = time;
        std::mem::replace(&mut self.bytes[index], byte)
    }

    /// `pages` has a bit for each page. Returns whether any byte in them was known.
    pub(super) fn forget(&mut self, pages: u16, time: Time) -> bool {
        let mut was_known = false;
        for (index, byte) in self.bytes.iter_mut().enumerate() {
            if *byte != Byte::UNKNOWN && pages >> (index / self.columns) & 1 == 1 {
                (*byte, self.written[index], was_known) = (Byte::UNKNOWN, time, true);
            }
        }
        was_known
    }
}
