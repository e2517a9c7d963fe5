//! With no module given: the limits of other built-in modules that the bus would break.

use itertools::Itertools;

use crate::controller::Conditions;
use crate::finding::{Finding, Log};
use crate::rule::{Rule, Severity};
use crate::sampling::Verdict;
use crate::tally::{TimingRow, verdict};
use crate::text::list;

/// What the firmware decides. The other limits describe the module's own outputs, or need volts.
const DRIVEN: [Rule; 7] = [
    Rule::ECycle,
    Rule::EHigh,
    Rule::ELow,
    Rule::AddrSetup,
    Rule::AddrHold,
    Rule::DataSetup,
    Rule::DataHold,
];

/// Notes the limits of clones, and returns each module that would be broken, with the rule.
pub(super) fn judge(
    conditions: &Conditions,
    rows: &[TimingRow],
    log: &mut Log,
) -> Vec<(String, Rule)> {
    let relatives = if conditions.module_given || conditions.whole_bytes {
        Vec::new()
    } else {
        conditions.module.relatives()
    };
    let mut broken = Vec::new();
    for row in rows
        .iter()
        .filter(|row| row.violated == 0 && DRIVEN.contains(&row.rule))
    {
        let Some((worst, time)) = row.worst else {
            continue;
        };
        let limits = relatives
            .iter()
            .filter_map(|module| Some((module, module.limit(row.rule)?)));
        let stricter = limits
            .filter(|&(_, limit)| {
                verdict(conditions.sampling, row.rule, limit, worst) == Verdict::Violated
            })
            .collect_vec();
        broken.extend(
            stricter
                .iter()
                .map(|(module, _)| (module.name.clone(), row.rule)),
        );
        // A module with no size of its own is the same chip at another supply, not a clone.
        let clones = || {
            stricter
                .iter()
                .filter(|(module, _)| module.geometry.is_some())
        };
        if let Some(limit) = clones()
            .map(|&(_, limit)| limit)
            .max()
            .filter(|_| !log.has(row.rule))
        {
            let message = format!(
                "The shortest is {}. That meets the generic limit of {}, but not the {} of common clones: {}. If yours is one, --module makes this an error.",
                conditions.sampling.measured(worst),
                row.limit.span(),
                limit.span(),
                list(clones().map(|(module, _)| &module.description))
            );
            log.put(Finding {
                severity: Severity::Note,
                ..Finding::new(row.rule, time, message)
            });
        }
    }
    broken
}
