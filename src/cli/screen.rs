//! `lcdscope screen`.

use std::path::{Path, PathBuf};

use super::console::{self, Markup};
use super::reading::{self, ReadingArgs, SettleArgs, WindowArgs};
use super::screen_log::{self, Format, LogSettings};
use super::terminal::ProgressDisplay;
use super::{CommandResult, Status, output, terminal};
use crate::analysis::Summary;
use crate::capture::Input;
use crate::error::Result;
use crate::finding::Window;
use crate::output_file::has_extension;
use crate::report::gif::Film;
use crate::report::{pbm, png, screen_csv, screen_json, screen_text};
use crate::screen::{NamedRegion, Region, Viewer};
use crate::{Error, Rule, Time};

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
    /// With --all: put each screen's time before it, as a comment
    #[arg(long, requires = "all")]
    times: bool,
    /// With --all: only this part, such as "temp=row 2 columns 6-9", and only when it changes. It may be given many times
    #[arg(long, requires = "all", value_name = "[NAME=]PART")]
    region: Vec<String>,
    #[command(flatten)]
    window: WindowArgs,
    /// Save a picture: a .png or .pbm of one moment, or a .gif that replays the capture
    #[arg(short, long, value_name = "FILE", conflicts_with = "format")]
    output: Option<PathBuf>,
    #[command(flatten)]
    settle: SettleArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let is_film = args
        .output
        .as_deref()
        .map(|path| is_film(path, &args.capture))
        .transpose()?
        == Some(true);
    if !args.all && args.window.window()? != Window::default() {
        return Err(Error::new("--from and --to go with --all; --at shows one moment").into());
    }
    if args.all {
        return print_all(args);
    }
    let (mut analysis, progress) = reading::open(&args.capture, &args.reading.options()?)?;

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
                "--at {until:#} is outside the capture, which runs from {:#} to {:#}.",
                conditions.start, summary.end
            )],
        );
    }
    let moment = args.at.unwrap_or(summary.end);
    (viewer.display, viewer.geometry) =
        (viewer.display.as_at(moment).into_owned(), summary.geometry);
    film.iter_mut().for_each(|film| film.end(moment));
    match (&args.output, film, args.format) {
        (Some(path), Some(film), _) => output::save(path, "the picture", |out| {
            film.write(out, &summary.geometry, module.rom, &module.glass)
        })?,
        (Some(path), None, _) if has_extension(path, "pbm") => {
            let screen = viewer.screen();
            output::save(path, "the picture", |out| pbm::write(out, &screen))?;
            terminal::notify(
                None,
                &(screen.unknown_count() > 0).then(|| {
                    "A PBM cannot mark what is unknown, so those dots are saved as clear."
                        .to_owned()
                }),
            );
        }
        (Some(path), None, _) => output::save(path, "the picture", |out| {
            png::write(out, &viewer.screen(), &module.glass)
        })?,
        (None, _, Format::Json) => screen_json::write(
            &mut console::stdout(Markup::Json),
            &viewer.screen(),
            &[],
            None,
        )?,
        (None, _, Format::Csv) => {
            let (out, screen) = (&mut console::stdout(Markup::Text), viewer.screen());
            let rows = NamedRegion::rows_of(&Region::whole(screen.size_of_rows()));
            screen_csv::header(out, &rows, false)
                .and_then(|()| screen_csv::write(out, &screen, &rows, None))?
        }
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

pub(super) fn notify(summary: &Summary) {
    terminal::notify(
        None,
        summary.notices.iter().chain(&summary.caveats(MISLEADING)),
    );
}

fn print_all(args: &Args) -> CommandResult {
    let (options, input) = (args.reading.options()?, Input::open(&args.capture)?);
    let progress = if input.is_pipe() {
        ProgressDisplay::HIDDEN
    } else {
        ProgressDisplay::start(&input.progress)
    };
    let settings = LogSettings {
        format: args.format,
        regions: args.region.clone(),
        settle: args.settle.settle,
        window: args.window.window()?,
        with_times: args.times,
        with_wall_time: false,
    };
    let summary = screen_log::print_all(input, &options, &settings)?;
    drop(progress);
    notify(&summary);
    Ok(Status::Success)
}

fn is_film(path: &Path, capture: &Path) -> Result<bool> {
    output::require_other(path, capture)?;
    match ["png", "pbm", "gif"].map(|extension| has_extension(path, extension)) {
        [false, false, false] => Err(
            Error::new("a picture's name must end in .png, .pbm or .gif").in_file(path.display()),
        ),
        [.., is_gif] => Ok(is_gif),
    }
}
