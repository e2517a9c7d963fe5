//! Everything that the panes show of the step under the cursor.

use super::timeline::Pages;
use crate::analysis::Step;
use crate::analysis::Summary;
use crate::check::{self, each_interval};
use crate::controller::Conditions;
use crate::controller::{Display, Instruction};
use crate::line::{BusChange, Line, UPPER_DATA};
use crate::link::parallel::{Strobe, StrobeFinder};
use crate::sampling::Verdict;
use crate::screen::Screen;
use crate::{Rule, Time};

/// A measured interval beside its limit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    pub rule: Rule,
    pub from: Time,
    pub to: Time,
    pub limit: Time,
    pub verdict: Verdict,
}

pub(super) struct Moment {
    pub step: Step,
    pub display: Display,
    pub screen: Screen,
    pub screen_before: Screen,
    pub changes: Vec<BusChange>,
    /// The strobes of the instruction, each with its intervals.
    pub strobes: Vec<(Strobe, Vec<Measured>)>,
}

impl Moment {
    pub(super) fn at(pages: &Pages, summary: &Summary, cursor: usize) -> Option<Moment> {
        let (step, (before, display)) = (pages.step(cursor)?, pages.displays(cursor)?);
        let (conditions, changes) = (
            &summary.setup.conditions,
            pages
                .waveform(
                    step.event
                        .instruction()
                        .map_or(step.event.time(), |instruction| instruction.start),
                    step.event.time(),
                )
                .changes,
        );
        let screen_of =
            |display: &Display| Screen::of(display, &summary.geometry, conditions.module.rom);
        let mut strobes = step.event.instruction().map_or(Vec::new(), |instruction| {
            strobes_of(instruction, &before, &changes, conditions)
        });
        if let Some((strobe, intervals)) = strobes.first_mut() {
            intervals.extend(busy_wait(pages, cursor, strobe, conditions));
        }
        Some(Moment {
            step,
            screen: screen_of(&display),
            screen_before: screen_of(&before),
            display,
            changes,
            strobes,
        })
    }

    /// The strobe to show first: the one with the worst verdict, or else the last.
    pub(super) fn telling_strobe(&self) -> usize {
        let is_violated = |(_, intervals): &(Strobe, Vec<Measured>)| {
            intervals
                .iter()
                .any(|interval| interval.verdict == Verdict::Violated)
        };
        self.strobes
            .iter()
            .position(is_violated)
            .unwrap_or(self.strobes.len().saturating_sub(1))
    }
}

fn strobes_of(
    instruction: &Instruction,
    before: &Display,
    changes: &[BusChange],
    conditions: &Conditions,
) -> Vec<(Strobe, Vec<Measured>)> {
    let is_character = !conditions.module.family.traits().has_selects;
    let mut finder = StrobeFinder::new(
        Line::ENABLES[if is_character {
            instruction.first_chip()
        } else {
            0
        }],
    );
    if before.chips.in_four_bit_mode(instruction.first_chip()) {
        finder.data_lines = UPPER_DATA;
    }
    if conditions.whole_bytes {
        return vec![(Strobe::starting(Line::E, instruction.time), Vec::new())];
    }
    let (mut previous, mut own) = (None, Vec::new());
    let mut found = |strobe: &Strobe| {
        if (instruction.start..=instruction.time).contains(&strobe.fall)
            && strobe.rise >= instruction.start
        {
            own.push((
                *strobe,
                if strobe.floating {
                    Vec::new()
                } else {
                    intervals(strobe, previous, conditions)
                },
            ));
        }
        if !strobe.floating && conditions.chips_selected[strobe.select_levels()] != 0 {
            previous = Some((strobe.rise, strobe.fall));
        }
    };
    changes
        .iter()
        .for_each(|change| finder.feed(change, &mut found));
    finder.release(Time::MAX).iter().for_each(found);
    own
}

fn intervals(
    strobe: &Strobe,
    previous: Option<(Time, Time)>,
    conditions: &Conditions,
) -> Vec<Measured> {
    let mut all = Vec::new();
    each_interval(
        strobe,
        previous,
        conditions.via_backpack,
        |rule, from, to| {
            all.extend(conditions.module.limit(rule).map(|limit| {
                let in_one_port_write = conditions.via_backpack && from == to && limit > Time::ZERO;
                Measured {
                    rule,
                    from,
                    to,
                    limit,
                    verdict: if in_one_port_write {
                        Verdict::Unresolved
                    } else {
                        check::verdict(conditions.sampling, rule, limit, to - from)
                    },
                }
            }));
        },
    );
    all
}

/// The wait since the instruction before, where the checks found it short.
fn busy_wait(
    pages: &Pages,
    cursor: usize,
    strobe: &Strobe,
    conditions: &Conditions,
) -> Option<Measured> {
    const MOST_POLLS: usize = 4096;
    let step = pages.step(cursor)?;
    let rule = step
        .broken
        .iter()
        .find(|rule| matches!(rule, Rule::Busy | Rule::BusyMargin))?;
    let chips = step.event.instruction()?.chips;
    let mut earlier = (0..cursor)
        .rev()
        .take(MOST_POLLS)
        .filter_map(|number| pages.step(number)?.event.instruction().copied());
    let running = earlier
        .find(|earlier| earlier.chips & chips != 0 && earlier.op != crate::Op::ReadStatus)?;
    let execution = conditions.module.execution;
    let nominal = check::execution_time(&execution, running.op);
    let limit = if rule == Rule::Busy {
        nominal
    } else {
        execution.slowest(nominal)
    };
    (strobe.fall - running.time < limit).then_some(Measured {
        rule,
        from: running.time,
        to: strobe.fall,
        limit,
        verdict: Verdict::Violated,
    })
}
