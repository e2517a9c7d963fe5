//! Displays behind a PCF8574 on I2C.

use lcdscope::{Options, Rule, Severity};

use crate::support::*;

const SDA: u32 = 1;
const SCL: u32 = 2;
/// The pins of RS, RW, E and DB4, and the bits that light the backlight.
type Board = ([u8; 4], u8);
const COMMON: Board = ([0, 1, 2, 4], 0x08);
const MJKDZ: Board = ([6, 5, 4, 0], 0x00);
const LCDXIO: Board = ([4, 5, 6, 0], 0x80);

struct I2c(Bus);

impl I2c {
    fn new() -> I2c {
        let mut bus = Bus::four_wire();
        bus.now = 0;
        bus.set(SDA | SCL, !0).wait(50 * MS);
        I2c(bus)
    }

    fn put(&mut self, line: u32, high: bool) -> &mut I2c {
        self.0.set(line, if high { !0 } else { 0 }).wait(3 * US);
        self
    }

    /// The clock is stretched after every byte.
    fn byte(&mut self, byte: u8, acknowledged: bool) {
        for level in (0..8)
            .rev()
            .map(|bit| byte >> bit & 1 == 1)
            .chain([!acknowledged])
        {
            self.put(SDA, level).put(SCL, true).put(SCL, false);
        }
        self.0.wait(17 * US);
    }

    /// With no stop before it, this is a repeated start.
    fn open(&mut self, address: u8, read: bool, acknowledged: bool) -> &mut I2c {
        self.put(SDA, true)
            .put(SCL, true)
            .put(SDA, false)
            .put(SCL, false)
            .byte(address << 1 | u8::from(read), acknowledged);
        self
    }

    fn stop(&mut self) -> &mut I2c {
        self.put(SDA, false).put(SCL, true).put(SDA, true)
    }

    fn send(&mut self, address: u8, bytes: &[u8]) -> &mut I2c {
        self.open(address, false, true);
        bytes.iter().for_each(|&byte| self.byte(byte, true));
        self
    }

    /// Sends each strobe of `parallel` as one transfer. With `hasty`, RS changes in the write that raises E.
    fn relay(
        &mut self,
        address: u8,
        ([rs, rw, enable, data], lit): Board,
        parallel: &Bus,
        hasty: bool,
    ) -> &mut I2c {
        let changes = parallel.trace().changes;
        let falls: Vec<(i64, u32)> = changes
            .windows(2)
            .filter(|pair| pair[0].1 & !pair[1].1 & E != 0)
            .map(|pair| (pair[1].0, pair[0].1))
            .collect();
        for (index, &(time, levels)) in falls.iter().enumerate() {
            let port = |nibble: u8| {
                u8::from(levels & RS != 0) << rs
                    | u8::from(levels & RW != 0) << rw
                    | nibble << data
                    | lit
            };
            let (nibble, high) = (levels as u8 >> 4, 1 << enable);
            if levels & RW != 0 {
                self.send(address, &[port(0xf), port(0xf) | high])
                    .open(address, true, true)
                    .byte(port(nibble) | high, false);
                self.send(address, &[port(0xf)]);
            } else {
                self.send(
                    address,
                    &[port(nibble), port(nibble) | high, port(nibble)][usize::from(hasty)..],
                );
            }
            self.stop()
                .0
                .wait(falls.get(index + 1).map_or(0, |next| next.0 - time));
            if index % 5 == 0 {
                self.send(0x68, &[0x00, index as u8]).stop();
            }
        }
        self
    }

    fn trace(&self) -> Trace {
        Trace {
            channels: vec![("SDA".to_owned(), SDA), ("SCL".to_owned(), SCL)],
            ..self.0.trace()
        }
    }
}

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
