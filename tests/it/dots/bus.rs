//! Faults of the lines that control a parallel bus, put into U8g2's traffic.

use std::io::Read;

use lcdscope::Options;

use super::driver::*;
use crate::support::*;

/// `rewire` gets each word of a fixture's changes, and the identifier of a channel by its name.
fn rewired(name: &str, rewire: impl Fn(&str, &dyn Fn(&str) -> String) -> String) -> Vec<u8> {
    let (file, mut text) = (
        std::fs::File::open(fixture(&format!("dots/u8g2-{name}.vcd.gz"))),
        String::new(),
    );
    flate2::read::GzDecoder::new(file.unwrap())
        .read_to_string(&mut text)
        .unwrap();
    let identifier = |name: &str| {
        let declaration = text
            .lines()
            .find(|line| line.contains(&format!(" {name} $end")));
        declaration.unwrap().split(' ').nth(3).unwrap().to_owned()
    };
    let (head, body) = text.split_once("$enddefinitions").unwrap();
    let body: Vec<String> = body
        .split_whitespace()
        .map(|word| rewire(word, &identifier))
        .collect();
    format!("{head}$enddefinitions {}\n", body.join("\n")).into_bytes()
}

/// With the level of a channel put through `levels`, which gives that for low and that for high.
fn driven(name: &str, channel: &str, levels: [char; 2]) -> Vec<u8> {
    rewired(name, |word, identifier| match word.split_at(1) {
        (level @ ("0" | "1"), own) if own == identifier(channel) => {
            format!("{}{own}", levels[usize::from(level == "1")])
        }
        _ => word.to_owned(),
    })
}

fn crossed(name: &str, channels: [&str; 2]) -> Vec<u8> {
    rewired(name, |word, identifier| {
        let (level, own) = word.split_at(1);
        match channels
            .iter()
            .position(|channel| level != "#" && identifier(channel) == own)
        {
            Some(at) => format!("{level}{}", identifier(channels[1 - at])),
            None => word.to_owned(),
        }
    })
}

#[test]
fn a_control_lines_fault_leaves_the_family_known() {
    let (st7565, sed1520, t6963) = (
        "st7565-erc12864-8080",
        "sed1520-122x32",
        "t6963-240x128-8080",
    );
    for (capture, module, rule, words) in [
        (
            driven(st7565, "/CS", ['1', '1']),
            "st7565",
            "wiring",
            "CS is high",
        ),
        (
            driven(st7565, "A0", ['1', '0']),
            "st7565",
            "wiring",
            "D/C is inverted",
        ),
        (
            driven(t6963, "C/D", ['1', '0']),
            "t6963c",
            "wiring",
            "D/C is inverted",
        ),
        (
            crossed(st7565, ["/WR", "/RD"]),
            "st7565",
            "wiring",
            "write strobe is on `/RD`",
        ),
        (
            crossed(st7565, ["/CS", "A0"]),
            "st7565",
            "wiring",
            "D/C is on `/CS`",
        ),
        (
            crossed(sed1520, ["A0", "R/W"]),
            "sed1520",
            "wiring",
            "D/C is on `R/W`",
        ),
        (
            driven(sed1520, "R/W", ['1', '1']),
            "sed1520",
            "rw-high",
            "RW is high",
        ),
        (
            driven(sed1520, "E1", ['0', '0']),
            "sed1520",
            "stuck-line",
            "E is always low",
        ),
        (
            driven(sed1520, "E2", ['0', '0']),
            "sed1520",
            "stuck-line",
            "E2 is always low",
        ),
    ] {
        let report = report(capture, &[]);
        let first = &report["findings"][0];
        assert!(
            report["module"] == module
                && first["rule"] == rule
                && first["message"].as_str().unwrap().contains(words),
            "{words}: {report:#}"
        );
    }
}

#[test]
fn a_dead_strobe_is_not_taken_for_crossed_wires() {
    let dead = driven("st7565-erc12864-8080", "/WR", ['1', '1']);
    let refusal = Replay::try_of(dead, &Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("strobe `/WR` never moves"));
    let no_enable = Driver::starting(ST7565)
        .drawing(0, chart)
        .over_wires()
        .mapped(|levels| levels & !E);
    let refusal = Replay::try_of(no_enable.vcd(), &Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("no strobe"), "{refusal}");
}
