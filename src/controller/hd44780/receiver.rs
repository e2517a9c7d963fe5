//! The bus interface: pairs nibbles for each controller, and lets the traffic settle an ST7066U's start-up.

use std::collections::VecDeque;

use super::pairing::{Pairing, repeats_function_set};
use crate::controller::Latch;
use crate::controller::family::Receive;
use crate::controller::framer::Framer;
use crate::controller::{Byte, Conditions, Framing, Op, Recipient};
use crate::line::{LOWER_DATA, LineSet};
use crate::link::parallel::Strobe;
use crate::model::grammar::Grammar;
use crate::model::likelihood::Likelihood;
use crate::module::Family;

/// Strobes held back to decide how an ST7066U's start-up leaves the pairing.
const LOOKAHEAD: usize = 64;

/// Names the bytes that one controller gets. Earlier ones may change what later ones mean.
pub(crate) trait Decode: Clone {
    fn new(conditions: &Conditions) -> Self;

    fn command(&mut self, byte: Byte) -> Op;

    #[inline]
    fn data(&mut self) -> Op {
        Op::WriteData
    }

    /// Whether this strobe puts the controller back into 8-bit mode, whatever half it is.
    #[inline]
    fn resynchronises(&mut self, _strobe: &Strobe) -> bool {
        false
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Receiver<D> {
    framers: Vec<Framer>,
    decoders: [D; 2],
    held: VecDeque<Strobe>,
    family: Family,
    undersampled: bool,
    four_wire: bool,
    /// After a gap, the strobes that follow it must say how they pair.
    is_lost: bool,
}

impl<D: Decode> Receive for Receiver<D> {
    fn new(conditions: &Conditions, first: [Framing; 2]) -> Self {
        let framer = |chip: usize| {
            let mut framer = Framer::new(chip, first[chip]);
            framer.is_fixed = conditions.whole_bytes;
            framer
        };
        Receiver {
            framers: (0..conditions.geometry.chips()).map(framer).collect(),
            decoders: [(); 2].map(|()| D::new(conditions)),
            held: VecDeque::new(),
            family: conditions.module.family,
            undersampled: conditions.undersampled,
            four_wire: conditions.probed & LOWER_DATA == LineSet::NONE,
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
        for framer in self
            .framers
            .iter_mut()
            .filter(|framer| framer.in_four_bit_mode())
        {
            framer.restart(Framing::HighHalf);
        }
        self.is_lost = !self.framers[0].is_fixed;
    }

    #[inline]
    fn in_four_bit_mode(&self, enable: usize) -> bool {
        self.framers
            .get(enable)
            .is_some_and(Framer::in_four_bit_mode)
    }

    fn strobes_a_byte(&self) -> Option<usize> {
        let framer = &self.framers[0];
        (self.held.is_empty() && !self.is_lost && framer.waiting().is_none())
            .then_some(1 + usize::from(framer.in_four_bit_mode()))
    }

    fn waiting(&self, enable: usize) -> Option<&Strobe> {
        self.framers.get(enable)?.waiting()
    }
}

impl<D: Decode> Receiver<D> {
    #[inline(always)]
    fn is_lone_two(&self, strobe: &Strobe) -> bool {
        self.framers
            .get(strobe.enable_index())
            .is_some_and(|framer| !framer.in_four_bit_mode() && !framer.is_fixed)
            && Latch::of(strobe).command_nibble() == Some(2)
    }

    fn grammar(&self) -> &'static Grammar {
        self.family.traits().model.grammar()
    }

    fn find_pairing(&mut self) {
        /// For the width that held before the gap, in nats.
        const SAME_WIDTH: f32 = 6.0;
        self.is_lost = false;
        let grammar = self.grammar();
        for (chip, framer) in self.framers.iter_mut().enumerate() {
            let latches: Vec<Latch> = self
                .held
                .iter()
                .filter(|strobe| strobe.enable_index() == chip)
                .map(Latch::of)
                .collect();
            let score = |first: Framing| {
                let keeps_width = (first != Framing::WholeByte) == framer.in_four_bit_mode();
                Pairing {
                    first,
                    four_wire: self.four_wire,
                }
                .score(grammar, &latches, &mut Likelihood::default())
                    + f32::from(keeps_width) * SAME_WIDTH
            };
            let best = [Framing::LowHalf, Framing::HighHalf, Framing::WholeByte]
                .into_iter()
                .max_by(|a, b| score(*a).total_cmp(&score(*b)));
            framer.restart(best.unwrap_or(Framing::WholeByte));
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
                let score = |first| {
                    Pairing::four_wire(first).score(
                        self.grammar(),
                        &rest[3..],
                        &mut Likelihood::default(),
                    )
                };
                if is_repeated && score(Framing::HighHalf) >= score(Framing::LowHalf) {
                    self.framers[strobe.enable_index()].restart(Framing::HighHalf);
                }
            }
            self.held.pop_front();
            self.frame(&strobe, recipient);
        }
    }

    #[inline(always)]
    fn frame(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
        let Some(framer) = self.framers.get_mut(strobe.enable_index()) else {
            return recipient.unselected(strobe);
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
        let decoder = &mut self.decoders[strobe.enable_index()];
        if decoder.resynchronises(strobe) {
            framer
                .restart(Framing::WholeByte)
                .iter()
                .for_each(|half| recipient.dropped(half));
        }
        if let Some(mut transfer) = framer.feed(strobe, |byte| decoder.command(byte)) {
            if transfer.instruction.op == Op::WriteData {
                transfer.instruction.op = decoder.data();
            }
            recipient.transfer(&transfer);
        }
    }
}
