//! The one engine behind every command: bus changes in, checked instructions and state out.

use std::sync::Arc;

use super::observer::{Observer, Step};
use super::replay::{Replay, list_skipped};
use crate::Time;
use crate::capture::Change;
use crate::check::Judgement;
use crate::controller::{Conditions, Display, Event, Framing, Receiver, Run};
use crate::diagnose::FaultWatch;
use crate::finding::Finding;
use crate::ledger::{SkipReason, Skipped};
use crate::line::{BusChange, Levels, Line, LineSet, SERIAL_LINES};
use crate::link::parallel::batch::Block;
use crate::link::parallel::{LapseFinder, ResetEvent, ResetFinder, Strobe, StrobeFinder};
use crate::link::{ClockedByte, SlotTable, Traffic};
use crate::module::Size;
use crate::rule::RuleSet;

/// A copy of an engine is a checkpoint: fed the same changes, it gives the same steps.
#[derive(Clone, Debug)]
pub(crate) struct Engine {
    finder: StrobeFinder,
    /// For a second controller, or for an 8080's reads.
    second_finder: Option<StrobeFinder>,
    reset: ResetFinder,
    lapses: LapseFinder,
    /// The rises of E that the ledger has.
    rises_counted: u64,
    /// The last levels of the lines that act by themselves, and those lines.
    side_levels: Levels,
    side_lines: LineSet,
    supply_fell: Option<Time>,
    replay: Replay,
}

impl Engine {
    /// `first` says how each character controller takes its first strobe.
    pub(crate) fn new(conditions: Arc<Conditions>, first: [Framing; 2]) -> Engine {
        let family = conditions.module.family;
        let has_second_enable = conditions.reads_on_e2
            || !family.traits().has_selects && conditions.geometry.chips() > 1;
        let replay = Replay::new(conditions, first);
        let finder = |chip: usize| {
            let mut finder = StrobeFinder::new(Line::ENABLES[chip]);
            finder.data_lines = replay.data_lines(chip);
            finder
        };
        Engine {
            finder: finder(0),
            second_finder: has_second_enable.then(|| finder(1)),
            lapses: LapseFinder::default(),
            rises_counted: 0,
            supply_fell: None,
            reset: ResetFinder::default(),
            side_levels: Levels::UNKNOWN,
            side_lines: Line::Rst.mask()
                | Line::Backlight.mask()
                | Line::Vdd.mask()
                | if replay.conditions.whole_bytes {
                    SERIAL_LINES
                } else {
                    LineSet::NONE
                },
            replay,
        }
    }

    pub(crate) fn display(&self) -> &Display {
        match &self.replay.lossy {
            Some(lossy) if self.replay.conditions.oscillator_given => &lossy.chips.display,
            _ => &self.replay.display,
        }
    }

    /// The display as it was meant, and as it is if a unit has lost strobes by being busy.
    pub(super) fn meant_and_garbled(&self) -> Option<[&Display; 2]> {
        let lossy = self
            .replay
            .lossy
            .as_ref()
            .filter(|lossy| lossy.chips.lost > 0)?;
        Some([&self.replay.display, &lossy.chips.display])
    }

    pub(crate) fn fitting_size(&self) -> Option<Size> {
        self.replay.checker.fitting_size()
    }

    pub(crate) fn feed(&mut self, traffic: &Traffic, emit: &mut dyn FnMut(&Step)) {
        self.feed_inline(traffic, emit);
    }

    /// For the one loop whose speed matters most; every copy costs time to compile.
    #[inline(always)]
    pub(super) fn feed_inline(&mut self, traffic: &Traffic, emit: &mut dyn FnMut(&Step)) {
        match traffic {
            Traffic::Change(change) => self.change(change, emit),
            Traffic::Noise(_) => {}
            Traffic::Access(access) => {
                self.replay.checker.ledger.seen += 1;
                self.replay.checker.serial_byte(access.time);
                self.replay.strobe(&Strobe::of(access), emit);
            }
            Traffic::Skipped(skipped) => self.undelivered(*skipped, emit),
        }
    }

    /// Only the clock or the data of a serial link has moved. That makes no strobe, and only needs timing.
    #[inline(always)]
    pub(super) fn clocked(&mut self, change: &BusChange) {
        let before = std::mem::replace(&mut self.side_levels, change.levels);
        if change.levels.is_high(Line::Cs) && self.side_lines.intersects(SERIAL_LINES) {
            self.replay.checker.serial_lines(before, change);
        }
    }

    #[inline(always)]
    pub(super) fn takes_spi_timing(&mut self, byte: &ClockedByte, levels: Levels) -> bool {
        let is_taken = self.replay.checker.takes_spi_timing(byte);
        self.side_levels = if is_taken { levels } else { self.side_levels };
        is_taken
    }

    /// Takes the run of data writes or polls that begins with the change `now`, if one does. Returns how
    /// many of the `changes` after that it covers.
    #[inline(always)]
    pub(super) fn block(
        &mut self,
        now: &Change,
        changes: &[Change],
        table: &SlotTable,
        block: &mut Block,
        observer: &mut dyn Observer,
    ) -> usize {
        let replay = &mut self.replay;
        let Some((before, kind)) = replay
            .last_plain
            .take_if(|(_, kind)| self.finder.has_just_risen(now.time, *kind))
        else {
            return 0;
        };
        let is_alone = replay.lossy.is_none()
            && self
                .second_finder
                .as_ref()
                .is_none_or(|second| second.is_idle_beside(&self.finder));
        let Some((halves, (bounds, is_whole))) = replay
            .receiver
            .strobes_a_byte()
            .filter(|_| is_alone)
            .zip(replay.checker.bounds_after(&before, &replay.display))
        else {
            return 0;
        };
        let taken = match halves {
            1 => self
                .finder
                .read_run::<1>(now, changes, table, &bounds, block),
            _ => self
                .finder
                .read_run::<2>(now, changes, table, &bounds, block),
        };
        if taken > 0 {
            self.second_finder
                .iter_mut()
                .for_each(|second| second.catch_up_with(&self.finder));
            let run = Run {
                before,
                bytes: &block.bytes[..block.length],
                pulses: &block.pulses[..block.length * halves],
            };
            replay.checker.begin_run(&run, &block.recurrences);
            if is_whole {
                replay.whole_run(&run);
                observer.run(&run);
            } else {
                run.strobes(kind)
                    .for_each(|strobe| replay.strobe(&strobe, &mut |step| observer.step(step)));
            }
            replay.checker.end_run();
        }
        taken
    }

    #[cold]
    fn undelivered(&mut self, skipped: Skipped, emit: &mut dyn FnMut(&Step)) {
        if skipped.reason == SkipReason::PowerNoise {
            self.flush(skipped.from, emit);
        }
        self.replay.checker.undelivered(skipped);
    }

    fn finders(&mut self) -> impl Iterator<Item = &mut StrobeFinder> {
        std::iter::once(&mut self.finder).chain(&mut self.second_finder)
    }

    fn count_rises(&mut self) {
        let rises = self.finders().map(|finder| finder.rises).sum();
        self.replay.checker.ledger.seen +=
            rises - std::mem::replace(&mut self.rises_counted, rises);
    }

    #[cold]
    fn enable_lapses(&mut self, change: &BusChange) {
        self.count_rises();
        // A port that is being set up again leaves its pins unknown for a while, which is no fault.
        if !self.replay.conditions.via_backpack {
            self.lapses.feed(self.finder.levels(), change, |lapse| {
                self.replay.checker.lapse(lapse)
            });
        }
    }

    #[inline(always)]
    fn change(&mut self, change: &BusChange, emit: &mut dyn FnMut(&Step)) {
        // The rare paths get copies, so that on the usual one the change stays in registers.
        if change.levels.unknown != self.finder.levels().unknown {
            if change.levels.unknown == Levels::GAP.unknown {
                return self.gap(change.time, emit);
            }
            self.enable_lapses(&{ *change });
        }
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
        if self
            .side_levels
            .differences(change.levels)
            .intersects(self.side_lines)
        {
            self.side_lines(&{ *change }, emit);
        }
    }

    /// Keeps the strobes of two enable lines in the order of their falls.
    #[inline(never)]
    fn feed_both(&mut self, change: &BusChange, emit: &mut dyn FnMut(&Step)) {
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

    fn replay_in_order(&mut self, mut strobes: [Option<Strobe>; 2], emit: &mut dyn FnMut(&Step)) {
        if let Some(read) = strobes[1]
            .as_mut()
            .filter(|_| self.replay.conditions.reads_on_e2)
        {
            read.latched.high |= Line::Rw.mask();
        }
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
    fn gap(&mut self, time: Time, emit: &mut dyn FnMut(&Step)) {
        self.end(time, emit);
        self.drop_waiting_halves();
        (self.reset, self.side_levels) = (ResetFinder::default(), Levels::UNKNOWN);
        let (replay, event) = (&mut self.replay, Event::Gap { time });
        replay.receiver.gap();
        replay.checker.gap(time, &replay.conditions);
        replay.restart(&event, emit);
    }

    fn supply_rose(&mut self, time: Time, emit: &mut dyn FnMut(&Step)) {
        /// The module's capacitor bridges a shorter dip, and a probe picks up such spikes.
        const SHORTEST_CUT: Time = Time::us(100);
        match self
            .supply_fell
            .take()
            .filter(|_| self.replay.checker.has_judged())
        {
            Some(fell) if time - fell < SHORTEST_CUT => return,
            Some(fell) => {
                self.flush(time, emit);
                self.drop_waiting_halves();
                let (replay, event) = (&mut self.replay, Event::PowerOn { time });
                replay.receiver = Receiver::new(&replay.conditions, [Framing::WholeByte; 2]);
                replay
                    .checker
                    .supply_returned(fell, time, &replay.conditions);
                replay.restart(&event, emit);
            }
            None => {}
        }
        self.replay.checker.supply_rose(time);
    }

    fn drop_waiting_halves(&mut self) {
        for half in self
            .replay
            .waiting()
            .map(|half| half.copied())
            .iter()
            .flatten()
        {
            self.replay.checker.lone_half(half);
        }
    }

    #[cold]
    fn side_lines(&mut self, change: &BusChange, emit: &mut dyn FnMut(&Step)) {
        let (time, before) = (
            change.time,
            std::mem::replace(&mut self.side_levels, change.levels),
        );
        if (before.of(Line::Vdd), change.levels.of(Line::Vdd)) == (Some(false), Some(true)) {
            self.supply_rose(time, emit);
        } else if (before.of(Line::Vdd), change.levels.of(Line::Vdd)) == (Some(true), Some(false)) {
            self.supply_fell = Some(time);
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
                self.replay.reset_receivers();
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
            .lossy
            .iter_mut()
            .for_each(|lossy| lossy.chips.display.apply(&event));
        emit(&Step { event, broken });
    }

    /// Gives out the strobes that wait for their hold times; no change came before `now`.
    pub(crate) fn release(&mut self, now: Time, emit: &mut dyn FnMut(&Step)) {
        let waiting = [
            self.finder.release(now),
            self.second_finder
                .as_mut()
                .and_then(|finder| finder.release(now)),
        ];
        self.replay_in_order(waiting, emit);
    }

    /// Gives out everything that waits for later changes; none came before `now`.
    pub(crate) fn flush(&mut self, now: Time, emit: &mut dyn FnMut(&Step)) {
        self.release(now, emit);
        self.replay.last_plain = None;
        self.replay.with_lossy(None, emit);
        self.count_rises();
        list_skipped(&mut self.replay.checker, now + Time::ps(1), emit);
    }

    /// The record stops, for good or for a gap.
    pub(crate) fn end(&mut self, time: Time, emit: &mut dyn FnMut(&Step)) {
        self.flush(time, emit);
        let unfinished: Vec<_> = self
            .finders()
            .filter_map(|finder| finder.unfinished())
            .collect();
        let only_pulse = self.finder.only_pulse();
        self.finders().for_each(StrobeFinder::forget);
        let checker = &mut self.replay.checker;
        if let Some((pulse, fall)) = only_pulse.filter(|(pulse, _)| pulse.smothers_traffic()) {
            checker.left_high(pulse, fall);
        }
        unfinished
            .into_iter()
            .for_each(|pulse| checker.unfinished(pulse, time));
        self.lapses.end(time).for_each(|lapse| checker.lapse(lapse));
        checker.end(time);
        list_skipped(checker, Time::MAX, emit);
    }

    /// Starts from the state that power-on leaves, and not from an unknown one.
    pub(super) fn power_on(&mut self, time: Time) {
        self.replay.restart(&Event::PowerOn { time }, &mut |_| ());
    }

    /// What the display drives onto DB0 to DB7 now, if a read strobe is open.
    pub(super) fn driven_data(&mut self, now: Time, is_starting_up: bool) -> Option<u8> {
        let (mut latched, reads_on_e2) = (self.finder.levels(), self.replay.conditions.reads_on_e2);
        let enable = Line::ENABLES.into_iter().find(|&line| {
            latched.is_high(line)
                && if reads_on_e2 {
                    line == Line::E2
                } else {
                    latched.is_high(Line::Rw)
                }
        })?;
        latched.high = latched.high & !crate::line::DATA_LINES | Line::Rw.mask();
        latched.unknown &= !crate::line::DATA_LINES;
        self.release(now, &mut |_| ());
        self.replay.answer(
            &Strobe {
                latched,
                ..Strobe::starting(enable, now)
            },
            is_starting_up,
        )
    }

    /// What a controller's own serial port gives for a read.
    pub(super) fn serial_answer(&self, read: &crate::link::Access) -> Option<u8> {
        self.replay.answer(&Strobe::of(read), false)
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

    /// Adds the search for faults that come and go, which changes no step.
    pub(super) fn watching(mut self, watch: Option<FaultWatch>) -> Engine {
        self.replay.watch = watch.map(Box::new);
        self
    }

    pub(super) fn watch(&self) -> Option<&FaultWatch> {
        self.replay.watch.as_deref()
    }

    /// A copy that gives the same steps, without the weight of the search.
    pub(crate) fn checkpoint(&mut self) -> Engine {
        let watch = self.replay.watch.take();
        let copy = self.clone();
        self.replay.watch = watch;
        copy
    }

    /// From now on, every occurrence is handed to the tap too.
    pub(crate) fn tap(&mut self) -> crate::finding::Tap {
        self.replay.checker.tap()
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
        let mut checker = replay.checker.clone();
        let finders = std::iter::once(&self.finder).chain(&self.second_finder);
        checker.ledger.seen += finders.map(|finder| finder.rises).sum::<u64>() - self.rises_counted;
        checker.finish(
            &replay.conditions,
            &replay.display,
            replay.waiting(),
            outside,
        )
    }
}
