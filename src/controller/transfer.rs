//! An instruction with the strobes that carried it.

use super::{Byte, Instruction, Op};
use crate::link::parallel::Strobe;

/// What a controller's bus interface makes of strobes.
pub(crate) trait Recipient {
    /// Whether these chips take notice of a strobe.
    #[inline]
    fn takes(&mut self, _strobe: &Strobe, _chips: u8) -> bool {
        true
    }

    fn transfer(&mut self, transfer: &Transfer);
    /// Half a byte whose partner the analyzer must have missed.
    fn orphan(&mut self, half: &Transfer);
    /// Half a byte that the controller throws away.
    fn dropped(&mut self, _half: &Strobe) {}
    /// A strobe that is for no chip.
    fn unselected(&mut self, strobe: &Strobe);
}

/// An instruction with the one or two strobes that carried it.
pub(crate) struct Transfer<'a> {
    pub instruction: Instruction,
    /// The earlier strobe of two.
    pub high_half: Option<&'a Strobe>,
    pub last: &'a Strobe,
}

impl<'a> Transfer<'a> {
    #[inline]
    pub(crate) fn whole(
        decode: impl FnOnce(Byte) -> Op,
        strobe: &'a Strobe,
        chips: u8,
    ) -> Transfer<'a> {
        let byte = Byte {
            value: strobe.byte(),
            unknown: strobe.latched.unknown.byte(),
        };
        Transfer {
            instruction: Instruction::new(decode, byte, strobe, strobe, chips),
            high_half: None,
            last: strobe,
        }
    }

    #[inline]
    pub(crate) fn first(&self) -> &'a Strobe {
        self.high_half.unwrap_or(self.last)
    }

    #[inline]
    pub(crate) fn strobes(&self) -> impl Iterator<Item = &'a Strobe> + use<'a> {
        self.high_half.into_iter().chain([self.last])
    }

    #[inline]
    pub(crate) fn halves_disagree(&self) -> bool {
        self.high_half
            .is_some_and(|high| !high.same_kind_as(self.last))
    }
}
