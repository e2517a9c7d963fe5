//! Nibbles that are paired wrongly, and the strobe at which that began.

use super::habit::Habit;
use crate::Time;
use crate::controller::Latch;
use crate::controller::Op;
use crate::controller::hd44780::TRAITS;
use crate::controller::hd44780::pairing::Pairing;
use crate::controller::{Framing, Transfer};
use crate::finding::Log;
use crate::link::parallel::Strobe;
use crate::model::likelihood::Likelihood;
use crate::rule::{Rule, Severity};

/// Strobes kept before a disagreement, and gathered after it.
const CONTEXT: usize = 128;
const PAIRED: Pairing = Pairing::four_wire(Framing::HighHalf);
/// How much better the traffic must read with one strobe left out, in nats.
const CLEARLY_BETTER: f32 = 3.0;
/// The same, with no disagreement to back it.
const PLAINLY_BETTER: f32 = 9.0;

#[derive(Clone, Copy, Debug, Default)]
struct Half {
    latch: Latch,
    fall: Time,
    width: Time,
}

impl Half {
    #[inline]
    fn of(strobe: &Strobe) -> Half {
        Half {
            latch: Latch::of(strobe),
            fall: strobe.fall,
            width: strobe.width(),
        }
    }
}

#[derive(Clone, Debug)]
enum Inquiry {
    NotOpened,
    /// The strobes so far, and how many of them lead up to the disagreement.
    Gathering(Vec<Half>, usize),
    Closed,
}

/// Follows one controller.
#[derive(Clone, Debug)]
pub(in crate::controller) struct Slip {
    /// A ring of the latest pairs.
    recent: [[Half; 2]; CONTEXT / 2],
    pairs: usize,
    /// A disagreement that is harmless if a wake-up is starting.
    suspect: Option<Time>,
    inquiry: Inquiry,
    /// The first data strobes that reached a controller in 8-bit mode over four wires.
    unpaired: Vec<Half>,
}

struct Repair {
    /// The strobe to leave out.
    index: usize,
    gain: f32,
    is_spike: bool,
    latches: Vec<Latch>,
}

impl Slip {
    pub(in crate::controller) fn new() -> Slip {
        Slip {
            recent: [Default::default(); CONTEXT / 2],
            pairs: 0,
            suspect: None,
            inquiry: Inquiry::NotOpened,
            unpaired: Vec::new(),
        }
    }

    #[inline(always)]
    pub(in crate::controller) fn transfer(&mut self, transfer: &Transfer, log: &mut Log) {
        if !self.is_calm() {
            self.follow_up(transfer, log);
        }
        let Some(high_half) = transfer.high_half else {
            return self.lone_strobe(transfer);
        };
        self.recent[self.pairs % (CONTEXT / 2)] = [Half::of(high_half), Half::of(transfer.last)];
        self.pairs += 1;
        if transfer.halves_disagree() {
            if Latch::of(transfer.last).command_nibble() == Some(3) {
                self.suspect = Some(transfer.last.fall);
            } else {
                log.fired.insert(Rule::NibbleSync);
                self.disagreement(transfer.last.fall, log);
            }
        }
    }

    #[inline]
    pub(super) fn is_calm(&self) -> bool {
        self.suspect.is_none() && !matches!(self.inquiry, Inquiry::Gathering(..))
    }

    pub(super) fn run(&mut self, run: &crate::controller::Run) {
        for pair in run
            .pulses
            .as_chunks::<2>()
            .0
            .iter()
            .filter(|_| run.pulses.len() > run.bytes.len())
        {
            self.recent[self.pairs % (CONTEXT / 2)] = pair.map(|pulse| Half {
                latch: Latch {
                    byte: pulse.byte,
                    rs: true,
                    rw: false,
                },
                fall: pulse.fall,
                width: pulse.fall - pulse.rise,
            });
            self.pairs += 1;
        }
    }

    fn lone_strobe(&mut self, transfer: &Transfer) {
        self.pairs = 0;
        if transfer.instruction.op == Op::WriteData
            && transfer.instruction.byte.unknown == 0x0f
            && self.unpaired.len() < CONTEXT
        {
            self.unpaired.push(Half::of(transfer.last));
        }
    }

    fn history(&self) -> Vec<Half> {
        (self.pairs.saturating_sub(CONTEXT / 2)..self.pairs)
            .flat_map(|pair| self.recent[pair % (CONTEXT / 2)])
            .collect()
    }

    #[cold]
    fn follow_up(&mut self, transfer: &Transfer, log: &mut Log) {
        let wakes = transfer
            .strobes()
            .all(|strobe| Latch::of(strobe).command_nibble() == Some(3));
        if let Some(time) = self.suspect.take().filter(|_| !wakes) {
            self.disagreement(time, log);
        }
        if let Inquiry::Gathering(halves, before) = &mut self.inquiry {
            halves.extend(transfer.strobes().map(Half::of));
            if halves.len() >= *before + CONTEXT {
                self.close_inquiry(log);
            }
        }
    }

    #[cold]
    fn disagreement(&mut self, time: Time, log: &mut Log) {
        log.conclude(Rule::NibbleSync, time, || {
            "The two halves of a byte disagree in RS or RW.".into()
        });
        if matches!(self.inquiry, Inquiry::NotOpened) && log.window.contains(time) {
            let history = self.history();
            let before = history.len();
            self.inquiry = Inquiry::Gathering(history, before);
        }
    }

    /// For a half whose partner an undersampled capture lacks.
    pub(in crate::controller) fn partner_missing(&mut self, time: Time, log: &mut Log) {
        self.pairs = 0;
        log.flag_as(Severity::Warning, Rule::NibbleSync, time, || "One nibble of a byte is missing; the analyzer probably missed an E pulse. The replay pairs the nibbles again from here, and the bytes just before may be wrong.".into());
    }

    fn close_inquiry(&mut self, log: &mut Log) {
        let Inquiry::Gathering(halves, before) =
            std::mem::replace(&mut self.inquiry, Inquiry::Closed)
        else {
            return;
        };
        let repair = best_repair(&halves, before);
        let has_spike =
            repair.as_ref().is_some_and(|repair| repair.is_spike) || log.has(Rule::EHigh);
        match (
            Habit::of(&latches(&halves)).filter(|_| !has_spike),
            log.get(Rule::NibbleSync),
        ) {
            (Some(habit), Some(finding)) => habit.describe(finding),
            _ => repair
                .filter(|repair| repair.gain > CLEARLY_BETTER)
                .iter()
                .for_each(|repair| describe(&halves, repair, log)),
        }
    }

    /// `waiting` is a last half with no partner.
    pub(in crate::controller) fn finish(&mut self, waiting: Option<&Strobe>, log: &mut Log) {
        match &mut self.inquiry {
            Inquiry::Gathering(halves, _) => {
                halves.extend(waiting.map(Half::of));
                self.close_inquiry(log);
            }
            Inquiry::NotOpened => self.look_at_last_text(waiting, log),
            Inquiry::Closed => {}
        }
        self.look_at_unpaired(log);
    }

    /// A slip inside text shows as a disagreement at the next command; the last text has none after it.
    fn look_at_last_text(&self, waiting: Option<&Strobe>, log: &mut Log) {
        let mut halves = self.history();
        halves.extend(waiting.map(Half::of));
        let Some(repair) = best_repair(&halves, halves.len()) else {
            return;
        };
        let rest = PAIRED.bytes(&repair.latches[repair.index & !1..]);
        let is_plain_text = rest
            .iter()
            .all(|latch| latch.rs && !latch.rw && (0x20..0x7f).contains(&latch.byte));
        // Another alphabet can read as ASCII when out of step, but not as words, and leaves no half over.
        let reads_as_words = rest
            .iter()
            .filter(|latch| latch.byte.is_ascii_alphanumeric() || latch.byte == b' ')
            .count()
            * 4
            >= rest.len() * 3;
        let is_plain = if repair.is_spike {
            repair.gain > CLEARLY_BETTER
        } else {
            repair.gain > PLAINLY_BETTER && reads_as_words && waiting.is_some()
        };
        if is_plain_text && rest.len() >= 3 && is_plain {
            log.conclude(Rule::NibbleSync, halves[repair.index].fall, String::new);
            describe(&halves, &repair, log);
        }
    }

    /// Upper halves of ASCII are 2 to 7, so other values in every second place are lower halves.
    fn look_at_unpaired(&self, log: &mut Log) {
        let could_open_text = |half: &Half| (2..8).contains(&(half.latch.byte >> 4));
        let pairs = self.unpaired.as_chunks::<2>().0;
        if pairs.iter().all(|[high, _]| could_open_text(high))
            && pairs
                .iter()
                .filter(|[_, low]| !could_open_text(low))
                .count()
                >= 3
        {
            let text = PAIRED.quoted_text(&latches(&self.unpaired));
            let meant = text.map_or(String::new(), |text| {
                format!(" It was meant to say {text}.")
            });
            log.conclude(Rule::NibbleSync, self.unpaired[0].fall, || format!("Text is sent in halves while the controller is in 8-bit mode, so each half is taken for a whole byte. {meant} The function set must have DL = 0, as in 0x28."));
        }
    }
}

fn latches(halves: &[Half]) -> Vec<Latch> {
    halves.iter().map(|half| half.latch).collect()
}

/// The strobe among the first `candidates` without which the traffic reads best.
fn best_repair(halves: &[Half], candidates: usize) -> Option<Repair> {
    const SPIKE_ODDS: f32 = 8.0;
    let as_sent = latches(halves);
    let mut widths: Vec<Time> = halves.iter().map(|half| half.width).collect();
    widths.sort_unstable();
    let usual_width = *widths.get(widths.len() / 4)?;
    let mut likelihood = Likelihood::default();
    let mut score =
        |latches: &[Latch]| PAIRED.score(TRAITS.model.grammar(), latches, &mut likelihood);
    let as_is = score(&as_sent);
    let repair = |index: usize| {
        let latches = [&as_sent[..index], &as_sent[index + 1..]].concat();
        let is_spike = halves[index].width < usual_width.scaled(0.4);
        Repair {
            index,
            gain: score(&latches) - as_is,
            is_spike,
            latches,
        }
    };
    let merit = |repair: &Repair| repair.gain + if repair.is_spike { SPIKE_ODDS } else { 0.0 };
    (0..candidates)
        .map(repair)
        .max_by(|a, b| merit(a).total_cmp(&merit(b)))
}

fn describe(halves: &[Half], repair: &Repair, log: &mut Log) {
    let Half { fall, width, .. } = halves[repair.index];
    let too_short = repair.is_spike && log.has(Rule::EHigh);
    let in_window = log.window.contains(fall);
    let Some(finding) = log.get(Rule::NibbleSync) else {
        return;
    };
    let cause = if repair.is_spike {
        format!("at {fall:#}, on an extra E pulse of {}", width.span())
    } else {
        format!("at or near the strobe at {fall:#}, where there is one E pulse too many or too few")
    };
    finding.message = format!(
        "The nibbles slipped {cause}. From there on, each byte is made of the nibbles of two different bytes."
    );
    if let Some(meant) = PAIRED.quoted_text(&repair.latches[repair.index & !1..]) {
        finding.message += &format!(" The rest was meant to say {meant}.");
    }
    if in_window {
        finding.time = fall;
    }
    finding.caused_by = too_short.then_some(Rule::EHigh);
    finding.advice = Some("Look for a bad contact on E, which adds or loses a pulse; shorten its wire and run a ground beside it. If the wire is sound, keep interrupts off the display's pins between the two halves.".into());
}
