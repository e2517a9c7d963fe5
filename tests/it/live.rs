//! `live` against a stand-in that answers and fails as sigrok-cli 0.7.2 does, and against the real one.

use crate::support::*;

const FX2: &str = "fx2lafw - Logic with 9 channels: D0 D1 D2 D3 D4 D5 D6 D7 A0";
const STREAMS: &str = "    continuous: on, off\n    samplerate - supported samplerates:\n      1 MHz (current)\n      8 MHz\n      16 MHz\n";

/// `then` is what it does after it has sent a capture.
fn analyzer(scan: &str, settings: &str, then: &str) -> Folder {
    let folder = Folder::new();
    let script = format!(
        "#!/bin/sh\ncase \"$*\" in\n*--scan*) cat scan ;;\n*--show*) cat show ;;\n*) echo \"$*\" > flags; cat capture; {then} ;;\nesac\n"
    );
    folder.write("sigrok-cli", script).write(
        "scan",
        format!("The following devices were found:\n{scan}\n"),
    );
    folder.write(
        "show",
        format!("Supported configuration options:\n{settings}"),
    );
    folder
        .write(
            "capture",
            Bus::four_wire().start().write("live words").trace().vcd(),
        )
        .shell("chmod +x sigrok-cli");
    folder
}

#[test]
fn a_run_that_overflows_or_dies_does_not_pass() {
    for (then, flags, words) in [
        ("exit 0", "", "ended the capture early"),
        (
            "echo 'cli: Device only sent 120000 samples.' >&2",
            "-- --time 60s",
            "only sent 120000",
        ),
        ("kill -SEGV $$", "-- --time 60s", "died"),
        ("echo 'No firmware.' >&2; exit 1", "", "No firmware."),
    ] {
        let ran =
            analyzer(FX2, STREAMS, then).shell(&format!("lcdscope live --save kept.vcd {flags}"));
        ran.says(2, words);
        ran.says(2, "saved in kept.vcd");
        assert!(!ran.out.contains("PASSED"));
    }
    analyzer(FX2, STREAMS, "exit 0")
        .shell("lcdscope live -- --time 1s")
        .says(0, "live words");
}

#[test]
fn a_run_with_no_data_leaves_no_file() {
    let folder = analyzer(FX2, STREAMS, "exit 0");
    let ran = folder
        .write("capture", "")
        .shell("lcdscope live --save kept.vcd");
    ran.says(2, "sent no data");
    assert!(!folder.has("kept.vcd") && !ran.err.contains("saved"));
}

#[test]
fn the_flags_suit_the_analyzer() {
    let zeroplus = "zeroplus - LAP-C with 4 channels: A0 B0 C0 D0";
    let buffered =
        "    continuous: on, off (current)\n    samplerate (10 Hz - 5 MHz in steps of 1 Hz)\n";
    for (scan, settings, more, flags) in [
        (
            FX2,
            STREAMS,
            "",
            "samplerate=8000000 --output-format vcd --channels D0,D1,D2,D3,D4,D5,D6,D7 --time",
        ),
        (
            FX2,
            STREAMS,
            "--channels D0=RS,D2=E,D4-D5",
            "vcd --channels D0=RS,D2=E,D4-D5,D1,D3 --time",
        ),
        (FX2, STREAMS, "-CD1", "vcd -CD1,D0 --time"),
        (zeroplus, STREAMS, "", "vcd --time"),
        (FX2, buffered, "", "samplerate=5000000:continuous=true "),
    ] {
        let folder = analyzer(scan, settings, "exit 0");
        folder
            .shell(&format!("lcdscope live -- {more} --time 1s"))
            .says(0, "PASSED");
        assert!(
            folder.read("flags").contains(flags),
            "{}",
            folder.read("flags")
        );
    }
}

#[test]
fn what_cannot_stream_or_is_no_analyzer_is_told_apart() {
    let adapter = "ftdi-la - FT232R with 8 channels: TXD RXD RTS# CTS# DTR# DSR# DCD# RI#";
    analyzer(adapter, STREAMS, "")
        .shell("lcdscope live")
        .says(2, "serial adapter");
    analyzer(&format!("{adapter}\n{FX2}"), STREAMS, "")
        .shell("lcdscope live -- --time 1s")
        .says(0, "PASSED");
    analyzer("", "", "")
        .shell("lcdscope live --driver ols")
        .says(2, "ols:conn=");
    analyzer(
        "ols - Sniffer with 2 channels: 0 1",
        "    limit_samples: 0\n",
        "",
    )
    .shell("lcdscope live --driver ols:conn=port")
    .says(2, "cannot stream");
}

#[test]
#[ignore = "needs sigrok-cli"]
fn the_real_demo_device_is_captured_with_no_gap_in_its_channels() {
    let folder = Folder::new();
    folder.run("live --driver demo --sample-rate 1MHz --save demo.vcd -- --channels D0=one,D3=two --samples 2000").says(2, "saved in demo.vcd");
    let saved = folder.read("demo.vcd");
    let names: Vec<&str> = saved
        .lines()
        .filter(|line| line.starts_with("$var"))
        .map(|line| line.split(' ').nth(4).unwrap())
        .collect();
    assert_eq!(names, ["one", "D1", "D2", "two"]);
}

#[test]
fn the_recipes_log_a_reading_with_the_wall_clock() {
    let folder = analyzer(FX2, STREAMS, "exit 0");
    folder
        .write(
            "mosquitto_pub",
            "#!/bin/sh\n{ echo \"$*\"; cat; } > published\n",
        )
        .shell("chmod +x mosquitto_pub");
    let recipes = include_str!("../../docs/logging.md")
        .lines()
        .filter(|line| line.starts_with("lcdscope live"));
    for recipe in recipes {
        folder.shell(recipe);
    }
    let log = folder.read("boiler.csv");
    let rows: Vec<Vec<&str>> = log.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        (&rows[0][..], rows.len(), &rows[1][2..]),
        (
            &["time_ns", "wall_time", "name", "temp"][..],
            2,
            &["live words", ""][..]
        )
    );
    assert!(rows[1][1].parse::<jiff::Timestamp>().is_ok(), "{log}");
    let published = folder.read("published");
    let message: serde_json::Value =
        serde_json::from_str(published.lines().last().unwrap()).unwrap();
    assert_eq!(message["regions"]["name"], "live words");
    folder
        .shell("lcdscope live --format csv -- --time 1s")
        .says(0, "live words");
    folder
        .shell("lcdscope live --format csv")
        .says(2, "ended the capture early");
}
