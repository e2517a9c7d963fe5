//! An excerpt as a VCD, with the capture's own names, scopes and times.

use std::io::{self, Write};

use itertools::Itertools;

use crate::Time;
use crate::analysis::excerpt::Excerpt;
use crate::capture::{Change, Channel, Slot, Timebase};

/// `$` would open a keyword, and `#` as an identifier confuses simple readers.
fn identifier(slot: Slot) -> char {
    char::from(b'%' + slot.0)
}

fn inert(name: &str) -> String {
    name.replace('$', "_")
}

fn declarations(out: &mut dyn Write, channels: &[(&Channel, Slot)]) -> io::Result<()> {
    let mut open: Vec<&str> = Vec::new();
    for &(channel, slot) in channels {
        let path = channel
            .scope
            .split('.')
            .filter(|scope| !scope.is_empty())
            .collect_vec();
        let shared = open.iter().zip(&path).take_while(|(a, b)| a == b).count();
        open[shared..]
            .iter()
            .try_for_each(|_| writeln!(out, "$upscope $end"))?;
        path[shared..]
            .iter()
            .try_for_each(|scope| writeln!(out, "$scope module {} $end", inert(scope)))?;
        let range = channel
            .range
            .map_or(String::new(), |(first, last)| format!(" [{first}:{last}]"));
        writeln!(
            out,
            "$var wire {} {} {}{range} $end",
            channel.width,
            identifier(slot),
            inert(&channel.name)
        )?;
        open = path;
    }
    open.iter()
        .try_for_each(|_| writeln!(out, "$upscope $end"))?;
    writeln!(out, "$enddefinitions $end")
}

pub(crate) fn write(out: &mut dyn Write, excerpt: &Excerpt) -> io::Result<()> {
    let Excerpt {
        header,
        probes,
        step,
        ..
    } = excerpt;
    let channels = header
        .channels
        .iter()
        .filter_map(|channel| Some((channel, probes.watch.slot_of(channel.signal)?)))
        .collect_vec();
    match header.timebase {
        Timebase::Stated(rate) => writeln!(
            out,
            "$comment Acquisition with {0}/{0} channels at {1} Hz $end",
            channels.len(),
            rate.hertz()
        )?,
        Timebase::Simulated => writeln!(out, "$version lcdscope, from a simulator $end")?,
        Timebase::Unstated | Timebase::Lost => {}
    }
    let power = step.ilog10();
    writeln!(
        out,
        "$timescale {} {} $end",
        10u32.pow(power % 3),
        ["ps", "ns", "us", "ms", "s"][power as usize / 3]
    )?;
    // A VCD has no negative times.
    let origin = excerpt.start.min(Time::ZERO);
    if origin < Time::ZERO {
        writeln!(out, "$timezero {} $end", origin.as_picos() / step)?;
    }
    declarations(out, &channels)?;
    let signals = channels
        .iter()
        .unique_by(|(_, slot)| *slot)
        .map(|(channel, slot)| (*slot, channel.width))
        .collect_vec();
    let (ticks, mut last, mut gaps) = (
        |time: Time| (time - origin).as_picos() / step,
        None::<Change>,
        Vec::new(),
    );
    for batch in excerpt.batches() {
        let batch = batch.map_err(io::Error::other)?;
        gaps.extend(batch.gaps);
        for change in batch.changes {
            let moved = last.replace(change).map_or(u64::MAX, |last| {
                last.high ^ change.high | last.unknown ^ change.unknown
            });
            write!(out, "#{}", ticks(change.time))?;
            if gaps.binary_search(&change.time).is_ok() {
                write!(out, " $dumpoff $end")?;
            }
            for &(slot, width) in signals
                .iter()
                .filter(|(slot, width)| moved >> slot.0 << (64 - width) != 0)
            {
                let level = |bit: u32| {
                    ['0', '1', 'x'][((change.high >> slot.0 >> bit & 1)
                        | (change.unknown >> slot.0 >> bit & 1) << 1)
                        as usize
                        % 3]
                };
                match width {
                    1 => write!(out, " {}{}", level(0), identifier(slot))?,
                    _ => write!(
                        out,
                        " b{} {}",
                        (0..width).rev().map(level).collect::<String>(),
                        identifier(slot)
                    )?,
                }
            }
            writeln!(out)?;
        }
    }
    if last.is_some_and(|last| last.time < excerpt.end) {
        writeln!(out, "#{}", ticks(excerpt.end))?;
    }
    Ok(())
}
