//! Rules, verdicts and expectations.

pub(crate) mod baseline;
mod busy;
mod causes;
mod coincidence;
mod commands;
pub(crate) mod expect;
mod skipped;

mod execution;
pub(crate) mod follows;
mod levels;
mod power;
mod reads;
mod relatives;
mod runs;
mod serial;

mod stuck_flag;

mod timing;

use self::busy::Busy;
use crate::Time;
use crate::controller::Transfer;
use crate::controller::{Conditions, Display, Instruction, Op, Outcome, Rules};
use crate::finding::{Finding, Log, Tap};
use crate::ledger::{Ledger, SkipReason};
use crate::line::{BusChange, Levels, LineSet, SELECT_LINES};
use crate::link::parallel::Strobe;
use crate::module::{Module, Size};
use crate::rule::{Rule, RuleSet, Severity};
use crate::sampling::{Rate, Sampling, Verdict};

pub(crate) use execution::{LONGEST_DELAY, Tolerance, Waiting, execution_time};

pub(crate) use crate::tally::{TimingRow, verdict};
pub(crate) use timing::each_interval;

/// The verdict on a capture, or on as much of it as has been read.
#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    /// Root causes first, each followed by its consequences.
    pub findings: Vec<Finding>,
    pub timing: Vec<TimingRow>,
    pub waiting: Waiting,
    pub slowest_tolerated_khz: Option<f64>,
    pub tolerance: Tolerance,
    /// When a status read first showed "ready" sooner after Clear than any controller does, and how soon.
    pub false_flag: Option<(Time, Time)>,
    /// Other built-in modules, each with a limit of its own that the bus would break.
    pub would_break: Vec<(String, Rule)>,
    pub counts: Counts,
    pub ledger: Ledger,
}

impl Judgement {
    /// Whether a finding says why no strobe reached the display.
    pub(crate) fn explains_silence(&self) -> bool {
        self.findings
            .iter()
            .any(|finding| !finding.lines.is_empty() || finding.rule == Rule::I2cNack)
    }
}

/// Of what lies in the window.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    /// Edges of E that pass through x.
    pub vague_edges: u64,
    pub instructions: u64,
    pub doubtful: u64,
    /// Data bytes of which the capture has only the upper half.
    pub half_known: u64,
    pub floating: bool,
    pub reads: u64,
    /// Breaks in the record, and when the first was.
    pub gaps: (u64, Time),
}

#[derive(Clone, Debug)]
pub(crate) struct Checker {
    log: Log,
    counts: Counts,
    pub ledger: Ledger,
    timing: timing::Timing,
    busy: Busy,
    reads: reads::Reads,
    stuck_flag: stuck_flag::StuckFlag,
    power: power::Power,
    serial: serial::Serial,

    probed: LineSet,
    unselected_writes: u64,
    commands: commands::Commands,
    family: Rules,
    /// Zero where times are exact.
    period: Time,
    /// A read pulse shorter than this may have been sampled before its data came.
    shortest_sure_read: Time,
    /// Pulses up to this wide show that others may be missing.
    one_sample: Time,
    undersampled: bool,
    last_fall: Time,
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
    let narrow_gaps = strobes
        .windows(2)
        .filter(|pair| {
            pair[0].enable == pair[1].enable && pair[1].rise - pair[0].fall <= one_sample(sampling)
        })
        .count();
    narrow_gaps > 1 && narrow_gaps * 20 >= strobes.len()
        || narrow > 0
            && (narrow > 1 && narrow * 10 >= strobes.len()
                || one_sample_may_be_legal(sampling, module))
}

impl Checker {
    pub(crate) fn new(conditions: &Conditions) -> Checker {
        let period = conditions.sampling.period();
        Checker {
            log: Log::new(conditions.window),
            counts: Counts::default(),
            ledger: Ledger::default(),
            timing: timing::Timing::new(conditions),
            busy: Busy::new(conditions),
            reads: reads::Reads::new(conditions),
            stuck_flag: stuck_flag::StuckFlag::new(&conditions.module.execution),
            power: power::Power::new(conditions),

            probed: conditions.probed,
            unselected_writes: 0,
            commands: Default::default(),
            family: Rules::new(conditions),
            period,
            serial: serial::Serial::default(),
            undersampled: conditions.undersampled,
            last_fall: Time::MIN,
            shortest_sure_read: period
                + conditions.module.limit(Rule::ReadDelay).unwrap_or_default(),
            one_sample: if conditions.whole_bytes {
                Time::MIN
            } else if conditions.undersampled
                || one_sample_may_be_legal(conditions.sampling, &conditions.module)
            {
                one_sample(conditions.sampling)
            } else {
                Time::MIN
            },
        }
    }

    /// Whether the sample rate leaves open what a transfer latched.
    #[inline(always)]
    pub(crate) fn doubts(&self, transfer: &Transfer) -> bool {
        let in_doubt = |strobe: &Strobe| {
            strobe.changed_at_fall() || strobe.is_read() && strobe.width() < self.shortest_sure_read
        };
        self.period > Time::ZERO
            && transfer.last.width() > Time::ZERO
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
            self.counts.reads += u64::from(instruction.rw);
        }
        let known = self.family.transfer(transfer, instruction, display, log);
        instruction.may_be_lost = self.busy.transfer(transfer, instruction, known, log);
        levels::transfer(transfer, self.probed, log);
        self.reads.instruction(instruction, outcome, log);
        self.stuck_flag.instruction(instruction, log);
        // A byte made of two unrelated halves says nothing of what the firmware meant.
        if !transfer.halves_disagree() && !known.ignored {
            self.commands.instruction(instruction, log);
            self.power.instruction(instruction);
        }
        std::mem::take(&mut self.log.fired)
    }

    #[inline(always)]
    fn strobe(&mut self, strobe: &Strobe, on: Option<&Instruction>) {
        self.timing
            .strobe(strobe, on, &mut self.ledger, &mut self.log);

        self.power.strobe(strobe, &mut self.log);
        let is_narrow_gap = self.is_narrow_gap(strobe.rise - self.last_fall);
        self.last_fall = strobe.fall;
        if (strobe.width() <= self.one_sample || is_narrow_gap) && !strobe.floating {
            self.too_narrow(strobe.fall, is_narrow_gap);
        }
    }

    fn too_narrow(&mut self, time: Time, is_a_gap: bool) {
        let period = self.period;
        self.log.conclude(Rule::Undersampled, time, || {
            let advice = Rate::resolving(period.scaled(0.25).min(Time::ns(100))).map_or(String::new(), |rate| format!(" Capture at {rate} or more."));
            let what = if is_a_gap { "The gaps between E pulses" } else { "E pulses" };
            format!("{what} are as narrow as one sample ({}), so some may be missing from the capture.{advice}", period.span())
        });
    }

    #[inline]
    fn is_narrow_gap(&self, gap: Time) -> bool {
        gap <= self.one_sample && self.undersampled && gap > Time::ZERO
    }

    /// Half a byte that makes no instruction.
    pub(crate) fn lone_half(&mut self, half: &Strobe) {
        self.strobe(half, None);
    }

    pub(crate) fn unselected(&mut self, strobe: &Strobe) {
        self.for_no_chip(strobe);
        self.unselected_writes += u64::from(!strobe.is_read());
        self.family.unselected(strobe, &mut self.log);
        levels::strobe(strobe, self.probed & SELECT_LINES, &mut self.log);
        self.log.fired = RuleSet::EMPTY;
    }

    pub(crate) fn gap(&mut self, time: Time, conditions: &Conditions) {
        let (count, first) = self.counts.gaps;
        self.counts.gaps = (count + 1, if count == 0 { time } else { first });
        self.family.finish([None; 2], &mut self.log);
        // No lead-in can be known, so any start-up may have begun unseen.
        self.family = Rules::new(&Conditions {
            start: Time::MAX,
            ..conditions.clone()
        });
        self.timing.gap();
        self.busy.gap();
        self.commands.gap();
        self.reads = reads::Reads::new(conditions);
        self.stuck_flag = stuck_flag::StuckFlag::new(&conditions.module.execution);
        self.power.rose = None;
        self.serial = serial::Serial::default();
    }

    #[inline(always)]
    pub(crate) fn serial_lines(&mut self, before: Levels, change: &BusChange) {
        let (timing, log) = (&mut self.timing, &mut self.log);
        self.serial.change(
            before,
            change,
            #[inline(always)]
            |rule, interval| {
                if log.window.contains(change.time) {
                    timing.measure(rule, interval, change.time, None, log);
                }
            },
        );
    }

    pub(crate) fn serial_byte(&mut self, time: Time) {
        if let Some(setup) = self
            .serial
            .end_byte(time)
            .filter(|_| self.log.window.contains(time))
        {
            self.timing
                .measure(Rule::DcSetup, setup, time, None, &mut self.log);
        }
    }

    /// The record stops here.
    pub(crate) fn end(&mut self, time: Time) {
        self.commands.end = time;
    }

    pub(crate) fn tap(&mut self) -> Tap {
        self.log.tap.get_or_insert_default().clone()
    }

    pub(crate) fn supply_rose(&mut self, time: Time) {
        self.power.rose = Some(time);
    }

    /// The supply is back after it fell at `fell`, and the controller has reset itself.
    pub(crate) fn supply_returned(&mut self, fell: Time, time: Time, conditions: &Conditions) {
        self.power.returned(fell, time, &mut self.log);
        self.family.finish([None; 2], &mut self.log);
        self.family = Rules::new(&Conditions {
            start: fell,
            ..conditions.clone()
        });
        self.busy.gap();
    }

    pub(crate) fn has_judged(&self) -> bool {
        self.timing.has_judged()
    }

    pub(crate) fn unselected_strobes(&self) -> u64 {
        self.unselected_writes
    }

    pub(crate) fn partner_missing(&mut self, half: &Strobe) {
        self.family.partner_missing(half, &mut self.log);
    }

    /// `length` is that of a reset pulse that has ended, where its start is in the capture.
    pub(crate) fn reset(&mut self, time: Time, length: Option<Time>) -> RuleSet {
        self.commands.reset();
        self.family.reset(time);
        if let Some(length) = length.filter(|_| self.log.window.contains(time)) {
            self.timing
                .measure(Rule::ResetPulse, length, time, None, &mut self.log);
        }
        std::mem::take(&mut self.log.fired)
    }

    /// The smallest common size that shows the text so far.
    pub(crate) fn fitting_size(&self) -> Option<Size> {
        self.family.fitting_size()
    }

    /// `waiting` holds each controller's last half byte, if it has no partner. `outside` holds the
    /// findings of other stages.
    pub(crate) fn finish(
        mut self,
        conditions: &Conditions,
        display: &Display,
        waiting: [Option<&Strobe>; 2],
        outside: Vec<Finding>,
    ) -> Judgement {
        waiting
            .iter()
            .flatten()
            .for_each(|half| self.lone_half(half));
        let lost = self
            .ledger
            .skipped(SkipReason::LostWhileBusy)
            .map_or(0, |lost| lost.count);
        self.ledger.judged = self.ledger.judged.saturating_sub(lost);
        let log = &mut self.log;
        self.family.finish(waiting, log);
        self.commands.finish(display, log);
        self.stuck_flag.finish(log);
        self.power.finish(log);

        let mut timing = self.timing.finish(conditions, log);
        let would_break = relatives::judge(conditions, &timing, log);
        timing.push(self.busy.finish(log));
        outside.into_iter().for_each(|finding| {
            if finding.rule == Rule::Expect {
                log.put(finding)
            } else if finding.is_passing || !finding.episodes.is_empty() {
                log.passing(finding)
            } else {
                log.lasting(finding)
            }
        });

        // A guess never fails a check.
        let certain = |finding: Finding| match conditions.guess.underlies(finding.rule) {
            true => finding.at_most(Severity::Warning),
            false => finding,
        };
        let findings = causes::arrange(
            self.log.into_findings().into_iter().map(certain).collect(),
            causes::Doubts {
                foreign_controller: conditions.foreign,
                bytes_in_doubt: self.family.framing_in_doubt(),
                first_content: self.commands.first_content(),
                works_with_e_resting_high: self.family.works_with_e_resting_high(),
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
            tolerance: self.busy.tolerance(),
            false_flag: self.busy.false_flag,
            would_break,
            counts: self.counts,
            ledger: self.ledger,
        }
    }
}
