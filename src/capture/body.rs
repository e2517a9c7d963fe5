//! A capture whose header has been read, and whose changes are still to come.

use super::{Feed, Header, Sink, Thresholds, Watch};
use crate::error::Result;
use crate::{Error, Time};

/// The part of a file after its header.
pub(super) trait Body: Send {
    fn read(self: Box<Self>, watch: &Watch, thresholds: Thresholds, sink: &mut Sink) -> Result<()>;
}

pub(crate) struct Capture {
    pub header: Header,
    pub(super) body: Box<dyn Body>,
}

impl Capture {
    /// Starts reading changes, on a thread of their own.
    pub(crate) fn start(self, watch: Watch, thresholds: Thresholds, live: bool) -> Result<Feed> {
        Feed::spawn(live, move |sink| self.body.read(&watch, thresholds, sink))
    }
}

pub(super) fn time_out_of_range() -> Error {
    Error::new("the time is more than 26 days from zero")
}

pub(super) fn time_runs_backwards(from: Time, to: Time) -> Error {
    Error::new(format!("time runs backwards, from {from} to {to}"))
}
