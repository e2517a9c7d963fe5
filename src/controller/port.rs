//! What the dot-matrix families share: a port that takes whole bytes over any of several links.

use super::family::Traits;
use super::traffic::TrafficModel;
use crate::Rule;
use crate::line::Line;
use crate::module::Dialect;

pub(crate) struct Port {
    /// Its D/C pin is high for commands.
    pub is_inverted: bool,
    /// The level of its reset pin selects the bus, so on an 8080's bus that pin rests low.
    pub reset_selects_the_bus: bool,
}

/// The facts of a family that has such a port.
pub(super) const fn traits(
    port: Port,
    model: &'static dyn TrafficModel,
    own_rules: &'static [Rule],
    operands: fn(&super::Instruction, Dialect) -> String,
) -> Traits {
    Traits {
        has_selects: false,
        pairs_nibbles: false,
        takes_inverted_enable: true,
        has_an_extended_set: false,
        optional_lines: &[Line::Rst],
        own_rules,
        model,
        operands,
        port: Some(port),
        is_impossible_read: |_, _| false,
        status_mismatch: |_, _| String::new(),
    }
}
