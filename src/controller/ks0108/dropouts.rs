//! A select that works, and then for a while does not.

use crate::finding::{Finding, Kind, Log};
use crate::line::{Line, LineSet};
use crate::link::parallel::Strobe;
use crate::text::{counted, list};
use crate::{Rule, Time};

const LEAST_WRITES: u64 = 8;
/// Drivers clear all chips at once, with one byte or two. More than this is a picture.
const LEAST_VARIETY: u32 = 4;

/// Writes that reach no chip, or several, up to when each chip has had one of its own again.
#[derive(Clone, Debug)]
struct Dropout {
    from: Time,
    to: Time,
    for_none: u64,
    for_several: u64,
    /// A bit for each data byte that reached several, modulo 64.
    shared_bytes: u64,
    /// The chips that had a write of their own up to `to`, and since.
    served: u8,
    served_since: u8,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Dropouts {
    /// The chips that have had a write of their own.
    known: u8,
    open: Option<Dropout>,
}

impl Dropouts {
    #[inline]
    pub(super) fn write(&mut self, strobe: &Strobe, chips: u8, log: &mut Log) {
        if !chips.is_power_of_two() {
            return self.astray(strobe, chips);
        }
        self.known |= chips;
        if let Some(open) = &mut self.open {
            open.served_since |= chips;
            if open.served_since == self.known {
                self.close(false, log);
            }
        }
    }

    #[inline(never)]
    fn astray(&mut self, strobe: &Strobe, chips: u8) {
        if self.known.count_ones() < 2 {
            return;
        }
        let now = strobe.fall;
        let open = self.open.get_or_insert(Dropout {
            from: now,
            to: now,
            for_none: 0,
            for_several: 0,
            shared_bytes: 0,
            served: 0,
            served_since: 0,
        });
        (open.to, open.served) = (now, open.served | std::mem::take(&mut open.served_since));
        open.for_none += u64::from(chips == 0);
        open.for_several += u64::from(chips != 0);
        open.shared_bytes |= u64::from(chips != 0 && strobe.is_data()) << (strobe.byte() % 61);
    }

    pub(super) fn close(&mut self, is_the_end: bool, log: &mut Log) {
        let Some(open) = self.open.take() else { return };
        let selects = |chips: u8| LineSet(u32::from(chips) << Line::Cs1 as u32);
        // A select that is stuck active leaves its own chip the only one ever written alone.
        let (kind, lines, count, state, effect) = match open.served {
            served if open.for_none >= LEAST_WRITES => (
                Kind::StuckLow,
                self.known & !served,
                open.for_none,
                "inactive",
                "no chip",
            ),
            served if open.shared_bytes.count_ones() >= LEAST_VARIETY && served != self.known => (
                Kind::StuckHigh,
                served,
                open.for_several,
                "active",
                "two chips at once",
            ),
            _ => return,
        };
        let (lines, from) = (selects(lines), open.from);
        if lines.is_empty() {
            return;
        }
        let span = if is_the_end {
            format!("from {from:#} on")
        } else {
            format!("from {from:#} to {:#}", open.to)
        };
        let names = Line::each_in(lines)
            .map(Line::name)
            .collect::<Vec<_>>()
            .join(" or ");
        let message = format!(
            "{names} stays {state} {span}, so {} reach {effect}.",
            counted(count, "write")
        );
        let advice = format!(
            "Look for a loose contact on {}, or for what takes over its pin at that moment.",
            list(Line::each_in(lines))
        );
        let finding = Finding::new(Rule::StuckLine, from, message)
            .of_kind(kind)
            .on_lines(lines)
            .advising(advice);
        // Some drivers do draw the same on every chip.
        let severity = if kind == Kind::StuckLow {
            crate::Severity::Error
        } else {
            crate::Severity::Warning
        };
        log.passing(finding.at_most(severity).until(open.to, 1));
    }
}
