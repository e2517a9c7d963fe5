//! Synthetic traffic for the benchmarks, from the same bus model as the tests use.

#![allow(dead_code, unreachable_pub, reason = "each benchmark uses a part")]

#[path = "../tests/it/support/bus.rs"]
mod bus;
#[path = "../tests/it/support/projects.rs"]
mod projects;
#[path = "../tests/it/support/trace.rs"]
mod trace;

use self::bus::{Bus, CS1, CS2, MS, NS, US, pattern};
pub use self::trace::{Dialect, Trace};

/// A 20x4 on four wires, redrawn with changing text: about 8,400 instructions.
pub fn characters(violating: bool) -> Trace {
    let mut bus = Bus::four_wire();
    bus.now = MS;
    bus.start();
    if violating {
        (bus.timing.high, bus.timing.wait) = (125 * NS, 2 * US);
    }
    for frame in 0..100 {
        for (row, address) in [0x00, 0x40, 0x14, 0x54].into_iter().enumerate() {
            bus.print(
                address,
                format!(
                    "Sensor {row}: {:>7.2} mV",
                    f64::from(frame * 977 % 4001) * 1.37
                ),
            );
        }
    }
    bus.trace()
}

/// A 128x64 redrawn whole: about 8,400 instructions.
pub fn graphics() -> Trace {
    let mut bus = Bus::graphic();
    bus.now = MS;
    bus.start_graphic();
    (0..8)
        .fold(&mut bus, |bus, frame| {
            bus.draw(&[CS1, CS2], |page, x| pattern(page, x + frame))
        })
        .trace()
}
