//! Takes over the terminal, and gives it back however the browser ends.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{DisableMouseCapture, EnableMouseCapture};
use crossterm::terminal::{
    EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use crossterm::{cursor, execute, style};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;

use super::modes;

static TAKEN: AtomicBool = AtomicBool::new(false);

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        execute!(
            io::stdout(),
            style::ResetColor,
            DisableMouseCapture,
            LeaveAlternateScreen,
            cursor::Show
        )
        .ok();
        disable_raw_mode().ok();
        modes::make_sane();
    }
}

pub(super) struct Takeover {
    pub terminal: Terminal<CrosstermBackend<BasicColours>>,
    /// Another program in the pipeline may read the keyboard and set the modes too.
    is_shared: bool,
}

impl Takeover {
    pub(super) fn new(is_shared: bool) -> io::Result<Takeover> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        let takeover = Takeover {
            terminal: Terminal::new(CrosstermBackend::new(BasicColours::default()))?,
            is_shared,
        };
        enable_raw_mode()?;
        TAKEN.store(true, Ordering::SeqCst);
        execute!(io::stdout(), EnterAlternateScreen, EnableMouseCapture)?;
        Ok(takeover)
    }

    /// False once a panic on another thread has given the terminal back.
    pub(super) fn holds(&self) -> bool {
        TAKEN.load(Ordering::SeqCst)
    }

    /// `sigrok-cli` puts the terminal back into line mode as it ends. Returns whether that has happened.
    pub(super) fn reclaim(&mut self) -> io::Result<bool> {
        let is_lost = self.is_shared && modes::is_line_mode();
        if is_lost {
            disable_raw_mode().and_then(|()| enable_raw_mode())?;
            let size = self.terminal.size()?;
            self.terminal.resize(size.into())?;
        }
        Ok(is_lost)
    }
}

impl Drop for Takeover {
    fn drop(&mut self) {
        if self.is_shared {
            // The key that ends us may end the other program too, and ours must be the last word.
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        restore();
    }
}

/// crossterm names even the first sixteen colours in the 256-colour form, which a 16-colour
/// terminal does not read. This rewrites them on the way out.
#[derive(Default)]
pub(super) struct BasicColours(Vec<u8>);

fn with_basic_colours(output: &str) -> String {
    let rewrite = |sequence: &str| {
        let (parameters, rest) = sequence.split_once('m').filter(|(parameters, _)| {
            parameters
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b';')
        })?;
        let (mut parameters, mut basic) =
            (&parameters.split(';').collect::<Vec<_>>()[..], Vec::new());
        while let [first, ..] = parameters {
            let (kept, length) = match parameters {
                [layer @ ("38" | "48"), "5", index, ..] => match index.parse::<u8>() {
                    Ok(index @ ..16) => (
                        (index % 8 + index / 8 * 60 + if *layer == "38" { 30 } else { 40 })
                            .to_string(),
                        3,
                    ),
                    _ => (parameters[..3].join(";"), 3),
                },
                ["38" | "48", "2", _, _, _, ..] => (parameters[..5].join(";"), 5),
                _ => ((*first).to_owned(), 1),
            };
            basic.push(kept);
            parameters = &parameters[length..];
        }
        Some(format!("{}m{rest}", basic.join(";")))
    };
    let mut pieces = output.split("\x1b[");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |all, sequence| {
        all + "\x1b[" + rewrite(sequence).as_deref().unwrap_or(sequence)
    })
}

impl Write for BasicColours {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut out = io::stdout().lock();
        out.write_all(
            with_basic_colours(&String::from_utf8_lossy(&std::mem::take(&mut self.0))).as_bytes(),
        )?;
        out.flush()
    }
}

#[cfg(all(test, unix))]
mod pty_tests {
    use std::io::Read;

    use portable_pty::{CommandBuilder, PtySize, native_pty_system};

    use super::*;

    const IN_A_TERMINAL: &str = "LCDSCOPE_TEST_IN_A_TERMINAL";

    /// Leaves without dropping the takeover, so that only the panic hook can restore anything.
    fn panic_on_another_thread() -> ! {
        let takeover = Takeover::new(false).unwrap();
        execute!(io::stdout(), cursor::Hide).unwrap();
        std::thread::spawn(|| panic!("the loader broke"))
            .join()
            .unwrap_err();
        let raw = crossterm::terminal::is_raw_mode_enabled().unwrap();
        println!("held: {}, raw: {raw}", takeover.holds());
        std::process::exit(0)
    }

    #[test]
    fn a_panic_gives_the_terminal_back_and_stays_readable() {
        if std::env::var_os(IN_A_TERMINAL).is_some() {
            panic_on_another_thread();
        }
        // The hook and the terminal are the whole process's, so this test runs itself as a child.
        let pair = native_pty_system().openpty(PtySize::default()).unwrap();
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["a_panic_gives_the_terminal_back", "--nocapture"]);
        command.env(IN_A_TERMINAL, "1");
        command.env("RUST_BACKTRACE", "0");
        let mut child = pair.slave.spawn_command(command).unwrap();
        drop(pair.slave);
        let (mut reader, mut output) = (pair.master.try_clone_reader().unwrap(), Vec::new());
        reader.read_to_end(&mut output).unwrap();
        child.wait().unwrap();

        let mut terminal = vt100::Parser::default();
        terminal.process(&output);
        let (screen, text) = (terminal.screen(), terminal.screen().contents());
        assert!(text.contains("the loader broke"), "{text}");
        assert!(text.contains("held: false, raw: false"), "{text}");
        assert!(!screen.alternate_screen() && !screen.hide_cursor());
        assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_sixteen_colours_are_rewritten() {
        assert_eq!(
            with_basic_colours("a\x1b[38;5;9;48;5;2m38;5;1m\x1b[2;3Hm\x1b[38;5;244;48;2;38;5;1m"),
            "a\x1b[91;42m38;5;1m\x1b[2;3Hm\x1b[38;5;244;48;2;38;5;1m"
        );
    }
}
