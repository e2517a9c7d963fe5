//! Which channels are the chip selects, and how they are read.

use itertools::Itertools;

use crate::capture::{ChannelSet, Slot};
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::link::pulses::Pulse;
use crate::link::{Source, Wiring};
use crate::module::Selects;

/// Those of the `spare` channels that share out the data.
pub(super) fn find(writes: &[Pulse], rs: Source, spare: &[Slot]) -> Vec<Slot> {
    let steady = spare
        .iter()
        .copied()
        .filter(|&slot| switches_between_chips(slot, writes, rs))
        .take(8)
        .collect_vec();
    let data = writes
        .iter()
        .filter(|pulse| rs.level(pulse.high))
        .map(|pulse| pulse.high)
        .collect_vec();
    let best_of = |count: usize| {
        let sets = steady.iter().copied().combinations(count);
        sets.filter_map(|slots| Some((share_of_the_data(&slots, &data)?, slots)))
            .min_by_key(|(share, _)| std::cmp::Reverse(*share))
    };
    let chosen = [3, 2].into_iter().find_map(best_of).map(|(_, slots)| slots);
    chosen.unwrap_or(if steady.len() == 1 {
        steady
    } else {
        Vec::new()
    })
}

/// A select changes before a command, or after a whole row of 64 bytes, and holds through pulses.
fn switches_between_chips(slot: Slot, writes: &[Pulse], rs: Source) -> bool {
    let (mut switches, mut mid_row, mut row) = (0, 0, 0);
    for pair in writes.windows(2) {
        row = if rs.level(pair[0].high) { row + 1 } else { 0 };
        if (pair[0].high ^ pair[1].high) & slot.bit() != 0 {
            switches += 1;
            mid_row += usize::from(rs.level(pair[1].high) && row % 64 != 0);
        }
    }
    switches > 0
        && mid_row * 5 <= switches
        && writes
            .iter()
            .filter(|pulse| pulse.moved & slot.mask() != ChannelSet::NONE)
            .count()
            * 10
            <= writes.len()
}

/// How many data writes go to exactly one of these selects, if each has a part to itself and
/// little is left over.
fn share_of_the_data(slots: &[Slot], data: &[u64]) -> Option<usize> {
    let all = slots.iter().map(|slot| slot.mask()).sum::<ChannelSet>();
    let share = |idle: ChannelSet| {
        let count = |active: ChannelSet| {
            data.iter()
                .filter(|&&high| (high ^ idle.0) & all == active)
                .count()
        };
        let own: Vec<usize> = slots.iter().map(|slot| count(slot.mask())).collect();
        let share = own.iter().sum::<usize>();
        // With two selects, the remaining state may be a third chip's code.
        let accounted = share
            + count(all)
            + if slots.len() == 2 {
                count(ChannelSet::NONE)
            } else {
                0
            };
        ((own.iter().all(|&count| count > 0) || slots.len() == 2 && share > 0 && count(all) > 0)
            && accounted * 10 >= data.len() * 9)
            .then_some(share)
    };
    share(ChannelSet::NONE).max(share(all))
}

/// How the selects are read.
pub(super) struct DecodedSelects {
    pub chips: usize,
    /// The chips that each combination of CS1, CS2 and CS3 selects.
    pub chips_selected: [u8; 8],
    pub notice: Option<String>,
}

/// `chips` and `stated` come from the module or the size, where they say. With `may_infer`, the
/// traffic may overrule the usual polarity.
pub(super) fn decode_selects(
    wiring: &Wiring,
    strobes: &[Strobe],
    chips: Option<usize>,
    stated: Option<Selects>,
    may_infer: bool,
) -> DecodedSelects {
    let wired = Line::SELECTS
        .iter()
        .enumerate()
        .filter(|(_, line)| wiring.source(**line).is_some())
        .fold(0u8, |all, (place, _)| all | 1 << place);
    let states_with = |test: &dyn Fn(&Strobe) -> bool| {
        strobes
            .iter()
            .filter(|strobe| test(strobe))
            .fold(0u8, |all, strobe| {
                all | 1 << (strobe.select_levels() as u8 & wired)
            })
    };
    let switched_on = states_with(&|strobe| strobe.is_command() && strobe.byte() == 0x3f);
    let written = states_with(&|strobe| strobe.is_data() && !strobe.is_read());
    let (none, all) = (1, 1 << wired);
    let one_high: u8 = (0..3)
        .filter(|place| wired >> place & 1 == 1)
        .fold(0, |states, place| states | 1 << (1 << place));
    let is_inverted = Line::SELECTS.iter().any(|&line| {
        matches!(
            wiring.source(line),
            Some(Source::Probe { inverted: true, .. })
        )
    });

    // With one of three stuck, the other two still show which level they share.
    let (ever_high, always_high) = (0..8u8)
        .filter(|state| written >> state & 1 == 1)
        .fold((0, 7), |(ever, always), state| {
            (ever | state, always & state)
        });
    let two_share_high = (ever_high ^ always_high).count_ones() == 2
        && written >> ever_high & 1 == 1
        && written >> always_high & 1 == 0
        && written.count_ones() == 3;
    let mut notice = None;
    let selects = match stated {
        Some(encoded @ (Selects::Encoded | Selects::EncodedSwapped)) => encoded,
        _ if wired == 3
            && (chips == Some(3)
                || chips.is_none()
                    && may_infer
                    && switched_on == 0b111
                    && written == 0b111
                    && !is_inverted) =>
        {
            notice = Some("Two selects for three chips are read as a code: CS1 CS2 = 00, 10, 01 from left to right. If the last two thirds are exchanged, exchange CS1 and CS2 with --map.".to_owned());
            Selects::Encoded
        }
        // A name such as /CS1, or a `!` in the map, already says what an active-low module would.
        _ if is_inverted => Selects::ActiveHigh,
        Some(stated) => stated,
        None if may_infer
            && (wired == 3
                && switched_on == none
                && written & all == 0
                && written & one_high != 0
                || wired == 7 && two_share_high
                || wired == 7 && written & one_high == 0 && written & !none & !all != 0) =>
        {
            notice = Some("The selects are taken as active low, as the traffic suggests; --module ks0108 takes them as active high.".to_owned());
            Selects::ActiveLow
        }
        None => Selects::ActiveHigh,
    };
    let is_encoded = matches!(selects, Selects::Encoded | Selects::EncodedSwapped);
    let chips = chips.unwrap_or(if is_encoded || wired & 4 != 0 { 3 } else { 2 });
    let active = |levels: u8| {
        if selects == Selects::ActiveLow {
            !levels & wired
        } else {
            levels & wired
        }
    };
    let selected = |levels: u8| match (selects, wired) {
        (Selects::Encoded, _) => [1, 2, 4, 0][usize::from(levels & 3)],
        (Selects::EncodedSwapped, _) => [1, 4, 2, 0][usize::from(levels & 3)],
        (_, 0) => 1,
        (_, 1 | 2) if chips == 2 && active(levels) == 0 => 3 ^ wired,
        _ => active(levels),
    };
    match wired {
        0 if chips > 1 => notice = Some("No chip select is probed, so every write is replayed on the left chip, whichever it was for.".to_owned()),
        1 | 2 if chips == 2 => notice = Some("Only one chip select is probed; the other is assumed to be its opposite.".to_owned()),
        _ => {}
    }
    DecodedSelects {
        chips,
        chips_selected: std::array::from_fn(|levels| selected(levels as u8) & ((1 << chips) - 1)),
        notice,
    }
}
