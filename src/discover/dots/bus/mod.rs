//! A parallel bus, with the enable of a 6800 or the two strobes of an 8080.

mod controls;
mod reading;
mod strobes;

use itertools::Itertools;

use self::controls::Controls;
use self::reading::{Account, KIND_INVERTED, Reading};
use self::strobes::Strobes;
use super::order::{self, IN_ORDER, Order};
use super::pins::{Pin, Pins};
use super::{AS_MEANT, Wanted, stuck_kind};
use crate::diagnose::case::{CLEAR_LEAD, bridged, stuck_levels};
use crate::diagnose::fault::Fault;
use crate::discover::resolve::Resolved;
use crate::error::Result;
use crate::finding::{Finding, Kind};
use crate::line::Line;
use crate::link::{Carrier, Probes, Reason, Wiring};
use crate::text::list;
use crate::{Error, Rule, Severity};

const LEFT_CHIP: &str = "The chip that is written first is taken for the left one. If the halves are exchanged, exchange E and E2 in --map.";

/// The best account of a reading.
struct Verdict {
    reading: Reading,
    account: Account,
    nats: f32,
    /// Over the best account with no fault.
    lead: f32,
}

impl Verdict {
    /// `sketched` is the order that suits the commands alone.
    fn on(reading: Reading, sketched: Order) -> Verdict {
        /// In nats: what another order must gain to overrule the names.
        const A_CROSSING: f32 = 10.0;
        let weigh = |account| reading.ranking(account).nats() + reading.prior(account);
        let score = |order| weigh(Account::sound(order));
        let as_named = (score(IN_ORDER), IN_ORDER);
        let climbed = match reading.shows_its_order() {
            true => order::climb(sketched, score),
            false => (score(sketched), sketched),
        };
        let (sound, order) = Some(climbed)
            .filter(|(nats, _)| !reading.is_named || *nats > as_named.0 + A_CROSSING)
            .unwrap_or(as_named);
        let faulty = reading
            .faulty_accounts()
            .into_iter()
            .map(|account| (weigh(account), account));
        let (nats, account) = faulty.fold((sound, Account::sound(order)), |best, next| {
            if next.0 > best.0 { next } else { best }
        });
        Verdict {
            reading,
            account,
            nats,
            lead: nats - sound,
        }
    }

    /// Commands may leave the order of some lines open, and then a picture in columns can settle it.
    /// Returns an order that still fits as well.
    fn settle_order(&mut self, has_columns: bool) -> Option<Order> {
        /// In nats, by the commands and by the picture.
        const A_TIE: f32 = 0.4;
        const A_CLEAR_PICTURE: f32 = 4.0;
        if self.reading.is_named || self.account.fault != Fault::None {
            return None;
        }
        let fits = |order: &Order| {
            let account = Account::sound(*order);
            self.reading.ranking(account).nats() + self.reading.prior(account) > self.nats - A_TIE
        };
        let strokes = if has_columns {
            self.reading.strokes()
        } else {
            Default::default()
        };
        let picture = |order| strokes.nats(order::arranging(order));
        let (best, order) = order::climb(self.account.order, |order| {
            if fits(&order) {
                picture(order)
            } else {
                f32::MIN
            }
        });
        let rival = order::neighbours(order)
            .filter(|&other| picture(other) > best - A_CLEAR_PICTURE)
            .find(fits);
        self.account.order = order;
        rival
    }

    fn crossing(&self, wiring: &Wiring, probes: &Probes) -> Option<Finding> {
        let places = Line::DATA.into_iter().zip(self.account.order);
        let crossed = places.filter(|&(line, place)| line as u8 != place);
        let lines: u32 = crossed.map(|(line, _)| line.mask()).sum();
        let message = format!(
            "{} are crossed: the commands make sense only with --map {}. {AS_MEANT}",
            list(Line::each_in(lines)),
            probes.map_text(wiring)
        );
        (self.reading.is_named && lines != 0)
            .then(|| Finding::new(Rule::Wiring, self.reading.first, message).on_lines(lines))
    }

    fn broken_line(&self, wiring: &Wiring, pins: &Pins) -> Option<Finding> {
        let (probes, is_mapped) = (
            &pins.plan.probes,
            self.reading.kind.is_inverted() && pins.mapped(Pin::Kind) == Some(self.reading.kind),
        );
        let fault = self.account.fault;
        let is_high = |line: Line| self.reading.is_high(self.account.order[line as usize]);
        let (lines, kind, state) = match fault {
            Fault::Stuck { lines, .. } => {
                let kind = if Line::each_in(lines).all(is_high) {
                    Kind::StuckHigh
                } else {
                    Kind::StuckLow
                };
                (
                    lines,
                    kind,
                    stuck_levels(lines, is_high, ["is always", "are always"]),
                )
            }
            Fault::Bridged { line, partner, .. } => (
                line.mask() | partner?.mask(),
                Kind::Bridged,
                bridged(line, partner?),
            ),
            // What --map inverts is the probe's doing.
            KIND_INVERTED if !is_mapped => {
                return Some(super::inverted_kind(Line::Rs, self.reading.first));
            }
            _ => return None,
        };
        let channels =
            crate::diagnose::probing(lines, &|line| Some(probes.name(wiring.source(line)?)));
        let message = format!("{state}.{channels}");
        let finding = Finding::new(Rule::StuckLine, self.reading.first, message)
            .of_kind(kind)
            .on_lines(lines);
        let severity = if self.lead < CLEAR_LEAD {
            Severity::Warning
        } else {
            Severity::Error
        };
        Some(finding.at_most(severity).advising(fault.advice(lines)?))
    }
}

fn readings(pins: &Pins, controls: &Controls) -> Vec<Reading> {
    let each = controls.enables(pins).into_iter();
    each.flat_map(|enable| Reading::all(&Strobes::of(pins, controls, enable)))
        .collect()
}

/// The best that proves a display.
fn verdict_on(readings: Vec<Reading>, wanted: Wanted) -> Option<Verdict> {
    /// The readings whose commands look best are weighed in full.
    const FINALISTS: usize = 3;
    readings
        .into_iter()
        .map(|reading| (reading.sketch(true), reading))
        .filter(|((nats, _), _)| *nats > 0.0)
        .sorted_by(|a, b| b.0.0.total_cmp(&a.0.0))
        .take(FINALISTS)
        // A KS0108 or an HD44780 with crossed or broken wires must be given the same chance.
        .filter(|((nats, _), reading)| wanted.is_sure || *nats > reading.sketch(false).0)
        .map(|((_, order), reading)| Verdict::on(reading, order))
        .max_by(|a, b| a.nats.total_cmp(&b.nats))
        .filter(
            |Verdict {
                 reading, account, ..
             }| {
                reading
                    .ranking(*account)
                    .proves(reading.prior(*account), wanted)
            },
        )
}

/// Names are strong evidence, not law: the control lines are sought afresh unless theirs tell commands from data.
fn best_verdict(pins: &Pins, wanted: Wanted) -> Option<Verdict> {
    /// In nats: commands that leave no doubt of their lines.
    const USUAL_COMMANDS: f32 = 10.0;
    let named = Controls::named(pins);
    let as_named = readings(pins, &named);
    let tells_kinds = |reading: &Reading| reading.stuck_kind.is_none();
    let is_a_rivals =
        |reading: &Reading| tells_kinds(reading) && reading.sketch(false).0 >= USUAL_COMMANDS;
    let may_mislead = named.may_mislead(pins) && !as_named.iter().any(is_a_rivals);
    match verdict_on(as_named, wanted) {
        Some(verdict) if tells_kinds(&verdict.reading) => Some(verdict),
        verdict if may_mislead => {
            verdict_on(readings(pins, &Controls::default()), wanted).or(verdict)
        }
        verdict => verdict,
    }
}

fn open_order(maps: [Wiring; 2], probes: &Probes) -> Error {
    let [one, other] = maps.map(|wiring| probes.map_text(&wiring));
    Error::new(format!(
        "this is a dot-matrix display's bus, but its traffic does not settle the order of the data lines. These are two that fit; give the right one with --map:\n  --map {one}\n  --map {other}"
    ))
    .offering(maps.iter().map(|wiring| probes.map_value(wiring)))
}

pub(super) fn resolve(pins: &Pins, wanted: Wanted) -> Result<Option<Resolved>> {
    const LEAST_CHANNELS: usize = 10;
    let probes = &pins.plan.probes;
    let has_the_channels = probes.watch.slots().count() >= LEAST_CHANNELS;
    let Some(mut verdict) = has_the_channels
        .then(|| best_verdict(pins, wanted))
        .flatten()
    else {
        return Ok(None);
    };
    let ranking = verdict.reading.ranking(verdict.account);
    let Some(family) = ranking.family(wanted) else {
        return Ok(None);
    };
    let port = family.traits().port.as_ref();
    let rival = verdict.settle_order(port.is_some_and(|port| port.columns.is_some()));
    let reading = &verdict.reading;
    let wiring = controls::wiring(pins, reading, verdict.account.order, family);
    if let Some(rival) = rival {
        return Err(open_order(
            [wiring, controls::wiring(pins, reading, rival, family)],
            probes,
        ));
    }
    let findings = [
        reading
            .stuck_kind
            .and_then(|is_high| stuck_kind(Line::Rs, is_high, reading.count, reading.first)),
        verdict.crossing(&wiring, probes),
        verdict.broken_line(&wiring, pins),
    ];
    let guesses_the_left = family.has_two_chips()
        && wiring
            .iter()
            .any(|(line, _, reason)| (line, reason) == (Line::E2, Reason::Behaviour));
    let resolved = ranking.resolved(wanted, Carrier::Parallel, wiring, pins.plan);
    Ok(resolved.map(|mut resolved| {
        resolved
            .findings
            .extend(controls::findings(pins, reading, &wiring));
        resolved.findings.extend(findings.into_iter().flatten());
        resolved
            .notices
            .extend(guesses_the_left.then(|| LEFT_CHIP.to_owned()));
        resolved
    }))
}
