//! What the ranking of displays leaves in doubt.

use crate::Rule;

/// What the ranking of displays leaves in doubt.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Guess {
    /// That the link carries a display at all.
    pub of_link: bool,
    /// Which lines carry the bytes.
    pub of_bytes: bool,
    pub of_family: bool,
}

impl Guess {
    pub(crate) fn is_any(self) -> bool {
        self != Guess::default()
    }

    /// Whether a finding of this rule may be false if the guess is wrong.
    pub(crate) fn underlies(self, rule: Rule) -> bool {
        use Rule::*;
        match rule {
            Expect | CutShort | Unresolved => false,
            _ if self.of_link => true,
            I2cNack | I2cStuck | I2cClock | I2cLow | I2cHigh | I2cSetup | I2cStart | I2cStop
            | I2cIdle => false,
            // The search has weighed these against every family.
            Wiring | StuckLine | RwHigh | SharedPin | SpiMode | DcEarly | ControlByte
            | EToggled | ByteCutShort | UnknownLevel => self.of_bytes,
            ECycle | EHigh | ELow | EEdge => self.of_family,
            _ => self.is_any(),
        }
    }
}
