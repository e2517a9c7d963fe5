//! The lines of the bus, and their levels.

use std::fmt;

use crate::Time;

/// A line between a driver and a display. Prints as the name that `--map` uses.
// The discriminant is the line's bit in a `BusChange`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Line {
    /// Bit 0 of a parallel bus. A 4-bit bus leaves out DB0 to DB3.
    Db0,
    /// Bit 1.
    Db1,
    /// Bit 2.
    Db2,
    /// Bit 3.
    Db3,
    /// Bit 4.
    Db4,
    /// Bit 5.
    Db5,
    /// Bit 6.
    Db6,
    /// Bit 7.
    Db7,
    /// Enable: the display latches the bus as it falls.
    E,
    /// The enable of a second controller.
    E2,
    /// Register select on a parallel bus, also called D/I, A0 or C/D.
    Rs,
    /// High for a read.
    Rw,
    /// The first chip select of a parallel bus.
    Cs1,
    /// The second.
    Cs2,
    /// The third.
    Cs3,
    /// Reset.
    Rst,
    /// The backlight.
    Backlight,
    /// I2C data.
    Sda,
    /// I2C clock.
    Scl,
    /// The supply.
    Vdd,
    /// Serial data into the display, also called MOSI.
    Sid,
    /// The serial clock.
    Sclk,
    /// The chip select of a serial link.
    Cs,
    /// The output latch of a shift register.
    Latch,
    /// Beside a serial link: high for data, and low for a command.
    Dc,
    /// The write strobe of an 8080 bus. Findings call it [`Line::E`].
    Wr,
    /// The read strobe of an 8080 bus. Findings call it [`Line::E2`].
    Rd,
}
impl Line {
    pub(crate) const DATA: [Line; 8] = [
        Line::Db0,
        Line::Db1,
        Line::Db2,
        Line::Db3,
        Line::Db4,
        Line::Db5,
        Line::Db6,
        Line::Db7,
    ];
    pub(crate) const SELECTS: [Line; 3] = [Line::Cs1, Line::Cs2, Line::Cs3];
    pub(crate) const ENABLES: [Line; 2] = [Line::E, Line::E2];
    /// In the order in which they are listed to users. A wiring has WR and RD as an inverted E and E2.
    pub(crate) const ALL: [Line; 25] = [
        Line::Sda,
        Line::Scl,
        Line::Sid,
        Line::Sclk,
        Line::Cs,
        Line::Dc,
        Line::Latch,
        Line::E,
        Line::E2,
        Line::Rs,
        Line::Rw,
        Line::Db0,
        Line::Db1,
        Line::Db2,
        Line::Db3,
        Line::Db4,
        Line::Db5,
        Line::Db6,
        Line::Db7,
        Line::Cs1,
        Line::Cs2,
        Line::Cs3,
        Line::Rst,
        Line::Backlight,
        Line::Vdd,
    ];

    #[inline(always)]
    pub(crate) const fn mask(self) -> LineSet {
        LineSet(1 << self as u32)
    }

    /// The set of this line, or the empty one.
    #[inline(always)]
    pub(crate) fn mask_if(self, is_in: bool) -> LineSet {
        LineSet(u32::from(is_in) << self as u32)
    }

    pub(crate) fn is_data(self) -> bool {
        self <= Line::Db7
    }

    pub(crate) fn name(self) -> &'static str {
        const NAMES: [&str; 27] = [
            "DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7", "E", "E2", "RS", "RW", "CS1",
            "CS2", "CS3", "RST", "BL", "SDA", "SCL", "VDD", "SID", "SCLK", "CS", "LATCH", "DC",
            "WR", "RD",
        ];
        NAMES[self as usize]
    }

    pub(crate) fn each_in(mask: LineSet) -> impl Iterator<Item = Line> + Clone {
        Line::ALL
            .into_iter()
            .filter(move |line| mask.contains(*line))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

crate::bit_set::bit_set! {
    /// A set of lines. DB0 to DB7 are its lowest byte.
    LineSet(u32) of Line
}

impl LineSet {
    pub(crate) const fn of(lines: &[Line]) -> LineSet {
        match lines {
            [] => LineSet::NONE,
            [first, rest @ ..] => LineSet::of(rest).union(first.mask()),
        }
    }

    pub(crate) const fn union(self, other: LineSet) -> LineSet {
        LineSet(self.0 | other.0)
    }

    /// The data lines whose bits are set in a byte.
    #[inline(always)]
    pub(crate) fn of_byte(byte: u8) -> LineSet {
        LineSet(byte.into())
    }

    #[inline(always)]
    pub(crate) fn byte(self) -> u8 {
        self.0 as u8
    }
}

pub(crate) const DATA_LINES: LineSet = LineSet(0xff);
/// DB4 to DB7, which are all that a 4-bit bus has, and DB0 to DB3.
pub(crate) const UPPER_DATA: LineSet = LineSet(0xf0);
pub(crate) const LOWER_DATA: LineSet = LineSet(0x0f);
pub(crate) const SERIAL_LINES: LineSet = LineSet::of(&[
    Line::Sda,
    Line::Scl,
    Line::Sid,
    Line::Sclk,
    Line::Cs,
    Line::Latch,
    Line::Dc,
]);
pub(crate) const SELECT_LINES: LineSet = LineSet::of(&Line::SELECTS);

/// A level for every line. An unknown line is 0 in `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Levels {
    pub high: LineSet,
    pub unknown: LineSet,
}

impl Levels {
    pub(crate) const UNKNOWN: Levels = Levels {
        high: LineSet::NONE,
        unknown: LineSet::of(&Line::ALL),
    };
    /// The record breaks off: not even x or z is known.
    pub(crate) const GAP: Levels = Levels {
        high: LineSet::NONE,
        unknown: LineSet(u32::MAX),
    };

    #[inline]
    pub(crate) fn is_high(self, line: Line) -> bool {
        self.high.contains(line)
    }

    #[inline]
    pub(crate) fn of(self, line: Line) -> Option<bool> {
        (!self.unknown.contains(line)).then_some(self.is_high(line))
    }

    #[inline]
    pub(crate) fn differences(self, other: Levels) -> LineSet {
        (self.high ^ other.high) | (self.unknown ^ other.unknown)
    }
}

/// The bus from one instant on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BusChange {
    pub time: Time,
    pub levels: Levels,
    /// How long E took over the edge that ends here, where E is in volts.
    pub edge: Option<Time>,
}
