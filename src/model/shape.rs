//! What the lines' timing says about them, whatever they carry.

use itertools::Itertools;

use super::sample::{Pulse, Sample, each_slot, edge_counts, pulses};
use crate::Time;
use crate::capture::{Change, Slot};
use crate::link::Source;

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

fn median(mut times: Vec<Time>) -> Time {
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
    ranked
        .take(MOST)
        .map(|(_, source)| source)
        .chain(most_alone.map(Source::plain))
        .unique_by(|source| (source.slot(), source.level(0)))
        .collect()
}

/// In nats: RS is set before a pulse, not during it.
pub(crate) fn rs_evidence(sample: &Sample, rs: Slot) -> f32 {
    const MOST_AGAINST: f32 = 12.0;
    let (switches, disturbed) = (sample.switches(rs), sample.disturbed(rs));
    if disturbed * 2 > switches && sample.varies(rs) {
        -(disturbed as f32 * 3.0).min(MOST_AGAINST)
    } else {
        0.0
    }
}

/// Whether `rw` is high for the pulses in which a display answers, or for a driver's polls.
pub(crate) fn marks_reads(sample: &Sample, rw: Source, rs: Source, data: u64) -> bool {
    let mut counts = [[0usize; 2]; 2];
    for pulse in &sample.pulses {
        counts[usize::from(rw.level(pulse.high))][usize::from(pulse.moved & data != 0)] += 1;
    }
    let [[quiet_writes, moving_writes], [quiet_reads, moving_reads]] = counts;
    let reads_move = moving_reads >= 3 && moving_reads * 50 >= quiet_reads;
    let writes_rest = moving_writes * 50 <= quiet_writes && moving_writes * 4 <= moving_reads;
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

/// Whether the pulses are even, and paced as for a controller that needs tens of microseconds a byte.
pub(crate) fn is_paced(sample: &Sample) -> bool {
    let pulses = &sample.pulses;
    let two_strobes = median(
        pulses
            .windows(3)
            .map(|three| three[2].fall - three[0].fall)
            .collect(),
    );
    evenness(pulses) >= 0.9 && (Time::us(30)..Time::ms(30)).contains(&two_strobes)
}

/// The channels in the order in which a bit-banging driver sets them, if it keeps to one.
pub(crate) fn skew_order(changes: &[Change], sample: &Sample, channels: u64) -> Option<Vec<Slot>> {
    let end = sample.pulses.get(300).or(sample.pulses.last())?.fall;
    let (mut precedes, mut moved) = (vec![[0u32; 64]; 64], 0);
    for pair in changes.windows(2).take_while(|pair| pair[1].time <= end) {
        let now = pair[0].high ^ pair[1].high;
        for (Slot(earlier), Slot(later)) in
            each_slot(moved & !now).cartesian_product(each_slot(now & channels))
        {
            precedes[usize::from(earlier)][usize::from(later)] += 1;
        }
        moved = if now & sample.enable.mask() != 0 {
            0
        } else {
            moved | now & channels
        };
    }
    let count = |a: Slot, b: Slot| precedes[usize::from(a.0)][usize::from(b.0)];
    let followers = |slot: &Slot| {
        each_slot(channels)
            .filter(|&other| count(*slot, other) > count(other, *slot))
            .count()
    };
    let order: Vec<Slot> = each_slot(channels)
        .sorted_by_key(|slot| std::cmp::Reverse(followers(slot)))
        .collect();
    order
        .windows(2)
        .all(|pair| count(pair[0], pair[1]) > 4 * count(pair[1], pair[0]))
        .then_some(order)
}
