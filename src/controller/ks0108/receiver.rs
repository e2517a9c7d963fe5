//! The bus interface: every strobe is a byte, for the chips that the selects pick.

use super::instructions::decode;
use crate::controller::family::Receive;
use crate::controller::{Conditions, Framing, Recipient, Transfer};
use crate::line::{LineSet, SELECT_LINES};
use crate::link::parallel::Strobe;

#[derive(Clone, Debug)]
pub(crate) struct Receiver {
    chips_selected: [u8; 8],
    probed_selects: LineSet,
}

impl Receive for Receiver {
    fn new(conditions: &Conditions, _: [Framing; 2]) -> Receiver {
        Receiver {
            chips_selected: conditions.chips_selected,
            probed_selects: conditions.probed & SELECT_LINES,
        }
    }

    #[inline]
    fn strobe(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
        match self.chips_selected[strobe.select_levels()] {
            chips @ 1.. if !strobe.latched.unknown.intersects(self.probed_selects) => {
                if recipient.takes(strobe, chips) {
                    recipient.transfer(&Transfer::whole(decode, strobe, chips));
                }
            }
            _ => recipient.unselected(strobe),
        }
    }
}
