//! Lines that are swapped, stuck or at the wrong level.

use super::*;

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
    let unprovable = [(64, 3, 4), (64, 3, 5), (64, 4, 5)];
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
fn a_memory_that_was_never_loaded_is_no_bridge() {
    let mut vcd = "$version Icarus Verilog $end $timescale 1us $end $var reg 1 e E $end \
        $var reg 1 r RS $end $var reg 8 d data [7:0] $end $enddefinitions $end #0 0e 0r b0 d\n"
        .to_owned();
    let row = [None; 16];
    let start = [0x38, 0x06, 0x0c, 0x01].map(Some);
    let bytes = [
        &start[..],
        &row,
        &[Some(0xc0)],
        &row,
        &[Some(0)],
        &start,
        &row,
    ]
    .concat();
    for (at, byte) in (50_000..).step_by(3000).zip(bytes) {
        let (rs, bits) = byte.map_or((1, "x".to_owned()), |byte: u8| (0, format!("{byte:b}")));
        vcd += &format!("#{at} {rs}r b{bits} d #{} 1e #{} 0e\n", at + 1, at + 2);
    }
    let rules = Replay::of(vcd.into_bytes(), &any()).rules();
    assert!(
        rules[0] == Rule::UnknownLevel && !rules.contains(&Rule::StuckLine),
        "{rules:?}"
    );
}
