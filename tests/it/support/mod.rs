//! What the tests share.

pub mod bus;
mod projects;
pub mod serial;
pub mod trace;

use std::io::{Cursor, Write};
use std::process::{Command, Stdio};

use lcdscope::{Analysis, Error, Finding, Instruction, Module, Options, Rule, Screen, Severity};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub use bus::*;
pub use trace::*;

pub const BINARY: &str = env!("CARGO_BIN_EXE_lcdscope");

pub fn fixture(name: &str) -> String {
    format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The same cases on every run. `PROPTEST_CASES` asks for more.
pub fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |asked| asked.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(44780),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn sized(size: &str) -> Options {
    Options::default().size(size).unwrap()
}

pub fn module(name: &str) -> Options {
    Options::default().module(Module::named(name).unwrap())
}

#[derive(Debug)]
pub struct Replay {
    pub instructions: Vec<Instruction>,
    pub screen: Screen,
    pub findings: Vec<Finding>,
    pub notices: String,
}

impl Replay {
    pub fn try_of(capture: Vec<u8>, options: &Options) -> Result<Replay, Error> {
        let mut analysis = Analysis::from_reader("test", Cursor::new(capture), options)?;
        let instructions = analysis.by_ref().collect::<Result<_, _>>()?;
        Ok(Replay {
            instructions,
            screen: analysis.screen(),
            findings: analysis.findings(),
            notices: analysis.notices().join("\n"),
        })
    }

    #[track_caller]
    pub fn of(capture: Vec<u8>, options: &Options) -> Replay {
        Replay::try_of(capture, options).unwrap()
    }

    /// Without trailing blanks.
    pub fn rows(&self) -> Vec<String> {
        self.screen
            .rows()
            .iter()
            .map(|row| row.trim_end().to_owned())
            .collect()
    }

    pub fn rules(&self) -> Vec<Rule> {
        self.findings.iter().map(Finding::rule).collect()
    }

    pub fn errors(&self) -> Vec<Rule> {
        self.findings
            .iter()
            .filter(|finding| finding.severity() == Severity::Error)
            .map(Finding::rule)
            .collect()
    }

    #[track_caller]
    pub fn message(&self, rule: Rule) -> &str {
        self.findings
            .iter()
            .find(|finding| finding.rule() == rule)
            .unwrap_or_else(|| panic!("no {rule} in {:#?}", self.findings))
            .message()
    }

    pub fn bytes(&self) -> Vec<(bool, bool, u8)> {
        self.instructions
            .iter()
            .map(|instruction| (instruction.rs(), instruction.rw(), instruction.byte()))
            .collect()
    }
}

impl Bus {
    #[track_caller]
    pub fn replay(&self, options: &Options) -> Replay {
        Replay::of(self.trace().vcd(), options)
    }
}

/// The rows of a graphic screen that holds `byte(page, x)`.
pub fn pixels(width: usize, byte: impl Fn(usize, usize) -> u8) -> Vec<String> {
    (0..64)
        .map(|row| {
            (0..width)
                .map(|x| {
                    if byte(row / 8, x) >> (row % 8) & 1 == 1 {
                        '#'
                    } else {
                        '.'
                    }
                })
                .collect()
        })
        .collect()
}

#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// Runs the binary with `input` on its standard input.
pub fn piped(arguments: &[&str], input: Vec<u8>) -> Run {
    finished(command().args(arguments), input)
}

/// The binary, which must not notice where the tests themselves run.
pub fn command() -> Command {
    let mut command = Command::new(BINARY);
    command
        .env_remove("GITHUB_ACTIONS")
        .env_remove("GITHUB_STEP_SUMMARY");
    command
}

pub fn finished(command: &mut Command, input: Vec<u8>) -> Run {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    Run {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

pub fn run(arguments: &[&str]) -> Run {
    piped(arguments, Vec::new())
}

/// The JSON report of `check` on a capture.
#[track_caller]
pub fn report(capture: Vec<u8>, flags: &[&str]) -> Value {
    piped(
        &[&["check", "-", "--format", "json"], flags].concat(),
        capture,
    )
    .json()
}

/// The finding of a rule in such a report.
#[track_caller]
pub fn finding<'a>(report: &'a Value, rule: &str) -> &'a Value {
    let findings = report["findings"].as_array().unwrap();
    findings
        .iter()
        .find(|finding| finding["rule"] == rule)
        .unwrap_or_else(|| panic!("no {rule} in {report:#}"))
}

/// A folder that lasts as long as the value.
pub struct Folder(pub tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Folder {
        std::fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.path().join(name).exists()
    }

    /// Runs the binary here, with arguments that hold no blanks.
    pub fn run(&self, arguments: &str) -> Run {
        finished(
            command().current_dir(&self.0).args(arguments.split(' ')),
            Vec::new(),
        )
    }

    /// Runs a line of shell here, with the binary on its path.
    pub fn shell(&self, line: &str) -> Run {
        let folders = [
            self.0.path(),
            std::path::Path::new(BINARY).parent().unwrap(),
        ];
        let path = format!(
            "{}:{}:{}",
            folders[0].display(),
            folders[1].display(),
            std::env::var("PATH").unwrap()
        );
        let mut shell = Command::new("sh");
        shell
            .args(["-c", line])
            .current_dir(&self.0)
            .env("PATH", path)
            .env_remove("GITHUB_ACTIONS");
        finished(&mut shell, Vec::new())
    }
}

impl Run {
    #[track_caller]
    pub fn says(&self, status: i32, words: &str) {
        let said = format!("{} {}", self.out, self.err)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        assert!(
            self.status == status && said.contains(words),
            "wanted {status} and {words:?}, got {}:\n{}{}",
            self.status,
            self.out,
            self.err
        );
    }
}

/// A file that lasts as long as the value.
pub struct Scratch(tempfile::NamedTempFile);

impl Scratch {
    pub fn new(content: impl AsRef<[u8]>) -> Scratch {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(content.as_ref()).unwrap();
        Scratch(file)
    }

    pub fn path(&self) -> &str {
        self.0.path().to_str().unwrap()
    }
}
