//! Which pin of a port, on an expander or a shift register, is which line.

use itertools::Itertools;

use super::Plan;
use super::parallel;
use super::search::Search;
use crate::Time;
use crate::capture::{Change, Channel, Slot};
use crate::controller::Latch;
use crate::diagnose::hypothesis::Hypothesis;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Address, Delivery, Map, Pins, Probes, Reason};
use crate::module::Family;

fn port_plan(map: &Map) -> Result<Plan> {
    let pins: Vec<Channel> = (0..16)
        .map(|pin| Channel::flat(&format!("P{pin}"), pin))
        .collect();
    let mut probes = Probes::default();
    pins.iter().for_each(|pin| drop(probes.add(pin, &pins)));
    Plan::on(probes, &pins, map)
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BackpackHints {
    pub address: Option<Address>,
    pub pins: Option<Pins>,
}

pub(super) struct Found {
    pub pins: Pins,
    pub family: Family,
    pub sense: f32,
    pub finding: Vec<Finding>,
}

pub(super) fn bytes_of(deliveries: impl Iterator<Item = Delivery>) -> Vec<Latch> {
    const ENOUGH: usize = 3000;
    let byte = |delivery| {
        if let Delivery::Byte { byte, rs, rw } = delivery {
            Some(Latch { byte, rs, rw })
        } else {
            None
        }
    };
    deliveries.filter_map(byte).take(ENOUGH).collect()
}

/// The pins that make most sense of a port's traffic.
pub(super) fn find_pins(
    deliveries: impl Iterator<Item = (Time, Delivery)>,
    width: usize,
    boards: &[(&str, &str)],
    given: Option<Pins>,
) -> Result<Option<Found>> {
    /// For a board that is sold, in nats.
    const KNOWN_BOARD: f32 = -5.0;
    let pins = u64::MAX >> (64 - width);
    let change = |(time, delivery)| match delivery {
        Delivery::Pins { high, unknown } | Delivery::PinsRead { high, unknown } => Some(Change {
            time,
            high: u64::from(high) & pins,
            unknown: u64::from(unknown) & pins,
        }),
        Delivery::Byte { .. } => None,
    };
    let port = &deliveries.filter_map(change).collect::<Vec<_>>()[..];
    let map = given.map(|pins| pins.value().parse()).transpose()?;
    let mut plan = port_plan(&map.unwrap_or_default())?;
    plan.spare = (0..width as u8)
        .map(Slot)
        .filter(|_| given.is_none())
        .collect();
    let mut search = Search::new(&plan, port, None);
    let in_halves = Family::ALL
        .iter()
        .filter(|family| family.traits().pairs_nibbles);
    for ((name, _), &family) in boards
        .iter()
        .filter(|_| given.is_none())
        .cartesian_product(in_halves)
    {
        let odds = KNOWN_BOARD + family.traits().grammar.rarity;
        search.consider_in_place(&Hypothesis::healthy(
            name.parse::<Pins>()?.0,
            family,
            true,
            odds,
        ));
    }
    search.run();
    search.found.retain(|each| each.four_wire);
    let is_board = search.found.first().is_some_and(|best| {
        best.odds == KNOWN_BOARD + best.family.traits().grammar.rarity && best.sense.total > 0.0
    });
    let Some(best) = parallel::winner(&mut search, given.is_some() || is_board) else {
        return Ok(None);
    };
    let mut pins = best.pins;
    if let Some(enable) =
        parallel::second_enable(&mut search, &best, port).filter(|_| given.is_none())
    {
        pins.0
            .iter_mut()
            .filter(|line| line.is_some_and(|(source, _)| source.slot() == enable.slot()))
            .for_each(|line| *line = None);
        pins.set(Line::E2, Some(enable), Reason::Behaviour);
    }
    let finding = parallel::diagnose(&mut search, &best, port, &Probes::port(), "--i2c-pins");
    Ok(Some(Found {
        pins: given.unwrap_or(Pins(pins)),
        family: best.family,
        sense: best.sense.total,
        finding,
    }))
}
