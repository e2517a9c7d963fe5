//! The order of eight data lines, by which commands it makes of what they carried.

use std::sync::OnceLock;

use itertools::Itertools;

use crate::module::Family;

/// For each bit of a byte, the place of its channel among the eight.
pub(super) type Order = [u8; 8];

pub(super) const IN_ORDER: Order = [0, 1, 2, 3, 4, 5, 6, 7];
pub(super) const REVERSED: Order = [7, 6, 5, 4, 3, 2, 1, 0];

/// From the levels of the eight channels to the byte.
pub(super) fn arranging(order: Order) -> impl Fn(u8) -> u8 {
    let (mut bits, mut halves) = ([0u8; 8], [[0u8; 16]; 2]);
    (0..8).for_each(|bit| bits[usize::from(order[bit])] = 1 << bit);
    for (half, bits) in halves.iter_mut().zip(bits.chunks(4)) {
        (1..16usize).for_each(|levels| {
            half[levels] = half[levels & (levels - 1)] | bits[levels.trailing_zeros() as usize]
        });
    }
    move |levels| halves[0][usize::from(levels & 0x0f)] | halves[1][usize::from(levels >> 4)]
}

/// In nats: probes are mostly clipped on in a row.
pub(super) fn prior(order: Order) -> f32 {
    if order == IN_ORDER || order == REVERSED {
        0.0
    } else {
        -8.0
    }
}

pub(super) fn neighbours(order: Order) -> impl Iterator<Item = Order> {
    (0..8).array_combinations().map(move |[one, other]| {
        let mut next = order;
        next.swap(one, other);
        next
    })
}

/// Exchanges two lines at a time for as long as that gains.
pub(super) fn climb(start: Order, score: impl Fn(Order) -> f32) -> (f32, Order) {
    let mut best = (score(start), start);
    while let Some(next) = neighbours(best.1)
        .map(|order| (score(order), order))
        .filter(|next| next.0 > best.0)
        .max_by(|a, b| a.0.total_cmp(&b.0))
    {
        best = next;
    }
    best
}

/// In nats, for each command.
pub(super) type Odds = [f32; 256];

/// How often a family's drivers send each command.
pub(super) struct Usage {
    pub weights: [f32; 256],
    pub odds: Odds,
}

pub(super) fn usage(family: Family) -> &'static Usage {
    static KNOWN: [OnceLock<Usage>; Family::ALL.len()] = [const { OnceLock::new() }; _];
    KNOWN[family as usize].get_or_init(|| {
        let weights = std::array::from_fn(|code| (family.traits().grammar.commands)(code as u8));
        let sum: f32 = weights.iter().sum();
        let odds = weights.map(|weight| (weight * 256.0 / sum).ln().max(-4.0));
        Usage { weights, odds }
    })
}

/// The commonest commands as the channels had them, each with a weight.
pub(super) struct Commands(Vec<(u8, f32)>);

impl Commands {
    /// `None` where they are more varied than any driver's.
    pub(super) fn of(levels: impl Iterator<Item = u8>) -> Option<Commands> {
        const MOST: usize = 40;
        const MOST_KINDS: usize = 80;
        let mut counts = [0u32; 256];
        levels.for_each(|levels| counts[usize::from(levels)] += 1);
        let seen = (0..=255)
            .zip(counts)
            .filter(|&(_, count)| count > 0)
            .sorted_by_key(|&(_, count)| std::cmp::Reverse(count));
        let kinds = seen.len();
        let commonest = seen
            .take(MOST)
            .map(|(levels, count)| (levels, count.min(2) as f32))
            .collect();
        (kinds <= MOST_KINDS).then_some(Commands(commonest))
    }

    pub(super) fn kinds(&self) -> usize {
        self.0.len()
    }

    /// In nats: how much likelier a family's `odds` make them than chance, once `read` has made bytes of them.
    pub(super) fn nats(&self, odds: &Odds, read: impl Fn(u8) -> u8) -> f32 {
        let each = self.0.iter();
        each.map(|&(levels, weight)| weight * odds[usize::from(read(levels))])
            .sum()
    }

    /// The order that makes them likeliest for a family, and the evidence for it in nats.
    pub(super) fn best_order(&self, odds: &Odds, may_be_any: bool) -> (f32, Order) {
        const RESTARTS: usize = 6;
        let score = |order: Order| self.nats(odds, arranging(order));
        let scattered = (0..RESTARTS)
            .map(|turn| IN_ORDER.map(|bit| (bit * [3, 5, 7, 1][turn % 4] + turn as u8) % 8));
        let peaks = [IN_ORDER, REVERSED]
            .into_iter()
            .chain(scattered)
            .filter(|_| may_be_any)
            .map(|start| climb(start, score).1)
            .chain([IN_ORDER, REVERSED]);
        peaks
            .map(|order| (score(order) + prior(order), order))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, IN_ORDER))
    }
}
