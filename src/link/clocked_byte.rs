//! Reads a whole byte of SPI or I2C in one tight loop, with its timing as a few minima. It stops
//! just before the byte's last clock, so that the ordinary decoder is the one to complete each byte.

use crate::Time;
use crate::capture::{Change, ChannelSet};

/// The channels of a clocked link.
#[derive(Clone, Copy)]
pub(super) struct ClockedChannels {
    pub clock: ChannelSet,
    pub data: ChannelSet,
    pub wired: ChannelSet,
}

/// The shortest of some intervals, and how many there were.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intervals {
    pub shortest: Time,
    pub count: u8,
}

impl Intervals {
    const NONE: Intervals = Intervals {
        shortest: Time::MAX,
        count: 0,
    };

    #[inline(always)]
    fn add(&mut self, interval: Time) {
        (self.shortest, self.count) = (self.shortest.min(interval), self.count + 1);
    }
}

/// From the last rise of the clock in one byte to just before the last rise in the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ClockedByte {
    /// A bit for each clock, set where the data differs from its level at the start.
    pub flips: u8,
    pub cycle: Intervals,
    pub low: Intervals,
    pub high: Intervals,
    pub setup: Intervals,
    /// To the data's first move after each rise of the clock.
    pub hold_after_rise: Intervals,
    /// To its first move after each fall. The first and the last bit are left out, where I2C hands the line over.
    pub hold_after_fall: Time,
    /// The shortest time between two moves of the data.
    pub data_pulse: Time,
    pub moves_while_high: bool,
    /// The last rise in the byte before.
    pub began: Time,
    /// The latest of each, and the rise that comes next.
    pub rose: Time,
    pub fell: Time,
    pub data_moved: Option<Time>,
    pub next_rise: Time,
}

/// `last` is the change in which the clock rose. Also returns how many of `changes` the byte covers.
#[inline(always)]
pub(super) fn read<const CLOCKS: usize>(
    channels: ClockedChannels,
    last: &Change,
    changes: &[Change],
) -> Option<(ClockedByte, usize)> {
    let ClockedChannels { clock, data, wired } = channels;
    let none = Intervals::NONE;
    let mut byte = ClockedByte {
        flips: 0,
        cycle: none,
        low: none,
        high: none,
        setup: none,
        hold_after_rise: none,
        hold_after_fall: Time::MAX,
        data_pulse: Time::MAX,
        moves_while_high: false,
        began: last.time,
        rose: last.time,
        fell: Time::MIN,
        data_moved: None,
        next_rise: Time::MAX,
    };
    let (mut rest, mut high, mut last_move) = (changes.iter(), last.high, Time::MIN);
    for bit in 0..CLOCKS {
        let (mut fell, mut has_moved) = (None, false);
        let (fell, rise) = loop {
            let change = rest.next()?;
            let (time, moved) = (
                change.time,
                (std::mem::replace(&mut high, change.high) ^ change.high) & wired,
            );
            if moved & !(clock | data) | change.unknown & wired != ChannelSet::NONE {
                return None;
            }
            match fell {
                Some(fell) if moved == clock => break (fell, time),
                Some(_) if moved & clock != ChannelSet::NONE => return None,
                None if moved & clock != ChannelSet::NONE => fell = Some(time),
                _ => {}
            }
            if moved & data != ChannelSet::NONE {
                if !std::mem::replace(&mut has_moved, true) {
                    byte.hold_after_rise.add(time - byte.rose);
                    byte.moves_while_high |= fell.is_none();
                    if let Some(fell) = fell.filter(|_| (1..CLOCKS - 1).contains(&bit)) {
                        byte.hold_after_fall = byte.hold_after_fall.min(time - fell);
                    }
                }
                byte.data_pulse = byte
                    .data_pulse
                    .min(time - std::mem::replace(&mut last_move, time));
            }
        };
        byte.high.add(fell - byte.rose);
        if bit == CLOCKS - 1 {
            (byte.fell, byte.data_moved, byte.next_rise) =
                (fell, has_moved.then_some(last_move), rise);
            break;
        }
        byte.cycle
            .add(rise - std::mem::replace(&mut byte.rose, rise));
        byte.low.add(rise - fell);
        if has_moved {
            byte.setup.add(rise - last_move);
        }
        byte.flips = byte.flips << 1 | u8::from((high ^ last.high) & data != ChannelSet::NONE);
    }
    Some((byte, changes.len() - rest.len() - 1))
}
