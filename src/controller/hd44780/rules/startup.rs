//! The HD44780's wake-up sequence, and the step into 4-bit mode.

use crate::Time;
use crate::controller::Conditions;
use crate::controller::Transfer;
use crate::controller::{Instruction, Op};
use crate::finding::Log;
use crate::link::parallel::Strobe;
use crate::rule::{Rule, Severity};
use crate::sampling::{Sampling, Verdict};

const WAITS: [Time; 2] = [Time::us(4100), Time::us(100)];
/// A capture that opens less than this before its first strobe may have started inside a wake-up,
/// by the number of 3s that it does hold.
const LEAD_IN: [Time; 3] = [Time::us(300), Time::ms(1), Time::ms(6)];
const LONGEST_RUN: usize = 8;

/// Follows one controller.
#[derive(Clone, Debug)]
pub(super) struct Startup {
    sampling: Sampling,
    instruction_time: Time,
    capture_start: Time,
    /// The falls of the current run of command nibbles 3. Only the first few matter.
    threes: Vec<Time>,
    /// How many function sets in a row have asked for 8-bit mode.
    eight_bit_sets: u32,
    /// Something other than a 3 has been sent, so the capture holds the start of any run.
    past_opening: bool,
    woken: bool,
}

impl Startup {
    pub(super) fn new(conditions: &Conditions) -> Startup {
        Startup {
            sampling: conditions.sampling,
            instruction_time: conditions.module.execution.instruction,
            capture_start: conditions.start,
            threes: Vec::new(),
            eight_bit_sets: 0,
            past_opening: false,
            woken: false,
        }
    }

    /// Returns whether the wait before this transfer is one of the wake-up's two.
    #[inline(always)]
    pub(super) fn transfer(&mut self, transfer: &Transfer, log: &mut Log) -> bool {
        let settled = self.past_opening && self.threes.is_empty() && transfer.instruction.rs;
        !settled && transfer.instruction.op != Op::ReadStatus && self.follow(transfer, log)
    }

    fn follow(&mut self, transfer: &Transfer, log: &mut Log) -> bool {
        let instruction = &transfer.instruction;
        let is_three = |strobe: &Strobe| strobe.is_command() && strobe.nibble() == 3;
        let waking = is_three(transfer.first())
            && (1..=2).contains(&self.threes.len())
            && (self.eight_bit_sets > 0 || transfer.strobes().all(is_three));
        let width = instruction
            .byte
            .bit(4)
            .filter(|_| instruction.op == Op::FunctionSet);
        if width == Some(false) && !self.woken {
            self.enters_four_bit_mode(transfer, log);
        }
        for strobe in transfer.strobes() {
            if !is_three(strobe) {
                self.end_run(strobe.nibble() == 2, log);
                self.past_opening |= !strobe.floating;
            } else if self.threes.len() < LONGEST_RUN {
                self.threes.push(strobe.fall);
            }
        }
        self.eight_bit_sets = if width == Some(true) {
            self.eight_bit_sets.saturating_add(1)
        } else {
            0
        };
        waking
    }

    fn enters_four_bit_mode(&mut self, transfer: &Transfer, log: &mut Log) {
        let Instruction { time, start, .. } = transfer.instruction;
        let from_eight_bit = transfer.high_half.is_none() || self.eight_bit_sets > 0;
        let lead_in = self.threes.first().map_or(start, |&first| first) - self.capture_start;
        let may_have_missed_some =
            !self.past_opening && lead_in < LEAD_IN[self.threes.len().min(2)];
        if self.threes.len() >= 3 || may_have_missed_some && transfer.high_half.is_none() {
            self.woken = true;
        } else if from_eight_bit && transfer.high_half.is_some() {
            log.flag(Rule::InitSequence, time, || "The start-up is 3 and then the function set twice, as in the ST7066U datasheet. Counting every strobe it ends half a byte out of phase; the replay pairs the strobes as the traffic after it does.".into());
        } else if from_eight_bit {
            let threes = ["no 3", "only one 3", "only two 3s"][self.threes.len()];
            log.flag(Rule::InitSequence, time, || format!("4-bit mode is entered with {threes} before the 2. That works from power-on, but three are needed to reach a known state from any other."));
        } else if !self.past_opening && lead_in >= LEAD_IN[2] {
            let message = "The traffic opens with a whole 4-bit function set and no wake-up. The replay takes the controller to be in 4-bit mode already; after a power-on it is not.";
            log.flag_as(Severity::Note, Rule::InitSequence, time, || message.into());
        }
    }

    /// Judges the waits of a run of 3s once it is over.
    pub(super) fn end_run(&mut self, before_a_two: bool, log: &mut Log) {
        let short = |from: Time, to: Time, limit: Time| {
            self.sampling.minimum(limit).judge(to - from) == Verdict::Violated
        };
        let first_short_wait =
            |falls: &[Time]| (0..2).find(|&wait| short(falls[wait], falls[wait + 1], WAITS[wait]));
        let fault = match self.threes[..] {
            [first, second]
                if self.eight_bit_sets == 2 && short(first, second, self.instruction_time) =>
            {
                Some(0)
            }
            // An 8-bit start-up has four 3s, and the capture may lack the first.
            [first, second, _]
                if !before_a_two
                    && !self.past_opening
                    && first - self.capture_start < LEAD_IN[2]
                    && !short(first, second, WAITS[1]) =>
            {
                None
            }
            [_, _, _, ..]
                if self
                    .threes
                    .windows(3)
                    .all(|falls| first_short_wait(falls).is_some()) =>
            {
                first_short_wait(&self.threes)
            }
            _ => None,
        };
        if let Some(wait) = fault {
            let (from, to) = (self.threes[wait], self.threes[wait + 1]);
            log.conclude(Rule::InitWait, to, || {
                format!(
                    "The wake-up waits {} after its {} 3, against {}.",
                    self.sampling.measured(to - from),
                    ["first", "second"][wait],
                    WAITS[wait].span()
                )
            });
        }
        self.threes.clear();
    }
}
