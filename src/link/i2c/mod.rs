//! I2C from SDA and SCL, as a receiver sees it. Only edges count, so clock stretching needs no care.

mod ack_table;
mod filter;
mod timing;

use self::filter::{Filter, I2cLevels, LONGEST_SPIKE};
use self::timing::I2cInterval;
use super::{ClockedByte, Source};
use crate::Time;
use crate::capture::{Change, ChannelSet};

pub(crate) use ack_table::AckTable;
pub(crate) use timing::{I2cTimingCheck, Mode, Shortest};

/// A receiver bridges this long between SDA moving and SCL being seen to fall.
const HOLD: Time = Time::ns(300);
/// SMBus gives up on a transfer after 35 ms. A master that is only interrupted is back sooner than this.
const LONGEST_BIT: Time = Time::ms(100);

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
    /// A byte that the addressed device did not take.
    Refused {
        address: u8,
        byte: u8,
    },
    /// A start or a stop, in or outside a transfer.
    Condition {
        is_stop: bool,
    },
    /// A byte after an address that nothing acknowledged.
    Unheard {
        address: u8,
        byte: u8,
        is_read: bool,
    },
    /// A pulse that the input filter has dropped.
    Spike {
        width: Time,
    },
    /// The bits before a stop or a start that came too soon. In an address, whose they were is unknown.
    Cut {
        address: Option<u8>,
        bits: u8,
    },
    /// The intervals of the byte or the stop just before, in a transfer to this address.
    Measured {
        address: u8,
        shortest: Shortest,
    },
    /// SDA is low under a high SCL, in mid-transfer, for far longer than any byte takes.
    Held {
        until: Time,
    },
    /// A stop or a repeated start; well formed if it follows a whole byte.
    End {
        well_formed: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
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
    lines: Option<I2cLevels>,
    filter: Filter,
    receiver: Receiver,
}

#[derive(Clone, Debug, Default)]
struct Receiver {
    phase: Phase,
    bits: u16,
    count: u8,
    scl_rose: Time,
    last_edge: Time,
    /// When each of these last happened, while an interval is measured from it.
    clocked: Option<Time>,
    scl_fell: Option<Time>,
    sda_moved: Option<Time>,
    started: Option<Time>,
    stopped: Option<Time>,
    shortest: Shortest,
    /// How long SCL was low before its last rise.
    low: Time,
    /// When the lines were last both high.
    was_free: Option<Time>,
    /// SDA has moved under a high SCL: when, and to which level. What comes next says what that was.
    condition: Option<(Time, bool)>,
}

impl Decoder {
    pub(crate) fn new(sda: Source, scl: Source) -> Decoder {
        Decoder {
            sda,
            scl,
            lines: None,
            filter: Filter::settled_at(None),
            receiver: Receiver::default(),
        }
    }

    /// A byte's token has the time of the clock of its acknowledge, and comes with the change after that.
    #[inline]
    pub(crate) fn feed(&mut self, change: &Change, mut emit: impl FnMut(Time, Token)) {
        // An undriven line is pulled up.
        let level = |source: Source| {
            change.unknown & source.mask() != ChannelSet::NONE || source.level(change.high)
        };
        let lines = I2cLevels {
            sda: level(self.sda),
            scl: level(self.scl),
        };
        self.lines = Some(lines);
        self.filter.feed(change.time, lines, |time, before, now| {
            self.receiver.edge(time, before, now, &mut emit)
        });
        if self.filter.widest_spike > Time::ZERO {
            emit(
                change.time,
                Token::Spike {
                    width: std::mem::take(&mut self.filter.widest_spike),
                },
            );
        }
    }

    /// Whether SCL has just risen for an acknowledge in the middle of a transfer.
    #[inline]
    pub(super) fn is_between_bytes(&self) -> bool {
        let receiver = &self.receiver;
        receiver.count == 8
            && receiver.phase != Phase::Idle
            && receiver.condition.is_none()
            && self.filter.holds_only_a_rise_of_scl()
    }

    /// Takes the next byte up to its acknowledge, unless it may hold a spike, a start, a stop or a hang.
    /// `sda` is the level at its end.
    #[inline]
    pub(super) fn skip(
        &mut self,
        byte: &ClockedByte,
        sda: bool,
        mut emit: impl FnMut(Time, Token),
    ) -> bool {
        let last_edge = byte
            .data_moved
            .map_or(byte.fell, |moved| moved.max(byte.fell));
        let narrowest = byte
            .high
            .shortest
            .min(byte.low.shortest)
            .min(byte.data_pulse)
            .min(byte.next_rise - last_edge);
        let Some(lines) = self.lines.filter(|_| {
            narrowest > LONGEST_SPIKE
                && !byte.moves_while_high
                && byte.next_rise - byte.began <= LONGEST_BIT
        }) else {
            return false;
        };
        let receiver = &mut self.receiver;
        receiver.edge(
            byte.began,
            I2cLevels {
                scl: false,
                ..lines
            },
            lines,
            &mut emit,
        );
        let is_read = matches!(receiver.phase, Phase::Data { is_read: true, .. });
        receiver.shortest = Shortest::of_a_byte(byte, is_read);
        (receiver.bits, receiver.count) = (
            u16::from(if lines.sda { !byte.flips } else { byte.flips }),
            8,
        );
        (
            receiver.clocked,
            receiver.scl_rose,
            receiver.scl_fell,
            receiver.sda_moved,
            receiver.last_edge,
        ) = (
            Some(byte.rose),
            byte.rose,
            Some(byte.fell),
            byte.data_moved,
            last_edge,
        );
        self.lines = Some(I2cLevels { sda, scl: false });
        self.filter = Filter::settled_at(self.lines);
        true
    }

    /// Gives out what waits for a later change. Returns whether a byte is under way at `time`.
    pub(crate) fn end(&mut self, time: Time, mut emit: impl FnMut(Time, Token)) -> bool {
        if let Some(lines) = self.lines {
            self.filter.feed(Time::MAX, lines, |time, before, now| {
                self.receiver.edge(time, before, now, &mut emit)
            });
            self.receiver.confirm(&mut emit);
            self.receiver.look_at_pause(time, lines, &mut emit);
        }
        std::mem::take(&mut self.receiver.phase) != Phase::Idle && self.receiver.count > 1
    }

    pub(crate) fn tokens(mut self, changes: &[Change]) -> Vec<(Time, Token)> {
        let mut tokens = Vec::new();
        let mut keep = |time, token| {
            if !matches!(
                token,
                Token::Held { .. }
                    | Token::Measured { .. }
                    | Token::Spike { .. }
                    | Token::Condition { .. }
            ) {
                tokens.push((time, token));
            }
        };
        changes
            .iter()
            .for_each(|change| self.feed(change, &mut keep));
        self.end(Time::MIN, keep);
        tokens
    }
}

impl Receiver {
    fn edge(
        &mut self,
        time: Time,
        before: I2cLevels,
        now: I2cLevels,
        emit: &mut impl FnMut(Time, Token),
    ) {
        if !now.scl
            && self
                .condition
                .is_some_and(|condition| self.only_leads(condition, time))
        {
            self.condition = None;
        }
        self.confirm(emit);
        self.look_at_pause(time, before, emit);
        if before.scl && before.sda {
            self.was_free = Some(time);
        }
        if now.scl && before.scl {
            self.condition = Some((time, now.sda));
            return;
        }
        if now.sda != before.sda {
            // Around the acknowledge, it may be the receiver that moves SDA.
            if self.sda_moved.replace(time).is_none()
                && (1..8).contains(&self.count)
                && !matches!(self.phase, Phase::Data { is_read: true, .. })
            {
                self.shortest.note(
                    I2cInterval::Hold,
                    if before.scl {
                        Some(time)
                    } else {
                        self.scl_fell
                    },
                    time,
                );
            }
        }
        if now.scl {
            self.rise(time, now.sda, emit);
        } else if before.scl {
            self.shortest.note(I2cInterval::High, self.clocked, time);
            self.shortest
                .note(I2cInterval::StartHold, self.started.take(), time);
            self.scl_fell = Some(time);
        }
    }

    /// Crosstalk from SDA's fall may pull SCL low for a sample. Such a dip during a start is not counted as a clock.
    fn rise(&mut self, time: Time, sda: bool, emit: &mut impl FnMut(Time, Token)) {
        const LONGEST_DIP: Time = Time::us(1);
        let low = self.scl_fell.map_or(Time::MAX, |fell| time - fell);
        let last_low = std::mem::replace(&mut self.low, low);
        self.scl_rose = time;
        if self.phase == Phase::Idle
            && !sda
            && self.clocked.is_none()
            && self.was_free.is_some_and(|free| time - free <= LONGEST_DIP)
        {
            self.condition = Some((time, false));
            return;
        }
        if (self.phase, self.count, self.bits & 1) == (Phase::Address, 1, 0)
            && last_low <= LONGEST_DIP
            && last_low.scaled(2.0) < low
        {
            (self.count, self.clocked, self.shortest) = (0, None, Shortest::default());
        }
        self.shortest
            .note(I2cInterval::Clock, self.clocked.replace(time), time);
        self.shortest
            .note(I2cInterval::Low, self.scl_fell.take(), time);
        self.shortest
            .note(I2cInterval::Setup, self.sda_moved.take(), time);
        if let Some(token) = self.bit(sda) {
            emit(time, token);
            self.hand_on_intervals(time, emit);
        }
    }

    fn hand_on_intervals(&mut self, time: Time, emit: &mut impl FnMut(Time, Token)) {
        if let (shortest, Phase::Data { address, .. }) =
            (std::mem::take(&mut self.shortest), self.phase)
        {
            emit(time, Token::Measured { address, shortest });
        }
    }

    fn look_at_pause(&mut self, until: Time, lines: I2cLevels, emit: &mut impl FnMut(Time, Token)) {
        let since = std::mem::replace(&mut self.last_edge, until);
        if until - since > LONGEST_BIT && lines.scl && !lines.sda && self.phase != Phase::Idle {
            emit(since, Token::Held { until });
        }
    }

    /// Whether SDA was only ahead of SCL's fall. A coarse sample rate stretches a short lead, so where
    /// no start can be meant, it need only be short beside the pulse.
    fn only_leads(&self, (moved, sda): (Time, bool), fall: Time) -> bool {
        let (lead, may_be_a_start) = (fall - moved, !sda && self.count == 1);
        self.phase != Phase::Idle
            && (lead <= HOLD || !may_be_a_start && lead.scaled(3.0) <= fall - self.scl_rose)
    }

    fn confirm(&mut self, emit: &mut impl FnMut(Time, Token)) {
        let Some((time, is_stop)) = self.condition.take() else {
            return;
        };
        if self.phase != Phase::Idle {
            // The clock before a stop or a repeated start carries no bit.
            if let bits @ 1.. = self.count.saturating_sub(1) {
                let address = if let Phase::Data { address, .. } = self.phase {
                    Some(address)
                } else {
                    None
                };
                emit(time, Token::Cut { address, bits });
            }
            emit(
                time,
                Token::End {
                    well_formed: self.count <= 1 && self.phase != Phase::Address,
                },
            );
        }
        emit(time, Token::Condition { is_stop });
        if is_stop {
            self.shortest.note(I2cInterval::Stop, self.clocked, time);
        }
        self.hand_on_intervals(time, emit);
        if !is_stop {
            self.shortest.note(I2cInterval::Idle, self.stopped, time);
            self.shortest
                .note(I2cInterval::StartSetup, self.clocked, time);
        }
        (self.started, self.stopped, self.clocked) =
            ((!is_stop).then_some(time), is_stop.then_some(time), None);
        (self.phase, self.count) = (if is_stop { Phase::Idle } else { Phase::Address }, 0);
    }

    fn bit(&mut self, sda: bool) -> Option<Token> {
        (self.bits, self.count) = (self.bits << 1 | u16::from(sda), (self.count + 1) % 9);
        let (byte, acknowledged) = ((self.bits >> 1) as u8, !sda);
        match self.phase {
            _ if self.count != 0 => None,
            Phase::Idle => None,
            Phase::Data {
                answered: false,
                address,
                is_read,
            } => Some(Token::Unheard {
                address,
                byte,
                is_read,
            }),
            Phase::Data {
                address, is_read, ..
            } if acknowledged || is_read => Some(Token::Data {
                address,
                byte,
                is_read,
            }),
            Phase::Data { address, .. } => Some(Token::Refused { address, byte }),
            Phase::Address => {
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
}
