//! Results that flow out to scripts and other viewers.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::*;

fn meter(readings: &[&str]) -> Vec<u8> {
    let mut bus = Bus::four_wire();
    bus.start();
    for reading in readings {
        bus.print(0, reading).wait(50 * MS);
    }
    bus.trace().vcd()
}

#[test]
fn named_regions_give_a_line_only_when_one_of_them_changes() {
    let capture = meter(&["21.5 =on  a", "21.5 =on  b", "21.6 =on  c", "21.6 off  d"]);
    let regions = [
        "--region",
        "temp=row 1 columns 1-4",
        "--region",
        "=pump=row 1 columns 6-8",
    ];
    assert_eq!(
        piped(
            &[&["screen", "-", "--all"], &regions[..]].concat(),
            capture.clone()
        )
        .status,
        2
    );
    let regions = [
        "--region",
        "temp=row 1 columns 1-4",
        "--region",
        "@pump=row 1 columns 6-8",
    ];
    let all = |format: &str| {
        piped(
            &[&["screen", "-", "--all", "--format", format], &regions[..]].concat(),
            capture.clone(),
        )
        .out
    };
    let csv = all("csv");
    let rows: Vec<&str> = csv
        .lines()
        .map(|line| line.split_once(',').unwrap().1)
        .collect();
    assert_eq!(rows, ["temp,'@pump", "21.5,'=on", "21.6,'=on", "21.6,off"]);
    let last: serde_json::Value =
        serde_json::from_str(all("json").lines().last().unwrap()).unwrap();
    assert_eq!(
        last["regions"],
        serde_json::json!({ "temp": "21.6", "@pump": "off" })
    );
    piped(
        &[
            "screen", "-", "--all", "--region", "a=row 1", "--region", "a=row 2",
        ],
        capture,
    )
    .says(2, "`a` is used twice");
}

#[test]
fn a_screen_is_printed_while_the_pipe_is_open_and_only_once() {
    let (first, whole) = (meter(&["one"]), meter(&["one", "two"]));
    let shared = first.iter().zip(&whole).take_while(|(a, b)| a == b).count();
    let mut child = command()
        .args([
            "screen",
            "-",
            "--all",
            "--format",
            "csv",
            "--region",
            "word=row 1",
        ])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let (mut input, output) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()),
    );
    let mut words = output
        .lines()
        .map(|line| line.unwrap().split_once(',').unwrap().1.to_owned());
    // The bus falls silent with no timestamp after the last strobe.
    let silent_from = first[..shared]
        .iter()
        .rposition(|&byte| byte == b'#')
        .unwrap();
    input.write_all(&whole[..silent_from]).unwrap();
    assert_eq!(words.by_ref().take(2).collect::<Vec<_>>(), ["word", "one"]);
    input.write_all(&whole[silent_from..]).unwrap();
    drop(input);
    assert_eq!(words.collect::<Vec<_>>(), ["two"]);
    assert!(child.wait().unwrap().success());
}

/// Each value of a text signal, as Surfer's reader gives it.
fn texts(path: &std::path::Path, name: &str) -> Vec<String> {
    let mut waves = wellen::simple::read(path).unwrap();
    let var = waves.hierarchy().lookup_var(&["lcdscope"], name).unwrap();
    let signal = waves.hierarchy()[var].signal_ref();
    waves.load_signals(&[signal]);
    waves
        .get_signal(signal)
        .unwrap()
        .iter_changes()
        .map(|(_, value)| value.to_string())
        .collect()
}

#[test]
fn an_export_holds_the_channels_and_the_decode() {
    let folder = Folder::new();
    let mut bus = Bus::four_wire();
    bus.start().write("$end #1 21").write([0xdf]).write("C");
    folder.write("in.vcd", bus.trace().vcd()).write(
        "spike.vcd",
        std::fs::read(fixture("thermostat.vcd")).unwrap(),
    );
    folder.run("export in.vcd -o out.vcd").says(0, "");
    let path = folder.0.path().join("out.vcd");
    assert_eq!(texts(&path, "row1").last().unwrap(), "$end #1 21{deg}C    ");
    assert_eq!(
        texts(&path, "instruction")
            .iter()
            .filter(|text| text.starts_with("write-data"))
            .count(),
        12
    );
    assert_eq!(
        folder.run("decode out.vcd").out,
        folder.run("decode in.vcd").out
    );
    folder
        .run("export in.vcd -o out.vcd")
        .says(2, "not overwritten");
    // Two of the thermostat's five spikes lie between one and three seconds.
    folder
        .run("export spike.vcd --from 1s --to 3s -o part.vcd")
        .says(0, "");
    let path = folder.0.path().join("part.vcd");
    assert_eq!(
        texts(&path, "finding")
            .iter()
            .filter(|text| *text == "e-high")
            .count(),
        2
    );
    assert_eq!(texts(&path, "row1")[0], "Boiler          ");
}
