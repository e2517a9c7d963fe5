//! Module files.

use lcdscope::{Module, Options, Rule};

use crate::support::*;

/// Format 1, as users keep it. This text must open in every later release.
const FORMAT_1: &str = r##"format = 1
name = "panel"
description = "A 20x4 with a KS0073"
family = "hd44780"
size = "20x4"
row_addresses = [0x00, 0x20, 0x40, 0x60]
rom = "A02"

[timing_ns]
e_high = 2500

[execution]
clear_us = 1530
instruction_us = 39
data_us = 43
nominal_khz = 270
slowest_khz = 140

[inputs]
high_v = 2.2
low_v = 0.6

[glass]
dot = "#000000"
background = "#ffaa00"
dot_mm = [0.5, 0.5]
pitch_mm = [0.6, 0.6]
"##;

#[test]
fn a_users_module_sets_limits_rows_and_the_oscillator() {
    let module = Module::from_path(Scratch::new(FORMAT_1).path()).unwrap();
    let replay = Bus::four_wire()
        .start()
        .print(0x20, "second")
        .replay(&Options::default().module(module));
    assert_eq!(
        (replay.rows(), replay.rules()),
        (
            ["", "second", "", ""].map(String::from).to_vec(),
            vec![Rule::EHigh, Rule::BusyMargin]
        )
    );
}

#[test]
fn every_built_in_module_prints_as_a_file_that_reads_back() {
    let list = run(&["modules"]).out;
    assert_eq!(list.lines().count(), 34);
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        assert_eq!(
            Module::from_path(Scratch::new(run(&["modules", name]).out).path()),
            Module::named(name)
        );
    }
}

#[test]
fn a_mistake_in_a_module_file_is_refused_with_its_place() {
    let cases = [
        ("e_high", "e_hihg", "line 10: unknown field `e_hihg`"),
        ("2500", "-1", "line 10"),
        ("format = 1", "format = 2", "format 2"),
        ("20x4", "128x64", "no 128x64"),
        (", 0x60]", "]", "4 entries"),
    ];
    for (right, wrong, words) in cases {
        let file = Scratch::new(FORMAT_1.replace(right, wrong));
        let ran = run(&[
            "check",
            &fixture("liquidcrystal-16x2.vcd"),
            "--module",
            file.path(),
        ]);
        assert!(
            ran.status == 2 && ran.err.contains(file.path()) && ran.err.contains(words),
            "{ran:?}"
        );
    }
}
