//! What a channel's name says about its line.

use std::collections::BTreeMap;

use crate::capture::Channel;
use crate::line::Line;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Line(Line),
    /// One bit of a data bus, numbered as the name has it.
    DataBit(u32),
    DataVector,
    /// A name that many other devices' lines have too, so that it only weighs in with the traffic.
    Pin(PinName),
}

/// The pins of a serial port, or of an 8080's bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PinName {
    Clock,
    Data,
    Dc,
    Select,
    Write,
    Read,
}

impl Meaning {
    /// What it is on a module that has such pins.
    pub(super) fn pin(self) -> Option<PinName> {
        match self {
            Meaning::Pin(pin) => Some(pin),
            Meaning::Line(Line::Scl) => Some(PinName::Clock),
            Meaning::Line(Line::Sda) | Meaning::DataVector => Some(PinName::Data),
            Meaning::Line(Line::Rs) => Some(PinName::Dc),
            Meaning::Line(Line::Cs1) => Some(PinName::Select),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    /// One word of a longer name.
    Word,
    Whole,
    /// With `lcd` before or after it.
    Marked,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Named {
    pub meaning: Meaning,
    pub strength: Strength,
    pub active_low: bool,
    /// The name without its digits: the bits of one bus share it.
    pub stem: String,
}

const DISPLAY_WORDS: [&str; 8] = [
    "lcd1602", "lcd2004", "glcd", "lcd", "display", "disp", "hd44780", "ks0108",
];
const PORT_WORDS: [&str; 9] = ["out", "pin", "reg", "sig", "i2c", "io", "tb", "o", "w"];
const DATA_WORDS: [&str; 7] = ["databus", "data", "dat", "bus", "db", "dq", "d"];

fn squeezed(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

fn word(word: &str) -> Option<Meaning> {
    Some(Meaning::Line(match word {
        "e" | "en" | "ena" | "enable" | "e1" | "en1" | "enable1" => Line::E,
        "e2" | "en2" | "enable2" => Line::E2,
        "rs" | "di" | "dc" | "a0" | "registerselect" => Line::Rs,
        "rw" | "rnw" | "readwrite" => Line::Rw,
        "cs1" | "csa" | "csl" => Line::Cs1,
        "cs2" | "csb" | "csr" => Line::Cs2,
        "cs3" | "csc" => Line::Cs3,
        "rst" | "res" | "reset" | "rstb" => Line::Rst,
        "sda" => Line::Sda,
        "scl" => Line::Scl,
        "vdd" | "vcc" | "supply" | "5v" | "3v3" => Line::Vdd,
        "clk" | "sck" | "sclk" | "clock" => return Some(Meaning::Pin(PinName::Clock)),
        "din" | "mosi" | "copi" | "si" | "sdi" | "sdin" | "sid" => {
            return Some(Meaning::Pin(PinName::Data));
        }
        "cd" => return Some(Meaning::Pin(PinName::Dc)),
        "cs" | "ce" | "sce" | "ss" => return Some(Meaning::Pin(PinName::Select)),
        "wr" => return Some(Meaning::Pin(PinName::Write)),
        "rd" => return Some(Meaning::Pin(PinName::Read)),
        _ => {
            let number = DATA_WORDS.iter().find_map(|stem| {
                word.strip_prefix(stem)
                    .filter(|rest| rest.bytes().all(|digit| digit.is_ascii_digit()))
            })?;
            return if number.is_empty() {
                Some(Meaning::DataVector)
            } else {
                number.parse().ok().map(Meaning::DataBit)
            };
        }
    }))
}

/// A word, perhaps with an `n` for "not" at either end.
fn negatable(name: &str) -> Option<(Meaning, bool)> {
    let negated = || {
        [
            name.strip_prefix('n'),
            name.strip_suffix('n'),
            name.strip_suffix('b'),
        ]
        .into_iter()
        .flatten()
        .filter_map(word)
    };
    let may_be_negated = |meaning: &Meaning| {
        matches!(
            meaning,
            Meaning::Line(Line::Cs1 | Line::Cs2 | Line::Cs3 | Line::Rst)
                | Meaning::Pin(PinName::Select | PinName::Write | PinName::Read)
        )
    };
    word(name).map(|meaning| (meaning, false)).or_else(|| {
        negated()
            .find(may_be_negated)
            .map(|meaning| (meaning, true))
    })
}

fn without<'a>(name: &'a str, words: &'a [&str]) -> impl Iterator<Item = &'a str> {
    words
        .iter()
        .flat_map(move |word| [name.strip_prefix(word), name.strip_suffix(word)])
        .flatten()
}

/// `by_words` also tries each word of a name such as `PB3 (RS)`.
pub(super) fn read(name: &str, by_words: bool) -> Option<Named> {
    let whole = squeezed(name);
    let plain = || std::iter::once(whole.as_str()).chain(without(&whole, &PORT_WORDS));
    let marked = plain()
        .flat_map(|name| without(name, &DISPLAY_WORDS))
        .flat_map(|name| std::iter::once(name).chain(without(name, &PORT_WORDS)))
        .find_map(negatable);
    let by_word = || {
        let mut words: Vec<_> = name
            .split([' ', '_', '-', '(', ')', ':', '.', '='])
            .filter_map(|part| {
                negatable(&squeezed(part)).map(|found| (found, is_probe_number(part)))
            })
            .collect();
        if words.len() > 1 {
            words.retain(|(_, is_probe)| !is_probe);
        }
        // In `RS (MOSI)`, the second word is the microcontroller's name for its pin.
        if words
            .iter()
            .any(|((meaning, _), _)| !matches!(meaning, Meaning::Pin(_)))
        {
            words.retain(|((meaning, _), _)| !matches!(meaning, Meaning::Pin(_)));
        }
        (by_words && words.len() == 1).then(|| words[0].0)
    };
    let ((meaning, negated), strength) = marked
        .map(|found| (found, Strength::Marked))
        .or_else(|| {
            plain()
                .find_map(negatable)
                .map(|found| (found, Strength::Whole))
        })
        .or_else(|| by_word().map(|found| (found, Strength::Word)))?;
    let barred =
        name.contains(['~', '!', '#']) || name.split(['_', ' ']).any(|part| part.starts_with('/'));
    let stem = if strength == Strength::Word {
        String::new()
    } else {
        whole.replace(|c: char| c.is_ascii_digit(), "")
    };
    Some(Named {
        meaning,
        strength,
        active_low: negated || barred,
        stem,
    })
}

/// The number in a name that an analyzer gives by default: `D3`, `Channel 3`, `CH3`, `3`.
pub(super) fn probe_number(name: &str) -> Option<u32> {
    let name = squeezed(name);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_default = [
        "", "d", "ch", "chan", "channel", "probe", "dio", "din", "column", "digital", "logic",
        "input", "gpio", "gp",
    ]
    .contains(&stem);
    name[stem.len()..].parse().ok().filter(|_| is_default)
}

fn is_probe_number(name: &str) -> bool {
    probe_number(name).is_some()
}

pub(super) type NamedChannel<'a> = (&'a Channel, Named);

/// Channels whose names make them a data bus.
pub(super) struct NamedBus<'a> {
    strength: Strength,
    /// The names may mean something else, as `D4` and `data` may.
    pub is_weak: bool,
    /// One vector, or single bits, each with the number of its data line.
    pub parts: Vec<(usize, &'a Channel)>,
}

/// The most plainly named buses. `mapped` has a bit for each data line that `--map` gives.
pub(super) fn data_buses<'a>(named: &[NamedChannel<'a>], mapped: u8) -> Vec<NamedBus<'a>> {
    let (mut buses, mut groups) = (Vec::new(), BTreeMap::new());
    for &(
        channel,
        Named {
            meaning,
            strength,
            ref stem,
            ..
        },
    ) in named.iter().filter(|_| mapped != 0xff)
    {
        match (meaning, channel.width) {
            (Meaning::DataVector, 4 | 8) => buses.push(NamedBus {
                strength,
                is_weak: true,
                parts: vec![(0, channel)],
            }),
            (Meaning::DataBit(number), 1) => {
                let bits: &mut BTreeMap<u32, &Channel> =
                    groups.entry((&channel.scope, stem, strength)).or_default();
                bits.insert(number, channel);
            }
            _ => {}
        }
    }
    for ((_, stem, strength), bits) in groups {
        let has =
            |mut numbers: std::ops::Range<u32>| numbers.all(|number| bits.contains_key(&number));
        let is_weak = stem == "d" || stem.is_empty();
        let (first, raise) = match () {
            () if bits.len() == 4 && has(0..4) && mapped & 0xf0 == 0 => (0, 4),
            () if has(0..8) || !is_weak || mapped != 0 && mapped & 0xf0 != 0xf0 => (0, 0),
            () if has(4..8) => (4, 0),
            () => continue,
        };
        buses.push(NamedBus {
            strength,
            is_weak,
            parts: bits
                .range(first..8)
                .map(|(&number, &channel)| (number as usize + raise, channel))
                .collect(),
        });
    }
    let strongest = buses.iter().map(|bus| bus.strength).max();
    // Among a design's vectors, the best name need not be the pins.
    buses.retain(|bus| {
        Some(bus.strength) == strongest
            || bus.strength >= Strength::Whole
                && bus.parts.iter().any(|(_, channel)| channel.width > 1)
    });
    buses.sort_by_key(|bus| std::cmp::Reverse(bus.strength));
    buses
}

/// By its own name; or, where that says nothing, by its role in a saved decoder.
pub(super) fn of(channel: &Channel, by_words: bool) -> Option<Named> {
    let own = read(&channel.name, by_words);
    let role = channel
        .role
        .as_deref()
        .filter(|_| own.is_none() || is_probe_number(&channel.name));
    role.and_then(|role| read(role, false)).or(own)
}

/// Whether a design's name marks a register behind a pin, such as `lcd_rs_reg`.
pub(super) fn is_inner(name: &str) -> bool {
    name.to_lowercase().split('_').any(|word| word == "reg")
}

/// `FL_D11` as its stem and number.
pub(super) fn numbered(name: &str) -> Option<(&str, u32)> {
    let name = name.trim_end_matches(']');
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, name[stem.len()..].parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_names_are_recognised() {
        let lines = [
            ("EN", Line::E),
            ("lcd_enable", Line::E),
            ("LCDE", Line::E),
            ("D/I", Line::Rs),
            ("rsout", Line::Rs),
            ("R/W", Line::Rw),
            ("RESET", Line::Rst),
            ("o_lcd_rw", Line::Rw),
            ("D3 (RS)", Line::Rs),
        ];
        for (name, line) in lines {
            assert_eq!(
                read(name, true).unwrap().meaning,
                Meaning::Line(line),
                "{name}"
            );
        }
        for name in ["DB5", "LCDData5", "data[5]", "d5"] {
            assert_eq!(
                read(name, true).unwrap().meaning,
                Meaning::DataBit(5),
                "{name}"
            );
        }
        for name in ["LogAnStb", "ir", "V0", "Channel 3"] {
            assert_eq!(read(name, true), None, "{name}");
        }
        for (name, pin) in [
            ("OLED_CLK", PinName::Clock),
            ("SDA", PinName::Data),
            ("C/D", PinName::Dc),
            ("nCE", PinName::Select),
            ("/WR", PinName::Write),
        ] {
            assert_eq!(read(name, true).unwrap().meaning.pin(), Some(pin), "{name}");
        }
    }

    #[test]
    fn selects_are_active_low_only_where_marked() {
        for (name, active_low) in [
            ("/CS1", true),
            ("nCS1", true),
            ("CS1_N", true),
            ("LCD_/CS1", true),
            ("CS1", false),
            ("lcd_cs1", false),
        ] {
            let named = read(name, false).unwrap();
            assert_eq!(
                (named.meaning, named.active_low),
                (Meaning::Line(Line::Cs1), active_low),
                "{name}"
            );
        }
    }
}
