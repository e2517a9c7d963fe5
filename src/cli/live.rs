//! `lcdscope live`.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ChildStdout;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::TERM_SIGNALS;

use super::reading::{ReadingArgs, SettleArgs};
use super::screen_log::{self, Format, LogSettings};
use super::sigrok::{self, Acquisition};
use super::{CommandResult, Status, terminal, view};
use crate::capture::{Input, Tape};
use crate::error::Result;
use crate::sampling::RateChoice;
use crate::{Error, Options};

/// A device that cannot start says so at once; one that waits for a trigger may be silent for long.
const START: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Json,
    Csv,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// sigrok's driver, such as fx2lafw or fx2lafw:conn=1.5 [default: the one device found]
    #[arg(long, value_name = "NAME")]
    driver: Option<String>,
    /// Also keep the capture, as a new VCD file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Print each screen as it settles, with the wall-clock time, in place of the browser
    #[arg(long, value_enum)]
    format: Option<LogFormat>,
    /// With --format: only this part, such as "temp=row 2 columns 6-9", and only when it changes. It may be given many times
    #[arg(long, requires = "format", value_name = "[NAME=]PART")]
    region: Vec<String>,
    #[command(flatten)]
    settle: SettleArgs,
    /// More flags for sigrok-cli, such as --channels D0=RS,D1=E or --time 5s
    #[arg(last = true, value_name = "FLAG")]
    more: Vec<String>,
    #[command(flatten)]
    reading: ReadingArgs,
}

fn create(path: &Path) -> Result<File> {
    let refusal = |cause: String| Error::new(cause).in_file(path.display());
    if path
        .extension()
        .is_some_and(|extension| ["sr", "csv", "gz"].iter().any(|other| extension == *other))
    {
        return Err(refusal(
            "the capture is saved as a VCD; name the file so".into(),
        ));
    }
    super::output::require_new(path)?;
    File::create_new(path).map_err(|error| refusal(format!("cannot save the capture: {error}")))
}

/// The file of `--save`, which exists only once there is something in it.
struct SavedCopy {
    path: PathBuf,
    file: Option<File>,
}

impl Write for SavedCopy {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.file {
            Some(file) => file.write(bytes),
            none => none.insert(File::create_new(&self.path)?).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn run(args: &Args) -> CommandResult {
    let options = args.reading.options()?;
    let device = sigrok::find(args.driver.as_deref())?;
    let rate = match options.rate {
        Some(RateChoice::Sampled(rate)) => rate,
        Some(RateChoice::Exact) => {
            return Err(Error::new("an analyzer needs a --sample-rate such as 12MHz").into());
        }
        None => device
            .rate()
            .ok_or_else(|| Error::new("give the rate with --sample-rate"))?,
    };
    // The device may round the rate, and then states the one it took.
    let options = Options {
        rate: None,
        ..options
    };
    let copy: Box<dyn Write + Send> = match &args.save {
        Some(path) => {
            create(path).and_then(|_| Ok(std::fs::remove_file(path)?))?;
            Box::new(SavedCopy {
                path: path.clone(),
                file: None,
            })
        }
        None => Box::new(io::sink()),
    };
    let (acquisition, output) = Acquisition::start(&device, rate, &args.more)?;
    let name = crate::text::printable(&device.driver);
    if let Some(format) = args.format {
        let format = match format {
            LogFormat::Json => Format::Json,
            LogFormat::Csv => Format::Csv,
        };
        let settings = LogSettings {
            format,
            regions: args.region.clone(),
            settle: args.settle.settle,
            window: Default::default(),
            with_times: false,
            with_wall_time: true,
        };
        let state = Arc::new(PipeState::default());
        let input = Input::from_reader(
            &name,
            Tee {
                output,
                copy,
                state: state.clone(),
            },
        );
        return log(input, &state, acquisition, &options, &settings, args);
    }
    let tape = Tape::record(&name, output, copy)?;
    let has_started = tape.wait_for_start(START);

    let browsed = match (has_started, io::stdout().is_terminal()) {
        (true, true) => Some(view::open_browser(
            &crate::capture::Origin::Pipe(tape.clone()),
            options.clone(),
            &args.reading,
        )),
        (true, false) => wait_for_end_or_signal(&tape).map(|()| None)?,
        (false, _) => None,
    };
    let has_ended = tape.wait_for_end(Duration::ZERO).is_some();
    let finished = acquisition.finish(has_ended, tape.is_empty());
    let failure = tape.wait_for_end(START).flatten();
    match (&args.save, &failure) {
        (_, Some(failure)) => {
            return Err(
                Error::new(format!("the capture could not be kept whole: {failure}")).into(),
            );
        }
        (Some(path), None) if !tape.is_empty() => say_where_it_is_saved(path),
        _ => {}
    }
    finished?;
    match browsed {
        Some(outcome) => outcome.map(|()| Status::Success).map_err(Into::into),
        None => view::report(
            tape.play(),
            &options,
            crate::report::check_text::Detail::Short,
        ),
    }
}

fn say_where_it_is_saved(path: &Path) {
    terminal::notify(
        None,
        [&format!(
            "The capture is saved in {}.",
            crate::text::printable(&path.display().to_string())
        )],
    );
}

#[derive(Default)]
struct PipeState {
    has_data: AtomicBool,
    has_ended: AtomicBool,
}

/// Reads sigrok-cli's output once. Unlike a tape it keeps nothing, so it can run for days.
struct Tee {
    output: ChildStdout,
    copy: Box<dyn Write + Send>,
    state: Arc<PipeState>,
}

impl Read for Tee {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.output.read(buffer)?;
        self.copy
            .write_all(&buffer[..count])
            .map_err(|cause| io::Error::other(format!("cannot save the capture: {cause}")))?;
        if count > 0 {
            &self.state.has_data
        } else {
            &self.state.has_ended
        }
        .store(true, Ordering::Relaxed);
        Ok(count)
    }
}

/// Prints screens until the capture ends, the output is closed, or a signal comes.
fn log(
    input: Input,
    state: &PipeState,
    acquisition: Acquisition,
    options: &Options,
    settings: &LogSettings,
    args: &Args,
) -> CommandResult {
    let signalled = flag_for_signals()?;
    std::thread::scope(|scope| {
        let printer = scope.spawn(|| screen_log::print_all(input, options, settings));
        while !signalled.load(Ordering::Relaxed) && !printer.is_finished() {
            std::thread::sleep(Duration::from_millis(50));
        }
        let gave_up = printer.is_finished() && !state.has_ended.load(Ordering::Relaxed);
        let has_data = state.has_data.load(Ordering::Relaxed);
        let finished = acquisition.finish(state.has_ended.load(Ordering::Relaxed), !has_data);
        let printed = printer
            .join()
            .unwrap_or_else(|_| Err(Error::new("printing stopped on an internal fault").into()));
        args.save
            .iter()
            .filter(|_| has_data)
            .for_each(|path| say_where_it_is_saved(path));
        // If the printer gave up first, sigrok-cli's failure is only a result of that.
        if !gave_up {
            finished?;
        }
        super::screen::notify(&printed?);
        Ok(Status::Success)
    })
}

fn flag_for_signals() -> Result<Arc<AtomicBool>> {
    let signalled = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, signalled.clone())?;
    }
    Ok(signalled)
}

fn wait_for_end_or_signal(tape: &Tape) -> Result<()> {
    let signalled = flag_for_signals()?;
    terminal::notify(
        None,
        [&"Capturing; Ctrl-C ends it and prints the report.".to_owned()],
    );
    while !signalled.load(Ordering::Relaxed)
        && tape.wait_for_end(Duration::from_millis(50)).is_none()
    {}
    Ok(())
}
