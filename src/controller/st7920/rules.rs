//! The rules that the ST7920 shares with one other family, and its one leniency.

use super::Chips;
use crate::controller::dummy_read::DummyReads;
use crate::controller::family::{Circumstances, Judge};
use crate::controller::hd44780::rules::slip::Slip;
use crate::controller::{Conditions, Instruction, Target, Transfer};
use crate::finding::{Finding, Log};
use crate::link::parallel::Strobe;
use crate::{Rule, Time};

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    slip: Slip,
    dummy_reads: DummyReads,
    last_fall: Time,
    /// Strobes that were high for longer than E was low before them, less the others.
    rests_high: i64,
    /// Bytes with dots in rows 32 to 63 of the graphics RAM, and when the first came.
    below: (u64, Time),
    /// The lower half of the glass has been written, or the picture scrolled.
    knows_the_fold: bool,
}

impl Judge for Rules {
    type Chips = Chips;

    fn new(conditions: &Conditions) -> Rules {
        Rules {
            slip: Slip::new(),
            dummy_reads: DummyReads::default(),
            last_fall: Time::MIN,
            rests_high: 0,
            below: (0, Time::ZERO),
            knows_the_fold: conditions.geometry.size().rows < 64,
        }
    }

    #[inline(never)]
    fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        chip: &Chips,
        log: &mut Log,
    ) -> Circumstances {
        self.slip.transfer(transfer, log);
        self.dummy_reads.instruction(instruction);
        match instruction.target {
            Target::WordDots { row: 32.., .. } if instruction.byte.value != 0 => {
                self.below = (
                    self.below.0 + 1,
                    if self.below.0 == 0 {
                        instruction.time
                    } else {
                        self.below.1
                    },
                );
            }
            Target::WordDots {
                row: ..32,
                byte: 16..,
            } => self.knows_the_fold |= instruction.byte.value != 0,
            _ => self.knows_the_fold |= chip.scroll != 0,
        }
        let low = transfer.first().rise - std::mem::replace(&mut self.last_fall, instruction.time);
        self.rests_high += if transfer.first().width() > low {
            1
        } else {
            -1
        };
        Circumstances::in_reset(chip.in_reset, instruction, log)
    }

    fn partner_missing(&mut self, half: &Strobe, log: &mut Log) {
        self.slip.partner_missing(half.fall, log);
    }

    fn finish(&mut self, waiting: [Option<&Strobe>; 2], log: &mut Log) {
        self.slip.finish(waiting[0], log);
        self.dummy_reads.finish(log);
        if let ((count @ 16.., time), false) = (self.below, self.knows_the_fold) {
            let message = format!(
                "{count} bytes of dots go to graphics rows 32 to 63, which the glass does not show, and none to its lower half."
            );
            let advice = "For the lower half of a 128x64, write rows 0 to 31 from word 8: send 0x80 | (y - 32), then 0x88.";
            log.lasting(Finding::new(Rule::OffScreen, time, message).advising(advice));
        }
    }

    fn works_with_e_resting_high(&self) -> bool {
        self.rests_high > 0
    }
}
