//! One bus in every file format, and as spreadsheets save it again.

use std::io::Write;

use lcdscope::Options;
use proptest::prelude::*;

use crate::support::*;

/// Short, so that a row for every sample stays small.
fn brief(mut bus: Bus, text: &str) -> Trace {
    bus.now = 100 * US;
    bus.timing = Timing {
        address_setup: 2 * US,
        high: 4 * US,
        data_setup: 5 * US,
        hold: 2 * US,
        ..bus.timing
    };
    bus.start()
        .write("Level: ")
        .write(text)
        .print(0x40, "all is well")
        .trace()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn every_dialect_decodes_alike_with_channels_renamed_and_shuffled(
        text in "[a-z0-9 ]{4,9}",
        order in Just((0..9).collect::<Vec<usize>>()).prop_shuffle(),
        rate in prop::sample::select(vec![1_000_000, 2_000_000, 3_000_000]),
        renamed: bool,
    ) {
        let exact = brief(Bus::four_wire(), &text);
        let intended = Replay::of(exact.vcd(), &Options::default());
        let mut trace = exact.sampled(rate, 0);
        trace.channels.extend([("spare".to_owned(), CS1), ("V0".to_owned(), CS2)]);
        trace.channels = order.iter().map(|&place| trace.channels[place].clone()).collect();
        let trace = if renamed { trace.unnamed() } else { trace };
        for dialect in Dialect::ALL {
            let replay = Replay::try_of(trace.bytes(dialect), &Options::default()).map_err(|error| TestCaseError::fail(format!("{dialect:?}: {error}")))?;
            prop_assert_eq!(replay.bytes(), intended.bytes(), "{:?}", dialect);
            prop_assert_eq!(replay.rules(), [], "{:?}", dialect);
            let drift = |(own, true_one): (&lcdscope::Instruction, &lcdscope::Instruction)| (own.time().as_picos() - true_one.time().as_picos()).abs();
            prop_assert!(replay.instructions.iter().zip(&intended.instructions).map(drift).all(|drift| drift <= US), "{:?}", dialect);
        }
    }
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_spreadsheet_changes_nothing() {
    let trace = brief(Bus::eight_wire(), "42").sampled(1_000_000, 0);
    for dialect in [
        Dialect::Logic2,
        Dialect::Logic1,
        Dialect::DsView,
        Dialect::SigrokCsv,
        Dialect::Tektronix,
    ] {
        let text = String::from_utf8(trace.bytes(dialect)).unwrap();
        let clean = Replay::of(text.clone().into_bytes(), &Options::default());
        let quoted = |line: &str| {
            line.split(',')
                .map(|cell| format!("\"{}\"", cell.trim()))
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        };
        let savings = [
            ("byte-order mark", format!("\u{feff}{text}").into_bytes()),
            (
                "UTF-16 LE",
                utf16(
                    &format!("\u{feff}{}", text.replace(',', "\t")),
                    u16::to_le_bytes,
                ),
            ),
            ("UTF-16 BE with no mark", utf16(&text, u16::to_be_bytes)),
            (
                "legacy title",
                [
                    b"Messung f\xfcr Ger\xe4t 2,,,\r\n,,,\r\n",
                    text.replace('\n', "\r\n").as_bytes(),
                ]
                .concat(),
            ),
            (
                "semicolons",
                text.replace(',', ";").replace('.', ",").into_bytes(),
            ),
            ("old Mac line ends", text.replace('\n', "\r").into_bytes()),
            ("empty rows", text.replace('\n', "\n,,\n\n").into_bytes()),
            (
                "quotes",
                text.lines().map(quoted).collect::<String>().into_bytes(),
            ),
            ("lower case", text.to_lowercase().into_bytes()),
            ("upper case", text.to_uppercase().into_bytes()),
            ("no last line end", text.trim_end().into()),
            ("gzip", gzipped(text.as_bytes())),
        ];
        for (saving, bytes) in savings {
            let replay = Replay::try_of(bytes, &Options::default())
                .unwrap_or_else(|error| panic!("{dialect:?}, {saving}: {error}"));
            assert!(
                replay.instructions == clean.instructions,
                "{dialect:?}, {saving}"
            );
        }
    }
}

#[test]
fn a_spreadsheets_number_formats_change_nothing() {
    let text = String::from_utf8(
        brief(Bus::four_wire(), "42")
            .sampled(3_000_000, 0)
            .bytes(Dialect::SigrokTimedCsv),
    )
    .unwrap();
    let clean = Replay::of(text.clone().into_bytes(), &Options::default());
    let in_groups = |cell: &str| {
        cell.as_bytes()
            .rchunks(3)
            .rev()
            .map(|group| str::from_utf8(group).unwrap())
            .collect::<Vec<_>>()
            .join(",")
    };
    let formats: [&dyn Fn(&str) -> String; 3] = [
        &|cell| format!("{cell}.0"),
        &|cell| format!("\"{}\"", in_groups(cell)),
        &|cell| {
            if cell.len() == 1 {
                format!("{cell}.00E+00")
            } else {
                cell.to_owned()
            }
        },
    ];
    for format in formats {
        let row = |line: &str| {
            format!(
                "{}\n",
                if line.starts_with(char::is_numeric) {
                    line.split(',').map(format).collect::<Vec<_>>().join(",")
                } else {
                    line.to_owned()
                }
            )
        };
        assert!(
            Replay::of(
                text.lines().map(row).collect::<String>().into_bytes(),
                &Options::default()
            )
            .instructions
                == clean.instructions,
            "{}",
            format("1234")
        );
    }
}

#[test]
fn a_bus_column_is_read_in_any_radix() {
    let trace = brief(Bus::eight_wire(), "42");
    type Radix = fn(u32) -> String;
    let cells: [(&str, Radix); 4] = [
        ("Data", |byte| format!("h{byte:02X}")),
        ("Bus[7:0]", |byte| format!("{byte:02X}")),
        ("DB", |byte| format!("0x{byte:x}")),
        ("lcd_data", |byte| format!("{byte:08b}")),
    ];
    for (heading, cell) in cells {
        let rows = trace.changes.iter().map(|&(time, levels)| {
            format!(
                "{},{},{},{}\n",
                time / NS,
                cell(levels & DATA),
                levels >> 8 & 1,
                levels >> 9 & 1
            )
        });
        let text = format!("time_ns,{heading},E,RS\n") + &rows.collect::<String>();
        assert_eq!(
            Replay::of(text.into_bytes(), &Options::default()).rows(),
            ["Level: 42", "all is well"],
            "{heading}"
        );
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let trace = brief(Bus::four_wire(), "42").sampled(1_000_000, 0);
    let without = |dialect, gone: &str, replacement: &str| {
        String::from_utf8(trace.bytes(dialect))
            .unwrap()
            .replace(gone, replacement)
            .into_bytes()
    };
    let cases = [
        (
            without(Dialect::SigrokCsv, "; Samplerate: 1000000 Hz\n", ""),
            "--sample-rate",
            "1MHz",
        ),
        (without(Dialect::TimeLast, " ns", ""), "--time-unit", "ns"),
    ];
    for (capture, flag, value) in cases {
        let refused = piped(&["screen", "-"], capture.clone());
        assert!(
            refused.status == 2 && refused.err.contains(flag),
            "{refused:?}"
        );
        assert!(
            piped(&["screen", "-", flag, value], capture)
                .out
                .contains("Level: 42")
        );
    }
}

#[test]
fn the_sample_rate_is_inferred_from_rounded_times() {
    let mut bus = Bus::four_wire();
    bus.start();
    for (number, letter) in (0..).zip("uneven gaps between all these letters".bytes()) {
        bus.wait(number * number * 137 * NS).write([letter]);
    }
    for rate in [12_000_000, 16_000_000, 24_000_000, 32_000_000, 100_000_000] {
        let info = piped(
            &["info", "-", "--format", "json"],
            bus.trace().sampled(rate, 0).bytes(Dialect::Logic2),
        )
        .json();
        assert_eq!(info["sample_rate_hz"], rate);
    }
    assert!(
        piped(&["info", "-", "--format", "json"], bus.trace().vcd()).json()["sample_rate_hz"]
            .is_null()
    );
}
