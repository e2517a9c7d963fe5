//! What a family knows of its drivers' traffic: how likely some is, and what it says of the module.

use super::{Framing, Latch};
use crate::Time;
use crate::capture::Slot;
use crate::error::Result;
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::link::pulses::Pulse;
use crate::link::{Interface, Link, Source};
use crate::model::LogOdds;
use crate::model::grammar::Grammar;
use crate::model::likelihood::{Depth, Evidence, Likelihood, Observations};
use crate::module::{Dialect, Family, Geometry, Module};

/// The start of a capture, over a link that is settled.
pub(crate) struct FirstTraffic<'a> {
    pub family: Family,
    pub link: &'a Link,
    /// The driver sends its bytes in halves.
    pub four_wire: bool,
    pub strobes: &'a [Strobe],
    /// Of the capture.
    pub start: Time,
    /// The capture is known to begin as the supply rises.
    pub is_after_power_on: bool,
}

/// What the user says of the display.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub module: Option<&'a Module>,
    pub geometry: Option<Geometry>,
}

/// All that a replay must know before its first strobe.
pub(crate) struct Config {
    pub module: Module,
    pub geometry: Geometry,
    /// The chips that each combination of CS1, CS2 and CS3 selects.
    pub chips_selected: [u8; 8],
    /// How each controller takes its first strobe, and whether the other pairing fits about as well.
    pub first: [Framing; 2],
    pub phase_in_doubt: bool,
    /// The first bytes. They show a mode that was set before the capture began.
    pub opening: Vec<Latch>,
    /// What had to be taken on trust.
    pub notices: Vec<String>,
}

pub(crate) trait TrafficModel: Sync {
    fn grammar(&self) -> &'static Grammar;

    /// The log prior that a display on this interface is of the family, if it can be.
    fn prior(&self, interface: Interface) -> Option<LogOdds>;

    /// Against the null model that all families share.
    fn score(
        &self,
        observations: &Observations,
        _: Interface,
        depth: Depth,
        likelihood: &mut Likelihood,
    ) -> Evidence {
        likelihood.evidence(self.grammar(), observations, depth)
    }

    /// Which of the `spare` channels select its chips, from the left.
    fn selects(&self, _writes: &[Pulse], _rs: Source, _spare: &[Slot]) -> Vec<Slot> {
        Vec::new()
    }

    /// Whether these bytes switch every chip on, so that nothing is lost if a reset is assumed before them.
    fn switches_on(&self, _bytes: &[Latch]) -> bool {
        false
    }

    /// Whether these strobes begin as a driver's start-up does.
    fn wakes_up(&self, _strobes: &[Latch]) -> bool {
        false
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config>;
}

impl FirstTraffic<'_> {
    /// What the first chip's strobes latched.
    pub(super) fn latches(&self) -> Vec<Latch> {
        self.strobes
            .iter()
            .filter(|strobe| strobe.enable == Line::E && !strobe.floating)
            .map(Latch::of)
            .collect()
    }
}

impl Given<'_> {
    pub(super) fn module_or(self, family: Family, dialect: Dialect) -> Result<Module> {
        self.module
            .cloned()
            .map_or_else(|| Module::generic(family, dialect), Ok)
    }
}

impl Config {
    /// For a module whose chips take whole bytes, with no selects to decode.
    pub(super) fn new(
        module: Module,
        geometry: Geometry,
        opening: Vec<Latch>,
        notices: Vec<String>,
    ) -> Config {
        Config {
            module,
            geometry,
            chips_selected: [1; 8],
            first: [Framing::WholeByte; 2],
            phase_in_doubt: false,
            opening,
            notices,
        }
    }
}
