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
    assert!(replay.errors().is_empty() && replay.message(Rule::NeverDrawn).contains("no data"));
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

#[test]
fn one_frame_in_mid_run_shows_its_glass() {
    for (first, columns, pages) in [(0, 128, 8), (32, 64, 6), (28, 72, 5), (0, 96, 2)] {
        let mut i2c = I2c::new();
        let dots = (0..pages * columns).map(|at| chart(at / columns, at % columns));
        let window = [
            0,
            0x21,
            first,
            first + columns as u8 - 1,
            0x22,
            0,
            pages as u8 - 1,
        ];
        i2c.send(0x3c, &[0x40; 900])
            .stop()
            .send(0x3c, &window)
            .stop();
        i2c.send(0x3c, &std::iter::once(0x40).chain(dots).collect::<Vec<_>>())
            .stop();
        let replay = replay(i2c.trace().cut(51 * MS).unnamed(), &Options::default());
        assert_eq!(
            replay.screen.pixels().unwrap(),
            pixels(columns, chart)[..pages * 8]
        );
    }
}

#[test]
fn a_driver_of_128_rows_is_for_a_controller_that_is_not_replayed() {
    let start_up = [
        0xae, 0xd5, 0x51, 0xa8, 0x7f, 0xd3, 0x60, 0xd9, 0x22, 0xdb, 0x35, 0x81, 0x7f, 0xaf,
    ];
    let replay = replay(
        Driver::starting(&start_up).drawing(0, chart).over_i2c(),
        &Options::default(),
    );
    assert!(replay.notices.contains("SH1107") && !replay.rules().contains(&Rule::NoPanelSupply));
}

#[test]
fn an_oled_that_is_called_in_vain_does_not_hide_a_display_that_is_heard() {
    const SPARE: u32 = 20;
    let mut probe = I2c::new();
    for _ in 0..4 {
        probe.open(0x3c, false, false).stop();
    }
    let mut bus = Bus::four_wire();
    bus.set((SDA | SCL) << SPARE, !0);
    for (time, levels) in probe.trace().changes {
        bus.now = bus.now.max(time);
        bus.set((SDA | SCL) << SPARE, levels << SPARE);
    }
    bus.wait(50 * MS).start().print(0, "No OLED is there");
    let mut trace = bus.trace();
    let spare = [SDA, SCL].map(|line| (format!("spare{line}"), line << SPARE));
    trace.channels.extend(spare);
    let replay = replay(trace.unnamed(), &Options::default());
    assert_eq!(
        (&replay.rows()[0][..], replay.errors()),
        ("No OLED is there", vec![])
    );
}
