//! A failure as GitHub Actions shows it: annotations, and a job summary.

use std::path::Path;

use itertools::Itertools;

use super::{Policy, Style, finding_text};
use crate::analysis::Summary;
use crate::{Error, Rule};

fn escaped(text: &str, also: &str) -> String {
    let special = |character: char| "%\r\n".contains(character) || also.contains(character);
    text.chars()
        .map(|character| {
            if special(character) {
                format!("%{:02X}", u32::from(character))
            } else {
                character.into()
            }
        })
        .collect()
}

/// The runner takes a path as relative to the workspace, and knows nothing of the current folder.
fn in_workspace(file: &str) -> String {
    let relative = || {
        let workspace = Path::new(&std::env::var_os("GITHUB_WORKSPACE")?)
            .canonicalize()
            .ok()?;
        let (path, name) = (
            std::path::absolute(file).ok()?,
            Path::new(file).file_name()?,
        );
        let folder = path.parent()?.canonicalize().ok()?;
        Some(
            folder
                .strip_prefix(workspace)
                .ok()?
                .join(name)
                .display()
                .to_string(),
        )
    };
    relative().unwrap_or_else(|| file.to_owned())
}

fn annotation(file: &str, line: Option<u64>, title: &str, text: &str) -> String {
    let line = line.map_or(String::new(), |line| format!(",line={line}"));
    format!(
        "::error file={}{line},title={}::{}\n",
        escaped(&in_workspace(file), ":,"),
        escaped(title, ":,"),
        escaped(text, "")
    )
}

/// A screen that is not as expected is marked at its line in `screens`.
pub(crate) fn annotations(
    name: &str,
    screens: Option<&str>,
    outcome: &Result<Summary, Error>,
    policy: &Policy,
) -> String {
    /// GitHub shows no more for one step.
    const MOST: usize = 10;
    let summary = match outcome {
        Ok(summary) => summary,
        Err(error) => {
            return annotation(
                error.file().unwrap_or(name),
                None,
                "lcdscope",
                &error.to_string(),
            );
        }
    };
    let failing = summary
        .judgement
        .findings
        .iter()
        .filter(|finding| policy.fails(finding));
    let each = failing.flat_map(|finding| {
        let title = format!("lcdscope: {} in {name}", finding.rule);
        if finding.rule != Rule::Expect {
            return vec![annotation(
                name,
                None,
                &title,
                finding_text::in_full(finding, policy, Style::PLAIN).trim(),
            )];
        }
        let unmet = summary.fulfilment.unmet.iter();
        unmet
            .map(|unmet| {
                annotation(
                    unmet.line.and(screens).unwrap_or(name),
                    unmet.line,
                    &title,
                    &[&unmet.message]
                        .into_iter()
                        .chain(&unmet.exhibit)
                        .join("\n"),
                )
            })
            .collect()
    });
    each.take(MOST).join("")
}

/// Markdown, in which all outside text stands in a fence that it cannot close.
pub(crate) fn job_summary(name: &str, outcome: &Result<Summary, Error>, policy: &Policy) -> String {
    let text = match outcome {
        Ok(summary) => {
            let failing = summary
                .judgement
                .findings
                .iter()
                .filter(|finding| policy.fails(finding));
            let findings = failing
                .map(|finding| {
                    finding_text::in_full(
                        finding,
                        policy,
                        Style {
                            width: Some(100),
                            ..Style::PLAIN
                        },
                    )
                })
                .join("");
            format!(
                "{name}\n{}{findings}",
                super::answer::Answer::of(summary, policy).render(Style::PLAIN)
            )
        }
        Err(error) => format!("{error}\n"),
    };
    let fence = "`".repeat(
        text.split(|character| character != '`')
            .map(str::len)
            .max()
            .unwrap_or(0)
            .max(2)
            + 1,
    );
    format!("### lcdscope: a trace failed\n\n{fence}text\n{text}{fence}\n\n")
}

/// What to add to a summary that has `length` bytes. GitHub drops a whole one that is over 1 MiB.
pub(crate) fn fitting_the_summary(markdown: &str, length: usize) -> &str {
    const LARGEST: usize = 1 << 20;
    const ROOM_FOR_NOTES: usize = 32 << 10;
    const NOTE: &str =
        "### lcdscope: a trace failed\n\nThe summary has no room for it; see the log.\n\n";
    if length + markdown.len() + ROOM_FOR_NOTES <= LARGEST {
        markdown
    } else if length + NOTE.len() <= LARGEST {
        NOTE
    } else {
        ""
    }
}
