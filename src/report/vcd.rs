//! An excerpt as a VCD, with the capture's own names, scopes and times, and perhaps with signals of text.

use std::io::{self, Write};

use itertools::Itertools;

use crate::Time;
use crate::analysis::excerpt::Excerpt;
use crate::capture::{Change, Channel, ChannelSet, Slot, Timebase};

/// `$` would open a keyword, and `#` as an identifier confuses simple readers.
fn identifier(slot: Slot) -> char {
    char::from(b'%' + slot.0)
}

fn inert(name: &str) -> String {
    name.replace('$', "_")
}

/// From `time` on, the text signal of this number has this value.
pub(crate) struct TextChange {
    pub time: Time,
    pub signal: usize,
    pub text: String,
}

/// A value ends at a space, so that gets the octal escape which GTKWave and Surfer both read. The two
/// disagree on the encoding of anything beyond ASCII, so such a character is named in braces.
fn escaped(text: &str) -> String {
    let character = |character: char| match character {
        ' ' | '\\' | '$' => format!("\\{:03o}", character as u8),
        '!'..='~' => character.to_string(),
        crate::screen::UNKNOWN_CELL => "?".into(),
        '₀'..='₇' => format!("{{{}}}", character as u32 - '₀' as u32),
        '°' | 'ﾟ' => "{deg}".into(),
        _ => format!("{{U+{:04X}}}", character as u32),
    };
    if text.is_empty() { " " } else { text }
        .chars()
        .map(character)
        .collect()
}

/// Each bit of a vector is declared by itself, since sigrok reads no file that has a vector.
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
        for bit in 0..channel.width {
            let number = if channel.width > 1 {
                format!("[{}]", channel.bit_number(bit))
            } else {
                String::new()
            };
            writeln!(
                out,
                "$var wire 1 {} {}{number} $end",
                identifier(Slot(slot.0 + bit as u8)),
                inert(&channel.name)
            )?;
        }
        open = path;
    }
    open.iter().try_for_each(|_| writeln!(out, "$upscope $end"))
}

pub(crate) fn write(out: &mut dyn Write, excerpt: &Excerpt) -> io::Result<()> {
    write_with_text(out, excerpt, &[], std::iter::empty())
}

/// `texts` are in order of time, and lie within the excerpt.
pub(crate) fn write_with_text(
    out: &mut dyn Write,
    excerpt: &Excerpt,
    text_signals: &[String],
    texts: impl Iterator<Item = TextChange>,
) -> io::Result<()> {
    let mut texts = texts.peekable();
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
    let in_steps = |time: Time| (time.as_picos() + step - 1).div_euclid(*step);
    let origin = in_steps(excerpt.start).min(0);
    if origin < 0 {
        writeln!(out, "$timezero {origin} $end")?;
    }
    declarations(out, &channels)?;
    if !text_signals.is_empty() {
        writeln!(out, "$scope module lcdscope $end")?;
        text_signals
            .iter()
            .enumerate()
            .try_for_each(|(number, name)| writeln!(out, "$var string 1 ~{number} {name} $end"))?;
        writeln!(out, "$upscope $end")?;
    }
    writeln!(out, "$enddefinitions $end")?;
    let (ticks, mut last, mut gaps) = (
        |time: Time| in_steps(time) - origin,
        None::<Change>,
        Vec::new(),
    );
    let mut is_in_a_gap = false;
    for batch in excerpt.batches() {
        let batch = batch.map_err(io::Error::other)?;
        gaps.extend(batch.gaps);
        for change in batch.changes {
            let was_in_a_gap =
                std::mem::replace(&mut is_in_a_gap, gaps.binary_search(&change.time).is_ok());
            // Both ends of a gap give every value, as simulators write them.
            let (opening, closing) = match (is_in_a_gap, was_in_a_gap) {
                (true, _) => (" $dumpoff", " $end"),
                (false, true) => (" $dumpon", " $end"),
                (false, false) => ("", ""),
            };
            let before = last.replace(change).filter(|_| opening.is_empty());
            let moved = before.map_or(u64::MAX, |before| {
                before.high ^ change.high | before.unknown ^ change.unknown
            });
            write!(out, "#{}{opening}", ticks(change.time))?;
            for slot in probes
                .watch
                .slots()
                .filter(|slot| moved & slot.mask() != ChannelSet::NONE)
            {
                let level = match (change.unknown & slot.bit(), change.high & slot.bit()) {
                    (1.., _) => 'x',
                    (_, 1..) => '1',
                    _ => '0',
                };
                write!(out, " {level}{}", identifier(slot))?;
            }
            writeln!(out, "{closing}")?;
            while let Some(TextChange { signal, text, .. }) =
                texts.next_if(|text| text.time <= change.time)
            {
                writeln!(out, "s{} ~{signal}", escaped(&text))?;
            }
        }
    }
    if last.is_some_and(|last| last.time < excerpt.end) {
        writeln!(out, "#{}", ticks(excerpt.end))?;
    }
    texts.try_for_each(|TextChange { signal, text, .. }| {
        writeln!(out, "s{} ~{signal}", escaped(&text))
    })
}
