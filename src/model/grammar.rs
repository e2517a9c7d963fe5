//! What a family's traffic usually looks like, as odds. These choose between readings of a
//! capture; they never decide what a byte means.

use super::LogOdds;
use crate::link::parallel::Strobe;

/// What one strobe latched, or two together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Latch {
    pub byte: u8,
    pub rs: bool,
    pub rw: bool,
}

impl Latch {
    #[inline]
    pub(crate) fn of(strobe: &Strobe) -> Latch {
        Latch {
            byte: strobe.byte(),
            rs: strobe.is_data(),
            rw: strobe.is_read(),
        }
    }

    pub(crate) fn is_command(self) -> bool {
        !self.rs && !self.rw
    }

    pub(crate) fn command_nibble(self) -> Option<u8> {
        self.is_command().then_some(self.byte >> 4)
    }
}

/// How often each byte is sent, in any unit.
pub(crate) type Weights = fn(u8) -> f32;

/// A kind of data, with its log prior.
pub(crate) type Alphabet = (Weights, LogOdds);

/// The evidence in the order of whole bytes. It also gets the lengths of the bursts that a serial link sent them in.
pub(crate) type Structure = fn(&[Latch], &[usize]) -> LogOdds;

#[derive(Clone, Copy)]
pub(crate) enum Opening {
    Never,
    Command(fn(u8) -> bool),
    /// Two commands in a row.
    Pair(fn(u8, u8) -> bool),
}

impl Opening {
    /// `before` is the command just before this one, if there was one.
    #[inline]
    pub(crate) fn after(self, before: Option<u8>, command: u8) -> bool {
        match self {
            Opening::Never => false,
            Opening::Command(opens) => opens(command),
            Opening::Pair(opens) => before.is_some_and(|before| opens(before, command)),
        }
    }
}

pub(crate) struct Grammar {
    pub commands: Weights,
    /// How many bytes follow a command as its arguments, with RS still low.
    pub arguments: fn(u8) -> usize,
    /// Nibbles sent by themselves on a 4-bit bus, in the upper half.
    pub lone_nibbles: Weights,
    /// The likeliest first. None where data is dots, which may be anything.
    pub alphabets: &'static [Alphabet],
    /// Whether drivers wait long after this command.
    pub is_slow: fn(u8) -> bool,
    /// After which commands data is dots and not text, and how often each byte of dots is sent.
    pub opens_dots: Opening,
    pub dots: Weights,
    /// The evidence of a status byte.
    pub status: fn(u8) -> LogOdds,
    pub structure: Structure,
}

impl Grammar {
    /// For a controller whose data is all dots, and that takes whole bytes.
    pub(crate) const fn of_dots(commands: Weights, structure: Structure) -> Grammar {
        Grammar {
            commands,
            arguments: |_| 0,
            lone_nibbles: |_| 1.0,
            alphabets: &[],
            is_slow: |_| false,
            opens_dots: Opening::Never,
            dots: |_| 1.0,
            status: |_| 0.0,
            structure,
        }
    }
}

/// A display that lcdscope does not know. Its commands have long runs of equal bits, as most do.
pub(crate) static OTHER_DISPLAY: Grammar =
    Grammar::of_dots(|byte| 0.08 + 0.4f32.powi(bit_changes(byte)), |_, _| 0.0);

/// Any other device on a bus. It may be sent text too.
pub(crate) static OTHER_DEVICE: Grammar = Grammar {
    alphabets: &[
        (|_| 1.0, 0.0),
        (latin, -3.0),
        (capitals, -4.0),
        (figures, -4.0),
    ],
    ..OTHER_DISPLAY
};

/// How often a bit of the byte differs from its neighbour.
pub(crate) fn bit_changes(byte: u8) -> i32 {
    ((byte ^ byte >> 1) & 0x7f).count_ones() as i32
}

/// No script is favoured by much, so that text alone cannot make a healthy bus look broken.
pub(crate) const TEXT: [Alphabet; 6] = [
    (latin, 0.0),
    (capitals, -1.5),
    (figures, -2.0),
    (upper_half, -3.0),
    (bars, -3.0),
    (|_| 1.0, -6.0),
];

pub(crate) fn latin(code: u8) -> f32 {
    match code {
        b' ' => 0.15,
        b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' | b'l' => 0.03,
        b'j' | b'q' | b'x' | b'z' => 0.003,
        b'a'..=b'z' => 0.011,
        b'0'..=b'9' => 0.014,
        b'J' | b'Q' | b'X' | b'Z' => 0.002,
        b'A'..=b'Z' | b'.' | b':' | b'-' => 0.008,
        b'!' | b',' | b'%' | b'/' | b'=' | 0xdf | 0xff => 0.004,
        0..=7 | b'"'..=0x7f => 0.0015,
        b'\r' | b'\n' | 0xa1..=0xfe => 0.0005,
        _ => 0.0001,
    }
}

fn capitals(code: u8) -> f32 {
    match code {
        b'A'..=b'Z' => latin(code.to_ascii_lowercase()) * 1.3,
        b'a'..=b'z' => 0.001,
        _ => latin(code),
    }
}

fn figures(code: u8) -> f32 {
    match code {
        b'0'..=b'9' => 0.2,
        b' ' | b'.' | b':' | b'-' => 0.15,
        _ => latin(code) / 2.0,
    }
}

/// Katakana, or Cyrillic, whose ROMs borrow the Latin letters that look alike.
fn upper_half(code: u8) -> f32 {
    match code {
        0xa0.. => 0.008,
        _ if b"aeopcyx".contains(&code) => 0.015,
        b'a'..=b'z' => 0.002,
        _ => latin(code) * 0.7,
    }
}

/// Bar graphs and large digits, made of custom glyphs.
fn bars(code: u8) -> f32 {
    match code {
        0..=7 | 0xff => 0.06,
        _ => latin(code),
    }
}

pub(crate) fn glyph_rows(row: u8) -> f32 {
    if row < 0x20 {
        0.025
    } else {
        latin(row) * 0.2 + 0.0003
    }
}
