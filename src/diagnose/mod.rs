//! Which faults do the wires have, and from when to when?

mod blips;
pub(crate) mod case;
pub(crate) mod fault;
pub(crate) mod hypothesis;
mod rests;
pub(crate) mod rewirings;
mod watch;

pub(crate) use watch::{Watch, probing};
