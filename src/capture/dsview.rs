//! DSView's `.dsl`: a zip with a header, and a bit for each sample of each channel.

use std::collections::BTreeMap;

use super::archive::{Archive, EntryReader};
use super::edges::{Track, Tracks};
use super::{Capture, Channel, Format, FormatHints, Header, Timebase, limit, scan};
use crate::Error;
use crate::error::Result;
use crate::sampling::Rate;
use crate::text::excerpt;

/// Small, because each byte may hold eight edges.
const READ_BYTES: usize = 8 << 10;

pub(super) fn open(archive: &Archive, hints: FormatHints) -> Result<Capture> {
    let keys = archive.settings("header")?;
    let key = |name: &str| keys.get(name).map_or("", String::as_str);
    if !matches!(key("version"), "2" | "3") {
        return Err(Error::new(format!(
            "this is version {} of DSView's format, and lcdscope reads 2 and 3; export the capture from DSView as VCD",
            excerpt(key("version").as_bytes())
        )));
    }
    if !matches!(key("device mode"), "0" | "") {
        return Err(Error::new(
            "this DSView project is from the oscilloscope or analog mode; export it from DSView as CSV",
        ));
    }
    let rate = hints.rate.or(Rate::leading(key("samplerate")));
    let rate = rate.ok_or_else(|| {
        Error::new("the header states no sample rate; give it with --sample-rate")
    })?;
    let probe = |(key, name): (&String, &String)| {
        Some((key.strip_prefix("probe")?.parse().ok()?, name.clone()))
    };
    let probes: BTreeMap<u32, String> = keys.iter().filter_map(probe).collect();
    if probes.len() > limit::PROJECT_CHANNELS {
        return Err(Error::new(format!(
            "there are more channels than the limit of {}",
            limit::PROJECT_CHANNELS
        )));
    }

    let (roles, mut channels, mut tracks) =
        (roles(archive), Vec::new(), Vec::<Box<dyn Track>>::new());
    for (number, name) in probes {
        if !archive.has(&format!("L-{number}/0")) {
            return Err(Error::new(format!(
                "the archive's entry `L-{number}/0` is missing"
            )));
        }
        channels.push(Channel {
            role: roles.get(&number).cloned(),
            ..Channel::flat(&name, channels.len())
        });
        let stream = archive.numbered(&format!("L-{number}/"), 0)?;
        let lacks_a_block = key("total blocks")
            .parse()
            .is_ok_and(|blocks| stream.entries() < blocks);
        tracks.push(Box::new(Bits {
            stream,
            buffer: Vec::new(),
            samples: 0,
            level: 0,
            cut_short: archive.cut_short || lacks_a_block,
        }));
    }
    // A saved range leaves the stated number too large, so it is only a bound.
    let kept = 0..key("total samples").parse().unwrap_or(u64::MAX);
    Ok(Capture {
        header: Header::new(Format::DsView, channels, Timebase::Stated(rate)),
        body: Box::new(Tracks {
            tracks,
            clock: rate.clock(),
            kept,
        }),
    })
}

/// The channels of a saved I2C decoder. They only help, so a list that cannot be read is passed over.
fn roles(archive: &Archive) -> BTreeMap<u32, String> {
    #[derive(serde::Deserialize)]
    struct BlockReader {
        id: String,
        channel: Vec<BTreeMap<String, u32>>,
    }
    let bytes = archive
        .small("decoders", limit::METADATA_BYTES)
        .unwrap_or_default();
    let decoders: Vec<BlockReader> =
        serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes))
            .unwrap_or_default();
    let i2c = decoders
        .into_iter()
        .filter(|decoder| decoder.id.ends_with("i2c"))
        .take(1);
    i2c.flat_map(|decoder| decoder.channel)
        .flatten()
        .map(|(role, number)| (number, role))
        .collect()
}

struct Bits {
    stream: EntryReader,
    buffer: Vec<u8>,
    samples: u64,
    /// Of the last sample, in every bit.
    level: u64,
    cut_short: bool,
}

impl Track for Bits {
    fn more(&mut self, edges: &mut Vec<u64>) -> Result<()> {
        self.buffer.resize(READ_BYTES, 0);
        while edges.is_empty() {
            let filled = self.stream.fill(&mut self.buffer)?;
            if filled == 0 {
                break;
            }
            // The last level fills up the last block, and so adds no edge.
            let padding = ((self.buffer[filled - 1] as i8) >> 7) as u8;
            let blocks = &mut self.buffer[..filled.next_multiple_of(32)];
            blocks[filled..].fill(padding);
            let mut level = self.level;
            for (index, block) in blocks.as_chunks::<32>().0.iter().enumerate() {
                let words: [u64; 4] = std::array::from_fn(|word| scan::word(block, word * 8));
                if words.iter().fold(0, |all, word| all | word ^ level) == 0 {
                    continue;
                }
                for (word, first) in words
                    .into_iter()
                    .zip((self.samples + index as u64 * 256..).step_by(64))
                {
                    let mut changed = word ^ (word << 1 | level & 1);
                    level = (word as i64 >> 63) as u64;
                    while changed != 0 {
                        edges.push(first + u64::from(changed.trailing_zeros()));
                        changed &= changed - 1;
                    }
                }
            }
            self.level = level;
            self.samples += filled as u64 * 8;
        }
        Ok(())
    }

    fn end(&self) -> (u64, bool) {
        (self.samples, self.cut_short)
    }
}
