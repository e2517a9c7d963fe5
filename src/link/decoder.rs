//! The one decoder of each serial link. The search for a display and the replay both use it.

use super::answers::Answers;
use super::device::Device;
use super::i2c::{self, Token};
use super::serial::SerialPort;
use super::shift_register::ShiftRegister;
use super::spi::SpiPort;
use super::{Access, Carrier, Delivery, I2cChip, Link, SlotTable};
use crate::Time;
use crate::capture::Change;
use crate::finding::Finding;
use crate::ledger::{SkipReason, Skipped};
use crate::line::Levels;

#[derive(Clone, Debug)]
pub(super) enum LinkDecoder {
    I2c(i2c::Decoder, Device, Box<Answers>),
    ShiftRegister(ShiftRegister),
    Serial(SerialPort),
    Spi(SpiPort),
}

pub(super) enum Output {
    Delivery(Time, Delivery),
    Skipped(Skipped),
    /// On a controller's own I2C port, a byte stands where a control byte must.
    StrayControl,
}

impl LinkDecoder {
    /// `None` for a parallel bus, whose lines are the display's own.
    pub(super) fn of(link: &Link) -> Option<LinkDecoder> {
        use crate::line::Line::{Scl, Sda};
        Some(match link.carrier {
            Carrier::Parallel => return None,
            Carrier::I2c {
                chip,
                address,
                is_silent,
                ..
            } => LinkDecoder::I2c(
                i2c::Decoder::new(link.wiring.source(Sda)?, link.wiring.source(Scl)?),
                Device::new(chip, address),
                Box::new(Answers::new(address, is_silent)),
            ),
            Carrier::ShiftRegister(_) => LinkDecoder::ShiftRegister(ShiftRegister::default()),
            Carrier::Serial => LinkDecoder::Serial(SerialPort::default()),
            Carrier::Spi { lead } => LinkDecoder::Spi(SpiPort::new(lead)),
        })
    }

    /// `before` and `now` are the levels of the link's own lines.
    #[inline(always)]
    pub(super) fn feed(
        &mut self,
        change: &Change,
        before: Levels,
        now: Levels,
        emit: &mut dyn FnMut(Output),
    ) {
        let delivery = match self {
            LinkDecoder::I2c(bits, device, answers) => {
                return bits.feed(change, |time, token| {
                    receive(time, token, device, answers, emit)
                });
            }
            LinkDecoder::ShiftRegister(register) => register.feed(before, now),
            LinkDecoder::Spi(port) => port.feed(change.time, before, now, |skipped| {
                emit(Output::Skipped(skipped))
            }),
            LinkDecoder::Serial(port) => port.feed(change.time, before, now, |skipped| {
                emit(Output::Skipped(skipped))
            }),
        };
        delivery
            .into_iter()
            .for_each(|delivery| emit(Output::Delivery(change.time, delivery)));
    }

    pub(super) fn end(&mut self, time: Time, emit: &mut dyn FnMut(Output)) {
        let unfinished = match self {
            LinkDecoder::I2c(bits, device, answers) => {
                let is_in_a_byte = bits.end(time, |time, token| {
                    receive(time, token, device, answers, emit)
                });
                is_in_a_byte.then_some(Skipped::one(SkipReason::CaptureEdge, time))
            }
            LinkDecoder::Serial(port) => port.end(time),
            LinkDecoder::Spi(port) => port.end(time),
            LinkDecoder::ShiftRegister(_) => None,
        };
        unfinished
            .into_iter()
            .for_each(|skipped| emit(Output::Skipped(skipped)));
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        match self {
            LinkDecoder::I2c(.., answers) => answers.findings(),
            LinkDecoder::Serial(port) => port.findings(),
            LinkDecoder::Spi(port) => port.findings(),
            LinkDecoder::ShiftRegister(_) => Vec::new(),
        }
    }
}

/// Passes on what a token of I2C sets aside, and what it delivers.
#[inline(never)]
pub(super) fn receive(
    time: Time,
    token: Token,
    device: &mut Device,
    answers: &mut Answers,
    emit: &mut dyn FnMut(Output),
) {
    let token = answers.as_received(token);
    if let Some(skipped) = answers.token(time, token) {
        emit(Output::Skipped(skipped));
    }
    if let Some(byte) = device.stray_control(token) {
        answers.stray_control(time, byte);
        emit(Output::StrayControl);
    }
    if let Some(delivery) = device.token(token) {
        emit(Output::Delivery(time, delivery));
    }
}

/// What the start of a capture delivers over a serial link.
#[derive(Default)]
pub(crate) struct Decoded {
    /// Of a controller's own port.
    pub accesses: Vec<Access>,
    /// Of an expander or a shift register: its pins, with pin Pn in slot n.
    pub port: Vec<Change>,
    /// Bytes that are cut short or out of place.
    pub framing_errors: usize,
}

/// Stops after `limit` accesses, or three times as many writes to a port.
pub(crate) fn decode(link: &Link, changes: &[Change], limit: usize) -> Decoded {
    let mut decoded = Decoded::default();
    let Some(mut decoder) = LinkDecoder::of(link) else {
        return decoded;
    };
    // An expander with registers is read back by its driver, which shows nothing new.
    let shows_reads = matches!(
        link.carrier,
        Carrier::I2c {
            chip: I2cChip::Pcf8574,
            ..
        }
    );
    let add = |decoded: &mut Decoded, output: Output| match output {
        Output::Delivery(time, Delivery::Byte { byte, rs, rw }) => {
            decoded.accesses.push(Access { time, byte, rs, rw })
        }
        Output::Delivery(_, Delivery::PinsRead { .. }) if !shows_reads => {}
        Output::Delivery(
            time,
            Delivery::Pins { high, unknown } | Delivery::PinsRead { high, unknown },
        ) => {
            decoded.port.push(Change {
                time,
                high: high.into(),
                unknown: unknown.into(),
            });
        }
        Output::Skipped(Skipped {
            reason: SkipReason::ByteCutShort,
            count,
            ..
        }) => decoded.framing_errors += count as usize,
        Output::StrayControl => decoded.framing_errors += 1,
        Output::Skipped(_) => {}
    };
    let (table, mut before) = (SlotTable::new(&link.wiring), Levels::UNKNOWN);
    for change in changes {
        let now = table.levels(change.high, change.unknown);
        if now != before {
            decoder.feed(
                change,
                std::mem::replace(&mut before, now),
                now,
                &mut |output| add(&mut decoded, output),
            );
            if decoded.accesses.len() + decoded.port.len() / 3 >= limit {
                return decoded;
            }
        }
    }
    decoder.end(Time::MIN, &mut |output| add(&mut decoded, output));
    decoded
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::Slot;
    use crate::line::Line;
    use crate::link::{Source, Wiring, WiringReason};

    const CLOCK: u64 = 1;
    const DATA: u64 = 2;
    const DC: u64 = 4;
    const RESET: u64 = 8;

    fn bits(byte: u8, count: usize, others: u64) -> impl Iterator<Item = u64> {
        (0..count).flat_map(move |bit| {
            [0, CLOCK].map(|clock| clock | (DATA * u64::from(byte << bit >> 7)) | others)
        })
    }

    fn over_spi(levels: impl Iterator<Item = u64>, limit: usize) -> Vec<(u8, bool)> {
        let mut wiring = Wiring::default();
        for (slot, line) in (0..).zip([Line::Sclk, Line::Sid, Line::Dc, Line::Rst]) {
            wiring.set(line, Some(Source::plain(Slot(slot))), WiringReason::Map);
        }
        let changes: Vec<Change> = (0..)
            .zip(levels)
            .map(|(at, high)| Change {
                time: Time::us(at),
                high,
                unknown: 0,
            })
            .collect();
        let decoded = decode(
            &Link {
                wiring,
                carrier: Carrier::Spi { lead: 0 },
            },
            &changes,
            limit,
        );
        decoded
            .accesses
            .iter()
            .map(|access| (access.byte, access.rs))
            .collect()
    }

    #[test]
    fn spi_gives_bytes_from_their_highest_bit_up_to_the_limit() {
        let levels = || bits(0xb3, 8, RESET).chain(bits(0x41, 8, RESET | DC));
        assert_eq!(over_spi(levels(), 9), [(0xb3, false), (0x41, true)]);
        assert_eq!(over_spi(levels(), 1), [(0xb3, false)]);
    }

    #[test]
    fn a_reset_drops_a_part_of_a_byte() {
        assert_eq!(
            over_spi(
                bits(0xff, 3, RESET).chain([0]).chain(bits(0xae, 8, RESET)),
                9
            ),
            [(0xae, false)]
        );
    }
}
