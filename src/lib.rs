//! A protocol analyzer for the parallel bus of HD44780 and KS0108 displays.
//!
//! Open a capture as an [`Analysis`], iterate its [`Instruction`]s, then ask for its [`Finding`]s
//! and its [`Screen`].

mod analysis;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
mod bus;
mod capture;
mod check;
mod cli;
mod controller;
mod engine;
mod error;
mod module;
mod report;
mod sampling;
mod screen;
mod text;
mod time;
mod traffic;
mod tui;
mod wiring;

pub use analysis::{Analysis, Options};
pub use check::{Finding, Rule, Severity};
pub use cli::run;
pub use controller::{Instruction, Op};
pub use error::Error;
pub use module::Module;
pub use screen::Screen;
pub use time::Time;
