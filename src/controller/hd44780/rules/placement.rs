//! Where a character display's text lands.

use super::usage::{self, Addresses, NARROWEST, Usage, range};
use crate::Time;
use crate::controller::BLANK;
use crate::controller::Conditions;
use crate::controller::hd44780::chip::Hd44780;
use crate::controller::{Instruction, Op, Run, Target};
use crate::finding::{Finding, Kind, Log};
use crate::module::{CharacterLayout, Rom, Size};
use crate::rule::Rule;

/// Runs of text that start to the left of a shifted display's edge, since it last moved.
#[derive(Clone, Copy, Debug)]
struct LeftBehind {
    time: Time,
    address: u8,
    shift: u16,
    runs: u64,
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
    left_behind: Option<LeftBehind>,
    /// A run has started in view since the display last moved, so the firmware knows of the shift.
    follows_the_shift: bool,
    /// Addresses that the glass shows with no shift.
    visible: Addresses,
    /// The first text written beyond them since the last Clear, and the address it goes on at.
    hidden: Option<(Time, u8, String)>,
    hidden_count: u64,
}

impl Placement {
    pub(super) fn new(conditions: &Conditions, layout: CharacterLayout) -> Placement {
        Placement {
            layout,
            size_given: conditions.size_given,
            rom: conditions.module.rom,
            usage: Usage::new(),
            fresh_address: false,
            left_behind: None,
            follows_the_shift: false,
            visible: usage::visible(&layout, 0),
            hidden: None,
            hidden_count: 0,
        }
    }

    #[inline(always)]
    pub(super) fn instruction(&mut self, instruction: &Instruction, chip: &Hd44780, log: &mut Log) {
        match (instruction.op, instruction.target) {
            (Op::WriteData, Target::Ddram(address)) => self.write(instruction, address, chip, log),
            (Op::SetDdramAddress, _) => self.set_address(instruction, chip, log),
            (Op::Clear | Op::Home, _) => {
                self.look_at_left_behind(log);
                self.fresh_address = true;
            }
            (Op::Shift, _) => {
                (self.left_behind, self.follows_the_shift) = (None, false);
                self.usage.shifted |= chip.shift != 0;
            }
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
        } else {
            self.usage.start(address, write.time);
            if chip.shift != 0 {
                self.starts_while_shifted(address, write.time, chip);
            }
        }
        self.usage.shifted |= chip.shift != 0;
        if write.byte.value != BLANK {
            self.usage.inks(place, write.time);
        }
        if chip.two_lines == Some(false) {
            self.in_one_line_mode(write, log);
        }
        if self.visible & place == 0 && self.size_given {
            self.beyond_the_glass(write, address, log);
        }
    }

    /// How many cells after `address` can be written with no remark.
    #[inline]
    pub(super) fn room_after(&self, address: u8) -> usize {
        if self.size_given {
            (self.visible >> address >> 1).trailing_ones() as usize
        } else {
            usize::MAX
        }
    }

    pub(super) fn run(&mut self, first: u8, run: &Run) {
        self.usage.run_into |= range(first, run.bytes.len());
        if usize::from(first & 0x3f) + run.bytes.len() <= NARROWEST.into() {
            let ink = run
                .bytes
                .iter()
                .rev()
                .fold(0u32, |ink, &code| ink << 1 | u32::from(code != BLANK));
            return self
                .usage
                .inks(Addresses::from(ink) << first, run.before.time);
        }
        for ((address, _), time) in (first..)
            .zip(run.bytes)
            .zip(run.times())
            .filter(|((_, code), _)| **code != BLANK)
        {
            self.usage.inks(1 << address, time);
        }
    }

    #[cold]
    fn starts_while_shifted(&mut self, address: u8, time: Time, chip: &Hd44780) {
        let (shift, is_sure) = (
            chip.shift % 40,
            chip.shift_known && chip.in_two_line_mode() && chip.shift_on_write != Some(true),
        );
        if !is_sure
            || usage::visible(&self.layout, shift.into()) >> address & 1 == 1
            || address & 0x3f != 0
        {
            self.follows_the_shift = true;
        } else {
            self.left_behind
                .get_or_insert(LeftBehind {
                    time,
                    address,
                    shift,
                    runs: 0,
                })
                .runs += 1;
        }
    }

    fn look_at_left_behind(&mut self, log: &mut Log) {
        /// Both rows may be written out of sight, to be shown by the next Home.
        const LEAST_RUNS: u64 = 3;
        let is_meant = std::mem::take(&mut self.follows_the_shift);
        if let Some(LeftBehind {
            time,
            address,
            shift,
            runs: runs @ LEAST_RUNS..,
        }) = self.left_behind.take().filter(|_| !is_meant)
        {
            let message = format!(
                "The display is still shifted {shift} places to the left, and {runs} texts are written from the start of a line, the first at 0x{address:02X}. That is outside the visible area."
            );
            let finding = Finding::new(Rule::OffScreen, time, message)
                .of_kind(Kind::WhileShifted)
                .until(time, runs);
            log.passing(finding.advising(
                "Send Home or Clear after scrolling: setting the cursor does not undo a shift.",
            ));
        }
    }

    /// With no size given, a stray run does not grow the guess, and so lies beyond it.
    fn look_at_strays(&self, log: &mut Log) {
        let size = self.usage.fitting_size();
        for (address, start) in self
            .usage
            .starts
            .iter()
            .enumerate()
            .filter(|(_, start)| start.strays() > 0 && size.columns == usize::from(NARROWEST))
        {
            let message = format!(
                "A text from address 0x{address:02X} runs past column {NARROWEST}, where all others fit a {size}."
            );
            let advice = "Look for an interrupt or a second thread that moves the cursor in the middle of a text. If the display is wider, give its size with --size.";
            log.passing(
                Finding::new(Rule::OffScreen, start.first_overrun, message)
                    .until(start.first_overrun, start.strays())
                    .advising(advice),
            );
        }
    }

    fn in_one_line_mode(&self, write: &Instruction, log: &mut Log) {
        let size = self.layout.size;
        if self.size_given
            && self.layout.needs_two_lines()
            && (size.rows > 1 || self.usage.inked() & !range(0, size.columns / 2) != 0)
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

    pub(super) fn finish(&mut self, log: &mut Log) {
        self.look_at_left_behind(log);
        if self.usage.shifted {
            return;
        }
        if !self.size_given {
            return self.look_at_strays(log);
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
                edge < 128 && (usage.run_into & usage.inked()) >> edge & 1 == 1
            };
            let gap_is_unused = (0..2).all(|row| {
                foreign[row] < own[row]
                    || usage.inked() & range(own[row], usize::from(foreign[row] - own[row])) == 0
            });
            let upper_rows_start_at_edge = usage.starts_at(0) && usage.starts_at(0x40);
            let indented_alike = used.len() == 2
                && foreign[0] > own[0]
                && foreign[0] != 0x20
                && upper_rows_start_at_edge;
            if gap_is_unused && (indented_alike || used.iter().any(spills)) {
                let time = used
                    .iter()
                    .map(|&row| usage.starts[usize::from(foreign[row])].first)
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
