//! Expanders with registers, shift registers, controllers with an I2C port, and I2C as a receiver sees it.

use lcdscope::{Options, Rule};

use crate::support::serial::{I2c, SCL, SDA, Spi};
use crate::support::*;

const ROWS: [&str; 2] = ["Door locked", "Code: 1234"];

fn greeting() -> Bus {
    Bus::four_wire()
        .start()
        .write(ROWS[0])
        .print(0x40, ROWS[1])
        .clone()
}

#[track_caller]
fn shows_the_greeting(trace: Trace, link: &str) {
    for trace in [trace.clone(), trace.unnamed()] {
        let replay = Replay::of(trace.vcd(), &Options::default());
        assert_eq!(
            (replay.rows(), replay.rules()),
            (ROWS.map(String::from).into(), vec![]),
            "{}",
            replay.notices
        );
        assert!(replay.notices.contains(link), "{}", replay.notices);
    }
}

#[test]
fn an_mcp23008_is_found_on_any_pins() {
    for (pins, others) in [([1, 2, 3, 4, 5, 6], 0x80), ([7, 5, 3, 2, 1, 0], 0)] {
        let mut i2c = I2c::new();
        i2c.send(0x20, &[0x00, 0x00]).stop();
        for (port, wait) in greeting().on_port(pins) {
            i2c.send(0x20, &[0x09])
                .open(0x20, true, true)
                .byte(0x55, false);
            i2c.stop()
                .send(0x20, &[0x09, port as u8 | others])
                .stop()
                .0
                .wait(wait);
        }
        shows_the_greeting(i2c.trace(), "MCP23008");
    }
}

#[test]
fn an_mcp23017_takes_both_ports_in_one_write() {
    let mut i2c = I2c::new();
    i2c.send(0x20, &[0x00, 0x1f, 0x00]).stop();
    for (port, wait) in greeting().on_port([15, 13, 12, 11, 10, 9]) {
        i2c.send(0x20, &[0x12, 0x40, (port >> 8) as u8])
            .stop()
            .0
            .wait(wait);
    }
    shows_the_greeting(i2c.trace(), "MCP23017");
}

#[test]
fn a_shift_register_is_found_on_any_pins() {
    for (pins, others) in [([1, 2, 6, 5, 4, 3], 0x80), ([0, 3, 4, 5, 6, 7], 0)] {
        let mut spi = Spi::new();
        for (port, wait) in greeting().on_port(pins) {
            spi.select(false)
                .shift(port as u8 | others)
                .select(true)
                .0
                .wait(wait);
        }
        shows_the_greeting(spi.trace(), "74HC595");
    }
}

#[test]
fn a_controller_with_its_own_port_keeps_its_bytes_whole_and_may_be_probed_for() {
    let mut i2c = I2c::new();
    i2c.open(0x3c, false, false).stop();
    for command in [0x28, 0x0c, 0x01, 0x06] {
        i2c.send(0x3e, &[0x80, command]).stop().0.wait(3 * MS);
    }
    i2c.send(0x3e, &[&[0x40], ROWS[0].as_bytes()].concat())
        .stop();
    i2c.send(0x3e, &[&[0x80, 0xc0, 0x40], ROWS[1].as_bytes()].concat())
        .stop();
    shows_the_greeting(i2c.trace(), "its own I2C port");
}

#[test]
fn a_graphic_oled_with_the_same_control_bytes_is_no_character_display() {
    // The usual start-up of an SSD1306, and a page of columns.
    let start_up = [
        0x00, 0xae, 0xd5, 0x80, 0xa8, 0x3f, 0xd3, 0x00, 0x40, 0x8d, 0x14, 0x20, 0x00, 0xa1, 0xc8,
        0xda, 0x12, 0x81, 0xcf, 0xd9, 0xf1, 0xdb, 0x40, 0xa4, 0xa6, 0xaf,
    ];
    let mut i2c = I2c::new();
    i2c.send(0x3c, &start_up).stop();
    for page in 0..4 {
        i2c.send(0x3c, &[0x00, 0xb0 | page, 0x00, 0x10]).stop();
        i2c.send(
            0x3c,
            &[
                0x40, 0x7f, 0x08, 0x08, 0x08, 0x7f, 0x00, 0x38, 0x54, 0x54, 0x54, 0x18, 0x00, 0x41,
                0x7f, 0x40, 0x00,
            ],
        )
        .stop();
    }
    assert_eq!(report(i2c.trace().vcd(), &[])["module"], "ssd1306");
}

fn through_backpack() -> I2c {
    let mut i2c = I2c::new();
    i2c.relay(0x27, ([0, 1, 2, 4], 0x08), &greeting(), false);
    i2c
}

#[test]
fn spikes_and_an_early_sda_are_bridged() {
    let trace = through_backpack().trace();
    let (mut spiked, mut early) = (trace.clone(), trace.clone());
    (spiked.changes, early.changes) = (Vec::new(), vec![trace.changes[0]]);
    for (at, pair) in trace.changes.windows(2).enumerate() {
        let (time, levels) = pair[0];
        spiked.changes.push(pair[0]);
        if at % 97 == 5 {
            spiked
                .changes
                .extend([(time + US, levels ^ SCL), (time + US + 40 * NS, levels)]);
        }
        // What SDA does next, it does just before SCL falls.
        if let Some(next) = trace
            .changes
            .get(at + 2)
            .filter(|_| levels & !pair[1].1 & SCL != 0)
        {
            early.changes.extend([
                (pair[1].0 - 40 * NS, levels & !SDA | next.1 & SDA),
                (pair[1].0, pair[1].1 & !SDA | next.1 & SDA),
            ]);
        } else {
            early.changes.push(pair[1]);
        }
    }
    shows_the_greeting(spiked, "PCF8574");
    shows_the_greeting(early, "PCF8574");
}

#[test]
fn a_backpack_that_misses_one_call_is_a_finding() {
    let mut i2c = through_backpack();
    let replay = Replay::of(
        i2c.open(0x27, false, false).stop().trace().vcd(),
        &Options::default(),
    );
    assert!(
        replay.errors() == [Rule::I2cNack] && replay.message(Rule::I2cNack).contains("1 transfer"),
        "{replay:?}"
    );
}

#[test]
fn volts_are_cut_where_i2c_cuts_them() {
    let trace = through_backpack().trace();
    // Lows of 0.9 V are no lows to the display, whose limit is 0.6 V.
    let row = |&(time, levels): &(i64, u32)| {
        let sda = if levels & SDA != 0 {
            5.0
        } else if time / MS % 2 == 0 {
            0.9
        } else {
            0.1
        };
        format!(
            "{:.9},{sda},{:.1}\n",
            time as f64 / 1e12,
            if levels & SCL != 0 { 5.0 } else { 0.1 }
        )
    };
    let text = "Time [s],SDA (V),SCL (V)\n".to_owned()
        + &trace.changes.iter().map(row).collect::<String>();
    assert_eq!(
        Replay::of(text.into_bytes(), &Options::default()).rows(),
        ROWS
    );
}
