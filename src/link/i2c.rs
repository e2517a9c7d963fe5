//! I2C from SDA and SCL. Only edges count, so clock stretching needs no care.

use super::Source;
use crate::Time;
use crate::capture::Change;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Address {
        address: u8,
        acknowledged: bool,
    },
    /// Only what the addressed device took or gave.
    Data {
        address: u8,
        byte: u8,
        is_read: bool,
    },
    /// A stop or a repeated start; well formed if it follows a whole byte.
    End {
        well_formed: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Idle,
    Address,
    Data {
        address: u8,
        is_read: bool,
        answered: bool,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Decoder {
    sda: Source,
    scl: Source,
    /// SDA and SCL.
    last: Option<(bool, bool)>,
    phase: Phase,
    bits: u16,
    count: u8,
}

impl Decoder {
    pub(crate) fn new(sda: Source, scl: Source) -> Decoder {
        Decoder {
            sda,
            scl,
            last: None,
            phase: Phase::Idle,
            bits: 0,
            count: 0,
        }
    }

    /// A byte's token comes at the clock of its acknowledge.
    #[inline]
    pub(crate) fn feed(&mut self, change: &Change) -> Option<Token> {
        // An undriven line is pulled up.
        let level =
            |source: Source| change.unknown & source.mask() != 0 || source.level(change.high);
        let (sda, scl) = (level(self.sda), level(self.scl));
        let (sda_before, scl_before) = self.last.replace((sda, scl))?;
        if scl && scl_before && sda != sda_before {
            let ended = (self.phase != Phase::Idle).then_some(Token::End {
                well_formed: self.count <= 1 && self.phase != Phase::Address,
            });
            (self.phase, self.count) = (if sda { Phase::Idle } else { Phase::Address }, 0);
            return ended;
        }
        if !scl || scl_before || self.phase == Phase::Idle {
            return None;
        }
        (self.bits, self.count) = (self.bits << 1 | u16::from(sda), (self.count + 1) % 9);
        if self.count != 0 {
            return None;
        }
        let (byte, acknowledged) = ((self.bits >> 1) as u8, !sda);
        match self.phase {
            Phase::Data {
                address,
                is_read,
                answered,
            } => (answered && (acknowledged || is_read)).then_some(Token::Data {
                address,
                byte,
                is_read,
            }),
            _ => {
                self.phase = Phase::Data {
                    address: byte >> 1,
                    is_read: byte & 1 == 1,
                    answered: acknowledged,
                };
                Some(Token::Address {
                    address: byte >> 1,
                    acknowledged,
                })
            }
        }
    }

    pub(crate) fn tokens(mut self, changes: &[Change]) -> Vec<(Time, Token)> {
        changes
            .iter()
            .filter_map(|change| Some((change.time, self.feed(change)?)))
            .collect()
    }
}

/// How each address has been answered.
#[derive(Clone, Debug)]
pub(crate) struct Roll([Calls; 128]);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Calls {
    pub answered: u64,
    pub unanswered: u64,
    pub first_unanswered: Time,
}

impl Roll {
    pub(crate) fn new() -> Roll {
        Roll([Calls::default(); 128])
    }

    pub(crate) fn note(&mut self, time: Time, token: Token) {
        if let Token::Address {
            address,
            acknowledged,
        } = token
        {
            let calls = &mut self.0[usize::from(address)];
            if !acknowledged && calls.unanswered == 0 {
                calls.first_unanswered = time;
            }
            *(if acknowledged {
                &mut calls.answered
            } else {
                &mut calls.unanswered
            }) += 1;
        }
    }

    pub(crate) fn answering(&self) -> impl Iterator<Item = u8> {
        (0..)
            .zip(&self.0)
            .filter(|(_, calls)| calls.answered > 0)
            .map(|(address, _)| address)
    }

    /// The addresses that never answer, most called first, leaving out those of a bus scan.
    pub(crate) fn absent(&self) -> Vec<(u8, Calls)> {
        const LEAST_SCANNED: usize = 8;
        let mut absent: Vec<(u8, Calls)> = (0..)
            .zip(self.0)
            .filter(|(_, calls)| calls.answered == 0 && calls.unanswered > 0)
            .collect();
        absent.sort_by_key(|(_, calls)| std::cmp::Reverse(calls.unanswered));
        let scans = absent
            .get(LEAST_SCANNED - 1)
            .map_or(0, |(_, calls)| calls.unanswered + 1);
        absent.retain(|(_, calls)| calls.unanswered > scans);
        absent
    }
}
