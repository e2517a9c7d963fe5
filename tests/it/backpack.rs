//! Displays behind a PCF8574 on I2C.

use lcdscope::{Options, Rule, Severity};

use crate::support::serial::{Board, I2c};
use crate::support::*;

const COMMON: Board = ([0, 1, 2, 4], 0x08);
const MJKDZ: Board = ([6, 5, 4, 0], 0x00);
const LCDXIO: Board = ([4, 5, 6, 0], 0x00);

fn greeting() -> Bus {
    Bus::four_wire()
        .start()
        .write("Over two wires")
        .commands(&[0x85])
        .read("two")
        .print(0x40, "and back")
        .clone()
}

#[test]
fn the_address_and_the_board_are_found_named_or_not() {
    for (address, board) in [
        (0x27, COMMON),
        (0x3f, COMMON),
        (0x20, MJKDZ),
        (0x38, LCDXIO),
        (0x21, ([7, 6, 5, 1], 0x01)),
    ] {
        let trace = I2c::new().relay(address, board, &greeting(), false).trace();
        for trace in [trace.clone(), trace.unnamed()] {
            let replay = Replay::of(trace.vcd(), &Options::default());
            assert_eq!(
                (replay.bytes(), replay.rules()),
                (greeting().replay(&Options::default()).bytes(), vec![]),
                "{}",
                replay.notices
            );
            assert!(
                replay
                    .notices
                    .contains(&format!("--i2c-address 0x{address:02X}"))
            );
        }
    }
}

#[test]
fn two_displays_need_a_choice_and_flags_override() {
    let other = Bus::four_wire().start().write("The other one").clone();
    let capture = I2c::new()
        .relay(0x27, COMMON, &greeting(), false)
        .relay(0x26, MJKDZ, &other, false)
        .trace()
        .vcd();
    let asked = piped(&["screen", "-"], capture.clone());
    assert!(
        asked.status == 2 && asked.err.contains("--i2c-address"),
        "{asked:?}"
    );
    for pins in ["mjkdz", "RS=P6,E=P4,DB4=P0,DB5=P1,DB6=P2,DB7=P3"] {
        assert!(
            piped(
                &["screen", "-", "--i2c-address", "0x26", "--i2c-pins", pins],
                capture.clone()
            )
            .out
            .contains("The other one")
        );
    }
}

#[test]
fn rs_and_e_in_one_port_write_is_a_warning() {
    let replay = Replay::of(
        I2c::new()
            .relay(0x27, COMMON, &greeting(), true)
            .trace()
            .vcd(),
        &Options::default(),
    );
    assert_eq!(
        (replay.rules(), replay.findings[0].severity()),
        (vec![Rule::AddrSetup], Severity::Warning)
    );
}

#[test]
fn an_address_that_never_answers_is_named_and_a_scan_is_not() {
    let mut absent = I2c::new();
    (0..20).for_each(|_| absent.open(0x27, false, false).stop().0.now += MS);
    let ran = piped(&["check", "-", "--format", "json"], absent.trace().vcd());
    assert_eq!(
        (ran.status, &ran.json()["findings"][0]["rule"]),
        (1, &"i2c-nack".into())
    );
    assert!(ran.out.contains("0x27"));
    assert_eq!(
        piped(&["check", "-", "--allow", "i2c-nack"], absent.trace().vcd()).status,
        1
    );

    let mut scanned = I2c::new();
    (8..0x78)
        .for_each(|address| scanned.open(address, false, address == 0x3f).stop().0.now += 100 * US);
    assert_eq!(
        Replay::of(
            scanned
                .relay(0x3f, COMMON, &greeting(), false)
                .trace()
                .vcd(),
            &Options::default()
        )
        .findings,
        []
    );
}

#[test]
fn a_backlight_that_is_never_on_is_noted() {
    let capture = I2c::new()
        .relay(0x27, (COMMON.0, 0), &greeting(), false)
        .trace()
        .vcd();
    assert_eq!(
        Replay::of(capture.clone(), &Options::default()).rules(),
        [Rule::BacklightOff]
    );
    assert_eq!(
        piped(&["screen", "-", "--format", "json"], capture).json()["backlight"],
        false
    );
}
