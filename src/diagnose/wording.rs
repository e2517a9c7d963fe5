//! Puts a fault into words: the lines, where to probe, what was meant, and what to change.

use itertools::Itertools;

use super::fault::Unsteadiness;
use super::{Crossing, Fault, FaultKind};
use crate::finding::{Finding, Kind};
use crate::line::{DATA_LINES, Line, LineSet};
use crate::link::Interface;
use crate::model::weights::{CLEAR_LEAD, LogOdds};
use crate::module::Rom;
use crate::text::list;
use crate::{Rule, Severity, Time};

const AS_MEANT: &str = "The replay shows what was meant.";

/// All that is known round a fault.
pub(crate) struct Scene<'a> {
    pub interface: Interface,
    /// The display has a D/C line, and is replayed as the driver meant.
    pub is_dot_matrix: bool,
    /// The channel that the display has on a line, and the one that the driver means for it.
    pub channel: &'a dyn Fn(Line) -> Option<String>,
    pub meant_channel: &'a dyn Fn(Line) -> Option<String>,
    /// Of the traffic.
    pub start: Time,
    /// Over the best explanation that lacks the fault.
    pub lead: LogOdds,
    /// Other faults that fit about as well.
    pub ties: Vec<Fault>,
    /// The runs of text that were meant, with `None` for a letter that is lost.
    pub texts: Vec<Vec<Option<u8>>>,
    /// The flag that gives the wiring which the driver means.
    pub meant_wiring: String,
    /// Sentences to add.
    pub remarks: Vec<String>,
}

impl Fault {
    /// `None` where the replay's own checks name it, or a notice is enough.
    pub(crate) fn finding(&self, scene: &Scene) -> Option<Finding> {
        let (rule, kind) = match self.kind {
            FaultKind::Stuck { .. } if scene.interface == Interface::I2c => {
                (Rule::ControlByte, Kind::General)
            }
            FaultKind::Stuck { lines, high } => (
                Rule::StuckLine,
                if lines == high {
                    Kind::StuckHigh
                } else {
                    Kind::StuckLow
                },
            ),
            FaultKind::Unsteady { how, .. } => (
                Rule::StuckLine,
                match how {
                    Unsteadiness::Floats => Kind::Floating,
                    Unsteadiness::RisesSlowly => Kind::SlowRise,
                    Unsteadiness::Bounces { .. } => Kind::Bouncing,
                    Unsteadiness::LosesBits { .. } => Kind::LostBits,
                },
            ),
            FaultKind::KnockedBack => (Rule::AddrSetup, Kind::Knocked),
            FaultKind::Bridged { .. } => (Rule::StuckLine, Kind::Bridged),
            FaultKind::Inverted(_) | FaultKind::Crossed(..) | FaultKind::NeverSelected(_) => {
                (Rule::Wiring, Kind::General)
            }
            FaultKind::RwHigh { .. } => (Rule::RwHigh, Kind::General),
            FaultKind::Shared { .. } => (Rule::SharedPin, Kind::General),
            FaultKind::NoPulses { toggles: true } => (Rule::EToggled, Kind::General),
            FaultKind::ClockEdge => (Rule::SpiMode, Kind::General),
            FaultKind::BitOrder => (Rule::SpiMode, Kind::BitOrder),
            FaultKind::DcEarly => (Rule::DcEarly, Kind::General),
            FaultKind::WrongDriver(_) if !scene.is_dot_matrix => (Rule::WrongDriver, Kind::General),
            FaultKind::WrongDriver(_) | FaultKind::NoPulses { toggles: false } => return None,
        };
        let mut sentences = vec![self.cause(scene) + "."];
        if !scene.ties.is_empty() {
            sentences.push(format!(
                "This would look the same in the capture: {}.",
                scene.ties.iter().map(|tie| tie.cause(scene)).join("; or ")
            ));
        }
        sentences.extend(scene.remarks.iter().cloned().chain(self.outcome(scene)));
        let lines = scene
            .ties
            .iter()
            .fold(self.lines(), |all, tie| all | tie.lines());
        let lines = match scene.interface {
            _ if rule == Rule::ControlByte => LineSet::NONE,
            Interface::Spi if lines.contains(Line::Rs) => {
                lines & !Line::Rs.mask() | Line::Dc.mask()
            }
            _ => lines,
        };
        let time = if let FaultKind::Shared { burst, .. } = self.kind {
            burst.start
        } else {
            self.span.start.max(scene.start)
        };
        let finding = Finding {
            advice: self.advice(scene),
            ..Finding::new(rule, time, sentences.join(" "))
        }
        .of_kind(kind)
        .on_lines(lines);
        Some(
            finding.at_most(if scene.lead < CLEAR_LEAD || rule == Rule::WrongDriver {
                Severity::Warning
            } else {
                Severity::Error
            }),
        )
    }

    /// What is wrong, as a sentence with no full stop.
    pub(crate) fn cause(&self, scene: &Scene) -> String {
        let name = |line: Line| {
            if line == Line::Rs && scene.is_dot_matrix {
                "D/C"
            } else {
                line.name()
            }
        };
        let since = match (self.is_from_the_start(), self.span.end) {
            (true, _) => String::new(),
            (false, Time::MAX) => format!(" from {:#} on", self.span.start),
            (false, end) => format!(" from {:#} to {end}", self.span.start),
        };
        let level = |high: bool| if high { "high" } else { "low" };
        match &self.kind {
&FaultKind::Unsteady { line, how } => match how {
    Unsteadiness::Floats => format!("{} floats{since}: it goes high and low whatever the driver does", name(line)),
    Unsteadiness::RisesSlowly => format!("{} rises too slowly{since}: it is still low at the strobe for which it was raised", name(line)),
    Unsteadiness::Bounces { high } => format!("{} goes {} for short periods{since}", name(line), level(high)),
    Unsteadiness::LosesBits { high } => format!("{} goes {} for a single strobe now and then", name(line), level(high)),
},
            FaultKind::Stuck { high: LineSet::NONE, .. } if scene.interface == Interface::I2c => "Every control byte says commands, so the bytes of the picture run as commands".into(),
            FaultKind::Stuck { .. } if scene.interface == Interface::I2c => "Every control byte says data, so the commands go into the RAM, and the display is never switched on or addressed".into(),
            &FaultKind::Stuck { lines, high } => {
                let verbs = if self.is_from_the_start() { ["is always", "are always"] } else { ["stays", "stay"] };
                let group = |(own, level): (LineSet, &str)| (!own.is_empty()).then(|| format!("{} {} {level}", list(Line::each_in(own).map(name)), verbs[usize::from(own.len() > 1)]));
                let levels = [(lines & !high, "low"), (high, "high")].into_iter().filter_map(group).join(", and ");
                let effect = match (lines == Line::Rs.mask(), high) {
                    (true, LineSet::NONE) => ", so data is taken for commands",
                    (true, _) => ", so commands are taken for data",
                    _ => "",
                };
                format!("{levels}{since}{effect}")
            }
            FaultKind::KnockedBack => "RS is set before E rises and changes back as E rises, so data and commands are mixed up. The wire is not broken".into(),
            FaultKind::Bridged { line, partner, .. } => {
    let always = if self.is_from_the_start() { " always" } else { "" };
    format!("{} and {}{always} move together{since}, as if they were bridged", name(*line), partner.map_or("a chip select", name))
}
            FaultKind::Inverted(Line::E) => "E is inverted: it rests high and pulses low, so the other lines change while it is high".into(),
            FaultKind::Inverted(line) => format!("{} is inverted, so commands are taken for data and data for commands", name(*line)),
            FaultKind::Crossed(how, moves) => crossing(*how, moves, self.lines(), scene),
            FaultKind::RwHigh { is_always } => format!(
                "RW is {} through accesses that can only be writes, so the controller takes them for reads",
                if *is_always { "high" } else { "high at times" }
            ),
            FaultKind::NeverSelected(_) if scene.interface == Interface::Serial => "CS is low through every frame, and the ST7920 listens only while it is high".into(),
            FaultKind::NeverSelected(_) => "CS is high through the traffic, and the display listens only while it is low".into(),
            FaultKind::Shared { line: Line::E, burst } => format!("E carries {burst}: those bits strobe the display"),
            FaultKind::Shared { line, burst } => format!("{} carries {burst}, and no longer follows the driver", name(*line)),
            FaultKind::NoPulses { toggles: true } => "E changes once for each transfer, so only every second one is latched".into(),
            FaultKind::NoPulses { toggles: false } => "E rises once and makes no pulses".into(),
            FaultKind::ClockEdge => "The data changes as the clock rises, which is when the display samples it. The bytes are good at the falling edge, and the replay shows those".into(),
            FaultKind::BitOrder => "Each byte is sent LSB first, and the display expects the MSB first".into(),
            FaultKind::DcEarly => "D/C changes while the byte before is still on its way, so the last byte of each run is taken for the other kind".into(),
            FaultKind::WrongDriver(family) => format!(
                "The traffic looks like that of the {}. That controller has other instructions, so the screen replayed here is not what one shows",
                family.name().to_uppercase()
            ),
        }
    }

    /// What comes of mending it.
    fn outcome(&self, scene: &Scene) -> Option<String> {
        let text = quote(&scene.texts);
        let mended = || {
            text.as_ref()
                .map_or("every command makes sense".to_owned(), |text| {
                    format!("the display says {text}")
                })
        };
        let is_replayed_as_meant = scene.is_dot_matrix
            || !matches!(scene.interface, Interface::Parallel | Interface::Backpack)
            || self.lines().contains(Line::Sda);
        match self.kind {
            FaultKind::Inverted(_)
            | FaultKind::Crossed(..)
            | FaultKind::NeverSelected(_)
            | FaultKind::RwHigh { .. }
                if is_replayed_as_meant =>
            {
                Some(AS_MEANT.into())
            }
            FaultKind::Inverted(_) | FaultKind::Crossed(..) => Some(format!(
                "With that corrected, {}. To see the intended screen: {}",
                mended(),
                scene.meant_wiring
            )),
            FaultKind::NoPulses { .. } => Some(format!("With a pulse for each, {}.", mended())),
            FaultKind::ClockEdge | FaultKind::WrongDriver(_) => None,
            _ => text.map(|text| format!("The text was meant to be {text}.")),
        }
    }

    /// What to change, where the rule's own advice is not enough.
    fn advice(&self, scene: &Scene) -> Option<String> {
        let lines = list(Line::each_in(self.lines()));
        Some(match self.kind {
            FaultKind::Stuck { .. } if scene.interface == Interface::I2c => return None,
            FaultKind::Stuck { lines, .. } if lines == Line::Rs.mask() && scene.is_dot_matrix => "Check that the driver is given the pin that D/C is wired to, and that the pin is an output.".into(),
            FaultKind::Stuck { high, .. } if self.is_from_the_start() => {
    let hint = if high.is_empty() { "A pin that is open-drain needs a pull-up." } else { "The module pulls an open line high." };
    format!("Follow {lines} from the microcontroller to the module for a break or a short, and check the pin numbers and directions in the firmware. {hint} If the display works, a probe has come off.")
}
FaultKind::Stuck { .. } if self.span.end != Time::MAX => format!("Look for a loose contact on {lines}, or for what runs at that moment and takes over its pin, such as a serial port or SPI."),
FaultKind::Unsteady { how, .. } => match how {
    Unsteadiness::Floats => format!("Nothing drives {lines}, so it picks up noise. Look for a wire that is off or broken, and check that the firmware makes that pin an output."),
    Unsteadiness::RisesSlowly => format!("Only a weak pull-up raises {lines}. Make that pin a push-pull output, and look for a corroded contact or a large resistor in its path."),
    Unsteadiness::Bounces { .. } => format!("Look for a contact on {lines} that opens and closes: a worn breadboard, a header that is not soldered, or a broken wire."),
    Unsteadiness::LosesBits { .. } => format!("Look for a loose contact on {lines}, or for an interrupt that writes to its port."),
},
FaultKind::Bridged { .. } if !self.is_from_the_start() => format!("Look for bare wires or a stray strand that lets {lines} touch."),
            FaultKind::Stuck { .. } => format!("Look for what starts at that moment and takes over the pins of {lines}, such as a serial port or SPI. Otherwise look for a loose contact."),
            FaultKind::KnockedBack => "Raising E is a read-modify-write of the port, which reads RS before the pin has moved. Write to the output latch (LAT on a PIC) or a copy of the port, or wait between the two.".into(),
            FaultKind::Bridged { .. } => "Look for a solder bridge or touching wires between the two, or one pin number given twice in the firmware.".into(),
            FaultKind::Inverted(Line::Rs) if scene.is_dot_matrix => "Invert D/C: low for commands, or high for a T6963C's.".into(),
            FaultKind::Inverted(line) => format!("Invert {line} in the firmware, or take out the inverting stage in its path. If the display works, the probe is before such a stage: use the --map given."),
            FaultKind::Crossed(Crossing::Pinout(_, board), _) => format!("Give the driver the pin map of the {board} backpack."),
            FaultKind::Crossed(Crossing::LowPins, _) => "Move the four data wires to DB4 to DB7, which are pins 11 to 14 of the module.".into(),
            FaultKind::Crossed(..) if scene.is_dot_matrix || scene.interface != Interface::Parallel => "Exchange those wires, or the pin numbers in the firmware. If the display works, it is the probes that are crossed.".into(),
            FaultKind::NeverSelected(_) if scene.interface == Interface::Serial => "Drive CS high to select the display, unlike most SPI devices, or tie it high.".into(),
            FaultKind::NeverSelected(_) => "Drive CS low for each transfer, or tie it low.".into(),
            FaultKind::BitOrder => "Set the SPI port to send the most significant bit first.".into(),
            FaultKind::WrongDriver(family) => format!("If the display is one, use --module {}. If not, the driver is for the wrong controller.", family.name()),
            _ => return None,
        })
    }
}

fn crossing(
    how: Crossing,
    moves: &[(Line, Option<Line>)],
    lines: LineSet,
    scene: &Scene,
) -> String {
    let is_reversal = moves
        .iter()
        .zip(moves.iter().rev())
        .all(|((line, pin), (other, _))| line.is_data() && *pin == Some(*other));
    let each = || {
        list(moves.iter().map(|(line, pin)| {
            format!("{line}'s signal is on {}", pin.map_or("no pin", Line::name))
        }))
    };
    let role = |line: Line| match line {
        Line::Sclk => "the clock",
        Line::Sid => "the data",
        Line::E => "the write strobe",
        Line::E2 => "the read strobe",
        Line::Rs | Line::Dc => "D/C",
        Line::Cs1 => "CS",
        other => other.name(),
    };
    match (how, moves) {
        _ if lines.contains(Line::Sda) => {
            "SDA and SCL are exchanged: the clock is on the channel named for the data".into()
        }
        _ if scene.is_dot_matrix && lines & !DATA_LINES != LineSet::NONE => {
            let place = |&(line, _): &(Line, _)| {
                Some(format!(
                    "{} is on `{}`",
                    role(line),
                    (scene.meant_channel)(line)?
                ))
            };
            format!(
                "Wires are crossed: {}",
                list(moves.iter().filter_map(place))
            )
        }
        (Crossing::Swap, [(one, _), (other, _)]) => format!("{one} and {other} are swapped"),
        (Crossing::LowPins, _) => {
            "The four data wires are on DB0 to DB3, and a 4-bit bus needs DB4 to DB7".into()
        }
        (Crossing::Pinout(driver, board), _) => format!(
            "The driver is set for the {driver} backpack's pinout, and the board is wired like the {board}: {}",
            each()
        ),
        (_, [(first, _), .., (last, _)]) if is_reversal => {
            format!("{first} to {last} are in reverse order")
        }
        _ => each(),
    }
}

/// Where to put a probe, unless the channels are named for their lines.
pub(crate) fn probing(lines: LineSet, channel: &dyn Fn(Line) -> Option<String>) -> String {
    let named = |line: Line| {
        channel(line)
            .filter(|name| name != line.name())
            .map(|name| format!(" {line} is the channel `{name}`."))
    };
    Line::each_in(lines).filter_map(named).collect()
}

/// The first texts, each in quotes, if they read as text and most of their letters are sure.
fn quote(runs: &[Vec<Option<u8>>]) -> Option<String> {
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

/// For a bus that names alone make a display's.
pub(crate) fn unexplained(start: Time) -> Finding {
    Finding::new(
        Rule::Unexplained,
        start,
        "The traffic does not look like any display driver's, and no single wiring fault explains it."
            .into(),
    )
}

/// `channels` move and have no role. They are in quotes.
pub(crate) fn unused(channels: &[String], may_be_rw: bool, time: Time) -> Finding {
    let verbs = if channels.len() == 1 {
        "moves and has"
    } else {
        "move and have"
    };
    let as_rw = if may_be_rw {
        " If that is RW, it floats, and the display takes some writes for reads."
    } else {
        ""
    };
    Finding::new(
        Rule::UnusedChannel,
        time,
        format!("{} {verbs} no role.{as_rw}", list(channels)),
    )
}

/// A module has two selects or more. With one moving, an idle channel may be the other.
pub(crate) fn lone_select(moving: &str, idle: &[String], start: Time) -> Finding {
    let message = format!(
        "Only one chip select moves, on {moving}. Unless the other was left unprobed, it is stuck, on {}. The capture cannot tell which is CS1 and which CS2.",
        idle.join(" or ")
    );
    Finding::new(Rule::StuckLine, start, message)
        .at_most(Severity::Warning)
        .on_lines(Line::Cs1.mask() | Line::Cs2.mask())
}
