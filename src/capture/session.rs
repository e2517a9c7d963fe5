//! sigrok's `.sr` sessions: a zip of metadata and raw samples.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::analog::Slicer;
use super::archive::{Archive, EntryReader};
use super::{
    Body, Capture, Change, Channel, Format, FormatHints, Header, Sink, Thresholds, Timebase, Watch,
    scan, time_out_of_range,
};
use crate::Error;
use crate::error::Result;
use crate::sampling::{Rate, SampleClock};

const LARGEST_UNIT: usize = 128;
const READ_SAMPLES: usize = 64 << 10;

enum SessionChannel {
    Logic { bit: usize },
    Analog { number: usize },
}

struct SessionBody {
    archive: Archive,
    logic_name: String,
    unit: usize,
    probes: Vec<SessionChannel>,
    clock: SampleClock,
}

pub(super) fn open(archive: Archive, hints: FormatHints) -> Result<Capture> {
    let keys = archive.settings("metadata")?;
    let stated = keys.get("samplerate").and_then(|rate| Rate::leading(rate));
    let rate = hints.rate.or(stated).ok_or_else(|| {
        Error::new("the session states no sample rate; give it with --sample-rate")
    })?;
    let unit = keys
        .get("unitsize")
        .map_or(Ok(1), |unit| unit.parse())
        .ok()
        .filter(|unit| (1..=LARGEST_UNIT).contains(unit));
    let unit = unit.ok_or_else(|| {
        Error::new(format!(
            "metadata: unitsize must be between 1 and the limit of {LARGEST_UNIT}"
        ))
    })?;

    let numbered = |prefix: &str| -> BTreeMap<usize, &String> {
        keys.iter()
            .filter_map(|(key, name)| Some((key.strip_prefix(prefix)?.parse().ok()?, name)))
            .collect()
    };
    let logic = numbered("probe")
        .into_iter()
        .filter(|(number, _)| (1..=unit * 8).contains(number))
        .map(|(number, name)| (SessionChannel::Logic { bit: number - 1 }, name));
    let analog = numbered("analog")
        .into_iter()
        .map(|(number, name)| (SessionChannel::Analog { number }, name));
    let (probes, names): (Vec<SessionChannel>, Vec<&String>) = logic.chain(analog).unzip();
    let channel = |(signal, name): (usize, &&String)| Channel {
        in_volts: matches!(probes[signal], SessionChannel::Analog { .. }),
        ..Channel::flat(name, signal)
    };
    let header = Header::new(
        Format::Session,
        names.iter().enumerate().map(channel).collect(),
        Timebase::Stated(rate),
    );
    let logic_name = keys
        .get("capturefile")
        .map_or("logic-1", String::as_str)
        .to_owned();
    Ok(Capture {
        header,
        body: Box::new(SessionBody {
            archive,
            logic_name,
            unit,
            probes,
            clock: rate.clock(),
        }),
    })
}

/// For each byte of a sample that holds a watched probe: its position, and the slots each value sets.
struct Gather(Vec<(usize, [u64; 256])>);

impl Gather {
    fn add(&mut self, bit: usize, mask: u64) {
        let index = self
            .0
            .iter()
            .position(|(position, _)| *position == bit / 8)
            .unwrap_or_else(|| {
                self.0.push((bit / 8, [0; 256]));
                self.0.len() - 1
            });
        let set = self.0[index]
            .1
            .iter_mut()
            .enumerate()
            .filter(|(value, _)| value >> (bit % 8) & 1 == 1);
        set.for_each(|(_, slots)| *slots |= mask);
    }

    #[inline]
    fn levels(&self, sample: &[u8]) -> u64 {
        self.0.iter().fold(0, |high, (position, table)| {
            high | table[usize::from(sample[*position])]
        })
    }
}

impl Body for SessionBody {
    fn read(self: Box<Self>, watch: &Watch, thresholds: Thresholds, sink: &mut Sink) -> Result<()> {
        let (mut gather, mut slots, mut analog) = (Gather(Vec::new()), Vec::new(), Vec::new());
        for (signal, probe) in self.probes.iter().enumerate() {
            match (probe, watch.slot_of(signal)) {
                (&SessionChannel::Logic { bit }, Some(slot)) => gather.add(bit, slot.bit()),
                (SessionChannel::Analog { number }, Some(slot)) => {
                    slots.push(slot);
                    analog.push(self.archive.stream(&format!("analog-1-{number}"))?);
                }
                (_, None) => {}
            }
        }
        let mut logic = self.archive.stream(&self.logic_name)?;
        let empty_entry = logic.empty_entry();
        let (samples, whole) = if analog.is_empty() {
            self.logic_only(&mut logic, &gather, sink)?
        } else {
            self.mixed(
                &mut logic,
                &gather,
                &mut analog,
                Slicer::new(slots, thresholds),
                sink,
            )?
        };
        sink.batch.reached = self.clock.time_of(samples);
        if let Some(name) = empty_entry {
            sink.cut_short(format_args!("by the samples of `{name}`, which is empty"));
        } else if !whole || self.archive.cut_short {
            sink.cut_short(format_args!("after {samples} samples"));
        }
        Ok(())
    }
}

impl SessionBody {
    fn change(&self, sample: u64, high: u64) -> Result<Change> {
        Ok(Change {
            time: self.clock.time_of(sample).ok_or_else(time_out_of_range)?,
            high,
            unknown: 0,
        })
    }

    /// Returns the number of samples, and whether the last was whole.
    fn logic_only(
        &self,
        logic: &mut EntryReader,
        gather: &Gather,
        sink: &mut Sink,
    ) -> Result<(u64, bool)> {
        let unit = self.unit;
        let mut buffer = vec![0; READ_SAMPLES * unit];
        let mut first = 0;
        loop {
            let filled = logic.fill(&mut buffer)?;
            let bytes = &buffer[..filled - filled % unit];
            // A constant unit spares a division for each change.
            match unit {
                1 => self.changes_in(bytes, 1, first, gather, sink)?,
                2 => self.changes_in(bytes, 2, first, gather, sink)?,
                _ => self.changes_in(bytes, unit, first, gather, sink)?,
            }
            first += (filled / unit) as u64;
            if filled < buffer.len() {
                return Ok((first, filled % unit == 0));
            }
            sink.before_read()?;
        }
    }

    /// `bytes` holds whole samples, from number `first`.
    #[inline(always)]
    fn changes_in(
        &self,
        bytes: &[u8],
        unit: usize,
        first: u64,
        gather: &Gather,
        sink: &mut Sink,
    ) -> Result<()> {
        let Some(later) = bytes.get(unit..) else {
            return Ok(());
        };
        sink.push(self.change(first, gather.levels(bytes))?);
        let outcome = scan::each_difference(
            bytes,
            later,
            #[inline(always)]
            |at| {
                let sample = at / unit + 1;
                let high = gather.levels(&bytes[sample * unit..]);
                match self.change(first + sample as u64, high) {
                    Ok(change) => sink.push(change),
                    Err(error) => return ControlFlow::Break(error),
                }
                ControlFlow::Continue(())
            },
        );
        outcome.break_value().map_or(Ok(()), Err)
    }

    fn mixed(
        &self,
        logic: &mut EntryReader,
        gather: &Gather,
        analog: &mut [EntryReader],
        mut slicer: Slicer,
        sink: &mut Sink,
    ) -> Result<(u64, bool)> {
        const BLOCK: usize = 4096;
        let mut levels = vec![0; BLOCK * self.unit];
        let mut floats = vec![[0; BLOCK * 4]; analog.len()];
        let mut volts = vec![0.0; analog.len()];
        let mut first = 0;
        loop {
            let mut counts = analog
                .iter_mut()
                .zip(&mut floats)
                .map(|(stream, buffer)| Ok(stream.fill(buffer)? / 4))
                .collect::<Result<Vec<_>>>()?;
            if !gather.0.is_empty() {
                counts.push(logic.fill(&mut levels)? / self.unit);
            }
            let count = counts.iter().copied().min().unwrap_or(0);
            for sample in 0..count {
                for (volts, floats) in volts.iter_mut().zip(&floats) {
                    *volts = f32::from_le_bytes(floats.as_chunks().0[sample]);
                }
                slicer.push(
                    self.change(
                        first + sample as u64,
                        gather.levels(&levels[sample * self.unit..]),
                    )?,
                    &volts,
                    sink,
                );
            }
            first += count as u64;
            if count < BLOCK {
                slicer.release(sink);
                return Ok((first, counts.iter().all(|&other| other == count)));
            }
            sink.before_read()?;
        }
    }
}
