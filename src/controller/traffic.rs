//! How much a reading of the strobes looks like what firmware sends.
//!
//! Scores are log-likelihood ratios against random bytes, in nats: sense scores above zero and
//! nonsense below. They choose between readings; they never decide what a byte means.

use std::sync::LazyLock;

use crate::controller::Framing;
use crate::link::parallel::Strobe;
use crate::module::Family;

/// A byte that repeats says little more after this many times.
const MOST_REPEATS: u8 = 3;
const HALVES_DISAGREE: f32 = -6.0;
const POINTLESS: f32 = -1.0;
const PLACED_RUN: f32 = 3.0;
const LONGEST_LINE: u32 = 40;

/// What one strobe latched, or two together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Latch {
    pub byte: u8,
    pub rs: bool,
    pub rw: bool,
}

impl Latch {
    #[inline]
    pub(crate) fn of(strobe: &Strobe) -> Latch {
        Latch {
            byte: strobe.byte(),
            rs: strobe.is_data(),
            rw: strobe.is_read(),
        }
    }

    pub(crate) fn is_command(self) -> bool {
        !self.rs && !self.rw
    }

    pub(crate) fn command_nibble(self) -> Option<u8> {
        self.is_command().then_some(self.byte >> 4)
    }
}

/// A way to read strobes as bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub family: Family,
    pub first: Framing,
    pub four_wire: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Score {
    pub total: f32,
    /// The highest that the total has been, before any slip or noise.
    pub peak: f32,
    /// The part that comes from commands, which unlike data are never arbitrary.
    pub commands: f32,
    /// Different commands that firmware hardly ever sends.
    pub odd_commands: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    Whole,
    /// Four wires in 8-bit mode.
    HighHalfOnly,
    Disagreeing,
}

fn table(probability: impl Fn(u8) -> f32) -> [f32; 256] {
    std::array::from_fn(|byte| (probability(byte as u8) * 256.0).ln())
}

static CHARACTER_COMMANDS: LazyLock<[f32; 256]> = LazyLock::new(|| {
    table(|byte| match byte {
        0x01 | 0x80 | 0xc0 => 0.1,
        0x06 | 0x0c | 0x28 | 0x38 => 0.06,
        0x02 | 0x08 | 0x0e | 0x0f | 0x18 | 0x1c | 0x30 | 0x32 | 0x33 | 0x40 | 0x94 | 0xd4
        | 0x90 | 0xd0 => 0.015,
        0x04 | 0x05 | 0x07 | 0x0d | 0x10 | 0x14 | 0x20 | 0x2c | 0x3c | 0x24 | 0x34 => 0.005,
        0x48..=0x78 if byte.is_multiple_of(8) => 0.006,
        0x81..=0x8f | 0xc1..=0xcf => 0.005,
        0x91..=0xa7 | 0xd1..=0xe7 => 0.003,
        _ => 0.0002,
    })
});

static TEXT: LazyLock<[f32; 256]> = LazyLock::new(|| {
    table(|byte| match byte {
        b' ' => 0.15,
        b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' | b'l' => 0.03,
        b'j' | b'q' | b'x' | b'z' => 0.003,
        b'a'..=b'z' => 0.011,
        b'0'..=b'9' => 0.014,
        b'J' | b'Q' | b'X' | b'Z' => 0.002,
        b'A'..=b'Z' | b'.' | b':' | b'-' => 0.008,
        b'!' | b',' | b'%' | b'/' | b'=' | 0xdf | 0xff => 0.004,
        0..=7 | b'"'..=0x7f => 0.0015,
        0xa1..=0xfe => 0.0005,
        _ => 0.0001,
    })
});

static GRAPHIC_COMMANDS: LazyLock<[f32; 256]> = LazyLock::new(|| {
    table(|byte| match byte {
        0x40 => 0.15,
        0x3f | 0xc0 | 0xb8..=0xbf => 0.05,
        0x3e => 0.015,
        0x41..=0x7f => 0.005,
        0xc1..=0xff => 0.001,
        _ => 0.00005,
    })
});

/// Whether `rest`, which follows a lone 2, completes the ST7066U's own start-up: 2 N 2 N.
pub(crate) fn repeats_function_set(rest: &[Latch]) -> bool {
    let nibbles = [0, 1, 2].map(|at| rest.get(at).and_then(|latch| latch.command_nibble()));
    matches!(nibbles, [Some(first @ (0 | 4 | 8 | 12)), Some(2), Some(again)] if first == again)
}

impl Reading {
    pub(crate) const GRAPHIC: Reading = Reading {
        family: Family::Ks0108,
        first: Framing::WholeByte,
        four_wire: false,
    };

    pub(crate) const fn four_wire(first: Framing) -> Reading {
        Reading {
            family: Family::Hd44780,
            first,
            four_wire: true,
        }
    }

    fn assemble(self, latches: &[Latch], mut each: impl FnMut(Latch, Arrival)) {
        let mut paired = self.first != Framing::WholeByte;
        let mut at = usize::from(self.first == Framing::LowHalf);
        while let Some(&first) = latches.get(at) {
            paired |= self.four_wire
                && first.command_nibble() == Some(2)
                && repeats_function_set(&latches[at + 1..]);
            let (latch, arrival) = match latches.get(at + 1) {
                _ if !paired => (
                    first,
                    if self.four_wire {
                        Arrival::HighHalfOnly
                    } else {
                        Arrival::Whole
                    },
                ),
                None => return,
                Some(&low) => {
                    let agree = (first.rs, first.rw) == (low.rs, low.rw);
                    (
                        Latch {
                            byte: first.byte & 0xf0 | low.byte >> 4,
                            ..low
                        },
                        if agree {
                            Arrival::Whole
                        } else {
                            Arrival::Disagreeing
                        },
                    )
                }
            };
            at += 1 + usize::from(paired);
            if let (Family::Hd44780, Some(nibble @ (2 | 3))) = (self.family, latch.command_nibble())
            {
                paired = nibble == 2;
            }
            each(latch, arrival);
        }
    }

    pub(crate) fn score(self, latches: &[Latch]) -> Score {
        let mut score = Score::default();
        let mut repeats = [[0u8; 256]; 2];
        let (mut unplaced, mut addressed) = (0, 0);
        let (mut in_cgram, mut previous, mut in_a_row) = (false, Latch::default(), 0);
        let (commands, text) = (
            if self.family == Family::Ks0108 {
                &*GRAPHIC_COMMANDS
            } else {
                &*CHARACTER_COMMANDS
            },
            &*TEXT,
        );
        self.assemble(latches, |latch, arrival| {
            let (byte, before) = (
                usize::from(latch.byte),
                std::mem::replace(&mut previous, latch),
            );
            let status_jumps =
                !before.rs && before.rw && (latch.byte & 0x7f).abs_diff(before.byte & 0x7f) > 1;
            let evidence = match (arrival, self.family, latch.rs, latch.rw) {
                (Arrival::Disagreeing, ..) => HALVES_DISAGREE,
                (_, Family::Ks0108, false, true) => {
                    if latch.byte & 0x4f == 0 {
                        1.0
                    } else {
                        -4.0
                    }
                }
                (Arrival::Whole, _, false, true) if status_jumps => -1.5,
                (_, Family::Ks0108, true, _) | (_, _, false, true) => 0.0,
                (Arrival::HighHalfOnly, ..) => {
                    if matches!(latch.command_nibble(), Some(2 | 3)) {
                        2.0
                    } else {
                        -1.5
                    }
                }
                (.., true, _) if in_cgram && latch.byte < 0x20 => 1.5,
                (.., true, _) => text[byte] - if in_cgram { 2.0 } else { 0.0 },
                (.., false, false) => commands[byte],
            };
            // Text that no command ever places may be any data; a placed run of dots is a driver at work.
            unplaced = if latch.is_command() {
                0
            } else {
                unplaced + u32::from(latch.rs)
            };
            let evidence = if unplaced > LONGEST_LINE {
                evidence.min(0.0)
            } else {
                evidence
            };
            if self.family == Family::Ks0108 && latch.is_command() {
                addressed |=
                    u8::from(latch.byte & 0xc0 == 0x40) | u8::from(latch.byte & 0xf8 == 0xb8) << 1;
            } else if latch.rs && std::mem::take(&mut addressed) == 3 {
                score.total += PLACED_RUN;
            }
            in_a_row = if latch == before { in_a_row + 1 } else { 0 };
            if arrival == Arrival::Whole && self.is_pointless(before, latch, in_a_row) {
                score.total += POINTLESS;
            }
            if latch.is_command() {
                in_cgram = latch.byte & 0xc0 == 0x40;
            }
            let seen = &mut repeats[usize::from(latch.rs)][byte];
            *seen = seen.saturating_add(1);
            if *seen <= MOST_REPEATS || arrival != Arrival::Whole && evidence < 0.0 {
                score.total += evidence;
                score.peak = score.peak.max(score.total);
                score.commands += if latch.rs { 0.0 } else { evidence };
                score.odd_commands += u32::from(!latch.rs && *seen == 1 && evidence < -1.0);
            }
        });
        score
    }

    /// An address that nothing uses, or a stutter. A wrong RS or RW gives the one, a wrong E the other.
    fn is_pointless(self, before: Latch, latch: Latch, in_a_row: u32) -> bool {
        let is_address = |latch: Latch| {
            latch.is_command()
                && if self.family == Family::Ks0108 {
                    latch.byte & 0xc0 == 0x40
                } else {
                    latch.byte >= 0x80
                }
        };
        match self.family {
            _ if in_a_row >= 3 && latch.is_command() => !matches!(latch.byte, 0x10..0x40),
            Family::Hd44780 => {
                is_address(before) && is_address(latch)
                    || in_a_row >= 2 && !latch.rw && latch.byte.is_ascii_alphabetic()
            }
            Family::Ks0108 => is_address(before) && is_address(latch) && in_a_row == 0,
        }
    }

    /// Whether the commands before any data hold all of the usual start-up.
    pub(crate) fn opens_as_usual(self, latches: &[Latch]) -> bool {
        let opening: Vec<Latch> = self
            .bytes(latches)
            .into_iter()
            .take_while(|latch| !latch.rs)
            .filter(|latch| latch.is_command())
            .take(24)
            .collect();
        self.family == Family::Hd44780
            && [&[0x28, 0x38][..], &[0x0c, 0x0e, 0x0f], &[0x01], &[0x06]]
                .iter()
                .all(|usual| opening.iter().any(|latch| usual.contains(&latch.byte)))
    }

    /// The bytes of this reading, to tell whether two readings differ at all.
    pub(crate) fn bytes(self, latches: &[Latch]) -> Vec<Latch> {
        let mut bytes = Vec::new();
        self.assemble(latches, |latch, _| bytes.push(latch));
        bytes
    }

    /// The first texts written, each in quotes; empty if there are none.
    pub(crate) fn quoted_text(self, latches: &[Latch]) -> String {
        const LONGEST: usize = 48;
        let bytes = self.bytes(latches);
        let runs = bytes.split(|latch| latch.is_command()).map(|run| {
            let written = run
                .iter()
                .filter(|latch| latch.rs && !latch.rw)
                .take(LONGEST);
            written
                .map(|latch| crate::module::Rom::A00.character(latch.byte))
                .collect::<String>()
        });
        let quoted: Vec<String> = runs
            .filter(|text| !text.trim().is_empty())
            .take(3)
            .map(|text| format!("\"{text}\""))
            .collect();
        quoted.join(", ")
    }
}
