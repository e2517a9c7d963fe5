//! What the sources of common drivers, boards and file formats do.

use lcdscope::{Options, Rule};

use crate::support::serial::*;
use crate::support::*;

fn replay(trace: Trace) -> Replay {
    Replay::of(trace.vcd(), &Options::default())
}

#[test]
fn lcdxio_lights_its_backlight_with_a_low_pin() {
    for (lit, is_off) in [(0, false), (0x80, true)] {
        let trace = I2c::new()
            .relay(
                0x27,
                ([4, 5, 6, 0], lit),
                Bus::four_wire().start().write("Hello, world"),
                false,
            )
            .trace();
        assert_eq!(replay(trace).rules().contains(&Rule::BacklightOff), is_off);
    }
}

#[test]
fn an_mcp23017_may_have_its_registers_in_banks() {
    let mut i2c = I2c::new();
    i2c.send(0x20, &[0x0a, 0xa0])
        .stop()
        .send(0x20, &[0x10, 0x00])
        .stop();
    for (port, wait) in Bus::four_wire()
        .start()
        .write("Hello, world")
        .on_port([7, 5, 4, 3, 2, 1])
    {
        i2c.send(0x20, &[0x19, port as u8]).stop().0.wait(wait);
    }
    let replay = replay(i2c.trace());
    assert!(
        replay.rows()[0] == "Hello, world" && replay.notices.contains("MCP23017"),
        "{replay:?}"
    );
}

#[test]
fn the_frame_rate_of_an_st7032_is_no_third_row() {
    for bias in [0x17, 0x1d] {
        let mut bus = Bus::four_wire();
        bus.wake()
            .commands(&[0x28, 0x29, bias, 0x70, 0x56, 0x6c, 0x28, 0x0c, 0x01, 0x06])
            .write("one")
            .print(0x40, "two");
        assert_eq!(replay(bus.trace()).rows(), ["one", "two"]);
    }
}

#[test]
fn an_ssd1803a_sets_its_bias_where_others_shift() {
    let mut bus = Bus::eight_wire();
    bus.commands(&[
        0x3a, 0x09, 0x06, 0x1e, 0x39, 0x1b, 0x6e, 0x57, 0x72, 0x38, 0x0c, 0x01,
    ]);
    bus.print(0, "one")
        .print(0x20, "two")
        .print(0x40, "three")
        .print(0x60, "four");
    assert_eq!(replay(bus.trace()).rows(), ["one", "two", "three", "four"]);
    assert_eq!(report(bus.trace().vcd(), &[])["module"], "ssd1803a");
}

#[test]
fn st7920_glass_of_32_rows_is_not_folded() {
    for (width, options) in [(192, Options::default()), (256, sized("256x32"))] {
        let mut bus = Bus::eight_wire();
        bus.commands(&[0x30, 0x0c, 0x01, 0x36]);
        for row in 0..32 {
            bus.commands(&[0x80 | row as u8, 0x80]).write(
                (0..width / 8)
                    .map(|cell| pattern(row, cell))
                    .collect::<Vec<_>>(),
            );
        }
        let dots = |row| {
            (0..width)
                .map(|x| {
                    if pattern(row, x / 8) << (x % 8) & 0x80 == 0 {
                        '.'
                    } else {
                        '#'
                    }
                })
                .collect::<String>()
        };
        assert_eq!(
            bus.replay(&options).screen.pixels(),
            Some((0..32).map(dots).collect())
        );
    }
}

#[test]
fn libsigrok_is_a_suspect_only_beside_a_fault_of_the_wires() {
    let written = |stuck: u32| {
        let trace = Bus::four_wire()
            .start()
            .write("Hello, world")
            .print(0x40, "Second row")
            .trace()
            .mapped(|levels| levels | stuck);
        let capture = [
            b"$version libsigrok 0.5.2 $end\n".to_vec(),
            trace.sampled(10_000_000, 0).bytes(Dialect::SigrokVcd),
        ]
        .concat();
        Replay::of(capture, &Options::default())
            .notices
            .contains("libsigrok")
    };
    assert_eq!([written(0), written(0x10)], [false, true]);
}

#[test]
fn fst_has_blackouts_a_time_zero_and_attributes() {
    let read = |name: &str| Replay::of(std::fs::read(fixture(name)).unwrap(), &Options::default());
    let [plain, shifted, dark] = [
        "fst-value-list.fst",
        "fst-timezero.fst",
        "fst-blackout-to-the-end.fst",
    ]
    .map(read);
    assert_eq!(plain.rows()[0], "Hello");
    assert_eq!(
        (plain.screen.time() - shifted.screen.time()).as_nanos(),
        50_000_000
    );
    assert_eq!(dark.screen.codes().unwrap()[0][0], None);
}

#[test]
fn an_error_blames_the_right_thing_in_our_own_words() {
    let folder = Folder::new();
    let session = Bus::four_wire()
        .start()
        .trace()
        .sampled(1_000_000, 0)
        .bytes(Dialect::Session);
    let mut broken = session.clone();
    let second = broken
        .windows(4)
        .rposition(|four| four == b"PK\x03\x04")
        .unwrap();
    broken[second + 3] = 9;
    folder.write("good.sr", session).write("broken.sr", broken);
    folder
        .shell("cat good.sr | TMPDIR=absent lcdscope check -")
        .says(2, "(set by TMPDIR)");
    folder
        .run("check broken.sr")
        .says(2, "the header of the archive's entry 3 is damaged");
    folder
        .shell("cp good.sr in.png; lcdscope screen - -o in.png < in.png || cmp good.sr in.png")
        .says(0, "in.png");
    for flag in ["--size", "--module", "--format", "--map=E"] {
        let ran = run(&[
            "check",
            &fixture("liquidcrystal-16x2.vcd"),
            &format!("{flag}=one\ntwo"),
        ]);
        assert!(
            ran.status == 2 && ran.err.contains("two") && !ran.err.contains("\ntwo"),
            "{ran:?}"
        );
    }
}

#[test]
fn i2c_is_judged_against_the_mode_that_the_chip_allows() {
    // The model's clock is high for 5 µs in a cycle of 15.
    let faster = |times: i64| {
        let mut trace = I2c::new()
            .relay(
                0x27,
                ([0, 1, 2, 4], 8),
                Bus::four_wire().start().write("Hello, world"),
                false,
            )
            .trace();
        trace
            .changes
            .iter_mut()
            .for_each(|change| change.0 /= times);
        trace
    };
    let severity = |trace: Trace| {
        replay(trace)
            .findings
            .iter()
            .find(|finding| finding.rule() == Rule::I2cHigh)
            .map(|finding| finding.severity().to_string())
    };
    assert_eq!(
        [1, 4, 10, 20].map(|times| severity(faster(times)).unwrap_or_default()),
        ["", "note", "warning", "error"]
    );
    let coarse = report(faster(1).sampled(500_000, 0).vcd(), &[]);
    assert!(
        coarse["timing"]
            .as_array()
            .unwrap()
            .iter()
            .any(|row| row["rule"] == "i2c-high" && row["unresolved"] != 0 && row["violated"] == 0)
    );
}
