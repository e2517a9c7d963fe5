//! What the replayed display would drive onto the bus in a read.

use super::replay::Replay;
use crate::controller::{Display, Instruction, Recipient, Transfer};
use crate::link::parallel::Strobe;

/// Executes what a receiver gives out, but keeps a read for the caller.
struct UpToARead {
    display: Display,
    busy_timer: super::lossy_replay::BusyTimer,
    read: Option<Instruction>,
}

impl Recipient for UpToARead {
    fn transfer(&mut self, transfer: &Transfer) {
        let instruction = &transfer.instruction;
        if let Some(earlier) = self.read.take() {
            self.display.execute(&earlier);
        }
        if instruction.rw {
            self.read = Some(*instruction);
        } else {
            self.display.execute(instruction);
            self.busy_timer.note(instruction);
        }
    }

    fn orphan(&mut self, _: &Transfer) {}

    fn unselected(&mut self, _: &Strobe) {}
}

impl Replay {
    /// The levels of DB0 to DB7 during `read`, or `None` if it selects no chip. The read is tried
    /// on copies, since the replay itself takes it only once its strobe has ended.
    pub(super) fn answer(&self, read: &Strobe, is_starting_up: bool) -> Option<u8> {
        let (mut receiver, mut trial) = (
            self.receiver.clone(),
            UpToARead {
                display: self.display.clone(),
                busy_timer: self.busy_timer,
                read: None,
            },
        );
        receiver.flush(&mut trial);
        trial
            .read
            .take()
            .inspect(|earlier| _ = trial.display.execute(earlier));
        let is_second_half = receiver.waiting(read.enable_index()).is_some();
        for _half in 0..2 {
            receiver.strobe(read, &mut trial);
            receiver.flush(&mut trial);
            if let Some(instruction) = trial.read {
                let is_busy =
                    is_starting_up || trial.busy_timer.is_busy(instruction.chips, read.rise);
                let byte = trial.display.chips.answer(&instruction, is_busy);
                return Some(if is_second_half { byte << 4 } else { byte });
            }
        }
        None
    }
}
