//! A line that freezes after the start of a long capture, which the first search never saw.

use super::diagnosis::Case;
use super::fault::Fault;
use super::hypothesis::Hypothesis;
use super::likelihood::{Depth, Likelihood};
use super::sample::{Pulse, Sample};
use crate::Time;
use crate::capture::Slot;
use crate::check::Tail;
use crate::finding::Finding;
use crate::line::{DATA_LINES, Line};
use crate::link::{Probes, Reason, Source, Wiring};
use crate::module::Family;

/// In nats. A line that once moved is far likelier to be resting than broken.
const LEAST_LEAD: f32 = 10.0;

pub(crate) fn late_fault(
    tail: &Tail,
    bus: &Wiring,
    probes: &Probes,
    family: Family,
    four_wire: bool,
) -> Option<Finding> {
    let pulse = |latch: &crate::controller::Latch| Pulse {
        unknown: 0,
        rise: Time::ZERO,
        fall: Time::ZERO,
        high: u64::from(latch.byte) | u64::from(latch.rs) << Line::Rs as u8,
        moved: 0,
    };
    let sample = Sample::of(
        Source::Tied(false),
        tail.latches().iter().map(pulse).collect(),
    );
    let mut lines = Wiring::default();
    for line in Line::each_in(bus.probed() & (DATA_LINES | Line::Rs.mask())) {
        lines.set(line, Some(Source::plain(Slot(line as u8))), Reason::Name);
    }
    let (base, mut likelihood) = (
        Hypothesis::healthy(lines, family, four_wire, 0.0),
        Likelihood::default(),
    );
    let mut weighed = |fault: Fault| {
        let mut hypothesis = base.with(fault);
        hypothesis.weigh(&sample, &mut likelihood, Depth::Full);
        hypothesis
    };
    let stuck = base
        .evident_faults(&sample, Depth::Full)
        .into_iter()
        .filter(|fault| matches!(fault, Fault::Stuck { .. }) && !sample.pulses.is_empty());
    let winner = stuck
        .map(&mut weighed)
        .max_by(|a, b| a.score.total_cmp(&b.score))?;
    let healthy = weighed(Fault::None);
    // Dots may leave any line at rest, so there only the commands count.
    let rests_on_dots = family.traits().grammar.alphabets.is_empty()
        && winner.sense.commands < healthy.sense.commands + LEAST_LEAD;
    if winner.score < healthy.score + LEAST_LEAD || rests_on_dots {
        return None;
    }
    let since = tail.last_moved(winner.blamed())?;
    let case = Case {
        winner: &winner,
        ties: Vec::new(),
        lead: winner.score - healthy.score,
        sample: &sample,
        changes: &[],
        probes,
        flag: "--map",
    };
    Some(case.late_finding(bus, since))
}
