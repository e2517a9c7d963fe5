//! The report to send: one page that needs nothing beside it. All text goes through [`escaped`].

mod wave;

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use itertools::Itertools;

use super::answer::Answer;
use super::finding_text;
use super::{Policy, Style, check_text, png, remarks, screen_text, stats};
use crate::analysis::Summary;
use crate::analysis::excerpt::Surroundings;
use crate::analysis::stats::Stats;
use crate::capture::ChannelSet;
use crate::finding::{Episode, Finding};
use crate::sampling::Verdict;
use crate::screen::Screen;
use crate::text::counted;
use crate::{Rule, Severity, Time};

/// Together these keep the page under 3 MB.
const PICTURE_BYTES: usize = 1_400_000;
const FINDING_BYTES: usize = 1_200_000;
const MOST_WAVES: usize = 100;
const LONGEST_TEXT: usize = 2000;
pub(crate) const CHANGES_A_SIDE: usize = 96;

/// Also cuts text that is longer than any sentence of ours, as a channel's name may make it.
fn escaped(text: impl ToString) -> String {
    let (text, mut out) = (text.to_string(), String::new());
    for character in text.chars() {
        match character {
            _ if out.len() >= LONGEST_TEXT => return out + "…",
            '&' | '<' | '>' | '"' | '\'' => out += &format!("&#{};", u32::from(character)),
            _ => out.push(character),
        }
    }
    out
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!(
        "<ul>{}</ul>",
        items
            .into_iter()
            .map(|item| format!("<li>{}</li>", escaped(item)))
            .join("")
    )
}

/// Each row comes with the severity that colours it, if any.
fn table<const COLUMNS: usize>(
    heads: Option<[&str; COLUMNS]>,
    rows: impl Iterator<Item = (Option<Severity>, [String; COLUMNS])>,
) -> String {
    let heads = heads.map_or(String::new(), |heads| {
        format!(
            "<tr>{}</tr>",
            heads.map(|head| format!("<th>{head}</th>")).concat()
        )
    });
    let rows = rows
        .map(|(severity, cells)| {
            format!(
                "<tr{}>{}</tr>",
                severity.map_or(String::new(), |severity| format!(" class=\"{severity}\"")),
                cells
                    .map(|cell| format!("<td>{}</td>", escaped(cell)))
                    .concat()
            )
        })
        .join("");
    format!("<div class=\"wide\"><table>{heads}{rows}</table></div>")
}

fn kinds(summary: &Summary) -> impl Iterator<Item = &Finding> {
    summary.judgement.findings.iter().flat_map(Finding::kinds)
}

/// The times that get a waveform, in order, and the slots that it shows. Every kind gets its first
/// episode before any gets its second.
pub(crate) fn moments(summary: &Summary) -> (Vec<Time>, ChannelSet) {
    let on_the_bus =
        kinds(summary).filter(|kind| !matches!(kind.rule, Rule::CutShort | Rule::UnusedChannel));
    let episodes = on_the_bus.flat_map(|kind| {
        kind.own_episodes()
            .iter()
            .map(|episode| episode.from)
            .enumerate()
            .collect_vec()
    });
    let times = episodes
        .sorted_by_key(|&(index, _)| index)
        .map(|(_, time)| time)
        .unique()
        .take(MOST_WAVES)
        .sorted()
        .collect();
    (
        times,
        summary.setup.discovery.link.wiring.slots()
            | wave::followed(summary).map(|slot| slot.mask()).sum(),
    )
}

pub(crate) struct HtmlReport<'a> {
    pub summary: &'a Summary,
    pub stats: &'a Stats,
    /// A selection of the settled screens, and how many there were.
    pub screens: (Vec<Screen>, u64),
    pub waves: Vec<(Time, Surroundings)>,
}

impl HtmlReport<'_> {
    pub(crate) fn render(&self) -> io::Result<String> {
        let (summary, mut left_out) = (self.summary, Vec::new());
        let (setup, judgement, policy) = (&summary.setup, &summary.judgement, Policy::default());
        let answer = Answer::of(summary, &policy);
        let class = answer
            .verdict
            .severity()
            .map_or("passed".to_owned(), |severity| severity.to_string());
        let (verdict, action) = (
            format!("{}: {}", answer.verdict, answer.cause),
            answer.paragraphs.join(" "),
        );
        let name = std::path::Path::new(&setup.name)
            .file_name()
            .map_or(setup.name.as_str().into(), |name| name.to_string_lossy());
        let about = format!(
            "{}. {}",
            check_text::about(summary, &name),
            remarks::coverage(summary)
        );
        let (glass, findings) = (self.glass(&mut left_out)?, self.findings(&mut left_out));
        let limits = judgement
            .timing
            .iter()
            .filter(|row| row.verdict().is_some())
            .map(|row| {
                let finding = judgement
                    .findings
                    .iter()
                    .find(|finding| finding.rule == row.rule);
                let severity = (row.verdict() == Some(Verdict::Violated))
                    .then(|| finding.map_or(Severity::Error, |finding| finding.severity));
                (
                    severity,
                    [
                        row.rule.to_string(),
                        check_text::limit(row),
                        row.worst.map_or("-".into(), |(worst, _)| worst.span()),
                        check_text::verdict(row, Style::PLAIN),
                    ],
                )
            });
        let wiring = setup
            .discovery
            .link
            .wiring
            .iter()
            .map(|(line, source, reason)| {
                (
                    None,
                    [
                        line.to_string(),
                        setup.probes.name(source),
                        reason.describe(line).to_owned(),
                    ],
                )
            });
        let figures = stats::figures(self.stats, summary)
            .into_iter()
            .map(|(name, figure)| (None, [name.to_owned(), figure]));
        let sections = [
            ("The display", glass),
            ("Findings", findings),
            (
                "Timing",
                table(Some(["Rule", "Limit", "Worst", "Verdict"]), limits)
                    + &list(remarks::measured(summary)),
            ),
            (
                "Wiring",
                format!(
                    "<p>Link: {}</p>",
                    escaped(setup.discovery.link.carrier.name())
                ) + &table(Some(["Line", "Channel", "Why"]), wiring),
            ),
            (
                "What the display costs",
                table(None, figures) + &list(stats::advice(self.stats, summary)),
            ),
            (
                remarks::STILL_WRONG,
                list(
                    remarks::still_possible(summary)
                        .into_iter()
                        .filter(|cause| !answer.paragraphs.contains(cause)),
                ),
            ),
            ("Assumptions", list(&summary.notices)),
            ("Left out of this page", list(left_out)),
        ];
        let sections = sections
            .iter()
            .filter(|(_, body)| body != "<ul></ul>")
            .map(|(title, body)| format!("<section><h2>{title}</h2>{body}</section>\n"))
            .join("");
        Ok(format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\
             <title>{} - lcdscope</title><style>{}</style></head>\n<body><main><header class=\"{class}\"><h1>{}</h1><p>{}</p><p class=\"dim\">{}</p></header>\n\
             {sections}<footer class=\"dim\">lcdscope {}</footer></main><script>{}</script></body></html>\n",
            escaped(&name),
            include_str!("page.css"),
            escaped(verdict),
            escaped(action.trim()),
            escaped(about),
            env!("CARGO_PKG_VERSION"),
            include_str!("page.js"),
        ))
    }

    /// With no script, the last frame shows.
    fn glass(&self, left_out: &mut Vec<String>) -> io::Result<String> {
        let ((screens, settled), glass) =
            (&self.screens, &self.summary.setup.conditions.module.glass);
        let distinct = screens.iter().dedup_by(|a, b| {
            (&a.content, &a.chips_on, a.backlight) == (&b.content, &b.chips_on, b.backlight)
        });
        let mut frames = Vec::new();
        for screen in distinct {
            let mut picture = Vec::new();
            png::write(&mut picture, screen, glass)?;
            let words = if screen.has_text() {
                screen.rows().join(" / ")
            } else {
                "The dots of the display".to_owned()
            };
            frames.push((screen.time, format!("<figure class=\"frame\" data-ns=\"{}\"><img alt=\"{}\" src=\"data:image/png;base64,{}\"><figcaption>{:#} <span class=\"dim\">{}</span></figcaption></figure>\n",
                screen.time.as_nanos(),
                escaped(words),
                BASE64.encode(picture),
                screen.time,
                escaped(screen_text::state(screen).join("; ")) )));
        }
        let mut is_whole = screens.len() as u64 == *settled;
        while frames.iter().map(|(_, figure)| figure.len()).sum::<usize>() > PICTURE_BYTES
            && frames.len() > 1
        {
            (frames, is_whole) = (frames.into_iter().rev().step_by(2).rev().collect(), false);
        }
        left_out.extend((!is_whole).then(|| format!("The slider has {} of the {settled} settled screens, spread evenly. `lcdscope screen --all` gives them all.", frames.len())));
        let (times, figures): (Vec<Time>, String) = frames.into_iter().unzip();
        Ok(format!(
            "<div id=\"frames\">{figures}</div><input id=\"slider\" type=\"range\" aria-label=\"Time\" min=\"0\" max=\"{0}\" value=\"{0}\" hidden>{1}",
            times.len().saturating_sub(1),
            self.slider_marks(&times)
        ))
    }

    /// A link under the slider for each screen that an error or a warning leads up to.
    fn slider_marks(&self, times: &[Time]) -> String {
        let Some(last @ 1..) = times.len().checked_sub(1) else {
            return String::new();
        };
        let faults = kinds(self.summary).filter(|kind| kind.severity > Severity::Note);
        let episodes = faults.flat_map(|kind| {
            kind.own_episodes()
                .iter()
                .map(|episode| {
                    (
                        times.partition_point(|&time| time < episode.from).min(last),
                        kind,
                        episode.from,
                    )
                })
                .collect_vec()
        });
        let worst = episodes
            .sorted_by_key(|(_, kind, _)| std::cmp::Reverse(kind.severity))
            .unique_by(|&(frame, ..)| frame);
        let marks = worst.map(|(frame, kind, time)| format!("<a class=\"{}\" style=\"left:{:.1}%\" href=\"#at={}\" title=\"{} at {time:#}\">▲</a>", kind.severity, frame as f64 * 100.0 / last as f64, times[frame].as_nanos(), kind.rule));
        format!("<div id=\"marks\">{}</div>", marks.format(""))
    }

    fn findings(&self, left_out: &mut Vec<String>) -> String {
        let all = kinds(self.summary).collect_vec();
        let (mut out, mut unlisted, mut undrawn) = (String::new(), 0, 0);
        for (index, kind) in all.iter().enumerate() {
            let room = out.len() + FINDING_BYTES.saturating_sub(out.len()) / (all.len() - index);
            let cause = kind
                .caused_by
                .map_or(String::new(), |cause| format!(", as a result of {cause}"));
            out += &format!(
                "<article class=\"{0}\"><h3><span class=\"tag\">{0}</span> {1} <span class=\"dim\">{2}{cause}</span></h3><p>{3} <b>{4}</b></p>",
                kind.severity,
                escaped(finding_text::title(kind)),
                finding_text::occurrences(kind),
                escaped(&kind.message),
                kind.coincidence().map_or(String::new(), escaped)
            );
            if kind.caused_by.is_none() {
                out += &format!(
                    "<p><b>Fix:</b> {}</p><p class=\"dim\">On the display: {}</p>",
                    escaped(kind.fix()),
                    escaped(kind.symptom())
                );
            }
            let mut listed = 0;
            for (number, episode) in (1..).zip(kind.own_episodes().iter()) {
                let wave = self
                    .waves
                    .iter()
                    .find(|(time, _)| *time == episode.from)
                    .map(|(time, changes)| wave::svg(self.summary, kind, *time, changes));
                let text = self.episode(number, kind, episode, wave.as_deref());
                if out.len() + text.len() > room {
                    break;
                }
                (out, listed, undrawn) = (
                    out + &text,
                    listed + episode.count,
                    undrawn + u64::from(wave.is_none()),
                );
            }
            (out, unlisted) = (
                out + "</article>\n",
                unlisted + kind.count.saturating_sub(listed),
            );
        }
        left_out.extend((unlisted > 0).then(|| {
            format!(
                "{} beyond the episodes listed. `lcdscope check --all` lists them.",
                counted(unlisted, "occurrence")
            )
        }));
        left_out.extend((undrawn > 0).then(|| {
            format!(
                "The waveform of {}. `lcdscope view` shows each.",
                counted(undrawn, "episode")
            )
        }));
        if all.is_empty() {
            "<p>None.</p>".to_owned()
        } else {
            out
        }
    }

    fn episode(
        &self,
        number: usize,
        kind: &Finding,
        episode: &Episode,
        wave: Option<&str>,
    ) -> String {
        let until = if episode.to > episode.from {
            format!(" to {:#}", episode.to)
        } else {
            String::new()
        };
        let count = if episode.count > 1 {
            format!(", {} times", episode.count)
        } else {
            String::new()
        };
        let message = if episode.message == kind.message {
            String::new()
        } else {
            format!("<p>{}</p>", escaped(&episode.message))
        };
        format!(
            "<details{}><summary>{number}. {:#}{until}{count}</summary>{message}{}<p><a href=\"#at={}\">Show the display at that time</a></p></details>\n",
            if number == 1 && kind.caused_by.is_none() && !kind.is_commonplace {
                " open"
            } else {
                ""
            },
            episode.from,
            wave.unwrap_or_default(),
            episode.to.as_nanos()
        )
    }
}
