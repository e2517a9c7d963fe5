//! The declarations at the top of a VCD.

use std::collections::HashMap;

use nom::bytes::complete::take_till1;
use nom::character::complete::{multispace0, u32 as number};
use nom::combinator::rest;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::Error;
use crate::capture::hdl::{Hierarchy, is_simulator};
use crate::capture::window::ReadBuffer;
use crate::capture::{Format, FormatHints, Header, Timebase};
use crate::error::Result;
use crate::sampling::Rate;
use crate::text::{decode, excerpt};
use crate::time::{TimeUnit, decimal};

pub(super) struct Signal {
    pub width: u32,
    pub is_real: bool,
}

/// What the body needs from the header.
pub(super) struct Declarations {
    pub signals: Vec<Signal>,
    pub identifiers: HashMap<Vec<u8>, usize>,
    pub tick_femtos: u64,
    /// In ticks, to add to every time.
    pub time_zero: i64,
    /// The line on which the body starts.
    pub line: u64,
}

struct Parsing {
    header: Header,
    declarations: Declarations,
    hierarchy: Hierarchy,
    /// Its times are sample numbers.
    is_on_chip_analyzer: bool,
}

pub(super) fn parse(window: &mut ReadBuffer, hints: FormatHints) -> Result<(Header, Declarations)> {
    let mut state = Parsing {
        header: Header::new(Format::Vcd, Vec::new(), Timebase::Unstated),
        declarations: Declarations {
            signals: Vec::new(),
            identifiers: HashMap::new(),
            tick_femtos: 0,
            time_zero: 0,
            line: 1,
        },
        hierarchy: Hierarchy::default(),
        is_on_chip_analyzer: false,
    };
    let mut lacks_end;
    loop {
        let blank = window.bytes().len() - window.bytes().trim_ascii_start().len();
        state.skip(window, blank);
        let line = state.declarations.line;
        let Some(length) = declaration_length(window.bytes(), window.ended) else {
            if window.ended {
                return Err(
                    Error::new("the file ends inside its declarations, before any change")
                        .at_line(line),
                );
            }
            window.fill().map_err(|error| error.at_line(line))?;
            continue;
        };
        // Migen and LiteX go straight on to the changes.
        lacks_end = !state.declarations.signals.is_empty()
            && [&b"#"[..], b"$dumpvars"]
                .iter()
                .any(|start| window.bytes().starts_with(start));
        if lacks_end {
            break;
        }
        let last = state
            .declare(&window.bytes()[..length])
            .map_err(|error| error.at_line(line))?;
        state.skip(window, length);
        if last {
            break;
        }
    }
    state.settle_time(lacks_end, hints)?;
    state.header.channels = state.hierarchy.channels;
    Ok((state.header, state.declarations))
}

/// The length of the declaration at the start of `bytes`, once all of it has arrived.
fn declaration_length(bytes: &[u8], ended: bool) -> Option<usize> {
    if bytes.first().is_some_and(|&first| first != b'$') {
        return memchr::memchr2(b'\n', b'\r', bytes);
    }
    let ends = memchr::memmem::find_iter(bytes, b"$end").map(|at| at + 4);
    ends.into_iter()
        .find(|&end| bytes.get(end).map_or(ended, u8::is_ascii_whitespace))
}

fn word(input: &str) -> IResult<&str, &str> {
    preceded(multispace0, take_till1(|c: char| c.is_ascii_whitespace())).parse(input)
}

impl Parsing {
    fn settle_time(&mut self, is_by_migen: bool, hints: FormatHints) -> Result<()> {
        const NANOSECOND: u64 = 1_000_000;
        let (header, tick) = (&mut self.header, &mut self.declarations.tick_femtos);
        match (self.is_on_chip_analyzer, hints.rate, hints.time_unit) {
            (true, Some(rate), _) => {
                (*tick, header.timebase) =
                    ((1e15 / rate.hertz()).round() as u64, Timebase::Stated(rate))
            }
            (true, None, _) => {
                (*tick, header.timebase) = (1000 * NANOSECOND, Timebase::Lost);
                header.notices.push("Vivado's on-chip analyzer writes sample numbers for times, so no timing is checked and the times shown are not real. Give its clock with --sample-rate.".into());
            }
            _ if *tick > 0 => {}
            (.., Some(unit)) => *tick = 10u64.pow((unit.exponent + 3) as u32),
            _ if is_by_migen => {
                *tick = NANOSECOND;
                header.notices.push("There is no $timescale; the times are taken as nanoseconds, as Migen and LiteX count their clocks. --time-unit sets another unit.".into());
            }
            _ => {
                return Err(Error::new(
                    "there is no $timescale, so the times have no unit; give it with --time-unit, or add one such as `$timescale 1 ns $end`",
                ));
            }
        }
        if is_by_migen && header.timebase == Timebase::Unstated {
            header.timebase = Timebase::Simulated;
        }
        Ok(())
    }

    fn skip(&mut self, window: &mut ReadBuffer, length: usize) {
        self.declarations.line +=
            memchr::memchr_iter(b'\n', &window.bytes()[..length]).count() as u64;
        window.consume(length);
    }

    /// Returns whether this was the last declaration.
    fn declare(&mut self, bytes: &[u8]) -> Result<bool> {
        let text = decode(bytes.strip_suffix(b"$end").unwrap_or(bytes));
        let (content, keyword) = word(&text).unwrap_or_default();
        let content = content.trim();
        match keyword {
            "$enddefinitions" => return Ok(true),
            "$var" => self.variable(content).ok_or_else(|| {
                Error::new(format!("cannot read the declaration {}", excerpt(bytes)))
            })??,
            "$scope" => self
                .hierarchy
                .enter(word(content).map_or("", |(name, _)| name.trim()))?,
            "$timezero" => {
                self.declarations.time_zero = content.parse().map_err(|_| {
                    Error::new(format!(
                        "cannot read the time zero {}",
                        excerpt(content.as_bytes())
                    ))
                })?
            }
            "$upscope" => self.hierarchy.leave(),
            "$timescale" => {
                self.declarations.tick_femtos = timescale(content).ok_or_else(|| {
                    Error::new(format!(
                        "cannot read the timescale {}",
                        excerpt(content.as_bytes())
                    ))
                })?
            }
            "$version" if is_simulator(content) => self.header.timebase = Timebase::Simulated,
            "$version" if content.starts_with("libsigrok 0.5") => self.header.may_be_shifted = true,
            "$version" if content.starts_with("Vivado") => self.is_on_chip_analyzer = true,
            "$comment" if content.starts_with("Generated by") && is_simulator(content) => {
                self.header.timebase = Timebase::Simulated
            }
            "$comment" if content.starts_with("Acquisition with") => {
                let counts = content
                    .split_whitespace()
                    .nth(2)
                    .and_then(|counts| counts.split_once('/'));
                self.header.may_be_shifted &= counts.is_some_and(|(enabled, all)| enabled != all);
                self.state_rate(content, " at ")
            }
            "META" => self.state_rate(content, "samplerate:"),
            _ if keyword.starts_with('$') => {}
            _ => {
                return Err(Error::new(format!(
                    "expected a declaration, found {}",
                    excerpt(bytes)
                )));
            }
        }
        Ok(false)
    }

    fn state_rate(&mut self, text: &str, marker: &str) {
        if let Some(rate) = text
            .split_once(marker)
            .and_then(|(_, rate)| Rate::leading(rate))
        {
            self.header.timebase = Timebase::Stated(rate);
        }
    }

    /// `None` where the grammar does not match.
    fn variable(&mut self, content: &str) -> Option<Result<()>> {
        let (_, (kind, width, identifier, name)) =
            (word, preceded(multispace0, number), word, rest)
                .parse(content)
                .ok()?;
        Some(self.add(
            Signal {
                width,
                is_real: matches!(kind, "real" | "realtime" | "shortreal" | "string"),
            },
            identifier,
            name.trim(),
        ))
    }

    fn add(&mut self, signal: Signal, identifier: &str, name: &str) -> Result<()> {
        let Declarations {
            signals,
            identifiers,
            ..
        } = &mut self.declarations;
        let index = *identifiers
            .entry(identifier.into())
            .or_insert(signals.len());
        if index == signals.len() {
            signals.push(signal);
        }
        let Signal { width, is_real } = signals[index];
        self.hierarchy.count_name(identifier.len())?;
        self.hierarchy
            .add(name, if is_real { 0 } else { width }, index)
    }
}

fn timescale(text: &str) -> Option<u64> {
    let (unit, count) = decimal(text).ok()?;
    let femtos = count.rounded(TimeUnit::named(unit.trim())?.exponent + 3)?;
    u64::try_from(femtos).ok().filter(|&femtos| femtos > 0)
}
