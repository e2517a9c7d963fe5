//! Wiring and phase, from names and from behaviour.

use lcdscope::Options;
use proptest::prelude::*;

use crate::support::*;

const ROWS: [&str; 2] = ["Tank level 73 %", "Valve is open"];

fn traffic(mut bus: Bus) -> Bus {
    bus.start().write(ROWS[0]).print(0x40, ROWS[1]).clone()
}

/// Adds an idle channel before the bus, and after it a slow blink and a busy serial line.
fn among_others(trace: Trace) -> Trace {
    const BLINK: u32 = 1 << 20;
    const SERIAL: u32 = 1 << 21;
    let noise = |time: i64| {
        let serial = ((time / (26 * US)) as u32)
            .wrapping_mul(0x9e37_79b9)
            .count_ones()
            % 2;
        BLINK * u32::from(time / (7 * MS) % 2 == 1) + SERIAL * serial
    };
    let mut times: Vec<i64> = trace
        .changes
        .iter()
        .map(|&(time, _)| time)
        .chain((49 * MS..trace.end).step_by(26 * US as usize))
        .collect();
    times.sort_unstable();
    times.dedup();
    let levels = |time: i64| {
        trace.changes[trace
            .changes
            .partition_point(|change| change.0 <= time)
            .max(1)
            - 1]
        .1
    };
    let changes = times
        .into_iter()
        .filter(|&time| time >= trace.changes[0].0)
        .map(|time| (time, levels(time) | noise(time)))
        .collect();
    let channels = [(String::new(), 1 << 22)]
        .into_iter()
        .chain(trace.channels.clone())
        .chain([(String::new(), BLINK), (String::new(), SERIAL)])
        .collect();
    Trace {
        channels,
        changes,
        ..trace
    }
    .unnamed()
}

#[test]
fn unnamed_lines_are_found_among_others_in_either_direction() {
    let graphic = Bus::graphic()
        .start_graphic()
        .draw(&[CS1, CS2], pattern)
        .trace();
    for trace in [
        traffic(Bus::four_wire()).trace(),
        traffic(Bus::eight_wire()).trace(),
        graphic,
    ] {
        let intended = Replay::of(trace.vcd(), &Options::default());
        let mut reversed = trace.clone();
        let width = trace
            .channels
            .iter()
            .filter(|(name, _)| name.starts_with("DB"))
            .count();
        reversed.channels[..width].reverse();
        for trace in [trace, reversed] {
            let replay = Replay::of(among_others(trace).vcd(), &Options::default());
            assert_eq!(
                (replay.bytes(), replay.rows(), replay.rules()),
                (
                    intended.bytes(),
                    intended.rows(),
                    vec![lcdscope::Rule::UnusedChannel]
                ),
                "{}",
                replay.notices
            );
        }
    }
}

#[test]
fn an_unnamed_rw_is_found_by_its_polls() {
    for mut bus in [Bus::four_wire(), Bus::eight_wire()] {
        bus.start();
        for (address, letter) in (1..).zip(ROWS[0].bytes()) {
            bus.transfer(RS, letter)
                .status(0x80 | (address - 1))
                .status(0x80 | (address - 1))
                .status(address);
        }
        assert_eq!(
            Replay::of(bus.trace().unnamed().vcd(), &Options::default()).bytes(),
            bus.replay(&Options::default()).bytes()
        );
    }
}

#[test]
fn an_unnamed_rw_that_moves_late_is_found_or_pointed_out() {
    let reading_after = |frames: usize| {
        let mut bus = Bus::graphic();
        (0..frames)
            .fold(bus.start_graphic(), |bus, _| bus.draw(&[CS1, CS2], pattern))
            .select(CS1)
            .commands(&[0xb8, 0x40]);
        Replay::of(
            bus.read(
                (0..20)
                    .map(|x| pattern(0, x.max(1) - 1))
                    .collect::<Vec<u8>>(),
            )
            .trace()
            .unnamed()
            .vcd(),
            &Options::default(),
        )
    };
    assert_eq!(reading_after(3).rows(), pixels(128, pattern));
    assert!(reading_after(30).notices.contains("`D10` first moves at"));
}

#[test]
fn a_slip_does_not_hide_the_wiring() {
    let text = std::fs::read_to_string(fixture("glitch-on-e.vcd")).unwrap();
    let unnamed = ["RS", "E", "DB4", "DB5", "DB6", "DB7"]
        .iter()
        .zip(0..)
        .fold(text, |text, (name, number)| {
            text.replace(&format!(" {name} $end"), &format!(" D{number} $end"))
        });
    assert!(
        Replay::of(unnamed.into_bytes(), &Options::default())
            .rules()
            .contains(&lcdscope::Rule::NibbleSync)
    );
}

#[test]
fn an_unnamed_second_enable_makes_a_40x4() {
    let mut bus = Bus::four_wire();
    bus.probed |= E2;
    bus.start().write(ROWS[0]).enable = E2;
    let replay = Replay::of(
        bus.start().print(0x40, ROWS[1]).trace().unnamed().vcd(),
        &Options::default(),
    );
    assert_eq!(replay.rows(), [ROWS[0], "", "", ROWS[1]]);
}

#[test]
fn the_map_that_info_prints_gives_the_same_wiring() {
    let capture = fixture("logic2-unnamed.csv");
    let inferred = run(&["info", &capture, "--format", "json"]).json();
    assert_eq!(inferred["wiring"]["E"], "Channel 1");
    let given = run(&[
        "info",
        &capture,
        "--format",
        "json",
        "--map",
        inferred["map"].as_str().unwrap(),
    ]);
    assert!(
        given.json()["wiring"] == inferred["wiring"] && !given.err.contains("wiring is inferred")
    );
}

#[test]
fn too_little_traffic_asks_for_a_map() {
    let error = Replay::try_of(
        Bus::eight_wire()
            .write([0x93, 0x6c, 0x1e, 0xe1, 0x55])
            .trace()
            .unnamed()
            .vcd(),
        &Options::default(),
    )
    .unwrap_err();
    assert!(error.to_string().contains("--map"), "{error}");
}

/// A simulation with one bus in `tb` and another signal for RS in `tb.inner`.
fn two_scopes(inner_rs: fn(u32) -> bool) -> Vec<u8> {
    let trace = traffic(Bus::eight_wire()).trace();
    let header = "$version Verilator $end $timescale 1ps $end $scope module tb $end $var wire 8 d data [7:0] $end $var wire 1 e en $end $var wire 1 r rs $end \
        $scope module inner $end $var wire 1 e en $end $var wire 1 s rs $end $var real 64 g gain $end $upscope $end $upscope $end $enddefinitions $end\n";
    let body = trace.changes.iter().map(|&(time, levels)| {
        format!(
            "#{time}\nb{:b} d\n{}e\n{}r\n{}s\nr1.5 g\n",
            levels & DATA,
            levels >> 8 & 1,
            levels >> 9 & 1,
            u8::from(inner_rs(levels))
        )
    });
    (header.to_owned() + &body.collect::<String>()).into_bytes()
}

#[test]
fn of_two_signals_with_one_name_the_traffic_chooses_or_the_user_must() {
    assert_eq!(
        Replay::of(two_scopes(|_| false), &Options::default()).rows(),
        ROWS
    );
    // This one differs only for the `%`, which makes as much sense when taken for a command.
    let nearly_alike = two_scopes(|levels| levels & RS != 0 && levels & DATA != u32::from(b'p'));
    let error =
        Replay::try_of(nearly_alike.clone(), &Options::default()).map(|replay| replay.notices);
    assert!(
        error
            .clone()
            .unwrap_or_else(|error| error.to_string())
            .contains("RS=tb.rs"),
        "{error:?}"
    );
    assert_eq!(
        Replay::of(
            nearly_alike.clone(),
            &Options::default().map("RS=tb.rs").unwrap()
        )
        .rows(),
        ROWS
    );
    assert!(
        Replay::try_of(nearly_alike, &Options::default().map("RS=rs").unwrap())
            .unwrap_err()
            .to_string()
            .contains("tb.rs and tb.inner.rs")
    );
}

#[test]
fn two_equally_good_buses_are_both_offered() {
    let (one, other) = (
        traffic(Bus::eight_wire()).trace(),
        Bus::eight_wire()
            .start()
            .write("Tank level 37 %")
            .print(0x40, ROWS[1])
            .trace(),
    );
    let header = "$timescale 1ps $end $var wire 1 e E $end $var wire 1 r RS $end $scope module a $end $var wire 8 a data $end $upscope $end $scope module b $end $var wire 8 b data $end $upscope $end $enddefinitions $end\n";
    let levels =
        |time: i64| other.changes[other.changes.partition_point(|change| change.0 <= time) - 1].1;
    let body = one.changes.iter().map(|&(time, own)| {
        format!(
            "#{time} b{:b} a b{:b} b {}e {}r\n",
            own & DATA,
            levels(time) & DATA,
            own >> 8 & 1,
            own >> 9 & 1
        )
    });
    let report = report(
        (header.to_owned() + &body.collect::<String>()).into_bytes(),
        &[],
    );
    let notices = report["notices"].to_string();
    assert!(
        report["confidence"] == "unsure"
            && notices.contains("DB=a.data")
            && notices.contains("DB=b.data"),
        "{report:#}"
    );
}

#[test]
fn a_map_ties_inverts_and_reports_its_mistakes() {
    let capture = traffic(Bus::four_wire())
        .trace()
        .mapped(|levels| levels ^ E | RW)
        .vcd();
    assert_eq!(
        Replay::of(
            capture.clone(),
            &Options::default().map("E=!E, rw=low").unwrap()
        )
        .rows(),
        ROWS
    );
    for (map, words) in [
        ("EN=E", "no line `EN`"),
        ("E", "LINE=CHANNEL"),
        ("E=E,E=RS", "twice"),
        ("E=clock", "no channel `clock`"),
        ("DB=DB4", "4 or 8 bits"),
    ] {
        let refused = piped(&["check", "-", "--map", map], capture.clone());
        assert!(
            refused.status == 2 && refused.err.contains(words),
            "{refused:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_capture_may_start_anywhere(four_wire: bool, named: bool, start in 50_000..60_000i64) {
        let mut bus = traffic(if four_wire { Bus::four_wire() } else { Bus::eight_wire() });
        bus.print(0x00, "Pressure normal").print(0x40, "Pump is running");
        let trace = bus.trace().cut(start * US);
        let replay = Replay::try_of(if named { trace } else { trace.unnamed() }.vcd(), &Options::default()).map_err(|error| TestCaseError::fail(error.to_string()))?;
        prop_assert_eq!(replay.rows().iter().map(|row| row.replace('░', "")).collect::<Vec<_>>(), ["Pressure normal", "Pump is running"]);
        prop_assert!(replay.findings.is_empty(), "{:#?}", replay.findings);
    }
}
