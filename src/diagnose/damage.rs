//! What a fault of one or two wires does to the words that they carry.

use super::Fault;
use crate::Time;
use crate::line::{DATA_LINES, Line, LineSet};
use crate::model::predictor::{RS, Word};
use crate::model::weights::{LogOdds, OFTEN_WRONG};

/// A word that arrived as another.
#[derive(Clone, Copy, Debug)]
pub(super) struct WrongWord {
    pub time: Time,
    pub sent: Word,
    pub seen: Word,
}

/// A fault, with the words that show it.
pub(super) struct Proof {
    pub fault: Fault,
    pub evidence: LogOdds,
    /// When it was last seen.
    pub end: Time,
    /// The first of those words, and how many there are.
    pub wrong: Vec<WrongWord>,
    pub wrong_count: u64,
}

/// Whether firmware may well change one into the other: as a number, a bar of glyphs or the case of a word.
/// `before` is the word that was seen before it.
pub(super) fn is_a_usual_change(sent: Word, seen: Word, before: Word) -> bool {
    let changes_case = (sent as u8).eq_ignore_ascii_case(&(seen as u8))
        && !((before as u8).is_ascii_lowercase() && (seen as u8).is_ascii_uppercase());
    let both = |is_so: fn(u8) -> bool| is_so(sent as u8) && is_so(seen as u8);
    sent & seen & RS != 0
        && (both(|code| matches!(code, b'0'..=b'9' | b' '))
            || both(|code| matches!(code, ..0x10 | b' '))
            || changes_case)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DamageKind {
    Stuck {
        high: bool,
    },
    Bridged {
        high_wins: bool,
    },
    /// The probability that a low level arrives high, and that a high one arrives low.
    Flips {
        up: f32,
        down: f32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Damage {
    pub lines: LineSet,
    pub effect: DamageKind,
    /// The bits of a word that the lines carry in each of its strobes. The second is 0 where there is one.
    bits: [Word; 2],
}

impl Damage {
    /// All that may happen to these wires. Only neighbours touch.
    pub(super) fn each(wires: LineSet, four_wire: bool) -> impl Iterator<Item = Damage> {
        let flips = [
            (OFTEN_WRONG, 0.0),
            (0.0, OFTEN_WRONG),
            (OFTEN_WRONG, OFTEN_WRONG),
        ];
        let effects = [false, true]
            .map(|high| DamageKind::Stuck { high })
            .into_iter()
            .chain(flips.map(|(up, down)| DamageKind::Flips { up, down }));
        let single = Line::each_in(wires)
            .flat_map(move |line| effects.clone().map(move |effect| (line.mask(), effect)));
        let pairs = (0..7)
            .map(|low| LineSet(3 << low))
            .filter(move |pair| wires & *pair == *pair);
        let bridges = pairs.flat_map(|pair| {
            [false, true].map(|high_wins| (pair, DamageKind::Bridged { high_wins }))
        });
        single.chain(bridges).map(move |(lines, effect)| {
            let bits = match (lines & DATA_LINES).0 as Word {
                0 => [RS, 0],
                data => [data, if four_wire { data >> 4 } else { 0 }],
            };
            Damage {
                lines,
                effect,
                bits,
            }
        })
    }

    /// For one strobe: the bits that may have been changed into `seen`, each with its probability. None comes first.
    #[inline]
    fn changes(self, bits: Word, seen: Word) -> [(Word, f32); 3] {
        let (level, lowest, never) = (seen & bits != 0, bits & bits.wrapping_neg(), (0, 0.0));
        match self.effect {
            _ if bits == 0 => [(0, 1.0), never, never],
            DamageKind::Stuck { high } if level == high => [(0, 1.0), (bits, 1.0), never],
            DamageKind::Bridged { high_wins } if seen & bits == 0 || seen & bits == bits => {
                let may_differ = f32::from(level == high_wins);
                [(0, 1.0), (lowest, may_differ), (bits ^ lowest, may_differ)]
            }
            DamageKind::Flips { up, down } if level => [(0, 1.0 - down), (bits, up), never],
            DamageKind::Flips { up, down } => [(0, 1.0 - up), (bits, down), never],
            _ => [never; 3],
        }
    }

    /// The probability that a word arrives as it was sent.
    #[inline]
    pub(super) fn spares(self, word: Word) -> f32 {
        self.changes(self.bits[0], word)[0].1 * self.changes(self.bits[1], word)[0].1
    }

    /// Each word that may have been sent, with the probability that it arrives as `seen`.
    #[inline]
    pub(super) fn origins(self, seen: Word) -> impl Iterator<Item = (Word, f32)> {
        let (mut all, mut count) = ([(0, 0.0); 9], 0);
        for one in self.changes(self.bits[0], seen) {
            for other in self.changes(self.bits[1], seen) {
                all[count % 9] = (seen ^ one.0 ^ other.0, one.1 * other.1);
                count += usize::from(one.1 * other.1 > 0.0);
            }
        }
        all.into_iter().take(count)
    }

    /// Whether the line was low only where it had to rise for that very strobe.
    pub(super) fn is_a_late_rise(self, before: Word, sent: Word, seen: Word) -> bool {
        let [first, second] = self.bits;
        let is_late =
            |bits: Word, was_high: bool| (sent ^ seen) & bits == 0 || sent & bits != 0 && !was_high;
        is_late(
            first,
            before & if second == 0 { first } else { second } != 0,
        ) && is_late(second, sent & first != 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::line::UPPER_DATA;

    fn origins(lines: LineSet, effect: DamageKind, seen: Word) -> Vec<Word> {
        let damage = Damage::each(UPPER_DATA, true)
            .find(|damage| (damage.lines, damage.effect) == (lines, effect));
        damage
            .unwrap()
            .origins(seen)
            .map(|(word, _)| word)
            .collect()
    }

    #[test]
    fn a_wire_of_a_4_bit_bus_carries_a_bit_of_each_half() {
        assert_eq!(
            origins(Line::Db4.mask(), DamageKind::Stuck { high: false }, 0x42),
            [0x42, 0x43, 0x52, 0x53]
        );
        assert_eq!(
            origins(Line::Db4.mask(), DamageKind::Stuck { high: false }, 0x43),
            [0u16; 0]
        );
        assert_eq!(
            origins(
                LineSet::of(&[Line::Db4, Line::Db5]),
                DamageKind::Bridged { high_wins: true },
                0x43
            ),
            [0x43, 0x42, 0x41]
        );
    }
}
