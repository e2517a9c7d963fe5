//! A module's controllers and backlight, whatever their family.

use std::borrow::Cow;

use super::families::Chips;
use super::{Event, Instruction, Outcome, Run};
use crate::Time;
use crate::module::{Geometry, Module};

#[derive(Clone, Debug)]
pub(crate) struct Display {
    pub chips: Chips,
    /// Known only behind a backpack.
    pub backlight: Option<bool>,
    /// Of the last event.
    pub time: Time,
    pub is_upside_down: bool,
}

impl Display {
    pub(crate) fn new(module: &Module, geometry: &Geometry) -> Display {
        Display {
            chips: Chips::new(module, geometry),
            backlight: None,
            time: Time::ZERO,
            is_upside_down: module.is_upside_down,
        }
    }

    #[inline]
    pub(crate) fn execute(&mut self, instruction: &Instruction) -> Outcome {
        self.time = instruction.time;
        self.chips.execute(instruction)
    }

    /// Executes a run for which the family's rules had room, and returns its last write.
    pub(crate) fn write(&mut self, run: &Run) -> Instruction {
        let mut last = run.instructions().next_back().unwrap_or(run.before);
        self.chips.write_all_but_last(run);
        Outcome {
            target: last.target,
            effect: last.effect,
            ..
        } = self.execute(&last);
        last
    }

    pub(crate) fn apply(&mut self, event: &Event) {
        self.time = event.time();
        match *event {
            Event::Instruction(ref instruction) => drop(self.execute(instruction)),
            Event::Reset { held, .. } => self.chips.reset(held),
            Event::Backlight { lit, .. } => self.backlight = Some(lit),
            Event::Skipped(_) => {}
            Event::PowerOn { time } => self.chips.power_on(time),
            Event::Gap { .. } => {
                self.chips.forget();
                self.backlight = None;
            }
        }
    }

    /// The display at a time after its last event. It differs only while the controller scrolls by itself.
    pub(crate) fn as_at(&self, time: Time) -> Cow<'_, Display> {
        if !self.chips.is_scrolling() || time <= self.time {
            return Cow::Borrowed(self);
        }
        let mut later = Display {
            time,
            ..self.clone()
        };
        later.chips.scroll_until(time);
        Cow::Owned(later)
    }

    /// When the byte behind a cell or dot of the screen was last written.
    pub(crate) fn written_at(
        &self,
        geometry: &Geometry,
        row: usize,
        column: usize,
    ) -> Option<Time> {
        let (row, column) = geometry.size().turned(self.is_upside_down, row, column);
        self.chips.written_at(geometry, row, column)
    }

    /// What the replay had to take for granted, as a sentence.
    pub(crate) fn assumptions(&self) -> Option<String> {
        let assumed = self.chips.assumptions();
        (!assumed.is_empty()).then(|| {
            format!(
                "The capture does not show every setting; the replay assumes {}.",
                crate::text::list(assumed)
            )
        })
    }
}
