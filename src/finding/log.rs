//! Gathers occurrences as the rules fire: one finding for each kind of each rule.

use super::{Episode, Finding, Kind, MOST_EPISODES, Tap, Window};
use crate::Time;
use crate::line::LineSet;
use crate::rule::{Rule, RuleSet, Severity};

/// Occurrences with no longer pause between them are one episode.
const LONGEST_PAUSE: Time = Time::ms(20);

/// One firing of a rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occurrence {
    pub rule: Rule,
    pub kind: Kind,
    pub severity: Severity,
    pub time: Time,
    /// The interval that broke a limit.
    pub measured: Option<Time>,
}

impl Occurrence {
    #[inline]
    pub(crate) fn of(rule: Rule, time: Time) -> Occurrence {
        Occurrence {
            rule,
            kind: Kind::General,
            severity: rule.severity(),
            time,
            measured: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Log {
    pub window: Window,
    /// By rule, with the kind that was last recorded first.
    findings: Vec<Vec<Finding>>,
    /// The rules that fired on the instruction being checked.
    pub fired: RuleSet,
    pub tap: Option<Tap>,
}

impl Log {
    pub(crate) fn new(window: Window) -> Log {
        Log {
            window,
            findings: vec![Vec::new(); Rule::ALL.len()],
            fired: RuleSet::EMPTY,
            tap: None,
        }
    }

    /// Records a fault of the instruction being checked. A message is built only if it is kept.
    #[inline]
    pub(crate) fn flag(&mut self, rule: Rule, time: Time, message: impl FnOnce() -> String) {
        self.flag_as(rule.severity(), rule, time, message);
    }

    #[inline]
    pub(crate) fn flag_as(
        &mut self,
        severity: Severity,
        rule: Rule,
        time: Time,
        message: impl FnOnce() -> String,
    ) {
        self.flag_this(
            Occurrence {
                severity,
                ..Occurrence::of(rule, time)
            },
            message,
        );
    }

    #[inline]
    pub(crate) fn flag_this(&mut self, occurrence: Occurrence, message: impl FnOnce() -> String) {
        self.fired.insert(occurrence.rule);
        self.record(occurrence, message);
    }

    /// Records a fault that lies in the past, or in the traffic as a whole.
    #[inline]
    pub(crate) fn conclude(&mut self, rule: Rule, time: Time, message: impl FnOnce() -> String) {
        self.record(Occurrence::of(rule, time), message);
    }

    /// Records a fault that lasts from its time on, and so reaches into any later window.
    pub(crate) fn lasting(&mut self, mut finding: Finding) {
        finding.time = finding.time.max(self.window.from.to_whole_nanos());
        finding.last_time = finding.last_time.max(finding.time);
        if self.window.contains(finding.time) {
            self.put(finding);
        }
    }

    /// Records a fault that is over by its last time.
    pub(crate) fn passing(&mut self, finding: Finding) {
        if finding.last_time >= self.window.from {
            self.lasting(Finding {
                is_passing: true,
                ..finding
            });
        }
    }

    /// Adds a whole finding to those of its kind on the same lines.
    pub(crate) fn put(&mut self, mut finding: Finding) {
        finding.episodes = finding.own_episodes().into_owned();
        let kinds = &mut self.findings[finding.rule as usize];
        match kinds
            .iter()
            .position(|known| (known.kind, known.lines) == (finding.kind, finding.lines))
        {
            Some(index) => {
                kinds[index].absorb(finding);
                kinds.swap(0, index);
            }
            None => kinds.insert(0, finding),
        }
    }

    #[inline(never)]
    pub(crate) fn record(&mut self, occurrence: Occurrence, message: impl FnOnce() -> String) {
        let Occurrence {
            rule,
            kind,
            severity,
            time,
            measured,
        } = occurrence;
        if !self.window.contains(time) {
            return;
        }
        let kinds = &mut self.findings[rule as usize];
        match kinds.iter().position(|known| known.kind == kind) {
            Some(0) => {}
            Some(index) => kinds.swap(0, index),
            None => kinds.insert(
                0,
                Finding {
                    kind,
                    severity,
                    count: 0,
                    ..Finding::new(rule, time, String::new())
                },
            ),
        }
        let number = self
            .tap
            .as_ref()
            .map(|_| 1 + kinds.iter().map(|kind| kind.count).sum::<u64>());
        let finding = &mut kinds[0];
        let leads = finding.count == 0 || severity > finding.severity;
        let has_room = finding.episodes.len() < MOST_EPISODES;
        let last = finding
            .episodes
            .last_mut()
            .filter(|last| time - last.to <= LONGEST_PAUSE);
        let opens = last.is_none() && has_room;
        if let Some(last) = last {
            (last.to, last.count) = (last.to.max(time), last.count + 1);
        }
        if leads || opens || number.is_some() {
            let message = message();
            if let Some((tap, number)) = self.tap.as_ref().zip(number) {
                tap.push((occurrence, number, message.clone()));
            }
            if leads {
                (finding.severity, finding.time, finding.message) =
                    (severity, time, message.clone());
                (finding.advice, finding.is_commonplace) = (None, false);
            }
            finding.episodes.extend(opens.then_some(Episode {
                kind,
                lines: LineSet::NONE,
                from: time,
                to: time,
                count: 1,
                message,
            }));
        }
        (finding.count, finding.last_time) = (finding.count + 1, finding.last_time.max(time));
        if let Some(measured) = measured.filter(|&measured| finding.is_worse(measured)) {
            finding.worst = Some((measured, time));
        }
    }

    /// Counts more occurrences close after the one that was just recorded at `time`.
    pub(crate) fn repeat(&mut self, rule: Rule, time: Time, count: u64, last: Time) {
        if let Some(finding) = self.get(rule) {
            (finding.count, finding.last_time) = (finding.count + count, last);
            if let Some(episode) = finding
                .episodes
                .last_mut()
                .filter(|episode| episode.to == time)
            {
                (episode.count, episode.to) = (episode.count + count, last);
            }
        }
    }

    /// The kind of a rule that was last recorded.
    pub(crate) fn get(&mut self, rule: Rule) -> Option<&mut Finding> {
        self.findings[rule as usize].first_mut()
    }

    pub(crate) fn kinds(&mut self, rule: Rule) -> &mut [Finding] {
        &mut self.findings[rule as usize]
    }

    /// Names the lines at fault in what was last recorded.
    pub(crate) fn blame(&mut self, rule: Rule, lines: LineSet) {
        if let Some(finding) = self.get(rule) {
            finding.lines |= lines;
            finding
                .episodes
                .last_mut()
                .into_iter()
                .for_each(|episode| episode.lines |= lines);
        }
    }

    pub(crate) fn has(&self, rule: Rule) -> bool {
        !self.findings[rule as usize].is_empty()
    }

    /// Gives the kind that was last recorded advice of its own, unless it has some.
    pub(crate) fn advise(&mut self, rule: Rule, advice: impl FnOnce() -> String) {
        if let Some(finding) = self.get(rule) {
            finding.advice.get_or_insert_with(advice);
        }
    }

    /// One for each kind.
    pub(crate) fn into_findings(self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = self.findings.into_iter().flatten().collect();
        findings.sort_by_key(|finding| (finding.rule as u8, finding.time, finding.kind));
        findings
    }
}
