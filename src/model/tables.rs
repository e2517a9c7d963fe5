//! How likely each byte is in a family's traffic, once a fault has hidden some of its bits.

use super::grammar::{Grammar, Weights};

/// What a fault hides, in the bits of one strobe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Loss {
    pub unknown: u8,
    /// Two lines that are joined, and whether a high level wins on them.
    pub joined: u8,
    pub high_wins: bool,
    pub rs: bool,
}

impl Loss {
    pub(crate) fn and(self, other: Loss) -> Loss {
        let bridge = if self.joined != 0 { self } else { other };
        Loss {
            unknown: self.unknown | other.unknown,
            rs: self.rs || other.rs,
            ..bridge
        }
    }

    /// The same for both halves of a byte.
    pub(crate) fn observe(self, byte: u8, four_wire: bool) -> u8 {
        let strobe = |byte: u8| {
            let is_high = if self.high_wins {
                byte & self.joined != 0
            } else {
                byte & self.joined == self.joined
            };
            (if is_high {
                byte | self.joined
            } else {
                byte & !self.joined
            }) & !self.unknown
        };
        if four_wire {
            strobe(byte) & 0xf0 | strobe(byte << 4) >> 4
        } else {
            strobe(byte)
        }
    }

    /// The command that each observation most likely was.
    pub(crate) fn likeliest(self, commands: impl Fn(u8) -> f32, four_wire: bool) -> [u8; 256] {
        let mut likeliest: [u8; 256] = std::array::from_fn(|byte| byte as u8);
        for byte in 0..=255 {
            let best = &mut likeliest[usize::from(self.observe(byte, four_wire))];
            if commands(byte) > commands(*best) {
                *best = byte;
            }
        }
        likeliest
    }
}

type AlphabetTable = [f32; 256];

/// The logarithm of the probability of each observation.
pub(crate) struct Tables {
    pub commands: AlphabetTable,
    /// The first command of each one's sort: those that differ only in an operand, such as an address.
    pub sorts: [u8; 256],
    pub likeliest: [u8; 256],
    pub is_slow: [bool; 256],
    pub lone: AlphabetTable,
    pub glyphs: AlphabetTable,
    pub mixed: AlphabetTable,
    /// Of a byte that may be anything.
    pub arbitrary: AlphabetTable,
    pub alphabets: Vec<AlphabetTable>,
}

fn normalised(weights: Weights) -> AlphabetTable {
    let table: AlphabetTable = std::array::from_fn(|byte| weights(byte as u8));
    let sum: f32 = table.iter().sum();
    table.map(|weight| weight / sum)
}

impl Tables {
    pub(crate) fn new(grammar: &Grammar, loss: Loss, four_wire: bool) -> Tables {
        let seen: [usize; 256] =
            std::array::from_fn(|byte| loss.observe(byte as u8, four_wire).into());
        let observed = |meant: &AlphabetTable| {
            let mut table = [1e-9; 256];
            (0..256).for_each(|byte| table[seen[byte]] += meant[byte]);
            table.map(f32::ln)
        };
        let alphabets: Vec<AlphabetTable> = grammar
            .alphabets
            .iter()
            .map(|&(weights, _)| normalised(weights))
            .collect();
        let shares = || {
            grammar
                .alphabets
                .iter()
                .map(|(_, log_prior)| (log_prior / 2.0).exp())
        };
        let all: f32 = shares().sum();
        let mixed = std::array::from_fn(|byte| {
            alphabets
                .iter()
                .zip(shares())
                .map(|(table, share)| table[byte] * share / all)
                .sum()
        });
        let mut is_slow = [false; 256];
        (0..256).for_each(|byte| is_slow[seen[byte]] |= (grammar.is_slow)(byte as u8));
        let commands = observed(&normalised(grammar.commands));
        let sort = |byte: usize| {
            (byte & 0xf0..byte)
                .find(|&other| commands[other] == commands[byte])
                .unwrap_or(byte) as u8
        };
        Tables {
            likeliest: loss.likeliest(grammar.commands, four_wire),
            commands,
            sorts: std::array::from_fn(sort),
            is_slow,
            lone: observed(&normalised(grammar.lone_nibbles)),
            glyphs: observed(&normalised(grammar.dots)),
            mixed: observed(&mixed),
            arbitrary: observed(&[1.0 / 256.0; 256]),
            alphabets: alphabets.iter().map(observed).collect(),
        }
    }
}
