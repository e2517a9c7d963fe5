//! Lines that stand still, or move as one, for a while. Any line does at times; it is a fault where
//! the same traffic elsewhere, or any driver's, has it otherwise.

mod damage;
mod evidence;

use std::ops::Range;

use itertools::Itertools;

use self::damage::{Damage, SHORTEST, Stretch, rests_round};
use self::evidence::{CLEAR, Most, Suspicion, weigh};
use crate::diagnose::watch::{View, Wires};
use crate::diagnose::wording::probing;
use crate::finding::{Finding, Kind, MOST_EPISODES};
use crate::line::Line;
use crate::model::likelihood::Likelihood;
use crate::text::{counted, list};
use crate::{Rule, Severity, Time};

#[derive(Clone, Debug)]
struct Episode {
    damage: Damage,
    evidence: f32,
    /// Of the whole rest.
    rest: Range<Time>,
    /// Of the words that it is seen to have changed.
    from: Time,
    to: Time,
    changed: u64,
    /// The rest goes on beyond the window.
    is_open: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Rests {
    /// Each with the time of the last word that it does not allow.
    damages: Vec<(Damage, Time)>,
    /// Beyond the most that a report lists, the last of a damage grows instead.
    episodes: Vec<Episode>,
}

impl Rests {
    pub(super) fn new(wires: Wires) -> Rests {
        let damage = |kind, lines| Damage::new(kind, lines, wires.bits(lines));
        let stuck = Line::each_in(wires.suspects).flat_map(|line| {
            [Kind::StuckLow, Kind::StuckHigh].map(|kind| damage(kind, line.mask()))
        });
        let neighbours = (0..7)
            .map(|low| 3 << low)
            .filter(|pair| wires.suspects & pair == *pair);
        Rests {
            damages: stuck
                .chain(neighbours.map(|pair| damage(Kind::Bridged, pair)))
                .map(|damage| (damage, Time::MIN))
                .collect(),
            episodes: Vec::new(),
        }
    }

    pub(super) fn covers(&self, time: Time) -> bool {
        self.episodes
            .iter()
            .any(|episode| (episode.rest.start..=episode.rest.end).contains(&time))
    }

    /// Whether the lines that `finding` has at rest are seen to move after its time.
    pub(super) fn contradict(&self, finding: &Finding) -> bool {
        let claimed = self.damages.iter().filter(|(damage, _)| {
            damage.kind == finding.kind && damage.lines & !finding.lines == 0
        });
        let first_to_rest = claimed.map(|&(_, last_against)| last_against).min();
        first_to_rest.is_some_and(|time| time > finding.time)
    }

    pub(super) fn examine(&mut self, view: &View) {
        let mut candidates = Vec::new();
        let first = view.due.start.saturating_sub(SHORTEST);
        let due = &view.words[first..view.words.len().min(view.due.end + SHORTEST)];
        let stretches = due.as_chunks().0.iter().map(Stretch::of).collect_vec();
        for (damage, last_against) in &mut self.damages {
            let damage = *damage;
            if let Some(at) = view.words.iter().rposition(|&word| !damage.allows(word)) {
                *last_against = view.times[at];
            }
            let mut is_suspect = false;
            for episode in self
                .episodes
                .iter_mut()
                .filter(|episode| episode.damage == damage)
            {
                is_suspect = true;
                episode.follow(view);
            }
            let seeds = stretches
                .iter()
                .positions(|&stretch| damage.allows_all(stretch))
                .map(|index| first + index * Stretch::WORDS);
            let mut most = Most::new(damage, view);
            let may_be_a_fault = |rest: &Range<usize>| {
                let due = rest.start.max(view.due.start)
                    ..(rest.end + 1).clamp(view.due.start, view.due.end);
                // A fault that has shown once brings nothing new the second time.
                !due.is_empty()
                    && most.may_suffice(rest)
                    && (is_suspect || !view.news_in(due).is_empty())
            };
            let rests = rests_round(seeds, damage, view.words).collect_vec();
            // Commands that are taken for data join the runs of dots between them.
            let joins_runs = damage.hides_commands() && view.surprise.data_is_dots;
            let lengths = rests
                .iter()
                .filter(|_| joins_runs)
                .map(|rest| rest.len())
                .sorted();
            let usual = lengths.into_iter().nth(rests.len().saturating_sub(1) / 2);
            let suspicion = |rest: Range<usize>| Suspicion {
                damage,
                may_hold_commands: usual.is_some_and(|usual| rest.len() > 2 * usual),
                rest,
            };
            candidates.extend(rests.into_iter().filter(may_be_a_fault).map(suspicion));
        }
        candidates.sort_by_key(|suspicion| std::cmp::Reverse(suspicion.rest.len()));
        let mut likelihood = Likelihood::default();
        for suspicion in candidates {
            let Suspicion {
                damage, ref rest, ..
            } = suspicion;
            let span = view.times[rest.start]..view.times[rest.end - 1];
            let holds = |known: &Episode| {
                // Dots that are taken for commands leave any line at rest.
                let garbles_all = view.surprise.data_is_dots && known.damage.hides_data();
                (known.damage.lines & damage.lines != 0 || garbles_all)
                    && known.rest.start < span.end
                    && span.start < known.rest.end
            };
            if !self.episodes.iter().any(holds)
                && let Some(episode) = weigh(
                    suspicion,
                    self.episodes.iter().any(|known| known.damage == damage),
                    view,
                    &mut likelihood,
                )
            {
                self.add(episode);
            }
        }
    }

    fn add(&mut self, episode: Episode) {
        let is_full = self.episodes.len() >= 2 * MOST_EPISODES;
        match self
            .episodes
            .iter_mut()
            .rfind(|last| is_full && last.damage == episode.damage)
        {
            Some(last) => {
                (last.rest.end, last.to) =
                    (last.rest.end.max(episode.rest.end), last.to.max(episode.to));
                (last.changed, last.is_open) = (
                    last.changed + episode.changed,
                    last.is_open || episode.is_open,
                );
            }
            None => self.episodes.push(episode),
        }
    }

    pub(super) fn findings(&self, channel: &dyn Fn(Line) -> Option<String>) -> Vec<Finding> {
        self.episodes
            .iter()
            .sorted_by_key(|episode| episode.from)
            .map(|episode| episode.finding(channel))
            .collect()
    }
}

impl Episode {
    fn follow(&mut self, view: &View) {
        if !self.is_open {
            return;
        }
        let next = view.times.partition_point(|&time| time <= self.rest.end);
        let length = view.words[next..]
            .iter()
            .take_while(|&&word| self.damage.allows(word))
            .count();
        self.is_open = next + length == view.words.len();
        if length > 0 {
            (self.rest.end, self.to) =
                (view.times[next + length - 1], view.times[next + length - 1]);
        }
    }

    fn finding(&self, channel: &dyn Fn(Line) -> Option<String>) -> Finding {
        let Damage { kind, lines, .. } = self.damage;
        let (names, from) = (list(Line::each_in(lines)), self.from);
        let span = if self.is_open {
            format!("from about {from} on")
        } else {
            format!("from {from} to {}", self.to)
        };
        let what = match kind {
            Kind::StuckLow => format!("{names} stays low {span}."),
            Kind::StuckHigh => format!("{names} stays high {span}."),
            _ => format!("{names} move together {span}, as if they were bridged."),
        };
        let proof = match self.changed {
            0 => " No driver sends what is left.".to_owned(),
            count => format!(
                " The same traffic at other times has it otherwise in {}.",
                counted(count, "byte")
            ),
        };
        let advice = match kind {
            Kind::Bridged => {
                format!("Look for bare wires or a stray strand that lets {names} touch.")
            }
            _ => format!(
                "Look for a loose contact on {names}, or for what runs at that moment and takes over its pin, such as a serial port or SPI."
            ),
        };
        let finding = Finding::new(
            Rule::StuckLine,
            from,
            what + &proof + &probing(lines, channel),
        );
        let finding = finding
            .of_kind(kind)
            .on_lines(lines)
            .advising(advice)
            .until(self.to, 1);
        Finding {
            is_passing: !self.is_open,
            ..finding.at_most(if self.evidence >= CLEAR {
                Severity::Error
            } else {
                Severity::Warning
            })
        }
    }
}
