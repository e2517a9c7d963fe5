//! How bytes reach a controller, given a wiring. Nothing here guesses.

pub(crate) mod backpack;
pub(crate) mod i2c;
pub(crate) mod map;
pub(crate) mod parallel;
mod probes;
mod router;
mod wiring;

pub(crate) use backpack::{Address, Backpack, Pins};
pub(crate) use map::Map;
pub(crate) use probes::Probes;
pub(crate) use router::Router;
pub(crate) use wiring::{DataBus, Reason, Source, Wiring, data_bus, slots_of};

/// The way from a capture's channels to the display's lines.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// Of the capture's channels.
    pub wiring: Wiring,
    pub backpack: Option<Backpack>,
}

impl Link {
    /// The wiring of the display's own lines: to a backpack's pins, or else to channels.
    pub(crate) fn bus(&self) -> &Wiring {
        self.backpack
            .as_ref()
            .map_or(&self.wiring, |backpack| &backpack.pins.0)
    }
}
