//! Each diagnosis with traffic that fires it, and a near miss that must not.

use lcdscope::{Options, Rule, Severity};

use crate::support::*;

/// The rule comes first and says `words`; the near miss gives no finding at all.
#[track_caller]
fn tells_apart(rule: Rule, words: &str, options: &Options, fault: Trace, near_miss: Trace) {
    let replay = Replay::of(fault.vcd(), options);
    assert_eq!(
        replay.rules().first(),
        Some(&rule),
        "{:#?}",
        replay.findings
    );
    assert!(
        replay.message(rule).contains(words),
        "{}",
        replay.message(rule)
    );
    assert_eq!(Replay::of(near_miss.vcd(), options).findings, []);
}

fn started() -> Bus {
    Bus::four_wire().start().clone()
}

fn healthy(mut bus: Bus) -> Trace {
    bus.start()
        .write("Battery 12.6 V")
        .print(0x40, "Charging 40%")
        .trace()
}

fn graphic() -> Bus {
    Bus::graphic()
        .start_graphic()
        .draw(&[CS1, CS2], pattern)
        .clone()
}

fn any() -> Options {
    Options::default()
}

#[test]
fn busy_margin_gives_the_slowest_oscillator() {
    // The next fall comes 4 µs after the wait; 1.52 ms at 270 kHz is 2.052 ms at 200 kHz.
    let after_clear = |wait: i64| {
        started()
            .transfer(0, 0x01)
            .wait((wait - 4) * US)
            .write("A")
            .trace()
    };
    tells_apart(
        Rule::BusyMargin,
        "tolerates is 200 kHz",
        &any(),
        after_clear(2052),
        after_clear(2160),
    );
}

#[test]
fn undersampled() {
    let trace = healthy(Bus::four_wire());
    tells_apart(
        Rule::Undersampled,
        "Capture at 10 MHz",
        &any(),
        trace.sampled(500_000, 0),
        trace.sampled(1_000_000, 0),
    );
}

#[test]
fn a_strobe_that_the_analyzer_missed_is_no_error() {
    let trace = started()
        .write("ab")
        .strobe(RS, 0x60)
        .wait(80 * US)
        .print(0x40, "second row")
        .trace();
    let replay = Replay::of(trace.sampled(500_000, 0).vcd(), &any());
    assert_eq!(
        (replay.rules(), replay.errors()),
        (vec![Rule::Undersampled, Rule::NibbleSync], vec![])
    );
    assert_eq!(replay.rows(), ["ab░", "second row"]);
}

fn opening(nibbles: &[(u8, i64)]) -> Trace {
    let mut bus = Bus::four_wire();
    nibbles
        .iter()
        .fold(&mut bus, |bus, &(nibble, wait)| {
            bus.nibble(nibble, wait * US)
        })
        .four_bit = true;
    bus.commands(&[0x28, 0x0c, 0x01, 0x06])
        .write("Hello there")
        .trace()
}

#[test]
fn init_wait() {
    let waits =
        |first: i64, second: i64| opening(&[(3, first - 4), (3, second - 4), (3, 100), (2, 100)]);
    tells_apart(
        Rule::InitWait,
        "after its first 3",
        &any(),
        waits(4099, 100),
        waits(4100, 100),
    );
    tells_apart(
        Rule::InitWait,
        "after its second 3",
        &any(),
        waits(4100, 99),
        waits(4100, 100),
    );
}

#[test]
fn init_sequence() {
    let full = || opening(&[(3, 5000), (3, 200), (3, 200), (2, 200)]);
    tells_apart(
        Rule::InitSequence,
        "no 3",
        &any(),
        opening(&[(2, 200)]),
        full(),
    );
    tells_apart(
        Rule::InitSequence,
        "only two 3s",
        &any(),
        opening(&[(3, 5000), (3, 200), (2, 200)]),
        full().cut(51 * MS),
    );
}

#[test]
fn the_st7066u_start_up_is_paired_as_its_traffic_is() {
    let replay = Replay::of(opening(&[(3, 100), (2, 0), (8, 100)]).vcd(), &any());
    assert_eq!(
        (replay.rules(), &replay.rows()[0][..]),
        (vec![Rule::InitSequence], "Hello there")
    );
}

#[test]
fn nibble_sync_names_the_strobe_and_the_intended_text() {
    let mut bus = started();
    let slipped_at = bus.write("Pump ").strobe(RS, 0x00).now - US;
    let replay = bus
        .wait(80 * US)
        .write("running")
        .print(0x40, "Flow normal")
        .replay(&any());
    assert_eq!(replay.findings[0].rule(), Rule::NibbleSync);
    assert!(
        replay
            .message(Rule::NibbleSync)
            .contains(r#"running", "Flow normal""#),
        "{:#?}",
        replay.findings
    );
    assert!((replay.findings[0].time().as_picos() - slipped_at).abs() < 100 * US);
    assert!(
        replay.findings[1..]
            .iter()
            .all(|finding| finding.caused_by() == Some(Rule::NibbleSync)),
        "{:#?}",
        replay.findings
    );
}

#[test]
fn nibble_sync_in_the_last_text_is_told_from_another_alphabet() {
    let slipped = started()
        .write("Pump ")
        .strobe(RS, 0x70)
        .wait(80 * US)
        .write("running normally")
        .trace();
    let katakana = started()
        .write([
            0xba, 0xdd, 0xc6, 0xc1, 0xca, 0x20, 0xbe, 0xb6, 0xb2, 0xc4, 0xb7, 0xb6, 0xd6, 0xb3,
            0xc6,
        ])
        .trace();
    tells_apart(
        Rule::NibbleSync,
        "running normally",
        &any(),
        slipped,
        katakana,
    );
}

#[test]
fn nibble_sync_when_the_controller_is_put_in_eight_bit_mode() {
    let with = |function_set: u8| {
        Bus::four_wire()
            .wake()
            .commands(&[0x0c, 0x01, function_set])
            .write("Hello, lonely world")
            .trace()
    };
    tells_apart(
        Rule::NibbleSync,
        "Hello, lonely world",
        &sized("20x2"),
        with(0x38),
        with(0x28),
    );
}

#[test]
fn wiring_names_every_pair_and_its_map_restores_the_screen() {
    let pairs = |lines: std::ops::Range<u32>| {
        lines
            .clone()
            .flat_map(move |a| (a + 1..lines.end).map(move |b| (a, b)))
    };
    let cases = pairs(4..8)
        .map(|pair| (healthy(Bus::four_wire()), pair))
        .chain(pairs(0..8).map(|pair| (healthy(Bus::eight_wire()), pair)));
    let mut missed = Vec::new();
    for (trace, (a, b)) in cases.chain(pairs(0..8).map(|pair| (graphic().trace(), pair))) {
        let (intended, fault) = (
            Replay::of(trace.vcd(), &any()),
            trace.swapped(1 << a, 1 << b).vcd(),
        );
        let replay = Replay::of(fault.clone(), &any());
        if replay.rules().first() != Some(&Rule::Wiring) {
            missed.push((intended.rows().len(), a, b));
            continue;
        }
        let message = replay.message(Rule::Wiring);
        assert!(
            message.starts_with(&format!("DB{a} and DB{b} are swapped")),
            "{a} {b}: {message}"
        );
        assert_eq!(
            Replay::of(
                fault,
                &any().map(message.split("--map ").nth(1).unwrap()).unwrap()
            )
            .rows(),
            intended.rows()
        );
    }
    // These swaps leave every command a usual one, so nothing proves them.
    let unprovable = [
        (2, 4, 5),
        (2, 6, 7),
        (64, 0, 1),
        (64, 0, 2),
        (64, 1, 2),
        (64, 3, 4),
        (64, 3, 5),
        (64, 4, 5),
    ];
    assert_eq!(missed, unprovable);
}

#[test]
fn wiring_is_not_blamed_for_odd_text() {
    let swapped_text: Vec<u8> = "Battery 12.6 V"
        .bytes()
        .map(|code| code.rotate_left(1) | 0x80)
        .collect();
    tells_apart(
        Rule::Wiring,
        "RS and RW are swapped",
        &any(),
        healthy(Bus::four_wire()).swapped(RS, RW),
        started().write(swapped_text).trace(),
    );
}

#[test]
fn rw_high() {
    let reading_back = started()
        .write("abcdefgh")
        .commands(&[0x80])
        .read("abcdefgh")
        .status(0x08)
        .trace();
    tells_apart(
        Rule::RwHigh,
        "can only be writes",
        &any(),
        healthy(Bus::four_wire()).mapped(|levels| levels | RW),
        reading_back.clone(),
    );
    tells_apart(
        Rule::RwHigh,
        "can only be writes",
        &any(),
        healthy(Bus::eight_wire()).mapped(|levels| levels | RW),
        reading_back,
    );
    tells_apart(
        Rule::RwHigh,
        "can only be writes",
        &any(),
        graphic().trace().mapped(|levels| levels | RW),
        graphic().status(0).status(0x80).status(0).trace(),
    );
}

#[test]
fn read_mismatch() {
    let reading = |text: &str| started().write("abc").commands(&[0x80]).read(text).trace();
    tells_apart(
        Rule::ReadMismatch,
        "DDRAM 0x01 returned 0x42, where 0x62 was written",
        &any(),
        reading("aBc"),
        reading("abc"),
    );
    let polling = |first: u8, later: u8| {
        started()
            .write("abc")
            .status(first)
            .wait(20 * US)
            .status(later)
            .trace()
    };
    tells_apart(
        Rule::ReadMismatch,
        "address 0x02",
        &any(),
        polling(2, 2),
        polling(2, 3),
    );
}

#[test]
fn bus_contention() {
    tells_apart(
        Rule::BusContention,
        "CS1 and CS2",
        &any(),
        graphic().select(CS1 | CS2).status(0).trace(),
        graphic().select(CS1 | CS2).commands(&[0x3f]).trace(),
    );
    let two_controllers = |read_with: u32| {
        let mut bus = Bus::eight_wire();
        (bus.probed, bus.enable) = (bus.probed | E2, E | E2);
        bus.start().enable = read_with;
        bus.status(0).trace()
    };
    tells_apart(
        Rule::BusContention,
        "E and E2",
        &any(),
        two_controllers(E | E2),
        two_controllers(E2),
    );
}

#[test]
fn unknown_level() {
    let with_tail = |tail: &str| {
        let text =
            String::from_utf8(Bus::eight_wire().start().write("A").trace().vcd()).unwrap() + tail;
        Replay::of(text.into_bytes(), &any())
    };
    // `!` is DB0 and `)` is E.
    let latched = with_tail("#90000000000 z! #90001000000 1) #90002000000 0)\n");
    assert_eq!(
        (latched.rules(), &latched.rows()[0][..]),
        (vec![Rule::UnknownLevel], "A░")
    );
    assert_eq!(
        with_tail("#90000000000 z! #90000500000 1! #90001000000 1) #90002000000 0)\n").rules(),
        []
    );
}

#[test]
fn write_in_reset() {
    let in_reset = |kind: u32, byte: u8| {
        Bus::graphic()
            .set(RST, 0)
            .select(CS1)
            .strobe(kind, byte)
            .wait(MS)
            .set(RST, RST)
            .start_graphic()
            .trace()
    };
    tells_apart(
        Rule::WriteInReset,
        "is ignored",
        &any(),
        in_reset(0, 0x3f),
        in_reset(RW, 0x30),
    );
}

#[test]
fn stuck_select() {
    let left_half_only = Bus::graphic().start_graphic().draw(&[CS1], pattern).trace();
    tells_apart(
        Rule::StuckLine,
        "CS2 never moves",
        &any(),
        graphic().trace().mapped(|levels| levels & !CS2),
        left_half_only.clone(),
    );
    tells_apart(
        Rule::StuckLine,
        "CS1 never moves",
        &any(),
        graphic().trace().mapped(|levels| levels | CS1),
        left_half_only.clone().cut(51 * MS),
    );
    let joined = graphic().trace().mapped(|levels| {
        if levels & (CS1 | CS2) != 0 {
            levels | CS1 | CS2
        } else {
            levels
        }
    });
    tells_apart(
        Rule::StuckLine,
        "CS1 and CS2",
        &any(),
        joined,
        left_half_only,
    );
}

#[test]
fn every_stuck_or_joined_data_line_is_named() {
    let cases = [
        (healthy(Bus::four_wire()), 4..8),
        (healthy(Bus::eight_wire()), 0..7),
        (graphic().trace(), 0..8),
    ];
    let mut missed = Vec::new();
    for (number, (trace, lines)) in cases.into_iter().enumerate() {
        for bit in lines.clone() {
            let (line, next) = (1 << bit, 2 << bit);
            let mut faults = vec![
                (
                    trace.clone().mapped(|levels| levels & !line),
                    format!("DB{bit} is always low"),
                ),
                (
                    trace.clone().mapped(|levels| levels | line),
                    format!("DB{bit} is always high"),
                ),
            ];
            if lines.contains(&(bit + 1)) {
                faults.push((
                    trace.clone().mapped(|levels| {
                        if levels & (line | next) != 0 {
                            levels | line | next
                        } else {
                            levels
                        }
                    }),
                    format!("DB{bit} and DB{} always", bit + 1),
                ));
            }
            for (fault, words) in faults {
                let replay = Replay::of(fault.vcd(), &any());
                if !replay
                    .findings
                    .first()
                    .is_some_and(|first| first.message().contains(&words))
                {
                    missed.push((number, words, replay.rules()));
                }
            }
        }
    }
    assert_eq!(missed, []);
}

#[test]
fn lines_that_plain_traffic_leaves_still_are_not_stuck() {
    for mut bus in [Bus::eight_wire(), Bus::four_wire()] {
        let trace = bus
            .start()
            .write("0123456789")
            .commands(&[0x80])
            .write("0120120123")
            .trace();
        assert_eq!(Replay::of(trace.vcd(), &any()).findings, []);
        assert_eq!(Replay::of(trace.cut(59 * MS).vcd(), &any()).findings, []);
    }
}

#[test]
fn stuck_register_select() {
    let mid_text = || {
        started()
            .write("only some text here")
            .trace()
            .cut(58_600 * US)
    };
    tells_apart(
        Rule::StuckLine,
        "RS is always low",
        &sized("20x2"),
        healthy(Bus::four_wire()).mapped(|levels| levels & !RS),
        started().trace(),
    );
    tells_apart(
        Rule::StuckLine,
        "RS is always high",
        &sized("20x2"),
        healthy(Bus::four_wire()).mapped(|levels| levels | RS),
        mid_text(),
    );
}

#[test]
fn undefined_instruction() {
    tells_apart(
        Rule::UndefinedInstruction,
        "0xB0",
        &any(),
        graphic().commands(&[0xb0]).trace(),
        graphic().commands(&[0xb8]).trace(),
    );
    tells_apart(
        Rule::UndefinedInstruction,
        "0x00",
        &any(),
        started().commands(&[0x00]).trace(),
        started().commands(&[0x02]).trace(),
    );
}

#[test]
fn an_st7920_is_recognised_as_either_family() {
    let mut bus = Bus::eight_wire();
    bus.commands(&[0x30, 0x0c, 0x01, 0x06, 0x34, 0x36]);
    let trace = (0..8)
        .fold(&mut bus, |bus, row| {
            bus.commands(&[0x80 | row, 0x80])
                .write([row, 0xff, 0x81, 0x00])
        })
        .trace();
    for options in [any(), module("ks0108")] {
        assert!(
            Replay::of(trace.vcd(), &options).findings[0]
                .message()
                .contains("ST7920")
        );
    }
}

#[test]
fn ddram_address() {
    let setting = |address: u8| started().commands(&[0x80 | address]).trace();
    tells_apart(
        Rule::DdramAddress,
        "0x28",
        &any(),
        setting(0x28),
        setting(0x27),
    );
    tells_apart(
        Rule::DdramAddress,
        "0x68",
        &any(),
        setting(0x68),
        setting(0x67),
    );
}

#[test]
fn row_offset() {
    let rows = |third: u8, text: &str| {
        started()
            .print(0, "one")
            .print(0x40, "two")
            .print(third, text)
            .print(0x40 + third, text)
            .trace()
    };
    tells_apart(
        Rule::RowOffset,
        "4 columns too far right",
        &sized("16x4"),
        rows(0x14, "text"),
        rows(0x13, "text"),
    );
    tells_apart(
        Rule::RowOffset,
        "as on a 16x4",
        &sized("20x4"),
        rows(0x10, "spills over"),
        rows(0x10, "fits"),
    );
}

#[test]
fn line_mode() {
    let with = |function_set: u8| {
        started()
            .commands(&[function_set])
            .write("top")
            .print(0x40, "bottom")
            .trace()
    };
    tells_apart(
        Rule::LineMode,
        "needs two-line mode",
        &sized("16x2"),
        with(0x20),
        with(0x28),
    );
    tells_apart(
        Rule::LineMode,
        "0x40",
        &any(),
        with(0x20),
        started().commands(&[0x20]).write("one row").trace(),
    );
}

#[test]
fn text_in_cgram() {
    let glyph = |rows: [u8; 8]| started().commands(&[0x40]).write(rows).clone();
    let heart = [0, 0x0a, 0x1f, 0x1f, 0x0e, 0x04, 0, 0];
    tells_apart(
        Rule::TextInCgram,
        "\"Hi\"",
        &any(),
        glyph(heart).write("Hi").trace(),
        glyph(heart).print(0, "Hi").trace(),
    );
    tells_apart(
        Rule::TextInCgram,
        "\"Level up\"",
        &any(),
        glyph(heart).write("Level up").trace(),
        glyph(heart.map(|row| row | 0x40))
            .write(heart.map(|row| row | 0x40))
            .trace(),
    );
}

#[test]
fn display_off() {
    let dark = || {
        Bus::four_wire()
            .wake()
            .commands(&[0x28, 0x08, 0x01, 0x06])
            .write("hidden")
            .clone()
    };
    tells_apart(
        Rule::DisplayOff,
        "never turned on",
        &any(),
        dark().trace(),
        dark().commands(&[0x0c]).trace(),
    );
    let half_dark = || {
        Bus::graphic()
            .set(RST, 0)
            .wait(MS)
            .set(RST, RST)
            .select(CS1)
            .commands(&[0x3f])
            .draw(&[CS1, CS2], pattern)
            .clone()
    };
    tells_apart(
        Rule::DisplayOff,
        "chip 2",
        &any(),
        half_dark().trace(),
        half_dark().commands(&[0x3f]).trace(),
    );
}

#[test]
fn off_screen() {
    let long = || started().write("sixteen letters!and more").clone();
    tells_apart(
        Rule::OffScreen,
        "\"and more\"",
        &sized("16x2"),
        long().trace(),
        long().commands(&[0x18; 8]).trace(),
    );
    assert_eq!(
        long().replay(&sized("16x2")).findings[0].severity(),
        Severity::Note
    );
    assert_eq!(
        started()
            .write("padded out          ")
            .replay(&sized("16x2"))
            .findings,
        []
    );
}

#[test]
fn many_violations_are_one_finding() {
    let mut bus = started();
    bus.timing.high = 100 * NS;
    let replay = bus.write([b'x'; 500]).replay(&any());
    assert_eq!(
        (replay.rules(), replay.findings[0].count()),
        (vec![Rule::EHigh], 1000)
    );
}
