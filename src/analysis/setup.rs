//! Everything that is settled before the replay starts: wiring, module, sample rate and phase.

use std::sync::Arc;

use super::backlog::Backlog;
use super::gate::TrafficFilter;
use super::rate::choose_sampling;
use super::{Flow, Options, Stream, noise};
use crate::analysis::engine::Engine;
use crate::capture::{Change, ChannelSet, Header, Slot, Thresholds};
use crate::check::{self};
use crate::controller::Conditions;
use crate::controller::Framing;
use crate::controller::traffic::{FirstTraffic, Given};
use crate::diagnose::{Diagnosis, FaultWatch};
use crate::discover::{Discovery, Plan, discover};
use crate::error::Result;
use crate::line::{Line, LineSet};
use crate::link::parallel::{Strobe, StrobeFinder};
use crate::link::spares::Spares;
use crate::link::{Carrier, Link, Probes, Router, Source, StrayEdges, Traffic};

use crate::module::{Family, Geometry, Module, Size};
use crate::rule::Rule;
use crate::{Error, ErrorKind, Time};

const SMALLEST_COMMON: Size = Size {
    columns: 16,
    rows: 2,
};

#[derive(Clone, Copy)]
pub(super) struct SetupInput<'a> {
    /// The capture is known to begin as the supply rises.
    pub is_after_power_on: bool,
    pub name: &'a str,
    pub header: &'a Header,
    pub plan: &'a Plan,
    /// Those at which channels in volts were cut.
    pub thresholds: Thresholds,
    /// Of the start of the capture, perhaps thinned.
    pub changes: &'a [Change],
    pub backlog: &'a Backlog,
}

#[derive(Debug)]
pub(crate) struct Setup {
    pub name: String,
    pub header: Header,
    pub probes: Probes,
    pub discovery: Discovery,
    pub conditions: Arc<Conditions>,

    pub notices: Vec<String>,
    /// As it stands before the first change.
    pub(super) gate: TrafficFilter,

    pub(super) strobes_seen: usize,
    pub(super) thresholds: Thresholds,
    first: [Framing; 2],
}

impl Setup {
    /// Finds the display in the start of a capture.
    pub(super) fn infer(evidence: SetupInput, options: &Options) -> Result<Setup> {
        let evidence = SetupInput {
            changes: noise::calm(evidence.changes),
            ..evidence
        };
        let discovery = discover(
            evidence.plan,
            evidence.changes,
            &possible_families(options)?,
            options.backpack,
        )
        .map_err(|error| error.of_kind(ErrorKind::NoDisplay))?;
        Setup::of(discovery, evidence, options)
    }

    /// Settles the rest, for a display whose link and family are known.
    pub(super) fn of(
        mut discovery: Discovery,
        evidence: SetupInput,
        options: &Options,
    ) -> Result<Setup> {
        let SetupInput {
            header, changes, ..
        } = evidence;
        let (family, carrier) = (discovery.family, discovery.link.carrier);
        let given = Given {
            module: options.module.as_ref(),
            geometry: given_geometry(options, family),
        };
        let mut notices = header.notices.clone();
        let second_enable = discovery.link.wiring.source(Line::E2);
        let reads_on_e2 =
            family.traits().port.is_some() && second_enable.is_some_and(Source::is_inverted);
        if given.geometry.is_some_and(|geometry| geometry.chips() == 1)
            && !reads_on_e2
            && second_enable.is_some()
        {
            discovery.link.wiring.remove(Line::E2);
            notices.push("E2 is ignored: only a 40x4 has a second controller.".into());
        }

        let (link, start) = (
            discovery.link,
            changes.first().map_or(Time::ZERO, |change| change.time),
        );
        let mut strobes = strobes_in(evidence.backlog, &link)?;
        let traffic = FirstTraffic {
            family,
            link: &link,
            four_wire: discovery.four_wire,
            strobes: &strobes,
            start,
            is_after_power_on: evidence.is_after_power_on,
        };
        let config = family.traits().model.configure(&traffic, given)?;
        let module = adapted(config.module, carrier, options)?;
        notices.extend(discovery.notices.iter().cloned().chain(config.notices));
        let router = router(&evidence, &link, &module, &strobes);
        strobes.retain(|strobe| config.chips_selected[strobe.select_levels()] != 0);
        if link.wiring.source(Line::Rw).is_none() && !reads_on_e2 && carrier == Carrier::Parallel {
            notices.push("RW is not probed; it is assumed to be tied low.".into());
        }
        if let Some((time, _)) = options
            .power_on
            .zip(strobes.first())
            .filter(|(time, first)| first.fall < *time)
        {
            notices.push(format!("There is traffic before --power-on {time:#}, so the wait after power-on is measured to the first strobe after that."));
        }

        let sampling = choose_sampling(
            header,
            changes,
            link.wiring.slots(),
            options.rate,
            &mut notices,
        );
        let conditions = Conditions {
            undersampled: !carrier.delivers_bytes()
                && check::is_undersampled(&strobes, sampling, &module),
            phase_in_doubt: config.phase_in_doubt,
            guess: discovery.guess,
            geometry: config.geometry,
            size_given: given.geometry.is_some(),
            module_given: options.module.is_some(),
            oscillator_given: options.oscillator.is_some(),
            sampling,
            via_backpack: carrier.pins().is_some(),
            whole_bytes: carrier.delivers_bytes(),
            reads_on_e2,
            foreign: discovery.is_foreign,
            probed: link.known_lines(),
            opening: config.opening,
            chips_selected: config.chips_selected,
            start,
            power_on: options.power_on,
            window: options.window,
            module,
        };
        let gate = TrafficFilter::new(
            router.judging(&conditions.module, sampling, options.window),
            noise::BusChannels::of(&link).driven_by(if carrier == Carrier::Parallel {
                &strobes
            } else {
                &[]
            }),
        );
        Ok(Setup {
            name: evidence.name.to_owned(),
            header: header.clone(),
            probes: evidence.plan.probes.clone(),
            discovery,
            conditions: Arc::new(conditions),
            notices,
            gate,
            strobes_seen: strobes.len(),
            thresholds: evidence.thresholds,
            first: config.first,
        })
    }

    /// Whether a live source has shown enough to go on with.
    pub(crate) fn is_sure_enough_to_start(&self) -> bool {
        let awaits_selects = self.conditions.module.family.traits().has_selects
            && !self.conditions.probed.intersects(crate::line::SELECT_LINES);
        !self.discovery.guess.of_bytes
            && !self.discovery.guess.of_link
            && self.strobes_seen
                >= if awaits_selects {
                    1200
                } else if self.conditions.phase_in_doubt {
                    64
                } else {
                    1
                }
    }

    pub(crate) fn engine(&self) -> Engine {
        // Behind a serial link, the probes see none of the display's wires but SPI's D/C.
        let (probed, dc) = (self.conditions.probed, crate::line::Line::Dc.mask());
        let (known, wires) = match self.discovery.link.carrier {
            Carrier::Parallel => (probed, probed),
            Carrier::Spi { .. } => (crate::line::DATA_LINES | dc, dc),
            _ => (LineSet::NONE, LineSet::NONE),
        };
        let grammar = self.conditions.module.family.traits().model.grammar();
        let watch = (!wires.is_empty()
            && !self.conditions.foreign
            && !self
                .discovery
                .diagnoses
                .iter()
                .any(Diagnosis::garbles_at_random))
        .then(|| {
            FaultWatch::new(
                grammar,
                self.discovery.four_wire,
                known,
                wires,
                self.discovery.blames_a_line(),
            )
        });
        Engine::new(self.conditions.clone(), self.first).watching(watch)
    }

    /// A sentence on each display that is in the capture and is not replayed.
    pub(crate) fn other_displays(&self) -> impl Iterator<Item = String> {
        self.discovery.other_displays.iter().map(|other| {
            let faults = other.faults.iter().map(|fault| format!(" {fault}.")).collect::<String>();
            format!("Another display ({}) is in the capture, and is not checked here.{faults} To check it, give {}", other.family.name(), other.flags(&self.probes))
        })
    }

    /// As given, or else the best guess from what `engine` has seen.
    pub(crate) fn geometry(&self, engine: &Engine) -> Geometry {
        engine
            .fitting_size()
            .filter(|_| !self.conditions.size_given)
            .map_or(self.conditions.geometry, Geometry::characters)
    }

    /// Turns the end of a capture that held nothing to judge into an error.
    pub(crate) fn require_strobes(
        &self,
        flow: Result<Flow>,
        engine: &Engine,
        stream: &Stream,
    ) -> Result<Flow> {
        if flow != Ok(Flow::End)
            || stream.is_preview()
            || engine.has_seen_a_strobe()
            || engine.judge(Vec::new()).explains_silence()
            || self.discovery.blames_a_line()
            || stream
                .gate
                .router
                .findings(&self.discovery.link.wiring, &self.probes)
                .iter()
                .any(|finding| finding.rule == Rule::I2cNack)
        {
            return flow;
        }
        let enable = self
            .discovery
            .link
            .wiring
            .source(Line::E)
            .map_or(String::new(), |source| {
                format!(" (`{}`)", self.probes.name(source))
            });
        let cause = match engine.unselected_strobes() {
            0 => format!("there is no strobe: E{enable} never makes a whole pulse. Check the probe, the sample rate and --map"),
            _ => "no strobe selects a chip. If the selects are active low, say so with --map 'CS1=!…,CS2=!…'".to_owned(),
        };
        Err(refusal(
            Error::new(cause).of_kind(ErrorKind::NoDisplay),
            stream.cut.as_ref(),
        )
        .in_file(&self.name))
    }
}

/// Of a file that is cut short, the cut is the likeliest cause that no display is found.
pub(super) fn refusal(error: Error, cut: Option<&crate::capture::Cut>) -> Error {
    cut.map_or(error, |cut| Error::new(format!("the file is {cut}, and what is left shows no display's traffic; copy or export it again")).of_kind(ErrorKind::BadCapture))
}

/// A router for the link, which also follows the channels that are not a part of it.
fn router(evidence: &SetupInput, link: &Link, module: &Module, strobes: &[Strobe]) -> Router {
    let (plan, wiring) = (evidence.plan, &link.wiring);
    let is_in_volts = wiring
        .slot(Line::E)
        .is_some_and(|slot| plan.probes.get(slot).in_volts);
    let spare = plan
        .spare_slots()
        .map(|slot| slot.mask())
        .sum::<ChannelSet>();
    let mut router = Router::new(
        link,
        is_in_volts && evidence.thresholds == module.thresholds,
    )
    .watching(spare, wiring, evidence.changes);
    let is_spare =
        |slot: &Slot| !wiring.slots().contains(*slot) && plan.probes.get(*slot).bit.is_none();
    router.spares = Spares::new(plan.unnamed_slots().filter(is_spare), wiring.slots());
    if link.carrier == Carrier::Parallel {
        router.strays = StrayEdges::new(wiring, strobes);
    }
    router
}

/// The module as the options and the link make it.
fn adapted(mut module: Module, carrier: Carrier, options: &Options) -> Result<Module> {
    if let Some(oscillator) = options.oscillator {
        module.execution = module.execution.of_unit(oscillator.khz());
    }
    if let Some(rom) = options.rom {
        if rom.has_wide_characters() != module.rom.has_wide_characters() {
            return Err(Error::new(format!(
                "the module {} does not come with the ROM {rom}",
                module.name
            )));
        }
        module.rom = rom;
    }
    module.is_upside_down ^= options.is_upside_down;
    if options.is_upside_down && module.family.geometry(SMALLEST_COMMON).is_some() {
        return Err(Error::new(
            "--rotate is for a display with dots; a character display cannot draw upside down",
        ));
    }
    if carrier.delivers_bytes() {
        module.unconfirmed = module.serial_unconfirmed.clone();
        module.limits = module.serial_limits.clone();
        // I2C has limits of its own.
        module.limits.retain(|&(rule, _)| {
            !matches!(carrier, Carrier::I2c { .. }) || rule == Rule::ResetPulse
        });
    }
    Ok(module)
}

/// Those that the module and the size leave open.
pub(super) fn possible_families(options: &Options) -> Result<Vec<Family>> {
    let suits = |family: &Family| {
        options
            .module
            .as_ref()
            .is_none_or(|module| module.family == *family)
            && options
                .size
                .is_none_or(|size| family.geometry(size).is_some())
    };
    let families: Vec<Family> = Family::ALL.iter().copied().filter(suits).collect();
    match (
        &options.module,
        options.size.filter(|_| families.is_empty()),
    ) {
        (_, None) => Ok(families),
        (Some(module), Some(size)) => Err(Error::new(format!(
            "the module {} does not come in the size {size}",
            module.name
        ))),
        (None, Some(size)) => Err(Error::new(format!(
            "no controller that lcdscope knows comes in the size {size}"
        ))),
    }
}

fn given_geometry(options: &Options, family: Family) -> Option<Geometry> {
    let own = options.module.as_ref().and_then(|module| module.geometry);
    match options.size {
        Some(size) if own.is_none_or(|own| own.size() != size) => family.geometry(size),
        _ => own,
    }
}

/// The first strobes, which are enough for every choice made here.
fn strobes_in(backlog: &Backlog, link: &Link) -> Result<Vec<Strobe>> {
    const MOST: usize = 8000;
    let enables = Line::ENABLES
        .into_iter()
        .filter(|&line| link.bus().source(line).is_some());
    let mut finders: Vec<StrobeFinder> = enables.map(StrobeFinder::new).collect();
    let (mut gate, mut strobes) = (
        TrafficFilter::new(Router::new(link, false), noise::BusChannels::of(link)),
        Vec::new(),
    );
    for index in 0..backlog.pieces() {
        let find: &mut dyn FnMut(&Traffic) = &mut |traffic| match traffic {
            Traffic::Change(change) if strobes.len() < MOST => {
                finders
                    .iter_mut()
                    .for_each(|finder| finder.feed(change, |strobe| strobes.push(*strobe)));
            }
            Traffic::Access(access) if strobes.len() < MOST => strobes.push(Strobe::of(access)),
            _ => {}
        };
        gate.pass(&mut backlog.piece(index)?, find);
        if index + 1 == backlog.pieces() {
            gate.release(true, find);
        }
    }
    strobes.extend(
        finders
            .iter_mut()
            .filter_map(|finder| finder.release(Time::MAX)),
    );
    Ok(strobes)
}
