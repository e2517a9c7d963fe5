//! The chatter of a supply that rises or falls.

use super::sample::each_slot;
use crate::Time;
use crate::capture::Change;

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

/// `changes` opens with the levels before the stretch.
fn classify(changes: &[Change]) -> Stretch {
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
        each_slot(active).any(|slot| {
            let (alone, at_all) = (
                moves().filter(|&moved| moved == slot.mask()).count(),
                moves().filter(|moved| moved & slot.mask() != 0).count(),
            );
            alone * 100 >= count * 15 || at_all * 100 >= count * 95
        })
    };
    let sweeps_together = lines >= 4 && sweeps >= 2 && sweeps * 12 >= count && count >= 6;
    match () {
        () if sweeps_together && (is_glitchy && count <= 64 || !has_a_strobe()) => Stretch::Chatter,
        () if lines <= 2 && is_glitchy => Stretch::Unrest,
        () if count == 1 && changes[1].high == 0 => Stretch::Unrest,
        () => Stretch::Traffic,
    }
}

fn is_break(pair: &[Change]) -> bool {
    pair[1].time - pair[0].time >= QUIET
}

/// How many of the first changes are noise. The last of them holds the levels that it leaves.
pub(crate) fn leading_noise(changes: &[Change]) -> usize {
    let (mut start, mut has_chatter) = (0, false);
    while let Some(length) = changes[(start + 1).min(changes.len())..]
        .windows(2)
        .take(LONGEST_STRETCH)
        .position(is_break)
    {
        match classify(&changes[start..start + length + 2]) {
            Stretch::Traffic => break,
            stretch => has_chatter |= stretch == Stretch::Chatter,
        }
        start += length + 1;
    }
    if has_chatter { start + 1 } else { 0 }
}

/// The end of some changes, which may be the end of the capture.
pub(crate) enum Ending {
    Traffic,
    /// From this change on. More changes may yet make it either.
    Undecided(usize),
    Noise(usize),
}

/// `changes` opens with one that has been passed on already.
pub(crate) fn trailing_noise(changes: &[Change]) -> Ending {
    /// A stretch is judged on this many changes before its start is looked for.
    const GLANCE: usize = 48;
    let (mut end, mut chatter) = (changes.len(), None);
    while end > 1 {
        let glance = end.saturating_sub(GLANCE);
        let has_start = changes[glance..end].windows(2).any(is_break);
        if !has_start && classify(&changes[glance..end]) == Stretch::Traffic {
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
        match classify(&changes[start..end]) {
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
