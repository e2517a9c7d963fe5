//! The rules by name, and how much each matters.

mod explanation;
mod headline;

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// How much a finding matters. Prints as `note`, `warning` or `error`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Informs.
    Note,
    /// May fail on some units, or is probably a mistake.
    Warning,
    /// Proven by the capture.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Severity::Note => "note",
            Severity::Warning => "warning",
            Severity::Error => "error",
        })
    }
}

macro_rules! rules {
    ($($rule:ident $name:literal $severity:ident,)*) => {
        /// A rule that a capture is checked against. Prints as, and parses from, its name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = concat!("See `lcdscope explain ", $name, "`.")] $rule,)*
        }

        impl Rule {
            pub(crate) const ALL: &[Rule] = &[$(Rule::$rule,)*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Rule::$rule => $name,)* }
            }

            /// A finding may be given less, where the capture leaves doubt.
            pub(crate) fn severity(self) -> Severity {
                match self { $(Rule::$rule => Severity::$severity,)* }
            }
        }
    };
}

rules! {
    ECycle "e-cycle" Error,
    EHigh "e-high" Error,
    ELow "e-low" Error,
    EEdge "e-edge" Error,
    AddrSetup "addr-setup" Error,
    AddrHold "addr-hold" Error,
    DataSetup "data-setup" Error,
    DataHold "data-hold" Error,
    ReadDelay "read-delay" Error,
    ReadHold "read-hold" Error,
    ResetPulse "reset-pulse" Error,
    Busy "busy" Error,
    BusyMargin "busy-margin" Warning,
    LogicLevel "logic-level" Error,
    Undersampled "undersampled" Warning,
    InitWait "init-wait" Warning,
    InitSequence "init-sequence" Warning,
    NibbleSync "nibble-sync" Error,
    Wiring "wiring" Error,
    RwHigh "rw-high" Error,
    ReadMismatch "read-mismatch" Error,
    BusContention "bus-contention" Error,
    UnknownLevel "unknown-level" Error,
    WriteInReset "write-in-reset" Warning,
    StuckLine "stuck-line" Error,
    UndefinedInstruction "undefined-instruction" Warning,
    DdramAddress "ddram-address" Warning,
    RowOffset "row-offset" Warning,
    LineMode "line-mode" Warning,
    TextInCgram "text-in-cgram" Warning,
    DisplayOff "display-off" Warning,
    OffScreen "off-screen" Note,
    I2cNack "i2c-nack" Error,
    BacklightOff "backlight-off" Note,
    Expect "expect" Error,
    PowerNoise "power-noise" Note,
    Unexplained "unexplained" Warning,
    UnusedChannel "unused-channel" Note,
    SharedPin "shared-pin" Error,
    RwLow "rw-low" Error,
    UnexpectedReset "unexpected-reset" Warning,
    BusyStuck "busy-stuck" Error,
    NibbleOrder "nibble-order" Error,
    DummyRead "dummy-read" Warning,
    PowerWait "power-wait" Warning,
    Restart "restart" Warning,
    ControlCharacter "control-character" Warning,
    Utf8Text "utf8-text" Warning,
    Flicker "flicker" Warning,
    LeftoverText "leftover-text" Note,
    RowOverflow "row-overflow" Note,
    CutShort "cut-short" Warning,
    ByteCutShort "byte-cut-short" Error,
    NoChipSelected "no-chip-selected" Warning,
    EToggled "e-toggled" Error,
    SpiMode "spi-mode" Error,
    I2cStuck "i2c-stuck" Error,
    GlyphAddress "glyph-address" Warning,
    GlyphOverwritten "glyph-overwritten" Warning,
    UndefinedGlyph "undefined-glyph" Warning,
    StrayBytes "stray-bytes" Warning,
    Hang "hang" Warning,
    I2cClock "i2c-clock" Error,
    I2cLow "i2c-low" Error,
    I2cHigh "i2c-high" Error,
    I2cSetup "i2c-setup" Error,
    I2cStart "i2c-start" Error,
    I2cStop "i2c-stop" Error,
    I2cIdle "i2c-idle" Error,
    Unresolved "unresolved" Error,
    NoPanelSupply "no-panel-supply" Warning,
    ZeroContrast "zero-contrast" Warning,
    ComPins "com-pins" Warning,
    WrongDriver "wrong-driver" Error,
    DcEarly "dc-early" Error,
    ControlByte "control-byte" Error,
    AllLit "all-lit" Warning,
    WriteWhileScrolling "write-while-scrolling" Warning,
    FrameOverrun "frame-overrun" Warning,
    NeverDrawn "never-drawn" Warning,
    AddressNotSet "address-not-set" Warning,
    DcSetup "dc-setup" Error,
    DcHold "dc-hold" Error,
    I2cHold "i2c-hold" Note,
    I2cSpike "i2c-spike" Warning,
}

impl Rule {
    /// Whether the rule's limit is a longest time rather than a shortest.
    pub(crate) fn is_maximum(self) -> bool {
        matches!(self, Rule::EEdge | Rule::ReadDelay)
    }

    /// Whether it has a row in the timing table.
    pub(crate) fn has_limit(self) -> bool {
        self as usize <= Rule::Busy as usize
            || matches!(self, Rule::DcSetup | Rule::DcHold | Rule::I2cHold)
            || (Rule::I2cClock as usize..=Rule::I2cIdle as usize).contains(&(self as usize))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(name: &str) -> Result<Rule, Error> {
        Rule::ALL
            .iter()
            .copied()
            .find(|rule| rule.name() == name)
            .ok_or_else(|| {
                let likeness = |rule: &&Rule| (strsim::jaro(name, rule.name()) * 1000.0) as u32;
                let nearest = Rule::ALL
                    .iter()
                    .max_by_key(likeness)
                    .filter(|rule| likeness(rule) > 750);
                let hint =
                    nearest.map_or(String::new(), |rule| format!(" (did you mean `{rule}`?)"));
                Error::new(format!(
                    "there is no rule `{name}`{hint}; `lcdscope explain` lists them"
                ))
            })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RuleSet(u128);

const _: () = assert!(Rule::ALL.len() <= u128::BITS as usize);

impl RuleSet {
    pub(crate) const EMPTY: RuleSet = RuleSet(0);

    #[inline]
    pub(crate) fn insert(&mut self, rule: Rule) {
        self.0 |= 1 << rule as u8;
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn union(self, other: RuleSet) -> RuleSet {
        RuleSet(self.0 | other.0)
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Rule> {
        let mut left = self.0;
        std::iter::from_fn(move || {
            let rule = Rule::ALL.get(left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some(*rule)
        })
    }
}
