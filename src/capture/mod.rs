//! Capture files: named channels, and their changes in time order. Knows nothing of displays.

mod analog;
mod archive;
mod body;
mod change;
mod csv;
mod dsview;
mod edges;
mod feed;
mod foreign;
mod fst;
mod hdl;
mod header;
mod input;
mod kingst;
mod open;
mod origin;
mod saleae;
mod scan;
mod session;
mod tape;
mod vcd;
mod window;

use body::{Body, time_out_of_range, time_runs_backwards};
use header::split_range;

pub(crate) use analog::Thresholds;
pub(crate) use body::Capture;
pub(crate) use change::{Change, ChannelSet, Edge, LevelFault, Slot, Watch};
pub(crate) use change::{count_edges, each_slot, edge_counts};
pub(crate) use feed::{Batch, Cut, Feed, Frontier, Sink, Wait};
pub(crate) use fst::guard::is_guarded;
pub(crate) use header::{Channel, Format, FormatHints, Header, Timebase};
pub(crate) use input::{Input, Progress};
pub(crate) use origin::Origin;
pub(crate) use tape::Tape;

/// Limits far above any real file. They keep memory bounded on a damaged or hostile one.
pub(crate) mod limit {
    pub(crate) const LINE_BYTES: usize = 1 << 20;
    pub(crate) const CSV_COLUMNS: usize = 1024;
    pub(crate) const SIGNALS: usize = 100_000;
    pub(crate) const NAME_BYTES: usize = 16 << 20;
    pub(crate) const VECTOR_BITS: u32 = 1 << 16;
    pub(crate) const SCOPE_DEPTH: usize = 256;
    pub(crate) const METADATA_BYTES: u64 = 1 << 20;
    pub(crate) const ARCHIVE_ENTRIES: usize = 200_000;
    pub(crate) const PROJECT_BYTES: u64 = 16 << 20;
    pub(crate) const PROJECT_CHANNELS: usize = 256;
    /// Of one table of an FST block, which is unpacked whole.
    pub(crate) const FST_TABLE_BYTES: u64 = 1 << 30;
}

#[cfg(test)]
mod tests;
