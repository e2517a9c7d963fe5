//! A protocol analyzer for character LCDs and monochrome dot-matrix displays.
//!
//! Open a capture as an [`Analysis`], iterate its [`Instruction`]s, then ask for its [`Finding`]s
//! and its [`Screen`].

mod analysis;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;

mod capture;
mod check;
mod cli;
mod controller;

mod diagnose;
mod discover;
mod error;
mod finding;
mod ledger;
mod line;
mod link;
mod model;
mod module;
mod report;
mod rule;
mod sampling;
mod screen;
mod small_file;
mod tally;
mod text;
mod time;

mod tui;
mod varint;

pub use analysis::{Analysis, Options};
pub use cli::run;
pub use controller::{Instruction, Op};
pub use error::Error;
pub use finding::Finding;
pub use module::Module;
pub use rule::{Rule, Severity};
pub use screen::Screen;
pub use time::Time;
