//! Tells a finished screen from one that is still being drawn.

use super::Screen;
use crate::Time;
use crate::controller::BLANK;
use crate::controller::{Display, Effect, Event, Instruction, MOST_CHIPS, Op, Target};
use crate::module::{Geometry, Module, Rom};

/// Room for the widest page, and for a byte of each place on the largest glass.
const COLUMNS: usize = 256;
const PLACES_A_CHIP: usize = 16 * COLUMNS;
/// A driver that sends this much at a time sends whole frames.
const A_LONG_RUN: u32 = 24;

/// A screen has settled when it stands unchanged for a pause, when it is cleared, or when firmware
/// that never pauses starts over at a place that it has already drawn from.
#[derive(Clone, Debug)]
pub(crate) struct Settling {
    pause: Time,
    frame_bytes: u32,
    /// The last change that is in no settled screen yet.
    changed: Option<Time>,
    pass_began: Option<Time>,
    pass_writes: u32,
    pass_runs: u32,
    /// The lowest place of a chip at which a run has ever started.
    origin: usize,
    /// Where runs of writes with some ink in them have started during this pass.
    run_starts: [u64; MOST_CHIPS * PLACES_A_CHIP / 64],
    /// Where the present run started; `None` between runs.
    run: Option<usize>,
    /// The last screen settled only because one run of data went on into the next frame.
    pub has_come_round: bool,
}

impl Settling {
    pub(crate) fn new(pause: Time, geometry: &Geometry) -> Settling {
        let frame_bytes = if let Geometry::Dots(layout) = geometry {
            (layout.size.columns * layout.size.rows / 8) as u32
        } else {
            0
        };
        Settling {
            pause,
            frame_bytes,
            changed: None,
            pass_began: None,
            pass_writes: 0,
            pass_runs: 0,
            origin: usize::MAX,
            run_starts: [0; _],
            run: None,
            has_come_round: false,
        }
    }

    /// If the screen as it stands before `event` is a newly settled one, when it was finished.
    pub(crate) fn before(&mut self, event: &Event) -> Option<Time> {
        let time = event.time();
        let paused = self
            .changed
            .is_some_and(|changed| time - changed >= self.pause);
        let was_in_a_run = self.run.is_some();
        let starts_over = event
            .instruction()
            .is_some_and(|instruction| self.starts_over(instruction));
        let mut settled = None;
        if paused || starts_over || event.effect() == Effect::Clears && self.pass_writes > 0 {
            self.has_come_round = was_in_a_run && starts_over && !paused;
            settled = self.changed.take();
            (self.run_starts, self.pass_writes, self.pass_began) = ([0; _], 0, None);
            self.pass_runs = 0;
        }
        if let (Some(write), Some(start)) = (
            event
                .instruction()
                .filter(|instruction| instruction.op == Op::WriteData),
            self.run,
        ) {
            let is_ink = write.byte.value != if self.frame_bytes > 0 { 0 } else { BLANK };
            self.run_starts[start / 64] |=
                u64::from(is_ink || self.frame_bytes > 0 && self.pass_writes == 0) << (start % 64);
            self.pass_writes = self.pass_writes.saturating_add(1);
            self.pass_began.get_or_insert(time);
        }
        if event.effect() != Effect::None {
            self.changed = Some(time);
        }
        settled
    }

    fn starts_over(&mut self, instruction: &Instruction) -> bool {
        let place = match (instruction.op, instruction.target) {
            (Op::WriteData, Target::WordDots { row, byte }) => {
                128 + usize::from(row) * 16 + usize::from(byte / 2)
            }
            (Op::WriteData, Target::Ddram(address) | Target::WordText(address)) => {
                usize::from(address)
            }
            (Op::WriteData, Target::Dots { page, y }) => {
                usize::from(page) * COLUMNS + usize::from(y)
            }
            (Op::WriteData, Target::Linear(address)) => usize::from(address) % PLACES_A_CHIP,
            (Op::ReadStatus, _) => return false,
            _ => {
                self.run = None;
                return false;
            }
        };
        let start = instruction.first_chip() * PLACES_A_CHIP + place % PLACES_A_CHIP;
        // Frames may follow each other with no command between them, and the pointer then comes round.
        let comes_round =
            self.frame_bytes > 0 && self.run == Some(start) && self.pass_writes >= self.frame_bytes;
        if self.run.is_some() && !comes_round {
            return false;
        }
        (self.origin, self.pass_runs) = (self.origin.min(place), self.pass_runs.saturating_add(1));
        self.run = Some(start);
        // Graphic drivers go over a byte many times while they draw one picture.
        let is_whole_pass = self.pass_writes >= self.frame_bytes
            && (self.frame_bytes == 0
                || place == self.origin
                    && (self.pass_writes.is_multiple_of(self.frame_bytes)
                        || self.pass_writes / self.pass_runs >= A_LONG_RUN));
        let is_endless = self
            .pass_began
            .is_some_and(|began| instruction.time - began > self.pause.scaled(50.0));
        self.run_starts[start / 64] >> (start % 64) & 1 == 1 && (is_whole_pass || is_endless)
    }

    /// Whether the last write of data was the first of a frame.
    pub(crate) fn has_just_begun_a_frame(&self) -> bool {
        self.pass_writes == 1
    }

    /// The screen at the end of a capture is settled.
    pub(crate) fn at_end(&self) -> Option<Time> {
        self.changed
    }
}

/// A replay of its own, for whoever needs the screen between events.
#[derive(Clone, Debug)]
pub(crate) struct Viewer {
    pub display: Display,
    pub geometry: Geometry,
    pub rom: Rom,
}

impl Viewer {
    pub(crate) fn new(geometry: Geometry, module: &Module) -> Viewer {
        Viewer {
            display: Display::new(module, &geometry),
            geometry,
            rom: module.rom,
        }
    }

    pub(crate) fn screen(&self) -> Screen {
        Screen::of(&self.display, &self.geometry, self.rom)
    }
}
