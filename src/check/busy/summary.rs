//! What all the waits of a capture say together: the oscillator that they need, and a common cause.

use super::Busy;
use crate::check::Tolerance;
use crate::finding::{Kind, Log};
use crate::module::Execution;
use crate::rule::{Rule, Severity};
use crate::tally::TimingRow;

impl Busy {
    /// The slowest oscillator that the waits short of the slowest unit's need tolerate.
    pub(in crate::check) fn slowest_tolerated_khz(&self) -> Option<f64> {
        self.tightest.map(|(_, khz)| khz.ceil())
    }

    pub(in crate::check) fn tolerance(&self) -> Tolerance {
        let Execution {
            nominal_khz,
            spread,
            ..
        } = self.execution;
        let [clear, instruction, data] = self.needs.map(|need| {
            let (wait, _) = need.nominal.row(Rule::Busy).worst?;
            let share = need.nominal.limit.as_picos() as f64 / wait.as_picos().max(1) as f64;
            Some((nominal_khz * spread * share).ceil())
        });
        Tolerance {
            shortest: self
                .needs
                .map(|need| need.nominal.row(Rule::Busy).worst.map(|(wait, _)| wait)),
            after_clear: clear,
            after_the_rest: instruction.into_iter().chain(data).reduce(f64::max),
        }
    }

    /// One row for all instructions, with the limit of the kind that came closest to it.
    pub(in crate::check) fn finish(&self, log: &mut Log) -> TimingRow {
        if let Some((wait, khz)) = self.tightest
            && let Some(finding) = log
                .kinds(Rule::BusyMargin)
                .iter_mut()
                .find(|kind| kind.worst.is_some_and(|(worst, _)| worst == wait))
        {
            finding.message += &format!(
                " The oscillator must run at {} kHz or more for the shortest wait, which is {}.",
                khz.ceil(),
                wait.span()
            );
        }
        let [clear, instruction, data] = self.needs.map(|need| need.nominal.row(Rule::Busy));
        for rule in [Rule::Busy, Rule::BusyMargin] {
            log.kinds(rule)
                .iter_mut()
                .for_each(|finding| finding.is_commonplace |= finding.severity < Severity::Error);
        }
        // One cause behind every wait: none of them is mostly kept.
        let mostly_broken = |row: &TimingRow| row.violated > row.passed;
        if clear.violated > 0
            && clear.passed == 0
            && (mostly_broken(&data) || mostly_broken(&instruction))
        {
            let [after_clear, _, after_data] =
                self.needs.map(|need| need.slowest.rounded_up().span());
            let is_gone = |row: &TimingRow| {
                row.worst
                    .is_some_and(|(wait, _)| wait < clear.limit.scaled(0.01))
            };
            let cause = if is_gone(&clear) && is_gone(&data) {
                "If the source has those delays, the optimiser has removed them: use the platform's delay functions, not an empty loop."
            } else {
                "If the firmware already has those delays, it was built for a slower CPU clock than it runs at (check F_CPU)."
            };
            for kind in log
                .kinds(Rule::Busy)
                .iter_mut()
                .filter(|kind| kind.kind != Kind::FlagIgnored)
            {
                kind.advice = Some(format!(
                    "Wait at least {after_clear} after Clear and Home, and {after_data} after each other byte. {cause}"
                ));
            }
        }
        let share_of_limit = |row: &TimingRow| {
            row.worst.map_or(f64::MAX, |(worst, _)| {
                worst.as_picos() as f64 / row.limit.as_picos().max(1) as f64
            })
        };
        [data, clear]
            .into_iter()
            .fold(instruction, |all, row| TimingRow {
                passed: all.passed + row.passed,
                violated: all.violated + row.violated,
                unresolved: all.unresolved + row.unresolved,
                settling_rate: all.settling_rate.or(row.settling_rate),
                ..if share_of_limit(&row) < share_of_limit(&all) {
                    row
                } else {
                    all
                }
            })
    }
}
