//! Findings: one for each rule, however often it fires, with its kinds and its episodes.

mod kind;
mod log;
mod tap;

use std::borrow::Cow;

use crate::line::LineSet;
use crate::rule::{Rule, Severity};
use crate::{Line, Time};

pub(crate) use kind::Kind;
pub(crate) use log::{Log, Occurrence};
pub(crate) use tap::{Tap, Tapped};

/// Of one finding; later ones are only counted.
pub(crate) const MOST_EPISODES: usize = 100;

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

/// Occurrences of a finding with no pause of over 20 ms between them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Episode {
    pub(crate) kind: Kind,
    pub(crate) lines: LineSet,
    pub(crate) from: Time,
    pub(crate) to: Time,
    pub(crate) count: u64,
    pub(crate) message: String,
}

impl Episode {
    /// When its first occurrence was.
    pub fn from(&self) -> Time {
        self.from
    }

    /// When its last was.
    pub fn to(&self) -> Time {
        self.to
    }

    /// How many occurrences it has.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The lines at fault during it.
    pub fn lines(&self) -> Vec<Line> {
        Line::each_in(self.lines).collect()
    }

    /// What happened the first time. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.message
    }
}

/// What a baseline says of a kind of finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Unrated,
    Accepted,
    /// It is new, or worse than it was.
    Refused,
}

/// Episodes that come after edges of a spare channel, more closely than chance allows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Follows {
    pub channel: String,
    pub rises: bool,
    pub delay: Time,
    pub matched: usize,
    pub of: usize,
}

impl Follows {
    /// As in "RELAY falls".
    pub(crate) fn edge(&self) -> String {
        format!(
            "{} {}",
            self.channel,
            if self.rises { "rises" } else { "falls" }
        )
    }

    pub(crate) fn sentence(&self, rule: Rule) -> String {
        let when = format!("{} after {}", self.delay.span(), self.edge());
        let events = match rule {
            Rule::EHigh | Rule::ResetPulse => "short pulses",
            Rule::I2cSpike => "spikes",
            Rule::Restart | Rule::UnexpectedReset => "resets",
            _ => "episodes",
        };
        match (self.matched, self.of) {
            (1, 1) => format!("It comes {when}, but it happens only once, so that may be chance."),
            (2, 2) => format!("Both {events} come {when}."),
            (matched, of) if matched == of => format!("All {of} {events} come {when}."),
            (matched, of) => format!("{matched} of the {of} {events} come {when}."),
        }
    }
}

/// Every occurrence of one rule in a capture.
#[derive(Clone, PartialEq, Eq)]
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
    pub(crate) lines: LineSet,
    /// Advice for this capture, in place of the rule's own.
    pub(crate) advice: Option<String>,
    /// The headline and the symptom in this display's own terms, where the rule's do not suit it.
    pub(crate) own_headline: Option<&'static str>,
    pub(crate) own_symptom: Option<&'static str>,
    /// Working displays have it too, so it explains nothing and ranks after its peers.
    pub(crate) is_commonplace: bool,
    pub(crate) kind: Kind,
    /// The fault is over at the end of each episode, and explains nothing between them.
    pub(crate) is_passing: bool,
    /// The interval with the least margin, and when it ended.
    pub(crate) worst: Option<(Time, Time)>,
    /// Empty where the finding is its own one episode.
    pub(crate) episodes: Vec<Episode>,
    /// Where it has several kinds: each as a finding of its own, the one that hurts most first.
    pub(crate) kinds: Vec<Finding>,
    pub(crate) follows: Option<Follows>,
    pub(crate) standing: Standing,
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
            lines: LineSet::NONE,
            advice: None,
            own_headline: None,
            own_symptom: None,
            is_commonplace: false,
            is_passing: false,
            kind: Kind::General,
            worst: None,
            episodes: Vec::new(),
            kinds: Vec::new(),
            follows: None,
            standing: Standing::Unrated,
        }
    }

    /// One finding for all the kinds of a rule. It speaks with the words of the first.
    pub(crate) fn of_kinds(kinds: Vec<Finding>) -> Option<Finding> {
        let (first, others) = kinds.split_first()?;
        let mut all = first.clone();
        for other in others {
            (all.count, all.lines) = (all.count + other.count, all.lines | other.lines);
            (all.severity, all.last_time) = (
                all.severity.max(other.severity),
                all.last_time.max(other.last_time),
            );
        }
        if !others.is_empty() {
            all.kinds = kinds;
        }
        Some(all)
    }

    pub(crate) fn kinds(&self) -> &[Finding] {
        if self.kinds.is_empty() {
            std::slice::from_ref(self)
        } else {
            &self.kinds
        }
    }

    pub(crate) fn kinds_mut(&mut self) -> &mut [Finding] {
        if self.kinds.is_empty() {
            std::slice::from_mut(self)
        } else {
            &mut self.kinds
        }
    }

    pub(crate) fn own_episodes(&self) -> Cow<'_, [Episode]> {
        if !self.episodes.is_empty() {
            return Cow::Borrowed(&self.episodes);
        }
        Cow::Owned(vec![Episode {
            kind: self.kind,
            lines: self.lines,
            from: self.time,
            to: self.last_time,
            count: self.count,
            message: self.message.clone(),
        }])
    }

    /// Up to 100 episodes in order of time, with the first of every kind among them.
    pub fn episodes(&self) -> Vec<Episode> {
        let of_each = self
            .kinds()
            .iter()
            .flat_map(|kind| kind.own_episodes().into_owned().into_iter().enumerate());
        let mut episodes: Vec<(usize, Episode)> = of_each.collect();
        episodes.sort_by_key(|(index, episode)| (*index > 0, episode.from));
        episodes.truncate(MOST_EPISODES);
        episodes.sort_by_key(|(_, episode)| episode.from);
        episodes.into_iter().map(|(_, episode)| episode).collect()
    }

    /// Takes in more occurrences of its kind.
    fn absorb(&mut self, mut other: Finding) {
        if (other.severity, self.time) >= (self.severity, other.time) {
            std::mem::swap(self, &mut other);
        }
        (self.count, self.last_time) = (
            self.count + other.count,
            self.last_time.max(other.last_time),
        );
        self.is_passing &= other.is_passing;
        self.episodes.append(&mut other.episodes);
        self.episodes.sort_by_key(|episode| episode.from);
        self.episodes.truncate(MOST_EPISODES);
    }

    fn is_worse(&self, measured: Time) -> bool {
        self.worst.is_none_or(|(worst, _)| {
            if self.rule.is_maximum() {
                measured > worst
            } else {
                measured < worst
            }
        })
    }

    pub(crate) fn of_kind(self, kind: Kind) -> Finding {
        Finding { kind, ..self }
    }

    pub(crate) fn at_most(self, severity: Severity) -> Finding {
        Finding {
            severity: self.severity.min(severity),
            ..self
        }
    }

    /// It happened `count` times, and last at `last_time`.
    pub(crate) fn until(self, last_time: Time, count: u64) -> Finding {
        Finding {
            last_time,
            count,
            ..self
        }
    }

    pub(crate) fn on_lines(self, lines: LineSet) -> Finding {
        Finding { lines, ..self }
    }

    pub(crate) fn advising(self, advice: impl Into<String>) -> Finding {
        Finding {
            advice: Some(advice.into()),
            ..self
        }
    }

    /// The lines at fault, where the finding blames any.
    pub fn lines(&self) -> Vec<Line> {
        Line::each_in(self.lines).collect()
    }

    /// What to change. The wording may change between releases.
    pub fn fix(&self) -> &str {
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
            rule => self.own_headline.unwrap_or(rule.headline()),
        }
    }

    /// What the user sees on the display.
    pub(crate) fn symptom(&self) -> &'static str {
        self.own_symptom.unwrap_or(self.rule.explanation().glass)
    }

    /// The sentence on the channel that this finding follows, if there is one.
    pub(crate) fn coincidence(&self) -> Option<String> {
        self.follows
            .as_ref()
            .map(|follows| follows.sentence(self.rule))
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

/// One line: the severity, the rule, the time and the message.
impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} {} at {:#}: {}",
            self.severity, self.rule, self.time, self.message
        )
    }
}

/// What a person needs from a failed assertion.
impl std::fmt::Debug for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Finding")
            .field("rule", &format_args!("{} ({})", self.rule, self.severity))
            .field("time", &format_args!("{:#}", self.time))
            .field("count", &self.count)
            .field("message", &self.message)
            .field("fix", &self.fix())
            .field("caused_by", &self.caused_by)
            .finish_non_exhaustive()
    }
}
