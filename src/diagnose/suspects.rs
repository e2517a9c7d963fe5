//! The faults that are worth trying on a hypothesis, by what its lines do.

use itertools::Itertools;

use super::fault::Unsteadiness;
use super::{Fault, FaultKind, Hypothesis};
use crate::capture::{Change, ChannelSet, Slot, each_slot};
use crate::line::{DATA_LINES, Line, LineSet, SELECT_LINES};
use crate::link::pulses::Pulse;
use crate::link::{Interface, WiringReason, burst};
use crate::model::sample::Sample;
use crate::model::shape;

impl Hypothesis {
    /// Of the data lines and RS, those that have no fault yet and pass a test. An undriven line has a finding of its own.
    fn lines_where(&self, sample: &Sample, test: impl Fn(Slot) -> bool) -> LineSet {
        let lines = self.data_lines().iter().copied().chain([Line::Rs]);
        let passes = |line: &Line| {
            self.meant
                .slot(*line)
                .is_some_and(|slot| test(slot) && !sample.is_undriven(slot))
        };
        let lossy = self
            .faults
            .iter()
            .filter(|fault| !matches!(fault.kind, FaultKind::Crossed(..)));
        lines.filter(passes).map(Line::mask).sum::<LineSet>()
            & !lossy.map(|fault| fault.lines()).sum::<LineSet>()
    }

    fn stuck(&self, lines: LineSet, sample: &Sample) -> FaultKind {
        let is_high = |line: &Line| {
            self.meant
                .slot(*line)
                .zip(sample.pulses.last())
                .is_some_and(|(slot, last)| last.high & slot.bit() != 0)
        };
        FaultKind::Stuck {
            lines,
            high: Line::each_in(lines).filter(is_high).map(Line::mask).sum(),
        }
    }

    /// The same with RS inverted, where that is worth a look at once: the traffic opens with data, or a name gives the line.
    pub(crate) fn with_rs_inverted(&self, sample: &Sample) -> Option<Hypothesis> {
        let (rs, first) = self.meant.source(Line::Rs).zip(sample.pulses.first())?;
        let is_named = self.meant.reason(Line::Rs) != Some(WiringReason::Behaviour);
        ((rs.level(first.high) || is_named) && sample.varies(rs.slot()?))
            .then(|| self.with(FaultKind::Inverted(Line::Rs).throughout()))
    }

    /// Those that lines which never move, or never differ, call for.
    pub(crate) fn evident_faults(&self, sample: &Sample) -> Vec<Fault> {
        let still = self.lines_where(sample, |slot| !sample.varies(slot));
        let mut faults = Vec::from_iter(
            (!still.is_empty() && !sample.pulses.is_empty()).then(|| self.stuck(still, sample)),
        );
        for line in Line::each_in(self.lines_where(sample, |slot| !sample.twins(slot).is_empty())) {
            for twin in each_slot(
                self.meant
                    .slot(line)
                    .map_or(ChannelSet::NONE, |slot| sample.twins(slot)),
            ) {
                let partner = self.meant.line_on(twin);
                let may_be_a_select = self.family.traits().has_selects
                    && !self.meant.probed().intersects(SELECT_LINES);
                if partner.map_or(may_be_a_select, |partner| partner > line) {
                    faults.extend([false, true].map(|high_wins| FaultKind::Bridged {
                        line,
                        partner,
                        high_wins,
                    }));
                }
            }
        }
        faults.extend(self.untimely_lines(sample));
        faults.into_iter().map(FaultKind::throughout).collect()
    }

    /// A driver sets all its lines shortly before a strobe. A line that moves at other times floats, and
    /// one that only rises at other times is rising for the strobe before.
    fn untimely_lines(&self, sample: &Sample) -> impl Iterator<Item = FaultKind> {
        let leads = |line: Line| sample.leads(self.meant.slot(line)?);
        let usual = shape::median(
            self.data_lines()
                .iter()
                .filter_map(|&line| Some(leads(line)?.0))
                .collect(),
        );
        Line::each_in(self.lines_where(sample, |slot| {
            sample.varies(slot) && sample.twins(slot).is_empty()
        }))
        .filter_map(move |line| {
            let how = match leads(line)? {
                (fall, rise) if fall.min(rise) > usual.scaled(8.0) => Unsteadiness::Floats,
                (fall, rise) if rise > fall.scaled(1.8) => Unsteadiness::RisesSlowly,
                _ => return None,
            };
            Some(FaultKind::Unsteady { line, how })
        })
    }

    /// Lines that stop part-way: each by itself, and those that have stopped by then together.
    fn freezes(&self, sample: &Sample) -> Vec<Fault> {
        let from = |line: Line| sample.frozen_from(self.meant.slot(line)?);
        let frozen = self.lines_where(sample, |slot| sample.frozen_from(slot).is_some());
        let by_then = |line: Line| {
            Line::each_in(frozen & DATA_LINES)
                .filter(|&other| from(other) <= from(line))
                .fold(line.mask(), |all, other| all | other.mask())
        };
        let sets = Line::each_in(frozen)
            .flat_map(|line| [line.mask(), by_then(line)].map(|lines| (lines, from(line))));
        sets.unique()
            .filter_map(|(lines, from)| {
                Some(self.stuck(lines, sample).since(sample.pulses[from?].fall))
            })
            .collect()
    }

    /// Lines that move, and carry a serial port's bits between the strobes.
    fn shared_lines(&self, sample: &Sample, changes: &[Change]) -> Vec<Fault> {
        let live = self.lines_where(sample, |slot| {
            sample.varies(slot) && sample.frozen_from(slot).is_none()
        });
        let shared = |line: Line| {
            let burst =
                burst::between(changes, self.meant.slot(line)?, self.meant.source(Line::E)?)?;
            Some(FaultKind::Shared { line, burst }.since(burst.start))
        };
        Line::each_in(live).filter_map(shared).collect()
    }

    /// An RS that has one level at every fall of E is not stuck if it moves with the pulses.
    fn is_rs_knocked(&self, sample: &Sample, changes: &[Change]) -> bool {
        const LEAST_KNOCKS: usize = 4;
        let rs = self
            .meant
            .slot(Line::Rs)
            .map_or(ChannelSet::NONE, Slot::mask);
        let is_knocked = |pulse: &&Pulse| {
            let before = changes
                .partition_point(|change| change.time < pulse.rise)
                .saturating_sub(1);
            (pulse.moved | changes[before].high ^ pulse.high) & rs != ChannelSet::NONE
        };
        sample
            .pulses
            .iter()
            .filter(is_knocked)
            .nth(LEAST_KNOCKS - 1)
            .is_some()
    }

    fn faults_of_wires(
        &self,
        sample: &Sample,
        changes: &[Change],
        seeks_serial_bits: bool,
    ) -> Vec<Fault> {
        let mut faults = self.evident_faults(sample);
        // Some lines rest in healthy traffic too, so not all that do need be broken.
        let still = self.lines_where(sample, |slot| {
            !sample.varies(slot) && !sample.pulses.is_empty()
        });
        let subsets = Line::each_in(still)
            .flat_map(|line| [line.mask(), still & !line.mask()])
            .unique();
        faults.extend(
            subsets
                .filter(|&lines| !lines.is_empty() && lines != still)
                .map(|lines| self.stuck(lines, sample).throughout()),
        );
        for fault in faults
            .iter_mut()
            .filter(|fault| fault.lines() == Line::Rs.mask() && self.is_rs_knocked(sample, changes))
        {
            fault.kind = FaultKind::KnockedBack;
        }

        if self.faults.iter().all(Fault::is_from_the_start) {
            faults.extend(self.freezes(sample));
            faults.extend(if seeks_serial_bits {
                self.shared_lines(sample, changes)
            } else {
                Vec::new()
            });
        }
        let is_named = |line: Line| {
            self.pins
                .reason(line)
                .is_some_and(|reason| reason != WiringReason::Behaviour)
        };
        let count_high = |line: Line| {
            self.meant
                .source(line)
                .filter(|_| is_named(line))
                .map(|source| sample.count_high(source))
        };
        let (strobes, traits) = (sample.pulses.len(), self.family.traits());
        let rests_high =
            |enable| !traits.takes_inverted_enable && shape::rests_high(changes, enable);
        let others = [
            sample.serial.map(|burst| FaultKind::Shared {
                line: Line::E,
                burst,
            }),
            count_high(Line::Rw)
                .filter(|&reads| reads >= 4)
                .map(|reads| FaultKind::RwHigh {
                    is_always: reads == strobes,
                }),
            count_high(Line::Cs1)
                .filter(|&selected| traits.port.is_some() && selected * 10 < strobes)
                .map(|_| FaultKind::NeverSelected(Line::Cs1)),
            Some(FaultKind::Inverted(Line::Rs)),
            self.meant
                .source(Line::E)
                .filter(|&enable| rests_high(enable))
                .map(|_| FaultKind::Inverted(Line::E)),
        ];
        faults.extend(
            others
                .into_iter()
                .flatten()
                .map(FaultKind::throughout)
                .filter(|fault| !fault.lines().intersects(self.blamed())),
        );
        faults
    }

    /// Behind a serial link the bits of a byte share one wire, and only what tells commands from data can fail alone.
    fn faults_of_a_serial_link(&self, sample: &Sample, interface: Interface) -> Vec<Fault> {
        let is_still = self
            .meant
            .slot(Line::Rs)
            .is_some_and(|rs| !sample.varies(rs));
        let mut faults = Vec::from_iter(is_still.then(|| self.stuck(Line::Rs.mask(), sample)));
        if interface == Interface::Spi {
            faults.push(FaultKind::BitOrder);
            faults.extend(
                [FaultKind::Inverted(Line::Rs), FaultKind::DcEarly]
                    .into_iter()
                    .filter(|_| !is_still),
            );
        }
        let faults = faults.into_iter().map(FaultKind::throughout);
        faults
            .filter(|fault| {
                interface != Interface::Serial && !fault.lines().intersects(self.blamed())
            })
            .collect()
    }

    /// Each hypothesis that has one more fault. Where this one `is_in_doubt`, the costly ones are sought too.
    pub(crate) fn with_one_more_fault(
        &self,
        interface: Interface,
        sample: &Sample,
        changes: &[Change],
        is_in_doubt: bool,
    ) -> Vec<Hypothesis> {
        let (faults, rewired) = match interface {
            Interface::Parallel | Interface::Backpack => (
                self.faults_of_wires(sample, changes, is_in_doubt),
                self.rewirings(),
            ),
            _ => (self.faults_of_a_serial_link(sample, interface), Vec::new()),
        };
        faults
            .into_iter()
            .map(|fault| self.with(fault))
            .chain(rewired)
            .collect()
    }
}
