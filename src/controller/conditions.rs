//! What a replay and its rules are told about a capture.

use super::Guess;
use crate::Time;
use crate::finding::Window;
use crate::line::LineSet;
use crate::module::{Geometry, Module};
use crate::sampling::Sampling;

/// What a capture is judged against, and what is known of how it was taken.
#[derive(Clone, Debug)]
pub(crate) struct Conditions {
    pub module: Module,
    pub module_given: bool,
    pub guess: Guess,
    /// The replay loses what arrives while the unit is busy.
    pub oscillator_given: bool,
    pub geometry: Geometry,
    pub size_given: bool,
    pub sampling: Sampling,
    /// E pulses are so narrow that the analyzer may have missed some.
    pub undersampled: bool,
    /// The capture starts mid-stream, and does not settle how its strobes pair.
    pub phase_in_doubt: bool,
    pub via_backpack: bool,
    /// The link delivers bytes, so strobes are only made up, and a function set cannot halve the bus.
    pub whole_bytes: bool,
    /// The bus is an 8080's: E is its write strobe, and E2 its read strobe.
    pub reads_on_e2: bool,
    /// The traffic is for another controller than the one given.
    pub foreign: bool,
    /// The lines that have a channel.
    pub probed: LineSet,
    /// The chips that each combination of CS1, CS2 and CS3 selects.
    pub chips_selected: [u8; 8],
    /// The first bytes. They show a mode that was set before the capture began.
    pub opening: Vec<super::Latch>,
    pub start: Time,
    /// When the supply rose, where the user says so.
    pub power_on: Option<Time>,
    pub window: Window,
}
