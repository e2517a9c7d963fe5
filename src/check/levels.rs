//! Lines that are x or z when E latches them.

use crate::controller::{Op, Transfer};
use crate::finding::Log;
use crate::line::{DATA_LINES, Line, LineSet, SELECT_LINES, UPPER_DATA};
use crate::link::parallel::Strobe;
use crate::rule::Rule;
use crate::text::list;

#[inline]
pub(super) fn transfer(transfer: &Transfer, probed: LineSet, log: &mut Log) {
    if !(transfer.first().latched.unknown | transfer.last.latched.unknown).intersects(probed) {
        return;
    }
    // The lower lines play no part in a pair, nor in the lone strobes that lead to pairs.
    let data = match transfer.instruction {
        read if read.rw => LineSet::NONE,
        write if transfer.high_half.is_some() || write.op == Op::FunctionSet => UPPER_DATA,
        _ => DATA_LINES,
    };
    for each in transfer.strobes() {
        strobe(
            each,
            probed & (data | Line::Rs.mask() | Line::Rw.mask() | SELECT_LINES),
            log,
        );
    }
}

pub(super) fn strobe(strobe: &Strobe, latched: LineSet, log: &mut Log) {
    let unknown = strobe.latched.unknown & latched;
    if !unknown.is_empty() && !strobe.floating {
        let verb = if unknown.len() == 1 { "is" } else { "are" };
        log.flag(Rule::UnknownLevel, strobe.fall, || {
            format!(
                "{} {verb} x or z when E falls.",
                list(Line::each_in(unknown))
            )
        });
        log.blame(Rule::UnknownLevel, unknown);
    }
}
