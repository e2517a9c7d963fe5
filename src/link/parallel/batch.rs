//! The fast way through a run of data writes or of status polls. It reads the capture's own changes, keeps no strobe,
//! and stops at the first byte of which anything is remarkable.

use super::{ADDRESS_LINES, Interval, NEVER, StrobeFinder};
use crate::capture::{Change, ChannelSet};
use crate::line::{DATA_LINES, Levels};
use crate::link::SlotTable;
use crate::{Rule, Time};

pub(crate) const LONGEST_RUN: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RunPulse {
    pub rise: Time,
    pub fall: Time,
    pub byte: u8,
}

/// For each of [`Bounds::rules`], how often the interval was the recurring one.
pub(crate) type Recurrences = [u16; Bounds::RULES];

/// What is unremarkable.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bounds {
    /// For each of [`Bounds::rules`]: any interval from the first up, and the second, which the
    /// sample rate has left unresolved before.
    pub usual: [(Time, Time); Bounds::RULES],
    /// Of the address, and of the data.
    pub setups: [Time; 2],
    /// For lines that do not move before the next pulse.
    pub quiet: Time,
    pub wait: Time,
    pub before: Time,
    pub bytes: usize,
    pub lowest_byte: u8,
}

impl Bounds {
    const RULES: usize = 5;

    pub(crate) const fn rules(is_read: bool) -> [Rule; Bounds::RULES] {
        [
            Rule::ECycle,
            Rule::ELow,
            Rule::EHigh,
            Rule::AddrHold,
            if is_read {
                Rule::ReadHold
            } else {
                Rule::DataHold
            },
        ]
    }
}

/// The columns of a run.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub pulses: [RunPulse; 2 * LONGEST_RUN],
    pub bytes: [u8; LONGEST_RUN],
    pub length: usize,
    pub recurrences: Recurrences,
}

impl Default for Block {
    fn default() -> Block {
        Block {
            pulses: [RunPulse::default(); _],
            bytes: [0; _],
            length: 0,
            recurrences: [0; _],
        }
    }
}

/// The slots of each group of lines.
#[derive(Clone, Copy)]
struct Masks {
    enable: ChannelSet,
    address: ChannelSet,
    data: ChannelSet,
    wired: ChannelSet,
    /// All that are wired but E and the data lines.
    others: ChannelSet,
}

/// The bus just after a rise of E.
#[derive(Clone)]
struct Risen<'a> {
    changes: std::slice::Iter<'a, Change>,
    high: u64,
    rise: Time,
    address_changed: Time,
    data_changed: Time,
    /// The rise and the fall before.
    previous: (Time, Time),
    /// Twelve bits each.
    recurrences: u64,
}

impl Risen<'_> {
    #[inline(always)]
    fn next(&mut self, masks: &Masks) -> Option<(Time, u64)> {
        let change = self
            .changes
            .next()
            .filter(|change| change.unknown & masks.wired == ChannelSet::NONE)?;
        Some((
            change.time,
            std::mem::replace(&mut self.high, change.high) ^ change.high,
        ))
    }

    /// `place` is the rule's in [`Bounds::rules`].
    #[inline(always)]
    fn measure(&mut self, place: usize, interval: Time, bounds: &Bounds) -> Option<()> {
        let (from, recurring) = &bounds.usual[place];
        if interval < *from {
            (interval == *recurring).then_some(())?;
            self.recurrences += 1 << (12 * place);
        }
        Some(())
    }

    /// Goes on to the next rise, if the pulse latches the address lines as `kind` and is unremarkable.
    #[inline(always)]
    fn advance(&mut self, masks: &Masks, kind: u64, bounds: &Bounds) -> Option<u64> {
        let rise = self.rise;
        if (self.high ^ kind) & masks.address != ChannelSet::NONE
            || rise - self.address_changed < bounds.setups[0]
        {
            return None;
        }
        self.measure(0, rise - self.previous.0, bounds)?;
        self.measure(1, rise - self.previous.1, bounds)?;
        let fall = loop {
            let (time, moved) = self.next(masks)?;
            if moved & masks.wired == masks.enable {
                break time;
            }
            if moved & (masks.enable | masks.others) != ChannelSet::NONE {
                return None;
            }
            if moved & masks.data != ChannelSet::NONE {
                self.data_changed = time;
            }
        };
        self.measure(2, fall - rise, bounds)?;
        if fall - self.data_changed < bounds.setups[1] {
            return None;
        }
        let latched = self.high;
        self.previous = (rise, fall);
        // Only a line's first move ends a hold time.
        self.rise = loop {
            let (time, moved) = self.next(masks)?;
            if moved & masks.others != ChannelSet::NONE {
                if moved & masks.others & !masks.address != ChannelSet::NONE {
                    return None;
                }
                if self.address_changed <= rise {
                    self.measure(3, time - fall, bounds)?;
                }
                self.address_changed = time;
            }
            if moved & masks.data != ChannelSet::NONE {
                if self.data_changed < fall {
                    self.measure(4, time - fall, bounds)?;
                }
                self.data_changed = time;
            }
            if moved & masks.enable != ChannelSet::NONE {
                break time;
            }
        };
        (self.rise - fall >= bounds.quiet).then_some(latched)
    }
}

impl StrobeFinder {
    /// Whether its own enable rests low, with no strobe waiting, and it listens to the same data lines as `other`.
    pub(crate) fn is_idle_beside(&self, other: &StrobeFinder) -> bool {
        self.enable_high == Some(false)
            && self.holding.is_empty()
            && self.data_lines == other.data_lines
    }

    /// Takes over what `other` has seen of the shared lines during a run.
    pub(crate) fn catch_up_with(&mut self, other: &StrobeFinder) {
        (self.levels, self.address_changed, self.data_changed) =
            (other.levels, other.address_changed, other.data_changed);
    }
    /// Whether E has just risen, at `time`, with the lines of `kind` as they were for the last strobe.
    #[inline]
    pub(crate) fn has_just_risen(&self, time: Time, kind: Levels) -> bool {
        self.strobe.rise == time
            && self.enable_high == Some(true)
            && !self.levels.differences(kind).intersects(ADDRESS_LINES)
            && self.address_changed != NEVER
            && self.data_changed != NEVER
    }

    /// Fills `block` with the bytes that follow, each of `HALVES` strobes, and returns how many
    /// changes that took. `now` is the change in which E rose, and `previous` the pulse before.
    #[inline(never)]
    pub(crate) fn read_run<const HALVES: usize>(
        &mut self,
        now: &Change,
        changes: &[Change],
        table: &SlotTable,
        bounds: &Bounds,
        block: &mut Block,
    ) -> usize {
        let enable = table.slots_of(self.enable_mask);
        let masks = Masks {
            enable,
            address: table.slots_of(ADDRESS_LINES),
            data: table.slots_of(self.data_lines),
            wired: table.wired,
            others: table.wired & !(enable | table.slots_of(DATA_LINES)),
        };
        let mut bus = Risen {
            changes: changes.iter(),
            high: now.high,
            rise: now.time,
            address_changed: self.address_changed,
            data_changed: self.data_changed,
            previous: (self.previous.rise, self.previous.fall),
            recurrences: 0,
        };
        // As they stand after the last whole byte.
        let mut kept = (changes.len(), bus.address_changed, bus.data_changed, 0);
        let (data, mut length) = (table.data(), 0);
        let most = if now.unknown & masks.wired == ChannelSet::NONE {
            bounds.bytes
        } else {
            0
        };
        let places = block
            .pulses
            .as_chunks_mut::<HALVES>()
            .0
            .iter_mut()
            .zip(&mut block.bytes);
        'run: for (pulses, byte) in places.take(most) {
            let before = bus.previous.1;
            for pulse in pulses.iter_mut() {
                let Some(latched) = bus.advance(&masks, now.high, bounds) else {
                    break 'run;
                };
                let (rise, fall) = bus.previous;
                *pulse = RunPulse {
                    rise,
                    fall,
                    byte: data(latched),
                };
            }
            let (first, last) = (pulses[0], pulses[HALVES - 1]);
            *byte = if HALVES == 1 {
                first.byte
            } else {
                first.byte & 0xf0 | last.byte >> 4
            };
            if first.fall - before < bounds.wait
                || last.fall >= bounds.before
                || *byte < bounds.lowest_byte
            {
                break;
            }
            kept = (
                bus.changes.len(),
                bus.address_changed,
                bus.data_changed,
                bus.recurrences,
            );
            length += 1;
        }
        let (taken, pulses) = (changes.len() - kept.0, &block.pulses[..length * HALVES]);
        block.length = length;
        block.recurrences = std::array::from_fn(|place| (kept.3 >> (12 * place)) as u16 & 0xfff);
        if let Some((&last, risen)) = pulses.last().zip(changes[..taken].last()) {
            let high = pulses
                .iter()
                .fold(Time::ZERO, |sum, pulse| sum + (pulse.fall - pulse.rise));
            self.time_high += high - (risen.time - now.time - high);
            (self.address_changed, self.data_changed) = (kept.1, kept.2);
            (self.levels, self.previous) = (table.levels(risen.high, 0), last);
            (self.strobe.rise, self.strobe.address_setup) =
                (risen.time, Interval::new(risen.time - kept.1));
            self.rises += pulses.len() as u64;
        }
        taken
    }
}
