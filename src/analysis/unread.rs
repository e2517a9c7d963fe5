//! A capture in which no display was found. Its channels can still be listed.

use super::source::ChangeSource;
use crate::Error;
use crate::capture::{Change, Header, Wait};
use crate::link::Probes;

/// A live capture in which no display has been found so far.
pub(crate) struct Glimpse<'a> {
    pub error: &'a Error,
    pub header: &'a Header,
    pub probes: &'a Probes,
    pub changes: &'a [Change],
}

/// What the start of a live capture shows, while there is too little of it to settle the wiring for good.
pub(crate) enum Preview<'a, SoFar> {
    Display(Box<SoFar>, &'a mut crate::capture::Feed),
    NoDisplay(Glimpse<'a>),
}

/// Takes previews, and says whether to read on.
pub(crate) type Previewer<'a, SoFar> =
    &'a mut dyn FnMut(Preview<SoFar>) -> std::ops::ControlFlow<()>;

pub(crate) struct Unread {
    pub error: Error,
    pub name: String,
    pub header: Header,
    pub probes: Probes,
    /// Those that came closest, where they are asked for.
    pub candidates: Vec<crate::discover::Ranked>,
    /// The start of the capture.
    pub changes: Vec<Change>,
    pub(super) source: ChangeSource,
}

impl Unread {
    pub(crate) fn glimpse(&self) -> Glimpse<'_> {
        Glimpse {
            error: &self.error,
            header: &self.header,
            probes: &self.probes,
            changes: &self.changes,
        }
    }

    /// Reads to the end, or to any damage, and gives how often each slot changes.
    pub(crate) fn edges(&mut self) -> [u64; 64] {
        while let Ok(Wait::Batch(batch)) = self.source.wait() {
            self.source.feed.recycle(batch.changes);
        }
        self.source
            .edges
            .as_ref()
            .map_or([0; 64], |edges| edges.counts)
    }
}
