//! Findings that a team has accepted: each kind with its worst value. Users keep these files, so a
//! line never changes its meaning.

use std::fmt;
use std::path::Path;

use itertools::Itertools;

use crate::error::Result;
use crate::finding::{Finding, Kind, Standing};
use crate::line::{Line, LineSet};
use crate::text::{excerpt, printable, with_line_feeds};
use crate::{Error, Rule, Severity, Time};

const HEADER: &str = "lcdscope baseline 1";
/// These say that the gate itself is not met, or that the capture is not whole.
const NEVER_ACCEPTED: [Rule; 3] = [Rule::Expect, Rule::Unresolved, Rule::CutShort];

#[derive(Clone, Debug, PartialEq)]
struct Accepted {
    severity: Severity,
    rule: Rule,
    kind: Kind,
    lines: LineSet,
    /// With the sample period that it was measured to.
    worst: Option<(Time, Time)>,
}

fn nanos(time: Time) -> String {
    let (size, unit) = [(1e9, "ms"), (1e6, "us")]
        .into_iter()
        .find(|(size, _)| time.as_picos().abs() as f64 >= *size)
        .unwrap_or((1e3, "ns"));
    format!("{}{unit}", time.as_picos() as f64 / size)
}

impl fmt::Display for Accepted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.severity, self.rule, self.kind)?;
        if !self.lines.is_empty() {
            write!(f, " lines {}", Line::each_in(self.lines).join(","))?;
        }
        match self.worst {
            Some((worst, Time::ZERO)) => write!(f, " worst {}", nanos(worst)),
            Some((worst, period)) => write!(f, " worst {} +- {}", nanos(worst), nanos(period)),
            None => Ok(()),
        }
    }
}

impl Accepted {
    fn of(kind: &Finding, period: Time) -> Accepted {
        Accepted {
            severity: kind.severity,
            rule: kind.rule,
            kind: kind.kind,
            lines: kind.lines,
            worst: kind.worst.map(|(worst, _)| (worst, period)),
        }
    }

    fn parse(line: &str) -> Result<Accepted> {
        let unreadable = || {
            Error::new(format!(
                "write a line like `error busy after-clear worst 1.2ms +- 42ns`; found {}",
                excerpt(line.as_bytes())
            ))
        };
        let words = line.split_whitespace().collect_vec();
        let [severity, rule, kind, ref rest @ ..] = words[..] else {
            return Err(unreadable());
        };
        let mut accepted = Accepted {
            severity: [Severity::Warning, Severity::Error]
                .into_iter()
                .find(|known| known.to_string() == severity)
                .ok_or_else(unreadable)?,
            rule: rule.parse()?,
            kind: *Kind::ALL
                .iter()
                .find(|known| known.name() == kind)
                .ok_or_else(|| {
                    Error::new(format!("there is no kind {}", excerpt(kind.as_bytes())))
                })?,
            lines: LineSet::NONE,
            worst: None,
        };
        if NEVER_ACCEPTED.contains(&accepted.rule) {
            return Err(Error::new(format!("a baseline cannot accept `{rule}`")));
        }
        for pair in rest.chunks(2) {
            match (pair, &mut accepted.worst) {
                (["lines", names], _) => {
                    for name in names.split(',') {
                        accepted.lines |= Line::ALL
                            .iter()
                            .find(|line| line.name() == name)
                            .ok_or_else(unreadable)?
                            .mask();
                    }
                }
                (["worst", time], worst @ None) => *worst = Some((time.parse()?, Time::ZERO)),
                (["+-", time], Some((_, period))) => *period = time.parse()?,
                _ => return Err(unreadable()),
            }
        }
        Ok(accepted)
    }

    fn is_of(&self, kind: &Finding) -> bool {
        self.covers(&Accepted::of(kind, Time::ZERO))
    }

    fn covers(&self, other: &Accepted) -> bool {
        (self.rule, self.kind) == (other.rule, other.kind)
            && other.lines & !self.lines == LineSet::NONE
    }

    /// One that accepts both, if they are of one kind on the same lines.
    fn merged(self, other: Accepted) -> Result<Accepted, (Accepted, Accepted)> {
        if !self.covers(&other) || self.lines != other.lines {
            return Err((self, other));
        }
        let worst = self.worst.into_iter().chain(other.worst);
        Ok(Accepted {
            severity: self.severity.max(other.severity),
            worst: worst.min_by_key(|&(worst, _)| crate::tally::signed(self.rule, worst)),
            ..self
        })
    }

    /// A sentence, where `kind` is worse by more than the sampling of the two captures can explain.
    fn objection(&self, kind: &Finding, period: Time) -> Option<String> {
        let Some(((accepted, own_period), (worst, at))) = self.worst.zip(kind.worst) else {
            return (kind.severity > self.severity)
                .then(|| format!("The baseline accepts it only as a {}.", self.severity));
        };
        let loss = if self.rule.is_maximum() {
            worst - accepted
        } else {
            accepted - worst
        };
        // Times that a file rounds to the nanosecond differ by that much too.
        let slack = if period + own_period > Time::ZERO {
            period + own_period + Time::ns(1)
        } else {
            Time::ZERO
        };
        (loss > slack).then(|| {
            format!(
                "The worst is {}, at {at:#}, and the baseline accepts {}.",
                worst.span(),
                accepted.span()
            )
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Baseline {
    name: String,
    /// Each line of the file after its header, with what it accepts unless it is a comment.
    lines: Vec<(String, Option<Accepted>)>,
}

pub(crate) fn acceptable(findings: &[Finding]) -> impl Iterator<Item = &Finding> {
    let kinds = findings.iter().flat_map(Finding::kinds);
    kinds.filter(|kind| kind.severity > Severity::Note && !NEVER_ACCEPTED.contains(&kind.rule))
}

impl Baseline {
    pub(crate) fn from_path(path: &Path) -> Result<Baseline> {
        let name = printable(&path.display().to_string());
        crate::small_file::read_small_file(path)
            .and_then(|text| Baseline::parse(&name, &text))
            .map_err(|error| error.in_file(&name))
    }

    fn parse(name: &str, text: &str) -> Result<Baseline> {
        let (mut lines, mut has_header) = (Vec::new(), false);
        for (number, line) in (1..).zip(with_line_feeds(text).lines()) {
            let accepted = match line.split('#').next().unwrap_or_default().trim() {
                "" => Ok(None),
                HEADER if !std::mem::replace(&mut has_header, true) => continue,
                words if has_header => Accepted::parse(words).map(Some),
                words if words.starts_with("lcdscope baseline ") => Err(Error::new(format!(
                    "this lcdscope reads `{HEADER}`, not {}",
                    excerpt(words.as_bytes())
                ))),
                _ => break,
            };
            lines.push((
                line.to_owned(),
                accepted.map_err(|error| error.at_line(number))?,
            ));
        }
        if !has_header {
            return Err(Error::new(format!(
                "a baseline starts with `{HEADER}`; make one with `lcdscope check --save-baseline`"
            ))
            .at_line(lines.len() as u64 + 1));
        }
        Ok(Baseline {
            name: name.to_owned(),
            lines,
        })
    }

    fn accepted(&self) -> impl Iterator<Item = &Accepted> {
        self.lines
            .iter()
            .filter_map(|(_, accepted)| accepted.as_ref())
    }

    /// Rates each kind, and puts those that it refuses first. Returns a notice for each accepted kind that has gone.
    pub(crate) fn rate(&self, findings: &mut [Finding], period: Time) -> Vec<String> {
        for finding in findings.iter_mut() {
            let mut kinds = finding.kinds().to_vec();
            for kind in kinds.iter_mut().filter(|kind| {
                kind.severity > Severity::Note && !NEVER_ACCEPTED.contains(&kind.rule)
            }) {
                let known = self
                    .accepted()
                    .filter(|accepted| accepted.is_of(kind))
                    .map(|accepted| accepted.objection(kind, period))
                    .min();
                match known.unwrap_or(Some("The baseline does not have this kind.".into())) {
                    None => kind.standing = Standing::Accepted,
                    // A slower analyzer is no regression of the firmware.
                    Some(_) if kind.rule == Rule::Undersampled => {}
                    Some(objection) => {
                        (kind.standing, kind.message) =
                            (Standing::Refused, format!("{} {objection}", kind.message))
                    }
                }
            }
            kinds.sort_by_key(|kind| kind.standing != Standing::Refused);
            if let Some(rated) = Finding::of_kinds(kinds) {
                *finding = Finding {
                    time: if finding.kinds.is_empty() {
                        finding.time
                    } else {
                        rated.time
                    },
                    ..rated
                };
            }
        }
        let gone = self
            .accepted()
            .filter(|accepted| !acceptable(findings).any(|kind| accepted.is_of(kind)));
        gone.map(|accepted| {
            format!(
                "{} accepts {} ({}), which no longer occurs. Save the baseline again, so that the check fails if it comes back.",
                self.name, accepted.rule, accepted.kind
            )
        })
        .collect()
    }

    /// The file for the findings of some captures, each with its sample period. Comments stay, and
    /// so does a line that still says the same.
    pub(crate) fn updated(&self, captures: &[(&[Finding], Time)]) -> String {
        let each = captures.iter().flat_map(|&(findings, period)| {
            acceptable(findings).map(move |kind| Accepted::of(kind, period))
        });
        let mut fresh = each
            .sorted_by_key(|new| (new.rule as u8, new.kind, new.lines))
            .coalesce(Accepted::merged)
            .collect_vec();
        let mut out = format!("{HEADER}\n");
        for (text, old) in &self.lines {
            let own = old
                .as_ref()
                .and_then(|old| fresh.iter().position(|new| old.covers(new)))
                .map(|index| fresh.remove(index));
            let comment = text.find('#').map_or("", |at| &text[at..]);
            let is_alike = |old: &Accepted, new: &Accepted| match old.worst.zip(new.worst) {
                Some(((was, own_period), (is, period))) => {
                    (was - is).max(is - was) <= own_period + period
                }
                None => old == new,
            };
            match (old, own) {
                (Some(old), Some(new)) if !is_alike(old, &new) => {
                    out += &(format!("{new}  {comment}").trim_end().to_owned() + "\n")
                }
                (Some(_), None) if comment.is_empty() => {}
                (Some(_), None) => out += &format!("{comment}\n"),
                _ => out += &format!("{text}\n"),
            }
        }
        out + &fresh.into_iter().map(|new| format!("{new}\n")).join("")
    }
}
