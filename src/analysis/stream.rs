//! The changes of the bus: first the buffered start of the capture, then the rest as it is read.

use std::collections::VecDeque;
use std::time::Duration;

use crate::capture::{Batch, Change, Feed, Wait};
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
    pub(super) feed: Feed,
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
        let (mut batch, flow) = match self.wait().map_err(|error| error.in_file(&self.name))? {
            Wait::Batch(batch) => (batch, Flow::More),
            Wait::Lull => (
                Batch {
                    changes: self.unfinished.take().into_iter().collect(),
                    ..Batch::default()
                },
                Flow::Lull,
            ),
            Wait::End => return Ok(Flow::End),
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
        self.feed.recycle(batch.changes);
        Ok(flow)
    }

    fn wait(&mut self) -> Result<Wait> {
        match (self.buffered.pop_front(), &self.failure) {
            (Some(batch), _) => Ok(Wait::Batch(batch)),
            (None, Some(error)) => Err(error.clone()),
            (None, None) => self.feed.wait((self.live && self.active).then_some(LULL)),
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
