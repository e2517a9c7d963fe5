//! Turns changes of channels into changes of bus lines.

use super::i2c::{Decoder, Roll, Token};
use super::{Address, Link, Probes, Source, Wiring};
use crate::Time;
use crate::capture::{Batch, Change, LevelFault, Slot};
use crate::finding::Finding;
use crate::line::{BusChange, Levels, Line};
use crate::rule::{Rule, Severity};
use crate::text::{counted, list};
use std::collections::VecDeque;

/// Moves bits from slots to lines, a byte of slots at a time.
#[derive(Clone, Debug)]
struct Table {
    /// For each byte up to the last that holds a wired slot, and at least two.
    bytes: Vec<[u32; 256]>,
    inverted: u32,
    unprobed: u32,
}

impl Table {
    /// Lines with no source stand at the level that leaves them out of play; RS and data lines are unknown.
    fn new(wiring: &Wiring) -> Table {
        let mut table = Table {
            bytes: vec![
                [0; 256];
                (64 - wiring.slots().leading_zeros()).div_ceil(8).max(2) as usize
            ],
            inverted: 0,
            unprobed: 0,
        };
        for line in Line::ALL {
            match wiring.source(line) {
                Some(Source::Probe {
                    slot: Slot(slot),
                    inverted,
                }) => {
                    let values = table.bytes[usize::from(slot / 8)].iter_mut().enumerate();
                    values
                        .filter(|(value, _)| value >> (slot % 8) & 1 == 1)
                        .for_each(|(_, lines)| *lines |= line.mask());
                    table.inverted |= if inverted { line.mask() } else { 0 };
                }
                Some(Source::Tied(high)) => table.inverted |= if high { line.mask() } else { 0 },
                None if line.is_data()
                    || matches!(line, Line::Rs | Line::Rst | Line::Backlight | Line::Vdd) =>
                {
                    table.unprobed |= line.mask()
                }
                None => {}
            }
        }
        table
    }

    fn lines(&self, slots: u64) -> u32 {
        self.bytes
            .iter()
            .zip(slots.to_le_bytes())
            .fold(0, |lines, (table, byte)| lines | table[usize::from(byte)])
    }

    fn levels(&self, high: u64, unknown: u64) -> Levels {
        let unknown = if unknown == 0 { 0 } else { self.lines(unknown) };
        Levels {
            high: (self.lines(high) ^ self.inverted) & !unknown,
            unknown: unknown | self.unprobed,
        }
    }
}

#[derive(Clone, Debug)]
struct Port {
    decoder: Decoder,
    address: Address,
    roll: Roll,
    /// When the port was first written, and whether its backlight has been on since.
    first_write: Option<Time>,
    was_lit: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Router {
    table: Table,
    port: Option<Box<Port>>,
    /// The enables, where their edges can be judged.
    timed_edges: u64,
    level_faults: Vec<LevelFault>,
    last: Levels,
    wired: u64,
    /// Those still to come.
    gaps: VecDeque<Time>,
    /// Unused channels that have not moved, and so may yet turn out to be a line.
    resting: u64,
    /// The last change from which the wiring was inferred.
    settled: Option<Change>,
    woken: Option<(Slot, Time)>,
}

impl Router {
    pub(crate) fn new(link: &Link, edges_are_measured: bool) -> Router {
        let Link { wiring, backpack } = link;
        let port = backpack
            .zip(wiring.source(Line::Sda).zip(wiring.source(Line::Scl)))
            .map(|(backpack, (sda, scl))| {
                Box::new(Port {
                    decoder: Decoder::new(sda, scl),
                    address: backpack.address,
                    roll: Roll::new(),
                    first_write: None,
                    was_lit: false,
                })
            });
        let timed_edges = if edges_are_measured {
            super::slots_of(&Line::ENABLES.map(|line| wiring.source(line)))
        } else {
            0
        };
        Router {
            table: Table::new(link.bus()),
            port,
            timed_edges,
            level_faults: Vec::new(),
            last: Levels::UNKNOWN,
            wired: wiring.slots(),
            gaps: VecDeque::new(),
            resting: 0,
            settled: None,
            woken: None,
        }
    }

    /// Keeps an eye on the spare channels that rested through `prefix`, power-up aside, and so could not be inferred.
    pub(crate) fn watching(self, spare: u64, wiring: &Wiring, prefix: &[Change]) -> Router {
        let Some(&last) = prefix.last().filter(|_| self.port.is_none()) else {
            return self;
        };
        let moved = prefix[prefix.len() / 8..]
            .iter()
            .fold(last.unknown, |moved, change| {
                moved | change.high ^ last.high
            });

        Router {
            resting: spare & !wiring.slots() & !moved,
            settled: Some(last),
            ..self
        }
    }

    pub(crate) fn notice(&self, probes: &Probes) -> Option<String> {
        let (slot, time) = self.woken?;
        Some(format!(
            "`{}` first moves at {time}, after the wiring was settled, and is not used. If it is RW, E2 or a select, give it with --map.",
            probes.name(Source::plain(slot))
        ))
    }

    fn look_for_waking(&mut self, changes: &[Change]) {
        let Some(settled) = self.settled else { return };
        let moved = |change: &Change| (change.high ^ settled.high) & self.resting;
        if let Some(change) = changes
            .iter()
            .find(|change| moved(change) != 0 && change.time > settled.time)
        {
            (self.woken, self.resting) = (
                Some((Slot(moved(change).trailing_zeros() as u8), change.time)),
                0,
            );
        }
    }

    #[inline(always)]
    pub(crate) fn route(&mut self, batch: &Batch, mut emit: impl FnMut(&BusChange)) {
        self.level_faults.extend(&batch.level_faults);
        self.gaps.extend(&batch.gaps);
        if self.resting != 0 {
            self.look_for_waking(&batch.changes);
        }
        // The usual capture: logic levels, straight from the bus, on the first sixteen slots.
        if let ([low, high], None, [], 0) = (
            &self.table.bytes[..],
            &self.port,
            &batch.edges[..],
            self.gaps.len(),
        ) {
            let mut last = self.last;
            for change in &batch.changes {
                let levels = match change.unknown {
                    0 => Levels {
                        high: (low[usize::from(change.high as u8)]
                            | high[usize::from((change.high >> 8) as u8)])
                            ^ self.table.inverted,
                        unknown: self.table.unprobed,
                    },
                    _ => self.table.levels(change.high, change.unknown),
                };
                if std::mem::replace(&mut last, levels) != levels {
                    emit(&BusChange {
                        time: change.time,
                        levels,
                        edge: None,
                    });
                }
            }
            self.last = last;
            return;
        }
        let mut edges = &batch.edges[..];
        for change in &batch.changes {
            let is_blank = change.unknown & self.wired == self.wired;
            let levels = if self
                .gaps
                .pop_front_if(|gap| is_blank && *gap <= change.time)
                .is_some()
            {
                Levels::GAP
            } else if self.port.is_none() {
                self.table.levels(change.high, change.unknown)
            } else {
                self.through_port(change)
            };
            if std::mem::replace(&mut self.last, levels) == levels {
                continue;
            }
            let mut edge = None;
            while let Some((next, rest)) = edges
                .split_first()
                .filter(|(next, _)| next.end <= change.time)
            {
                edge = edge.max(
                    (next.end == change.time && next.slot.mask() & self.timed_edges != 0)
                        .then_some(next.duration),
                );
                edges = rest;
            }
            emit(&BusChange {
                time: change.time,
                levels,
                edge,
            });
        }
    }

    fn through_port(&mut self, change: &Change) -> Levels {
        const DATA: u32 = 0xf0;
        let Some(port) = &mut self.port else {
            return self.last;
        };
        let Some(token) = port.decoder.feed(change) else {
            return self.last;
        };
        port.roll.note(change.time, token);
        let Token::Data {
            address,
            byte,
            is_read,
        } = token
        else {
            return self.last;
        };
        let (last, pins) = (self.last, self.table.levels(byte.into(), 0));
        let is_reading = |levels: Levels| {
            levels.is_high(Line::Rw) && (levels.is_high(Line::E) || levels.is_high(Line::E2))
        };
        let with_data = |control: Levels, data: Levels| Levels {
            high: control.high & !DATA | data.high & DATA,
            unknown: control.unknown & !DATA | data.unknown & DATA,
        };
        if address != port.address.0 {
            return last;
        }
        if is_read {
            return if is_reading(last) {
                with_data(last, pins)
            } else {
                last
            };
        }
        port.first_write.get_or_insert(change.time);
        port.was_lit |= pins.of(Line::Backlight) != Some(false);
        // While the display drives the data lines, only a read of the port shows them.
        if is_reading(pins) {
            with_data(
                pins,
                if is_reading(last) {
                    last
                } else {
                    Levels::UNKNOWN
                },
            )
        } else {
            pins
        }
    }

    /// The faults that lie before the bus: in levels, or on I2C.
    pub(crate) fn findings(&self, wiring: &Wiring, probes: &Probes) -> Vec<Finding> {
        let line_of = |slot: Slot| {
            wiring
                .iter()
                .find(|(_, source, _)| source.slot() == Some(slot))
                .map(|(line, ..)| line)
        };
        let faults: Vec<(Line, &LevelFault)> = self
            .level_faults
            .iter()
            .filter(|_| self.port.is_none())
            .filter_map(|fault| Some((line_of(fault.slot)?, fault)))
            .collect();
        let mut findings = Vec::new();
        if let Some(&(line, fault)) = faults.first() {
            let (reaches, needs) = if fault.volts < fault.threshold {
                ("rises only to", "at least")
            } else {
                ("falls only to", "at most")
            };
            let channel = probes.name(Source::plain(fault.slot));
            let others = if faults.len() > 1 {
                format!(" So do {}.", list(faults[1..].iter().map(|(line, _)| line)))
            } else {
                String::new()
            };
            let message = format!(
                "{line} (`{channel}`) {reaches} {:.2} V, and the module needs {needs} {} V.{others} Decoding goes on at the signal's midpoint.",
                fault.volts, fault.threshold
            );
            findings.push(Finding {
                count: faults.len() as u64,
                ..Finding::new(Rule::LogicLevel, fault.time, message)
            });
        }
        findings.extend(self.port.iter().flat_map(|port| port.findings()));
        findings
    }
}

impl Port {
    fn findings(&self) -> Vec<Finding> {
        /// Drivers that look for their backpack try each address once or twice.
        const MOST_PROBES: u64 = 4;
        let mut findings = Vec::new();
        let works = self.first_write.is_some();
        let absent = self.roll.absent().into_iter().find(|&(address, _)| {
            if works {
                Address(address).suits_a_backpack()
            } else {
                address == self.address.0
            }
        });
        if let Some((address, calls)) = absent {
            let answering = list(self.roll.answering().map(Address));
            let others = match () {
                () if works => format!("The display at {} answers.", self.address),
                () if !answering.is_empty() => format!("What does answer: {answering}."),
                () if Address(address >> 1).suits_a_backpack()
                    && !Address(address).suits_a_backpack() =>
                {
                    format!(
                        "It looks like {} shifted left by one; the driver wants the 7-bit address.",
                        Address(address >> 1)
                    )
                }
                () => "No other address answers in this capture.".to_owned(),
            };
            let message = format!(
                "The I2C address {} is called {} and never acknowledged. {others}",
                Address(address),
                counted(calls.unanswered, "time")
            );
            let severity = if !works {
                Severity::Error
            } else if calls.unanswered > MOST_PROBES {
                Severity::Warning
            } else {
                Severity::Note
            };
            findings.push(Finding {
                severity,
                count: calls.unanswered,
                ..Finding::new(Rule::I2cNack, calls.first_unanswered, message)
            });
        }
        if let Some(time) = self.first_write.filter(|_| !self.was_lit) {
            findings.push(Finding::new(
                Rule::BacklightOff,
                time,
                "Every write to the backpack leaves its backlight off.".into(),
            ));
        }
        findings
    }
}
