//! The one likelihood: how much better a family's traffic explains the strobes than chance does.
//!
//! Scores are log-likelihood ratios, in nats. Bits that a fault has lost are summed over.

mod pass;

use std::collections::HashMap;
use std::rc::Rc;

use self::pass::{Pass, Step};
use crate::model::grammar::Grammar;
use crate::model::grammar::Latch;
use crate::model::reading::{Part, Reading};
use crate::model::tables::{Loss, Tables};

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

#[derive(Default)]
pub(crate) struct Likelihood {
    tables: HashMap<(usize, Loss, bool), Rc<Tables>>,
    /// What the last pass made of each strobe.
    steps: Vec<Step>,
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
