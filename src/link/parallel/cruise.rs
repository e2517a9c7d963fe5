//! The fast way through a run of data writes. It reads the capture's own changes, keeps no strobe,
//! and stops at the first byte of which anything is remarkable.

use super::{ADDRESS_LINES, Interval, NEVER, StrobeFinder};
use crate::capture::Change;
use crate::line::{DATA_LINES, Levels};
use crate::link::Table;
use crate::{Rule, Time};

pub(crate) const LONGEST_RUN: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pulse {
    pub rise: Time,
    pub fall: Time,
    pub byte: u8,
}

/// For each of [`Bounds::RULES`], how often the interval was the recurring one.
pub(crate) type Recurrences = [u16; Bounds::RULES.len()];

/// What is unremarkable.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bounds {
    /// For each of [`Bounds::RULES`]: any interval from the first up, and the second, which the
    /// sample rate has left unresolved before.
    pub usual: [(Time, Time); Bounds::RULES.len()],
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
    pub(crate) const RULES: [Rule; 5] = [
        Rule::ECycle,
        Rule::ELow,
        Rule::EHigh,
        Rule::AddrHold,
        Rule::DataHold,
    ];
}

/// The columns of a run.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub pulses: [Pulse; 2 * LONGEST_RUN],
    pub bytes: [u8; LONGEST_RUN],
    pub length: usize,
    pub recurrences: Recurrences,
}

impl Default for Block {
    fn default() -> Block {
        Block {
            pulses: [Pulse::default(); _],
            bytes: [0; _],
            length: 0,
            recurrences: [0; _],
        }
    }
}

/// The slots of each group of lines.
#[derive(Clone, Copy)]
struct Masks {
    enable: u64,
    address: u64,
    data: u64,
    /// All that are wired, and those of them that end a run by moving.
    wired: u64,
    side: u64,
}

/// The bus just after a rise of E.
#[derive(Clone, Copy)]
struct Risen {
    /// Of the next change.
    next: usize,
    high: u64,
    rise: Time,
    address_changed: Time,
    data_changed: Time,
    /// The pulse before.
    previous: Pulse,
    /// Of time high over time low, and of the recurrences, twelve bits each.
    time_high: Time,
    recurrences: u64,
}

impl Risen {
    /// Goes on to the next rise, if the pulse latches the address lines as `kind` and is unremarkable.
    #[inline(always)]
    fn advance(
        &mut self,
        changes: &[Change],
        masks: Masks,
        kind: u64,
        bounds: &Bounds,
    ) -> Option<u64> {
        let (rise, address_setup) = (self.rise, self.rise - self.address_changed);
        let (mut high, mut next, mut unknown) = (self.high, self.next, 0);
        let fall = loop {
            let change = changes.get(next)?;
            let moved = (change.high ^ high) & masks.wired;
            (next, unknown) = (next + 1, unknown | change.unknown);
            if moved == masks.enable {
                break change.time;
            }
            if moved & (masks.enable | masks.address | masks.side) != 0 {
                return None;
            }
            high = change.high;
            self.data_changed = if moved & masks.data != 0 {
                change.time
            } else {
                self.data_changed
            };
        };
        let (latched, data_setup) = (high, fall - self.data_changed);
        high ^= masks.enable;
        let (mut address_moved, mut data_moved, mut all_moved) = (Time::MAX, Time::MAX, 0);
        self.rise = loop {
            let change = changes.get(next)?;
            let (moved, time) = (change.high ^ high, change.time);
            (next, high, unknown, all_moved) = (
                next + 1,
                change.high,
                unknown | change.unknown,
                all_moved | moved,
            );
            if moved & masks.address != 0 {
                (address_moved, self.address_changed) = (address_moved.min(time), time);
            }
            let moves_data = moved & masks.data != 0;
            data_moved = data_moved.min(if moves_data { time } else { Time::MAX });
            self.data_changed = if moves_data { time } else { self.data_changed };
            if moved & masks.enable != 0 {
                break time;
            }
        };
        // A line that does not move has no hold time, which reads here as a very long one.
        let Pulse {
            rise: last_rise,
            fall: last_fall,
            ..
        } = self.previous;
        let intervals = [
            rise - last_rise,
            rise - last_fall,
            fall - rise,
            address_moved - fall,
            data_moved - fall,
        ];
        let mut is_usual = (address_setup >= bounds.setups[0])
            & (data_setup >= bounds.setups[1])
            & (self.rise - fall >= bounds.quiet);
        for (place, (interval, (from, recurring))) in
            intervals.into_iter().zip(bounds.usual).enumerate()
        {
            is_usual &= (interval >= from) | (interval == recurring);
            self.recurrences += u64::from(interval < from) << (12 * place);
        }
        (self.next, self.high, self.previous) = (
            next,
            high,
            Pulse {
                rise,
                fall,
                byte: 0,
            },
        );
        self.time_high += (fall - rise) - (self.rise - fall);
        let is_plain =
            unknown & masks.wired | all_moved & masks.side | (latched ^ kind) & masks.address == 0;
        (is_usual & is_plain).then_some(latched)
    }
}

impl StrobeFinder {
    /// Whether E has just risen, at `time`, with the lines of `kind` as they were for the last strobe.
    #[inline]
    pub(crate) fn has_just_risen(&self, time: Time, kind: Levels) -> bool {
        self.strobe.rise == time
            && self.enable_high == Some(true)
            && self.levels.differences(kind) & ADDRESS_LINES == 0
            && self.address_changed != NEVER
            && self.data_changed != NEVER
    }

    /// Fills `block` with the bytes that follow, each of `HALVES` strobes, and returns how many
    /// changes that took. `now` is the change in which E rose, and `previous` the pulse before.
    #[inline(never)]
    pub(crate) fn cruise<const HALVES: usize>(
        &mut self,
        now: &Change,
        changes: &[Change],
        table: &Table,
        bounds: &Bounds,
        block: &mut Block,
    ) -> usize {
        let (enable, address) = (
            table.slots_of(self.enable_mask),
            table.slots_of(ADDRESS_LINES),
        );
        let masks = Masks {
            enable,
            address,
            data: table.slots_of(self.data_lines),
            wired: table.wired,
            side: table.wired & !(enable | address | table.slots_of(DATA_LINES)),
        };
        let mut done = Risen {
            next: 0,
            high: now.high,
            rise: now.time,
            address_changed: self.address_changed,
            data_changed: self.data_changed,
            previous: self.previous,
            time_high: self.time_high,
            recurrences: 0,
        };
        let mut length = 0;
        'run: while length < bounds.bytes.min(LONGEST_RUN) && now.unknown & masks.wired == 0 {
            let (mut bus, mut byte) = (done, 0);
            for half in 0..HALVES {
                let Some(latched) = bus.advance(changes, masks, now.high, bounds) else {
                    break 'run;
                };
                let own = table.data(latched);
                block.pulses[length * HALVES + half] = Pulse {
                    byte: own,
                    ..bus.previous
                };
                byte = if half == 0 {
                    own
                } else {
                    byte & 0xf0 | own >> 4
                };
            }
            let wait = block.pulses[length * HALVES].fall - done.previous.fall;
            if wait < bounds.wait || bus.previous.fall >= bounds.before || byte < bounds.lowest_byte
            {
                break;
            }
            (block.bytes[length], length, done) = (byte, length + 1, bus);
        }
        block.length = length;
        block.recurrences =
            std::array::from_fn(|place| (done.recurrences >> (12 * place)) as u16 & 0xfff);
        if length > 0 {
            (self.address_changed, self.data_changed) = (done.address_changed, done.data_changed);
            (self.levels, self.previous, self.time_high) =
                (table.levels(done.high, 0), done.previous, done.time_high);
            (self.strobe.rise, self.strobe.address_setup) =
                (done.rise, Interval::new(done.rise - done.address_changed));
            self.rises += (length * HALVES) as u64;
        }
        done.next
    }
}
