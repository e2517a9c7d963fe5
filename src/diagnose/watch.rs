//! Searches the whole capture for faults that come and go, in memory that does not grow with it.
//!
//! The writes pass through a window. Only where they hold something new is a fault sought, with the
//! writes on either side as the reference.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use itertools::Itertools;

use super::blips::Blips;
use super::rests::Rests;
use crate::finding::Finding;
use crate::line::{DATA_LINES, Line};
use crate::link::parallel::Strobe;
use crate::link::parallel::cruise::Pulse;
use crate::model::grammar::Grammar;
use crate::model::precedent::{Familiar, RS, Surprise, Word};
use crate::{Rule, Severity, Time};

/// Words kept on each side of those examined: two frames of the largest display.
const MARGIN: usize = 4096;
const STEP: usize = 8 * MARGIN;
/// On a parallel bus, and on SPI.
const KIND_LINES: u32 = Line::Rs.mask() | Line::Dc.mask();

/// How the words are carried.
#[derive(Clone, Copy)]
pub(super) struct Wires {
    pub grammar: &'static Grammar,
    pub four_wire: bool,
    /// The data lines and RS, where they are probed.
    pub lines: u32,
    /// Those of them that are wires, and so may fail.
    pub suspects: u32,
    /// No fault lasts from the start.
    pub are_sound: bool,
}

impl Wires {
    /// The bits of a word that these lines carry.
    pub(super) fn bits(self, lines: u32) -> Word {
        let data = (lines & DATA_LINES) as Word;
        let rs = if lines & KIND_LINES != 0 { RS } else { 0 };
        rs | data | if self.four_wire { data >> 4 } else { 0 }
    }
}

/// The window, as a search sees it.
pub(super) struct View<'a> {
    pub wires: Wires,
    pub words: &'a [Word],
    pub times: &'a [Time],
    /// The places at which a run of words ends that has not come before, in order.
    pub news: &'a [usize],
    /// What lies here is examined now.
    pub due: Range<usize>,
    pub is_first: bool,
    /// Which words are in the window.
    pub holds: [bool; 512],
    pub surprise: Surprise,
}

impl View<'_> {
    pub(super) fn news_in(&self, range: Range<usize>) -> &[usize] {
        let [from, to] =
            [range.start, range.end].map(|place| self.news.partition_point(|&at| at < place));
        &self.news[from..to]
    }
}

/// What the windows so far have shown.
#[derive(Clone)]
struct Search {
    wires: Wires,
    familiar: Familiar,
    news: Vec<usize>,
    /// How many of the window's words `familiar` has had, and how many have been examined.
    learnt: usize,
    examined: usize,
    rests: Rests,
    blips: Blips,
}

/// Worked out by another thread, or by this one if it asks first.
type Pending = Arc<LazyLock<Search, Box<dyn FnOnce() -> Search + Send>>>;

fn pending(search: impl FnOnce() -> Search + Send + 'static) -> Pending {
    Arc::new(LazyLock::new(Box::new(search)))
}

impl Search {
    fn new(wires: Wires) -> Search {
        Search {
            wires,
            familiar: Familiar::default(),
            news: Vec::new(),
            learnt: 0,
            examined: 0,
            rests: Rests::new(wires),
            blips: Blips::default(),
        }
    }

    fn examine(&mut self, words: &[Word], times: &[Time], end: usize) {
        self.familiar.learn(words, self.learnt, &mut self.news);
        let mut holds = [false; 512];
        words
            .iter()
            .for_each(|&word| holds[usize::from(word) % 512] = true);
        let surprise = Surprise::new(self.wires.grammar, holds_dots(words, self.wires.grammar));
        let view = View {
            wires: self.wires,
            words,
            times,
            news: &self.news,
            due: self.examined..end,
            is_first: self.examined == 0,
            holds,
            surprise: if self.wires.are_sound {
                surprise
            } else {
                surprise.without_priors()
            },
        };
        self.rests.examine(&view);
        // Under a lasting fault, a number that changes no longer looks like one.
        if self.wires.are_sound {
            self.blips.examine(&view, &self.rests);
        }
        (self.learnt, self.examined) = (words.len(), end);
    }

    /// Examines a full window, which then moves on by a step.
    fn slide(mut self, words: &[Word], times: &[Time]) -> Search {
        self.examine(words, times, MARGIN + STEP);
        self.news
            .drain(..self.news.partition_point(|&at| at < STEP));
        self.news.iter_mut().for_each(|at| *at -= STEP);
        Search {
            learnt: self.learnt - STEP,
            examined: self.examined - STEP,
            ..self
        }
    }
}

/// Whether most data follows what opens dots, in a family that has text too.
fn holds_dots(words: &[Word], grammar: &Grammar) -> bool {
    let (mut in_dots, mut dots, mut before) = (false, 0, None);
    let glance = &words[..words.len().min(MARGIN)];
    for &word in glance {
        let command = (word & RS == 0).then_some(word as u8);
        in_dots = command.map_or(in_dots, |command| grammar.opens_dots.after(before, command));
        (dots, before) = (dots + usize::from(in_dots), command);
    }
    dots * 2 > glance.len()
}

#[derive(Clone)]
pub(crate) struct Watch {
    wires: Wires,
    words: Vec<Word>,
    times: Vec<Time>,
    search: Pending,
    /// On four wires: the first half of a word, and the pause before it.
    half: Option<(Word, Time)>,
    last_fall: Time,
    /// A line has moved within a sample of E's fall, so a wrong bit may be the analyzer's.
    is_blurred: bool,
}

impl std::fmt::Debug for Watch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}

impl Watch {
    pub(crate) fn new(
        grammar: &'static Grammar,
        four_wire: bool,
        probed: u32,
        suspects: u32,
        are_sound: bool,
    ) -> Watch {
        let used = KIND_LINES | if four_wire { 0xf0 } else { DATA_LINES };
        let wires = Wires {
            grammar,
            four_wire,
            lines: probed & used,
            suspects: suspects & used,
            are_sound,
        };
        Watch {
            wires,
            words: Vec::new(),
            times: Vec::new(),
            search: pending(move || Search::new(wires)),
            half: None,
            last_fall: Time::MIN,
            is_blurred: false,
        }
    }

    /// Halves are paired as the driver sent them, since a fault may throw the controller out of step.
    #[inline(always)]
    pub(crate) fn strobe(&mut self, strobe: &Strobe) {
        if strobe.is_read() || strobe.floating || strobe.latched.unknown & self.wires.lines != 0 {
            return;
        }
        self.is_blurred |= strobe.changed_at_fall();
        self.latch(
            Word::from(strobe.byte()) | if strobe.is_data() { RS } else { 0 },
            strobe.fall,
        );
    }

    pub(crate) fn data(&mut self, pulses: &[Pulse]) {
        let (pairs, odd) = pulses.as_chunks::<2>();
        let (mut before, mut are_partners) = (self.last_fall, true);
        for [high, low] in pairs {
            are_partners &= Self::can_pair(high.fall - before, low.fall - high.fall);
            before = low.fall;
        }
        let has_room = self.words.len() + pairs.len() < 2 * MARGIN + STEP;
        if self.wires.four_wire && self.half.is_none() && odd.is_empty() && are_partners && has_room
        {
            self.words.extend(
                pairs
                    .iter()
                    .map(|[high, low]| Word::from(high.byte & 0xf0 | low.byte >> 4) | RS),
            );
            self.times.extend(pairs.iter().map(|[_, low]| low.fall));
            self.last_fall = before;
        } else {
            pulses
                .iter()
                .for_each(|pulse| self.latch(Word::from(pulse.byte) | RS, pulse.fall));
        }
    }

    #[inline(always)]
    fn can_pair(before: Time, between: Time) -> bool {
        between.as_picos() >> 3 <= before.as_picos()
    }

    #[inline(always)]
    fn latch(&mut self, mut word: Word, fall: Time) {
        if self.wires.four_wire {
            let pause = fall - std::mem::replace(&mut self.last_fall, fall);
            let is_partner = |&(high, before): &(Word, Time)| {
                (high ^ word) & RS == 0 && Self::can_pair(before, pause)
            };
            let Some((high, _)) = self.half.take().filter(is_partner) else {
                self.half = Some((word, pause));
                return;
            };
            word = high & !0x0f | (word & 0xf0) >> 4;
        }
        self.words.push(word);
        self.times.push(fall);
        if self.words.len() == 2 * MARGIN + STEP {
            self.slide();
        }
    }

    #[inline(never)]
    fn slide(&mut self) {
        fn step<T: Copy>(window: &mut Vec<T>) -> Vec<T> {
            let mut next = Vec::with_capacity(window.len());
            next.extend(&window[STEP..]);
            std::mem::replace(window, next)
        }
        let (words, times) = (step(&mut self.words), step(&mut self.times));
        let before = Search::clone(&self.search);
        self.search = pending(move || before.slide(&words, &times));
        let search = self.search.clone();
        let helper = std::thread::Builder::new().name("search".into());
        helper.spawn(move || _ = LazyLock::force(&search)).ok();
    }

    /// The faults that were found `at_start`, less those that the rest of the capture dates better or
    /// refutes, and then one for each episode so far. Only idle data speaks against the `provisional` lines. `channel` names the channel of a line.
    pub(crate) fn findings(
        &self,
        at_start: &[Finding],
        provisional: u32,
        channel: &dyn Fn(Line) -> Option<String>,
    ) -> Vec<Finding> {
        let mut search = Search::clone(&self.search);
        search.examine(&self.words, &self.times, self.words.len());
        let mut later = search.rests.findings(channel);
        let stands = |start: &&Finding| {
            let has_ended = |later: &Finding| later.is_passing && later.lines == start.lines;
            // Clear evidence shows a fault for as long as it lasted; thin evidence was chance.
            let is_refuted = (start.severity < Severity::Error || start.lines & provisional != 0)
                && search.rests.contradict(start);
            start.rule != Rule::StuckLine || !(is_refuted || later.iter().any(has_ended))
        };
        let lasting = at_start.iter().filter(stands).cloned().collect_vec();
        later.extend(search.blips.finding(channel).filter(|_| !self.is_blurred));
        later.retain(|later| lasting.iter().all(|start| start.lines & later.lines == 0));
        [lasting, later].concat()
    }
}
