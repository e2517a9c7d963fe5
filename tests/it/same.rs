//! The same traffic gives the same answer, however it is brought; and what one command writes, the others accept.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use proptest::prelude::*;

use crate::support::*;

/// A step of a program: what it does, a place, and the milliseconds that it then waits.
type Action = (u8, u8, i64);

fn actions() -> impl Strategy<Value = Vec<Action>> {
    prop::collection::vec(
        (
            0..10u8,
            0..16u8,
            prop::sample::select(vec![0, 0, 3, 30, 30]),
        ),
        4..90,
    )
}

/// Few words and few places, so that screens come back, as they do in a menu.
fn program(is_wide: bool, actions: &[Action]) -> Bus {
    let mut bus = if is_wide {
        Bus::eight_wire()
    } else {
        Bus::four_wire()
    };
    bus.start().write("Kettle 2.1");
    for &(action, place, pause) in actions {
        let word = ["Heat", "Keep warm", "98 C", "    "][usize::from(place % 4)];
        match action {
            0 => bus.commands(&[0x01]),
            1 => bus.commands(&[0x01]).write(word),
            2 => bus.commands(&[0x18 | place & 4]),
            3 => bus.commands(&[0x08 | place & 7]),
            4 => bus.commands(&[0x40]).write([place; 8]).print(0x0f, [0]),
            5 => bus.print(0, "    ").print(0, word),
            _ => bus.print(place & 4 | (place & 8) << 3, word),
        }
        .wait(pause * MS);
    }
    bus
}

/// The output of `decode` for a capture that stops for a while at each of `pauses`.
fn decoded_with_pauses(capture: &[u8], pauses: &[usize]) -> String {
    let mut decode = command();
    decode
        .args(["decode", "-", "--format", "csv"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = decode.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut sent = 0;
            for &pause in pauses {
                pipe.write_all(&capture[sent..pause]).unwrap();
                std::thread::sleep(Duration::from_millis(150));
                sent = pause;
            }
            pipe.write_all(&capture[sent..]).unwrap();
        });
        String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn a_pipe_gives_what_the_file_gives_wherever_it_pauses(
        is_wide: bool,
        actions in actions(),
        dialect in prop::sample::select(vec![Dialect::Vcd, Dialect::SigrokVcd, Dialect::Logic2]),
        is_long: bool,
        places in prop::array::uniform4(any::<prop::sample::Index>()),
    ) {
        let mut trace = program(is_wide, &actions).trace().sampled(8_000_000, 0);
        // A long capture goes on after its wiring is settled for good.
        trace.repeats = if is_long { 150_000 / trace.changes.len() as i64 } else { 1 };
        let capture = trace.bytes(dialect);
        let mut pauses = places.map(|place| place.index(capture.len()));
        pauses.sort_unstable();
        let whole = run(&["decode", Scratch::new(&capture).path(), "--format", "csv"]).out;
        prop_assert!(whole.contains("write-data"));
        prop_assert!(decoded_with_pauses(&capture, &pauses) == whole);
    }
}

const ONE_TRACE: &str =
    "format = 1\n[[trace]]\nfile = \"a.vcd\"\nexpect = \"a.screens\"\nbaseline = \"a.baseline\"\n";

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn what_is_recorded_passes(is_wide: bool, first in actions(), second in actions(), is_a_part: bool) {
        let folder = Folder::new();
        folder.write("lcdscope.toml", ONE_TRACE.to_owned() + if is_a_part { "from = \"58ms\"\n" } else { "" });
        for actions in [first, second] {
            folder.write("a.vcd", program(is_wide, &actions).trace().vcd());
            folder.run("test --update").says(0, "1 passed");
            folder.run("test").says(0, "1 passed");
        }
    }
}

fn hasty_after(command: u8, text: &str) -> Vec<u8> {
    Bus::four_wire()
        .start()
        .transfer(0, command)
        .wait(200 * US)
        .write(text)
        .trace()
        .vcd()
}

fn sharing(key: &str) -> Folder {
    let folder = Folder::new();
    folder.write("lcdscope.toml", format!("format = 1\n{key} = \"both\"\n[[trace]]\nfile = \"a.vcd\"\n[[trace]]\nfile = \"b.vcd\"\n"));
    folder
        .write("a.vcd", hasty_after(0x01, "Left"))
        .write("b.vcd", hasty_after(0x02, "Right"));
    folder
}

#[test]
fn a_shared_baseline_holds_the_findings_of_each_trace() {
    let folder = sharing("baseline");
    for update in ["test --update", "test --update b.vcd"] {
        let ran = folder.run(update);
        assert!(
            ran.status == 0 && !ran.out.contains("no longer occurs"),
            "{ran:?}"
        );
        assert!(
            ["after-clear", "after-home"]
                .iter()
                .all(|kind| folder.read("both").contains(kind))
        );
    }
    folder
        .write("both", folder.read("both").replace('\n', "\r"))
        .run("test")
        .says(0, "2 passed");
}

#[test]
fn traces_that_differ_cannot_share_a_screens_file() {
    let folder = sharing("expect");
    folder
        .run("test")
        .says(2, "UNUSABLE both, for the trace a.vcd");
    folder.run("test --update").says(
        2,
        "a.vcd and b.vcd share this file and show different screens",
    );
    assert!(!folder.has("both"));
}

#[test]
fn a_last_strobe_with_the_shape_of_the_others_is_no_noise() {
    let mut bus = Bus::eight_wire();
    bus.start().write("Hello").wait(5 * MS);
    bus.timing.hold = 4 * NS;
    bus.set(DATA, 0).wait(10 * US).read([0xff]);
    let mut trace = bus.trace();
    let &(fall, levels) = trace.changes.last().unwrap();
    trace
        .changes
        .extend([(fall + 4 * NS, levels & !DATA), (fall + US, 0)]);
    assert!(
        Replay::of(trace.vcd(), &module("hd44780"))
            .errors()
            .contains(&lcdscope::Rule::ReadHold)
    );
}

#[test]
fn stats_counts_the_writes_that_decode_lists() {
    let mut bus = Bus::eight_wire();
    bus.set(E | RS | DATA, !0)
        .wait(20 * MS)
        .set(E, 0)
        .wait(US)
        .set(RS | DATA, 0)
        .wait(50 * MS);
    let capture = bus.start().write("Hello").trace().vcd();
    let listed = piped(&["decode", "-", "--format", "jsonl"], capture.clone()).out;
    assert_eq!(listed.matches("write-data").count(), 6);
    assert_eq!(
        piped(&["stats", "-", "--format", "json"], capture).json()["data_writes"],
        6
    );
}

#[test]
fn text_starts_no_command_of_github_actions() {
    let folder = Folder::new();
    folder.write(
        "::warning::a.vcd",
        Bus::four_wire().start().write("##[error]x").trace().vcd(),
    );
    for command in [
        "check",
        "decode",
        "screen",
        "screen --format json",
        "check --format junit --expect-text no",
    ] {
        let ran = folder.shell(&format!(
            "GITHUB_ACTIONS=true lcdscope {command} ::warning::a.vcd"
        ));
        let mut lines = ran
            .out
            .lines()
            .chain(ran.err.lines())
            .filter(|line| !line.starts_with("::error file="));
        assert!(
            lines.all(|line| !line.contains("##[") && !line.trim_start().starts_with("::")),
            "{ran:?}"
        );
    }
    let json = folder
        .shell("GITHUB_ACTIONS=true lcdscope screen --format json ::warning::a.vcd")
        .json();
    assert_eq!(json["rows"][0], "##[error]x      ");
    folder.shell("GITHUB_ACTIONS=true lcdscope screen --all ::* > a.screens; lcdscope check ::* --expect a.screens").says(0, "PASSED");
}

#[test]
fn github_gets_paths_from_the_workspace_and_a_summary_that_it_keeps() {
    let folder = Folder::new();
    folder
        .write("a.vcd", hasty_after(0x01, "Left"))
        .write("summary", vec![b'x'; (1 << 20) - 200]);
    folder
        .shell("mkdir fw; mv a.vcd fw; export GITHUB_WORKSPACE=$PWD; cd fw; GITHUB_ACTIONS=true GITHUB_STEP_SUMMARY=../summary lcdscope check a.vcd")
        .says(1, "::error file=fw/a.vcd,");
    let summary = folder.read("summary");
    assert!(summary.len() <= 1 << 20 && summary.contains("no room"));
}

#[test]
fn junit_tells_two_runs_of_one_file_apart_and_keeps_the_notices_in_a_case() {
    let xml = sharing("expect")
        .run("check a.vcd a.vcd --format junit")
        .out;
    for class in ["lcdscope.a_vcd", "lcdscope.a_vcd (2)"] {
        let case = xml
            .split("<testcase ")
            .find(|case| case.starts_with(&format!("name=\"capture\" classname=\"{class}\"")));
        assert!(
            case.is_some_and(|case| case.contains("guessed from the traffic")),
            "{xml}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_no_draft_behind() {
    let mut trace = Bus::four_wire().start().write("Hello").trace();
    trace.repeats = 3000;
    let folder = Folder::new();
    folder.write("a.vcd", trace.vcd());
    let script = "lcdscope cut a.vcd -o b.vcd.gz & until ls -a | grep -q -e lcdscope- -e b.vcd; do :; done; kill $!; wait; ls -a";
    assert!(!folder.shell(script).out.contains("lcdscope-"));
}

const WITH_A_VECTOR: &str = "$timescale 1 us $end $var wire 1 e E $end $var wire 1 r RS $end $var wire 8 d pins [7:0] $end $enddefinitions $end
#0 0e 1r b01001000 d #100 1e #102 0e #110 b01101001 d #200 1e #202 0e #300 $dumpoff xe xr bx d $end #400 $dumpon 0e 1r b0 d $end #500\n";

#[test]
fn an_excerpt_has_no_vector_and_is_read_with_the_same_map() {
    let folder = Folder::new();
    folder
        .write("a.vcd", WITH_A_VECTOR)
        .run("cut a.vcd -o b.vcd --map DB=pins")
        .says(0, "b.vcd has");
    let excerpt = folder.read("b.vcd");
    assert!(
        !excerpt.contains("wire 8")
            && excerpt.contains("$dumpoff x")
            && excerpt.contains("$dumpon 0"),
        "{excerpt}"
    );
    folder.run("decode b.vcd --map DB=pins").says(0, "\"Hi\"");
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_reads_an_excerpt() {
    let folder = Folder::new();
    folder
        .write("a.vcd", WITH_A_VECTOR)
        .run("cut a.vcd -o b.vcd --map DB=pins");
    folder
        .shell("sigrok-cli -I vcd -i b.vcd -o b.sr && lcdscope decode b.sr --map DB=pins")
        .says(0, "\"Hi\"");
}
