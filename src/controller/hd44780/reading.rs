//! How well strobes read as a character display's traffic, when they are paired in a given way.
//!
//! Scores are log-likelihood ratios against random bytes, in nats.

use std::sync::LazyLock;

use super::traffic;
use crate::controller::Framing;
use crate::controller::grammar::{Latch, Weights, latin};

/// A byte that repeats says little more after this many times.
const MOST_REPEATS: u8 = 3;
const HALVES_DISAGREE: f32 = -6.0;
const POINTLESS: f32 = -1.0;
const LONGEST_LINE: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub first: Framing,
    pub four_wire: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    Whole,
    /// Four wires in 8-bit mode.
    HighHalfOnly,
    Disagreeing,
}

fn table(probability: Weights) -> [f32; 256] {
    std::array::from_fn(|byte| (probability(byte as u8) * 256.0).ln())
}

static COMMANDS: LazyLock<[f32; 256]> = LazyLock::new(|| table(traffic::commands));
static TEXT: LazyLock<[f32; 256]> = LazyLock::new(|| table(latin));

/// Whether `rest`, which follows a lone 2, completes the ST7066U's own start-up: 2 N 2 N.
pub(crate) fn repeats_function_set(rest: &[Latch]) -> bool {
    let nibbles = [0, 1, 2].map(|at| rest.get(at).and_then(|latch| latch.command_nibble()));
    matches!(nibbles, [Some(first @ (0 | 4 | 8 | 12)), Some(2), Some(again)] if first == again)
}

impl Reading {
    pub(crate) const fn four_wire(first: Framing) -> Reading {
        Reading {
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
            if let Some(nibble @ (2 | 3)) = latch.command_nibble() {
                paired = nibble == 2;
            }
            each(latch, arrival);
        }
    }

    pub(crate) fn score(self, latches: &[Latch]) -> f32 {
        let (mut total, mut repeats) = (0.0, [[0u8; 256]; 2]);
        let (mut unplaced, mut in_cgram, mut previous, mut in_a_row) =
            (0, false, Latch::default(), 0);
        self.assemble(latches, |latch, arrival| {
            let before = std::mem::replace(&mut previous, latch);
            // Text that no command ever places may be any data.
            unplaced = if latch.is_command() {
                0
            } else {
                unplaced + u32::from(latch.rs)
            };
            let most = if unplaced > LONGEST_LINE {
                0.0
            } else {
                f32::MAX
            };
            let evidence = evidence(before, latch, arrival, in_cgram).min(most);
            in_a_row = if latch == before { in_a_row + 1 } else { 0 };
            if arrival == Arrival::Whole && is_pointless(before, latch, in_a_row) {
                total += POINTLESS;
            }
            if latch.is_command() {
                in_cgram = latch.byte & 0xc0 == 0x40;
            }
            let seen = &mut repeats[usize::from(latch.rs)][usize::from(latch.byte)];
            *seen = seen.saturating_add(1);
            let is_misframed = arrival != Arrival::Whole && evidence < 0.0;
            if *seen <= MOST_REPEATS || is_misframed {
                total += evidence;
            }
        });
        total
    }

    /// The bytes of this reading, to tell whether two readings differ at all.
    pub(crate) fn bytes(self, latches: &[Latch]) -> Vec<Latch> {
        let mut bytes = Vec::new();
        self.assemble(latches, |latch, _| bytes.push(latch));
        bytes
    }

    /// The first texts written, each in quotes, as far as they read as text.
    pub(crate) fn quoted_text(self, latches: &[Latch]) -> Option<String> {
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
        let reads_as_text = |text: &String| {
            let usual = text
                .chars()
                .filter(|&c| c.is_ascii_alphanumeric() || " .,:%-!/".contains(c));
            usual.count() * 5 >= text.chars().count() * 4
        };
        let quoted: Vec<String> = runs
            .filter(|text| !text.trim().is_empty())
            .take_while(reads_as_text)
            .take(3)
            .map(|text| format!("\"{text}\""))
            .collect();
        (!quoted.is_empty()).then(|| quoted.join(", "))
    }
}

fn evidence(before: Latch, latch: Latch, arrival: Arrival, in_cgram: bool) -> f32 {
    let is_status = |latch: Latch| latch.rw && !latch.rs;
    let address_jumps = is_status(before) && (latch.byte & 0x7f).abs_diff(before.byte & 0x7f) > 1;
    let byte = usize::from(latch.byte);
    match arrival {
        Arrival::Disagreeing => HALVES_DISAGREE,
        Arrival::Whole if is_status(latch) && address_jumps => -1.5,
        _ if is_status(latch) => 0.0,
        Arrival::HighHalfOnly if matches!(latch.command_nibble(), Some(2 | 3)) => 2.0,
        Arrival::HighHalfOnly => -1.5,
        Arrival::Whole if !latch.rs => COMMANDS[byte],
        Arrival::Whole if in_cgram && latch.byte < 0x20 => 1.5,
        Arrival::Whole if in_cgram => TEXT[byte] - 2.0,
        Arrival::Whole => TEXT[byte],
    }
}

/// An address that nothing uses, or a stutter.
fn is_pointless(before: Latch, latch: Latch, in_a_row: u32) -> bool {
    if in_a_row >= 3 && latch.is_command() {
        let is_shift_or_function_set = matches!(latch.byte, 0x10..0x40);
        return !is_shift_or_function_set;
    }
    let is_address = |latch: Latch| latch.is_command() && latch.byte >= 0x80;
    let letter_stutters = in_a_row >= 2 && !latch.rw && latch.byte.is_ascii_alphabetic();
    is_address(before) && is_address(latch) || letter_stutters
}
