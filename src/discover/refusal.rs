//! Why no display is found, and what the traffic seems to be instead.

use super::Plan;
use crate::Error;
use crate::capture::{Change, Slot};
use crate::line::Line;
use crate::link::{Source, Wiring};
use crate::model::sample::{Pulse, each_slot, edge_counts, pulses};
use crate::model::serial;
use crate::text::{counted, list};

pub(super) fn no_display(plan: &Plan, changes: &[Change], closest: Option<Wiring>) -> Error {
    let enables = plan.options(Line::E);
    if !enables.is_empty()
        && enables
            .iter()
            .all(|&enable| pulses(changes, enable).next().is_none())
    {
        return Error::new(format!(
            "there is no strobe: E (`{}`) never falls",
            plan.probes.name(enables[0])
        ));
    }
    let counts = edge_counts(changes);
    // A channel that ticks like a clock is set aside as unknown.
    let ticking = changes.last().map_or(0, |last| last.unknown)
        & changes
            .iter()
            .fold(u64::MAX, |all, change| all & change.unknown);
    let moving: Vec<Slot> = plan
        .probes
        .watch
        .slots()
        .filter(|slot| counts[usize::from(slot.0)] > 0)
        .collect();
    if moving.is_empty() && ticking == 0 {
        return Error::new("there is no strobe: no channel ever changes");
    }
    let missing = [
        (enables.is_empty(), "E"),
        (plan.options(Line::Rs).is_empty(), "RS"),
        (plan.data.is_empty(), "the data lines"),
    ];
    let missing = list(
        missing
            .into_iter()
            .filter_map(|(is_missing, name)| is_missing.then_some(name)),
    );
    let example = closest.map_or(
        "such as --map E=…,RS=…,DB4=…,DB5=…,DB6=…,DB7=…".to_owned(),
        |wiring| {
            format!(
                "the closest fit, a poor one, is\n  --map {}",
                plan.probes.map_text(&wiring)
            )
        },
    );
    Error::new(format!(
        "this may be no LCD bus at all: {}, and neither the names nor the traffic show {missing}. The channels are {}. If it is one, give the wiring with --map; {example}",
        appearance(plan, changes, &moving, ticking),
        plan.channel_names
    )).offering(closest.map(|wiring| plan.probes.map_value(&wiring)))
}

fn appearance(plan: &Plan, changes: &[Change], moving: &[Slot], ticking: u64) -> String {
    const LEAST_FOR_A_BUS: usize = 6;
    let name = |slot: Slot| format!("`{}`", plan.probes.name(Source::plain(slot)));
    let uart = moving.iter().find_map(|&slot| {
        Some((
            slot,
            serial::on(changes, slot).filter(|burst| burst.baud().is_some())?,
        ))
    });
    let clock = moving
        .iter()
        .copied()
        .find(|&slot| clocks_out_bytes(changes, slot));
    let steady = each_slot(ticking).find(|slot| plan.spare.contains(slot));
    let too_fast = moving
        .iter()
        .copied()
        .find(|&slot| outruns_the_samples(changes, slot));
    match (clock, uart, steady) {
        (Some(clock), ..) if moving.len() < 8 => format!(
            "{} pulses in eights, like the clock of an SPI bus",
            name(clock)
        ),
        (_, Some((slot, burst)), _) if moving.len() < LEAST_FOR_A_BUS => {
            format!("{} carries {burst}", name(slot))
        }
        _ if moving.len() < LEAST_FOR_A_BUS
            && let Some(slot) = too_fast =>
        {
            format!(
                "{} often holds for a single sample, as if a serial clock were too fast for the sample rate, which should be four times as high as it",
                name(slot)
            )
        }
        (.., Some(clock)) if moving.len() < LEAST_FOR_A_BUS => {
            format!("{} ticks like a clock", name(clock))
        }
        _ if moving.len() < LEAST_FOR_A_BUS => format!(
            "it has {}, where a display's parallel bus has at least six",
            counted(moving.len() as u64, "moving channel")
        ),
        _ => format!(
            "{} channels move, as on a parallel bus, but they carry no display's commands",
            moving.len()
        ),
    }
}

/// Whether a third of a channel's levels last no longer than the shortest step between any changes, while others last twice that.
fn outruns_the_samples(changes: &[Change], slot: Slot) -> bool {
    const LEAST_PULSES: usize = 64;
    let changes = &changes[..changes.len().min(8192)];
    let steps = changes
        .array_windows()
        .skip(1)
        .map(|[before, now]| now.time - before.time);
    let own: Vec<Pulse> = pulses(changes, Source::plain(slot)).collect();
    let Some(sample) = steps.min().filter(|_| own.len() >= LEAST_PULSES) else {
        return false;
    };
    let lasting = |samples: f64| {
        let span = sample.scaled(samples - 0.2)..sample.scaled(samples + 0.2);
        own.array_windows()
            .filter(|[pulse, next]| {
                span.contains(&(pulse.fall - pulse.rise))
                    || span.contains(&(next.rise - pulse.fall))
            })
            .count()
    };
    lasting(1.0) * 3 >= own.len() && lasting(2.0) > 0
}

fn clocks_out_bytes(changes: &[Change], slot: Slot) -> bool {
    let own: Vec<Pulse> = pulses(changes, Source::plain(slot)).take(512).collect();
    let Some(period) = own.windows(2).map(|pair| pair[1].fall - pair[0].fall).min() else {
        return false;
    };
    let bursts = || own.chunk_by(|a, b| b.fall - a.fall <= period.scaled(1.6));
    bursts().count() >= 3
        && bursts().filter(|burst| burst.len() % 8 == 0).count() * 4 >= bursts().count() * 3
}
