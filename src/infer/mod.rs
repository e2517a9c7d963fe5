//! All guesswork: names, wiring, link, family, phase and sample rate.

mod backpack;
pub(crate) mod grid;
mod names;
mod phase;
mod plan;
mod resolve;
mod sample;
mod search;
mod selects;
mod swaps;

pub(crate) use backpack::BackpackHints;
pub(crate) use phase::{Phase, first_framing};
pub(crate) use plan::Plan;
pub(crate) use resolve::{Resolved, resolve};
pub(crate) use selects::decode_selects;
pub(crate) use swaps::find_swap;
