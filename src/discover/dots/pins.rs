//! The channels that could be each pin of a dot-matrix module, by `--map`, by name or by behaviour.

use itertools::Itertools;

use super::AS_MEANT;
use crate::capture::{Change, Slot};
use crate::discover::Plan;
use crate::finding::Finding;
use crate::line::Line;
use crate::link::{Reason, Source, Wiring};
use crate::model::sample::edge_counts;
use crate::text::list;
use crate::{Rule, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pin {
    Clock,
    Data,
    /// D/C.
    Kind,
    Select,
    Write,
    Read,
}

impl Pin {
    fn named(name: &str) -> Option<Pin> {
        let name = name.rsplit('.').next()?.to_lowercase();
        let words = name
            .split(['_', ' ', '(', ')', '-'])
            .map(|word| word.replace(|c: char| !c.is_alphanumeric(), ""));
        let pin = |word: &str| {
            Some(match word {
                "clk" | "sck" | "sclk" | "scl" | "clock" => Pin::Clock,
                "din" | "mosi" | "copi" | "sda" | "si" | "sdi" | "sdin" | "sid" | "data" => {
                    Pin::Data
                }
                "dc" | "cd" | "a0" | "rs" | "di" => Pin::Kind,
                "cs" | "ce" | "sce" | "ss" | "cs1" => Pin::Select,
                "wr" => Pin::Write,
                "rd" => Pin::Read,
                _ => return None,
            })
        };
        let negatable = |word: String| {
            pin(&word).or_else(|| pin(word.strip_prefix('n').or(word.strip_suffix(['n', 'b']))?))
        };
        words.filter_map(negatable).exactly_one().ok()
    }

    fn lines(self) -> &'static [Line] {
        match self {
            Pin::Clock => &[Line::Sclk],
            Pin::Data => &[Line::Sid],
            Pin::Kind => &[Line::Dc, Line::Rs],
            Pin::Select => &[Line::Cs, Line::Cs1],
            Pin::Write => &[Line::E],
            Pin::Read => &[Line::E2],
        }
    }
}

pub(super) struct Pins<'a> {
    pub plan: &'a Plan,
    pub changes: &'a [Change],
    /// The channels that move, the busiest first.
    pub moving: Vec<Slot>,
    names: Vec<(Pin, Slot)>,
}

pub(super) fn source(slot: Slot, inverted: bool) -> Source {
    Source::Probe { slot, inverted }
}

impl<'a> Pins<'a> {
    pub(super) fn new(plan: &'a Plan, changes: &'a [Change]) -> Pins<'a> {
        let edges = edge_counts(changes);
        let slots = || plan.probes.watch.slots();
        let moving = slots()
            .filter(|slot| edges[usize::from(slot.0)] > 0)
            .sorted_by_key(|slot| std::cmp::Reverse(edges[usize::from(slot.0)]))
            .collect();
        let named = |slot: Slot| {
            Some((
                Pin::named(&plan.probes.get(slot).channel)
                    .filter(|_| plan.probes.get(slot).bit.is_none())?,
                slot,
            ))
        };
        Pins {
            plan,
            changes,
            moving,
            names: slots().filter_map(named).collect(),
        }
    }

    pub(super) fn name(&self, slot: Slot) -> String {
        self.plan.probes.name(Source::plain(slot))
    }

    pub(super) fn mapped(&self, pin: Pin) -> Option<Source> {
        let line = pin
            .lines()
            .iter()
            .find(|line| self.plan.mapped & line.mask() != 0)?;
        self.plan.options(*line).first().copied()
    }

    /// The one channel that `--map` gives a pin, or that has its name.
    pub(super) fn given(&self, pin: Pin) -> Option<Slot> {
        let named = || {
            self.names
                .iter()
                .filter(|(own, _)| *own == pin)
                .map(|&(_, slot)| slot)
                .exactly_one()
                .ok()
        };
        self.mapped(pin).map_or_else(named, Source::slot)
    }

    /// Those to try for a pin: the one that `--map` gives, or else its namesake and the `most` busiest.
    pub(super) fn options(&self, pin: Pin, most: usize) -> Vec<Slot> {
        let busiest = self
            .moving
            .iter()
            .copied()
            .take(if self.mapped(pin).is_some() { 0 } else { most });
        self.given(pin)
            .into_iter()
            .chain(busiest)
            .unique_by(|slot| slot.0)
            .collect()
    }

    /// In nats: what a fitting name adds to a choice.
    pub(super) fn prior(&self, pin: Pin, slot: Slot) -> f32 {
        if self.given(pin) == Some(slot) {
            2.0
        } else {
            0.0
        }
    }

    pub(super) fn wire(&self, wiring: &mut Wiring, line: Line, pin: Pin, source: Source) {
        let reason = match self.mapped(pin) {
            Some(_) => Reason::Map,
            None if self
                .given(pin)
                .is_some_and(|slot| Some(slot) == source.slot()) =>
            {
                Reason::Name
            }
            None => Reason::Behaviour,
        };
        wiring.set(line, Some(source), reason);
    }

    /// Lines that are on the channel with another's name, while a channel has their own. Each of `names`
    /// is a line, what to call it, and its namesake.
    pub(super) fn crossing(
        &self,
        names: &[(Line, &str, Option<Slot>)],
        wiring: &Wiring,
        time: Time,
    ) -> Option<Finding> {
        let misplaced = |&(line, role, named): &(Line, &str, Option<Slot>)| {
            let slot = wiring.source(line)?.slot()?;
            let (other, ..) = names.iter().find(|other| other.2 == Some(slot))?;
            (named? != slot).then(|| {
                (
                    line.mask() | other.mask(),
                    format!("{role} is on `{}`", self.name(slot)),
                )
            })
        };
        let (lines, moves): (Vec<u32>, Vec<String>) = names.iter().filter_map(misplaced).unzip();
        let lines = lines.into_iter().reduce(|all, lines| all | lines)?;
        let message = format!("Wires are crossed: {}. {AS_MEANT}", list(moves));
        let advice = "Exchange those wires, or the pin numbers in the firmware. If the display works, it is the probes that are crossed.";
        Some(
            Finding::new(Rule::Wiring, time, message)
                .on_lines(lines)
                .advising(advice),
        )
    }

    pub(super) fn never_selected(&self, line: Line, slot: Slot, time: Time) -> Finding {
        let message = format!(
            "CS is high through the traffic, and the display listens only while it is low. CS is the channel `{}`. {AS_MEANT}",
            self.name(slot)
        );
        Finding::new(Rule::Wiring, time, message)
            .on_lines(line.mask())
            .advising("Drive CS low for each transfer, or tie it low.")
    }

    /// Adds the reset and the supply. Without a name, a reset is a channel that rises for good before
    /// the `first` byte; the select of another device must not pass for one.
    pub(super) fn wire_reset(&self, wiring: &mut Wiring, first: Time) {
        let (before, after) = self
            .changes
            .split_at(self.changes.partition_point(|change| change.time < first));
        let is_released = |slot: &Slot| after.iter().all(|change| change.high & slot.mask() != 0);
        let is_free = |slot: &Slot| wiring.slots() & slot.mask() == 0;
        // In a simulated design, a reset that is low may be the design's own.
        let named = self.plan.options(Line::Rst).iter().find(|source| {
            self.plan.mapped & Line::Rst.mask() != 0
                || source.slot().is_some_and(|slot| {
                    is_free(&slot) && (!self.plan.is_simulation || is_released(&slot))
                })
        });
        let was_pulsed = |slot: &Slot| {
            before
                .windows(2)
                .any(|pair| pair[0].high & !pair[1].high & slot.mask() != 0)
        };
        let is_unnamed = |slot: &Slot| self.names.iter().all(|(_, named)| named != slot);
        let found = || {
            self.moving
                .iter()
                .copied()
                .filter(|slot| {
                    is_free(slot) && is_unnamed(slot) && is_released(slot) && was_pulsed(slot)
                })
                .exactly_one()
                .ok()
        };
        let reset = named.copied().or_else(|| found().map(Source::plain));
        wiring.set(
            Line::Rst,
            reset,
            self.plan.reason(Line::Rst, usize::from(named.is_some())),
        );
    }
}
