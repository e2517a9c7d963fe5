//! What a line that rests does to the words, and where the words allow for one.

use crate::finding::Kind;
use crate::model::precedent::{RS, Word};
use std::ops::Range;

/// In words.
pub(super) const SHORTEST: usize = 12;
/// What a fault would do to the words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Damage {
    pub kind: Kind,
    pub lines: u32,
    pub bits: Word,
    /// The bits that must be low, once those of `flipped` are inverted and those of `paired` compared with the next higher.
    tested: Word,
    flipped: Word,
    paired: Word,
}

impl Damage {
    pub(super) fn new(kind: Kind, lines: u32, bits: Word) -> Damage {
        // No pair of lines joins the two halves of a byte.
        let between_halves = if bits.count_ones() > 2 { 0x08 } else { 0 };
        let pairs = bits & bits >> 1 & !between_halves;
        let (tested, flipped, paired) = match kind {
            Kind::StuckLow => (bits, 0, 0),
            Kind::StuckHigh => (bits, bits, 0),
            _ => (pairs, 0, pairs),
        };
        Damage {
            kind,
            lines,
            bits,
            tested,
            flipped,
            paired,
        }
    }

    pub(super) fn hides_commands(self) -> bool {
        self.bits == RS && self.kind == Kind::StuckHigh
    }

    pub(super) fn hides_data(self) -> bool {
        self.bits == RS && self.kind == Kind::StuckLow
    }

    /// Whether a word shows nothing against it.
    #[inline(always)]
    pub(super) fn allows(self, word: Word) -> bool {
        (word ^ self.flipped ^ word >> 1 & self.paired) & self.tested == 0
    }

    /// The same for every word of a stretch.
    #[inline(always)]
    pub(super) fn allows_all(self, stretch: Stretch) -> bool {
        let must_be_low = self.tested & !(self.flipped | self.paired);
        stretch.any & must_be_low | !stretch.all & self.flipped | stretch.unlike & self.paired == 0
    }
}

/// The fingerprint of a few words. Every rest that is long enough holds a whole one.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// The bits that are set in any word, and in all.
    any: Word,
    all: Word,
    /// The bits that ever differ from the next higher.
    unlike: Word,
}

impl Stretch {
    pub(super) const WORDS: usize = SHORTEST / 2;

    pub(super) fn of(words: &[Word; Stretch::WORDS]) -> Stretch {
        words.iter().fold(
            Stretch {
                any: 0,
                all: Word::MAX,
                unlike: 0,
            },
            |so_far, word| Stretch {
                any: so_far.any | word,
                all: so_far.all & word,
                unlike: so_far.unlike | word ^ word >> 1,
            },
        )
    }
}

/// The longest stretches round `seeds` that show nothing against a damage.
pub(super) fn rests_round(
    seeds: impl Iterator<Item = usize>,
    damage: Damage,
    words: &[Word],
) -> impl Iterator<Item = Range<usize>> {
    let mut reached = 0;
    seeds.filter_map(move |seed| {
        if seed < reached || !damage.allows(words[seed]) {
            return None;
        }
        let start = words[..seed]
            .iter()
            .rposition(|&word| !damage.allows(word))
            .map_or(0, |before| before + 1);
        reached = words[seed..]
            .iter()
            .position(|&word| !damage.allows(word))
            .map_or(words.len(), |after| seed + after);
        Some(start..reached).filter(|rest| rest.len() >= SHORTEST)
    })
}
