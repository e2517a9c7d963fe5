//! Data writes, or polls, that follow each other with nothing between them, as columns.

use super::{Byte, Effect, Instruction, Target};
use crate::Time;
use crate::line::{DATA_LINES, Levels, Line, LineSet};
use crate::link::parallel::Strobe;
use crate::link::parallel::batch::RunPulse;

pub(crate) struct Run<'a> {
    /// The write that it follows, to the same chip.
    pub before: Instruction,
    pub bytes: &'a [u8],
    /// One or two for each byte.
    pub pulses: &'a [RunPulse],
}

/// What a chip and its rules can take as one step.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub bytes: usize,
    pub lowest_byte: u8,
}

impl Run<'_> {
    #[inline]
    fn pulses_of_each(&self) -> std::slice::ChunksExact<'_, RunPulse> {
        self.pulses
            .chunks_exact(if self.pulses.len() > self.bytes.len() {
                2
            } else {
                1
            })
    }

    /// When each byte is complete.
    #[inline]
    pub(crate) fn times(&self) -> impl Iterator<Item = Time> {
        self.pulses_of_each().map(|own| own[own.len() - 1].fall)
    }

    /// From the end of the byte before to the first strobe of each.
    #[inline]
    pub(crate) fn waits(&self) -> impl Iterator<Item = Time> {
        let mut before = self.before.time;
        self.pulses_of_each()
            .map(move |own| own[0].fall - std::mem::replace(&mut before, own[own.len() - 1].fall))
    }

    /// With none of their intervals, which were unremarkable. `kind` has the levels of the lines but the data.
    #[inline]
    pub(crate) fn strobes(&self, kind: Levels) -> impl Iterator<Item = Strobe> {
        self.pulses.iter().map(move |pulse| Strobe {
            fall: pulse.fall,
            latched: Levels {
                high: kind.high & !DATA_LINES | LineSet::of_byte(pulse.byte),
                ..kind
            },
            ..Strobe::starting(Line::E, pulse.rise)
        })
    }

    /// With no target or effect, which only a chip can tell.
    #[inline]
    pub(crate) fn instructions(&self) -> impl DoubleEndedIterator<Item = Instruction> {
        self.bytes
            .iter()
            .zip(self.pulses_of_each())
            .map(|(&byte, own)| Instruction {
                time: own[own.len() - 1].fall,
                start: own[0].rise,
                byte: Byte::known(byte),
                doubtful: false,
                may_be_lost: false,
                target: Target::Unknown,
                effect: Effect::None,
                ..self.before
            })
    }
}
