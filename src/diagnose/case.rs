//! Puts the winning fault into words: the lines, where to probe, and what was meant.

use itertools::Itertools;

use super::fault::{Fault, Move};
use super::hypothesis::Hypothesis;
use crate::capture::Change;
use crate::finding::{Finding, Kind};
use crate::line::Line;
use crate::link::{Probes, Reason, Source};
use crate::model::likelihood::Likelihood;
use crate::model::sample::{Pulse, Sample};
use crate::model::serial;
use crate::module::Rom;
use crate::text::list;
use crate::{Rule, Severity, Time};

/// With less of a lead, a line that rests may only have had nothing to carry.
pub(crate) const CLEAR_LEAD: f32 = 5.0;

pub(crate) struct Case<'a> {
    pub winner: &'a Hypothesis,
    /// Other faults that fit about as well.
    pub ties: Vec<Hypothesis>,
    /// By how much the winner beats a healthy bus, in nats.
    pub lead: f32,
    pub sample: &'a Sample,
    pub changes: &'a [Change],
    pub probes: &'a Probes,
    /// The flag that gives a wiring: `--map` or `--i2c-pins`.
    pub flag: &'static str,
}

impl Case<'_> {
    /// One for each of the winner's faults.
    pub(crate) fn findings(&self, likelihood: &mut Likelihood) -> Vec<Finding> {
        let stuck = Hypothesis {
            fault: self.winner.beside,
            beside: Fault::None,
            ..*self.winner
        };
        let beside = Case {
            winner: &stuck,
            ties: Vec::new(),
            ..*self
        };
        [self, &beside]
            .into_iter()
            .filter_map(|case| case.finding(likelihood))
            .collect()
    }

    fn finding(&self, likelihood: &mut Likelihood) -> Option<Finding> {
        let (winner, lines) = (self.winner, self.winner.blamed());
        let (rule, from) = match winner.fault {
            Fault::None => return None,
            Fault::Stuck { from, .. } => (Rule::StuckLine, from),
            Fault::Bridged { .. } => (Rule::StuckLine, 0),
            Fault::Shared { .. } => (Rule::SharedPin, 0),
            Fault::RwHigh => (Rule::RwHigh, 0),
            Fault::Inverted(_) | Fault::Swapped(..) | Fault::Moved(_) => (Rule::Wiring, 0),
        };
        let time = match winner.fault {
            Fault::Shared { burst, .. } => burst.start,
            _ => self
                .sample
                .pulses
                .get(from)
                .map_or(Time::ZERO, |pulse| pulse.fall),
        };
        if let Some(knocked) = self.knocked(likelihood) {
            return Some(knocked);
        }
        let mut sentences = vec![self.cause(winner) + "."];
        let ties = || {
            self.ties
                .iter()
                .unique_by(|tie| tie.blamed())
                .filter(|tie| tie.blamed() != lines)
                .take(3)
        };
        if ties().next().is_some() {
            sentences.push(format!(
                "The capture cannot tell that from this: {}.",
                ties().map(|tie| self.cause(tie)).join("; or ")
            ));
        }
        sentences.extend(self.serial_traffic());
        sentences.extend(self.channels());
        let text = quote(&likelihood.texts(&winner.heard(self.sample, usize::MAX)));
        if rule == Rule::Wiring {
            let outcome = outcome(text);
            sentences.push(format!(
                "Put right, {outcome}. To see the intended screen: {} {}",
                self.flag,
                self.probes.map_text(&self.intended())
            ));
        } else {
            sentences.extend(text.map(|text| format!("The text was meant to be {text}.")));
        }
        let lines = ties().fold(lines, |all, tie| all | tie.blamed());
        let is_high = |line: Line| {
            winner
                .pins
                .source(line)
                .is_some_and(|source| self.sample.last_level(source))
        };
        let kind = match winner.fault {
            Fault::Stuck { lines, .. } if Line::each_in(lines).all(is_high) => Kind::StuckHigh,
            Fault::Stuck { .. } => Kind::StuckLow,
            Fault::Bridged { .. } => Kind::Bridged,
            _ => Kind::General,
        };
        let severity = if self.lead < CLEAR_LEAD && rule == Rule::StuckLine {
            Severity::Warning
        } else {
            rule.severity()
        };
        Some(Finding {
            advice: winner.fault.advice(winner.blamed()),
            severity,
            kind,
            ..Finding::new(rule, time, sentences.join(" ")).on_lines(lines)
        })
    }

    /// A line that has one level at every fall of E is not stuck if it moves with the pulses.
    fn knocked(&self, likelihood: &mut Likelihood) -> Option<Finding> {
        const LEAST_KNOCKS: usize = 4;
        let is_rs =
            matches!(self.winner.fault, Fault::Stuck { lines, .. } if lines == Line::Rs.mask());
        let rs = self.winner.pins.source(Line::Rs).filter(|_| is_rs)?;
        let is_knocked = |pulse: &&Pulse| {
            let before = self
                .changes
                .partition_point(|change| change.time < pulse.rise)
                .saturating_sub(1);
            (pulse.moved | self.changes[before].high ^ pulse.high) & rs.mask() != 0
        };
        let knocks = self.sample.pulses.iter().filter(is_knocked).collect_vec();
        let first = knocks.first().filter(|_| knocks.len() >= LEAST_KNOCKS)?;
        let text = quote(&likelihood.texts(&self.winner.heard(self.sample, usize::MAX)));
        let message = format!(
            "RS is set before E rises and knocked back as it does, so data and commands are mixed up. The wire is whole.{}",
            text.into_iter()
                .map(|text| format!(" The text was meant to be {text}."))
                .chain(self.channels().map(|channels| format!(" {channels}")))
                .join("")
        );
        let advice = "Raising E is a read-modify-write of the port, which reads RS before the pin has moved. Write to the output latch (LAT on a PIC) or a copy of the port, or wait between the two.";
        Some(
            Finding::new(Rule::AddrSetup, first.fall, message)
                .of_kind(Kind::Knocked)
                .on_lines(Line::Rs.mask())
                .advising(advice),
        )
    }

    fn intended(&self) -> crate::link::Wiring {
        let (winner, mut wiring) = (self.winner, self.winner.meant);
        if winner.four_wire {
            Line::DATA[..4].iter().for_each(|&line| wiring.remove(line));
        }
        wiring
    }

    fn cause(&self, hypothesis: &Hypothesis) -> String {
        match hypothesis.fault {
            Fault::None => String::new(),
            Fault::Stuck { lines, from } => self.stuck(hypothesis, lines, from),
            Fault::Bridged { line, partner: Some(partner), .. } => bridged(line, partner),
            Fault::Bridged { line, .. } => bridged(line, "a chip select"),
            Fault::Inverted(Line::E) => "E is inverted: it rests high and pulses low, so the other lines change while it is high".into(),
            Fault::Inverted(line) => format!("{line} is inverted, so commands are taken for data and data for commands"),

            Fault::Swapped(a, b) => format!("{a} and {b} are swapped"),
            Fault::Moved(how) => moved(hypothesis, how),
            Fault::RwHigh => {
                let is_always = hypothesis.meant.source(Line::Rw).is_some_and(|rw| self.sample.count_high(rw) == self.sample.pulses.len());
                format!("RW is {} through accesses that can only be writes, so the controller takes them for reads", if is_always { "high" } else { "high at times" })
            }
            Fault::Shared { line: Line::E, burst, .. } => format!("E carries {burst}: those bits strobe the display"),
            Fault::Shared { line, burst, .. } => format!("{line} carries {burst}, and no longer follows the driver"),
        }
    }

    fn stuck(&self, hypothesis: &Hypothesis, lines: u32, from: usize) -> String {
        let is_high = |line: Line| {
            hypothesis
                .pins
                .source(line)
                .is_some_and(|source| self.sample.last_level(source))
        };
        let verbs = if from > 0 {
            ["stays", "stay"]
        } else {
            ["is always", "are always"]
        };
        let since = self
            .sample
            .pulses
            .get(from)
            .filter(|_| from > 0)
            .map_or(String::new(), |pulse| format!(" from {} on", pulse.fall));
        let effect = match (lines == Line::Rs.mask(), is_high(Line::Rs)) {
            (true, true) => ", so commands are taken for data",
            (true, false) => ", so data is taken for commands",
            _ => "",
        };
        format!("{}{since}{effect}", stuck_levels(lines, is_high, verbs))
    }

    /// A pin that a serial port has taken over rests between its bursts.
    fn serial_traffic(&self) -> Option<String> {
        let Fault::Stuck { lines, .. } = self.winner.fault else {
            return None;
        };
        Line::each_in(lines).find_map(|line| {
            let burst = serial::between(
                self.changes,
                self.winner.pins.source(line)?.slot()?,
                &self.sample.pulses,
            )?;
            Some(format!(
                "Between the strobes {line} carries {burst}, so another peripheral has that pin."
            ))
        })
    }

    /// Where to put a probe, unless the channels are named for their lines.
    fn channels(&self) -> Option<String> {
        let pins = &self.winner.pins;
        let named = |line: Line| {
            let source = pins.source(line)?;
            let name = self.probes.name(source);
            let guessed = pins
                .iter()
                .any(|(own, _, reason)| own == line && reason == Reason::Behaviour);
            let idle: Vec<String> = self
                .idle_like(source)
                .filter(|_| guessed && line == Line::Rs)
                .collect();
            match &idle[..] {
                [_, _, ..] => Some(format!("{line} is one of the channels {}", list(idle))),
                _ => (name != line.name()).then(|| format!("{line} is the channel `{name}`")),
            }
        };
        Some(list(Line::each_in(self.winner.blamed()).filter_map(named)))
            .filter(|all| !all.is_empty())
            .map(|all| all + ".")
    }

    /// The channels with no other role that rest at the same level.
    fn idle_like(&self, source: Source) -> impl Iterator<Item = String> {
        let is_idle = |source: Source| source.slot().is_some_and(|slot| !self.sample.varies(slot));
        let taken = self.winner.pins.slots() & !source.mask();
        let alike = move |other: &Source| {
            is_idle(source)
                && is_idle(*other)
                && taken & other.mask() == 0
                && self.sample.last_level(*other) == self.sample.last_level(source)
        };
        self.probes
            .watch
            .slots()
            .map(Source::plain)
            .filter(alike)
            .map(|other| format!("`{}`", self.probes.name(other)))
    }
}

pub(crate) fn bridged(line: Line, partner: impl std::fmt::Display) -> String {
    format!("{line} and {partner} always move together, as if they were bridged")
}

/// `verbs` are for one line, and for several.
pub(crate) fn stuck_levels(lines: u32, is_high: impl Fn(Line) -> bool, verbs: [&str; 2]) -> String {
    let group = |(level, word)| {
        let own = Line::each_in(lines)
            .filter(|&line| is_high(line) == level)
            .collect_vec();
        let verb = verbs[usize::from(own.len() > 1)];
        (!own.is_empty()).then(|| format!("{} {verb} {word}", list(own)))
    };
    [(false, "low"), (true, "high")]
        .into_iter()
        .filter_map(group)
        .join(", and ")
}

fn moved(hypothesis: &Hypothesis, how: Move) -> String {
    let moves: Vec<(Line, Option<Line>)> = hypothesis.moves().collect();
    let is_reversal = moves
        .iter()
        .zip(moves.iter().rev())
        .all(|((line, pin), (other, _))| line.is_data() && *pin == Some(*other));
    let each = || {
        list(moves.iter().map(|(line, pin)| {
            pin.map_or(format!("{line}'s signal is on no pin"), |pin| {
                format!("{line}'s signal is on {pin}")
            })
        }))
    };
    match (how, &moves[..]) {
        (Move::LowPins, _) => {
            "The four data wires are on DB0 to DB3, and a 4-bit bus needs DB4 to DB7".into()
        }
        (Move::Pinout(driver, board), _) => format!(
            "The driver is set for the {driver} backpack's pinout, and the board is wired like the {board}: {}",
            each()
        ),
        (_, [(first, _), .., (last, _)]) if is_reversal => {
            format!("{first} to {last} are in reverse order")
        }
        _ => each(),
    }
}

/// What comes of mending a fault, with the `text` that was meant if there is one.
pub(crate) fn outcome(text: Option<String>) -> String {
    text.map_or("every command makes sense".to_owned(), |text| {
        format!("the display says {text}")
    })
}

/// The first texts, each in quotes, if they read as text and most of their letters are sure.
pub(crate) fn quote(runs: &[Vec<Option<u8>>]) -> Option<String> {
    const LONGEST: usize = 48;
    let is_letter = |code: &&Option<u8>| {
        code.is_some_and(|code| code.is_ascii_alphanumeric() || b" .,:%-!".contains(&code))
    };
    let shown = || {
        runs.iter()
            .filter(|run| run.iter().any(|code| *code != Some(b' ')))
            .take(3)
            .map(|run| &run[..run.len().min(LONGEST)])
    };
    let (all, letters) = (
        shown().flatten().count(),
        shown().flatten().filter(is_letter).count(),
    );
    let unsure = shown().flatten().filter(|code| code.is_none()).count();
    let reads_as_text = letters >= 3 && letters * 2 >= all && letters * 4 >= (all - unsure) * 3;
    let text = |run: &[Option<u8>]| {
        format!(
            "\"{}\"",
            run.iter()
                .map(|code| code.map_or('?', |code| Rom::A00.character(code)))
                .collect::<String>()
        )
    };
    reads_as_text.then(|| {
        shown().map(text).join(", ")
            + if unsure > 0 {
                ", with ? where the lost bits leave a choice"
            } else {
                ""
            }
    })
}
