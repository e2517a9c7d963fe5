//! What controllers share whose data byte is a column of eight dots in a page. A family describes
//! itself with a [`Model`], and gets its receiver, state and rules from here.

mod chip;
mod commands;
mod registers;
mod rules;
mod survey;

use std::fmt::Debug;

use super::family::Traits;
use super::port::{self, Port, Way};
use crate::Rule;
use crate::finding::Log;
use crate::module::{DotLayout, Size};

pub(super) use chip::Chips;
pub(super) use commands::{Command, Receiver, common};
pub(super) use registers::{Mode, Registers};
pub(super) use rules::Rules;
pub(super) use survey::Survey;

pub(crate) trait Model: Clone + Debug + 'static {
    /// Of one chip's RAM.
    const COLUMNS: u8;
    const PAGES: u8;
    const WAYS: &'static [Way];
    /// Against a display being of this family, in nats.
    const RARITY: f32;
    /// After a reset, and where the capture does not say.
    const USUAL_MODE: Mode = Mode::Page;
    /// In page mode, the pointer returns from the last column to the first.
    const WRAPS: bool = false;
    /// What makes the panel's voltage, and how to switch it on, if it is off after a reset.
    const SUPPLY: Option<(&'static str, &'static str)> = None;
    /// Nearly all glass is joined to the chip in one way.
    const HAS_A_USUAL_WAY_UP: bool = true;
    const UNSEEN_CAUSE: &'static str;
    const OWN_RULES: &'static [Rule];

    /// The first entry that holds a code gives its meaning.
    fn commands(is_extended: bool) -> &'static [Command];

    /// In nats: how much more often drivers send this command than chance would.
    fn odds(code: u8) -> f32;

    /// In nats: what tells it from a family with the same commands.
    fn signs(_survey: &Survey) -> f32 {
        0.0
    }

    fn after_reset(_registers: &mut Registers) {}

    /// The glass that the traffic suggests, of the size given if there is one.
    fn glass(survey: &Survey, size: Option<Size>) -> DotLayout;

    /// The family's own faults, once the traffic has ended.
    fn judge(_survey: &Survey, _module: &crate::Module, _layout: &DotLayout, _log: &mut Log) {}
}

pub(super) const fn traits<M: Model>() -> Traits {
    let port = Port {
        ways: M::WAYS,
        is_inverted: false,
        columns: Some(M::COLUMNS),
        weigh: survey::weigh::<M>,
        unseen_cause: M::UNSEEN_CAUSE,
    };
    port::traits(
        port,
        |code| M::odds(code).exp(),
        M::RARITY,
        M::OWN_RULES,
        |instruction, _| commands::operands::<M>(instruction),
        survey::fit::<M>,
    )
}
