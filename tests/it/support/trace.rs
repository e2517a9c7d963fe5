//! Levels over time, and the files that capture tools would make of them.

use std::io::{Cursor, Result, Seek, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const PICOS: i128 = 1_000_000_000_000;

#[derive(Clone, Debug)]
pub struct Trace {
    /// Each with the bit of the levels that it shows.
    pub channels: Vec<(String, u32)>,
    /// In picoseconds; in samples once there is a rate.
    pub changes: Vec<(i64, u32)>,
    pub end: i64,
    pub rate: Option<i64>,
    /// How often the whole is played, to make large files from little memory.
    pub repeats: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    /// One change a line; exact where the trace has no rate.
    Vcd,
    SigrokVcd,
    SigrokCsv,
    SigrokTimedCsv,
    Session,
    Logic1,
    Logic2,
    Logic2WallClock,
    DsView,
    WaveForms,
    Tektronix,
    TimeLast,
    Saleae1,
    Saleae3,
    DsViewProject,
    Kingst,
}

impl Dialect {
    pub const ALL: [Dialect; 16] = {
        use Dialect::*;
        [
            Vcd,
            SigrokVcd,
            SigrokCsv,
            SigrokTimedCsv,
            Session,
            Logic1,
            Logic2,
            Logic2WallClock,
            DsView,
            WaveForms,
            Tektronix,
            TimeLast,
            Saleae1,
            Saleae3,
            DsViewProject,
            Kingst,
        ]
    };
}

impl Trace {
    /// As an analyzer sees it whose first sample comes `phase` picoseconds in.
    pub fn sampled(&self, rate: i64, phase: i64) -> Trace {
        let sample = |time: i64| {
            (((i128::from(time - phase) * i128::from(rate)).max(0) + PICOS - 1) / PICOS) as i64
        };
        let mut changes: Vec<(i64, u32)> = Vec::new();
        for &(time, levels) in &self.changes {
            changes.pop_if(|last| last.0 == sample(time));
            if changes.last().is_none_or(|last| last.1 != levels) {
                changes.push((sample(time), levels));
            }
        }
        Trace {
            channels: self.channels.clone(),
            changes,
            end: sample(self.end) + 1,
            rate: Some(rate),
            repeats: self.repeats,
        }
    }

    pub fn mapped(mut self, levels: impl Fn(u32) -> u32) -> Trace {
        self.changes
            .iter_mut()
            .for_each(|change| change.1 = levels(change.1));
        self
    }

    pub fn swapped(self, a: u32, b: u32) -> Trace {
        self.mapped(|levels| {
            if (levels & a != 0) == (levels & b != 0) {
                levels
            } else {
                levels ^ a ^ b
            }
        })
    }

    /// With an analyzer's default names.
    pub fn unnamed(mut self) -> Trace {
        self.channels
            .iter_mut()
            .enumerate()
            .for_each(|(number, channel)| channel.0 = format!("D{number}"));
        self
    }

    /// Only what comes from `start` on.
    pub fn cut(mut self, start: i64) -> Trace {
        let first = self.changes.partition_point(|change| change.0 <= start) - 1;
        self.changes.drain(..first);
        self.changes[0].0 = start;
        self
    }

    fn all_changes(&self) -> impl Iterator<Item = (i64, u32)> {
        (0..self.repeats).flat_map(move |repeat| {
            self.changes
                .iter()
                .map(move |&(time, levels)| (repeat * self.end + time, levels))
        })
    }

    /// Each run of equal samples, as its first and the one after its last.
    pub fn runs(&self) -> impl Iterator<Item = (i64, i64, u32)> {
        let ends = self
            .all_changes()
            .skip(1)
            .map(|(time, _)| time)
            .chain([self.end * self.repeats]);
        self.all_changes()
            .zip(ends)
            .map(|((time, levels), end)| (time, end, levels))
    }

    /// Rounded to steps of `step` picoseconds.
    fn steps(&self, time: i64, step: i64) -> i64 {
        let picos = self.rate.map_or(time.into(), |rate| {
            i128::from(time) * PICOS / i128::from(rate)
        });
        ((picos + i128::from(step / 2)) / i128::from(step)) as i64
    }

    pub fn bytes(&self, dialect: Dialect) -> Vec<u8> {
        let mut out = Cursor::new(Vec::new());
        self.write(dialect, &mut out).unwrap();
        out.into_inner()
    }

    pub fn vcd(&self) -> Vec<u8> {
        self.bytes(Dialect::Vcd)
    }

    pub fn write(&self, dialect: Dialect, out: &mut (impl Write + Seek)) -> Result<()> {
        match dialect {
            Dialect::Vcd | Dialect::SigrokVcd => self.write_vcd(dialect == Dialect::SigrokVcd, out),
            Dialect::Session => self.write_session(out),
            Dialect::Saleae1 => self.write_saleae(1, out),
            Dialect::Saleae3 => self.write_saleae(3, out),
            Dialect::DsViewProject => self.write_dsview(out),
            Dialect::Kingst => self.write_kingst(out),
            _ => self.write_csv(dialect, out),
        }
    }

    fn write_vcd(&self, by_sigrok: bool, out: &mut impl Write) -> Result<()> {
        let (count, step) = (
            self.channels.len(),
            if self.rate.is_some() { 1000 } else { 1 },
        );
        match self.rate {
            None => writeln!(out, "$version Icarus Verilog $end")?,
            Some(rate) if by_sigrok => writeln!(
                out,
                "$comment\n  Acquisition with {count}/16 channels at {rate} Hz\n$end"
            )?,
            Some(_) => {}
        }
        writeln!(
            out,
            "$timescale 1 {} $end\n$scope module top $end",
            if step == 1 { "ps" } else { "ns" }
        )?;
        for ((name, _), identifier) in self.channels.iter().zip('!'..) {
            writeln!(out, "$var wire 1 {identifier} {name} $end")?;
        }
        writeln!(out, "$upscope $end\n$enddefinitions $end")?;
        let (mut before, separator) = (None, if by_sigrok { b' ' } else { b'\n' });
        for (time, levels) in self.all_changes() {
            write!(out, "#{}", self.steps(time, step))?;
            let moved = before.replace(levels).map_or(!0, |before| before ^ levels);
            for ((_, bit), identifier) in self
                .channels
                .iter()
                .zip(b'!'..)
                .filter(|((_, bit), _)| moved & bit != 0 || moved == !0)
            {
                out.write_all(&[separator, b'0' + u8::from(levels & bit != 0), identifier])?;
            }
            out.write_all(b"\n")?;
        }
        writeln!(out, "#{}", self.steps(self.end * self.repeats, step))
    }

    fn write_csv(&self, dialect: Dialect, out: &mut impl Write) -> Result<()> {
        use Dialect::*;
        let (rate, count) = (
            self.rate.expect("only a VCD can be exact"),
            self.channels.len(),
        );
        let mut channels = self.channels.clone();
        if dialect == Tektronix {
            channels.reverse();
        }
        let separator = if matches!(dialect, Logic1 | DsView) {
            ", "
        } else if dialect == WaveForms {
            "\t"
        } else {
            ","
        };
        let names = |quote: &str| {
            channels
                .iter()
                .map(|(name, _)| format!("{quote}{name}{quote}"))
                .collect::<Vec<_>>()
                .join(separator)
        };
        let sigrok = format!(
            "; CSV generated by libsigrok 0.5.2\n; Channels ({count}/16): {}\n; Samplerate: {rate} Hz\n",
            names("").replace(',', ", ")
        );
        let logic = vec!["logic"; count].join(",");
        match dialect {
            SigrokCsv => writeln!(out, "{sigrok}{logic}"),
            SigrokTimedCsv => writeln!(
                out,
                "{sigrok}{},{logic}",
                if rate > 1_000_000 {
                    "nanoseconds"
                } else {
                    "microseconds"
                }
            ),
            Logic1 => writeln!(out, "Time[s], {}", names("")),
            DsView => writeln!(
                out,
                "; CSV, generated by libsigrok4DSL\n; Channels ({count}/16)\n; Sample rate: {rate} Hz\nTime(s), {}",
                names("")
            ),
            WaveForms => writeln!(
                out,
                "#Digilent WaveForms Logic Analyzer\n#Sample rate: {rate}Hz\n\nTime (s)\t{}",
                names("")
            ),
            Tektronix => writeln!(
                out,
                "Model,MSO4104\nSample Interval,{:e}\nRecord Length,{}\n,\nTIME,{}",
                1.0 / rate as f64,
                self.end,
                names("")
            ),
            TimeLast => writeln!(out, "{},\"Time\"", names("\"")),
            _ => writeln!(out, "Time [s],{}", names("")),
        }?;
        let is_row_per_sample =
            matches!(dialect, SigrokCsv | SigrokTimedCsv | WaveForms | Tektronix);
        for (first, end, levels) in self.runs() {
            let cells = channels
                .iter()
                .map(|(_, bit)| if levels & bit != 0 { "1" } else { "0" })
                .collect::<Vec<_>>()
                .join(separator);
            for sample in first..if is_row_per_sample { end } else { first + 1 } {
                let nanos = || self.steps(sample, 1000);
                let seconds = || self.steps(sample, 1) as f64 / 1e12;
                match dialect {
                    SigrokCsv => out
                        .write_all(cells.as_bytes())
                        .and_then(|()| out.write_all(b"\n")),
                    // libsigrok 0.5 starts at one period, and adds a truncated period for each row.
                    SigrokTimedCsv => writeln!(
                        out,
                        "{},{cells}",
                        (sample + 1)
                            * (if rate > 1_000_000 {
                                1_000_000_000
                            } else {
                                1_000_000
                            } / rate)
                    ),
                    Logic1 => writeln!(out, "{:.15}, {cells}", seconds()),
                    Logic2WallClock => writeln!(
                        out,
                        "2024-03-01T12:00:{:02}.{:09}+00:00,{cells}",
                        nanos() / 1_000_000_000,
                        nanos() % 1_000_000_000
                    ),
                    DsView | Tektronix => writeln!(out, "{:e}{separator}{cells}", seconds()),
                    TimeLast => writeln!(out, "{cells},{} ns", nanos()),
                    _ => writeln!(
                        out,
                        "{}.{:09}{separator}{cells}",
                        nanos() / 1_000_000_000,
                        nanos() % 1_000_000_000
                    ),
                }?;
            }
        }
        Ok(())
    }

    fn write_session(&self, out: &mut (impl Write + Seek)) -> Result<()> {
        const CHUNK: usize = 4 << 20;
        let (mut zip, unit) = (ZipWriter::new(out), self.channels.len().div_ceil(8));
        let mut add = |name: &str, bytes: &[u8]| {
            zip.start_file(name, SimpleFileOptions::default())
                .map_err(Into::into)
                .and_then(|()| zip.write_all(bytes))
        };
        let probes: String = self
            .channels
            .iter()
            .zip(1..)
            .map(|((name, _), number)| format!("probe{number}={name}\n"))
            .collect();
        let rate = self.rate.expect("only a VCD can be exact");
        add("version", b"2")?;
        add("metadata", format!("[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes={}\nsamplerate={rate} Hz\ntotal analog=0\n{probes}unitsize={unit}\n", self.channels.len()).as_bytes())?;
        let (mut chunk, mut number) = (Vec::new(), 1);
        for (first, end, levels) in self.runs() {
            let sample = self.channels.iter().rev().fold(0u32, |sample, (_, bit)| {
                sample << 1 | u32::from(levels & bit != 0)
            });
            chunk.extend(sample.to_le_bytes()[..unit].repeat((end - first) as usize));
            while chunk.len() > CHUNK * unit {
                add(
                    &format!("logic-1-{number}"),
                    &chunk.drain(..CHUNK * unit).collect::<Vec<_>>(),
                )?;
                number += 1;
            }
        }
        add(&format!("logic-1-{number}"), &chunk)?;
        zip.finish().map(drop).map_err(Into::into)
    }
}
