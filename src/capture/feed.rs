//! Hands changes from the reading thread to the decoding one, in batches.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{Change, Edge, LevelFault};
use crate::error::Result;
use crate::{Error, Time};

/// Large enough that waking the other thread is rare; small enough to stay in cache.
const BATCH_CHANGES: usize = 32 << 10;
/// Enough for the reader to go on while the wiring is inferred.
const BATCHES_IN_FLIGHT: usize = 8;

/// Says where a file ends early or lacks a part.
#[derive(Clone, Debug)]
pub(crate) struct Cut(String);

impl std::fmt::Display for Cut {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "cut short {}", self.0)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    pub changes: Vec<Change>,
    /// Edges of channels in volts, in the order of the changes that they end in.
    pub edges: Vec<Edge>,
    /// The levels at the newest timestamp, to which the file may yet add.
    pub unfinished: Option<Change>,
    /// How far the capture is known to run.
    pub reached: Option<Time>,
    pub level_faults: Vec<LevelFault>,
    /// When the record breaks off. A change there has every bit unknown.
    pub gaps: Vec<Time>,
    /// The bits that changed and changed back within one timestamp.
    pub glitches: Vec<(Time, u64)>,
    pub cut: Option<Cut>,
}

/// The reading thread's end.
pub(crate) struct Sink {
    pub(super) batch: Batch,
    /// The high and the unknown bits; at first both set, as no change has them.
    last: (u64, u64),
    full: SyncSender<Result<Batch>>,
    spent: Receiver<Vec<Change>>,
    /// Set for a source that may pause; others send only full batches.
    pub(super) eager: bool,
    /// What the file says to add to every time.
    pub(super) origin: Time,
    abandoned: bool,
}

impl Sink {
    /// Records the levels at a timestamp, unless they are the same as before.
    #[inline]
    pub(super) fn push(&mut self, change: Change) {
        if (self.last.0 ^ change.high) | (self.last.1 ^ change.unknown) != 0 {
            self.last = (change.high, change.unknown);
            self.batch.changes.push(change);
            if self.batch.changes.len() >= BATCH_CHANGES {
                self.send();
            }
        }
    }

    /// As [`push`](Sink::push) for each, where each differs from the one before.
    #[inline]
    pub(super) fn push_all(&mut self, changes: &[Change]) {
        let Some(newest) = changes.last() else {
            return;
        };
        self.last = (newest.high, newest.unknown);
        self.batch.changes.extend_from_slice(changes);
        if self.batch.changes.len() >= BATCH_CHANGES {
            self.send();
        }
    }

    /// The bits in which `change` differs from the last one, or that either does not know.
    #[inline]
    pub(super) fn moves_since_last(&self, change: &Change) -> u64 {
        self.last.0 ^ change.high | self.last.1 | change.unknown
    }

    /// As [`push`](Sink::push), where the known bits of `flipped` have changed since the last one.
    #[inline]
    pub(super) fn push_after(&mut self, change: Change, flipped: u64) {
        let returned = flipped & !self.moves_since_last(&change);
        if returned != 0 {
            self.glitch(change.time, returned);
        }
        self.push(change);
    }

    #[cold]
    fn glitch(&mut self, time: Time, bits: u64) {
        self.batch.glitches.push((time, bits));
        if self.batch.glitches.len() >= BATCH_CHANGES {
            self.send();
        }
    }

    /// Call before a read that may block. Fails once nobody is listening, which stops the reader.
    pub(super) fn before_read(&mut self) -> Result<()> {
        if self.eager {
            self.send();
        }
        if self.abandoned {
            Err(Error::new("reading was abandoned"))
        } else {
            Ok(())
        }
    }

    /// Nothing is recorded from `now` until the bits are next known.
    pub(super) fn gap(&mut self, now: &mut Change, watched: u64) {
        self.push(*now);
        if now.unknown != watched {
            self.batch.gaps.push(now.time);
            (now.high, now.unknown) = (0, watched);
            self.push(*now);
        }
    }

    pub(super) fn cut_short(&mut self, place: impl std::fmt::Display) {
        self.batch.cut = Some(Cut(place.to_string()));
    }

    #[cold]
    fn send(&mut self) {
        let changes = self.spent.try_recv().unwrap_or_default();
        let mut batch = std::mem::replace(
            &mut self.batch,
            Batch {
                changes,
                ..Batch::default()
            },
        );
        if self.origin != Time::ZERO {
            let changes = batch
                .changes
                .iter_mut()
                .chain(&mut batch.unfinished)
                .map(|change| &mut change.time);
            let others = batch
                .gaps
                .iter_mut()
                .chain(&mut batch.reached)
                .chain(batch.glitches.iter_mut().map(|(time, _)| time));
            changes
                .chain(others)
                .for_each(|time| *time = (*time + self.origin).clamp(Time::MIN, Time::MAX));
        }
        self.abandoned |= self.full.send(Ok(batch)).is_err();
    }
}

/// The decoding thread's end.
pub(crate) struct Feed {
    full: Receiver<Result<Batch>>,
    spent: SyncSender<Vec<Change>>,
    reader: Option<JoinHandle<()>>,
}

pub(crate) enum Wait {
    Batch(Batch),
    /// Nothing came in the time allowed.
    Lull,
    End,
}

impl Feed {
    pub(super) fn spawn(
        eager: bool,
        read: impl FnOnce(&mut Sink) -> Result<()> + Send + 'static,
    ) -> Result<Feed> {
        let (full_sender, full) = mpsc::sync_channel(BATCHES_IN_FLIGHT);
        let (spent, spent_receiver) = mpsc::sync_channel(BATCHES_IN_FLIGHT + 2);
        let mut sink = Sink {
            batch: Batch::default(),
            last: (u64::MAX, u64::MAX),
            full: full_sender,
            spent: spent_receiver,
            eager,
            origin: Time::ZERO,
            abandoned: false,
        };
        let reader = std::thread::Builder::new()
            .name("reader".into())
            .spawn(move || {
                let outcome = read(&mut sink);
                sink.send();
                if let Err(error) = outcome {
                    sink.full.send(Err(error)).ok();
                }
            })?;
        Ok(Feed {
            full,
            spent,
            reader: Some(reader),
        })
    }

    pub(crate) fn wait(&mut self, patience: Option<Duration>) -> Result<Wait> {
        let received = match patience {
            Some(patience) => self.full.recv_timeout(patience),
            None => self.full.recv().map_err(RecvTimeoutError::from),
        };
        match received {
            Ok(batch) => batch.map(Wait::Batch),
            Err(RecvTimeoutError::Timeout) => Ok(Wait::Lull),
            // A reader that died must not pass for the end of the file.
            Err(RecvTimeoutError::Disconnected) => match self.reader.take().map(JoinHandle::join) {
                Some(Err(_)) => Err(Error::new("the reader stopped on an internal fault")),
                _ => Ok(Wait::End),
            },
        }
    }

    /// Gives a batch's memory back to the reader.
    pub(crate) fn recycle(&self, mut changes: Vec<Change>) {
        changes.clear();
        self.spent.try_send(changes).ok();
    }
}
