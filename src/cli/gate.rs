//! What `check` and `test` share: the flags that make a gate, and one capture held to it.

use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;

use super::reading::{ReadingArgs, SettleArgs, WindowArgs};
use super::terminal::ProgressDisplay;
use crate::analysis::{Flow, Summary};
use crate::capture::{Header, Input, Timebase};
use crate::check::baseline::Baseline;
use crate::check::expect::{Expectations, Wanted};
use crate::error::Result;
use crate::report::Policy;
use crate::report::occurrences::Occurrences;
use crate::screen::Viewer;
use crate::screen::file::Screens;
use crate::text::list;
use crate::{Analysis, Error, Finding, Options, Rule, Severity};

/// Each is also a key of `lcdscope.toml`.
#[derive(clap::Args)]
pub(super) struct GateArgs {
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Fail on a limit that the capture leaves unresolved
    #[arg(long)]
    resolved: bool,
    /// Report this rule without failing on it; may be repeated
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Accept the kinds of finding in this file, and fail on any that is new or worse
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Require these screens, in order; `lcdscope screen --all` makes such a file
    #[arg(long, value_name = "FILE")]
    pub expect: Option<PathBuf>,
    /// Require this text to be visible in one row at some time; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = NonEmptyStringValueParser::new())]
    expect_text: Vec<String>,
    /// Fail if a settled screen shows this text; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = NonEmptyStringValueParser::new())]
    never_text: Vec<String>,
    #[command(flatten)]
    pub settle: SettleArgs,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

/// The flags, with the files that they name.
pub(super) struct Gate<'a> {
    pub args: &'a GateArgs,
    pub options: Options,
    pub screens: Option<Screens>,
    pub baseline: Option<Baseline>,
    pub shows_progress: bool,
    /// The summary keeps the settled screens.
    pub records: bool,
}

impl GateArgs {
    pub(super) fn policy(&self) -> Policy {
        Policy {
            strict: self.strict,
            allowed: self.allow.clone(),
            expects: self.expect.is_some()
                || !self.expect_text.is_empty()
                || !self.never_text.is_empty(),
            resolved: self.resolved,
        }
    }

    /// Fails on a value that is wrong whatever the capture.
    pub(super) fn check_values(&self) -> Result<()> {
        self.window.window().and(self.reading.options()).map(drop)
    }

    /// A file for which `is_needed` does not hold is left out.
    pub(super) fn load(&self, is_needed: fn(&Path) -> bool) -> Result<Gate<'_>> {
        Ok(Gate {
            args: self,
            screens: self
                .expect
                .as_deref()
                .filter(|path| is_needed(path))
                .map(Screens::from_path)
                .transpose()?,
            baseline: self
                .baseline
                .as_deref()
                .filter(|path| is_needed(path))
                .map(Baseline::from_path)
                .transpose()?,
            options: Options {
                window: self.window.window()?,
                ..self.reading.options()?
            },
            shows_progress: true,
            records: false,
        })
    }
}

pub(super) fn require_real_times(header: &Header, name: &str) -> Result<()> {
    if header.timebase == Timebase::Lost {
        Err(Error::new(header.notices.join(" ")).in_file(name))
    } else {
        Ok(())
    }
}

impl Gate<'_> {
    /// With `occurrences`, every one is kept there.
    pub(super) fn check(
        &self,
        path: &Path,
        occurrences: Option<&mut Occurrences>,
    ) -> Result<Summary> {
        let input = Input::open(path)?;
        let _progress = self
            .shows_progress
            .then(|| ProgressDisplay::start(&input.progress));
        let mut analysis = Analysis::of(input, &self.options)?;
        require_real_times(&analysis.setup.header, &analysis.setup.name)?;
        let wanted = Wanted {
            screens: self.screens.as_ref(),
            texts: &self.args.expect_text,
            never: &self.args.never_text,
            records: self.records,
        };
        let conditions = analysis.setup.conditions.clone();
        let viewer = wanted
            .is_anything()
            .then(|| self.viewer(&analysis))
            .transpose()?;
        let mut expectations = viewer.map(|viewer| {
            Expectations::new(
                wanted,
                viewer,
                self.args.settle.settle,
                conditions.window,
                conditions.start,
            )
        });
        let mut listing = occurrences.map(|occurrences| (occurrences, analysis.engine.tap()));
        match (&mut listing, &mut expectations) {
            (None, None) => analysis.run_in_blocks(&mut ())?,
            (None, Some(expectations)) => analysis.run_in_blocks(expectations)?,
            (Some((occurrences, tap)), _) => {
                while analysis.advance(&mut |step| {
                    expectations
                        .iter_mut()
                        .for_each(|own| own.event(&step.event))
                })? != Flow::End
                {
                    occurrences.add(tap.take())?;
                }
            }
        }
        let mut summary = analysis
            .summary(expectations.map(|expectations| expectations.finish(analysis.stream.reached)));
        listing.map_or(Ok(()), |(occurrences, tap)| occurrences.add(tap.take()))?;
        if summary.judgement.ledger.judged == 0 && !summary.judgement.explains_silence() {
            let cause = format!(
                "there is no strobe between --from and --to; the capture runs from {:#} to {:#}",
                conditions.start, summary.end
            );
            return Err(Error::new(cause).in_file(&summary.setup.name));
        }
        self.tighten(&mut summary);
        Ok(summary)
    }

    /// What the gate asks beyond the datasheet.
    fn tighten(&self, summary: &mut Summary) {
        let (judgement, conditions) = (&mut summary.judgement, &summary.setup.conditions);
        // A strict gate asks for the whole capture.
        for finding in judgement
            .findings
            .iter_mut()
            .filter(|finding| self.args.strict && finding.rule == Rule::CutShort)
        {
            finding.severity = Severity::Error;
        }
        let open = judgement.timing.iter().filter(|row| {
            self.args.resolved && row.unresolved > 0 && !self.args.allow.contains(&row.rule)
        });
        if let Some(time) = open
            .clone()
            .map(|row| row.worst.map_or(conditions.start, |(_, at)| at))
            .min()
        {
            let each = open.map(|row| {
                format!(
                    "{} ({} of {})",
                    row.rule,
                    row.unresolved,
                    row.passed + row.violated + row.unresolved
                )
            });
            judgement.findings.push(Finding::new(
                Rule::Unresolved,
                time,
                format!("The capture leaves {} unresolved.", list(each)),
            ));
        }
        if let Some(baseline) = &self.baseline {
            summary.gone = baseline.rate(&mut judgement.findings, conditions.sampling.period());
            summary.notices.splice(..0, summary.gone.clone());
        }
    }

    /// A replay for the screens and texts, at the size that they call for.
    pub(super) fn viewer(&self, analysis: &Analysis) -> Result<Viewer> {
        let (setup, viewer) = (&analysis.setup, analysis.foreseeing_viewer());
        let refusal = |cause: String| Err(Error::new(cause).in_file(&setup.name));
        if (!self.args.expect_text.is_empty() || !self.args.never_text.is_empty())
            && !viewer.screen().has_text()
        {
            let flag = if self.args.expect_text.is_empty() {
                "--never-text"
            } else {
                "--expect-text"
            };
            return refusal(format!(
                "{flag} needs a character display, and this one has only dots; use --expect"
            ));
        }
        let Some(screens) = self
            .screens
            .as_ref()
            .filter(|screens| screens.size != viewer.geometry.size())
        else {
            return Ok(viewer);
        };
        // The file knows the size better than a guess does.
        let module = &setup.conditions.module;
        match module.family.geometry(screens.size).filter(|stated| {
            !setup.conditions.size_given && stated.chips() == viewer.geometry.chips()
        }) {
            Some(stated) => Ok(Viewer::new(stated, module)),
            None => refusal(format!(
                "{} holds {} screens, and this display is {}",
                screens.name,
                screens.size,
                viewer.geometry.size()
            )),
        }
    }
}
