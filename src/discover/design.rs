//! The display's pins in a dump of a whole design: the outermost set of names that belong together
//! and behave as a bus. Inner blocks have such names too, with other timing or other traffic.

use itertools::Itertools;

use super::Discovery;
use super::Plan;
use super::names::{self, Meaning};
use crate::capture::Channel;
use crate::error::Result;
use crate::line::Line;
use crate::link::map::Mapped;
use crate::link::{Map, Probes};
use crate::model::weights::CLEAR_LEAD;
use crate::text::list;

const MOST_SCOPES: usize = 4;

/// `None` for a flat capture, and where no scope names both E and RS.
pub(super) fn plan(channels: &[Channel], map: &Map) -> Option<Plan> {
    let maps_enable = map
        .0
        .iter()
        .any(|entry| entry.target == Mapped::Line(Line::E));
    if maps_enable || channels.iter().map(|channel| &channel.scope).all_equal() {
        return None;
    }
    let named = |line: Line| {
        let is_it = |channel: &&Channel| {
            names::of(channel, false).is_some_and(|named| named.meaning == Meaning::Line(line))
        };
        channels
            .iter()
            .filter(|channel| channel.width == 1)
            .filter(is_it)
            .collect_vec()
    };
    let (enables, register_selects) = (named(Line::E), named(Line::Rs));
    let with_rs: std::collections::HashSet<&str> = register_selects
        .iter()
        .map(|channel| &*channel.scope)
        .collect();
    let scopes = enables
        .iter()
        .map(|channel| &*channel.scope)
        .filter(|scope| with_rs.contains(scope))
        .unique();
    let scopes = scopes
        .sorted_by_key(|scope| scope.split('.').count())
        .take(MOST_SCOPES)
        .map(Some)
        .collect_vec();
    scopes.first()?;

    // A scope that does not name its data lines takes every bit that is left, so it is served last.
    let names_its_bus = |scope: Option<&str>| {
        Plan::within(scope, Probes::default(), channels, map).is_ok_and(|plan| plan.names_the_bus())
    };
    let ranked = scopes
        .into_iter()
        .chain([None])
        .map(|scope| (scope, names_its_bus(scope)))
        .enumerate();
    let (mut probes, mut plans) = (Probes::default(), Vec::new());
    for (rank, (scope, is_whole)) in
        ranked.sorted_by_key(|(_, (scope, is_whole))| (scope.is_none(), !is_whole))
    {
        let is_wanted = scope.is_some()
            || is_whole
                && !plans
                    .iter()
                    .any(|(_, plan): &(_, Plan)| plan.names_the_bus());
        if let Some(plan) = is_wanted
            .then(|| Plan::within(scope, probes.clone(), channels, map).ok())
            .flatten()
        {
            probes = plan.probes.clone();
            plans.push((rank, plan));
        }
    }
    let mut plans = plans
        .into_iter()
        .sorted_by_key(|(rank, _)| *rank)
        .map(|(_, plan)| Plan {
            probes: probes.clone(),
            ..plan
        });
    let first = plans.next()?;
    let namesakes = enables
        .iter()
        .chain(&register_selects)
        .unique_by(|channel| channel.signal);
    Some(Plan {
        fallbacks: plans
            .filter(|plan| (&plan.options, &plan.data) != (&first.options, &first.data))
            .collect(),
        namesakes: namesakes
            .map(|channel| (channel.signal, channel.scoped_name()))
            .collect(),
        ..first
    })
}

/// The first set that makes sense as a bus; failing that, the first.
pub(super) fn choose(
    plan: &Plan,
    discover: impl Fn(&Plan) -> Result<Discovery>,
) -> Result<Discovery> {
    let is_a_bus = |outcome: &Result<Discovery>| {
        outcome
            .as_ref()
            .is_ok_and(|found| found.evidence >= CLEAR_LEAD)
    };
    let mut found = match discover(plan) {
        first if is_a_bus(&first) => first?,
        first => plan
            .fallbacks
            .iter()
            .map(&discover)
            .find(is_a_bus)
            .unwrap_or(first)?,
    };
    let wiring = found.link.wiring;
    let is_used = |signal: usize| {
        plan.probes
            .watch
            .slot_of(signal)
            .is_some_and(|slot| wiring.slots().contains(slot))
    };
    let others = plan
        .namesakes
        .iter()
        .filter(|(signal, _)| !is_used(*signal))
        .take(4)
        .map(|(_, name)| format!("`{name}`"))
        .collect_vec();
    if !others.is_empty() {
        found.notices.retain(|notice| !notice.contains("--map "));
        found.notices.insert(0, format!(
            "Other signals are named like the display's lines: {}. The outermost set that behaves like a bus is used: --map {}",
            list(others),
            plan.probes.map_text(&wiring)
        ));
    }
    Ok(found)
}
