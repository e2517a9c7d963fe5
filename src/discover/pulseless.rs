//! Firmware that makes no pulses on E: it toggles the line, or raises it once. The pulses that it
//! meant are put into a copy of the capture, which is then searched like any other.

use super::Plan;
use crate::capture::{Change, Slot};
use crate::line::Line;
use crate::link::Source;
use crate::model::sample::{edge_counts, pulses};
use crate::{Rule, Time};

/// Against either fault, in nats.
pub(super) const ODDS: f32 = 12.0;

pub(super) struct Remake {
    pub plan: Plan,
    pub changes: Vec<Change>,
    /// The fault, where no check of the replay names it.
    pub rule: Option<Rule>,
}

/// `changes` with a short pulse on `enable`, and no other, before each that `latches` picks.
fn with_pulses(
    changes: &[Change],
    enable: Slot,
    latches: impl Fn(&[Change]) -> bool,
) -> Vec<Change> {
    const MOST: usize = 16 << 10;
    let at = |time: Time, levels: &Change, high: bool| Change {
        time,
        high: levels.high & !enable.mask() | u64::from(high) << enable.0,
        ..*levels
    };
    let mut remade = Vec::from_iter(changes.first().map(|first| at(first.time, first, false)));
    for pair in changes.windows(2).take(MOST) {
        if latches(pair) {
            let width = Time::ns(10).min((pair[1].time - pair[0].time).scaled(0.4));
            remade.extend([
                at(pair[1].time - width - width, &pair[0], true),
                at(pair[1].time - width, &pair[0], false),
            ]);
        }
        remade.push(at(pair[1].time, &pair[1], false));
    }
    remade
}

/// A driver that pulses E has the same levels at its rise as at the fall before or after.
fn is_toggled(changes: &[Change], enable: Slot) -> bool {
    let latched = |inverted| {
        pulses(
            changes,
            Source::Probe {
                slot: enable,
                inverted,
            },
        )
        .take(200)
    };
    let falls: Vec<_> = latched(false).collect();
    let is_news = |rise: &crate::model::sample::Pulse| {
        let next = falls.partition_point(|fall| fall.fall < rise.fall);
        falls[next.saturating_sub(1)..falls.len().min(next + 1)]
            .iter()
            .all(|fall| (fall.high ^ rise.high) & !enable.mask() != 0)
    };
    falls.len() >= 6 && latched(true).filter(is_news).count() * 2 >= falls.len()
}

pub(super) fn remakes(plan: &Plan, changes: &[Change]) -> Vec<Remake> {
    /// Between two transfers of a driver that sets its lines one by one.
    const SHORTEST_WAIT: Time = Time::us(20);
    const MOST_RAISED: usize = 3;
    let counts = edge_counts(changes);
    let edges = |slot: &Slot| counts[usize::from(slot.0)];
    let named = plan
        .options(Line::E)
        .first()
        .and_then(|source| source.slot());
    let remake = |enable: Slot, changes, rule| Remake {
        plan: plan.with_enable(enable),
        changes,
        rule,
    };
    let busiest = named.or_else(|| plan.spare_slots().max_by_key(edges));
    let toggled = busiest
        .filter(|&enable| is_toggled(changes, enable))
        .map(|enable| {
            let remade = with_pulses(changes, enable, |pair| {
                (pair[0].high ^ pair[1].high) & enable.mask() != 0
            });
            remake(enable, remade, Some(Rule::EToggled))
        });

    let raised = plan
        .spare_slots()
        .filter(|slot| named.is_none() && matches!(edges(slot), 1 | 2))
        .take(MOST_RAISED)
        .map(|enable| {
            let waits = |pair: &[Change]| {
                pair[0].high & enable.mask() != 0 && pair[1].time - pair[0].time >= SHORTEST_WAIT
            };
            remake(enable, with_pulses(changes, enable, waits), None)
        });
    toggled.into_iter().chain(raised).collect()
}
