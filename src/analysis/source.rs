//! The batches of a capture, and a count of each channel's edges where that is wanted.

use crate::capture::{Change, Feed, Wait, count_edges};
use crate::error::Result;

pub(super) struct EdgeCounts {
    pub counts: [u64; 64],
    last: Option<Change>,
}

pub(super) struct ChangeSource {
    pub feed: Feed,
    pub edges: Option<Box<EdgeCounts>>,
}

impl ChangeSource {
    pub(super) fn new(feed: Feed, counts_edges: bool) -> ChangeSource {
        ChangeSource {
            feed,
            edges: counts_edges.then(|| {
                Box::new(EdgeCounts {
                    counts: [0; 64],
                    last: None,
                })
            }),
        }
    }

    pub(super) fn wait(&mut self) -> Result<Wait> {
        let wait = self
            .feed
            .wait()
            .map_err(|error| error.of_kind(crate::ErrorKind::BadCapture))?;
        if let (Wait::Batch(batch), Some(edges)) = (&wait, &mut self.edges) {
            let across: Vec<Change> = edges
                .last
                .iter()
                .chain(batch.changes.first())
                .copied()
                .collect();
            count_edges(&across, &mut edges.counts);
            count_edges(&batch.changes, &mut edges.counts);
            edges.last = batch.changes.last().copied().or(edges.last);
        }
        Ok(wait)
    }
}
