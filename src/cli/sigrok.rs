//! Runs `sigrok-cli`: finds a device and a rate, starts a capture, and ends it.

use std::io::{self, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::Error;
use crate::error::Result;
use crate::sampling::Rate;

const PROGRAM: &str = "sigrok-cli";
/// Catches every E pulse of a usual driver, and USB 2 keeps up with it on sixteen channels.
const WANTED_HERTZ: f64 = 12e6;
const GRACE: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq)]
pub(super) struct Device {
    /// For `--driver`, with the connection where the scan gives one.
    pub driver: String,
    channels: Vec<String>,
}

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

/// From lines such as `fx2lafw:conn=1.5 - Saleae Logic with 8 channels: D0 D1 …`.
fn devices(scan: &str) -> impl Iterator<Item = Device> {
    scan.lines().filter_map(|line| {
        let (driver, rest) = line
            .split_once(" - ")
            .filter(|(driver, _)| !driver.contains(' '))?;
        let channels = rest.rsplit_once(": ").map_or("", |(_, names)| names);
        Some(Device {
            driver: driver.to_owned(),
            channels: channels.split_whitespace().map(str::to_owned).collect(),
        })
    })
}

/// The fastest listed rate up to the wanted one, or else the slowest. A device with a range gets the wanted one.
fn best_rate(description: &str) -> Option<Rate> {
    let listed = description
        .lines()
        .skip_while(|line| !line.contains("supported samplerates"))
        .skip(1)
        .map_while(Rate::leading);
    let (slow, fast): (Vec<Rate>, Vec<Rate>) =
        listed.partition(|rate| rate.hertz() <= WANTED_HERTZ);
    slow.last()
        .or(fast.first())
        .copied()
        .or(Rate::from_hertz(WANTED_HERTZ))
}

impl Device {
    pub(super) fn find(driver: Option<&str>) -> Result<Device> {
        let arguments: Vec<&str> = driver
            .into_iter()
            .flat_map(|driver| ["--driver", driver])
            .chain(["--scan"])
            .collect();
        let [scan, complaint] = ask(&arguments)?;
        let mut found = devices(&scan)
            .filter(|device| driver.is_some() || device.driver != "demo")
            .collect::<Vec<_>>();
        match (found.len(), driver) {
            (0, _) => Err(Error::new(format!(
                "{PROGRAM} finds no {}. Check the cable, the firmware package (sigrok-firmware-fx2lafw for most small analyzers) and the permissions; `{PROGRAM} --scan` shows what it sees{}",
                driver.map_or("logic analyzer".to_owned(), |driver| format!(
                    "device for the driver `{driver}`"
                )),
                complaint
                    .lines()
                    .last()
                    .map_or(String::new(), |last| format!(". It says: {last}"))
            ))),
            (_, Some(driver)) => Ok(Device {
                driver: driver.to_owned(),
                ..found.remove(0)
            }),
            (1, None) => Ok(found.remove(0)),
            _ => Err(Error::new(format!(
                "there are several devices; choose one with --driver: {}",
                crate::text::list(found.iter().map(|device| &device.driver))
            ))),
        }
    }

    pub(super) fn rate(&self) -> Result<Rate> {
        let [description, _] = ask(&["--driver", &self.driver, "--show"])?;
        best_rate(&description).ok_or_else(|| Error::new("give the rate with --sample-rate"))
    }

    /// `more` are the user's own flags, which take the place of ours.
    pub(super) fn start(&self, rate: Rate, more: &[String]) -> Result<(Acquisition, ChildStdout)> {
        let gives = |flags: &[&str]| {
            more.iter()
                .any(|word| flags.iter().any(|flag| word.starts_with(flag)))
        };
        let mut command = Command::new(PROGRAM);
        command.args([
            "--driver",
            &self.driver,
            "--config",
            &format!("samplerate={:.0}", rate.hertz()),
            "--output-format",
            "vcd",
        ]);
        let logic: Vec<&str> = self
            .channels
            .iter()
            .map(String::as_str)
            .filter(|name| name.starts_with('D'))
            .collect();
        if !logic.is_empty() && logic.len() < self.channels.len() && !gives(&["-C", "--channels"]) {
            command.args(["--channels", &logic.join(",")]);
        }
        if !gives(&["--samples", "--time", "--frames", "--continuous"]) {
            command.arg("--continuous");
        }
        // It stops at any key, so it gets a pipe that stays open and silent.
        let mut child = command
            .args(more)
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
            Acquisition { child, complaints },
            output.ok_or_else(|| Error::new("there is no pipe from sigrok-cli"))?,
        ))
    }
}

/// Ends with its value, however that comes about.
pub(super) struct Acquisition {
    child: Child,
    complaints: Option<JoinHandle<String>>,
}

impl Acquisition {
    /// Whether it ended by itself, and badly.
    fn stop(&mut self) -> bool {
        // A key ends it cleanly; a closed pipe alone goes unnoticed.
        if let Some(mut keys) = self.child.stdin.take() {
            keys.write_all(b"\n").ok();
        }
        let asked = Instant::now();
        while asked.elapsed() < GRACE {
            if let Ok(Some(status)) = self.child.try_wait() {
                return status.code().is_some_and(|code| code != 0);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        self.child.kill().and_then(|()| self.child.wait()).ok();
        false
    }

    /// Fails with its own words if it did, or if it never `delivered`.
    pub(super) fn finish(mut self, delivered: bool) -> Result<()> {
        if !self.stop() && delivered {
            return Ok(());
        }
        let words = self
            .complaints
            .take()
            .and_then(|thread| thread.join().ok())
            .unwrap_or_default();
        Err(Error::new(format!(
            "{PROGRAM} stopped{}{words}",
            if words.is_empty() { "" } else { ": " }
        )))
    }
}

impl Drop for Acquisition {
    fn drop(&mut self) {
        self.stop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_and_a_description_are_read() {
        let scan = "The following devices were found:\nfx2lafw:conn=1.5 - Saleae Logic [S/N: none] with 2 channels: D0 D1\n";
        let channels = vec!["D0".to_owned(), "D1".to_owned()];
        assert_eq!(
            devices(scan).collect::<Vec<_>>(),
            [Device {
                driver: "fx2lafw:conn=1.5".into(),
                channels
            }]
        );
        let rate = |rates: &str| {
            best_rate(&format!(
                "    samplerate - supported samplerates:\n{rates}    Supported triggers: 0 1\n"
            ))
            .unwrap()
            .hertz()
        };
        assert_eq!(
            rate("      1 MHz (current)\n      8 MHz\n      16 MHz\n"),
            8e6
        );
        assert_eq!(rate("      25 MHz\n      50 MHz\n"), 25e6);
    }
}
