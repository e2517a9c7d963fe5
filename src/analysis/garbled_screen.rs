//! The screen that a busy controller really shows, to be matched with the glass.

use super::engine::Engine;
use crate::controller::Conditions;
use crate::module::Geometry;
use crate::screen::Screen;

/// Empty where nothing was lost, or the loss leaves no mark on the last screen.
pub(super) fn exhibit(
    engine: &Engine,
    geometry: &Geometry,
    conditions: &Conditions,
) -> Vec<String> {
    let module = &conditions.module;
    let screens = engine
        .meant_and_garbled()
        .map(|both| both.map(|display| Screen::of(display, geometry, module.rom)));
    let Some([_, garbled]) = screens.filter(|[meant, garbled]| {
        (&meant.content, &meant.chips_on) != (&garbled.content, &garbled.chips_on)
    }) else {
        return Vec::new();
    };
    let heading = format!(
        "A module at {} kHz loses what comes while it is busy, and ends up",
        module.execution.nominal_khz
    );
    if garbled.display_on() == Some(false) || garbled.is_wholly_unknown() {
        return vec![heading + " showing none of this."];
    }
    std::iter::once(heading + " showing:")
        .chain(garbled.sketch().iter().map(|row| format!("|{row}|")))
        .collect()
}
