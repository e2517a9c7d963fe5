//! Masters of I2C and of clocked serial links.

use super::*;

pub const SDA: u32 = 1;
pub const SCL: u32 = 2;
const SELECT: u32 = 4;

/// The pins of RS, RW, E and DB4, and the bits that light the backlight.
pub type Board = ([u8; 4], u8);

pub struct I2c(pub Bus);

impl I2c {
    pub fn new() -> I2c {
        let mut bus = Bus::four_wire();
        bus.now = 0;
        bus.set(SDA | SCL, !0).wait(50 * MS);
        I2c(bus)
    }

    pub fn put(&mut self, line: u32, high: bool) -> &mut I2c {
        self.0.set(line, if high { !0 } else { 0 }).wait(5 * US);
        self
    }

    /// The clock is stretched after every byte.
    pub fn byte(&mut self, byte: u8, acknowledged: bool) {
        for level in (0..8)
            .rev()
            .map(|bit| byte >> bit & 1 == 1)
            .chain([!acknowledged])
        {
            self.put(SDA, level).put(SCL, true).put(SCL, false);
        }
        self.0.wait(17 * US);
    }

    /// With no stop before it, this is a repeated start.
    pub fn open(&mut self, address: u8, read: bool, acknowledged: bool) -> &mut I2c {
        self.put(SDA, true)
            .put(SCL, true)
            .put(SDA, false)
            .put(SCL, false)
            .byte(address << 1 | u8::from(read), acknowledged);
        self
    }

    pub fn stop(&mut self) -> &mut I2c {
        self.put(SDA, false).put(SCL, true).put(SDA, true)
    }

    pub fn send(&mut self, address: u8, bytes: &[u8]) -> &mut I2c {
        self.open(address, false, true);
        bytes.iter().for_each(|&byte| self.byte(byte, true));
        self
    }

    /// Sends each strobe of `parallel` as one transfer. With `hasty`, RS changes in the write that raises E.
    pub fn relay(
        &mut self,
        address: u8,
        ([rs, rw, enable, data], lit): Board,
        parallel: &Bus,
        hasty: bool,
    ) -> &mut I2c {
        let changes = parallel.trace().changes;
        let falls: Vec<(i64, u32)> = changes
            .windows(2)
            .filter(|pair| pair[0].1 & !pair[1].1 & E != 0)
            .map(|pair| (pair[1].0, pair[0].1))
            .collect();
        for (index, &(time, levels)) in falls.iter().enumerate() {
            let port = |nibble: u8| {
                u8::from(levels & RS != 0) << rs
                    | u8::from(levels & RW != 0) << rw
                    | nibble << data
                    | lit
            };
            let (nibble, high) = (levels as u8 >> 4, 1 << enable);
            if levels & RW != 0 {
                self.send(address, &[port(0xf), port(0xf) | high])
                    .open(address, true, true)
                    .byte(port(nibble) | high, false);
                self.send(address, &[port(0xf)]);
            } else {
                self.send(
                    address,
                    &[port(nibble), port(nibble) | high, port(nibble)][usize::from(hasty)..],
                );
            }
            self.stop()
                .0
                .wait(falls.get(index + 1).map_or(0, |next| next.0 - time));
            if index % 5 == 0 {
                self.send(0x68, &[0x00, index as u8]).stop();
            }
        }
        self
    }

    pub fn trace(&self) -> Trace {
        Trace {
            channels: vec![("SDA".to_owned(), SDA), ("SCL".to_owned(), SCL)],
            ..self.0.trace()
        }
    }
}

/// A data line, a clock, and a select or latch.
pub struct Spi(pub Bus);

impl Spi {
    pub fn new() -> Spi {
        Spi(Bus::four_wire())
    }

    pub fn select(&mut self, high: bool) -> &mut Spi {
        self.0.set(SELECT, if high { !0 } else { 0 }).wait(2 * US);
        self
    }

    /// High bit first, sampled as the clock rises.
    pub fn shift(&mut self, byte: u8) -> &mut Spi {
        let half = self.0.timing.high;
        for bit in (0..8).rev() {
            self.0
                .set(SDA, (byte >> bit).into())
                .wait(half)
                .set(SCL, SCL)
                .wait(half)
                .set(SCL, 0);
        }
        self
    }

    /// One start byte for all of `bytes`, as in figure 2 of the ST7920 datasheet.
    pub fn frame(&mut self, rs: bool, bytes: &[u8]) -> &mut Spi {
        self.shift(0xf8 | u8::from(rs) << 1);
        for &byte in bytes {
            self.shift(byte & 0xf0)
                .shift(byte << 4)
                .0
                .wait(if byte == 1 && !rs { 2 * MS } else { 90 * US });
        }
        self
    }

    pub fn trace(&self) -> Trace {
        Trace {
            channels: [("MOSI", SDA), ("SCK", SCL), ("CS", SELECT)]
                .map(|(name, bit)| (name.to_owned(), bit))
                .into(),
            ..self.0.trace()
        }
    }
}

impl Bus {
    /// Each change of E or RS or the data as a port's level, with the wait after it. `pins` are those of RS, E and DB4 to DB7.
    pub fn on_port(&self, pins: [u8; 6]) -> Vec<(u16, i64)> {
        let lines = [RS, E, 0x10, 0x20, 0x40, 0x80];
        let port = |levels: u32| {
            lines.iter().zip(pins).fold(0, |port, (line, pin)| {
                port | u16::from(levels & line != 0) << pin
            })
        };
        let changes = self.trace().changes;
        changes
            .iter()
            .enumerate()
            .map(|(at, &(time, levels))| {
                (
                    port(levels),
                    changes.get(at + 1).map_or(0, |next| next.0 - time),
                )
            })
            .collect()
    }
}
