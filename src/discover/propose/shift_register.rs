//! A 74HC595, or two in a row: a clock, a data line, and a latch that rises after every 8 or 16 clocks.

use itertools::Itertools;

use super::{ChannelActivity, ExpanderPort, Hints, Proposal, Proposer, glance};
use crate::capture::Change;
use crate::discover::names::PinName;
use crate::line::{Line, LineSet};
use crate::link::backpack::SHIFT_REGISTER_BOARDS;
use crate::link::{Carrier, Pins, Source, Wiring};
use crate::model::weights::ON_A_SHIFT_REGISTER;

pub(super) struct ShiftRegisterProposer;

/// How many bits are shifted in for each rise of the latch, where that is steady.
fn width(changes: &[Change], clock: Source, latch: Source) -> Option<u8> {
    let (mut counts, mut clocks) = (Vec::new(), 0);
    for [before, now] in changes.array_windows() {
        let rises = |line: Source| !line.level(before.high) && line.level(now.high);
        clocks += usize::from(rises(clock));
        counts.extend(rises(latch).then(|| std::mem::take(&mut clocks)));
    }
    [8, 16].into_iter().find(|&width| {
        counts.len() >= 12
            && counts
                .iter()
                .filter(|&&count| count == usize::from(width))
                .count()
                * 10
                >= counts.len() * 8
    })
}

impl Proposer for ShiftRegisterProposer {
    fn lines(&self) -> LineSet {
        Line::Sid.mask() | Line::Sclk.mask() | Line::Latch.mask()
    }

    fn propose(&self, hints: &Hints, activity: &ChannelActivity) -> Vec<Proposal> {
        let (plan, mut proposals) = (hints.plan, Vec::new());
        let busiest = activity
            .busiest()
            .take(if activity.is_widened { 0 } else { 9 });
        let latches = match plan.options(Line::Latch) {
            [] => busiest.clone().map(Source::plain).collect(),
            mapped => mapped.to_vec(),
        };
        for (clock, latch) in hints
            .sources(PinName::Clock, activity.clocks())
            .into_iter()
            .cartesian_product(latches)
        {
            let Some(width) = clock
                .slot()
                .and_then(|slot| width(glance(activity.changes, slot), clock, latch))
            else {
                continue;
            };
            for data in hints
                .sources(PinName::Data, busiest.clone())
                .into_iter()
                .filter(|data| ![clock, latch].contains(data))
            {
                let mut wiring = hints.wiring(&[
                    (Line::Sclk, PinName::Clock, Some(clock)),
                    (Line::Sid, PinName::Data, Some(data)),
                ]);
                wiring.set(Line::Latch, Some(latch), plan.reason(Line::Latch, 0));
                wiring.remove(Line::Rst);
                let proposal = Proposal::new(
                    Carrier::ShiftRegister(Pins(Wiring::default())),
                    wiring,
                    ON_A_SHIFT_REGISTER + hints.clock_prior(),
                );
                proposals.push(Proposal {
                    port: Some(ExpanderPort {
                        width,
                        boards: &SHIFT_REGISTER_BOARDS,
                    }),
                    ..proposal
                });
            }
        }
        proposals
    }
}
