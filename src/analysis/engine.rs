//! The one engine behind every command: bus changes in, checked instructions and state out.

use std::sync::Arc;

use super::unit::{Pace, Unit};
use crate::Time;
use crate::check::{Checker, Judgement, Tail};
use crate::controller::Conditions;
use crate::controller::{Display, Event};
use crate::controller::{Framing, Receiver, Recipient, Transfer};
use crate::finding::Finding;
use crate::line::{BusChange, DATA_LINES, Levels, Line, SERIAL_LINES};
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
    /// The last levels of the lines that act by themselves, and those lines.
    side_levels: Levels,
    side_lines: u32,
    replay: Replay,
}

#[derive(Clone, Debug)]
struct Replay {
    conditions: Arc<Conditions>,
    receiver: Receiver,
    display: Display,
    checker: Checker,
    pace: Pace,
    /// Runs beside the replay of what was sent. With no oscillator given, only while it differs or may.
    unit: Option<Box<Unit>>,
}

impl Engine {
    /// `first` says how each character controller takes its first strobe.
    pub(crate) fn new(conditions: Arc<Conditions>, first: [Framing; 2]) -> Engine {
        let family = conditions.module.family;
        let has_second_enable = !family.traits().has_selects && conditions.geometry.chips() > 1;
        let mut replay = Replay {
            receiver: Receiver::new(&conditions, first),
            display: Display::new(&conditions.module, &conditions.geometry),
            checker: Checker::new(&conditions),
            pace: Pace::new(conditions.module.execution),
            unit: None,
            conditions,
        };
        replay.start_unit();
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
            side_lines: Line::Rst.mask()
                | Line::Backlight.mask()
                | Line::Vdd.mask()
                | if replay.conditions.whole_bytes {
                    SERIAL_LINES
                } else {
                    0
                },
            replay,
        }
    }

    pub(crate) fn display(&self) -> &Display {
        match &self.replay.unit {
            Some(unit) if self.replay.conditions.oscillator_given => &unit.chips.display,
            _ => &self.replay.display,
        }
    }

    /// The display as it was meant, and as it is if a unit has lost strobes by being busy.
    pub(super) fn meant_and_garbled(&self) -> Option<[&Display; 2]> {
        let unit = self
            .replay
            .unit
            .as_ref()
            .filter(|unit| unit.chips.lost > 0)?;
        Some([&self.replay.display, &unit.chips.display])
    }

    pub(crate) fn fitting_size(&self) -> Option<Size> {
        self.replay.checker.fitting_size()
    }

    #[inline(always)]
    pub(crate) fn feed(&mut self, change: &BusChange, emit: &mut impl FnMut(&Step)) {
        // The rare paths get copies, so that on the usual one the change stays in registers.
        if change.levels.unknown == Levels::GAP.unknown {
            return self.gap(change.time, emit);
        } else if self.second_finder.is_some() {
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
        if self.side_levels.differences(change.levels) & self.side_lines != 0 {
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

    /// Nothing is judged across a gap in the record, and anything may have been sent in it.
    #[cold]
    fn gap(&mut self, time: Time, emit: &mut impl FnMut(&Step)) {
        self.flush(time, emit);
        for finder in std::iter::once(&mut self.finder).chain(&mut self.second_finder) {
            finder.forget();
        }
        (self.reset, self.side_levels) = (ResetFinder::default(), Levels::UNKNOWN);
        let (replay, event) = (&mut self.replay, Event::Gap { time });
        replay.receiver.gap();
        replay.checker.gap(time, &replay.conditions);
        replay.display.apply(&event);
        replay.pace = Pace::new(replay.conditions.module.execution);
        replay.start_unit();
        emit(&Step {
            event,
            broken: RuleSet::EMPTY,
        });
    }

    #[cold]
    fn side_lines(&mut self, change: &BusChange, emit: &mut impl FnMut(&Step)) {
        let (time, before) = (
            change.time,
            std::mem::replace(&mut self.side_levels, change.levels),
        );
        if (before.of(Line::Vdd), change.levels.of(Line::Vdd)) == (Some(false), Some(true)) {
            self.replay.checker.supply_rose(time);
        }
        if self.replay.conditions.whole_bytes {
            self.replay.checker.serial_lines(before, change);
        }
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
        self.replay
            .unit
            .iter_mut()
            .for_each(|unit| unit.chips.display.apply(&event));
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
        self.replay.with_unit(None, emit);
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
        if self.unit.is_some() || self.pace.loses(strobe, u8::MAX) {
            return self.with_unit(Some(strobe), emit);
        }
        let Replay {
            receiver,
            display,
            checker,
            pace,
            ..
        } = self;
        receiver.strobe(
            strobe,
            &mut Executor {
                display,
                checker,
                pace,
                emit,
            },
        );
    }

    fn start_unit(&mut self) {
        self.unit = Some(Box::new(Unit::new(
            self.receiver.clone(),
            self.display.clone(),
            self.pace,
        )));
    }

    /// Gives a strobe to both replays, or with none, flushes them. Only one is heard.
    #[inline(never)]
    fn with_unit(&mut self, strobe: Option<&Strobe>, emit: &mut dyn FnMut(&Step)) {
        /// A unit that has lost nothing in this many strobes is set aside until it may.
        const PROBATION: u64 = 512;
        if self.unit.is_none() && strobe.is_some() {
            self.start_unit();
        }
        let Replay {
            receiver,
            display,
            checker,
            pace,
            unit,
            conditions,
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
            pace,
            emit: &mut (&mut as_sent as &mut dyn FnMut(&Step)),
        };
        match strobe {
            Some(strobe) => receiver.strobe(strobe, &mut executor),
            None => receiver.flush(&mut executor),
        }
        if let Some(unit) = unit {
            unit.chips.broken = unit.chips.broken.union(broken);
            let mut as_received = |step: &Step| {
                if hears_unit {
                    emit(step)
                }
            };
            match strobe {
                Some(strobe) => unit.strobe(strobe, &mut as_received),
                None => unit.flush(&mut as_received),
            }
        }
        unit.take_if(|unit| !hears_unit && unit.chips.lost == 0 && unit.chips.strobes >= PROBATION);
    }

    fn waiting(&self) -> [Option<&Strobe>; 2] {
        [0, 1].map(|enable| self.receiver.waiting(enable))
    }
}

/// Executes and checks each transfer.
struct Executor<'a, F> {
    display: &'a mut Display,
    checker: &'a mut Checker,
    pace: &'a mut Pace,
    emit: &'a mut F,
}

impl<F: FnMut(&Step)> Recipient for Executor<'_, F> {
    #[inline(always)]
    fn transfer(&mut self, transfer: &Transfer) {
        let mut instruction = transfer.instruction;
        instruction.doubtful = self.checker.doubts(transfer);
        self.pace.note(&instruction);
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
