//! What every channel held at the strobes of one of them, or the bytes of a serial link in that form.

use super::shape;
use crate::Time;
use crate::capture::{Change, ChannelSet, Slot, each_slot, edge_counts};
use crate::line::Line;
use crate::link::burst;
use crate::link::pulses::{MOST_PULSES, Pulse, pulses};
use crate::link::{Access, Source};

/// Enough to tell sense from nonsense, once polls and fills are thinned out.
const FIRST_STROBES: usize = 1200;
/// Taken after a channel shows a level that it has rarely had.
const STROBES_AFTER_NEWS: usize = 200;
pub(crate) const MOST_STROBES: usize = 3000;
/// A line that has rested for fewer strobes than this has not stopped.
const LEAST_FROZEN: usize = 16;

pub(crate) struct Sample {
    pub pulses: Vec<Pulse>,
    /// Whether a wait long enough for a Clear follows each pulse.
    pub waits: Vec<bool>,
    /// How often each pulse and the one before it come again, where those are left out.
    pub repeats: Vec<u16>,
    /// On a serial link: how many bytes come between one long pause and the next.
    pub bursts: Vec<usize>,
    /// Serial traffic on the enable itself. Its pulses are left out.
    pub serial: Option<burst::Burst>,
    /// The channels that move with no regard to the strobe.
    pub noisy: ChannelSet,
    /// The channels that differ between pulses.
    pub varying: ChannelSet,
    pub is_paced: bool,
    undriven: ChannelSet,
    /// For each slot, its level at each pulse, as 0 or 1.
    columns: Vec<Vec<u8>>,
    /// For each slot that varies, the others that always have its level.
    twins: [ChannelSet; 64],
    /// For each slot, the pulse from which it keeps one level.
    rests_from: [usize; 64],
    /// For each slot, how often it differs between two pulses, and how often it moves during one.
    switches: [usize; 64],
    disturbed: [usize; 64],
    /// For each slot, its edges from the first pulse to the last.
    edges: [u64; 64],
    leads: Vec<[Option<Time>; 2]>,
    /// For each slot, the negative log probability that it holds its level to the next pulse, and that it switches.
    surprises: [[f32; 2]; 64],
}

impl Sample {
    /// The first strobes, and those after a channel first moves, since any line may rest for long.
    /// Strobes are left out two at a time, so that halves stay paired.
    pub(crate) fn take(changes: &[Change], enable: Source) -> Sample {
        const KEPT_REPEATS: usize = 8;
        /// A level is no longer news once it has been seen this often.
        const SEEN_ENOUGH: usize = 8;
        let mut all: Vec<Pulse> = pulses(changes, enable).take(MOST_PULSES).collect();
        let serial = burst::remove_from_enable(&mut all);
        let noisy = shape::noisy_channels(changes, &all) & !enable.mask();
        // On a processor's own bus, nearly every line is busy between the strobes.
        let moving = all
            .iter()
            .take(FIRST_STROBES)
            .fold(0, |moving, pulse| moving | pulse.high ^ all[0].high);
        let noisy = if (moving & !noisy).len() < 4 {
            ChannelSet::NONE
        } else {
            noisy
        };
        let (mut kept, mut repeats) = (Vec::<Pulse>::new(), Vec::<u16>::new());
        // For low and high, the channels seen so at least once, twice, and so on.
        let mut seen = [[noisy; SEEN_ENOUGH]; 2];
        let (mut wanted, mut skipped) = (FIRST_STROBES, 0);
        for &pulse in &all {
            for (seen, at_level) in seen.iter_mut().zip([!pulse.high, pulse.high]) {
                if at_level & !seen[SEEN_ENOUGH - 1] != ChannelSet::NONE {
                    wanted = wanted
                        .max(kept.len() + STROBES_AFTER_NEWS)
                        .min(MOST_STROBES);
                    *seen = std::array::from_fn(|times| {
                        seen[times]
                            | at_level
                                & times
                                    .checked_sub(1)
                                    .map_or(!ChannelSet::NONE, |fewer| seen[fewer])
                    });
                }
            }
            if kept.len() >= wanted || skipped % 2 == 1 {
                skipped += 1;
                continue;
            }
            kept.push(pulse);
            repeats.push(0);
            if let Some(tail) = kept.last_chunk::<{ KEPT_REPEATS + 2 }>()
                && (2..tail.len())
                    .all(|at| (tail[at].high ^ tail[at - 2].high) & !noisy == ChannelSet::NONE)
            {
                kept.truncate(kept.len() - 2);
                repeats.truncate(kept.len());
                repeats[kept.len() - 1] = repeats[kept.len() - 1].saturating_add(1);
            }
        }
        let (waits, is_paced) = (long_waits(&kept, &all), shape::is_paced(&kept));
        let place = |pulse: Option<&Pulse>| {
            changes.partition_point(|change| Some(change.time) < pulse.map(|pulse| pulse.fall))
        };
        let edges = edge_counts(&changes[place(kept.first())..place(kept.last())]);
        Sample {
            edges,
            leads: shape::leads(changes, &all[..all.len().min(FIRST_STROBES)]),
            serial,
            noisy,
            waits,
            repeats,
            is_paced,
            ..Sample::of(kept)
        }
    }

    /// Each line of an access is in the slot that has its number.
    pub(crate) fn of_accesses(accesses: &[Access]) -> Sample {
        let pulse = |access: &Access| {
            let high = u64::from(access.byte)
                | u64::from(access.rs) << Line::Rs as u8
                | u64::from(access.rw) << Line::Rw as u8;
            Pulse {
                rise: access.time,
                fall: access.time,
                high,
                moved: 0,
                unknown: 0,
            }
        };
        let usual = shape::median(
            accesses
                .array_windows()
                .map(|[one, next]| next.time - one.time)
                .collect(),
        );
        let bursts = accesses.chunk_by(|one, next| next.time - one.time < usual.scaled(50.0));
        Sample {
            bursts: bursts.map(<[_]>::len).collect(),
            ..Sample::of(accesses.iter().map(pulse).collect())
        }
    }

    fn of(pulses: Vec<Pulse>) -> Sample {
        let (mut rests_from, mut switches, mut disturbed, mut varying) =
            ([0; 64], [0; 64], [0; 64], 0);
        for (at, [before, pulse]) in pulses.array_windows().enumerate() {
            varying |= before.high ^ pulse.high;
            for Slot(slot) in each_slot(ChannelSet(before.high ^ pulse.high)) {
                rests_from[usize::from(slot)] = at + 1;
                switches[usize::from(slot)] += 1;
            }
            each_slot(ChannelSet(pulse.moved))
                .for_each(|Slot(slot)| disturbed[usize::from(slot)] += 1);
        }
        let is_often_unknown = |slot: &Slot| {
            pulses
                .iter()
                .filter(|pulse| pulse.unknown & slot.bit() != 0)
                .count()
                * 4
                > pulses.len()
        };
        let ever_unknown = pulses.iter().fold(0, |all, pulse| all | pulse.unknown);
        let used = pulses.iter().fold(0, |all, pulse| all | pulse.high);
        let column = |slot: u32| match used >> slot & 1 {
            0 => Vec::new(),
            _ => pulses
                .iter()
                .map(|pulse| (pulse.high >> slot & 1) as u8)
                .collect(),
        };
        let (mut twins, varying) = ([ChannelSet::NONE; 64], ChannelSet(varying));
        for slot in each_slot(varying) {
            let alike = |all: ChannelSet, pulse: &Pulse| match pulse.high & slot.bit() {
                0 => !pulse.high & all,
                _ => pulse.high & all,
            };
            twins[usize::from(slot.0)] = pulses.iter().fold(varying & !slot.mask(), alike);
        }
        Sample {
            waits: vec![false; pulses.len()],
            repeats: vec![0; pulses.len()],
            bursts: Vec::new(),
            serial: None,
            noisy: ChannelSet::NONE,
            varying,
            is_paced: false,
            undriven: each_slot(ChannelSet(ever_unknown))
                .filter(is_often_unknown)
                .map(Slot::mask)
                .sum(),
            columns: (0..64).map(column).collect(),
            twins,
            rests_from,
            switches,
            disturbed,
            edges: [0; 64],
            leads: Vec::new(),
            surprises: switches
                .map(|count| (count as f32 + 0.5) / (pulses.len() as f32 + 1.0))
                .map(|rate| [-(1.0 - rate).ln(), -rate.ln()]),
            pulses,
        }
    }

    pub(crate) fn varies(&self, slot: Slot) -> bool {
        self.varying.contains(slot)
    }

    /// Whether a channel is x or z so often that its levels say nothing of its wire.
    pub(crate) fn is_undriven(&self, slot: Slot) -> bool {
        self.undriven.contains(slot)
    }

    pub(crate) fn twins(&self, slot: Slot) -> ChannelSet {
        self.twins[usize::from(slot.0)]
    }

    /// How long before the next strobe a channel usually falls, and rises.
    pub(crate) fn leads(&self, slot: Slot) -> Option<(Time, Time)> {
        let [fall, rise] = self.leads.get(usize::from(slot.0))?;
        fall.zip(*rise)
    }

    pub(crate) fn edges(&self, slot: Slot) -> usize {
        self.edges[usize::from(slot.0)] as usize
    }

    pub(crate) fn switches(&self, slot: Slot) -> usize {
        self.switches[usize::from(slot.0)]
    }

    /// For each set of up to eight lines, how surprising it is that just those switch between two
    /// strobes, if each does so at its own rate.
    pub(crate) fn surprises(&self, lines: &[Option<Slot>; 8]) -> [f32; 256] {
        let mut surprises = [0.0; 256];
        for (bit, slot) in lines.iter().enumerate() {
            let [holds, switches] =
                slot.map_or([0.0; 2], |slot| self.surprises[usize::from(slot.0)]);
            for set in 0..1 << bit {
                surprises[set | 1 << bit] = surprises[set] + switches;
                surprises[set] += holds;
            }
        }
        surprises
    }

    /// How many pulses a channel moves in.
    pub(crate) fn disturbed(&self, slot: Slot) -> usize {
        self.disturbed[usize::from(slot.0)]
    }

    /// The pulse from which a channel that has moved stands still to the end.
    pub(crate) fn frozen_from(&self, slot: Slot) -> Option<usize> {
        Some(self.rests_from[usize::from(slot.0)])
            .filter(|&from| from > 0 && from + LEAST_FROZEN <= self.pulses.len())
    }

    pub(crate) fn last_level(&self, source: Source) -> bool {
        self.pulses
            .last()
            .is_some_and(|pulse| source.level(pulse.high))
    }

    pub(crate) fn count_high(&self, source: Source) -> usize {
        self.levels(&[Some(source)], usize::MAX)
            .into_iter()
            .map(usize::from)
            .sum()
    }

    /// Whether a channel stands still while E is high, as RS, RW and the selects do.
    pub(crate) fn is_steady(&self, slot: Slot) -> bool {
        self.disturbed(slot) * 5 <= self.pulses.len()
    }

    /// Whether a channel mostly holds for an even number of strobes, as RS and RW do on a 4-bit bus.
    pub(crate) fn holds_for_pairs(&self, source: Source) -> bool {
        let runs = || {
            self.pulses
                .chunk_by(|a, b| source.level(a.high) == source.level(b.high))
        };
        runs().filter(|run| run.len() % 2 == 1).count() <= 2 + runs().count() / 6
    }

    /// For each of the first `most` pulses, the levels of up to eight lines, from bit 0.
    pub(crate) fn levels(&self, lines: &[Option<Source>], most: usize) -> Vec<u8> {
        let inverted = lines
            .iter()
            .enumerate()
            .map(|(bit, line)| u8::from(line.is_some_and(|line| line.level(0))) << bit);
        let mut bytes = vec![inverted.sum(); most.min(self.pulses.len())];
        for (bit, Slot(slot)) in lines
            .iter()
            .enumerate()
            .filter_map(|(bit, line)| Some((bit, (*line)?.slot()?)))
        {
            bytes
                .iter_mut()
                .zip(&self.columns[usize::from(slot)])
                .for_each(|(byte, level)| *byte ^= level << bit);
        }
        bytes
    }
}

fn long_waits(kept: &[Pulse], all: &[Pulse]) -> Vec<bool> {
    let wait = |pulse: &Pulse| {
        let next = all.get(all.partition_point(|other| other.fall <= pulse.fall));
        next.map_or(Time::ZERO, |next| next.rise - pulse.fall)
    };
    let waits: Vec<Time> = kept.iter().map(wait).collect();
    let mut sorted = waits.clone();
    sorted.sort_unstable();
    let usual = sorted
        .get(sorted.len() * 3 / 4)
        .copied()
        .unwrap_or_default();
    let long = (usual + Time::ms(1))..Time::ms(20);
    waits.iter().map(|wait| long.contains(wait)).collect()
}
