//! From a serial link to the display's own lines. The serial lines are passed on beside them.

use super::answers::Answers;
use super::device::Device;
use super::i2c::{Decoder, Pace, Token};
use super::serial::SerialPort;
use super::shift_register::ShiftRegister;
use super::spi::SpiPort;
use super::{Access, Carrier, Delivery, Link, Table, Traffic};
use crate::capture::Change;
use crate::finding::{Finding, Window};
use crate::ledger::{Aside, Reason};
use crate::line::{BusChange, DATA_LINES, Levels, Line, SERIAL_LINES};
use crate::sampling::Sampling;
use crate::tally::TimingRow;
use crate::{Rule, Time};

/// These come from the capture's own channels whatever the link.
const DIRECT: u32 = SERIAL_LINES | Line::Vdd.mask() | Line::Rst.mask();

#[derive(Clone, Debug)]
enum Stage {
    I2c(Decoder, Device, Box<Answers>),
    ShiftRegister(ShiftRegister),
    Serial(SerialPort),
    Spi(SpiPort),
}

#[derive(Clone, Debug)]
pub(super) struct Bridge {
    stage: Stage,
    output: Output,
}

#[derive(Clone, Debug)]
struct Output {
    pins: Table,
    time: Time,
    levels: Levels,
    /// When a port was first written, and whether its backlight has been on since.
    first_write: Option<Time>,
    was_lit: bool,
}

fn merged(lines: u32, from: Levels, others: Levels) -> Levels {
    Levels {
        high: from.high & lines | others.high & !lines,
        unknown: from.unknown & lines | others.unknown & !lines,
    }
}

impl Bridge {
    pub(super) fn of(link: &Link) -> Option<Bridge> {
        let stage = match link.carrier {
            Carrier::Parallel => return None,
            Carrier::I2c { chip, address, .. } => {
                let decoder = Decoder::new(
                    link.wiring.source(Line::Sda)?,
                    link.wiring.source(Line::Scl)?,
                );
                Stage::I2c(
                    decoder,
                    Device::new(chip, address),
                    Box::new(Answers::new(address)),
                )
            }
            Carrier::ShiftRegister(_) => Stage::ShiftRegister(ShiftRegister::default()),
            Carrier::Serial => Stage::Serial(SerialPort::default()),
            Carrier::Spi { lead } => Stage::Spi(SpiPort::new(lead)),
        };
        let output = Output {
            pins: Table::new(&link.bus()),
            time: Time::MIN,
            levels: Levels::UNKNOWN,
            first_write: None,
            was_lit: false,
        };
        Some(Bridge { stage, output })
    }

    /// `direct` has the lines that are on channels.
    pub(super) fn feed(&mut self, change: &Change, direct: Levels, emit: &mut dyn FnMut(&Traffic)) {
        let (output, time) = (&mut self.output, change.time);
        if direct == Levels::GAP {
            output.put(time, direct, emit);
            output.levels = Levels::UNKNOWN;
            return;
        }
        let delivery = match &mut self.stage {
            Stage::I2c(decoder, device, answers) => {
                decoder.feed(change, |time, token| {
                    output.hear(time, token, device, answers, emit)
                });
                None
            }
            Stage::ShiftRegister(register) => register.feed(output.levels, direct),
            Stage::Spi(port) => port.feed(time, output.levels, direct, |aside| {
                emit(&Traffic::Aside(aside))
            }),
            Stage::Serial(port) => port.feed(time, output.levels, direct, |aside| {
                emit(&Traffic::Aside(aside))
            }),
        };
        output.put(time, merged(DIRECT, direct, output.levels), emit);
        delivery
            .into_iter()
            .for_each(|delivery| output.deliver(time, delivery, emit));
    }

    pub(super) fn end(&mut self, time: Time, emit: &mut dyn FnMut(&Traffic)) {
        let unfinished = match &mut self.stage {
            Stage::I2c(decoder, device, answers) => {
                let is_in_a_byte = decoder.end(time, |time, token| {
                    self.output.hear(time, token, device, answers, emit)
                });
                is_in_a_byte.then_some(Aside::one(Reason::CaptureEdge, time))
            }
            Stage::Serial(port) => port.end(time),
            Stage::Spi(port) => port.end(time),
            Stage::ShiftRegister(_) => None,
        };
        unfinished
            .into_iter()
            .for_each(|aside| emit(&Traffic::Aside(aside)));
    }

    pub(super) fn timing(&self) -> Vec<TimingRow> {
        match &self.stage {
            Stage::I2c(.., answers) => answers.pace.rows(),
            _ => Vec::new(),
        }
    }

    pub(super) fn judge_timing(&mut self, sampling: Sampling, window: Window) {
        if let Stage::I2c(_, device, answers) = &mut self.stage {
            answers.pace = Pace::new(device.chip.mode(), sampling, window);
        }
    }

    pub(super) fn findings(&self) -> impl Iterator<Item = Finding> {
        let own = match &self.stage {
            Stage::I2c(.., answers) => answers.findings(),
            Stage::Serial(port) => port.findings(),
            Stage::Spi(port) => port.findings(),
            Stage::ShiftRegister(_) => Vec::new(),
        };
        let dark = self.output.first_write.filter(|_| !self.output.was_lit);
        own.into_iter().chain(dark.map(|time| {
            Finding::new(
                Rule::BacklightOff,
                time,
                "Every write to the backpack leaves its backlight off.".into(),
            )
        }))
    }
}

impl Output {
    fn put(&mut self, time: Time, levels: Levels, emit: &mut dyn FnMut(&Traffic)) {
        self.time = self.time.max(time);
        if std::mem::replace(&mut self.levels, levels) != levels {
            emit(&Traffic::Change(BusChange {
                time: self.time,
                levels,
                edge: None,
            }));
        }
    }

    /// Passes on what a token of I2C sets aside, and what it delivers.
    fn hear(
        &mut self,
        time: Time,
        token: Token,
        device: &mut Device,
        answers: &mut Answers,
        emit: &mut dyn FnMut(&Traffic),
    ) {
        if let Some(aside) = answers.token(time, token) {
            emit(&Traffic::Aside(aside));
        }
        if let Some(byte) = device.stray_control(token) {
            answers.stray_control(time, byte);
        }
        if let Some(delivery) = device.token(token) {
            self.deliver(time, delivery, emit);
        }
    }

    fn deliver(&mut self, time: Time, delivery: Delivery, emit: &mut dyn FnMut(&Traffic)) {
        let last = self.levels;
        let is_reading = |levels: Levels| {
            levels.is_high(Line::Rw) && (levels.is_high(Line::E) || levels.is_high(Line::E2))
        };
        let levels = match delivery {
            Delivery::Pins { high, unknown } => {
                let pins = self.pins.levels(high.into(), unknown.into());
                self.first_write.get_or_insert(time);
                self.was_lit |= pins.of(Line::Backlight) != Some(false);
                // While the display drives the data lines, only a read of the port shows them.
                if is_reading(pins) {
                    merged(
                        DATA_LINES,
                        if is_reading(last) {
                            last
                        } else {
                            Levels::UNKNOWN
                        },
                        pins,
                    )
                } else {
                    pins
                }
            }
            Delivery::PinsRead { high, unknown } => {
                let read = self.pins.levels(high.into(), unknown.into());
                if is_reading(last) {
                    merged(DATA_LINES & !read.unknown, read, last)
                } else {
                    last
                }
            }
            Delivery::Byte { byte, rs, rw } => {
                return emit(&Traffic::Access(Access { time, byte, rs, rw }));
            }
        };
        self.put(time, merged(DIRECT, last, levels), emit);
    }
}
