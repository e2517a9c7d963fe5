//! Finds a display behind a clock and a data line: an ST7920's serial port, or a shift register.

use itertools::Itertools;

use super::Plan;
use super::backpack::{self, Found};
use super::resolve::{LEAST_SENSE, Resolved};
use crate::capture::Change;
use crate::error::Result;
use crate::finding::Finding;
use crate::line::{Levels, Line};
use crate::link::backpack::SHIFT_REGISTER_BOARDS;
use crate::link::serial::SerialPort;
use crate::link::shift_register::ShiftRegister;
use crate::link::{Carrier, Pins, Source, Table, Wiring};
use crate::model::likelihood::Likelihood;
use crate::model::sample::edge_counts;
use crate::module::Family;
use crate::{Rule, Time};

const MOST_CHANNELS: usize = 6;
/// Roles are tried on this many changes.
const GLANCE: usize = 12_000;

struct Probing<'a> {
    plan: &'a Plan,
    changes: &'a [Change],
    /// Busiest first.
    moving: Vec<Source>,
}

/// Each change as its time, with the levels before and after it.
fn steps<'a>(
    wiring: &Wiring,
    changes: &'a [Change],
) -> impl Iterator<Item = (Time, Levels, Levels)> + use<'a> {
    let table = Table::new(wiring);
    let levels = changes
        .iter()
        .map(move |change| (change.time, table.levels(change.high, change.unknown)));
    levels
        .tuple_windows()
        .map(|((_, before), (time, now))| (time, before, now))
}

pub(super) fn resolve(
    plan: &Plan,
    changes: &[Change],
    family: Option<Family>,
    pins: Option<Pins>,
) -> Result<Option<Resolved>> {
    let counts = edge_counts(changes);
    let moving = plan
        .probes
        .watch
        .slots()
        .filter(|slot| counts[usize::from(slot.0)] > 0);
    let moving = moving
        .sorted_by_key(|slot| std::cmp::Reverse(counts[usize::from(slot.0)]))
        .take(MOST_CHANNELS);
    let probing = Probing {
        plan,
        changes,
        moving: moving.map(Source::plain).collect(),
    };
    let serial = probing
        .serial_port()
        .filter(|found| family.is_none_or(|given| given == found.family));
    let Some(mut resolved) =
        serial.map_or_else(|| probing.shift_register(pins), |found| Ok(Some(found)))?
    else {
        return Ok(None);
    };
    let (wiring, carrier) = (resolved.link.wiring, resolved.link.carrier);
    if wiring.probed() & !plan.mapped != 0 || carrier.pins() != pins {
        resolved.notices.push(format!(
            "The {} is inferred from the traffic: --map {}{}",
            carrier.name(),
            plan.probes.map_text(&wiring),
            carrier.flags()
        ));
    }
    Ok(Some(resolved))
}

/// For a `wiring` whose clock had to be inverted.
pub(super) fn wrong_mode(changes: &[Change], wiring: &Wiring) -> Finding {
    let first =
        steps(wiring, changes).find(|(_, before, now)| before.of(Line::Sclk) != now.of(Line::Sclk));
    let message = "The data moves as the clock rises, which is when the display samples it. The bytes are good at the falling edge, and the replay shows those.";
    Finding::new(
        Rule::SpiMode,
        first.map_or(Time::ZERO, |(time, ..)| time),
        message.into(),
    )
    .on_lines(Line::Sclk.mask())
}

impl Probing<'_> {
    /// Every way to give these lines different channels, within what `--map` says.
    fn wirings(&self, lines: &[Line]) -> Vec<Wiring> {
        let options = |&line: &Line| {
            if self.plan.options(line).is_empty() {
                self.moving.clone()
            } else {
                self.plan.options(line).to_vec()
            }
        };
        let choices = lines
            .iter()
            .map(options)
            .multi_cartesian_product()
            .filter(|sources| sources.iter().map(|source| source.slot()).all_unique());
        let wiring = |sources: Vec<Source>| {
            let mut wiring = Wiring::default();
            lines.iter().zip(sources).for_each(|(&line, source)| {
                wiring.set(line, Some(source), self.plan.reason(line, 0))
            });
            wiring
        };
        choices.map(wiring).collect()
    }

    fn glance(&self) -> &[Change] {
        &self.changes[..self.changes.len().min(GLANCE)]
    }

    /// A channel that only rises, as a supply's switch does, shows nothing of a select.
    fn ever_deselects(&self, select: Source) -> bool {
        self.changes
            .windows(2)
            .any(|pair| select.level(pair[0].high) && !select.level(pair[1].high))
    }

    fn serial_port(&self) -> Option<Resolved> {
        const LEAST_FRAMED: u64 = 8 * 12;
        let port_of = |wiring: &Wiring, changes: &[Change]| {
            let mut port = SerialPort::default();
            let bytes = backpack::bytes_of(
                steps(wiring, changes)
                    .filter_map(|(time, before, now)| port.feed(time, before, now, |_| ())),
            );
            (port, bytes)
        };
        let framed = |wiring: &Wiring| port_of(wiring, self.glance()).0.framed;
        let on_the_rise = self.wirings(&[Line::Sclk, Line::Sid]);
        let on_the_fall = on_the_rise
            .iter()
            .map(|wiring| wiring.inverting(Line::Sclk))
            .collect_vec();
        // Data that is steady at both edges is right as it is, so the fall must frame far more.
        let (mut wiring, is_on_the_fall) = on_the_fall
            .into_iter()
            .map(|wiring| (wiring, true))
            .chain(on_the_rise.into_iter().map(|wiring| (wiring, false)))
            .max_by_key(|(wiring, is_on_the_fall)| {
                framed(wiring) * if *is_on_the_fall { 2 } else { 3 }
            })
            .filter(|(best, _)| framed(best) >= LEAST_FRAMED)?;

        // A select loses none of the frames; it may keep out another device's clocks.
        let (open, unselected) = (wiring, framed(&wiring));
        let with_select = |select: Source| {
            let mut wiring = open;
            wiring.set(Line::Cs, Some(select), self.plan.reason(Line::Cs, 0));
            wiring
        };
        let is_free = |source: &Source| open.slots() & source.mask() == 0;
        let is_reset = |source: &Source| self.plan.options(Line::Rst).contains(source);
        let fits = |wiring: &Wiring| {
            let (port, _) = port_of(wiring, self.glance());
            port.framed * 2 >= unselected && port.framed * 100 >= port.clocks * 98
        };
        let by_behaviour = || {
            self.moving
                .iter()
                .copied()
                .filter(|source| {
                    is_free(source) && !is_reset(source) && self.ever_deselects(*source)
                })
                .map(with_select)
                .find(fits)
        };
        wiring = self
            .plan
            .options(Line::Cs)
            .first()
            .copied()
            .map(with_select)
            .or_else(by_behaviour)
            .unwrap_or(wiring);
        let is_named_select = |source: &Source| {
            ["cs", "ss", "rs"].contains(
                &self
                    .plan
                    .probes
                    .name(*source)
                    .to_lowercase()
                    .trim_start_matches("lcd_"),
            )
        };
        let never_selects = self
            .plan
            .probes
            .watch
            .slots()
            .map(Source::plain)
            .filter(is_free)
            .filter(|&select| {
                is_named_select(&select)
                    || self.ever_deselects(select)
                        && fits(&with_select(select).inverting(Line::Cs))
                        && edge_counts(self.changes)[select.mask().trailing_zeros() as usize] >= 4
            })
            .find(|&select| framed(&with_select(select)) == 0);

        let (port, bytes) = port_of(&wiring, self.changes);
        let family = *Family::ALL
            .iter()
            .find(|family| family.traits().has_serial_port)?;
        let sense = Likelihood::default().of_bytes(&family.traits().grammar, bytes);
        let is_mapped = self.plan.mapped & Line::Sclk.mask() != 0;
        if !is_mapped
            && (port.framed * 2 < port.clocks
                || sense.commands.max(sense.total) < LEAST_SENSE / 3.0)
        {
            return None;
        }
        wiring.set(
            Line::Rst,
            self.plan.options(Line::Rst).first().copied(),
            self.plan.reason(Line::Rst, 1),
        );
        let finding = never_selects.filter(|_| wiring.source(Line::Cs).is_none()).map(|select| {
            let message = format!("CS is low through every frame, and the ST7920 listens only while it is high. CS is the channel `{}`. The replay shows what was meant.", self.plan.probes.name(select));
            Finding::new(Rule::Wiring, self.changes[0].time, message).on_lines(Line::Cs.mask()).advising("Drive CS high to select the display, unlike most SPI devices, or tie it high.")
        });
        Some(Resolved {
            sense: sense.total,
            findings: finding
                .into_iter()
                .chain(is_on_the_fall.then(|| wrong_mode(self.changes, &wiring)))
                .collect(),
            ..Resolved::over(Carrier::Serial, wiring, family)
        })
    }

    /// How many bits are shifted in for each rise of the latch, where that is steady.
    fn width(&self, wiring: &Wiring) -> Option<usize> {
        let (mut counts, mut clocks) = (Vec::new(), 0);
        for (_, before, now) in steps(wiring, self.glance()) {
            let rises = |line: Line| !before.is_high(line) && now.is_high(line);
            clocks += usize::from(rises(Line::Sclk));
            if rises(Line::Latch) {
                counts.push(std::mem::take(&mut clocks));
            }
        }
        [8, 16].into_iter().find(|width| {
            counts.len() >= 12
                && counts.iter().filter(|count| *count == width).count() * 10 >= counts.len() * 8
        })
    }

    fn shift_register(&self, given: Option<Pins>) -> Result<Option<Resolved>> {
        let mut best: Option<Resolved> = None;
        let clocked = self
            .wirings(&[Line::Sclk, Line::Latch])
            .into_iter()
            .filter_map(|wiring| Some((wiring, self.width(&wiring)?)))
            .collect_vec();
        for wiring in self.wirings(&[Line::Sclk, Line::Latch, Line::Sid]) {
            let is_alike = |(other, _): &&(Wiring, usize)| {
                [Line::Sclk, Line::Latch]
                    .iter()
                    .all(|&line| other.source(line) == wiring.source(line))
            };
            let Some(&(_, width)) = clocked.iter().find(is_alike) else {
                continue;
            };
            let mut register = ShiftRegister::default();
            let outputs = steps(&wiring, self.changes)
                .filter_map(|(time, before, now)| Some((time, register.feed(before, now)?)));
            let Some(Found {
                pins,
                family,
                sense,
                finding,
            }) = backpack::find_pins(outputs, width, &SHIFT_REGISTER_BOARDS, given)?
            else {
                continue;
            };
            // Much else hangs on shift registers, so no board is taken on trust.
            if (sense >= LEAST_SENSE || given.is_some())
                && best.as_ref().is_none_or(|best| sense > best.sense)
            {
                let over = Resolved::over(Carrier::ShiftRegister(pins), wiring, family);
                best = Some(Resolved {
                    sense,
                    findings: Vec::from_iter(finding),
                    ..over
                });
            }
        }
        Ok(best)
    }
}
