//! Each way to read bytes off the channels, with the mistakes that a driver may have made in sending them.

use itertools::{Itertools, iproduct};

use super::framing::{Clock, Clocks, Framing};
use crate::Time;
use crate::capture::Slot;
use crate::controller::Latch;
use crate::controller::port::Way;
use crate::discover::dots::LONGEST_START_UP;
use crate::discover::dots::pins::{Pin, Pins, source};
use crate::discover::dots::ranking::Ranking;
use crate::link::Source;
use crate::model::strokes::Strokes;

/// What tells commands from data.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kinds {
    Told(Slot),
    /// No channel does, and the bytes open with a start-up. Its best beginning is all that is weighed.
    StartUp,
    /// No channel does, and the bytes are a picture. They may be nothing else.
    Picture {
        is_all_data: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slip {
    KindInverted,
    /// D/C takes each byte's level during the byte before.
    KindEarly,
    LowBitFirst,
}

impl Slip {
    pub(super) const ALL: [Slip; 3] = [Slip::KindInverted, Slip::KindEarly, Slip::LowBitFirst];
    /// Against any of them, in nats.
    const ODDS: f32 = 8.0;
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub data: Slot,
    pub kinds: Kinds,
    pub select: Option<Source>,
    pub slip: Option<Slip>,
}

pub(super) struct Reading<'a> {
    pub clocks: &'a Clocks,
    pub choice: Choice,
    pub lead: u8,
    /// Of the first byte: its time, and the levels of all channels as it begins.
    pub first: (Time, u64),
    pub count: usize,
    pub ranking: Ranking,
    /// In nats, for the names and the slip.
    pub prior: f32,
}

impl Choice {
    /// The bytes as the driver meant them.
    fn latches(self, bytes: &[&[Clock; 8]]) -> Vec<Latch> {
        let select = self.select.map_or(0, Source::mask);
        let latch = |(at, clocks): (usize, &&[Clock; 8])| {
            let byte = clocks.iter().fold(0, |byte, clock| {
                byte << 1 | u8::from(clock.high & self.data.mask() != 0)
            });
            let telling = match self.slip {
                Some(Slip::KindEarly) if at == 0 || clocks[0].moved & select != 0 => &clocks[0],
                Some(Slip::KindEarly) => &bytes[at - 1][7],
                _ => &clocks[7],
            };
            Latch {
                byte: if self.slip == Some(Slip::LowBitFirst) {
                    byte.reverse_bits()
                } else {
                    byte
                },
                rs: match self.kinds {
                    Kinds::Told(slot) => {
                        source(slot, self.slip == Some(Slip::KindInverted)).level(telling.high)
                    }
                    kinds => kinds != Kinds::StartUp,
                },
                rw: false,
            }
        };
        let most = if self.kinds == Kinds::StartUp {
            LONGEST_START_UP / 2
        } else {
            usize::MAX
        };
        bytes.iter().enumerate().take(most).map(latch).collect()
    }

    fn prior(self, pins: &Pins, clock: Source) -> f32 {
        let kind = match self.kinds {
            Kinds::Told(slot) => Some(slot),
            Kinds::StartUp => None,
            Kinds::Picture { .. } => pins.given(Pin::Kind),
        };
        let named = [
            (Pin::Clock, clock.slot()),
            (Pin::Data, Some(self.data)),
            (Pin::Kind, kind),
            (Pin::Select, self.select.and_then(Source::slot)),
        ];
        let names: f32 = named
            .into_iter()
            .filter_map(|(pin, slot)| Some(pins.prior(pin, slot?)))
            .sum();
        names / 2.0 + self.select.map_or(0.0, |_| 0.5) - self.slip.map_or(0.0, |_| Slip::ODDS)
    }
}

impl<'a> Reading<'a> {
    fn new(pins: &Pins, clocks: &'a Clocks, framing: &Framing, choice: Choice) -> Reading<'a> {
        /// Data each way, and a bystander.
        const MOST_BUSY_LINES: usize = 3;
        let latches = choice.latches(&framing.bytes);
        let ranking = Ranking::of(&latches, Way::Spi);
        // One line of a parallel bus has strokes too, and so has a picture that is read a bit late.
        let trusts_strokes = !clocks.source.is_inverted() && clocks.busy_lines() <= MOST_BUSY_LINES;
        Reading {
            clocks,
            choice,
            lead: framing.lead,
            first: (framing.bytes[0][7].time, framing.bytes[0][0].high),
            count: framing.bytes.len(),
            ranking: match choice.kinds {
                Kinds::StartUp => ranking.by_opening(),
                _ if trusts_strokes => {
                    ranking.with_strokes(Strokes::of(&latches).nats(|dots| dots))
                }
                _ => ranking,
            },
            prior: choice.prior(pins, clocks.source),
        }
    }

    pub(super) fn nats(&self) -> f32 {
        self.ranking.nats() + self.prior
    }

    /// On the same channels, with each slip.
    pub(super) fn with_slips(&self, pins: &Pins) -> Vec<Reading<'a>> {
        let Kinds::Told(kind) = self.choice.kinds else {
            return Vec::new();
        };
        let Some(framing) = self.clocks.frame(self.choice.select, kind.mask()) else {
            return Vec::new();
        };
        let choices = Slip::ALL.map(|slip| Choice {
            slip: Some(slip),
            ..self.choice
        });
        choices
            .map(|choice| Reading::new(pins, self.clocks, &framing, choice))
            .into()
    }

    /// Those with a D/C that moves, and each of `slips`.
    pub(super) fn told(
        pins: &Pins,
        clocks: &'a Clocks,
        slips: &[Option<Slip>],
    ) -> Vec<Reading<'a>> {
        // It moves at most once for each byte, and drivers send bytes in runs.
        let is_slow = |kind: &Slot| (1..=clocks.count() / 8).contains(&clocks.switches(*kind));
        let kinds = others(pins, clocks, Pin::Kind, 8)
            .filter(is_slow)
            .collect_vec();
        let mut readings = Vec::new();
        for (select, kind) in iproduct!(selects(pins, clocks), kinds) {
            let is_apart = select.is_none_or(|select| select.mask() != kind.mask());
            let tells = |framing: &Framing| {
                !framing
                    .bytes
                    .iter()
                    .map(|byte| byte[7].high & kind.mask())
                    .all_equal()
            };
            let Some(framing) = clocks
                .frame(select, kind.mask())
                .filter(|framing| is_apart && tells(framing))
            else {
                continue;
            };
            let slips = slips
                .iter()
                .filter(|&&slip| framing.is_tidy || slip == Some(Slip::KindEarly));
            for (data, &slip) in iproduct!(data_lines(pins, clocks, select, kind.mask()), slips) {
                let choice = Choice {
                    data,
                    kinds: Kinds::Told(kind),
                    select,
                    slip,
                };
                readings.push(Reading::new(pins, clocks, &framing, choice));
            }
        }
        readings
    }

    /// Those in which D/C stands still, or is not probed.
    pub(super) fn untold(pins: &Pins, clocks: &'a Clocks) -> Vec<Reading<'a>> {
        let named = pins.given(Pin::Kind);
        let stands_still = |framing: &Framing| {
            named.is_none_or(|kind| {
                framing
                    .bytes
                    .iter()
                    .map(|byte| byte[7].high & kind.mask())
                    .all_equal()
            })
        };
        let mut readings = Vec::new();
        for select in selects(pins, clocks) {
            let Some(framing) = clocks.frame(select, 0).filter(stands_still) else {
                continue;
            };
            let picture = framing.is_sure.then(|| Kinds::Picture {
                is_all_data: framing.may_be_all_data(named.is_some()),
            });
            let kinds = std::iter::once(Kinds::StartUp).chain(picture);
            for (data, kinds) in iproduct!(data_lines(pins, clocks, select, 0), kinds) {
                readings.push(Reading::new(
                    pins,
                    clocks,
                    &framing,
                    Choice {
                        data,
                        kinds,
                        select,
                        slip: None,
                    },
                ));
            }
        }
        readings
    }

    /// One that is released too early to frame the bytes, but whose name or falls show it.
    pub(super) fn hasty_select(&self, pins: &Pins, wired: u64) -> Option<Slot> {
        let framing = self.clocks.frame(None, 0).filter(|_| self.lead == 0);
        let is_free = |slot: &Slot| slot.mask() & wired == 0;
        let opens = |slot: &Slot| {
            is_free(slot)
                && framing
                    .as_ref()
                    .is_some_and(|framing| framing.is_opened_by(*slot))
        };
        pins.given(Pin::Select)
            .filter(is_free)
            .or_else(|| pins.moving.iter().copied().filter(opens).exactly_one().ok())
    }
}

fn others(
    pins: &Pins,
    clocks: &Clocks,
    pin: Pin,
    most: usize,
) -> impl Iterator<Item = Slot> + use<> {
    let clock = clocks.source.mask();
    pins.options(pin, most)
        .into_iter()
        .filter(move |slot| slot.mask() != clock)
}

fn selects(pins: &Pins, clocks: &Clocks) -> Vec<Option<Source>> {
    match pins.mapped(Pin::Select) {
        Some(Source::Probe { slot, .. }) => {
            vec![Some(source(slot, true)), Some(source(slot, false))]
        }
        Some(tied) => vec![Some(tied)],
        None => others(pins, clocks, Pin::Select, 8)
            .map(|slot| Some(source(slot, true)))
            .chain([None])
            .collect(),
    }
}

fn data_lines(
    pins: &Pins,
    clocks: &Clocks,
    select: Option<Source>,
    kind: u64,
) -> impl Iterator<Item = Slot> + use<> {
    let taken = select.map_or(0, Source::mask) | kind;
    others(pins, clocks, Pin::Data, 4).filter(move |data| data.mask() & taken == 0)
}
