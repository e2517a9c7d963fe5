//! Whether the display on I2C answers.

use super::Address;
use super::i2c::{AckTable, I2cTimingCheck, Mode, Token};
use crate::Time;
use crate::finding::{Finding, Log, Occurrence, Window};
use crate::ledger::{SkipReason, Skipped};
use crate::rule::{Rule, Severity};
use crate::text::{counted, list};

/// Drivers that look for their display try each address once or twice.
const MOST_PROBES: u64 = 4;

#[derive(Clone, Debug)]
pub(super) struct Answers {
    address: Address,
    ack_table: AckTable,
    has_taken_data: bool,
    /// It has never answered, and what is sent to it is replayed all the same.
    is_silent: bool,
    /// Its module says that it works without answering.
    pub may_be_silent: bool,
    /// Calls and bytes that it left unanswered after that, and when the first was.
    lapses: Option<(u64, Time)>,
    log: Log,
    pub timing: I2cTimingCheck,
}

impl Answers {
    pub(super) fn new(address: Address, is_silent: bool) -> Answers {
        Answers {
            address,
            is_silent,
            may_be_silent: false,
            ack_table: AckTable::new(),
            has_taken_data: false,
            lapses: None,
            log: Log::new(Window::default()),
            timing: I2cTimingCheck::new(
                Mode::FastPlus,
                &[],
                crate::sampling::Sampling::EXACT,
                Window::default(),
            ),
        }
    }

    /// A silent display is taken to receive what is written to it.
    pub(super) fn as_received(&mut self, token: Token) -> Token {
        match token {
            Token::Address {
                address,
                acknowledged: true,
            } if address == self.address.0 => self.is_silent = false,
            Token::Unheard {
                address,
                byte,
                is_read: false,
            } if address == self.address.0 && self.is_silent => {
                return Token::Data {
                    address,
                    byte,
                    is_read: false,
                };
            }
            _ => {}
        }
        token
    }

    /// Returns the byte if it does not reach the display.
    pub(super) fn token(&mut self, time: Time, token: Token) -> Option<Skipped> {
        self.ack_table.note(time, token);
        match token {
            Token::Data { address, .. } => {
                self.has_taken_data |= address == self.address.0 && !self.is_silent
            }
            Token::Address {
                address,
                acknowledged: false,
            }
            | Token::Refused { address, .. }
                if address == self.address.0 && self.has_taken_data =>
            {
                self.lapses.get_or_insert((0, time)).0 += 1;
            }
            _ => {}
        }
        let reason = match token {
            Token::Address { address, .. }
            | Token::Data { address, .. }
            | Token::Refused { address, .. }
            | Token::Unheard { address, .. }
            | Token::Cut {
                address: Some(address),
                ..
            } if address != self.address.0 => SkipReason::OtherDevice,
            Token::Address {
                acknowledged: false,
                ..
            }
            | Token::Refused { .. }
            | Token::Unheard { .. } => SkipReason::NotAcknowledged,
            Token::Cut { address, bits } => {
                let (severity, byte) = match address {
                    Some(_) => (
                        Severity::Error,
                        format!("A byte for the display at {}", self.address),
                    ),
                    None => (
                        Severity::Warning,
                        "An address, which may be the display's,".to_owned(),
                    ),
                };
                self.log.record(
                    Occurrence {
                        severity,
                        ..Occurrence::of(Rule::ByteCutShort, time)
                    },
                    || {
                        format!(
                            "{byte} is broken off by a start or a stop after {}.",
                            counted(bits.into(), "bit")
                        )
                    },
                );
                SkipReason::ByteCutShort
            }
            Token::Measured { address, shortest } => {
                if address == self.address.0 {
                    self.timing.judge(time, shortest);
                }
                return None;
            }
            Token::Spike { width } => {
                self.timing.spike(time, width);
                return None;
            }
            Token::Held { until } => {
                self.log.conclude(Rule::I2cStuck, time, || {
                    format!(
                        "SDA stays low, with SCL high, for {} in the middle of a transfer.",
                        (until - time).span()
                    )
                });
                self.log
                    .blame(Rule::I2cStuck, crate::line::Line::Sda.mask());
                return None;
            }
            Token::Address { .. }
            | Token::Data { .. }
            | Token::End { .. }
            | Token::Condition { .. } => return None,
        };
        Some(Skipped::one(reason, time))
    }

    pub(super) fn stray_control(&mut self, time: Time, byte: u8) {
        /// More than these are the driver's way.
        const A_FEW: u64 = 3;
        let is_a_habit = self
            .log
            .get(Rule::ControlByte)
            .is_some_and(|finding| finding.count >= A_FEW);
        self.log.flag_as(Severity::Warning, Rule::ControlByte, time, || {
        format!("The byte 0x{byte:02X} stands where a control byte must. It is lost, and its top two bits decide whether the next bytes count as commands or as data.")
    });
        if let Some(finding) = self.log.get(Rule::ControlByte).filter(|_| is_a_habit) {
            finding.severity = Severity::Error;
        }
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        self.log
            .clone()
            .into_findings()
            .into_iter()
            .chain(self.silence())
            .chain(self.timing.findings())
            .collect()
    }

    fn silence(&self) -> Option<Finding> {
        let Some((count, time)) = self.lapses else {
            return self
                .absence()
                .filter(|_| !(self.is_silent && self.may_be_silent));
        };
        let message = format!(
            "The display at {} answers at first, and then leaves {} unacknowledged. What they carried is lost.",
            self.address,
            counted(count, "transfer")
        );
        let advice = "Look for a loose contact, a dip in the supply or weak pull-ups, and lower the I2C clock.";
        Some(
            Finding {
                count,
                ..Finding::new(Rule::I2cNack, time, message)
            }
            .advising(advice),
        )
    }

    fn absence(&self) -> Option<Finding> {
        let works = self.has_taken_data;
        let (address, calls) = self
            .ack_table
            .absent()
            .into_iter()
            .find(|&(address, calls)| {
                if works {
                    Address(address).suits_a_backpack() && calls.unanswered > MOST_PROBES
                } else {
                    address == self.address.0
                }
            })?;
        let answering = list(self.ack_table.answering().map(Address));
        let others = match () {
            () if works => format!("The display at {} answers.", self.address),
            () if !answering.is_empty() => format!("What does answer: {answering}."),

            () if Address(address >> 1).suits_a_backpack()
                && !Address(address).suits_a_backpack() =>
            {
                format!(
                    "It looks like {} shifted left by one; the driver wants the 7-bit address.",
                    Address(address >> 1)
                )
            }
            () if Address(address << 1).suits_a_backpack()
                && !Address(address).suits_a_backpack() =>
            {
                format!(
                    "It looks like {} or {} shifted right by one; this I2C call wants the address shifted left.",
                    Address(address << 1),
                    Address(address << 1 | 1)
                )
            }
            () if Address(address).suits_an_oled() => format!(
                "No other address answers in this capture. An OLED has this address or {}.",
                Address(address ^ 1)
            ),
            () => "No other address answers in this capture.".to_owned(),
        };
        let message = format!(
            "The I2C address {} is called {} and never acknowledged. {others}",
            Address(address),
            counted(calls.unanswered, "time")
        );
        let severity = if works {
            Severity::Warning
        } else {
            Severity::Error
        };
        let finding = Finding {
            severity,
            count: calls.unanswered,
            ..Finding::new(Rule::I2cNack, calls.first_unanswered, message)
        };
        Some(match Address(address).suits_an_oled() && !works {
    true => finding.advising(format!("Try {}, the other address that an OLED's jumper selects, and check the supply and the pull-ups. A few OLEDs work without acknowledging: for one of those, set never_acknowledges in its module file. The replay shows whatever was sent.", Address(address ^ 1))),
    false => finding,
})
    }
}
