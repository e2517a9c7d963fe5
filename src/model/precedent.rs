//! The capture as its own reference. Firmware repeats itself, so a stretch that matches another in all
//! but one line shows that line better than any prior does.

use std::ops::Range;

use super::grammar::{Grammar, Weights};
use super::weights::NOVELTY;

/// A byte that was written, with RS above it.
pub(crate) type Word = u16;

pub(crate) const RS: Word = 0x100;

/// Two stretches are the same traffic if no more than one word in this many differs.
const WORDS_TO_A_MISMATCH: usize = 4;

/// Where `piece` lies again in `words`, with the bits of `ignored` left out. Gives each start with its mismatches.
pub(crate) fn matches<'a>(
    piece: &'a [Word],
    words: &'a [Word],
    ignored: Word,
) -> impl Iterator<Item = (usize, usize)> + 'a {
    const BLOCK: usize = 256;
    let (most, starts) = (
        piece.len() / WORDS_TO_A_MISMATCH,
        (words.len() + 1).saturating_sub(piece.len()),
    );
    // A block of starts is counted at once, which the compiler turns into vector code.
    (0..starts).step_by(BLOCK).flat_map(move |first| {
        let (mut mismatches, count) = ([0u16; BLOCK], BLOCK.min(starts - first));
        for (offset, &own) in piece.iter().enumerate() {
            for (sum, &other) in mismatches.iter_mut().zip(&words[first + offset..][..count]) {
                *sum += u16::from((own ^ other) & !ignored != 0);
            }
        }
        (0..count)
            .map(move |at| (first + at, usize::from(mismatches[at])))
            .filter(move |&(_, mismatches)| mismatches <= most)
    })
}

/// Whether the words round `at` count up or down evenly, as in a test pattern. Such runs resemble
/// each other in all but one bit by nature.
pub(crate) fn is_in_a_count(words: &[Word], at: usize) -> bool {
    let is_even = |range: Range<usize>| {
        words.get(range).is_some_and(|three| {
            three[0] != three[1]
                && three[1].wrapping_sub(three[0]) == three[2].wrapping_sub(three[1])
        })
    };
    (at.saturating_sub(2)..=at).any(|first| is_even(first..first + 3))
}

/// How hard it is to believe that firmware sent one word where it usually sends another.
#[derive(Clone, Debug)]
pub(crate) struct Surprise {
    /// The logarithm of each word's probability.
    prior: [f32; 512],
    pub data_is_dots: bool,
}

impl Surprise {
    pub(crate) fn new(grammar: &Grammar, data_is_dots: bool) -> Surprise {
        let text = grammar.alphabets.first().filter(|_| !data_is_dots);
        let weights: [Weights; 2] = [grammar.commands, text.map_or(|_| 1.0, |&(usual, _)| usual)];
        let sums = weights.map(|weights| (0..=255).map(weights).sum::<f32>());
        Surprise {
            prior: std::array::from_fn(|word| {
                (weights[word >> 8](word as u8) / sums[word >> 8]).ln()
            }),
            data_is_dots: text.is_none(),
        }
    }

    /// For traffic that a lasting fault has garbled, of which the priors know nothing.
    pub(crate) fn without_priors(self) -> Surprise {
        Surprise {
            prior: [0.0; 512],
            ..self
        }
    }

    /// Whether both may show one quantity, which changes all the time: as digits or their padding, or
    /// as the custom glyphs of a bar.
    pub(crate) fn are_of_a_scale(&self, one: Word, other: Word) -> bool {
        let both = |is_so: fn(u8) -> bool| is_so(one as u8) && is_so(other as u8);
        !self.data_is_dots
            && one & other & RS != 0
            && (both(|code| matches!(code, b'0'..=b'9' | b' ')) || both(|code| code < 0x10))
    }

    /// In nats, for firmware that changed `usual` into exactly `seen`.
    pub(crate) fn of(&self, usual: Word, seen: Word) -> f32 {
        const A_CHANGE: f32 = 2.5;
        const A_USUAL_CHANGE: f32 = 0.5;
        const MOST_FROM_THE_PRIOR: f32 = 7.0;
        let rarer = (self.prior[usize::from(usual)] - self.prior[usize::from(seen)])
            .clamp(0.0, MOST_FROM_THE_PRIOR);
        let changes_case = !self.data_is_dots
            && usual & seen & RS != 0
            && (usual as u8).eq_ignore_ascii_case(&(seen as u8));
        match () {
            () if usual == seen => 0.0,
            () if changes_case || self.are_of_a_scale(usual, seen) => A_USUAL_CHANGE,
            // Addresses differ in one bit by nature.
            () if (usual | seen) & RS == 0 => rarer,
            () => A_CHANGE + rarer,
        }
    }
}

/// Counts each difference for less as it repeats.
#[derive(Clone, Debug)]
pub(crate) struct Repeats([u8; 512]);

impl Default for Repeats {
    fn default() -> Repeats {
        Repeats([0; 512])
    }
}

impl Repeats {
    pub(crate) fn weight(&mut self, usual: Word) -> f32 {
        let times = &mut self.0[usize::from(usual)];
        let weight = NOVELTY[usize::from(*times)];
        *times = (*times + 1).min(3);
        weight
    }
}

/// How often each three words come in a row. A count may be too high, where two share a place.
pub(crate) struct Triples(Vec<u16>);

impl Triples {
    const BITS: u32 = 16;

    pub(crate) fn of(words: &[Word]) -> Triples {
        let mut counts = vec![0u16; 1 << Triples::BITS];
        for &three in words.array_windows() {
            let count = &mut counts[Triples::place(three)];
            *count = count.saturating_add(1);
        }
        Triples(counts)
    }

    pub(crate) fn count(&self, three: [Word; 3]) -> u16 {
        self.0[Triples::place(three)]
    }

    fn place(three: [Word; 3]) -> usize {
        let [a, b, c] = three.map(u64::from);
        scatter(a << 32 | b << 16 | c, Triples::BITS)
    }
}

/// A place for `run` in a table with so many bits of index.
fn scatter(run: u64, bits: u32) -> usize {
    (run.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - bits)) as usize
}

/// Remembers which runs of a few words have come before.
#[derive(Clone, Debug)]
pub(crate) struct Familiar {
    bits: Box<[u64; 1 << (Familiar::BITS - 6)]>,
    recent: u64,
    count: usize,
}

impl Default for Familiar {
    fn default() -> Familiar {
        Familiar {
            bits: Box::new([0; _]),
            recent: 0,
            count: 0,
        }
    }
}

impl Familiar {
    /// The length of the runs: as many words as fill `recent`.
    pub(crate) const RUN: usize = 4;
    const BITS: u32 = 17;

    /// Adds to `news` each place, from `first` on, at which a run ends that has not come before.
    pub(crate) fn learn(&mut self, words: &[Word], first: usize, news: &mut Vec<usize>) {
        const CHUNK: usize = 256;
        for (chunk, start) in words[first..].chunks(CHUNK).zip((first..).step_by(CHUNK)) {
            let (mut found, mut count, mut recent) = ([0; CHUNK], 0, self.recent);
            let bits = &mut *self.bits;
            for (&word, at) in chunk.iter().zip(start..) {
                recent = recent << Word::BITS | u64::from(word);
                let place = scatter(recent, Familiar::BITS);
                let (slot, bit) = (&mut bits[place / 64], 1 << (place % 64));
                found[count % CHUNK] = at;
                count += usize::from(*slot & bit == 0);
                *slot |= bit;
            }
            news.extend(&found[..count]);
            (self.recent, self.count) = (recent, self.count + count);
            // In a full table everything would look familiar.
            if self.count > 1 << (Familiar::BITS - 3) {
                self.bits.fill(0);
                self.count = 0;
            }
        }
    }
}
