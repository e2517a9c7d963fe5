//! Follows every write of a capture, in memory that does not grow with it, and merges the faults
//! that it finds with those that the start of the capture showed.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock};

use super::damage::{Proof, WrongWord};
use super::episodes::EpisodeSearch;
use super::wording::{Scene, probing};
use super::{Fault, FaultKind};
use crate::finding::{self, Finding, Kind};
use crate::line::{DATA_LINES, Line, LineSet, UPPER_DATA};
use crate::link::parallel::Strobe;
use crate::link::parallel::batch::RunPulse;
use crate::link::{Interface, StrayEdges};
use crate::model::grammar::Grammar;
use crate::model::predictor::{RS, Word};
use crate::model::weights::{A_CLEAR_EPISODE, CLEAR_LEAD};
use crate::text::counted;
use crate::{Severity, Time};

/// The words that are handed to the search at a time.
const BATCH: usize = 32 << 10;
/// The replay waits for the search only once that is this many batches behind.
const MOST_UNDER_WAY: usize = 3;

/// A finding of the search of the start, with the fault behind it.
#[derive(Clone, Debug)]
pub(crate) struct Diagnosis {
    pub finding: Finding,
    pub fault: Option<Fault>,
    /// Only data that has left a line idle so far speaks for it.
    pub is_provisional: bool,
}

impl Diagnosis {
    /// No later fault can be told from such a one.
    pub(crate) fn garbles_at_random(&self) -> bool {
        self.fault
            .as_ref()
            .is_some_and(|fault| matches!(fault.kind, FaultKind::Unsteady { .. }))
    }
}

impl From<Finding> for Diagnosis {
    fn from(finding: Finding) -> Diagnosis {
        Diagnosis {
            finding,
            fault: None,
            is_provisional: false,
        }
    }
}

/// Worked out by another thread, or by this one if it asks first.
type Pending = Arc<LazyLock<EpisodeSearch, Box<dyn FnOnce() -> EpisodeSearch + Send>>>;

fn pending(search: impl FnOnce() -> EpisodeSearch + Send + 'static) -> Pending {
    Arc::new(LazyLock::new(Box::new(search)))
}

#[derive(Clone)]
pub(crate) struct FaultWatch {
    four_wire: bool,
    /// The data lines and RS, where they are probed.
    lines: LineSet,
    words: Vec<Word>,
    times: Vec<Time>,
    search: Pending,
    /// The latest batches, oldest first. Each waits for the one before it.
    under_way: VecDeque<Pending>,
    /// On four wires: the first half of a word, and the pause before it.
    half: Option<(Word, Time)>,
    last_fall: Time,
    /// The last move of RS came between two halves.
    was_split: bool,
    /// A line has moved within a sample of E's fall, so a wrong bit may be the analyzer's.
    is_blurred: bool,
}

impl std::fmt::Debug for FaultWatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}

impl FaultWatch {
    /// Of the `probed` lines, only `wires` may fail. A lasting fault may have `garbled` the words.
    pub(crate) fn new(
        grammar: &'static Grammar,
        four_wire: bool,
        probed: LineSet,
        wires: LineSet,
        is_garbled: bool,
    ) -> FaultWatch {
        let used =
            Line::Rs.mask() | Line::Dc.mask() | if four_wire { UPPER_DATA } else { DATA_LINES };

        FaultWatch {
            four_wire,
            lines: probed & used,
            words: Vec::new(),
            times: Vec::new(),
            search: pending(move || {
                EpisodeSearch::new(grammar, wires & used, four_wire, is_garbled)
            }),
            under_way: VecDeque::new(),
            half: None,
            last_fall: Time::MIN,
            was_split: false,
            is_blurred: false,
        }
    }

    /// Halves are paired as the driver sent them, since a fault may throw the controller out of step.
    #[inline(always)]
    pub(crate) fn strobe(&mut self, strobe: &Strobe) {
        if strobe.is_read() || strobe.floating || strobe.latched.unknown.intersects(self.lines) {
            return;
        }
        self.is_blurred |= strobe.changed_at_fall();
        self.latch(
            Word::from(strobe.byte()) | if strobe.is_data() { RS } else { 0 },
            strobe.fall,
        );
    }

    pub(crate) fn data(&mut self, pulses: &[RunPulse]) {
        let (pairs, odd) = pulses.as_chunks::<2>();
        let (mut before, mut are_partners) = (self.last_fall, true);
        for [high, low] in pairs {
            are_partners &= Self::can_pair(high.fall - before, low.fall - high.fall);
            before = low.fall;
        }
        if self.four_wire
            && self.half.is_none()
            && odd.is_empty()
            && are_partners
            && self.words.len() + pairs.len() < BATCH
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
        if self.four_wire {
            let pause = fall - std::mem::replace(&mut self.last_fall, fall);
            // RS splits one byte where it is late or loose, and each of them where a strobe is lost.
            let is_partner = |&(high, before): &(Word, Time)| {
                Self::can_pair(before, pause)
                    && ((high ^ word) & RS == 0 || !std::mem::replace(&mut self.was_split, true))
            };
            let Some((high, _)) = self.half.take().filter(is_partner) else {
                self.was_split &= self.words.last().is_none_or(|last| (last ^ word) & RS == 0);
                self.half = Some((word, pause));
                return;
            };
            word = high & !0x0f | (word & 0xf0) >> 4;
        }
        self.words.push(word);
        self.times.push(fall);
        if self.words.len() == BATCH {
            self.hand_on();
        }
    }

    #[inline(never)]
    fn hand_on(&mut self) {
        let words = std::mem::replace(&mut self.words, Vec::with_capacity(BATCH));
        let times = std::mem::replace(&mut self.times, Vec::with_capacity(BATCH));
        if self.under_way.len() == MOST_UNDER_WAY {
            self.under_way
                .pop_front()
                .inspect(|oldest| _ = LazyLock::force(oldest));
        }
        let before = self.search.clone();
        self.search = pending(move || {
            let mut search = EpisodeSearch::clone(&before);
            search.examine(&words, &times);
            search
        });
        self.under_way.push_back(self.search.clone());
        let search = self.search.clone();
        let helper = std::thread::Builder::new().name("search".into());
        helper.spawn(move || _ = LazyLock::force(&search)).ok();
    }

    /// How many bytes of data the search has passed over, up to its last whole batch.
    pub(crate) fn unsearched(&self) -> u64 {
        self.search.unsearched
    }

    /// The faults that were found `at_start`, less those that the rest of the capture dates better or
    /// refutes, and then one for each episode so far. `channel` names the channel of a line.
    pub(crate) fn findings(
        &self,
        at_start: &[Diagnosis],
        strays: &StrayEdges,
        interface: Interface,
        channel: &dyn Fn(Line) -> Option<String>,
    ) -> Vec<Finding> {
        let mut search = EpisodeSearch::clone(&self.search);
        search.examine(&self.words, &self.times);
        let episodes = search.finish(strays).into_iter().filter(|episode| {
            !self.is_blurred || !matches!(episode.fault.kind, FaultKind::Unsteady { .. })
        });
        let mut later: Vec<Finding> = episodes
            .filter_map(|episode| finding(&episode, interface, channel))
            .collect();
        let stands = |Diagnosis {
                          finding,
                          fault,
                          is_provisional,
                      }: &&Diagnosis| {
            let has_ended = later.iter().any(|later| {
                later.is_passing && (later.rule, later.lines) == (finding.rule, finding.lines)
            });
            // Clear evidence shows a fault for as long as it lasted; thin evidence was chance.
            let is_refuted = (finding.severity < Severity::Error || *is_provisional)
                && fault
                    .as_ref()
                    .is_some_and(|fault| search.contradicts(fault));
            !is_refuted && !has_ended
        };
        let lasting: Vec<Finding> = at_start
            .iter()
            .filter(stands)
            .map(|start| start.finding.clone())
            .collect();
        later.retain(|later| {
            lasting
                .iter()
                .all(|start| !start.lines.intersects(later.lines))
        });
        [lasting, later].concat()
    }
}

fn finding(
    episode: &Proof,
    interface: Interface,
    channel: &dyn Fn(Line) -> Option<String>,
) -> Option<Finding> {
    let fault = &episode.fault;
    let change = |wrong: &WrongWord| {
        let [sent, seen] = [wrong.sent, wrong.seen].map(|word| {
            format!(
                "the {} 0x{:02X}",
                if word & RS == 0 { "command" } else { "data" },
                word as u8
            )
        });
        format!("{sent} arrives as {seen}")
    };
    let proof = format!(
        "Compared with the traffic at other times, that changes at least {}; the first is {}.",
        counted(episode.wrong_count, "byte"),
        change(episode.wrong.first()?)
    );
    let finding = fault.finding(&Scene {
        interface,
        is_dot_matrix: interface == Interface::Spi,
        channel,
        meant_channel: channel,
        start: fault.span.start,
        lead: CLEAR_LEAD + episode.evidence - A_CLEAR_EPISODE,
        ties: Vec::new(),
        texts: Vec::new(),
        meant_wiring: String::new(),
        remarks: vec![proof + &probing(fault.lines(), channel)],
    })?;
    let (kind, lines, is_passing) = (finding.kind, finding.lines, fault.span.end != Time::MAX);
    if kind != Kind::LostBits {
        return Some(Finding {
            is_passing,
            ..finding.until(episode.end, 1)
        });
    }
    let each = |wrong: &WrongWord| finding::Episode {
        kind,
        lines,
        from: wrong.time,
        to: wrong.time,
        count: 1,
        message: format!("A bit is lost, so {}.", change(wrong)),
    };
    Some(Finding {
        is_passing,
        episodes: episode.wrong.iter().map(each).collect(),
        ..finding.until(episode.end, episode.wrong_count)
    })
}
