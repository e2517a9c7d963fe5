//! The capture as its own reference. Firmware repeats itself, so what it has sent predicts the next
//! word far better than any grammar does.
//!
//! This is an n-gram model with Witten-Bell smoothing. Its longest context is a place on the glass:
//! the last two commands, and the count of bytes since them.

use std::sync::Arc;

use super::grammar::Grammar;
use super::tables::{Loss, Tables};

/// A byte that was written, with RS above it.
pub(crate) type Word = u16;
pub(crate) const RS: Word = 0x100;

const ORDERS: usize = 5;
const TABLE_BITS: u32 = 17;
const LAST_WORD_BITS: u32 = 13;

/// What came before a word.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Context {
    /// The latest first.
    pub recent: [Word; 2],
    commands: [u8; 2],
    /// The bytes of data since the last command, within one frame of the largest display.
    pub offset: u16,
    /// Data is dots here, and not text.
    pub in_dots: bool,
}

impl Context {
    #[inline]
    pub(crate) fn push(&mut self, word: Word, grammar: &Grammar) {
        if word & RS == 0 {
            let before = (self.recent[0] & RS == 0).then_some(self.commands[0]);
            self.in_dots = grammar.opens_dots.after(before, word as u8);
            (self.commands, self.offset) = ([word as u8, self.commands[0]], 0);
        } else {
            self.offset = (self.offset + 1) % 1024;
        }
        self.in_dots |= grammar.alphabets.is_empty();
        self.recent = [word, self.recent[0]];
    }

    /// Whether a word is the third of a count, as in a test pattern.
    pub(crate) fn counts_on_to(&self, word: Word) -> bool {
        let before = [1, 2].map(|back| word.wrapping_sub(back));
        self.recent == before || self.commands.map(Word::from) == before
    }

    /// The same wherever a word follows the same one at one place on the glass.
    #[inline]
    pub(crate) fn key(&self) -> u64 {
        self.keys()[ORDERS - 1]
    }

    /// From the shortest to the longest.
    #[inline]
    fn keys(&self) -> [u64; ORDERS] {
        let [last, second] = self.recent.map(u64::from);
        let place = u64::from(u16::from_le_bytes(self.commands)) << 10 | u64::from(self.offset);
        [
            u64::from(self.in_dots) << 3,
            last << 3 | 1,
            (second << 9 | last) << 3 | 2,
            place << 3 | 3,
            (place << 9 | last) << 3 | 4,
        ]
    }
}

/// Two keys may share a slot, which only blurs the counts.
#[inline]
fn slot(key: u64) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - TABLE_BITS)) as usize
}

#[derive(Clone)]
pub(crate) struct Predictor {
    /// Of a command, of text and of dots, before anything is learnt.
    priors: Arc<[[f32; 256]; 3]>,
    /// For each context: how many words have followed it, and how many of those differed.
    totals: Vec<[u8; 2]>,
    /// For each word in a context.
    counts: Vec<u8>,
    /// For each place: the word that came last, and how often in a row.
    latest: Vec<(Word, u8)>,
    last_words: Vec<Word>,
    filled: usize,
}

impl Predictor {
    /// With no grammar, every word is as likely as any other at first.
    pub(crate) fn new(grammar: Option<&Grammar>) -> Predictor {
        let tables = grammar.map(|grammar| Tables::new(grammar, Loss::default(), false));
        let priors = tables.map_or([[0.0; 256]; 3], |tables| {
            [tables.commands, tables.mixed, tables.glyphs].map(|table| table.map(f32::exp))
        });
        Predictor {
            // Some of the mass is spread evenly, since no grammar knows every driver.
            priors: Arc::new(
                priors.map(|table| table.map(|probability| 0.45 * probability + 0.05 / 256.0)),
            ),
            totals: vec![[0; 2]; 1 << TABLE_BITS],
            counts: vec![0; 1 << TABLE_BITS],
            latest: vec![(0, 0); 1 << TABLE_BITS],
            last_words: vec![0; 1 << LAST_WORD_BITS],
            filled: 0,
        }
    }

    /// How often in a row the word has just come at this place.
    #[inline]
    pub(crate) fn streak(&self, context: &Context, word: Word) -> u8 {
        let (latest, times) = self.latest[slot(context.key())];
        if latest == word { times } else { 0 }
    }

    /// Whether the word is the one that came last at this place, or after these two words. It is far
    /// cheaper than `probability`, and remembers the word for the next time.
    #[inline]
    pub(crate) fn repeats(&mut self, context: &Context, word: Word) -> bool {
        let keys = context.keys();
        [keys[2], keys[3]].into_iter().fold(false, |repeats, key| {
            let last = &mut self.last_words[slot(key) >> (TABLE_BITS - LAST_WORD_BITS)];
            repeats | (std::mem::replace(last, word) == word)
        })
    }

    /// Whether the word is a digit of text, and the last word at its place was one too. Ask before `repeats` remembers it.
    #[inline]
    pub(crate) fn continues_a_number(&self, context: &Context, word: Word) -> bool {
        let is_digit = |word: Word| word & RS != 0 && (word as u8).is_ascii_digit();
        let place = slot(context.keys()[3]) >> (TABLE_BITS - LAST_WORD_BITS);
        !context.in_dots && is_digit(word) && is_digit(self.last_words[place])
    }

    /// Before anything is learnt.
    pub(crate) fn prior(&self, context: &Context, word: Word) -> f32 {
        self.priors[if word & RS == 0 {
            0
        } else {
            1 + usize::from(context.in_dots)
        }][usize::from(word as u8)]
    }

    pub(crate) fn probability(&self, context: &Context, word: Word) -> f32 {
        let keys = context.keys();
        let by_counts = keys
            .into_iter()
            .fold(self.prior(context, word), |shorter, key| {
                match self.totals[slot(key)] {
                    [0, _] => shorter,
                    [total, distinct] => {
                        let count = self.counts[slot(key << 9 | u64::from(word))].min(total);
                        (f32::from(count) + f32::from(distinct) * shorter)
                            / (f32::from(total) + f32::from(distinct))
                    }
                }
            });
        // What has changed for good costs little from its second time on.
        let (latest, times) = self.latest[slot(keys[ORDERS - 1])];
        let share = [0.0, 0.2, 0.5][usize::from(times.min(2))];
        (1.0 - share) * by_counts + share * f32::from(latest == word)
    }

    /// A shorter context learns a word only when a longer one meets it for the first time, so that it
    /// tells what is likely where the firmware sends something new.
    pub(crate) fn learn(&mut self, context: &Context, word: Word) {
        let (latest, times) = &mut self.latest[slot(context.key())];
        *times = if std::mem::replace(latest, word) == word {
            times.saturating_add(1)
        } else {
            1
        };
        for key in context.keys().into_iter().rev() {
            let ([total, distinct], count) = (
                &mut self.totals[slot(key)],
                &mut self.counts[slot(key << 9 | u64::from(word))],
            );
            let is_new = *count == 0;
            if *total < u8::MAX || is_new {
                (*total, *count) = (total.saturating_add(1), count.saturating_add(1));
                *distinct = distinct.saturating_add(is_new.into()).max(1);
            }
            if !is_new {
                break;
            }
            self.filled += 1;
        }
        // In a full table every word would look familiar.
        if self.filled > 1 << (TABLE_BITS - 2) {
            self.totals.fill([0; 2]);
            self.counts.fill(0);
            self.filled = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::grammar::OTHER_DEVICE;

    #[test]
    fn what_a_place_has_held_is_likely_there_and_a_change_is_not() {
        let (mut predictor, mut context) = (Predictor::new(None), Context::default());
        let frame = [0x80, RS | 0x41, RS | 0x42, 0xc0, RS | 0x41, RS | 0x43];
        for word in frame.repeat(120).into_iter().chain([0x80, RS | 0x41]) {
            predictor.learn(&context, word);
            context.push(word, &OTHER_DEVICE);
        }
        assert_eq!(
            [0x42, 0x43].map(|byte| predictor.streak(&context, RS | byte)),
            [119, 0]
        );
        let [usual, elsewhere, never] =
            [0x42, 0x43, 0x44].map(|byte| predictor.probability(&context, RS | byte));
        assert!(usual > 0.95 && elsewhere < 0.02 && never < elsewhere / 10.0);
    }
}
