//! Ranks the candidates against "no display", and says how far the winner can be trusted. Only this step decides.

use itertools::Itertools;

use super::candidate::Candidate;
use crate::controller::Guess;
use crate::diagnose::{Fault, FaultKind};
use crate::line::Line;
use crate::link::{Interface, Link};
use crate::model::grammar::Latch;
use crate::model::likelihood::Likelihood;
use crate::model::weights::*;
use crate::module::Family;

pub(super) struct Ranking<'a> {
    /// The best first, of every family.
    pub candidates: Vec<Candidate<'a>>,
    families: &'a [Family],
}

/// A display that beats "no display".
pub(super) struct Winner<'r, 'a> {
    pub candidate: &'r Candidate<'a>,
    /// What the best other device scores on its link, or 0. This is "no display".
    pub zero: LogOdds,
}

impl Winner<'_, '_> {
    pub(super) fn score(&self) -> LogOdds {
        self.candidate.total() - self.zero
    }
}

/// The line that clocks a candidate's bytes in.
fn strobe(candidate: &Candidate) -> Option<crate::capture::Slot> {
    let Link { wiring, .. } = &candidate.bus.proposal.link;
    wiring
        .slot(Line::Scl)
        .or(wiring.slot(Line::Sclk))
        .or(candidate.hypothesis.meant.slot(Line::E))
}

impl<'a> Ranking<'a> {
    pub(super) fn new(candidates: Vec<Candidate<'a>>, families: &'a [Family]) -> Ranking<'a> {
        Ranking {
            candidates,
            families,
        }
    }

    pub(super) fn allowed(&self) -> impl Iterator<Item = &Candidate<'a>> + Clone {
        self.candidates
            .iter()
            .filter(|each| self.families.contains(&each.hypothesis.family))
    }

    pub(super) fn zero(&self, candidate: &Candidate, likelihood: &mut Likelihood) -> LogOdds {
        const MOST_TRIED: usize = 8;
        let is_on_its_link = |other: &&Candidate| {
            (
                strobe(other),
                other.address(),
                other.bus.interface(),
                other.hypothesis.four_wire,
            ) == (
                strobe(candidate),
                candidate.address(),
                candidate.bus.interface(),
                candidate.hypothesis.four_wire,
            )
        };
        let close = self
            .candidates
            .iter()
            .take_while(|other| other.total() > candidate.total() - CLEAR_LEAD);
        let alike = close
            .filter(is_on_its_link)
            .take(if candidate.has_collapsed() {
                0
            } else {
                MOST_TRIED
            })
            .chain([candidate]);
        let other_links = self
            .candidates
            .iter()
            .filter(|other| {
                other.competes_with(candidate) && candidate.bus.interface() != Interface::Parallel
            })
            .map(|other| other.score.link);
        let devices = alike
            .map(|other| other.as_another_device(likelihood))
            .chain(other_links);
        if candidate.bus.is_named() {
            0.0
        } else {
            devices.fold(0.0, LogOdds::max)
        }
    }

    /// The best display, and then the best on each set of channels that is left.
    pub(super) fn winners(&self, likelihood: &mut Likelihood) -> Vec<Winner<'_, 'a>> {
        const MOST_TRIED: usize = 24;
        let (mut winners, mut tried) = (Vec::<Winner>::new(), 0);
        for candidate in self
            .allowed()
            .filter(|each| each.total() > 0.0 || each.bus.is_named())
        {
            if (tried < MOST_TRIED || candidate.bus.is_named())
                && !winners
                    .iter()
                    .any(|winner| winner.candidate.competes_with(candidate))
            {
                tried += 1;
                let winner = Winner {
                    candidate,
                    zero: self.zero(candidate, likelihood),
                };
                winners
                    .extend((winner.score() > 0.0 || candidate.bus.is_named()).then_some(winner));
            }
        }
        winners
    }

    /// The candidates that are close to the winner and would give other instructions, and what is a guess because of them.
    /// `link` is the winner's, with all its lines.
    pub(super) fn doubts(&self, winner: &Winner, link: &Link) -> (Vec<&Candidate<'a>>, Guess) {
        let best = winner.candidate;
        let writes = |each: &Candidate| -> Vec<Latch> {
            let wiring = if each.bus.is_serial {
                each.hypothesis.pins
            } else {
                each.hypothesis.replayed()
            };
            let strobed = each.bus.strobed(wiring.source(Line::E));
            let wide = crate::diagnose::Hypothesis {
                four_wire: false,
                faults: Vec::new(),
                ..each.hypothesis.clone()
            };
            wide.latches(&wiring, &strobed.sample, usize::MAX)
                .filter(|(latch, is_selected)| *is_selected && !latch.rw)
                .map(|(latch, _)| latch)
                .collect()
        };
        let is_its_other_chip = |other: &Candidate| {
            other.hypothesis.meant.slot(Line::E).is_some_and(|enable| {
                Line::ENABLES
                    .iter()
                    .any(|&line| link.bus().slot(line) == Some(enable))
            }) && other.hypothesis.meant.slot(Line::E) != best.hypothesis.meant.slot(Line::E)
        };
        let close = self
            .allowed()
            .take_while(|other| other.total() > best.total() - CLEAR_LEAD)
            .filter(|other| other.competes_with(best) && !is_its_other_chip(other));
        let mut guess = Guess {
            of_link: winner.score() < CLEAR_LEAD && !best.bus.is_named(),
            ..Guess::default()
        };
        let own = writes(best);
        let is_rival = |other: &&Candidate| {
            let of_family = other.hypothesis.family != best.hypothesis.family;
            let of_bytes = writes(other) != own;
            let is_another_link =
                strobe(other) != strobe(best) || other.bus.interface() != best.bus.interface();
            guess = Guess {
                of_link: guess.of_link || of_bytes && is_another_link,
                of_bytes: guess.of_bytes || of_bytes,
                of_family: guess.of_family || of_family,
            };
            of_family || of_bytes
        };
        (close.filter(is_rival).collect(), guess)
    }

    /// The best explanation of the same traffic, of any family, that has no fault beside the winner's others.
    pub(super) fn best_without(&self, winner: &Candidate, fault: &Fault) -> Option<&Candidate<'a>> {
        let is_shared = |other: &Fault| other != fault && winner.faults().any(|own| own == other);
        self.candidates
            .iter()
            .find(|other| other.competes_with(winner) && other.faults().all(is_shared))
    }

    /// Other faults that explain about as much in this one's place.
    pub(super) fn ties(&self, winner: &Candidate, fault: &Fault) -> Vec<Fault> {
        // Timing has singled out a line that is unsteady.
        let is_open = !matches!(fault.kind, FaultKind::Unsteady { .. });
        let close = self
            .allowed()
            .take_while(|other| is_open && other.total() > winner.total() - TIE);
        let alike = close.filter(|other| {
            other.hypothesis.pins == winner.hypothesis.pins
                && other.bus.interface() == Interface::Parallel
                && other.faults().all(|own| own != fault)
        });
        let is_apart = |other: &&Fault| {
            winner
                .faults()
                .all(|own| ![own.lines(), other.lines()].contains(&(own.lines() & other.lines())))
        };
        alike
            .flat_map(Candidate::faults)
            .filter(is_apart)
            .unique_by(|tie| tie.lines())
            .take(3)
            .cloned()
            .collect()
    }
}
