//! A link, a family and faults, with the terms of their score.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::propose::{Hints, Proposal};
use super::{Plan, layouts};
use crate::capture::{Change, ChannelSet, Slot, edge_counts};
use crate::diagnose::{Fault, Hypothesis};
use crate::error::Result;
use crate::line::{DATA_LINES, Line};
use crate::link::{Carrier, Interface, Link, Pins, Source, Wiring, WiringReason, decode, slots_of};
use crate::model::grammar::{OTHER_DEVICE, OTHER_DISPLAY};
use crate::model::likelihood::{Depth, Evidence, Likelihood, Observations};
use crate::model::sample::{MOST_STROBES, Sample};
use crate::model::shape::Skew;
use crate::model::tables::Loss;
use crate::model::weights::*;
use crate::module::Family;

/// What one channel shows as the strobe of a bus.
pub(super) struct Strobed {
    enable: Option<Source>,
    pub sample: Sample,
    skew: OnceCell<Skew>,
}

/// A proposed link, decoded: its bytes, or the channels or pins on which a parallel bus may lie.
pub(super) struct Bus<'a> {
    pub proposal: Proposal,
    pub plan: Cow<'a, Plan>,
    pub changes: Cow<'a, [Change]>,
    /// The pinouts of the backpacks that are sold with its port.
    pub boards: Vec<Wiring>,
    /// It delivers whole bytes, or nothing at all.
    pub is_serial: bool,
    framing: LogOdds,
    edges: OnceCell<[u64; 64]>,
    strobed: RefCell<Vec<Rc<Strobed>>>,
}

/// A decoder keeps sixteen bits, and those beyond a port's width reach no pin.
fn only_the_pins(mut changes: Vec<Change>, width: u8) -> Vec<Change> {
    changes
        .iter_mut()
        .for_each(|change| change.high &= (1 << width) - 1);
    changes
}

impl<'a> Bus<'a> {
    pub(super) fn decode(
        mut proposal: Proposal,
        hints: &Hints<'a>,
        changes: &'a [Change],
    ) -> Result<Bus<'a>> {
        let decoded = decode(&proposal.link, changes, MOST_STROBES);
        let is_serial = proposal.link.carrier != Carrier::Parallel && proposal.port.is_none();
        let (plan, changes, boards) = match (proposal.remade.take(), proposal.port) {
            (Some((enable, remade)), _) => (
                Cow::Owned(hints.plan.with_enable(enable)),
                remade.into(),
                &[][..],
            ),
            (None, Some(port)) => {
                let map = hints
                    .backpack
                    .pins
                    .map(|pins| pins.value().parse())
                    .transpose()?;
                let boards = if map.is_some() { &[] } else { port.boards };
                (
                    Cow::Owned(Plan::of_port(port.width, &map.unwrap_or_default())?),
                    only_the_pins(decoded.port, port.width).into(),
                    boards,
                )
            }
            (None, None) => (Cow::Borrowed(hints.plan), changes.into(), &[][..]),
        };
        let bytes = is_serial.then(|| {
            Rc::new(Strobed {
                enable: None,
                sample: Sample::of_accesses(&decoded.accesses),
                skew: OnceCell::new(),
            })
        });
        Ok(Bus {
            plan,
            changes,
            boards: boards
                .iter()
                .map(|(name, _)| Ok(name.parse::<Pins>()?.0))
                .collect::<Result<_>>()?,
            is_serial,
            framing: decoded.framing_errors.min(6) as f32 * FRAMING_ERROR,
            edges: OnceCell::new(),
            strobed: RefCell::new(Vec::from_iter(bytes)),
            proposal,
        })
    }

    pub(super) fn interface(&self) -> Interface {
        self.proposal.link.carrier.interface()
    }

    /// A serial link has no strobe, and gives its bytes.
    pub(super) fn strobed(&self, enable: Option<Source>) -> Rc<Strobed> {
        let mut known = self.strobed.borrow_mut();
        if let Some(strobed) = known.iter().find(|strobed| strobed.enable == enable) {
            return strobed.clone();
        }
        let sample = Sample::take(&self.changes, enable.unwrap_or(Source::Tied(false)));
        known
            .push_mut(Rc::new(Strobed {
                enable,
                sample,
                skew: OnceCell::new(),
            }))
            .clone()
    }

    pub(super) fn skew<'s>(&self, strobed: &'s Strobed) -> &'s Skew {
        strobed.skew.get_or_init(|| {
            Skew::of(
                &self.changes,
                &strobed.sample,
                strobed.enable.unwrap_or(Source::Tied(false)),
            )
        })
    }

    pub(super) fn edges(&self, slot: Slot) -> u64 {
        self.edges.get_or_init(|| edge_counts(&self.changes))[usize::from(slot.0)]
    }

    /// Names or flags give the whole bus, which is then a display's whatever it carries.
    pub(super) fn is_named(&self) -> bool {
        !self.is_serial && self.plan.names_the_bus()
    }

    /// The lines of a serial link's bytes, as its sample has them.
    pub(super) fn byte_lines() -> Wiring {
        let mut wiring = Wiring::default();
        for line in Line::each_in(DATA_LINES | Line::Rs.mask() | Line::Rw.mask()) {
            wiring.set(
                line,
                Some(Source::plain(Slot(line as u8))),
                WiringReason::Behaviour,
            );
        }
        wiring
    }
}

/// Log odds against "no display", term by term.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Score {
    /// That the channels are such a link.
    pub link: LogOdds,
    /// That such a link, with such names, carries a display.
    pub display: LogOdds,
    /// Of the probes.
    pub layout: LogOdds,
    pub family: LogOdds,
    pub faults: LogOdds,
    pub timing: LogOdds,
    pub traffic: Evidence,
    /// What a named bus gains where its bytes are better taken for arbitrary ones.
    pub arbitrary: LogOdds,
}

impl Score {
    pub(crate) fn terms(&self) -> [(&'static str, LogOdds); 13] {
        let Score {
            link,
            display,
            layout,
            family,
            faults,
            timing,
            traffic,
            arbitrary,
        } = *self;
        let Evidence {
            framing,
            commands,
            data,
            picture,
            counting,
            structure,
        } = traffic;
        [
            ("link", link),
            ("display", display),
            ("layout", layout),
            ("family", family),
            ("faults", faults),
            ("timing", timing),
            ("pairing", framing),
            ("commands", commands),
            ("data", data),
            ("picture", picture),
            ("counting", counting),
            ("structure", structure),
            ("arbitrary", arbitrary),
        ]
    }

    pub(crate) fn total(&self) -> LogOdds {
        self.terms().iter().map(|(_, term)| term).sum()
    }
}

#[derive(Clone)]
pub(super) struct Candidate<'a> {
    pub bus: Rc<Bus<'a>>,
    pub hypothesis: Hypothesis,
    pub score: Score,
}

impl<'a> Candidate<'a> {
    /// `families` are those that the module and the size leave open.
    pub(super) fn scored(
        bus: &Rc<Bus<'a>>,
        hypothesis: Hypothesis,
        families: &[Family],
        depth: Depth,
        likelihood: &mut Likelihood,
    ) -> Candidate<'a> {
        let mut candidate = Candidate {
            bus: bus.clone(),
            hypothesis,
            score: Score::default(),
        };
        let (strobed, family, interface) = (
            candidate.strobed(),
            candidate.hypothesis.family,
            bus.interface(),
        );
        let (hypothesis, model, observations) = (
            &candidate.hypothesis,
            family.traits().model,
            candidate.observations(depth),
        );
        let mut traffic = model.score(&observations, interface, depth, likelihood);
        traffic.data = traffic.data.max(WORST_DATA);
        let is_given = families.len() < Family::ALL.len() && families.contains(&family);
        // The small share of the evidence keeps the families of a garbled bus in order.
        let as_arbitrary = ARBITRARY_BYTES
            + IDLE_IN_ARBITRARY_BYTES * observations.idle_lines.count_ones() as f32
            + 0.05 * traffic.total();
        candidate.score = Score {
            link: bus.proposal.shape + bus.framing,
            display: candidate.display_prior(&strobed.sample) + f32::from(is_given) * GIVEN,
            layout: if bus.is_serial {
                0.0
            } else {
                layouts::prior(bus, hypothesis, &strobed, families.len() == 1)
            },
            family: model
                .prior(interface)
                .filter(|_| families != [family])
                .unwrap_or(0.0),
            faults: candidate.faults().map(Fault::prior).sum::<LogOdds>()
                + candidate.faults().skip(1).count() as f32 * ANOTHER_FAULT,
            timing: if bus.is_serial {
                0.0
            } else {
                // Many lines have the shape of RW by chance, so it counts only as far as the bytes make sense.
                let is_guessed = hypothesis.meant.reason(Line::Rw) == Some(WiringReason::Behaviour)
                    || hypothesis.blamed().contains(Line::Rs)
                    || !bus.is_named();
                hypothesis.timing(&strobed.sample).min(if is_guessed {
                    (traffic.commands + traffic.data + traffic.structure).max(0.0)
                } else {
                    LogOdds::MAX
                })
            },
            traffic,
            arbitrary: if bus.is_named() && hypothesis.faults.is_empty() {
                (as_arbitrary - traffic.total()).max(0.0)
            } else {
                0.0
            },
        };
        candidate
    }

    pub(super) fn is(&self, bus: &Rc<Bus<'a>>, hypothesis: &Hypothesis) -> bool {
        Rc::ptr_eq(&self.bus, bus) && self.hypothesis == *hypothesis
    }

    pub(super) fn total(&self) -> LogOdds {
        self.score.total()
    }

    pub(super) fn strobed(&self) -> Rc<Strobed> {
        self.bus.strobed(self.hypothesis.meant.source(Line::E))
    }

    /// Those of the link, and then those of the bus behind it.
    pub(super) fn faults(&self) -> impl Iterator<Item = &Fault> + Clone {
        self.bus
            .proposal
            .faults
            .iter()
            .chain(&self.hypothesis.faults)
    }

    pub(super) fn observations(&self, depth: Depth) -> Observations {
        let most = match (depth, self.hypothesis.family.traits().pairs_nibbles) {
            (Depth::Full, _) => usize::MAX,
            (Depth::Sift, true) => 96,
            // Among dots, commands are few.
            (Depth::Sift, false) => 300,
        };
        // A driver that polls makes few writes among its strobes.
        let most = most.saturating_mul(
            if self.hypothesis.meant.reason(Line::Rw) == Some(WiringReason::Behaviour) {
                3
            } else {
                1
            },
        );
        let observations = self.hypothesis.observations(&self.strobed().sample, most);
        match self.bus.is_serial {
            true => Observations {
                weighs_picture: true,
                ..observations.on_one_wire()
            },
            false => Observations {
                weighs_picture: self.bus.plan.data.is_empty(),
                ..observations
            },
        }
    }

    fn display_prior(&self, sample: &Sample) -> LogOdds {
        let (bus, pins) = (&self.bus, &self.hypothesis.pins);
        if bus.is_named() {
            return NAMED_BUS;
        }
        let named = [Line::E, Line::Rs, Line::Db7].into_iter().filter(|&line| {
            pins.reason(line)
                .is_some_and(|reason| reason != WiringReason::Behaviour)
        });
        let usual = match bus.proposal.port {
            Some(_) if bus.boards.contains(pins) => return bus.proposal.prior + KNOWN_BOARD,
            Some(_) => ANY_BOARD,
            None => {
                f32::from(sample.is_paced && self.hypothesis.family.traits().pairs_nibbles) * PACED
            }
        };
        let of_dots =
            f32::from(self.hypothesis.family.traits().port.is_some()) * bus.proposal.prior_of_dots;
        bus.proposal.prior + of_dots + usual + named.count() as f32 * NAMED_CONTROL
    }

    /// Whether a known start-up turns into anything at all. What follows is then no sign of another device either.
    pub(super) fn has_collapsed(&self) -> bool {
        self.bus.is_serial && self.score.traffic.framing <= COLLAPSE
    }

    /// The score of the same link with some other device on it.
    pub(super) fn as_another_device(&self, likelihood: &mut Likelihood) -> LogOdds {
        let Score {
            link,
            layout,
            timing,
            traffic,
            ..
        } = self.score;
        // No other device takes bytes in halves.
        if self.hypothesis.four_wire
            || self.bus.interface() == Interface::Serial
            || self.has_collapsed()
        {
            return link;
        }
        let grammar = self.hypothesis.family.traits().model.grammar();
        let observations = Observations {
            weighs_picture: false,
            ..likelihood.marked(grammar, self.observations(Depth::Full))
        };
        let unused = Loss {
            unknown: observations.idle_lines,
            ..Loss::default()
        };
        // Control bytes at a display's address are a display's.
        let other = if self.bus.interface() == Interface::I2c {
            &OTHER_DISPLAY
        } else {
            &OTHER_DEVICE
        };
        let bytes = likelihood
            .evidence(other, &observations.losing(unused), Depth::Full)
            .total();

        link + (layout + timing + bytes.max(0.0) + (traffic.picture - PICTURE).max(0.0)).max(0.0)
    }

    /// As it is replayed.
    pub(super) fn link(&self) -> Link {
        let (Link { wiring, carrier }, hypothesis) = (self.bus.proposal.link, &self.hypothesis);
        match (carrier, self.bus.is_serial) {
            (Carrier::Parallel, _) => Link {
                wiring: hypothesis.replayed(),
                carrier,
            },
            (_, false) => Link {
                wiring,
                carrier: carrier.with_pins(Pins(hypothesis.pins)),
            },
            _ if hypothesis
                .meant
                .source(Line::Rs)
                .is_some_and(Source::is_inverted) =>
            {
                Link {
                    wiring: wiring.inverting(Line::Dc),
                    carrier,
                }
            }
            _ => Link { wiring, carrier },
        }
    }

    /// The capture's channels that carry its bytes.
    pub(super) fn channels(&self) -> ChannelSet {
        let (wiring, meant) = (&self.bus.proposal.link.wiring, &self.hypothesis.meant);
        match self.bus.interface() {
            Interface::Parallel => {
                slots_of(&self.hypothesis.data())
                    | slots_of(&[meant.source(Line::E), meant.source(Line::Rs)])
            }
            _ => {
                wiring.slots()
                    & !wiring
                        .source(Line::Rst)
                        .map_or(ChannelSet::NONE, Source::mask)
            }
        }
    }

    pub(super) fn address(&self) -> Option<crate::link::Address> {
        if let Carrier::I2c { address, .. } = self.bus.proposal.link.carrier {
            Some(address)
        } else {
            None
        }
    }

    /// Whether the two explain the same traffic, so that only one can be right.
    pub(super) fn competes_with(&self, other: &Candidate) -> bool {
        self.channels().intersects(other.channels())
            && self
                .address()
                .zip(other.address())
                .is_none_or(|(own, others)| own == others)
    }
}
