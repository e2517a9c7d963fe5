//! A serial port whose frames start with five ones, and perhaps a select that is active high.

use itertools::{Itertools, iproduct};

use super::{ChannelActivity, Hints, Proposal, Proposer, glance};
use crate::capture::Slot;
use crate::diagnose::FaultKind;
use crate::discover::names::PinName;
use crate::line::{Line, LineSet};
use crate::link::pulses::pulses;
use crate::link::{Carrier, Link, Source, Wiring, decode};
use crate::model::weights::*;

pub(super) struct SerialPortProposer;

impl Proposer for SerialPortProposer {
    fn lines(&self) -> LineSet {
        Line::Sid.mask() | Line::Sclk.mask()
    }

    fn propose(&self, hints: &Hints, activity: &ChannelActivity) -> Vec<Proposal> {
        const LEAST_BYTES: usize = 4;
        const CLOCKS_A_BYTE: usize = 24;
        let (plan, mut proposals) = (hints.plan, Vec::new());
        let others = activity.busiest().take(9).collect_vec();
        for (clock, data) in iproduct!(
            hints.sources(PinName::Clock, activity.clocks()),
            hints.sources(PinName::Data, others.clone())
        ) {
            let Some(changes) = clock
                .slot()
                .filter(|_| clock != data)
                .map(|slot| glance(activity.changes, slot))
            else {
                continue;
            };
            let wiring = |select: Option<Source>| {
                let wiring = hints.wiring(&[
                    (Line::Sclk, PinName::Clock, Some(clock)),
                    (Line::Sid, PinName::Data, Some(data)),
                    (Line::Cs, PinName::Select, select),
                ]);
                if activity.is_widened {
                    wiring.inverting(Line::Sclk)
                } else {
                    wiring
                }
            };
            let decoded = |wiring: Wiring| {
                decode(
                    &Link {
                        wiring,
                        carrier: Carrier::Serial,
                    },
                    changes,
                    usize::MAX,
                )
            };
            let bytes = decoded(wiring(None)).accesses.len();
            // Other devices may have had many of the clocks.
            if bytes < LEAST_BYTES || bytes * CLOCKS_A_BYTE * 4 < pulses(changes, clock).count() {
                continue;
            }
            // In serial mode the pins keep their parallel names, and the select is RS.
            let named = plan
                .pin(PinName::Select)
                .or(plan.pin(PinName::Dc))
                .filter(|slot| !wiring(None).slots().contains(*slot));
            // A channel that only rises, as a supply's switch does, shows nothing of a select.
            let ever_falls = |&slot: &Slot| {
                !wiring(None).slots().contains(slot)
                    && pulses(activity.changes, Source::plain(slot))
                        .next()
                        .is_some()
            };
            let selects = hints.sources(PinName::Select, others.iter().copied().filter(ever_falls));
            let selected = |select: Source| decoded(wiring(Some(select))).accesses.len();
            let is_upside_down = |&slot: &Slot| {
                selected(Source::plain(slot)) == 0
                    && (Some(slot) == named
                        || activity.edges(slot) >= 4
                            && selected(Source::inverted(slot)) * 2 >= bytes)
            };
            let mut selects = selects
                .into_iter()
                .filter(|&select| selected(select) * 2 >= bytes)
                .map(Some)
                .collect_vec();
            let never_selected = named
                .into_iter()
                .chain(others.iter().copied().filter(ever_falls))
                .find(is_upside_down)
                .filter(|_| selects.is_empty());
            selects.extend(
                (plan.mapped_pin(PinName::Select).is_none() || selects.is_empty()).then_some(None),
            );
            for select in selects {
                let mut proposal = Proposal::new(
                    Carrier::Serial,
                    wiring(select),
                    ON_AN_ST7920_PORT + hints.clock_prior(),
                );
                proposal.shape =
                    BEST_FRAMING.min(bytes as f32) + select.map_or(0.0, |_| MOVE_BETWEEN_BYTES);
                proposal.faults.extend(
                    activity
                        .is_widened
                        .then(|| FaultKind::ClockEdge.throughout()),
                );
                if let Some(slot) = never_selected {
                    proposal.named.set(
                        Line::Cs,
                        Some(Source::plain(slot)),
                        plan.reason(Line::Cs, 1),
                    );
                    proposal
                        .faults
                        .push(FaultKind::NeverSelected(Line::Cs).throughout());
                }
                proposals.push(proposal);
            }
        }
        proposals
    }
}
