//! From a serial link to the display's own lines. The serial lines are passed on beside them.

use super::clocked_byte::{self, ClockedChannels};
use super::decoder::{self, LinkDecoder};
use super::i2c::I2cTimingCheck;
use super::{Access, Delivery, Link, Listener, SlotTable, Traffic};
use crate::capture::{Change, ChannelSet};
use crate::finding::{Finding, Window};

use crate::line::{BusChange, DATA_LINES, Levels, Line, LineSet, SERIAL_LINES};
use crate::sampling::Sampling;
use crate::tally::TimingRow;
use crate::{Rule, Time};

/// These come from the capture's own channels whatever the link.
const DIRECT: LineSet = SERIAL_LINES.union(LineSet::of(&[Line::Vdd, Line::Rst]));

#[derive(Clone, Debug)]
pub(super) struct Bridge {
    decoder: LinkDecoder,
    output: BackpackPort,
}

#[derive(Clone, Debug)]
struct BackpackPort {
    pins: SlotTable,
    time: Time,
    levels: Levels,
    /// When a port was first written, and whether its backlight has been on since.
    first_write: Option<Time>,
    was_lit: bool,
}

fn merged(lines: LineSet, from: Levels, others: Levels) -> Levels {
    Levels {
        high: from.high & lines | others.high & !lines,
        unknown: from.unknown & lines | others.unknown & !lines,
    }
}

impl Bridge {
    pub(super) fn of(link: &Link) -> Option<Bridge> {
        let decoder = LinkDecoder::of(link)?;
        let output = BackpackPort {
            pins: SlotTable::new(&link.bus()),
            time: Time::MIN,
            levels: Levels::UNKNOWN,
            first_write: None,
            was_lit: false,
        };
        Some(Bridge { decoder, output })
    }

    /// Takes `changes` for as long as only the link's clock and data move in them, and returns how many that was.
    /// `last` is the change before them, which has been fed.
    #[inline]
    pub(super) fn clocks(
        &mut self,
        last: &Change,
        changes: &[Change],
        table: &SlotTable,
        listener: &mut (impl Listener + ?Sized),
    ) -> usize {
        let output = &mut self.output;
        let lines = if matches!(self.decoder, LinkDecoder::I2c(..)) {
            [Line::Scl, Line::Sda]
        } else {
            [Line::Sclk, Line::Sid]
        };
        let slots = lines.map(|line| table.slots_of(line.mask()));
        if last.unknown & table.wired != ChannelSet::NONE {
            return 0;
        }
        let (channels, others) = (
            ClockedChannels {
                clock: slots[0],
                data: slots[1],
                wired: table.wired,
            },
            table.wired & !(slots[0] | slots[1]),
        );
        let after = |levels: Levels, from: &Change, to: &Change| {
            let flipped =
                |place: usize| lines[place].mask_if(from.differences(to).intersects(slots[place]));
            Levels {
                high: levels.high ^ flipped(0) ^ flipped(1),
                ..levels
            }
        };
        let (mut last, mut rest, mut has_risen) = (last, changes, false);
        loop {
            let skipped = match &mut self.decoder {
                _ if !has_risen || !listener.takes_whole_bytes() => None,
                LinkDecoder::Spi(port) if port.is_between_bytes(output.levels) => {
                    clocked_byte::read::<8>(channels, last, rest)
                        .filter(|(byte, taken)| {
                            listener.takes_spi_timing(
                                byte,
                                after(output.levels, last, &rest[taken - 1]),
                            )
                        })
                        .inspect(|(byte, _)| port.skip(byte, output.levels))
                        .map(|(_, taken)| taken)
                }
                LinkDecoder::I2c(bits, device, answers) if bits.is_between_bytes() => {
                    clocked_byte::read::<9>(channels, last, rest)
                        .filter(|(byte, taken)| {
                            let sda =
                                after(output.levels, last, &rest[taken - 1]).is_high(Line::Sda);
                            bits.skip(byte, sda, |time, token| {
                                decoder::receive(time, token, device, answers, &mut |decoded| {
                                    output
                                        .pass_on(decoded, &mut |traffic| listener.traffic(traffic))
                                })
                            })
                        })
                        .map(|(_, taken)| taken)
                }
                _ => None,
            };
            if let Some(taken) = skipped {
                (output.levels, last, rest) = (
                    after(output.levels, last, &rest[taken - 1]),
                    &rest[taken - 1],
                    &rest[taken..],
                );
            }
            let Some(change) = rest.split_off_first() else {
                return changes.len();
            };
            if (last.high ^ change.high) & others | change.unknown & table.wired != ChannelSet::NONE
            {
                return changes.len() - rest.len() - 1;
            }
            let (before, time) = (output.levels, change.time);
            let levels = after(before, std::mem::replace(&mut last, change), change);
            has_risen = levels.is_high(lines[0]) && !before.is_high(lines[0]);
            let mut latest = None;
            self.decoder
                .feed(change, before, levels, &mut |decoded| match decoded {
                    decoder::Output::Delivery(at, delivery) if at == time => {
                        latest = Some(delivery)
                    }
                    earlier => output.pass_on(earlier, &mut |traffic| listener.traffic(traffic)),
                });
            (output.time, output.levels.high) =
                (time, output.levels.high ^ levels.high ^ before.high);
            if levels != before {
                listener.clocked(&BusChange {
                    time,
                    levels: output.levels,
                    edge: None,
                });
            }
            if let Some(delivery) = latest {
                output.deliver(time, delivery, &mut |traffic| listener.traffic(traffic));
            }
        }
    }

    /// `direct` has the lines that are on channels.
    pub(super) fn feed(&mut self, change: &Change, direct: Levels, emit: &mut dyn FnMut(&Traffic)) {
        let (output, time) = (&mut self.output, change.time);
        if direct == Levels::GAP {
            output.put(time, direct, emit);
            output.levels = Levels::UNKNOWN;
            return;
        }
        // A byte that this change completes comes after the change itself, and an earlier one before it.
        let mut latest = None;
        self.decoder.feed(
            change,
            output.levels,
            direct,
            &mut |decoded| match decoded {
                decoder::Output::Delivery(at, delivery) if at == time => latest = Some(delivery),
                earlier => output.pass_on(earlier, emit),
            },
        );
        output.put(time, merged(DIRECT, direct, output.levels), emit);
        latest
            .into_iter()
            .for_each(|delivery| output.deliver(time, delivery, emit));
    }

    pub(super) fn end(&mut self, time: Time, emit: &mut dyn FnMut(&Traffic)) {
        self.decoder
            .end(time, &mut |decoded| self.output.pass_on(decoded, emit));
    }

    pub(super) fn timing(&self) -> Vec<TimingRow> {
        match &self.decoder {
            LinkDecoder::I2c(.., answers) => answers.timing.rows(),
            _ => Vec::new(),
        }
    }

    pub(super) fn judge_timing(
        &mut self,
        module: &crate::Module,
        sampling: Sampling,
        window: Window,
    ) {
        if let LinkDecoder::I2c(_, device, answers) = &mut self.decoder {
            answers.timing =
                I2cTimingCheck::new(device.chip.mode(), &module.i2c_limits, sampling, window);
            answers.may_be_silent = module.panel.never_acknowledges;
        }
    }

    pub(super) fn findings(&self) -> impl Iterator<Item = Finding> {
        let own = self.decoder.findings();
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

impl BackpackPort {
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

    fn pass_on(&mut self, decoded: decoder::Output, emit: &mut dyn FnMut(&Traffic)) {
        match decoded {
            decoder::Output::Delivery(time, delivery) => self.deliver(time, delivery, emit),
            decoder::Output::Skipped(skipped) => emit(&Traffic::Skipped(skipped)),
            decoder::Output::StrayControl => {}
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
