//! Two captures, read side by side. What only the link decides is left out of the comparison: status
//! polls, the bus width, and the strobes of the wake-up.

use std::collections::VecDeque;

use itertools::Itertools;

use super::{Analysis, Summary};
use crate::controller::picture::Setting;
use crate::controller::{Instruction, Op};
use crate::error::Result;
use crate::finding::Finding;
use crate::module::Dialect;
use crate::rule::Severity;

/// How far each side is read beyond a difference, to find where they meet again.
const LOOKAHEAD: usize = 256;
/// This many equal instructions in a row are no accident.
const IN_STEP: usize = 4;
const BUS_WIDTH: u8 = 0x10;

#[derive(Clone, Debug)]
pub(crate) struct Difference {
    /// How many instructions are the same before it.
    pub index: u64,
    /// `None` where that capture has ended.
    pub instructions: [Option<Instruction>; 2],
    /// How many each side sends before the two are in step again, if they soon are.
    pub until_in_step: Option<[usize; 2]>,
}

pub(crate) struct Comparison {
    pub sides: [Summary; 2],
    /// How many were compared and found the same.
    pub equal: u64,
    pub difference: Option<Difference>,
    /// `None` for a family whose settings are not compared.
    pub settings: Option<Vec<DifferentSetting>>,
}

/// A setting that the two captures leave in different states.
pub(crate) struct DifferentSetting {
    pub name: &'static str,
    /// `None` where that capture does not set it.
    pub values: [Option<String>; 2],
}

fn different_settings(sides: [Vec<Setting>; 2]) -> Option<Vec<DifferentSetting>> {
    let of = |name| DifferentSetting {
        name,
        values: sides.each_ref().map(|own| {
            own.iter()
                .find(|setting| setting.name == name)
                .map(|setting| setting.value.clone())
        }),
    };
    let names = sides.iter().flatten().map(|setting| setting.name).unique();
    let different = names
        .map(of)
        .filter(|setting| setting.values[0] != setting.values[1]);
    // One that only one side sets may be at its default on the other, so those come last.
    sides.iter().all(|own| !own.is_empty()).then(|| {
        different
            .sorted_by_key(|setting| setting.values.contains(&None))
            .collect()
    })
}

struct Side {
    analysis: Analysis,
    /// A function set may be only a step towards the next.
    held: Option<Instruction>,
    ready: VecDeque<Instruction>,
}

fn alike(a: &Instruction, b: &Instruction) -> bool {
    let ignored = if a.op == Op::FunctionSet {
        BUS_WIDTH
    } else {
        0
    };
    (a.op, a.chips) == (b.op, b.chips) && a.byte.conflicts(b.byte) & !ignored == 0
}

impl Side {
    fn fill(&mut self, wanted: usize) -> Result<()> {
        let module = self.analysis.module();
        // Elsewhere a function set also opens and closes other instructions.
        let only_the_last_counts =
            module.dialect == Dialect::Plain && !module.family.traits().has_an_extended_set;
        while self.ready.len() < wanted {
            let Some(next) = self.analysis.next().transpose()? else {
                self.ready.extend(self.held.take());
                break;
            };
            let is_padding = matches!(next.op, Op::Undefined | Op::Synchronise)
                && next.byte.value == 0
                && next.byte.unknown == 0x0f;
            if next.op == Op::ReadStatus || next.floating || is_padding {
                continue;
            }
            let is_superseded = |held: &Instruction| {
                next.op == Op::FunctionSet
                    && (only_the_last_counts || held.byte.unknown != 0 || alike(held, &next))
            };
            self.ready
                .extend(self.held.take().filter(|held| !is_superseded(held)));
            if next.op == Op::FunctionSet {
                self.held = Some(next)
            } else {
                self.ready.push_back(next)
            }
        }
        Ok(())
    }
}

fn until_in_step([a, b]: [&[Instruction]; 2]) -> Option<[usize; 2]> {
    let meet = |&[i, j]: &[usize; 2]| match (a.get(i..), b.get(j..)) {
        (Some(a), Some(b)) => {
            let is_long_enough = a.len().min(b.len()) >= IN_STEP
                || a.len() == b.len() && !a.is_empty() && i.max(j) + IN_STEP < LOOKAHEAD;
            is_long_enough && a.iter().zip(b).take(IN_STEP).all(|(a, b)| alike(a, b))
        }
        _ => false,
    };
    (1..LOOKAHEAD)
        .flat_map(|skipped| (0..=skipped).map(move |i| [i, skipped - i]))
        .find(meet)
}

impl Comparison {
    pub(crate) fn of(analyses: [Analysis; 2]) -> Result<Comparison> {
        let [mut a, mut b] = analyses.map(|analysis| Side {
            analysis,
            held: None,
            ready: VecDeque::new(),
        });
        let mut equal = 0;
        let difference = loop {
            a.fill(1)?;
            b.fill(1)?;
            match [a.ready.front().copied(), b.ready.front().copied()] {
                [None, None] => break None,
                [Some(one), Some(other)] if alike(&one, &other) => equal += 1,
                instructions => {
                    a.fill(LOOKAHEAD)?;
                    b.fill(LOOKAHEAD)?;
                    let until_in_step =
                        until_in_step([a.ready.make_contiguous(), b.ready.make_contiguous()]);
                    break Some(Difference {
                        index: equal,
                        instructions,
                        until_in_step,
                    });
                }
            }
            a.ready.pop_front();
            b.ready.pop_front();
        };
        for side in [&mut a, &mut b] {
            side.analysis
                .by_ref()
                .try_for_each(|instruction| instruction.map(drop))?;
        }
        Ok(Comparison {
            settings: different_settings(
                [&a, &b].map(|side| side.analysis.engine.display().chips.settings()),
            ),
            sides: [a, b].map(|side| side.analysis.summary(None)),
            equal,
            difference,
        })
    }

    /// The kinds of finding on one side that the other lacks, or has only as a note.
    pub(crate) fn only_in(&self, side: usize) -> impl Iterator<Item = &Finding> {
        let kinds = |side: usize| {
            self.sides[side]
                .judgement
                .findings
                .iter()
                .flat_map(Finding::kinds)
        };

        let is_matched = move |own: &Finding| {
            kinds(1 - side).any(|other| {
                (other.rule, other.kind) == (own.rule, own.kind)
                    && other.severity >= own.severity.min(Severity::Warning)
            })
        };
        kinds(side).filter(move |own| !is_matched(own))
    }

    pub(crate) fn is_same(&self) -> bool {
        self.difference.is_none()
            && (0..2)
                .flat_map(|side| self.only_in(side))
                .all(|finding| finding.severity == Severity::Note)
    }
}
