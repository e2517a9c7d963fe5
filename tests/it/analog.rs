//! E in volts.

use std::io::{Cursor, Write};

use lcdscope::Rule;

use crate::support::*;

/// A sample each nanosecond of one pulse from 0 V to `peak`, whose straight edges take `edge` ns.
fn pulse(peak: f64, edge: f64, noise: f64) -> Vec<f64> {
    let volts = |time: f64| {
        peak * ((time - 500.0) / edge)
            .min((1500.0 - time) / edge)
            .clamp(0.0, 1.0)
            + noise * (time * 2.1).sin()
    };
    (0..2000).map(|time| volts(time.into())).collect()
}

fn csv(volts: &[f64]) -> Vec<u8> {
    let rows = volts
        .iter()
        .enumerate()
        .map(|(time, volts)| format!("{:e},{volts:.3},1,1,0,0,0,0,0,1,0\n", time as f64 * 1e-9));
    ("Time (s),E (V),RS,DB0,DB1,DB2,DB3,DB4,DB5,DB6,DB7\n".to_owned() + &rows.collect::<String>())
        .into_bytes()
}

fn session(volts: &[f64]) -> Vec<u8> {
    let probes: String = (0..8)
        .map(|bit| format!("probe{}=DB{bit}\n", bit + 1))
        .collect();
    let metadata = format!(
        "[device 1]\ncapturefile=logic-1\nsamplerate=1 GHz\n{probes}probe9=RS\nanalog10=E\nunitsize=2\n"
    );
    let floats = volts
        .iter()
        .flat_map(|&volts| (volts as f32).to_le_bytes())
        .collect();
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("version", b"2".to_vec()),
        ("metadata", metadata.into_bytes()),
        ("logic-1-1", [b'A', 1].repeat(volts.len())),
        ("analog-1-10-1", floats),
    ] {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(&bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[track_caller]
fn gives(volts: &[f64], name: &str, rules: &[Rule]) {
    for capture in [csv(volts), session(volts)] {
        let replay = Replay::of(capture, &module(name));
        assert_eq!(
            (replay.bytes(), &replay.rules()[..]),
            (vec![(true, false, b'A')], rules),
            "{:#?}",
            replay.findings
        );
    }
}

#[test]
fn an_edge_is_timed_between_the_thresholds_of_the_module() {
    // From 0.6 V to 3.5 V is 58 % of a 5 V edge, and to 2.2 V 32 %. Both limits are 25 ns.
    gives(&pulse(5.0, 40.0, 0.0), "agm1604a-204", &[]);
    gives(&pulse(5.0, 47.0, 0.0), "agm1604a-204", &[Rule::EEdge]);
    gives(&pulse(5.0, 47.0, 0.0), "agm2004a-815", &[]);
}

#[test]
fn a_3v3_part_is_enough_for_only_some_modules() {
    gives(&pulse(3.3, 10.0, 0.0), "agm1604a-204", &[Rule::LogicLevel]);
    gives(&pulse(3.3, 10.0, 0.0), "agm2004a-815", &[]);
    gives(&pulse(3.6, 10.0, 0.0), "agm1604a-204", &[]);
}

#[test]
fn e_alone_is_enough_to_judge_its_edges() {
    let rules = |edge: f64| {
        let rows = pulse(5.0, edge, 0.0)
            .into_iter()
            .enumerate()
            .map(|(time, volts)| format!("{time},{volts:.3}\n"));
        Replay::of(
            ("Time (ns),CH1 (V)\n".to_owned() + &rows.collect::<String>()).into_bytes(),
            &module("agm1604a-204").map("E=CH1").unwrap(),
        )
        .rules()
    };
    assert_eq!((rules(10.0), rules(100.0)), (vec![], vec![Rule::EEdge]));
}

#[test]
fn noise_between_the_thresholds_makes_no_strobe() {
    gives(&pulse(5.0, 300.0, 0.5), "agm1604a-204", &[Rule::EEdge]);
}
