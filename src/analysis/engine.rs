//! The one engine behind every command: bus changes in, checked instructions and state out.

use std::sync::Arc;

use crate::Time;
use crate::check::{Checker, Judgement, Tail};
use crate::controller::Conditions;
use crate::controller::{Display, Event};
use crate::controller::{Framing, Receiver, Recipient, Transfer};
use crate::finding::Finding;
use crate::line::{BusChange, DATA_LINES, Levels, Line};
use crate::link::parallel::{ResetEvent, ResetFinder, Strobe, StrobeFinder};
use crate::module::Size;
use crate::rule::RuleSet;

/// An event, with the rules that it broke there and then.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub event: Event,
    pub broken: RuleSet,
}

/// A copy of an engine is a checkpoint: fed the same changes, it gives the same steps.
#[derive(Clone, Debug)]
pub(crate) struct Engine {
    finder: StrobeFinder,
    /// For the second controller of a 40x4.
    second_finder: Option<StrobeFinder>,
    reset: ResetFinder,
    /// The last levels of the lines that act by themselves: reset and the backlight.
    side_levels: Levels,
    replay: Replay,
}

#[derive(Clone, Debug)]
struct Replay {
    conditions: Arc<Conditions>,
    receiver: Receiver,
    display: Display,
    checker: Checker,
}

impl Engine {
    /// `first` says how each character controller takes its first strobe.
    pub(crate) fn new(conditions: Arc<Conditions>, first: [Framing; 2]) -> Engine {
        let family = conditions.module.family;
        let has_second_enable = !family.traits().has_selects && conditions.geometry.chips() > 1;
        let replay = Replay {
            receiver: Receiver::new(&conditions, first),
            display: Display::new(family, &conditions.geometry),
            checker: Checker::new(&conditions),
            conditions,
        };
        let finder = |chip: usize| {
            let mut finder = StrobeFinder::new(Line::ENABLES[chip]);
            finder.data_lines = replay.data_lines(chip);
            finder
        };
        Engine {
            finder: finder(0),
            second_finder: has_second_enable.then(|| finder(1)),
            reset: ResetFinder::default(),
            side_levels: Levels::UNKNOWN,
            replay,
        }
    }

    pub(crate) fn display(&self) -> &Display {
        &self.replay.display
    }

    pub(crate) fn fitting_size(&self) -> Option<Size> {
        self.replay.checker.fitting_size()
    }

    #[inline(always)]
    pub(crate) fn feed(&mut self, change: &BusChange, emit: &mut impl FnMut(&Step)) {
        // The rare paths get copies, so that on the usual one the change stays in registers.
        if self.second_finder.is_some() {
            self.feed_both(&{ *change }, emit);
        } else {
            let (replay, mut data_lines) = (&mut self.replay, None);
            self.finder.feed(
                change,
                #[inline(always)]
                |strobe| {
                    replay.strobe(strobe, emit);
                    data_lines = Some(replay.data_lines(0));
                },
            );
            if let Some(lines) = data_lines {
                self.finder.data_lines = lines;
            }
        }
        if self.side_levels.differences(change.levels) & (Line::Rst.mask() | Line::Backlight.mask())
            != 0
        {
            self.side_lines(&{ *change }, emit);
        }
    }

    /// Keeps the strobes of two enable lines in the order of their falls.
    #[inline(never)]
    fn feed_both(&mut self, change: &BusChange, emit: &mut impl FnMut(&Step)) {
        let Some(second) = &mut self.second_finder else {
            return;
        };
        let mut found = [None; 2];
        self.finder.feed(change, |strobe| found[0] = Some(*strobe));
        second.feed(change, |strobe| found[1] = Some(*strobe));
        let latest = found.iter().flatten().map(|strobe| strobe.fall).max();
        for (finder, found) in [&mut self.finder, second].into_iter().zip(&mut found) {
            if found.is_none()
                && finder
                    .waiting_since()
                    .is_some_and(|fall| Some(fall) <= latest)
            {
                *found = finder.release(change.time);
            }
        }
        self.replay_in_order(found, emit);
    }

    fn replay_in_order(&mut self, mut strobes: [Option<Strobe>; 2], emit: &mut impl FnMut(&Step)) {
        strobes.sort_by_key(|strobe| strobe.map(|strobe| strobe.fall));
        strobes
            .iter()
            .flatten()
            .for_each(|strobe| self.replay.strobe(strobe, emit));
        for (chip, finder) in [Some(&mut self.finder), self.second_finder.as_mut()]
            .into_iter()
            .flatten()
            .enumerate()
        {
            finder.data_lines = self.replay.data_lines(chip);
        }
    }

    #[cold]
    fn side_lines(&mut self, change: &BusChange, emit: &mut impl FnMut(&Step)) {
        let (time, before) = (
            change.time,
            std::mem::replace(&mut self.side_levels, change.levels),
        );
        let reset = self.reset.feed(change).filter(|_| {
            self.replay
                .conditions
                .module
                .family
                .traits()
                .optional_lines
                .contains(&Line::Rst)
        });
        let backlight = change
            .levels
            .of(Line::Backlight)
            .filter(|&lit| Some(lit) != before.of(Line::Backlight));
        let (event, broken) = match (reset, backlight) {
            (None, None) => return,
            (Some(reset), _) => {
                self.flush(time, emit);
                let length = if let ResetEvent::Ended(length) = reset {
                    length
                } else {
                    None
                };
                (
                    Event::Reset {
                        time,
                        held: matches!(reset, ResetEvent::Began),
                    },
                    self.replay.checker.reset(time, length),
                )
            }
            (None, Some(lit)) => {
                self.flush(time, emit);
                (Event::Backlight { time, lit }, RuleSet::EMPTY)
            }
        };
        self.replay.display.apply(&event);
        emit(&Step { event, broken });
    }

    /// Gives out everything that waits for later changes; none came before `now`.
    pub(crate) fn flush(&mut self, now: Time, emit: &mut impl FnMut(&Step)) {
        let waiting = [
            self.finder.release(now),
            self.second_finder
                .as_mut()
                .and_then(|finder| finder.release(now)),
        ];
        self.replay_in_order(waiting, emit);
        let Replay {
            receiver,
            display,
            checker,
            ..
        } = &mut self.replay;
        receiver.flush(&mut Executor {
            display,
            checker,
            emit,
        });
    }

    /// Whether any strobe was for the display, and made while the pins were driven.
    pub(crate) fn has_seen_a_strobe(&self) -> bool {
        self.replay.checker.has_judged()
            || self
                .replay
                .waiting()
                .iter()
                .flatten()
                .any(|half| !half.floating)
    }

    pub(crate) fn tail(&self) -> &Tail {
        &self.replay.checker.tail
    }

    pub(crate) fn unselected_strobes(&self) -> u64 {
        self.replay.checker.unselected_strobes()
    }

    pub(crate) fn ends_mid_byte(&self) -> bool {
        self.replay.waiting() != [None; 2]
    }

    /// The verdict so far. `outside` holds the findings of other stages.
    pub(crate) fn judge(&self, outside: Vec<Finding>) -> Judgement {
        let replay = &self.replay;
        replay.checker.clone().finish(
            &replay.conditions,
            &replay.display,
            replay.waiting(),
            outside,
        )
    }
}

impl Replay {
    #[inline(always)]
    fn data_lines(&self, chip: usize) -> u32 {
        if self.receiver.in_four_bit_mode(chip) {
            0xf0
        } else {
            DATA_LINES
        }
    }

    #[inline(never)]
    fn strobe(&mut self, strobe: &Strobe, emit: &mut impl FnMut(&Step)) {
        let Replay {
            receiver,
            display,
            checker,
            ..
        } = self;
        receiver.strobe(
            strobe,
            &mut Executor {
                display,
                checker,
                emit,
            },
        );
    }

    fn waiting(&self) -> [Option<&Strobe>; 2] {
        [0, 1].map(|enable| self.receiver.waiting(enable))
    }
}

/// Executes and checks each transfer.
struct Executor<'a, F> {
    display: &'a mut Display,
    checker: &'a mut Checker,
    emit: &'a mut F,
}

impl<F: FnMut(&Step)> Recipient for Executor<'_, F> {
    #[inline(always)]
    fn transfer(&mut self, transfer: &Transfer) {
        let mut instruction = transfer.instruction;
        instruction.doubtful = self.checker.doubts(transfer);
        let outcome = self.display.execute(&instruction);
        (instruction.target, instruction.effect) = (outcome.target, outcome.effect);
        let broken = self
            .checker
            .transfer(transfer, &mut instruction, &outcome, self.display);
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

    fn unselected(&mut self, strobe: &Strobe) {
        self.checker.unselected(strobe);
    }
}
