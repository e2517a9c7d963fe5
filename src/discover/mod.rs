//! Which channels, link and family? Proposers suggest links, each family scores their traffic, and one search decides.

mod candidate;
mod data_order;
mod design;
mod discovery;
mod layouts;
mod names;
mod plan;
mod propose;
mod ranking;
mod refusal;
mod search;
mod side_lines;

pub(crate) use discovery::{Discovery, Ranked, closest, discover};
pub(crate) use plan::Plan;
pub(crate) use propose::BackpackHints;
