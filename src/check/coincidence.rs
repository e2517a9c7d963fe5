//! Set-ups that are shorter than a sample. One proves nothing, but many do: a line that leads E by
//! a part of the sample period lands in an earlier sample about that often.

use crate::Time;
use crate::finding::{Finding, Log};
use crate::rule::{Rule, Severity};

pub(super) const SETUPS: [Rule; 2] = [Rule::AddrSetup, Rule::DataSetup];
/// In nats: odds of a thousand million to one.
const BEYOND_CHANCE: f64 = 20.7;
/// For a smaller share of the period, the two clocks need only drift slowly past each other to mislead.
const LEAST_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Coincidences {
    same_sample: u64,
    one_sample: u64,
    first: Time,
    last: Time,
}

impl Coincidences {
    pub(super) fn add(&mut self, measured: Time, at: Time, period: Time) {
        if measured == Time::ZERO {
            self.first = if self.same_sample == 0 {
                at
            } else {
                self.first
            };
            (self.same_sample, self.last) = (self.same_sample + 1, at);
        } else if measured > Time::ZERO && measured + measured < period + period + period {
            self.one_sample += 1;
        }
    }

    pub(super) fn judge(&self, rule: Rule, limit: Time, period: Time, log: &mut Log) {
        let all = self.same_sample + self.one_sample;
        let due = limit.as_picos() as f64 / period.as_picos() as f64;
        let seen = self.one_sample as f64 / all as f64;
        if log.has(rule) || all == 0 || !(LEAST_SHARE..1.0).contains(&due) || seen >= due / 2.0 {
            return;
        }
        // Chernoff's bound on seeing so few, were the limit just met.
        let term = |seen: f64, due: f64| {
            if seen > 0.0 {
                seen * (seen / due).ln()
            } else {
                0.0
            }
        };
        if all as f64 * (term(seen, due) + term(1.0 - seen, 1.0 - due)) > BEYOND_CHANCE {
            let (line, edge) = if rule == Rule::AddrSetup {
                ("RS, RW or a select", "rises")
            } else {
                ("The data", "falls")
            };
            let message = format!(
                "{line} changes in the same sample in which E {edge}, in {} of {all} cases. With a setup time of {}, it would change a sample earlier in about {:.0} % of them.",
                self.same_sample,
                limit.span(),
                due * 100.0
            );
            log.put(Finding {
                severity: Severity::Warning,
                count: self.same_sample,
                last_time: self.last,
                ..Finding::new(rule, self.first, message)
            });
        }
    }
}
