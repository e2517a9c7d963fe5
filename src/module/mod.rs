//! Display modules as data: limits, geometry and colours.

mod file;
mod geometry;
mod oscillator;
mod rom;

use std::path::Path;

use self::file::Choice;
use crate::capture::Thresholds;
use crate::error::Result;
use crate::{Error, Rule, Time};

pub(crate) use geometry::{CharacterLayout, DotLayout, Geometry, Panel, Size};
pub(crate) use oscillator::Oscillator;
pub(crate) use rom::Rom;

const BUILT_IN: &[(&str, &str)] = &[
    ("hd44780", include_str!("data/hd44780.toml")),
    ("hd44780-3v", include_str!("data/hd44780-3v.toml")),
    ("ks0108", include_str!("data/ks0108.toml")),
    ("agm1604a-204", include_str!("data/agm1604a-204.toml")),
    ("204g-cc-bc-3lp", include_str!("data/204g-cc-bc-3lp.toml")),
    ("agm2004a-815", include_str!("data/agm2004a-815.toml")),
    ("agm12864a-201-t", include_str!("data/agm12864a-201-t.toml")),
    (
        "cfag12864e-wgh-tn",
        include_str!("data/cfag12864e-wgh-tn.toml"),
    ),
    ("st7920", include_str!("data/st7920.toml")),
    ("st7920-3v", include_str!("data/st7920-3v.toml")),
    ("st7032", include_str!("data/st7032.toml")),
    ("st7036", include_str!("data/st7036.toml")),
    ("ks0073", include_str!("data/ks0073.toml")),
    ("us2066", include_str!("data/us2066.toml")),
    ("ws0010", include_str!("data/ws0010.toml")),
    ("aip31068", include_str!("data/aip31068.toml")),
    ("ssd1803a", include_str!("data/ssd1803a.toml")),
    ("ssd1306", include_str!("data/ssd1306.toml")),
    ("ssd1306-128x64", include_str!("data/ssd1306-128x64.toml")),
    ("ssd1306-128x32", include_str!("data/ssd1306-128x32.toml")),
    ("ssd1305", include_str!("data/ssd1305.toml")),
    ("ssd1309", include_str!("data/ssd1309.toml")),
    ("ssd1315", include_str!("data/ssd1315.toml")),
    ("sh1106", include_str!("data/sh1106.toml")),
    ("sh1107", include_str!("data/sh1107.toml")),
    ("st7565", include_str!("data/st7565.toml")),
    ("erc12864", include_str!("data/erc12864.toml")),
    ("dogm128", include_str!("data/dogm128.toml")),
    ("nhd-c12864", include_str!("data/nhd-c12864.toml")),
    ("lm6059", include_str!("data/lm6059.toml")),
    ("uc1701", include_str!("data/uc1701.toml")),
    ("pcd8544", include_str!("data/pcd8544.toml")),
    ("sed1520", include_str!("data/sed1520.toml")),
    ("t6963c", include_str!("data/t6963c.toml")),
];

/// The instruction set that a module speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Family {
    Hd44780,
    Ks0108,
    St7920,
    Ssd1306,
    Sh1106,
    St7565,
    Pcd8544,
    Sed1520,
    T6963c,
}

/// The instruction set of a controller that differs a little from its family's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Dialect {
    #[default]
    #[serde(rename = "hd44780")]
    Plain,
    St7032,
    St7036,
    Ks0073,
    Us2066,
    Ws0010,
    Ssd1803a,
    Ssd1305,
    Ssd1309,
    Ssd1315,
    Sh1107,
    /// An unknown dot-matrix controller that has more RAM than its family.
    #[serde(skip)]
    Larger,
}

impl Dialect {
    /// Whether a module file of this family may name it.
    fn belongs_to(self, family: Family) -> bool {
        family
            == match self {
                Dialect::Ssd1305 | Dialect::Ssd1309 | Dialect::Ssd1315 => Family::Ssd1306,
                Dialect::Sh1107 => Family::Sh1106,
                _ => Family::Hd44780,
            }
    }
}

/// How the select lines pick a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Selects {
    ActiveHigh,
    ActiveLow,
    /// CS1 CS2 = 00, 10, 01 from left to right.
    Encoded,
    /// CS1 CS2 = 00, 01, 10 from left to right.
    EncodedSwapped,
}

/// Execution times at the nominal clock, and how far the clock strays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Execution {
    pub clear: Time,
    pub instruction: Time,
    pub data: Time,
    pub nominal_khz: f64,
    pub slowest_khz: f64,
    /// The longest time an instruction takes at one clock rate, over the shortest.
    pub spread: f64,
    /// Home takes as long as Clear.
    pub home_is_slow: bool,
    /// Units are known to be much faster than their datasheet.
    pub short_wait_is_warning: bool,
}

impl Execution {
    /// The longest that something of this nominal time takes on the slowest unit.
    pub(crate) fn slowest(&self, nominal: Time) -> Time {
        self.at(self.slowest_khz, nominal)
    }

    /// The longest that something of this nominal time takes with the oscillator at `khz`.
    pub(crate) fn at(&self, khz: f64, nominal: Time) -> Time {
        nominal.scaled(self.spread * self.nominal_khz / khz)
    }

    /// The times of one unit, whose clock is known.
    pub(crate) fn of_unit(&self, khz: f64) -> Execution {
        Execution {
            clear: self.at(khz, self.clear),
            instruction: self.at(khz, self.instruction),
            data: self.at(khz, self.data),
            nominal_khz: khz,
            slowest_khz: khz,
            spread: 1.0,
            short_wait_is_warning: false,
            ..*self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Colour(pub [u8; 3]);

impl Colour {
    /// The nearest colour in the 6x6x6 cube of a 256-colour terminal.
    pub(crate) fn nearest_of_256(self) -> u8 {
        let step = |level: u8| {
            [48, 115, 155, 195, 235]
                .iter()
                .filter(|&&bound| level >= bound)
                .count() as u8
        };
        16 + self
            .0
            .iter()
            .fold(0, |index, &level| index * 6 + step(level))
    }

    /// `percent` of the way to `other`.
    pub(crate) fn towards(self, other: Colour, percent: i32) -> Colour {
        Colour(std::array::from_fn(|at| {
            (i32::from(self.0[at])
                + (i32::from(other.0[at]) - i32::from(self.0[at])) * percent / 100)
                as u8
        }))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Glass {
    pub dot: Colour,
    pub background: Colour,
    /// Width and height.
    pub dot_mm: [f64; 2],
    pub pitch_mm: [f64; 2],
}

/// A display module: its controller, size, timing limits and colours.
#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) family: Family,
    pub(crate) dialect: Dialect,
    /// A generic module has none.
    pub(crate) geometry: Option<Geometry>,
    pub(crate) rom: Rom,
    pub(crate) selects: Option<Selects>,
    /// In the order of a datasheet's table.
    pub(crate) limits: Vec<(Rule, Time)>,
    /// These take their place on a serial link.
    pub(crate) serial_limits: Vec<(Rule, Time)>,
    /// Of each of the two: those that rest on no datasheet, and so give a warning at most.
    pub(crate) unconfirmed: Vec<Rule>,
    pub(crate) serial_unconfirmed: Vec<Rule>,
    /// Where its own I2C port differs from Fast-mode. A limit of zero is not checked.
    pub(crate) i2c_limits: Vec<(Rule, Time)>,
    pub(crate) panel: Panel,
    pub(crate) execution: Execution,
    /// From the rise of the supply to the first strobe.
    pub(crate) power_on: Option<Time>,
    pub(crate) thresholds: Thresholds,
    pub(crate) glass: Glass,
    /// The glass is mounted turned by 180 degrees.
    pub(crate) is_upside_down: bool,
}

impl Module {
    /// A built-in module, by the name that `lcdscope modules` lists.
    pub fn named(name: &str) -> Result<Module, Error> {
        file::parse(Module::built_in_source(name)?, Choice::Named)
    }

    /// A module from a TOML file, in the format that `lcdscope modules NAME` prints.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Module, Error> {
        let path = path.as_ref();
        crate::small_file::read_small_file(path)
            .and_then(|text| file::parse(&text, Choice::Named))
            .map_err(|error| {
                error
                    .of_kind(crate::ErrorKind::BadModule)
                    .in_file(path.display())
            })
    }

    /// The module's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    pub(crate) fn built_in_source(name: &str) -> Result<&'static str> {
        let found = BUILT_IN
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, source)| *source).ok_or_else(|| {
            Error::new(format!(
                "there is no module `{name}`; the built-in ones are {}",
                crate::text::list(Module::built_in_names())
            ))
        })
    }

    /// The module to use where the user names none.
    pub(crate) fn generic(family: Family, dialect: Dialect) -> Result<Module> {
        let name = match dialect {
            Dialect::Plain | Dialect::Larger => family.name(),
            relative => format!("{relative:?}"),
        };
        let module = file::parse(Module::built_in_source(&name)?, Choice::Guessed)?;
        Ok(match dialect {
            // The family's limits say nothing about an unknown controller.
            Dialect::Larger => Module {
                dialect,
                limits: Vec::new(),
                serial_limits: Vec::new(),
                ..module
            },
            _ => module,
        })
    }

    /// The other built-in modules of its family.
    pub(crate) fn relatives(&self) -> Vec<Module> {
        let all = Module::built_in_names().filter_map(|name| Module::named(name).ok());
        all.filter(|other| {
            other.family == self.family
                && (other.dialect == self.dialect || self.family != Family::Hd44780)
                && other.name != self.name
        })
        .collect()
    }

    pub(crate) fn limit(&self, rule: Rule) -> Option<Time> {
        self.limits
            .iter()
            .find(|(limited, _)| *limited == rule)
            .map(|&(_, limit)| limit)
    }
}

impl Family {
    /// What a display is taken for where only its pins are known.
    pub(crate) fn usual(has_selects: bool) -> Family {
        if has_selects {
            Family::Ks0108
        } else {
            Family::Hd44780
        }
    }

    /// That of its generic module.
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether all its glass is shared between a left and a right chip.
    pub(crate) fn has_two_chips(self) -> bool {
        self == Family::Sed1520
    }

    /// The glass of this size, if the family drives one.
    pub(crate) fn geometry(self, size: Size) -> Option<Geometry> {
        match (self, size.columns, size.rows) {
            (Family::Hd44780, ..) if !size.is_graphic() => {
                Some(Geometry::Character(CharacterLayout::usual(size)))
            }
            (Family::Ks0108, 64 | 128 | 192, 64) => Some(Geometry::dots(size, size.columns / 64)),
            (Family::St7920, 128, 64) | (Family::St7920, 128 | 144 | 160 | 192 | 256, 32) => {
                Some(Geometry::Layered(size))
            }
            // These three include the sizes of their larger relatives.
            (Family::Ssd1306, ..=132, 16..=96)
            | (Family::Sh1106, ..=160, 16..)
            | (Family::St7565, _, 16..=64)
            | (Family::Pcd8544, 84, 48)
            | (Family::T6963c, _, 32..) => Some(Geometry::dots(size, 1)),
            (Family::Sed1520, 122, 32) => Some(Geometry::dots(size, 2)),
            _ => None,
        }
    }
}
