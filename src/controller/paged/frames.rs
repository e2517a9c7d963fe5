//! Mistakes in the sequence of frames: a start in the wrong place, a wrong length, and blank ones between pictures.

use super::{AddressingMode, Registers};
use crate::controller::Op;
use crate::finding::{Finding, Log};
use crate::text::counted;
use crate::{Rule, Time};

/// A longer gap between two bytes ends a burst.
pub(super) const PAUSE: Time = Time::ms(2);

/// Page and column.
type Place = (u8, u8);

/// How many bytes fill the address window, and its first place. `None` in page mode.
fn window(registers: &Registers) -> Option<(usize, Place)> {
    let (columns, pages) = (
        registers.window[0].unwrap_or((0, (registers.columns - 1) as u8)),
        registers.window[1].unwrap_or((0, registers.pages - 1)),
    );
    let length =
        |(first, last): (u8, u8)| last.checked_sub(first).map(|span| usize::from(span) + 1);
    registers
        .mode
        .filter(|&mode| mode != AddressingMode::Page)?;
    Some((length(columns)? * length(pages)?, (pages.0, columns.0)))
}

/// Finds a start-up that leaves the pointer where the firmware's last run left it.
#[derive(Clone, Debug, Default)]
struct Restart {
    /// Commands that only a start-up sends, since the last byte of data.
    settings: u8,
    has_address: bool,
    resets: u32,
    /// Data whose place is unknown: how much, and how it opens.
    unplaced: (usize, Vec<u8>),
    /// The first bytes after a start-up that followed such data.
    since: Option<(Time, Vec<u8>)>,
}

impl Restart {
    const START_UP_SETTINGS: u8 = 4;
    const OPENING: usize = 16;

    fn command(&mut self, op: Op) {
        self.has_address |= op.sets_an_address() || op == Op::SoftwareReset;
        self.settings = self.settings.saturating_add(u8::from(matches!(
            op,
            Op::Setting | Op::Power | Op::Direction | Op::Bias
        )));
    }

    fn report(time: Time, evidence: &str, log: &mut Log) {
        let message = format!(
            "The display is initialized again with no reset, and the next frame has no address command. {evidence}"
        );
        log.lasting(Finding::new(Rule::AddressNotSet, time, message));
    }

    fn write(&mut self, write: &DataWrite, registers: &Registers, log: &mut Log) {
        let follows_a_start_up = std::mem::take(&mut self.settings) >= Self::START_UP_SETTINGS;
        let has_address = std::mem::take(&mut self.has_address)
            | (std::mem::replace(&mut self.resets, write.resets) != write.resets);
        let Some(place) = write.place else {
            self.unplaced.0 += 1;
            self.unplaced
                .1
                .extend((self.unplaced.0 <= Self::OPENING).then_some(write.byte));
            return;
        };
        if let Some((length, origin)) =
            window(registers).filter(|_| follows_a_start_up && !has_address)
        {
            if place != origin {
                Self::report(
                    write.time,
                    &format!(
                        "It starts at page {}, column {}, where the frame before it broke off.",
                        place.0, place.1
                    ),
                    log,
                );
            } else if !self.unplaced.0.is_multiple_of(length) {
                self.since = Some((write.time, Vec::new()));
            }
        }
        if let Some((_, opening)) = &mut self.since {
            opening.push(write.byte);
        }
        // A capture may open anywhere in a frame. Only the same opening twice shows that this one was cut short.
        if let Some((time, opening)) = self
            .since
            .take_if(|(_, opening)| opening.len() == Self::OPENING)
            && opening == self.unplaced.1
            && opening.iter().any(|&byte| byte != opening[0])
        {
            let evidence = format!(
                "The frame before it broke off after {}, so every later frame is shifted by that much. The replay shows the picture that was meant.",
                counted(self.unplaced.0 as u64, "byte")
            );
            Self::report(time, &evidence, log);
        }
        self.unplaced.0 = 0;
    }
}

/// Finds frames that creep, because their length is not the window's and no address puts that right.
#[derive(Clone, Debug, Default)]
struct Drift {
    last_byte: Time,
    length: usize,
    /// The length of the bursts before this one, and how many in a row had it.
    before: (usize, u32),
}

impl Drift {
    const LEAST_FRAMES: u32 = 3;

    fn write(&mut self, time: Time, registers: &Registers, log: &mut Log) {
        if time - std::mem::replace(&mut self.last_byte, time) >= PAUSE {
            let length = std::mem::take(&mut self.length);
            self.before = (
                length,
                if length == self.before.0 {
                    self.before.1.saturating_add(1)
                } else {
                    1
                },
            );
            // A frame may also be sent in several equal parts.
            if let Some((window, _)) =
                window(registers).filter(|_| self.before.1 == Self::LEAST_FRAMES)
                && length * 2 > window
                && !length.is_multiple_of(window)
            {
                let message = format!(
                    "Each frame has {length} bytes and the address window holds {window}. No address is set between frames, so each one starts in another place."
                );
                log.lasting(Finding::new(Rule::FrameOverrun, time, message).advising("Send exactly as many bytes as the window holds, and set the address before each frame."));
            }
        }
        self.length += 1;
    }
}

/// Finds a blank frame before each picture.
#[derive(Clone, Debug, Default)]
struct BlankFrames {
    /// Where the driver starts its frames.
    origin: Option<Place>,
    /// Bytes since then, whether any was lit, and when the first came.
    frame: (usize, bool, Time),
    was_blank: bool,
    /// Frames in a row that are blank and lit by turns, and when the first began.
    turns: (u32, Time),
}

impl BlankFrames {
    const LONGEST_FRAME: Time = Time::ms(125);
    const LEAST_TURNS: u32 = 10;

    fn write(&mut self, write: &DataWrite, frame_bytes: usize, log: &mut Log) {
        if write.place.is_some() && (self.origin.is_none() || write.place <= self.origin) {
            self.origin = write.place;
            let (length, is_lit, began) =
                std::mem::replace(&mut self.frame, (0, false, write.time));
            let takes_its_turn = length >= frame_bytes
                && is_lit == self.was_blank
                && write.time - began <= Self::LONGEST_FRAME;
            self.was_blank = !is_lit;
            self.turns = if takes_its_turn {
                (self.turns.0.saturating_add(1), self.turns.1)
            } else {
                (0, write.time)
            };
            if self.turns.0 == Self::LEAST_TURNS {
                let rate = f64::from(self.turns.0 / 2) * 1e12
                    / (write.time - self.turns.1).as_picos() as f64;
                let message = format!(
                    "A blank frame is sent before each picture, about {rate:.0} times a second."
                );
                log.lasting(Finding::new(Rule::Flicker, self.turns.1, message).advising(
                    "Clear only the buffer in the microcontroller, draw into it, and send it once.",
                ));
            }
        }
        self.frame.0 += 1;
        self.frame.1 |= write.byte != 0;
    }
}

/// One byte of data.
pub(super) struct DataWrite {
    pub place: Option<Place>,
    pub byte: u8,
    pub time: Time,
    /// How often the reset line has fallen before it.
    pub resets: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Frames {
    restart: Restart,
    drift: Drift,
    flicker: BlankFrames,
}

impl Frames {
    pub(super) fn command(&mut self, op: Op) {
        self.restart.command(op);
        if op.sets_an_address() {
            self.drift = Drift::default();
        }
    }

    /// `frame_bytes` fill the glass.
    pub(super) fn write(
        &mut self,
        write: &DataWrite,
        registers: &Registers,
        frame_bytes: usize,
        log: &mut Log,
    ) {
        self.restart.write(write, registers, log);
        self.drift.write(write.time, registers, log);
        self.flicker.write(write, frame_bytes, log);
    }
}
