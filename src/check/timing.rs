//! The intervals round each strobe, against the module's limits.

use super::coincidence::{Coincidences, SETUPS};
use crate::Time;
use crate::controller::Conditions;
use crate::controller::Instruction;
use crate::finding::{Log, Occurrence};
use crate::ledger::{Ledger, SkipReason, Skipped};
use crate::link::Intervals;
use crate::link::parallel::Strobe;
use crate::link::parallel::batch::{Bounds, Recurrences};
use crate::rule::{Rule, Severity};
use crate::sampling::{Sampling, Verdict};
use crate::tally::{Tally, TimingRow, signed};

/// The rules that are tallied here: those before `busy`, and the two of D/C.
const LIMITED_RULES: usize = Rule::Busy as usize + 2;

#[inline(always)]
const fn place(rule: Rule) -> usize {
    match rule {
        Rule::DcSetup => LIMITED_RULES - 2,
        Rule::DcHold => LIMITED_RULES - 1,
        _ => rule as usize,
    }
}
/// Between the halves of a byte, from all but the slowest drivers.
const LONGEST_BYTE: Time = Time::us(500);

/// Calls `each` with the rule, start and end of every interval that a strobe gives. `previous` is
/// the rise and fall of the strobe before it. Through a backpack, reads have no timing.
#[inline(always)]
pub(crate) fn each_interval(
    strobe: &Strobe,
    previous: Option<(Time, Time)>,
    via_backpack: bool,
    mut each: impl FnMut(Rule, Time, Time),
) {
    let (rise, fall) = (strobe.rise, strobe.fall);
    if let Some((previous_rise, previous_fall)) = previous {
        each(Rule::ECycle, previous_rise, rise);
        each(Rule::ELow, previous_fall, rise);
    }
    each(Rule::EHigh, rise, fall);
    if let Some(setup) = strobe.address_setup.get() {
        each(Rule::AddrSetup, rise - setup, rise);
    }
    if let Some(hold) = strobe.address_hold.get() {
        each(Rule::AddrHold, fall, fall + hold);
    }
    if !strobe.is_read() {
        if let Some(setup) = strobe.data_setup.get() {
            each(Rule::DataSetup, fall - setup, fall);
        }
        if let Some(hold) = strobe.data_hold.get() {
            each(Rule::DataHold, fall, fall + hold);
        }
    } else if !via_backpack {
        if let Some(delay) = strobe.read_delay().filter(|_| strobe.is_data()) {
            each(Rule::ReadDelay, rise, rise + delay);
        }
        if let Some(hold) = strobe.data_hold.get() {
            each(Rule::ReadHold, fall, fall + hold);
        }
    }
    for (edge, end) in strobe.edges.into_iter().zip([rise, fall]) {
        if let Some(duration) = edge.get() {
            each(Rule::EEdge, end - duration, end);
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Timing {
    tallies: [Tally; LIMITED_RULES],
    sampling: Sampling,
    unconfirmed: Vec<Rule>,
    via_backpack: bool,
    whole_bytes: bool,
    judged_before_gap: bool,
    /// The strobes that come now have been measured and counted already.
    pub is_in_a_run: bool,
    /// For each enable line.
    previous: [Option<(Time, Time)>; 2],
    /// For the set-up of the address and of the data.
    coincidences: [Coincidences; 2],
}

impl Timing {
    pub(super) fn new(conditions: &Conditions) -> Timing {
        let mut tallies = [Tally::new(Time::MIN, Sampling::EXACT); LIMITED_RULES];
        for &(rule, limit) in &conditions.module.limits {
            tallies[place(rule)] = Tally::new(signed(rule, limit), conditions.sampling);
        }
        Timing {
            tallies,
            sampling: conditions.sampling,
            unconfirmed: conditions.module.unconfirmed.clone(),
            via_backpack: conditions.via_backpack,
            whole_bytes: conditions.whole_bytes,

            judged_before_gap: false,
            is_in_a_run: false,
            previous: [None; 2],
            coincidences: Default::default(),
        }
    }

    /// `on` is the instruction that the strobe carried, if it completed one.
    #[inline(always)]
    pub(super) fn strobe(
        &mut self,
        strobe: &Strobe,
        on: Option<&Instruction>,
        ledger: &mut Ledger,
        log: &mut Log,
    ) {
        if strobe.floating {
            return ledger.count(Skipped::one(SkipReason::PinsFloating, strobe.fall));
        }
        let previous = self.previous[strobe.enable_index()].replace((strobe.rise, strobe.fall));
        let completed = if let Some(instruction) = on {
            instruction.time
        } else {
            strobe.fall
        };
        if !log.window.contains(completed) {
            return ledger.count(Skipped::one(SkipReason::OutsideWindow, strobe.fall));
        }
        // A spike pairs with a strobe that may come seconds later.
        let at = if completed - strobe.fall > LONGEST_BYTE {
            strobe.fall
        } else {
            completed
        };
        ledger.judged += 1;
        if self.whole_bytes || self.is_in_a_run {
            return;
        }
        each_interval(
            strobe,
            previous,
            self.via_backpack,
            #[inline(always)]
            |rule, from, to| self.measure(rule, to - from, at, on, log),
        );
        // A line that did not move before the next pulse has held for at least that long.
        let quiet = strobe.quiet_until - strobe.fall;
        let data_rule = if strobe.is_read() {
            Rule::ReadHold
        } else {
            Rule::DataHold
        };
        for (hold, rule) in [
            (strobe.address_hold, Rule::AddrHold),
            (strobe.data_hold, data_rule),
        ] {
            let tally = &mut self.tallies[place(rule)];
            if hold.get().is_none() && tally.minimum.judge(quiet) == Verdict::Passed {
                tally.count(Verdict::Passed);
            }
        }
    }

    #[inline(always)]
    pub(super) fn measure(
        &mut self,
        rule: Rule,
        measured: Time,
        at: Time,
        on: Option<&Instruction>,
        log: &mut Log,
    ) {
        let tally = &mut self.tallies[place(rule)];
        if signed(rule, measured) >= tally.unremarkable_from {
            tally.count(Verdict::Passed);
        } else if measured == tally.recurring && !SETUPS.contains(&rule) {
            tally.count(Verdict::Unresolved);
        } else {
            self.remarkable(rule, measured, at, on, log);
        }
    }

    #[cold]
    #[inline(never)]
    fn remarkable(
        &mut self,
        rule: Rule,
        measured: Time,
        at: Time,
        on: Option<&Instruction>,
        log: &mut Log,
    ) {
        let tally = &mut self.tallies[place(rule)];
        let (limit, mut verdict) = (
            signed(rule, tally.limit),
            tally.minimum.judge(signed(rule, measured)),
        );
        let on = || on.map_or(String::new(), |instruction| format!(", on {instruction}"));
        if self.via_backpack && measured == Time::ZERO {
            // The pins of one port write move together; only the backpack's own skew decides.
            verdict = if limit > Time::ZERO {
                Verdict::Unresolved
            } else {
                Verdict::Passed
            };
            tally.count(verdict);
            if verdict != Verdict::Passed {
                let lines = if matches!(rule, Rule::AddrSetup | Rule::AddrHold) {
                    "RS or RW"
                } else {
                    "The data"
                };
                log.flag_as(Severity::Warning, rule, at, || format!("{lines} changes in the same port write as E, against a minimum of {}{}. Many working drivers do this.", limit.span(), on()));
                log.get(rule)
                    .into_iter()
                    .for_each(|finding| finding.is_commonplace = true);
            }
            return;
        }
        tally.add(verdict, signed(rule, measured), at);
        if verdict == Verdict::Unresolved {
            tally.recurring = measured;
        }
        if let Some(setup) = SETUPS.iter().position(|&setup| setup == rule) {
            self.coincidences[setup].add(measured, at, self.sampling.period());
        }
        if verdict == Verdict::Violated {
            let bound = if rule.is_maximum() {
                "maximum"
            } else {
                "minimum"
            };
            let (severity, doubt) = match self.unconfirmed.contains(&rule) {
                true => (
                    Severity::Warning,
                    " No datasheet confirms that limit for this part, or the part is only guessed.",
                ),
                false => (rule.severity(), ""),
            };
            log.flag_this(
                Occurrence {
                    severity,
                    measured: Some(measured),
                    ..Occurrence::of(rule, at)
                },
                || {
                    format!(
                        "{}, against a {bound} of {}{}.{doubt}",
                        if self.whole_bytes {
                            on_serial_port(rule, measured, self.sampling)
                        } else {
                            what_happened(rule, measured, self.sampling)
                        },
                        limit.span(),
                        on()
                    )
                },
            );
        }
    }

    /// Counts intervals if that is all that they need: every one passes, and none is the worst so far.
    #[inline(always)]
    pub(super) fn count_unremarkable(&mut self, all: [(Rule, Intervals); 5]) -> bool {
        let are_unremarkable = all.iter().all(|&(rule, intervals)| {
            intervals.shortest >= self.tallies[place(rule)].unremarkable_from
        });
        for (rule, intervals) in all.into_iter().filter(|_| are_unremarkable) {
            self.tallies[place(rule)].count_many(Verdict::Passed, intervals.count.into());
        }
        are_unremarkable
    }

    /// The intervals that would change nothing but a count.
    pub(super) fn bounds(&self, bounds: &mut Bounds, is_read: bool) {
        let tally = |rule: Rule| &self.tallies[place(rule)];
        // A hold time of zero puts its byte in doubt.
        let recurring = |rule: Rule| {
            Some(tally(rule).recurring)
                .filter(|&interval| interval > Time::ZERO)
                .unwrap_or(Time::MAX)
        };
        let rules = Bounds::rules(is_read);
        bounds.usual = rules.map(|rule| {
            (
                tally(rule).unremarkable_from.max(Time::ps(1)),
                recurring(rule),
            )
        });
        bounds.setups = SETUPS.map(|rule| {
            if is_read && rule == Rule::DataSetup {
                Time::MIN
            } else {
                tally(rule).unremarkable_from
            }
        });
        let [.., address_hold, data_hold] = rules.map(|rule| tally(rule).minimum.passed_from);
        bounds.quiet = address_hold.max(data_hold);
    }

    /// Counts strobes that kept within those, of which `last` has the rise and the fall.
    pub(super) fn count_run(
        &mut self,
        strobes: u64,
        recurrences: &Recurrences,
        last: (Time, Time),
        is_read: bool,
    ) {
        for (rule, &unresolved) in Bounds::rules(is_read).into_iter().zip(recurrences) {
            self.tallies[place(rule)].count_many(Verdict::Unresolved, unresolved.into());
            self.tallies[place(rule)].count_many(Verdict::Passed, strobes - u64::from(unresolved));
        }
        for rule in SETUPS
            .into_iter()
            .filter(|&rule| !is_read || rule != Rule::DataSetup)
        {
            self.tallies[place(rule)].count_many(Verdict::Passed, strobes);
        }
        self.previous[0] = Some(last);
    }

    pub(super) fn has_judged(&self) -> bool {
        self.judged_before_gap || self.previous != [None; 2]
    }

    pub(super) fn gap(&mut self) {
        (self.judged_before_gap, self.previous) = (self.has_judged(), [None; 2]);
    }

    pub(super) fn finish(&self, conditions: &Conditions, log: &mut Log) -> Vec<TimingRow> {
        for rule in [Rule::ECycle, Rule::EHigh, Rule::ELow]
            .into_iter()
            .filter(|_| self.whole_bytes)
        {
            log.advise(rule, || {
                "Lower the serial clock; 1 MHz suits every supply.".into()
            });
        }
        for (rule, coincidences) in SETUPS.into_iter().zip(&self.coincidences) {
            coincidences.judge(
                rule,
                self.tallies[place(rule)].limit,
                self.sampling.period(),
                log,
            );
        }
        conditions
            .module
            .limits
            .iter()
            .map(|&(rule, _)| self.tallies[place(rule)].row(rule))
            .collect()
    }
}

fn what_happened(rule: Rule, measured: Time, sampling: Sampling) -> String {
    let length = sampling.measured(measured.max(-measured));
    let address = "RS, RW or a select changed";
    match rule {
        Rule::ECycle => format!("E rose again after {length}"),
        Rule::EHigh => format!("E was high for {length}"),
        Rule::ELow => format!("E was low for {length}"),
        Rule::EEdge => format!("E took {length} between the input thresholds"),
        Rule::AddrSetup => format!(
            "{address} {length} {} E rose",
            if measured < Time::ZERO {
                "after"
            } else {
                "before"
            }
        ),
        Rule::AddrHold => format!(
            "{address} {length} {} E fell",
            if measured < Time::ZERO {
                "before"
            } else {
                "after"
            }
        ),
        Rule::DataSetup => format!("The data changed {length} before E fell"),
        Rule::ReadDelay => format!("The data settled {length} after E rose"),
        Rule::ResetPulse => format!("Reset was low for {length}"),
        _ => format!("The data changed {length} after E fell"),
    }
}

fn on_serial_port(rule: Rule, measured: Time, sampling: Sampling) -> String {
    let length = sampling.measured(measured);
    match rule {
        Rule::ECycle => format!("SCLK rose again after {length}"),
        Rule::EHigh => format!("SCLK was high for {length}"),
        Rule::ELow => format!("SCLK was low for {length}"),
        Rule::AddrSetup => format!("CS selected the display {length} before SCLK rose"),
        Rule::AddrHold => format!("CS released the display {length} after SCLK rose"),
        Rule::ResetPulse => format!("Reset was low for {length}"),
        Rule::DataSetup => format!("SID changed {length} before SCLK rose"),
        Rule::DcSetup => format!("D/C changed {length} before the last clock of a byte"),
        Rule::DcHold => format!("D/C changed {length} after the last clock of a byte"),
        _ => format!("SID changed {length} after SCLK rose"),
    }
}
