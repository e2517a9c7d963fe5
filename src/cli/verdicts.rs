//! Prints the outcomes of several captures in one format, and keeps their total.

use std::io::{self, StdoutLock, Write};

use super::console::{self, Console, Markup};
use super::gate::GateArgs;
use super::{CommandResult, Status, Stop, terminal};
use crate::analysis::Summary;
use crate::capture::Input;
use crate::error::Result;
use crate::report::check_text::Detail;
use crate::report::junit::Junit;
use crate::report::occurrences::Occurrences;
use crate::report::{Policy, check_json, check_text, github};
use crate::text::{counted, printable};
use crate::{Error, Severity};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Junit,
}

#[derive(clap::Args, Default)]
pub(super) struct DetailArgs {
    /// Add the notes, the timing table and the assumptions to the report
    #[arg(short, long)]
    verbose: bool,
}

impl DetailArgs {
    pub(super) fn detail(&self) -> Detail {
        if self.verbose {
            Detail::Verbose
        } else {
            Detail::Short
        }
    }
}

pub(super) fn status_of(summary: &Summary, policy: &Policy) -> Status {
    if policy.passes(summary) {
        Status::Success
    } else {
        Status::CheckFailed
    }
}

/// A reader that closes the pipe early must not turn a failed check into a pass.
pub(super) fn keeping_verdict(status: Status, written: io::Result<()>) -> CommandResult {
    match written.map_err(Stop::from) {
        Ok(()) | Err(Stop::OutputClosed) => Ok(status),
        Err(failed) => Err(failed),
    }
}

pub(super) struct Verdicts {
    format: Format,
    /// What each is called in the total, where one is printed.
    noun: Option<&'static str>,
    /// A capture that passes gets one line.
    is_brief: bool,
    detail: Detail,
    out: Console<StdoutLock<'static>>,
    junit: Junit,
    statuses: Vec<Status>,
    written: io::Result<()>,
}

impl Verdicts {
    pub(super) fn new(
        format: Format,
        noun: Option<&'static str>,
        is_brief: bool,
        detail: Detail,
    ) -> Verdicts {
        Verdicts {
            format,
            noun,
            is_brief,
            detail,
            out: console::stdout(match format {
                Format::Text => Markup::Text,
                Format::Json => Markup::Json,
                Format::Junit => Markup::Xml,
            }),
            junit: Junit::new(),
            statuses: Vec::new(),
            written: Ok(()),
        }
    }

    pub(super) fn add(
        &mut self,
        path: &std::path::Path,
        args: &GateArgs,
        outcome: &Result<Summary>,
        occurrences: Option<Occurrences>,
    ) {
        let (name, policy) = (Input::name_of(path), args.policy());
        match outcome {
            // The text report has its own place for them.
            Ok(_) if self.format == Format::Text => {}
            Ok(summary) => terminal::notify(self.noun.and(Some(&name)), &summary.notices),
            Err(error) => terminal::complain(error),
        }
        let status = outcome
            .as_ref()
            .map_or(Status::Unusable, |summary| status_of(summary, &policy));
        let mut annotations = String::new();
        if status != Status::Success && console::is_github_actions() {
            annotations = github::annotations(
                &name,
                args.expect.as_deref().map(Input::name_of).as_deref(),
                outcome,
                &policy,
            );
            add_to_the_job_summary(&github::job_summary(&name, outcome, &policy));
        }
        if self.written.is_ok() {
            self.written = match self.format {
                Format::Text => self.text(&name, outcome, &policy, &annotations, occurrences),
                Format::Json => check_json::write(&mut self.out, &name, outcome, &policy),
                Format::Junit => {
                    self.junit.add(&name, outcome, &policy);
                    Ok(())
                }
            };
        }
        // The runner reads both streams, and a script only the first.
        if self.format != Format::Text {
            console::stderr().commands(&annotations).ok();
        }
        self.statuses.push(status);
    }

    fn text(
        &mut self,
        name: &str,
        outcome: &Result<Summary>,
        policy: &Policy,
        annotations: &str,
        occurrences: Option<Occurrences>,
    ) -> io::Result<()> {
        let style = terminal::stdout_style();
        let summary = match outcome {
            Ok(summary) => summary,
            Err(error) => {
                if self.is_brief {
                    let culprit = match error.file().map(printable).filter(|file| file != name) {
                        Some(file) => format!("{file}, for the trace {name}"),
                        None => name.to_owned(),
                    };
                    writeln!(
                        self.out,
                        "{} {culprit}",
                        style.severe(Severity::Error, "UNUSABLE")
                    )?;
                }
                return self.out.commands(annotations);
            }
        };
        if self.is_brief && self.detail == Detail::Short && policy.passes(summary) {
            return self
                .out
                .write_all(check_text::one_line(summary, policy, style).as_bytes());
        }
        let gap = if self.statuses.is_empty() { "" } else { "\n" };
        write!(
            self.out,
            "{gap}{}",
            check_text::render(summary, policy, style, self.detail)
        )?;
        occurrences.map_or(Ok(()), |occurrences| {
            occurrences.write(&mut self.out, summary, style)
        })?;
        self.out.commands(annotations)?;
        self.out.write_all(if self.is_brief { b"\n" } else { b"" })
    }

    fn total(&self, noun: &str) -> String {
        let (style, count) = (terminal::stdout_style(), |wanted: Status| {
            self.statuses
                .iter()
                .filter(|&&status| status == wanted)
                .count()
        });
        let [passed, failed, unusable] =
            [Status::Success, Status::CheckFailed, Status::Unusable].map(count);
        let verdict = if passed == self.statuses.len() {
            style.good("PASSED")
        } else {
            style.severe(Severity::Error, "FAILED")
        };
        let unusable = if unusable > 0 {
            format!(", {unusable} unusable")
        } else {
            String::new()
        };
        format!(
            "{verdict}: of {}, {passed} passed, {failed} failed{unusable}",
            counted(self.statuses.len() as u64, noun)
        )
    }

    pub(super) fn finish(mut self) -> CommandResult {
        let ending = match (self.format, self.noun) {
            (Format::Junit, _) => self.junit.write(&mut self.out),
            (Format::Text, Some(noun)) => {
                let total = self.total(noun);
                writeln!(self.out, "{}{total}", if self.is_brief { "" } else { "\n" })
            }
            _ => Ok(()),
        };
        let status = self
            .statuses
            .iter()
            .copied()
            .max()
            .unwrap_or(Status::Success);
        keeping_verdict(
            status,
            self.written.and(ending).and_then(|()| self.out.flush()),
        )
    }
}

fn add_to_the_job_summary(markdown: &str) {
    let Some(path) = std::env::var_os("GITHUB_STEP_SUMMARY") else {
        return;
    };
    let file = std::fs::OpenOptions::new()
        .create(true)
        .append(true)
        .open(&path);
    let appended = file.and_then(|mut file| {
        let length = file.metadata()?.len() as usize;
        file.write_all(github::fitting_the_summary(markdown, length).as_bytes())
    });
    if let Err(error) = appended {
        terminal::complain(&Error::from(error).in_file(path.display()));
    }
}
