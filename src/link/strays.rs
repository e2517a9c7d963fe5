//! Edges that no driver makes. A driver sets its lines in a quick row, just before or after a strobe,
//! so an edge that stands alone comes from a line that floats, bounces or rises slowly.

use std::ops::Range;

use itertools::Itertools;

use super::Wiring;
use super::parallel::Strobe;
use crate::Time;
use crate::capture::{Change, ChannelSet};
use crate::line::{DATA_LINES, Line, LineSet};

/// Of each line. Beyond this, every second one is dropped.
const MOST_KEPT: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct StrayEdges {
    /// An edge stands alone if nothing moves for this long before it, and for this long after it.
    pauses: (Time, Time),
    /// Each line with its channel, and the times of its edges that stand alone.
    lines: Vec<(Line, ChannelSet, Vec<Time>)>,
}

impl StrayEdges {
    /// The first `strobes` show the driver's pace.
    pub(crate) fn new(wiring: &Wiring, strobes: &[Strobe]) -> StrayEdges {
        let usual = |times: Vec<Time>| {
            times
                .iter()
                .copied()
                .sorted()
                .nth(times.len() / 2)
                .unwrap_or_default()
        };
        let pulse = usual(strobes.iter().map(Strobe::width).collect());
        // RS is the first line that a driver sets, and no fault makes it fall early.
        let commands = strobes
            .array_windows()
            .filter(|[before, now]| before.is_data() && !now.is_data());
        let lead = usual(
            commands
                .filter_map(|[_, now]| now.address_setup.get())
                .collect(),
        );
        let lines = Line::each_in(DATA_LINES | Line::Rs.mask())
            .filter_map(|line| Some((line, wiring.slot(line)?.mask(), Vec::new())));
        // A driver that sets its pins one by one takes about as long over each as over a pulse.
        StrayEdges {
            pauses: (pulse.scaled(1.2), pulse.scaled(6.0).max(lead.scaled(1.3))),
            lines: lines.collect(),
        }
    }

    #[inline]
    pub(super) fn note(&mut self, changes: &[Change]) {
        if self.lines.is_empty() {
            return;
        }
        for [before, now, next] in changes.array_windows() {
            if (now.time - before.time > self.pauses.0) & (next.time - now.time > self.pauses.1) {
                self.keep(now.time, before.differences(now));
            }
        }
    }

    fn keep(&mut self, time: Time, moved: ChannelSet) {
        if let Some((.., times)) = self
            .lines
            .iter_mut()
            .find(|(_, channel, _)| *channel == moved)
        {
            times.push(time);
            if times.len() == MOST_KEPT {
                *times = times.iter().step_by(2).copied().collect();
            }
        }
    }

    /// By how many a line's outnumber, several times over, those of any other line. Where the driver
    /// is slow or the bus is shared, every line has some.
    pub(crate) fn excess(&self, lines: LineSet, span: Range<Time>) -> usize {
        let count = |(.., times): &(Line, ChannelSet, Vec<Time>)| {
            times.iter().filter(|time| span.contains(time)).count()
        };
        let most = |is_own: bool| {
            self.lines
                .iter()
                .filter(|(line, ..)| (line.mask().intersects(lines)) == is_own)
                .map(count)
                .max()
                .unwrap_or(0)
        };
        most(true).saturating_sub(4 * most(false))
    }
}
