//! The traffic of the bus: first the buffered start of the capture, then the rest as it is read.

use std::time::Duration;

use super::backlog::Backlog;
use super::gate::Gate;
use super::source::Source;
use crate::capture::{Change, Cut, Wait};
use crate::error::Result;
use crate::link::{Listener, Traffic};
use crate::{Error, Time};

/// A live source that is silent for this long has paused.
pub(super) const LULL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    More,
    /// A live source has paused, so what waits for later changes should be given out now.
    Lull,
    End,
}

pub(crate) struct Stream {
    pub(super) name: String,
    pub(super) source: Source,
    pub(super) gate: Gate,
    pub(super) backlog: Backlog,
    /// The pieces of the backlog that have been passed on.
    pub(super) taken: usize,
    /// What stopped the reader while the start was being buffered.
    pub(super) failure: Option<Error>,
    pub(super) live: bool,
    /// Something has arrived since the last lull.
    pub(super) active: bool,
    pub(super) unfinished: Option<Change>,
    pub(super) cut: Option<Cut>,
    /// How far the capture is known to run.
    pub reached: Time,
}

impl Stream {
    #[inline]
    pub(crate) fn next(&mut self, listener: &mut impl Listener) -> Result<Flow> {
        let wait = self.wait();
        self.active = matches!(wait, Ok(Wait::Batch(_)));
        match wait {
            Ok(Wait::Batch(mut batch)) => {
                let last = batch.changes.last().map(|last| last.time);
                self.reached = self
                    .reached
                    .max(last.max(batch.reached).unwrap_or(Time::MIN));
                self.gate.pass(&mut batch, listener);
                (self.unfinished, self.cut) = (batch.unfinished, batch.cut.or(self.cut.take()));
                self.source.feed.recycle(batch.changes);
                Ok(Flow::More)
            }
            Ok(Wait::Lull) => {
                let mut emit = |traffic: &Traffic| listener.traffic(traffic);
                self.gate.release(false, &mut emit);
                if let Some(change) = self.unfinished.take() {
                    self.reached = self.reached.max(change.time);
                    self.gate.route(vec![change], &mut emit);
                }
                Ok(Flow::Lull)
            }
            last => {
                let mut emit = |traffic: &Traffic| listener.traffic(traffic);
                self.gate.release(true, &mut emit);
                self.gate.router.end(self.reached, &mut emit);
                last.map(|_| Flow::End)
                    .map_err(|error| error.in_file(&self.name))
            }
        }
    }

    /// The changes of the spare channels since the last call. The first call turns their keeping on.
    pub(crate) fn spare_levels(&mut self) -> Vec<(Time, u64)> {
        self.gate
            .router
            .spares
            .levels
            .replace(Vec::new())
            .unwrap_or_default()
    }

    fn wait(&mut self) -> Result<Wait> {
        if self.taken < self.backlog.pieces() {
            self.taken += 1;
            return self.backlog.take(self.taken - 1).map(Wait::Batch);
        }
        match &self.failure {
            Some(error) => Err(error.clone()),
            None => self.source.wait((self.live && self.active).then_some(LULL)),
        }
    }

    /// Shows the buffered start without using it up.
    pub(super) fn preview(&self, mut emit: impl FnMut(&Traffic)) {
        let mut gate = self.gate.clone();
        for mut batch in
            (self.taken..self.backlog.pieces()).map_while(|index| self.backlog.piece(index).ok())
        {
            gate.pass(&mut batch, &mut emit);
        }
        gate.release(false, &mut emit);
    }
}
