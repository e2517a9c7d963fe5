//! The handles that a [`VirtualDisplay`] gives to an embedded-hal 1.0 driver.
//!
//! Each owns its share of the display, so a driver can keep it.

use embedded_hal::{delay, digital, i2c, spi};

use super::VirtualDisplay;
use super::board::Board;
use crate::error::Result;
use crate::{Error, ErrorKind, Line, Time};

/// An `OutputPin` and an `InputPin`.
#[derive(Clone, Debug)]
pub struct Pin(VirtualDisplay, Line);

/// A `DelayNs` that moves virtual time, and never sleeps.
#[derive(Clone, Debug)]
pub struct Delay(VirtualDisplay);

/// An `I2c` master.
#[derive(Clone, Debug)]
pub struct I2c(VirtualDisplay, u32);

/// An `SpiDevice` in mode 0. It drives the display's select, unless the driver has that as a pin.
#[derive(Clone, Debug)]
pub struct Spi(SpiBus);

/// An `SpiBus` in mode 0, for a driver that handles the select itself. Reads give zeros.
#[derive(Clone, Debug)]
pub struct SpiBus(VirtualDisplay, u32);

impl VirtualDisplay {
    /// Connects pins. A wrong one is remembered, and fails again when it is used.
    fn connected(&self, pins: &[Line]) -> VirtualDisplay {
        self.board()
            .attempt(|board| pins.iter().try_for_each(|&pin| board.connect(pin)))
            .ok();
        self.clone()
    }

    /// A pin of the display. Until it is set, it has the level that leaves the display alone. Pins
    /// that are never asked for are tied to their usual level, or not connected.
    pub fn pin(&self, line: Line) -> Pin {
        self.board().has_select_pin |= matches!(line, Line::Cs | Line::Latch);
        Pin(self.connected(&[line]), line)
    }

    /// A delay in this display's virtual time.
    pub fn delay(&self) -> Delay {
        Delay(self.clone())
    }

    /// An I2C bus with this clock. A character module has the usual backpack at 0x27, and an OLED is
    /// at 0x3C, unless the options say otherwise.
    pub fn i2c(&self, hertz: u32) -> I2c {
        I2c(self.connected(&[Line::Sda, Line::Scl]), hertz)
    }

    /// An SPI device with this clock. D/C is `pin(Line::Dc)`.
    pub fn spi(&self, hertz: u32) -> Spi {
        Spi(SpiBus(
            self.connected(&[Line::Sclk, Line::Sid, Line::Cs]),
            hertz,
        ))
    }

    /// An SPI bus with this clock, and no select.
    pub fn spi_bus(&self, hertz: u32) -> SpiBus {
        SpiBus(self.connected(&[Line::Sclk, Line::Sid]), hertz)
    }
}

impl digital::Error for Error {
    fn kind(&self) -> digital::ErrorKind {
        digital::ErrorKind::Other
    }
}

impl spi::Error for Error {
    fn kind(&self) -> spi::ErrorKind {
        spi::ErrorKind::Other
    }
}

impl i2c::Error for Error {
    fn kind(&self) -> i2c::ErrorKind {
        match Error::kind(self) {
            ErrorKind::NotAcknowledged => {
                i2c::ErrorKind::NoAcknowledge(i2c::NoAcknowledgeSource::Address)
            }
            _ => i2c::ErrorKind::Other,
        }
    }
}

impl digital::ErrorType for Pin {
    type Error = Error;
}

impl digital::OutputPin for Pin {
    fn set_low(&mut self) -> Result<()> {
        self.set_state(digital::PinState::Low)
    }

    fn set_high(&mut self) -> Result<()> {
        self.set_state(digital::PinState::High)
    }

    fn set_state(&mut self, state: digital::PinState) -> Result<()> {
        self.0.board().attempt(|board| {
            board.wait(board.pin_time)?;
            board.set(&[(self.1, state.into())])
        })
    }
}

impl digital::InputPin for Pin {
    fn is_high(&mut self) -> Result<bool> {
        self.0.board().attempt(|board| {
            board.wait(board.pin_time)?;
            board.is_high(self.1)
        })
    }

    fn is_low(&mut self) -> Result<bool> {
        self.is_high().map(|is_high| !is_high)
    }
}

impl delay::DelayNs for Delay {
    fn delay_ns(&mut self, nanoseconds: u32) {
        // A delay cannot fail, so an overflow of the time shows only in the findings.
        self.0
            .board()
            .attempt(|board| board.wait(Time::ns(nanoseconds.into())))
            .ok();
    }
}

/// The period of a clock in whole nanoseconds, so that it is never faster than asked.
fn period(hertz: u32) -> Result<i64> {
    match hertz {
        1..=250_000_000 => Ok(1_000_000_000u32.div_ceil(hertz).into()),
        _ => Err(Error::new(format!(
            "a clock must be between 1 Hz and 250 MHz, not {hertz} Hz"
        ))),
    }
}

/// Makes the edges of I2C.
struct Master<'a> {
    board: &'a mut Board,
    low: Time,
    high: Time,
}

impl Master<'_> {
    fn after(&mut self, wait: Time, line: Line, is_high: bool) -> Result<()> {
        self.board.wait(wait)?;
        self.board.drive(&[(line, is_high)])
    }

    /// Sets SDA in the middle of SCL's low time, and raises SCL.
    fn rise_with(&mut self, sda: bool) -> Result<()> {
        let half = Time::ns(self.low.as_nanos() / 2);
        self.after(half, Line::Sda, sda)?;
        self.after(self.low - half, Line::Scl, true)
    }

    /// Returns the level that SDA had.
    fn bit(&mut self, sda: bool) -> Result<bool> {
        self.rise_with(sda)?;
        let level = self.board.is_high(Line::Sda)?;
        self.after(self.high, Line::Scl, false).map(|()| level)
    }

    /// A read sends 0xFF, which leaves SDA to the display. Returns the byte on the bus, and whether it was acknowledged.
    fn byte(&mut self, byte: u8, acknowledges: bool) -> Result<(u8, bool)> {
        let seen = (0..8).rev().try_fold(0, |seen, bit| {
            Ok::<u8, Error>(seen << 1 | u8::from(self.bit(byte >> bit & 1 == 1)?))
        })?;
        Ok((seen, !self.bit(!acknowledges)?))
    }

    fn start(&mut self, address: u8, is_read: bool, is_repeated: bool) -> Result<()> {
        if is_repeated {
            self.rise_with(true)?;
        }
        self.after(self.low, Line::Sda, false)?;
        self.after(self.high, Line::Scl, false)?;
        match self.byte(address << 1 | u8::from(is_read), false)? {
            (_, true) => Ok(()),
            (_, false) => Err(Error::new(format!(
                "no device answers at the I2C address 0x{address:02X}; the display is at {}",
                self.board.connections.i2c_address()
            ))
            .of_kind(ErrorKind::NotAcknowledged)),
        }
    }

    /// Operations of one direction that follow each other share a start.
    fn operations(&mut self, address: u8, operations: &mut [i2c::Operation]) -> Result<()> {
        let is_read = |operation: &i2c::Operation| matches!(operation, i2c::Operation::Read(_));
        for (index, group) in operations
            .chunk_by_mut(|one, next| is_read(one) == is_read(next))
            .enumerate()
        {
            self.start(address, is_read(&group[0]), index > 0)?;
            let mut to_fill = Vec::new();
            for operation in group {
                match operation {
                    i2c::Operation::Write(bytes) => bytes
                        .iter()
                        .try_for_each(|&byte| self.byte(byte, false).map(drop))?,
                    i2c::Operation::Read(buffer) => to_fill.extend(buffer.iter_mut()),
                }
            }
            let count = to_fill.len();
            for (number, place) in (1..).zip(to_fill) {
                (*place, _) = self.byte(0xff, number < count)?;
            }
        }
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        self.rise_with(false)?;
        self.after(self.high, Line::Sda, true)
    }
}

impl i2c::ErrorType for I2c {
    type Error = Error;
}

impl i2c::I2c for I2c {
    fn transaction(&mut self, address: u8, operations: &mut [i2c::Operation]) -> Result<()> {
        self.0.board().attempt(|board| {
            if address > 0x7f {
                return Err(Error::new(format!(
                    "0x{address:02X} is not a 7-bit I2C address"
                )));
            }
            let period = period(self.1)?;
            board.set(&[(Line::Sda, true), (Line::Scl, true)])?;
            if operations.is_empty() {
                return Ok(());
            }
            // Every mode of I2C needs SCL low for longer than it is high.
            let high = Time::ns(period * 9 / 20);
            let mut master = Master {
                board,
                low: Time::ns(period) - high,
                high,
            };
            let outcome = master.operations(address, operations);
            master.stop().and(outcome)
        })
    }
}

impl SpiBus {
    fn shift_out(&self, board: &mut Board, bytes: impl Iterator<Item = u8>) -> Result<()> {
        let period = period(self.1)?;
        board
            .set(&[(Line::Sclk, false)])
            .and(board.connect(Line::Sid))?;
        for level in bytes.flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1)) {
            board.drive(&[(Line::Sclk, false), (Line::Sid, level)])?;
            board.wait(Time::ns(period - period / 2))?;
            board.drive(&[(Line::Sclk, true)])?;
            board.wait(Time::ns(period / 2))?;
        }
        board.drive(&[(Line::Sclk, false)])
    }

    fn operation(&self, board: &mut Board, operation: &mut spi::Operation<u8>) -> Result<()> {
        let (written, read): (Vec<u8>, &mut [u8]) = match operation {
            spi::Operation::Write(bytes) => return self.shift_out(board, bytes.iter().copied()),
            spi::Operation::DelayNs(nanoseconds) => {
                return board.wait(Time::ns((*nanoseconds).into()));
            }
            spi::Operation::Read(read) => (Vec::new(), read),
            spi::Operation::Transfer(read, bytes) => (bytes.to_vec(), read),
            spi::Operation::TransferInPlace(bytes) => (bytes.to_vec(), bytes),
        };
        read.fill(0);
        let length = written.len().max(read.len());
        self.shift_out(
            board,
            written.into_iter().chain(std::iter::repeat(0)).take(length),
        )
    }

    fn alone(&mut self, mut operation: spi::Operation<u8>) -> Result<()> {
        self.0.board().attempt(|board| {
            board
                .wait(board.pin_time)
                .and_then(|()| self.operation(board, &mut operation))
        })
    }
}

impl spi::ErrorType for SpiBus {
    type Error = Error;
}

impl spi::SpiBus for SpiBus {
    fn read(&mut self, words: &mut [u8]) -> Result<()> {
        self.alone(spi::Operation::Read(words))
    }

    fn write(&mut self, words: &[u8]) -> Result<()> {
        self.alone(spi::Operation::Write(words))
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<()> {
        self.alone(spi::Operation::Transfer(read, write))
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<()> {
        self.alone(spi::Operation::TransferInPlace(words))
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}

impl spi::ErrorType for Spi {
    type Error = Error;
}

impl spi::SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [spi::Operation<u8>]) -> Result<()> {
        let Spi(bus) = self;
        bus.0.board().attempt(|board| {
            let select = |board: &mut Board, is_selected: bool| {
                board.wait(board.pin_time)?;
                match board.has_select_pin {
                    true => Ok(()),
                    false => board.set(&[(
                        Line::Cs,
                        is_selected != board.connections.rests_high(Line::Cs),
                    )]),
                }
            };
            select(board, true)?;
            board.wait(board.pin_time)?;
            operations
                .iter_mut()
                .try_for_each(|operation| bus.operation(board, operation))?;
            select(board, false)
        })
    }
}
