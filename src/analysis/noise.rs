//! The noise on the lines while the supply rises or falls.

use crate::Time;
use crate::capture::{Change, ChannelSet, each_slot};
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::link::{Link, slots_of};

/// Chatter comes in stretches, with at least this long between them and any traffic.
const QUIET: Time = Time::ms(1);
const GLITCH: Time = Time::ns(100);
const LONGEST_STRETCH: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
enum Stretch {
    /// Many lines sweep up and down together.
    Chatter,
    /// A line or two glitch, or all settle at one level. Only beside chatter is it noise.
    Unrest,
    Traffic,
}

/// The channels of a display whose wiring is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BusChannels {
    /// Those that clock the others in.
    strobes: ChannelSet,
    all: ChannelSet,
    /// The shortest and the longest that the driver's pulses usually are, once that is known.
    widths: Option<(Time, Time)>,
}

impl BusChannels {
    pub(crate) fn of(link: &Link) -> BusChannels {
        let strobes =
            [Line::E, Line::E2, Line::Scl, Line::Sclk].map(|line| link.wiring.source(line));
        BusChannels {
            strobes: slots_of(&strobes),
            all: link.wiring.slots(),
            widths: None,
        }
    }

    /// The same, for a driver that makes these strobes. A few strays among them are left out.
    pub(crate) fn driven_by(self, strobes: &[Strobe]) -> BusChannels {
        let mut widths: Vec<Time> = strobes.iter().map(Strobe::width).collect();
        widths.sort_unstable();
        let strays = widths.len().div_ceil(20);
        let usual = widths
            .get(strays..widths.len().saturating_sub(strays))
            .unwrap_or_default();
        BusChannels {
            widths: usual.first().copied().zip(usual.last().copied()),
            ..self
        }
    }

    /// What lines that sweep together are, given what the strobe does meanwhile. A driver that parks
    /// its pins sweeps them too, but it moves the strobe by itself, and always in the same time.
    fn sweep(self, changes: &[Change]) -> Stretch {
        let (mut widths, mut rose, mut is_alone, mut all_alone) = (Vec::new(), None, true, true);
        let others = changes
            .windows(2)
            .fold(0, |all, pair| all | pair[0].high ^ pair[1].high)
            & self.all
            & !self.strobes;
        for pair in changes.windows(2) {
            let moved = pair[0].high ^ pair[1].high;
            // Some drivers set the data in mid-pulse, but none as the strobe moves.
            let is_mid_pulse = rose.is_some_and(|rise| pair[1].time - rise >= GLITCH.scaled(2.0))
                && moved & self.strobes == ChannelSet::NONE;
            is_alone &= moved & others == ChannelSet::NONE || is_mid_pulse;
            if moved & pair[1].high & self.strobes != ChannelSet::NONE {
                (rose, is_alone) = (Some(pair[1].time), moved & others == ChannelSet::NONE);
            } else if let Some(rise) = rose.take_if(|_| moved & self.strobes != ChannelSet::NONE) {
                widths.push(pair[1].time - rise);
                all_alone &= is_alone;
            }
        }
        widths.sort();
        let Some(&usual) = widths.get(widths.len() / 2) else {
            let strobe_moves = changes
                .iter()
                .any(|change| change.differences(&changes[0]).intersects(self.strobes));
            return if strobe_moves {
                Stretch::Chatter
            } else {
                Stretch::Unrest
            };
        };
        let even = widths
            .iter()
            .filter(|&&width| width >= usual.scaled(0.7) && width <= usual.scaled(1.4))
            .count();
        let has_rhythm = usual >= GLITCH && widths.len() > 1 && even * 4 >= widths.len() * 3;
        let is_the_drivers = self.widths.is_some_and(|(shortest, longest)| {
            widths
                .iter()
                .all(|width| (shortest.scaled(0.7)..=longest.scaled(1.4)).contains(width))
        });
        if is_the_drivers
            || has_rhythm
            || all_alone && (widths.len() <= 2 || even * 4 >= widths.len() * 3)
        {
            Stretch::Traffic
        } else {
            Stretch::Chatter
        }
    }
}

/// `changes` opens with the levels before the stretch.
fn classify(changes: &[Change], bus: Option<BusChannels>) -> Stretch {
    let moves = || changes.windows(2).map(|pair| pair[0].high ^ pair[1].high);
    let (active, count) = (moves().fold(0, |all, moved| all | moved), changes.len() - 1);
    let lines = active.count_ones();
    let extreme = |change: &Change| match (change.high & active).count_ones() * 100 / lines.max(1) {
        ..=15 => Some(false),
        85.. => Some(true),
        _ => None,
    };
    let mut last = None;
    let sweeps = changes
        .iter()
        .filter_map(extreme)
        .filter(|&level| last.replace(level) == Some(!level))
        .count();
    let glitches = changes[1..]
        .windows(2)
        .filter(|pair| pair[1].time - pair[0].time < GLITCH)
        .count();
    let is_glitchy = count >= 4 && glitches * 3 >= count;
    // On a bus, E moves by itself, or else in nearly every change.
    let has_a_strobe = || {
        each_slot(ChannelSet(active)).any(|slot| {
            let (alone, at_all) = (
                moves().filter(|&moved| moved == slot.bit()).count(),
                moves().filter(|moved| moved & slot.bit() != 0).count(),
            );
            alone * 100 >= count * 15 || at_all * 100 >= count * 95
        })
    };
    let sweeps_together = lines >= 4 && sweeps >= 2 && sweeps * 12 >= count && count >= 6;
    match () {
        () if sweeps_together && (is_glitchy && count <= 64 || !has_a_strobe()) => {
            bus.map_or(Stretch::Chatter, |bus| bus.sweep(changes))
        }
        () if lines <= 2 && is_glitchy => Stretch::Unrest,
        () if count == 1 && changes[1].high == 0 => Stretch::Unrest,
        () => Stretch::Traffic,
    }
}

fn is_break(pair: &[Change]) -> bool {
    pair[1].time - pair[0].time >= QUIET
}

/// How many of the first changes are noise. The last of them holds the levels that it leaves.
pub(crate) fn leading_noise(changes: &[Change], bus: Option<BusChannels>) -> usize {
    let (mut start, mut has_chatter) = (0, false);
    while let Some(length) = changes[(start + 1).min(changes.len())..]
        .windows(2)
        .take(LONGEST_STRETCH)
        .position(is_break)
    {
        match classify(&changes[start..start + length + 2], bus) {
            Stretch::Traffic => break,
            stretch => has_chatter |= stretch == Stretch::Chatter,
        }
        start += length + 1;
    }
    if has_chatter { start + 1 } else { 0 }
}

/// Whether the first stretch has yet to end, and so to be told from traffic.
pub(crate) fn may_open_with_noise(changes: &[Change]) -> bool {
    changes.len() < LONGEST_STRETCH && !changes.windows(2).skip(1).any(is_break)
}

/// The changes that are no noise for any wiring.
pub(crate) fn calm(changes: &[Change]) -> &[Change] {
    let changes = &changes[leading_noise(changes, None).saturating_sub(1)..];
    match trailing_noise(changes, None) {
        Ending::Noise(start) => &changes[..start],
        _ => changes,
    }
}

/// The end of some changes, which may be the end of the capture.
pub(crate) enum Ending {
    Traffic,
    /// From this change on. More changes may yet make it either.
    Undecided(usize),
    Noise(usize),
}

/// `changes` opens with one that has been passed on already.
pub(crate) fn trailing_noise(changes: &[Change], bus: Option<BusChannels>) -> Ending {
    /// A stretch is judged on this many changes before its start is looked for.
    const GLANCE: usize = 48;
    let (mut end, mut chatter) = (changes.len(), None);
    while end > 1 {
        let glance = end.saturating_sub(GLANCE);
        let has_start = changes[glance..end].windows(2).any(is_break);
        if !has_start && classify(&changes[glance..end], bus) == Stretch::Traffic {
            break;
        }
        let Some(before) = changes[..end]
            .windows(2)
            .rev()
            .take(LONGEST_STRETCH)
            .position(is_break)
        else {
            break;
        };
        let start = end - before - 2;
        match classify(&changes[start..end], bus) {
            Stretch::Traffic if end == changes.len() && before < GLANCE => {
                return Ending::Undecided(start + 1);
            }
            Stretch::Traffic => break,
            Stretch::Chatter => chatter = Some(start + 1),
            Stretch::Unrest => {}
        }
        end = start + 1;
    }
    match chatter {
        Some(start) => Ending::Noise(start),
        None if end < changes.len() => Ending::Undecided(end),
        None => Ending::Traffic,
    }
}
