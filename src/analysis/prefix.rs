//! Buffers the start of a capture until it settles everything that must be inferred.

use super::backlog::Backlog;
use super::noisy_channels::{self, Thinned};

use super::setup::{self, Setup, SetupInput};
use super::source::ChangeSource;
use super::{Glimpse, Options, Preview, Previewer, Stream, Unread};
use crate::capture::{Batch, Capture, Change, ChannelSet, Header, Input, Thresholds, Wait};
use crate::discover::{Plan, closest};
use crate::error::Result;
use crate::module::{Dialect, Family, Module};
use crate::{Error, ErrorKind};

/// Inference is tried at each of these many changes, until it has seen enough strobes.
const STAGES: [usize; 3] = [64 << 10, 192 << 10, 384 << 10];
const ENOUGH_STROBES: usize = 1500;

/// The search for a display that starts late gives up after this much of the temporary file.
const MOST_SPILLED: u64 = 1 << 30;

#[derive(Clone, Default)]
struct Prefix {
    backlog: Backlog,
    /// Once the backlog has spilled: what inference sees in its place.
    thinned: Option<Thinned>,
    /// The channels that moved, and the changes that thinning had kept, at the last try.
    tried: (ChannelSet, usize),
}

impl Prefix {
    fn add(&mut self, batch: &mut Batch) {
        self.backlog.newest.append(batch);
        self.thinned
            .iter_mut()
            .for_each(|thinned| thinned.changes.extend(&batch.changes));
    }

    fn changes(&self) -> &[Change] {
        self.thinned
            .as_ref()
            .map_or(&self.backlog.newest.changes, |thinned| &thinned.changes)
    }

    /// Whether inference may come out otherwise than at the last try.
    fn has_news(&mut self) -> bool {
        let Some(thinned) = &self.thinned else {
            return true;
        };
        let is_due = self.backlog.pieces().is_power_of_two();
        let has_news = is_due
            || thinned.active() & !self.tried.0 != ChannelSet::NONE
            || thinned.settled > self.tried.1 * 2;
        self.tried = (
            thinned.active(),
            if has_news {
                thinned.settled
            } else {
                self.tried.1
            },
        );
        has_news
    }

    /// Returns whether there is room for more.
    fn make_room(&mut self, spare: ChannelSet) -> Result<bool> {
        // Edges in volts belong to the changes of their own batch.
        if !self.backlog.newest.edges.is_empty() || self.backlog.spilled_bytes() > MOST_SPILLED {
            return Ok(false);
        }
        let newest = &self.backlog.newest.changes;
        let thinned = self.thinned.get_or_insert_with(|| Thinned {
            changes: newest.clone(),
            ..Thinned::default()
        });
        let has_room = thinned.thin(spare);
        if has_room {
            self.backlog.spill()?;
        }
        Ok(has_room)
    }
}

/// Those at which channels in volts are cut.
pub(super) fn thresholds(plan: &Plan, header: &Header, options: &Options) -> Result<Thresholds> {
    let likely_family = Family::usual(
        options
            .size
            .map_or(plan.names_a_select(), |size| size.is_graphic()),
    );
    Ok(match &options.module {
        _ if plan.may_be_i2c(&header.channels) => Thresholds::OF_THE_SWING,
        Some(module) => module.thresholds,
        None => Module::generic(likely_family, Dialect::Plain)?.thresholds,
    })
}

/// The outer error is of the file; the inner one says that it holds no display.
pub(super) fn read(
    input: Input,
    options: &Options,
    previewer: Previewer<(Setup, Stream)>,
) -> Result<Result<(Setup, Stream), Box<Unread>>> {
    let (name, live) = (input.name.clone(), options.live && input.is_pipe());
    let capture = Capture::open(input, options.hints(live))
        .map_err(|error| error.of_kind(ErrorKind::BadCapture))?;
    let header = capture.header.clone();
    let mut plan = Plan::new(&header.channels, &options.map)?;
    if options.counts_edges {
        plan.watch_all(&header.channels);
    }
    let thresholds = thresholds(&plan, &header, options)?;
    let feed = capture.start(plan.probes.watch.clone(), thresholds, live)?;
    let mut source = ChangeSource::new(feed, options.counts_edges);
    let (mut prefix, mut failure) = (Prefix::default(), None);
    let mut stages = &STAGES[..];
    let infer = |prefix: &Prefix| {
        let from = |changes: &[Change]| {
            Setup::infer(
                SetupInput {
                    is_after_power_on: false,
                    name: &name,
                    header: &header,
                    plan: &plan,
                    thresholds,
                    changes,
                    backlog: &prefix.backlog,
                },
                options,
            )
        };
        from(prefix.changes()).or_else(|error| {
            let Some(Thinned {
                noisy: noisy @ ChannelSet(1..),
                changes,
                ..
            }) = &prefix.thinned
            else {
                return Err(error);
            };
            let mut changes = changes.clone();
            noisy_channels::still(&mut changes, *noisy);
            from(&changes).or(Err(error))
        })
    };
    // The channels of the display found so far, and the refusal that the first of the capture earned.
    let (mut wired, mut refusal) = (ChannelSet::NONE, None);
    let setup = loop {
        match source.wait() {
            Ok(Wait::Batch(mut batch)) => {
                prefix.add(&mut batch);
                source.feed.recycle(batch.changes);
            }
            Ok(Wait::Pause) => {
                let mut so_far = prefix.clone();
                so_far.add(&mut source.feed.arrived().clone());
                let flow = match infer(&so_far) {
                    Ok(setup) => {
                        let stream = Stream::new(&name, setup.gate.clone(), so_far.backlog, None);
                        previewer(Preview::Display(
                            Box::new((setup, stream)),
                            &mut source.feed,
                        ))
                    }
                    Err(error) => previewer(Preview::NoDisplay(Glimpse {
                        error: &error,
                        header: &header,
                        probes: &plan.probes,
                        changes: so_far.changes(),
                    })),
                };
                if flow.is_break() {
                    return Err(Error::new("reading was abandoned"));
                }
                continue;
            }
            Ok(Wait::End) => break infer(&prefix),
            Err(error) => {
                failure = Some(error.clone());
                break Ok(infer(&prefix).or(Err(error))?);
            }
        }
        if prefix.changes().len() >= stages[0] {
            let outcome = prefix.has_news().then(|| infer(&prefix));
            match outcome {
                Some(Ok(setup))
                    if setup.strobes_seen >= ENOUGH_STROBES
                        && (setup
                            .discovery
                            .diagnoses
                            .iter()
                            .all(|diagnosis| !diagnosis.is_provisional)
                            || stages.len() == 1) =>
                {
                    break Ok(setup);
                }
                _ if stages.len() > 1 => {
                    stages = &stages[1..];
                    continue;
                }
                Some(Ok(ref setup)) => wired = setup.discovery.link.wiring.slots(),
                Some(Err(ref error)) => refusal = refusal.or(Some(error.clone())),
                None => {}
            }
            let spare = plan
                .unnamed_slots()
                .map(|slot| slot.mask())
                .sum::<ChannelSet>();
            if !prefix.make_room(spare & !wired)? {
                break outcome.unwrap_or_else(|| infer(&prefix));
            }
        }
    };
    let setup = match setup {
        Ok(setup) => setup,
        Err(error) => {
            let candidates = options
                .counts_edges
                .then(|| closest(&plan, prefix.changes(), options.backpack));
            return Ok(Err(Box::new(Unread {
                candidates: candidates.unwrap_or_default(),
                error: setup::refusal(refusal.unwrap_or(error), prefix.backlog.newest.cut.as_ref())
                    .in_file(&name),
                name,
                header,
                probes: plan.probes,
                changes: prefix.backlog.take(0)?.changes,
                source,
            })));
        }
    };
    let mut stream = Stream::new(&name, setup.gate.clone(), prefix.backlog, Some(source));
    stream.failure = failure;
    Ok(Ok((setup, stream)))
}
