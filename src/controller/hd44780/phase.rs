//! Where in a byte a capture starts.

use super::pairing::Pairing;
use crate::Time;
use crate::controller::Framing;
use crate::controller::Latch;
use crate::controller::traffic::{Config, FirstTraffic};
use crate::line::{LOWER_DATA, Line, UPPER_DATA};
use crate::link::parallel::Strobe;
use crate::model::LogOdds;
use crate::model::grammar::Grammar;
use crate::model::likelihood::Likelihood;
use crate::module::{Geometry, Module};

/// The first strobes as bytes, paired in the way that reads best.
pub(in crate::controller) fn opening(traffic: &FirstTraffic) -> Vec<Latch> {
    let (latches, grammar) = (traffic.latches(), traffic.family.traits().model.grammar());
    if !traffic.four_wire {
        return latches;
    }
    let (pairings, mut likelihood) = (
        [Framing::LowHalf, Framing::HighHalf, Framing::WholeByte].map(Pairing::four_wire),
        Likelihood::default(),
    );
    let scored =
        pairings.map(|pairing| (pairing.score(grammar, &latches, &mut likelihood), pairing));
    scored
        .into_iter()
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(Vec::new(), |(_, pairing)| pairing.bytes(&latches))
}

/// For a module whose controllers may be in 4-bit mode when the capture starts.
pub(in crate::controller) fn config(
    traffic: &FirstTraffic,
    module: Module,
    geometry: Geometry,
    opening: Vec<Latch>,
    mut notices: Vec<String>,
) -> Config {
    let lines = traffic.link.known_lines();
    // A controller always powers up in 8-bit mode.
    let may_pair = lines & UPPER_DATA == UPPER_DATA
        && !traffic.is_after_power_on
        && !traffic.link.carrier.delivers_bytes();
    let phases = Line::ENABLES.map(|enable| {
        let own: Vec<&Strobe> = traffic
            .strobes
            .iter()
            .filter(|strobe| may_pair && strobe.enable == enable)
            .collect();
        first_framing(
            traffic.family.traits().model.grammar(),
            &own,
            !lines.intersects(LOWER_DATA),
            traffic.start,
        )
    });
    notices.extend(phases.iter().find_map(NibblePhase::notice));
    Config {
        first: phases.map(|phase| phase.first),
        phase_in_doubt: phases.iter().any(|phase| phase.in_doubt),
        ..Config::new(module, geometry, opening, notices)
    }
}

/// How a character controller takes the first strobe of a capture.
#[derive(Clone, Copy, Debug)]
struct NibblePhase {
    first: Framing,
    /// The other pairing fits about as well.
    in_doubt: bool,
}

impl NibblePhase {
    fn notice(&self) -> Option<String> {
        let place = match self.first {
            Framing::WholeByte => return None,
            Framing::HighHalf => "at the start of a byte",
            Framing::LowHalf => "between the halves of a byte",
        };
        let doubt = if self.in_doubt {
            " The other way to pair the nibbles fits almost as well, so the bytes may be wrong."
        } else {
            ""
        };
        Some(format!(
            "The capture starts in 4-bit mode, {place}. That is inferred from the traffic.{doubt}"
        ))
    }
}

fn first_framing(
    grammar: &'static Grammar,
    strobes: &[&Strobe],
    four_wire: bool,
    start: Time,
) -> NibblePhase {
    const CLEAR_LEAD: LogOdds = 4.0;
    const MOST_STROBES: usize = 600;
    let latches: Vec<Latch> = strobes
        .iter()
        .take(MOST_STROBES)
        .map(|strobe| Latch::of(strobe))
        .collect();
    // A wake-up brings every reading into step, so only what comes before it tells them apart.
    let is_wake_up = |run: &[Latch]| run.iter().all(|latch| latch.command_nibble() == Some(3));
    let initialization = latches.windows(3).position(is_wake_up);
    // The pins may have floated through one strobe, as the microcontroller booted.
    let booted = usize::from(strobes.first().is_some_and(|first| first.floating));
    let lead_in = strobes
        .get(booted)
        .map_or(Time::ZERO, |first| first.rise - start);
    let whole_byte = NibblePhase {
        first: Framing::WholeByte,
        in_doubt: false,
    };
    if latches.len() < 2
        || initialization.is_some_and(|at| at < 2)
        || opens_at_power_on(&latches[booted..], lead_in)
    {
        return whole_byte;
    }
    // A later slip must not outvote the start: stop at the second command that follows data.
    let changes_of_kind = (1..latches.len()).filter(|&at| {
        latches[at].rs != latches[at - 1].rs && !latches[at].rw && !latches[at - 1].rw
    });
    let end = changes_of_kind
        .clone()
        .nth(3)
        .map_or(latches.len(), |at| at + 2)
        .min(initialization.map_or(latches.len(), |at| at + 3))
        .min(latches.len());
    let first_change = changes_of_kind.clone().next().filter(|&at| at < end);
    let mut likelihood = Likelihood::default();
    let mut score =
        |first| Pairing { first, four_wire }.score(grammar, &latches[..end], &mut likelihood);

    // The halves of a byte are usually closer together than two bytes are.
    let gaps: Vec<f64> = strobes[..end]
        .windows(2)
        .map(|pair| (pair[1].fall - pair[0].fall).as_picos() as f64)
        .collect();
    let votes: f32 = gaps
        .as_chunks()
        .0
        .iter()
        .map(|&[within, between]| {
            f32::from(between > within * 1.02) - f32::from(within > between * 1.02)
        })
        .sum();
    let rhythm = (votes * 0.5).clamp(-CLEAR_LEAD, CLEAR_LEAD)
        + first_change.map_or(0.0, |at| if at % 2 == 0 { 1.0 } else { -1.0 });
    // Had a first half come just before the capture, it would be about as near as the next one.
    let opens_quietly = strobes[0].rise - start > (strobes[1].fall - strobes[0].fall).scaled(3.0);
    let rhythm = rhythm + if opens_quietly { CLEAR_LEAD / 2.0 } else { 0.0 };
    let (high, low) = (score(Framing::HighHalf), score(Framing::LowHalf));
    let lead = high - low + 2.0 * rhythm;
    let (first, paired) = if lead >= 0.0 {
        (Framing::HighHalf, high)
    } else {
        (Framing::LowHalf, low)
    };

    let low_lines_move = !four_wire
        && latches
            .iter()
            .any(|latch| (latch.byte ^ latches[0].byte) & 0x0f != 0);
    let odds_against_pairs = if low_lines_move {
        3.0 * CLEAR_LEAD
    } else if four_wire {
        0.0
    } else {
        CLEAR_LEAD
    };
    // On four wires, 8-bit mode makes sense only as the first strobes of a start-up.
    let opens_start_up = latches
        .iter()
        .take(4)
        .any(|latch| latch.command_nibble() == Some(2))
        || initialization.is_some();
    let whole = if four_wire
        && !opens_start_up
        && latches.iter().any(|latch| latch.rs)
        && latches[0].command_nibble() != Some(3)
    {
        f32::MIN
    } else {
        score(Framing::WholeByte)
    };
    if paired > whole + odds_against_pairs && (!low_lines_move || paired > 3.0 * CLEAR_LEAD) {
        NibblePhase {
            first,
            in_doubt: lead.abs() < CLEAR_LEAD,
        }
    } else {
        whole_byte
    }
}

/// These openings read well in pairs, but are meant for a controller in 8-bit mode.
fn opens_at_power_on(latches: &[Latch], lead_in: Time) -> bool {
    /// Longer than any wait inside a start-up.
    const SILENCE: Time = Time::ms(6);
    let nibbles: Vec<u8> = latches
        .iter()
        .take(10)
        .map_while(|latch| latch.command_nibble())
        .collect();
    let padded = nibbles
        .iter()
        .take_while(|nibble| matches!(nibble, 0 | 3))
        .count();
    match nibbles[..] {
        [2, 2, ..] => lead_in >= SILENCE,
        // The ST7066U's own.
        [3, 2, first, 2, again, ..] if first == again && first % 4 == 0 => true,
        // A wake-up in whole bytes, such as 03 03 03 02.
        _ => {
            nibbles.get(padded) == Some(&2)
                && nibbles[..padded]
                    .iter()
                    .filter(|&&nibble| nibble == 3)
                    .count()
                    >= 3
        }
    }
}
