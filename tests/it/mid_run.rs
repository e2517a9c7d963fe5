//! Captures that begin while the device runs, or long before the display starts.

use lcdscope::Options;

use crate::support::serial::Spi;
use crate::support::*;

#[test]
fn st7920_graphics_are_a_picture_without_their_start_up() {
    let byte = |row: usize, cell: usize| crate::dots::driver::chart(row % 8, cell * 8 + row / 8);
    let mut bus = Bus::eight_wire();
    for row in (0..64).cycle().take(100) {
        let bytes: Vec<u8> = (0..16).map(|cell| byte(row, cell)).collect();
        bus.commands(&[0x80 | (row as u8 % 32), 0x80 | (row as u8 / 32 * 8)])
            .write(bytes);
    }
    let dots = |row| {
        (0..128)
            .map(|x| {
                if byte(row, x / 8) >> (7 - x % 8) & 1 == 1 {
                    '#'
                } else {
                    '.'
                }
            })
            .collect::<String>()
    };
    // Between the two addresses of a pair.
    let trace = bus.trace().cut(50 * MS + 40 * US);
    for trace in [trace.clone(), trace.unnamed()] {
        let shown = piped(&["screen", "-", "--format", "json"], trace.vcd()).json();
        assert_eq!(
            shown["pixels"],
            serde_json::json!((0..64).map(dots).collect::<Vec<_>>())
        );
    }
}

#[test]
fn nothing_is_missed_that_may_lie_before_the_start() {
    let mut left_half = Bus::graphic();
    left_half.set(CS2, 0).draw(&[CS1], pattern);
    let mut glyphs = Bus::eight_wire();
    for _ in 0..6 {
        glyphs
            .print(0, "Level 3\r\n")
            .print(0x40, "Tank full")
            .wait(100 * MS);
    }
    let mut in_start_up = Bus::eight_wire();
    let switched_on = in_start_up.wake().commands(&[0x38, 0x0c]).now;
    in_start_up.commands(&[0x01, 0x06]).print(0, "Hello, world");
    for trace in [
        left_half.trace(),
        glyphs.trace(),
        in_start_up.trace().cut(switched_on),
    ] {
        assert_eq!(Replay::of(trace.vcd(), &Options::default()).rules(), []);
    }
}

#[test]
fn a_display_is_found_after_long_chatter_on_other_channels() {
    const PWM: u32 = CS1;
    const UART: u32 = CS2;
    let mut bus = Bus::four_wire();
    bus.probed |= PWM | UART;
    for tick in 0..500_000u32 {
        bus.set(
            PWM | UART,
            (tick % 2 * PWM) | ((tick.wrapping_mul(2_654_435_761) >> 31) * UART),
        )
        .wait(104 * US);
    }
    bus.start()
        .print(0, "Hello there")
        .print(0x40, "Battery low");
    let report = report(bus.trace().unnamed().vcd(), &[]);
    assert_eq!(
        (&report["instructions"], &report["strobes"]["judged"]),
        (&32.into(), &60.into()),
        "{report:#}"
    );
}

#[test]
fn a_pin_that_only_rises_is_no_select() {
    let mut spi = Spi::new();
    spi.select(true).0.wait(100 * MS);
    let mut trace = spi
        .frame(false, &[0x30, 0x0c, 0x01, 0x06, 0x80])
        .frame(true, b"Hello, world")
        .trace();
    trace.channels[2].0 = "POWER_HOLD".into();
    let replay = Replay::of(trace.vcd(), &Options::default());
    assert!(
        replay.rows()[0] == "Hello, world" && !replay.notices.contains("CS="),
        "{replay:#?}"
    );
}
