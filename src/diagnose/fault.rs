//! A fault as data, on any link: its prior, the lines that it is in, and what it hides.

use std::ops::Range;

use crate::Time;
use crate::line::{DATA_LINES, Line, LineSet};
use crate::link::Wiring;
use crate::link::burst::Burst;
use crate::model::tables::Loss;
use crate::model::weights::*;
use crate::module::Family;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    pub span: Range<Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum FaultKind {
    /// `high` has those of the lines that stay high.
    Stuck {
        lines: LineSet,
        high: LineSet,
    },
    /// RS is set, and set back as E rises.
    KnockedBack,
    /// The partner is `None` where it is a select that has no name.
    Bridged {
        line: Line,
        partner: Option<Line>,
        high_wins: bool,
    },
    /// The line moves, but is wrong at some strobes.
    Unsteady {
        line: Line,
        how: Unsteadiness,
    },
    Inverted(Line),
    /// Each signal that is not on its own pin, with the pin that it is on.
    Crossed(Crossing, Vec<(Line, Option<Line>)>),
    /// RW is high, or floats, through writes.
    RwHigh {
        is_always: bool,
    },
    /// The select on this line is at its idle level through the traffic.
    NeverSelected(Line),
    /// Another peripheral drives the line.
    Shared {
        line: Line,
        burst: Burst,
    },
    /// E changes once for each transfer, or else rises once and stays.
    NoPulses {
        toggles: bool,
    },
    /// The data is good at the falling edge of a serial clock.
    ClockEdge,
    /// A serial byte comes from its lowest bit.
    BitOrder,
    /// D/C takes each byte's level during the byte before.
    DcEarly,
    /// The traffic is for this family, and the user has named another.
    WrongDriver(Family),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unsteadiness {
    /// It is high and low with no regard to the driver.
    Floats,
    RisesSlowly,
    /// It falls back to one level in short spells.
    Bounces {
        high: bool,
    },
    /// The same for a single strobe now and then.
    LosesBits {
        high: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Crossing {
    Swap,
    /// A ribbon turned over, or halves exchanged.
    Tidy,
    Shuffled,
    /// A 4-bit driver on DB0 to DB3.
    LowPins,
    /// The driver's board, and the one that is there.
    Pinout(&'static str, &'static str),
    Anyhow,
}

impl FaultKind {
    pub(crate) fn throughout(self) -> Fault {
        self.since(Time::MIN)
    }

    pub(crate) fn since(self, start: Time) -> Fault {
        Fault {
            kind: self,
            span: start..Time::MAX,
        }
    }

    /// The lines that are `meant` for other channels than the `pins` that they have, if any are.
    pub(crate) fn crossing(how: Crossing, pins: &Wiring, meant: &Wiring) -> Option<FaultKind> {
        let is_moved =
            |line: &Line| pins.slot(*line).is_some() && pins.slot(*line) != meant.slot(*line);
        let pin = |line: Line| (line, meant.slot(line).and_then(|slot| pins.line_on(slot)));
        let moves: Vec<_> = meant
            .iter()
            .map(|(line, ..)| line)
            .filter(is_moved)
            .map(pin)
            .collect();
        (!moves.is_empty()).then_some(FaultKind::Crossed(how, moves))
    }
}

impl Fault {
    pub(crate) fn is_from_the_start(&self) -> bool {
        self.span.start == Time::MIN
    }

    pub(crate) fn prior(&self) -> LogOdds {
        match &self.kind {
            FaultKind::Stuck { lines, .. } => {
                let (first, another) = if self.is_from_the_start() {
                    (
                        if *lines == Line::Rs.mask() {
                            RS_STUCK
                        } else {
                            STUCK
                        },
                        ANOTHER_STUCK_LINE,
                    )
                } else {
                    (STUCK_LATER, ANOTHER_LINE_STUCK_LATER)
                };
                first + another * (lines.len() - 1) as f32
            }
            FaultKind::KnockedBack => KNOCKED_BACK,
            FaultKind::Bridged { .. } => BRIDGED,
            FaultKind::Unsteady { .. } => UNSTEADY,
            FaultKind::Inverted(_) => INVERTED,
            FaultKind::Crossed(Crossing::Swap | Crossing::Tidy | Crossing::LowPins, _) => SWAPPED,
            FaultKind::Crossed(Crossing::Shuffled | Crossing::Pinout(..), _) => SHUFFLED,
            FaultKind::Crossed(Crossing::Anyhow, moves) => WIRED_ANYHOW - moves.len() as f32,
            FaultKind::RwHigh { .. } => RW_HIGH,
            FaultKind::NeverSelected(_) => NEVER_SELECTED,
            FaultKind::Shared { .. } => SHARED_PIN,
            FaultKind::NoPulses { .. } => NO_PULSES,
            FaultKind::ClockEdge | FaultKind::BitOrder | FaultKind::DcEarly => SPI_SETTING,
            FaultKind::WrongDriver(_) => WRONG_DRIVER,
        }
    }

    /// The lines that it is in.
    pub(crate) fn lines(&self) -> LineSet {
        match &self.kind {
            FaultKind::Stuck { lines, .. } => *lines,
            FaultKind::KnockedBack | FaultKind::DcEarly => Line::Rs.mask(),
            FaultKind::Bridged { line, partner, .. } => {
                line.mask() | partner.map_or(Line::Cs1.mask() | Line::Cs2.mask(), Line::mask)
            }
            FaultKind::Inverted(line)
            | FaultKind::NeverSelected(line)
            | FaultKind::Shared { line, .. }
            | FaultKind::Unsteady { line, .. } => line.mask(),
            FaultKind::Crossed(_, moves) => moves.iter().fold(LineSet::NONE, |all, (line, pin)| {
                all | line.mask() | pin.map_or(LineSet::NONE, Line::mask)
            }),
            FaultKind::RwHigh { .. } => Line::Rw.mask(),
            FaultKind::NoPulses { .. } => Line::E.mask(),
            FaultKind::ClockEdge => Line::Sclk.mask(),
            FaultKind::BitOrder => Line::Sid.mask(),
            FaultKind::WrongDriver(_) => LineSet::NONE,
        }
    }

    /// What it hides of each strobe, which no undoing brings back.
    pub(crate) fn loss(&self) -> Loss {
        let lines = self.lines();
        match self.kind {
            FaultKind::Bridged { high_wins, .. } if lines & !DATA_LINES == LineSet::NONE => Loss {
                joined: lines.byte(),
                high_wins,
                ..Loss::default()
            },
            FaultKind::Stuck { .. }
            | FaultKind::KnockedBack
            | FaultKind::Shared { .. }
            | FaultKind::Unsteady { .. }
            | FaultKind::Bridged { .. } => Loss {
                unknown: lines.byte(),
                rs: lines & Line::Rs.mask() != LineSet::NONE,
                ..Loss::default()
            },
            _ => Loss::default(),
        }
    }

    /// Changes a wiring as the display has it into the one that the driver means.
    pub(crate) fn undo(&self, wiring: &mut Wiring) {
        let wired = *wiring;
        match &self.kind {
            FaultKind::Inverted(line) => *wiring = wired.inverting(*line),
            FaultKind::RwHigh { .. } => wiring.remove(Line::Rw),
            FaultKind::NeverSelected(line) => wiring.remove(*line),
            FaultKind::BitOrder => wiring.0[..8].reverse(),
            FaultKind::Crossed(_, moves) => moves.iter().for_each(|&(line, pin)| {
                wiring.move_line(line, pin.and_then(|pin| wired.slot(pin)))
            }),
            _ => {}
        }
    }
}
