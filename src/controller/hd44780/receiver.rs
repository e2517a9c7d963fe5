//! The bus interface: pairs nibbles for each controller, and lets the traffic settle an ST7066U's start-up.

use std::collections::VecDeque;

use super::instructions::decode;
use super::reading::{Reading, repeats_function_set};
use crate::controller::Latch;
use crate::controller::family::Receive;
use crate::controller::framer::Framer;
use crate::controller::{Conditions, Framing, Recipient};
use crate::link::parallel::Strobe;

/// Strobes held back to decide how an ST7066U's start-up leaves the pairing.
const LOOKAHEAD: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Receiver {
    framers: Vec<Framer>,
    held: VecDeque<Strobe>,
    undersampled: bool,
    four_wire: bool,
    /// After a gap, the strobes that follow it must say how they pair.
    is_lost: bool,
}

impl Receive for Receiver {
    fn new(conditions: &Conditions, first: [Framing; 2]) -> Receiver {
        Receiver {
            framers: (0..conditions.geometry.chips())
                .map(|chip| Framer::new(chip, first[chip]))
                .collect(),
            held: VecDeque::new(),
            undersampled: conditions.undersampled,
            four_wire: conditions.probed & 0x0f == 0,
            is_lost: false,
        }
    }

    #[inline]
    fn strobe(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
        if self.held.is_empty() && !self.is_lost && !self.is_lone_two(strobe) {
            return self.frame(strobe, recipient);
        }
        self.held.push_back(*strobe);
        self.drain(false, recipient);
    }

    fn flush(&mut self, recipient: &mut impl Recipient) {
        self.drain(true, recipient);
    }

    fn gap(&mut self) {
        self.is_lost = true;
    }

    #[inline]
    fn in_four_bit_mode(&self, enable: usize) -> bool {
        self.framers
            .get(enable)
            .is_some_and(Framer::in_four_bit_mode)
    }

    fn waiting(&self, enable: usize) -> Option<&Strobe> {
        self.framers.get(enable)?.waiting()
    }
}

impl Receiver {
    #[inline(always)]
    fn is_lone_two(&self, strobe: &Strobe) -> bool {
        self.framers
            .get(strobe.enable_index())
            .is_some_and(|framer| !framer.in_four_bit_mode())
            && Latch::of(strobe).command_nibble() == Some(2)
    }

    fn find_pairing(&mut self) {
        /// For the width that held before the gap, in nats.
        const SAME_WIDTH: f32 = 6.0;
        self.is_lost = false;
        for (chip, framer) in self.framers.iter_mut().enumerate() {
            let latches: Vec<Latch> = self
                .held
                .iter()
                .filter(|strobe| strobe.enable_index() == chip)
                .map(Latch::of)
                .collect();
            let score = |first: Framing| {
                let keeps_width = (first != Framing::WholeByte) == framer.in_four_bit_mode();
                Reading {
                    first,
                    four_wire: self.four_wire,
                }
                .score(&latches)
                    + f32::from(keeps_width) * SAME_WIDTH
            };
            let best = [Framing::LowHalf, Framing::HighHalf, Framing::WholeByte]
                .into_iter()
                .max_by(|a, b| score(*a).total_cmp(&score(*b)));
            *framer = Framer::new(chip, best.unwrap_or(Framing::WholeByte));
        }
    }

    #[cold]
    fn drain(&mut self, to_the_end: bool, recipient: &mut impl Recipient) {
        if self.is_lost {
            if self.held.is_empty() || !to_the_end && self.held.len() < LOOKAHEAD {
                return;
            }
            self.find_pairing();
        }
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
                let score = |first| Reading::four_wire(first).score(&rest[3..]);
                if is_repeated && score(Framing::HighHalf) >= score(Framing::LowHalf) {
                    self.framers[strobe.enable_index()].restart_in_four_bit_mode();
                }
            }
            self.held.pop_front();
            self.frame(&strobe, recipient);
        }
    }

    #[inline(always)]
    fn frame(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
        let Some(framer) = self.framers.get_mut(strobe.enable_index()) else {
            return;
        };
        if !recipient.takes(strobe, 1 << strobe.enable_index()) {
            return;
        }
        if self.undersampled
            && framer
                .waiting()
                .is_some_and(|half| !half.same_kind_as(strobe))
            && let Some(orphan) = framer.abandon()
        {
            recipient.orphan(&orphan);
        }
        if let Some(transfer) = framer.feed(strobe, decode) {
            recipient.transfer(&transfer);
        }
    }
}
