//! What drivers and wires get wrong on SPI.

use lcdscope::{Options, Rule};

use super::driver::*;
use crate::support::serial::{SCL, SDA};
use crate::support::*;

fn driver() -> Driver {
    Driver::starting(OLED).drawing(0, chart)
}

/// With the `edges` of a line, by its new level, made so many clocks before the last one that they follow.
fn hasty(mut trace: Trace, line: u32, edges: &[bool], clocks: usize) -> Trace {
    let before = trace.changes.clone();
    let rose = |at: &usize| before[*at].1 & !before[at - 1].1 & SCL != 0;
    for at in (1..before.len()).filter(|&at| (before[at].1 ^ before[at - 1].1) & line != 0) {
        let level = before[at].1 & line;
        let first = (1..at).rev().filter(rose).nth(clocks - 1);
        for change in first
            .filter(|_| edges.contains(&(level != 0)))
            .map_or(&mut [][..], |first| &mut trace.changes[first - 1..at])
        {
            change.1 = change.1 & !line | level;
        }
    }
    trace
}

#[test]
fn a_drivers_slip_is_named_with_or_without_names() {
    let mut backwards = driver();
    let bytes = backwards.0.iter_mut().flat_map(|(_, bytes)| bytes);
    bytes.for_each(|byte| *byte = byte.reverse_bits());
    let sound = || driver().over_spi();
    for (trace, rule, words) in [
        (backwards.over_spi(), Rule::SpiMode, "LSB first"),
        (
            sound().mapped(|levels| levels ^ DC),
            Rule::Wiring,
            "D/C is inverted",
        ),
        (
            hasty(sound(), CS, &[true], 3),
            Rule::ByteCutShort,
            "5 clocks into a byte",
        ),
    ] {
        leads_with(trace.clone(), rule, words);
        leads_with(trace.unnamed(), rule, words);
    }
}

#[test]
fn a_dc_that_changes_early_is_named() {
    // The bytes that are left also suit a healthy SH1106 nearly as well, so this need not be an error.
    for clocks in [3, 8] {
        let trace = hasty(driver().over_spi(), DC, &[false, true], clocks);
        for trace in [trace.clone(), trace.unnamed()] {
            let replay = replay(trace, &Options::default());
            assert_eq!(replay.rules()[0], Rule::DcEarly);
            assert!(replay.message(Rule::DcEarly).contains("still on its way"));
        }
    }
}

#[test]
fn names_show_crossed_wires_and_the_replay_what_was_meant() {
    for (one, other, words) in [
        (SDA, SCL, "the data is on `SCK` and the clock is on `MOSI`"),
        (DC, CS, "CS is on `DC` and D/C is on `CS`"),
        (DC, RESET, "D/C is on `RES`"),
    ] {
        let crossed = driver().over_spi().swapped(one, other);
        leads_with(crossed.clone(), Rule::Wiring, words);
        let unnamed = replay(crossed.unnamed(), &Options::default());
        assert_eq!(
            (unnamed.screen.pixels(), unnamed.rules()),
            (Some(pixels(128, chart)), vec![])
        );
    }
}

#[test]
fn a_dead_clock_or_data_line_is_the_reason_for_a_refusal() {
    for (line, words) in [
        (SDA, "data `MOSI` never moves"),
        (SCL, "clock `SCK` never moves"),
    ] {
        let trace = driver().over_spi().mapped(|levels| levels & !line);
        let refusal = Replay::try_of(trace.vcd(), &Options::default()).unwrap_err();
        assert!(refusal.to_string().contains(words), "{refusal}");
    }
}

#[test]
fn a_dc_that_sticks_for_two_frames_is_found() {
    let frames = |stuck: Option<bool>| {
        let mut driver = (0..11).fold(driver(), |driver, _| driver.drawing(0, chart));
        for (is_data, _) in &mut driver.0[1 + 7 * 16..][..2 * 16] {
            *is_data = stuck.unwrap_or(*is_data);
        }
        replay(driver.over_spi(), &Options::default())
    };
    assert_eq!(frames(None).rules(), []);
    for (level, words) in [(true, "DC stays high from"), (false, "DC stays low from")] {
        let replay = frames(Some(level));
        assert!(
            replay.rules()[0] == Rule::StuckLine && replay.message(Rule::StuckLine).contains(words),
            "{:#?}",
            replay.findings
        );
    }
}

#[test]
fn a_clock_that_outruns_the_samples_is_the_reason_for_a_refusal() {
    let sampled = |rate| {
        Replay::try_of(
            driver().over_spi().sampled(rate, 0).vcd(),
            &Options::default(),
        )
    };
    assert_eq!(
        sampled(5_000_000).unwrap().screen.pixels(),
        Some(pixels(128, chart))
    );
    assert!(
        sampled(2_500_000)
            .unwrap_err()
            .to_string()
            .contains("too fast for the sample rate")
    );
}
