//! Finds a display on I2C: the two lines, its address, and the chip that answers there.

use std::cell::OnceCell;

use itertools::Itertools;

use super::Plan;
use super::backpack::{self, BackpackHints, Found};
use super::resolve::{LEAST_SENSE, Resolved};
use crate::capture::Change;
use crate::controller::Latch;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::backpack::{BOARDS, MCP23008_BOARDS, MCP23017_BOARDS};
use crate::link::device::{Device, LATCH, PORT, SECOND_BANK, is_a_control_byte};
use crate::link::i2c::{Decoder, Roll, Token};
use crate::link::{Address, Carrier, Chip, Delivery, Reason, Source, Wiring};
use crate::model::likelihood::Likelihood;
use crate::model::sample::{Pulse, edge_counts, pulses};
use crate::model::shape;
use crate::module::Family;
use crate::text::list;
use crate::{Error, Rule, Time};

/// More data in a row than this is dots.
pub(super) const LONGEST_TEXT: usize = 160;

pub(super) fn several_displays<'a>(addresses: impl IntoIterator<Item = &'a Address>) -> Error {
    Error::new(format!(
        "there are displays at {}; choose one with --i2c-address",
        list(addresses)
    ))
}

/// For a named SDA and SCL that carry no address.
pub(super) fn no_transfer(plan: &Plan, changes: &[Change]) -> Error {
    let lines = plan
        .options(Line::Sda)
        .first()
        .zip(plan.options(Line::Scl).first());
    Error::new(match lines.and_then(|(&sda, &scl)| bytes_of_an_open_transfer(changes, sda, scl)) {
        Some(bytes) => format!(
            "the capture begins inside one I2C transfer, and holds {bytes} bytes of it but no address, so nothing shows what they are for. Capture for longer, or from power-on"
        ),
        None => "there is no I2C transfer on SDA and SCL; check that both rise to their pull-ups and move, that they are not exchanged, and the sample rate".into(),
    })
}

/// With no start to count from, bytes show by the acknowledge at every ninth clock.
fn bytes_of_an_open_transfer(changes: &[Change], sda: Source, scl: Source) -> Option<usize> {
    const LEAST_BYTES: usize = 16;
    let bits = pulses(changes, scl)
        .map(|pulse| sda.level(pulse.high))
        .collect_vec();
    let acknowledges = |phase| !bits.iter().skip(phase).step_by(9).contains(&true);
    Some(bits.len() / 9)
        .filter(|&bytes| bytes >= LEAST_BYTES && bits.contains(&true) && (0..9).any(acknowledges))
}

/// `None` where there is no I2C traffic.
pub(super) fn resolve(plan: &Plan, bus: &Bus, hints: &BackpackHints) -> Result<Option<Resolved>> {
    let Some(&(wiring, ref tokens)) = bus.lines() else {
        return Ok(None);
    };
    let roll = Roll::of(tokens);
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
            display_at(address, wiring, tokens, hints)?.map(|resolved| (address, resolved)),
        );
    }
    found.sort_by(|a, b| b.1.sense.total_cmp(&a.1.sense));
    let displays = found
        .iter()
        .filter(|(_, resolved)| resolved.sense >= LEAST_SENSE)
        .map(|(address, _)| address)
        .collect_vec();
    if displays.len() > 1 {
        return Err(several_displays(displays));
    }
    let absent = roll
        .absent()
        .into_iter()
        .map(|(address, _)| Address(address))
        .find(|&address| {
            let is_shifted = [address.0 >> 1, address.0 << 1]
                .iter()
                .any(|&meant| Address(meant).suits_a_backpack())
                && roll.answering().next().is_none();
            hints
                .address
                .map_or(address.suits_a_backpack() || is_shifted, |given| {
                    given == address
                })
        });
    let mut resolved = match (found.into_iter().next(), absent) {
        (Some((_, mut resolved)), _) => {
            let carrier = resolved.link.carrier;
            let is_given =
                hints.address.is_some() && (hints.pins.is_some() || carrier.pins().is_none());
            resolved.notices.extend((!is_given).then(|| {
                format!(
                    "The {} is inferred from the traffic:{}",
                    carrier.name(),
                    carrier.flags()
                )
            }));
            resolved
        }
        (None, Some(address)) => {
            let pins = Some(hints.pins.map_or_else(|| BOARDS[0].0.parse(), Ok)?);
            Resolved::over(
                Carrier::I2c {
                    chip: Chip::Pcf8574,
                    address,
                    pins,
                },
                wiring,
                Family::usual(false),
            )
        }
        (None, None) => {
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
    if wiring
        .iter()
        .any(|(_, _, reason)| reason == Reason::Behaviour)
    {
        resolved.notices.push(plan.notice_of_inferred(&wiring));
    }
    Ok(Some(resolved))
}

/// The chips whose protocol the first byte of each write suits. A PCF8574 takes anything, so it is last.
pub(super) fn likely_chips(address: Address, tokens: &[(Time, Token)]) -> Vec<Chip> {
    let firsts = tokens
        .iter()
        .tuple_windows()
        .filter_map(|((_, before), (_, token))| match (before, token) {
            (
                Token::Address { .. },
                &Token::Data {
                    address: to,
                    byte,
                    is_read: false,
                },
            ) if to == address.0 => Some(byte),
            _ => None,
        });
    let firsts = firsts.collect_vec();
    let mostly = |suits: &dyn Fn(u8) -> bool| {
        firsts.iter().filter(|&&byte| suits(byte)).count() * 10 >= firsts.len() * 9
    };
    let has_registers = |register_of: fn(u8) -> u8| {
        mostly(&|byte| register_of(byte) <= LATCH)
            && firsts
                .iter()
                .any(|&byte| (PORT..=LATCH).contains(&register_of(byte)))
    };
    let chips = [
        (Chip::Controller, mostly(&is_a_control_byte)),
        (Chip::Mcp23008, has_registers(|byte| byte)),
        (
            Chip::Mcp23017,
            has_registers(|byte| byte / 2) || has_registers(|byte| byte & !SECOND_BANK),
        ),
        (Chip::Pcf8574, true),
    ];
    chips
        .into_iter()
        .filter_map(|(chip, suits)| suits.then_some(chip))
        .collect()
}

fn display_at(
    address: Address,
    wiring: Wiring,
    tokens: &[(Time, Token)],
    hints: &BackpackHints,
) -> Result<Option<Resolved>> {
    for chip in likely_chips(address, tokens) {
        let mut device = Device::new(chip, address);
        let deliveries = tokens
            .iter()
            .filter_map(|&(time, token)| Some((time, device.token(token)?)))
            .collect_vec();
        let over = |pins| {
            Resolved::over(
                Carrier::I2c {
                    chip,
                    address,
                    pins,
                },
                wiring,
                Family::usual(false),
            )
        };
        let boards: &[_] = match chip {
            Chip::Controller => {
                match controller_sense(&deliveries).filter(|_| hints.pins.is_none()) {
                    Some(sense) => {
                        return Ok(Some(Resolved {
                            sense,
                            ..over(None)
                        }));
                    }
                    None => continue,
                }
            }
            Chip::Pcf8574 => &BOARDS,
            Chip::Mcp23008 => &MCP23008_BOARDS,
            Chip::Mcp23017 => &MCP23017_BOARDS,
        };
        let is_pcf8574 = chip == Chip::Pcf8574;
        let heard = deliveries
            .into_iter()
            .filter(|(_, delivery)| is_pcf8574 || matches!(delivery, Delivery::Pins { .. }));
        let found = backpack::find_pins(heard, chip.pins().count(), boards, hints.pins)?;
        if let Some(Found {
            pins,
            family,
            sense,
            finding,
        }) = found.filter(|found| is_pcf8574 || found.sense > 0.0)
        {
            return Ok(Some(Resolved {
                family,
                sense,
                findings: Vec::from_iter(finding),
                ..over(Some(pins))
            }));
        }
    }
    Ok(None)
}

/// Graphic OLEDs use the same control bytes at the same addresses, so the bytes must read as text.
fn controller_sense(deliveries: &[(Time, Delivery)]) -> Option<f32> {
    let bytes = backpack::bytes_of(deliveries.iter().map(|&(_, delivery)| delivery));
    let family = Family::usual(false);
    let plain: Vec<Latch> = (family.traits().without_extensions)(&bytes);
    let sense = Likelihood::default().of_bytes(&family.traits().grammar, plain.clone());
    let is_dots = plain
        .chunk_by(|a, b| a.rs && b.rs)
        .any(|run| run.len() > LONGEST_TEXT);
    (sense.total >= LEAST_SENSE / 2.0 && sense.commands > 0.0 && !is_dots).then_some(sense.total)
}

type Lines = (Wiring, Vec<(Time, Token)>);

/// Sought when it is first asked for, and only once.
pub(super) struct Bus<'a> {
    plan: &'a Plan,
    changes: &'a [Change],
    lines: OnceCell<Option<Lines>>,
}

impl<'a> Bus<'a> {
    pub(super) fn new(plan: &'a Plan, changes: &'a [Change]) -> Bus<'a> {
        Bus {
            plan,
            changes,
            lines: OnceCell::new(),
        }
    }

    pub(super) fn lines(&self) -> Option<&Lines> {
        self.lines
            .get_or_init(|| find_lines(self.plan, self.changes))
            .as_ref()
    }
}

/// For a `wiring` that has SDA on the channel named SCL.
pub(super) fn exchange(plan: &Plan, wiring: &Wiring, bus: &Bus) -> Option<Finding> {
    wiring
        .source(Line::Sda)
        .filter(|sda| plan.options(Line::Scl).contains(sda))?;
    let &(time, _) = bus.lines()?.1.first()?;
    let message = "SDA and SCL are exchanged: the clock is on the channel named for the data. The transfers are read as they were meant.";
    let advice = "Exchange the two wires, or the pin numbers in the firmware. If the display works, it is the probes that are exchanged.";
    Some(
        Finding::new(Rule::Wiring, time, message.into())
            .on_lines(Line::Sda.mask() | Line::Scl.mask())
            .advising(advice),
    )
}

/// The pair of channels with the most well-formed transfers and bytes.
fn find_lines(plan: &Plan, changes: &[Change]) -> Option<Lines> {
    const MOST_CHANNELS: usize = 6;
    /// So many acknowledged bytes prove as much as a start and a stop.
    const A_LONG_TRANSFER: usize = 64;
    let bytes = |tokens: &[(Time, Token)]| {
        tokens
            .iter()
            .filter(|(_, token)| matches!(token, Token::Data { .. }))
            .count()
    };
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
    let clocks = options(Line::Scl)
        .into_iter()
        .filter(|&scl| is_named || pulses_evenly(changes, scl));
    // Data moves at most twice for each clock: once for its bit, and once as the other side lets go.
    let edges = |source: &Source| source.slot().map_or(0, |slot| counts[usize::from(slot.0)]);
    let pairs = options(Line::Sda)
        .into_iter()
        .cartesian_product(clocks.collect_vec())
        .filter(|(sda, scl)| sda != scl && (is_named || edges(sda) <= edges(scl)));
    let try_pair = |(sda, scl), is_named: bool| {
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
            good > 0
                && good + bytes(&tokens) / A_LONG_TRANSFER >= 3
                && good >= bad * 4
                && clocks_only_bytes(changes, scl, &tokens)
        })
        .then_some((good, sda, scl, tokens))
    };
    let may_be_exchanged = is_named && plan.mapped & (Line::Sda.mask() | Line::Scl.mask()) == 0;
    let exchanged = pairs
        .clone()
        .filter(|_| may_be_exchanged)
        .map(|(sda, scl)| (scl, sda));
    let tried = pairs.filter_map(|pair| try_pair(pair, is_named));
    // Against the names, a pair must prove itself as an unnamed one does.
    let tried = tried.chain(
        exchanged
            .filter(|&(sda, scl)| edges(&sda) <= edges(&scl))
            .filter_map(|pair| try_pair(pair, false)),
    );

    let (_, sda, scl, tokens) = tried.max_by_key(|(good, .., tokens)| good + bytes(tokens))?;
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

fn pulses_evenly(changes: &[Change], scl: Source) -> bool {
    let first: Vec<Pulse> = pulses(changes, scl)
        .take(crate::model::sample::MOST_PULSES)
        .collect();
    shape::evenness(&first) >= 0.7
}

/// On I2C, nearly every pulse of the clock is a bit of some byte, once a start has shown where they begin.
fn clocks_only_bytes(changes: &[Change], scl: Source, tokens: &[(Time, Token)]) -> bool {
    let bytes = tokens
        .iter()
        .filter(|(_, token)| !matches!(token, Token::End { .. }))
        .count();
    let first = tokens.first().map_or(Time::MIN, |&(time, _)| time);
    bytes * 9 * 10
        >= pulses(changes, scl)
            .filter(|pulse| pulse.fall >= first)
            .count()
            * 7
}
