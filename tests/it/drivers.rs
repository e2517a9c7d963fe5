//! Independent drivers, whose text must come out on our screen.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal_02::blocking::delay::{DelayMs, DelayUs};
use embedded_hal_02::digital::v2::OutputPin;
use hd44780_driver::bus::DataBus;
use hd44780_driver::{Direction, HD44780};
use lcdscope::{Options, Rule};

use crate::support::*;

/// A recording pin, and the clock. A pin write takes 250 ns of virtual time.
struct Pin(Rc<RefCell<Bus>>, u32);

impl OutputPin for Pin {
    type Error = Infallible;

    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.borrow_mut().wait(250 * NS).set(self.1, 0);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.borrow_mut().wait(250 * NS).set(self.1, !0);
        Ok(())
    }
}

impl DelayUs<u16> for Pin {
    fn delay_us(&mut self, count: u16) {
        self.0.borrow_mut().wait(i64::from(count) * US);
    }
}

impl DelayMs<u8> for Pin {
    fn delay_ms(&mut self, count: u8) {
        self.0.borrow_mut().wait(i64::from(count) * MS);
    }
}

fn greet(mut lcd: HD44780<impl DataBus>, clock: &mut Pin) {
    lcd.write_str("wiped", clock).unwrap();
    lcd.clear(clock).unwrap();
    lcd.write_str("Hello, Rust", clock).unwrap();
    lcd.set_cursor_pos(0x42, clock).unwrap();
    lcd.write_str("virtual time", clock).unwrap();
    lcd.shift_display(Direction::Right, clock).unwrap();
}

#[test]
fn the_hd44780_driver_crate_on_recording_pins() {
    for four_wire in [true, false] {
        let bus = Rc::new(RefCell::new(if four_wire {
            Bus::four_wire()
        } else {
            Bus::eight_wire()
        }));
        let pin = |mask: u32| Pin(bus.clone(), mask);
        let clock = &mut pin(0);
        if four_wire {
            greet(
                HD44780::new_4bit(
                    pin(RS),
                    pin(E),
                    pin(0x10),
                    pin(0x20),
                    pin(0x40),
                    pin(0x80),
                    clock,
                )
                .unwrap(),
                clock,
            );
        } else {
            greet(
                HD44780::new_8bit(
                    pin(RS),
                    pin(E),
                    pin(1),
                    pin(2),
                    pin(4),
                    pin(8),
                    pin(0x10),
                    pin(0x20),
                    pin(0x40),
                    pin(0x80),
                    clock,
                )
                .unwrap(),
                clock,
            );
        }
        let replay = bus.borrow().replay(&Options::default());
        assert_eq!(replay.rows(), [" Hello, Rust", "   virtual time"]);
        assert_eq!(replay.errors(), []);
    }
}

fn recorded(name: &str) -> Replay {
    Replay::of(std::fs::read(fixture(name)).unwrap(), &Options::default())
}

/// The rows are what each sketch prints. The one warning is true of these drivers: they wait less
/// than a 190 kHz unit needs.
#[test]
fn simulated_firmware_shows_its_text_with_no_options_and_no_false_alarm() {
    let battery = ["Battery 12.6 V", "Charging 40%"];
    let cases: [(&str, &[&str]); 9] = [
        ("liquidcrystal-16x2.vcd", &battery),
        ("sigrok-24mhz.vcd", &battery),
        ("sigrok-default.csv.gz", &battery),
        ("logic2-unnamed.csv", &battery),
        (
            "liquidcrystal-8bit-20x4.vcd",
            &[
                "Boiler   72.5ﾟC",
                "Pump     running",
                "Flow 12.0 l/min",
                "             [ OK ]",
            ],
        ),
        (
            "liquidcrystal-40x4.vcd",
            &[
                "Platform 1  08:15  Harbour       on time",
                "Platform 2  08:22  Airport",
                "Platform 3  08:30  Old Town",
                "Platform 4  08:41  University    delayed",
            ],
        ),
        ("liquidcrystal-i2c.vcd", &["Two wires only", "   PCF8574"]),
        (
            "hd44780lib-readback.vcd",
            &["copy this row", "COPY THIS ROW"],
        ),
        ("avrlibc-busy-poll.vcd", &["busy flag polled", ""]),
    ];
    for (name, rows) in cases {
        let replay = recorded(name);
        assert_eq!(replay.rows(), rows, "{name}");
        assert!(
            // The bit-banged I2C is a little brisker at its starts and stops than 100 kHz allows.
            replay
                .findings
                .iter()
                .all(|finding| finding.rule() == Rule::BusyMargin
                    || matches!(finding.rule(), Rule::I2cStart | Rule::I2cStop)
                        && finding.severity() == lcdscope::Severity::Note),
            "{name}: {:#?}",
            replay.findings
        );
    }
}

#[test]
fn u8g2_shows_its_own_frame_buffer() {
    let buffer = std::fs::read_to_string(fixture("u8g2.pbm"))
        .unwrap()
        .replace('1', "#")
        .replace('0', ".");
    for name in ["u8g2-128x64.vcd.gz", "sigrok-unnamed-128x64.sr"] {
        let replay = recorded(name);
        assert_eq!(
            replay.rows(),
            buffer.lines().skip(2).collect::<Vec<_>>(),
            "{name}"
        );
        assert_eq!(replay.findings, []);
    }
}

#[test]
fn faults_in_simulated_firmware_are_named_first() {
    let cases = [
        ("glitch-on-e.vcd", Rule::EHigh),
        ("data-lines-swapped.vcd", Rule::Wiring),
        ("liquidcrystal-wrong-clock.vcd", Rule::Busy),
        ("scope-slow-edge.csv", Rule::EEdge),
    ];
    for (name, rule) in cases {
        assert_eq!(recorded(name).rules()[0], rule, "{name}");
    }
}

#[test]
fn u8g2_on_an_st7920s_serial_port_shows_its_frame_buffer() {
    let replay = Replay::of(
        std::fs::read(fixture("st7920-u8g2-spi.sr")).unwrap(),
        &lcdscope::Options::default(),
    );
    let buffer = std::fs::read_to_string(fixture("st7920-u8g2.pbm"))
        .unwrap()
        .replace('1', "#")
        .replace('0', ".");
    assert_eq!(
        (replay.screen.pixels().unwrap(), replay.errors()),
        (buffer.lines().skip(2).map(str::to_owned).collect(), vec![])
    );
}

#[test]
fn an_st7032_driver_changes_its_contrast_in_mid_row() {
    let replay = Replay::of(
        std::fs::read(fixture("st7032-i2c.vcd")).unwrap(),
        &lcdscope::Options::default(),
    );
    assert_eq!(
        (replay.rows(), replay.rules()),
        (
            vec!["CO2 612 ppm".to_owned(), "Fan low, auto".to_owned()],
            vec![]
        )
    );
}
