//! Chip selects that are stuck, joined, or driven the wrong way up.

use super::dropouts::Dropouts;
use crate::controller::Conditions;
use crate::finding::{Finding, Log};
use crate::line::{Line, LineSet, SELECT_LINES};
use crate::link::parallel::Strobe;
use crate::text::list;
use crate::{Rule, Time};

const LEAST_WRITES: u64 = 8;

#[derive(Clone, Debug)]
pub(super) struct SelectCheck {
    probed: LineSet,
    chips_selected: [u8; 8],
    /// At each combination of select levels.
    writes: [u64; 8],
    last_levels: usize,
    /// The combinations at which a chip was told to switch on.
    switched_on: u8,
    data_seen: [bool; 256],
    first: Time,
    dropouts: Dropouts,
}

impl SelectCheck {
    pub(super) fn new(conditions: &Conditions) -> SelectCheck {
        SelectCheck {
            probed: conditions.probed & SELECT_LINES,
            chips_selected: conditions.chips_selected,
            writes: [0; 8],
            last_levels: 0,
            switched_on: 0,
            data_seen: [false; 256],
            first: Time::MAX,
            dropouts: Dropouts::default(),
        }
    }

    #[inline]
    pub(super) fn strobe(&mut self, strobe: &Strobe, log: &mut Log) {
        if strobe.is_read() || strobe.floating || strobe.latched.unknown.intersects(self.probed) {
            return;
        }
        self.first = self.first.min(strobe.fall);
        // Where the selects are a code, no one line stands for a chip.
        if self.chips_selected.contains(&0b11) {
            self.dropouts
                .write(strobe, self.chips_selected[strobe.select_levels()], log);
        }
        self.last_levels = strobe.select_levels();
        self.writes[self.last_levels] += 1;
        self.data_seen[usize::from(strobe.byte())] |= strobe.is_data();
        self.switched_on |=
            u8::from(strobe.is_command() && strobe.byte() == 0x3f) << strobe.select_levels();
    }

    /// They follow a write of data to one chip.
    pub(super) fn more_data(&mut self, bytes: &[u8]) {
        self.writes[self.last_levels] += bytes.len() as u64;
        bytes
            .iter()
            .for_each(|&byte| self.data_seen[usize::from(byte)] = true);
    }

    fn writes_reaching(&self, chips: impl Fn(u32) -> bool) -> u64 {
        self.writes
            .iter()
            .zip(self.chips_selected)
            .filter(|(_, selected)| chips(selected.count_ones()))
            .map(|(writes, _)| writes)
            .sum()
    }

    fn moves(&self, select: Line) -> bool {
        let bit = (select.mask().0 >> Line::Cs1 as u32) as usize;
        let is_seen =
            |level: usize| (0..8).any(|state| state & bit == level && self.writes[state] > 0);
        is_seen(0) && is_seen(bit)
    }

    pub(super) fn finish(&mut self, log: &mut Log) {
        match self.fault() {
            Some(fault) => log.lasting(fault),
            None => self.dropouts.close(true, log),
        }
    }

    /// One that lasts through the whole capture.
    fn fault(&self) -> Option<Finding> {
        let (moving, still): (Vec<Line>, Vec<Line>) =
            Line::each_in(self.probed).partition(|&line| self.moves(line));
        let [none, one, several] =
            [0..1, 1..2, 2..4].map(|chips| self.writes_reaching(|count| chips.contains(&count)));
        let variety = self.data_seen.iter().filter(|&&seen| seen).count();
        let all = list(Line::each_in(self.probed));
        let finding =
            |rule, lines, message| Some(Finding::new(rule, self.first, message).on_lines(lines));

        let each_reaches_the_others = moving.len() == 3
            && one == 0
            && self.writes_reaching(|chips| chips == 2) >= LEAST_WRITES;
        let start_up_reaches_none = self.switched_on != 0
            && (0..8)
                .all(|state| self.switched_on >> state & 1 == 0 || self.chips_selected[state] == 0);
        if each_reaches_the_others || moving.len() >= 2 && start_up_reaches_none && one > 0 {
            let message = format!(
                "{all} are driven with the wrong polarity, so each write goes to the chips that it was not meant for."
            );
            return Some(finding(Rule::Wiring, self.probed, message)?.advising("Set the driver for the other polarity of the selects. If the display works, the module has that polarity: say so with `!` in --map."));
        }
        if self.probed.len() > 1
            && one == 0
            && (variety >= 8 || several == 0 && none >= LEAST_WRITES)
        {
            let message = match several {
                0 => {
                    format!("{all} are never active, so none of the {none} writes reaches a chip.")
                }
                _ => format!(
                    "{all} are always active together, so every part of the display gets the same picture."
                ),
            };
            return finding(Rule::StuckLine, self.probed, message);
        }
        let effect = match () {
            () if none >= LEAST_WRITES => format!("{none} writes reach no chip"),
            () if several >= LEAST_WRITES && variety >= 4 => {
                format!("{several} writes reach two chips at once")
            }
            () => return None,
        };
        let (stuck, mover) = (still.first()?, moving.first()?);
        let lines = still
            .iter()
            .fold(stuck.mask(), |all, line| all | line.mask());
        let verb = if still.len() == 1 { "moves" } else { "move" };
        finding(
            Rule::StuckLine,
            lines,
            format!(
                "{} never {verb} while {mover} does, so {effect}.",
                list(&still)
            ),
        )
    }
}
