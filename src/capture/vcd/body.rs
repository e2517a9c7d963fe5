//! The changes of a VCD: a fast path for the two commonest tokens, and a general one for the rest.

use std::collections::HashMap;

use super::header::Declarations;
use super::skim::Skimmer;
use super::stamps::{NOT_A_SCALAR, Reading, Stamps};
use crate::capture::hdl::SignalBits;
use crate::capture::window::ReadBuffer;
use crate::capture::{
    Body, Change, Frontier, Sink, Thresholds, Watch, scan, time_out_of_range, time_runs_backwards,
};
use crate::error::Result;
use crate::text::excerpt;
use crate::{Error, Time};

pub(super) struct VcdBody {
    pub window: ReadBuffer,
    pub declarations: Declarations,
}

/// The fast path reads this far ahead without looking for the end.
const LOOKAHEAD: usize = 32;
/// In bytes: what does not repay a try of the fastest path, and how long that then rests.
const SHORT_STRETCH: usize = 1 << 10;
const RETRY_AFTER: usize = 16 << 10;
/// With this many signals that are not watched, their lines are passed over unread.
const LEAST_TO_SKIM: usize = 4;

struct Parser {
    /// The masks of scalars with one-character identifiers.
    scalars: [u64; 256],

    /// Identifiers of one or two characters, indexed by their bytes.
    short: Vec<Option<SignalBits>>,
    long: HashMap<Vec<u8>, SignalBits>,
    tick_femtos: u64,
    /// The tick in picoseconds where that is whole, and the last tick in range.
    whole_tick: Option<(u64, u64)>,
    skimmer: Option<Skimmer>,
    watched: u64,
    /// `None` before the first timestamp.
    ticks: Option<u128>,
    now: Change,
    /// The bits that have changed at this timestamp.
    flipped: u64,
    /// Where in the window the fastest path may next be tried.
    stamps_from: usize,
    in_comment: bool,
    line: u64,
}

impl Body for VcdBody {
    fn read(self: Box<Self>, watch: &Watch, _: Thresholds, sink: &mut Sink) -> Result<()> {
        let VcdBody {
            mut window,
            declarations,
        } = *self;
        let origin =
            i128::from(declarations.time_zero) * i128::from(declarations.tick_femtos) / 1000;
        sink.origin = Time::checked(origin).ok_or_else(time_out_of_range)?;
        let mut parser = Parser::new(declarations, watch);
        let outcome = parser.run(&mut window, sink);
        sink.push_after(parser.now, parser.flipped);
        sink.batch.reached = Some(parser.now.time);
        outcome.map_err(|error| error.at_line(parser.line))
    }
}

fn short_index(identifier: &[u8]) -> Option<usize> {
    match *identifier {
        [only @ ..128] => Some(only.into()),
        [first @ ..128, second @ 1..128] => Some(usize::from(first) | usize::from(second) << 7),
        _ => None,
    }
}

/// Whether the text ends with a line of sigrok's layout: a timestamp and all its changes.
fn ends_a_timestamp(bytes: &[u8]) -> bool {
    let line = bytes
        .strip_suffix(b"\n")
        .and_then(|text| text.rsplit(|&byte| byte == b'\n').next());
    line.is_some_and(|line| line.starts_with(b"#") && line.trim_ascii_end().contains(&b' '))
}

/// The first token at or after `from`, as a range. It may be empty at the end.
fn token_at(bytes: &[u8], from: usize) -> (usize, usize) {
    let start = from
        + bytes[from..]
            .iter()
            .take_while(|byte| byte.is_ascii_whitespace())
            .count();
    (
        start,
        start
            + bytes[start..]
                .iter()
                .take_while(|byte| !byte.is_ascii_whitespace())
                .count(),
    )
}

impl Parser {
    fn new(declarations: Declarations, watch: &Watch) -> Parser {
        let Declarations {
            signals,
            identifiers,
            tick_femtos,
            line,
            ..
        } = declarations;
        let tick_picos = tick_femtos / 1000;
        let mut parser = Parser {
            scalars: [NOT_A_SCALAR; 256],

            short: vec![None; 1 << 7],
            long: HashMap::new(),
            tick_femtos,
            skimmer: None,
            watched: 0,
            whole_tick: tick_femtos
                .is_multiple_of(1000)
                .then(|| (tick_picos, (Time::MAX.as_picos() as u64 - 1) / tick_picos)),
            ticks: None,
            now: Change {
                time: Time::ZERO,
                high: 0,
                unknown: 0,
            },
            flipped: 0,
            stamps_from: 0,
            in_comment: false,
            line,
        };
        let (mut endings, count) = (Vec::new(), identifiers.len());
        for (identifier, signal) in identifiers {
            let SignalBits { mask, width } = SignalBits::of(signal, signals[signal].width, watch);
            parser.watched |= mask;
            endings.extend(identifier.last().filter(|_| mask != 0));
            if let (&[only], 1) = (&identifier[..], width) {
                parser.scalars[usize::from(only)] = mask;
            }
            match short_index(&identifier) {
                Some(index) => {
                    parser.short.resize(parser.short.len().max(index + 1), None);
                    parser.short[index] = Some(SignalBits { mask, width });
                }
                None => drop(parser.long.insert(identifier, SignalBits { mask, width })),
            }
        }
        parser.now.unknown = parser.watched;
        parser.skimmer = (count - endings.len() >= LEAST_TO_SKIM).then(|| Skimmer::new(endings));
        parser
    }

    fn run(&mut self, window: &mut ReadBuffer, sink: &mut Sink) -> Result<()> {
        loop {
            let bytes = window.bytes();
            let whole_tokens = bytes
                .iter()
                .rposition(u8::is_ascii_whitespace)
                .map_or(0, |last| last + 1);
            let used = self.tokens(&bytes[..whole_tokens], sink)?;
            let is_complete = ends_a_timestamp(&bytes[..used]);
            window.consume(used);
            if window.ended {
                break;
            }
            sink.batch.frontier = self.ticks.map(|_| Frontier {
                levels: self.now,
                is_complete,
            });
            sink.before_read()?;
            window.fill()?;
        }
        // What is left has no line end. A cut can only make it unreadable, or make a time too early.
        let rest = window.bytes();
        if window.cut_short || self.tokens(rest, sink) != Ok(rest.len()) || self.in_comment {
            sink.cut_short(format_args!("in line {}", self.line));
        }
        Ok(())
    }

    /// Returns how many bytes were used; a vector whose identifier has yet to come is left.
    fn tokens(&mut self, bytes: &[u8], sink: &mut Sink) -> Result<usize> {
        let (mut at, mut read_past) = (0, None);
        // It looks back from a timestamp's end.
        self.stamps_from = LOOKAHEAD / 2;
        loop {
            at = self.common_tokens(bytes, at, sink);
            if let Some(skimmer) = self
                .skimmer
                .as_ref()
                .filter(|_| !self.in_comment && Some(at) > read_past)
            {
                let (start, mark, lines) = skimmer.skim(bytes, at);
                (at, read_past, self.line) = (start, Some(mark), self.line + lines);
                continue;
            }
            let (start, mut end) = token_at(bytes, at);
            self.line += bytes[at..start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count() as u64;
            let token = &bytes[start..end];
            match token {
                [] => return Ok(end),
                _ if self.in_comment => self.in_comment = token != b"$end",
                [b'#', digits @ ..] => self.advance(digits, sink)?,
                [kind @ (b'b' | b'B' | b'r' | b'R' | b's' | b'S'), value @ ..] => {
                    let (name_start, name_end) = token_at(bytes, end);
                    if name_start == name_end {
                        return Ok(start);
                    }
                    let target = self.target(&bytes[name_start..name_end], token)?;
                    if kind.eq_ignore_ascii_case(&b'b') {
                        self.assign(target, value, token)?;
                    }
                    self.line += bytes[end..name_start]
                        .iter()
                        .filter(|&&byte| byte == b'\n')
                        .count() as u64;
                    end = name_end;
                }
                b"$dumpoff" => sink.gap(&mut self.now, self.watched),
                b"$dumpvars" | b"$dumpall" | b"$dumpon" | b"$end" => {}
                b"$comment" => self.in_comment = true,
                [value, identifier @ ..] => {
                    self.assign(self.target(identifier, token)?, &[*value], token)?
                }
            }
            at = end;
        }
    }

    /// Takes timestamps and 0/1 changes of one-character identifiers for as long as they come.
    #[inline(never)]
    fn common_tokens(&mut self, bytes: &[u8], mut at: usize, sink: &mut Sink) -> usize {
        let (Some((tick, last_tick)), Some(ticks), false) =
            (self.whole_tick, self.ticks, self.in_comment)
        else {
            return at;
        };
        let (mut ticks, mut now, mut line) = (ticks as u64, self.now, self.line);
        let mut flipped = self.flipped;
        while let Some(ahead) = bytes[at..].first_chunk::<LOOKAHEAD>() {
            if ahead[0] == b'#'
                && at >= self.stamps_from
                && now.unknown | flipped & !sink.moves_since_last(&now) == 0
                && let Some(stamps) = Stamps::like(ahead, tick, last_tick)
            {
                let mut reading = Reading {
                    ticks,
                    now,
                    line,
                    flipped,
                };
                let end = stamps.read(bytes, at, &self.scalars, &mut reading, sink);
                Reading {
                    ticks,
                    now,
                    line,
                    flipped,
                } = reading;
                // A file of another form must not pay for a try at every timestamp.
                self.stamps_from = end
                    + if end - at < SHORT_STRETCH {
                        RETRY_AFTER
                    } else {
                        1
                    };
                at = end;
                continue;
            }
            let mut length = 0;
            if ahead[0] == b'#' {
                let (value, count) = scan::digits(ahead, 1);
                if value <= ticks
                    || value > last_tick
                    || !matches!(ahead[1 + count], b'\n' | b' ' | b'\r')
                {
                    break;
                }
                sink.push_after(now, std::mem::take(&mut flipped));
                (ticks, now.time) = (value, Time::ps((value * tick) as i64));
                line += u64::from(ahead[1 + count] == b'\n');
                length = count + 2;
            }
            // A timestamp is nearly always followed by a change, so that one is taken in the same turn.
            let change = scan::word(ahead, length);
            let mask = self.scalars[usize::from((change >> 8) as u8)];
            let end = (change >> 16) as u8;
            if change as u8 & !1 == b'0'
                && mask != NOT_A_SCALAR
                && matches!(end, b'\n' | b' ' | b'\r')
            {
                let flip = (now.high ^ (change & 1).wrapping_neg()) & mask;
                (now.high, flipped) = (now.high ^ flip, flipped | flip);
                now.unknown &= !mask;
                line += u64::from(end == b'\n');
                length += 3;
            } else if matches!(change as u8, b'\n' | b' ') {
                line += u64::from(change as u8 == b'\n');
                length += 1;
            } else if length == 0 {
                break;
            }
            at += length;
        }
        (self.ticks, self.now, self.line) = (Some(ticks.into()), now, line);
        self.flipped = flipped;
        at
    }

    fn advance(&mut self, digits: &[u8], sink: &mut Sink) -> Result<()> {
        // Some tools write whole times with a fraction of zeros.
        let text = std::str::from_utf8(digits).unwrap_or("");
        let whole = text
            .split_once('.')
            .filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'))
            .map_or(text, |(whole, _)| whole);
        let ticks: u128 = whole
            .parse()
            .map_err(|_| Error::new(format!("{} is not a time", excerpt(digits))))?;
        let picos = ticks
            .checked_mul(self.tick_femtos.into())
            .map(|femtos| (femtos / 1000) as i128);
        let time = picos
            .and_then(Time::checked)
            .ok_or_else(time_out_of_range)?;
        match self.ticks {
            Some(before) if ticks < before => return Err(time_runs_backwards(self.now.time, time)),
            Some(before) if ticks == before => {}
            Some(_) => sink.push_after(self.now, std::mem::take(&mut self.flipped)),
            // Values dumped before any time stand from time zero.
            None if ticks > 0 && self.now.unknown != self.watched => sink.push(self.now),
            None => {}
        }
        (self.ticks, self.now.time) = (Some(ticks), time);
        Ok(())
    }

    fn target(&self, identifier: &[u8], token: &[u8]) -> Result<SignalBits> {
        let target = match short_index(identifier) {
            Some(index) => self.short.get(index).copied().flatten(),
            None => self.long.get(identifier).copied(),
        };
        target.ok_or_else(|| {
            Error::new(format!(
                "{} is neither a time nor a change of a declared signal",
                excerpt(token)
            ))
        })
    }

    fn assign(&mut self, target: SignalBits, value: &[u8], token: &[u8]) -> Result<()> {
        let before = self.now.high;
        target.assign(value, &mut self.now).ok_or_else(|| {
            Error::new(format!(
                "{} is not a value of a {}-bit signal",
                excerpt(token),
                target.width
            ))
        })?;
        self.flipped |= before ^ self.now.high;
        Ok(())
    }
}
