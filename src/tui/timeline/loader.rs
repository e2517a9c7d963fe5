//! Reads a capture into a timeline, on a thread of its own.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::record::{Record, Records};
use super::{Block, Loading, Raw, Timeline};
use crate::analysis::engine::{Engine, Step};
use crate::analysis::{Flow, Summary};
use crate::capture::{Input, Progress};
use crate::check::LONGEST_DELAY;
use crate::error::Result;
use crate::rule::RuleSet;
use crate::screen::Settling;
use crate::{Analysis, Error, Options, Time};

/// A block replays in well under a millisecond, and its checkpoint costs a few bytes a change.
const BLOCK_RECORDS: usize = 8192;
const SETTLED_CHUNK: usize = 1024;
const PUBLISH_EVERY: Duration = Duration::from_millis(40);

struct Builder {
    timeline: Timeline,
    open: Block,
    settling: Settling,
    settled: Vec<Time>,
}

impl Builder {
    fn record(&mut self, record: Record, engine: &mut Engine) {
        if self.open.records.count == BLOCK_RECORDS {
            let Block {
                first_step,
                steps,
                last_time,
                instructions,
                ..
            } = self.open;
            let next = Block {
                before: Arc::new(engine.checkpoint()),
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
    let is_live = input.is_pipe();
    let opened = Analysis::or_unread(input, options, &mut |glimpse| {
        publish(Timeline {
            raw: Some(Arc::new(Raw::of(glimpse))),
            ..Timeline::default()
        });
    });
    let Analysis {
        setup,
        mut stream,
        mut engine,
        ..
    } = match opened {
        Ok(Ok(analysis)) => analysis,
        Ok(Err(unread)) => {
            publish(Timeline {
                loading: Loading::Failed(unread.error.clone()),
                raw: Some(Arc::new(Raw::of(unread.glimpse()))),
                ..Timeline::default()
            });
            return;
        }
        Err(error) => {
            publish(Timeline {
                loading: Loading::Failed(error),
                ..Timeline::default()
            });
            return;
        }
    };
    let open = Block {
        before: Arc::new(engine.checkpoint()),
        records: Records::new(),
        first_step: 0,
        instructions: [0; 2],
        steps: 0,
        last_time: Time::MIN,
        broken: RuleSet::EMPTY,
        others: None,
    };
    let mut builder = Builder {
        timeline: Timeline::default(),
        open,
        settling: Settling::new(LONGEST_DELAY, &setup.conditions.geometry),
        settled: Vec::new(),
    };
    let mut published = None;
    stream.spare_levels();
    loop {
        let flow = stream.next(&mut |traffic: &crate::link::Traffic| {
            builder.record(Record::Traffic(*traffic), &mut engine)
        });
        match flow {
            Ok(Flow::More) => {}
            Ok(Flow::Lull) => builder.record(Record::Lull(stream.reached), &mut engine),
            _ => builder.record(Record::End(stream.reached), &mut engine),
        }
        let spares = stream.spare_levels();
        builder
            .timeline
            .spares
            .extend((!spares.is_empty()).then(|| spares.into()));
        let loading = match setup.require_strobes(flow.clone(), &engine, &stream) {
            Ok(Flow::End) => Loading::Done,
            Ok(_) => Loading::Going,
            Err(error) => Loading::Failed(error),
        };
        let is_over = loading != Loading::Going;
        let is_due = published.map_or(is_live, |at: Instant| at.elapsed() > PUBLISH_EVERY);
        if flow != Ok(Flow::More) || is_due {
            if !publish(builder.snapshot(Summary::new(&setup, &stream, &engine, None), loading)) {
                return;
            }
            published = None;
        }
        published.get_or_insert_with(Instant::now);
        if is_over {
            return;
        }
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
