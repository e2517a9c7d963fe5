//! GTKWave's FST, through the `fst-reader` crate.

mod blocks;
pub(super) mod guard;
mod names;

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use flate2::read::GzDecoder;
use fst_reader::{FstFilter, FstReader, FstSignalHandle, FstSignalValue, ReadSignalsError};

use self::guard::guarded;
use super::hdl::SignalBits;
use super::input::spool;
use super::{
    Body, Capture, Change, Format, Header, Progress, Sink, Thresholds, Timebase, Watch,
    time_out_of_range, time_runs_backwards,
};
use crate::error::Result;
use crate::{Error, Time};

const WRAPPER: u8 = 254;
/// The wrapper's type and two lengths.
const WRAPPER_BYTES: u64 = 17;

pub(super) fn recognises(magic: &[u8]) -> bool {
    matches!(
        magic,
        [0, 0, 0, 0, 0, 0, 0, 1, 0x49, ..] | [WRAPPER, 0, 0, 0, ..]
    )
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("this FST file is damaged or unfinished: {cause}"))
}

struct FstBody {
    reader: FstReader<BufReader<File>>,
    /// By signal; 0 for what is no logic.
    widths: Vec<u32>,
    gaps: Vec<u64>,
    time_zero: i64,
    progress: Progress,
}

pub(super) fn open(mut file: File, progress: Progress) -> Result<Capture> {
    let mut kind = [0];
    file.rewind().and_then(|()| file.read_exact(&mut kind))?;
    if kind == [WRAPPER] {
        // The crate would unpack it into memory.
        file.seek(SeekFrom::Start(WRAPPER_BYTES))?;
        file = spool(GzDecoder::new(BufReader::new(file))).map_err(damaged)?;
    }
    let blocks::BlockIndex {
        gaps,
        time_zero,
        names,
    } = blocks::survey(&file).map_err(damaged)?;
    file.rewind()?;
    let reader = guarded(|| {
        FstReader::open(BufReader::new(file))
            .map_err(|_| damaged("its header or its index cannot be read"))
    })?;
    let (hierarchy, widths) = names::read(&names)?;
    // Only simulators write it, but `vcd2fst` converts whatever it is given and keeps the tool's name.
    let is_sampled = reader.get_header().version.contains("libsigrok");
    Ok(Capture {
        header: Header::new(
            Format::Fst,
            hierarchy.channels,
            if is_sampled {
                Timebase::Unstated
            } else {
                Timebase::Simulated
            },
        ),
        body: Box::new(FstBody {
            reader,
            widths,
            gaps,
            time_zero,
            progress,
        }),
    })
}

impl Body for FstBody {
    fn read(self: Box<Self>, watch: &Watch, _: Thresholds, sink: &mut Sink) -> Result<()> {
        let FstBody {
            mut reader,
            widths,
            gaps,
            time_zero,
            progress,
        } = *self;
        let targets: Vec<SignalBits> = widths
            .iter()
            .enumerate()
            .map(|(signal, &width)| SignalBits::of(signal, width, watch))
            .collect();
        let watched = targets.iter().fold(0, |all, target| all | target.mask);
        let handles = (0..targets.len())
            .filter(|&signal| targets[signal].mask != 0)
            .map(FstSignalHandle::from_index);
        let filter = FstFilter::filter_signals(handles.collect());
        let header = reader.get_header();
        let femtos = u32::try_from(i32::from(header.timescale_exponent) + 15)
            .ok()
            .and_then(|power| 10u128.checked_pow(power));
        let femtos = femtos.ok_or_else(|| damaged("its time unit is out of range"))?;
        let time_of = |ticks: u64| {
            femtos
                .checked_mul(ticks.into())
                .and_then(|femtos| Time::checked((femtos / 1000) as i128))
                .ok_or_else(time_out_of_range)
        };

        let origin = time_of(time_zero.unsigned_abs())?;
        sink.origin = if time_zero < 0 { -origin } else { origin };
        let (mut now, mut ticks, mut gaps) = (
            Change {
                time: Time::ZERO,
                high: 0,
                unknown: watched,
            },
            None,
            gaps.into_iter().peekable(),
        );
        let mut shown = 0;
        let change = |at: u64, handle: FstSignalHandle, value: FstSignalValue| {
            if ticks != Some(at) {
                while let Some(gap) = gaps.next_if(|&gap| gap <= at) {
                    sink.push(now);
                    now.time = time_of(gap)?.max(now.time);
                    sink.gap(&mut now, watched);
                }
                let time = time_of(at)?;
                if ticks.replace(at).is_some() {
                    if time < now.time {
                        return Err(time_runs_backwards(now.time, time));
                    }
                    sink.push(now);
                }
                now.time = time;
                if sink.batch.changes.is_empty() {
                    let due = (progress.total.unwrap_or(0) as f64 * at as f64
                        / header.end_time.max(1) as f64) as usize;
                    progress.advance(due.saturating_sub(std::mem::replace(&mut shown, due)));
                    sink.before_read()?;
                }
            }
            if let (FstSignalValue::String(value), Some(target)) =
                (value, targets.get(handle.get_index()))
            {
                // An enumeration arrives as a word.
                target
                    .assign(value, &mut now)
                    .or_else(|| target.assign(b"x", &mut now));
            }
            Ok(())
        };
        let outcome = guarded(|| {
            reader
                .read_signals(&filter, change)
                .map_err(|error| match error {
                    ReadSignalsError::CallbackError(own) => own,
                    ReadSignalsError::ReadError(_) => {
                        damaged("a block of its changes cannot be read")
                    }
                })
        });
        sink.push(now);
        if let Some(gap) = gaps.next().filter(|_| outcome.is_ok()) {
            now.time = time_of(gap)?.max(now.time);
            sink.gap(&mut now, watched);
        }
        sink.batch.reached = time_of(header.end_time).ok().filter(|_| outcome.is_ok());
        outcome
    }
}
