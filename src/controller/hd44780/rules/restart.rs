//! Start-ups in mid-run. A device that starts its display afresh as a habit is healthy.

use crate::controller::{Op, Transfer};
use crate::finding::{Log, MOST_EPISODES};
use crate::{Rule, Time};

const LONGEST_FRAME: usize = 160;
/// One reset may be a finger on the button.
const LEAST_CUTS: u64 = 2;
/// Libraries start up two or three times on purpose.
const LEAST_BARREN: u64 = 4;
/// Writes with a longer pause between them are two updates.
const PAUSE: Time = Time::ms(20);
/// A library may start up again after a greeting or two.
const LEAST_UPDATES: u64 = 4;

/// Follows one controller.
#[derive(Clone, Debug, Default)]
pub(super) struct Restarts {
    /// Command nibbles 3 in a row, and when the first came.
    threes: (u32, Time),
    /// The first of them was taken for the second half of a data byte.
    mid_byte: bool,
    start_ups: u64,
    /// The data since the last start-up, and between the two before.
    frame: Vec<u8>,
    previous: Vec<u8>,
    barren: u64,
    cuts: u64,
    first_cut: Option<Time>,
    last_write: Option<Time>,
    /// Since the last start-up.
    updates: u64,
    /// Each start-up that follows some text, with the updates before it.
    later: Vec<(Time, u64)>,
    saw_the_first: bool,
}

impl Restarts {
    #[inline]
    pub(super) fn transfer(&mut self, transfer: &Transfer, log: &mut Log) {
        match transfer.instruction.op {
            Op::WriteData => self.write(transfer.instruction.byte.value, transfer.instruction.time),
            Op::ReadStatus => {}
            _ => self.command(transfer, log),
        }
    }

    /// They follow a write with no pause, up to `last`.
    pub(super) fn more_writes(&mut self, codes: &[u8], last: Time) {
        self.frame
            .extend(&codes[..codes.len().min(LONGEST_FRAME - self.frame.len())]);
        self.last_write = Some(last);
    }

    #[inline]
    fn write(&mut self, code: u8, time: Time) {
        self.threes.0 = 0;
        self.updates += u64::from(
            self.last_write
                .replace(time)
                .is_none_or(|last| time - last >= PAUSE),
        );
        if self.frame.len() < LONGEST_FRAME {
            self.frame.push(code);
        }
    }

    /// A habit is a start-up after about as many updates each time.
    pub(super) fn finish(&self, log: &mut Log) {
        // The first stretch is only a part of one, unless the capture holds its start-up.
        let whole = || {
            self.later
                .iter()
                .skip(usize::from(!self.saw_the_first))
                .map(|&(_, updates)| updates)
        };
        let (fewest, most) = (whole().min().unwrap_or(0), whole().max().unwrap_or(0));
        let ends = [self.later.first().map_or(0, |first| first.1), self.updates];
        let slack = 1 + fewest / 10;
        let is_a_habit = self.later.len() > 1 && most.max(ends[0]).max(ends[1]) <= fewest + slack;
        if is_a_habit || log.has(Rule::Restart) {
            return;
        }
        for &(time, updates) in self
            .later
            .iter()
            .filter(|(_, updates)| *updates >= LEAST_UPDATES)
        {
            log.conclude(Rule::Restart, time, || format!("The display is initialized again in mid-run, after {updates} updates that did not do so."));
        }
    }

    #[inline(never)]
    fn command(&mut self, transfer: &Transfer, log: &mut Log) {
        for strobe in transfer.strobes() {
            if !super::startup::knocks(transfer, strobe) {
                self.threes.0 = 0;
                continue;
            }
            if self.threes.0 == 0 {
                (self.threes.1, self.mid_byte) = (strobe.fall, transfer.halves_disagree());
            }
            self.threes.0 = self.threes.0.saturating_add(1);
            if self.threes.0 == 3 {
                self.start_up(log);
            }
        }
    }

    fn start_up(&mut self, log: &mut Log) {
        let (time, frame) = (self.threes.1, std::mem::take(&mut self.frame));
        match std::mem::take(&mut self.updates) {
            0 => self.saw_the_first |= self.start_ups == 0,
            updates if self.later.len() < MOST_EPISODES => self.later.push((time, updates)),
            _ => {}
        }
        (self.start_ups, self.last_write) = (self.start_ups + 1, None);
        if self.start_ups == 1 {
            return;
        }
        self.barren = if frame.is_empty() { self.barren + 1 } else { 0 };
        let (short, long) = if frame.len() < self.previous.len() {
            (&frame, &self.previous)
        } else {
            (&self.previous, &frame)
        };
        let breaks_off = !short.is_empty() && short.len() < long.len() && long.starts_with(short);
        if self.mid_byte || breaks_off || self.barren >= LEAST_BARREN - 1 {
            self.cuts += 1;
            let first = *self.first_cut.get_or_insert(time);
            if self.cuts >= LEAST_CUTS {
                let what = if frame.is_empty() {
                    "before anything is written"
                } else {
                    "while text is still being written"
                };
                log.conclude(
                    Rule::Restart,
                    if log.has(Rule::Restart) { time } else { first },
                    || format!("The initialization starts again and again, {what}."),
                );
            }
        }
        if !frame.is_empty() {
            self.previous = frame;
        }
    }
}
