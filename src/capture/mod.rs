//! Capture files: named channels, and their changes in time order. Knows nothing of displays.

mod analog;
mod archive;
mod csv;
mod dsview;
mod edges;
mod feed;
mod foreign;
mod fst;
mod hdl;
mod input;
mod kingst;
mod origin;
mod saleae;
mod scan;
mod session;
mod tape;
mod vcd;
mod window;

use std::fmt;

use crate::error::Result;
use crate::sampling::Rate;
use crate::time::TimeUnit;
use crate::{Error, Time};

pub(crate) use analog::{Edge, LevelFault, Thresholds};
pub(crate) use feed::{Batch, Cut, Feed, Frontier, Sink, Wait};
pub(crate) use fst::guard::is_guarded;
pub(crate) use input::{Input, Progress};
pub(crate) use origin::Origin;
pub(crate) use tape::Tape;

/// Limits far above any real file. They keep memory bounded on a damaged or hostile one.
pub(crate) mod limit {
    pub(crate) const LINE_BYTES: usize = 1 << 20;
    pub(crate) const CSV_COLUMNS: usize = 1024;
    pub(crate) const SIGNALS: usize = 100_000;
    pub(crate) const NAME_BYTES: usize = 16 << 20;
    pub(crate) const VECTOR_BITS: u32 = 1 << 16;
    pub(crate) const SCOPE_DEPTH: usize = 256;
    pub(crate) const METADATA_BYTES: u64 = 1 << 20;
    pub(crate) const ARCHIVE_ENTRIES: usize = 200_000;
    pub(crate) const PROJECT_BYTES: u64 = 16 << 20;
    pub(crate) const PROJECT_CHANNELS: usize = 256;
    /// Of one table of an FST block, which is unpacked whole.
    pub(crate) const FST_TABLE_BYTES: u64 = 1 << 30;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Vcd,
    Csv,
    Session,
    Saleae,
    DsView,
    Kingst,
    Fst,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Format::Vcd => "vcd",
            Format::Csv => "csv",
            Format::Session => "sr",
            Format::Saleae => "sal",
            Format::DsView => "dsl",
            Format::Kingst => "kvdat",
            Format::Fst => "fst",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Channel {
    /// Safe to print.
    pub name: String,
    /// Dotted; empty outside simulations.
    pub scope: std::sync::Arc<str>,
    pub width: u32,
    /// The declared numbers of the first and last bit written, as in `[7:4]`.
    pub range: Option<(i64, i64)>,
    pub in_volts: bool,
    /// What a protocol decoder that is saved with the capture calls it.
    pub role: Option<String>,
    /// Channels that are one signal under several names share this.
    pub signal: usize,
}

impl Channel {
    pub(crate) fn flat(name: &str, signal: usize) -> Channel {
        Channel {
            name: crate::text::printable(name),
            scope: "".into(),
            width: 1,
            range: None,
            in_volts: false,
            role: None,
            signal,
        }
    }

    /// Its name, with its scope where another signal of `all` has the same.
    pub(crate) fn name_among(&self, all: &[Channel]) -> String {
        let is_shared = all
            .iter()
            .any(|other| other.name == self.name && other.signal != self.signal);
        if is_shared {
            self.scoped_name()
        } else {
            self.name.clone()
        }
    }

    pub(crate) fn scoped_name(&self) -> String {
        if self.scope.is_empty() {
            self.name.clone()
        } else {
            format!("{}.{}", self.scope, self.name)
        }
    }

    /// The declared number of a bit, counted from the least significant.
    pub(crate) fn bit_number(&self, bit: u32) -> i64 {
        match self.range {
            Some((first, last)) if first < last => last - i64::from(bit),
            Some((_, last)) => last + i64::from(bit),
            None => i64::from(bit),
        }
    }
}

/// Splits `data[7:0]` into its name and its range.
fn split_range(name: &str) -> (&str, Option<(i64, i64)>) {
    let parts = name
        .strip_suffix(']')
        .and_then(|name| name.rsplit_once('['))
        .and_then(|(name, range)| {
            let (first, last) = range.split_once(':')?;
            Some((
                name.trim_end(),
                Some((
                    first.trim().parse::<i32>().ok()?.into(),
                    last.trim().parse::<i32>().ok()?.into(),
                )),
            ))
        });
    parts.unwrap_or((name, None))
}

/// The level of every watched bit from one timestamp on. An unknown bit is 0 in `high`.
///
/// Two changes may carry one time, where the file is finer than a picosecond; their order holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub time: Time,
    pub high: u64,
    pub unknown: u64,
}

/// The position of a watched bit in a [`Change`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(pub u8);

impl Slot {
    pub(crate) fn mask(self) -> u64 {
        1 << self.0
    }
}

/// The signals that a reader is to follow; a simulation has far more than fit in a [`Change`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    /// Each signal with the slot of its least significant bit.
    signals: Vec<(usize, Slot)>,
    used: u32,
}

impl Watch {
    /// Does nothing where the channel is already watched or does not fit.
    pub(crate) fn add(&mut self, channel: &Channel) {
        if self.slot_of(channel.signal).is_none() && self.used + channel.width <= u64::BITS {
            self.signals.push((channel.signal, Slot(self.used as u8)));
            self.used += channel.width;
        }
    }

    pub(crate) fn slot_of(&self, signal: usize) -> Option<Slot> {
        self.signals
            .iter()
            .find(|(watched, _)| *watched == signal)
            .map(|&(_, slot)| slot)
    }

    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.used as u8).map(Slot)
    }
}

/// What a file says about its own time axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Timebase {
    Stated(Rate),
    Simulated,
    Unstated,
    /// Rows are in order, but the time between them is gone.
    Lost,
}

#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub format: Format,
    pub channels: Vec<Channel>,
    pub timebase: Timebase,
    /// The times of a table's first rows, which show its grid even where no channel changes.
    pub first_times: Vec<Time>,
    pub notices: Vec<String>,
    /// Written by a libsigrok that puts names on the wrong probes after a disabled channel.
    pub may_be_shifted: bool,
}

impl Header {
    pub(crate) fn new(format: Format, channels: Vec<Channel>, timebase: Timebase) -> Header {
        Header {
            format,
            channels,
            timebase,
            first_times: Vec::new(),
            notices: Vec::new(),
            may_be_shifted: false,
        }
    }
}

/// What the user says about a file that cannot say it itself.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FormatHints {
    pub rate: Option<Rate>,
    pub time_unit: Option<TimeUnit>,
    /// The source may be slow, so look ahead no further than what has arrived.
    pub live: bool,
}

/// The part of a file after its header.
trait Body: Send {
    fn read(self: Box<Self>, watch: &Watch, thresholds: Thresholds, sink: &mut Sink) -> Result<()>;
}

pub(crate) struct Capture {
    pub header: Header,
    body: Box<dyn Body>,
}

impl Capture {
    /// Reads the header. The format is recognized from the content, not from the file's name.
    pub(crate) fn open(input: Input, hints: FormatHints) -> Result<Capture> {
        match input.unwrap_containers()? {
            input::InputContent::Archive(file, progress) => {
                match archive::Archive::open(file, progress)? {
                    archive if archive.has("metadata") => session::open(archive, hints),
                    archive if archive.has("meta.json") => saleae::open(&archive, hints),
                    archive if archive.has("header") => dsview::open(&archive, hints),
                    archive => Err(foreign::archive(&archive)),
                }
            }
            input::InputContent::Xml(file, progress) => kingst::open(file, &progress, hints),
            input::InputContent::Fst(file, progress) => fst::open(file, progress),
            input::InputContent::Text(mut window) => {
                if vcd::recognises(&mut window)? {
                    vcd::open(window, hints)
                } else {
                    csv::open(window, hints)
                }
            }
        }
    }

    /// Starts reading changes, on a thread of their own.
    pub(crate) fn start(self, watch: Watch, thresholds: Thresholds, live: bool) -> Result<Feed> {
        Feed::spawn(live, move |sink| self.body.read(&watch, thresholds, sink))
    }
}

fn time_out_of_range() -> Error {
    Error::new("the time is more than 26 days from zero")
}

fn time_runs_backwards(from: Time, to: Time) -> Error {
    Error::new(format!("time runs backwards, from {from} to {to}"))
}

#[cfg(test)]
mod tests;
