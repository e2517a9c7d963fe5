//! Strobes in, executed and checked instructions out.

use std::sync::Arc;

use super::Step;
use super::lossy_replay::{BusyTimer, LossyReplay};
use crate::Time;
use crate::check::Checker;
use crate::controller::{
    Conditions, Display, Event, Framing, Instruction, Op, Receiver, Recipient, Run, Transfer,
};
use crate::ledger::{SkipReason, Skipped};
use crate::line::{DATA_LINES, Levels, LineSet, UPPER_DATA};
use crate::link::parallel::Strobe;

use crate::rule::RuleSet;

#[derive(Clone, Debug)]
pub(super) struct Replay {
    pub conditions: Arc<Conditions>,
    pub receiver: Receiver,
    pub display: Display,
    pub checker: Checker,
    pub busy_timer: BusyTimer,
    /// If the last strobe completed a plain write of data or a poll: that, and what it latched.
    pub last_plain: Option<(Instruction, Levels)>,
    pub watch: Option<Box<crate::diagnose::FaultWatch>>,
    /// Runs beside the replay of what was sent. With no oscillator given, only while it differs or may.
    pub lossy: Option<Box<LossyReplay>>,
}

/// Gives out what was set aside before `time`.
#[inline(always)]
pub(super) fn list_skipped(checker: &mut Checker, time: Time, emit: &mut dyn FnMut(&Step)) {
    while let Some(skipped) = checker.ledger.next_unlisted(time) {
        emit(&Step {
            event: Event::Skipped(skipped),
            broken: RuleSet::EMPTY,
        });
    }
}

impl Replay {
    pub(super) fn new(conditions: Arc<Conditions>, first: [Framing; 2]) -> Replay {
        let mut replay = Replay {
            receiver: Receiver::new(&conditions, first),
            display: Display::new(&conditions.module, &conditions.geometry),
            checker: Checker::new(&conditions),
            busy_timer: BusyTimer::new(conditions.module.execution),
            lossy: None,
            last_plain: None,
            watch: None,
            conditions,
        };
        replay.start_lossy();
        replay
    }

    #[inline(always)]
    pub(super) fn data_lines(&self, chip: usize) -> LineSet {
        if self.receiver.in_four_bit_mode(chip) {
            UPPER_DATA
        } else {
            DATA_LINES
        }
    }

    #[inline(never)]
    pub(super) fn strobe(&mut self, strobe: &Strobe, emit: &mut dyn FnMut(&Step)) {
        self.last_plain = None;
        if let Some(watch) = &mut self.watch {
            watch.strobe(strobe);
        }
        if self.lossy.is_some() || self.busy_timer.loses(strobe, u8::MAX) {
            return self.with_lossy(Some(strobe), emit);
        }
        let Replay {
            receiver,
            display,
            checker,
            busy_timer,
            last_plain,
            ..
        } = self;
        receiver.strobe(
            strobe,
            &mut Executor {
                display,
                checker,
                busy_timer,
                last_plain,
                emit,
                is_listed: true,
            },
        );
    }

    pub(super) fn whole_run(&mut self, run: &Run) {
        if let Some(watch) = &mut self.watch {
            watch.data(run.pulses);
        }
        let last = self.display.write(run);
        self.busy_timer.note(&last);
        self.checker.whole_run(run, &last);
    }

    /// Gives out an event after which the controller has nothing in hand.
    pub(super) fn restart(&mut self, event: &Event, emit: &mut dyn FnMut(&Step)) {
        self.display.apply(event);
        self.busy_timer = BusyTimer::new(self.conditions.module.execution);
        self.start_lossy();
        emit(&Step {
            event: *event,
            broken: RuleSet::EMPTY,
        });
    }

    pub(super) fn reset_receivers(&mut self) {
        self.receiver.reset();
        self.lossy
            .iter_mut()
            .for_each(|lossy| lossy.receiver.reset());
    }

    fn start_lossy(&mut self) {
        self.lossy = Some(Box::new(LossyReplay::new(
            self.receiver.clone(),
            self.display.clone(),
            self.busy_timer,
        )));
    }

    /// Gives a strobe to both replays, or with none, flushes them. Only one is heard.
    #[inline(never)]
    pub(super) fn with_lossy(&mut self, strobe: Option<&Strobe>, emit: &mut dyn FnMut(&Step)) {
        /// A unit that has lost nothing in this many strobes is set aside until it may.
        const PROBATION: u64 = 512;
        if self.lossy.is_none() && strobe.is_some() {
            self.start_lossy();
        }
        let Replay {
            receiver,
            display,
            checker,
            busy_timer,
            lossy,
            conditions,
            ..
        } = self;
        let (lists_lossy, mut broken) = (conditions.oscillator_given, RuleSet::EMPTY);
        let mut as_sent = |step: &Step| {
            if lists_lossy {
                broken = broken.union(step.broken)
            } else {
                emit(step)
            }
        };
        let mut executor = Executor {
            display,
            checker,
            busy_timer,
            last_plain: &mut None,
            emit: &mut as_sent,
            is_listed: !lists_lossy,
        };
        match strobe {
            Some(strobe) => receiver.strobe(strobe, &mut executor),
            None => receiver.flush(&mut executor),
        }
        if let Some(lossy) = lossy {
            lossy.chips.broken = lossy.chips.broken.union(broken);
            let mut as_received = |step: &Step| {
                if lists_lossy {
                    list_skipped(checker, step.event.time(), emit);
                    emit(step)
                }
            };
            match strobe {
                Some(strobe) => lossy.strobe(strobe, &mut as_received),
                None => lossy.flush(&mut as_received),
            }
            for time in lossy.chips.unreported.drain(..).filter(|_| lists_lossy) {
                checker.lost(Skipped::one(SkipReason::LostWhileBusy, time));
            }
        }
        lossy.take_if(|lossy| {
            !lists_lossy && lossy.chips.lost == 0 && lossy.chips.strobes >= PROBATION
        });
    }

    pub(super) fn waiting(&self) -> [Option<&Strobe>; 2] {
        [0, 1].map(|enable| self.receiver.waiting(enable))
    }
}

/// Executes and checks each transfer.
struct Executor<'a> {
    display: &'a mut Display,
    checker: &'a mut Checker,
    busy_timer: &'a mut BusyTimer,
    last_plain: &'a mut Option<(Instruction, Levels)>,
    emit: &'a mut dyn FnMut(&Step),
    /// Its steps are those that are listed.
    is_listed: bool,
}

impl Recipient for Executor<'_> {
    #[inline(never)]
    fn transfer(&mut self, transfer: &Transfer) {
        let mut instruction = transfer.instruction;
        if self.is_listed {
            list_skipped(self.checker, instruction.time, self.emit);
        }
        instruction.doubtful = self.checker.doubts(transfer);
        self.busy_timer.note(&instruction);
        let outcome = self.display.execute(&instruction);
        (instruction.target, instruction.effect) = (outcome.target, outcome.effect);
        let broken = self
            .checker
            .transfer(transfer, &mut instruction, &outcome, self.display);
        let is_plain = matches!(instruction.op, Op::WriteData | Op::ReadStatus)
            && transfer.last.enable_index() == 0
            && instruction.byte.unknown == 0
            && instruction.chips.is_power_of_two()
            && !instruction.floating
            && !transfer.halves_disagree();
        *self.last_plain = is_plain.then_some((instruction, transfer.last.latched));
        (self.emit)(&Step {
            event: Event::Instruction(instruction),
            broken,
        });
    }

    #[cold]
    #[inline(never)]
    fn orphan(&mut self, half: &Transfer) {
        self.checker.partner_missing(half.last);
        self.transfer(half);
    }

    fn dropped(&mut self, half: &Strobe) {
        self.checker.lone_half(half);
    }

    fn unselected(&mut self, strobe: &Strobe) {
        self.checker.unselected(strobe);
    }
}
