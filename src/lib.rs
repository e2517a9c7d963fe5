//! A protocol analyzer for character LCDs and monochrome dot-matrix displays.
//!
//! Open a capture as an [`Analysis`], iterate its [`Instruction`]s, then ask for its [`Finding`]s
//! and its [`Screen`]. To test a driver with no hardware and no capture, give it the pins of a [`VirtualDisplay`].

// Much of the library's inside exists for the reports and the browser.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;

mod bit_set;
mod capture;
mod check;
#[cfg(feature = "cli")]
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
mod output_file;
#[cfg(feature = "cli")]
mod report;
mod rule;
mod sampling;
mod screen;
mod small_file;
mod tally;
mod text;
mod time;

#[cfg(feature = "cli")]
mod tui;
mod varint;
mod virtual_display;

pub use analysis::{Analysis, Options};
#[cfg(feature = "cli")]
pub use cli::run;
pub use controller::{Instruction, Op};
pub use error::{Error, ErrorKind};
pub use finding::{Episode, Finding};
pub use line::Line;
pub use module::Module;
pub use rule::{Rule, Severity};
pub use screen::Screen;
pub use time::Time;
pub use virtual_display::VirtualDisplay;
#[cfg(feature = "embedded-hal")]
pub use virtual_display::hal;

#[cfg(all(doctest, feature = "embedded-hal"))]
#[doc = include_str!("../README.md")]
struct Readme;
