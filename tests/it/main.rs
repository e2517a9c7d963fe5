//! Tests through the public library and the real binary. Right answers come from the datasheets,
//! from the bus model in `support`, and from independent drivers.

#![allow(unreachable_pub, reason = "a test binary exports nothing")]

mod analog;
mod backpack;
mod browser;
mod commands;
mod damage;
mod dialects;
mod drivers;
mod expect;
mod hd44780;
mod inference;
mod ks0108;
mod modules;
mod released;
mod rules;
mod support;
mod timing;
