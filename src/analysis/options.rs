//! What the user says about a capture.

use crate::capture::FormatHints;
use crate::discover::BackpackHints;
use crate::finding::Window;
use crate::link::Map;
use crate::module::{Oscillator, Rom, Size};
use crate::sampling::RateChoice;
use crate::time::TimeUnit;
use crate::{Error, Module};

/// How to read a capture. By default everything is inferred from it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub(crate) module: Option<Module>,
    pub(crate) size: Option<Size>,
    pub(crate) oscillator: Option<Oscillator>,
    pub(crate) rom: Option<Rom>,
    pub(crate) map: Map,
    pub(crate) rate: Option<RateChoice>,
    pub(crate) time_unit: Option<TimeUnit>,
    pub(crate) backpack: BackpackHints,
    pub(crate) window: Window,
    pub(crate) power_on: Option<crate::Time>,
    pub(crate) is_upside_down: bool,
    /// Offer previews whenever a pipe pauses.
    pub(crate) live: bool,
    /// Watch every channel, and count its edges.
    pub(crate) counts_edges: bool,
}

impl Options {
    pub(super) fn hints(&self, live: bool) -> FormatHints {
        let rate = if let Some(RateChoice::Sampled(rate)) = self.rate {
            Some(rate)
        } else {
            None
        };
        FormatHints {
            rate,
            time_unit: self.time_unit,
            live,
        }
    }

    /// Judges the capture against this module, rather than the generic one of its family.
    #[must_use]
    pub fn module(self, module: Module) -> Options {
        Options {
            module: Some(module),
            ..self
        }
    }

    /// Sets the size, written as for `--size`: `20x4`.
    pub fn size(self, size: &str) -> Result<Options, Error> {
        Ok(Options {
            size: Some(size.parse()?),
            ..self
        })
    }

    /// Sets lines to channels, written as for `--map`: `E=D1,RS=D0`.
    pub fn map(self, map: &str) -> Result<Options, Error> {
        Ok(Options {
            map: map.parse()?,
            ..self
        })
    }

    /// Sets the display's 7-bit address on I2C.
    #[must_use]
    pub fn i2c_address(mut self, address: u8) -> Options {
        self.backpack.address = Some(crate::link::Address(address & 0x7f));
        self
    }

    /// Sets the pins of a backpack, written as for `--pins`: `mjkdz` or `RS=P0,RW=P1,E=P2,…`.
    pub fn pins(mut self, pins: &str) -> Result<Options, Error> {
        self.backpack.pins = Some(pins.parse()?);
        Ok(self)
    }

    /// Says when the supply rose, written as for `--power-on`: `0s`.
    pub fn power_on(self, time: &str) -> Result<Options, Error> {
        Ok(Options {
            power_on: Some(time.parse()?),
            ..self
        })
    }

    /// Sets the sample rate, written as for `--sample-rate`: `24MHz` or `exact`.
    pub fn sample_rate(self, rate: &str) -> Result<Options, Error> {
        Ok(Options {
            rate: Some(rate.parse()?),
            ..self
        })
    }
}
