//! The ST7920. Addresses and layers are as its datasheet has them; the folding of the glass, as U8g2 does.

use lcdscope::{Options, Rule, Severity};

use crate::support::serial::Spi;
use crate::support::*;

fn started(mut bus: Bus) -> Bus {
    bus.timing.wait = 90 * US;
    if bus.probed & 0x0f == 0 {
        bus.nibble(2, MS).four_bit = true;
    }
    let function = if bus.four_bit { 0x20 } else { 0x30 };
    bus.commands(&[function, 0x0c, 0x01, 0x06]).clone()
}

fn picture(y: usize, byte: usize) -> u8 {
    if (y + byte).is_multiple_of(3) {
        0
    } else {
        0xffu8 << (y % 7) >> (byte % 3)
    }
}

/// Each row of the glass as its two addresses and its bytes.
fn graphics_rows() -> impl Iterator<Item = ([u8; 2], Vec<u8>)> {
    (0..64).map(|y| {
        (
            [0x80 | (y as u8 % 32), 0x80 | (y as u8 / 32 * 8)],
            (0..16).map(|byte| picture(y, byte)).collect(),
        )
    })
}

fn drawn(bus: Bus) -> Bus {
    let mut bus = started(bus);
    let extended = if bus.four_bit { 0x24 } else { 0x34 };
    bus.commands(&[extended, extended | 2]);
    graphics_rows()
        .fold(&mut bus, |bus, (address, bytes)| {
            bus.commands(&address).write(bytes)
        })
        .clone()
}

fn dots(byte: impl Fn(usize, usize) -> u8) -> Vec<String> {
    (0..64)
        .map(|y| {
            (0..128)
                .map(|x| {
                    if byte(y, x / 8) << (x % 8) >= 0x80 {
                        '#'
                    } else {
                        '.'
                    }
                })
                .collect()
        })
        .collect()
}

#[test]
fn graphics_show_with_no_options_on_every_link() {
    let mut spi = Spi::new();
    spi.select(true)
        .frame(false, &[0x30, 0x0c, 0x01, 0x06, 0x34, 0x36]);
    for (address, bytes) in graphics_rows() {
        spi.select(true)
            .frame(false, &address)
            .frame(true, &bytes)
            .select(false);
    }
    let mut without_select = spi.trace();
    without_select.channels.pop();
    for trace in [
        drawn(Bus::eight_wire()).trace(),
        drawn(Bus::four_wire()).trace(),
        spi.trace(),
        without_select,
    ] {
        for trace in [trace.clone(), trace.unnamed()] {
            let replay = Replay::of(trace.vcd(), &Options::default());
            assert_eq!(
                (replay.screen.pixels(), replay.rules()),
                (Some(dots(picture)), vec![]),
                "{}",
                replay.notices
            );
        }
    }
}

#[test]
fn text_is_told_from_an_hd44780s_and_chinese_is_unicode() {
    let mut bus = started(Bus::eight_wire());
    bus.print(0x00, "Greenhouse 3")
        .print(0x10, b"\xce\xc2\xb6\xc8 23 C")
        .print(0x08, "Soil 41 %")
        .print(0x19, "Vent");
    let replay = bus.replay(&Options::default());
    assert_eq!(
        replay.rows(),
        ["Greenhouse 3", "温度 23 C", "Soil 41 %", "  Vent"]
    );
    let pixels = replay.screen.pixels().unwrap();
    assert!(pixels[0].starts_with("????????") && pixels[0].ends_with("........"));
    assert_eq!(
        piped(
            &["check", "-", "--expect-text", "温度 23"],
            bus.trace().vcd()
        )
        .status,
        0
    );
    assert_eq!(
        piped(
            &["check", "-", "--expect-text", "湿度 23"],
            bus.trace().vcd()
        )
        .status,
        1
    );
}

#[test]
fn a_glyph_is_laid_over_the_graphics_by_exclusive_or_and_both_scroll() {
    let mut bus = drawn(Bus::eight_wire());
    bus.commands(&[0x30, 0x50])
        .write([0xf0, 0x0f].repeat(16))
        .print(0x01, [0x00, 0x02]);
    let layered = |y: usize, byte: usize| {
        picture(y, byte)
            ^ if y < 16 && byte / 2 == 1 {
                [0xf0, 0x0f][byte % 2]
            } else {
                0
            }
    };
    assert_eq!(
        bus.replay(&Options::default()).screen.pixels(),
        Some(dots(layered))
    );
    let scrolled = bus
        .commands(&[0x36, 0x03, 0x44])
        .replay(&Options::default())
        .screen
        .pixels()
        .unwrap();
    assert_eq!(scrolled[..28], dots(layered)[4..32]);
}

#[test]
fn a_read_follows_one_dummy() {
    let reading = |text: &str| {
        started(Bus::eight_wire())
            .print(0x10, "abcd")
            .commands(&[0x91])
            .read(text)
            .replay(&module("st7920"))
            .errors()
    };
    assert_eq!(
        (reading("?cd"), reading("?cc")),
        (vec![], vec![Rule::ReadMismatch])
    );
}

#[test]
fn a_short_wait_is_only_a_warning() {
    let mut bus = started(Bus::eight_wire());
    bus.timing.wait = 17 * US;
    let replay = bus
        .print(0x10, "As fast as U8g2")
        .replay(&Options::default());
    assert_eq!(
        (replay.rules(), replay.findings[0].severity()),
        (vec![Rule::Busy], Severity::Warning)
    );
}

#[test]
fn the_serial_port_has_limits_and_an_active_high_select() {
    let sending = |half: i64, selected: bool| {
        let mut spi = Spi::new();
        spi.0.timing.high = half;
        spi.select(!selected)
            .select(selected)
            .frame(false, &[0x30, 0x0c, 0x01, 0x06, 0x80])
            .frame(true, b"Hello there")
            .select(!selected);
        Replay::of(spi.trace().vcd(), &Options::default()).errors()
    };
    assert_eq!(sending(200 * NS, true), []);
    assert!(sending(190 * NS, true).contains(&Rule::ECycle));
    assert_eq!(sending(500 * NS, false), [Rule::Wiring]);
}

#[test]
fn a_broken_wire_is_named() {
    let trace = drawn(Bus::eight_wire()).trace();
    for (broken, words) in [
        (trace.clone().swapped(0x02, 0x80), "DB1 and DB7 are swapped"),
        (trace.mapped(|levels| levels | 0x40), "DB6 is always high"),
    ] {
        let replay = Replay::of(broken.vcd(), &Options::default());
        assert!(
            replay.findings[0].message().contains(words) && replay.notices.contains("st7920"),
            "{:#?}",
            replay.findings
        );
    }
}

#[test]
fn solid_dots_with_rs_stuck_low_are_no_written_polls() {
    let mut bus = drawn(Bus::eight_wire());
    bus.commands(&[0x80, 0x80]).write([0xff; 16]);
    let broken = bus.trace().mapped(|levels| levels & !RS);
    let replay = Replay::of(broken.vcd(), &Options::default());
    assert!(
        replay.findings[0].message().contains("RS is always low"),
        "{:#?}",
        replay.findings
    );
}

#[test]
fn its_traffic_on_another_module_is_no_screen_to_trust() {
    for name in ["hd44780", "ks0108"] {
        let findings = drawn(Bus::eight_wire()).replay(&module(name)).findings;
        assert!(findings[0].message().contains("ST7920"), "{findings:#?}");
    }
}

#[test]
fn expected_screens_hold_both_layers() {
    let showing = |text: &[u8]| {
        drawn(Bus::eight_wire())
            .commands(&[0x30])
            .print(0x10, text)
            .trace()
            .vcd()
    };
    let recorded = Scratch::new(piped(&["screen", "-", "--all"], showing(b"\xce\xc2 20")).out);
    let check = |capture| piped(&["check", "-", "--expect", recorded.path()], capture);
    assert_eq!(check(showing(b"\xce\xc2 20")).status, 0);
    let differing = check(showing(b"\xce\xc2 21"));
    assert!(
        differing.status == 1 && differing.out.contains("text differs in row 2"),
        "{}",
        differing.out
    );
}
