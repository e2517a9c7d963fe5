//! How sure the choice of display is, and the ranking behind it.

use std::fmt::Write;

use serde::Serialize;

use super::Style;
use crate::analysis::Setup;
use crate::discover::Ranked;
use crate::link::Carrier;

/// The fields that `check` and `info` share.
#[derive(Default, Serialize)]
pub(super) struct Confidence {
    confidence: Option<&'static str>,
    other_displays: Vec<DisplayObject>,
}

#[derive(Serialize)]
struct DisplayObject {
    module: String,
    map: String,
    /// On I2C.
    address: Option<u8>,
}

#[derive(Serialize)]
pub(super) struct CandidateObject<'a> {
    #[serde(flatten)]
    display: DisplayObject,
    link: String,
    faults: &'a [String],
    score: f64,
}

fn display(ranked: &Ranked, setup: &Setup) -> DisplayObject {
    DisplayObject {
        module: ranked.family.name(),
        map: setup.probes.map_value(&ranked.link.wiring),
        address: if let Carrier::I2c { address, .. } = ranked.link.carrier {
            Some(address.0)
        } else {
            None
        },
    }
}

pub(super) fn sureness(setup: &Setup) -> &'static str {
    if setup.discovery.guess.is_any() {
        "unsure"
    } else {
        "sure"
    }
}

pub(super) fn confidence(setup: &Setup) -> Confidence {
    Confidence {
        confidence: Some(sureness(setup)),
        other_displays: setup
            .discovery
            .other_displays
            .iter()
            .map(|other| display(other, setup))
            .collect(),
    }
}

pub(super) fn candidates(setup: &Setup) -> Vec<CandidateObject<'_>> {
    let each = setup
        .discovery
        .candidates
        .iter()
        .map(|ranked| CandidateObject {
            display: display(ranked, setup),
            link: ranked.link.carrier.name(),
            faults: &ranked.faults,
            score: (f64::from(ranked.score()) * 10.0).round() / 10.0,
        });
    each.collect()
}

/// For `info --why`: the best candidates, with the terms of each one's score.
pub(crate) fn why(candidates: &[Ranked], probes: &crate::link::Probes, style: Style) -> String {
    let mut out = "\n".to_owned() + &style.wrap(0, "The best interpretations of the capture. A score is the natural logarithm of how much likelier this display is than no display at all.");
    for (place, ranked) in (1..).zip(candidates) {
        let heading = format!(
            "{place}. {} ({}): {:.1}",
            ranked.family.name(),
            ranked.link.carrier.name(),
            ranked.score()
        );
        writeln!(
            out,
            "\n{}\n   {}",
            style.bold(heading),
            ranked.flags(probes)
        )
        .ok();
        out.extend(
            ranked
                .faults
                .iter()
                .map(|fault| style.wrap(3, &format!("Fault: {fault}."))),
        );
        let terms = ranked
            .terms
            .terms()
            .into_iter()
            .chain([("another device", -ranked.zero)])
            .filter(|(_, term)| term.abs() >= 0.05);
        out += &style.wrap(
            3,
            &terms
                .map(|(name, term)| format!("{name} {term:+.1}"))
                .collect::<Vec<_>>()
                .join(", "),
        );
    }
    out
}
