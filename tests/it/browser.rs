//! The real binary in a pseudo-terminal.

#![cfg(unix)]

use std::io::{Read, Write};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

use crate::support::*;

struct Session {
    child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
    terminal: vt100::Parser,
    raw: Vec<u8>,
}

impl Session {
    /// `script` is run by the shell, with the binary as `$0`.
    fn start(script: &str, environment: &[(&str, &str)]) -> Session {
        let pair = native_pty_system()
            .openpty(PtySize {
                rows: 24,
                cols: 80,
                ..PtySize::default()
            })
            .unwrap();
        let mut command = CommandBuilder::new("/bin/sh");
        command.args(["-c", script, BINARY]);
        ["COLORTERM", "NO_COLOR"]
            .into_iter()
            .for_each(|name| command.env_remove(name));
        environment
            .iter()
            .for_each(|(name, value)| command.env(name, value));
        let child = pair.slave.spawn_command(command).unwrap();
        let (mut reader, (sender, output)) = (pair.master.try_clone_reader().unwrap(), channel());
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                sender.send(buffer[..count].to_vec()).ok();
            }
        });
        Session {
            child,
            keyboard: pair.master.take_writer().unwrap(),
            master: pair.master,
            output,
            terminal: vt100::Parser::default(),
            raw: Vec::new(),
        }
    }

    #[track_caller]
    fn wait_for(&mut self, words: &str) {
        while !self.terminal.screen().contents().contains(words) {
            let bytes = self
                .output
                .recv_timeout(Duration::from_secs(60))
                .unwrap_or_else(|_| {
                    panic!("no `{words}` in:\n{}", self.terminal.screen().contents())
                });
            self.terminal.process(&bytes);
            self.raw.extend(bytes);
        }
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// The script must end by printing its terminal's settings.
    fn ends_sane(mut self) {
        self.wait_for("exit 0 icanon");
        let screen = self.terminal.screen();
        assert!(
            !screen.alternate_screen()
                && !screen.hide_cursor()
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        );
        assert!(self.child.wait().unwrap().success());
    }
}

const REPORT: &str = "echo exit $? $(stty -a </dev/tty | grep -o -- '-*icanon')";

#[test]
fn a_few_keys_reach_the_guilty_edge_and_ctrl_c_leaves_a_sane_terminal() {
    let mut session = Session::start(
        &format!("\"$0\" '{}'; {REPORT}", fixture("glitch-on-e.vcd")),
        &[("TERM", "xterm")],
    );
    session.wait_for("FAILED: Pulses on E are too short.");
    session.press("n\t");
    session.wait_for("e-high 125 ns (min 230 ns)");
    session
        .master
        .resize(PtySize {
            rows: 4,
            cols: 19,
            ..PtySize::default()
        })
        .unwrap();
    session.wait_for("Too small");
    assert!(
        !String::from_utf8_lossy(&session.raw).contains("8;5;"),
        "more than 16 colours"
    );
    session.press("\x03");
    session.ends_sane();
}

#[test]
fn a_pipe_is_followed_while_it_is_open() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let mut session = Session::start(
        &format!("\"$0\" - < '{}'; {REPORT}", pipe.display()),
        &[("TERM", "xterm-256color"), ("NO_COLOR", "1")],
    );
    let mut source = std::fs::File::create(&pipe).unwrap();
    session.wait_for("Looking for the bus");

    let mut bus = Bus::four_wire();
    let opening = bus.start().write("first words").trace().vcd();
    let whole = bus.wait(50 * MS).print(0x40, "later words").trace().vcd();
    let shared = opening.iter().rposition(|&byte| byte == b'#').unwrap();
    source.write_all(&whole[..shared]).unwrap();
    session.wait_for("\"first words\"");
    source.write_all(&whole[shared..]).unwrap();
    session.wait_for("\"later words\"");
    let screen = session.terminal.screen();
    assert!(
        (0..24)
            .flat_map(|row| (0..80).filter_map(move |column| screen.cell(row, column)))
            .all(|cell| cell.fgcolor() == vt100::Color::Default
                && cell.bgcolor() == vt100::Color::Default)
    );
    session.press("q");
    session.ends_sane();
}

/// A `sigrok-cli` that sends a capture, and then, like the real one, runs until its input ends.
fn stand_in(folder: &std::path::Path) -> String {
    use std::os::unix::fs::PermissionsExt;
    std::fs::write(
        folder.join("capture"),
        Bus::four_wire().start().write("live words").trace().vcd(),
    )
    .unwrap();
    let script = "#!/bin/sh\ncd \"$(dirname \"$0\")\"\ncase \"$*\" in\n\
        *--scan*) echo 'demo - Demo device with 1 channel: D0'; echo 'fx2lafw - Logic with 2 channels: D0 D1' ;;\n\
        *--show*) printf '    samplerate - supported samplerates:\\n      8 MHz\\n      16 MHz\\n' ;;\n\
        *) echo $$ > pid; echo \"$*\" > flags; cat capture; read -r key ;;\nesac\nexit 0\n";
    let program = folder.join("sigrok-cli");
    std::fs::write(&program, script).unwrap();
    std::fs::set_permissions(&program, std::fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{}", folder.display(), std::env::var("PATH").unwrap())
}

#[test]
fn live_finds_the_device_survives_keys_saves_and_leaves_no_process() {
    let folder = tempfile::tempdir().unwrap();
    let (path, file) = (stand_in(folder.path()), |name: &str| {
        std::fs::read_to_string(folder.path().join(name)).unwrap()
    });
    let script = format!(
        "\"$0\" live --save '{}/saved.vcd' -- --triggers D0=r; {REPORT}",
        folder.path().display()
    );
    let mut session = Session::start(&script, &[("TERM", "xterm"), ("PATH", &path)]);
    session.wait_for("\"live words\"");
    let is_running = || {
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -0 {} 2>/dev/null", file("pid").trim())])
            .status()
            .unwrap()
            .success()
    };
    session.press("?");
    session.wait_for("this help");
    assert!(is_running());
    session.press("q");
    session.ends_sane();
    assert!(!is_running());
    assert_eq!(file("saved.vcd"), file("capture"));
    assert_eq!(
        file("flags").trim(),
        "--driver fx2lafw --config samplerate=8000000 --output-format vcd --continuous --triggers D0=r"
    );

    let mut again = Session::start(&script, &[("TERM", "xterm"), ("PATH", &path)]);
    again.wait_for("exit 2");
    assert_eq!(file("saved.vcd"), file("capture"));
}

#[test]
fn live_says_what_is_missing() {
    Session::start("PATH=/nowhere \"$0\" live", &[]).wait_for("needs sigrok-cli");
}

#[test]
fn a_producer_that_resets_the_terminal_does_not_take_the_keys_away() {
    let producer = format!(
        "stty -icanon -echo </dev/tty; cat '{}'; sleep 0.5; stty icanon echo </dev/tty; echo restored >/dev/tty; sleep 0.3",
        fixture("liquidcrystal-16x2.vcd")
    );
    let mut session = Session::start(
        &format!("({producer}) | \"$0\" -; {REPORT}"),
        &[("TERM", "xterm")],
    );
    session.wait_for("Charging");
    while session.terminal.screen().contents().contains("live") {
        session.terminal.process(
            &session
                .output
                .recv_timeout(Duration::from_secs(60))
                .unwrap(),
        );
    }
    session.press("q");
    session.ends_sane();
}

#[test]
fn with_no_wiring_found_the_lines_can_be_assigned() {
    // One byte proves no display.
    let capture = Scratch::new(Bus::eight_wire().write("Z").trace().unnamed().vcd());
    let flags = "--map RS=D9,DB0=D0,DB1=D1,DB2=D2,DB3=D3,DB4=D4,DB5=D5,DB6=D6,DB7=D7,E=low";

    let mut session = Session::start(
        &format!("\"$0\" '{}'", capture.path()),
        &[("TERM", "xterm")],
    );
    session.wait_for("no display found");
    session.wait_for("D10 ");
    session.press("q");

    let mut session = Session::start(
        &format!("\"$0\" '{}' {flags}; {REPORT}", capture.path()),
        &[("TERM", "xterm")],
    );
    session.wait_for("no display found");
    session.press(&format!("jjjj{}", "h".repeat(5)));
    session.wait_for("E=D8");
    session.press("\r");
    session.wait_for("\"Z\"");
    session.press("q");
    session.ends_sane();
}
