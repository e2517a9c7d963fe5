//! The rules that only the KS0108 has.

use super::Chips;
use crate::Rule;
use crate::controller::family::{Circumstances, Judge};
use crate::controller::{Conditions, Instruction, Transfer};
use crate::finding::Log;

#[derive(Clone, Debug)]
pub(crate) struct Rules;

impl Judge for Rules {
    type Chips = Chips;

    fn new(_: &Conditions) -> Rules {
        Rules
    }

    #[inline]
    fn transfer(
        &mut self,
        _: &Transfer,
        instruction: &Instruction,
        chips: &Chips,
        log: &mut Log,
    ) -> Circumstances {
        let ignored = !instruction.rw && !instruction.floating && chips.0[0].in_reset;
        if ignored {
            log.flag(Rule::WriteInReset, instruction.time, || {
                format!("{instruction} is sent while reset is low, and is ignored.")
            });
        }
        Circumstances {
            ignored,
            ..Circumstances::default()
        }
    }
}
