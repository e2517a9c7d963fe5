//! How likely is this traffic from a display's driver? One scorer answers, and nothing here decides.

pub(crate) mod grammar;
pub(crate) mod likelihood;
mod parse;
pub(crate) mod predictor;
pub(crate) mod sample;
pub(crate) mod shape;
mod strokes;
pub(crate) mod tables;
mod tally;
pub(crate) mod weights;

pub(crate) use parse::Part;
pub(crate) use weights::LogOdds;
