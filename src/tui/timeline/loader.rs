//! Reads a capture into a timeline, on a thread of its own.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::record::{Record, Records};
use super::{Loading, Raw, Timeline, TimelineBlock};
use crate::analysis::{Flow, Preview, Summary};
use crate::analysis::{Step, engine::Engine};
use crate::capture::{Input, Progress};
use crate::check::LONGEST_DELAY;
use crate::error::Result;
use crate::link::annotation::Annotator;
use crate::rule::RuleSet;
use crate::screen::Settling;
use crate::{Analysis, Error, Options, Time};

/// A block replays in well under a millisecond, and its checkpoint costs a few bytes a change.
const BLOCK_RECORDS: usize = 8192;
const SETTLED_CHUNK: usize = 1024;
const PUBLISH_EVERY: Duration = Duration::from_millis(40);

#[derive(Clone)]
struct Builder {
    timeline: Timeline,
    open: TimelineBlock,
    annotator: Option<Annotator>,
    settling: Settling,
    settled: Vec<Time>,
}

impl Builder {
    fn new(analysis: &mut Analysis) -> Builder {
        analysis.stream.spare_levels();
        let annotator = Annotator::of(&analysis.setup.discovery.link);
        Builder {
            timeline: Timeline::default(),
            annotator: annotator.clone(),
            open: TimelineBlock {
                annotator_before: annotator,
                before: Arc::new(analysis.engine.checkpoint()),
                records: Records::new(),
                first_step: 0,
                instructions: [0; 2],
                steps: 0,
                last_time: Time::MIN,
                broken: RuleSet::EMPTY,
                others: None,
            },
            settling: Settling::new(LONGEST_DELAY, &analysis.setup.conditions.geometry),
            settled: Vec::new(),
        }
    }

    /// Takes in the next piece of the capture.
    fn advance(&mut self, analysis: &mut Analysis) -> Result<Flow> {
        let Analysis {
            setup,
            stream,
            engine,
            ..
        } = analysis;
        let flow =
            stream.each_traffic(&mut |traffic| self.record(Record::Traffic(*traffic), engine));
        match flow {
            Ok(Flow::More | Flow::Pause) => {}
            _ if stream.is_preview() => self.record(Record::Pause(stream.reached), engine),
            _ => self.record(Record::End(stream.reached), engine),
        }
        let spares = stream.spare_levels();
        self.timeline
            .spares
            .extend((!spares.is_empty()).then(|| spares.into()));
        setup.require_strobes(flow, engine, stream)
    }

    fn previewing(mut self, preview: &mut Analysis) -> Timeline {
        while self.advance(preview) == Ok(Flow::More) {}
        self.snapshot(preview.summary(None), Loading::Going)
    }

    fn record(&mut self, record: Record, engine: &mut Engine) {
        if self.open.records.count == BLOCK_RECORDS {
            let TimelineBlock {
                first_step,
                steps,
                last_time,
                instructions,
                ..
            } = self.open;
            let next = TimelineBlock {
                before: Arc::new(engine.checkpoint()),
                annotator_before: self.annotator.clone(),
                records: self.open.records.sequel(),
                first_step: first_step + steps,
                instructions: [instructions[1]; 2],
                steps: 0,
                last_time,
                broken: RuleSet::EMPTY,
                others: None,
            };
            // A clone takes no more room than it needs.
            self.timeline.blocks.push(Arc::new(self.open.clone()));
            self.open = next;
        }
        self.open.records.push(record);
        super::page::annotate(record, &mut self.annotator, &mut |_| ());
        super::page::replay(record, engine, &mut |step| self.step(step));
    }

    fn step(&mut self, step: &Step) {
        if step
            .event
            .instruction()
            .is_none_or(|instruction| instruction.op != crate::Op::ReadStatus)
        {
            let number = self.open.first_step + self.open.steps;
            self.open.others = Some((self.open.others.map_or(number, |(first, _)| first), number));
        }
        (self.open.steps, self.open.last_time, self.open.broken) = (
            self.open.steps + 1,
            step.event.time(),
            self.open.broken.union(step.broken),
        );
        self.timeline.activity.add(step);
        self.open.instructions[1] += u64::from(step.event.instruction().is_some());
        self.settled.extend(self.settling.before(&step.event));
        if self.settled.len() == SETTLED_CHUNK {
            self.timeline
                .settled
                .push(std::mem::take(&mut self.settled).into());
        }
    }

    fn snapshot(&self, summary: Summary, loading: Loading) -> Timeline {
        let mut timeline = Timeline {
            summary: Some(Arc::new(summary)),
            loading,
            ..self.timeline.clone()
        };
        timeline.blocks.push(Arc::new(self.open.clone()));
        let settled: Arc<[Time]> = self
            .settled
            .iter()
            .copied()
            .chain(self.settling.at_end())
            .collect();
        timeline
            .settled
            .extend((!settled.is_empty()).then_some(settled));
        timeline
    }
}

/// Calls `publish` with the timeline so far, now and then, and last with the whole. It says whether to go on.
fn load(input: Input, options: &Options, mut publish: impl FnMut(Timeline) -> bool) {
    let opened = Analysis::or_unread(input, options, &mut |preview| {
        let timeline = match preview {
            Preview::Display(mut so_far, _) => Builder::new(&mut so_far).previewing(&mut so_far),
            Preview::NoDisplay(glimpse) => Timeline {
                raw: Some(Arc::new(Raw::of(glimpse))),
                ..Timeline::default()
            },
        };
        if publish(timeline) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    let failed = |error, raw| Timeline {
        loading: Loading::Failed(error),
        raw,
        ..Timeline::default()
    };
    let mut analysis = match opened {
        Ok(Ok(analysis)) => analysis,
        Ok(Err(unread)) => {
            publish(failed(
                unread.error.clone(),
                Some(Arc::new(Raw::of(unread.glimpse()))),
            ));
            return;
        }
        Err(error) => {
            publish(failed(error, None));
            return;
        }
    };
    let (mut builder, mut published) = (Builder::new(&mut analysis), Instant::now());
    loop {
        let timeline = match builder.advance(&mut analysis) {
            Ok(Flow::More) if published.elapsed() < PUBLISH_EVERY => continue,
            Ok(Flow::More) => builder.snapshot(analysis.summary(None), Loading::Going),
            Ok(Flow::Pause) => builder.clone().previewing(&mut analysis.preview()),
            Ok(Flow::End) => builder.snapshot(analysis.summary(None), Loading::Done),
            Err(error) => builder.snapshot(analysis.summary(None), Loading::Failed(error)),
        };
        let is_over = timeline.loading != Loading::Going;
        if !publish(timeline) || is_over {
            return;
        }
        published = Instant::now();
    }
}

impl Timeline {
    /// Reads a whole capture on this thread.
    #[cfg(any(test, feature = "bench"))]
    pub(in crate::tui) fn read(input: Input, options: &Options) -> Timeline {
        let mut whole = Timeline::default();
        load(input, options, |timeline| {
            whole = timeline;
            true
        });
        whole
    }
}

pub(in crate::tui) struct Loader {
    newest: Arc<Mutex<Option<Timeline>>>,
    thread: Option<std::thread::JoinHandle<()>>,
    pub progress: Progress,
}

impl Loader {
    pub(in crate::tui) fn start(input: Input, options: Options) -> Result<Loader> {
        let (newest, progress) = (Arc::new(Mutex::new(None)), input.progress.clone());
        let shelf = newest.clone();
        let work = move || {
            load(input, &options, |timeline| {
                *shelf.lock().unwrap_or_else(PoisonError::into_inner) = Some(timeline);
                // A loader that has been replaced has no reader left.
                Arc::strong_count(&shelf) > 1
            })
        };
        Ok(Loader {
            newest,
            thread: Some(
                std::thread::Builder::new()
                    .name("loader".into())
                    .spawn(work)?,
            ),
            progress,
        })
    }

    /// The timeline, if it has grown since the last call.
    pub(in crate::tui) fn news(&mut self) -> Result<Option<Timeline>> {
        if self
            .thread
            .take_if(|thread| thread.is_finished())
            .is_some_and(|thread| thread.join().is_err())
        {
            return Err(Error::new("loading stopped on an internal fault"));
        }
        Ok(self
            .newest
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take())
    }
}
