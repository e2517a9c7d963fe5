//! How much a reading of the strobes looks like what firmware sends.
//!
//! Scores are log-likelihood ratios against random bytes, in nats: sense scores above zero and
//! nonsense below. They choose between readings; they never decide what a byte means.

use std::sync::LazyLock;

use crate::bus::Strobe;
use crate::controller::hd44780::Framing;
use crate::module::Family;

/// A byte that repeats says little more after this many times.
const MOST_REPEATS: u8 = 3;
const HALVES_DISAGREE: f32 = -6.0;
const UNUSED_ADDRESS: f32 = -0.5;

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
        let (mut in_cgram, mut previous) = (false, Latch::default());
        let (commands, text) = (
            if self.family == Family::Ks0108 {
                &*GRAPHIC_COMMANDS
            } else {
                &*CHARACTER_COMMANDS
            },
            &*TEXT,
        );
        self.assemble(latches, |latch, arrival| {
            let byte = usize::from(latch.byte);
            let evidence = match (arrival, self.family, latch.rs, latch.rw) {
                (Arrival::Disagreeing, ..) => HALVES_DISAGREE,
                (_, Family::Ks0108, false, true) => {
                    if latch.byte & 0x4f == 0 {
                        1.0
                    } else {
                        -4.0
                    }
                }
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
            // An address that nothing uses is what a busy poll looks like when RW is left out.
            let is_address = |latch: Latch| latch.is_command() && latch.byte >= 0x80;
            if self.family == Family::Hd44780
                && arrival == Arrival::Whole
                && is_address(std::mem::replace(&mut previous, latch))
                && is_address(latch)
            {
                score.total += UNUSED_ADDRESS;
            }
            if latch.is_command() {
                in_cgram = latch.byte & 0xc0 == 0x40;
            }
            let seen = &mut repeats[usize::from(latch.rs)][byte];
            *seen = seen.saturating_add(1);
            if *seen <= MOST_REPEATS || arrival != Arrival::Whole && evidence < 0.0 {
                score.total += evidence;
                score.commands += if latch.is_command() { evidence } else { 0.0 };
                score.odd_commands += u32::from(!latch.rs && *seen == 1 && evidence < -1.0);
            }
        });
        score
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

/// How a character controller takes the first strobe of a capture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Phase {
    pub first: Framing,
    /// The other pairing fits about as well.
    pub in_doubt: bool,
}

impl Phase {
    pub(crate) fn notice(&self) -> Option<String> {
        let place = match self.first {
            Framing::WholeByte => return None,
            Framing::HighHalf => "at the start of a byte",
            Framing::LowHalf => "between the halves of a byte",
        };
        let doubt = if self.in_doubt {
            " The other pairing fits almost as well, so the bytes may be wrong."
        } else {
            ""
        };
        Some(format!(
            "The capture starts in 4-bit mode, {place}, to judge by the traffic.{doubt}"
        ))
    }
}

pub(crate) fn first_framing(strobes: &[&Strobe], four_wire: bool) -> Phase {
    /// In nats.
    const CLEAR_LEAD: f32 = 4.0;
    const MOST_STROBES: usize = 600;
    let latches: Vec<Latch> = strobes
        .iter()
        .take(MOST_STROBES)
        .map(|strobe| Latch::of(strobe))
        .collect();
    // A wake-up brings every reading into step, so only what comes before it tells them apart.
    let is_wake_up = |run: &[Latch]| run.iter().all(|latch| latch.command_nibble() == Some(3));
    let wake_up = latches.windows(3).position(is_wake_up);
    let whole_byte = Phase {
        first: Framing::WholeByte,
        in_doubt: false,
    };
    if latches.len() < 2 || wake_up.is_some_and(|at| at < 2) {
        return whole_byte;
    }
    // A later slip must not outvote the start: stop at the second command that follows data.
    let changes_of_kind = (1..latches.len()).filter(|&at| {
        latches[at].rs != latches[at - 1].rs && !latches[at].rw && !latches[at - 1].rw
    });
    let end = changes_of_kind
        .clone()
        .nth(3)
        .map_or(latches.len(), |at| at + 2)
        .min(wake_up.map_or(latches.len(), |at| at + 3))
        .min(latches.len());
    let first_change = changes_of_kind.clone().next().filter(|&at| at < end);
    let score = |first| {
        Reading {
            family: Family::Hd44780,
            first,
            four_wire,
        }
        .score(&latches[..end])
        .total
    };

    // The halves of a byte are usually closer together than two bytes are.
    let gaps: Vec<f64> = strobes[..end]
        .windows(2)
        .map(|pair| (pair[1].fall - pair[0].fall).as_picos() as f64)
        .collect();
    let votes: f32 = gaps
        .as_chunks()
        .0
        .iter()
        .map(|&[within, between]| {
            f32::from(between > within * 1.02) - f32::from(within > between * 1.02)
        })
        .sum();
    let rhythm = (votes * 0.5).clamp(-CLEAR_LEAD, CLEAR_LEAD)
        + first_change.map_or(0.0, |at| if at % 2 == 0 { 1.0 } else { -1.0 });
    let (high, low) = (score(Framing::HighHalf), score(Framing::LowHalf));
    let lead = high - low + 2.0 * rhythm;
    let (first, paired) = if lead >= 0.0 {
        (Framing::HighHalf, high)
    } else {
        (Framing::LowHalf, low)
    };

    let low_lines_move = !four_wire
        && latches
            .iter()
            .any(|latch| (latch.byte ^ latches[0].byte) & 0x0f != 0);
    let odds_against_pairs = if low_lines_move {
        3.0 * CLEAR_LEAD
    } else if four_wire {
        0.0
    } else {
        CLEAR_LEAD
    };
    // On four wires, 8-bit mode makes sense only as the first strobes of a start-up.
    let opens_start_up = latches
        .iter()
        .take(4)
        .any(|latch| latch.command_nibble() == Some(2))
        || wake_up.is_some();
    let whole = if four_wire
        && !opens_start_up
        && latches.iter().any(|latch| latch.rs)
        && latches[0].command_nibble() != Some(3)
    {
        f32::MIN
    } else {
        score(Framing::WholeByte)
    };
    if paired > whole + odds_against_pairs && (!low_lines_move || paired > 3.0 * CLEAR_LEAD) {
        Phase {
            first,
            in_doubt: lead.abs() < CLEAR_LEAD,
        }
    } else {
        whole_byte
    }
}
