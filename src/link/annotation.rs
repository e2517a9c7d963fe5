//! Labels for the bytes, starts and stops of a serial link, to draw beside its waveform.

use super::decoder::{LinkDecoder, Output};
use super::i2c::{self, Token};
use super::{Carrier, Delivery, Link, Source};
use crate::Time;
use crate::capture::{Change, Slot};
use crate::line::{Levels, Line};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    Start,
    Stop,
    Address {
        address: u8,
        is_read: bool,
        acknowledged: bool,
    },
    I2cData {
        byte: u8,
        acknowledged: bool,
    },
    /// A byte for the controller's own port.
    Transfer {
        byte: u8,
        is_data: bool,
    },
    /// What a shift register latches.
    Outputs(u8),
}

impl Label {
    /// Longest first; draw the first that fits.
    pub(crate) fn texts(self) -> Vec<String> {
        let answer = |acknowledged: bool| if acknowledged { "ACK" } else { "NACK" };
        let short = |byte: u8, acknowledged: bool| {
            format!("{byte:02X}{}", if acknowledged { "" } else { "!" })
        };
        match self {
            Label::Start => vec!["S".into()],
            Label::Stop => vec!["P".into()],
            Label::Address {
                address,
                is_read,
                acknowledged,
            } => {
                let direction = if is_read { "read" } else { "write" };
                vec![
                    format!("address {address:02X} {direction} {}", answer(acknowledged)),
                    format!(
                        "{address:02X} {} {}",
                        direction[..1].to_uppercase(),
                        answer(acknowledged)
                    ),
                    short(address, acknowledged),
                ]
            }
            Label::I2cData { byte, acknowledged } => vec![
                format!("{byte:02X} {}", answer(acknowledged)),
                short(byte, acknowledged),
            ],
            Label::Transfer { byte, is_data } => vec![
                format!("{} {byte:02X}", if is_data { "data" } else { "command" }),
                format!("{byte:02X}"),
            ],
            Label::Outputs(byte) => vec![format!("{byte:02X}")],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Annotation {
    pub from: Time,
    pub to: Time,
    pub label: Label,
}

#[derive(Clone, Debug)]
enum ByteSource {
    /// I2C is labelled below the level of devices, so that every address shows.
    I2c(i2c::Decoder),
    Other(LinkDecoder),
}

/// Uses the decoders of the replay, so a label never disagrees with an instruction.
#[derive(Clone, Debug)]
pub(crate) struct Annotator {
    source: ByteSource,
    levels: Levels,
    /// The first clock since the last label.
    began: Option<Time>,
    /// SDA at the latest rises of SCL, the last in bit 0.
    sda_bits: u8,
}

impl Annotator {
    /// `None` for a parallel bus.
    pub(crate) fn of(link: &Link) -> Option<Annotator> {
        let in_levels = |line: Line| Source::plain(Slot(line as u8));
        let source = match link.carrier {
            Carrier::I2c { .. } => ByteSource::I2c(i2c::Decoder::new(
                in_levels(Line::Sda),
                in_levels(Line::Scl),
            )),
            _ => ByteSource::Other(LinkDecoder::of(link)?),
        };
        Some(Annotator {
            source,
            levels: Levels::UNKNOWN,
            began: None,
            sda_bits: 0,
        })
    }

    pub(crate) fn feed(&mut self, time: Time, now: Levels, emit: &mut dyn FnMut(Annotation)) {
        let before = std::mem::replace(&mut self.levels, now);
        let change = Change {
            time,
            high: now.high.0.into(),
            unknown: now.unknown.0.into(),
        };
        let (began, sda_bits) = (&mut self.began, self.sda_bits);
        match &mut self.source {
            ByteSource::I2c(decoder) => {
                decoder.feed(&change, |to, token| {
                    annotate_i2c(to, token, sda_bits, began, emit)
                });
                let is_high = |levels: Levels, line: Line| levels.of(line) != Some(false);
                if !is_high(before, Line::Scl) && is_high(now, Line::Scl) {
                    self.sda_bits = sda_bits << 1 | u8::from(is_high(now, Line::Sda));
                    began.get_or_insert(time);
                }
            }
            ByteSource::Other(decoder) => {
                if before.of(Line::Cs) != now.of(Line::Cs) && now.is_high(Line::Cs) {
                    *began = None;
                }
                if !before.is_high(Line::Sclk) && now.is_high(Line::Sclk) {
                    began.get_or_insert(time);
                }
                decoder.feed(&change, before, now, &mut |output| {
                    let from = began.take().unwrap_or(time);
                    let label = match output {
                        Output::Delivery(_, Delivery::Byte { byte, rs, .. }) => {
                            Label::Transfer { byte, is_data: rs }
                        }
                        Output::Delivery(_, Delivery::Pins { high, .. }) => {
                            Label::Outputs(high as u8)
                        }
                        _ => return,
                    };
                    emit(Annotation {
                        from,
                        to: time,
                        label,
                    });
                });
            }
        }
    }

    /// A stop is known only once nothing follows it.
    pub(crate) fn end(mut self, emit: &mut dyn FnMut(Annotation)) {
        if let ByteSource::I2c(decoder) = &mut self.source {
            decoder.end(Time::MIN, |to, token| {
                annotate_i2c(to, token, self.sda_bits, &mut self.began, emit)
            });
        }
    }
}

fn annotate_i2c(
    to: Time,
    token: Token,
    sda_bits: u8,
    began: &mut Option<Time>,
    emit: &mut dyn FnMut(Annotation),
) {
    let label = match token {
        Token::Condition { is_stop } => {
            *began = None;
            if is_stop { Label::Stop } else { Label::Start }
        }
        Token::Address {
            address,
            acknowledged,
        } => Label::Address {
            address,
            is_read: sda_bits & 2 != 0,
            acknowledged,
        },
        Token::Data { byte, .. } | Token::Refused { byte, .. } | Token::Unheard { byte, .. } => {
            Label::I2cData {
                byte,
                acknowledged: sda_bits & 1 == 0,
            }
        }
        _ => return,
    };
    emit(Annotation {
        from: began.take().unwrap_or(to),
        to,
        label,
    });
}
