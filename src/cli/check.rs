//! `lcdscope check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;

use super::reading::{self, ReadingArgs, SettleArgs, WindowArgs};
use super::{Outcome, Status, Stop, terminal};
use crate::analysis::Summary;
use crate::capture::{Input, Timebase};
use crate::check::expect::Expectations;
use crate::error::Result;
use crate::module::Geometry;
use crate::report::junit::Junit;
use crate::report::{Policy, check_json, check_text};
use crate::screen::Viewer;
use crate::screen::file::Screens;
use crate::{Analysis, Error, Finding, Options, Rule, Severity};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Junit,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// VCD, FST, CSV, .sr, .sal, .dsl or .kvdat files; `-` for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Report this rule without failing on it; may be repeated
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Require these screens, in order; `lcdscope screen --all` makes such a file
    #[arg(long, value_name = "FILE")]
    expect: Option<PathBuf>,
    /// Require this text to be visible in one row at some time; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = NonEmptyStringValueParser::new())]
    expect_text: Vec<String>,
    #[command(flatten)]
    settle: SettleArgs,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> Outcome {
    let screens = args.expect.as_deref().map(Screens::from_path).transpose()?;
    let options = Options {
        window: args.window.window()?,
        ..args.reading.options()?
    };
    let policy = Policy {
        strict: args.strict,
        allowed: args.allow.clone(),
        expects: screens.is_some() || !args.expect_text.is_empty(),
    };
    let (mut out, mut junit, mut status, mut written) =
        (io::stdout().lock(), Junit::new(), Status::Success, Ok(()));
    for (index, path) in args.captures.iter().enumerate() {
        let (name, outcome) = (
            Input::name_of(path),
            check(path, &options, screens.as_ref(), args),
        );
        match &outcome {
            // The text report ends with them.
            Ok(_) if args.format == Format::Text => {}
            Ok(summary) => terminal::notify(
                Some(name.as_str()).filter(|_| args.captures.len() > 1),
                &summary.notices,
            ),
            Err(error) => terminal::complain(error),
        }
        status = status.max(
            outcome
                .as_ref()
                .map_or(Status::Unusable, |summary| status_of(summary, &policy)),
        );
        written = written.and_then(|()| match (args.format, &outcome) {
            (Format::Text, Ok(summary)) => write!(
                out,
                "{}{}",
                if index > 0 { "\n" } else { "" },
                check_text::render(summary, &policy, terminal::stdout_style())
            ),
            (Format::Text, Err(_)) => Ok(()),
            (Format::Json, _) => check_json::write(&mut out, &name, &outcome, &policy),
            (Format::Junit, _) => {
                junit.add(&name, &outcome, &policy);
                Ok(())
            }
        });
    }
    keeping_verdict(
        status,
        written
            .and_then(|()| {
                if args.format == Format::Junit {
                    junit.write(&mut out)
                } else {
                    Ok(())
                }
            })
            .and_then(|()| out.flush()),
    )
}

pub(super) fn status_of(summary: &Summary, policy: &Policy) -> Status {
    if policy.passes(summary) {
        Status::Success
    } else {
        Status::CheckFailed
    }
}

/// A reader that closes the pipe early must not turn a failed check into a pass.
pub(super) fn keeping_verdict(status: Status, written: io::Result<()>) -> Outcome {
    match written.map_err(Stop::from) {
        Ok(()) | Err(Stop::OutputClosed) => Ok(status),
        Err(failed) => Err(failed),
    }
}

pub(super) fn require_real_times(analysis: &Analysis) -> Result<()> {
    let setup = &analysis.setup;
    if setup.header.timebase == Timebase::Lost {
        Err(Error::new(setup.header.notices.join(" ")).in_file(&setup.name))
    } else {
        Ok(())
    }
}

fn check(
    path: &Path,
    options: &Options,
    screens: Option<&Screens>,
    args: &Args,
) -> Result<Summary> {
    let (mut analysis, _progress) = reading::open(path, options)?;
    require_real_times(&analysis)?;
    let unmet = if screens.is_none() && args.expect_text.is_empty() {
        analysis.run_in_blocks(&mut ()).map(|()| None)?
    } else {
        run_expecting(&mut analysis, screens, args)?
    };
    let mut summary = analysis.summary(unmet);
    // A strict gate asks for the whole capture.
    for finding in summary
        .judgement
        .findings
        .iter_mut()
        .filter(|finding| args.strict && finding.rule == Rule::CutShort)
    {
        finding.severity = Severity::Error;
    }
    if summary.judgement.ledger.judged == 0 && !summary.judgement.explains_silence() {
        let cause = format!(
            "there is no strobe between --from and --to; the capture runs from {} to {}",
            summary.setup.conditions.start, summary.end
        );
        return Err(Error::new(cause).in_file(&summary.setup.name));
    }
    Ok(summary)
}

fn run_expecting(
    analysis: &mut Analysis,
    screens: Option<&Screens>,
    args: &Args,
) -> Result<Option<Finding>> {
    let (setup, mut viewer) = (analysis.setup.clone(), analysis.foreseeing_viewer());
    let refusal = |cause: String| Err(Error::new(cause).in_file(&setup.name));
    if !args.expect_text.is_empty() && !viewer.screen().has_text() {
        return refusal(
            "--expect-text needs a character display, and this one has only dots; use --expect"
                .to_owned(),
        );
    }
    if let Some(screens) = screens.filter(|screens| screens.size != viewer.geometry.size()) {
        // The file knows the size better than a guess does.
        let stated = Geometry::usual(screens.size);
        if setup.conditions.size_given
            || (stated.family(), stated.chips())
                != (viewer.geometry.family(), viewer.geometry.chips())
        {
            return refusal(format!(
                "{} holds {} screens, and this display is {}",
                screens.name,
                screens.size,
                viewer.geometry.size()
            ));
        }
        viewer = Viewer::new(stated, &setup.conditions.module);
    }
    let mut expectations = Expectations::new(
        screens,
        &args.expect_text,
        viewer,
        args.settle.settle,
        setup.conditions.window,
    );
    analysis.run_in_blocks(&mut expectations)?;
    Ok(expectations.finish())
}
