//! The clock of one unit.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::sampling::{Rate, RateChoice};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Oscillator(Rate);

impl Oscillator {
    pub(crate) fn khz(self) -> f64 {
        self.0.hertz() / 1e3
    }
}

impl FromStr for Oscillator {
    type Err = Error;

    fn from_str(text: &str) -> Result<Oscillator, Error> {
        match text.parse() {
            Ok(RateChoice::Sampled(rate)) if (1e3..=1e7).contains(&rate.hertz()) => {
                Ok(Oscillator(rate))
            }
            _ => Err(Error::new(format!(
                "`{text}` is not a controller's clock; write it like 140kHz, from 1kHz to 10MHz"
            ))),
        }
    }
}

impl fmt::Display for Oscillator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}kHz", self.khz())
    }
}
