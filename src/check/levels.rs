//! Lines that are x or z when E latches them.

use crate::controller::{Op, Transfer};
use crate::finding::Log;
use crate::line::{DATA_LINES, Line, SELECT_LINES};
use crate::link::parallel::Strobe;
use crate::rule::Rule;
use crate::text::list;

#[inline]
pub(super) fn transfer(transfer: &Transfer, probed: u32, log: &mut Log) {
    if (transfer.first().latched.unknown | transfer.last.latched.unknown) & probed == 0 {
        return;
    }
    // The lower lines play no part in a pair, nor in the lone strobes that lead to pairs.
    let data = match transfer.instruction {
        read if read.rw => 0,
        write if transfer.high_half.is_some() || write.op == Op::FunctionSet => 0xf0,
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

pub(super) fn strobe(strobe: &Strobe, latched: u32, log: &mut Log) {
    let unknown = strobe.latched.unknown & latched;
    if unknown != 0 && !strobe.floating {
        let verb = if unknown.count_ones() == 1 {
            "is"
        } else {
            "are"
        };
        log.flag(Rule::UnknownLevel, strobe.fall, || {
            format!(
                "{} {verb} x or z when E falls.",
                list(Line::each_in(unknown))
            )
        });
        log.blame(Rule::UnknownLevel, unknown);
    }
}
