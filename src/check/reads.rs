//! What reads return, and reads that were meant as writes.

use crate::Time;
use crate::controller::Conditions;
use crate::controller::{Instruction, MOST_CHIPS, Op, Outcome, Target};
use crate::finding::{Finding, Log};
use crate::line::Line;
use crate::module::{Execution, Family};
use crate::rule::{Rule, Severity};
use crate::text::list;

/// The status address follows the busy flag by about 4 µs, and by more on a slow unit.
const ADDRESS_LAG: Time = Time::us(8);
const LEAST_IMPOSSIBLE_STATUSES: u32 = 3;
const LEAST_DATA_READS: u32 = 4;

/// Reads with no write between them.
#[derive(Clone, Copy, Debug, Default)]
struct ReadRun {
    start: Time,
    length: u64,
    data_reads: u32,
    /// Status bytes that no controller would give here.
    impossible: u32,
    varied: bool,
    last_status: Option<u8>,
    previous: Option<(Op, u8)>,
    reported: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Reads {
    family: Family,
    execution: Execution,
    /// For each chip, when its status stops changing.
    status_valid_from: [Time; MOST_CHIPS],
    run: ReadRun,
}

impl Reads {
    pub(super) fn new(conditions: &Conditions) -> Reads {
        Reads {
            family: conditions.module.family,
            execution: conditions.module.execution,
            status_valid_from: [Time::MIN; MOST_CHIPS],
            run: ReadRun::default(),
        }
    }

    #[inline(always)]
    pub(super) fn instruction(
        &mut self,
        instruction: &Instruction,
        outcome: &Outcome,
        log: &mut Log,
    ) {
        if instruction.op != Op::ReadStatus {
            instruction
                .each_chip()
                .for_each(|chip| self.status_valid_from[chip] = Time::MAX);
        }
        if !instruction.rw {
            self.run.length = 0;
        } else if !instruction.floating {
            self.read(instruction, outcome, log);
        }
    }

    #[inline(never)]
    fn read(&mut self, read: &Instruction, outcome: &Outcome, log: &mut Log) {
        self.follow_run(read, log);
        if read.chips.count_ones() > 1 {
            return log.flag(Rule::BusContention, read.time, || {
                format!(
                    "{} are selected together for {}.",
                    list(read.each_chip().map(|chip| Line::SELECTS[chip])),
                    read.op
                )
            });
        }
        let differing = read.byte.conflicts(outcome.predicted.byte);
        let comparable = read.op == Op::ReadData || self.status_is_settled(read);
        if differing != 0 && comparable {
            let in_doubt = read.doubtful || outcome.predicted.doubtful;
            log.flag_as(
                if in_doubt {
                    Severity::Warning
                } else {
                    Severity::Error
                },
                Rule::ReadMismatch,
                read.time,
                || {
                    let doubt = if in_doubt {
                        " The sample rate leaves one of the two bytes in doubt."
                    } else {
                        ""
                    };
                    self.mismatch(read, outcome, differing) + doubt
                },
            );
        }
    }

    fn status_is_settled(&mut self, read: &Instruction) -> bool {
        let valid_from = &mut self.status_valid_from[read.first_chip()];
        let ready = read.byte.bit(7) == Some(false);
        if ready && *valid_from == Time::MAX {
            *valid_from = read.time + ADDRESS_LAG.max(self.execution.instruction.scaled(0.2));
        }
        ready && read.start >= *valid_from
    }

    fn mismatch(&self, read: &Instruction, outcome: &Outcome, differing: u8) -> String {
        let (got, predicted) = (read.byte, outcome.predicted.byte);
        if read.op == Op::ReadStatus {
            return (self.family.traits().status_mismatch)(got, predicted);
        }
        let place = match read.target {
            Target::Ddram(address) => format!(" of DDRAM 0x{address:02X}"),
            Target::Cgram(address) => format!(" of CGRAM 0x{address:02X}"),
            Target::Linear(address) => format!(" of 0x{address:04X}"),
            Target::Dots { page, y } => format!(
                " of {} at page {page}, Y {}",
                Line::SELECTS[read.first_chip()],
                (y + 63) % 64
            ),
            Target::WordText(byte) => format!(" of DDRAM 0x{:02X}", byte / 2),
            Target::WordGlyph(byte) => format!(" of CGRAM 0x{:02X}", byte / 2),
            Target::WordDots { row, byte } => format!(" of row {row}, word {}", byte / 2),
            Target::Unknown => String::new(),
        };
        let bits = list((0..8).filter(|bit| differing >> bit & 1 == 1));
        format!(
            "A read{place} returned 0x{got}, where 0x{:02X} was written; they differ in bit {bits}.",
            predicted.value
        )
    }

    fn follow_run(&mut self, read: &Instruction, log: &mut Log) {
        let run = &mut self.run;
        if run.length == 0 {
            *run = ReadRun {
                start: read.time,
                ..ReadRun::default()
            };
        }
        run.length += 1;
        let byte = read.byte.value;
        let previous = run.previous.replace((read.op, byte));
        let impossible = (self.family.traits().is_impossible_read)((read.op, byte), previous);
        run.impossible = run.impossible.saturating_add(u32::from(
            impossible && read.byte.unknown == 0 && !read.doubtful,
        ));
        if read.op == Op::ReadStatus {
            run.varied |= run
                .last_status
                .replace(byte)
                .is_some_and(|before| before != byte);
        } else {
            run.data_reads = run.data_reads.saturating_add(1);
        }
        if run.impossible < LEAST_IMPOSSIBLE_STATUSES
            || run.data_reads < LEAST_DATA_READS
            || !run.varied
        {
            return;
        }
        log.fired.insert(Rule::RwHigh);
        if !std::mem::replace(&mut run.reported, true) && !log.has(Rule::RwHigh) {
            let message = "RW is high during accesses that can only be writes, because no controller would return those status bytes. The controller treated them all as reads.";
            log.lasting(Finding {
                count: run.length,
                ..Finding::new(Rule::RwHigh, run.start, message.into()).on_lines(Line::Rw.mask())
            });
        } else {
            log.conclude(Rule::RwHigh, read.time, || {
                "RW is high through a stream of writes.".into()
            });
        }
    }
}
