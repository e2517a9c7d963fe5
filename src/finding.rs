//! Findings, one a rule however often it fires.

use crate::Time;
use crate::rule::{Rule, RuleSet, Severity};

/// The part of a capture that is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub from: Time,
    pub to: Time,
}

impl Default for Window {
    fn default() -> Window {
        Window {
            from: Time::MIN,
            to: Time::MAX,
        }
    }
}

impl Window {
    /// Users copy times from our output, which rounds them up to a nanosecond.
    pub(crate) fn new(from: Option<Time>, to: Option<Time>) -> Window {
        Window {
            from: from.map_or(Time::MIN, |from| from - Time::ps(999)),
            to: to.unwrap_or(Time::MAX),
        }
    }

    #[inline]
    pub(crate) fn contains(self, time: Time) -> bool {
        self.from <= time && time <= self.to
    }
}

/// Every occurrence of one rule in a capture.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    pub(crate) rule: Rule,
    pub(crate) severity: Severity,
    pub(crate) count: u64,
    pub(crate) time: Time,
    pub(crate) last_time: Time,
    pub(crate) message: String,
    /// Lines to show as they are, under the message.
    pub(crate) exhibit: Vec<String>,
    pub(crate) caused_by: Option<Rule>,
    /// The lines at fault.
    pub(crate) lines: u32,
    /// Advice for this capture, in place of the rule's own.
    pub(crate) advice: Option<String>,
    /// Working displays have it too, so it explains nothing and ranks after its peers.
    pub(crate) is_commonplace: bool,
}

impl Finding {
    pub(crate) fn new(rule: Rule, time: Time, message: String) -> Finding {
        Finding {
            rule,
            severity: rule.severity(),
            count: 1,
            time,
            last_time: time,
            message,
            exhibit: Vec::new(),
            caused_by: None,
            lines: 0,
            advice: None,
            is_commonplace: false,
        }
    }

    pub(crate) fn on_lines(self, lines: u32) -> Finding {
        Finding { lines, ..self }
    }

    pub(crate) fn advising(self, advice: impl Into<String>) -> Finding {
        Finding {
            advice: Some(advice.into()),
            ..self
        }
    }

    pub(crate) fn fix(&self) -> &str {
        self.advice
            .as_deref()
            .unwrap_or(self.rule.explanation().fix)
    }

    /// What is wrong, in one sentence. A broken wire is best named outright.
    pub(crate) fn headline(&self) -> &str {
        match self.rule {
            Rule::Wiring | Rule::StuckLine | Rule::SharedPin => {
                let sentence = self.message.split(". ").next().unwrap_or_default();
                sentence.trim_end_matches('.')
            }
            rule => rule.headline(),
        }
    }

    /// The rule that fired.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// How much it matters in this capture.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// How often it fired.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// When it first fired.
    pub fn time(&self) -> Time {
        self.time
    }

    /// What happened then. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The finding that explains this one, if any.
    pub fn caused_by(&self) -> Option<Rule> {
        self.caused_by
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Log {
    pub window: Window,
    findings: Vec<Option<Finding>>,
    /// The rules that fired on the instruction being checked.
    pub fired: RuleSet,
}

impl Log {
    pub(crate) fn new(window: Window) -> Log {
        Log {
            window,
            findings: vec![None; Rule::ALL.len()],
            fired: RuleSet::EMPTY,
        }
    }

    /// Records a fault of the instruction being checked. Only the first message is ever built.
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
        self.fired.insert(rule);
        self.record(severity, rule, time, message);
    }

    /// Records a fault that lies in the past, or in the traffic as a whole.
    #[inline]
    pub(crate) fn conclude(&mut self, rule: Rule, time: Time, message: impl FnOnce() -> String) {
        self.record(rule.severity(), rule, time, message);
    }

    /// Records a fault that lasts from `time` on, and so reaches into any later window.
    pub(crate) fn lasting(&mut self, mut finding: Finding) {
        finding.time = finding.time.max(self.window.from.to_whole_nanos());
        finding.last_time = finding.last_time.max(finding.time);
        if self.window.contains(finding.time) {
            self.put(finding);
        }
    }

    pub(crate) fn put(&mut self, finding: Finding) {
        let rule = finding.rule;
        self.findings[rule as usize] = Some(finding);
    }

    #[inline]
    pub(crate) fn record(
        &mut self,
        severity: Severity,
        rule: Rule,
        time: Time,
        message: impl FnOnce() -> String,
    ) {
        if !self.window.contains(time) {
            return;
        }
        match &mut self.findings[rule as usize] {
            Some(finding) if finding.severity >= severity => {
                (finding.count, finding.last_time) = (finding.count + 1, time)
            }
            slot => Log::open(slot, severity, rule, time, message),
        }
    }

    #[cold]
    #[inline(never)]
    fn open(
        slot: &mut Option<Finding>,
        severity: Severity,
        rule: Rule,
        time: Time,
        message: impl FnOnce() -> String,
    ) {
        let count = slot.as_ref().map_or(1, |weaker| weaker.count + 1);
        *slot = Some(Finding {
            severity,
            count,
            ..Finding::new(rule, time, message())
        });
    }

    pub(crate) fn get(&mut self, rule: Rule) -> Option<&mut Finding> {
        self.findings[rule as usize].as_mut()
    }

    /// Names the lines at fault in a finding that has been recorded.
    pub(crate) fn blame(&mut self, rule: Rule, lines: u32) {
        if let Some(finding) = self.get(rule) {
            finding.lines |= lines;
        }
    }

    pub(crate) fn has(&self, rule: Rule) -> bool {
        self.findings[rule as usize].is_some()
    }

    /// Gives a recorded finding advice of its own, unless it has some.
    pub(crate) fn advise(&mut self, rule: Rule, advice: impl FnOnce() -> String) {
        if let Some(finding) = self.get(rule) {
            finding.advice.get_or_insert_with(advice);
        }
    }

    pub(crate) fn into_findings(self) -> Vec<Finding> {
        self.findings.into_iter().flatten().collect()
    }
}
