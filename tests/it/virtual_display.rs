//! Drivers from the registry, and small ones written from the datasheets, against the virtual display.

use std::time::Duration;

use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{PrimitiveStyle, Rectangle};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::i2c::I2c;
use embedded_hal::spi::SpiDevice;
use lcdscope::{Analysis, ErrorKind, Line, Module, Options, Rule, Severity, VirtualDisplay, hal};
use liquid_crystal::prelude::{Bus4Bits, LCD16X2, Text, lcd_dummy};
use ssd1306::prelude::*;

use crate::support::{Folder, Replay, module};

const DATA: [Line; 8] = [
    Line::Db0,
    Line::Db1,
    Line::Db2,
    Line::Db3,
    Line::Db4,
    Line::Db5,
    Line::Db6,
    Line::Db7,
];

fn display(name: &str, size: &str) -> VirtualDisplay {
    VirtualDisplay::new(&module(name).size(size).unwrap()).unwrap()
}

fn errors(lcd: &VirtualDisplay) -> Vec<lcdscope::Finding> {
    lcd.findings()
        .into_iter()
        .filter(|finding| finding.severity() == Severity::Error)
        .collect()
}

/// The saved trace must read as the display itself did.
fn assert_saves_alike(lcd: &VirtualDisplay, options: &Options) {
    let folder = Folder::new();
    let path = folder.0.path().join("trace.vcd");
    lcd.save(&path).unwrap();
    let replay = Replay::of(std::fs::read(path).unwrap(), options);
    assert_eq!(
        (replay.screen.rows(), replay.rules()),
        (
            lcd.screen().rows(),
            lcd.findings()
                .iter()
                .map(|finding| finding.rule())
                .collect()
        )
    );
}

fn draw_a_box(lcd: &VirtualDisplay, interface: impl WriteOnlyDataCommand, frames: i32) {
    let mut oled = ssd1306::Ssd1306::new(interface, DisplaySize128x64, DisplayRotation::Rotate0)
        .into_buffered_graphics_mode();
    oled.init().unwrap();
    for left in 1..=frames {
        oled.clear(BinaryColor::Off).unwrap();
        Rectangle::new(Point::new(left, 5), Size::new(40, 20))
            .into_styled(PrimitiveStyle::with_fill(BinaryColor::On))
            .draw(&mut oled)
            .unwrap();
        oled.flush().unwrap();
    }
    let row = |y: i32| {
        (0..128)
            .map(|x| {
                if (frames..frames + 40).contains(&x) && (5..25).contains(&y) {
                    '#'
                } else {
                    '.'
                }
            })
            .collect()
    };
    assert_eq!(
        lcd.screen().pixels().unwrap(),
        (0..64).map(row).collect::<Vec<String>>()
    );
    assert_eq!(lcd.findings(), []);
    assert_saves_alike(lcd, &module("ssd1306"));
}

#[test]
fn the_ssd1306_crate_draws_with_embedded_graphics_on_i2c_and_spi() {
    let lcd = display("ssd1306", "128x64");
    draw_a_box(&lcd, ssd1306::I2CDisplayInterface::new(lcd.i2c(400_000)), 1);
    // Enough frames to go beyond what is kept in memory.
    let lcd = VirtualDisplay::new(&module("ssd1306")).unwrap();
    draw_a_box(
        &lcd,
        SPIInterface::new(lcd.spi(8_000_000), lcd.pin(Line::Dc)),
        18,
    );
}

#[test]
fn a_clock_that_is_too_fast_is_a_finding() {
    let lcd = display("ssd1306", "128x64");
    let interface = SPIInterface::new(lcd.spi(20_000_000), lcd.pin(Line::Dc));
    ssd1306::Ssd1306::new(interface, DisplaySize128x64, DisplayRotation::Rotate0)
        .into_terminal_mode()
        .init()
        .unwrap();
    let finding = &lcd.findings()[0];
    assert_eq!(
        (finding.rule(), finding.episodes().len()),
        (Rule::ECycle, 1)
    );
    assert!(finding.fix().contains("clock"), "{finding:?}");
}

fn greet_on_pins(lcd: &VirtualDisplay, data: [Line; 4]) {
    let [d4, d5, d6, d7] = data.map(|line| lcd.pin(line));
    let mut bus = liquid_crystal::Parallel::new(
        d4,
        d5,
        d6,
        d7,
        lcd.pin(Line::Rs),
        lcd.pin(Line::E),
        lcd_dummy,
    );
    let (mut driver, delay) = (
        liquid_crystal::LiquidCrystal::new(&mut bus, Bus4Bits, LCD16X2),
        &mut lcd.delay(),
    );
    delay.delay_ms(50);
    driver.begin(delay);
    driver
        .write(delay, Text("Hello, world"))
        .set_cursor(delay, 1, 2)
        .write(delay, Text("on four wires"));
}

#[test]
fn the_liquid_crystal_crate_writes_on_pins_and_needs_slow_ones() {
    // This driver leaves the wait after each character to the time that its pins take.
    let fast = display("hd44780", "16x2");
    greet_on_pins(&fast, [Line::Db4, Line::Db5, Line::Db6, Line::Db7]);
    assert_eq!(errors(&fast)[0].rule(), Rule::Busy);

    let lcd = display("hd44780", "16x2");
    lcd.set_pin_time(Duration::from_micros(5)).unwrap();
    greet_on_pins(&lcd, [Line::Db4, Line::Db5, Line::Db6, Line::Db7]);
    insta::assert_snapshot!(lcd.screen(), @r"
    screen 16x2
    |Hello, world    |
    |  on four wires |
    ");
    assert_eq!(errors(&lcd), []);
    assert_saves_alike(&lcd, &module("hd44780"));
}

#[test]
fn pins_that_are_given_in_the_wrong_order_are_named() {
    let lcd = display("hd44780", "16x2");
    lcd.set_pin_time(Duration::from_micros(5)).unwrap();
    greet_on_pins(&lcd, [Line::Db4, Line::Db6, Line::Db5, Line::Db7]);
    assert_eq!(
        (lcd.findings()[0].rule(), lcd.findings()[0].lines()),
        (Rule::Wiring, vec![Line::Db5, Line::Db6])
    );
}

#[test]
fn the_lcm1602_crate_writes_through_a_backpack() {
    let greet = |address: u8| {
        let lcd = display("hd44780", "16x2");
        let (mut i2c, mut delay) = (lcd.i2c(100_000), lcd.delay());
        let driver = lcd_lcm1602_i2c::sync_lcd::Lcd::new(&mut i2c, &mut delay)
            .with_address(address)
            .with_rows(2)
            .init();
        (
            driver.and_then(|mut driver| driver.write_str("Backpack")),
            lcd,
        )
    };
    let (outcome, lcd) = greet(0x27);
    assert_eq!(
        (outcome, lcd.screen().rows()[0].trim_end(), errors(&lcd)),
        (Ok(()), "Backpack", vec![])
    );
    let (outcome, lcd) = greet(0x3f);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::NotAcknowledged);
    assert!(
        lcd.findings()[0]
            .message()
            .contains("0x3F, and the display is at 0x27")
    );
}

/// A parallel bus with a 6800's strobe or an 8080's.
struct Pins {
    lcd: VirtualDisplay,
    data: &'static [Line],
    is_8080: bool,
}

impl Pins {
    fn set(&self, line: Line, is_high: bool) {
        self.lcd.pin(line).set_state(is_high.into()).unwrap();
    }

    /// Writes a byte, or reads one.
    fn access(&self, rs: bool, written: Option<u8>) -> u8 {
        self.set(Line::Rs, rs);
        let strobe = match self.is_8080 {
            true => {
                if written.is_some() {
                    Line::Wr
                } else {
                    Line::Rd
                }
            }
            false => {
                self.set(Line::Rw, written.is_none());
                Line::E
            }
        };
        let mut seen = 0u16;
        for half in 0..8 / self.data.len() {
            written.iter().for_each(|byte| {
                self.data
                    .iter()
                    .for_each(|&line| self.set(line, byte << (4 * half) >> line as u8 & 1 == 1))
            });
            self.set(strobe, !self.is_8080);
            seen = self.data.iter().rev().fold(seen, |seen, &line| {
                seen << 1 | u16::from(self.lcd.pin(line).is_high().unwrap())
            });
            self.set(strobe, self.is_8080);
            self.lcd.delay().delay_us(1);
        }
        seen as u8
    }

    /// Polls after each byte, and returns how long the last kept the display busy.
    fn send(&self, rs: bool, bytes: &[u8]) -> Duration {
        bytes.iter().fold(Duration::ZERO, |_, &byte| {
            self.access(rs, Some(byte));
            let sent = self.lcd.now();
            (0..10_000)
                .find(|_| self.access(false, None) & 0x80 == 0)
                .unwrap();
            self.lcd.now() - sent
        })
    }
}

#[test]
fn character_displays_are_busy_for_their_datasheets_times_and_read_back() {
    for (name, size, data, function_set) in [
        ("hd44780", "16x2", &DATA[..], 0x38),
        ("hd44780", "16x2", &DATA[4..], 0x28),
        ("st7920", "128x64", &DATA[..], 0x30),
    ] {
        let bus = Pins {
            lcd: display(name, size),
            data,
            is_8080: false,
        };
        let wake_up = Pins {
            lcd: bus.lcd.clone(),
            data: &DATA[8 - data.len()..],
            is_8080: false,
        };
        bus.lcd.delay().delay_ms(50);
        // The bus is 8 bits wide until the last of these, so on four wires each nibble is an instruction.
        for nibble in [3, 3, 3, function_set >> 4] {
            wake_up
                .data
                .iter()
                .for_each(|&line| wake_up.set(line, (nibble << 4) >> line as u8 & 1 == 1));
            bus.set(Line::E, true);
            bus.lcd.delay().delay_us(1);
            bus.set(Line::E, false);
            bus.lcd.delay().delay_ms(5);
        }
        let busy = bus.send(false, &[function_set, 0x0c, 0x06, 0x01]);
        assert!(
            (1500..1650).contains(&busy.as_micros()),
            "{name}: Clear took {busy:?}"
        );
        bus.send(true, b"Read");
        bus.lcd.delay().delay_us(10);
        assert_eq!(
            bus.access(false, None),
            if name == "st7920" { 2 } else { 4 },
            "{name}: the address"
        );
        bus.send(false, &[0x80]);
        let reads = (0..3)
            .map(|_| (bus.access(true, None), bus.lcd.delay().delay_us(100)).0)
            .collect::<Vec<u8>>();
        assert!(
            reads.windows(2).any(|pair| pair == b"Re"),
            "{name}: {reads:?}"
        );
        assert_eq!(
            (bus.lcd.screen().rows()[0].trim_end(), errors(&bus.lcd)),
            ("Read", vec![]),
            "{name}"
        );
    }
}

#[test]
fn graphic_displays_answer_after_a_dummy_read() {
    for (name, size, is_8080, start_up, address) in [
        (
            "ks0108",
            "128x64",
            false,
            &[0x3f, 0xc0][..],
            &[0xb8, 0x40][..],
        ),
        (
            "sed1520",
            "122x32",
            false,
            &[0xa4, 0xa9, 0xaf],
            &[0xb8, 0x00],
        ),
        (
            "st7565",
            "128x64",
            true,
            &[0xa2, 0xa0, 0xc8, 0x2f, 0xaf],
            &[0xb0, 0x10, 0x00],
        ),
        (
            "sh1106",
            "128x64",
            true,
            &[0xa1, 0xc8, 0xa8, 0x3f, 0xaf],
            &[0xb0, 0x10, 0x02],
        ),
    ] {
        let bus = Pins {
            lcd: display(name, size),
            data: &DATA,
            is_8080,
        };
        bus.set(Line::Cs1, name == "ks0108");
        if name == "ks0108" {
            bus.set(Line::Cs2, false);
        }
        assert_ne!(bus.access(false, None) & 0x60, 0, "{name} is off at first");
        bus.send(false, &[start_up, address].concat());
        bus.send(true, &[0x01, 0x02]);
        bus.send(false, address);
        let reads = [0; 3].map(|_| (bus.access(true, None), bus.lcd.delay().delay_us(20)).0);
        assert_eq!(
            (&reads[1..], errors(&bus.lcd)),
            (&[1, 2][..], vec![]),
            "{name}"
        );
        assert_eq!(&bus.lcd.screen().rows()[1][..2], ".#", "{name}");
    }
}

#[test]
fn a_t6963c_is_ready_and_reads_back() {
    let bus = Pins {
        lcd: display("t6963c", "240x64"),
        data: &DATA,
        is_8080: true,
    };
    for (arguments, command) in [
        (&[0, 0][..], 0x42),
        (&[30, 0], 0x43),
        (&[], 0x98),
        (&[0, 0], 0x24),
        (&[0xf0], 0xc4),
        (&[], 0xc5),
    ] {
        assert_eq!(bus.access(true, None) & 3, 3);
        arguments
            .iter()
            .for_each(|&byte| _ = bus.access(false, Some(byte)));
        bus.access(true, Some(command));
    }
    assert_eq!(
        (bus.access(false, None), &bus.lcd.screen().rows()[0][..8]),
        (0xf0, "####....")
    );
}

#[test]
fn serial_displays_take_their_own_frames() {
    let nokia = display("pcd8544", "84x48");
    let (mut spi, mut dc) = (nokia.spi(4_000_000), nokia.pin(Line::Dc));
    spi.write(&[0x21, 0xb8, 0x14, 0x20, 0x0c])
        .and(dc.set_high())
        .and(spi.write(&[1, 0, 1]))
        .unwrap();
    assert_eq!(
        (&nokia.screen().rows()[0][..3], nokia.findings()),
        ("#.#", vec![])
    );

    let st7920 = display("st7920", "128x64");
    st7920.delay().delay_ms(50);
    for (start, byte) in [
        (0xf8, 0x30),
        (0xf8, 0x0c),
        (0xf8, 0x01),
        (0xfa, b'O'),
        (0xfa, b'K'),
    ] {
        st7920
            .spi(500_000)
            .write(&[start, byte & 0xf0, byte << 4])
            .unwrap();
        st7920.delay().delay_ms(3);
    }
    assert_eq!(
        (st7920.screen().rows()[0].trim_end(), st7920.findings()),
        ("OK", vec![])
    );
}

#[test]
fn a_backpack_passes_on_the_busy_flag() {
    let lcd = display("hd44780", "16x2");
    let status = |i2c: &mut hal::I2c| {
        let mut port = [0];
        i2c.write_read(0x27, &[0xfa, 0xfe], &mut port)
            .and(i2c.write(0x27, &[0xfa]))
            .unwrap();
        port[0] >> 4
    };
    let mut i2c = lcd.i2c(100_000);
    assert_eq!(status(&mut i2c), 8, "it is busy for 10 ms after power-on");
    lcd.delay().delay_ms(20);
    assert_eq!(status(&mut i2c), 0);
}

#[test]
fn a_wrong_use_is_an_error_and_a_finding() {
    assert_eq!(
        VirtualDisplay::new(&Options::default()).unwrap_err().kind(),
        ErrorKind::Usage
    );
    assert!(VirtualDisplay::new(&module("pcd8544").size("16x2").unwrap()).is_err());
    type Mistake = fn(&VirtualDisplay) -> Result<(), lcdscope::Error>;
    let mistakes: [(Mistake, &str); 6] = [
        (|lcd| lcd.pin(Line::Wr).set_low(), "has no pin WR"),
        (
            |lcd| {
                lcd.pin(Line::E)
                    .set_low()
                    .and(lcd.i2c(100_000).write(0x27, &[0]))
            },
            "already connected",
        ),
        (|lcd| lcd.i2c(0).write(0x27, &[0]), "0 Hz"),
        (|lcd| lcd.i2c(100_000).write(0xff, &[0]), "not a 7-bit"),
        (|lcd| lcd.set_at(Duration::MAX, &[]), "26 days"),
        (
            |lcd| {
                lcd.set_at(Duration::from_secs(1), &[])
                    .and(lcd.set_at(Duration::ZERO, &[]))
            },
            "go back",
        ),
    ];
    for (mistake, words) in mistakes {
        let lcd = display("hd44780", "16x2");
        assert!(
            mistake(&lcd).unwrap_err().to_string().contains(words),
            "{words}"
        );
        assert!(errors(&lcd)[0].message().contains(words), "{words}");
    }
    let unused = display("hd44780", "16x2");
    assert!(errors(&unused)[0].message().contains("No instruction"));
    unused.discard_trace();
    assert!(
        unused
            .save("never.vcd")
            .unwrap_err()
            .to_string()
            .contains("discarded")
    );
}

#[test]
fn errors_have_kinds() {
    let kind = |text: &str| {
        Analysis::from_reader(
            "test",
            std::io::Cursor::new(text.to_owned()),
            &Options::default(),
        )
        .unwrap_err()
        .kind()
    };
    assert_eq!(
        Analysis::open("no/such.vcd", &Options::default())
            .unwrap_err()
            .kind(),
        ErrorKind::Io
    );
    assert_eq!(kind("$var wire nonsense"), ErrorKind::BadCapture);
    assert_eq!(
        kind("$timescale 1ns $end $var wire 1 a x $end $enddefinitions $end #0 0a #5 1a\n"),
        ErrorKind::NoDisplay
    );
    assert_eq!(
        Module::from_path(crate::support::fixture("u8g2.pbm"))
            .unwrap_err()
            .kind(),
        ErrorKind::BadModule
    );
}

proptest::proptest! {
    #![proptest_config(crate::support::seeded(60))]

    #[test]
    fn no_order_of_pins_makes_it_panic(name in proptest::sample::select(&["hd44780", "ks0108", "st7920", "ssd1306", "sh1107", "sed1520", "t6963c", "pcd8544"][..]), moves in proptest::collection::vec((0..22usize, proptest::bool::ANY), 0..300)) {
        let others = [Line::E, Line::E2, Line::Rs, Line::Rw, Line::Cs1, Line::Cs2, Line::Rst, Line::Wr, Line::Rd, Line::Sda, Line::Scl, Line::Sclk, Line::Cs, Line::Dc];
        let lcd = VirtualDisplay::new(&module(name)).unwrap();
        let refused = moves.iter().filter(|&&(pin, is_high)| lcd.pin([&DATA[..], &others].concat()[pin]).set_state(is_high.into()).is_err()).count();
        let is_blamed = lcd.findings().iter().any(|finding| finding.message().contains("used wrongly"));
        proptest::prop_assert_eq!(is_blamed, refused > 0);
        proptest::prop_assert!(!lcd.screen().rows().is_empty());
    }
}
