//! From a serial link to the display's own lines. The serial lines are passed on beside them.

use super::decoder::{self, LinkDecoder};
use super::i2c::I2cTimingCheck;
use super::{Access, Delivery, Link, SlotTable, Traffic};
use crate::capture::Change;
use crate::finding::{Finding, Window};

use crate::line::{BusChange, DATA_LINES, Levels, Line, SERIAL_LINES};
use crate::sampling::Sampling;
use crate::tally::TimingRow;
use crate::{Rule, Time};

/// These come from the capture's own channels whatever the link.
const DIRECT: u32 = SERIAL_LINES | Line::Vdd.mask() | Line::Rst.mask();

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

fn merged(lines: u32, from: Levels, others: Levels) -> Levels {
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
