//! A capture in which no display was found. Its channels can still be listed.

use super::source::Source;
use crate::Error;
use crate::capture::{Header, Wait};
use crate::link::Probes;

pub(crate) struct Unread {
    pub error: Error,
    pub name: String,
    pub header: Header,
    pub probes: Probes,
    pub(super) source: Source,
}

impl Unread {
    /// Reads to the end, or to any damage, and gives how often each slot changes.
    pub(crate) fn edges(&mut self) -> [u64; 64] {
        while let Ok(Wait::Batch(batch)) = self.source.wait(None) {
            self.source.feed.recycle(batch.changes);
        }
        self.source
            .edges
            .as_ref()
            .map_or([0; 64], |edges| edges.counts)
    }
}
