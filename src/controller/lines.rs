//! Lines that are unknown, stuck, or joined.

use crate::Time;
use crate::controller::Conditions;
use crate::controller::traffic::{Latch, Reading};
use crate::controller::{Framing, Transfer};
use crate::controller::{Instruction, Op};
use crate::finding::{Finding, Log};
use crate::line::{DATA_LINES, Line, SELECT_LINES};
use crate::link::parallel::Strobe;
use crate::module::Family;
use crate::rule::Rule;
use crate::text::list;

/// Enough strobes to hold any start-up.
const OPENING: usize = 48;

#[derive(Clone, Debug)]
pub(crate) struct Lines {
    probed: u32,
    /// The values latched by writes: commands, then data.
    written: [[bool; 256]; 2],
    writes: [u64; 2],
    /// Writes at each combination of select levels.
    at_selects: [u64; 8],
    pub unselected_writes: u64,
    /// The first writes.
    opening: Vec<Latch>,
    first_time: Time,
    paired: bool,
}

impl Lines {
    pub(crate) fn new(conditions: &Conditions) -> Lines {
        Lines {
            probed: conditions.probed,
            written: [[false; 256]; 2],
            writes: [0; 2],
            at_selects: [0; 8],
            unselected_writes: 0,
            opening: Vec::with_capacity(OPENING),
            first_time: Time::ZERO,
            paired: false,
        }
    }

    #[inline(always)]
    pub(crate) fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        log: &mut Log,
    ) {
        // The lower lines play no part in a pair, nor in the lone strobes that lead to pairs.
        let paired = transfer.high_half.is_some();
        let data = if instruction.rw {
            0
        } else if paired || instruction.op == Op::FunctionSet {
            0xf0
        } else {
            DATA_LINES
        };
        self.paired |= paired;
        for strobe in transfer.strobes() {
            self.strobe(strobe, data, log);
        }
    }

    /// For a strobe that selects no chip.
    pub(crate) fn unselected(&mut self, strobe: &Strobe, log: &mut Log) {
        self.unselected_writes += u64::from(!strobe.is_read());
        self.at_selects[strobe.select_levels()] += u64::from(!strobe.is_read());
        self.look_for_unknown(strobe, SELECT_LINES, log);
    }

    #[inline(always)]
    fn strobe(&mut self, strobe: &Strobe, data: u32, log: &mut Log) {
        let latched = data | Line::Rs.mask() | Line::Rw.mask() | SELECT_LINES;
        if self.look_for_unknown(strobe, latched, log) || strobe.is_read() || strobe.floating {
            return;
        }
        let kind = usize::from(strobe.is_data());
        self.written[kind][usize::from(strobe.byte())] = true;
        self.writes[kind] += 1;
        self.at_selects[strobe.select_levels()] += 1;
        if self.opening.len() < OPENING {
            if self.opening.is_empty() {
                self.first_time = strobe.fall;
            }
            self.opening.push(Latch::of(strobe));
        }
    }

    #[inline(always)]
    fn look_for_unknown(&self, strobe: &Strobe, latched: u32, log: &mut Log) -> bool {
        let unknown = strobe.latched.unknown & latched & self.probed;
        if unknown != 0 && !strobe.floating {
            log.flag(Rule::UnknownLevel, strobe.fall, || {
                format!(
                    "{} {} x or z when E falls.",
                    list(Line::each_in(unknown)),
                    if unknown.count_ones() == 1 {
                        "is"
                    } else {
                        "are"
                    }
                )
            });
        }
        unknown != 0
    }

    /// `has_symptoms` says that other rules found the traffic odd.
    pub(crate) fn finish(&self, conditions: &Conditions, has_symptoms: bool, log: &mut Log) {
        let family = conditions.module.family;
        // A fault on an 8-bit bus may drop the controller into 4-bit mode; the lower lines then go on moving.
        let lower_halves = (0..16)
            .filter(|low| {
                (*low..256)
                    .step_by(16)
                    .any(|value| self.written[0][value] || self.written[1][value])
            })
            .count();
        let four_bit = self.probed & 0x0f == 0
            || self.paired && !(lower_halves >= 8 && log.has(Rule::NibbleSync));
        let mut faults = self.select_faults(conditions);
        faults.extend(self.register_select_fault(family, four_bit));
        faults.extend(self.data_faults(family, four_bit, has_symptoms));
        if !faults.is_empty() {
            log.lasting(Finding {
                count: faults.len() as u64,
                ..Finding::new(Rule::StuckLine, self.first_time, faults.join(" "))
            });
        }
    }

    fn values(&self, kind: usize, four_bit: bool) -> Vec<u8> {
        let used = if four_bit { 0xf0 } else { 0xff };
        let mut values: Vec<u8> = (0..=255)
            .filter(|&value| self.written[kind][usize::from(value)])
            .map(|value| value & used)
            .collect();
        values.dedup();
        values
    }

    fn select_faults(&self, conditions: &Conditions) -> Vec<String> {
        const LEAST_WRITES: u64 = 8;
        let states = || (0..8u8).filter(|&state| self.at_selects[usize::from(state)] > 0);
        let selects: Vec<usize> = (0..3)
            .filter(|&select| self.probed & Line::SELECTS[select].mask() != 0)
            .collect();
        let moves = |select: usize| {
            states().any(|state| state >> select & 1 == 1)
                && states().any(|state| state >> select & 1 == 0)
        };
        let (moving, still): (Vec<usize>, Vec<usize>) =
            selects.iter().partition(|&&select| moves(select));
        let together: u64 = states()
            .filter(|&state| conditions.chips_selected[usize::from(state)].count_ones() > 1)
            .map(|state| self.at_selects[usize::from(state)])
            .sum();
        let total: u64 = self.at_selects.iter().sum();
        if selects.len() > 1
            && total > 0
            && together + self.unselected_writes == total
            && self.values(1, false).len() >= 8
        {
            return vec![format!(
                "{} are always active together, so every part of the display gets the same picture.",
                list(selects.iter().map(|&select| Line::SELECTS[select]))
            )];
        }
        let effect = match () {
            () if moving.is_empty() => None,
            () if self.unselected_writes >= LEAST_WRITES => {
                Some(format!("{} writes reach no chip", self.unselected_writes))
            }
            () if together >= LEAST_WRITES && self.values(1, false).len() >= 4 => {
                Some(format!("{together} writes reach two chips at once"))
            }
            () => None,
        };
        effect
            .into_iter()
            .flat_map(|effect| {
                let mover = Line::SELECTS[moving[0]];
                still.iter().map(move |&select| {
                    format!(
                        "{} never moves while {mover} does, so {effect}.",
                        Line::SELECTS[select]
                    )
                })
            })
            .collect()
    }

    fn register_select_fault(&self, family: Family, four_bit: bool) -> Option<String> {
        let reading = Reading {
            family,
            first: Framing::WholeByte,
            four_wire: four_bit,
        };
        let as_commands: Vec<Latch> = self
            .opening
            .iter()
            .map(|&latch| Latch { rs: false, ..latch })
            .collect();
        let is_stuck = match ((self.writes[0], self.writes[1]), family) {
            _ if self.probed & Line::Rs.mask() == 0 => false,
            // Text taken for commands is one address after another, with nothing written to any.
            ((1.., 0), Family::Hd44780) => {
                let bytes = reading.bytes(&as_commands);
                bytes
                    .windows(2)
                    .filter(|pair| {
                        pair[0].byte != pair[1].byte
                            && pair.iter().all(|latch| latch.byte & 0xc0 == 0x40)
                    })
                    .count()
                    >= 3
            }
            ((128.., 0), Family::Ks0108) => {
                self.opening
                    .iter()
                    .filter(|latch| latch.byte < 0x3e)
                    .count()
                    >= OPENING / 4
            }
            ((0, 1..), Family::Hd44780) => {
                let opening = reading.bytes(&as_commands);
                let holds = |wanted: &[u8]| {
                    opening
                        .iter()
                        .take(12)
                        .any(|latch| wanted.contains(&latch.byte))
                };
                holds(&[0x28, 0x38]) && holds(&[0x0c, 0x0e, 0x0f]) && holds(&[0x01])
            }
            // Only a command moves on to another page.
            ((0, 512..), Family::Ks0108) => true,
            _ => false,
        };
        let (level, effect) = if self.writes[1] == 0 {
            ("low", "data is taken for commands")
        } else {
            ("high", "commands are taken for data")
        };
        is_stuck.then(|| format!("RS is always {level}, so {effect}."))
    }

    /// Ordinary text leaves the upper lines of an 8-bit bus still or in step; a start-up, or enough
    /// different bytes, moves the others.
    fn data_faults(&self, family: Family, four_bit: bool, has_symptoms: bool) -> Vec<String> {
        let (commands, data) = (self.values(0, four_bit), self.values(1, four_bit));
        let mut leading: Vec<u8> = self
            .opening
            .iter()
            .take_while(|latch| !latch.rs)
            .map(|latch| latch.byte)
            .collect();
        let leading_strobes = leading.len();
        leading.sort_unstable();
        leading.dedup();
        let needed: u8 = match (family, four_bit) {
            (Family::Ks0108, _)
                if commands.len() >= 4 && data.len() >= 12
                    || leading.len() >= 3 && data.len() >= 4 && has_symptoms =>
            {
                0xff
            }
            (Family::Hd44780, true)
                if leading_strobes >= 10 && leading.len() >= 4 && data.len() >= 4 =>
            {
                0xf0
            }
            (Family::Hd44780, true) if data.len() == 8 && self.writes[1] >= 64 && has_symptoms => {
                0xf0
            }
            // Digits alone leave DB6 low, and DB4 in step with DB5; they make no control codes.
            (Family::Hd44780, false)
                if leading.len() >= 4
                    && data.len() >= 12
                    && data.iter().any(|code| matches!(code, 0x08..0x20 | 0x40..)) =>
            {
                0x7f
            }
            (Family::Hd44780, false) if leading.len() >= 3 && data.len() >= 5 && has_symptoms => {
                0x7f
            }
            (Family::Hd44780, false)
                if leading.len() >= 3 && data.len() >= 8 || data.len() >= 20 =>
            {
                0x0f
            }
            _ => 0,
        };
        let all = || commands.iter().chain(&data);
        let bits: Vec<usize> = (0..8)
            .filter(|&bit| (u32::from(needed) & self.probed) >> bit & 1 == 1)
            .collect();
        let moves = |bit: usize| {
            all().any(|value| value >> bit & 1 == 1) && all().any(|value| value >> bit & 1 == 0)
        };
        let (moving, still): (Vec<usize>, Vec<usize>) = bits.iter().partition(|&&bit| moves(bit));
        let level = |bit: usize| {
            if all().any(|value| value >> bit & 1 == 1) {
                "high"
            } else {
                "low"
            }
        };
        let mut faults: Vec<String> = still
            .iter()
            .map(|&bit| format!("{} is always {}.", Line::DATA[bit], level(bit)))
            .collect();
        for (place, &one) in moving.iter().enumerate() {
            let joined = moving[place + 1..]
                .iter()
                .filter(|&&other| all().all(|value| value >> one & 1 == value >> other & 1));
            faults.extend(joined.map(|&other| {
                format!(
                    "{} and {} always move together.",
                    Line::DATA[one],
                    Line::DATA[other]
                )
            }));
        }
        faults
    }
}
