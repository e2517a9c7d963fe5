//! Finds a backpack on I2C, and which of its pins is which line.

use itertools::Itertools;

use super::Plan;
use super::resolve::{self, LEAST_LEAD, LEAST_SENSE, Resolved};
use super::sample::{Sample, edge_counts};
use super::search::{best_reading, readings};
use crate::capture::{Change, Channel, Slot};
use crate::error::Result;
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
        found.extend(
            find_pins(&port_changes(&tokens, address), hints.pins)?
                .map(|(pins, sense)| (Backpack { address, pins }, sense)),
        );
    }
    found.sort_by(|a, b| b.1.total_cmp(&a.1));

    let absent = roll
        .absent()
        .into_iter()
        .map(|(address, _)| Address(address))
        .find(|&address| hints.address.is_none_or(|given| given == address));
    let backpack = match (&found[..], absent) {
        ([_, (_, sense), ..], _) if *sense >= LEAST_SENSE => {
            let displays = found
                .iter()
                .filter(|(_, sense)| *sense >= LEAST_SENSE)
                .map(|(backpack, _)| backpack.address);
            return Err(Error::new(format!(
                "there are displays at {}; choose one with --i2c-address",
                list(displays)
            )));
        }
        ([(best, _), ..], _) => *best,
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
                "there is I2C traffic, but none that reads as a display backpack's; {heard}. --i2c-address and --i2c-pins set what could not be found"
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
            good >= 3 && good >= bad * 4
        })
        .then_some((good, sda, scl, tokens))
    });
    let (_, sda, scl, tokens) = tried.max_by_key(|(good, ..)| *good)?;
    let mut wiring = Wiring::default();
    for (line, source) in [(Line::Sda, sda), (Line::Scl, scl)] {
        wiring.set(
            line,
            Some(source),
            resolve::reason(plan, line, plan.options(line).len()),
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

/// The pins that make most sense of a port's traffic, with their score.
fn find_pins(port: &[Change], given: Option<Pins>) -> Result<Option<(Pins, f32)>> {
    let sense = |Pins(wiring): &Pins| {
        let sample = Sample::take(port, wiring.source(Line::E)?);
        let latches = sample.latches(
            &sample.bytes(&Line::DATA.map(|line| wiring.source(line)), usize::MAX),
            wiring.source(Line::Rs)?,
            wiring.source(Line::Rw),
        );
        best_reading(readings(Some(Family::usual(false)), true, true), &latches)
            .map(|(_, score)| score)
            .filter(|_| !latches.is_empty())
    };
    if let Some(pins) = given {
        return Ok(sense(&pins).map(|score| (pins, score)));
    }
    let boards: Vec<Pins> = BOARDS.iter().map(|(name, _)| name.parse()).try_collect()?;
    let board = boards
        .into_iter()
        .filter_map(|pins| Some((pins, sense(&pins)?)))
        .reduce(|best, next| if next.1 > best.1 { next } else { best });
    let mut plan = port_plan(&Map::default())?;
    plan.spare = (0..8).map(Slot).collect();
    let custom = resolve::parallel(&plan, port, Some(Family::usual(false)))
        .ok()
        .and_then(|found| Some((Pins(found.link.wiring), sense(&Pins(found.link.wiring))?)));
    Ok(match (board, custom) {
        (Some(board), Some(custom))
            if board.1 + LEAST_LEAD >= custom.1 && custom.0.0.source(Line::E2).is_none() =>
        {
            Some(board)
        }
        (board, custom) => custom.or(board.filter(|(_, score)| *score > 0.0)),
    })
}
