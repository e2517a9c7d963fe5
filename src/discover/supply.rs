//! A spare channel that behaves as the display's supply does.

use super::Plan;
use super::resolve::Resolved;
use crate::Time;
use crate::capture::Change;
use crate::diagnose::hypothesis::Hypothesis;
use crate::line::Line;
use crate::link::{Reason, Source};
use crate::model::sample::{Sample, pulses};

const SHORTEST_CUT: Time = Time::ms(50);

/// It is high for every strobe, and low for a long pause among them. Other signals do that too, so
/// it is taken for the supply only where the firmware starts the display afresh after each pause.
pub(super) fn find(
    plan: &Plan,
    changes: &[Change],
    bus: &Hypothesis,
    sample: &Sample,
    resolved: &mut Resolved,
) {
    let wiring = resolved.link.wiring;
    let (Some(first), Some(last)) = (sample.pulses.first(), sample.pulses.last()) else {
        return;
    };
    for slot in plan
        .spare_slots()
        .filter(|slot| wiring.slots() & slot.mask() == 0)
    {
        let is_cut = |low: &crate::model::sample::Pulse| {
            low.rise > first.fall && low.fall < last.fall && low.fall - low.rise >= SHORTEST_CUT
        };
        if sample.count_high(Source::plain(slot)) < sample.pulses.len()
            || !plan.options(Line::Vdd).is_empty()
        {
            continue;
        }
        let cuts: Vec<_> = pulses(
            changes,
            Source::Probe {
                slot,
                inverted: true,
            },
        )
        .filter(is_cut)
        .collect();
        let (Some(cut), name) = (cuts.first(), plan.probes.name(Source::plain(slot))) else {
            continue;
        };
        let latches = bus.heard(sample, usize::MAX).latches;
        let wakes_after = |time: Time| {
            let next = &latches[sample.pulses.partition_point(|pulse| pulse.fall < time)..];
            next.first_chunk::<3>()
                .is_some_and(|three| three.iter().all(|latch| latch.command_nibble() == Some(3)))
        };
        if cuts.iter().all(|cut| wakes_after(cut.fall)) {
            return resolved.link.wiring.set(
                Line::Vdd,
                Some(Source::plain(slot)),
                Reason::Behaviour,
            );
        }
        resolved.notices.push(format!(
            "`{name}` is high for every strobe, and low from {} to {}. If it is the display's supply, the controller resets there: --map VDD={name}",
            cut.rise, cut.fall
        ));
    }
}
