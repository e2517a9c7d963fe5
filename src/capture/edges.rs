//! Joins channels that are stored one by one, as analyzers' own files have them.

use super::{Body, Change, Sink, Thresholds, Watch, time_out_of_range};
use crate::error::Result;
use crate::sampling::SampleClock;

/// How many edges a track gives at a time, roughly.
pub(super) const HANDFUL: usize = 4096;

/// One channel. It is low before its first edge, so one that opens high has an edge at its start.
pub(super) trait Track: Send {
    /// Adds the next sample numbers at which the level changes, in order. Adds none at the end.
    fn more(&mut self, edges: &mut Vec<u64>) -> Result<()>;

    /// Once it has ended: the number after its last sample, and whether the file stops too early.
    fn end(&self) -> (u64, bool);
}

pub(super) struct Tracks {
    /// By signal.
    pub tracks: Vec<Box<dyn Track>>,
    pub clock: SampleClock,
    /// The samples that count.
    pub kept: std::ops::Range<u64>,
}

struct Lane {
    track: Box<dyn Track>,
    mask: u64,
    edges: Vec<u64>,
    taken: usize,
}

impl Body for Tracks {
    fn read(self: Box<Self>, watch: &Watch, _: Thresholds, sink: &mut Sink) -> Result<()> {
        let Tracks {
            tracks,
            clock,
            kept,
        } = *self;
        let lane = |(signal, track)| {
            Some(Lane {
                track,
                mask: watch.slot_of(signal)?.bit(),
                edges: Vec::new(),
                taken: 0,
            })
        };
        let mut lanes: Vec<Lane> = tracks.into_iter().enumerate().filter_map(lane).collect();
        // The next edge of each lane.
        let mut heads = Vec::new();
        let (mut end, mut cut_short) = (if lanes.is_empty() { 0 } else { kept.end }, false);
        let mut next = |lane: &mut Lane, end: &mut u64, sink: &mut Sink| -> Result<u64> {
            if let Some(&edge) = lane.edges.get(lane.taken) {
                lane.taken += 1;
                return Ok(edge);
            }
            sink.before_read()?;
            lane.edges.clear();
            lane.track.more(&mut lane.edges)?;
            lane.taken = 1;
            Ok(lane.edges.first().copied().unwrap_or_else(|| {
                // A channel that stops early must not pass for one that rests.
                let (own, is_cut) = lane.track.end();
                (*end, cut_short) = (own.min(*end), cut_short || is_cut);
                u64::MAX
            }))
        };
        for lane in &mut lanes {
            heads.push(next(lane, &mut end, sink)?);
        }
        let (mut sample, mut high) = (kept.start, 0);
        while sample < end {
            let mut following = u64::MAX;
            for (lane, head) in lanes.iter_mut().zip(&mut heads) {
                while *head <= sample {
                    high ^= lane.mask;
                    *head = next(lane, &mut end, sink)?;
                }
                following = following.min(*head);
            }
            sink.push(Change {
                time: clock.time_of(sample).ok_or_else(time_out_of_range)?,
                high,
                unknown: 0,
            });
            sample = following;
        }
        sink.batch.reached = clock.time_of(end);
        if cut_short {
            sink.cut_short(format_args!("after {end} samples"));
        }
        Ok(())
    }
}
