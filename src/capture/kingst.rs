//! KingstVIS's `.kvdat`: settings in XML, then the edges of each channel.

use std::fs::File;
use std::io::{Read, Seek};
use std::sync::Arc;

use super::edges::{HANDFUL, Track, Tracks};
use super::input::Section;
use super::{
    Capture, Channel, Format, FormatHints, Header, Progress, Timebase, limit, time_out_of_range,
};
use crate::Error;
use crate::error::Result;
use crate::sampling::Rate;

const MARK: &[u8] = b"kvdat\0\0\0";
const EDGE_BYTES: usize = 5;

fn number(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn damaged(position: u64, cause: &str) -> Error {
    Error::new(format!("byte {position}: {cause}"))
}

pub(super) fn open(mut file: File, progress: &Progress, hints: FormatHints) -> Result<Capture> {
    let (size, mut head) = (file.metadata()?.len(), Vec::new());
    file.rewind()?;
    (&file).take(limit::METADATA_BYTES).read_to_end(&mut head)?;
    let mark = memchr::memmem::find(&head, MARK).ok_or_else(|| {
        Error::new("this is XML with no KingstVIS samples after it; save the data (.kvdat), not only the settings, or export a CSV")
    })?;
    let fields = head
        .get(mark + MARK.len()..)
        .and_then(<[u8]>::first_chunk::<32>);
    let fields = fields.ok_or_else(|| damaged(size, "the file ends before its samples"))?;
    let [samples, hertz, trigger] = [0, 8, 16].map(|at| number(&fields[at..at + 8]));
    let rate = hints.rate.or(Rate::from_hertz(hertz as f64));
    let rate = rate.ok_or_else(|| {
        Error::new("the file states no usable sample rate; give it with --sample-rate")
    })?;
    let settings = crate::text::decode(&head[..mark]);

    let (file, mut position) = (Arc::new(file), (mark + MARK.len() + 32) as u64);
    let (mut channels, mut tracks) = (Vec::new(), Vec::<Box<dyn Track>>::new());
    while position < size {
        let (mut section, mut block) = (
            Section {
                file: file.clone(),
                position,
                progress: progress.clone(),
            },
            [0; 16],
        );
        section
            .read_exact(&mut block)
            .map_err(|_| damaged(position, "the file ends inside a channel's heading"))?;
        if !block.starts_with(b"##D\0") || channels.len() == limit::PROJECT_CHANNELS {
            return Err(damaged(
                position,
                "a channel should start here, and does not",
            ));
        }
        let left = number(&block[8..]);
        // The channels follow one another, so a cut loses whole channels and not the last moments.
        position = left
            .checked_mul(EDGE_BYTES as u64)
            .and_then(|bytes| bytes.checked_add(section.position))
            .filter(|&end| end <= size)
            .ok_or_else(|| {
                damaged(
                    size,
                    &format!("the file is cut short inside channel {}", block[4]),
                )
            })?;
        channels.push(Channel::flat(
            &channel_name(&settings, block[4]),
            channels.len(),
        ));
        tracks.push(Box::new(ChannelEdges {
            section,
            left,
            opens_high: block[5] != 0,
            last: 0,
            samples,
        }));
    }
    let clock = rate.clock();
    let clock = clock.starting_at(-clock.time_of(trigger).ok_or_else(time_out_of_range)?);
    Ok(Capture {
        header: Header::new(Format::Kingst, channels, Timebase::Stated(rate)),
        body: Box::new(Tracks {
            tracks,
            clock,
            kept: 0..samples,
        }),
    })
}

fn channel_name(settings: &str, number: u8) -> String {
    const ENTITIES: [(&str, &str); 5] = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&apos;", "'"),
        ("&amp;", "&"),
    ];
    let given = settings
        .split_once(&format!("<chnShowName{number}>"))
        .and_then(|(_, rest)| rest.split_once('<'));
    match given.map(|(name, _)| name.trim()) {
        None | Some("") => format!("Channel {number}"),
        Some(name) => ENTITIES
            .iter()
            .fold(name.to_owned(), |name, (entity, plain)| {
                name.replace(entity, plain)
            }),
    }
}

struct ChannelEdges {
    section: Section,
    left: u64,
    opens_high: bool,
    last: u64,
    samples: u64,
}

impl Track for ChannelEdges {
    fn more(&mut self, edges: &mut Vec<u64>) -> Result<()> {
        edges.extend(std::mem::take(&mut self.opens_high).then_some(0));
        let (count, mut buffer) = (self.left.min(HANDFUL as u64), [[0; EDGE_BYTES]; HANDFUL]);
        let records = &mut buffer[..count as usize];
        self.section.read_exact(records.as_flattened_mut())?;
        self.left -= count;
        for record in records {
            let edge = number(record);
            if edge < std::mem::replace(&mut self.last, edge) {
                return Err(damaged(
                    self.section.position,
                    "the edges before here are out of order",
                ));
            }
            edges.push(edge);
        }
        Ok(())
    }

    fn end(&self) -> (u64, bool) {
        (self.samples, false)
    }
}
