//! Which faults do the wires have, and from when to when?

mod damage;
mod episodes;
mod fault;
mod hypothesis;

mod lost_bits;
mod rewirings;
mod suspects;
mod watch;
pub(crate) mod wording;

pub(crate) use fault::{Crossing, Fault, FaultKind};
pub(crate) use hypothesis::Hypothesis;
pub(crate) use watch::{Diagnosis, FaultWatch};
