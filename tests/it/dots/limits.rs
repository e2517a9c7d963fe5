//! The limits of the dot-matrix controllers' serial ports and reset pins.

use lcdscope::Rule;

use super::driver::*;
use crate::support::serial::{I2c, SCL, SDA};
use crate::support::*;

fn verdict(trace: &Trace, module: &str, rule: &str) -> String {
    let report = report(trace.vcd(), &["--module", module, "--sample-rate", "exact"]);
    let row = report["timing"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["rule"] == rule);
    row.map_or("no limit", |row| row["verdict"].as_str().unwrap())
        .to_owned()
}

/// The clock is high for 250 ns, and reset low for 1 ms, before that.
fn faster(start_up: &[u8], by: i64) -> Trace {
    let mut trace = Driver::starting(start_up).drawing(0, chart).over_spi();
    trace.changes.iter_mut().for_each(|change| change.0 /= by);
    trace
}

#[test]
fn each_relative_has_its_own_limits() {
    assert_eq!(verdict(&faster(OLED, 8), "ssd1306", "e-high"), "passed");
    assert_eq!(verdict(&faster(OLED, 8), "ssd1309", "e-high"), "violated");
    assert_eq!(
        verdict(&faster(ST7565, 10), "uc1701", "data-setup"),
        "passed"
    );
    assert_eq!(
        verdict(&faster(ST7565, 500), "uc1701", "reset-pulse"),
        "violated"
    );
}

#[test]
fn dc_must_hold_after_the_eighth_clock() {
    let mut trace = Driver::starting(OLED).drawing(0, chart).over_spi();
    assert_eq!(verdict(&trace, "ssd1306", "dc-hold"), "passed");
    let moves = (1..trace.changes.len())
        .rfind(|&at| (trace.changes[at - 1].1 ^ trace.changes[at].1) & DC != 0)
        .unwrap();
    let clock = (0..moves)
        .rfind(|&at| trace.changes[at].1 & SCL != 0)
        .unwrap();
    let (time, levels) = trace.changes[clock];
    trace.changes[clock + 1..moves]
        .iter_mut()
        .for_each(|change| change.1 ^= DC);
    trace
        .changes
        .insert(clock + 1, (time + 10 * NS, levels ^ DC));
    assert_eq!(verdict(&trace, "ssd1306", "dc-hold"), "violated");
}

#[test]
fn the_ssd_parts_have_an_i2c_hold_time_and_no_low_time() {
    // This master moves SDA 5 µs after SCL falls.
    let mut trace = Driver::starting(OLED).drawing(0, chart).over_i2c();
    assert_eq!(verdict(&trace, "ssd1306", "i2c-hold"), "passed");
    assert_eq!(verdict(&trace, "ssd1306", "i2c-low"), "no limit");
    assert_eq!(verdict(&trace, "sh1106", "i2c-low"), "passed");
    for at in 1..trace.changes.len() {
        let ((before, was), (_, is)) = (trace.changes[at - 1], trace.changes[at]);
        if was ^ is == SDA && is & SCL == 0 {
            trace.changes[at].0 = before + 20 * NS;
        }
    }
    assert_eq!(verdict(&trace, "ssd1306", "i2c-hold"), "violated");
}

#[test]
fn a_spike_that_fast_mode_need_not_ignore_is_reported() {
    let spiked = |width: i64| {
        let mut trace = Driver::starting(OLED).drawing(0, chart).over_i2c();
        let at = (0..trace.changes.len() * 3 / 4)
            .rfind(|&at| trace.changes[at].1 & SCL == 0)
            .unwrap();
        let (time, levels) = trace.changes[at];
        trace.changes.splice(
            at + 1..at + 1,
            [(time + US, levels | SCL), (time + US + width, levels)],
        );
        let replay = replay(trace, &module("ssd1306").sample_rate("exact").unwrap());
        assert_eq!(replay.screen.pixels(), Some(pixels(128, chart)));
        replay.rules()
    };
    assert_eq!(
        (spiked(80 * NS), spiked(40 * NS)),
        (vec![Rule::I2cSpike], vec![])
    );
}

#[test]
fn a_repeated_start_needs_a_longer_set_up_than_its_hold() {
    let mut lcd = Bus::four_wire();
    lcd.start().print(0, "Repeated start");
    let mut i2c = I2c::new();
    i2c.relay(0x27, ([0, 1, 2, 4], 8), &lcd, false)
        .send(0x27, &[8])
        .send(0x27, &[8])
        .stop();
    let mut trace = i2c.trace();
    assert_eq!(verdict(&trace, "hd44780", "i2c-start"), "passed");
    trace
        .changes
        .iter_mut()
        .for_each(|change| change.0 = change.0 / 100 * 82);
    assert_eq!(verdict(&trace, "hd44780", "i2c-start"), "violated");
}

#[test]
fn one_sample_of_jitter_on_a_400_khz_clock_is_no_violation() {
    let verdict_with = |shortened_by: i64| {
        let mut trace = Driver::starting(OLED).drawing(0, chart).over_i2c();
        trace.changes.iter_mut().for_each(|change| change.0 /= 6);
        let rises = |at: &usize| trace.changes[*at].1 & !trace.changes[at - 1].1 & SCL != 0;
        let rise = (trace.changes.len() / 2..).filter(rises).find(|&at| {
            (at - 3..at - 1).any(|before| {
                rises(&before) && trace.changes[at].0 - trace.changes[before].0 < 2501 * NS
            })
        });
        trace.changes[rise.unwrap()].0 -= shortened_by;
        let report = report(
            trace.sampled(10_000_000, 50 * NS).bytes(Dialect::Session),
            &[],
        );
        report["timing"][0]["verdict"].clone()
    };
    assert_eq!(
        (verdict_with(100 * NS), verdict_with(400 * NS)),
        ("unresolved".into(), "violated".into())
    );
}
