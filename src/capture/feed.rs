//! Hands changes from the reading thread to the decoding one, in batches.
//!
//! A batch ends after a fixed number of changes, however the reads fell, so no result depends on
//! the pace of a pipe. A live source also sends the start of a batch ahead, for previews.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::{Change, Edge, LevelFault};
use crate::error::Result;
use crate::{Error, Time};

/// Large enough that waking the other thread is rare; small enough to stay in cache.
const BATCH_CHANGES: usize = 32 << 10;
/// Enough for the reader to go on while the wiring is inferred.
const BATCHES_IN_FLIGHT: usize = 8;

/// A live source that is silent for this long has paused.
const PAUSE: Duration = Duration::from_millis(100);
/// One that never pauses gets a preview this often.
const LONGEST_WAIT: Duration = Duration::from_millis(500);

/// The newest timestamp of a live source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frontier {
    pub levels: Change,
    /// The file's layout shows that it has no more changes at this time.
    pub is_complete: bool,
}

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
    /// Only in the start of a batch that is sent ahead.
    pub frontier: Option<Frontier>,
    /// More of this batch is to come.
    pub is_partial: bool,
    /// How far the capture is known to run.
    pub reached: Option<Time>,
    pub level_faults: Vec<LevelFault>,
    /// When the record breaks off. A change there has every bit unknown.
    pub gaps: Vec<Time>,
    /// The bits that changed and changed back within one timestamp.
    pub glitches: Vec<(Time, u64)>,
    pub cut: Option<Cut>,
}

impl Batch {
    /// Adds a later batch, which keeps only its changes.
    pub(crate) fn append(&mut self, later: &mut Batch) {
        self.changes.extend(&later.changes);
        self.edges.append(&mut later.edges);
        self.gaps.append(&mut later.gaps);
        self.glitches.append(&mut later.glitches);
        self.level_faults.append(&mut later.level_faults);
        self.cut = later.cut.take().or(self.cut.take());
        self.reached = later.reached.or(self.reached);
        self.frontier = later.frontier;
    }
}

/// The reading thread's end.
pub(crate) struct Sink {
    pub(super) batch: Batch,
    /// The high and the unknown bits; at first both set, as no change has them.
    last: (u64, u64),
    /// How many changes `batch` holds when it is full.
    room: usize,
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
            if self.batch.changes.len() >= self.room {
                self.send();
            }
        }
    }

    /// As [`push`](Sink::push) for each, where each differs from the one before.
    #[inline]
    pub(super) fn push_all(&mut self, mut changes: &[Change]) {
        let Some(newest) = changes.last() else {
            return;
        };
        self.last = (newest.high, newest.unknown);
        while let Some(filling) = changes.split_off(..self.room - self.batch.changes.len()) {
            self.batch.changes.extend_from_slice(filling);
            self.send();
        }
        self.batch.changes.extend_from_slice(changes);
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
        self.room -= 1;
        if self.batch.changes.len() >= self.room {
            self.send();
        }
    }

    /// Call before a read that may block. Fails once nobody is listening, which stops the reader.
    pub(super) fn before_read(&mut self) -> Result<()> {
        if self.eager {
            self.batch.is_partial = true;
            self.send();
        }
        self.batch.frontier = None;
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
        self.room = match batch.is_partial {
            true => self.room - batch.changes.len(),
            false => BATCH_CHANGES,
        };
        if self.origin != Time::ZERO {
            let newest = batch.frontier.as_mut().map(|frontier| &mut frontier.levels);
            let changes = batch
                .changes
                .iter_mut()
                .chain(newest)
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
    /// The start of the next batch.
    arrived: Batch,
    /// When something first arrived that no preview has shown.
    news_since: Option<Instant>,
    /// What ended a wait for silence.
    peeked: Option<Result<Batch>>,
}

pub(crate) enum Wait {
    Batch(Batch),
    /// It is time for a preview of what has [`arrived`](Feed::arrived).
    Pause,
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
            room: BATCH_CHANGES,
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
            arrived: Batch::default(),
            news_since: None,
            peeked: None,
        })
    }

    /// Waits to see whether a live source sends nothing more for this long.
    pub(crate) fn stays_silent(&mut self, patience: Duration) -> bool {
        if self.peeked.is_some() {
            return false;
        }
        match self.full.recv_timeout(patience) {
            Ok(batch) => {
                self.peeked = Some(batch);
                false
            }
            Err(cause) => cause == RecvTimeoutError::Timeout,
        }
    }

    pub(crate) fn wait(&mut self) -> Result<Wait> {
        loop {
            let received = match (self.peeked.take(), self.news_since) {
                (Some(batch), _) => Ok(batch),
                (_, Some(since)) if since.elapsed() > LONGEST_WAIT => {
                    Err(RecvTimeoutError::Timeout)
                }
                (_, Some(_)) => self.full.recv_timeout(PAUSE),
                (_, None) => self.full.recv().map_err(RecvTimeoutError::from),
            };
            let mut batch = match received {
                Ok(batch) => batch?,
                Err(RecvTimeoutError::Timeout) => {
                    self.news_since = None;
                    return Ok(Wait::Pause);
                }
                // A reader that died must not pass for the end of the file.
                Err(RecvTimeoutError::Disconnected) => {
                    return match self.reader.take().map(JoinHandle::join) {
                        Some(Err(_)) => Err(Error::new("the reader stopped on an internal fault")),
                        _ => Ok(Wait::End),
                    };
                }
            };
            if !batch.is_partial && !self.arrived.is_partial {
                return Ok(Wait::Batch(batch));
            }
            self.arrived.append(&mut batch);
            self.arrived.is_partial = batch.is_partial;
            self.recycle(batch.changes);
            if !batch.is_partial {
                return Ok(Wait::Batch(std::mem::take(&mut self.arrived)));
            }
            self.news_since.get_or_insert_with(Instant::now);
        }
    }

    /// What has come since the last whole batch.
    pub(crate) fn arrived(&self) -> &Batch {
        &self.arrived
    }

    /// Gives a batch's memory back to the reader.
    pub(crate) fn recycle(&self, mut changes: Vec<Change>) {
        changes.clear();
        self.spent.try_send(changes).ok();
    }
}
