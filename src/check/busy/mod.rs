//! The time that each instruction is given to execute.

mod summary;

use super::execution::{Class, LONGEST_DELAY, Waiting, kind_after};
use crate::Time;
use crate::controller::Circumstances;
use crate::controller::Conditions;
use crate::controller::Transfer;
use crate::controller::{Instruction, MOST_CHIPS, Op, Run};
use crate::finding::{Kind, Log, Occurrence};
use crate::line::{LOWER_DATA, LineSet};
use crate::module::Execution;
use crate::rule::{Rule, Severity};
use crate::sampling::{Minimum, Sampling, Verdict};
use crate::tally::Tally;

/// Few units are slower than this, so a wait that suits it earns only a note.
const RARE_KHZ: f64 = 200.0;
/// No unit clears its display in this share of the nominal time.
const IMPOSSIBLY_SOON: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
struct Need {
    nominal: Tally,
    slowest: Time,
    on_slowest: Minimum,
    on_rare: Minimum,
}

/// The instruction that a chip is executing.
#[derive(Clone, Copy, Debug)]
struct Running {
    instruction: Instruction,
    class: Class,
    /// The sample rate leaves open what it was, or whether a status read showed it over.
    uncertain: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct ChipTimer {
    running: Option<Running>,
    seen_busy: Option<Time>,
}

#[derive(Clone, Debug)]
pub(super) struct Busy {
    needs: [Need; 3],
    chips: [ChipTimer; MOST_CHIPS],
    execution: Execution,

    four_wire: bool,
    sampling: Sampling,
    /// The wait that asks most of the oscillator: its length, and the frequency it needs.
    tightest: Option<(Time, f64)>,
    pub waiting: Waiting,
    /// When a status read first showed "ready" impossibly soon, and how soon.
    pub false_flag: Option<(Time, Time)>,
}

impl Busy {
    pub(super) fn new(conditions: &Conditions) -> Busy {
        let (execution, sampling) = (conditions.module.execution, conditions.sampling);
        let need = |nominal: Time| Need {
            nominal: Tally::new(nominal, sampling),
            slowest: execution.slowest(nominal),
            on_slowest: sampling.minimum(execution.slowest(nominal)),
            on_rare: sampling.minimum(execution.at(RARE_KHZ, nominal)),
        };
        let needs = [execution.clear, execution.instruction, execution.data].map(need);
        Busy {
            needs,
            chips: Default::default(),
            execution,

            four_wire: conditions.probed & LOWER_DATA == LineSet::NONE,
            sampling,
            tightest: None,
            waiting: Waiting::default(),
            false_flag: None,
        }
    }

    /// Returns whether the instruction came too early.
    #[inline(always)]
    pub(super) fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        known: Circumstances,
        log: &mut Log,
    ) -> bool {
        let arrived = transfer.first().fall;
        if instruction.op == Op::ReadStatus {
            self.status(instruction, arrived, log);
            return false;
        }
        // Half a byte may be just that: the partner of the next strobe.
        let is_half = self.four_wire
            && instruction.byte.unknown & 0x0f != 0
            && instruction.op != Op::FunctionSet;
        let class = (!instruction.floating && instruction.op != Op::Undefined && !is_half)
            .then_some(Class::of(instruction.op, &self.execution))
            .filter(|&class| self.needs[class as usize].nominal.limit > Time::ZERO);
        let running = class.map(|class| Running {
            instruction: *instruction,
            class,
            uncertain: known.framing_in_doubt
                || known.byte_in_doubt && matches!(class, Class::Clear),
        });
        // Two chips written together are one wait: the one that began last.
        let began = |&chip: &usize| {
            self.chips[chip]
                .running
                .map(|running| running.instruction.time)
                .max(self.chips[chip].seen_busy)
        };
        let latest = if instruction.chips.is_power_of_two() {
            instruction.first_chip()
        } else {
            instruction.each_chip().max_by_key(began).unwrap_or(0)
        };
        let is_early = !known.waking
            && log.window.contains(instruction.time)
            && self.judge(latest, instruction, arrived, log);
        instruction.each_chip().for_each(|chip| {
            self.chips[chip] = ChipTimer {
                running,
                seen_busy: None,
            }
        });
        is_early
    }

    #[inline]
    fn status(&mut self, read: &Instruction, latched: Time, log: &Log) {
        for chip in read.each_chip() {
            let chip = &mut self.chips[chip];
            if let Some(
                running @ Running {
                    class: Class::Clear,
                    uncertain: false,
                    ..
                },
            ) = chip.running
                && read.byte.bit(7) == Some(false)
                && !read.doubtful
                && let wait = latched - running.instruction.time
                && wait < self.execution.clear.scaled(IMPOSSIBLY_SOON)
            {
                self.false_flag.get_or_insert((read.time, wait));
            }
            match (read.byte.bit(7), &mut chip.running) {
                (Some(false), _) if self.false_flag.is_none() => {
                    if let Some(running) = std::mem::take(chip)
                        .running
                        .filter(|_| log.window.contains(read.time))
                    {
                        self.needs[running.class as usize]
                            .nominal
                            .count(Verdict::Passed);
                    }
                }
                (Some(true), _) if !read.doubtful => chip.seen_busy = Some(latched),
                (_, Some(running)) => (running.uncertain, chip.seen_busy) = (true, None),
                (_, None) => {}
            }
        }
    }

    #[inline(always)]
    fn judge(&mut self, chip: usize, next: &Instruction, arrived: Time, log: &mut Log) -> bool {
        let chip = &self.chips[chip];
        // The flag may fall at any moment after a read, so only a prompt access is proven early.
        let after_busy_flag = chip.seen_busy.map(|seen| arrived - seen).filter(|&gap| {
            self.needs[Class::Instruction as usize]
                .nominal
                .minimum
                .judge(gap)
                == Verdict::Violated
        });
        let Some(running) = &chip.running else {
            return after_busy_flag
                .is_some_and(|gap| self.ignored_flag(Class::Instruction, gap, next, log));
        };
        let wait = arrived - running.instruction.time;
        let need = &mut self.needs[running.class as usize];
        let verdict = match need.nominal.minimum.judge(wait) {
            Verdict::Violated if running.uncertain => Verdict::Unresolved,
            verdict => verdict,
        };
        if let Some(gap) =
            after_busy_flag.filter(|_| verdict != Verdict::Violated && !running.uncertain)
        {
            return self.ignored_flag(running.class, gap, next, log);
        }
        if running.uncertain && verdict == Verdict::Unresolved {
            // No sample rate would settle it, and it says nothing of the oscillator.
            need.nominal.count(verdict);
        } else {
            need.nominal.add(verdict, wait, next.time);
        }
        if wait < LONGEST_DELAY {
            self.waiting.total += wait;
            self.waiting.spare += (wait - need.slowest).max(Time::ZERO);
        }
        if need.on_slowest.judge(wait) == Verdict::Violated && !running.uncertain {
            let running = *running;
            self.short_wait(&running, verdict, wait, next, log);
        }
        verdict == Verdict::Violated
    }

    #[cold]
    fn ignored_flag(&mut self, class: Class, gap: Time, next: &Instruction, log: &mut Log) -> bool {
        self.needs[class as usize].nominal.count(Verdict::Violated);
        log.flag_this(
            Occurrence {
                kind: Kind::FlagIgnored,
                ..Occurrence::of(Rule::Busy, next.time)
            },
            || {
                format!(
                    "{next} came {} after a status read that showed busy.",
                    self.sampling.measured(gap)
                )
            },
        );
        log.advise(Rule::Busy, || {
            "Poll until the busy flag is clear, and only then go on.".into()
        });
        true
    }

    #[inline(never)]
    fn short_wait(
        &mut self,
        running: &Running,
        verdict: Verdict,
        wait: Time,
        next: &Instruction,
        log: &mut Log,
    ) {
        let Execution {
            nominal_khz,
            slowest_khz,
            spread,
            ..
        } = self.execution;
        let need = &self.needs[running.class as usize];
        let came = || {
            format!(
                "{next} came {} after {}",
                self.sampling.measured(wait),
                running.instruction
            )
        };
        let (kind, after) = kind_after(running.instruction.op);
        let occurrence = |rule, severity| Occurrence {
            rule,
            kind,
            severity,
            time: next.time,
            measured: Some(wait),
        };
        let advice = || {
            format!(
                "Wait at least {} after {after}, which is enough for the slowest module.",
                need.slowest.rounded_up().span()
            )
        };
        if verdict == Verdict::Violated {
            let bound = if spread > 1.0 { "at least " } else { "" };
            let (severity, leeway) = match self.execution.short_wait_is_warning {
                true => (
                    Severity::Warning,
                    " That is the datasheet's figure, and many modules are known to need much less.",
                ),
                false => (Severity::Error, ""),
            };
            log.flag_this(occurrence(Rule::Busy, severity), || {
                format!(
                    "{}, which takes {bound}{}.{leeway}",
                    came(),
                    need.nominal.limit.span()
                )
            });
            return log.advise(Rule::Busy, advice);
        }
        let is_rare = need.on_rare.judge(wait) != Verdict::Violated;
        log.flag_this(
            occurrence(
                Rule::BusyMargin,
                if is_rare {
                    Severity::Note
                } else {
                    Severity::Warning
                },
            ),
            || {
                format!(
                    "{}, which takes up to {} with the oscillator at {slowest_khz} kHz.",
                    came(),
                    need.slowest.span()
                )
            },
        );
        log.advise(Rule::BusyMargin, advice);
        let khz = nominal_khz * spread * need.nominal.limit.as_picos() as f64
            / wait.as_picos().max(1) as f64;
        if self.tightest.is_none_or(|(_, tightest)| khz > tightest) {
            self.tightest = Some((wait, khz));
        }
    }

    /// The shortest wait after a byte of data that would change nothing but a count.
    pub(super) fn usual_wait(&self, chip: usize) -> Option<Time> {
        let (need, chip) = (&self.needs[Class::Data as usize], &self.chips[chip]);
        let is_plain =
            chip.running.is_some_and(|running| !running.uncertain) && chip.seen_busy.is_none();
        is_plain.then(|| {
            need.nominal
                .unremarkable_from
                .max(need.on_slowest.violated_up_to + Time::ps(1))
        })
    }

    pub(super) fn count_run(&mut self, run: &Run, last: &Instruction) {
        let need = &mut self.needs[Class::Data as usize];
        need.nominal
            .count_many(Verdict::Passed, run.bytes.len() as u64);
        let (total, spare) = run
            .waits()
            .fold((Time::ZERO, Time::ZERO), |(total, spare), wait| {
                (total + wait, spare + (wait - need.slowest).max(Time::ZERO))
            });
        self.waiting.total += total;
        self.waiting.spare += spare;
        self.chips[last.first_chip()]
            .running
            .iter_mut()
            .for_each(|running| running.instruction = *last);
    }

    pub(super) fn gap(&mut self) {
        self.chips = Default::default();
    }
}
