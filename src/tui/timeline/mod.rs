//! A whole capture in little memory. It is kept as blocks of packed changes, each with a copy of
//! the engine as it stood before them, so that any moment is one block's replay away.

mod activity;
mod loader;
mod page;
mod raw;
mod record;

use std::sync::Arc;

use self::record::Records;
use crate::analysis::Summary;
use crate::analysis::engine::Engine;
use crate::link::annotation::Annotator;
use crate::rule::RuleSet;
use crate::{Error, Time};

pub(super) use activity::Activity;
pub(super) use loader::Loader;
pub(super) use page::{Page, Pages, Row};
pub(super) use raw::Raw;

#[derive(Clone, Debug)]
struct TimelineBlock {
    before: Arc<Engine>,
    annotator_before: Option<Annotator>,
    records: Records,
    /// Counted from the start of the capture.
    first_step: usize,
    steps: usize,
    /// Those of the steps before this block, and of those up to its end, that are instructions.
    instructions: [u64; 2],
    /// Of the last step in or before this block.
    last_time: Time,
    broken: RuleSet,
    /// The first and last of its steps that are no status polls, counted from the start of the capture.
    others: Option<(usize, usize)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Loading {
    #[default]
    Going,
    Done,
    Failed(Error),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Timeline {
    blocks: Vec<Arc<TimelineBlock>>,
    /// When each settled screen was finished, in chunks that copies of the timeline share.
    settled: Vec<Arc<[Time]>>,
    pub activity: Activity,
    /// Each change of the spare channels, in chunks likewise.
    spares: Vec<Arc<[(Time, u64)]>>,
    /// `None` until the wiring is known.
    pub summary: Option<Arc<Summary>>,
    pub loading: Loading,
    /// Where no display is found.
    pub raw: Option<Arc<Raw>>,
}

impl Timeline {
    pub(super) fn steps(&self) -> usize {
        self.blocks
            .last()
            .map_or(0, |block| block.first_step + block.steps)
    }

    pub(super) fn instructions(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.instructions[1])
    }

    fn block_of(&self, step: usize) -> usize {
        self.blocks
            .partition_point(|block| block.first_step + block.steps <= step)
    }

    /// The first block with a step at or after `time`.
    fn block_at(&self, time: Time) -> usize {
        self.blocks.partition_point(|block| block.last_time < time)
    }

    /// The levels of the spare channels at `from`, and their changes up to `to`.
    pub(super) fn spare_levels(&self, from: Time, to: Time) -> impl Iterator<Item = (Time, u64)> {
        let chunks = &self.spares[self
            .spares
            .partition_point(|chunk| chunk[0].0 <= from)
            .saturating_sub(1)..];
        let skipped = chunks.first().map_or(0, |first| {
            first
                .partition_point(|&(time, _)| time <= from)
                .saturating_sub(1)
        });
        chunks
            .iter()
            .flat_map(|chunk| chunk.iter().copied())
            .skip(skipped)
            .take_while(move |&(time, _)| time <= to)
    }

    pub(super) fn settled_after(&self, time: Time) -> Option<Time> {
        let chunk = self.settled.get(
            self.settled
                .partition_point(|chunk| chunk[chunk.len() - 1] <= time),
        )?;
        chunk
            .get(chunk.partition_point(|&settled| settled <= time))
            .copied()
    }

    pub(super) fn settled_before(&self, time: Time) -> Option<Time> {
        let chunk = &self.settled[self
            .settled
            .partition_point(|chunk| chunk[0] < time)
            .checked_sub(1)?];
        chunk[..chunk.partition_point(|&settled| settled < time)]
            .last()
            .copied()
    }
}
