//! Each KS0108 instruction against the datasheet, and the ways that chips are selected.

use lcdscope::{Module, Op, Options};

use crate::support::*;

fn drawn() -> Bus {
    Bus::graphic()
        .start_graphic()
        .draw(&[CS1, CS2], pattern)
        .clone()
}

#[test]
fn every_command_byte_has_its_op() {
    let op = |byte: u8| match byte {
        0x3e | 0x3f => Op::DisplayOnOff,
        0x40..=0x7f => Op::SetY,
        0xb8..=0xbf => Op::SetPage,
        0xc0..=0xff => Op::StartLine,
        _ => Op::Undefined,
    };
    let replay = Bus::graphic()
        .select(CS1)
        .commands(&(0..=255).collect::<Vec<u8>>())
        .replay(&module("ks0108"));
    assert_eq!(
        replay
            .instructions
            .iter()
            .map(|instruction| instruction.op())
            .collect::<Vec<_>>(),
        (0..=255).map(op).collect::<Vec<_>>()
    );
}

#[test]
fn cs1_is_the_left_half_and_db0_the_top_dot() {
    let replay = drawn().replay(&Options::default());
    assert_eq!(replay.rows(), pixels(128, pattern));
    assert_eq!(
        (replay.screen.display_on(), replay.rules()),
        (Some(true), vec![])
    );
}

#[test]
fn ram_starts_unknown_and_y_wraps_within_its_page() {
    let rows = Bus::graphic()
        .start_graphic()
        .select(CS2)
        .commands(&[0xb9, 0x7f])
        .write([0x01, 0x02])
        .replay(&module("ks0108"))
        .rows();
    assert_eq!(rows[8], format!("{}.{}#", "?".repeat(64), "?".repeat(62)));
    assert_eq!(
        (&rows[9][64..65], rows[16].as_str()),
        ("#", "?".repeat(128).as_str())
    );
}

#[test]
fn the_start_line_scrolls_one_chip() {
    let (rows, still) = (
        drawn()
            .select(CS1)
            .commands(&[0xc0 | 13])
            .replay(&Options::default())
            .rows(),
        pixels(128, pattern),
    );
    assert!(
        (0..64).all(|row| rows[row][..64] == still[(row + 13) % 64][..64]
            && rows[row][64..] == still[row][64..])
    );
}

#[test]
fn a_write_reaches_both_selected_chips_or_neither() {
    let mut bus = drawn();
    bus.select(CS1 | CS2)
        .commands(&[0xb8, 0x40])
        .write([0xff])
        .select(0)
        .timing
        .high = 20 * NS;
    let replay = bus.write([0x55]).replay(&Options::default());
    assert_eq!(
        replay.rows(),
        pixels(128, |page, x| if page == 0 && x % 64 == 0 {
            0xff
        } else {
            pattern(page, x)
        })
    );
    assert_eq!(replay.errors(), []);
}

#[test]
fn a_read_returns_the_byte_before() {
    let read = |bytes: [u8; 3]| {
        drawn()
            .select(CS1)
            .commands(&[0xba, 0x45])
            .read(bytes)
            .replay(&Options::default())
            .errors()
            .len()
    };
    assert_eq!(read([0x99, pattern(2, 5), pattern(2, 6)]), 0);
    assert_eq!(read([pattern(2, 5), pattern(2, 6), pattern(2, 7)]), 1);
}

#[test]
fn reset_turns_off_unscrolls_and_ignores_writes() {
    let replay = drawn()
        .select(CS1)
        .commands(&[0xc9])
        .set(RST, 0)
        .wait(5 * US)
        .commands(&[0x3f])
        .write([0])
        .set(RST, RST)
        .replay(&Options::default());
    assert_eq!(
        (replay.screen.display_on(), replay.rows()),
        (Some(false), pixels(128, pattern))
    );
}

#[test]
fn a_status_read_tells_whether_the_display_is_on() {
    let on = |status: u8| {
        Bus::graphic()
            .select(CS1)
            .status(status)
            .select(CS2)
            .status(status)
            .replay(&module("ks0108"))
            .screen
            .display_on()
    };
    assert_eq!(
        (on(0x00), on(0x20), on(0xa0)),
        (Some(true), Some(false), None)
    );
}

fn with_selects(selects: &str, size: &str) -> Options {
    let file = Scratch::new(run(&["modules", "ks0108"]).out.replace(
        "family =",
        &format!("selects = \"{selects}\"\nsize = \"{size}\"\nfamily ="),
    ));
    Options::default().module(Module::from_path(file.path()).unwrap())
}

#[test]
fn active_low_selects_come_from_names_the_map_or_the_module() {
    let trace = drawn().trace().mapped(|levels| levels ^ (CS1 | CS2));
    let mut marked = trace.clone();
    marked
        .channels
        .iter_mut()
        .filter(|(name, _)| name.starts_with("CS"))
        .for_each(|(name, _)| *name += "_N");
    let cases = [
        (&marked, Options::default()),
        (&marked, with_selects("active-low", "128x64")),
        (&trace, with_selects("active-low", "128x64")),
        (&trace, Options::default().map("CS1=!CS1,CS2=!CS2").unwrap()),
    ];
    for (trace, options) in cases {
        assert_eq!(
            Replay::of(trace.vcd(), &options).rows(),
            pixels(128, pattern)
        );
    }
}

fn three_chips(selects: [u32; 3]) -> Trace {
    let mut bus = Bus::graphic();
    bus.probed |= selects[2];
    selects
        .into_iter()
        .fold(&mut bus, |bus, select| {
            bus.select(select).commands(&[0x3f, 0xc0])
        })
        .draw(&selects, pattern)
        .trace()
}

#[test]
fn three_chips_take_three_selects_or_two_encoded_ones() {
    let plain = three_chips([CS1, CS2, CS3]);
    let cases = [
        (plain.clone(), Options::default()),
        (plain.clone().unnamed(), Options::default()),
        (
            plain.mapped(|levels| levels ^ (CS1 | CS2 | CS3)),
            Options::default(),
        ),
        (three_chips([0, CS1, CS2]), Options::default()),
        (three_chips([0, CS1, CS2]), sized("192x64")),
        (
            three_chips([0, CS2, CS1]),
            with_selects("encoded-swapped", "192x64"),
        ),
        (
            three_chips([0, CS2, CS1]),
            sized("192x64").map("CS1=CS2,CS2=CS1").unwrap(),
        ),
    ];
    for (number, (trace, options)) in cases.into_iter().enumerate() {
        let replay = Replay::of(trace.vcd(), &options);
        assert!(
            replay.rows() == pixels(192, pattern) && replay.rules().is_empty(),
            "case {number}: {:?} {}",
            replay.findings,
            replay.notices
        );
    }
}

#[test]
fn sparse_text_is_no_sign_that_rs_and_db6_are_swapped() {
    let mut seed = 5u32;
    let bytes: Vec<u8> = (0..1024)
        .map(|at| {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            match at {
                896.. => 0x80,
                _ if at % 6 == 5 || at % 128 > 70 => 0,
                _ => (seed >> 25) as u8,
            }
        })
        .collect();
    let replay = Bus::graphic()
        .start_graphic()
        .draw(&[CS1, CS2], |page, x| bytes[page * 128 + x])
        .replay(&Options::default());
    assert_eq!(replay.rules(), Vec::new());
}
