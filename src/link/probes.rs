//! The watched bits of a capture, by the names that users know them by.

use super::{Source, Wiring};
use crate::capture::{Channel, Slot, Watch};
use crate::line::Line;
use crate::text::shell_word;

#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub signal: usize,
    /// The channel's shortest name that is its own.
    pub channel: String,
    /// The declared number of this bit, and the vector's width.
    pub bit: Option<(i64, u32)>,
    pub in_volts: bool,
}

/// Indexed by slot.
#[derive(Clone, Debug, Default)]
pub(crate) struct Probes {
    pub watch: Watch,
    bits: Vec<Probe>,
}

impl Probes {
    /// The pins of a port.
    pub(crate) fn port() -> Probes {
        let pin = |signal: usize| Probe {
            signal,
            channel: format!("P{signal}"),
            bit: None,
            in_volts: false,
        };
        Probes {
            watch: Watch::default(),
            bits: (0..16).map(pin).collect(),
        }
    }

    /// Watches a channel, and returns its bits from the least significant; `None` if there is no room.
    pub(crate) fn add(&mut self, channel: &Channel, all: &[Channel]) -> Option<Vec<Slot>> {
        self.watch.add(channel);
        let first = self.watch.slot_of(channel.signal)?;
        if usize::from(first.0) == self.bits.len() {
            let name = channel.name_among(all);
            let probe = |bit: u32| Probe {
                signal: channel.signal,
                channel: name.clone(),
                bit: (channel.width > 1).then(|| (channel.bit_number(bit), channel.width)),
                in_volts: channel.in_volts,
            };
            self.bits.extend((0..channel.width).map(probe));
        }
        Some(
            (0..channel.width as u8)
                .map(|bit| Slot(first.0 + bit))
                .collect(),
        )
    }

    pub(crate) fn get(&self, slot: Slot) -> &Probe {
        &self.bits[usize::from(slot.0)]
    }

    pub(crate) fn name(&self, source: Source) -> String {
        match source {
            Source::Tied(level) => if level { "high" } else { "low" }.to_owned(),
            Source::Probe { slot, .. } => match self.get(slot) {
                Probe {
                    channel,
                    bit: Some((number, _)),
                    ..
                } => format!("{channel}[{number}]"),
                Probe { channel, .. } => channel.clone(),
            },
        }
    }

    /// The vector that is the whole data bus, in its own order, if there is one.
    pub(crate) fn data_vector(&self, wiring: &Wiring) -> Option<&str> {
        let data: Vec<Source> = Line::DATA
            .into_iter()
            .filter_map(|line| wiring.source(line))
            .collect();
        let first = data.first()?.slot()?;
        let in_order = data.iter().zip(first.0..).all(|(&source, slot)| {
            source == Source::plain(Slot(slot))
                && self.get(Slot(slot)).signal == self.get(first).signal
        });
        let Probe { channel, bit, .. } = self.get(first);
        (in_order && bit.is_some_and(|(_, width)| width as usize == data.len())).then_some(channel)
    }

    /// The map, quoted for a shell.
    pub(crate) fn map_text(&self, wiring: &Wiring) -> String {
        shell_word(&self.map_value(wiring))
    }

    /// The value of `--map` that gives this wiring.
    pub(crate) fn map_value(&self, wiring: &Wiring) -> String {
        let vector = self.data_vector(wiring);
        let entries = wiring.iter().filter_map(|(line, source, _)| match vector {
            Some(vector) if line.is_data() => (line == Line::Db7).then(|| format!("DB={vector}")),
            _ => Some(format!(
                "{line}={}{}",
                if source.is_inverted() { "!" } else { "" },
                self.name(source)
            )),
        });
        entries.collect::<Vec<_>>().join(",")
    }
}
