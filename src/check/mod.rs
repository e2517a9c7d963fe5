//! Rules, verdicts and expectations.

mod busy;
mod causes;
mod commands;
pub(crate) mod expect;

mod glyph_text;
mod lines;

mod placement;
mod reads;

mod slip;
mod startup;
mod timing;

use self::busy::{Busy, Circumstances};
use crate::finding::{Finding, Log, Window};
use crate::rule::{Rule, RuleSet, Severity};

use crate::Time;
use crate::controller::hd44780::Transfer;
use crate::controller::{Chips, Display, Instruction, Op, Outcome};
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::module::{Geometry, Module, Size};
use crate::sampling::{Rate, Sampling, Verdict};

pub(crate) use busy::{LONGEST_DELAY, Waiting, execution_time};
pub(crate) use lines::select_levels;

pub(crate) use timing::{TimingRow, each_interval, verdict};

/// What a capture is judged against, and what is known of how it was taken.
#[derive(Clone, Debug)]
pub(crate) struct Conditions {
    pub module: Module,
    pub geometry: Geometry,
    pub size_given: bool,
    pub sampling: Sampling,
    /// E pulses are so narrow that the analyzer may have missed some.
    pub undersampled: bool,
    /// The capture starts mid-stream, and does not settle how its strobes pair.
    pub phase_in_doubt: bool,
    pub via_backpack: bool,
    /// The lines that have a channel.
    pub probed: u32,
    /// The chips that each combination of CS1, CS2 and CS3 selects.
    pub chips_selected: [u8; 8],
    pub start: Time,
    pub window: Window,
}

/// The verdict on a capture, or on as much of it as has been read.
#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    /// Root causes first, each followed by its consequences.
    pub findings: Vec<Finding>,
    pub timing: Vec<TimingRow>,
    pub waiting: Waiting,
    pub slowest_tolerated_khz: Option<f64>,
    pub counts: Counts,
}

/// Of what lies in the window.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub strobes: u64,
    pub instructions: u64,
    pub doubtful: u64,
    /// Data bytes of which the capture has only the upper half.
    pub half_known: u64,
    pub floating: bool,
}

/// The checks that follow one character controller.
#[derive(Clone, Debug)]
struct CharacterChecks {
    startup: startup::Startup,
    slip: slip::Slip,
    placement: placement::Placement,
    glyph_text: glyph_text::GlyphText,
    last_fall: Time,
    transfers: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Checker {
    log: Log,
    counts: Counts,
    timing: timing::Timing,
    busy: Busy,
    reads: reads::Reads,
    lines: lines::Lines,
    commands: commands::Commands,
    characters: Vec<CharacterChecks>,
    /// Zero where times are exact.
    period: Time,
    /// A read pulse shorter than this may have been sampled before its data came.
    shortest_sure_read: Time,
    /// Pulses up to this wide show that others may be missing.
    one_sample: Time,
    framing_in_doubt: bool,
    last_read: Option<Instruction>,
}

/// The widest pulse that is a single sample, rounding allowed for.
fn one_sample(sampling: Sampling) -> Time {
    if sampling.rate.is_some() {
        sampling.period().scaled(1.5)
    } else {
        Time::MIN
    }
}

fn one_sample_may_be_legal(sampling: Sampling, module: &Module) -> bool {
    module.limit(Rule::EHigh).is_none_or(|limit| {
        verdict(sampling, Rule::EHigh, limit, sampling.period()) != Verdict::Violated
    })
}

/// A rare pulse of one sample that is provably too short is a spike, not a sign of missed pulses.
pub(crate) fn is_undersampled(strobes: &[Strobe], sampling: Sampling, module: &Module) -> bool {
    let narrow = strobes
        .iter()
        .filter(|strobe| !strobe.floating && strobe.width() <= one_sample(sampling))
        .count();
    narrow > 0
        && (narrow > 1 && narrow * 10 >= strobes.len() || one_sample_may_be_legal(sampling, module))
}

impl Checker {
    pub(crate) fn new(conditions: &Conditions) -> Checker {
        let characters = match conditions.geometry {
            Geometry::Character(layout) => {
                let (startup, placement) = (
                    startup::Startup::new(conditions),
                    placement::Placement::new(conditions, layout),
                );
                vec![
                    CharacterChecks {
                        startup,
                        slip: slip::Slip::new(),
                        placement,
                        glyph_text: Default::default(),
                        last_fall: Time::MIN,
                        transfers: 0
                    };
                    layout.controllers()
                ]
            }
            Geometry::Graphic { .. } => Vec::new(),
        };
        let period = conditions.sampling.period();
        Checker {
            log: Log::new(conditions.window),
            counts: Counts::default(),
            timing: timing::Timing::new(conditions),
            busy: Busy::new(conditions),
            reads: reads::Reads::new(conditions),
            lines: lines::Lines::new(conditions),
            commands: Default::default(),
            characters,
            period,
            shortest_sure_read: period
                + conditions.module.limit(Rule::ReadDelay).unwrap_or_default(),
            one_sample: if conditions.undersampled
                || one_sample_may_be_legal(conditions.sampling, &conditions.module)
            {
                one_sample(conditions.sampling)
            } else {
                Time::MIN
            },
            framing_in_doubt: conditions.phase_in_doubt,
            last_read: None,
        }
    }

    /// Whether the sample rate leaves open what a transfer latched.
    #[inline(always)]
    pub(crate) fn doubts(&self, transfer: &Transfer) -> bool {
        let in_doubt = |strobe: &Strobe| {
            strobe.changed_at_fall() || strobe.is_read() && strobe.width() < self.shortest_sure_read
        };
        self.period > Time::ZERO
            && (in_doubt(transfer.last) || transfer.high_half.is_some_and(in_doubt))
    }

    /// Checks an instruction that `display` has just executed. Returns the rules it broke.
    #[inline(always)]
    pub(crate) fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &mut Instruction,
        outcome: &Outcome,
        display: &Display,
    ) -> RuleSet {
        if let Some(high_half) = transfer.high_half {
            self.strobe(high_half, Some(instruction));
        }
        self.strobe(transfer.last, Some(instruction));
        let log = &mut self.log;
        if log.window.contains(instruction.time) {
            self.counts.instructions += 1;
            self.counts.doubtful += u64::from(instruction.doubtful);
            self.counts.half_known +=
                u64::from(instruction.op == Op::WriteData && instruction.byte.unknown == 0x0f);
            self.counts.floating |= instruction.floating;
        }
        let mut known = Circumstances {
            waking: false,
            byte_in_doubt: false,
            framing_in_doubt: self.framing_in_doubt,
        };
        // A byte made of two unrelated halves says nothing of what the firmware meant.
        let meant = !transfer.halves_disagree();
        if let (Chips::Character(chips), Some(checks)) = (
            &display.chips,
            self.characters.get_mut(instruction.first_chip()),
        ) {
            known.byte_in_doubt = instruction.doubtful && may_be_stale(transfer, checks.last_fall);
            // Such a byte may have set the bus width, or misled the choice of the first pairing.
            let sets_framing = instruction.op == Op::FunctionSet
                || instruction.byte.unknown == 0x0f
                || checks.transfers < 8;
            self.framing_in_doubt |= known.byte_in_doubt && !instruction.rs && sets_framing;
            checks.transfers += 1;
            checks.last_fall = instruction.time;
            known.waking = checks.startup.transfer(transfer, log);
            checks.slip.transfer(transfer, log);
            checks.glyph_text.instruction(instruction, log);
            if meant {
                checks
                    .placement
                    .instruction(instruction, &chips[instruction.first_chip()], log);
            }
        }
        instruction.may_be_lost = self.busy.transfer(transfer, instruction, known, log);
        self.lines.transfer(transfer, instruction, log);
        self.reads.instruction(instruction, outcome, log);
        if meant {
            self.commands.instruction(instruction, display, log);
        }
        if instruction.rw && self.characters.len() > 1 {
            self.read_of_either_controller(instruction, transfer.last);
        }
        std::mem::take(&mut self.log.fired)
    }

    #[inline(always)]
    fn strobe(&mut self, strobe: &Strobe, on: Option<&Instruction>) {
        self.timing.strobe(strobe, on, &mut self.log);
        if strobe.width() <= self.one_sample && !strobe.floating {
            let period = self.period;
            self.log.conclude(Rule::Undersampled, strobe.fall, || {
                let advice = Rate::resolving(period.scaled(0.25).min(Time::ns(100))).map_or(String::new(), |rate| format!(" Capture at {rate} or more."));
                format!("E pulses are as narrow as one sample ({}), so some may be missing from the capture.{advice}", period.span())
            });
        }
    }

    fn read_of_either_controller(&mut self, read: &Instruction, strobe: &Strobe) {
        let other_enable = Line::ENABLES[1 - strobe.enable_index()];
        let already_counted = self
            .last_read
            .replace(*read)
            .is_some_and(|other| other.chips != read.chips && other.time >= strobe.rise);
        if strobe.latched.is_high(other_enable) && !already_counted && !read.floating {
            self.log.flag(Rule::BusContention, read.time, || {
                format!("E and E2 are high together for {}.", read.op)
            });
        }
    }

    pub(crate) fn unselected(&mut self, strobe: &Strobe) {
        self.lines.unselected(strobe, &mut self.log);
        self.log.fired = RuleSet::EMPTY;
    }

    pub(crate) fn has_judged(&self) -> bool {
        self.timing.has_judged()
    }

    pub(crate) fn unselected_strobes(&self) -> u64 {
        self.lines.unselected_writes
    }

    pub(crate) fn partner_missing(&mut self, half: &Strobe) {
        self.characters[half.enable_index()]
            .slip
            .partner_missing(half.fall, &mut self.log);
    }

    /// `length` is that of a reset pulse that has ended, where its start is in the capture.
    pub(crate) fn reset(&mut self, time: Time, length: Option<Time>) -> RuleSet {
        self.commands.reset();
        if let Some(length) = length.filter(|_| self.log.window.contains(time)) {
            self.timing
                .measure(Rule::ResetPulse, length, time, None, &mut self.log);
        }
        std::mem::take(&mut self.log.fired)
    }

    /// The smallest common size that shows the text so far.
    pub(crate) fn fitting_size(&self) -> Option<Size> {
        match &self.characters[..] {
            [only] => Some(only.placement.usage.fitting_size()),
            _ => None,
        }
    }

    /// `waiting` holds each controller's last half byte, if it has no partner. `outside` holds the
    /// findings of other stages.
    pub(crate) fn finish(
        mut self,
        conditions: &Conditions,
        display: &Display,
        waiting: &[Option<&Strobe>],
        outside: Vec<Finding>,
    ) -> Judgement {
        waiting
            .iter()
            .flatten()
            .for_each(|half| self.strobe(half, None));
        let log = &mut self.log;
        for (checks, &waiting) in self.characters.iter_mut().zip(waiting) {
            checks.startup.end_run(false, log);
            checks.slip.finish(waiting, log);
            checks.glyph_text.leave(log);
            checks.placement.finish(log);
        }
        let foreign_controller = self.commands.finish(display, log);
        let has_symptoms = [
            Rule::UndefinedInstruction,
            Rule::DisplayOff,
            Rule::DdramAddress,
            Rule::NibbleSync,
            Rule::ReadMismatch,
            Rule::LineMode,
            Rule::TextInCgram,
        ]
        .into_iter()
        .any(|rule| log.has(rule));
        self.lines.finish(conditions, has_symptoms, log);
        let mut timing = self.timing.rows(conditions);
        timing.push(self.busy.finish(log));
        outside.into_iter().for_each(|finding| {
            if finding.rule == Rule::Expect {
                log.put(finding)
            } else {
                log.lasting(finding)
            }
        });

        let findings = causes::arrange(
            self.log.into_findings(),
            causes::Doubts {
                foreign_controller,
                bytes_in_doubt: self.framing_in_doubt,
            },
        );
        for row in &mut timing {
            let unproven = findings
                .iter()
                .any(|finding| finding.rule == row.rule && finding.severity < Severity::Error);
            if unproven && row.verdict() == Some(Verdict::Violated) {
                row.unresolved += std::mem::take(&mut row.violated);
            }
        }
        Judgement {
            findings,
            timing,
            waiting: self.busy.waiting,
            slowest_tolerated_khz: self.busy.slowest_tolerated_khz(),
            counts: Counts {
                strobes: self.timing.strobes,
                ..self.counts
            },
        }
    }
}

/// A driver that sets its data just before E falls looks, at a low sample rate, like one that sets
/// the next byte just after. They differ if the data also moved earlier in the same cycle.
fn may_be_stale(transfer: &Transfer, mut previous_fall: Time) -> bool {
    transfer.strobes().any(|strobe| {
        let cycle = strobe.fall - std::mem::replace(&mut previous_fall, strobe.fall);
        !strobe.is_read()
            && strobe.data_hold.get() == Some(Time::ZERO)
            && strobe.data_setup.get().is_none_or(|setup| setup >= cycle)
    })
}
