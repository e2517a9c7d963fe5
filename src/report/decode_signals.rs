//! The decode as signals of text, for a waveform viewer: the instruction, the findings and the rows.

use itertools::Itertools;

use super::listing::Entry;
use super::vcd::TextChange;
use crate::analysis::Step;
use crate::analysis::Summary;
use crate::controller::Effect;
use crate::rule::RuleSet;
use crate::screen::{Region, Viewer};
use crate::{Rule, Time};

const INSTRUCTION: usize = 0;
const FINDING: usize = 1;
const FIRST_ROW: usize = 2;

pub(crate) struct DecodeSignals<'a> {
    summary: &'a Summary,
    viewer: Viewer,
    /// Where each episode begins, latest first. Some findings are made only in hindsight, and mark no step.
    episodes: Vec<(Time, Rule)>,
    values: Vec<Option<String>>,
}

impl DecodeSignals<'_> {
    /// `summary` is from an earlier pass over the same capture.
    pub(crate) fn new(summary: &Summary) -> DecodeSignals<'_> {
        let episodes = summary.judgement.findings.iter().flat_map(|finding| {
            finding
                .episodes()
                .into_iter()
                .map(|episode| (episode.from, finding.rule))
        });
        let screen = &summary.last_screen;
        let rows = if screen.has_text() {
            screen.size_of_rows().rows
        } else {
            0
        };
        DecodeSignals {
            summary,
            viewer: Viewer::new(summary.geometry, &summary.setup.conditions.module),
            episodes: episodes
                .sorted_by_key(|&(time, _)| std::cmp::Reverse(time))
                .collect(),
            values: vec![None; FIRST_ROW + rows],
        }
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let rows = (1..=self.values.len() - FIRST_ROW).map(|row| format!("row{row}"));
        ["instruction", "finding"]
            .map(String::from)
            .into_iter()
            .chain(rows)
            .collect()
    }

    /// What changes with a step. An instruction and its findings stand from its first strobe on, and a row from the last.
    pub(crate) fn step(&mut self, step: &Step) -> Vec<TextChange> {
        let (end, entry) = (step.event.time(), Entry::of(step));
        let start = step
            .event
            .instruction()
            .map_or(end, |instruction| instruction.start);
        let mut broken: RuleSet = step.broken;
        while let Some((_, rule)) = self.episodes.pop_if(|(time, _)| *time <= end) {
            broken.insert(rule);
        }
        let byte = step
            .event
            .instruction()
            .map_or(String::new(), |instruction| {
                format!("0x{} ", instruction.byte)
            });
        let words = format!(
            "{} {byte}{}",
            entry.name(),
            entry.detail(&self.summary.setup.conditions)
        );
        let mut values = vec![
            (start, INSTRUCTION, words.trim_end().to_owned()),
            (start, FINDING, broken.iter().join(", ")),
        ];
        self.viewer.display.apply(&step.event);
        if self
            .values
            .get(FIRST_ROW)
            .is_some_and(|first| first.is_none() || step.event.effect() != Effect::None)
        {
            let screen = self.viewer.screen();
            let whole = Region::whole(screen.size_of_rows());
            values.extend(
                whole
                    .rows
                    .clone()
                    .map(|row| (end, FIRST_ROW + row, screen.text_in(row, &whole))),
            );
        }
        values.retain(|(_, signal, text)| {
            self.values[*signal].replace(text.clone()).as_ref() != Some(text)
        });
        values
            .into_iter()
            .map(|(time, signal, text)| TextChange { time, signal, text })
            .collect()
    }

    /// Findings that come after the last step.
    pub(crate) fn end(&mut self) -> Vec<TextChange> {
        self.episodes
            .drain(..)
            .rev()
            .map(|(time, rule)| TextChange {
                time,
                signal: FINDING,
                text: rule.to_string(),
            })
            .collect()
    }
}
