//! One pass over the strobes, along each way in which they may pair.

use std::f32::consts::LN_2;
use std::rc::Rc;

use super::{Heard, Sense};
use crate::model::grammar::Latch;
use crate::model::grammar::{Grammar, Opening};
use crate::model::reading::Part;
use crate::model::tables::{Loss, Tables};

/// What a byte counts for, by how often it has been seen. Firmware repeats itself.
const NOVELTY: [f32; 4] = [1.0, 0.6, 0.3, 0.0];
/// Text is far less predictable than any table of letters says.
const TEXT_WEIGHT: f32 = 0.7;
const A_LONG_WAIT_WHERE_DUE: f32 = 1.5;
const A_LONE_NIBBLE: f32 = 3.0;
const A_CUT_BYTE: f32 = 0.7;
const A_SLIP: f32 = 7.0;
const A_COMMAND_AMONG_DATA: f32 = 1.6;
/// For each idle data line in each new byte of dots.
const AN_IDLE_LINE: f32 = 0.6;
/// Nibbles that pair soundly up to some point are a display's, whatever follows.
const A_COLLAPSE: f32 = 12.0;
const SOUND: f32 = 15.0;

/// The best reading of the strobes up to some point.
#[derive(Clone, Copy, Default)]
struct Path {
    sense: Sense,
    in_glyphs: bool,
    step: Step,
    /// What the last step most likely was, if it was a command.
    command: Option<u8>,
}

/// What a path makes of its last strobe or two.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Step {
    #[default]
    Lone,
    Slip,
    Command,
    Text(u8),
    Other,
}

/// One reading of the strobes, in one alphabet.
pub(super) struct Pass<'a> {
    pub heard: &'a Heard<'a>,
    pub grammar: &'a Grammar,
    /// Before the loss, and with it.
    pub eras: &'a [(Loss, Rc<Tables>); 2],
    pub alphabet: Option<usize>,
}

impl Pass<'_> {
    pub(super) fn run(&self, steps: &mut Vec<Step>) -> Sense {
        let latches = &self.heard.latches[..];
        let (mut seen, mut peak) = ([[0u8; 256]; 5], Sense::default());
        let mut novelty = |kind: usize, byte: u8| {
            let times = &mut seen[kind][usize::from(byte)];
            let weight = NOVELTY[usize::from(*times)];
            *times = (*times + 1).min(3);
            weight
        };
        let kind = |latch: Latch| usize::from(latch.rs) | usize::from(latch.rw) << 1;
        // The best paths up to the last strobe, and up to the one before it.
        let (mut last, mut earlier) = (Path::default(), Path::default());
        steps.resize(latches.len(), Step::Lone);
        for (at, &latch) in latches.iter().enumerate() {
            let whole = |first: usize| Latch {
                byte: latches[first].byte & 0xf0 | latch.byte >> 4,
                ..latch
            };
            let path = if let Some(pairing) = self.heard.pairing {
                match pairing[at] {
                    Part::Half => last,
                    Part::Lone => self.alone(last, at, latch, novelty(4, latch.byte)),
                    Part::Whole => self.byte(last, at, latch, novelty(kind(latch), latch.byte)),
                    Part::Pair if self.agree(at, latches[at - 1], latch) => self.byte(
                        last,
                        at,
                        whole(at - 1),
                        novelty(kind(latch), whole(at - 1).byte),
                    ),
                    Part::Pair => Path {
                        sense: Sense {
                            total: last.sense.total - A_SLIP,
                            ..last.sense
                        },
                        step: Step::Slip,
                        ..last
                    },
                }
            } else if self.heard.four_wire {
                let alone = self.alone(last, at, latch, novelty(4, latch.byte));
                let paired = at
                    .checked_sub(1)
                    .filter(|&first| self.agree(first, latches[first], latch))
                    .map(|first| {
                        let whole = whole(first);
                        self.byte(earlier, at, whole, novelty(kind(whole), whole.byte))
                    });
                paired
                    .filter(|paired| paired.sense.total >= alone.sense.total)
                    .unwrap_or(alone)
            } else {
                self.byte(last, at, latch, novelty(kind(latch), latch.byte))
            };
            if path.sense.total > peak.total {
                peak = path.sense;
            }
            (earlier, last, steps[at]) = (last, path, path.step);
        }
        let whole = last.sense;
        // Slipped nibbles spoil data, but do not make it vanish.
        let may_have_slipped = self.heard.pairing.is_none()
            && self.heard.four_wire
            && (self.eras[1].0.rs || latches.iter().any(|latch| latch.rs));
        if may_have_slipped && peak.total >= SOUND && peak.total - A_COLLAPSE > whole.total {
            Sense {
                total: peak.total - A_COLLAPSE,
                ..peak
            }
        } else {
            whole
        }
    }

    #[inline]
    fn era(&self, at: usize) -> &(Loss, Rc<Tables>) {
        &self.eras[usize::from(at >= self.heard.loss.1)]
    }

    /// The odds against any one strobe, were its lines random.
    #[inline]
    fn chance(&self, at: usize) -> f32 {
        self.heard.free_lines[usize::from(at >= self.heard.loss.1)] as f32 * LN_2
    }

    #[inline]
    fn agree(&self, at: usize, high: Latch, low: Latch) -> bool {
        high.rw == low.rw && (high.rs == low.rs || self.era(at).0.rs)
    }

    /// A strobe of a 4-bit bus with no partner: part of a wake-up, cut off, or a slip.
    #[inline]
    fn alone(&self, before: Path, at: usize, latch: Latch, weight: f32) -> Path {
        let (loss, tables) = self.era(at);
        let is_at_an_end = at == 0 || at + 1 == self.heard.latches.len();
        let slip = if is_at_an_end {
            -A_CUT_BYTE
        } else if latch.rw {
            -A_SLIP / 4.0
        } else {
            -A_SLIP
        };
        let nibble = usize::from(latch.byte & 0xf0 & !loss.unknown);
        let rhythm = if self.heard.waits_after(at) && tables.is_slow[nibble] {
            A_LONG_WAIT_WHERE_DUE
        } else {
            0.0
        };
        let evidence = tables.lone[nibble] + self.chance(at) + rhythm;
        let entry = if before.step == Step::Lone {
            0.0
        } else {
            A_LONE_NIBBLE
        };
        let lone = evidence.min(evidence * weight) - entry;
        let may_wake = !latch.rw && (!latch.rs || loss.rs);
        let Sense { total, commands } = before.sense;
        if may_wake && lone > slip {
            Path {
                sense: Sense {
                    total: total + lone,
                    commands: commands + lone,
                },
                in_glyphs: false,
                step: Step::Lone,
                command: None,
            }
        } else {
            Path {
                sense: Sense {
                    total: total + slip,
                    commands,
                },
                step: Step::Slip,
                ..before
            }
        }
    }

    #[inline(always)]
    fn byte(&self, before: Path, at: usize, latch: Latch, weight: f32) -> Path {
        let (heard, (loss, tables)) = (self.heard, self.era(at));
        let (hidden, strobes) = if heard.four_wire {
            (loss.unknown & 0xf0 | loss.unknown >> 4, 2.0)
        } else {
            (loss.unknown, 1.0)
        };
        let (byte, chance) = (latch.byte & !hidden, self.chance(at) * strobes);
        let seen = usize::from(byte);
        let command = || {
            let rhythm = if heard.waits_after(at) && tables.is_slow[seen] {
                A_LONG_WAIT_WHERE_DUE
            } else {
                0.0
            };
            // Where RS is lost, the wait is what tells a Clear from a glyph.
            tables.commands[seen] + chance + rhythm * if loss.rs { 2.5 } else { 1.0 }
        };
        let data = || match self.alphabet {
            _ if tables.alphabets.is_empty() => -AN_IDLE_LINE * heard.idle_lines as f32,
            _ if before.in_glyphs => TEXT_WEIGHT * (tables.glyphs[seen] + chance),
            Some(alphabet) => TEXT_WEIGHT * (tables.alphabets[alphabet][seen] + chance),
            None => TEXT_WEIGHT * (tables.mixed[seen] + chance),
        };
        let surprise = if tables.alphabets.is_empty() {
            2.0 * A_COMMAND_AMONG_DATA
        } else {
            A_COMMAND_AMONG_DATA
        };
        let (evidence, step) = match (latch.rw, latch.rs) {
            (true, false) => ((self.grammar.status)(byte), Step::Other),
            (true, true) => (data().min(0.0), Step::Other),
            (false, _) if loss.rs && command() - surprise > data() => {
                (command() - surprise, Step::Command)
            }
            (false, false) if !loss.rs => (command(), Step::Command),
            (false, _) if before.in_glyphs => (data(), Step::Other),
            (false, _) => (data(), Step::Text(byte)),
        };
        let (is_command, meant) = (step == Step::Command, tables.likeliest[seen]);
        let Sense { total, commands } = before.sense;
        Path {
            sense: Sense {
                total: total + evidence * weight,
                commands: commands + if is_command { evidence * weight } else { 0.0 },
            },
            in_glyphs: match self.grammar.opens_dots {
                _ if !is_command => before.in_glyphs,
                // With RS lost, some dots pass for commands, and letters for the command that opens glyphs.
                Opening::Pair(opens) if loss.rs => before.in_glyphs || opens(meant, meant),
                opening => !loss.rs && opening.after(before.command, meant),
            },
            command: if latch.rw {
                before.command
            } else {
                is_command.then_some(meant)
            },
            step,
        }
    }
}
