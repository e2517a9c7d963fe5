//! Strobes in, executed and checked instructions out.

use std::sync::Arc;

use super::engine::Step;
use super::lossy_replay::{BusyTimer, LossyReplay};
use crate::Time;
use crate::check::Checker;
use crate::controller::{
    Conditions, Display, Event, Framing, Instruction, Op, Receiver, Recipient, Run, Transfer,
};
use crate::ledger::{SkipReason, Skipped};
use crate::line::{DATA_LINES, Levels};
use crate::link::parallel::Strobe;
use crate::link::parallel::cruise::Recurrences;
use crate::rule::RuleSet;

#[derive(Clone, Debug)]
pub(super) struct Replay {
    pub conditions: Arc<Conditions>,
    pub receiver: Receiver,
    pub display: Display,
    pub checker: Checker,
    pub busy_timer: BusyTimer,
    /// If the last strobe completed a plain write of data: that, and what it latched.
    pub last_write: Option<(Instruction, Levels)>,
    pub watch: Option<Box<crate::diagnose::FaultWatch>>,
    /// Runs beside the replay of what was sent. With no oscillator given, only while it differs or may.
    pub unit: Option<Box<LossyReplay>>,
}

/// Gives out what was set aside before `time`.
#[inline(always)]
pub(super) fn list_asides(checker: &mut Checker, time: Time, emit: &mut dyn FnMut(&Step)) {
    while let Some(skipped) = checker.ledger.next_unlisted(time) {
        emit(&Step {
            event: Event::SetAside(skipped),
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
            unit: None,
            last_write: None,
            watch: None,
            conditions,
        };
        replay.start_unit();
        replay
    }

    #[inline(always)]
    pub(super) fn data_lines(&self, chip: usize) -> u32 {
        if self.receiver.in_four_bit_mode(chip) {
            0xf0
        } else {
            DATA_LINES
        }
    }

    #[inline(never)]
    pub(super) fn strobe(&mut self, strobe: &Strobe, emit: &mut dyn FnMut(&Step)) {
        self.last_write = None;
        if let Some(watch) = &mut self.watch {
            watch.strobe(strobe);
        }
        if self.unit.is_some() || self.busy_timer.loses(strobe, u8::MAX) {
            return self.with_unit(Some(strobe), emit);
        }
        let Replay {
            receiver,
            display,
            checker,
            busy_timer,
            last_write,
            ..
        } = self;
        receiver.strobe(
            strobe,
            &mut Executor {
                display,
                checker,
                busy_timer,
                last_write,
                emit,
                is_heard: true,
            },
        );
    }

    pub(super) fn run(&mut self, run: &Run, recurrences: &Recurrences) {
        if let Some(watch) = &mut self.watch {
            watch.data(run.pulses);
        }
        let last = self.display.write(run);
        self.busy_timer.note(&last);
        self.checker.run(run, recurrences, &last);
    }

    /// Gives out an event after which the controller has nothing in hand.
    pub(super) fn restart(&mut self, event: &Event, emit: &mut dyn FnMut(&Step)) {
        self.display.apply(event);
        self.busy_timer = BusyTimer::new(self.conditions.module.execution);
        self.start_unit();
        emit(&Step {
            event: *event,
            broken: RuleSet::EMPTY,
        });
    }

    pub(super) fn reset_receivers(&mut self) {
        self.receiver.reset();
        self.unit.iter_mut().for_each(|unit| unit.receiver.reset());
    }

    fn start_unit(&mut self) {
        self.unit = Some(Box::new(LossyReplay::new(
            self.receiver.clone(),
            self.display.clone(),
            self.busy_timer,
        )));
    }

    /// Gives a strobe to both replays, or with none, flushes them. Only one is heard.
    #[inline(never)]
    pub(super) fn with_unit(&mut self, strobe: Option<&Strobe>, emit: &mut dyn FnMut(&Step)) {
        /// A unit that has lost nothing in this many strobes is set aside until it may.
        const PROBATION: u64 = 512;
        if self.unit.is_none() && strobe.is_some() {
            self.start_unit();
        }
        let Replay {
            receiver,
            display,
            checker,
            busy_timer,
            unit,
            conditions,
            ..
        } = self;
        let (hears_unit, mut broken) = (conditions.oscillator_given, RuleSet::EMPTY);
        let mut as_sent = |step: &Step| {
            if hears_unit {
                broken = broken.union(step.broken)
            } else {
                emit(step)
            }
        };
        let mut executor = Executor {
            display,
            checker,
            busy_timer,
            last_write: &mut None,
            emit: &mut as_sent,
            is_heard: !hears_unit,
        };
        match strobe {
            Some(strobe) => receiver.strobe(strobe, &mut executor),
            None => receiver.flush(&mut executor),
        }
        if let Some(unit) = unit {
            unit.chips.broken = unit.chips.broken.union(broken);
            let mut as_received = |step: &Step| {
                if hears_unit {
                    list_asides(checker, step.event.time(), emit);
                    emit(step)
                }
            };
            match strobe {
                Some(strobe) => unit.strobe(strobe, &mut as_received),
                None => unit.flush(&mut as_received),
            }
            for time in unit.chips.unreported.drain(..).filter(|_| hears_unit) {
                checker.lost(Skipped::one(SkipReason::LostWhileBusy, time));
            }
        }
        unit.take_if(|unit| !hears_unit && unit.chips.lost == 0 && unit.chips.strobes >= PROBATION);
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
    last_write: &'a mut Option<(Instruction, Levels)>,
    emit: &'a mut dyn FnMut(&Step),
    /// Its steps are those that are listed.
    is_heard: bool,
}

impl Recipient for Executor<'_> {
    #[inline(never)]
    fn transfer(&mut self, transfer: &Transfer) {
        let mut instruction = transfer.instruction;
        if self.is_heard {
            list_asides(self.checker, instruction.time, self.emit);
        }
        instruction.doubtful = self.checker.doubts(transfer);
        self.busy_timer.note(&instruction);
        let outcome = self.display.execute(&instruction);
        (instruction.target, instruction.effect) = (outcome.target, outcome.effect);
        let broken = self
            .checker
            .transfer(transfer, &mut instruction, &outcome, self.display);
        let is_plain = instruction.op == Op::WriteData
            && instruction.byte.unknown == 0
            && instruction.chips.is_power_of_two()
            && !instruction.floating
            && !transfer.halves_disagree();
        *self.last_write = is_plain.then_some((instruction, transfer.last.latched));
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
