//! The links that a capture may hold, one file for each kind. A proposer looks at names and at the
//! shape of the signals. It knows no family, and decides nothing.

pub(super) mod i2c;
mod parallel;
mod serial_port;
mod shift_register;
pub(super) mod spi;

use itertools::Itertools;

use super::Plan;
use super::names::PinName;
use crate::capture::{Change, ChannelSet, Slot, each_slot, edge_counts};
use crate::diagnose::Fault;
use crate::line::{DATA_LINES, Line, LineSet};
use crate::link::pulses::pulses;
use crate::link::{Address, Carrier, Link, Pins, Source, Wiring};
use crate::model::shape;
use crate::model::weights::{GIVEN, LogOdds};

/// What the flags say of a backpack.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BackpackHints {
    pub address: Option<Address>,
    pub pins: Option<Pins>,
}

/// What names and flags say.
#[derive(Clone, Copy)]
pub(super) struct Hints<'a> {
    pub plan: &'a Plan,
    pub backpack: BackpackHints,
}

/// What the channels do.
pub(super) struct ChannelActivity<'a> {
    pub changes: &'a [Change],
    edges: [u64; 64],
    /// The channels that no convincing candidate has yet.
    pub free: ChannelSet,
    /// The usual proposals have been made, and now the unlikely ones are wanted.
    pub is_widened: bool,
}

#[derive(Clone)]
pub(super) struct Proposal {
    /// As the driver means it. The lines of a parallel bus, and the pins of a port, are left open.
    pub link: Link,
    /// The serial lines as their names have them.
    pub named: Wiring,
    pub faults: Vec<Fault>,
    /// That the channels are such a link at all.
    pub shape: LogOdds,
    /// That such a link carries a display.
    pub prior: LogOdds,
    /// What a display of dots adds to that.
    pub prior_of_dots: LogOdds,
    pub port: Option<ExpanderPort>,
    /// The channel that is taken for E, and the capture with the pulses that the firmware meant to make on it.
    pub remade: Option<(Slot, Vec<Change>)>,
}

/// Of an expander or a shift register.
#[derive(Clone, Copy)]
pub(super) struct ExpanderPort {
    pub width: u8,
    /// The backpacks that are sold with it.
    pub boards: &'static [(&'static str, &'static str)],
}

pub(super) trait Proposer {
    /// The lines that `--map` may give for such a link.
    fn lines(&self) -> LineSet;

    fn propose(&self, hints: &Hints, activity: &ChannelActivity) -> Vec<Proposal>;
}

/// Those that `--map` and the flags leave open. A link that the channels' names suggest comes first,
/// because once it convinces, the others need not search its channels.
pub(super) fn proposers(hints: &Hints) -> impl Iterator<Item = &'static dyn Proposer> {
    const ALL: [&dyn Proposer; 5] = [
        &i2c::I2cProposer,
        &parallel::Parallel,
        &shift_register::ShiftRegisterProposer,
        &serial_port::SerialPortProposer,
        &spi::SpiProposer,
    ];
    let telling = [
        Line::E,
        Line::Sda,
        Line::Scl,
        Line::Sid,
        Line::Sclk,
        Line::Latch,
    ]
    .map(Line::mask)
    .into_iter()
    .sum::<LineSet>()
        | DATA_LINES;
    let wanted = hints.plan.mapped & telling
        | hints
            .backpack
            .address
            .map_or(LineSet::NONE, |_| Line::Sda.mask());
    let ports = if hints.backpack.pins.is_some() {
        Line::Sda.mask() | Line::Latch.mask()
    } else {
        !LineSet::NONE
    };
    let named: LineSet = [Line::E, Line::Sda]
        .map(|line| line.mask_if(!hints.plan.options(line).is_empty()))
        .into_iter()
        .sum();
    ALL.into_iter()
        .filter(move |proposer| {
            wanted & !proposer.lines() == LineSet::NONE && proposer.lines().intersects(ports)
        })
        .sorted_by_key(|proposer| !proposer.lines().intersects(named))
}

impl Proposal {
    fn new(carrier: Carrier, wiring: Wiring, prior: LogOdds) -> Proposal {
        Proposal {
            link: Link { wiring, carrier },
            named: wiring,
            faults: Vec::new(),
            shape: 0.0,
            prior,
            prior_of_dots: 0.0,
            port: None,
            remade: None,
        }
    }
}

impl<'a> ChannelActivity<'a> {
    pub(super) fn of(changes: &'a [Change], plan: &Plan) -> ChannelActivity<'a> {
        ChannelActivity {
            changes,
            edges: edge_counts(changes),
            free: plan.usable,
            is_widened: false,
        }
    }

    pub(super) fn edges(&self, slot: Slot) -> u64 {
        self.edges[usize::from(slot.0)]
    }

    /// The free channels that move, the busiest first.
    pub(super) fn busiest(&self) -> impl Iterator<Item = Slot> + Clone + use<> {
        each_slot(self.free)
            .filter(|&slot| self.edges(slot) > 0)
            .sorted_by_key(|&slot| std::cmp::Reverse(self.edges(slot)))
    }

    /// The busiest few whose pulses are even, as a clock's are.
    fn clocks(&self) -> Vec<Slot> {
        let is_even =
            |source| shape::evenness(&pulses(self.changes, source).take(400).collect_vec()) >= 0.6;
        let busy = self.busiest().filter(|&slot| self.edges(slot) >= 18);
        busy.filter(|&slot| is_even(Source::plain(slot)) || is_even(Source::inverted(slot)))
            .take(3)
            .collect()
    }
}

impl Hints<'_> {
    /// The sources to try for a pin: the one that `--map` gives, or else those that behave like it.
    fn sources(&self, pin: PinName, by_behaviour: impl IntoIterator<Item = Slot>) -> Vec<Source> {
        self.plan.mapped_pin(pin).map_or_else(
            || by_behaviour.into_iter().map(Source::plain).collect(),
            |mapped| vec![mapped],
        )
    }

    /// What `--map` adds to the prior of a clocked link.
    fn clock_prior(&self) -> LogOdds {
        self.plan.mapped_pin(PinName::Clock).map_or(0.0, |_| GIVEN)
    }

    /// The lines of a clocked link, with its reset if that is named.
    fn wiring(&self, lines: &[(Line, PinName, Option<Source>)]) -> Wiring {
        let mut wiring = Wiring::default();
        for (line, pin, source) in lines
            .iter()
            .filter_map(|&(line, pin, source)| Some((line, pin, source?)))
        {
            wiring.set(line, Some(source), self.plan.pin_reason(pin, source));
        }
        let reset = self
            .plan
            .options(Line::Rst)
            .first()
            .copied()
            .filter(|reset| !wiring.slots().intersects(reset.mask()));
        wiring.set(Line::Rst, reset, self.plan.reason(Line::Rst, 1));
        wiring
    }
}

/// The first changes from a channel's first edge on, which are enough to try its roles.
fn glance(changes: &[Change], slot: Slot) -> &[Change] {
    const LENGTH: usize = 12_000;
    const LEAD_IN: usize = 64;
    let third = changes
        .array_windows()
        .positions(|[before, now]| before.differences(now).contains(slot))
        .nth(3);
    let rest = &changes[third.unwrap_or(0).saturating_sub(LEAD_IN)..];
    &rest[..rest.len().min(LENGTH)]
}
