//! Tests through the public library and the real binary. Right answers come from the datasheets,
//! from the bus model in `support`, and from independent drivers.

#![allow(unreachable_pub, reason = "a test binary exports nothing")]

mod analog;
mod backpack;
mod browser;
mod commands;
mod damage;
mod dialects;
mod diff;
mod dots;
mod drivers;
mod example;
mod expect;
mod gate;
mod habits;
mod hd44780;
mod inference;
mod interfaces;
mod ks0108;
mod ledger;
mod links;
mod live;
mod logging;
mod long_capture;
mod mid_run;
mod modules;
mod projects;
mod relatives;
mod released;
mod rules;
mod same;
mod sources;
mod st7920;
mod support;
mod sweep;
mod timing;
mod virtual_display;
