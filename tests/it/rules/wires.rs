//! Broken wires, with and without channel names, and healthy buses that look broken.

use proptest::prelude::*;

use super::{any, *};

fn name(line: u32) -> String {
    let all = Bus::graphic().trace().channels;
    all.into_iter().find(|(_, mask)| *mask == line).unwrap().0
}

/// The rule and the lines of each warning and error; `None` for a refusal.
fn blamed(trace: &Trace) -> Option<Vec<(String, Vec<String>)>> {
    let run = piped(&["check", "-", "--format", "json"], trace.vcd());
    let loud = |finding: &&serde_json::Value| finding["severity"] != "note";
    let each = |finding: &serde_json::Value| {
        (
            finding["rule"].as_str().unwrap().to_owned(),
            serde_json::from_value(finding["lines"].clone()).unwrap(),
        )
    };
    (run.status != 2).then(|| {
        run.json()["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(loud)
            .map(each)
            .collect()
    })
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    None,
    Stuck(u32, bool),
    Inverted(u32),
    Bridged(u32),
    Swapped(u32, u32),
}

const TEXTS: [&str; 4] = [
    "Battery 12.6 V",
    "Door is locked",
    "TEMP 23.5 C OK",
    "Flow: 8 l/min",
];

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn one_fault_gives_that_fault_and_no_fault_gives_none(
        kind in 0..3usize,
        text in 0..4usize,
        choice in 0..5usize,
        picks in any_lines(),
        is_named: bool,
        controls in Just(vec![E, RS, RW, CS1, CS2, RST]).prop_shuffle(),
        (data_at, reversed) in (0..4usize, proptest::bool::ANY),
    ) {
        let trace = match kind {
            2 => graphic().trace(),
            _ => [Bus::four_wire(), Bus::eight_wire()][kind].start().write(TEXTS[text]).print(0x40, TEXTS[(text + 1) % 4]).trace(),
        };
        let data: Vec<u32> = (if kind == 0 { 4 } else { 0 }..8).map(|bit| 1 << bit).collect();
        let lines = [&data[..], &[RS, E]].concat();
        let (a, b) = (lines[picks.0 % lines.len()], lines[picks.1 % lines.len()]);
        let fault = match choice {
            1 if a != E => Fault::Stuck(a, picks.1 % 2 == 1),
            2 => Fault::Inverted([E, RS][picks.0 % 2]),
            3 if a < 0x80 => Fault::Bridged(a),
            4 if a != b && is_named => Fault::Swapped(a, b),
            _ => Fault::None,
        };
        let (mut trace, at_fault) = match fault {
            Fault::None => (trace, vec![]),
            Fault::Stuck(line, high) => (trace.mapped(|levels| if high { levels | line } else { levels & !line }), vec![line]),
            Fault::Inverted(line) => (trace.mapped(|levels| levels ^ line), vec![line]),
            Fault::Bridged(line) => (trace.mapped(|levels| if levels & (line * 3) == line * 3 { levels } else { levels & !(line * 3) }), vec![line, line * 2]),
            Fault::Swapped(a, b) => (trace.swapped(a, b), vec![a, b]),
        };
        let mut order: Vec<u32> = controls.into_iter().filter(|line| trace.channels.iter().any(|(_, mask)| mask == line)).collect();
        order.splice(data_at..data_at, if reversed { data.into_iter().rev().collect() } else { data });
        trace.channels = order.into_iter().map(|line| (name(line), line)).collect();
        let found = blamed(&if is_named { trace } else { trace.unnamed() });

        match (found.as_deref(), fault) {
            (found, Fault::None) => prop_assert_eq!(found, Some(&[][..])),
            (Some([(rule, lines), ..]), _) => {
                prop_assert!(["wiring", "stuck-line"].contains(&rule.as_str()), "{fault:?}: {found:?}");
                prop_assert!(at_fault.iter().all(|&line| lines.contains(&name(line))) && lines.len() <= at_fault.len() + 1, "{fault:?}: {found:?}");
            }
            // No command of a KS0108 tells these three apart.
            (Some([]), Fault::Swapped(a, b)) if kind == 2 && (a | b) & !0x38 == 0 => {}
            _ => prop_assert!(false, "{fault:?}: {found:?}"),
        }
    }
}

fn any_lines() -> impl Strategy<Value = (usize, usize)> {
    (0..60usize, 0..60usize)
}

#[test]
fn a_stuck_line_names_its_channel_and_quotes_only_the_sure_letters() {
    let replay = Replay::of(
        healthy(Bus::eight_wire())
            .mapped(|levels| levels | 0x80)
            .unnamed()
            .vcd(),
        &any(),
    );
    let message = replay.message(Rule::StuckLine);
    assert!(
        message.starts_with("DB7 is always high. DB7 is the channel `D7`."),
        "{message}"
    );
    assert!(message.contains("attery 12"), "{message}");
    let replay = Replay::of(
        healthy(Bus::eight_wire())
            .mapped(|levels| levels & !1)
            .vcd(),
        &any(),
    );
    assert!(
        !replay.message(Rule::StuckLine).contains("meant"),
        "{:?}",
        replay.findings
    );
}

fn counting(mut bus: Bus, rows: usize) -> Bus {
    bus.start();
    for row in 0..rows {
        bus.print(0x40 * (row as u8 % 2), format!("{} {row}", TEXTS[row % 4]));
    }
    bus
}

#[test]
fn a_line_that_freezes_is_dated_however_late() {
    for rows in [8, 3000] {
        let mut trace = counting(Bus::four_wire(), rows).trace();
        let since = trace.changes[trace.changes.len() * 3 / 5].0;
        assert_eq!(Replay::of(trace.vcd(), &sized("20x2")).findings, []);
        trace
            .changes
            .iter_mut()
            .filter(|change| change.0 >= since)
            .for_each(|change| change.1 &= !0x40);
        let replay = Replay::of(trace.vcd(), &sized("20x2"));
        assert_eq!(replay.rules()[0], Rule::StuckLine, "{:?}", replay.findings);
        assert!(
            replay.message(Rule::StuckLine).contains("DB6 stays low"),
            "{:?}",
            replay.findings
        );
        assert!((replay.findings[0].time().as_picos() - since).abs() < 3 * MS);
    }
}

#[test]
fn shared_pin() {
    let with_bits = |line: u32, bit: i64| {
        let mut bus = counting(Bus::four_wire(), 2);
        for byte in *b"\x40\x15\x95\xaa\x51\x6c\x93\x2d\x5a" {
            (0..8).for_each(|place| {
                bus.set(line, if byte << place & 0x80 != 0 { line } else { 0 })
                    .wait(bit);
            });
        }
        bus.set(line, 0).wait(MS).print(0, "after").trace()
    };
    tells_apart(
        Rule::SharedPin,
        "SPI",
        &sized("20x2"),
        with_bits(E, 2 * US),
        with_bits(0x10, 2 * US),
    );
    tells_apart(
        Rule::SharedPin,
        "9600 baud",
        &sized("20x2"),
        with_bits(E, 104 * US),
        with_bits(RS, 104 * US),
    );
}

#[test]
fn rw_low() {
    let polling = |kind| {
        let mut bus = healthy_bus();
        (0..20).for_each(|_| {
            bus.transfer(kind, if kind == RW { 0x82 } else { 0xff })
                .wait(60 * US);
        });
        bus.trace()
    };
    tells_apart(Rule::RwLow, "0xFF", &any(), polling(0), polling(RW));
}

fn healthy_bus() -> Bus {
    started().write("Hi").clone()
}

#[test]
fn unexpected_reset() {
    let dipped = || {
        graphic()
            .set(RST, 0)
            .wait(3 * US)
            .set(RST, RST)
            .wait(MS)
            .clone()
    };
    tells_apart(
        Rule::UnexpectedReset,
        "RST falls",
        &any(),
        dipped().draw(&[CS1, CS2], pattern).trace(),
        dipped().start_graphic().draw(&[CS1, CS2], pattern).trace(),
    );
}

#[test]
fn selects_of_the_wrong_polarity() {
    let three = |idle: u32| {
        let mut bus = Bus::graphic();
        bus.probed |= CS3;
        let selects = [CS1, CS2, CS3].map(|select| select ^ idle);
        selects.iter().for_each(|&select| {
            bus.select(select).commands(&[0x3f, 0xc0]);
        });
        bus.draw(&selects, pattern).trace()
    };
    tells_apart(
        Rule::Wiring,
        "wrong polarity",
        &module("ks0108").size("192x64").unwrap(),
        three(CS1 | CS2 | CS3),
        three(0),
    );
}

#[test]
fn unexplained() {
    let mut junk = Bus::four_wire();
    junk.four_bit = true;
    for step in 0..40u32 {
        junk.commands(&[0x11 + (step % 8) as u8 * 2])
            .write([(step * 73 + 19) as u8]);
    }
    tells_apart(
        Rule::Unexplained,
        "does not look like any display driver's",
        &any(),
        junk.trace(),
        healthy(Bus::four_wire()),
    );
    tells_apart(
        Rule::Unexplained,
        "nothing is ever shown",
        &any(),
        started().trace(),
        healthy_bus().trace(),
    );
}

#[test]
fn other_scripts_are_healthy_with_no_names_and_no_start_up() {
    let (katakana, cyrillic) = (
        b"\xc3\xbd\xc4 \xc1\xad\xb3 \xb5\xdd\xc4\xde 21",
        b"Te\xbc\xbeepa\xbfypa \xb3o\xe3\xc3",
    );
    for bus in [Bus::four_wire(), Bus::eight_wire()] {
        for text in [&katakana[..], cyrillic] {
            let trace = bus
                .clone()
                .start()
                .print(0, text)
                .print(0x40, text)
                .print(0, text)
                .trace();
            for trace in [trace.clone().unnamed(), trace.cut(58_390 * US)] {
                assert_eq!(blamed(&trace), Some(vec![]));
            }
        }
    }
}

#[test]
fn noise_round_the_traffic_is_a_note_and_within_it_an_error() {
    let chatter = |bus: &mut Bus| {
        for step in 0..30u32 {
            bus.set(
                !0,
                [0, !0, step.wrapping_mul(0x9e37_79b9) >> 9][step as usize * 7 % 11 % 3],
            )
            .wait([40, 900, 70, 15_000][step as usize % 4] * NS);
        }
        bus.set(!0, 0).wait(100 * MS);
    };
    let mut bus = Bus::four_wire();
    chatter(&mut bus);
    bus.start().write("Battery 12.6 V").wait(100 * MS);
    chatter(&mut bus);
    for trace in [bus.trace(), bus.trace().unnamed()] {
        let replay = Replay::of(trace.vcd(), &any());
        assert_eq!(
            (replay.rules(), &replay.rows()[0][..]),
            (vec![Rule::PowerNoise], "Battery 12.6 V")
        );
    }
    assert!(
        bus.print(0x40, "Charging")
            .replay(&any())
            .errors()
            .contains(&Rule::EHigh)
    );
}

#[test]
fn a_counter_is_refused_and_its_edges_are_listed() {
    let mut bus = Bus::graphic();
    (0..4096).for_each(|count| {
        bus.set(!0, count).wait(20 * US);
    });
    let run = piped(
        &["info", "-", "--format", "json"],
        bus.trace().unnamed().vcd(),
    );
    assert!(
        run.status == 2 && run.err.contains("may not be an LCD bus at all"),
        "{run:?}"
    );
    assert_eq!(
        (&run.json()["edges"]["D0"], &run.json()["edges"]["D3"]),
        (&4095.into(), &511.into())
    );
}
