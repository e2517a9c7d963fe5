//! Drivers written from the datasheets, on each link.

use lcdscope::Options;

use crate::support::serial::*;
use crate::support::*;

pub const CS: u32 = 4;
pub const DC: u32 = 8;
pub const RESET: u32 = 16;
pub const OLED: &[u8] = &[
    0xae, 0xd5, 0x80, 0xa8, 0x3f, 0xd3, 0, 0x40, 0x8d, 0x14, 0x20, 0, 0xa1, 0xc8, 0xda, 0x12, 0x81,
    0xcf, 0xd9, 0xf1, 0xdb, 0x40, 0xa4, 0xa6, 0xaf,
];
pub const ST7565: &[u8] = &[
    0xe2, 0xae, 0x40, 0xa0, 0xc8, 0xa6, 0xa2, 0x2f, 0xf8, 0, 0x27, 0x81, 0x18, 0xaf,
];

/// Runs of commands and of data, which is `true`.
#[derive(Clone, Default)]
pub struct Driver(pub Vec<(bool, Vec<u8>)>);

impl Driver {
    pub fn starting(commands: &[u8]) -> Driver {
        Driver::default().commands(commands)
    }

    pub fn commands(mut self, bytes: &[u8]) -> Driver {
        self.0.push((false, bytes.to_vec()));
        self
    }

    pub fn data(mut self, bytes: impl Iterator<Item = u8>) -> Driver {
        self.0.push((true, bytes.collect()));
        self
    }

    pub fn by_pages(self, column: u8) -> Driver {
        self.drawing(column, pattern)
    }

    pub fn drawing(self, column: u8, picture: fn(usize, usize) -> u8) -> Driver {
        (0..8).fold(self, |driver, page| {
            driver
                .commands(&[0xb0 | page as u8, 0x10, column])
                .data((0..128).map(|x| picture(page, x)))
        })
    }

    pub fn in_one_burst(self) -> Driver {
        self.commands(&[0x22, 0, 0xff, 0x21, 0, 127])
            .data((0..1024).map(|at| pattern(at / 128, at % 128)))
    }

    pub fn over_spi(&self) -> Trace {
        let mut spi = Spi::new();
        spi.0.timing.high = 250 * NS;
        spi.select(true)
            .0
            .set(RESET, RESET)
            .wait(MS)
            .set(RESET, 0)
            .wait(MS)
            .set(RESET, RESET)
            .wait(MS);
        for (is_data, bytes) in &self.0 {
            spi.0.set(DC, if *is_data { DC } else { 0 });
            spi.select(false);
            bytes.iter().for_each(|&byte| _ = spi.shift(byte));
            spi.select(true);
        }
        let mut trace = spi.trace();
        trace
            .channels
            .extend([("DC".into(), DC), ("RES".into(), RESET)]);
        trace
    }

    pub fn over_wires(&self) -> Trace {
        let mut bus = Bus::eight_wire();
        bus.timing.long_wait = bus.timing.wait;
        for (is_data, bytes) in &self.0 {
            if *is_data {
                bus.write(bytes)
            } else {
                bus.commands(bytes)
            };
        }
        bus.trace()
    }

    /// After a scan of the bus, and with a sensor that is read between the transfers.
    pub fn over_i2c(&self) -> Trace {
        let mut i2c = I2c::new();
        (0..128).for_each(|address| {
            _ = i2c
                .open(address, false, matches!(address, 0x3c | 0x76))
                .stop()
        });
        for (is_data, bytes) in &self.0 {
            i2c.send(
                0x3c,
                &[&[if *is_data { 0x40 } else { 0 }], &bytes[..]].concat(),
            )
            .stop()
            .send(0x76, &[0xf7, 0x40])
            .stop();
        }
        i2c.trace()
    }
}

pub fn replay(trace: Trace, options: &Options) -> Replay {
    Replay::of(trace.vcd(), options)
}

/// A plot of a sine over a bar chart.
pub fn chart(page: usize, x: usize) -> u8 {
    let curve = (20.0 + 19.0 * (x as f64 / 20.0).sin()) as usize;
    let bar = 44 + x / 4 * 7 % 17..64 - x / 4 % 5;
    let is_lit = |y: usize| y == curve || x % 4 < 3 && bar.contains(&y);
    (0..8).fold(0, |dots, bit| {
        dots | u8::from(is_lit(page * 8 + bit)) << bit
    })
}

#[track_caller]
pub fn leads_with(trace: Trace, rule: lcdscope::Rule, words: &str) {
    let replay = replay(trace, &Options::default());
    assert!(
        replay.errors().first() == Some(&rule) && replay.message(rule).contains(words),
        "{words}: {:#?}",
        replay.findings
    );
}
