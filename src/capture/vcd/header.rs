//! The declarations at the top of a VCD.

use std::collections::HashMap;
use std::sync::Arc;

use nom::bytes::complete::take_till1;
use nom::character::complete::{multispace0, u32 as number};
use nom::combinator::rest;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::Error;
use crate::capture::window::Window;
use crate::capture::{Channel, Format, Header, Timebase, limit, split_range};
use crate::error::Result;
use crate::sampling::Rate;
use crate::text::{decode, excerpt, printable};
use crate::time::{TimeUnit, decimal};

/// Words in `$version` that mark a tool whose times are exact.
const SIMULATORS: [&str; 15] = [
    "icarus", "verilat", "ghdl", "modelsim", "questa", "vcs", "xcelium", "ncsim", "xmsim",
    "vivado", "xsim", "nvc", "riviera", "systemc", "myhdl",
];

pub(super) struct Signal {
    pub width: u32,
    pub is_real: bool,
}

/// What the body needs from the header.
pub(super) struct Declarations {
    pub signals: Vec<Signal>,
    pub identifiers: HashMap<Vec<u8>, usize>,
    pub tick_femtos: u64,
    /// The line on which the body starts.
    pub line: u64,
}

struct Parsing {
    header: Header,
    declarations: Declarations,
    scopes: Vec<Arc<str>>,
    name_bytes: usize,
}

pub(super) fn parse(window: &mut Window) -> Result<(Header, Declarations)> {
    let mut state = Parsing {
        header: Header {
            format: Format::Vcd,
            channels: Vec::new(),
            timebase: Timebase::Unstated,
            first_times: Vec::new(),
            notices: Vec::new(),
        },
        declarations: Declarations {
            signals: Vec::new(),
            identifiers: HashMap::new(),
            tick_femtos: 0,
            line: 1,
        },
        scopes: Vec::new(),
        name_bytes: 0,
    };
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
        let last = state
            .declare(&window.bytes()[..length])
            .map_err(|error| error.at_line(line))?;
        state.skip(window, length);
        if last {
            break;
        }
    }
    if state.declarations.tick_femtos == 0 {
        return Err(Error::new(
            "there is no $timescale, so the times have no unit; add one, such as `$timescale 1 ns $end`",
        ));
    }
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
    fn skip(&mut self, window: &mut Window, length: usize) {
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
            "$scope" => self.enter(word(content).map_or("", |(name, _)| name.trim()))?,
            "$upscope" => drop(self.scopes.pop()),
            "$timescale" => {
                self.declarations.tick_femtos = timescale(content).ok_or_else(|| {
                    Error::new(format!(
                        "cannot read the timescale {}",
                        excerpt(content.as_bytes())
                    ))
                })?
            }
            "$version"
                if SIMULATORS
                    .iter()
                    .any(|name| content.to_lowercase().contains(name)) =>
            {
                self.header.timebase = Timebase::Simulated
            }
            "$comment" if content.starts_with("Acquisition with") => {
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

    fn enter(&mut self, name: &str) -> Result<()> {
        if self.scopes.len() >= limit::SCOPE_DEPTH {
            return Err(Error::new(format!(
                "scopes nest deeper than the limit of {}",
                limit::SCOPE_DEPTH
            )));
        }
        let name = printable(name);
        let path = self
            .scopes
            .last()
            .map_or(name.clone(), |outer| format!("{outer}.{name}"));
        self.count_name(path.len())?;
        self.scopes.push(path.into());
        Ok(())
    }

    fn count_name(&mut self, bytes: usize) -> Result<()> {
        self.name_bytes += bytes;
        if self.name_bytes > limit::NAME_BYTES {
            return Err(Error::new(format!(
                "the names take more than the limit of {} bytes",
                limit::NAME_BYTES
            )));
        }
        Ok(())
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
        if signal.width > limit::VECTOR_BITS {
            return Err(Error::new(format!(
                "a vector of {} bits is wider than the limit of {}",
                signal.width,
                limit::VECTOR_BITS
            )));
        }
        let Declarations {
            signals,
            identifiers,
            ..
        } = &mut self.declarations;
        if signals.len().max(self.header.channels.len()) >= limit::SIGNALS {
            return Err(Error::new(format!(
                "there are more signals than the limit of {}; dump only the display's lines",
                limit::SIGNALS
            )));
        }
        let index = *identifiers
            .entry(identifier.into())
            .or_insert(signals.len());
        if index == signals.len() {
            signals.push(signal);
        }
        let Signal { width, is_real } = signals[index];
        if width > 0 && !is_real {
            let (name, range) = split_range(name);
            let scope = self.scopes.last().cloned().unwrap_or_default();
            self.header.channels.push(Channel {
                scope,
                width,
                range,
                ..Channel::flat(&name.replace(" [", "["), index)
            });
        }
        self.count_name(identifier.len() + name.len())
    }
}

fn timescale(text: &str) -> Option<u64> {
    let (unit, count) = decimal(text).ok()?;
    let femtos = count.rounded(TimeUnit::named(unit.trim())?.exponent + 3)?;
    u64::try_from(femtos).ok().filter(|&femtos| femtos > 0)
}
