//! Which faults each one may bring about.

use crate::rule::Rule;

/// Faults in what the bytes say, which anything that corrupts bytes may bring about.
pub(super) const CONTENT: &[Rule] = &[
    Rule::UndefinedInstruction,
    Rule::DdramAddress,
    Rule::RowOffset,
    Rule::LineMode,
    Rule::TextInCgram,
    Rule::DisplayOff,
    Rule::OffScreen,
    Rule::ReadMismatch,
    Rule::Unexplained,
    Rule::ControlCharacter,
    Rule::Utf8Text,
    Rule::LeftoverText,
    Rule::RowOverflow,
    Rule::Flicker,
    Rule::GlyphAddress,
    Rule::GlyphOverwritten,
    Rule::UndefinedGlyph,
    Rule::StrayBytes,
    Rule::NoPanelSupply,
    Rule::ZeroContrast,
    Rule::ComPins,
    Rule::WrongDriver,
    Rule::AllLit,
    Rule::WriteWhileScrolling,
    Rule::FrameOverrun,
    Rule::NeverDrawn,
    Rule::AddressNotSet,
];

/// Faults that depend on how strobes are grouped, and on which instruction they make.
pub(super) const FRAMING: &[Rule] = &[
    Rule::NibbleSync,
    Rule::InitSequence,
    Rule::InitWait,
    Rule::Busy,
    Rule::BusyMargin,
    Rule::NibbleOrder,
    Rule::Restart,
];

/// Limits that are measured from the wrong edges once a control line is misplaced.
pub(super) const TIMING: &[Rule] = &[
    Rule::ECycle,
    Rule::EHigh,
    Rule::ELow,
    Rule::AddrSetup,
    Rule::AddrHold,
    Rule::DataSetup,
    Rule::DataHold,
    Rule::ReadDelay,
    Rule::ReadHold,
    Rule::ResetPulse,
    Rule::DcSetup,
    Rule::DcHold,
];

/// What the streaming rules make of a broken wire.
pub(super) const SYMPTOMS: &[Rule] = &[
    Rule::BusyStuck,
    Rule::Hang,
    Rule::DummyRead,
    Rule::StuckLine,
    Rule::RwHigh,
    Rule::RwLow,
    Rule::BusContention,
    Rule::WriteInReset,
    Rule::NoChipSelected,
    Rule::DcEarly,
    Rule::UnexpectedReset,
    Rule::ReadDelay,
    Rule::ReadHold,
];

/// Whether a cause explains only what comes after it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Throughout,
    Onward,
}

pub(super) type Cause = (Rule, Reach, &'static [&'static [Rule]]);
/// In order of precedence.
pub(super) const CAUSES: &[Cause] = &[
    (
        Rule::Undersampled,
        Reach::Throughout,
        &[&[
            Rule::NibbleSync,
            Rule::Wiring,
            Rule::ReadMismatch,
            Rule::InitSequence,
            Rule::Unexplained,
        ]],
    ),
    (
        Rule::Wiring,
        Reach::Throughout,
        &[CONTENT, FRAMING, SYMPTOMS, &[Rule::I2cNack]],
    ),
    (
        Rule::EToggled,
        Reach::Throughout,
        &[CONTENT, FRAMING, SYMPTOMS, TIMING],
    ),
    (
        Rule::SpiMode,
        Reach::Throughout,
        &[CONTENT, TIMING, &[Rule::NibbleSync, Rule::ByteCutShort]],
    ),
    (
        Rule::SharedPin,
        Reach::Onward,
        &[CONTENT, FRAMING, SYMPTOMS, TIMING],
    ),
    (
        Rule::RwLow,
        Reach::Throughout,
        &[CONTENT, FRAMING, &[Rule::StuckLine]],
    ),
    (
        Rule::RwHigh,
        Reach::Throughout,
        &[FRAMING, CONTENT, SYMPTOMS],
    ),
    (
        Rule::StuckLine,
        Reach::Onward,
        &[CONTENT, FRAMING, SYMPTOMS],
    ),
    (
        Rule::UnexpectedReset,
        Reach::Onward,
        &[
            CONTENT,
            &[
                Rule::WriteInReset,
                Rule::NibbleSync,
                Rule::Busy,
                Rule::BusyMargin,
            ],
        ],
    ),
    (
        Rule::UnknownLevel,
        Reach::Onward,
        &[CONTENT, &[Rule::NoChipSelected]],
    ),
    (
        Rule::ByteCutShort,
        Reach::Onward,
        &[CONTENT, &[Rule::NibbleSync]],
    ),
    (Rule::I2cNack, Reach::Onward, &[CONTENT, FRAMING]),
    (
        Rule::DcEarly,
        Reach::Onward,
        &[CONTENT, &[Rule::DcSetup, Rule::DcHold]],
    ),
    (
        Rule::ZeroContrast,
        Reach::Throughout,
        &[&[Rule::UndefinedInstruction]],
    ),
    (
        Rule::WrongDriver,
        Reach::Throughout,
        &[&[Rule::FrameOverrun]],
    ),
    (
        Rule::ControlByte,
        Reach::Onward,
        &[CONTENT, &[Rule::Busy, Rule::BusyMargin]],
    ),
    (
        Rule::NibbleOrder,
        Reach::Throughout,
        &[CONTENT, &[Rule::NibbleSync, Rule::Busy, Rule::BusyMargin]],
    ),
    (
        Rule::Restart,
        Reach::Onward,
        &[CONTENT, &[Rule::NibbleSync]],
    ),
    (Rule::InitSequence, Reach::Onward, &[&[Rule::NibbleSync]]),
    (Rule::AddrSetup, Reach::Onward, &[&[Rule::BusyStuck]]),
    (
        Rule::BusyStuck,
        Reach::Onward,
        &[&[Rule::Busy, Rule::ReadMismatch]],
    ),
    (
        Rule::NibbleSync,
        Reach::Onward,
        &[CONTENT, FRAMING, &[Rule::BusyStuck, Rule::Hang]],
    ),
    (
        Rule::WriteInReset,
        Reach::Onward,
        &[&[Rule::DisplayOff, Rule::ReadMismatch]],
    ),
    (
        Rule::Busy,
        Reach::Onward,
        &[&[Rule::BusyMargin, Rule::ReadMismatch]],
    ),
    (
        Rule::LineMode,
        Reach::Throughout,
        &[&[Rule::OffScreen, Rule::DdramAddress]],
    ),
    (
        Rule::RowOffset,
        Reach::Throughout,
        &[&[Rule::OffScreen, Rule::RowOverflow]],
    ),
    (Rule::DdramAddress, Reach::Onward, &[&[Rule::OffScreen]]),
    (
        Rule::WrongDriver,
        Reach::Throughout,
        &[&[Rule::UndefinedInstruction]],
    ),
    (
        Rule::I2cClock,
        Reach::Throughout,
        &[&[
            Rule::I2cLow,
            Rule::I2cHigh,
            Rule::I2cStart,
            Rule::I2cStop,
            Rule::I2cIdle,
        ]],
    ),
    (
        Rule::StrayBytes,
        Reach::Onward,
        &[&[Rule::UndefinedGlyph, Rule::ControlCharacter]],
    ),
    (
        Rule::GlyphAddress,
        Reach::Onward,
        &[&[Rule::UndefinedGlyph]],
    ),
];
