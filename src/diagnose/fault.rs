//! The faults of a wire: each with its odds, and the way it alters the lines.

use crate::line::{DATA_LINES, Line};
use crate::model::serial::Burst;
use crate::model::tables::Loss;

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
