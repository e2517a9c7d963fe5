//! The start of a capture, kept whole until the replay begins. What memory has no room for waits in
//! a nameless temporary file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use crate::capture::{Batch, Change};
use crate::error::Result;
use crate::{Error, Time, varint};

/// A copy shares the file, and must not spill.
#[derive(Clone, Default)]
pub(crate) struct Backlog {
    file: Option<Arc<File>>,
    /// Where each piece in the file ends.
    ends: Vec<u64>,
    /// The newest changes, with the gaps and notices of all.
    pub newest: Batch,
}

const ORIGIN: Change = Change {
    time: Time::ZERO,
    high: 0,
    unknown: 0,
};

impl Backlog {
    pub(crate) fn of(newest: Batch) -> Backlog {
        Backlog {
            newest,
            ..Backlog::default()
        }
    }

    pub(crate) fn spilled_bytes(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// Moves the newest changes to the file.
    pub(crate) fn spill(&mut self) -> Result<()> {
        let (mut bytes, mut last) = (Vec::new(), ORIGIN);
        for change in self.newest.changes.drain(..) {
            let step = change.time.as_picos().wrapping_sub(last.time.as_picos());
            for number in [
                step as u64,
                change.high ^ last.high,
                change.unknown ^ last.unknown,
            ] {
                varint::push(&mut bytes, number);
            }
            last = change;
        }
        let start = self.spilled_bytes();
        let mut file: &File = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(
                tempfile::tempfile().map_err(Error::of_temporary_file)?,
            )),
        };
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.write_all(&bytes))
            .map_err(Error::of_temporary_file)?;
        self.ends.push(start + bytes.len() as u64);
        Ok(())
    }

    pub(crate) fn pieces(&self) -> usize {
        self.ends.len() + 1
    }

    /// The gaps go with the first piece, since a router holds them until their time.
    pub(crate) fn piece(&self, index: usize) -> Result<Batch> {
        let gaps = if index == 0 {
            self.newest.gaps.clone()
        } else {
            Vec::new()
        };
        let (Some(mut file), Some(&end)) = (self.file.as_deref(), self.ends.get(index)) else {
            return Ok(Batch {
                gaps,
                ..self.newest.clone()
            });
        };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let mut bytes = vec![0; (end - start) as usize];
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.read_exact(&mut bytes))
            .map_err(Error::of_temporary_file)?;
        let (mut numbers, mut last) = (varint::each(&bytes), ORIGIN);
        let changes = std::iter::from_fn(|| {
            last.time = Time::ps(last.time.as_picos().wrapping_add(numbers.next()? as i64));
            last.high ^= numbers.next()?;
            last.unknown ^= numbers.next()?;
            Some(last)
        });
        Ok(Batch {
            changes: changes.collect(),
            gaps,
            ..Batch::default()
        })
    }

    /// As [`piece`](Backlog::piece), for the last time.
    pub(crate) fn take(&mut self, index: usize) -> Result<Batch> {
        if index < self.ends.len() {
            return self.piece(index);
        }
        let mut newest = std::mem::take(&mut self.newest);
        newest.gaps.retain(|_| index == 0);
        Ok(newest)
    }
}
