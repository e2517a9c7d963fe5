//! I2C: the two lines, each address that a display may have, and each chip that may answer there.

use itertools::Itertools;

use super::spi::Clocks;
use super::{ChannelActivity, ExpanderPort, Hints, Proposal, Proposer, glance};
use crate::Time;
use crate::capture::Slot;
use crate::diagnose::{Crossing, FaultKind};
use crate::line::{Line, LineSet};
use crate::link::backpack::{BOARDS, MCP23008_BOARDS, MCP23017_BOARDS};
use crate::link::device::{LATCH, PORT, SECOND_BANK, is_a_control_byte};
use crate::link::i2c::{AckTable, Decoder, Token};
use crate::link::pulses::pulses;
use crate::link::{Address, Carrier, I2cChip, Source, Wiring};
use crate::model::weights::*;

pub(super) struct I2cProposer;

/// Two lines that carry I2C.
pub(in crate::discover) struct I2cChannels {
    pub wiring: Wiring,
    pub tokens: Vec<(Time, Token)>,
    pub shape: LogOdds,
}

/// That some tokens are I2C. There, nearly every pulse of the clock after a start is a bit of some byte.
fn shape(tokens: &[(Time, Token)], clocks: usize) -> LogOdds {
    let count = |test: fn(&Token) -> bool| tokens.iter().filter(|(_, token)| test(token)).count();
    // A driver repeats itself, and so does a parallel bus that passes for I2C by chance.
    let acknowledged = |(_, token): &(Time, Token)| match *token {
        Token::Data {
            byte: byte @ 1.., ..
        }
        | Token::Address {
            address: byte,
            acknowledged: true,
        } => Some(byte),
        _ => None,
    };
    let taken = tokens.iter().filter_map(acknowledged).unique().count();
    let bytes = count(|token| !matches!(token, Token::End { .. } | Token::Cut { .. }));
    let (ends, cuts) = (
        count(|token| *token == Token::End { well_formed: true }),
        count(|token| matches!(token, Token::Cut { bits: 2.., .. })),
    );
    match bytes * 9 * 10 >= clocks * 7 {
        true => {
            taken as f32 * I2C_ACKNOWLEDGE
                + (ends as f32 * I2C_WELL_FORMED_END + 4.0 * cuts as f32 * FRAMING_ERROR) * 5.0
                    / (ends + cuts).max(5) as f32
        }
        false => -BEST_FRAMING,
    }
}

/// The pair of channels that is likeliest to be I2C, if any is.
pub(in crate::discover) fn lines(hints: &Hints, activity: &ChannelActivity) -> Option<I2cChannels> {
    let plan = hints.plan;
    let is_free = |source: &Source| activity.free.intersects(source.mask());
    let is_named = |(sda, scl): (Source, Source)| {
        plan.options(Line::Sda).contains(&sda) && plan.options(Line::Scl).contains(&scl)
    };
    let options = |line: Line, by_behaviour: Vec<Slot>| {
        let others = by_behaviour
            .into_iter()
            .filter(|_| !plan.mapped.contains(line))
            .map(Source::plain);
        plan.options(line)
            .iter()
            .copied()
            .chain(others)
            .filter(is_free)
            .unique_by(|source| source.slot())
            .collect_vec()
    };
    let (data, clocks) = (
        options(Line::Sda, activity.busiest().take(16).collect()),
        options(Line::Scl, activity.clocks()),
    );
    // Data moves at most twice for each clock: once for its bit, and once as the other side lets go.
    let edges = |source: Source| source.slot().map_or(0, |slot| activity.edges(slot));
    let pairs = data
        .into_iter()
        .cartesian_product(clocks)
        .filter(|&(sda, scl)| sda != scl && (is_named((sda, scl)) || edges(sda) <= edges(scl)));
    let judge = |(sda, scl): (Source, Source), changes| {
        let tokens = Decoder::new(sda, scl).tokens(changes);
        let first = tokens.first().map_or(Time::MAX, |&(time, _)| time);
        let shape = shape(
            &tokens,
            pulses(changes, scl)
                .filter(|pulse| pulse.fall >= first)
                .count(),
        );
        (
            shape
                + if is_named((sda, scl)) {
                    CLEAR_LEAD
                } else {
                    0.0
                },
            tokens,
        )
    };
    // A capture may open in one long transfer, which shows no start.
    let merit = |pair: (Source, Source)| {
        Some((
            judge(pair, glance(activity.changes, pair.1.slot()?)).0,
            pair,
        ))
    };
    let likeliest = pairs
        .filter_map(merit)
        .sorted_by(|a, b| b.0.total_cmp(&a.0))
        .take_while(|&(shape, _)| shape >= -BEST_FRAMING)
        .take(3);
    let judged = likeliest.map(|(_, pair)| (pair, judge(pair, activity.changes)));
    let ((sda, scl), (shape, tokens)) = judged.max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
    let mut wiring = Wiring::default();
    for (line, source) in [(Line::Sda, sda), (Line::Scl, scl)] {
        wiring.set(
            line,
            Some(source),
            plan.reason(line, usize::from(plan.options(line).contains(&source))),
        );
    }
    let has_address = tokens
        .iter()
        .any(|(_, token)| matches!(token, Token::Address { .. }));
    (has_address && shape >= CLEAR_LEAD).then(|| I2cChannels {
        wiring,
        tokens,
        shape: shape.min(BEST_FRAMING) + Clocks::of(activity.changes, scl).alone(2),
    })
}

/// The first byte of each write to an address, and how many bytes follow it.
fn writes(address: Address, tokens: &[(Time, Token)]) -> Vec<(u8, usize)> {
    let transfers = tokens
        .split(|(_, token)| matches!(token, Token::Address { .. }))
        .skip(1);
    let write = |transfer: &[(Time, Token)]| match transfer.first()?.1 {
        Token::Data {
            address: to,
            byte,
            is_read: false,
        } if to == address.0 => Some((byte, transfer.len())),
        _ => None,
    };
    transfers.filter_map(write).collect()
}

/// Each chip whose protocol suits the writes to an address, with its prior and its port.
fn chips(
    address: Address,
    tokens: &[(Time, Token)],
) -> Vec<(I2cChip, LogOdds, Option<ExpanderPort>)> {
    let writes = writes(address, tokens);
    let mostly = |suits: &dyn Fn(u8) -> bool| {
        writes.iter().filter(|&&(first, _)| suits(first)).count() * 10 >= writes.len() * 9
    };
    let has_registers = |register_of: fn(u8) -> u8| {
        mostly(&|byte| register_of(byte) <= LATCH)
            && writes
                .iter()
                .any(|&(first, _)| (PORT..=LATCH).contains(&register_of(first)))
    };
    let own_port = match address.0 {
        0x3c..=0x3f => AT_A_DISPLAYS_ADDRESS,
        _ => AT_AN_EXPANDERS_ADDRESS,
    };
    let port = |chip, width, boards| (chip, ON_AN_EXPANDER, Some(ExpanderPort { width, boards }));
    let chips = [
        (
            writes.iter().any(|&(first, _)| is_a_control_byte(first)),
            (I2cChip::Controller, own_port, None),
        ),
        (
            has_registers(|byte| byte),
            port(I2cChip::Mcp23008, 8, &MCP23008_BOARDS[..]),
        ),
        (
            has_registers(|byte| byte / 2) || has_registers(|byte| byte & !SECOND_BANK),
            port(I2cChip::Mcp23017, 16, &MCP23017_BOARDS),
        ),
        (true, port(I2cChip::Pcf8574, 8, &BOARDS)),
    ];
    chips
        .into_iter()
        .filter_map(|(suits, chip)| suits.then_some(chip))
        .collect()
}

/// Whether control bytes announce more data to an OLED's address than any character display holds.
fn gets_a_picture(address: Address, tokens: &[(Time, Token)]) -> bool {
    let data = writes(address, tokens)
        .into_iter()
        .filter(|&(first, _)| first == 0x40);
    address.suits_an_oled() && data.map(|(_, length)| length).sum::<usize>() > 160
}

/// An address that a display may have and that never answers, with the chip that is usual there.
fn called_in_vain(ack_table: &AckTable, given: Option<Address>) -> Option<(Address, I2cChip)> {
    let chip_at = |Address(called): Address| {
        // Some drivers want the address shifted left, and others do not.
        let shifted = [called >> 1, called << 1]
            .into_iter()
            .filter(|_| ack_table.answering().next().is_none());
        let meant = std::iter::once(called)
            .chain(shifted)
            .map(Address)
            .find(|meant| meant.suits_a_backpack() || given.is_some())?;
        Some(if meant.suits_an_oled() {
            I2cChip::Controller
        } else {
            I2cChip::Pcf8574
        })
    };
    let mut absent = ack_table
        .absent()
        .into_iter()
        .map(|(address, _)| Address(address))
        .filter(|&address| given.is_none_or(|given| given == address));
    absent.find_map(|address| Some((address, chip_at(address)?)))
}

impl Proposer for I2cProposer {
    fn lines(&self) -> LineSet {
        Line::Sda.mask() | Line::Scl.mask()
    }

    fn propose(&self, hints: &Hints, activity: &ChannelActivity) -> Vec<Proposal> {
        let Some(I2cChannels {
            wiring,
            tokens,
            shape,
        }) = (!activity.is_widened)
            .then(|| lines(hints, activity))
            .flatten()
        else {
            return Vec::new();
        };
        let (ack_table, given, mut named) = (AckTable::of(&tokens), hints.backpack.address, wiring);
        for line in [Line::Sda, Line::Scl] {
            named.set(
                line,
                hints.plan.options(line).first().copied(),
                hints.plan.reason(line, 1),
            );
        }
        let is_exchanged = named.source(Line::Sda) == wiring.source(Line::Scl)
            && named.source(Line::Scl) == wiring.source(Line::Sda);
        let crossing = FaultKind::crossing(Crossing::Swap, &named, &wiring)
            .filter(|_| is_exchanged)
            .map(FaultKind::throughout);
        // The framing shows the exchange, whatever the bytes are, so the fault's prior must not count against a display.
        let shown = crossing.as_ref().map_or(0.0, |crossing| -crossing.prior());
        let at = |address, chip, prior: LogOdds| Proposal {
            shape,
            named,
            faults: Vec::from_iter(crossing.clone()),
            ..Proposal::new(
                Carrier::I2c {
                    chip,
                    address,
                    pins: None,
                    is_silent: false,
                },
                wiring,
                prior + shown + given.map_or(0.0, |_| GIVEN),
            )
        };
        let mut proposals = Vec::new();
        for address in ack_table
            .answering()
            .map(Address)
            .filter(|&address| given.map_or(address.suits_a_backpack(), |given| given == address))
        {
            let chips = chips(address, &tokens)
                .into_iter()
                .filter(|(.., port)| port.is_some() || hints.backpack.pins.is_none());
            proposals.extend(chips.map(|(chip, prior, port)| Proposal {
                port,
                prior_of_dots: f32::from(gets_a_picture(address, &tokens))
                    * PICTURE_AT_AN_OLEDS_ADDRESS,
                ..at(address, chip, prior)
            }));
        }
        if let Some((address, chip)) = called_in_vain(&ack_table, given) {
            let followers = wiring
                .source(Line::Scl)
                .zip(wiring.source(Line::Sda))
                .map_or(0, |(scl, sda)| {
                    Clocks::of(activity.changes, scl).followers(sda)
                });
            let mut proposal = at(
                address,
                chip,
                CALLED_IN_VAIN + followers as f32 * IN_STEP_WITH_I2C,
            );
            let pins = hints.backpack.pins.or(BOARDS[0].0.parse().ok());
            proposal.link.carrier = pins.map_or(proposal.link.carrier, |pins| {
                proposal.link.carrier.with_pins(pins)
            });
            // A driver that ignores the acknowledge sends its picture all the same.
            let announces_data = |pair: &[(Time, Token)]| matches!((pair[0].1, pair[1].1), (Token::Address { .. }, Token::Unheard { address: to, byte: 0x40 | 0xc0, .. }) if to == address.0);
            if chip == I2cChip::Controller && tokens.windows(2).any(announces_data) {
                let mut silent = at(address, chip, proposal.prior);
                silent.link.carrier = Carrier::I2c {
                    chip,
                    address,
                    pins: None,
                    is_silent: true,
                };
                proposals.push(silent);
            }
            proposals.push(proposal);
        }
        proposals
    }
}
