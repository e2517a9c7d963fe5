//! The HD44780's wake-up sequence, and the step into 4-bit mode.

use crate::Time;
use crate::controller::hd44780::initialization::failing_start;
use crate::controller::{Conditions, Op, Transfer};
use crate::finding::{Finding, Log};
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::rule::{Rule, Severity};
use crate::sampling::{Sampling, Verdict};

const WAITS: [Time; 2] = [Time::us(4100), Time::us(100)];
/// A capture that opens less than this before its first strobe may have started inside a wake-up,
/// by the number of 3s that it does hold.
const LEAD_IN: [Time; 3] = [Time::us(300), Time::ms(1), Time::ms(6)];
const LONGEST_RUN: usize = 16;

/// A command strobe of a wake-up: a 3, or a 0 that pads one to a byte.
#[derive(Clone, Copy, Debug)]
struct Knock {
    nibble: u8,
    fall: Time,
}

/// Follows one controller.
#[derive(Clone, Debug)]
pub(super) struct Startup {
    sampling: Sampling,
    instruction_time: Time,
    capture_start: Time,
    /// The current run. Only the first few matter.
    knocks: Vec<Knock>,
    /// How many function sets in a row have asked for 8-bit mode.
    eight_bit_sets: u32,
    /// Something other than a 3 has been sent, so the capture holds the start of any run.
    past_opening: bool,
    woken: bool,
    /// The pins floated before the traffic, so the capture holds a boot.
    saw_boot: bool,
    /// After a wake-up of whole bytes: its start, and until when a strobe is the other half of its 2.
    partner_due: Option<(Time, Time)>,
    /// The last status nibble during the run, and when one read as the 2 that was due.
    last_status: Option<u8>,
    two_read: Option<Time>,
}

impl Startup {
    pub(super) fn new(conditions: &Conditions) -> Startup {
        Startup {
            sampling: conditions.sampling,
            instruction_time: conditions.module.execution.instruction,
            capture_start: conditions.start,
            knocks: Vec::new(),
            eight_bit_sets: 0,
            past_opening: false,
            woken: false,
            saw_boot: false,
            partner_due: None,
            last_status: None,
            two_read: None,
        }
    }

    /// Returns whether the wait before this transfer is one of the wake-up's two.
    #[inline(always)]
    pub(super) fn transfer(&mut self, transfer: &Transfer, log: &mut Log) -> bool {
        !(self.is_settled() && transfer.instruction.rs) && self.follow(transfer, log)
    }

    /// Data is of no more interest.
    #[inline]
    pub(super) fn is_settled(&self) -> bool {
        self.knocks.is_empty()
            && self.partner_due.is_none()
            && self.two_read.is_none()
            && self.past_opening
            && self.eight_bit_sets == 0
    }

    fn threes(&self) -> usize {
        self.knocks.iter().filter(|knock| knock.nibble == 3).count()
    }

    #[inline(never)]
    fn follow(&mut self, transfer: &Transfer, log: &mut Log) -> bool {
        let instruction = &transfer.instruction;
        if instruction.op == Op::ReadStatus {
            self.status(transfer);
            return false;
        }
        self.saw_boot |= instruction.floating;
        self.look_at_switch(transfer, log);

        let is_three = |strobe: &Strobe| knocks(transfer, strobe);
        let waking = is_three(transfer.first())
            && (1..=2).contains(&self.threes())
            && (self.eight_bit_sets > 0 || transfer.strobes().all(is_three));
        let width = instruction
            .byte
            .bit(4)
            .filter(|_| instruction.op == Op::FunctionSet);
        if width == Some(false) && !self.woken {
            self.enters_four_bit_mode(transfer, log);
        }
        let is_padding = transfer.high_half.is_none()
            && transfer.last.is_command()
            && instruction.byte.value == 0
            && !instruction.floating;
        for strobe in transfer.strobes() {
            if !is_three(strobe) && !is_padding {
                self.end_run(strobe.nibble() == 2, log);
                self.past_opening |= !strobe.floating;
            } else if self.knocks.len() < LONGEST_RUN {
                self.knocks.push(Knock {
                    nibble: strobe.nibble(),
                    fall: strobe.fall,
                });
            }
        }
        if !is_padding {
            self.eight_bit_sets = if width == Some(true) {
                self.eight_bit_sets.saturating_add(1)
            } else {
                0
            };
        }
        waking
    }

    /// Nothing moves the address during a wake-up, so a status that jumps to 2 is the driver's own nibble.
    fn status(&mut self, read: &Transfer) {
        if read.high_half.is_none() && self.threes() >= 3 {
            let nibble = read.last.nibble();
            if self
                .last_status
                .replace(nibble)
                .is_some_and(|before| before & 7 != 2)
                && nibble == 2
            {
                self.two_read.get_or_insert(read.last.fall);
            }
        }
    }

    /// Judges what is known of the step into 4-bit mode only once the next write has come.
    fn look_at_switch(&mut self, next: &Transfer, log: &mut Log) {
        self.last_status = None;
        if let Some(time) = self.two_read.take().filter(|_| {
            next.last.nibble() == 2
                && next.instruction.byte.value & 0x0f == 0
                && !log.has(Rule::RwHigh)
        }) {
            let message = "RW is still high from a status read when the 0x2 that selects 4-bit mode is sent, so the controller takes it for a read and stays in 8-bit mode.";
            let finding =
                Finding::new(Rule::RwHigh, time, message.into()).on_lines(Line::Rw.mask());
            log.lasting(finding.advising(
                "Drive RW low before every write, the single nibbles of the start-up included.",
            ));
        }
        if let Some((began, _)) = self
            .partner_due
            .take()
            .filter(|&(_, due)| next.first().fall <= due)
        {
            self.fault(Severity::Warning, began, log, format!(
                "The switch to 4-bit mode is sent as the whole byte 0x2{:X}. Its second half starts the next byte, so all later ones are out of step unless the busy controller happens to drop it.",
                next.first().nibble()
            ));
        }
    }

    fn fault(&mut self, severity: Severity, began: Time, log: &mut Log, message: String) {
        log.flag_as(severity, Rule::InitSequence, began, || message);
    }

    fn enters_four_bit_mode(&mut self, transfer: &Transfer, log: &mut Log) {
        let instruction = &transfer.instruction;
        let (is_lone, threes) = (transfer.high_half.is_none(), self.threes());
        let from_eight_bit = is_lone || self.eight_bit_sets > 0;
        let began = self
            .knocks
            .first()
            .map_or(instruction.time, |first| first.fall);
        let lead_in = began.min(instruction.start) - self.capture_start;
        let may_have_missed_some = !self.past_opening && lead_in < LEAD_IN[threes.min(2)];
        let nibbles: Vec<u8> = self
            .knocks
            .iter()
            .map(|knock| knock.nibble)
            .chain([2])
            .collect();
        let failing = failing_start(nibbles.iter().copied());

        if let [
            Knock { nibble: 3, fall },
            Knock {
                nibble: 0,
                fall: partner,
            },
            ..,
        ] = self.knocks[..]
            && failing.is_none()
        {
            self.partner_due = Some((began, instruction.time + (partner - fall).scaled(2.0)));
        }
        if failing.is_none() || !is_lone && threes >= 3 || may_have_missed_some && is_lone {
            self.woken = true;
        } else if from_eight_bit && !is_lone {
            let message = "The initialization is 0x3 and then Function Set twice, as in the ST7066U datasheet. If the controller takes every E pulse, it ends one nibble out of step. The replay pairs the nibbles as the later traffic does.";
            self.fault(Severity::Warning, began, log, message.into());
        } else if let Some(start) = failing.filter(|_| from_eight_bit) {
            let sent: Vec<String> = nibbles.iter().map(|nibble| format!("{nibble:X}")).collect();
            let how = match ["no 3", "only one 3", "only two 3s"].get(threes) {
                Some(threes) => format!("with {threes} before the 0x2"),
                None => format!("by the nibbles {}", sent.join(", ")),
            };
            self.fault(Severity::Warning, began, log, format!("4-bit mode is entered {how}. That works from power-on, but the nibbles end up out of step {start}."));
        } else if !self.past_opening && lead_in >= LEAD_IN[2] {
            let severity = if self.saw_boot {
                Severity::Warning
            } else {
                Severity::Note
            };
            self.fault(severity, began, log, format!(
                "The traffic opens with the whole byte 0x{} and without the initialization 0x3, 0x3, 0x3, 0x2. The replay assumes that the controller is in 4-bit mode already. After power-on it is not, and every byte is out of step.",
                instruction.byte
            ));
        }
    }

    /// Judges the waits of a run of 3s once it is over.
    fn end_run(&mut self, before_a_two: bool, log: &mut Log) {
        if self.knocks.is_empty() {
            return;
        }
        // Each 3, with the strobe after it.
        let threes: Vec<(Time, Time)> = (0..self.knocks.len())
            .filter(|&at| self.knocks[at].nibble == 3)
            .map(|at| {
                (
                    self.knocks[at].fall,
                    self.knocks.get(at + 1).map_or(Time::MAX, |next| next.fall),
                )
            })
            .collect();
        let short = |(from, to): (Time, Time), limit: Time| {
            self.sampling.minimum(limit).judge(to - from) == Verdict::Violated
        };
        let first_short_wait =
            |threes: &[(Time, Time)]| (0..2).find(|&wait| short(threes[wait], WAITS[wait]));
        let fault = match threes[..] {
            [first, _] if self.eight_bit_sets == 2 && short(first, self.instruction_time) => {
                Some(0)
            }
            // An 8-bit start-up has four 3s, and the capture may lack the first.
            [first, _, _]
                if !before_a_two
                    && !self.past_opening
                    && first.0 - self.capture_start < LEAD_IN[2]
                    && !short(first, WAITS[1]) =>
            {
                None
            }
            [_, _, _, ..]
                if threes
                    .windows(3)
                    .all(|threes| first_short_wait(threes).is_some()) =>
            {
                first_short_wait(&threes)
            }
            _ => None,
        };
        if let Some(wait) = fault {
            let (from, to) = threes[wait];
            log.conclude(Rule::InitWait, to, || {
                format!(
                    "Initialization waits {} after the {} 0x3; the datasheet needs {}.",
                    self.sampling.measured(to - from),
                    ["first", "second"][wait],
                    WAITS[wait].span()
                )
            });
        }
        self.knocks.clear();
    }

    pub(super) fn finish(&mut self, log: &mut Log) {
        self.end_run(false, log);
    }
}

/// Whether a strobe is a 3 of a wake-up. A relative's 0x39 only opens its other instructions.
pub(super) fn knocks(transfer: &Transfer, strobe: &Strobe) -> bool {
    strobe.is_command()
        && strobe.nibble() == 3
        && !matches!(transfer.instruction.byte.value, 0x39 | 0x3a)
}
