//! Where the commands alone do not show the display: too few of them, or broken ones.

use lcdscope::{Options, Rule};

use super::driver::*;
use crate::support::*;

fn frame() -> impl Iterator<Item = u8> {
    (0..1024).map(|at| chart(at / 128, at % 128))
}

fn burst(bytes: impl Iterator<Item = u8>) -> Trace {
    Driver::default().data(bytes).over_spi()
}

/// From three bits into the tenth byte of a burst.
fn late(trace: Trace) -> Trace {
    trace.cut(53 * MS + 4 * US + 75 * 500 * NS)
}

#[test]
fn a_picture_with_no_command_is_read_and_its_place_is_unknown() {
    for trace in [late(burst(frame())), late(burst(frame())).unnamed()] {
        let replay = replay(trace, &Options::default());
        let rest: Vec<_> = frame().skip(10).map(|byte| (true, false, byte)).collect();
        assert_eq!((replay.bytes(), replay.rules()), (rest, vec![]));
        assert_eq!(replay.screen.pixels(), Some(vec!["?".repeat(128); 64]));
        assert!(replay.notices.contains("stuck high would look the same"));
    }
}

#[test]
fn other_bursts_are_no_picture() {
    let text = b"The quick brown fox jumps over 13 lazy dogs. ";
    let others: [&dyn Fn(usize) -> u8; 5] = [
        &|at| at as u8,
        &|at| 1 << (at % 8),
        &|at| (128.0 + 120.0 * (at as f64 / 30.0).sin()) as u8,
        &|at| text[at % text.len()],
        &|at| ((at / 32) as u16 * 0x0841).to_be_bytes()[at % 2],
    ];
    for other in others {
        let trace = late(burst((0..1024).map(other)));
        assert!(Replay::try_of(trace.vcd(), &Options::default()).is_err());
    }
}

#[test]
fn a_stuck_dc_shows_in_mid_run() {
    let pages = Driver::default().drawing(0, chart).over_spi();
    let low = replay(pages.mapped(|levels| levels & !DC), &Options::default());
    assert!(low.errors() == [Rule::StuckLine] && low.message(Rule::StuckLine).contains("low"));
    let with_its_address = |driver: Driver, page| {
        let dots = (0..128).map(|x| chart(page, x));
        driver.data([0xb0 | page as u8, 0x10, 0].into_iter().chain(dots))
    };
    let high = (0..8).fold(Driver::default(), with_its_address).over_spi();
    // Three bytes before each page may as well be dots, so nothing may be claimed for certain.
    let report = report(high.vcd(), &[]);
    assert!(
        report["confidence"] == "unsure" || report["findings"][0]["rule"] == "stuck-line",
        "{report:#}"
    );
}

#[test]
fn the_rest_of_one_i2c_transfer_is_refused_for_its_lack_of_an_address() {
    let mut i2c = serial::I2c::new();
    i2c.send(0x3c, &frame().collect::<Vec<_>>()).stop();
    let refusal = Replay::try_of(i2c.trace().cut(52 * MS).vcd(), &Options::default());
    assert!(refusal.unwrap_err().to_string().contains("no address"));
}

#[test]
fn a_picture_settles_the_order_that_page_addresses_leave_open() {
    let shuffled = |picture| {
        let trace = Driver::default().drawing(0, picture).over_wires();
        let trace = trace
            .swapped(0x01, 0x20)
            .swapped(0x08, 0x80)
            .swapped(0x02, 0x40);
        Replay::try_of(trace.unnamed().vcd(), &Options::default())
    };
    assert_eq!(
        shuffled(chart).unwrap().screen.pixels(),
        Some(pixels(128, chart))
    );
    assert!(
        shuffled(pattern)
            .unwrap()
            .notices
            .contains("Another wiring fits")
    );
}

#[test]
fn each_stuck_or_bridged_data_line_is_named() {
    let sound = Driver::starting(ST7565).drawing(0, chart).over_wires();
    let mut faults: Vec<(String, Trace)> = Vec::new();
    for bit in 0..8 {
        let (line, pair) = (1 << bit, 3 << bit);
        faults.push((
            format!("DB{bit} is always low"),
            sound.clone().mapped(|levels| levels & !line),
        ));
        faults.push((
            format!("DB{bit} is always high"),
            sound.clone().mapped(|levels| levels | line),
        ));
        let joined = |levels| {
            if levels & pair == pair {
                levels
            } else {
                levels & !pair
            }
        };
        faults.extend((bit < 7).then(|| {
            (
                format!("DB{bit} and DB{} always", bit + 1),
                sound.clone().mapped(joined),
            )
        }));
    }
    for (words, trace) in faults {
        for trace in [trace.clone(), trace.unnamed()] {
            let report = report(trace.vcd(), &[]);
            let first = &report["findings"][0];
            assert!(
                (report["module"] == "st7565" && first["severity"] == "error"
                    || report["confidence"] == "unsure")
                    && first["message"].as_str().unwrap().starts_with(&words),
                "{words}: {report:#}"
            );
        }
    }
}

#[test]
fn a_small_font_that_leaves_a_line_idle_is_no_fault() {
    let six_rows = |page, x| chart(page, x) & 0x3f;
    let trace = Driver::default().drawing(0, six_rows).over_wires();
    let replay = replay(trace, &Options::default());
    assert_eq!(
        (replay.screen.pixels(), replay.rules()),
        (Some(pixels(128, six_rows)), vec![])
    );
}
