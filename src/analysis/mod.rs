//! A capture on its way through the pipeline.

mod advice;
mod answer;
mod backlog;
mod blocks;
pub(crate) mod comparison;
mod coverage;
pub(crate) mod engine;
pub(crate) mod excerpt;
mod garbled_screen;
mod gate;
mod grid;
mod lossy_replay;
mod noise;
mod noisy_channels;
mod observer;
mod options;
mod prefix;
mod rate;
mod replay;
mod setup;
mod simulation;
mod source;
pub(crate) mod stats;
mod stream;
mod summary;
mod unread;

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use self::blocks::InBlocks;
use crate::analysis::engine::Engine;
use crate::capture::Input;
use crate::check::expect::Fulfilment;
use crate::controller::Instruction;
use crate::error::Result;
use crate::finding::Finding;

use crate::link::parallel::batch::Block;
use crate::screen::{Screen, Viewer};
use crate::{Error, Module, Rule, Time};

pub(crate) use backlog::Backlog;
pub(crate) use observer::{Observer, Step};
pub use options::Options;
pub(crate) use setup::Setup;
pub(crate) use simulation::Simulation;
pub(crate) use stream::{Flow, Stream};
pub(crate) use summary::Summary;
pub(crate) use unread::{Glimpse, Preview, Previewer, Unread};

/// Reads a capture as it is iterated, in memory that does not grow with it.
///
/// ```
/// use lcdscope::{Analysis, Module, Op, Options};
///
/// let options = Options::default().module(Module::named("hd44780")?);
/// let mut analysis = Analysis::open("fixtures/liquidcrystal-16x2.vcd", &options)?;
/// let mut writes = 0;
/// for instruction in &mut analysis {
///     writes += usize::from(instruction?.op() == Op::WriteData);
/// }
/// assert_eq!(writes, 26);
/// assert_eq!(analysis.screen().rows(), ["Battery 12.6 V  ", "Charging 40%    "]);
/// for finding in analysis.findings() {
///     println!("{} {}: {}", finding.severity(), finding.rule(), finding.message());
/// }
/// # Ok::<(), lcdscope::Error>(())
/// ```
#[non_exhaustive]
pub struct Analysis {
    pub(crate) setup: Arc<Setup>,
    pub(crate) stream: Stream,
    pub(crate) engine: Engine,
    /// For the iterator: steps read ahead, and the display as of the last instruction given out.
    ahead: VecDeque<Step>,
    viewer: Viewer,
    ended: bool,
    failure: Option<Error>,
}

impl Analysis {
    /// Opens a capture in any supported format, and settles its wiring. `-` is standard input.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Analysis, Error> {
        Analysis::of(Input::open(path.as_ref())?, options)
    }

    /// Like [`open`](Analysis::open), for a capture that is not a file. `name` is used in messages.
    pub fn from_reader(
        name: &str,
        reader: impl std::io::Read + Send + 'static,
        options: &Options,
    ) -> Result<Analysis, Error> {
        Analysis::of(Input::from_reader(name, reader), options)
    }

    pub(crate) fn of(input: Input, options: &Options) -> Result<Analysis> {
        Analysis::or_unread(input, options, &mut |_| ControlFlow::Continue(()))?
            .map_err(|unread| unread.error)
    }

    /// The outer error is of the file; the inner one says that it holds no display.
    pub(crate) fn or_unread(
        input: Input,
        options: &Options,
        previewer: Previewer<Analysis>,
    ) -> Result<Result<Analysis, Box<Unread>>> {
        let name = input.name.clone();
        let mut preview = |preview: Preview<(Setup, Stream)>| {
            previewer(match preview {
                Preview::Display(so_far, feed) => {
                    Preview::Display(Box::new(Analysis::new(so_far.0, so_far.1)), feed)
                }
                Preview::NoDisplay(glimpse) => Preview::NoDisplay(glimpse),
            })
        };
        let opened =
            prefix::read(input, options, &mut preview).map_err(|error| error.in_file(&name))?;
        Ok(opened.map(|(setup, stream)| Analysis::new(setup, stream)))
    }

    fn new(setup: impl Into<Arc<Setup>>, stream: Stream) -> Analysis {
        let setup = setup.into();
        let viewer = Viewer::new(setup.conditions.geometry, &setup.conditions.module);
        Analysis {
            engine: setup.engine(),
            setup,
            stream,
            ahead: VecDeque::new(),
            viewer,
            ended: false,
            failure: None,
        }
    }

    /// The module that the capture is judged against.
    pub fn module(&self) -> &Module {
        &self.setup.conditions.module
    }

    /// The screen after the last instruction that the iterator gave.
    pub fn screen(&self) -> Screen {
        Screen::of(
            &self.viewer.display,
            &self.setup.geometry(&self.engine),
            self.module().rom,
        )
    }

    /// The findings, root causes first. They are complete once the iterator has ended.
    pub fn findings(&self) -> Vec<Finding> {
        self.summary(None).judgement.findings
    }

    /// What was assumed or guessed, and what the capture cannot prove, as sentences.
    pub fn notices(&self) -> Vec<String> {
        self.summary(None).notices
    }

    /// Passes the next piece of the capture through the engine.
    pub(crate) fn advance(&mut self, emit: &mut dyn FnMut(&Step)) -> Result<Flow> {
        let engine = &mut self.engine;
        let flow = self
            .stream
            .each_traffic(&mut |traffic| engine.feed(traffic, emit));
        self.conclude(flow, emit)
    }

    /// Reads the rest, and passes runs of data writes in blocks.
    pub(crate) fn run_in_blocks(&mut self, observer: &mut dyn Observer) -> Result<()> {
        let mut block = Block::default();
        loop {
            let flow = self.stream.next(&mut InBlocks {
                engine: &mut self.engine,
                block: &mut block,
                observer,
            });
            if self.conclude(flow, &mut |step| observer.step(step))? == Flow::End {
                return Ok(());
            }
        }
    }

    fn conclude(&mut self, flow: Result<Flow>, emit: &mut dyn FnMut(&Step)) -> Result<Flow> {
        let engine = &mut self.engine;
        match flow {
            Ok(Flow::More | Flow::Pause) => {}
            _ if self.stream.is_preview() => engine.release(self.stream.reached, emit),
            _ => engine.end(self.stream.reached, emit),
        }
        self.setup.require_strobes(flow, engine, &self.stream)
    }

    pub(crate) fn run(&mut self, mut emit: impl FnMut(&Step)) -> Result<()> {
        while self.advance(&mut emit)? != Flow::End {}
        Ok(())
    }

    /// At a pause: a copy that goes on through what has arrived, and then ends.
    pub(crate) fn preview(&self) -> Analysis {
        Analysis {
            setup: self.setup.clone(),
            stream: self.stream.preview(),
            engine: self.engine.clone(),
            ahead: VecDeque::new(),
            viewer: self.viewer.clone(),
            ended: false,
            failure: None,
        }
    }

    /// In a preview, an instruction up to this time stays as it is, whatever arrives next. A later
    /// one may yet turn out to break a hold time.
    pub(crate) fn certain_until(&self) -> Time {
        let conditions = &self.setup.conditions;
        let holds = [Rule::AddrHold, Rule::DataHold, Rule::ReadHold]
            .map(|rule| conditions.module.limit(rule));
        let quiet_until =
            self.stream
                .frontier
                .map_or(Time::MIN, |frontier| match frontier.is_complete {
                    true => frontier.levels.time + conditions.sampling.period(),
                    false => frontier.levels.time,
                });
        quiet_until - holds.into_iter().flatten().fold(Time::ps(1), Time::max)
    }

    /// A replay at the size that the start of the capture suggests. Call it before `advance`.
    pub(crate) fn foreseeing_viewer(&self) -> Viewer {
        let mut engine = self.engine.clone();
        if !self.setup.conditions.size_given {
            self.stream
                .look_ahead(&mut |traffic| engine.feed(traffic, &mut |_| ()));
            engine.flush(self.stream.reached, &mut |_| ());
        }
        Viewer::new(self.setup.geometry(&engine), self.module())
    }

    pub(crate) fn summary(&self, fulfilment: Option<Fulfilment>) -> Summary {
        Summary::new(
            &self.setup,
            &self.stream,
            &self.engine,
            fulfilment,
            Vec::new(),
        )
    }
}

/// An error is the last item: the capture is damaged from there on, or holds no strobe.
impl Iterator for Analysis {
    type Item = Result<Instruction, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while let Some(Step { event, .. }) = self.ahead.pop_front() {
                self.viewer.display.apply(&event);
                if let Some(instruction) = event.instruction() {
                    return Some(Ok(*instruction));
                }
            }
            if self.ended {
                return self.failure.take().map(Err);
            }
            let mut ahead = std::mem::take(&mut self.ahead);
            let flow = self.advance(&mut |step| ahead.push_back(*step));
            self.ahead = ahead;
            self.ended = matches!(flow, Ok(Flow::End) | Err(_));
            self.failure = flow.err();
        }
    }
}

impl std::fmt::Debug for Analysis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Analysis")
            .field("capture", &self.setup.name)
            .finish_non_exhaustive()
    }
}
