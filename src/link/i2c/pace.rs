//! The intervals of I2C, against the mode that a chip allows. The limits are those of NXP's UM10204.

use crate::finding::{Finding, Log, Occurrence, Window};
use crate::sampling::{Sampling, Verdict};
use crate::tally::{Tally, TimingRow, verdict};
use crate::{Rule, Severity, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Standard,
    Fast,
    FastPlus,
}

/// Each with its words, and its minimum in nanoseconds in each mode.
const LIMITS: [(Rule, &str, [i64; 3]); 7] = [
    (Rule::I2cClock, "SCL rose again after", [10_000, 2500, 1000]),
    (Rule::I2cLow, "SCL was low for", [4700, 1300, 500]),
    (Rule::I2cHigh, "SCL was high for", [4000, 600, 260]),
    (
        Rule::I2cSetup,
        "SDA was steady, before SCL rose, for",
        [250, 100, 50],
    ),
    (
        Rule::I2cStart,
        "A start was set up or held for",
        [4000, 600, 260],
    ),
    (Rule::I2cStop, "A stop was set up for", [4000, 600, 260]),
    (
        Rule::I2cIdle,
        "The bus was free, between a stop and a start, for",
        [4700, 1300, 500],
    ),
];

/// The shortest of each interval in one byte, with the start before it or the stop after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shortest([Time; LIMITS.len()]);

impl Default for Shortest {
    fn default() -> Shortest {
        Shortest([Time::MAX; _])
    }
}

impl Shortest {
    #[inline]
    pub(super) fn note(&mut self, rule: Rule, since: Option<Time>, now: Time) {
        let shortest = &mut self.0[rule as usize - Rule::I2cClock as usize];
        *shortest = since.map_or(*shortest, |since| (now - since).min(*shortest));
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Pace {
    mode: Mode,
    sampling: Sampling,
    tallies: [Tally; LIMITS.len()],
    log: Log,
}

impl Pace {
    pub(crate) fn new(mode: Mode, sampling: Sampling, window: Window) -> Pace {
        let tallies =
            LIMITS.map(|(.., limits)| Tally::new(Time::ns(limits[mode as usize]), sampling));
        Pace {
            mode,
            sampling,
            tallies,
            log: Log::new(window),
        }
    }

    pub(crate) fn judge(&mut self, time: Time, shortest: Shortest) {
        for (((rule, words, limits), tally), measured) in
            LIMITS.into_iter().zip(&mut self.tallies).zip(shortest.0)
        {
            if measured == Time::MAX || !self.log.window.contains(time) {
                continue;
            }
            let own = match tally.minimum.judge(measured) {
                // A clock at the very limit jitters, and one sample of that proves no higher frequency.
                Verdict::Violated
                    if rule == Rule::I2cClock
                        && tally.minimum.judge(measured + self.sampling.period())
                            != Verdict::Violated =>
                {
                    Verdict::Unresolved
                }
                own => own,
            };
            tally.add(own, measured, time);
            if own != Verdict::Violated {
                continue;
            }
            // The traffic does not show which grade of a chip it is, and every expander has a Fast-mode twin.
            let breaks = |mode: Mode| {
                verdict(
                    self.sampling,
                    rule,
                    Time::ns(limits[mode as usize]),
                    measured,
                ) == Verdict::Violated
            };
            let suits_no_mode = breaks(Mode::FastPlus);
            let severity = match (suits_no_mode, breaks(Mode::Fast)) {
                (true, _) => Severity::Error,
                (false, true) => Severity::Warning,
                (false, false) => Severity::Note,
            };
            let mode = [
                "Standard-mode (100 kHz)",
                "Fast-mode (400 kHz)",
                "Fast-mode Plus (1 MHz)",
            ][self.mode as usize];
            self.log.record(Occurrence { severity, measured: Some(measured), ..Occurrence::of(rule, time) }, || {
                let leeway = if suits_no_mode { "" } else { " Many units work so, and their datasheet does not promise it." };
                format!("{words} {}, against a minimum of {} in {mode}, which this chip allows.{leeway}", self.sampling.measured(measured), tally.limit.span())
            });
        }
    }

    pub(crate) fn rows(&self) -> Vec<TimingRow> {
        LIMITS
            .iter()
            .zip(&self.tallies)
            .map(|((rule, ..), tally)| tally.row(*rule))
            .collect()
    }

    pub(crate) fn findings(&self) -> impl Iterator<Item = Finding> + use<> {
        let findings = self.log.clone().into_findings().into_iter();
        findings.map(|finding| Finding {
            is_commonplace: finding.severity < Severity::Error,
            ..finding
        })
    }
}
