//! A sliding view of a text stream. Never seeks, and never holds more than the longest line allowed.

use std::io::{ErrorKind, Read};

use super::input::Reader;
use super::limit;
use crate::Error;
use crate::error::Result;

/// Small enough to stay in the processor's cache between the read and the parse.
const READ_BYTES: usize = 128 << 10;

pub(super) struct Window {
    reader: Reader,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The stream has ended; what is left in the window is all there is.
    pub ended: bool,
    /// A compressed stream ended before its trailer.
    pub cut_short: bool,
}

impl Window {
    pub(super) fn new(reader: Reader) -> Window {
        Window {
            reader,
            buffer: Vec::new(),
            start: 0,
            end: 0,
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
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, kept);
        }
        if self.buffer.len() < kept + READ_BYTES {
            self.buffer.resize(kept + READ_BYTES, 0);
        }
        while !self.ended {
            match self.reader.read(&mut self.buffer[kept..kept + READ_BYTES]) {
                Ok(0) => self.ended = true,
                Ok(count) => {
                    self.end += count;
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
}
