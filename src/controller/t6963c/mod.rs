//! The T6963C: a linear RAM with a layer of graphics, which is replayed, and one of text, which is not.

mod chip;
mod registers;
mod traffic;

use super::family::{Circumstances, Judge, Receive, Traits};
use super::held_reset::HeldReset;
use super::port::{self, Port};
use super::{Byte, Conditions, Framing, Instruction, Op, Recipient, Transfer};
use crate::finding::{Finding, Log};
use crate::line::{Line, LineSet};
use crate::link::parallel::Strobe;
use crate::{Rule, Severity, Time};

pub(super) use chip::T6963c as Chips;

pub(super) static TRAITS: Traits = port::traits(
    Port {
        is_inverted: true,
        reset_selects_the_bus: false,
    },
    &traffic::FamilyTraffic,
    &[Rule::WriteInReset],
    |instruction, _| registers::operands(instruction),
);

#[derive(Clone, Debug)]
pub(crate) struct Receiver {
    /// Outside an automatic write, data is the arguments of the next command.
    is_automatic: bool,
    has_select: bool,
}

impl Receive for Receiver {
    fn new(conditions: &Conditions, _: [Framing; 2]) -> Receiver {
        Receiver {
            is_automatic: false,
            has_select: conditions.probed & Line::Cs1.mask() != LineSet::NONE,
        }
    }

    fn strobe(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
        if self.has_select && !strobe.latched.is_high(Line::Cs1) {
            return recipient.unselected(strobe);
        }
        let mut transfer = Transfer::whole(
            |byte: Byte| byte.whole().map_or(Op::Undefined, registers::decode),
            strobe,
            1,
        );
        match transfer.instruction.op {
            Op::AddressingMode => self.is_automatic = strobe.byte() == registers::AUTOMATIC_WRITE,
            Op::WriteData if !self.is_automatic => transfer.instruction.op = Op::Argument,
            _ => {}
        }
        if recipient.takes(strobe, 1) {
            recipient.transfer(&transfer);
        }
    }

    fn reset(&mut self) {
        self.gap();
    }

    fn gap(&mut self) {
        self.is_automatic = false;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    reset: HeldReset,
    /// Since when every access has been a write, where reads would show.
    unpolled: Option<Option<Time>>,
}

impl Judge for Rules {
    type Chips = Chips;

    fn new(conditions: &Conditions) -> Rules {
        Rules {
            reset: HeldReset::default(),
            unpolled: conditions.reads_on_e2.then_some(None),
        }
    }

    fn transfer(
        &mut self,
        _: &Transfer,
        instruction: &Instruction,
        chip: &Chips,
        log: &mut Log,
    ) -> Circumstances {
        self.unpolled = self
            .unpolled
            .filter(|_| !instruction.rw)
            .map(|first| first.or(Some(instruction.time)));
        self.reset.instruction(chip.in_reset, instruction, log)
    }

    fn finish(&mut self, _: [Option<&Strobe>; 2], log: &mut Log) {
        self.reset.finish(log);
        if let Some(Some(time)) = self.unpolled {
            let message = "The status is never read, though the datasheet asks for that before each byte. Slow drivers work without it, and the capture cannot show whether a byte was lost.";
            let finding =
                Finding::new(Rule::BusyMargin, time, message.into()).at_most(Severity::Note);
            log.lasting(finding.advising("Before each byte, read the status until bits 0 and 1 are set; in an automatic write, bit 3."));
        }
    }
}
