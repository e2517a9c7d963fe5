//! The command line's contract: flags, fields and exit statuses.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::*;

fn hello() -> Trace {
    Bus::eight_wire()
        .start()
        .write("Hi")
        .status(0x82)
        .status(0x02)
        .trace()
}

#[test]
fn decode_gives_the_same_fields_as_json_lines_and_csv() {
    // The first fall comes 3 µs after the start of the traffic.
    let lines = piped(&["decode", "-", "--format", "jsonl"], hello().vcd()).out;
    let steps: Vec<Value> = lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        steps[0],
        json!({"time_ns": 50_003_000, "op": "function-set", "rs": 0, "rw": 0, "byte": 0x30, "unknown_bits": 0})
    );
    let ops: Vec<&str> = steps[4..]
        .iter()
        .map(|step| step["op"].as_str().unwrap())
        .collect();
    assert_eq!(
        ops,
        [
            "display-control",
            "clear",
            "entry-mode",
            "write-data",
            "write-data",
            "read-status",
            "read-status"
        ]
    );

    let table = piped(&["decode", "-", "--format", "csv"], hello().vcd()).out;
    assert!(table.starts_with("time_ns,op,rs,rw,byte,unknown_bits,"));
    for (row, step) in table.lines().skip(1).zip(&steps) {
        assert!(
            row.starts_with(&format!(
                "{},{},{},{},{},0,",
                step["time_ns"],
                step["op"].as_str().unwrap(),
                step["rs"],
                step["rw"],
                step["byte"]
            )),
            "{row}"
        );
    }
}

#[test]
fn decode_folds_text_and_polls() {
    assert!(
        piped(&["decode", "-"], hello().vcd())
            .out
            .ends_with("×2  write-data         \"Hi\" at 0x00  +2 read-status\n")
    );
}

#[test]
fn a_window_narrows_the_report_and_not_the_replay() {
    let capture = fixture("liquidcrystal-wrong-clock.vcd");
    assert_eq!(run(&["check", &capture]).status, 1);
    assert_eq!(
        run(&["check", &capture, "--to", "3.3ms", "--from", "-40us"]).status,
        0
    );
    assert_eq!(run(&["check", &capture, "--from", "9s"]).status, 2);
    let listed = piped(&["decode", "-", "--from", "58.2ms"], hello().vcd()).out;
    assert!(
        listed.contains("\"i\" at 0x01") && listed.lines().count() == 1,
        "{listed}"
    );
}

#[test]
fn screen_at_a_time_includes_the_instruction_at_that_time() {
    let capture = fixture("liquidcrystal-16x2.vcd");
    let first_write = run(&["decode", &capture, "--format", "csv"])
        .out
        .lines()
        .find(|row| row.contains("write-data"))
        .unwrap()
        .split(',')
        .next()
        .unwrap()
        .parse::<i64>()
        .unwrap();
    let row = |at: i64| {
        run(&[
            "screen",
            &capture,
            "--format",
            "json",
            "--at",
            &format!("{at}ns"),
        ])
        .json()["rows"][0]
            .as_str()
            .unwrap()
            .trim()
            .to_owned()
    };
    assert_eq!(
        (row(first_write - 1), row(first_write)),
        (String::new(), "B".to_owned())
    );
}

#[test]
fn strict_and_allow_decide_what_fails() {
    let (warned, failed) = (
        Scratch::new(Bus::four_wire().start().write("Hello\r\n").trace().vcd()),
        fixture("liquidcrystal-wrong-clock.vcd"),
    );
    let warned = warned.path().to_owned();
    assert_eq!(run(&["check", &warned]).status, 0);
    assert_eq!(run(&["check", &warned, "--strict"]).status, 1);
    assert_eq!(
        run(&["check", &warned, "--strict", "--allow", "control-character"]).status,
        0
    );
    assert_eq!(run(&["check", &failed, "--allow", "busy"]).status, 0);
    let misspelt = run(&["check", &warned, "--allow", "bussy"]);
    assert!(
        misspelt.status == 2 && misspelt.err.contains("did you mean `busy`"),
        "{misspelt:?}"
    );
}

#[test]
fn several_captures_give_a_line_each_and_the_worst_status() {
    let (good, bad) = (
        fixture("liquidcrystal-16x2.vcd"),
        fixture("glitch-on-e.vcd"),
    );
    assert_eq!(run(&["check", &bad, &good]).status, 1);
    let ran = run(&["check", &good, "missing.vcd", &bad, "--format", "json"]);
    let passed: Vec<Value> = ran
        .out
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["passed"].clone())
        .collect();
    assert_eq!(
        (ran.status, passed),
        (2, vec![json!(true), json!(false), json!(false)])
    );
    assert!(ran.err.contains("missing.vcd"));
}

#[test]
fn junit_has_a_failure_for_each_failing_rule_and_is_the_same_every_run() {
    let arguments = [
        "check",
        &fixture("glitch-on-e.vcd"),
        "--format",
        "junit",
        "--expect-text",
        "<a&b>",
    ];
    let xml = run(&arguments).out;
    assert!(
        xml.matches("<failure").count() == 3
            && xml.contains("&lt;a&amp;b&gt;")
            && !xml.contains("<a&b>"),
        "{xml}"
    );
    assert_eq!(xml, run(&arguments).out);
}

#[test]
fn with_no_command_and_no_terminal_the_screen_and_the_report_are_printed() {
    let ran = run(&[&fixture("u8g2-128x64.vcd.gz")]);
    assert!(
        ran.status == 0
            && ran.out.contains('█')
            && ran.out.contains("The bus is clean")
            && ran.out.contains("contrast"),
        "{ran:?}"
    );
    assert_eq!(run(&[&fixture("glitch-on-e.vcd")]).status, 1);
    assert_eq!(run(&["view", &fixture("glitch-on-e.vcd")]).status, 2);
}

#[test]
fn the_rule_reference_is_what_explain_prints() {
    assert_eq!(
        run(&["explain", "--format", "markdown"]).out,
        include_str!("../../docs/rules.md").replace("\r\n", "\n")
    );
    assert!(
        run(&["explain", "rw-high"])
            .out
            .contains("Tie RW to ground")
    );
    assert_eq!(run(&["explain", "nothing"]).status, 2);
    assert!(run(&["completions", "bash"]).out.contains("--expect-text"));
}

#[test]
fn pictures_have_the_modules_colours_and_spare_other_files() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let capture = fixture("liquidcrystal-8bit-20x4.vcd");
    assert_eq!(
        run(&[
            "screen",
            &capture,
            "--module",
            "agm2004a-815",
            "-o",
            &path("a.png")
        ])
        .status,
        0
    );
    let picture = std::fs::read(path("a.png")).unwrap();
    let reader = png::Decoder::new(std::io::Cursor::new(&picture))
        .read_info()
        .unwrap();
    let [red, _, blue, ..] = reader.info().palette.as_ref().unwrap()[..] else {
        panic!("no palette")
    };
    assert!(blue > 2 * red && reader.info().width > 2 * reader.info().height);

    assert_eq!(run(&["screen", &capture, "-o", &path("a.gif")]).status, 0);
    assert!(
        gif::Decoder::new(std::fs::File::open(path("a.gif")).unwrap())
            .unwrap()
            .into_iter()
            .count()
            > 20
    );

    assert_eq!(
        run(&["screen", "missing.vcd", "-o", &path("a.png")]).status,
        2
    );
    assert_eq!(run(&["screen", &capture, "-o", &path("a.txt")]).status, 2);
    assert_eq!(
        (
            std::fs::read(path("a.png")).unwrap(),
            folder.path().read_dir().unwrap().count()
        ),
        (picture, 2)
    );
}

fn spawn(arguments: &[&str]) -> std::process::Child {
    Command::new(BINARY)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[test]
fn a_closed_pipe_ends_quietly_and_keeps_the_verdict() {
    for (command, status) in [("decode", 0), ("check", 1)] {
        let mut child = spawn(&[command, "-"]);
        drop(child.stdout.take());
        child
            .stdin
            .take()
            .unwrap()
            .write_all(&std::fs::read(fixture("glitch-on-e.vcd")).unwrap())
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.code() == Some(status)
                && String::from_utf8_lossy(&output.stderr)
                    .lines()
                    .all(|line| line.starts_with("note:")),
            "{output:?}"
        );
    }
}

#[test]
fn decode_prints_while_the_pipe_is_still_open() {
    let trace = Bus::four_wire()
        .start()
        .write("live and unnamed")
        .trace()
        .unnamed()
        .sampled(4_000_000, 0);
    for dialect in [Dialect::SigrokVcd, Dialect::Logic2] {
        let mut child = spawn(&["decode", "-"]);
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(&trace.bytes(dialect))
            .unwrap();
        let (sender, lines) = std::sync::mpsc::channel();
        let out = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || {
            out.lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        let seen =
            std::iter::from_fn(|| lines.recv_timeout(std::time::Duration::from_secs(60)).ok())
                .any(|line| line.contains("\"live and unnamed\""));
        assert!(child.wait().unwrap().success() && seen, "{dialect:?}");
    }
}
