//! How likely is this traffic from a driver? One scorer answers, and nothing here decides.

pub(crate) mod grammar;
pub(crate) mod likelihood;
pub(crate) mod precedent;
pub(crate) mod reading;
pub(crate) mod sample;
pub(crate) mod serial;
pub(crate) mod shape;
pub(crate) mod strokes;
pub(crate) mod tables;
