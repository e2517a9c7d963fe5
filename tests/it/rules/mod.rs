//! Each diagnosis with traffic that fires it, and a near miss that must not.

mod content;
mod firmware;
mod framing;
mod lines;
mod mishaps;
mod wires;

use lcdscope::{Options, Rule, Severity};

use crate::support::*;

/// The rule comes first and says `words`; the near miss gives no finding at all.
#[track_caller]
fn tells_apart(rule: Rule, words: &str, options: &Options, fault: Trace, near_miss: Trace) {
    let replay = Replay::of(fault.vcd(), options);
    assert_eq!(
        replay.rules().first(),
        Some(&rule),
        "{:#?}",
        replay.findings
    );
    assert!(
        replay.message(rule).contains(words),
        "{}",
        replay.message(rule)
    );
    let mut found = Replay::of(near_miss.vcd(), options).findings;
    // Some near misses are commands alone.
    found.retain(|finding| !finding.message().contains("commands and no data"));
    assert_eq!(found, []);
}

fn started() -> Bus {
    Bus::four_wire().start().clone()
}

fn healthy(mut bus: Bus) -> Trace {
    bus.start()
        .write("Battery 12.6 V")
        .print(0x40, "Charging 40%")
        .trace()
}

fn graphic() -> Bus {
    Bus::graphic()
        .start_graphic()
        .draw(&[CS1, CS2], pattern)
        .clone()
}

fn any() -> Options {
    Options::default()
}
