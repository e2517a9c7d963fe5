//! `lcdscope live`.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::TERM_SIGNALS;

use super::reading::ReadingArgs;
use super::sigrok::{self, Acquisition};
use super::{CommandResult, Status, terminal, view};
use crate::capture::Tape;
use crate::error::Result;
use crate::sampling::RateChoice;
use crate::{Error, Options};

/// A device that cannot start says so at once; one that waits for a trigger may be silent for long.
const START: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub(super) struct Args {
    /// sigrok's driver, such as fx2lafw or fx2lafw:conn=1.5 [default: the one device found]
    #[arg(long, value_name = "NAME")]
    driver: Option<String>,
    /// Also keep the capture, as a new VCD file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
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
struct Copy {
    path: PathBuf,
    file: Option<File>,
}

impl Write for Copy {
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
            Box::new(Copy {
                path: path.clone(),
                file: None,
            })
        }
        None => Box::new(io::sink()),
    };
    let (acquisition, output) = Acquisition::start(&device, rate, &args.more)?;
    let tape = Tape::record(&crate::text::printable(&device.driver), output, copy)?;
    let has_started = tape.wait_for_start(START);

    let browsed = match (has_started, io::stdout().is_terminal()) {
        (true, true) => Some(view::browse_tape(&tape, options.clone(), &args.reading)),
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
        (Some(path), None) if !tape.is_empty() => terminal::notify(
            None,
            [&format!(
                "The capture is saved in {}.",
                crate::text::printable(&path.display().to_string())
            )],
        ),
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

fn wait_for_end_or_signal(tape: &Tape) -> Result<()> {
    let signalled = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, signalled.clone())?;
    }
    terminal::notify(
        None,
        [&"Capturing; Ctrl-C ends it and prints the report.".to_owned()],
    );
    while !signalled.load(Ordering::Relaxed)
        && tape.wait_for_end(Duration::from_millis(50)).is_none()
    {}
    Ok(())
}
