//! The controller families. Each has a folder that holds all that is known of it, behind the
//! interface in `family`, and a line in `families`.

mod advice;
mod byte;
mod conditions;
mod display;
mod dummy_read;
mod families;
mod family;
mod framer;

mod guess;
mod hd44780;
mod held_reset;
mod instruction;
mod ks0108;
mod paged;
mod pcd8544;
pub(crate) mod picture;
pub(crate) mod port;
mod ram;
mod run;
mod sed1520;
mod sh1106;
mod ssd1306;
mod st7565;
mod st7920;
mod t6963c;
pub(crate) mod traffic;
mod transfer;

use crate::Time;
use crate::ledger::Skipped;

pub(crate) use crate::model::grammar::Latch;
pub(crate) use byte::Byte;
pub(crate) use conditions::Conditions;
pub(crate) use display::Display;
pub(crate) use families::{Receiver, Rules};
pub(crate) use family::Circumstances;
pub(crate) use framer::Framing;
pub(crate) use guess::Guess;

pub(crate) use instruction::{Effect, Target};
pub use instruction::{Instruction, Op};
pub(crate) use ram::Stored;
pub(crate) use run::{Room, Run};

pub(crate) use transfer::{Recipient, Transfer};

/// The code of a character cell that shows nothing.
pub(crate) const BLANK: u8 = b' ';

pub(crate) const MOST_CHIPS: usize = 3;

/// Everything that can change a display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Instruction(Instruction),
    Reset {
        time: Time,
        held: bool,
    },
    Backlight {
        time: Time,
        lit: bool,
    },
    /// The supply returns after a cut.
    PowerOn {
        time: Time,
    },
    /// The record breaks off.
    Gap {
        time: Time,
    },
    /// Strobes that the replay leaves out.
    Skipped(Skipped),
}

impl Event {
    pub(crate) fn time(&self) -> Time {
        match *self {
            Event::Instruction(Instruction { time, .. })
            | Event::Reset { time, .. }
            | Event::Backlight { time, .. }
            | Event::Skipped(Skipped { from: time, .. })
            | Event::PowerOn { time }
            | Event::Gap { time } => time,
        }
    }

    pub(crate) fn instruction(&self) -> Option<&Instruction> {
        match self {
            Event::Instruction(instruction) => Some(instruction),
            _ => None,
        }
    }

    pub(crate) fn effect(&self) -> Effect {
        match self {
            Event::Instruction(instruction) => instruction.effect,
            Event::Skipped(_) => Effect::None,
            _ => Effect::Alters,
        }
    }
}

/// What one controller made of an instruction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub target: Target,
    pub effect: Effect,
    /// What a read should have returned.
    pub predicted: Stored,
}

impl Outcome {
    const NOTHING: Outcome = Outcome {
        target: Target::Unknown,
        effect: Effect::None,
        predicted: Stored::UNKNOWN,
    };

    fn altering(changed: bool) -> Outcome {
        Outcome {
            effect: if changed {
                Effect::Alters
            } else {
                Effect::None
            },
            ..Outcome::NOTHING
        }
    }
}
