//! The display as one real unit would drive it: what arrives while it is busy is lost.

use super::Step;
use crate::Time;
use crate::check::execution_time;
use crate::controller::{
    Display, Event, Instruction, MOST_CHIPS, Op, Receiver, Recipient, Transfer,
};
use crate::link::parallel::Strobe;
use crate::module::Execution;
use crate::rule::RuleSet;

/// When each chip is ready again.
#[derive(Clone, Copy, Debug)]
pub(super) struct BusyTimer {
    execution: Execution,
    ready: [Time; MOST_CHIPS],
}

impl BusyTimer {
    pub(super) fn new(execution: Execution) -> BusyTimer {
        BusyTimer {
            execution,
            ready: [Time::MIN; _],
        }
    }

    /// A driver that polls would wait for a slower unit too, so a clear flag ends any wait.
    #[inline]
    pub(super) fn note(&mut self, instruction: &Instruction) {
        let ready = match instruction.op {
            Op::ReadStatus if instruction.byte.bit(7) == Some(true) => return,
            Op::ReadStatus | Op::Undefined => Time::MIN,
            _ if instruction.floating => Time::MIN,
            op => instruction.time + execution_time(&self.execution, op),
        };
        instruction
            .each_chip()
            .for_each(|chip| self.ready[chip] = ready);
    }

    #[inline]
    pub(super) fn is_busy(&self, chips: u8, time: Time) -> bool {
        (0..MOST_CHIPS).any(|chip| chips >> chip & 1 == 1 && time < self.ready[chip])
    }

    #[inline]
    pub(super) fn loses(&self, strobe: &Strobe, chips: u8) -> bool {
        // Where the datasheet is known to ask too much, nothing says what a unit would lose.
        self.is_busy(chips, strobe.fall)
            && (strobe.is_data() || !strobe.is_read())
            && !self.execution.short_wait_is_warning
    }
}

#[derive(Clone, Debug)]
pub(super) struct LossyReplay {
    pub receiver: Receiver,
    pub chips: LossyChips,
}

#[derive(Clone, Debug)]
pub(super) struct LossyChips {
    pub display: Display,
    busy_timer: BusyTimer,
    pub strobes: u64,
    pub lost: u64,
    /// The times of the strobes that it has lost, until they are taken for the ledger.
    pub unreported: Vec<Time>,
    /// Rules that fired on the traffic as sent, to be shown on the next instruction that arrives.
    pub broken: RuleSet,
}

impl LossyReplay {
    pub(super) fn new(receiver: Receiver, display: Display, busy_timer: BusyTimer) -> LossyReplay {
        LossyReplay {
            receiver,
            chips: LossyChips {
                display,
                busy_timer,
                strobes: 0,
                lost: 0,
                unreported: Vec::new(),
                broken: RuleSet::EMPTY,
            },
        }
    }

    pub(super) fn strobe(&mut self, strobe: &Strobe, emit: &mut dyn FnMut(&Step)) {
        self.chips.strobes += 1;
        self.receiver
            .strobe(strobe, &mut LossyExecutor(&mut self.chips, emit));
    }

    pub(super) fn flush(&mut self, emit: &mut dyn FnMut(&Step)) {
        self.receiver
            .flush(&mut LossyExecutor(&mut self.chips, emit));
    }
}

struct LossyExecutor<'a>(&'a mut LossyChips, &'a mut dyn FnMut(&Step));

impl Recipient for LossyExecutor<'_> {
    fn takes(&mut self, strobe: &Strobe, chips: u8) -> bool {
        let is_lost = self.0.busy_timer.loses(strobe, chips);
        self.0.lost += u64::from(is_lost);
        self.0
            .unreported
            .extend((is_lost && !strobe.floating).then_some(strobe.fall));
        !is_lost
    }

    fn transfer(&mut self, transfer: &Transfer) {
        let LossyExecutor(chips, emit) = self;
        let mut instruction = transfer.instruction;
        let outcome = chips.display.execute(&instruction);
        (instruction.target, instruction.effect) = (outcome.target, outcome.effect);
        chips.busy_timer.note(&instruction);
        emit(&Step {
            event: Event::Instruction(instruction),
            broken: std::mem::take(&mut chips.broken),
        });
    }

    fn orphan(&mut self, half: &Transfer) {
        self.transfer(half);
    }

    fn unselected(&mut self, _: &Strobe) {}
}
