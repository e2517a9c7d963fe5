//! The same text, cleared and written again faster than the glass can follow.

use super::TextRun;
use crate::controller::BLANK;
use crate::finding::Log;
use crate::{Rule, Time};

const LONGEST_PERIOD: Time = Time::ms(100);
const LEAST_REPEATS: u32 = 5;

#[derive(Clone, Debug, Default)]
pub(super) struct Flicker {
    /// A hash of the text since the last Clear; 0 while there is none.
    frame: u64,
    /// The Clear before this frame, and the frame before that.
    previous: Option<(Time, u64)>,
    repeats: u32,
    since: Time,
}

impl Flicker {
    pub(super) fn run(&mut self, run: &TextRun) {
        if self
            .previous
            .is_some_and(|(cleared, _)| run.began - cleared <= LONGEST_PERIOD)
        {
            let ink = run.codes.iter().filter(|&&code| code != BLANK);
            self.frame = ink.fold(self.frame, |hash, &code| {
                hash.wrapping_mul(257).wrapping_add(u64::from(code) + 1)
            });
        }
    }

    pub(super) fn clear(&mut self, time: Time, log: &mut Log) {
        let frame = std::mem::take(&mut self.frame);
        let is_repeat = |(cleared, before): (Time, u64)| {
            frame != 0 && frame == before && time - cleared <= LONGEST_PERIOD
        };
        if !self.previous.replace((time, frame)).is_some_and(is_repeat) {
            (self.repeats, self.since) = (0, time);
            return;
        }
        self.repeats = self.repeats.saturating_add(1);
        if self.repeats >= LEAST_REPEATS {
            let rate = f64::from(self.repeats) * 1e12 / (time - self.since).as_picos() as f64;
            log.conclude(Rule::Flicker, time, || {
                format!(
                    "The same text is cleared and written again about {rate:.0} times a second."
                )
            });
        }
    }
}
