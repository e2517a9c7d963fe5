//! Bytes that are sent with their low half first.

use crate::controller::hd44780::TRAITS;
use crate::controller::hd44780::pairing::Pairing;
use crate::controller::{Framing, Latch, Transfer};
use crate::finding::{Finding, Log};
use crate::model::likelihood::Likelihood;
use crate::{Rule, Time};

const MOST_STROBES: usize = 192;
/// In nats: how well the traffic must read with its halves exchanged, and by how much better.
const LEAST_SENSE: f32 = 10.0;
const LEAST_GAIN: f32 = 25.0;

/// The first pairs that one controller gets.
#[derive(Clone, Debug, Default)]
pub(super) struct NibbleOrder {
    halves: Vec<Latch>,
    first: Time,
    /// A byte that the sample rate leaves in doubt may look exchanged.
    in_doubt: bool,
}

impl NibbleOrder {
    #[inline]
    pub(super) fn transfer(&mut self, transfer: &Transfer, in_doubt: bool) {
        if !self.has_enough() && transfer.high_half.is_some() && !transfer.instruction.rw {
            if self.halves.is_empty() {
                self.first = transfer.instruction.time;
            }
            self.in_doubt |= in_doubt;
            self.halves.extend(transfer.strobes().map(Latch::of));
        }
    }

    #[inline]
    pub(super) fn has_enough(&self) -> bool {
        self.halves.len() >= MOST_STROBES
    }

    pub(super) fn finish(&self, log: &mut Log) {
        let (pairs, reading) = (
            self.halves.as_chunks().0,
            Pairing::four_wire(Framing::HighHalf),
        );
        let exchanged: Vec<Latch> = pairs.iter().flat_map(|&[high, low]| [low, high]).collect();
        let score = |halves: &[Latch]| {
            reading.score(TRAITS.model.grammar(), halves, &mut Likelihood::default())
        };
        let sense = score(&exchanged);
        let pairs_soundly = pairs.iter().all(|[high, low]| high.rs == low.rs);
        // A text of one kind that has slipped by a nibble also reads well so; its commands do not.
        let has_commands = pairs.iter().filter(|[high, _]| high.is_command()).count() >= 2;
        let of_commands = |halves: &[Latch]| {
            let commands = halves.iter().copied().filter(|half| half.is_command());
            score(&commands.collect::<Vec<_>>())
        };
        if !self.in_doubt
            && pairs_soundly
            && has_commands
            && of_commands(&exchanged) > of_commands(&self.halves)
            && sense > LEAST_SENSE
            && sense > score(&self.halves) + LEAST_GAIN
        {
            let mut message = "The bytes make sense only with their halves exchanged.".to_owned();
            if let Some(text) = reading.quoted_text(&exchanged) {
                message += &format!(" The text was meant to be {text}.");
            }
            log.lasting(Finding::new(Rule::NibbleOrder, self.first, message));
        }
    }
}
