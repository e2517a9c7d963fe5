//! Follows the screens of a file through a capture. One that never appears does not hide those
//! after it: the chain that finds the most screens in order, and passes the fewest unlisted ones, is kept.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use super::difference::{self, Match, describe};
use super::{Fulfilment, Unmet, pictured};
use crate::Time;
use crate::controller::picture::DotColumn;
use crate::screen::deadlines::ScreenTiming;
use crate::screen::file::{CursorState, Expected, Screens};
use crate::screen::{Screen, Viewer};

/// So many screens in a row may be missing before the later ones are lost sight of.
const LOOKAHEAD: usize = 8;
const LOOKBACK: usize = 56;
const MOST_UNLISTED: usize = 100;

/// An expected screen that has appeared.
struct Showing {
    index: usize,
    time: Time,
    /// The one before it in its chain, and the chain's length.
    before: Option<Rc<Showing>>,
    length: usize,
    ended: Cell<Option<Time>>,
    /// As it was when the screen first settled, or else when it appeared.
    cursor: Cell<(CursorState, bool)>,
}

/// A long chain must not be dropped by recursion.
impl Drop for Showing {
    fn drop(&mut self) {
        let mut next = self.before.take();
        while let Some(mut showing) = next.and_then(Rc::into_inner) {
            next = showing.before.take();
        }
    }
}

struct Closest {
    differences: usize,
    viewer: Viewer,
    time: Time,
}

/// One way to match the capture so far with the start of the file.
#[derive(Clone, Default)]
struct Chain {
    last: Option<Rc<Showing>>,
    /// The first settled screens that an exact file does not list at this place, and how many there are.
    unlisted: Vec<Rc<Screen>>,
    unlisted_count: usize,
}

impl Chain {
    fn length(&self) -> usize {
        self.last.as_ref().map_or(0, |last| last.length)
    }

    fn score(&self) -> isize {
        self.length() as isize - self.unlisted_count as isize
    }

    fn pass_unlisted(&mut self, screen: &Rc<Screen>) {
        if self
            .unlisted
            .last()
            .is_none_or(|last| last.content != screen.content)
        {
            self.unlisted_count += 1;
            self.unlisted
                .extend((self.unlisted.len() < MOST_UNLISTED).then(|| screen.clone()));
        }
    }
}

#[derive(Default)]
struct Progress {
    /// The best chain that ends in this screen.
    chain: Option<Chain>,
    /// What that goes back to if it proves to be only a stage in drawing.
    fallback: Option<Option<Chain>>,
    /// The display shows this screen now.
    fits: bool,
    comparison: Match,
    /// Of the settled screens since the one before it appeared.
    closest: Option<Closest>,
}

impl Progress {
    fn score(&self) -> Option<isize> {
        self.chain.as_ref().map(Chain::score)
    }

    fn showing(&self) -> Option<&Showing> {
        self.chain.as_ref()?.last.as_deref()
    }
}

pub(super) struct Sequence<'a> {
    screens: &'a Screens,
    start: Time,
    slots: Vec<Progress>,
    /// The chain in which no screen has appeared.
    empty: Chain,
    /// How many of the first screens have all appeared for good.
    whole: usize,
    /// The slots that are still compared.
    in_play: Range<usize>,
}

impl<'a> Sequence<'a> {
    pub(super) fn new(screens: &'a Screens, start: Time) -> Sequence<'a> {
        Sequence {
            screens,
            start,
            slots: screens
                .expected
                .iter()
                .map(|_| Progress::default())
                .collect(),
            empty: Chain::default(),
            whole: 0,
            in_play: 0..screens.expected.len().min(1 + LOOKAHEAD),
        }
    }

    /// Whether nothing that follows can change the outcome.
    pub(super) fn is_done(&self) -> bool {
        let last = self.screens.expected.last();
        self.whole == self.slots.len()
            && !self.screens.is_exact
            && last.is_none_or(|last| last.lasts.is_none() && last.cursor.is_none())
    }

    /// `changed` has the only columns of dots that have changed since the last look, where that is known.
    pub(super) fn look(&mut self, screen: &Screen, changed: Option<&[(usize, DotColumn)]>) {
        let (compared, mut is_any_shown) = (self.in_play.end, false);
        for (slot, expected) in self.slots[self.in_play.clone()]
            .iter_mut()
            .zip(&self.screens.expected[self.in_play.start..])
        {
            slot.comparison.update(&expected.pattern, screen, changed);
            is_any_shown |= slot.fits || slot.comparison.fits();
        }
        if !is_any_shown {
            return;
        }
        let (mut index, mut best) = (self.in_play.start, self.empty.clone());
        while index < self.in_play.end {
            let slot = &mut self.slots[index];
            if index >= compared {
                slot.comparison
                    .update(&self.screens.expected[index].pattern, screen, None);
            }
            slot.fits = slot.comparison.fits();
            let was_a_stage = slot.fallback.is_some()
                && slot
                    .showing()
                    .is_some_and(|showing| showing.ended.get().is_some());
            if slot.fits && Some(best.score() + isize::from(was_a_stage)) >= slot.score() {
                self.appear(index, screen, &best);
            }
            let slot = &self.slots[index];
            if let Some(showing) = slot.showing().filter(|_| !slot.fits) {
                showing.ended.update(|ended| ended.or(Some(screen.time)));
            }
            if let Some(chain) = slot
                .chain
                .as_ref()
                .filter(|chain| chain.score() > best.score())
            {
                best = chain.clone();
            }
            index += 1;
        }
    }

    fn appear(&mut self, index: usize, screen: &Screen, after: &Chain) {
        let showing = Showing {
            index,
            time: screen.time,
            before: after.last.clone(),
            length: after.length() + 1,
            ended: Cell::new(None),
            cursor: Cell::new((CursorState::of(screen), false)),
        };
        let chain = Chain {
            last: Some(Rc::new(showing)),
            ..after.clone()
        };
        if self.slots[self.in_play.clone()]
            .iter()
            .all(|slot| slot.score() <= Some(chain.score()))
        {
            self.in_play.end = self
                .in_play
                .end
                .max(index + 1 + LOOKAHEAD)
                .min(self.slots.len());
        }
        let slot = &mut self.slots[index];
        let old = slot.chain.replace(chain);
        slot.fallback.get_or_insert(old);
        // Drawing on towards the next screen does not undo this one.
        index
            .checked_sub(1)
            .into_iter()
            .for_each(|before| self.slots[before].fallback = None);
        self.slots
            .get_mut(index + 1)
            .into_iter()
            .for_each(|next| next.closest = None);
    }

    /// Whatever has appeared was more than a stage in drawing.
    pub(super) fn confirm(&mut self) {
        // Only a chain with nothing missing and nothing unlisted can pass an exact file.
        let mut flawless = (self.screens.is_exact && self.empty.unlisted_count == 0).then_some(0);
        for index in self.in_play.clone() {
            let slot = &mut self.slots[index];
            slot.fallback = None;
            if let Some(chain) = slot
                .chain
                .as_ref()
                .filter(|chain| chain.length() == index + 1)
            {
                (self.whole, slot.closest) = (
                    self.whole.max(index + 1),
                    slot.closest
                        .take()
                        .filter(|_| self.screens.is_exact && chain.unlisted_count > 0),
                );
                flawless = flawless
                    .or((self.screens.is_exact && chain.unlisted_count == 0).then_some(index));
            }
        }
        // A screen that has appeared may still be on the glass.
        let first = flawless.unwrap_or(self.whole.max(self.in_play.end.saturating_sub(LOOKBACK)));
        self.in_play.start = self.in_play.start.max(first.saturating_sub(LOOKAHEAD));
    }

    /// Exact files of earlier releases lack the frames within one run of data, so those need not be listed.
    pub(super) fn settled(&mut self, screen: &Screen, viewer: &Viewer, must_be_listed: bool) {
        let (mut is_listed, in_play) = (false, self.in_play.clone());
        let to_list = (self.screens.is_exact && must_be_listed && !screen.is_blank())
            .then(|| Rc::new(screen.clone()));
        to_list
            .iter()
            .for_each(|screen| self.empty.pass_unlisted(screen));
        for slot in &mut self.slots[in_play.clone()] {
            if let Some(showing) = slot.showing().filter(|_| slot.fits) {
                is_listed = true;
                showing.cursor.update(|seen| {
                    if seen.1 {
                        seen
                    } else {
                        (CursorState::of(screen), true)
                    }
                });
                continue;
            }
            slot.chain = slot.fallback.take().unwrap_or(slot.chain.take());
            if let Some((chain, screen)) = slot.chain.as_mut().zip(to_list.as_ref()) {
                chain.pass_unlisted(screen);
            }
        }
        self.confirm();
        for index in in_play.filter(|&index| index >= self.whole) {
            // A screen that is another in the file is the least telling.
            let count = if is_listed {
                usize::MAX
            } else {
                difference::count(&self.screens.expected[index].pattern, screen)
            };
            let closest = &mut self.slots[index].closest;
            if closest
                .as_ref()
                .is_none_or(|closest| count < closest.differences)
            {
                *closest = Some(Closest {
                    differences: count,
                    viewer: viewer.clone(),
                    time: screen.time,
                });
            }
        }
    }

    pub(super) fn finish(self, last: &Screen, end: Time, fulfilment: &mut Fulfilment) {
        let chains = self.slots[self.in_play.clone()]
            .iter()
            .filter_map(|slot| slot.chain.as_ref());
        let best = chains
            .rev()
            .max_by_key(|chain| chain.score())
            .unwrap_or(&self.empty)
            .clone();
        let longest = best.last;
        let mut chain: Vec<Option<&Showing>> = vec![None; self.slots.len()];
        std::iter::successors(longest.as_deref(), |showing| showing.before.as_deref())
            .for_each(|showing| chain[showing.index] = Some(showing));
        fulfilment.timings = vec![ScreenTiming::default(); chain.len()];
        let (mut unlisted, mut before, mut unmet) = (best.unlisted, None::<&Showing>, Vec::new());
        for (index, expected) in self.screens.expected.iter().enumerate() {
            let name = format!(
                "Screen {} of {} ({}, line {})",
                index + 1,
                chain.len(),
                self.screens.name,
                expected.line
            );
            let mut add = |time, words: String, exhibit| {
                unmet.push(Unmet {
                    time,
                    message: format!("{name} {words}"),
                    exhibit,
                    line: Some(expected.line),
                })
            };
            let Some(showing) = chain[index] else {
                let is_beyond = longest.as_ref().is_none_or(|longest| longest.index < index);
                let (time, words, exhibit) = self.missing(index, before, is_beyond.then_some(end));
                unlisted.retain(|screen| screen.time != time);
                add(time, words, exhibit);
                continue;
            };
            let is_last = index + 1 == chain.len() && self.slots[index].fits;
            let cursor = if is_last {
                CursorState::of(last)
            } else {
                showing.cursor.get().0
            };
            let since = if index == 0 {
                Some((self.start, "the start"))
            } else {
                chain[index - 1].map(|before| (before.time, "the screen before"))
            };
            fulfilment.timings[index] = ScreenTiming {
                delay: since.map(|(since, _)| showing.time - since),
                duration: showing.ended.get().map(|ended| ended - showing.time),
            };
            shortcomings(expected, showing, since, cursor, end)
                .for_each(|words| add(showing.time, words, Vec::new()));
            if let Some(ended) = showing.ended.get().filter(|_| {
                self.screens.is_exact && index + 1 == chain.len() && !is_last && last.is_blank()
            }) {
                add(
                    ended,
                    format!("must be the last, and is gone at {ended:#}."),
                    pictured("the last screen", last),
                );
            }
            before = Some(showing);
        }
        unmet.extend(unlisted.iter().map(|screen| Unmet {
            time: screen.time,
            message: format!(
                "At {:#} the display shows a screen which {} does not list there, and the file is exact.",
                screen.time, self.screens.name
            ),
            exhibit: pictured("that screen", screen),
            line: None,
        }));
        fulfilment.found = chain.iter().map(Option::is_some).collect();
        fulfilment.misses_screens = !unmet.is_empty();
        if unmet.is_empty() {
            fulfilment.notices.push(format!(
                "Compared {} of {}, and found each.",
                crate::text::counted(chain.len() as u64, "screen"),
                self.screens.name
            ));
        }
        fulfilment.unmet.splice(..0, unmet);
    }

    /// `end` is given where no later screen appears either.
    fn missing(
        &self,
        index: usize,
        before: Option<&Showing>,
        end: Option<Time>,
    ) -> (Time, String, Vec<String>) {
        let after = before.map_or(String::new(), |before| {
            format!(
                " after screen {}, which appears at {:#}",
                before.index + 1,
                before.time
            )
        });
        let closest = self.slots[index].closest.as_ref();
        let mut words = format!("never appears{after}.");
        if let Some(end) =
            end.filter(|_| closest.is_none_or(|closest| closest.differences == usize::MAX))
        {
            words += &format!(
                " The capture ends at {end:#} with nothing new shown, so it may be too short."
            );
        }
        let Some(closest) = closest else {
            return (end.unwrap_or(self.start), words, Vec::new());
        };
        let (how, exhibit) = describe(&self.screens.expected[index].pattern, &closest.viewer);
        (
            closest.time,
            format!("{words} The closest is at {:#}.{how}", closest.time),
            exhibit,
        )
    }
}

/// What is wrong with a screen that does appear, as the ends of sentences.
fn shortcomings(
    expected: &Expected,
    showing: &Showing,
    since: Option<(Time, &str)>,
    cursor: CursorState,
    end: Time,
) -> impl Iterator<Item = String> + use<> {
    let late = expected
        .within
        .zip(since)
        .filter(|&(within, (since, _))| showing.time - since > within);
    let stood = showing.ended.get().unwrap_or(end) - showing.time;
    let until = if showing.ended.get().is_some() {
        ""
    } else {
        " before the capture ends"
    };
    [
        late.map(|(within, (since, what))| {
            format!(
                "comes {} after {what}, and must come within {}.",
                (showing.time - since).span(),
                within.span()
            )
        }),
        expected.lasts.filter(|&lasts| stood < lasts).map(|lasts| {
            format!(
                "stands for {}{until}, and must last {}.",
                stood.span(),
                lasts.span()
            )
        }),
        expected
            .cursor
            .filter(|wanted| !wanted.allows(cursor))
            .map(|wanted| format!("has `{cursor}`, and must have `{wanted}`.")),
    ]
    .into_iter()
    .flatten()
}
