//! What the display costs the firmware.

use std::collections::BTreeMap;

use crate::Time;
use crate::check::LONGEST_DELAY;
use crate::controller::{Conditions, Display, Effect, Event, Instruction, MOST_CHIPS, Op, Target};
use crate::screen::Settling;

/// A longer gap after a short instruction is the firmware doing something else.
const LONGEST_WAIT: Time = Time::ms(2);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    pub count: u64,
    pub time: Time,
}

impl Cost {
    fn add(&mut self, time: Time) {
        self.count += 1;
        self.time += time;
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Stats {
    pub bus: Time,
    pub polls: Cost,
    pub data_writes: u64,
    pub unchanged_writes: Cost,
    pub commands: u64,
    pub address_commands: u64,
    pub needless_commands: Cost,
    pub clears: Cost,
    /// How many refreshes took each time, to four digits, so that their number is bounded.
    refreshes: BTreeMap<Time, u64>,
    pub longest_refresh: Option<Time>,
    pub frames: FrameTimes,
}

/// A frame lasts from its first write to the first write of the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameTimes {
    pub count: u64,
    /// When the first and the last began.
    span: Option<(Time, Time)>,
    /// How long the slowest lasted, and when it began.
    pub slowest: Option<(Time, Time)>,
}

impl FrameTimes {
    fn begin(&mut self, time: Time) {
        self.count += 1;
        self.slowest = self
            .slowest
            .max(self.span.map(|(_, last)| (time - last, last)));
        self.span = Some((self.span.map_or(time, |(first, _)| first), time));
    }

    pub(crate) fn per_second(&self) -> Option<f64> {
        let (first, last) = self.span.filter(|(first, last)| last > first)?;
        Some((self.count - 1) as f64 * 1e12 / (last - first).as_picos() as f64)
    }
}

impl Stats {
    pub(crate) fn refreshes(&self) -> u64 {
        self.refreshes.values().sum()
    }

    pub(crate) fn median_refresh(&self) -> Option<Time> {
        let (half, mut seen) = (self.refreshes() / 2, 0);
        let passes_half = |(_, count): &(&Time, &u64)| {
            seen += **count;
            seen > half
        };
        self.refreshes
            .iter()
            .find(passes_half)
            .map(|(&time, _)| time)
    }
}

/// What an instruction counts as. It is charged the time up to the next, which it keeps the firmware waiting.
#[derive(Clone, Copy, PartialEq)]
enum Charge {
    Useful,
    Poll,
    Unchanged,
    Needless,
    Clear,
}

pub(crate) struct Meter {
    stats: Stats,
    display: Display,
    settling: Settling,
    last: Option<(Instruction, Charge)>,
    has_written: bool,
    /// The last command, and its time, if it set an address that nothing has used.
    unused_address: Option<(Op, u8, Time)>,
    /// For each chip, the last byte of each setting.
    settings: [Vec<(Op, u8)>; MOST_CHIPS],
    /// The start and end of the present refresh, and whether it has written data.
    refresh: Option<(Time, Time, bool)>,
}

impl Meter {
    pub(crate) fn new(conditions: &Conditions) -> Meter {
        Meter {
            stats: Stats::default(),
            display: Display::new(&conditions.module, &conditions.geometry),
            settling: Settling::new(LONGEST_DELAY, &conditions.geometry),
            last: None,
            has_written: false,
            unused_address: None,
            settings: Default::default(),
            refresh: None,
        }
    }

    /// An event outside the part that is counted.
    pub(crate) fn pass(&mut self, event: &Event) {
        self.display.apply(event);
    }

    pub(crate) fn event(&mut self, event: &Event) {
        let starts_over = self.settling.before(event).is_some();
        // A strobe of floating pins costs the firmware nothing, but the display takes it.
        if let Some(instruction) = event.instruction() {
            if instruction.op == Op::WriteData && self.settling.has_just_begun_a_frame() {
                self.stats.frames.begin(instruction.time);
            }
            self.stats.data_writes += u64::from(instruction.op == Op::WriteData);
            self.stats.commands +=
                u64::from(instruction.command().is_some() || instruction.op == Op::FunctionSet);
            self.stats.address_commands += u64::from(instruction.op.sets_an_address());
        }
        let Some(next) = event
            .instruction()
            .filter(|instruction| !instruction.floating)
        else {
            self.settings
                .iter_mut()
                .filter(|_| event.effect() != Effect::None)
                .for_each(Vec::clear);
            return self.display.apply(event);
        };
        self.charge_the_last(Some(next));
        if starts_over
            || self
                .refresh
                .is_some_and(|(_, end, _)| next.start - end >= LONGEST_DELAY)
        {
            self.end_refresh();
        }
        if next.op != Op::ReadStatus || self.refresh.is_some_and(|(.., has_data)| !has_data) {
            let (start, _, has_data) = self.refresh.unwrap_or((next.start, next.time, false));
            self.refresh = Some((start, next.time, has_data || next.op == Op::WriteData));
        }
        let pointers = |display: &Display| {
            std::array::from_fn::<_, MOST_CHIPS, _>(|chip| display.chips.pointer(chip))
        };
        let before = next.op.sets_an_address().then(|| pointers(&self.display));
        self.display.execute(next);
        let stays = before.is_some_and(|before| {
            before == pointers(&self.display)
                && before[next.first_chip() % MOST_CHIPS] != Target::Unknown
        });
        let charge = self.charge(next, stays);
        self.last = Some((*next, charge));
    }

    fn charge(&mut self, next: &Instruction, pointer_stays: bool) -> Charge {
        if next.op == Op::ReadStatus {
            return Charge::Poll;
        }
        let superseded = self
            .unused_address
            .take()
            .filter(|&(op, chips, _)| (op, chips) == (next.op, next.chips));
        superseded
            .into_iter()
            .for_each(|(.., time)| self.stats.needless_commands.add(time));
        self.has_written |= next.op == Op::WriteData;
        match next.op {
            Op::WriteData if next.effect == Effect::None && next.target != Target::Unknown => {
                Charge::Unchanged
            }
            Op::Clear => Charge::Clear,
            _ if pointer_stays => Charge::Needless,
            Op::SetDdramAddress | Op::SetCgramAddress | Op::SetY | Op::SetPage => {
                self.unused_address = Some((next.op, next.chips, Time::ZERO));
                Charge::Useful
            }
            Op::EntryMode
            | Op::DisplayControl
            | Op::FunctionSet
            | Op::DisplayOnOff
            | Op::StartLine => self.setting(next),
            _ => Charge::Useful,
        }
    }

    /// A start-up repeats its function set on purpose.
    fn setting(&mut self, next: &Instruction) -> Charge {
        let (setting, mut is_repeated) = (
            (next.op, next.byte.value),
            self.has_written && next.byte.unknown == 0,
        );
        for settings in next.each_chip().map(|chip| chip % MOST_CHIPS) {
            let settings = &mut self.settings[settings];
            is_repeated &= settings.contains(&setting);
            settings.retain(|(op, _)| *op != next.op);
            settings.push(setting);
        }
        if is_repeated {
            Charge::Needless
        } else {
            Charge::Useful
        }
    }

    fn charge_the_last(&mut self, next: Option<&Instruction>) {
        let Some((last, charge)) = self.last.take() else {
            return;
        };
        let is_slow = matches!(last.op, Op::Clear | Op::Home | Op::FunctionSet);
        let wait = next
            .map(|next| next.start - last.time)
            .filter(|&wait| wait < if is_slow { LONGEST_DELAY } else { LONGEST_WAIT });
        let time = (last.time - last.start + wait.unwrap_or_default()).max(Time::ZERO);
        self.stats.bus += time;
        match charge {
            Charge::Useful => self
                .unused_address
                .iter_mut()
                .for_each(|(.., cost)| *cost = time),
            Charge::Poll => self.stats.polls.add(time),
            Charge::Unchanged => self.stats.unchanged_writes.add(time),
            Charge::Needless => self.stats.needless_commands.add(time),
            Charge::Clear => self.stats.clears.add(time),
        }
    }

    fn end_refresh(&mut self) {
        if let Some((start, end, true)) = self.refresh.take() {
            let length = (end - start).as_picos().max(1);
            let step = 10i64.pow(length.ilog10().saturating_sub(3));
            *self
                .stats
                .refreshes
                .entry(Time::ps(length / step * step))
                .or_default() += 1;
            self.stats.longest_refresh = self.stats.longest_refresh.max(Some(end - start));
        }
    }

    pub(crate) fn finish(mut self) -> Stats {
        self.charge_the_last(None);
        self.end_refresh();
        self.stats
    }
}
