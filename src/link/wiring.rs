//! Which channel is which line.

use crate::capture::{ChannelSet, Slot};
use crate::line::{Line, LineSet};

/// Where a line's level comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Probe { slot: Slot, inverted: bool },
    Tied(bool),
}

impl Source {
    pub(crate) fn plain(slot: Slot) -> Source {
        Source::Probe {
            slot,
            inverted: false,
        }
    }

    /// Active while the channel is low.
    pub(crate) fn inverted(slot: Slot) -> Source {
        Source::Probe {
            slot,
            inverted: true,
        }
    }

    pub(crate) fn slot(self) -> Option<Slot> {
        match self {
            Source::Probe { slot, .. } => Some(slot),
            Source::Tied(_) => None,
        }
    }

    pub(crate) fn is_inverted(self) -> bool {
        matches!(self, Source::Probe { inverted: true, .. })
    }

    pub(crate) fn mask(self) -> ChannelSet {
        self.slot().map_or(ChannelSet::NONE, Slot::mask)
    }

    #[inline]
    pub(crate) fn level(self, high: u64) -> bool {
        match self {
            Source::Probe { slot, inverted } => (high & slot.bit() != 0) != inverted,
            Source::Tied(level) => level,
        }
    }
}

/// DB0 to DB7.
pub(crate) type DataBus = [Option<Source>; 8];

pub(crate) fn slots_of(sources: &[Option<Source>]) -> ChannelSet {
    sources.iter().flatten().map(|source| source.mask()).sum()
}

/// Four sources are DB4 to DB7.
pub(crate) fn data_bus(low_to_high: &[Source]) -> DataBus {
    std::array::from_fn(|bit| {
        (bit + low_to_high.len())
            .checked_sub(8)
            .map(|place| low_to_high[place])
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WiringReason {
    Map,
    Name,
    /// Several names fit, and the traffic chose.
    NameAndBehaviour,
    Behaviour,
}

impl WiringReason {
    pub(crate) fn describe(self, line: Line) -> &'static str {
        match (self, line) {
            (WiringReason::Map, _) => "given by --map",
            (WiringReason::Name, _) => "by its name",
            (WiringReason::NameAndBehaviour, _) => {
                "by its name; of several that fit, it makes most sense of the traffic"
            }
            (_, Line::E) => "its falling edges latch instructions that make sense",
            (_, Line::E2) => "a second enable on the same bus, or an 8080's RD",
            (_, Line::Rs | Line::Dc) => "low for commands and high for data",
            (_, Line::Rw) => "high for the strobes that read",
            (_, Line::Cs1 | Line::Cs2 | Line::Cs3) => {
                "divides the writes between chips; the lowest-numbered is taken as CS1"
            }
            (_, Line::Vdd) => "high for every strobe, and a start-up follows each time it returns",
            (_, Line::Rst) => "goes high before the traffic and stays high",
            (_, Line::Sda | Line::Scl) => "carries well-formed I2C transfers",
            (_, Line::Sid | Line::Sclk | Line::Cs | Line::Latch) => {
                "with the other serial lines, it carries a display's bytes"
            }
            _ => "in this order the data lines make most sense of the traffic",
        }
    }
}

/// A source for each line that has one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wiring(pub [Option<(Source, WiringReason)>; Line::ALL.len()]);

impl Wiring {
    pub(crate) fn source(&self, line: Line) -> Option<Source> {
        self.0[line as usize].map(|(source, _)| source)
    }

    pub(crate) fn set(&mut self, line: Line, source: Option<Source>, reason: WiringReason) {
        self.0[line as usize] = source.map(|source| (source, reason));
    }

    /// The same, with one line the other way up.
    pub(crate) fn inverting(mut self, line: Line) -> Wiring {
        if let Some((Source::Probe { inverted, .. }, _)) = &mut self.0[line as usize] {
            *inverted ^= true;
        }
        self
    }

    /// Puts a line on another channel, the same way up.
    pub(crate) fn move_line(&mut self, line: Line, slot: Option<Slot>) {
        let inverted = self.source(line).is_some_and(Source::is_inverted);
        self.set(
            line,
            slot.map(|slot| Source::Probe { slot, inverted }),
            WiringReason::Behaviour,
        );
    }

    pub(crate) fn remove(&mut self, line: Line) {
        self.0[line as usize] = None;
    }

    /// In the order in which lines are listed to users.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Line, Source, WiringReason)> + Clone {
        Line::ALL
            .into_iter()
            .filter_map(|line| self.0[line as usize].map(|(source, reason)| (line, source, reason)))
    }

    /// The lines that have a channel.
    pub(crate) fn probed(&self) -> LineSet {
        self.iter()
            .filter(|(_, source, _)| source.slot().is_some())
            .map(|(line, ..)| line.mask())
            .sum()
    }

    /// Whether the traffic had a say in any line.
    pub(crate) fn is_inferred(&self) -> bool {
        self.iter().any(|(_, _, reason)| {
            matches!(
                reason,
                WiringReason::Behaviour | WiringReason::NameAndBehaviour
            )
        })
    }

    pub(crate) fn slot(&self, line: Line) -> Option<Slot> {
        self.source(line)?.slot()
    }

    pub(crate) fn reason(&self, line: Line) -> Option<WiringReason> {
        self.0[line as usize].map(|(_, reason)| reason)
    }

    /// The line that is on a channel.
    pub(crate) fn line_on(&self, slot: Slot) -> Option<Line> {
        Line::ALL
            .into_iter()
            .find(|&line| self.slot(line) == Some(slot))
    }

    pub(crate) fn slots(&self) -> ChannelSet {
        self.0
            .iter()
            .flatten()
            .map(|(source, _)| source.mask())
            .sum()
    }
}
