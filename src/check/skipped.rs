//! What cannot be judged: each case gets its place in the ledger, and a finding unless it is harmless.

use super::Checker;
use crate::Time;
use crate::finding::{Finding, Kind, Occurrence};
use crate::ledger::{SkipReason, Skipped};
use crate::link::parallel::{Lapse, Strobe, Unfinished};
use crate::rule::{Rule, Severity};

/// A model of a slow edge is x for no longer than this.
const LONGEST_EDGE: Time = Time::us(1);
/// No driver that rests E low holds it high for this long, even if another task interrupts it.
const LONGEST_PULSE: Time = Time::ms(100);

impl Checker {
    /// For strobes that have been counted as seen.
    fn skipped(&mut self, skipped: Skipped) {
        let window = self.log.window;
        if skipped.to < window.from || skipped.from > window.to {
            self.ledger.count(Skipped {
                reason: SkipReason::OutsideWindow,
                ..skipped
            });
        } else {
            self.ledger.list(skipped);
        }
    }

    /// For what a link has seen, and could make no strobe of.
    #[cold]
    pub(crate) fn undelivered(&mut self, skipped: Skipped) {
        self.ledger.seen += skipped.count;
        self.skipped(skipped);
        let Skipped { from, to, .. } = skipped;
        match skipped.reason {
            SkipReason::PowerNoise => {
                let place = if self.has_judged() { "after" } else { "before" };
                let message = format!(
                    "Many lines toggle together {place} the traffic, from {from:#} to {to:#}, as when the supply rises or falls. That part is not checked or replayed."
                );
                self.log
                    .passing(Finding::new(Rule::PowerNoise, from, message).until(to, 1));
            }
            SkipReason::NoWidth => {
                let occurrence = Occurrence {
                    kind: Kind::NoWidth,
                    severity: Severity::Warning,
                    ..Occurrence::of(Rule::EHigh, from)
                };
                self.log.record(occurrence, || "E changes and changes back within one time step. The replay leaves that out; real logic would make a spike of it.".into());
                self.log.advise(Rule::EHigh, || {
                    "Drive E straight from a flip-flop, with no logic after it.".into()
                });
            }
            _ => {}
        }
    }

    #[cold]
    pub(crate) fn lapse(&mut self, lapse: Lapse) {
        let Lapse { line, from, to, .. } = lapse;
        // Before its first strobe, a design is still coming out of reset.
        if self.ledger.seen == 0 || lapse.is_open && from == to {
            return;
        }
        if lapse.is_in_an_edge && to - from <= LONGEST_EDGE {
            self.counts.vague_edges += 1;
            return;
        }
        self.ledger.seen += 1;
        self.skipped(Skipped {
            reason: SkipReason::EnableUnknown,
            count: 1,
            from,
            to,
        });
        let (severity, length) = match lapse.is_open {
            true => (
                Severity::Warning,
                "from here to the end of the capture".to_owned(),
            ),
            false => (Severity::Error, format!("for {}", (to - from).span())),
        };
        let occurrence = Occurrence {
            kind: Kind::Undriven,
            severity,
            ..Occurrence::of(Rule::UnknownLevel, from)
        };
        self.log.record(occurrence, || {
            format!("{line} is x or z {length}, so pulses may be missing there.")
        });
        self.log.blame(Rule::UnknownLevel, line.mask());
    }

    /// A pulse whose fall is not in the record, which stops at `end`.
    #[cold]
    pub(crate) fn unfinished(&mut self, pulse: Unfinished, end: Time) {
        let rise = pulse.rise;
        let is_left_high =
            !pulse.rests_high && (pulse.smothers_traffic() || end - rise > LONGEST_PULSE);
        let reason = if is_left_high {
            SkipReason::EnableLeftHigh
        } else {
            SkipReason::CaptureEdge
        };
        self.skipped(Skipped {
            reason,
            count: 1,
            from: rise,
            to: end,
        });
        if is_left_high {
            self.left_high(pulse, end);
        }
    }

    pub(crate) fn left_high(&mut self, pulse: Unfinished, end: Time) {
        let Unfinished { line, rise, .. } = pulse;
        let (severity, effect) = match pulse.smothers_traffic() {
            true => (
                Severity::Error,
                "The other lines go on moving, and none of that is latched",
            ),
            false => (
                Severity::Warning,
                "That byte is never latched. The firmware may have stopped or been reset there",
            ),
        };
        let message = format!("{line} stays high from {rise:#} on. {effect}.");
        let finding = Finding::new(Rule::StuckLine, rise, message).of_kind(Kind::StuckHigh);
        self.log.lasting(
                finding
                    .on_lines(line.mask())
                    .at_most(severity)
                    .until(end, 1).advising(format!("Lower {line} after each transfer: the controller latches as it falls. If the firmware already does so, look for a short to the supply.")), );
    }

    /// A strobe that the replay gave to no chip.
    pub(super) fn for_no_chip(&mut self, strobe: &Strobe) {
        let reason = if strobe.floating {
            SkipReason::PinsFloating
        } else {
            SkipReason::NoChipSelected
        };
        self.skipped(Skipped::one(reason, strobe.fall));
        if !strobe.floating {
            let access = if strobe.is_read() { "read" } else { "write" };
            self.log.conclude(Rule::NoChipSelected, strobe.fall, || {
                format!("E pulses for a {access} while no chip is selected.")
            });
        }
    }

    /// A strobe that the unit of `--oscillator` took no notice of. Its timing has been checked.
    pub(crate) fn lost(&mut self, lost: Skipped) {
        if self.log.window.contains(lost.from) {
            self.ledger.list(lost);
        }
    }
}
