//! What controllers share whose data byte is a column of eight dots in a page. A family describes
//! itself with a [`Model`], and gets its receiver, state and rules from here.

mod chip;
mod com_pins;
mod commands;
mod frames;
mod glass;
mod hidden_drawing;
mod memory;
mod registers;
mod rules;
mod scroll;
mod survey;
mod traffic;

use std::fmt::Debug;

use super::family::Traits;
use super::port::{self, Port};
use crate::Rule;
use crate::finding::Log;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::module::{Dialect, DotLayout, Size};

pub(super) use chip::Chips;
pub(super) use com_pins::com_pins;
pub(super) use commands::{CommandRange, Receiver, common};
pub(super) use registers::{AddressingMode, Registers};
pub(super) use rules::Rules;
pub(super) use scroll::Scroll;
pub(super) use survey::Survey;

/// What makes the panel's voltage.
pub(crate) struct Supply {
    pub name: &'static str,
    /// How to switch it on.
    pub advice: &'static str,
    pub is_on_after_reset: bool,
}

/// Where the pointer goes from the last column, in page mode.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum PageEnd {
    #[default]
    Stays,
    Wraps,
    /// The datasheet does not say.
    Unknown,
}

pub(crate) trait Model: Clone + Debug + 'static {
    /// Of one chip's RAM.
    const COLUMNS: u8;
    const PAGES: u8;
    /// Each interface that it has, with the log prior that a display there is of this family.
    const INTERFACES: &'static [(Interface, LogOdds)];
    /// After a reset, and where the capture does not say.
    const USUAL_MODE: AddressingMode = AddressingMode::Page;
    const PAGE_END: PageEnd = PageEnd::Stays;
    const SUPPLY: Option<Supply> = None;
    /// Nearly all glass is joined to the chip in one way.
    const HAS_A_USUAL_WAY_UP: bool = true;
    /// See [`Port::reset_selects_the_bus`].
    const RESET_SELECTS_THE_BUS: bool = false;
    /// The page that a reset selects.
    const FIRST_PAGE: u8 = 0;
    const OWN_RULES: &'static [Rule];

    /// The first entry that holds a code gives its meaning.
    fn commands(is_extended: bool) -> &'static [CommandRange];

    /// How much more often drivers send this command than chance would.
    fn odds(code: u8) -> LogOdds;

    /// What tells it from a family with the same commands.
    fn signs(_survey: &Survey) -> LogOdds {
        0.0
    }

    /// The relative that the traffic is for, if it is not for the family's own chip.
    fn relative(_survey: &Survey) -> Option<Dialect> {
        None
    }

    /// The status byte. These chips are never busy for long enough to show it.
    fn status(registers: &Registers) -> u8 {
        u8::from(registers.columns_reversed != Some(true)) << 6
            | u8::from(registers.is_on() != Some(true)) << 5
    }

    fn after_reset(_registers: &mut Registers) {}

    /// The glass that the traffic suggests, of the size given if there is one.
    fn glass(survey: &Survey, size: Option<Size>) -> DotLayout;

    /// The family's own faults, once the traffic has ended.
    fn judge(_survey: &Survey, _module: &crate::Module, _layout: &DotLayout, _log: &mut Log) {}
}

pub(super) const fn traits<M: Model>() -> Traits {
    let port = Port {
        is_inverted: false,
        reset_selects_the_bus: M::RESET_SELECTS_THE_BUS,
    };
    port::traits(
        port,
        &traffic::FamilyTraffic::<M>(std::marker::PhantomData),
        M::OWN_RULES,
        |instruction, _| commands::operands::<M>(instruction),
    )
}
