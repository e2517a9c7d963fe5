//! `lcdscope screen`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::reading::{self, ReadingArgs, SettleArgs};
use super::{Outcome, Status, Stop, terminal};
use crate::analysis::{Flow, Summary};
use crate::error::Result;
use crate::report::gif::Film;
use crate::report::{png, screen_json, screen_text};
use crate::screen::file::Pattern;
use crate::screen::{Screen, Settling, Viewer};
use crate::{Analysis, Error, Rule, Time};

/// Findings that make the replayed screen differ from the glass, or from what was meant.
const MISLEADING: &[Rule] = &[
    Rule::NibbleOrder,
    Rule::SharedPin,
    Rule::InitSequence,
    Rule::Unexplained,
    Rule::Undersampled,
    Rule::Wiring,
    Rule::NibbleSync,
    Rule::RwHigh,
    Rule::I2cNack,
    Rule::Busy,
    Rule::StuckLine,
    Rule::LogicLevel,
    Rule::UndefinedInstruction,
    Rule::EToggled,
    Rule::SpiMode,
    Rule::UnexpectedReset,
];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    capture: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// The moment to show, such as 272ms [default: the end]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    at: Option<Time>,
    /// Print each distinct settled screen, in the format that `check --expect` reads
    #[arg(long, conflicts_with_all = ["at", "output"])]
    all: bool,
    /// Save a picture: a .png of one moment, or a .gif that replays the capture
    #[arg(short, long, value_name = "FILE", conflicts_with = "format")]
    output: Option<PathBuf>,
    #[command(flatten)]
    settle: SettleArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> Outcome {
    let is_film = args
        .output
        .as_deref()
        .map(|path| is_film(path, &args.capture))
        .transpose()?
        == Some(true);
    let (mut analysis, progress) = reading::open(&args.capture, &args.reading.options()?)?;
    if args.all {
        print_all(&mut analysis, args)?;
        drop(progress);
        notify(&analysis.summary(None));
        return Ok(Status::Success);
    }

    let conditions = analysis.setup.conditions.clone();
    let (module, until) = (&conditions.module, args.at.unwrap_or(Time::MAX));
    let mut viewer = Viewer::new(conditions.geometry, module);
    let mut film = is_film.then(|| Film::new(module, &conditions.geometry, args.settle.settle));
    viewer.display.time = args.at.unwrap_or_default();
    analysis.run(|step| {
        if step.event.time() <= until {
            viewer.display.apply(&step.event);
            film.iter_mut().for_each(|film| film.event(&step.event));
        }
    })?;
    drop(progress);
    let summary = analysis.summary(None);
    notify(&summary);
    if !(conditions.start..=summary.end.to_whole_nanos()).contains(&args.at.unwrap_or(summary.end))
    {
        terminal::notify(
            None,
            [&format!(
                "--at {until} is outside the capture, which runs from {} to {}.",
                conditions.start, summary.end
            )],
        );
    }
    viewer.geometry = summary.geometry;
    match (&args.output, film, args.format) {
        (Some(path), Some(film), _) => save(path, |out| {
            film.write(out, &summary.geometry, module.rom, &module.glass)
        })?,
        (Some(path), None, _) => {
            save(path, |out| png::write(out, &viewer.screen(), &module.glass))?
        }
        (None, _, Format::Json) => screen_json::write(&mut io::stdout().lock(), &viewer.screen())?,
        (None, _, Format::Text) => {
            return super::print(screen_text::render(
                &viewer.screen(),
                &module.glass,
                terminal::stdout_style(),
            ));
        }
    }
    Ok(Status::Success)
}

fn notify(summary: &Summary) {
    terminal::notify(
        None,
        summary.notices.iter().chain(&summary.caveats(MISLEADING)),
    );
}

fn print_all(analysis: &mut Analysis, args: &Args) -> Result<(), Stop> {
    let mut viewer = analysis.foreseeing_viewer();
    let mut settling = Settling::new(args.settle.settle, &viewer.geometry);
    let (mut out, mut last) = (BufWriter::new(io::stdout().lock()), None);
    let mut print = |screen: Screen| {
        let pattern = Pattern::of(&screen);
        if screen.is_wholly_unknown() || last.as_ref() == Some(&pattern) {
            return Ok(());
        }
        match args.format {
            Format::Text if last.is_none() => write!(out, "{}\n\n{pattern}", pattern.header())?,
            Format::Text => write!(out, "\n{pattern}")?,
            Format::Json => screen_json::write(&mut out, &screen)?,
        }
        last = Some(pattern);
        io::Result::Ok(())
    };
    let mut flow = Flow::More;
    while flow != Flow::End {
        let mut written = Ok(());
        flow = analysis.advance(&mut |step| {
            if let Some(time) = settling.before(&step.event).filter(|_| written.is_ok()) {
                written = print(Screen {
                    time,
                    ..viewer.screen()
                });
            }
            viewer.display.apply(&step.event);
        })?;
        written?;
    }
    settling.at_end().map_or(Ok(()), |time| {
        print(Screen {
            time,
            ..viewer.screen()
        })
    })?;
    let (shown, fitting) = (
        viewer.geometry.size(),
        analysis.summary(None).geometry.size(),
    );
    let remarks = [
        last.is_none().then(|| "No cell or dot is ever known, so there is no screen to print.".to_owned()),
        (shown != fitting).then(|| format!("These screens are {shown}, as the start of the capture suggests; later text needs --size {fitting}.")),
    ];
    terminal::notify(None, remarks.iter().flatten());
    Ok(out.flush()?)
}

fn is_film(path: &Path, capture: &Path) -> Result<bool> {
    let refusal = |cause: &str| Err(Error::new(cause).in_file(path.display()));
    match path
        .extension()
        .map(|extension| extension.to_ascii_lowercase())
    {
        _ if path
            .canonicalize()
            .is_ok_and(|path| capture.canonicalize().is_ok_and(|capture| capture == path)) =>
        {
            refusal("this is the capture itself")
        }
        Some(extension) if extension == "png" || extension == "gif" => Ok(extension == "gif"),
        _ => refusal("a picture's name must end in .png or .gif"),
    }
}

/// Replaces the file only once the new one is whole.
fn save(path: &Path, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let mut bytes = Vec::new();
        write(&mut bytes)?;
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = std::fs::metadata(&target).ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file() || existing.permissions().readonly())
        {
            return Err(io::Error::other(
                "it exists, and is read-only or no plain file",
            ));
        }
        let folder = target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new()
            .prefix(".lcdscope-")
            .make_in(folder, |path| std::fs::File::create_new(path))
            .map_err(|error| io::Error::from(error.kind()))?;
        draft.write_all(&bytes)?;
        existing.map_or(Ok(()), |existing| {
            draft.as_file().set_permissions(existing.permissions())
        })?;
        draft
            .persist(target)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    attempt().map_err(|error| {
        Error::new(format!("cannot write the picture: {error}")).in_file(path.display())
    })
}
