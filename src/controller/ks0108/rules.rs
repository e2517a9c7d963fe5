//! The rules that only the KS0108 has.

use super::Chips;
use super::resets::Resets;
use super::selects::SelectCheck;
use crate::Time;
use crate::controller::dummy_read::DummyReads;
use crate::controller::family::{Circumstances, Judge};
use crate::controller::{Conditions, Instruction, Room, Run, Target, Transfer};
use crate::finding::Log;
use crate::link::parallel::Strobe;

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    selects: SelectCheck,
    resets: Resets,
    dummy_reads: DummyReads,
}

impl Judge for Rules {
    type Chips = Chips;

    fn new(conditions: &Conditions) -> Rules {
        Rules {
            selects: SelectCheck::new(conditions),
            resets: Resets::default(),
            dummy_reads: DummyReads::default(),
        }
    }

    #[inline]
    fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        chips: &Chips,
        log: &mut Log,
    ) -> Circumstances {
        self.selects.strobe(transfer.last, log);
        self.resets.instruction(instruction);
        self.dummy_reads.instruction(instruction);
        Circumstances::in_reset(chips.0[0].in_reset, instruction, log)
    }

    #[inline]
    fn room(&self, last: &Instruction, chips: &Chips) -> Option<Room> {
        let (Target::Dots { y, .. }, true) =
            (last.target, self.resets.is_calm() && !chips.0[0].in_reset)
        else {
            return None;
        };
        Some(Room {
            bytes: super::COLUMNS - 1 - usize::from(y),
            lowest_byte: 0,
        })
    }

    fn run(&mut self, run: &Run) {
        self.selects.more_data(run.bytes);
    }

    fn unselected(&mut self, strobe: &Strobe, log: &mut Log) {
        self.selects.strobe(strobe, log);
    }

    fn reset(&mut self, time: Time) {
        self.resets.pulse(time);
    }

    fn finish(&mut self, _: [Option<&Strobe>; 2], log: &mut Log) {
        self.selects.finish(log);
        self.resets.finish(log);
        self.dummy_reads.finish(log);
    }
}
