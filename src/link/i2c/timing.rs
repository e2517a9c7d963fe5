//! The intervals of I2C, against the mode that a chip allows. The limits are those of NXP's UM10204.

use crate::finding::{Finding, Log, Occurrence, Window};
use crate::sampling::{Sampling, Verdict};
use crate::tally::{Tally, TimingRow, verdict};
use crate::{Rule, Severity, Time};

/// In Fast-mode and above, an input must ignore spikes up to this width.
const IGNORED_SPIKE: Time = Time::ns(50);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Standard,
    Fast,
    FastPlus,
}

/// In the order of [`LIMITS`].
#[derive(Clone, Copy, PartialEq)]
pub(super) enum I2cInterval {
    Clock,
    Low,
    High,
    Setup,
    StartHold,
    StartSetup,
    Stop,
    Idle,
    Hold,
}

/// Each with its words, and its minimum in nanoseconds in each mode.
const LIMITS: [(Rule, &str, [i64; 3]); 9] = [
    (Rule::I2cClock, "SCL rose again after", [10_000, 2500, 1000]),
    (Rule::I2cLow, "SCL was low for", [4700, 1300, 500]),
    (Rule::I2cHigh, "SCL was high for", [4000, 600, 260]),
    (
        Rule::I2cSetup,
        "SDA was steady, before SCL rose, for",
        [250, 100, 50],
    ),
    (Rule::I2cStart, "A start was held for", [4000, 600, 260]),
    (
        Rule::I2cStart,
        "A repeated start was set up for",
        [4700, 600, 260],
    ),
    (Rule::I2cStop, "A stop was set up for", [4000, 600, 260]),
    (
        Rule::I2cIdle,
        "The bus was free, between a stop and a start, for",
        [4700, 1300, 500],
    ),
    (
        Rule::I2cHold,
        "SDA was steady, after SCL fell, for",
        [0, 0, 0],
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
    /// In a read it is the device that moves SDA, so its hold time is not the driver's.
    #[inline]
    pub(super) fn of_a_byte(byte: &crate::link::ClockedByte, is_read: bool) -> Shortest {
        let mut all = Shortest::default();
        for (interval, shortest) in [
            (I2cInterval::Clock, byte.cycle.shortest),
            (I2cInterval::Low, byte.low.shortest),
            (I2cInterval::High, byte.high.shortest),
            (I2cInterval::Setup, byte.setup.shortest),
            (
                I2cInterval::Hold,
                if is_read {
                    Time::MAX
                } else {
                    byte.hold_after_fall
                },
            ),
        ] {
            all.0[interval as usize] = shortest;
        }
        all
    }
    #[inline]
    pub(super) fn note(&mut self, interval: I2cInterval, since: Option<Time>, now: Time) {
        let shortest = &mut self.0[interval as usize];
        *shortest = since.map_or(*shortest, |since| (now - since).min(*shortest));
    }
}

#[derive(Clone, Debug)]
pub(crate) struct I2cTimingCheck {
    mode: Mode,
    sampling: Sampling,
    tallies: [Tally; LIMITS.len()],
    log: Log,
}

impl I2cTimingCheck {
    /// `own_limits` are the chip's, where they differ from its mode's.
    pub(crate) fn new(
        mode: Mode,
        own_limits: &[(Rule, Time)],
        sampling: Sampling,
        window: Window,
    ) -> I2cTimingCheck {
        let tallies = LIMITS.map(|(rule, _, limits)| {
            let own = own_limits.iter().find(|(own, _)| *own == rule);
            Tally::new(
                own.map_or(Time::ns(limits[mode as usize]), |&(_, limit)| limit),
                sampling,
            )
        });
        I2cTimingCheck {
            mode,
            sampling,
            tallies,
            log: Log::new(window),
        }
    }

    pub(crate) fn judge(&mut self, time: Time, shortest: Shortest) {
        if !self.log.window.contains(time) {
            return;
        }
        for (index, measured) in shortest.0.into_iter().enumerate() {
            let tally = &mut self.tallies[index];
            if measured == Time::MAX || tally.limit == Time::ZERO {
                continue;
            }
            let own = match tally.minimum.judge(measured) {
                // A clock at the very limit jitters, and one sample of that proves no higher frequency.
                Verdict::Violated
                    if index == I2cInterval::Clock as usize
                        && tally.minimum.judge(measured + self.sampling.period())
                            != Verdict::Violated =>
                {
                    Verdict::Unresolved
                }
                own => own,
            };
            tally.add(own, measured, time);
            if own == Verdict::Violated {
                self.report(index, measured, time);
            }
        }
    }

    fn report(&mut self, index: usize, measured: Time, time: Time) {
        let ((rule, words, limits), limit) = (LIMITS[index], self.tallies[index].limit);
        // The traffic does not show which grade of a chip it is, and every expander has a Fast-mode twin.
        let breaks = |mode: Mode| {
            verdict(
                self.sampling,
                rule,
                Time::ns(limits[mode as usize]),
                measured,
            ) == Verdict::Violated
        };
        let (severity, leeway) = match (breaks(Mode::FastPlus), breaks(Mode::Fast)) {
            (true, _) => (Severity::Error, ""),
            (false, breaks_fast_mode) => (
                if breaks_fast_mode {
                    Severity::Warning
                } else {
                    Severity::Note
                },
                " Many modules work like this, but their datasheet does not promise it.",
            ),
        };
        let source = match self.mode {
            _ if limit != Time::ns(limits[self.mode as usize]) => "this chip's datasheet",
            Mode::Standard => "Standard-mode (100 kHz), which this chip allows",
            Mode::Fast => "Fast-mode (400 kHz), which this chip allows",
            Mode::FastPlus => "Fast-mode Plus (1 MHz), which this chip allows",
        };
        self.log.record(
            Occurrence {
                severity,
                measured: Some(measured),
                ..Occurrence::of(rule, time)
            },
            || {
                format!(
                    "{words} {}, against a minimum of {} in {source}.{leeway}",
                    self.sampling.measured(measured),
                    limit.span()
                )
            },
        );
    }

    /// The decoder drops what a PCF8574 drops, and that is more than a faster chip has to.
    pub(crate) fn spike(&mut self, time: Time, width: Time) {
        if self.mode != Mode::Standard && width - self.sampling.period() > IGNORED_SPIKE {
            self.log.conclude(Rule::I2cSpike, time, || {
                format!("There is a spike of {} on SCL, or on SDA while SCL is high. This chip only has to ignore spikes up to {}, so it may take this one for a clock, a start or a stop.", self.sampling.measured(width), IGNORED_SPIKE.span())
            });
        }
    }

    /// One for each rule that has a limit here.
    pub(crate) fn rows(&self) -> Vec<TimingRow> {
        use itertools::Itertools;
        let limited = LIMITS
            .iter()
            .zip(&self.tallies)
            .filter(|(_, tally)| tally.limit > Time::ZERO);
        limited
            .map(|((rule, ..), tally)| tally.row(*rule))
            .chunk_by(|row| row.rule)
            .into_iter()
            .filter_map(|(_, rows)| rows.reduce(TimingRow::joined))
            .collect()
    }

    pub(crate) fn findings(&self) -> impl Iterator<Item = Finding> + use<> {
        let findings = self.log.clone().into_findings().into_iter();
        findings.map(|finding| Finding {
            is_commonplace: finding.severity < Severity::Error && finding.rule != Rule::I2cSpike,
            ..finding
        })
    }
}
