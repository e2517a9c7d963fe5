//! The fast path. Where the timing is unremarkable, a parallel bus is read a run at a time and a serial link a
//! byte at a time. The walk of each edge through each rule stays the reference that this is tested against.

use super::Observer;
use super::engine::Engine;
use crate::capture::Change;

use crate::line::{BusChange, Levels};
use crate::link::parallel::batch::Block;
use crate::link::{ClockedByte, Listener, SlotTable, Traffic};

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
    fn clocked(&mut self, change: &BusChange) {
        self.engine.clocked(change);
    }

    #[inline(always)]
    fn takes_whole_bytes(&self) -> bool {
        true
    }

    #[inline(always)]
    fn takes_spi_timing(&mut self, byte: &ClockedByte, levels: Levels) -> bool {
        self.engine.takes_spi_timing(byte, levels)
    }

    #[inline(always)]
    fn block(&mut self, now: &Change, changes: &[Change], table: &SlotTable) -> usize {
        self.engine
            .block(now, changes, table, self.block, self.observer)
    }
}

#[cfg(test)]
mod tests;
