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

/// An SSD1306 whose whole picture changes in each of `frames`, on I2C at 400 kHz or on SPI at 4 MHz.
pub fn oled(link: Link, frames: usize) -> Trace {
    let mut bus = Bus::four_wire();
    bus.now = 0;
    bus.set(!0, link.idle()).wait(200 * MS);
    let start_up = [
        0xae, 0xd5, 0x80, 0xa8, 0x3f, 0xd3, 0, 0x40, 0x8d, 0x14, 0x20, 0, 0xa1, 0xc8, 0xda, 0x12,
        0x81, 0xcf, 0xa4, 0xa6, 0xaf,
    ];
    link.send(&mut bus, false, &start_up);
    for frame in 0..frames {
        // Each page has a bar of its own length, and the frame's number in binary.
        let column = |page: usize, x: usize| match x {
            0..16 => (frame >> x & 1) as u8 * 0x3c,
            _ => u8::from(x < 16 + (frame * 7 + page * 13) % 112) * 0x7e,
        };
        let picture: Vec<u8> = (0..1024).map(|at| column(at / 128, at % 128)).collect();
        link.send(&mut bus, false, &[0x21, 0, 127, 0x22, 0, 7]);
        link.send(&mut bus, true, &picture);
        bus.wait(60 * MS);
    }
    let names: &[&str] = match link {
        Link::I2c => &["SDA", "SCL"],
        Link::Spi => &["MOSI", "SCK", "CS", "DC"],
    };
    let channels = names.iter().zip([DATA, CLOCK, SELECT, DC]);
    Trace {
        channels: channels
            .map(|(&name, bit)| (name.to_owned(), bit))
            .collect(),
        ..bus.trace()
    }
}

const DATA: u32 = 1;
const CLOCK: u32 = 2;
const SELECT: u32 = 4;
const DC: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub enum Link {
    Spi,
    I2c,
}

impl Link {
    fn idle(self) -> u32 {
        match self {
            Link::Spi => SELECT,
            Link::I2c => DATA | CLOCK,
        }
    }

    fn send(self, bus: &mut Bus, is_data: bool, bytes: &[u8]) {
        let bits = |byte: u8| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1));
        match self {
            Link::Spi => {
                bus.set(SELECT | DC, u32::from(is_data) * DC).wait(US);
                for level in bytes.iter().copied().flat_map(bits) {
                    bus.set(DATA, level).wait(125 * NS);
                    bus.set(CLOCK, CLOCK).wait(125 * NS).set(CLOCK, 0);
                }
                bus.wait(US).set(SELECT, SELECT).wait(US);
            }
            Link::I2c => {
                let opening = [0x3c << 1, u8::from(is_data) << 6];
                let acknowledged = |&byte: &u8| bits(byte).chain([0]);
                bus.set(DATA, 0).wait(US);
                // The last low bit is the one from which the stop rises.
                for level in opening
                    .iter()
                    .chain(bytes)
                    .flat_map(acknowledged)
                    .chain([0])
                {
                    bus.set(CLOCK, 0).wait(500 * NS).set(DATA, level).wait(US);
                    bus.set(CLOCK, CLOCK).wait(1125 * NS);
                }
                bus.set(DATA, DATA).wait(5 * US);
            }
        }
    }
}
