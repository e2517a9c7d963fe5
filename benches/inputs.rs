//! Synthetic traffic for the benchmarks, from the same bus model as the tests use.

#![allow(dead_code, unreachable_pub, reason = "each benchmark uses a part")]

#[path = "../tests/it/support/bus.rs"]
mod bus;
#[path = "../tests/it/support/projects.rs"]
mod projects;
#[path = "../tests/it/support/trace.rs"]
mod trace;

use std::io::Write;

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

/// A whole design, as a simulator dumps it: the pins among twenty blocks that count on every
/// microsecond. `trace` has a sample each microsecond.
pub fn write_design(trace: &Trace, out: &mut impl Write) -> std::io::Result<()> {
    const BLOCKS: std::ops::Range<char> = 'A'..'U';
    writeln!(
        out,
        "$version Icarus Verilog $end\n$timescale 1ps $end\n$scope module tb $end\n$var reg 1 ~ clk $end"
    )?;
    let pins = || trace.channels.iter().zip('!'..);
    for ((name, _), id) in pins() {
        writeln!(out, "$var reg 1 {id} lcd_{} $end", name.to_lowercase())?;
    }
    for block in BLOCKS {
        writeln!(
            out,
            "$scope module block_{block} $end\n$var wire 1 ~ clk $end\n$var reg 16 {block}c count [15:0] $end\n$upscope $end"
        )?;
    }
    writeln!(out, "$upscope $end\n$enddefinitions $end")?;
    let mut before = None;
    for (start, end, levels) in trace.runs() {
        for now in start..end {
            writeln!(out, "#{}\n1~", now * US)?;
            for ((_, bit), id) in pins() {
                if before.is_none_or(|before: u32| (before ^ levels) & bit != 0) {
                    writeln!(out, "{}{id}", u8::from(levels & bit != 0))?;
                }
            }
            before = Some(levels);
            let count = format!("b{:b}", now & 0xffff);
            for block in BLOCKS {
                writeln!(out, "{count} {block}c")?;
            }
            writeln!(out, "#{}\n0~", now * US + US / 2)?;
        }
    }
    Ok(())
}

/// `frames` screens of a 20x4 whose pins change on whole microseconds.
pub fn clocked(frames: usize) -> Trace {
    let mut bus = Bus::four_wire();
    (bus.now, bus.timing.data_setup) = (MS, 3 * US);
    bus.start();
    for frame in 0..frames {
        for address in [0x00, 0x40, 0x14, 0x54] {
            bus.print(address, format!("Frame {frame:>14}"));
        }
    }
    bus.trace().sampled(1_000_000, 0)
}
