//! A sliding view of a text stream. Never seeks, and never holds more than the longest line allowed.

use std::io::{ErrorKind, Read};

use super::input::Reader;
use super::limit;
use crate::Error;
use crate::error::Result;

/// Small enough to stay in the processor's cache between the read and the parse.
const READ_BYTES: usize = 128 << 10;
const PAGE_BYTES: usize = 4096;

pub(super) struct ReadBuffer {
    reader: Reader,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// How far into a page the stream stands.
    page_offset: usize,
    /// The stream has ended; what is left in the window is all there is.
    pub ended: bool,
    /// A compressed stream ended before its trailer.
    pub cut_short: bool,
}

impl ReadBuffer {
    pub(super) fn new(reader: Reader) -> ReadBuffer {
        ReadBuffer {
            reader,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            page_offset: 0,
            ended: false,
            cut_short: false,
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// Reads once more, keeping the unconsumed bytes.
    pub(super) fn fill(&mut self) -> Result<()> {
        let kept = self.end - self.start;
        if kept > limit::LINE_BYTES {
            return Err(Error::new(format!(
                "a line is longer than the limit of {} bytes",
                limit::LINE_BYTES
            )));
        }
        self.make_room();
        while !self.ended {
            match self.reader.read(&mut self.buffer[self.end..][..READ_BYTES]) {
                Ok(0) => self.ended = true,
                Ok(count) => {
                    self.end += count;
                    self.page_offset = (self.page_offset + count) % PAGE_BYTES;
                    break;
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    (self.ended, self.cut_short) = (true, true)
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    /// On AMD's Zen 3, the kernel copies five times slower to a place that is 1 to 31 bytes further
    /// into its page than the source. So each read lands half a page away.
    fn make_room(&mut self) {
        let kept = self.end - self.start;
        let needed = PAGE_BYTES + kept + READ_BYTES;
        if self.buffer.len() < needed {
            self.buffer.resize(needed, 0);
        }
        let landing = self.buffer.as_ptr().addr() + kept;
        let start = (self.page_offset + PAGE_BYTES / 2).wrapping_sub(landing) % PAGE_BYTES;
        if start != self.start {
            self.buffer.copy_within(self.start..self.end, start);
            (self.start, self.end) = (start, start + kept);
        }
    }
}
