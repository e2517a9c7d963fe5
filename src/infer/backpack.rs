//! Finds a backpack on I2C, and which of its pins is which line.

use itertools::Itertools;

use super::Plan;
use super::hypothesis::Hypothesis;
use super::resolve::{self, LEAST_SENSE, Resolved};
use super::sample::{Pulse, edge_counts, pulses};
use super::search::Search;
use super::shape;
use crate::capture::{Change, Channel, Slot};
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::backpack::BOARDS;
use crate::link::i2c::{Decoder, Roll, Token};
use crate::link::{Address, Backpack, Link, Pins};
use crate::link::{Map, Probes, Reason, Source, Wiring};
use crate::module::Family;
use crate::text::list;
use crate::{Error, Time};

fn port_plan(map: &Map) -> Result<Plan> {
    let pins: Vec<Channel> = (0..8)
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

/// `None` where there is no I2C traffic.
pub(super) fn resolve(
    plan: &Plan,
    changes: &[Change],
    hints: &BackpackHints,
) -> Result<Option<Resolved>> {
    let Some((wiring, tokens)) = find_lines(plan, changes) else {
        return Ok(None);
    };
    let mut roll = Roll::new();
    tokens
        .iter()
        .for_each(|&(time, token)| roll.note(time, token));
    let addresses: Vec<Address> = hints.address.map_or_else(
        || {
            roll.answering()
                .map(Address)
                .filter(|address| address.suits_a_backpack())
                .collect()
        },
        |given| vec![given],
    );
    let mut found = Vec::new();
    for &address in &addresses {
        found.extend(find_pins(&port_changes(&tokens, address), hints.pins)?.map(
            |Found {
                 pins,
                 sense,
                 finding,
             }| (Backpack { address, pins }, sense, finding),
        ));
    }
    found.sort_by(|a, b| b.1.total_cmp(&a.1));

    let absent = roll
        .absent()
        .into_iter()
        .map(|(address, _)| Address(address))
        .find(|&address| {
            hints.address.map_or(
                address.suits_a_backpack()
                    || Address(address.0 >> 1).suits_a_backpack()
                        && roll.answering().next().is_none(),
                |given| given == address,
            )
        });
    let backpack = match (&found[..], absent) {
        ([_, (_, sense, _), ..], _) if *sense >= LEAST_SENSE => {
            let displays = found
                .iter()
                .filter(|(_, sense, _)| *sense >= LEAST_SENSE)
                .map(|(backpack, ..)| backpack.address);
            return Err(Error::new(format!(
                "there are displays at {}; choose one with --i2c-address",
                list(displays)
            )));
        }
        ([(best, ..), ..], _) => *best,
        ([], Some(address)) => Backpack {
            address,
            pins: hints.pins.map_or_else(|| BOARDS[0].0.parse(), Ok)?,
        },
        ([], None) => {
            let answering = list(roll.answering().map(Address));
            let heard = if answering.is_empty() {
                "no device answers".to_owned()
            } else {
                format!("the addresses that answer are {answering}")
            };
            return Err(Error::new(format!(
                "this may be no LCD bus at all: the I2C traffic on {} does not read as a display's; {heard}. --i2c-address and --i2c-pins set what could not be found",
                list(
                    wiring
                        .iter()
                        .map(|(_, source, _)| format!("`{}`", plan.probes.name(source)))
                )
            )));
        }
    };
    let mut notices = Vec::new();
    if !found.is_empty() && (hints.address.is_none() || hints.pins.is_none()) {
        notices.push(format!(
            "The backpack is inferred from the traffic: --i2c-address {} --i2c-pins {}",
            backpack.address, backpack.pins
        ));
    }
    if wiring
        .iter()
        .any(|(_, _, reason)| reason == Reason::Behaviour)
    {
        notices.push(format!(
            "The wiring is inferred from the traffic: --map {}",
            plan.probes.map_text(&wiring)
        ));
    }
    Ok(Some(Resolved {
        link: Link {
            wiring,
            backpack: Some(backpack),
        },
        family: Family::usual(false),
        four_wire: true,
        sense: found.first().map_or(0.0, |(_, sense, _)| *sense),
        findings: found
            .into_iter()
            .take(1)
            .filter_map(|(.., finding)| finding)
            .collect(),
        notices,
    }))
}

/// The pair of channels with the most well-formed transfers.
fn find_lines(plan: &Plan, changes: &[Change]) -> Option<(Wiring, Vec<(Time, Token)>)> {
    const MOST_CHANNELS: usize = 6;
    let counts = edge_counts(changes);
    let busiest: Vec<Source> = plan
        .spare
        .iter()
        .sorted_by_key(|slot| std::cmp::Reverse(counts[usize::from(slot.0)]))
        .take(MOST_CHANNELS)
        .map(|&slot| Source::plain(slot))
        .collect();
    let options = |line: Line| {
        if plan.options(line).is_empty() {
            busiest.clone()
        } else {
            plan.options(line).to_vec()
        }
    };
    let is_named = [Line::Sda, Line::Scl]
        .iter()
        .all(|&line| !plan.options(line).is_empty());
    let pairs = options(Line::Sda)
        .into_iter()
        .cartesian_product(options(Line::Scl))
        .filter(|(sda, scl)| sda != scl);
    let tried = pairs.filter_map(|(sda, scl)| {
        let tokens = Decoder::new(sda, scl).tokens(changes);
        let ends = |well_formed| {
            tokens
                .iter()
                .filter(|(_, token)| *token == Token::End { well_formed })
                .count()
        };
        let (good, bad) = (ends(true), ends(false));
        let has_address = tokens
            .iter()
            .any(|(_, token)| matches!(token, Token::Address { .. }));
        (if is_named {
            has_address && good >= bad / 2
        } else {
            good >= 3 && good >= bad * 4 && clocks_only_bytes(changes, scl, &tokens)
        })
        .then_some((good, sda, scl, tokens))
    });
    let (_, sda, scl, tokens) = tried.max_by_key(|(good, ..)| *good)?;
    let mut wiring = Wiring::default();
    for (line, source) in [(Line::Sda, sda), (Line::Scl, scl)] {
        wiring.set(
            line,
            Some(source),
            plan.reason(line, plan.options(line).len()),
        );
    }
    Some((wiring, tokens))
}

fn port_changes(tokens: &[(Time, Token)], device: Address) -> Vec<Change> {
    let change = |&(time, token): &(Time, Token)| match token {
        Token::Data { address, byte, .. } if address == device.0 => Some(Change {
            time,
            high: byte.into(),
            unknown: 0,
        }),
        _ => None,
    };
    tokens.iter().filter_map(change).collect()
}

/// The pins that make most sense of a port's traffic.
fn find_pins(port: &[Change], given: Option<Pins>) -> Result<Option<Found>> {
    /// For a board that is sold, in nats.
    const KNOWN_BOARD: f32 = -5.0;
    let map = given.map(|pins| pins.value().parse()).transpose()?;
    let mut plan = port_plan(&map.unwrap_or_default())?;
    plan.spare = (0..8).map(Slot).filter(|_| given.is_none()).collect();
    let family = Family::usual(false);
    let mut search = Search::new(&plan, port, Some(family));
    for (name, _) in BOARDS.iter().filter(|_| given.is_none()) {
        search.consider_in_place(&Hypothesis::healthy(
            name.parse::<Pins>()?.0,
            family,
            true,
            KNOWN_BOARD,
        ));
    }
    search.run();
    search.found.retain(|each| each.four_wire);
    let is_board = search
        .found
        .first()
        .is_some_and(|best| best.odds == KNOWN_BOARD && best.sense.total > 0.0);
    let Some(best) = resolve::winner(&mut search, given.is_some() || is_board) else {
        return Ok(None);
    };
    let mut pins = best.pins;
    if let Some(enable) =
        resolve::second_enable(&mut search, &best, port).filter(|_| given.is_none())
    {
        pins.0
            .iter_mut()
            .filter(|line| line.is_some_and(|(source, _)| source.slot() == enable.slot()))
            .for_each(|line| *line = None);
        pins.set(Line::E2, Some(enable), Reason::Behaviour);
    }
    let finding = resolve::diagnose(&mut search, &best, port, &Probes::port(), "--i2c-pins");
    Ok(Some(Found {
        pins: given.unwrap_or(Pins(pins)),
        sense: best.sense.total,
        finding,
    }))
}

struct Found {
    pins: Pins,
    sense: f32,
    finding: Option<Finding>,
}

/// On I2C, nearly every pulse of the clock is a bit of some byte, and all are about as long.
fn clocks_only_bytes(changes: &[Change], scl: Source, tokens: &[(Time, Token)]) -> bool {
    let pulses: Vec<Pulse> = pulses(changes, scl).collect();
    let bytes = tokens
        .iter()
        .filter(|(_, token)| !matches!(token, Token::End { .. }))
        .count();
    bytes * 9 * 10 >= pulses.len() * 7 && shape::evenness(&pulses) >= 0.7
}
