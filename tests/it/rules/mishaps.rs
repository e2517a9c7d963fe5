//! Faults from public reports and whole firmwares, each beside its repaired twin.

use super::*;
use crate::support::serial::{I2c, SCL, SDA, Spi};

/// On named channels and on unnamed ones.
#[track_caller]
fn both_ways(rule: Rule, words: &str, fault: Trace, twin: Trace) {
    tells_apart(rule, words, &any(), fault.clone(), twin.clone());
    tells_apart(rule, words, &any(), fault.unnamed(), twin.unnamed());
}

fn readings(bus: &mut Bus, count: usize) -> &mut Bus {
    (0..count).fold(bus, |bus, turn| {
        bus.print(0x40, format!("Flow {:2}.5 l/min", 10 + turn))
            .wait(200 * MS)
    })
}

fn running() -> Bus {
    let mut bus = started();
    readings(bus.print(0, "Pump running"), 10);
    bus
}

#[test]
fn e_toggled() {
    let (mut trace, mut high, mut before) = (running().trace(), 0, 0);
    for change in &mut trace.changes {
        high ^= change.1 & !std::mem::replace(&mut before, change.1) & E;
        change.1 = change.1 & !E | high;
    }
    both_ways(Rule::EToggled, "\"Pump running\"", trace, running().trace());
}

#[test]
fn e_never_lowered() {
    let twin = healthy(Bus::eight_wire());
    let mut fault = twin.clone().mapped(|levels| levels | E);
    fault.changes[0].1 = 0;
    both_ways(Rule::StuckLine, "E stays high", fault, twin);
}

#[test]
fn rs_knocked_back_as_e_rises() {
    let mut fault = running().trace();
    let mut is_latched = false;
    for at in 1..fault.changes.len() {
        let levels = fault.changes[at].1;
        is_latched = levels & E != 0 || is_latched && fault.changes[at - 1].1 & E != 0;
        fault.changes[at].1 &= if is_latched { !RS } else { !0 };
    }
    both_ways(
        Rule::AddrSetup,
        "The wire is not broken",
        fault,
        running().trace(),
    );
}

#[test]
fn a_supply_that_is_cut_needs_a_start_up() {
    let cut = |starts_again: bool| {
        let mut bus = Bus::four_wire();
        bus.probed |= RST;
        readings(bus.set(RST, RST).wait(50 * MS).start(), 2)
            .set(RST, 0)
            .wait(900 * MS)
            .set(RST, RST)
            .wait(100 * MS);
        if starts_again {
            bus.start();
        }
        let mut trace = readings(&mut bus, 2).trace();
        trace.channels.last_mut().unwrap().0 = "VDD".into();
        trace
    };
    tells_apart(
        Rule::UnexpectedReset,
        "supply",
        &any(),
        cut(false),
        cut(true),
    );
    assert!(!Replay::of(cut(false).vcd(), &any()).rows()[1].contains("Flow"));
    assert!(
        Replay::of(cut(false).unnamed().vcd(), &any())
            .notices
            .contains("--map VDD=D7")
    );
}

#[test]
fn custom_glyphs() {
    let defined = |addresses: &[u8], codes: &[u8]| {
        let mut bus = started();
        for (&address, dots) in addresses.iter().zip(1..) {
            bus.commands(&[0x40 | address & 0x3f]).write([dots; 8]);
        }
        bus.print(0, "Icons").print(0x40, codes).trace()
    };
    both_ways(
        Rule::GlyphAddress,
        "belong at 0 and 8",
        defined(&[0, 1, 2], &[0, 1, 2]),
        defined(&[0, 8, 16], &[0, 1, 2]),
    );
    let nine: Vec<u8> = (0..9).map(|glyph| glyph * 8).collect();
    both_ways(
        Rule::GlyphOverwritten,
        "0 and 8",
        defined(&nine, &[0, 1, 8]),
        defined(&nine[..8], &[0, 1, 8]),
    );
    both_ways(
        Rule::UndefinedGlyph,
        "glyph 3",
        defined(&[], b"No. \x03"),
        defined(&[24], b"No. \x03"),
    );
}

#[test]
fn text_written_while_shifted() {
    let after = |commands: &[u8]| {
        let mut bus = started();
        bus.write("Welcome to the lending library")
            .commands(&[0x18; 16])
            .commands(commands);
        for _ in 0..3 {
            bus.print(0, "Scan your card").wait(300 * MS);
        }
        bus.trace()
    };
    both_ways(
        Rule::OffScreen,
        "shifted 16 places",
        after(&[]),
        after(&[0x01]),
    );
}

#[test]
fn one_restart_and_a_habit() {
    let with = |stretches: &[usize]| {
        stretches
            .iter()
            .fold(&mut Bus::four_wire(), |bus, &count| {
                readings(bus.start(), count)
            })
            .trace()
    };
    both_ways(
        Rule::Restart,
        "after 12 updates",
        with(&[12, 5]),
        with(&[6, 6, 6, 3]),
    );
}

#[test]
fn hang() {
    let polling = |polls: usize| {
        (0..polls)
            .fold(&mut running(), |bus, _| bus.status(0x4f).wait(20 * US))
            .trace()
    };
    tells_apart(Rule::Hang, "2000 polls", &any(), polling(2000), polling(60));
}

#[test]
fn stray_bytes_and_stray_runs() {
    let once = |address: u8, text: &[u8]| {
        let mut bus = running();
        for _ in 0..10 {
            bus.print(0x0f, "*");
        }
        readings(bus.print(address, text).wait(200 * MS), 3).trace()
    };
    let stray = once(0x40, b"Flow 9 \x91\x13\xe3");
    both_ways(
        Rule::StrayBytes,
        "0x91 0x13 0xE3",
        stray.clone(),
        once(0x40, b"Flow stopped"),
    );
    assert!(
        piped(&["decode", "-"], stray.vcd())
            .out
            .contains(r"Flow 9 \x91\x13ε")
    );

    let moved = once(0x0f, b"*.4 l/min");
    assert_eq!(report(moved.vcd(), &[])["size"], "16x2");
    both_ways(
        Rule::OffScreen,
        "past column 16",
        moved,
        once(0, b"A wider title here"),
    );
}

#[test]
fn an_interrupt_that_overwrites_the_port_is_one_finding() {
    let mut bus = running();
    bus.set(RS | DATA, RS | 0x40)
        .wait(US)
        .set(E, E)
        .wait(100 * NS)
        .set(E | RS | DATA, 0)
        .wait(80 * US);
    bus.strobe(RS, 0x10).wait(200 * MS);
    let findings = readings(&mut bus, 2).replay(&any()).findings;
    assert!(findings.len() >= 3, "{findings:#?}");
    assert_eq!(
        findings
            .iter()
            .filter(|finding| finding.caused_by().is_none())
            .count(),
        1,
        "{findings:#?}"
    );
}

#[test]
fn i2c_that_hangs_or_calls_half_an_address() {
    let ending = |wait: i64| {
        let mut i2c = I2c::new();
        i2c.relay(
            0x27,
            ([0, 1, 2, 4], 0x08),
            started().print(0, "Pump running"),
            false,
        );
        i2c.open(0x27, false, true)
            .put(SDA, false)
            .put(SCL, true)
            .0
            .wait(wait);
        i2c.trace()
    };
    both_ways(
        Rule::I2cStuck,
        "SDA stays low",
        ending(2000 * MS),
        ending(MS),
    );

    let mut halved = I2c::new();
    for _ in 0..12 {
        halved.open(0x13, false, false).stop().0.wait(MS);
    }
    let replay = Replay::of(halved.trace().vcd(), &any());
    assert!(replay.message(Rule::I2cNack).contains("0x27 shifted right"));
}

fn serial(active: bool) -> Trace {
    let mut spi = Spi::new();
    spi.select(!active);
    for (rs, bytes) in [
        (false, &[0x30, 0x0c, 0x01, 0x06, 0x80][..]),
        (true, b"Reflow profile"),
        (false, &[0x90]),
        (true, b"Soak"),
    ] {
        spi.select(active).frame(rs, bytes).select(!active);
    }
    spi.trace()
}

#[test]
fn st7920_select_and_spi_mode() {
    both_ways(
        Rule::Wiring,
        "CS is low through every frame",
        serial(false),
        serial(true),
    );
    both_ways(
        Rule::SpiMode,
        "falling edge",
        serial(true).mapped(|levels| levels ^ SCL),
        serial(true),
    );
}

#[test]
fn st7920_rows_below_the_glass() {
    let drawn = |address: fn(u8) -> [u8; 2]| {
        let mut bus = Bus::eight_wire();
        bus.timing.wait = 90 * US;
        bus.commands(&[0x30, 0x0c, 0x01, 0x34, 0x36]);
        (0..64)
            .fold(&mut bus, |bus, y| {
                bus.commands(&address(y)).write([0xf0 >> (y % 4); 16])
            })
            .trace()
    };
    tells_apart(
        Rule::OffScreen,
        "rows 32 to 63",
        &any(),
        drawn(|y| [0x80 | y, 0x80]),
        drawn(|y| [0x80 | y & 31, 0x80 | (y / 32) << 3]),
    );
}
