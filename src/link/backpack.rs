//! A port between a serial link and the display: its address, and which pin is which line.

use std::fmt;
use std::str::FromStr;

use super::map::{Map, Mapped};
use super::{Probes, Source, Wiring, WiringReason};
use crate::Error;
use crate::capture::Slot;
use crate::error::Result;
use crate::line::{DATA_LINES, LOWER_DATA, Line};
use crate::text::list;

pub(crate) const BOARDS: [(&str, &str); 3] = [
    (
        "ywrobot",
        "RS=P0,RW=P1,E=P2,BL=P3,DB4=P4,DB5=P5,DB6=P6,DB7=P7",
    ),
    (
        "mjkdz",
        "RS=P6,RW=P5,E=P4,BL=!P7,DB4=P0,DB5=P1,DB6=P2,DB7=P3",
    ),
    (
        "lcdxio",
        "RS=P4,RW=P5,E=P6,BL=!P7,DB4=P0,DB5=P1,DB6=P2,DB7=P3",
    ),
];

/// Boards with other chips than the PCF8574. Port B of an MCP23017 is P8 to P15.
pub(crate) const MCP23008_BOARDS: [(&str, &str); 1] = [(
    "adafruit-i2c",
    "RS=P1,E=P2,BL=P7,DB4=P3,DB5=P4,DB6=P5,DB7=P6",
)];
pub(crate) const MCP23017_BOARDS: [(&str, &str); 1] = [(
    "adafruit-shield",
    "RS=P15,RW=P14,E=P13,DB4=P12,DB5=P11,DB6=P10,DB7=P9",
)];
pub(crate) const SHIFT_REGISTER_BOARDS: [(&str, &str); 2] = [
    (
        "adafruit-spi",
        "RS=P1,E=P2,BL=P7,DB4=P6,DB5=P5,DB6=P4,DB7=P3",
    ),
    ("sr3w", "RS=P6,RW=P5,E=P4,DB4=P0,DB5=P1,DB6=P2,DB7=P3"),
];

fn boards() -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    BOARDS
        .iter()
        .chain(&MCP23008_BOARDS)
        .chain(&MCP23017_BOARDS)
        .chain(&SHIFT_REGISTER_BOARDS)
}

/// A 7-bit I2C address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address(pub u8);

impl Address {
    /// A controller's own port has one of two, as a pin of it is tied.
    pub(crate) fn suits_an_oled(self) -> bool {
        self.0 & !1 == 0x3c
    }

    pub(crate) fn suits_a_backpack(self) -> bool {
        matches!(self.0, 0x20..=0x27 | 0x38..=0x3f)
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Address> {
        let lower = text.to_lowercase();
        let value = lower
            .strip_prefix("0x")
            .and_then(|digits| u8::from_str_radix(digits, 16).ok());
        value
            .filter(|&value| value < 0x80)
            .map(Address)
            .ok_or_else(|| {
                Error::new(format!(
                    "`{text}` is not a 7-bit I2C address; write it like 0x27"
                ))
            })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:02X}", self.0)
    }
}

/// The lines on a port's pins; pin Pn is slot n.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pins(pub Wiring);

/// A board's name, or a list such as `RS=P0,E=P2,…`.
impl FromStr for Pins {
    type Err = Error;

    fn from_str(text: &str) -> Result<Pins> {
        let board = boards().find(|(name, _)| name.eq_ignore_ascii_case(text));
        if board.is_none() && !text.contains('=') {
            return Err(Error::new(format!(
                "there is no board `{text}`; the boards are {}, or give the pins like {}",
                list(boards().map(|(name, _)| name)),
                BOARDS[0].1
            )));
        }
        let map: Map = board.map_or(text, |(_, pins)| pins).parse()?;
        let mut wiring = Wiring::default();
        for entry in map.0 {
            let Mapped::Line(line) = entry.target else {
                return Err(Error::new("give DB4 to DB7 one by one"));
            };
            wiring.set(
                line,
                Some(pin(&entry.channel, entry.inverted)?),
                WiringReason::Map,
            );
        }
        // Four data lines numbered 0 to 3 are DB4 to DB7.
        if wiring.probed() & DATA_LINES == LOWER_DATA {
            wiring.0[..8].rotate_right(4);
        }
        let missing: Vec<Line> = [
            Line::E,
            Line::Rs,
            Line::Db4,
            Line::Db5,
            Line::Db6,
            Line::Db7,
        ]
        .into_iter()
        .filter(|&line| wiring.source(line).is_none())
        .collect();
        if missing.is_empty() {
            Ok(Pins(wiring))
        } else {
            Err(Error::new(format!(
                "the pins of {} are missing",
                list(missing)
            )))
        }
    }
}

impl Pins {
    /// The value of `--i2c-pins` that gives these.
    pub(crate) fn value(&self) -> String {
        Probes::port().map_value(&self.0)
    }

    pub(crate) fn described(&self) -> String {
        let is_alike = |board: &Pins| {
            self.0.iter().all(|(line, source, _)| {
                line == Line::Backlight || board.0.source(line) == Some(source)
            })
        };
        match boards().find(|(name, _)| name.parse().is_ok_and(|board| is_alike(&board))) {
            Some((name, _)) => format!("the {name} backpack's pinout, {}", self.value()),
            None => format!("the pinout {}", self.value()),
        }
    }
}

/// Quoted for a shell.
impl fmt::Display for Pins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::shell_word(&self.value()))
    }
}

/// A pin's name, or `low` or `high`.
fn pin(name: &str, inverted: bool) -> Result<Source> {
    let lower = name.to_lowercase();
    let number = ["p", "gp", "q"]
        .iter()
        .find_map(|prefix| lower.strip_prefix(prefix)?.parse().ok());
    match (lower.as_str(), number) {
        ("low", _) => Ok(Source::Tied(inverted)),
        ("high", _) => Ok(Source::Tied(!inverted)),
        (_, Some(number @ ..16)) => Ok(Source::Probe {
            slot: Slot(number),
            inverted,
        }),
        _ => Err(Error::new(format!(
            "there is no pin `{name}`; the pins are P0 to P7, and P8 to P15 for a second port"
        ))),
    }
}
