//! Bursts of SPI or UART bits on one channel.

use std::fmt;

use super::Source;
use super::pulses::{Pulse, pulses};
use crate::Time;
use crate::capture::{Change, Slot};

const BAUD_RATES: [u32; 13] = [
    300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 38_400, 57_600, 74_880, 115_200, 230_400,
];
const LEAST_PULSES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Burst {
    pub start: Time,
    pub bit: Time,
}

impl Burst {
    pub(crate) fn baud(self) -> Option<u32> {
        let rate = 1e12 / self.bit.as_picos() as f64;
        BAUD_RATES
            .into_iter()
            .find(|&baud| (rate / f64::from(baud) - 1.0).abs() < 0.035)
    }
}

impl fmt::Display for Burst {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.baud() {
            Some(baud) => write!(f, "UART traffic at {baud} baud"),
            None => write!(
                f,
                "what looks like SPI traffic, with bits of {}",
                self.bit.span()
            ),
        }
    }
}

/// Serial data stays high or low for one bit time, or a few of them, and not always for the same few.
fn burst(pulses: &[Pulse]) -> Option<Burst> {
    const LONGEST_RUN: f64 = 9.5;
    let pulses = &pulses[..pulses.len().min(256)];
    let levels = pulses
        .windows(2)
        .flat_map(|pair| [pair[0].fall - pair[0].rise, pair[1].rise - pair[0].fall]);
    let mut lengths: Vec<f64> = levels.map(|length| length.as_picos() as f64).collect();
    lengths.sort_by(f64::total_cmp);
    let in_bits = |bit: f64| {
        let runs = lengths
            .iter()
            .map(|length| length / bit)
            .filter(|bits| (0.7..LONGEST_RUN).contains(bits));
        let whole: Vec<f64> = runs
            .filter(|bits| (bits - bits.round()).abs() < 0.12)
            .collect();
        let kinds = whole
            .iter()
            .fold(0u16, |kinds, bits| kinds | 1 << bits.round() as u16);
        let has_single_bits =
            whole.iter().filter(|bits| bits.round() == 1.0).count() * 6 >= lengths.len();
        let exact =
            bit * whole.iter().sum::<f64>() / whole.iter().map(|bits| bits.round()).sum::<f64>();
        (whole.len() * 2 >= lengths.len() && kinds.count_ones() >= 3 && has_single_bits)
            .then_some(exact)
    };
    // The gaps between bytes may be shorter than a bit.
    let bit = [10, 4, 3]
        .into_iter()
        .filter(|_| pulses.len() >= LEAST_PULSES)
        .find_map(|part| in_bits(lengths[lengths.len() / part]))?;
    Some(Burst {
        start: pulses[0].rise,
        bit: Time::ps(bit as i64),
    })
}

/// Takes out the runs of pulses that are serial bits, through which no other line moves.
pub(crate) fn remove_from_enable(all: &mut Vec<Pulse>) -> Option<Burst> {
    let runs = || all.chunk_by(|a, b| a.high == b.high && b.moved == 0);
    let serial = |run: &[Pulse]| {
        (run.len() >= LEAST_PULSES && has_uneven_widths(run))
            .then(|| burst(run))
            .flatten()
    };
    let first = runs().find_map(serial)?;
    *all = runs()
        .filter(|run| serial(run).is_none())
        .flatten()
        .copied()
        .collect();
    Some(first)
}

/// A driver's strobes are all about as long as each other.
fn has_uneven_widths(run: &[Pulse]) -> bool {
    let shortest = run
        .iter()
        .map(|pulse| pulse.fall - pulse.rise)
        .min()
        .unwrap_or_default();
    run.iter()
        .filter(|pulse| pulse.fall - pulse.rise > shortest.scaled(1.8))
        .count()
        * 5
        >= run.len()
}

/// Serial traffic on a channel by itself.
pub(crate) fn on(changes: &[Change], slot: Slot) -> Option<Burst> {
    burst(
        &pulses(changes, Source::plain(slot))
            .take(256)
            .collect::<Vec<_>>(),
    )
}

/// Serial traffic on a line that a driver moves at most once or twice between two pulses of `enable`.
pub(crate) fn between(changes: &[Change], slot: Slot, enable: Source) -> Option<Burst> {
    let (mut gap, mut strobes) = (0, pulses(changes, enable).peekable());
    let in_gap = |pulse: Pulse| {
        gap += std::iter::from_fn(|| strobes.next_if(|strobe| strobe.fall < pulse.fall)).count();
        (gap, pulse)
    };
    let own: Vec<(usize, Pulse)> = pulses(changes, Source::plain(slot))
        .take(2000)
        .map(in_gap)
        .collect();
    let crowded: Vec<Pulse> = own
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|run| run.len() >= 3)
        .flatten()
        .map(|&(_, pulse)| pulse)
        .collect();
    burst(&crowded)
}
