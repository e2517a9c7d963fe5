//! What drivers and wires get wrong on a controller's own I2C port.

use lcdscope::{Options, Rule};

use super::driver::*;
use crate::support::serial::{I2c, SCL, SDA};
use crate::support::*;

/// With these bytes before each run of commands, and of data.
fn opening_with(controls: [&[u8]; 2]) -> Trace {
    let mut i2c = I2c::new();
    for (is_data, bytes) in Driver::starting(OLED).drawing(0, chart).0 {
        for part in bytes.chunks(32) {
            i2c.send(0x3c, &[controls[usize::from(is_data)], part].concat())
                .stop();
        }
    }
    i2c.trace()
}

#[test]
fn wrong_control_bytes_are_named() {
    let sound = replay(opening_with([&[0], &[0x40]]), &Options::default());
    assert_eq!(
        (sound.screen.pixels(), sound.rules()),
        (Some(pixels(128, chart)), vec![])
    );
    let faults: [([&[u8]; 2], _); 4] = [
        ([&[0x40], &[0x40]], "says data"),
        ([&[0], &[0]], "says commands"),
        ([&[0], &[]], "stands where"),
        ([&[0], &[0xc0]], "stands where"),
    ];
    for (controls, words) in faults {
        leads_with(opening_with(controls).unnamed(), Rule::ControlByte, words);
    }
}

#[test]
fn a_driver_that_only_fades_sends_no_picture_as_commands() {
    let fade = (0..=255).fold(Driver::starting(OLED), |driver, level| {
        driver.commands(&[0x81, level])
    });
    let replay = replay(fade.over_i2c(), &Options::default());
    assert!(replay.errors().is_empty() && replay.message(Rule::Unexplained).contains("no data"));
}

#[test]
fn exchanged_lines_come_before_the_silence_that_they_cause() {
    let mut silent = I2c::new();
    for _ in 0..9 {
        silent.open(0x3c, false, false);
        (0..20).for_each(|byte| silent.byte(byte, false));
        silent.stop();
    }
    leads_with(silent.trace().unnamed(), Rule::I2cNack, "0x3C");
    for trace in [silent.trace(), opening_with([&[0], &[0x40]])] {
        leads_with(
            trace.swapped(SDA, SCL),
            Rule::Wiring,
            "SDA and SCL are exchanged",
        );
    }
}
