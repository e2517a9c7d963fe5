//! A capture's own changes, read with no replay: a stretch to save, or the moments round some times.

use std::ops::ControlFlow;

use super::backlog::Backlog;
use super::{Options, Setup};
use crate::capture::{
    Batch, Capture, Change, ChannelSet, Cut, Feed, Header, Input, Timebase, Wait,
};
use crate::discover::Plan;
use crate::error::Result;
use crate::link::annotation::{Annotation, Annotator};
use crate::link::{Probes, SlotTable};
use crate::{Error, Time};

fn each_batch(
    mut feed: Feed,
    mut take: impl FnMut(&mut Batch) -> Result<ControlFlow<()>>,
) -> Result<()> {
    while let Wait::Batch(mut batch) = feed.wait()? {
        if take(&mut batch)?.is_break() {
            break;
        }
        feed.recycle(batch.changes);
    }
    Ok(())
}

/// What lies in a window, with the levels at its start.
pub(crate) struct Excerpt {
    pub header: Header,
    pub probes: Probes,
    pub start: Time,
    pub end: Time,
    pub cut: Option<Cut>,
    /// Some pulses have no width, which an excerpt cannot hold.
    pub has_glitches: bool,
    /// Times are rounded up to a whole number of these picoseconds, a power of ten.
    pub step: i64,
    changes: Backlog,
}

impl Excerpt {
    pub(crate) fn of(input: Input, options: &Options) -> Result<Excerpt> {
        const MOST_HELD: usize = 64 << 10;
        /// The highest sample rate, in hertz, at which rounding to a nanosecond changes no verdict.
        const FINEST_IN_NANOSECONDS: f64 = 250e6;
        let (capture, window) = (Capture::open(input, options.hints(false))?, options.window);
        let header = capture.header.clone();
        let mut plan = Plan::new(&header.channels, &options.map)?;
        plan.watch_all(&header.channels);
        let feed = capture.start(
            plan.probes.watch.clone(),
            super::prefix::thresholds(&plan, &header, options)?,
            false,
        )?;
        let (from, mut before, mut start) = (window.from.to_whole_nanos(), None::<Change>, None);
        let (mut changes, mut reached, mut step, mut first) =
            (Backlog::default(), Time::MIN, 1_000_000_000_000, Time::MAX);
        let mut has_glitches = false;
        // Such a sample period is no whole number of picoseconds either, and sigrok takes each tick for a sample.
        let finest = match header.timebase {
            Timebase::Stated(rate) if rate.hertz() <= FINEST_IN_NANOSECONDS => {
                Time::ns(1).as_picos()
            }
            _ => 1,
        };
        let mut fit = |time: Time| {
            while step > finest && time.as_picos() % step != 0 {
                step /= 10;
            }
        };
        each_batch(feed, |batch| {
            first = first.min(batch.changes.first().map_or(Time::MAX, |first| first.time));
            reached = reached.max(
                batch
                    .changes
                    .last()
                    .map(|last| last.time)
                    .max(batch.reached)
                    .unwrap_or(Time::MIN),
            );
            let early = batch.changes.partition_point(|change| change.time <= from);
            before = batch.changes.drain(..early).next_back().or(before);
            batch.changes.retain(|change| change.time <= window.to);
            if start.is_none() && reached > from {
                batch.changes.splice(
                    ..0,
                    before.map(|before| Change {
                        time: from,
                        ..before
                    }),
                );
                start = batch.changes.first().map(|first| first.time);
            }
            batch.changes.iter().for_each(|change| fit(change.time));
            has_glitches |= batch
                .glitches
                .iter()
                .any(|&(time, _)| window.contains(time));
            (batch.edges, batch.glitches) = Default::default();
            changes.newest.append(batch);
            if changes.newest.changes.len() >= MOST_HELD {
                changes.spill()?;
            }
            Ok(if reached > window.to {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        let start = start.ok_or_else(|| {
            Error::new(format!(
                "nothing lies between --from and --to; the capture runs from {} to {reached}",
                first.min(reached)
            ))
        })?;
        let end = reached.min(window.to);
        fit(end);
        Ok(Excerpt {
            header,
            probes: plan.probes,
            start,
            end,
            cut: changes.newest.cut.clone(),
            has_glitches,
            step,
            changes,
        })
    }

    pub(crate) fn batches(&self) -> impl Iterator<Item = Result<Batch>> {
        (0..self.changes.pieces()).map(|index| self.changes.piece(index))
    }
}

/// The traffic on both sides of a moment.
#[derive(Clone, Default)]
pub(crate) struct Surroundings {
    pub changes: Vec<Change>,
    pub annotations: Vec<Annotation>,
}

/// For each of `times`, which are in order, up to `count` changes of `slots` before it and as many from it on.
pub(crate) fn surroundings(
    input: Input,
    options: &Options,
    setup: &Setup,
    slots: ChannelSet,
    times: &[Time],
    count: usize,
) -> Result<Vec<Surroundings>> {
    let feed = Capture::open(input, options.hints(false))?.start(
        setup.probes.watch.clone(),
        setup.thresholds,
        false,
    )?;
    let (table, mut annotator) = (
        SlotTable::new(&setup.discovery.link.wiring),
        Annotator::of(&setup.discovery.link),
    );
    // Each with the number of changes that it still needs.
    let (mut recent, mut found) = (Surroundings::default(), Vec::<(Surroundings, usize)>::new());
    let last_few = |recent: &Surroundings| Surroundings {
        changes: recent.changes[recent.changes.len().saturating_sub(count)..].to_vec(),
        annotations: recent.annotations.clone(),
    };
    each_batch(feed, |batch| {
        for change in &batch.changes {
            if recent.changes.last().is_some_and(|last| {
                (last.high ^ change.high | last.unknown ^ change.unknown) & slots
                    == ChannelSet::NONE
            }) {
                continue;
            }
            while times
                .get(found.len())
                .is_some_and(|&time| time <= change.time)
            {
                found.push((last_few(&recent), count));
            }
            let known = recent.annotations.len();
            if let Some(annotator) = &mut annotator {
                annotator.feed(
                    change.time,
                    table.levels(change.high, change.unknown),
                    &mut |annotation| recent.annotations.push(annotation),
                );
            }
            for (own, left) in found.iter_mut().rev().take_while(|(_, left)| *left > 0) {
                own.changes.push(*change);
                own.annotations.extend(&recent.annotations[known..]);
                *left -= 1;
            }
            recent.changes.push(*change);
            if recent.changes.len() == 2 * count {
                recent.changes.drain(..count);
                recent
                    .annotations
                    .retain(|annotation| annotation.to >= recent.changes[0].time);
            }
        }
        let is_done = found.len() == times.len() && found.last().is_none_or(|(_, left)| *left == 0);
        Ok(if is_done {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    found.resize(times.len(), (last_few(&recent), 1));
    annotator.into_iter().for_each(|annotator| {
        annotator.end(&mut |annotation| {
            found
                .iter_mut()
                .filter(|(_, left)| *left > 0)
                .for_each(|(own, _)| own.annotations.push(annotation))
        })
    });
    Ok(found.into_iter().map(|(own, _)| own).collect())
}
