//! Mistakes in firmware, many of them legal traffic.

use super::*;

#[test]
fn control_character() {
    let glyphs = || {
        started()
            .commands(&[0x40])
            .write([0x1f; 64])
            .commands(&[0x80])
            .clone()
    };
    for (text, words) in [
        ("Fan on\r\n", "CR (0x0D) and LF (0x0A)"),
        ("Fan on\0", "NUL"),
    ] {
        tells_apart(
            Rule::ControlCharacter,
            words,
            &any(),
            started().write(text).trace(),
            glyphs().write(text).trace(),
        );
    }
}

#[test]
fn a_glyph_from_before_the_capture_is_no_nul() {
    let mut bus = started();
    let start = bus.wait(30 * MS).now - 10 * MS;
    let trace = bus
        .print(0, "Battery\0")
        .print(0x40, "Charging")
        .trace()
        .cut(start);
    assert_eq!(Replay::of(trace.vcd(), &any()).findings, []);
}

#[test]
fn utf8_text() {
    let katakana = [0xc3, 0xbd, 0xc4, b' ', 0xb5, 0xdd, 0xc4, 0xde];
    let fault = started().write("Tür 21°C").trace();
    tells_apart(
        Rule::Utf8Text,
        "\"Tür 21°C\"",
        &any(),
        fault.clone(),
        started().write(katakana).print(0x40, [0xc3, 0xbd]).trace(),
    );
    // Table 4 of the HD44780U datasheet.
    assert!(
        piped(&["check", "-"], fault.vcd())
            .out
            .contains("0xF5 for ü and 0xDF for °")
    );
}

#[test]
fn flicker() {
    let looping = |pause: i64| {
        (0..10)
            .fold(&mut started(), |bus, _| {
                bus.commands(&[0x01]).write("Enter code").wait(pause)
            })
            .trace()
    };
    tells_apart(
        Rule::Flicker,
        "times a second",
        &any(),
        looping(5 * MS),
        looping(500 * MS),
    );
}

#[test]
fn leftover_text() {
    let counting = |texts: [&str; 3]| {
        texts
            .iter()
            .fold(&mut started(), |bus, text| {
                bus.print(5, text).wait(100 * MS)
            })
            .trace()
    };
    tells_apart(
        Rule::LeftoverText,
        "shows \"90\"",
        &any(),
        counting(["11", "10", "9"]),
        counting(["11", "10", "9 "]),
    );
    assert_eq!(
        Replay::of(counting(["199", "200", "3"]).vcd(), &any()).findings,
        []
    );
}

#[test]
fn row_overflow() {
    let frame = "Inlet      18.5 degCPump         running";
    tells_apart(
        Rule::RowOverflow,
        "in row 3",
        &sized("20x4"),
        started().write(&frame[..24]).trace(),
        started().write(frame).trace(),
    );
}

#[test]
fn busy_stuck() {
    let polling = |polls: usize| {
        let mut bus = started().write("Hello").clone();
        (0..polls)
            .fold(&mut bus, |bus, _| bus.status(0x85).wait(MS))
            .status(0x05)
            .trace()
    };
    tells_apart(
        Rule::BusyStuck,
        "reads as set",
        &any(),
        polling(18),
        polling(4),
    );
}

#[test]
fn nibble_order() {
    let sending = |order: fn(u8) -> u8| {
        let mut bus = Bus::four_wire();
        bus.timing.wait = bus.timing.long_wait;
        let text = |text: &str| text.bytes().map(order).collect::<Vec<_>>();
        bus.wake()
            .commands(&[0x28, 0x0c, 0x01, 0x06].map(order))
            .write(text("Greenhouse two"));
        bus.commands(&[order(0xc0)])
            .write(text("Soil is moist"))
            .trace()
    };
    tells_apart(
        Rule::NibbleOrder,
        "\"Greenhouse two\"",
        &any(),
        sending(|byte| byte.rotate_left(4)),
        sending(|byte| byte),
    );
}

#[test]
fn a_late_spike_is_no_nibble_order() {
    let healthy = std::fs::read_to_string(fixture("liquidcrystal-16x2.vcd")).unwrap();
    // 60 ns on E, between the halves of the second letter of "Charging".
    let spiked = healthy.replace(
        "#327566250\n",
        "#326994687\n1\"\n#326995287\n0\"\n#327566250\n",
    );
    let findings = Replay::of(spiked.into_bytes(), &Options::default()).findings;
    assert_eq!(findings[0].rule(), Rule::EHigh, "{findings:#?}");
    assert!(
        findings
            .iter()
            .all(|finding| finding.rule() != Rule::NibbleOrder)
    );
}

#[test]
fn rs_stuck_low_is_named_under_a_driver_that_places_every_letter() {
    let mut bus = started();
    for (address, letter) in (0..12)
        .chain(0x40..)
        .zip("WiFi joined RSSI -67 dBm".bytes())
    {
        bus.print(address, [letter]);
    }
    let broken = bus.trace().mapped(|levels| levels & !RS);
    let findings = Replay::of(broken.vcd(), &Options::default()).findings;
    assert!(
        findings[0].message().contains("RS is always low"),
        "{findings:#?}"
    );
}

#[test]
fn dummy_read() {
    let modifying = |reads: usize| {
        let mut bus = graphic();
        let mut fetched = pattern(0, 0);
        bus.select(CS1).commands(&[0xb8, 0x40]).read([0, fetched]);
        fetched = pattern(0, 1);
        for y in 10..14 {
            let answers = [fetched, pattern(0, y)];
            bus.commands(&[0x40 | y as u8])
                .read(&answers[..reads])
                .commands(&[0x40 | y as u8])
                .write([0xff]);
            fetched = pattern(0, y + reads - 1);
        }
        bus.trace()
    };
    tells_apart(
        Rule::DummyRead,
        "reads once",
        &any(),
        modifying(1),
        modifying(2),
    );
}

#[test]
fn power_wait() {
    let powered = |wait: i64| {
        let mut bus = Bus::four_wire();
        let mut trace = bus.set(RST, RST).wait(wait).start().write("Hello").trace();
        trace.channels.push(("VDD".into(), RST));
        trace
    };
    tells_apart(
        Rule::PowerWait,
        "15 ms",
        &any(),
        powered(14 * MS),
        powered(16 * MS),
    );
    tells_apart(
        Rule::PowerWait,
        "40 ms",
        &module("hd44780-3v"),
        powered(39 * MS),
        powered(41 * MS),
    );
}

#[test]
fn restart() {
    let booting = |texts: [&str; 4]| {
        texts
            .iter()
            .fold(&mut Bus::four_wire(), |bus, text| {
                bus.start().write(text).wait(50 * MS)
            })
            .trace()
    };
    tells_apart(
        Rule::Restart,
        "still being written",
        &any(),
        booting(["Gre", "Greenh", "Gr", "Green"]),
        booting(["Left 59", "Left 58", "Left 57", "Left 57"]),
    );
}

fn woken_by(nibbles: &[(u8, i64)]) -> Trace {
    let mut bus = Bus::four_wire();
    nibbles
        .iter()
        .fold(&mut bus, |bus, &(nibble, wait)| bus.nibble(nibble, wait));
    bus.four_bit = true;
    bus.commands(&[0x28, 0x0c, 0x01, 0x06])
        .write("Kiln is hot")
        .print(0x40, "Hold 15 min")
        .trace()
}

#[test]
fn a_start_up_is_judged_by_where_it_leads() {
    let (short, long) = (200 * US, 5 * MS);
    let as_rplcd = [
        (0, short),
        (3, long),
        (0, short),
        (3, long),
        (0, short),
        (3, long),
        (0, short),
        (2, long),
    ];
    let as_bytes = [
        (3, short),
        (0, long),
        (3, short),
        (0, long),
        (3, short),
        (0, long),
        (2, short),
        (0, long),
    ];
    tells_apart(
        Rule::InitSequence,
        "whole byte 0x20",
        &any(),
        woken_by(&as_bytes),
        woken_by(&as_rplcd),
    );
}

#[test]
fn rw_left_high_for_the_mode_switch() {
    let switching = |rw: u32| {
        let mut bus = Bus::four_wire();
        bus.nibble(3, 5 * MS)
            .nibble(3, MS)
            .nibble(3, MS)
            .status(0)
            .status(0)
            .strobe(rw, 0x20)
            .wait(MS);
        bus.four_bit = true;
        bus.commands(&[0x28, 0x0c, 0x01, 0x06])
            .write("Kiln is hot")
            .trace()
    };
    tells_apart(
        Rule::RwHigh,
        "still high",
        &any(),
        switching(RW),
        switching(0),
    );
}

#[test]
fn two_writers_and_single_strobe_polls_are_told_from_noise() {
    let interrupted = started()
        .write("Green")
        .strobe(RS, 0x60)
        .print(0x40, "Key 3")
        .strobe(RS, 0x80)
        .write("ouse")
        .print(0x48, "done")
        .trace();
    tells_apart(
        Rule::NibbleSync,
        "interrupt",
        &any(),
        interrupted,
        healthy(Bus::four_wire()),
    );
    let polled = "Greenhouse"
        .bytes()
        .fold(&mut started(), |bus, code| bus.strobe(RW, 0).write([code]))
        .trace();
    tells_apart(
        Rule::NibbleSync,
        "pulses E once",
        &any(),
        polled,
        healthy(Bus::four_wire()),
    );
}

#[test]
fn a_spike_is_dated_when_it_comes() {
    let mut bus = started().write("Hello").wait(MS).clone();
    let spike = bus.set(E, E).wait(50 * NS).set(E, 0).now;
    let replay = bus.wait(500 * MS).print(0x40, "Charging").replay(&any());
    assert_eq!(
        (
            replay.findings[0].rule(),
            replay.findings[0].time().as_picos()
        ),
        (Rule::EHigh, spike)
    );
}

#[test]
fn many_set_ups_in_one_sample_say_more_than_one() {
    let alternating = |address_setup: i64| {
        let mut bus = started();
        (bus.timing.address_setup, bus.timing.wait) = (address_setup, 80_007 * NS);
        (0..40)
            .fold(&mut bus, |bus, _| bus.print(0, "a"))
            .trace()
            .sampled(20_000_000, 0)
    };
    let options = any().sample_rate("20MHz").unwrap();
    tells_apart(
        Rule::AddrSetup,
        "same sample",
        &options,
        alternating(0),
        alternating(41 * NS),
    );
}

#[test]
fn the_limit_of_a_clone_is_a_note_where_no_module_is_given() {
    let mut bus = Bus::four_wire();
    bus.timing = Timing {
        address_setup: 100 * NS,
        high: 500 * NS,
        data_setup: 500 * NS,
        hold: 400 * NS,
        ..bus.timing
    };
    let replay = bus.start().write("Hello").replay(&any());
    assert_eq!(
        (replay.rules(), replay.findings[0].severity()),
        (vec![Rule::ECycle], Severity::Note)
    );
    assert_eq!(bus.replay(&module("hd44780")).findings, []);
}

#[test]
fn a_slow_oscillator_loses_what_comes_while_it_is_busy() {
    // Clear takes 1.52 ms at 270 kHz, so 2.93 ms at 140: 430 µs more than the wait, or six bytes.
    let trace = Bus::eight_wire()
        .wake()
        .commands(&[0x38, 0x0c, 0x06, 0x01])
        .write("Battery 12.6 V")
        .trace();
    let row = |clock: &str| {
        piped(
            &["screen", "-", "--format", "json", "--oscillator", clock],
            trace.vcd(),
        )
        .json()["rows"][0]
            .clone()
    };
    assert_eq!(
        [row("140kHz"), row("190kHz")],
        ["y 12.6 V        ", "Battery 12.6 V  "]
    );
    let report = piped(&["check", "-", "--oscillator", "140kHz"], trace.vcd());
    assert!(
        report.status == 1 && report.out.contains("|y 12.6 V        |"),
        "{}",
        report.out
    );
}

#[test]
fn the_report_answers_first() {
    let mut bus = Bus::eight_wire().start().clone();
    bus.timing.long_wait = 1400 * US;
    let report = piped(
        &["check", "-"],
        bus.commands(&[0x01]).write("Battery").trace().vcd(),
    )
    .out;
    let lines: Vec<&str> = report.lines().collect();
    assert!(
        lines[0].starts_with("FAILED: The firmware writes while")
            && lines[1].starts_with("Fix: Wait at least 2.2 ms after Clear"),
        "{report}"
    );
    assert!(
        report.contains("|ttery ") && !report.contains("contrast") && !report.contains("e-edge"),
        "{report}"
    );
}
