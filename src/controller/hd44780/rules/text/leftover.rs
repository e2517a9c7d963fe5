//! A number that is rewritten shorter, so that its old last digit stays.

use super::{PAUSE, TextRun, quoted};
use crate::controller::BLANK;
use crate::finding::Log;
use crate::module::Rom;
use crate::{Rule, Time};

#[derive(Clone, Debug)]
pub(super) struct Leftover {
    rom: Rom,
    /// A bit for each address that the glass may show.
    visible: u128,
    /// By address, with room for a run that starts at the last one.
    cells: [u8; 256],
    /// Of the last run from each address.
    lengths: [u8; 128],
    /// Addresses from which a character was sent that was there already. A driver that sends
    /// only what changes never does that, and means the digits that it leaves.
    rewritten: u128,
    /// When a digit was left, and where its run starts, ends and used to end.
    suspect: Option<(Time, [usize; 3])>,
}

impl Leftover {
    pub(super) fn new(rom: Rom, visible: u128) -> Leftover {
        Leftover {
            rom,
            visible,
            cells: [BLANK; _],
            lengths: [0; _],
            rewritten: 0,
            suspect: None,
        }
    }

    pub(super) fn run(&mut self, run: &TextRun, log: &mut Log) {
        let start = usize::from(run.address & 0x7f);
        let end = start + run.codes.len().min(128);
        self.confirm(run.began, log);
        self.suspect
            .take_if(|(_, [_, left, _])| (start..end).contains(left));

        let (cells, codes) = (&mut self.cells[start..end], &run.codes[..end - start]);
        self.rewritten |= u128::from(cells[0] == codes[0] && codes[0] != BLANK) << start;
        cells.copy_from_slice(codes);
        let old_end = start
            + usize::from(std::mem::replace(
                &mut self.lengths[start],
                codes.len() as u8,
            ));
        if old_end > end
            && self.visible >> (end % 128) & 1 == 1
            && self.cells[end - 1..=end].iter().all(u8::is_ascii_digit)
            && self.rewritten >> start & 1 == 1
        {
            self.suspect = Some((run.ended, [start, end, old_end]));
        }
    }

    fn confirm(&mut self, now: Time, log: &mut Log) {
        if let Some((time, [start, end, old_end])) =
            self.suspect.take_if(|(time, _)| now - *time >= PAUSE)
        {
            log.conclude(Rule::LeftoverText, time, || {
                format!(
                    "{} is written over a longer text, so the display shows {}.",
                    quoted(&self.cells[start..end], self.rom),
                    quoted(&self.cells[start..old_end], self.rom)
                )
            });
        }
    }

    pub(super) fn clear(&mut self, now: Time, log: &mut Log) {
        self.confirm(now, log);
        *self = Leftover::new(self.rom, self.visible);
    }
}
