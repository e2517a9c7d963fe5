//! The one engine behind every command: bus changes in, checked instructions and state out.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::Time;
use crate::check::{Checker, Conditions, Judgement, select_levels};
use crate::controller::hd44780::{Framer, Framing, Transfer};
use crate::controller::{Display, Event};
use crate::finding::Finding;
use crate::line::{BusChange, DATA_LINES, Levels, Line};
use crate::link::parallel::{ResetEvent, ResetFinder, Strobe, StrobeFinder};
use crate::module::{Family, Size};
use crate::rule::RuleSet;
use crate::traffic::{Latch, Reading, repeats_function_set};

/// Strobes held back to decide how an ST7066U's start-up leaves the pairing.
const LOOKAHEAD: usize = 64;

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
    /// Empty for a graphic module.
    framers: Vec<Framer>,
    held: VecDeque<Strobe>,
    display: Display,
    checker: Checker,
}

impl Engine {
    /// `first` says how each character controller takes its first strobe.
    pub(crate) fn new(conditions: Arc<Conditions>, first: [Framing; 2]) -> Engine {
        let controllers = if conditions.module.family == Family::Hd44780 {
            conditions.geometry.chips()
        } else {
            0
        };
        let framers = (0..controllers)
            .map(|chip| Framer::new(chip, first[chip]))
            .collect();
        let replay = Replay {
            framers,
            held: VecDeque::new(),
            display: Display::new(&conditions.geometry),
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
            second_finder: (controllers > 1).then(|| finder(1)),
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
        let reset = self
            .reset
            .feed(change)
            .filter(|_| self.replay.framers.is_empty());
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
        self.replay.drain(true, emit);
    }

    /// Whether any strobe was for the display, and made while the pins were driven.
    pub(crate) fn has_seen_a_strobe(&self) -> bool {
        self.replay.checker.has_judged()
            || self
                .replay
                .framers
                .iter()
                .any(|framer| framer.waiting().is_some_and(|half| !half.floating))
    }

    pub(crate) fn unselected_strobes(&self) -> u64 {
        self.replay.checker.unselected_strobes()
    }

    pub(crate) fn ends_mid_byte(&self) -> bool {
        self.replay
            .framers
            .iter()
            .any(|framer| framer.waiting().is_some())
    }

    /// The verdict so far. `outside` holds the findings of other stages.
    pub(crate) fn judge(&self, outside: Vec<Finding>) -> Judgement {
        let Replay {
            conditions,
            framers,
            display,
            checker,
            ..
        } = &self.replay;
        let waiting: Vec<Option<&Strobe>> = framers.iter().map(Framer::waiting).collect();
        checker
            .clone()
            .finish(conditions, display, &waiting, outside)
    }
}

impl Replay {
    #[inline(always)]
    fn data_lines(&self, chip: usize) -> u32 {
        if self.framers.get(chip).is_some_and(Framer::in_four_bit_mode) {
            0xf0
        } else {
            DATA_LINES
        }
    }

    #[inline(never)]
    fn strobe(&mut self, strobe: &Strobe, emit: &mut impl FnMut(&Step)) {
        if self.held.is_empty() && !self.is_lone_two(strobe) {
            return self.frame(strobe, emit);
        }
        self.held.push_back(*strobe);
        self.drain(false, emit);
    }

    #[inline(always)]
    fn is_lone_two(&self, strobe: &Strobe) -> bool {
        self.framers
            .get(strobe.enable_index())
            .is_some_and(|framer| !framer.in_four_bit_mode())
            && Latch::of(strobe).command_nibble() == Some(2)
    }

    #[cold]
    fn drain(&mut self, to_the_end: bool, emit: &mut impl FnMut(&Step)) {
        while let Some(&strobe) = self.held.front() {
            if self.is_lone_two(&strobe) {
                let rest: Vec<Latch> = self
                    .held
                    .iter()
                    .skip(1)
                    .filter(|later| later.enable == strobe.enable)
                    .map(Latch::of)
                    .collect();
                let is_repeated = repeats_function_set(&rest);
                if !to_the_end && self.held.len() < LOOKAHEAD && (rest.len() < 3 || is_repeated) {
                    return;
                }
                let score = |first| Reading::four_wire(first).score(&rest[3..]).total;
                if is_repeated && score(Framing::HighHalf) >= score(Framing::LowHalf) {
                    self.framers[strobe.enable_index()].restart_in_four_bit_mode();
                }
            }
            self.held.pop_front();
            self.frame(&strobe, emit);
        }
    }

    #[inline(always)]
    fn frame(&mut self, strobe: &Strobe, emit: &mut impl FnMut(&Step)) {
        let Replay {
            conditions,
            framers,
            display,
            checker,
            ..
        } = self;
        let transfer = match framers.get_mut(strobe.enable_index()) {
            Some(framer) => {
                if conditions.undersampled
                    && framer
                        .waiting()
                        .is_some_and(|half| !half.same_kind_as(strobe))
                    && let Some(orphan) = framer.abandon()
                {
                    complete_orphan(&orphan, display, checker, emit);
                }
                let Some(transfer) = framer.feed(strobe) else {
                    return;
                };
                transfer
            }
            None => match conditions.chips_selected[select_levels(strobe)] {
                chips @ 1..
                    if strobe.latched.unknown & conditions.probed & crate::line::SELECT_LINES
                        == 0 =>
                {
                    Transfer::whole(Family::Ks0108, strobe, chips)
                }
                _ => return checker.unselected(strobe),
            },
        };
        complete(&transfer, display, checker, emit);
    }
}

#[cold]
#[inline(never)]
fn complete_orphan(
    orphan: &Transfer,
    display: &mut Display,
    checker: &mut Checker,
    emit: &mut impl FnMut(&Step),
) {
    checker.partner_missing(orphan.last);
    complete(orphan, display, checker, emit);
}

#[inline(always)]
fn complete(
    transfer: &Transfer,
    display: &mut Display,
    checker: &mut Checker,
    emit: &mut impl FnMut(&Step),
) {
    let mut instruction = transfer.instruction;
    instruction.doubtful = checker.doubts(transfer);
    let outcome = display.execute(&instruction);
    (instruction.target, instruction.effect) = (outcome.target, outcome.effect);
    let broken = checker.transfer(transfer, &mut instruction, &outcome, display);
    emit(&Step {
        event: Event::Instruction(instruction),
        broken,
    });
}
