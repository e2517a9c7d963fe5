//! The changes of the bus: first the buffered start of the capture, then the rest as it is read.

use std::collections::VecDeque;
use std::time::Duration;

use super::gate::Gate;
use super::source::Source;
use crate::capture::{Batch, Change, Wait};
use crate::error::Result;
use crate::line::BusChange;
use crate::link::Router;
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
    pub(super) buffered: VecDeque<Batch>,
    /// What stopped the reader while the start was being buffered.
    pub(super) failure: Option<Error>,
    pub(super) router: Router,
    pub(super) live: bool,
    /// Something has arrived since the last lull.
    pub(super) active: bool,
    pub(super) unfinished: Option<Change>,
    pub(super) notices: Vec<String>,
    /// How far the capture is known to run.
    pub reached: Time,
}

impl Stream {
    #[inline]
    pub(crate) fn next(&mut self, emit: impl FnMut(&BusChange)) -> Result<Flow> {
        let wait = match self.wait() {
            Ok(wait) => wait,
            Err(error) => {
                self.router.route(
                    &Batch {
                        changes: self.gate.release(),
                        ..Batch::default()
                    },
                    emit,
                );
                return Err(error.in_file(&self.name));
            }
        };
        let (mut batch, flow) = match wait {
            Wait::Batch(mut batch) => {
                self.reached = self
                    .reached
                    .max(batch.changes.last().map_or(Time::MIN, |last| last.time));
                // Edges in volts belong to the changes of their own batch.
                if batch.edges.is_empty() {
                    self.gate.pass(&mut batch.changes);
                } else {
                    batch.changes.splice(..0, self.gate.release());
                }
                (batch, Flow::More)
            }
            Wait::Lull => {
                let changes = self
                    .gate
                    .release()
                    .into_iter()
                    .chain(self.unfinished.take())
                    .collect();
                (
                    Batch {
                        changes,
                        ..Batch::default()
                    },
                    Flow::Lull,
                )
            }
            Wait::End => (
                Batch {
                    changes: self.gate.release(),
                    ..Batch::default()
                },
                Flow::End,
            ),
        };
        self.router.route(&batch, emit);
        (self.active, self.unfinished) = (flow == Flow::More, batch.unfinished);
        self.reached = self.reached.max(
            batch
                .reached
                .or(batch.changes.last().map(|change| change.time))
                .unwrap_or(Time::MIN),
        );
        self.notices.append(&mut batch.notices);
        self.source.feed.recycle(batch.changes);
        Ok(flow)
    }

    fn wait(&mut self) -> Result<Wait> {
        match (self.buffered.pop_front(), &self.failure) {
            (Some(batch), _) => Ok(Wait::Batch(batch)),
            (None, Some(error)) => Err(error.clone()),
            (None, None) => self.source.wait((self.live && self.active).then_some(LULL)),
        }
    }

    /// Shows the buffered start without using it up.
    pub(super) fn preview(&self, mut emit: impl FnMut(&BusChange)) {
        let mut router = self.router.clone();
        self.buffered
            .iter()
            .for_each(|batch| router.route(batch, &mut emit));
    }
}
