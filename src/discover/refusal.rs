//! Where no display is found: what was seen instead, and what may help.

use itertools::Itertools;

use super::Plan;
use super::candidate::Candidate;
use super::names::PinName;
use super::propose::spi::Clocks;
use super::propose::{ChannelActivity, Hints, i2c};
use super::ranking::Ranking;
use crate::capture::{Change, Slot};
use crate::diagnose::FaultKind;
use crate::error::Result;
use crate::line::Line;
use crate::link::burst;
use crate::link::i2c::{AckTable, Token};
use crate::link::pulses::{Pulse, pulses};
use crate::link::{Address, Interface, Source};
use crate::model::likelihood::{Depth, Likelihood};
use crate::model::weights::CLEAR_LEAD;
use crate::text::{counted, list};
use crate::{Error, Time};

const LEAST_FOR_A_BUS: usize = 6;

/// A display on SPI cannot be replayed while its D/C is on no channel.
pub(super) fn require_dc(winner: &Candidate, plan: &Plan) -> Result<()> {
    let wiring = winner.bus.proposal.link.wiring;
    match wiring.slot(Line::Sid).filter(|_| {
        wiring.slot(Line::Dc).is_none()
            && winner
                .hypothesis
                .has(|kind| matches!(kind, FaultKind::Stuck { .. }))
    }) {
        Some(data) => Err(Error::new(format!(
            "the SPI traffic on {} reads as the commands and the picture of an {}, but no channel moves as its D/C must: that line is stuck, or not probed. If it is probed, give it with --map DC=…",
            plan.quoted(data),
            winner.hypothesis.family.name()
        ))),
        None => Ok(()),
    }
}

pub(super) fn no_display(
    hints: &Hints,
    changes: &[Change],
    ranking: &Ranking,
    likelihood: &mut Likelihood,
) -> Error {
    let (plan, activity) = (hints.plan, ChannelActivity::of(changes, hints.plan));
    let ruled_out = ranking
        .candidates
        .first()
        .filter(|best| best.total() - ranking.zero(best, likelihood) > CLEAR_LEAD)
        .map(|best| {
            format!(
                "the traffic reads as that of an {}, and --module or --size names another display",
                best.hypothesis.family.name()
            )
        });
    // On two channels alone, sound acknowledges show that no clock is lost.
    let i2c = on_i2c(hints, &activity);
    let seen = ruled_out
        .or_else(|| silence(plan, &activity))
        .or_else(|| dead_line(plan, &activity))
        .or_else(|| {
            too_fast(plan, &activity).filter(|_| i2c.is_none() || activity.busiest().count() > 2)
        })
        .or_else(|| aliased(plan, &activity));
    seen.map(Error::new)
        .or_else(|| on_spi(plan, changes, ranking))
        .or_else(|| i2c.map(Error::new))
        .unwrap_or_else(|| no_link(plan, &activity, ranking))
}

fn silence(plan: &Plan, activity: &ChannelActivity) -> Option<String> {
    let enables = plan.options(Line::E);
    match enables.first() {
        Some(&first)
            if enables
                .iter()
                .all(|&enable| pulses(activity.changes, enable).next().is_none()) =>
        {
            Some(format!(
                "there is no strobe: E (`{}`) never falls",
                plan.probes.name(first)
            ))
        }
        _ => activity
            .busiest()
            .next()
            .is_none()
            .then(|| "there is no strobe: no channel ever changes".to_owned()),
    }
}

/// Of the named lines of a link, one alone never moves.
fn dead_line(plan: &Plan, activity: &ChannelActivity) -> Option<String> {
    let dc = ("D/C line", plan.pin(PinName::Dc));
    let lowest = plan.data.first().and_then(|bus| bus[0]?.slot());
    let links = [
        [
            ("SPI clock", plan.pin(PinName::Clock)),
            ("SPI data", plan.pin(PinName::Data)),
            dc,
        ],
        [
            ("write strobe", plan.pin(PinName::Write)),
            ("data line", lowest),
            dc,
        ],
    ];
    let dead = |link: [(&'static str, Option<Slot>); 3]| {
        let lines: Option<Vec<_>> = link
            .into_iter()
            .map(|(role, slot)| Some((role, slot?)))
            .collect();
        lines?
            .into_iter()
            .filter(|&(_, slot)| activity.edges(slot) == 0)
            .exactly_one()
            .ok()
    };
    let (role, slot) = links.into_iter().find_map(dead)?;
    Some(format!(
        "the {role} {} never moves, though the other lines do, and no display's traffic can be read without it. Check that probe, the wire, and the pin in the firmware",
        plan.quoted(slot)
    ))
}

/// The shortest time between any two changes, which stands for one sample.
fn shortest_step(changes: &[Change]) -> Option<Time> {
    changes
        .array_windows()
        .skip(1)
        .map(|[before, now]| now.time - before.time)
        .min()
}

/// The busiest channel mostly holds for the shortest step between any changes.
fn too_fast(plan: &Plan, activity: &ChannelActivity) -> Option<String> {
    const LEAST_PULSES: usize = 64;
    let (slot, changes) = (
        activity.busiest().next()?,
        &activity.changes[..activity.changes.len().min(8192)],
    );
    let sample = shortest_step(changes)?;
    let own: Vec<Pulse> = pulses(changes, Source::plain(slot)).collect();
    let is_one_sample = |time: Time| time < sample.scaled(1.2);
    let brief = own
        .array_windows()
        .filter(|[pulse, next]| {
            is_one_sample(pulse.fall - pulse.rise) || is_one_sample(next.rise - pulse.fall)
        })
        .count();
    // Where no clock is lost, a select or D/C still frames whole bytes.
    let clocks = Clocks::of(changes, Source::plain(slot));
    let is_framed = activity
        .busiest()
        .any(|other| [8, 9].iter().any(|&bits| clocks.frames_every(other, bits)));
    let is_serial =
        (2..LEAST_FOR_A_BUS).contains(&activity.busiest().count()) && own.len() >= LEAST_PULSES;
    (is_serial && !is_framed && brief * 3 >= own.len()   && burst::on(changes, slot).and_then(|burst| burst.baud()).is_none()).then(|| {
        format!(
            "{} often holds for a single sample ({}). If it is a serial clock, it is too fast for the sample rate, and some of its pulses are lost. Sample at least four times as fast as the clock runs",
            plan.quoted(slot),
            sample.span()
        )
    })
}

/// A named SPI clock whose pulses are all within two samples, and of which no select or D/C frames whole bytes.
fn aliased(plan: &Plan, activity: &ChannelActivity) -> Option<String> {
    let (clock, changes) = (plan.pin(PinName::Clock)?, activity.changes);
    let clocks = Clocks::of(changes, Source::plain(clock));
    let sample = shortest_step(changes)?;
    let is_brief = |pulse: Pulse| pulse.fall - pulse.rise < sample.scaled(2.2);
    let mut framing = [PinName::Select, PinName::Dc]
        .into_iter()
        .filter_map(|pin| plan.pin(pin))
        .filter(|&slot| activity.edges(slot) >= 8)
        .peekable();
    let is_unframed = framing.peek().is_some()
        && !framing.any(|slot| {
            [8, 9]
                .iter()
                .any(|&bits| clocks.frames(slot, bits).is_some())
        });
    (plan.pin(PinName::Dc).is_some() && is_unframed && pulses(changes, Source::plain(clock)).all(is_brief)).then(|| format!(
"the pulses of {} last a sample or two, and come in no whole bytes, so that clock is probably too fast for the sample rate. Sample at least four times as fast as the clock runs",
plan.quoted(clock)))
}

fn first_bytes(bytes: impl Iterator<Item = u8>) -> String {
    bytes.take(8).map(|byte| format!("{byte:02X}")).join(" ")
}

fn on_i2c(hints: &Hints, activity: &ChannelActivity) -> Option<String> {
    let plan = hints.plan;
    let Some(i2c::I2cChannels { wiring, tokens, .. }) = i2c::lines(hints, activity) else {
        return inside_one_transfer(plan, activity.changes);
    };
    let ack_table = AckTable::of(&tokens);
    let heard = match (
        list(ack_table.answering().map(Address)),
        list(
            ack_table
                .absent()
                .iter()
                .take(4)
                .map(|&(address, _)| Address(address)),
        ),
    ) {
        (answering, _) if !answering.is_empty() => {
            format!("The addresses that answer are {answering}.")
        }
        (_, called) if !called.is_empty() => {
            format!("No device answers, and those called are {called}.")
        }
        _ => "No device answers.".to_owned(),
    };
    let advice = match ack_table.answering().map(Address).find(|&address| hints.backpack.address.map_or(address.suits_a_backpack(), |given| given == address)) {
        Some(address) => {
            let written = tokens.iter().filter_map(|(_, token)| match *token {
                Token::Data { address: to, byte, is_read: false } if to == address.0 => Some(byte),
                _ => None,
            });
            let bytes = Some(first_bytes(written)).filter(|bytes| !bytes.is_empty());
            format!(
                "Displays and their backpacks use {address}, but {}. To read it as one anyway, give --i2c-address {address} with --module or --i2c-pins",
                bytes.map_or("nothing is written to it".to_owned(), |bytes| format!("what is written to it, from {bytes} on, is too little, or is not for a display that lcdscope knows"))
            )
        }
        None => "The displays and backpacks that lcdscope knows are at 0x20 to 0x27 and 0x38 to 0x3F; --i2c-address gives another address".to_owned(),
    };
    let [sda, scl] = [Line::Sda, Line::Scl].map(|line| {
        wiring
            .slot(line)
            .map(|slot| plan.quoted(slot))
            .unwrap_or_default()
    });
    Some(format!(
        "no display is found in the I2C traffic, which has its data on {sda} and its clock on {scl}. {heard} {advice}"
    ))
}

fn inside_one_transfer(plan: &Plan, changes: &[Change]) -> Option<String> {
    let (sda, scl) = plan
        .options(Line::Sda)
        .first()
        .zip(plan.options(Line::Scl).first())?;
    Clocks::of(changes, *scl).acknowledged_bytes(*sda).map(|bytes| {format!("the capture begins inside one I2C transfer, and holds {bytes} bytes of it but no address, so nothing shows what they are for. Capture for longer, or from power-on")
    })
}

/// The SPI link that frames its bytes best, with the kind of part that its commands suggest.
fn on_spi(plan: &Plan, changes: &[Change], ranking: &Ranking) -> Option<Error> {
    let on_spi = ranking
        .candidates
        .iter()
        .filter(|each| each.bus.interface() == Interface::Spi && each.faults().next().is_none());
    let commands_of = |each: &Candidate| {
        each.observations(Depth::Full)
            .latches()
            .filter(|latch| !latch.rs)
            .map(|latch| latch.byte)
            .collect_vec()
    };
    let is_framed = |each: &&Candidate| {
        let wiring = &each.bus.proposal.link.wiring;
        let clocks = wiring
            .source(Line::Sclk)
            .map(|clock| Clocks::of(changes, clock));
        clocks.is_some_and(|clocks| {
            [Line::Dc, Line::Cs]
                .iter()
                .filter_map(|&line| wiring.slot(line))
                .any(|slot| clocks.frames(slot, 8) >= Some(3))
        })
    };
    let best = on_spi
        .rev()
        .max_by(|a, b| a.score.link.total_cmp(&b.score.link))
        .filter(|best| best.score.link > -1.0)
        .filter(is_framed)
        // The bits of a counter frame each other too, and give the same byte or two for ever.
        .filter(|best| {
            best.observations(Depth::Full)
                .latches()
                .map(|latch| latch.byte)
                .unique()
                .count()
                > 2
        })?;
    let (wiring, commands) = (best.bus.proposal.link.wiring, commands_of(best));
    let has = |codes: &[u8]| codes.iter().all(|code| commands.contains(code));
    let (clock, data) = (
        plan.quoted(wiring.slot(Line::Sclk)?),
        plan.quoted(wiring.slot(Line::Sid)?),
    );
    let link = format!(
        "no display that lcdscope knows is found in the SPI traffic, which has its clock on {clock} and data on {data}."
    );
    let Some(dc) = wiring.slot(Line::Dc).filter(|_| {
        wiring.slot(Line::Cs).is_some()
            || plan.pin(PinName::Dc).is_some()
            || has(&[0x2a, 0x2b, 0x2c])
    }) else {
        let bytes = first_bytes(
            best.observations(Depth::Full)
                .latches()
                .map(|latch| latch.byte),
        );
        return Some(Error::new(format!(
            "{link} It begins with the bytes {bytes}. The displays that lcdscope reads on SPI also have a D/C line, and no channel clearly is one"
        )));
    };
    let part = match () {
        () if has(&[0x2a, 0x2b, 0x2c]) => {
            " Those suggest a colour TFT, which lcdscope does not read."
        }
        () if has(&[0x24, 0x20]) && (has(&[0x44]) || has(&[0x4e]) || has(&[0x22]))
            || has(&[0x04, 0x10, 0x12])
            || has(&[0x04, 0x13, 0x12]) =>
        {
            " Those suggest e-paper, which lcdscope does not read."
        }
        () => "",
    };
    let first = match first_bytes(commands.iter().copied()) {
        bytes if bytes.is_empty() => "there is no command".to_owned(),
        bytes => format!("the first commands are {bytes}"),
    };
    let message = format!(
        "{link} If {} is D/C, {first}.{part} To read it as a known controller anyway, give --module and --map {}",
        plan.quoted(dc),
        plan.probes.map_text(&wiring)
    );
    Some(Error::new(message).offering([plan.probes.map_value(&wiring)]))
}

/// What single channels look like, where they make no link that is known.
fn no_link(plan: &Plan, activity: &ChannelActivity, ranking: &Ranking) -> Error {
    let (changes, moving) = (activity.changes, activity.busiest().collect_vec());
    let channels = format!("The channels are {}", plan.channel_names);
    if moving.len() >= LEAST_FOR_A_BUS {
        let closest = ranking.allowed().find(|each| {
            each.bus.interface() == Interface::Parallel
                && each.faults().next().is_none()
                && each.score.traffic.total() > 0.0
        });
        let closest = closest.map(|each| each.link().wiring);
        let example = closest.map_or(
            "such as --map E=…,RS=…,DB4=…,DB5=…,DB6=…,DB7=…".to_owned(),
            |wiring| {
                format!(
                    "the closest fit, a poor one, is\n  --map {}",
                    plan.probes.map_text(&wiring)
                )
            },
        );
        let message = format!(
            "this may not be an LCD bus at all: {} channels move, and no way of reading them gives the commands of a display that lcdscope knows. {channels}. If it is a parallel bus, give the wiring with --map; {example}",
            moving.len()
        );
        return Error::new(message).offering(closest.map(|wiring| plan.probes.map_value(&wiring)));
    }
    let clocks = moving
        .first()
        .map(|&clock| (clock, Clocks::of(changes, Source::plain(clock))));
    let framed = |bits: u32| {
        let (clock, clocks) = clocks.as_ref()?;
        Some((
            plan.quoted(*clock),
            plan.quoted(
                moving
                    .iter()
                    .copied()
                    .find(|&slot| clocks.frames(slot, bits) >= Some(3))?,
            ),
        ))
    };
    // A line that keeps step with a clock is no UART's, whatever its bit times are.
    let is_clocked = |slot: Slot| {
        clocks.as_ref().is_some_and(|(clock, _)| {
            *clock != slot
                && activity.edges(*clock) > activity.edges(slot)
                && burst::on(changes, *clock).is_none()
        })
    };
    let uart = moving.iter().find_map(|&slot| {
        Some((
            slot,
            burst::on(changes, slot).filter(|burst| burst.baud().is_some() && !is_clocked(slot))?,
        ))
    });
    Error::new(match (framed(9), uart) {
        (Some((clock, select)), _) => format!("{select} groups the pulses of {clock} in nines, as on 9-bit SPI, where D/C is the first bit of each word. lcdscope does not read that link. {channels}"),
        (None, Some((slot, burst))) => format!("this may not be an LCD bus at all: {} has the bit times of {burst}. {channels}", plan.quoted(slot)),
        (None, None) if !plan.options(Line::Sda).is_empty() && !plan.options(Line::Scl).is_empty() && moving.len() <= 2 => {
            "there is no I2C transfer on SDA and SCL; check that both rise to their pull-ups and move, and the sample rate".to_owned()
        }
        (None, None) => format!(
            "no link that lcdscope knows is found: it has {}, which is too few for a parallel bus, and no I2C transfer or SPI byte shows on them. {channels}",
            counted(moving.len() as u64, "moving channel")
        ),
    })
}
