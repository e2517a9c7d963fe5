//! Text that runs off a row of a four-row module. In the RAM, row 3 follows row 1.

use super::{TextRun, quoted};
use crate::Rule;
use crate::controller::BLANK;
use crate::finding::{Finding, Log};
use crate::module::{CharacterLayout, Rom, Size};

const COMMONEST: Size = Size {
    columns: 20,
    rows: 4,
};

#[derive(Clone, Debug)]
pub(super) struct Overflow {
    layout: CharacterLayout,
    size_given: bool,
    rom: Rom,
    found: Option<Finding>,
}

impl Overflow {
    pub(super) fn new(given: Option<CharacterLayout>, rom: Rom) -> Overflow {
        Overflow {
            layout: given.unwrap_or(CharacterLayout::usual(COMMONEST)),
            size_given: given.is_some(),
            rom,
            found: None,
        }
    }

    pub(super) fn run(&mut self, run: &TextRun, log: &Log) {
        let Size { columns, rows } = self.layout.size;
        let row = usize::from(run.address >= 0x40);
        if rows != 4
            || !log.window.contains(run.began)
            || usize::from(self.layout.row_start(row + 2)) != row * 0x40 + columns
        {
            return;
        }
        let before_edge = self.layout.row_start(row + 2).saturating_sub(run.address);
        let Some((kept @ [_, ..], spilt)) = run.codes.split_at_checked(before_edge.into()) else {
            return;
        };
        let has_ink = |codes: &[u8]| codes.iter().any(|&code| code != BLANK);
        // A driver that fills the other row to its end knows the order of the rows.
        if spilt.len() >= columns
            || !has_ink(spilt)
            || !has_ink(&kept[kept.len().saturating_sub(2)..])
        {
            return;
        }
        let found = self.found.get_or_insert_with(|| {
            let message = format!(
                "On a {}, {} runs off row {}, and goes on as {} in row {}.",
                self.layout.size,
                quoted(kept, self.rom),
                row + 1,
                quoted(spilt, self.rom),
                row + 3
            );
            Finding {
                count: 0,
                ..Finding::new(Rule::RowOverflow, run.began, message)
            }
        });
        (found.count, found.last_time) = (found.count + 1, run.began);
    }

    pub(super) fn finish(&mut self, fitting_size: Size, log: &mut Log) {
        if let Some(found) = self
            .found
            .take()
            .filter(|_| self.size_given || fitting_size == COMMONEST)
        {
            log.put(found);
        }
    }
}
