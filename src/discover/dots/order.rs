//! The order of eight data lines, by which commands it makes of what they carried.

use itertools::Itertools;

use crate::model::grammar::Weights;

/// For each bit of a byte, the place of its channel among the eight.
pub(super) type Order = [u8; 8];

pub(super) const IN_ORDER: Order = [0, 1, 2, 3, 4, 5, 6, 7];
const REVERSED: Order = [7, 6, 5, 4, 3, 2, 1, 0];

pub(super) fn apply(order: Order, levels: u8) -> u8 {
    order
        .iter()
        .rev()
        .fold(0, |byte, place| byte << 1 | levels >> place & 1)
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

pub(super) struct Commands {
    /// The commonest as the channels had them, each with a weight.
    commonest: Vec<(u8, f32)>,
    /// How many different ones there are.
    pub kinds: usize,
}

impl Commands {
    /// `None` where they are more varied than any driver's.
    pub(super) fn of(levels: impl Iterator<Item = u8>) -> Option<Commands> {
        const MOST: usize = 40;
        const MOST_KINDS: usize = 100;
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
        (kinds <= MOST_KINDS).then_some(Commands { commonest, kinds })
    }

    /// The order that makes them likeliest for a family, and the evidence for it in nats.
    pub(super) fn best_order(&self, weights: Weights, may_be_any: bool) -> (f32, Order) {
        const RESTARTS: usize = 10;
        let sum: f32 = (0..=255).map(weights).sum();
        let odds: [f32; 256] =
            std::array::from_fn(|code| (weights(code as u8) * 256.0 / sum).ln().max(-4.0));
        let score = |order: Order| {
            self.commonest
                .iter()
                .map(|&(levels, weight)| weight * odds[usize::from(apply(order, levels))])
                .sum::<f32>()
        };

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
