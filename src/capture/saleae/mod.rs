//! Saleae Logic 2's `.sal`: a zip with `meta.json`, and the runs of each channel.

mod meta;
mod store;

use super::archive::Archive;
use super::edges::{Track, Tracks};
use super::{Capture, Channel, Format, FormatHints, Header, Timebase, limit, time_out_of_range};
use crate::error::Result;
use crate::sampling::Rate;
use crate::{Error, Time};

pub(super) fn open(archive: &Archive, hints: FormatHints) -> Result<Capture> {
    let meta = meta::Meta::parse(&archive.small("meta.json", limit::PROJECT_BYTES)?)?;
    let (mut channels, mut tracks) = (Vec::new(), Vec::<Box<dyn Track>>::new());
    let (mut hertz, mut kept) = (None, 0..u64::MAX);
    for (number, entry) in meta.digital_entries().take(limit::PROJECT_CHANNELS) {
        let store = store::Store::open(archive, entry)?;
        if hertz
            .replace(store.hertz)
            .is_some_and(|other| other != store.hertz)
        {
            return Err(Error::new(
                "the digital channels differ in their sample rates",
            ));
        }
        kept = kept.start.max(store.kept.start)..kept.end.min(store.kept.end);
        channels.push(Channel {
            role: meta.role(number),
            ..Channel::flat(&meta.name(number), channels.len())
        });
        tracks.push(Box::new(store));
    }
    let hertz = hertz.ok_or_else(|| {
        Error::new("this Logic 2 project has no digital channel; export the analog ones as CSV")
    })?;
    let rate = hints.rate.or(Rate::from_hertz(hertz));
    let rate = rate.ok_or_else(|| {
        Error::new("the project states no usable sample rate; give it with --sample-rate")
    })?;
    let zero = Time::checked((meta.trigger_seconds() * 1e12).round() as i128)
        .ok_or_else(time_out_of_range)?;
    Ok(Capture {
        header: Header::new(Format::Saleae, channels, Timebase::Stated(rate)),
        body: Box::new(Tracks {
            tracks,
            clock: rate.clock().starting_at(-zero),
            kept,
        }),
    })
}
