//! Strobes to instructions, and instructions to controller state.

pub(crate) mod hd44780;
mod instruction;
pub(crate) mod ks0108;
mod ram;

use self::hd44780::Hd44780;
use self::ks0108::Ks0108;
use crate::Time;
use crate::module::{Family, Geometry};

pub(crate) use instruction::{Byte, Effect, Target};
pub use instruction::{Instruction, Op};
pub(crate) use ram::Stored;

pub(crate) const MOST_CHIPS: usize = 3;

/// Everything that can change a display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Instruction(Instruction),
    Reset { time: Time, held: bool },
    Backlight { time: Time, lit: bool },
}

impl Event {
    pub(crate) fn time(&self) -> Time {
        match *self {
            Event::Instruction(Instruction { time, .. })
            | Event::Reset { time, .. }
            | Event::Backlight { time, .. } => time,
        }
    }

    pub(crate) fn instruction(&self) -> Option<&Instruction> {
        match self {
            Event::Instruction(instruction) => Some(instruction),
            _ => None,
        }
    }

    pub(crate) fn effect(&self) -> Effect {
        self.instruction()
            .map_or(Effect::Alters, |instruction| instruction.effect)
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

#[derive(Clone, Debug)]
pub(crate) enum Chips {
    Character(Vec<Hd44780>),
    Graphic(Vec<Ks0108>),
}

/// The controllers of one module.
#[derive(Clone, Debug)]
pub(crate) struct Display {
    pub chips: Chips,
    /// Known only behind a backpack.
    pub backlight: Option<bool>,
    /// Of the last event.
    pub time: Time,
}

impl Display {
    pub(crate) fn new(geometry: &Geometry) -> Display {
        let chips = match geometry {
            Geometry::Character(layout) => {
                Chips::Character(vec![
                    Hd44780::new(layout.needs_two_lines());
                    layout.controllers()
                ])
            }
            Geometry::Graphic { chips } => Chips::Graphic(vec![Ks0108::UNKNOWN; *chips]),
        };
        Display {
            chips,
            backlight: None,
            time: Time::ZERO,
        }
    }

    pub(crate) fn family(&self) -> Family {
        match self.chips {
            Chips::Character(_) => Family::Hd44780,
            Chips::Graphic(_) => Family::Ks0108,
        }
    }

    #[inline(always)]
    pub(crate) fn execute(&mut self, instruction: &Instruction) -> Outcome {
        self.time = instruction.time;
        match &mut self.chips {
            Chips::Character(chips) => match chips.get_mut(instruction.first_chip()) {
                Some(chip) => chip.execute(instruction),
                None => Outcome::NOTHING,
            },
            Chips::Graphic(chips) => {
                let mut outcome: Option<Outcome> = None;
                for chip in instruction.each_chip() {
                    let Some(chip) = chips.get_mut(chip) else {
                        continue;
                    };
                    let next = chip.execute(instruction);
                    outcome = Some(match outcome {
                        Some(first) => Outcome {
                            effect: first.effect.max(next.effect),
                            predicted: Stored::UNKNOWN,
                            ..first
                        },
                        None => next,
                    });
                }
                outcome.unwrap_or(Outcome::NOTHING)
            }
        }
    }

    pub(crate) fn apply(&mut self, event: &Event) {
        self.time = event.time();
        match (event, &mut self.chips) {
            (Event::Instruction(instruction), _) => drop(self.execute(instruction)),
            (&Event::Reset { held, .. }, Chips::Graphic(chips)) => {
                chips.iter_mut().for_each(|chip| chip.reset(held))
            }
            (Event::Reset { .. }, Chips::Character(_)) => {}
            (&Event::Backlight { lit, .. }, _) => self.backlight = Some(lit),
        }
    }

    /// Whether each controller drives its part of the glass.
    pub(crate) fn chips_on(&self) -> Vec<Option<bool>> {
        match &self.chips {
            Chips::Character(chips) => chips.iter().map(|chip| chip.on).collect(),
            Chips::Graphic(chips) => chips.iter().map(|chip| chip.on).collect(),
        }
    }

    /// What the replay had to take for granted, as a sentence.
    pub(crate) fn assumptions(&self) -> Option<String> {
        let assumed: Vec<&str> = match &self.chips {
            Chips::Character(chips) => chips
                .iter()
                .map(Hd44780::assumptions)
                .max_by_key(Vec::len)
                .unwrap_or_default(),
            Chips::Graphic(chips) => chips
                .iter()
                .any(|chip| chip.start_line.is_none())
                .then_some("start line 0")
                .into_iter()
                .collect(),
        };
        (!assumed.is_empty()).then(|| {
            format!(
                "The capture does not show every setting; the replay assumes {}.",
                crate::text::list(assumed)
            )
        })
    }
}
