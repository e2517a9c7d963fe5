//! Which channels, link and family? Names and behaviour, weighed in one ranking.

mod backpack;
mod design;
mod dots;
pub(crate) mod grid;
mod i2c;
mod identity;
mod layouts;
mod names;
mod parallel;
mod phase;
mod plan;
mod pulseless;
mod refusal;
mod resolve;
mod search;
mod selects;
mod spi;
mod supply;

pub(crate) use backpack::BackpackHints;
pub(crate) use identity::identify;
pub(crate) use phase::{Phase, first_framing};
pub(crate) use plan::Plan;
pub(crate) use resolve::{Resolved, resolve};
pub(crate) use selects::decode_selects;
