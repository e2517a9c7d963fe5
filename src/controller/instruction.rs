//! One transfer of a byte, and what it asks of the controller.

use std::fmt;

use super::Byte;
use crate::Time;
use crate::line::Line;
use crate::link::parallel::Strobe;

/// What an instruction does. Prints as the name that `decode` uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Op {
    /// HD44780: blank the display RAM.
    Clear,
    /// HD44780: address 0 and no shift.
    Home,
    /// HD44780: what a write does to the address and the shift.
    EntryMode,
    /// HD44780: display, cursor and blink on or off.
    DisplayControl,
    /// HD44780: shift the display or move the cursor.
    Shift,
    /// HD44780: bus width, lines and font.
    FunctionSet,
    /// HD44780: point into the glyph RAM.
    SetCgramAddress,
    /// HD44780: point into the display RAM.
    SetDdramAddress,
    /// Read the busy flag.
    ReadStatus,
    /// Write a byte of RAM.
    WriteData,
    /// Read a byte of RAM.
    ReadData,
    /// Display on or off.
    DisplayOnOff,
    /// Set the column, or its lower four bits.
    SetY,
    /// Set the page.
    SetPage,
    /// Set the RAM line shown at the top.
    StartLine,
    /// No instruction, or one that unknown bits hide.
    Undefined,
    /// KS0073, US2066: font width, cursor and four-line mode.
    ExtendedFunctionSet,
    /// ST7032, ST7036: the bias, with the oscillator or the number of rows.
    Bias,
    /// Point into the icon RAM.
    SetIconAddress,
    /// Write a byte of the icon RAM.
    WriteIcon,
    /// Booster, power-down or standby; on a WS0010, also text or graphics.
    Power,
    /// ST7032, ST7036: the voltage follower.
    Follower,
    /// ST7032, ST7036: the low bits of the contrast.
    Contrast,
    /// Which rows shift, or are of double height.
    RowOptions,
    /// KS0073, US2066: the order of segments and rows.
    Direction,
    /// Scroll by dots.
    Scroll,
    /// US2066: a setting of the OLED driver.
    OledCommand,
    /// A value for the command before it; on a T6963C, for the one after it.
    Argument,
    /// WS0010: a zero, of which five in a row restore the pairing of nibbles.
    Synchronise,
    /// ST7920: whether the next 40-7F is a scroll or a glyph address.
    ScrollSelect,
    /// Invert the picture, or on an ST7920 a line of text; or restore it.
    Reverse,
    /// ST7920: point into the graphics RAM, by row and then by word.
    SetGdramAddress,
    /// A setting that has no name of its own here, such as a clock or a voltage.
    Setting,
    /// Set the upper four bits of the column; [`Op::SetY`] sets the lower four.
    SetYHigh,
    /// Bound the columns or the pages that data fills, and point to the first.
    SetWindow,
    /// T6963C: point into the RAM.
    SetPointer,
    /// How the pointer moves with each byte of data.
    AddressingMode,
    /// T6963C: write or read one byte, or change one bit.
    Access,
    /// Light every dot, whatever the RAM holds, or stop that.
    AllLit,
    /// Return the pointer and some settings to their first values.
    SoftwareReset,
    /// A command that the controller passes over.
    NoOperation,
}
impl Op {
    pub(crate) fn sets_an_address(self) -> bool {
        matches!(
            self,
            Op::SetDdramAddress
                | Op::SetCgramAddress
                | Op::SetY
                | Op::SetPage
                | Op::SetGdramAddress
                | Op::SetYHigh
                | Op::SetWindow
                | Op::SetPointer
        )
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Op::Clear => "clear",
            Op::Home => "home",
            Op::EntryMode => "entry-mode",
            Op::DisplayControl => "display-control",
            Op::Shift => "shift",
            Op::FunctionSet => "function-set",
            Op::SetCgramAddress => "set-cgram-address",
            Op::SetDdramAddress => "set-ddram-address",
            Op::ReadStatus => "read-status",
            Op::WriteData => "write-data",
            Op::ReadData => "read-data",
            Op::DisplayOnOff => "display-on-off",
            Op::SetY => "set-y",
            Op::SetPage => "set-page",
            Op::StartLine => "start-line",
            Op::Undefined => "undefined",
            Op::ExtendedFunctionSet => "extended-set",
            Op::Bias => "bias",
            Op::SetIconAddress => "set-icon-address",
            Op::WriteIcon => "write-icon",
            Op::Power => "power",
            Op::Follower => "follower",
            Op::Contrast => "contrast",
            Op::RowOptions => "row-options",
            Op::Direction => "direction",
            Op::Scroll => "scroll",
            Op::OledCommand => "oled-command",
            Op::Argument => "argument",
            Op::Synchronise => "synchronise",
            Op::ScrollSelect => "scroll-select",
            Op::Reverse => "reverse",
            Op::SetGdramAddress => "set-gdram-address",
            Op::Setting => "setting",
            Op::SetYHigh => "set-y-high",
            Op::SetWindow => "set-window",
            Op::SetPointer => "set-pointer",
            Op::AddressingMode => "addressing-mode",
            Op::Access => "access",
            Op::AllLit => "all-lit",
            Op::SoftwareReset => "software-reset",
            Op::NoOperation => "no-operation",
        }
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Where a data byte went, or came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(4))]
pub(crate) enum Target {
    Unknown,
    Ddram(u8),
    Cgram(u8),
    Dots {
        page: u8,
        y: u8,
    },
    Linear(u16),
    /// These three count bytes, in RAMs that are addressed by words.
    WordText(u8),
    WordGlyph(u8),
    WordDots {
        row: u8,
        byte: u8,
    },
}

/// What an instruction did to the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    None,
    /// Drew on what was blank or unknown.
    Adds,
    Alters,
    Clears,
}

impl Effect {
    /// Of overwriting `old`, in a RAM where `blank` shows nothing.
    #[inline]
    pub(super) fn of_write(old: Byte, new: Byte, blank: u8) -> Effect {
        match () {
            () if old == new => Effect::None,
            () if old.value == blank || old.unknown != 0 => Effect::Adds,
            () => Effect::Alters,
        }
    }
}

/// One instruction, as the controller received it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    pub(crate) time: Time,
    /// The first rise of E.
    pub(crate) start: Time,
    pub(crate) op: Op,
    pub(crate) rs: bool,
    pub(crate) rw: bool,
    pub(crate) byte: Byte,
    /// One bit for each controller that took it, the leftmost or topmost in bit 0.
    pub(crate) chips: u8,
    /// RS or RW was x or z.
    pub(crate) kind_unknown: bool,
    /// A line changed in the very sample in which E fell.
    pub(crate) doubtful: bool,
    /// It came while the controller was busy.
    pub(crate) may_be_lost: bool,
    /// It was latched while the pins were not yet driven.
    pub(crate) floating: bool,
    pub(crate) target: Target,
    pub(crate) effect: Effect,
}

impl Instruction {
    /// RS and RW are those of the `last` strobe. `decode` names a command.
    #[inline]
    pub(super) fn new(
        decode: impl FnOnce(Byte) -> Op,
        byte: Byte,
        first: &Strobe,
        last: &Strobe,
        chips: u8,
    ) -> Instruction {
        let (rs, rw) = (last.is_data(), last.is_read());
        let kind_unknown = last
            .latched
            .unknown
            .intersects(Line::Rs.mask() | Line::Rw.mask());
        let op = match (rs, rw) {
            _ if kind_unknown => Op::Undefined,
            (true, false) => Op::WriteData,
            (false, false) => decode(byte),
            (false, true) => Op::ReadStatus,
            (true, true) => Op::ReadData,
        };
        Instruction {
            time: last.fall,
            start: first.rise,
            op,
            rs,
            rw,
            byte,
            chips,
            kind_unknown,
            doubtful: false,
            may_be_lost: false,
            floating: first.floating,
            target: Target::Unknown,
            effect: Effect::None,
        }
    }

    /// The fall of E that completes it.
    pub fn time(&self) -> Time {
        self.time
    }

    /// What it does.
    pub fn op(&self) -> Op {
        self.op
    }

    /// Whether RS was high.
    pub fn rs(&self) -> bool {
        self.rs
    }

    /// Whether RW was high.
    pub fn rw(&self) -> bool {
        self.rw
    }

    /// The byte written or read. Unknown bits are 0.
    pub fn byte(&self) -> u8 {
        self.byte.value
    }

    /// The bits of the byte that the capture does not give.
    pub fn unknown_bits(&self) -> u8 {
        self.byte.unknown
    }

    #[inline]
    pub(crate) fn each_chip(&self) -> impl Iterator<Item = usize> + use<> {
        let mut left = self.chips;
        std::iter::from_fn(move || {
            let chip = (left != 0).then_some(left.trailing_zeros() as usize);
            left &= left.wrapping_sub(1);
            chip
        })
    }

    pub(crate) fn first_chip(&self) -> usize {
        self.chips.trailing_zeros() as usize
    }

    /// A whole command byte.
    #[inline]
    pub(crate) fn command(&self) -> Option<u8> {
        self.byte
            .whole()
            .filter(|_| !self.rs && !self.rw && !self.kind_unknown)
    }
}

/// The op and the byte, to name an instruction in a sentence.
impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} 0x{}", self.op, self.byte)?;
        match (self.op, self.target, self.byte.whole()) {
            (Op::WriteData, Target::Ddram(_) | Target::WordText(_), Some(code @ b' '..=b'}'))
                if !matches!(code, b'\\' | b'\'') =>
            {
                write!(f, " '{}'", char::from(code))
            }
            _ => Ok(()),
        }
    }
}
