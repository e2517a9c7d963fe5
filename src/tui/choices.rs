//! What the user chooses in the browser, in place of flags.

use super::action::Direction;
use crate::analysis::Summary;
use crate::capture::Channel;
use crate::error::Result;
use crate::line::Line;
use crate::module::Rom;
use crate::text::shell_word;
use crate::{Module, Options};

const SIZES: [&str; 20] = [
    "8x1", "8x2", "16x1", "16x2", "16x3", "16x4", "20x2", "20x4", "24x2", "40x2", "40x4", "128x64",
    "192x64", "128x32", "192x32", "256x32", "84x48", "122x32", "240x64", "240x128",
];
const OSCILLATORS: [&str; 9] = [
    "350kHz", "270kHz", "250kHz", "220kHz", "190kHz", "160kHz", "140kHz", "120kHz", "100kHz",
];
const MOST_CHANNELS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SetupRow {
    /// A whole wiring that the search offers.
    Candidate,
    Size,
    Module,
    Rom,
    Oscillator,
    Line(Line),
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub setting: SetupRow,
    values: Vec<String>,
    /// `None` leaves it to the flags or the traffic.
    chosen: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    given: Options,
    /// As typed, since it may name a file.
    given_module: Option<String>,
    pub(super) fields: Vec<Field>,
    pub(super) cursor: usize,
}

impl Field {
    fn new(setting: SetupRow, values: impl IntoIterator<Item = impl ToString>) -> Field {
        Field {
            setting,
            values: values.into_iter().map(|value| value.to_string()).collect(),
            chosen: None,
        }
    }

    pub(super) fn value(&self) -> Option<&str> {
        self.chosen.map(|at| self.values[at].as_str())
    }

    pub(super) fn name(&self) -> &'static str {
        match self.setting {
            SetupRow::Candidate => "candidate",
            SetupRow::Size => "size",
            SetupRow::Module => "module",
            SetupRow::Rom => "ROM",
            SetupRow::Oscillator => "oscillator",
            SetupRow::Line(line) => line.name(),
        }
    }

    /// What holds while nothing is chosen.
    pub(super) fn found(&self, summary: Option<&Summary>) -> String {
        let Some(summary) = summary.filter(|_| self.setting != SetupRow::Candidate) else {
            return if self.setting == SetupRow::Candidate {
                format!("{} to try", self.values.len())
            } else {
                "?".into()
            };
        };
        let (setup, module) = (&summary.setup, &summary.setup.conditions.module);
        match self.setting {
            SetupRow::Size => summary.geometry.size().to_string(),
            SetupRow::Rom => module.rom.to_string(),
            SetupRow::Oscillator if setup.conditions.oscillator_given => {
                format!("{}kHz", module.execution.nominal_khz)
            }
            SetupRow::Oscillator => "as sent".into(),
            SetupRow::Line(line) => setup
                .discovery
                .link
                .wiring
                .source(line)
                .map_or("-".into(), |source| setup.probes.name(source)),
            SetupRow::Candidate | SetupRow::Module => module.name.clone(),
        }
    }
}

impl Choices {
    pub(crate) fn new(given: Options, given_module: Option<String>) -> Choices {
        let fields = vec![
            Field::new(SetupRow::Size, SIZES),
            Field::new(SetupRow::Module, Module::built_in_names()),
            Field::new(SetupRow::Rom, Rom::ALL),
            Field::new(SetupRow::Oscillator, OSCILLATORS),
        ];
        Choices {
            given,
            given_module,
            fields,
            cursor: 0,
        }
    }

    /// Adds the lines and the candidates, the first time that they are known.
    pub(super) fn learn(&mut self, channels: &[Channel], candidates: &[String]) {
        let has = |fields: &[Field], setting: SetupRow| {
            fields.iter().any(|field| field.setting == setting)
        };
        if !channels.is_empty() && !has(&self.fields, SetupRow::Line(Line::E)) {
            let names = channels.iter().take(MOST_CHANNELS).flat_map(|channel| {
                let name = channel.name_among(channels);
                (0..channel.width.min(32)).map(move |bit| {
                    if channel.width == 1 {
                        name.clone()
                    } else {
                        format!("{name}[{}]", channel.bit_number(bit))
                    }
                })
            });
            let names: Vec<String> = names.chain(["low".into(), "high".into()]).collect();
            let usual = [
                Line::E,
                Line::Rs,
                Line::Rw,
                Line::Db4,
                Line::Db5,
                Line::Db6,
                Line::Db7,
            ];
            let lines = usual
                .into_iter()
                .chain(Line::ALL.into_iter().filter(|line| !usual.contains(line)));
            self.fields
                .extend(lines.map(|line| Field::new(SetupRow::Line(line), &names)));
        }
        if !candidates.is_empty() && !has(&self.fields, SetupRow::Candidate) && !self.are_made() {
            self.fields
                .insert(0, Field::new(SetupRow::Candidate, candidates));
        }
    }

    /// Goes round, through "not chosen".
    pub(super) fn turn(&mut self, direction: Direction) {
        if let Some(field) = self.fields.get_mut(self.cursor) {
            let places = field.values.len() + 1;
            let place = field.chosen.map_or(0, |at| at + 1)
                + if direction == Direction::Forward {
                    1
                } else {
                    places - 1
                };
            field.chosen = (place % places).checked_sub(1);
        }
    }

    pub(crate) fn are_made(&self) -> bool {
        self.fields.iter().any(|field| field.chosen.is_some())
    }

    pub(super) fn options(&self) -> Result<Options> {
        let mut options = self.given.clone();
        for (setting, value) in self
            .fields
            .iter()
            .filter_map(|field| Some((field.setting, field.value()?)))
        {
            match setting {
                SetupRow::Candidate => options.map = value.parse()?,
                SetupRow::Size => options.size = Some(value.parse()?),
                SetupRow::Module => options.module = Some(Module::named(value)?),
                SetupRow::Rom => options.rom = Some(value.parse()?),
                SetupRow::Oscillator => options.oscillator = Some(value.parse()?),
                SetupRow::Line(line) => options.map.amend(format!("{line}={value}").parse()?),
            }
        }
        Ok(options)
    }

    /// The flags that read the capture in the same way.
    pub(crate) fn flags(&self) -> String {
        let options = self.options().unwrap_or_else(|_| self.given.clone());
        let chosen_module = self
            .fields
            .iter()
            .find(|field| field.setting == SetupRow::Module)
            .and_then(Field::value);
        let flags = [
            (
                "module",
                chosen_module
                    .map(str::to_owned)
                    .or(self.given_module.clone()),
            ),
            ("size", options.size.map(|size| size.to_string())),
            ("rom", options.rom.map(|rom| rom.to_string())),
            (
                "oscillator",
                options.oscillator.map(|oscillator| oscillator.to_string()),
            ),
            (
                "map",
                (!options.map.0.is_empty()).then(|| options.map.to_string()),
            ),
        ];
        let given = flags
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag} {}", shell_word(&value?))));
        crate::text::printable(&given.collect::<Vec<_>>().join(" "))
    }
}
