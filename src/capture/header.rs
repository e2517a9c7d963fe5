//! What a file says about itself before its first change.

use std::fmt;

use crate::Time;
use crate::sampling::Rate;
use crate::time::TimeUnit;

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
pub(super) fn split_range(name: &str) -> (&str, Option<(i64, i64)>) {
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
