//! Buffers the start of a capture until it settles everything that must be inferred.

use std::time::{Duration, Instant};

use super::gate::Gate;
use super::setup::{Evidence, Setup};
use super::source::Source;
use super::stream::LULL;
use super::{Glimpse, Unread};
use super::{Options, Stream};
use crate::capture::{Batch, Capture, Change, Hints, Input, Thresholds, Wait};
use crate::error::Result;
use crate::infer::Plan;
use crate::infer::noise::{self, Ending};
use crate::module::{Dialect, Family, Module};
use crate::sampling::RateChoice;
use crate::time::Time;

/// Inference is tried at each of these many changes, until it has seen enough strobes.
const STAGES: [usize; 3] = [64 << 10, 192 << 10, 384 << 10];
const ENOUGH_STROBES: usize = 1500;
/// A live source that never pauses is tried this often.
const LIVE_RETRY: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Prefix {
    /// Everything so far, as one batch.
    all: Batch,
    /// Channels that tick like a clock, which would fill the buffer with nothing.
    clocks: u64,
}

impl Prefix {
    fn add(&mut self, batch: &mut Batch) {
        for change in &batch.changes {
            let change = Change {
                high: change.high & !self.clocks,
                unknown: change.unknown | self.clocks,
                ..*change
            };
            if self
                .all
                .changes
                .last()
                .is_none_or(|last| (last.high, last.unknown) != (change.high, change.unknown))
            {
                self.all.changes.push(change);
            }
        }
        self.all.edges.append(&mut batch.edges);
        self.all.gaps.append(&mut batch.gaps);
        self.all.level_faults.append(&mut batch.level_faults);
        self.all.notices.append(&mut batch.notices);
        (self.all.unfinished, self.all.reached) =
            (batch.unfinished, batch.reached.or(self.all.reached));
    }

    /// Drops the unnamed channels that have ticked evenly through a large part of the buffer.
    fn retire_clocks(&mut self, plan: &Plan) -> bool {
        let changes = &self.all.changes;
        let ticks_evenly = |&mask: &u64| {
            let rises: Vec<Time> = changes
                .windows(2)
                .filter(|pair| !pair[0].high & pair[1].high & mask != 0)
                .map(|pair| pair[1].time)
                .collect();
            let (shortest, longest) = rises
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .fold((Time::MAX, Time::ZERO), |(least, most), gap| {
                    (least.min(gap), most.max(gap))
                });
            // E may tick evenly too, but then the other lines move about as often.
            rises.len() * 2 > changes.len() * 9 / 10 && longest <= shortest.scaled(2.0)
        };
        let found = plan
            .spare_slots()
            .map(|slot| slot.mask())
            .find(ticks_evenly);
        if let Some(clock) = found {
            self.clocks |= clock;
            let mut all = std::mem::take(&mut self.all);
            self.add(&mut all);
        }
        found.is_some()
    }
}

/// The outer error is of the file; the inner one says that it holds no display.
pub(super) fn read(
    input: Input,
    options: &Options,
    meanwhile: &mut dyn FnMut(Glimpse),
) -> Result<Result<(Setup, Stream), Box<Unread>>> {
    let (name, live) = (input.name.clone(), options.live && input.is_pipe());
    let rate = if let Some(RateChoice::Sampled(rate)) = options.rate {
        Some(rate)
    } else {
        None
    };
    let capture = Capture::open(
        input,
        Hints {
            rate,
            time_unit: options.time_unit,
            live,
        },
    )?;
    let header = capture.header.clone();
    let mut plan = Plan::new(&header.channels, &options.map)?;
    if options.counts_edges {
        plan.watch_all(&header.channels);
    }
    let likely_family = options
        .size
        .map_or(Family::usual(plan.names_a_select()), |size| size.family());
    let thresholds = match &options.module {
        _ if plan.may_be_i2c(&header.channels) => Thresholds::OF_THE_SWING,
        Some(module) => module.thresholds,
        None => Module::generic(likely_family, Dialect::Plain)?.thresholds,
    };
    let feed = capture.start(plan.probes.watch.clone(), thresholds, live)?;
    let (mut source, mut gate) = (Source::new(feed, options.counts_edges), Gate::default());

    let (mut prefix, mut failure) = (Prefix::default(), None);
    let (mut stages, mut tried, mut fresh) = (&STAGES[..], Instant::now(), false);
    let setup = loop {
        let mut infer = |batch: &mut Batch| {
            gate.open(&mut batch.changes);
            // The noise of switching off must not disturb inference either.
            let end = match noise::trailing_noise(&batch.changes) {
                Ending::Noise(start) => start,
                _ => batch.changes.len(),
            };
            let noise = batch.changes.split_off(end);
            let setup = Setup::infer(
                Evidence {
                    name: &name,
                    header: &header,
                    plan: &plan,
                    thresholds,
                    prefix: batch,
                },
                options,
            );
            batch.changes.extend(noise);
            setup
        };
        let paused = match source.wait((live && fresh).then_some(LULL)) {
            Ok(Wait::Batch(mut batch)) => {
                prefix.add(&mut batch);
                source.feed.recycle(batch.changes);
                false
            }
            Ok(Wait::Lull) => true,
            Ok(Wait::End) => break infer(&mut prefix.all),
            Err(error) => {
                failure = Some(error.clone());
                break Ok(infer(&mut prefix.all).or(Err(error))?);
            }
        };
        fresh = !paused;
        if prefix.all.changes.len() >= stages[0] && !prefix.retire_clocks(&plan) {
            stages = &stages[1..];
            match infer(&mut prefix.all) {
                last if stages.is_empty() => break last,
                Ok(setup) if setup.strobes_seen >= ENOUGH_STROBES => break Ok(setup),
                _ => {}
            }
        } else if live && (paused || tried.elapsed() > LIVE_RETRY) {
            match infer(&mut prefix.all) {
                Ok(setup) if setup.is_sure_enough_to_start() => break Ok(setup),
                Ok(_) => {}
                Err(error) => meanwhile(Glimpse {
                    error: &error,
                    header: &header,
                    probes: &plan.probes,
                    changes: &prefix.all.changes,
                }),
            }
            tried = Instant::now();
        }
    };
    let setup = match setup {
        Ok(setup) => setup,
        Err(error) => {
            return Ok(Err(Box::new(Unread {
                error: error.in_file(&name),
                name,
                header,
                probes: plan.probes,
                changes: prefix.all.changes,
                source,
            })));
        }
    };
    let stream = Stream {
        name,
        source,
        gate,
        buffered: [prefix.all].into(),
        failure,
        router: setup.router.clone(),
        live,
        active: true,
        unfinished: None,
        notices: Vec::new(),
        reached: Time::MIN,
    };
    Ok(Ok((setup, stream)))
}
