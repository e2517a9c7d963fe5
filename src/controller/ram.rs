//! Controller memory that remembers what it does not know, and who wrote what.

use super::{Byte, Instruction, Run};
use crate::Time;

/// A byte as the replay holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stored {
    pub byte: Byte,
    /// The write that put it there may have been latched otherwise, or lost.
    pub doubtful: bool,
}

impl Stored {
    pub(super) const UNKNOWN: Stored = Stored {
        byte: Byte::UNKNOWN,
        doubtful: false,
    };
}

#[derive(Clone, Debug)]
pub(crate) struct Ram<const BYTES: usize> {
    bytes: [Stored; BYTES],
    /// `Time::MIN` where nothing was written.
    written: [Time; BYTES],
}

impl<const BYTES: usize> Ram<BYTES> {
    pub(super) const UNKNOWN: Self = Ram {
        bytes: [Stored::UNKNOWN; BYTES],
        written: [Time::MIN; BYTES],
    };

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Stored {
        self.bytes[index]
    }

    pub(crate) fn written(&self, index: usize) -> Option<Time> {
        Some(self.written[index]).filter(|&time| time != Time::MIN)
    }

    /// Returns the byte that was there.
    #[inline]
    pub(super) fn write(
        &mut self,
        index: usize,
        write: &Instruction,
        place_in_doubt: bool,
    ) -> Byte {
        self.written[index] = write.time;
        std::mem::replace(
            &mut self.bytes[index],
            Stored {
                byte: write.byte,
                doubtful: write.doubtful || place_in_doubt,
            },
        )
        .byte
    }

    /// Stores all of a run but its last byte, from `index` on. Returns how many that is.
    #[inline]
    pub(super) fn write_all_but_last(
        &mut self,
        index: usize,
        run: &Run,
        place_in_doubt: bool,
    ) -> u8 {
        let bytes = &run.bytes[..run.bytes.len() - 1];
        for (stored, &byte) in self.bytes[index..].iter_mut().zip(bytes) {
            *stored = Stored {
                byte: Byte::known(byte),
                doubtful: place_in_doubt,
            };
        }
        self.written[index..][..bytes.len()]
            .iter_mut()
            .zip(run.times())
            .for_each(|(written, time)| *written = time);
        bytes.len() as u8
    }

    pub(super) fn fill(&mut self, byte: u8, time: Time) {
        self.bytes.fill(Stored {
            byte: Byte::known(byte),
            doubtful: false,
        });
        self.written.fill(time);
    }

    /// For a write that may have gone to any of these places.
    pub(super) fn forget(&mut self, places: impl Iterator<Item = usize>, time: Time) {
        for index in places {
            if self.bytes[index] != Stored::UNKNOWN {
                (self.bytes[index], self.written[index]) = (Stored::UNKNOWN, time);
            }
        }
    }
}
