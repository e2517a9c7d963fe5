//! The worked examples of the manual: drivers that poll, simulated by Icarus and by simavr against our models of a display.

use crate::support::*;

const PANEL: &str = include_str!("../../docs/examples/panel/panel.v");

fn simulated(from: &str, to: &str) -> Folder {
    assert!(PANEL.contains(from));
    let folder = Folder::new();
    folder
        .shell(&format!(
            "cp '{0}/docs/examples/hd44780.v' '{0}'/docs/examples/panel/* .",
            env!("CARGO_MANIFEST_DIR")
        ))
        .says(0, "");
    folder
        .write("panel.v", PANEL.replacen(from, to, 1))
        .shell("iverilog -o panel.vvp hd44780.v panel.v testbench.v && vvp panel.vvp")
        .says(0, "");
    folder
}

#[test]
#[ignore = "needs iverilog"]
fn the_example_passes() {
    simulated("", "").run("test").says(0, "3 screens compared");
}

#[test]
#[ignore = "needs iverilog"]
fn its_gate_catches_each_regression() {
    let hasty_clear = "nibble(0, 0); nibble(0, 1); #400_000;";
    for (from, to, words) in [
        ("#400_000_000 show", "#(64'd30_000_000_000) show", "within"),
        (
            "#400_000_000 show",
            "#100_000_000 show(\"ERR 17\"); #300_000_000 show",
            "|ERR 17",
        ),
        (
            "#250_000_000 done",
            "#100_000_000 show(\"ERR\"); #150_000_000 done",
            "|ERR",
        ),
        ("8'h0c", "8'h0d", "cursor"),
        ("send(0, 8'h01);", hasty_clear, "busy (after-clear)"),
        ("Warming up", "Warning up", "|Warning up"),
    ] {
        simulated(from, to).run("test").says(1, words);
    }
}

#[test]
#[ignore = "needs iverilog"]
fn the_model_answers_as_the_replay_predicts() {
    let read = "{rs, rw} = 2'b11; strobe(high_half); strobe(low_half); poll;";
    let script = format!(
        "send(0, 8'h48); send(1, 8'h15); send(0, 8'h48); {read} send(0, 8'ha7); send(1, \"x\"); send(1, \"y\"); send(0, 8'ha7); {read} {read} send(0, 8'h02); {read} done = 1;"
    );
    let folder = simulated("#250_000_000 done = 1;", &script);
    let steps: Vec<serde_json::Value> = folder
        .run("decode panel.vcd --format jsonl")
        .out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let bytes: Vec<&serde_json::Value> = steps
        .iter()
        .filter(|step| step["op"] == "read-data")
        .map(|step| &step["byte"])
        .collect();
    assert_eq!(bytes, [0x15, b'x', b'y', b'R']);
    assert_eq!(
        folder
            .run("check panel.vcd --resolved --format json")
            .json()["findings"],
        serde_json::json!([])
    );
    // The datasheet gives Clear 1.52 ms, and the driver polls every 12.4 µs.
    let clear = steps.iter().position(|step| step["op"] == "clear").unwrap();
    let ready = steps[clear..]
        .iter()
        .find(|step| step["op"] == "read-status" && step["byte"] == 0)
        .unwrap();
    assert!((1_520_000..1_535_000).contains(
        &(ready["time_ns"].as_i64().unwrap() - steps[clear]["time_ns"].as_i64().unwrap())
    ));
}

#[test]
#[ignore = "needs iverilog"]
fn the_model_has_the_chips_awkward_corners() {
    let read = "{rs, rw} = 2'b11; strobe(high_half); strobe(low_half); poll;";
    // Address 0x28 lands on 0x40, and a read straight after a write is stale.
    let script = format!("send(0, 8'ha8); send(1, \"z\"); {read} send(0, 8'hc0); {read} done = 1;");
    let folder = simulated("#250_000_000 done = 1;", &script);
    let report = folder.run("check panel.vcd --format json").json();
    let rules: Vec<_> = report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| &finding["rule"])
        .collect();
    assert_eq!(rules, ["ddram-address", "dummy-read"]);
    folder
        .run("decode panel.vcd")
        .says(0, "read-data \"z\" at 0x40");
    // What is sent in the first 10 ms is lost, so the chip never leaves 8-bit mode.
    let hasty = simulated(
        "#50_000_000 nibble(0, 3);",
        "#1000 {rs, rw} = 2'b01; strobe(high_half); done = 1;",
    );
    hasty.run("decode panel.vcd").says(0, "8? read-status");
}

const KETTLE: &str = include_str!("../../docs/examples/simavr/kettle.c");

fn kettle(from: &str, to: &str) -> Folder {
    assert!(KETTLE.contains(from));
    let folder = Folder::new();
    folder
        .shell(&format!(
            "cp '{}'/docs/examples/simavr/* .",
            env!("CARGO_MANIFEST_DIR")
        ))
        .says(0, "");
    folder
        .write("kettle.c", KETTLE.replacen(from, to, 1))
        .shell("make kettle.vcd")
        .says(0, "");
    folder
}

#[test]
#[ignore = "needs simavr"]
fn avr_firmware_that_polls_passes_its_gate_and_each_regression_fails_it() {
    kettle("", "").shell("make").says(0, "4 screens compared");
    for (from, to, words) in [
        ("_delay_ms(50);", "_delay_ms(2);", "power-wait"),
        ("_delay_ms(500);", "_delay_ms(40);", "must last"),
        ("_delay_ms(100);", "_delay_ms(1000);", "must come within"),
        ("Kettle", "Kettel", "|Kettel"),
    ] {
        kettle(from, to).run("test").says(1, words);
    }
}
