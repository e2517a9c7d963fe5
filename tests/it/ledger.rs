//! Every strobe is judged, or set aside for a named reason.

use lcdscope::{Options, Rule};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::serial::{I2c, SCL, SDA, Spi};
use crate::support::*;

const BOARD: serial::Board = ([0, 1, 2, 4], 0x08);

#[track_caller]
fn asides(report: &Value) -> Vec<(&str, u64)> {
    let strobes = &report["strobes"];
    let each = strobes["set_aside"].as_array().unwrap().iter();
    let asides: Vec<_> = each
        .map(|aside| {
            (
                aside["reason"].as_str().unwrap(),
                aside["count"].as_u64().unwrap(),
            )
        })
        .collect();
    let sum: u64 = asides.iter().map(|(_, count)| count).sum();
    assert_eq!(
        strobes["seen"],
        strobes["judged"].as_u64().unwrap() + sum,
        "{strobes:#}"
    );
    asides
}

fn greeting() -> Bus {
    let mut bus = Bus::four_wire();
    bus.start().print(0, "Charging");
    bus
}

/// The greeting, with `ending` after it in the file. E is the identifier that it gets for `{E}`.
fn greeting_then(ending: &str) -> Vec<u8> {
    let vcd = String::from_utf8(greeting().trace().vcd()).unwrap();
    let declaration = vcd.lines().find(|line| line.contains(" E $end")).unwrap();
    (vcd.clone() + &ending.replace("{E}", declaration.split(' ').nth(3).unwrap())).into()
}

fn rises(trace: &Trace) -> usize {
    let later = trace
        .changes
        .windows(2)
        .filter(|pair| !pair[0].1 & pair[1].1 & E != 0);
    later.count() + usize::from(trace.changes[0].1 & E != 0)
}

#[test]
fn a_driver_that_parks_its_pins_is_read_whole() {
    let mut bus = Bus::eight_wire();
    bus.start();
    for letter in *b"Charging\xff" {
        let lines = || (0..8).map(|bit| 1 << bit).chain([RS]);
        for line in lines() {
            bus.set(line, u32::from(letter) | RS).wait(20 * NS);
        }
        bus.wait(US).set(E, E).wait(US).set(E, 0).wait(40 * NS);
        for line in lines() {
            bus.set(line, 0).wait(20 * NS);
        }
        bus.wait(2 * MS);
    }
    let replay = bus.replay(&Options::default());
    assert_eq!(
        (replay.rows()[0].as_str(), replay.rules()),
        ("Charging█", vec![])
    );
}

#[test]
fn the_first_and_the_last_strobe_are_judged() {
    let mut last = greeting();
    last.wait(5 * MS).timing.high = 60 * NS;
    last.strobe(RS, 0xf0).set(DATA | RS, 0);
    assert!(
        last.replay(&Options::default())
            .errors()
            .contains(&Rule::EHigh)
    );

    let mut first = Bus::eight_wire();
    first
        .set(DATA | RS | E, !0)
        .wait(20 * NS)
        .set(E, 0)
        .wait(50 * MS)
        .start()
        .print(0, "Hello");
    assert!(
        first
            .replay(&Options::default())
            .errors()
            .contains(&Rule::EHigh)
    );
    let inside = report(first.trace().cut(50 * MS + 5 * NS).vcd(), &[]);
    assert_eq!(
        (asides(&inside), &inside["passed"]),
        (vec![("pins-floating", 1)], &json!(true))
    );
}

#[test]
fn a_select_that_dies_is_named_with_its_time() {
    let mut bus = Bus::graphic();
    let death = bus.start_graphic().draw(&[CS1, CS2], pattern).now;
    bus.draw(&[CS1, 0], pattern);
    let report = report(bus.trace().vcd(), &[]);
    let found = &report["findings"][0];
    assert_eq!(
        (&found["rule"], &found["severity"], &found["lines"]),
        (&json!("stuck-line"), &json!("error"), &json!(["CS2"]))
    );
    assert!((death..death + 2 * MS).contains(&(found["time_ns"].as_i64().unwrap() * NS)));
    assert_eq!(asides(&report), [("no-chip-selected", 8 * 66)]);
}

#[test]
fn what_e_does_beside_pulsing_is_reported() {
    let cases = [
        (
            "#1000000000000\nx{E}\n#1005000000000\n0{E}\n",
            "unknown-level",
            "error",
            "e-unknown",
        ),
        (
            "#1000000000000\nx{E}\n#1005000000000\n",
            "unknown-level",
            "warning",
            "e-unknown",
        ),
        (
            "#1000000000000\n1{E}\n0{E}\n#1005000000000\n",
            "e-high",
            "warning",
            "no-width",
        ),
        (
            "#1000000000000\n1{E}\n#9005000000000\n",
            "stuck-line",
            "warning",
            "e-left-high",
        ),
    ];
    for (ending, rule, severity, reason) in cases {
        let report = report(greeting_then(ending), &["--strict"]);
        assert_eq!(finding(&report, rule)["severity"], severity, "{ending}");
        assert_eq!(
            (asides(&report), &report["passed"]),
            (vec![(reason, 1)], &json!(false))
        );
    }
    let inside = report(greeting_then("#1000000000000\n1{E}\n"), &["--strict"]);
    assert_eq!(
        (asides(&inside), &inside["passed"]),
        (vec![("capture-edge", 1)], &json!(true))
    );
}

#[test]
fn a_serial_byte_that_is_cut_short_is_a_finding() {
    let mut spi = Spi::new();
    spi.select(true)
        .frame(false, &[0x30, 0x0c, 0x01, 0x06, 0x80])
        .frame(true, b"Hello")
        .shift(0x40);
    spi.select(false)
        .select(true)
        .frame(true, b"world")
        .select(false);
    let mut i2c = I2c::new();
    i2c.relay(0x27, BOARD, &greeting(), false)
        .open(0x27, false, true);
    for _ in 0..4 {
        i2c.put(SDA, false).put(SCL, true).put(SCL, false);
    }
    i2c.stop().0.wait(MS);
    for trace in [spi.trace(), i2c.trace()] {
        let report = report(trace.vcd(), &[]);
        assert_eq!(finding(&report, "byte-cut-short")["severity"], "error");
        assert!(asides(&report).contains(&("byte-cut-short", 1)));
    }
}

#[test]
fn a_flag_that_is_never_busy_proves_no_wait() {
    let mut bus = Bus::eight_wire();
    bus.start()
        .transfer(0, 0x01)
        .wait(2 * US)
        .status(0)
        .write("Hello");
    let report = report(bus.trace().vcd(), &[]);
    let busy = report["timing"].as_array().unwrap().last().unwrap();
    assert_eq!(
        (&busy["rule"], &busy["verdict"]),
        (&json!("busy"), &json!("unresolved"))
    );
    assert!(
        report["notices"]
            .to_string()
            .contains("which no real controller does")
    );
}

#[test]
fn what_a_slow_unit_loses_is_counted_and_listed() {
    let mut bus = Bus::eight_wire();
    // Clear takes 1.52 ms at 270 kHz, and three letters come within it.
    bus.start().transfer(0, 0x01).wait(1300 * US).write("Hello");
    let flags = ["--oscillator", "270kHz"];
    assert_eq!(
        asides(&report(bus.trace().vcd(), &flags)),
        [("lost-while-busy", 3)]
    );
    let listing = piped(&["decode", "-", flags[0], flags[1]], bus.trace().vcd()).out;
    assert!(
        listing.contains("×3  skipped            lost while the display was busy"),
        "{listing}"
    );
}

#[test]
fn a_file_that_is_cut_short_says_so_in_every_command() {
    let (whole, cut) = (
        Scratch::new(greeting().trace().vcd()),
        Scratch::new(greeting_then("#1000000000000\n1")),
    );
    let strict = run(&["check", cut.path(), "--strict"]);
    assert!(
        strict.status == 1 && strict.out.starts_with("FAILED: The file is cut short"),
        "{strict:?}"
    );
    for command in [
        &["check"][..],
        &["decode"],
        &["screen"],
        &["info"],
        &["diff", whole.path()],
    ] {
        let run = run(&[command, &[cut.path()]].concat());
        assert!(
            (run.out.clone() + &run.err).contains("cut short"),
            "{run:?}"
        );
    }
}

#[test]
fn the_text_report_says_how_much_was_judged() {
    // Four lone nibbles, then five commands and eight letters in halves.
    let out = piped(&["check", "-", "--to", "56ms"], greeting().trace().vcd()).out;
    assert!(
        out.contains("of 30 strobes, and skipped") && out.contains("outside --from and --to"),
        "{out}"
    );
    assert!(
        piped(&["check", "-", "-v"], greeting().trace().vcd())
            .out
            .contains("Checked 30 of 30 strobes.")
    );
}

fn on_link(link: usize) -> (Trace, bool) {
    let mut spi = Spi::new();
    let trace = match link {
        0 => greeting().trace(),
        1 => Bus::eight_wire()
            .start()
            .print(0, "Hello, world")
            .status(0)
            .read("!")
            .trace(),
        2 => Bus::graphic()
            .start_graphic()
            .draw(&[CS1, 0, CS2], pattern)
            .trace(),
        3 => I2c::new().relay(0x27, BOARD, &greeting(), false).trace(),
        4 => I2c::new()
            .send(0x3e, &[0x00, 0x38, 0x0c, 0x06, 0x80])
            .stop()
            .send(0x3e, b"\x40Hello, world")
            .stop()
            .trace(),
        5 => spi
            .select(true)
            .frame(false, &[0x30, 0x0c, 0x01, 0x06, 0x80])
            .frame(true, b"Hello, world")
            .trace(),
        _ => {
            for (port, wait) in greeting().on_port([1, 2, 6, 5, 4, 3]) {
                spi.select(false)
                    .shift(port as u8)
                    .select(true)
                    .0
                    .wait(wait);
            }
            spi.trace()
        }
    };
    (trace, link < 3)
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_ledger_adds_up_on_every_link(start in 0..15usize, end in 0..30usize, flips in prop::collection::vec((30..100usize, 0..13u32), 0..3), windowed: bool, slow: bool) {
        for link in 0..7 {
            let (mut trace, is_parallel) = on_link(link);
            let count = trace.changes.len();
            for &(place, line) in &flips {
                trace.changes[count * place / 100].1 ^= 1 << if is_parallel { line } else { line % 3 };
            }
            trace.changes.truncate(count - count * end / 100);
            let (begin, from) = (trace.changes[count * start / 100].0, format!("{}ns", trace.changes[count / 4].0 / NS / 8));
            let trace = trace.cut(begin);
            let flags = [&["--from", &from][..2 * usize::from(windowed)], &["--oscillator", "100kHz"][..2 * usize::from(slow && link != 2)]].concat();
            let report = report(trace.vcd(), &flags);
            asides(&report);
            if is_parallel && report["error"].is_null() {
                prop_assert_eq!(&report["strobes"]["seen"], rises(&trace), "link {}", link);
            }
        }
    }
}

#[test]
fn a_last_byte_whose_data_comes_in_mid_pulse_is_no_noise() {
    let mut bus = Bus::four_wire();
    bus.start().write("Tank").set(RS | DATA, 0).wait(250 * MS);
    for (nibble, before, after) in [(0x50, 300 * NS, 300 * NS), (0xf0, 0, 100 * NS)] {
        bus.set(RS, RS).wait(100 * NS);
        if before > 0 {
            bus.set(E, E).wait(before).set(DATA, nibble).wait(after);
        } else {
            bus.set(DATA, nibble).wait(500 * NS).set(E, E).wait(after);
        }
        bus.set(E, 0)
            .wait(40 * NS)
            .set(DATA, 0)
            .wait(40 * NS)
            .set(RS, 0)
            .wait(US);
    }
    assert_eq!(
        bus.wait(250 * MS).replay(&Options::default()).errors(),
        [Rule::EHigh]
    );
}
