//! A parallel bus on the capture's own channels, with the pulses that it has or those that it was meant to have.

use super::{ChannelActivity, Hints, Proposal, Proposer};
use crate::Time;
use crate::capture::{Change, ChannelSet, Slot};
use crate::diagnose::FaultKind;
use crate::line::{DATA_LINES, Line, LineSet};
use crate::link::pulses::{Pulse, pulses};
use crate::link::{Carrier, Source, Wiring};
use crate::model::weights::ON_A_PARALLEL_BUS;

pub(super) struct Parallel;

impl Proposer for Parallel {
    fn lines(&self) -> LineSet {
        Line::E.mask() | DATA_LINES
    }

    fn propose(&self, hints: &Hints, activity: &ChannelActivity) -> Vec<Proposal> {
        const LEAST_CHANNELS: u32 = 6;
        /// Between two transfers of a driver that sets its lines one by one.
        const SHORTEST_WAIT: Time = Time::us(20);
        let (plan, changes) = (hints.plan, activity.changes);
        let named = plan
            .options(Line::E)
            .first()
            .and_then(|enable| enable.slot());
        if named.map_or(activity.free.len() < LEAST_CHANNELS, |enable| {
            !activity.free.intersects(enable.mask())
        }) {
            return Vec::new();
        }
        let as_it_is = Proposal::new(Carrier::Parallel, Wiring::default(), ON_A_PARALLEL_BUS);
        if !activity.is_widened {
            return vec![as_it_is];
        }
        let remade = |enable: Slot, toggles: bool| {
            let latches = |[before, now]: &[Change; 2]| match toggles {
                true => before.differences(now).intersects(enable.mask()),
                false => {
                    before.high & enable.mask() != ChannelSet::NONE
                        && now.time - before.time >= SHORTEST_WAIT
                }
            };
            let faults = vec![FaultKind::NoPulses { toggles }.throughout()];
            Proposal {
                faults,
                remade: Some((enable, with_pulses(changes, enable, latches))),
                ..as_it_is.clone()
            }
        };
        let toggled = named
            .or(activity.busiest().next())
            .filter(|&enable| is_toggled(changes, enable));
        let raised = activity
            .busiest()
            .filter(|&slot| named.is_none() && activity.edges(slot) <= 2)
            .take(3);
        let remakes = toggled
            .map(|enable| remade(enable, true))
            .into_iter()
            .chain(raised.map(|enable| remade(enable, false)));
        std::iter::once(as_it_is.clone()).chain(remakes).collect()
    }
}

/// `changes` with a short pulse on `enable`, and no other, before each that `latches` picks.
fn with_pulses(
    changes: &[Change],
    enable: Slot,
    latches: impl Fn(&[Change; 2]) -> bool,
) -> Vec<Change> {
    const MOST: usize = 16 << 10;
    let at = |time: Time, levels: &Change, high: bool| Change {
        time,
        high: levels.high & !enable.bit() | u64::from(high) << enable.0,
        ..*levels
    };
    let mut remade = Vec::from_iter(changes.first().map(|first| at(first.time, first, false)));
    for pair @ [before, now] in changes.array_windows().take(MOST) {
        if latches(pair) {
            let width = Time::ns(10).min((now.time - before.time).scaled(0.4));
            remade.extend([
                at(now.time - width - width, before, true),
                at(now.time - width, before, false),
            ]);
        }
        remade.push(at(now.time, now, false));
    }
    remade
}

/// A driver that pulses E has the same levels at its rise as at the fall before or after.
fn is_toggled(changes: &[Change], enable: Slot) -> bool {
    let falls: Vec<Pulse> = pulses(changes, Source::plain(enable)).take(200).collect();
    let is_news = |rise: &Pulse| {
        let next = falls.partition_point(|fall| fall.fall < rise.fall);
        falls[next.saturating_sub(1)..falls.len().min(next + 1)]
            .iter()
            .all(|fall| (fall.high ^ rise.high) & !enable.mask() != ChannelSet::NONE)
    };
    falls.len() >= 6
        && pulses(changes, Source::inverted(enable))
            .take(200)
            .filter(is_news)
            .count()
            * 2
            >= falls.len()
}
