//! The short report as it looks in a terminal of 80 columns.

use super::check_text::{self, Detail};
use super::{Policy, Style};
use crate::{Analysis, Module, Options};

const OLED: &str = "dots/u8g2-ssd1306-128x32-i2c.vcd.gz";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The OLED's capture, with the names of its two channels exchanged.
fn crossed_oled() -> Vec<u8> {
    let vcd = std::io::read_to_string(flate2::read::GzDecoder::new(&fixture(OLED)[..])).unwrap();
    vcd.replace("a SCL", "a SDA")
        .replace("b SDA", "b SCL")
        .into_bytes()
}

fn report(capture: Vec<u8>, options: Options) -> String {
    let mut analysis =
        Analysis::from_reader("capture.vcd", std::io::Cursor::new(capture), &options).unwrap();
    analysis.run_in_blocks(&mut ()).unwrap();
    let style = Style {
        colour: false,
        width: Some(80),
    };
    check_text::render(
        &analysis.summary(None),
        &Policy::default(),
        style,
        Detail::Short,
    )
}

fn module(name: &str) -> Options {
    Options::default().module(Module::named(name).unwrap())
}

#[test]
fn a_report_fits_a_terminal() {
    for (snapshot, capture, options, verdict, most_lines) in [
        (
            "character-healthy",
            fixture("liquidcrystal-16x2.vcd"),
            Options::default(),
            "PASSED",
            14,
        ),
        (
            "character-warning",
            fixture("liquidcrystal-8bit-20x4.vcd"),
            Options::default().size("16x4").unwrap(),
            "WARNING",
            24,
        ),
        (
            "character-error",
            fixture("glitch-on-e.vcd"),
            Options::default(),
            "FAILED",
            24,
        ),
        (
            "oled-healthy",
            fixture(OLED),
            Options::default(),
            "PASSED",
            24,
        ),
        (
            "oled-warning",
            fixture(OLED),
            module("sh1106").size("128x32").unwrap(),
            "WARNING",
            24,
        ),
        (
            "oled-error",
            crossed_oled(),
            Options::default(),
            "FAILED",
            24,
        ),
    ] {
        let report = report(capture, options);
        assert!(
            report.starts_with(verdict) && report.lines().count() <= most_lines,
            "{snapshot}:\n{report}"
        );
        insta::assert_snapshot!(snapshot, report);
    }
}
