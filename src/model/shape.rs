//! What the lines' timing says about them, whatever they carry.

use itertools::Itertools;

use super::sample::Sample;
use super::weights::{LOCKED, LogOdds, UNLOCKED};
use crate::Time;
use crate::capture::{Change, ChannelSet, Slot, each_slot, edge_counts};
use crate::link::Source;
use crate::link::pulses::{Pulse, pulses};

/// Whether a channel spends nearly all of the traffic high.
pub(crate) fn rests_high(changes: &[Change], source: Source) -> bool {
    let pulses: Vec<Pulse> = pulses(changes, source).take(400).collect();
    let lengths = || {
        pulses
            .windows(2)
            .map(|pair| (pair[1].fall - pair[1].rise, pair[1].rise - pair[0].fall))
    };
    // The two halves of a byte may be as close as a pulse is long.
    let far_longer_high = lengths()
        .filter(|&(high, low)| high > low.scaled(2.0))
        .count();
    let far_longer_low = lengths()
        .filter(|&(high, low)| low > high.scaled(4.0))
        .count();
    pulses.len() >= 3
        && far_longer_high * 3 >= pulses.len()
        && far_longer_low * 4 <= far_longer_high
}

pub(crate) fn median(mut times: Vec<Time>) -> Time {
    times.sort_unstable();
    times.get(times.len() / 2).copied().unwrap_or_default()
}

/// The share of pulses that are about as long as the usual one.
pub(crate) fn evenness(pulses: &[Pulse]) -> f32 {
    let widths: Vec<Time> = pulses.iter().map(|pulse| pulse.fall - pulse.rise).collect();
    let usual = median(widths.clone());
    let near = usual.scaled(0.45)..=usual.scaled(2.2);
    widths.iter().filter(|width| near.contains(width)).count() as f32 / widths.len().max(1) as f32
}

/// The channels that may be E, likeliest first. E is the line whose pulses the others wait for:
/// they move at most once in a pulse, they differ from one to the next, and the pulses are even.
pub(crate) fn enables(changes: &[Change], slots: &[Slot]) -> Vec<Source> {
    const MOST: usize = 4;
    const LOOKED_AT: usize = 400;
    let counts = edge_counts(changes);
    let strobes = |slot: Slot| {
        let inverted = rests_high(changes, Source::plain(slot)).then_some(Source::Probe {
            slot,
            inverted: true,
        });
        [Some(Source::plain(slot)), inverted].into_iter().flatten()
    };
    let merit = |source: Source| {
        let own: Vec<Pulse> = pulses(changes, source).take(LOOKED_AT).collect();
        let within = |pulse: &&Pulse| {
            let from = changes.partition_point(|change| change.time <= pulse.rise);
            let inside = changes[from.saturating_sub(1)..]
                .windows(2)
                .take_while(|pair| pair[1].time < pulse.fall)
                .take(64);
            let (_, twice) = inside.fold((0, 0), |(once, twice), pair| {
                let moved = pair[0].high ^ pair[1].high;
                (once | moved, twice | once & moved)
            });
            twice == 0
        };
        let count = own.len().max(1) as f32;
        let calm = own.iter().filter(within).count() as f32 / count;
        let moving = own
            .windows(2)
            .fold(0, |all, pair| all | pair[0].high ^ pair[1].high);
        let busy = own
            .windows(2)
            .filter(|pair| pair[0].high != pair[1].high)
            .count() as f32
            / count;
        2.0 * calm
            + evenness(&own)
            + (busy * 3.0).min(1.0)
            + moving.count_ones().min(5) as f32 / 5.0
            + count.ln() / 6.0
    };
    let moving = slots
        .iter()
        .copied()
        .filter(|slot| counts[usize::from(slot.0)] >= 6);
    let ranked = moving
        .flat_map(strobes)
        .map(|source| (merit(source), source))
        .sorted_by(|a, b| b.0.total_cmp(&a.0));
    // A driver may raise E and then clear and set its port, but no driver moves E with a whole port.
    let mut alone = [0usize; 64];
    for moved in changes
        .windows(2)
        .map(|pair| pair[0].high ^ pair[1].high)
        .filter(|moved| moved.is_power_of_two())
    {
        alone[moved.trailing_zeros() as usize] += 1;
    }
    let most_alone = slots
        .iter()
        .copied()
        .filter(|slot| alone[usize::from(slot.0)] >= 6)
        .max_by_key(|slot| alone[usize::from(slot.0)]);
    let busiest = slots
        .iter()
        .copied()
        .max_by_key(|slot| counts[usize::from(slot.0)])
        .filter(|slot| counts[usize::from(slot.0)] >= 6);
    let by_edges = busiest.into_iter().chain(most_alone).flat_map(strobes);
    ranked
        .take(MOST)
        .map(|(_, source)| source)
        .interleave(by_edges)
        .unique_by(|source| (source.slot(), source.level(0)))
        .collect()
}

/// The channels whose edges come at any time, beside others that keep step with these pulses. A line
/// of the bus moves at a few fixed delays before a strobe, or after the last one.
pub(crate) fn noisy_channels(changes: &[Change], pulses: &[Pulse]) -> ChannelSet {
    const EDGES: std::ops::Range<u16> = 10..64;
    /// Three to an octave, from a picosecond to a day.
    const BINS: usize = 3 * 57;
    let pulses = &pulses[..pulses.len().min(1500)];
    let mut learnt = vec![(0u16, [[0u16; BINS]; 2], [0.0 as LogOdds; 2]); 64];
    let (mut next, mut open) = (0, !ChannelSet::NONE);
    for [before, now] in changes.array_windows() {
        next += pulses[next..]
            .iter()
            .take_while(|pulse| pulse.fall < now.time)
            .count();
        let Some(end) = pulses.get(next) else { break };
        let Some(start) = next.checked_sub(1).map(|last| pulses[last].fall) else {
            continue;
        };
        let gap = (end.fall - start).as_picos().max(1) as f32;
        for slot in each_slot((before.high ^ now.high) & open) {
            let (edges, counts, evidence) = &mut learnt[usize::from(slot.0)];
            for (side, delay) in [end.fall - now.time, now.time - start]
                .into_iter()
                .enumerate()
            {
                let bin = ((delay.as_picos().max(1) as f32).log2() * 3.0) as usize;
                let [from, to] = [bin, bin + 1].map(|bound| (bound as f32 / 3.0).exp2());
                let by_chance = ((to.min(gap) - from) / gap).max(0.02);
                let count = &mut counts[side][bin.min(BINS - 1)];
                evidence[side] +=
                    ((f32::from(*count) / by_chance + 2.0) / (f32::from(*edges) + 2.0)).ln();
                *count += 1;
            }
            *edges += 1;
            open &= if *edges == EDGES.end {
                !slot.mask()
            } else {
                !ChannelSet::NONE
            };
        }
    }
    let locking = |slot: Slot| {
        let (edges, _, evidence) = learnt[usize::from(slot.0)];
        (edges >= EDGES.start).then(|| evidence[0].max(evidence[1]) / f32::from(edges))
    };
    // The strobe is one of those that keep step.
    match each_slot(!ChannelSet::NONE)
        .filter(|&slot| locking(slot) >= Some(LOCKED))
        .count()
    {
        ..2 => ChannelSet::NONE,
        _ => each_slot(!ChannelSet::NONE)
            .filter(|&slot| locking(slot).is_some_and(|own| own < UNLOCKED))
            .map(Slot::mask)
            .sum(),
    }
}

/// For each channel, how long before the next strobe its first falls and its first rises usually come.
pub(super) fn leads(changes: &[Change], strobes: &[Pulse]) -> Vec<[Option<Time>; 2]> {
    const EDGES: std::ops::Range<usize> = 8..32;
    let (mut leads, mut open, mut next) =
        (vec![[Vec::new(), Vec::new()]; 64], !ChannelSet::NONE, 0);
    for [before, now] in changes.array_windows() {
        next += strobes[next..]
            .iter()
            .take_while(|strobe| strobe.fall <= now.time)
            .count();
        let Some(strobe) = strobes.get(next) else {
            break;
        };
        for slot in each_slot((before.high ^ now.high) & open) {
            let own = &mut leads[usize::from(slot.0)][usize::from(now.high & slot.bit() != 0)];
            own.push(strobe.fall - now.time);
            open &= if own.len() == EDGES.end {
                !slot.mask()
            } else {
                !ChannelSet::NONE
            };
        }
    }
    leads
        .into_iter()
        .map(|own| own.map(|times| (times.len() >= EDGES.start).then(|| median(times))))
        .collect()
}

/// Whether `rw` is high for the pulses in which a display answers, or for a driver's polls.
pub(crate) fn marks_reads(sample: &Sample, rw: Source, rs: Source, data: ChannelSet) -> bool {
    let mut counts = [[0usize; 2]; 2];
    for pulse in &sample.pulses {
        counts[usize::from(rw.level(pulse.high))]
            [usize::from(pulse.moved & data != ChannelSet::NONE)] += 1;
    }
    let [[quiet_writes, moving_writes], [quiet_reads, moving_reads]] = counts;
    let reads_move = moving_reads >= 3 && moving_reads * 50 >= quiet_reads;
    let writes_rest = moving_writes * 10 <= quiet_writes && moving_writes * 4 <= moving_reads;
    reads_move && writes_rest && quiet_writes > 0 || marks_polls(sample, rw, rs)
}

/// A driver that polls reads the status before nearly every byte that it writes.
fn marks_polls(sample: &Sample, rw: Source, rs: Source) -> bool {
    let (mut writes, mut single_data_writes, mut data_reads) = (0, 0, 0);
    for run in sample
        .pulses
        .chunk_by(|a, b| rw.level(a.high) == rw.level(b.high))
    {
        let (is_read, is_data) = (rw.level(run[0].high), rs.level(run[0].high));
        writes += usize::from(!is_read);
        single_data_writes += usize::from(!is_read && is_data && run.len() <= 2);
        data_reads += usize::from(is_read && is_data);
    }
    single_data_writes >= 6
        && single_data_writes * 3 >= writes
        && data_reads * 8 <= single_data_writes
}

/// Whether the pulses are even or narrow, and paced as for a controller that needs tens of microseconds a byte.
pub(super) fn is_paced(pulses: &[Pulse]) -> bool {
    let two_strobes = median(
        pulses
            .windows(3)
            .map(|three| three[2].fall - three[0].fall)
            .collect(),
    );
    // Firmware may have a slow routine and a fast one, whose pulses are both narrow.
    let are_narrow = pulses
        .iter()
        .all(|pulse| pulse.fall - pulse.rise < two_strobes.scaled(0.125));
    (are_narrow || evenness(pulses) >= 0.9) && (Time::us(30)..Time::ms(30)).contains(&two_strobes)
}

/// How often, between two strobes, each channel moves before each other one, and how often both move.
pub(crate) struct Skew(Vec<[(u16, u16); 64]>);

impl Skew {
    pub(crate) fn of(changes: &[Change], sample: &Sample, enable: Source) -> Skew {
        let end = sample
            .pulses
            .get(300)
            .or(sample.pulses.last())
            .map_or(Time::MIN, |pulse| pulse.fall);
        let (mut counts, mut moved) = (vec![[(0u16, 0u16); 64]; 64], ChannelSet::NONE);
        for [before, now] in changes
            .array_windows()
            .take_while(|[_, now]| now.time <= end)
        {
            let fresh = (before.high ^ now.high) & sample.varying & !sample.noisy & !moved;
            for (earlier, later) in each_slot(moved | fresh).cartesian_product(each_slot(fresh)) {
                let (precedes, both) = &mut counts[usize::from(earlier.0)][usize::from(later.0)];
                (*precedes, *both) = (
                    *precedes + u16::from(moved & earlier.mask() != ChannelSet::NONE),
                    *both + 1,
                );
            }
            moved = if before.differences(now).intersects(enable.mask()) {
                ChannelSet::NONE
            } else {
                moved | fresh
            };
        }
        Skew(counts)
    }

    /// Whether the first is nearly always set before the second, where both move. An analyzer's own skew parts them only now and then.
    fn precedes(&self, one: Slot, other: Slot) -> bool {
        let count = |a: Slot, b: Slot| self.0[usize::from(a.0)][usize::from(b.0)];
        count(one, other).0 > 4 * count(other, one).1
    }

    /// The channels in the order in which a bit-banging driver sets them, if it keeps to one.
    pub(crate) fn order(&self, channels: ChannelSet) -> Option<Vec<Slot>> {
        let followers = |slot: &Slot| {
            each_slot(channels)
                .filter(|&other| self.precedes(*slot, other))
                .count()
        };
        let order = each_slot(channels)
            .sorted_by_cached_key(|slot| std::cmp::Reverse(followers(slot)))
            .collect_vec();
        order
            .array_windows()
            .all(|&[one, next]| self.precedes(one, next))
            .then_some(order)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_that_ignores_the_strobe_is_noisy_and_a_data_line_is_not() {
        let (enable, data, other) = (1, 2, 4);
        let mut flips: Vec<(i64, u64)> = Vec::new();
        for strobe in 0..200i64 {
            let start = strobe * 100_000;
            flips.extend([
                (start + 90_000, data),
                (start + 92_000, enable),
                (start + 93_000, enable),
            ]);
            flips.push((start + strobe * strobe * 7919 % 99_991, other));
        }
        flips.sort_unstable();
        let changes = flips.into_iter().scan(0, |high, (time, flip)| {
            *high ^= flip;
            Some(Change {
                time: Time::ns(time),
                high: *high,
                unknown: 0,
            })
        });
        let changes = changes.collect_vec();
        assert_eq!(
            noisy_channels(
                &changes,
                &pulses(&changes, Source::plain(Slot(0))).collect_vec()
            ),
            ChannelSet(other)
        );
    }
}
