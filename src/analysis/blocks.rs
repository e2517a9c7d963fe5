//! The fast path. A run of data writes with nothing remarkable in it is one step of the engine; the
//! walk of each strobe through each rule stays the reference that it is tested against.

use super::engine::{Engine, Step};
use crate::capture::Change;
use crate::check::expect::Expectations;
use crate::controller::Run;
use crate::link::parallel::cruise::Block;
use crate::link::{Listener, SlotTable, Traffic};

/// Follows a replay in which some instructions come as runs.
pub(crate) trait Observer {
    fn step(&mut self, _step: &Step) {}

    fn run(&mut self, _run: &Run) {}
}

/// For whoever wants only the verdict.
impl Observer for () {}

impl Observer for Expectations<'_> {
    fn step(&mut self, step: &Step) {
        self.event(&step.event);
    }

    fn run(&mut self, run: &Run) {
        self.writes(run);
    }
}

pub(super) struct InBlocks<'a> {
    pub engine: &'a mut Engine,
    pub block: &'a mut Block,
    pub observer: &'a mut dyn Observer,
}

impl Listener for InBlocks<'_> {
    #[inline(always)]
    fn traffic(&mut self, traffic: &Traffic) {
        self.engine
            .feed_inline(traffic, &mut |step| self.observer.step(step));
    }

    #[inline(always)]
    fn block(&mut self, now: &Change, changes: &[Change], table: &SlotTable) -> usize {
        self.engine.block(now, changes, table, self.block, |run| {
            self.observer.run(run)
        })
    }
}

#[cfg(test)]
mod tests;
