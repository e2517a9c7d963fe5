//! Settles the wiring from the start of a capture, or says what `--map` must settle.

use super::backpack::{self, BackpackHints};
use super::sample::{self, Sample};
use super::search::{Candidate, Search};
use super::{Plan, find_swap, selects};
use crate::Error;
use crate::capture::Change;
use crate::error::Result;
use crate::line::Line;
use crate::link::Link;
use crate::link::{Reason, Source, Wiring};
use crate::module::Family;
use crate::text::list;

/// In nats: how much sense a wiring found by behaviour must make, and by how much it must lead.
pub(super) const LEAST_SENSE: f32 = 15.0;
pub(super) const LEAST_LEAD: f32 = 4.0;

/// `family` is that of the module or size given, if any.
pub(crate) fn resolve(
    plan: &Plan,
    changes: &[Change],
    family: Option<Family>,
    hints: &BackpackHints,
) -> Result<Resolved> {
    let has = |line: Line| !plan.options(line).is_empty();
    let asks_for_i2c = plan.mapped & (Line::Sda.mask() | Line::Scl.mask()) != 0
        || hints.address.is_some()
        || hints.pins.is_some();
    let names_i2c = has(Line::Sda) && has(Line::Scl) && !(has(Line::E) && has(Line::Rs));
    let through_backpack = || {
        let found = backpack::resolve(plan, changes, hints)?;
        if found.is_some() && family.is_some_and(|family| !family.traits().pairs_nibbles) {
            return Err(Error::new(
                "this is I2C traffic, which is read as a character display's backpack; --module or --size names a graphic one",
            ));
        }
        Ok(found)
    };
    if asks_for_i2c || names_i2c {
        let no_i2c = || {
            Error::new(
                "there is no I2C transfer on SDA and SCL; check that they are not exchanged, and the sample rate",
            )
        };
        return through_backpack()
            .and_then(|found| found.ok_or_else(no_i2c))
            .or_else(|error| {
                if asks_for_i2c {
                    Err(error)
                } else {
                    parallel(plan, changes, family).or(Err(error))
                }
            });
    }
    parallel(plan, changes, family).or_else(|error| {
        if has(Line::E) {
            Err(error)
        } else {
            through_backpack()?.ok_or(error)
        }
    })
}

pub(super) fn parallel(
    plan: &Plan,
    changes: &[Change],
    family: Option<Family>,
) -> Result<Resolved> {
    if let Some(resolved) = timing_only(plan, family) {
        return Ok(resolved);
    }
    let search = Search {
        plan,
        changes,
        family,
        ignore_data_names: false,
    };
    let mut found = search.run();
    let mut data_by_name = !plan.data.is_empty();
    if let Some(named) = found.first().filter(|named| {
        plan.data_names_are_weak
            && named.score < 0.0
            && find_swap(&named.latches, family, named.reading.four_wire).is_none()
    }) {
        let by_behaviour = Search {
            ignore_data_names: true,
            ..search
        }
        .run();
        if by_behaviour
            .first()
            .is_some_and(|best| best.score > named.score.max(0.0) + LEAST_SENSE)
        {
            (found, data_by_name) = (by_behaviour, false);
        }
    }
    let is_named = data_by_name
        && [Line::E, Line::Rs]
            .iter()
            .all(|&line| !plan.options(line).is_empty());
    let Some(best) = found.first().filter(|best| is_named || best.makes_sense()) else {
        return if is_named {
            Ok(idle(plan, family))
        } else {
            Err(not_found(
                plan,
                changes,
                found
                    .first()
                    .map(|best| wiring_of(plan, best, data_by_name)),
            ))
        };
    };

    let mut wiring = wiring_of(plan, best, data_by_name);
    let second = found
        .iter()
        .find(|other| plan.options(Line::E).is_empty() && is_second_enable(best, other, changes));
    let rivals = found.iter().filter(|rival| {
        second.is_none_or(|second| rival.enable != second.enable)
            && rival.score > best.score - LEAST_LEAD
            && rival.differs_from(best)
    });
    let rivals: Vec<String> = rivals
        .take(3)
        .map(|rival| plan.probes.map_text(&wiring_of(plan, rival, data_by_name)))
        .collect();
    if !rivals.is_empty() {
        let maps: String = std::iter::once(plan.probes.map_text(&wiring))
            .chain(rivals)
            .map(|map| format!("\n  --map {map}"))
            .collect();
        return Err(Error::new(format!(
            "these wirings fit the traffic about equally well; choose one with --map:{maps}"
        )));
    }
    if let Some(second) = second {
        let place = |source: &Source| {
            plan.spare
                .iter()
                .position(|&slot| Some(slot) == source.slot())
        };
        let mut enables = [best.enable, second.enable];
        enables.sort_by_key(place);
        Line::ENABLES
            .into_iter()
            .zip(enables)
            .for_each(|(line, source)| wiring.set(line, Some(source), Reason::Behaviour));
    }

    let mut resolved = Resolved {
        link: Link {
            wiring,
            backpack: None,
        },
        family: family.unwrap_or_else(|| family_of(plan, best)),
        notices: Vec::new(),
    };
    add_optional_lines(plan, &mut resolved)?;
    if resolved.family.traits().has_selects {
        selects::find(plan, changes, best, &mut resolved);
    }
    let always_high = plan.spare.iter().filter(|slot| {
        resolved.link.wiring.slots() & slot.mask() == 0
            && changes.iter().all(|change| change.high & slot.mask() != 0)
    });
    let always_high =
        list(always_high.map(|&slot| format!("`{}`", plan.probes.name(Source::plain(slot)))));
    if best.rw.is_none() && !is_named && !always_high.is_empty() {
        resolved.notices.push(format!("Always high, and taken as unused: {always_high}. If RW is among them, the display took every write for a read."));
    }
    if resolved
        .link
        .wiring
        .iter()
        .any(|(_, _, reason)| matches!(reason, Reason::Behaviour | Reason::NameAndBehaviour))
    {
        resolved.notices.insert(
            0,
            format!(
                "The wiring is inferred from the traffic: --map {}",
                plan.probes.map_text(&resolved.link.wiring)
            ),
        );
    }
    Ok(resolved)
}

/// Traffic that is nonsense as wired may be either family's with lines exchanged.
fn family_of(plan: &Plan, best: &Candidate) -> Family {
    let by_names = Family::usual(plan.names_a_select() && !best.reading.four_wire);
    if best.score >= LEAST_SENSE || best.score >= LEAST_LEAD && !plan.names_a_select() {
        return best.reading.family;
    }
    find_swap(&best.latches, None, best.reading.four_wire).map_or(by_names, |swap| swap.family)
}

pub(super) fn reason(plan: &Plan, line: Line, options: usize) -> Reason {
    match options {
        _ if plan.mapped & line.mask() != 0 => Reason::Map,
        0 => Reason::Behaviour,
        1 => Reason::Name,
        _ => Reason::NameAndBehaviour,
    }
}

fn wiring_of(plan: &Plan, candidate: &Candidate, data_by_name: bool) -> Wiring {
    let mut wiring = Wiring::default();
    for (line, source) in [
        (Line::E, Some(candidate.enable)),
        (Line::Rs, Some(candidate.rs)),
        (Line::Rw, candidate.rw),
    ] {
        wiring.set(line, source, reason(plan, line, plan.options(line).len()));
    }
    for (line, source) in Line::DATA.into_iter().zip(candidate.data) {
        wiring.set(
            line,
            source,
            reason(plan, line, if data_by_name { plan.data.len() } else { 0 }),
        );
    }
    wiring
}

/// An oscilloscope has too few channels for the bus, but can still show E's edges and timing.
fn timing_only(plan: &Plan, family: Option<Family>) -> Option<Resolved> {
    let enable = plan.options(Line::E).first()?.slot()?;
    if !plan.probes.get(enable).in_volts || !plan.data.is_empty() || plan.spare.len() >= 4 {
        return None;
    }
    let mut wiring = Wiring::default();
    for line in Line::ALL.into_iter().filter(|&line| line <= Line::Rw) {
        wiring.set(
            line,
            plan.options(line).first().copied(),
            reason(plan, line, 1),
        );
    }
    let notices = vec![
        "The data lines are not all probed, so only timing and levels are checked.".to_owned(),
    ];
    Some(Resolved {
        link: Link {
            wiring,
            backpack: None,
        },
        family: family.unwrap_or(Family::usual(false)),
        notices,
    })
}

/// The named lines, where E has not moved yet.
fn idle(plan: &Plan, family: Option<Family>) -> Resolved {
    let first = |line: Line| plan.options(line).first().copied();
    let reading = crate::controller::traffic::Reading::GRAPHIC;
    let named = Candidate {
        enable: plan.options(Line::E)[0],
        rs: plan.options(Line::Rs)[0],
        rw: first(Line::Rw),
        data: plan.data[0],
        reading,
        score: 0.0,
        latches: Vec::new(),
    };
    let family = family.unwrap_or(Family::usual(plan.names_a_select()));
    let mut resolved = Resolved {
        link: Link {
            wiring: wiring_of(plan, &named, true),
            backpack: None,
        },
        family,
        notices: Vec::new(),
    };
    add_optional_lines(plan, &mut resolved).ok();
    resolved
}

/// These have no part in the search, so a name must be enough.
fn add_optional_lines(plan: &Plan, resolved: &mut Resolved) -> Result<()> {
    let lines = resolved.family.traits().optional_lines;
    let scope = |source: Source| {
        plan.probes
            .name(source)
            .rsplit_once('.')
            .map(|(scope, _)| scope.to_owned())
    };
    let enable_scope = resolved.link.wiring.source(Line::E).and_then(scope);
    for &line in lines {
        let options = plan.options(line);
        let beside_enable: Vec<Source> = options
            .iter()
            .copied()
            .filter(|&source| options.len() == 1 || scope(source) == enable_scope)
            .collect();
        match beside_enable[..] {
            [only] => resolved
                .link
                .wiring
                .set(line, Some(only), reason(plan, line, 1)),
            _ if options.is_empty() => {}
            _ => {
                return Err(Error::new(format!(
                    "{line} could be {}; choose one with --map {line}=…",
                    list(options.iter().map(|&source| plan.probes.name(source)))
                )));
            }
        }
    }
    Ok(())
}

/// Whether `other` strobes the same bus at other times, as the lower controller of a 40x4 does.
fn is_second_enable(best: &Candidate, other: &Candidate, changes: &[Change]) -> bool {
    if other.enable == best.enable
        || (other.rs, other.rw, other.data) != (best.rs, best.rw, best.data)
        || other.score < LEAST_SENSE
        || best.reading.family.traits().has_selects
    {
        return false;
    }
    // A busy but unrelated channel only sees again what E latched.
    let bus = crate::link::slots_of(&best.data) | best.rs.mask();
    let first: Vec<_> = sample::pulses(changes, best.enable).collect();
    let own: Vec<_> = Sample::take(changes, other.enable)
        .pulses
        .into_iter()
        .filter(|pulse| !best.enable.level(pulse.high))
        .collect();
    let is_echo = |pulse: &&sample::Pulse| {
        let next = first.partition_point(|other| other.fall < pulse.fall);
        first[next.saturating_sub(1)..first.len().min(next + 1)]
            .iter()
            .any(|other| (other.high ^ pulse.high) & bus == 0)
    };
    own.iter().filter(is_echo).count() * 2 < own.len()
}

fn not_found(plan: &Plan, changes: &[Change], closest: Option<Wiring>) -> Error {
    let enables = plan.options(Line::E);
    if !enables.is_empty()
        && enables
            .iter()
            .all(|&enable| sample::pulses(changes, enable).next().is_none())
    {
        return Error::new(format!(
            "there is no strobe: E (`{}`) never falls",
            plan.probes.name(enables[0])
        ));
    }
    if sample::edge_counts(changes) == [0; 64] {
        return Error::new("there is no strobe: no channel ever changes");
    }
    let missing = [
        (enables.is_empty(), "E"),
        (plan.options(Line::Rs).is_empty(), "RS"),
        (plan.data.is_empty(), "the data lines"),
    ];
    let missing = list(
        missing
            .into_iter()
            .filter_map(|(is_missing, name)| is_missing.then_some(name)),
    );
    let example = closest.map_or(
        "such as --map E=…,RS=…,DB4=…,DB5=…,DB6=…,DB7=…".to_owned(),
        |wiring| {
            format!(
                "the closest fit, a poor one, is\n  --map {}",
                plan.probes.map_text(&wiring)
            )
        },
    );
    Error::new(format!(
        "neither the names nor the traffic show {missing}. The channels are {}. Give the wiring with --map; {example}",
        plan.channel_names
    ))
}

#[derive(Clone, Debug)]
pub(crate) struct Resolved {
    pub link: Link,
    pub family: Family,
    pub notices: Vec<String>,
}
