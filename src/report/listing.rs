//! Instructions in words, with runs of data and busy polls folded.

use std::fmt::Write;

use crate::Time;
use crate::analysis::Step;
use crate::check::LONGEST_DELAY;
use crate::controller::Conditions;
use crate::controller::picture::WideText;
use crate::controller::{Byte, Event, Instruction, Op, Target};
use crate::module::Module;
use crate::rule::RuleSet;
use crate::screen::{UNKNOWN_CELL, narrow};

const LONGEST_RUN: usize = 64;

/// One line of a listing.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub first: Event,
    /// Of a run of data; else empty.
    bytes: Vec<Byte>,
    /// Status reads folded in, after the first event.
    polls: u64,
    pub broken: RuleSet,
    doubtful: bool,
    last_time: Time,
}

impl Entry {
    pub(crate) fn of(step: &Step) -> Entry {
        let instruction = step.event.instruction();
        let bytes = instruction
            .filter(|instruction| matches!(instruction.op, Op::WriteData | Op::ReadData))
            .map(|data| data.byte)
            .into_iter()
            .collect();
        Entry {
            first: step.event,
            bytes,
            polls: 0,
            broken: step.broken,
            doubtful: instruction.is_some_and(|instruction| instruction.doubtful),
            last_time: step.event.time(),
        }
    }

    /// Folds `step` in, if it belongs here. An instruction that breaks another rule starts a line of its own.
    pub(crate) fn absorb(&mut self, step: &Step) -> bool {
        let (Event::Instruction(first), Event::Instruction(next)) = (&self.first, &step.event)
        else {
            return false;
        };
        let continues = !self.bytes.is_empty()
            && (next.op, next.chips) == (first.op, first.chips)
            && self.bytes.len() < LONGEST_RUN;
        let only_polls = (first.op, next.op) == (Op::ReadStatus, Op::ReadStatus);
        if next.time - self.last_time >= LONGEST_DELAY && !only_polls
            || !(next.op == Op::ReadStatus || continues && step.broken == self.broken)
        {
            return false;
        }
        if next.op == Op::ReadStatus {
            self.polls += 1
        } else {
            self.bytes.push(next.byte)
        }
        (self.broken, self.last_time) = (self.broken.union(step.broken), next.time);
        self.doubtful |= next.doubtful && next.op != Op::ReadStatus;
        true
    }

    /// Whether the line, or the name of a rule that it breaks, holds a text in lower case.
    pub(crate) fn mentions(&self, wanted: &str, conditions: &Conditions) -> bool {
        let line = format!(
            "0x{} {} {}",
            self.amount(),
            self.name(),
            self.detail(conditions)
        );
        line.to_lowercase().contains(wanted)
            || self.broken.iter().any(|rule| rule.name().contains(wanted))
    }

    pub(crate) fn is_only_polls(&self) -> bool {
        self.first
            .instruction()
            .is_some_and(|first| first.op == Op::ReadStatus)
    }

    /// Folds in `count` more polls, the last at `time`.
    pub(crate) fn add_polls(&mut self, count: usize, time: Time, broken: RuleSet) {
        (self.polls, self.last_time, self.broken) =
            (self.polls + count as u64, time, self.broken.union(broken));
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.first {
            Event::Instruction(instruction) => instruction.op.name(),
            Event::Reset { .. } => "reset",
            Event::Backlight { .. } => "backlight",
            Event::Gap { .. } => "gap",
            Event::PowerOn { .. } => "power-on",
            Event::Skipped(_) => "skipped",
        }
    }

    /// The byte, or how many there are.
    pub(crate) fn amount(&self) -> String {
        match (self.first, self.bytes.len()) {
            (_, count @ 2..) => format!("×{count}"),
            (Event::Instruction(instruction), _) => instruction.byte.to_string(),
            (Event::Skipped(skipped), _) => format!("×{}", skipped.count),
            _ => String::new(),
        }
    }

    pub(crate) fn detail(&self, conditions: &Conditions) -> String {
        let instruction = match self.first {
            Event::Instruction(instruction) => instruction,
            Event::Reset { held, .. } => return if held { "low" } else { "released" }.to_owned(),
            Event::Backlight { lit, .. } => return if lit { "on" } else { "off" }.to_owned(),
            Event::Skipped(skipped) if skipped.to > skipped.from => {
                return format!("{}, until {}", skipped.reason.words(), skipped.to);
            }
            Event::Skipped(skipped) => return skipped.reason.words().to_owned(),
            Event::PowerOn { .. } => {
                return "the supply is back, and the controller has reset".to_owned();
            }
            Event::Gap { .. } => return "nothing is recorded from here".to_owned(),
        };
        let family = conditions.module.family;
        let mut text = String::new();
        if conditions.geometry.chips() > 1 {
            text = instruction
                .each_chip()
                .map(|chip| family.traits().chip_line(chip).name())
                .collect::<Vec<_>>()
                .join("+")
                + " ";
        }
        text += &if self.bytes.is_empty() {
            operands(&instruction, &conditions.module)
        } else {
            self.data(&instruction, conditions)
        };
        if self.polls > 0 {
            write!(text, "  +{} read-status", self.polls).ok();
            if instruction.op == Op::ReadStatus {
                write!(text, " until {}", self.last_time).ok();
            }
        }
        for (applies, mark) in [
            (instruction.floating, "pins floating"),
            (self.doubtful, "doubtful"),
            (instruction.may_be_lost, "may be lost"),
        ] {
            if applies {
                write!(text, "  ({mark})").ok();
            }
        }
        text.trim_start().to_owned()
    }

    fn data(&self, first: &Instruction, conditions: &Conditions) -> String {
        const MOST_SHOWN: usize = 8;
        let hexadecimal = || {
            self.bytes
                .iter()
                .take(MOST_SHOWN)
                .map(Byte::to_string)
                .chain((self.bytes.len() > MOST_SHOWN).then(|| "…".to_owned()))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let text = || {
            let rom = conditions.module.rom;
            let symbol = |byte: &Byte| match byte.whole() {
                Some(code) if rom.leaves_blank(code) => format!("\\x{code:02X}"),
                code => code
                    .map_or(UNKNOWN_CELL, |code| narrow(rom.character(code)))
                    .into(),
            };
            self.bytes.iter().map(symbol).collect::<String>()
        };
        match (first.target, conditions.geometry.size().is_graphic()) {
            (Target::Ddram(address), _) => format!("\"{}\" at 0x{address:02X}", text()),
            (Target::Cgram(address), _) => format!(
                "glyph {} row {}: {}",
                address / 8,
                address % 8,
                hexadecimal()
            ),
            (Target::Dots { page, y }, _) => format!("page {page} Y {y}: {}", hexadecimal()),
            (Target::Linear(address), _) => format!("at 0x{address:04X}: {}", hexadecimal()),
            (Target::WordText(byte), _) => {
                let lead = (byte % 2 == 1).then_some(Some(b' '));
                let mut codes: Vec<Option<u8>> = lead
                    .into_iter()
                    .chain(self.bytes.iter().map(|byte| byte.whole()))
                    .collect();
                let is_odd = codes.len() % 2 == 1;
                codes.extend(is_odd.then_some(Some(b' ')));
                let mut text: Vec<char> = WideText {
                    rom: conditions.module.rom,
                    columns: LONGEST_RUN,
                    codes,
                }
                .rows()
                .concat()
                .chars()
                .collect();
                text.truncate(text.len() - usize::from(is_odd));
                format!(
                    "\"{}\" at 0x{:02X}",
                    text.iter().skip(usize::from(byte % 2)).collect::<String>(),
                    byte / 2
                )
            }
            (Target::WordGlyph(byte), _) => format!(
                "glyph {} row {}: {}",
                byte / 32,
                byte % 32 / 2,
                hexadecimal()
            ),
            (Target::WordDots { row, byte }, _) => {
                format!("row {row} word {}: {}", byte / 2, hexadecimal())
            }
            (Target::Unknown, false) => format!("\"{}\" at an unknown address", text()),
            (Target::Unknown, true) => format!("unknown address: {}", hexadecimal()),
        }
    }
}

fn operands(instruction: &Instruction, module: &Module) -> String {
    match instruction.op {
        Op::Undefined if instruction.kind_unknown => "RS or RW is unknown".to_owned(),
        Op::Undefined if instruction.byte.unknown != 0 => {
            "unknown bits hide the instruction".to_owned()
        }
        _ => (module.family.traits().operands)(instruction, module.dialect),
    }
}
