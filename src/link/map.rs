//! The grammar of `--map`.

use std::str::FromStr;

use nom::bytes::complete::{is_not, take_till1};
use nom::character::complete::{char, space0};
use nom::combinator::{all_consuming, opt};
use nom::multi::separated_list1;
use nom::sequence::{preceded, separated_pair};
use nom::{IResult, Parser};

use crate::Error;
use crate::line::Line;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mapped {
    Line(Line),
    /// `DB`: a vector of four or eight data lines.
    Data,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MapEntry {
    pub target: Mapped,
    pub inverted: bool,
    pub channel: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Map(pub(crate) Vec<MapEntry>);

type Assignment<'a> = (&'a str, (Option<char>, &'a str));

fn pairs(input: &str) -> IResult<&str, Vec<Assignment<'_>>> {
    let pair = separated_pair(
        is_not("=,"),
        char('='),
        (preceded(space0, opt(char('!'))), take_till1(|c| c == ',')),
    );
    all_consuming(separated_list1(char(','), pair)).parse(input)
}

impl FromStr for Map {
    type Err = Error;

    fn from_str(text: &str) -> Result<Map, Error> {
        let (_, pairs) = pairs(text).map_err(|_| {
            Error::new(format!(
                "`{text}` is not a list of LINE=CHANNEL, such as E=D0,RS=D1"
            ))
        })?;
        let mut map = Map::default();
        for (line, (bang, channel)) in pairs {
            let name = line.trim().to_uppercase();
            let target = match name.as_str() {
                "DB" => Some(Mapped::Data),
                "E1" | "WR" => Some(Mapped::Line(Line::E)),
                "RD" => Some(Mapped::Line(Line::E2)),
                name => Line::ALL
                    .into_iter()
                    .find(|line| line.name() == name)
                    .map(Mapped::Line),
            };
            let target = target.ok_or_else(|| Error::new(format!("there is no line `{line}`; the lines are E, E2, RS, RW, DB0 to DB7, DB, CS1, CS2, CS3, RST, BL, VDD, SDA, SCL, SID, SCLK, CS, DC, LATCH, WR and RD")))?;
            if map.0.iter().any(|entry| entry.target == target) {
                return Err(Error::new(format!("{name} is given twice")));
            }
            map.0.push(MapEntry {
                target,
                // An 8080's strobes are enables that pulse low.
                inverted: bang.is_some() != matches!(name.as_str(), "WR" | "RD"),
                channel: channel.trim().to_owned(),
            });
        }
        Ok(map)
    }
}

impl Map {
    /// These entries take the place of any for the same lines.
    pub(crate) fn amend(&mut self, other: Map) {
        self.0
            .retain(|own| other.0.iter().all(|entry| entry.target != own.target));
        self.0.extend(other.0);
    }
}

impl std::fmt::Display for Map {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let entry = |MapEntry {
                         target,
                         inverted,
                         channel,
                     }: &MapEntry| {
            let line = if let Mapped::Line(line) = target {
                line.name()
            } else {
                "DB"
            };
            format!("{line}={}{channel}", if *inverted { "!" } else { "" })
        };
        f.write_str(&self.0.iter().map(entry).collect::<Vec<_>>().join(","))
    }
}
