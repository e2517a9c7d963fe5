//! All guesswork: names, wiring, link, family, phase, sample rate, and the search for a fault.

mod backpack;
mod design;
mod diagnosis;
mod fault;
pub(crate) mod grid;
mod hypothesis;
mod i2c;
mod kin;
mod late;
mod layouts;
mod likelihood;
mod names;
pub(crate) mod noise;
mod phase;
mod plan;
mod refusal;
mod resolve;
mod rewirings;
mod sample;
mod search;
mod selects;
mod serial;
mod shape;
mod spi;
mod tables;

pub(crate) use backpack::BackpackHints;
pub(crate) use kin::identify;
pub(crate) use late::late_fault;
pub(crate) use phase::{Phase, first_framing};
pub(crate) use plan::Plan;
pub(crate) use resolve::{Resolved, resolve};
pub(crate) use sample::count_edges;
pub(crate) use selects::decode_selects;
