//! Whether the episodes of a finding follow the edges of a spare channel.

use itertools::Itertools;

use crate::Time;
use crate::finding::{Finding, Follows};
use crate::link::spares::Spares;
use crate::link::{Probes, Source};

/// A reset shows only when the start-up comes, after the firmware's own wait.
const LONGEST_DELAY: Time = Time::ms(1000);
/// The odds of as close a fit by chance, on any channel: for several episodes, and for one.
const UNLIKELY: [f64; 2] = [0.002, 0.05];

fn delay(edges: &[Time], time: Time) -> Option<Time> {
    Some(time - *edges[..edges.partition_point(|&edge| edge <= time)].last()?)
}

/// The odds of at least `hits` in `tries`, each with the odds `chance`.
fn at_least(hits: usize, tries: usize, chance: f64) -> f64 {
    let ways = |count: usize| {
        (0..count)
            .map(|done| (tries - done) as f64 / (done + 1) as f64)
            .product::<f64>()
    };
    (hits..=tries)
        .map(|count| {
            ways(count) * chance.powi(count as i32) * (1.0 - chance).powi((tries - count) as i32)
        })
        .sum()
}

/// The odds of the closest fit by chance, its usual delay, and how many of `times` it holds.
fn closest(
    edges: &[Time],
    times: &[Time],
    traffic: &[Time],
    span: Time,
) -> Option<(f64, Time, usize)> {
    let delays = times
        .iter()
        .filter_map(|&time| delay(edges, time))
        .filter(|&delay| delay <= LONGEST_DELAY)
        .sorted()
        .collect_vec();
    let usual = traffic
        .iter()
        .filter_map(|&time| delay(edges, time))
        .sorted()
        .collect_vec();
    let fit = |count: usize| {
        let reach = delays[count - 1];
        let gaps = edges
            .iter()
            .tuple_windows()
            .map(|(&edge, &next)| next - edge)
            .chain([reach]);
        let share_of_time = gaps
            .map(|gap| gap.min(reach).as_picos() as f64)
            .sum::<f64>()
            / span.as_picos().max(1) as f64;
        // A fault needs traffic to show in, so a channel that moves with the traffic is near every fault.
        let share_of_traffic = (usual.partition_point(|&delay| delay <= reach) + 1) as f64
            / (traffic.len() + 1) as f64;
        (
            at_least(
                count,
                times.len(),
                share_of_time.max(share_of_traffic).min(1.0),
            ),
            delays[count / 2],
            count,
        )
    };
    (times.len() / 2 + 1..=delays.len())
        .map(fit)
        .min_by(|a, b| a.0.total_cmp(&b.0))
}

fn of_kind(
    kind: &Finding,
    spares: &Spares,
    probes: &Probes,
    (start, end): (Time, Time),
) -> Option<Follows> {
    let episodes = kind.own_episodes();
    let moving = spares.moving();
    let fits = moving
        .clone()
        .cartesian_product([false, true])
        .filter_map(|(spare, rises)| {
            let until = spare.known_until().min(end);
            let times = episodes
                .iter()
                .map(|episode| episode.from)
                .filter(|&time| time <= until)
                .collect_vec();
            let traffic = &spares.traffic[..spares.traffic.partition_point(|&time| time <= until)];
            // What is wrong from the first strobes on follows nothing but the start.
            let is_later = times.last() > spares.traffic.get(spares.traffic.len() / 50)
                && times.len() * 2 > episodes.len();
            let (probability, delay, matched) = closest(
                &spare.edges[usize::from(rises)],
                &times,
                traffic,
                until - start,
            )
            .filter(|_| is_later)?;
            let channel = probes.name(Source::plain(spare.slot));
            Some((
                probability,
                Follows {
                    channel,
                    rises,
                    delay,
                    matched,
                    of: times.len(),
                },
            ))
        });
    let (probability, follows) = fits.min_by(|a, b| a.0.total_cmp(&b.0))?;
    (probability * moving.count() as f64 <= UNLIKELY[usize::from(follows.of == 1)])
        .then_some(follows)
}

/// `span` is the start and the end of the capture.
pub(crate) fn look_beside_the_bus(
    findings: &mut [Finding],
    spares: &Spares,
    probes: &Probes,
    span: (Time, Time),
) {
    use crate::Rule::{CutShort, Expect, PowerNoise, Undersampled, UnusedChannel};
    for finding in findings.iter_mut().filter(|finding| {
        ![CutShort, Expect, PowerNoise, Undersampled, UnusedChannel].contains(&finding.rule)
    }) {
        for kind in finding
            .kinds_mut()
            .iter_mut()
            .filter(|kind| kind.caused_by.is_none())
        {
            kind.follows = of_kind(kind, spares, probes, span);
        }
        finding.follows = finding.kinds().iter().find_map(|kind| kind.follows.clone());
    }
}
