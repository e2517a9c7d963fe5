//! The channels of a capture in which no display is found.

use crate::Error;
use crate::analysis::Glimpse;
use crate::capture::{Change, Channel, Slot, count_edges};
use crate::link::Source;

const MOST_CHANGES: usize = 1 << 16;

#[derive(Debug)]
pub(crate) struct Raw {
    pub error: Error,
    pub channels: Vec<Channel>,
    /// Each watched bit, with its name and its edges in `changes`.
    pub traces: Vec<(Slot, String, u64)>,
    /// The start of the capture.
    pub changes: Vec<Change>,
}

impl Raw {
    pub(super) fn of(
        Glimpse {
            error,
            header,
            probes,
            changes,
        }: Glimpse,
    ) -> Raw {
        let changes = changes[..changes.len().min(MOST_CHANGES)].to_vec();
        let mut edges = [0; 64];
        count_edges(&changes, &mut edges);
        let traces = probes.watch.slots().map(|slot| {
            (
                slot,
                probes.name(Source::plain(slot)),
                edges[usize::from(slot.0)],
            )
        });
        Raw {
            error: error.clone(),
            channels: header.channels.clone(),
            traces: traces.collect(),
            changes,
        }
    }
}
