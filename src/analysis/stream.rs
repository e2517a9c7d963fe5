//! The traffic of the bus: first the buffered start of the capture, then the rest as it is read.

use super::backlog::Backlog;
use super::gate::TrafficFilter;
use super::source::ChangeSource;
use crate::capture::{Cut, Frontier, Wait};
use crate::error::Result;
use crate::link::{Listener, Traffic};
use crate::{Error, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    More,
    /// A live source has paused, and a preview would show something new.
    Pause,
    End,
}

pub(crate) struct Stream {
    pub(super) name: String,
    /// A preview has none, and ends with its backlog.
    pub(super) source: Option<ChangeSource>,
    pub(super) gate: TrafficFilter,
    backlog: Backlog,
    /// The pieces of the backlog that have been passed on.
    taken: usize,
    /// What stopped the reader while the start was being buffered.
    pub(super) failure: Option<Error>,
    pub(super) frontier: Option<Frontier>,
    pub(super) cut: Option<Cut>,
    /// How far the capture is known to run.
    pub reached: Time,
}

impl Stream {
    pub(super) fn new(
        name: &str,
        gate: TrafficFilter,
        backlog: Backlog,
        source: Option<ChangeSource>,
    ) -> Stream {
        Stream {
            name: name.to_owned(),
            source,
            gate,
            frontier: backlog.newest.frontier,
            backlog,
            taken: 0,
            failure: None,
            cut: None,
            reached: Time::MIN,
        }
    }

    pub(crate) fn is_preview(&self) -> bool {
        self.source.is_none()
    }

    /// A copy that gives what has arrived since the last whole batch, and leaves this stream as it is.
    pub(super) fn preview(&self) -> Stream {
        let arrived = self
            .source
            .as_ref()
            .map(|source| source.feed.arrived().clone());
        Stream {
            reached: self.reached,
            ..Stream::new(
                &self.name,
                self.gate.clone(),
                Backlog::of(arrived.unwrap_or_default()),
                None,
            )
        }
    }

    pub(crate) fn stays_silent(&mut self, patience: std::time::Duration) -> bool {
        self.source
            .as_mut()
            .is_some_and(|source| source.feed.stays_silent(patience))
    }

    /// Passes on the next piece of the capture.
    pub(crate) fn each_traffic(&mut self, emit: &mut dyn FnMut(&Traffic)) -> Result<Flow> {
        self.next(emit)
    }

    pub(super) fn next(&mut self, listener: &mut (impl Listener + ?Sized)) -> Result<Flow> {
        match self.wait() {
            Ok(Wait::Batch(mut batch)) => {
                let last = batch.changes.last().map(|last| last.time);
                self.reached = self
                    .reached
                    .max(last.max(batch.reached).unwrap_or(Time::MIN));
                self.gate.pass(&mut batch, listener);
                self.cut = batch.cut.or(self.cut.take());
                if let Some(source) = &self.source {
                    source.feed.recycle(batch.changes);
                }
                Ok(Flow::More)
            }
            Ok(Wait::Pause) => Ok(Flow::Pause),
            last => {
                self.finish(&mut |traffic| listener.traffic(traffic));
                last.map(|_| Flow::End)
                    .map_err(|error| error.in_file(&self.name))
            }
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(&Traffic)) {
        self.gate.release(!self.is_preview(), emit);
        if !self.is_preview() {
            self.gate.router.end(self.reached, emit);
        } else if let Some(Frontier { levels, .. }) = self.frontier {
            self.reached = self.reached.max(levels.time);
            self.gate.route(vec![levels], emit);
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
        match (&self.failure, &mut self.source) {
            (Some(error), _) => Err(error.clone()),
            (None, Some(source)) => source.wait(),
            (None, None) => Ok(Wait::End),
        }
    }

    #[cfg(test)]
    pub(super) fn first_changes(&self) -> Vec<crate::capture::Change> {
        self.backlog.piece(0).unwrap().changes
    }

    /// Shows the buffered start without using it up.
    pub(super) fn look_ahead(&self, emit: &mut dyn FnMut(&Traffic)) {
        let mut gate = self.gate.clone();
        for mut batch in
            (self.taken..self.backlog.pieces()).map_while(|index| self.backlog.piece(index).ok())
        {
            gate.pass(&mut batch, emit);
        }
        gate.release(false, emit);
    }
}
