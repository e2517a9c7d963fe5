//! Runs `sigrok-cli`: finds a device, starts a capture, and ends it.

use std::io::{self, Read, Write};
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::analyzer::{self, Analyzer};
use crate::Error;
use crate::error::Result;
use crate::sampling::Rate;

const PROGRAM: &str = "sigrok-cli";
/// These are on a serial port, which no scan finds.
const ON_A_SERIAL_PORT: [&str; 2] = ["ols", "raspberrypi-pico"];
const GRACE: Duration = Duration::from_secs(2);

fn unavailable(error: io::Error) -> Error {
    Error::new(match error.kind() {
        io::ErrorKind::NotFound => format!(
            "`live` needs {PROGRAM}, which is not on the PATH; install it, as with `apt install sigrok-cli`"
        ),
        _ => format!("cannot run {PROGRAM}: {error}"),
    })
}

/// Its output, and its complaints.
fn ask(arguments: &[&str]) -> Result<[String; 2]> {
    let output = Command::new(PROGRAM)
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .map_err(unavailable)?;
    Ok([output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
}

fn not_found(driver: Option<&str>, passed_over: &[Analyzer], complaint: &str) -> Error {
    let what = driver.map_or("logic analyzer".to_owned(), |driver| {
        format!("device for the driver `{driver}`")
    });
    let advice = match (
        driver,
        passed_over.iter().find(|other| other.driver != "demo"),
    ) {
        (Some(driver), _) if ON_A_SERIAL_PORT.contains(&driver) => {
            format!("It needs its serial port, as in --driver {driver}:conn=/dev/ttyACM0")
        }
        (_, Some(other)) => format!(
            "It does find an FTDI chip, which is most often a serial adapter; --driver {} uses that",
            other.driver
        ),
        _ => format!(
            "Check the cable, the firmware package (sigrok-firmware-fx2lafw for most small analyzers) and the permissions; `{PROGRAM} --scan` shows what it sees. An analyzer on a serial port needs --driver NAME:conn=PORT"
        ),
    };
    let words = complaint
        .lines()
        .last()
        .map_or(String::new(), |last| format!(". It says: {last}"));
    Error::new(format!("{PROGRAM} finds no {what}. {advice}{words}"))
}

pub(super) fn find(driver: Option<&str>) -> Result<Analyzer> {
    let arguments: Vec<&str> = driver
        .into_iter()
        .flat_map(|driver| ["--driver", driver])
        .chain(["--scan"])
        .collect();
    let [scan, complaint] = ask(&arguments)?;
    let (mut found, passed_over): (Vec<_>, Vec<_>) =
        analyzer::in_scan(&scan).partition(|each| driver.is_some() || !each.is_only_by_name());
    let mut chosen = match (found.len(), driver) {
        (0, _) => return Err(not_found(driver, &passed_over, &complaint)),
        (1, _) | (_, Some(_)) => found.remove(0),
        _ => {
            let drivers = crate::text::list(found.iter().map(|each| &each.driver));
            return Err(Error::new(format!(
                "there are several devices; choose one with --driver: {drivers}"
            )));
        }
    };
    chosen.driver = driver.map_or(chosen.driver, str::to_owned);
    [chosen.description, _] = ask(&["--driver", &chosen.driver, "--show"])?;
    Ok(chosen)
}

impl Acquisition {
    pub(super) fn start(
        device: &Analyzer,
        rate: Rate,
        more: &[String],
    ) -> Result<(Acquisition, ChildStdout)> {
        let mut command = Command::new(PROGRAM);
        // In a group of its own it gets no Ctrl-C, so any signal that ends it is a failure.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        // It stops at any key, so it gets a pipe that stays open and silent.
        let mut child = command
            .args(device.flags(rate, more)?)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(unavailable)?;
        let (output, errors) = (child.stdout.take(), child.stderr.take());
        let complaints = errors.map(|mut errors| {
            std::thread::spawn(move || {
                let mut first = Vec::new();
                errors
                    .by_ref()
                    .take(4096)
                    .read_to_end(&mut first)
                    .and_then(|_| io::copy(&mut errors, &mut io::sink()))
                    .ok();
                String::from_utf8_lossy(&first).trim().to_owned()
            })
        });
        Ok((
            Acquisition {
                child,
                complaints,
                has_a_limit: analyzer::has_a_limit(more),
            },
            output.ok_or_else(|| Error::new("there is no pipe from sigrok-cli"))?,
        ))
    }
}

/// Ends with its value, however that comes about.
pub(super) struct Acquisition {
    child: Child,
    complaints: Option<JoinHandle<String>>,
    has_a_limit: bool,
}

impl Acquisition {
    /// How it ended, unless it had to be killed.
    fn stop(&mut self) -> Option<ExitStatus> {
        // A key ends it cleanly; a closed pipe alone goes unnoticed.
        if let Some(mut keys) = self.child.stdin.take() {
            keys.write_all(b"\n").ok();
        }
        let asked = Instant::now();
        while asked.elapsed() < GRACE {
            if let Ok(Some(status)) = self.child.try_wait() {
                return Some(status);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        self.child.kill().and_then(|()| self.child.wait()).ok();
        None
    }

    /// Fails unless the capture ran for as long as was asked. `has_ended` says that it ended unasked.
    pub(super) fn finish(mut self, has_ended: bool, is_empty: bool) -> Result<()> {
        let status = self.stop();
        let words = self
            .complaints
            .take()
            .filter(|_| status.is_some())
            .and_then(|thread| thread.join().ok())
            .unwrap_or_default();
        let cause = match status {
        Some(status) if !status.success() && status.code().is_none() => format!("died ({status})"),
        Some(status) if !status.success() => "stopped".to_owned(),
        _ if is_empty => "sent no data".to_owned(),
        _ if has_ended && (!self.has_a_limit || words.contains("Device only sent")) => {
            "ended the capture early, as it does when USB cannot keep up; lower --sample-rate, or enable fewer channels".to_owned()
        }
        _ => return Ok(()),
    };
        let words = if words.is_empty() {
            words
        } else {
            format!(". It says: {words}")
        };
        Err(Error::new(format!("{PROGRAM} {cause}{words}")))
    }
}

impl Drop for Acquisition {
    fn drop(&mut self) {
        self.stop();
    }
}
