//! Standard output and standard error. GitHub Actions obeys `::` at the start of a line and `##[`
//! anywhere in one, so under it those are written in another way.

use std::io::{self, StderrLock, StdoutLock, Write};

use crate::text::DISARMED_BRACKET;

/// What is being written, which decides how a character can be escaped.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Markup {
    Text,
    Json,
    Xml,
}

pub(super) struct Console<W: Write> {
    out: W,
    /// `None` where nothing needs escaping.
    markup: Option<Markup>,
    /// The line that has yet to end.
    line: Vec<u8>,
}

pub(super) fn is_github_actions() -> bool {
    std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true")
}

pub(super) fn stdout(markup: Markup) -> Console<StdoutLock<'static>> {
    Console::new(io::stdout().lock(), markup)
}

pub(super) fn stderr() -> Console<StderrLock<'static>> {
    Console::new(io::stderr().lock(), Markup::Text)
}

fn disarmed(line: &str, markup: Markup) -> String {
    let (bracket, colons) = match markup {
        Markup::Text => (DISARMED_BRACKET, "∶:"),
        Markup::Json => (r"\u0023#[", r"\u003a:"),
        Markup::Xml => ("&#35;#[", "&#58;:"),
    };
    let line = line.replace("##[", bracket);
    match line.trim_start().starts_with("::") {
        true => line.replacen("::", colons, 1),
        false => line,
    }
}

impl<W: Write> Console<W> {
    fn new(out: W, markup: Markup) -> Console<W> {
        Console {
            out,
            markup: is_github_actions().then_some(markup),
            line: Vec::new(),
        }
    }

    /// Writes our own commands for the runner, as they are.
    pub(super) fn commands(&mut self, lines: &str) -> io::Result<()> {
        self.end_line()?;
        self.out.write_all(lines.as_bytes())
    }

    fn end_line(&mut self) -> io::Result<()> {
        let line = std::mem::take(&mut self.line);
        self.markup.map_or(Ok(()), |markup| {
            self.out
                .write_all(disarmed(&String::from_utf8_lossy(&line), markup).as_bytes())
        })
    }
}

impl<W: Write> Write for Console<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.markup.is_none() {
            return self.out.write(bytes);
        }
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend(piece);
            if piece.ends_with(b"\n") {
                self.end_line()?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.end_line()?;
        self.out.flush()
    }
}

impl<W: Write> Drop for Console<W> {
    fn drop(&mut self) {
        self.end_line().ok();
    }
}
