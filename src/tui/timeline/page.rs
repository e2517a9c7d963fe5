//! Blocks replayed on demand, and ways to move through them.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::Timeline;
use super::record::Record;
use crate::analysis::{Step, engine::Engine};
use crate::controller::{Display, Op};
use crate::finding::{Finding, Tapped};
use crate::line::BusChange;
use crate::link::Traffic;
use crate::link::annotation::{Annotation, Annotator};
use crate::report::listing::Entry;
use crate::rule::RuleSet;
use crate::{Rule, Time};

/// The waveform draws this many blocks on each side of its middle.
const WAVEFORM_REACH: usize = 4;
const CACHED_PAGES: usize = 2 * WAVEFORM_REACH + 6;

pub(super) fn annotate(
    record: Record,
    annotator: &mut Option<Annotator>,
    emit: &mut dyn FnMut(Annotation),
) {
    match (record, annotator) {
        (Record::Traffic(Traffic::Change(change)), Some(annotator)) => {
            annotator.feed(change.time, change.levels, emit)
        }
        (Record::End(_) | Record::Pause(_), Some(annotator)) => annotator.clone().end(emit),
        _ => {}
    }
}

/// A stretch of the bus, to draw or to measure in.
#[derive(Default)]
pub(crate) struct Waveform {
    pub changes: Vec<BusChange>,
    pub annotations: Vec<Annotation>,
    /// No change follows these.
    pub reaches_the_end: bool,
}

pub(super) fn replay(record: Record, engine: &mut Engine, emit: &mut dyn FnMut(&Step)) {
    match record {
        Record::Traffic(traffic) => engine.feed(&traffic, emit),
        Record::End(time) => engine.end(time, emit),
        Record::Pause(time) => engine.flush(time, emit),
    }
}

/// A line of the instruction list, with the steps folded into it.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub entry: Entry,
    pub steps: Range<usize>,
    /// Its last step that is no busy poll.
    pub main_step: usize,
}

#[derive(Debug)]
pub(crate) struct Page {
    block: usize,
    pub first_step: usize,
    pub display_before: Display,
    changes: Vec<BusChange>,
    annotations: Vec<Annotation>,
    pub steps: Vec<Step>,
    pub rows: Vec<Row>,
    occurrences: Vec<Tapped>,
}

impl Page {
    fn replay(timeline: &Timeline, index: usize) -> Option<Page> {
        let block = timeline.blocks.get(index)?;
        let mut engine = Engine::clone(&block.before);
        let tap = engine.tap();
        let mut page = Page {
            occurrences: Vec::new(),
            block: index,
            first_step: block.first_step,
            display_before: engine.display().clone(),
            changes: Vec::new(),
            annotations: Vec::new(),
            steps: Vec::new(),
            rows: Vec::new(),
        };
        let mut annotator = block.annotator_before.clone();
        for record in block.records.iter() {
            annotate(record, &mut annotator, &mut |annotation| {
                page.annotations.push(annotation)
            });
            if let Record::Traffic(Traffic::Change(change) | Traffic::Noise(change)) = record {
                page.changes.push(change);
            }
            replay(record, &mut engine, &mut |step| page.steps.push(*step));
        }
        page.occurrences = tap.take();
        // Some findings are made only in hindsight.
        for (rule, time) in timeline
            .marks()
            .filter(|&(_, time)| timeline.block_at(time) == index)
        {
            let at = page.steps.partition_point(|step| step.event.time() < time);
            page.steps
                .get_mut(at)
                .into_iter()
                .for_each(|step| step.broken.insert(rule));
        }
        for (number, step) in (page.first_step..).zip(&page.steps) {
            match page
                .rows
                .last_mut()
                .and_then(|row| row.entry.absorb(step).then_some(row))
            {
                Some(row)
                    if step
                        .event
                        .instruction()
                        .is_some_and(|instruction| instruction.op == Op::ReadStatus) =>
                {
                    row.steps.end += 1
                }
                Some(row) => (row.steps.end, row.main_step) = (number + 1, number),
                None => page.rows.push(Row {
                    entry: Entry::of(step),
                    steps: number..number + 1,
                    main_step: number,
                }),
            }
        }
        Some(page)
    }
}

impl Timeline {
    pub(crate) fn findings(&self) -> impl Iterator<Item = &crate::Finding> {
        self.summary
            .iter()
            .flat_map(|summary| &summary.judgement.findings)
    }

    /// Each episode with its rule.
    pub(crate) fn episodes(&self) -> impl Iterator<Item = (Rule, Range<Time>)> {
        self.findings()
            .flat_map(|finding| finding.kinds())
            .flat_map(|kind| {
                let spans = kind.episodes.iter().map(|episode| episode.from..episode.to);
                spans
                    .chain(kind.episodes.is_empty().then_some(kind.time..kind.time))
                    .map(|span| (kind.rule, span))
            })
    }

    /// Where each finding, and each of its episodes, begins.
    fn marks(&self) -> impl Iterator<Item = (Rule, Time)> {
        let firsts = self.findings().map(|finding| (finding.rule, finding.time));
        firsts.chain(self.episodes().map(|(rule, span)| (rule, span.start)))
    }
}

/// A timeline with its latest pages at hand. Steps are counted from the start of the capture.
#[derive(Debug, Default)]
pub(crate) struct Pages {
    pub(in crate::tui) timeline: Timeline,
    cache: RefCell<Vec<Rc<Page>>>,
}

impl Pages {
    pub(in crate::tui) fn new(timeline: Timeline) -> Pages {
        Pages {
            timeline,
            cache: RefCell::default(),
        }
    }

    fn page(&self, block: usize) -> Option<Rc<Page>> {
        let mut cache = self.cache.borrow_mut();
        let page = match cache.iter().position(|page| page.block == block) {
            Some(at) => cache.remove(at),
            None => Rc::new(Page::replay(&self.timeline, block)?),
        };
        cache.truncate(CACHED_PAGES - 1);
        cache.insert(0, page.clone());
        Some(page)
    }

    pub(crate) fn page_of(&self, step: usize) -> Option<Rc<Page>> {
        self.page(self.timeline.block_of(step))
    }

    pub(crate) fn step(&self, step: usize) -> Option<Step> {
        self.page_of(step)
            .and_then(|page| page.steps.get(step - page.first_step).copied())
    }

    /// How many instructions there are up to and including a step.
    pub(crate) fn instructions_by(&self, step: usize) -> u64 {
        self.page_of(step).map_or(0, |page| {
            let own = page
                .steps
                .iter()
                .take(step - page.first_step + 1)
                .filter(|step| step.event.instruction().is_some());
            self.timeline.blocks[page.block].instructions[0] + own.count() as u64
        })
    }

    /// The line that holds a step. Polls that go on over many pages are one line.
    pub(crate) fn row(&self, step: usize) -> Option<Row> {
        let (blocks, mut row) = (&self.timeline.blocks, self.row_on_page(step)?);
        let mut first = self.timeline.block_of(step);
        if row.entry.is_only_polls()
            && blocks[first].others.is_none_or(|(other, _)| other > step)
            && first > 0
        {
            first = blocks[..first]
                .iter()
                .rposition(|block| block.others.is_some())
                .unwrap_or(0);
            let last = blocks[first].first_step + blocks[first].steps;
            row = self.row_on_page(last.saturating_sub(1))?;
        }
        if row.steps.end == blocks[first].first_step + blocks[first].steps {
            let later = &blocks[first + 1..];
            let polling = &later[..later
                .iter()
                .take_while(|block| block.others.is_none())
                .count()];
            let end = later
                .get(polling.len())
                .and_then(|block| block.others)
                .map_or(self.timeline.steps(), |(other, _)| other);
            if end > row.steps.end {
                let broken = polling
                    .iter()
                    .fold(RuleSet::EMPTY, |all, block| all.union(block.broken));
                let time = polling.last().map_or(Time::MIN, |block| block.last_time);
                let time = if polling.len() < later.len() && end > later[polling.len()].first_step {
                    self.step(end - 1)?.event.time()
                } else {
                    time
                };
                row.entry.add_polls(end - row.steps.end, time, broken);
                row.steps.end = end;
            }
        }
        Some(row)
    }

    /// Which occurrence of a finding lies at a step, of how many, and its own message.
    pub(crate) fn occurrence(&self, step: usize, finding: &Finding) -> Option<(u64, u64, String)> {
        let (page, own) = (self.page_of(step)?, self.step(step)?);
        let since = step
            .checked_sub(1)
            .and_then(|before| self.step(before))
            .map_or(Time::MIN, |before| before.event.time());
        let is_here =
            |time: Time| time > since && time <= own.event.time() || time == own.event.time();
        let tapped = page
            .occurrences
            .iter()
            .find(|(occurrence, ..)| occurrence.rule == finding.rule && is_here(occurrence.time));
        if let Some((_, number, message)) = tapped.filter(|(.., message)| !message.is_empty()) {
            return Some((
                *number,
                finding.count,
                if *number == 1 && finding.kinds.is_empty() {
                    finding.message.clone()
                } else {
                    message.clone()
                },
            ));
        }
        let episodes = finding.episodes();
        let index = episodes.iter().position(|episode| is_here(episode.from))?;
        Some((
            index as u64 + 1,
            episodes.len() as u64,
            episodes[index].message.clone(),
        ))
    }

    fn row_on_page(&self, step: usize) -> Option<Row> {
        self.page_of(step).and_then(|page| {
            page.rows
                .get(page.rows.partition_point(|row| row.steps.end <= step))
                .cloned()
        })
    }

    /// The display before a step, and after it.
    pub(crate) fn displays(&self, step: usize) -> Option<(Display, Display)> {
        let page = self.page_of(step)?;
        let (last, earlier) = page.steps.get(..=step - page.first_step)?.split_last()?;
        let mut before = page.display_before.clone();
        earlier.iter().for_each(|step| before.apply(&step.event));
        let mut after = before.clone();
        after.apply(&last.event);
        Some((before, after))
    }

    /// The blocks that hold a span and their two neighbours, or as many as are in reach of its middle.
    pub(crate) fn waveform(&self, from: Time, to: Time) -> Waveform {
        let blocks = &self.timeline.blocks;
        let block_at =
            |time: Time| blocks.partition_point(|block| block.records.last_time() < time);
        let middle = block_at(from + (to - from).scaled(0.5));
        let first = block_at(from)
            .saturating_sub(1)
            .max(middle.saturating_sub(WAVEFORM_REACH));
        let last = (block_at(to) + 1).min(middle + WAVEFORM_REACH);
        let mut waveform = Waveform {
            reaches_the_end: last + 1 >= blocks.len(),
            ..Waveform::default()
        };
        for page in (first..=last).filter_map(|block| self.page(block)) {
            waveform.changes.extend(&page.changes);
            waveform.annotations.extend(&page.annotations);
        }
        waveform
    }

    /// The first step at or after a time; past the end, the number of steps.
    pub(crate) fn first_from(&self, time: Time) -> usize {
        let within = |page: Rc<Page>| {
            page.first_step + page.steps.partition_point(|step| step.event.time() < time)
        };
        self.page(self.timeline.block_at(time))
            .map_or(self.timeline.steps(), within)
    }

    /// The last step at or before a time, or else the first of all.
    pub(crate) fn last_by(&self, time: Time) -> usize {
        self.first_from(time + Time::ps(1)).saturating_sub(1)
    }

    /// The first marked step of the nearest row beyond the one at `from`.
    pub(crate) fn marked(&self, from: usize, forward: bool) -> Option<usize> {
        let timeline = &self.timeline;
        let (here, row) = (timeline.block_of(from), self.row(from)?);
        let hindsight: Vec<usize> = timeline
            .marks()
            .map(|(_, time)| timeline.block_at(time))
            .collect();
        let mut blocks = if forward {
            here..timeline.blocks.len()
        } else {
            0..here + 1
        }
        .filter(|block| !timeline.blocks[*block].broken.is_empty() || hindsight.contains(block));
        let in_block = |block: usize| {
            let page = self.page(block)?;
            let first_marked = |row: &Row| {
                row.steps
                    .clone()
                    .find(|&step| !page.steps[step - page.first_step].broken.is_empty())
            };
            let mut marked = page.rows.iter().filter_map(first_marked);
            if forward {
                marked.find(|&step| step > from)
            } else {
                marked.rfind(|&step| step < from.min(row.steps.end))
            }
        };
        if forward {
            blocks.find_map(in_block)
        } else {
            blocks.rev().find_map(in_block)
        }
    }
}
