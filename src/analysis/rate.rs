//! The sample rate that a capture is judged at: as given, as stated, or as its times show.

use itertools::Itertools;

use crate::Time;
use crate::capture::{Change, ChannelSet, Header, Timebase};

use crate::sampling::{Basis, Rate, RateChoice, Sampling};

/// Only the `wired` channels count, so that what else is probed changes no verdict.
pub(super) fn choose_sampling(
    header: &Header,
    changes: &[Change],
    wired: ChannelSet,
    given: Option<RateChoice>,
    notices: &mut Vec<String>,
) -> Sampling {
    const MOST_TIMES: usize = 16 << 10;
    if given == Some(RateChoice::Exact) || given.is_none() && header.timebase == Timebase::Simulated
    {
        return Sampling {
            basis: if given.is_some() {
                Basis::Given
            } else {
                Basis::Simulator
            },
            ..Sampling::EXACT
        };
    }
    let mut times: Vec<Time> = changes
        .iter()
        .dedup_by(|a, b| (a.high ^ b.high | a.unknown ^ b.unknown) & wired == ChannelSet::NONE)
        .take(MOST_TIMES)
        .map(|change| change.time)
        .chain(header.first_times.iter().copied())
        .collect();
    times.sort();
    times.dedup();
    let inferred = super::grid::infer(&times);
    let at = |rate: Option<Rate>, basis| Sampling {
        rate,
        basis,
        ..inferred
    };
    match (given, header.timebase) {
        (_, Timebase::Lost) => at(Rate::from_hertz(1.0), Basis::Inferred),
        (Some(RateChoice::Sampled(rate)), _) => at(Some(rate), Basis::Given),
        (_, Timebase::Stated(rate)) => {
            let stated = at(Some(rate), Basis::Stated);
            if times.windows(2).skip(1).any(|pair| {
                pair[1] - pair[0] + inferred.rounding.min(pair[1] - pair[0])
                    < stated.period().scaled(0.9)
            }) {
                notices.push(format!("The file states {rate}, but its changes are closer together than that allows; the rate is inferred instead."));
                return inferred;
            }
            stated
        }
        _ => inferred,
    }
}
