//! Settles the wiring of a parallel bus whose controller has no port of whole bytes, and its faults.

use super::resolve::{LEAST_SENSE, Resolved};
use super::search::Search;
use super::{Plan, pulseless, refusal, selects};
use crate::capture::Change;
use crate::diagnose::case::{Case, outcome, quote};
use crate::diagnose::fault::{Fault, Move};
use crate::diagnose::hypothesis::Hypothesis;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Probes, Reason, Source, Wiring, slots_of};
use crate::model::sample::{self, Sample};
use crate::model::shape;
use crate::module::Family;
use crate::text::list;
use crate::{Error, Rule};

const LEAST_LEAD: f32 = 3.0;
/// Faults this close to the winner are named with it.
const A_TIE: f32 = 1.5;
/// Named traffic that reads worse than this is no driver's.
const NONSENSE: f32 = -12.0;
pub(super) fn resolve(plan: &Plan, changes: &[Change], family: Option<Family>) -> Result<Resolved> {
    if let Some(resolved) = timing_only(plan, family) {
        return Ok(resolved);
    }
    plan.require_single_options()?;
    let mut search = Search::new(plan, changes, family);
    search.run();
    let best = winner(&mut search, plan.names_the_bus());
    if let Some(resolved) = without_pulses(plan, changes, family, best) {
        return Ok(resolved);
    }
    let Some(best) = best else {
        let closest = search
            .found
            .iter()
            .find(|each| each.fault == Fault::None && each.sense.total > 0.0)
            .map(|each| each.pins);
        return idle(plan, family).ok_or_else(|| refusal::no_display(plan, changes, closest));
    };
    let mut resolved = Resolved {
        four_wire: best.four_wire,
        sense: best.sense.total,

        ..Resolved::parallel(best.pins, best.family)
    };
    let second =
        second_enable(&mut search, &best, changes).filter(|_| plan.options(Line::E).is_empty());
    require_no_rival(&mut search, &best, second, &plan.probes)?;
    if let Some((first, second)) = best.pins.source(Line::E).zip(second) {
        let mut enables = [first, second];
        enables.sort_by_key(|source| {
            plan.spare
                .iter()
                .position(|&slot| Some(slot) == source.slot())
        });
        Line::ENABLES
            .into_iter()
            .zip(enables)
            .for_each(|(line, source)| {
                resolved
                    .link
                    .wiring
                    .set(line, Some(source), Reason::Behaviour)
            });
    }
    resolved
        .findings
        .extend(diagnose(&mut search, &best, changes, &plan.probes, "--map"));
    let sample = search.sample_of(&best);

    if best.family.traits().has_selects {
        selects::find(plan, changes, &best, &sample, &mut resolved);
    }
    super::supply::find(plan, changes, &best, &sample, &mut resolved);
    remark_on_spare_channels(plan, changes, &best, &mut resolved);
    if resolved.link.wiring.is_inferred() {
        resolved
            .notices
            .insert(0, plan.notice_of_inferred(&resolved.link.wiring));
    }
    Ok(resolved)
}

/// The account in which the firmware makes no pulses on E, if that beats the `best` other one.
fn without_pulses(
    plan: &Plan,
    changes: &[Change],
    family: Option<Family>,
    best: Option<Hypothesis>,
) -> Option<Resolved> {
    const CAUSE: &str = "E changes once for each transfer, so only every second one is latched.";
    if best.is_some_and(|best| best.fault == Fault::None && best.score >= LEAST_SENSE) {
        return None;
    }
    pulseless::remakes(plan, changes)
        .into_iter()
        .find_map(|remake| {
            let mut search = Search::new(&remake.plan, &remake.changes, family);
            search.run();
            let to_beat =
                best.map_or(0.0, |best| best.score).max(LEAST_SENSE / 3.0) + pulseless::ODDS;
            let found = winner(&mut search, false)
                .filter(|found| found.fault == Fault::None && found.score > to_beat)?;
            let mut resolved = Resolved {
                four_wire: found.four_wire,
                sense: found.sense.total,
                ..Resolved::parallel(found.pins, found.family)
            };
            let sample = search.sample_of(&found);
            let meant = quote(&search.likelihood.texts(&found.heard(&sample, usize::MAX)));
            let outcome = outcome(meant);
            let message = format!("{CAUSE} With a pulse for each, {outcome}.");
            let time = sample.pulses.first()?.fall;
            resolved.findings.extend(
                remake
                    .rule
                    .map(|rule| Finding::new(rule, time, message).on_lines(Line::E.mask())),
            );
            if !plan.names_the_bus() {
                resolved.notices.push(plan.notice_of_inferred(&found.pins));
            }
            Some(resolved)
        })
}

/// Names stand for a display even where nothing makes sense; without them it must be proved.
pub(super) fn winner(search: &mut Search, is_named: bool) -> Option<Hypothesis> {
    let best = *search.found.first()?;
    let healthy = search
        .found
        .iter()
        .find(|each| each.fault == Fault::None)
        .copied();
    let sample = search.sample_of(&best);
    if !is_named {
        // Lines that stop are easy to predict on any bus, so what came before must prove the display.
        let is_late = matches!(best.fault, Fault::Stuck { from: 1.., .. });
        let proof = if is_late { healthy? } else { best };
        return is_proved(&proof, &sample).then_some(best);
    }
    // Lines that are dead leave nothing to make sense of; any other fault must mend the traffic.
    let least = if matches!(best.fault, Fault::Stuck { .. }) || best.beside != Fault::None {
        NONSENSE / 4.0
    } else {
        LEAST_SENSE / 3.0 + best.odds.max(0.0)
    };
    let wins_clearly = healthy.is_none_or(|healthy| best.score >= healthy.score + A_TIE / 2.0);
    // Against all the names, a wiring must prove itself as an unnamed one does.
    let is_credible = best.fault != Fault::Moved(Move::Anywhere) || is_proved(&best, &sample);
    if best.sense.total >= least && wins_clearly && is_credible {
        Some(best)
    } else {
        healthy
    }
}

/// Any busy lines can be read as some text. Usual commands, and the pace, are what shows a display.
fn is_proved(best: &Hypothesis, sample: &Sample) -> bool {
    const USUAL_COMMANDS: f32 = 8.0;
    let is_paced = shape::is_paced(sample) && !best.family.traits().has_selects;
    let has_commands = match best.fault {
        // Text in pairs of nibbles is found on no other bus.
        Fault::None if is_paced && best.four_wire => best.sense.commands > -USUAL_COMMANDS / 2.0,
        Fault::None if is_paced => best.sense.commands > 0.0,
        Fault::None => best.sense.commands >= USUAL_COMMANDS,
        _ if is_paced => best.sense.commands >= USUAL_COMMANDS / 2.0,
        _ => best.sense.commands >= USUAL_COMMANDS * 2.0,
    };
    let least = if is_paced {
        LEAST_SENSE / 3.0
    } else {
        LEAST_SENSE
    };
    let has_data = best.fault.loss().0.rs
        || best
            .heard(sample, usize::MAX)
            .latches
            .iter()
            .any(|latch| latch.rs);
    let has_a_start_up =
        is_paced && best.sense.commands >= 2.0 * USUAL_COMMANDS && sample.waits.contains(&true);
    // Each switch of RS that falls between two pairs of strobes might as well have split one.
    const MOST_SWITCHES: usize = 8;
    let rs = best
        .pins
        .source(Line::Rs)
        .filter(|&rs| best.four_wire && sample.holds_for_pairs(rs));
    let switches = rs
        .and_then(Source::slot)
        .map_or(0, |slot| sample.switches(slot).min(MOST_SWITCHES));
    has_commands
        && (has_data || has_a_start_up)
        && best.score + switches as f32 * std::f32::consts::LN_2 >= least
}

pub(super) fn diagnose(
    search: &mut Search,
    best: &Hypothesis,
    changes: &[Change],
    probes: &Probes,
    flag: &'static str,
) -> Vec<Finding> {
    let sample = search.sample_of(best);
    if best.fault == Fault::None && best.sense.total < NONSENSE {
        let message = "The traffic does not read as any driver's, and no single fault of a wire makes it do so.";
        return Vec::from_iter(
            sample
                .pulses
                .first()
                .map(|first| Finding::new(Rule::Unexplained, first.fall, message.into())),
        );
    }
    let is_tie = |other: &&Hypothesis| {
        let is_part_or_more =
            [other.blamed(), best.blamed()].contains(&(other.blamed() & best.blamed()));
        other.score > best.score - A_TIE
            && other.fault != Fault::None
            && other.pins == best.pins
            && !is_part_or_more
    };
    let ties = search.found.iter().filter(is_tie).copied().collect();
    let healthy = search.found.iter().find(|each| each.fault == Fault::None);
    Case {
        winner: best,
        ties,
        lead: healthy.map_or(f32::MAX, |healthy| best.score - healthy.score),
        sample: &sample,
        changes,
        probes,
        flag,
    }
    .findings(&mut search.likelihood)
}

/// Wirings that fit about as well, and would show something else, are for the user to choose between.
fn require_no_rival(
    search: &mut Search,
    best: &Hypothesis,
    second_enable: Option<Source>,
    probes: &Probes,
) -> Result<()> {
    let close: Vec<Hypothesis> = search
        .found
        .iter()
        .filter(|rival| {
            rival.score > best.score - LEAST_LEAD
                && rival.fault == Fault::None
                && best.fault == Fault::None
        })
        .copied()
        .collect();
    let mut meant = |hypothesis: &Hypothesis| {
        let mut latches = hypothesis
            .heard(&search.sample_of(hypothesis), usize::MAX)
            .latches;
        latches.retain(|latch| !latch.rw || latch.rs);
        latches
    };
    let own = meant(best);
    let is_rival = |rival: &&Hypothesis| {
        [Line::E, Line::Rs, Line::Rw]
            .iter()
            .chain(best.data_lines())
            .any(|&line| rival.pins.source(line) != best.pins.source(line))
            && rival.pins.source(Line::E) != second_enable
            && meant(rival) != own
    };
    let rivals: Vec<Wiring> = close
        .iter()
        .filter(is_rival)
        .take(3)
        .map(|rival| rival.pins)
        .collect();
    if rivals.is_empty() {
        return Ok(());
    }
    let maps: String = [best.pins]
        .iter()
        .chain(&rivals)
        .map(|pins| format!("\n  --map {}", probes.map_text(pins)))
        .collect();
    Err(Error::new(format!(
        "these wirings fit the traffic about equally well; choose one with --map:{maps}"
    ))
    .offering(
        [best.pins]
            .iter()
            .chain(&rivals)
            .map(|pins| probes.map_value(pins)),
    ))
}

fn remark_on_spare_channels(
    plan: &Plan,
    changes: &[Change],
    best: &Hypothesis,
    resolved: &mut Resolved,
) {
    const LEAST_EDGES: u64 = 4;
    let (wiring, counts) = (resolved.link.wiring, sample::edge_counts(changes));
    let unused = || {
        plan.spare
            .iter()
            .copied()
            .filter(|slot| wiring.slots() & slot.mask() == 0)
    };
    let name = |slot| format!("`{}`", plan.probes.name(Source::plain(slot)));
    let always_high = list(
        unused()
            .filter(|slot| changes.iter().all(|change| change.high & slot.mask() != 0))
            .map(name),
    );
    if wiring.source(Line::Rw).is_none() && !plan.names_the_bus() && !always_high.is_empty() {
        resolved.notices.push(format!("Always high, and taken as unused: {always_high}. If RW is among them, the display took every write for a read."));
    }
    let places: Vec<usize> = best
        .data()
        .iter()
        .flatten()
        .filter_map(|source| {
            plan.spare
                .iter()
                .position(|&slot| Some(slot) == source.slot())
        })
        .collect();
    if plan.data.is_empty() && !places.is_sorted() && !places.iter().rev().is_sorted() {
        resolved.notices.push("The data lines are not on the channels in order. If the probes are in the order of the pins, the wires are crossed.".into());
    }
    let moving: Vec<_> = unused()
        .filter(|slot| counts[usize::from(slot.0)] >= LEAST_EDGES && !plan.is_simulation)
        .collect();
    let first_move = changes.windows(2).find(|pair| {
        moving
            .iter()
            .any(|slot| (pair[0].high ^ pair[1].high) & slot.mask() != 0)
    });
    if let Some(pair) = first_move {
        let verbs = if moving.len() == 1 {
            "moves and has"
        } else {
            "move and have"
        };
        let as_rw = if wiring.source(Line::Rw).is_none() {
            " If that is RW, it floats, and the display takes some writes for reads."
        } else {
            ""
        };
        let message = format!(
            "{} {verbs} no role.{as_rw}",
            list(moving.iter().copied().map(name))
        );
        resolved
            .findings
            .push(Finding::new(Rule::UnusedChannel, pair[1].time, message));
    }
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
            plan.reason(line, 1),
        );
    }
    let notices = vec![
        "The data lines are not all probed, so only timing and levels are checked.".to_owned(),
    ];
    Some(Resolved {
        notices,
        ..Resolved::parallel(wiring, family.unwrap_or(Family::usual(false)))
    })
}

/// The named lines, where E has not moved yet.
fn idle(plan: &Plan, family: Option<Family>) -> Option<Resolved> {
    let family = family.unwrap_or(Family::usual(plan.names_a_select()));
    let (mut wiring, enable) = (Wiring::default(), plan.options(Line::E).first().copied());
    for (line, source) in Line::DATA
        .into_iter()
        .zip(*plan.data.first().filter(|_| plan.names_the_bus())?)
    {
        wiring.set(line, source, plan.reason(line, plan.data.len()));
    }
    for line in [Line::E, Line::Rs, Line::Rw] {
        wiring.set(
            line,
            plan.options(line).first().copied(),
            plan.reason(line, plan.options(line).len()),
        );
    }
    for &line in family.traits().optional_lines {
        wiring.set(line, plan.beside(line, enable), plan.reason(line, 1));
    }
    Some(Resolved::parallel(wiring, family))
}

/// A channel that strobes the same bus at other times, as for the lower controller of a 40x4.
pub(super) fn second_enable(
    search: &mut Search,
    best: &Hypothesis,
    changes: &[Change],
) -> Option<Source> {
    let enable = best
        .meant
        .source(Line::E)
        .filter(|_| best.family.traits().optional_lines.contains(&Line::E2))?;
    let bus = slots_of(&best.data()) | slots_of(&[best.meant.source(Line::Rs)]);
    let first: Vec<_> = sample::pulses(changes, enable).collect();
    // A busy but unrelated channel only sees again what E latched.
    let is_echo = |pulse: &&sample::Pulse| {
        let next = first.partition_point(|other| other.fall < pulse.fall);
        first[next.saturating_sub(1)..first.len().min(next + 1)]
            .iter()
            .any(|other| (other.high ^ pulse.high) & bus == 0)
    };
    search.other_enables(best).into_iter().find(|&other| {
        let own: Vec<_> = search
            .sample(other)
            .pulses
            .iter()
            .copied()
            .filter(|pulse| !enable.level(pulse.high))
            .collect();
        own.iter().filter(is_echo).count() * 2 < own.len()
    })
}
