//! Where a character display's text lands.

use crate::Time;
use crate::controller::BLANK;
use crate::controller::Conditions;
use crate::controller::hd44780::chip::Hd44780;
use crate::controller::{Instruction, Op, Target};
use crate::finding::Log;
use crate::module::{CharacterLayout, Rom, Size};
use crate::rule::Rule;

/// A set of DDRAM addresses.
type Addresses = u128;

fn range(first: u8, count: usize) -> Addresses {
    ((1 << count) - 1) << first
}

/// The addresses that firmware uses, from which a size can be guessed or doubted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Usage {
    /// Hold something other than a blank at some time.
    inked: Addresses,
    /// Were set, and then written.
    starts: Addresses,
    /// Were written straight after the address before them.
    run_into: Addresses,
    shifted: bool,
    /// Of a relative that was written in a mode of three or four lines.
    own_size: Option<Size>,
}

impl Usage {
    fn starts_at(&self, address: u8) -> bool {
        self.starts >> address & 1 == 1
    }

    /// The smallest common size that shows all the text.
    pub(crate) fn fitting_size(&self) -> Size {
        if let Some(size) = self.own_size {
            return size;
        }
        let both_lines = |addresses: Addresses| (addresses | addresses >> 0x40) as u64;
        let (reach, starts) = (
            64 - (both_lines(self.inked) & range(0, 40) as u64).leading_zeros(),
            both_lines(self.starts),
        );
        let starts_row = |column: u32| starts >> column & 1 == 1;
        let (columns, rows) = match reach {
            ..=16 => (16, 2),
            _ if starts_row(20) && reach > 20 => (20, 4),
            17..=32
                if starts_row(16)
                    && (reach > 20
                        || both_lines(self.run_into) >> 16 & 1 == 0
                            && self.starts_at(0x10)
                            && self.starts_at(0x50)) =>
            {
                (16, 4)
            }
            // Text beyond the edge is there to be scrolled in.
            _ if self.shifted => (16, 2),
            17..=20 => (20, 2),
            21..=24 => (24, 2),
            _ => (20, 4),
        };
        Size { columns, rows }
    }
}

/// Follows one controller.
#[derive(Clone, Debug)]
pub(super) struct Placement {
    layout: CharacterLayout,
    size_given: bool,
    rom: Rom,
    pub usage: Usage,
    /// The address has just been set.
    fresh_address: bool,
    /// When each address was first a start.
    started: [Time; 128],
    /// Addresses that the glass shows with no shift.
    visible: Addresses,
    /// The first text written beyond them since the last Clear, and the address it goes on at.
    hidden: Option<(Time, u8, String)>,
    hidden_count: u64,
}

impl Placement {
    pub(super) fn new(conditions: &Conditions, layout: CharacterLayout) -> Placement {
        let cells = (0..layout.size.rows)
            .flat_map(|row| (0..layout.size.columns).map(move |column| layout.source(row, column)));
        let visible = cells.fold(0, |all, (_, start, offset)| {
            all | 1 << ((usize::from(start) + offset) % 128)
        });
        Placement {
            layout,
            size_given: conditions.size_given,
            rom: conditions.module.rom,
            usage: Usage::default(),
            fresh_address: false,
            started: [Time::ZERO; 128],
            visible,
            hidden: None,
            hidden_count: 0,
        }
    }

    #[inline(always)]
    pub(super) fn instruction(&mut self, instruction: &Instruction, chip: &Hd44780, log: &mut Log) {
        match (instruction.op, instruction.target) {
            (Op::WriteData, Target::Ddram(address)) => self.write(instruction, address, chip, log),
            (Op::SetDdramAddress, _) => self.set_address(instruction, chip, log),
            (Op::Clear | Op::Home, _) => self.fresh_address = true,
            (Op::Shift, _) => self.usage.shifted |= chip.shift != 0,
            _ => {}
        }
    }

    #[inline(never)]
    fn set_address(&mut self, instruction: &Instruction, chip: &Hd44780, log: &mut Log) {
        self.fresh_address = true;
        let mode_is_known = chip.two_lines.is_some() || self.size_given;
        let Some(address) = instruction.byte.field(0x7f).filter(|&address| {
            chip.index_of(address).is_none()
                && (mode_is_known || address >= 0x68)
                && !instruction.floating
        }) else {
            return;
        };
        log.flag(Rule::DdramAddress, instruction.time, || match (chip.in_two_line_mode(), address) {
            _ if chip.lines.count > 2 => format!("The address 0x{address:02X} is on none of the {} lines.", chip.lines.count),
(true, ..0x40) => format!("The address 0x{address:02X} lies between the two lines (00-27 and 40-67). The replay takes it as 0x{:02X}, as most controllers do.", address + 0x18),
            (true, _) => format!("The address 0x{address:02X} is beyond the end of line 2 (40-67)."),
            (false, _) => format!("The address 0x{address:02X} is beyond the one line (00-4F)."),
        });
    }

    #[inline(always)]
    fn write(&mut self, write: &Instruction, address: u8, chip: &Hd44780, log: &mut Log) {
        if chip.lines.count > 2 {
            self.usage.own_size = Some(Size {
                columns: chip.lines.length.into(),
                rows: chip.lines.count.into(),
            });
            return;
        }
        let place: Addresses = 1 << (address & 0x7f);
        if !std::mem::take(&mut self.fresh_address) {
            self.usage.run_into |= place;
        } else if self.usage.starts & place == 0 {
            self.usage.starts |= place;
            self.started[usize::from(address & 0x7f)] = write.time;
        }
        self.usage.shifted |= chip.shift != 0;
        if write.byte.value != BLANK {
            self.usage.inked |= place;
        }
        if chip.two_lines == Some(false) {
            self.in_one_line_mode(write, log);
        }
        if self.visible & place == 0 && self.size_given {
            self.beyond_the_glass(write, address, log);
        }
    }

    fn in_one_line_mode(&self, write: &Instruction, log: &mut Log) {
        let size = self.layout.size;
        if self.size_given
            && self.layout.needs_two_lines()
            && (size.rows > 1 || self.usage.inked & !range(0, size.columns / 2) != 0)
        {
            log.flag(Rule::LineMode, write.time, || format!("Text is written in one-line mode (N = 0), and a {size} module needs two-line mode."));
            if size.rows == 1 {
                let half = size.columns / 2;
                log.advise(Rule::LineMode, || format!("Drive it as {half}x2: set two-line mode, and send column {} onward to address 0x40.", half + 1));
            }
        } else if !self.size_given && self.usage.starts_at(0x40) {
            log.flag(Rule::LineMode, write.time, || "Text is written to the second row's address, 0x40, in one-line mode (N = 0), which does not drive that row.".into());
        }
    }

    fn beyond_the_glass(&mut self, write: &Instruction, address: u8, log: &Log) {
        const LONGEST_QUOTE: u8 = 24;
        let Some(code) = write
            .byte
            .whole()
            .filter(|_| log.window.contains(write.time))
        else {
            return;
        };
        self.hidden_count += u64::from(code != BLANK);
        match &mut self.hidden {
            None if code != BLANK => {
                self.hidden = Some((write.time, address, self.rom.character(code).into()))
            }
            Some((_, first, text))
                if address.wrapping_sub(*first) < LONGEST_QUOTE
                    && usize::from(address - *first) == text.chars().count() =>
            {
                text.push(self.rom.character(code))
            }
            _ => {}
        }
    }

    pub(super) fn finish(&self, log: &mut Log) {
        if !self.size_given || self.usage.shifted {
            return;
        }
        if let Some((time, address, text)) = &self.hidden {
            log.conclude(Rule::OffScreen, *time, || format!("\"{}\" is written at address 0x{address:02X}, which a {} module does not show.", text.trim_end(), self.layout.size));
            log.get(Rule::OffScreen)
                .into_iter()
                .for_each(|finding| finding.count = self.hidden_count);
        }
        if self.layout.size.rows == 4 && self.layout.controllers() == 1 {
            self.look_at_row_starts(log);
        }
    }

    /// Text may start anywhere in a row, so a foreign row address counts only where the module's
    /// own is never used, and the text does not fit a deliberate indent.
    fn look_at_row_starts(&self, log: &mut Log) {
        let (usage, size) = (&self.usage, self.layout.size);
        let own = [2, 3].map(|row| self.layout.row_start(row));
        if own.iter().any(|&start| usage.starts_at(start)) {
            return;
        }
        for (columns, foreign) in [(16, [0x10, 0x50]), (20, [0x14, 0x54]), (20, [0x20, 0x60])] {
            let used: Vec<usize> = (0..2)
                .filter(|&row| usage.starts_at(foreign[row]))
                .collect();
            let spills = |&row: &usize| {
                let edge = if foreign[row] < own[row] {
                    own[row]
                } else {
                    own[row] + size.columns as u8
                };
                edge < 128 && (usage.run_into & usage.inked) >> edge & 1 == 1
            };
            let gap_is_unused = (0..2).all(|row| {
                foreign[row] < own[row]
                    || usage.inked & range(own[row], usize::from(foreign[row] - own[row])) == 0
            });
            let upper_rows_start_at_edge = usage.starts_at(0) && usage.starts_at(0x40);
            let indented_alike = used.len() == 2
                && foreign[0] > own[0]
                && foreign[0] != 0x20
                && upper_rows_start_at_edge;
            if gap_is_unused && (indented_alike || used.iter().any(spills)) {
                let time = used
                    .iter()
                    .map(|&row| self.started[usize::from(foreign[row])])
                    .min()
                    .unwrap_or_default();
                let kind = if foreign[0] == 0x20 {
                    "20x4 with a KS0073".to_owned()
                } else {
                    format!("{columns}x4")
                };
                let distance = foreign[0].abs_diff(own[0]);
                let effect = if foreign[0] > own[0] {
                    format!("{distance} columns too far right")
                } else {
                    format!("in the last {distance} columns of the row two above")
                };
                return log.conclude(Rule::RowOffset, time, || format!(
                    "Rows 3 and 4 are addressed as on a {kind} (0x{:02X} and 0x{:02X}). On this {size} they start at 0x{:02X} and 0x{:02X}, so the text begins {effect}.",
                    foreign[0], foreign[1], own[0], own[1],
                ));
            }
        }
    }
}
