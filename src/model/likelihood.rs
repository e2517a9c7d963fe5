//! The one likelihood: how much better a family's traffic explains the strobes than chance does.
//!
//! Scores are log-likelihood ratios, in nats. Bits that a fault has lost are summed over.

use std::collections::HashMap;
use std::f32::consts::LN_2;
use std::rc::Rc;

use super::grammar::Latch;
use super::grammar::{Grammar, Opening};
use super::reading::{Part, Reading};
use super::tables::{Loss, Tables};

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

/// The strobes, as one hypothesis reads them.
#[derive(Clone)]
pub(crate) struct Heard<'a> {
    pub grammar: &'static Grammar,
    pub four_wire: bool,
    /// What each strobe is, where that is not for the scorer to choose.
    pub pairing: Option<&'a [Part]>,
    pub latches: Vec<Latch>,
    /// Whether a long wait follows each strobe.
    pub waits: &'a [bool],
    /// Data lines that move, not as copies of each other, and that the hypothesis accounts for:
    /// before the loss, and with it.
    pub free_lines: [u32; 2],
    /// Data lines that do not, and that no fault accounts for.
    pub idle_lines: u32,
    pub unprobed: u8,
    /// With the first strobe that it affects.
    pub loss: (Loss, usize),
}

impl Heard<'_> {
    /// Whole bytes, on lines that all work.
    pub(crate) fn of_bytes(grammar: &'static Grammar, latches: Vec<Latch>) -> Heard<'static> {
        Heard {
            grammar,
            four_wire: false,
            pairing: None,
            latches,
            waits: &[],
            free_lines: [8; 2],
            idle_lines: 0,
            unprobed: 0,
            loss: (Loss::default(), 0),
        }
    }

    #[inline]
    fn waits_after(&self, at: usize) -> bool {
        self.waits.get(at) == Some(&true)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Sense {
    pub total: f32,
    /// The part that comes from commands, which unlike data are never arbitrary.
    pub commands: f32,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    /// One pass, with all alphabets mixed.
    Sift,
    Full,
}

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
enum Step {
    #[default]
    Lone,
    Slip,
    Command,
    Text(u8),
    Other,
}

#[derive(Default)]
pub(crate) struct Likelihood {
    tables: HashMap<(usize, Loss, bool), Rc<Tables>>,
    /// What the last pass made of each strobe.
    steps: Vec<Step>,
}

/// One reading of the strobes, in one alphabet.
struct Pass<'a> {
    heard: &'a Heard<'a>,
    grammar: &'a Grammar,
    /// Before the loss, and with it.
    eras: &'a [(Loss, Rc<Tables>); 2],
    alphabet: Option<usize>,
}

impl Likelihood {
    fn eras(&mut self, heard: &Heard) -> [(Loss, Rc<Tables>); 2] {
        [Loss::default(), heard.loss.0].map(|loss| {
            let loss = Loss {
                unknown: loss.unknown | heard.unprobed,
                ..loss
            };
            let key = (
                std::ptr::from_ref(heard.grammar).addr(),
                Loss { rs: false, ..loss },
                heard.four_wire,
            );
            let new = || Rc::new(Tables::new(heard.grammar, loss, heard.four_wire));
            (loss, self.tables.entry(key).or_insert_with(new).clone())
        })
    }

    pub(crate) fn sense(&mut self, heard: &Heard, depth: Depth) -> Sense {
        let (grammar, eras) = (heard.grammar, &self.eras(heard));
        let mut run = |alphabet| {
            Pass {
                heard,
                grammar,
                eras,
                alphabet,
            }
            .run(&mut self.steps)
        };
        let in_each = grammar
            .alphabets
            .iter()
            .enumerate()
            .filter(|_| depth == Depth::Full)
            .map(|(alphabet, (_, odds))| {
                let sense = run(Some(alphabet));
                Sense {
                    total: sense.total - odds,
                    ..sense
                }
            });
        let sense = in_each
            .max_by(|a, b| a.total.total_cmp(&b.total))
            .unwrap_or_else(|| run(None));
        let order = match heard.four_wire {
            // Halves gain so much by pairing that only a rare family needs more to stand out.
            true if grammar.rarity == 0.0 => 0.0,
            true => order(&self.paired(heard), grammar, &eras[1]),
            false => order(heard, grammar, &eras[1]),
        };
        Sense {
            total: sense.total + order,
            commands: sense.commands + order,
        }
    }

    /// The whole bytes that the last pass made.
    fn paired(&self, heard: &Heard) -> Heard<'static> {
        let (mut bytes, mut at) = (Vec::new(), heard.latches.len());
        while at > 0 {
            at -= 1;
            if !matches!(self.steps[at], Step::Lone | Step::Slip) && at > 0 {
                at -= 1;
                bytes.push(Latch {
                    byte: heard.latches[at].byte & 0xf0 | heard.latches[at + 1].byte >> 4,
                    ..heard.latches[at + 1]
                });
            }
        }
        bytes.reverse();
        let (loss, from) = heard.loss;
        Heard {
            loss: (
                Loss {
                    unknown: loss.unknown & 0xf0 | loss.unknown >> 4,
                    ..loss
                },
                from / 2,
            ),
            ..Heard::of_bytes(heard.grammar, bytes)
        }
    }

    /// Of whole bytes from a link that has no lines to break.
    pub(crate) fn of_bytes(&mut self, grammar: &'static Grammar, latches: Vec<Latch>) -> Sense {
        self.sense(&Heard::of_bytes(grammar, latches), Depth::Full)
    }

    /// Of strobes that a controller pairs in a given way.
    pub(crate) fn of_reading(
        &mut self,
        grammar: &'static Grammar,
        reading: Reading,
        latches: &[Latch],
    ) -> f32 {
        let parts = reading.parts(latches);
        let heard = Heard {
            four_wire: true,
            pairing: Some(&parts),
            free_lines: [4; 2],
            ..Heard::of_bytes(grammar, latches.to_vec())
        };
        let eras = &self.eras(&heard);
        Pass {
            heard: &heard,
            grammar,
            eras,
            alphabet: None,
        }
        .run(&mut self.steps)
        .total
    }

    /// The runs of text that were meant. A byte that the fault leaves in doubt is `None`.
    pub(crate) fn texts(&mut self, heard: &Heard) -> Vec<Vec<Option<u8>>> {
        const SURE: f32 = 0.95;
        let (grammar, eras) = (heard.grammar, &self.eras(heard));
        let Some(&(usual, _)) = grammar.alphabets.first() else {
            return Vec::new();
        };
        Pass {
            heard,
            grammar,
            eras,
            alphabet: None,
        }
        .run(&mut self.steps);
        let (mut runs, mut at) = (vec![Vec::new()], heard.latches.len());
        while at > 0 {
            let step = self.steps[at - 1];
            at -= if heard.four_wire && !matches!(step, Step::Lone | Step::Slip) {
                2
            } else {
                1
            };
            match step {
                Step::Text(seen) => {
                    let loss = eras[usize::from(at >= heard.loss.1)].0;
                    let meant =
                        || (0..=255).filter(|&byte| loss.observe(byte, heard.four_wire) == seen);
                    let all: f32 = meant().map(usual).sum();
                    runs[0].insert(0, meant().find(|&byte| usual(byte) >= SURE * all));
                }
                Step::Command | Step::Slip => runs.insert(0, Vec::new()),
                Step::Lone | Step::Other => {}
            }
        }
        runs.retain(|run| !run.is_empty());
        runs
    }
}

/// Commands are taken for what they most likely were. Where RS is lost, two usual ones side by
/// side are taken for commands.
fn order(heard: &Heard, grammar: &Grammar, (loss, tables): &(Loss, Rc<Tables>)) -> f32 {
    /// Each lost line makes a pattern easier to find by chance.
    const FOR_EACH_LOST_LINE: f32 = 0.8;
    /// In nats: one command in 150.
    const A_USUAL_COMMAND: f32 = -5.0;
    if *loss == Loss::default() {
        return (grammar.order)(&heard.latches);
    }
    let seen = |at: usize| {
        heard
            .latches
            .get(at)
            .map(|latch| usize::from(latch.byte & !loss.unknown))
    };
    let is_usual = |at: usize| seen(at).is_some_and(|byte| tables.commands[byte] > A_USUAL_COMMAND);
    let is_partner = |at: usize, other: usize| is_usual(other) && seen(other) != seen(at);
    let restored = |(at, &latch): (usize, &Latch)| {
        let is_command =
            || is_usual(at) && (is_partner(at, at + 1) || is_partner(at, at.wrapping_sub(1)));
        match seen(at).filter(|_| at >= heard.loss.1) {
            Some(byte) => Latch {
                byte: tables.likeliest[byte],
                rs: if loss.rs { !is_command() } else { latch.rs },
                ..latch
            },
            None => latch,
        }
    };
    let restored: Vec<Latch> = heard.latches.iter().enumerate().map(restored).collect();
    (grammar.order)(&restored)
        * FOR_EACH_LOST_LINE.powi(loss.unknown.count_ones() as i32 + i32::from(loss.rs))
}

impl Pass<'_> {
    fn run(&self, steps: &mut Vec<Step>) -> Sense {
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
