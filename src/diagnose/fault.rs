//! The faults of a wire: each with its odds, and the way it alters the lines.

use crate::line::{DATA_LINES, Line};
use crate::model::serial::Burst;
use crate::model::tables::Loss;
use crate::text::list;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    None,
    /// Lines that keep one level from a strobe on.
    Stuck {
        lines: u32,
        from: usize,
    },
    /// The partner is `None` where it is a select that has no name.
    Bridged {
        line: Line,
        partner: Option<Line>,
        high_wins: bool,
    },
    Inverted(Line),
    Swapped(Line, Line),
    /// More than two lines on the wrong pins.
    Moved(Move),
    /// RW is high, or floats, through writes.
    RwHigh,
    /// Another peripheral drives the line from a strobe on.
    Shared {
        line: Line,
        from: usize,
        burst: Burst,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Move {
    /// A ribbon turned over, or halves exchanged.
    Tidy,
    Shuffled,
    /// A 4-bit driver on DB0 to DB3.
    LowPins,
    /// The driver's board, and the one that is there.
    Pinout(&'static str, &'static str),
    Anywhere,
}

impl Fault {
    /// Against it, in nats.
    pub(crate) fn odds(self) -> f32 {
        match self {
            Fault::None => 0.0,
            Fault::Stuck { lines, from } => {
                let more = 1.5 * (lines.count_ones() - 1) as f32;
                more + if from == 0 { 6.0 } else { 12.0 }
            }
            Fault::Bridged { .. } | Fault::Inverted(_) | Fault::RwHigh => 7.0,
            Fault::Shared { .. } => 5.0,
            Fault::Swapped(..) | Fault::Moved(Move::Tidy | Move::LowPins) => 8.0,
            Fault::Moved(Move::Shuffled | Move::Pinout(..)) => 11.0,
            Fault::Moved(Move::Anywhere) => 15.0,
        }
    }

    /// What to change, where it is on `lines`.
    pub(crate) fn advice(self, lines: u32) -> Option<String> {
        let lines = list(Line::each_in(lines));
        Some(match self {
            Fault::Stuck { from: 0, .. } => format!("Follow {lines} from the microcontroller to the module for a break or a short, and check the pin numbers and directions in the firmware. If the display works, a probe is off."),
            Fault::Stuck { .. } => format!("Look for what starts at that moment and takes over the pins of {lines}, such as a serial port or SPI; else for a loose contact."),
            Fault::Bridged { .. } => "Look for a solder bridge or touching wires between the two, or one pin number given twice in the firmware.".into(),
            Fault::Inverted(line) => format!("Drive {line} the other way up, or take out the inverting stage in its path. If the display works, the probe is before such a stage: use the --map given."),
            Fault::Moved(Move::Pinout(_, board)) => format!("Give the driver the pin map of the {board} backpack."),
            Fault::Moved(Move::LowPins) => "Move the four data wires to DB4 to DB7, which are pins 11 to 14 of the module.".into(),
            _ => return None,
        })
    }

    /// What it hides, and from which strobe on.
    pub(crate) fn loss(self) -> (Loss, usize) {
        let unknown = |lines: u32| Loss {
            unknown: lines as u8,
            rs: lines & Line::Rs.mask() != 0,
            ..Loss::default()
        };
        match self {
            Fault::Stuck { lines, from } => (unknown(lines), from),
            Fault::Shared { line, from, .. } => (unknown(line.mask()), from),
            Fault::Bridged {
                line,
                partner,
                high_wins,
            } => {
                let lines = line.mask() | partner.map_or(0, Line::mask);
                let is_between_data = partner.is_some() && lines & !DATA_LINES == 0;
                (
                    if is_between_data {
                        Loss {
                            joined: lines as u8,
                            high_wins,
                            ..Loss::default()
                        }
                    } else {
                        unknown(lines)
                    },
                    0,
                )
            }
            _ => (Loss::default(), 0),
        }
    }
}
