//! Files that are cut, corrupt, or beyond the limits.

use std::io::Read;

use lcdscope::{Analysis, Options};
use proptest::prelude::*;

use crate::support::*;

fn trace() -> Trace {
    let mut bus = Bus::four_wire();
    bus.now = 100 * US;
    bus.timing = Timing {
        high: 8 * US,
        data_setup: 9 * US,
        hold: 5 * US,
        ..bus.timing
    };
    bus.start()
        .write("first part")
        .wait(MS)
        .print(0x40, "second part")
        .trace()
        .sampled(250_000, 0)
}

fn text(dialect: Dialect) -> String {
    String::from_utf8(trace().bytes(dialect)).unwrap()
}

#[track_caller]
fn refused(capture: impl Into<Vec<u8>>, words: &str) {
    let error = Replay::try_of(capture.into(), &Options::default())
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with("test: ") && error.contains(words),
        "{error}"
    );
}

#[test]
fn a_file_cut_short_yields_what_it_holds() {
    for dialect in [
        Dialect::Vcd,
        Dialect::SigrokVcd,
        Dialect::Logic2,
        Dialect::SigrokCsv,
        Dialect::Session,
    ] {
        let mut bytes = trace().bytes(dialect);
        let line_start = bytes[..bytes.len() - 200].iter().rposition(|&byte| {
            byte == b'#' || byte == b'\n' && !matches!(dialect, Dialect::Vcd | Dialect::SigrokVcd)
        });
        bytes.truncate(if dialect == Dialect::Session {
            bytes.len() - 200
        } else {
            line_start.unwrap() + 4
        });
        let replay = Replay::of(bytes, &Options::default());
        assert!(
            replay.rows()[0] == "first part" && replay.notices.contains("cut short"),
            "{dialect:?}: {replay:?}"
        );
    }
}

#[test]
fn corruption_and_time_running_backwards_name_their_line() {
    let with_line_60 = |dialect, line: &str| {
        text(dialect)
            .lines()
            .enumerate()
            .map(|(index, own)| if index == 59 { line } else { own }.to_owned() + "\n")
            .collect::<String>()
    };
    refused(with_line_60(Dialect::Vcd, "1~"), "line 60: `1~`");
    refused(
        with_line_60(Dialect::Vcd, "#5"),
        "line 60: time runs backwards",
    );
    refused(
        with_line_60(Dialect::Logic2, "0.000000001,0,0,0,0,0,0,0"),
        "line 60: time runs backwards",
    );
    refused(
        with_line_60(Dialect::Logic2, "9,0,0,?,0,0,0,0"),
        "line 60: `?` in column 4",
    );
    refused(
        with_line_60(Dialect::SigrokCsv, "0,0,0"),
        "line 60: the row has 3 cells",
    );
}

#[test]
fn what_is_no_capture_says_what_to_export() {
    refused("", "empty");
    refused(
        "Time [s],Analyzer Name,Decoded Protocol Result\n0.1,HD44780,'A'\n",
        "raw digital channels",
    );
    refused("<SALEAE>\0\0\0\0\0\0\0\0\0\0", "export the raw data");
    refused(
        "Time [s],E,RS,DB4,DB5,DB6,DB7\n0,0,0,0,0,0,0\n0.5,0,1,0,0,0,0\n",
        "no strobe",
    );
}

#[test]
fn each_limit_refuses_an_endless_input() {
    let endless = |opening: &'static str, piece: &'static str| {
        struct Cycle(std::iter::Cycle<std::str::Bytes<'static>>);
        impl Read for Cycle {
            fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
                Ok(buffer
                    .iter_mut()
                    .zip(&mut self.0)
                    .map(|(place, byte)| *place = byte)
                    .count())
            }
        }
        Analysis::from_reader(
            "test",
            opening.as_bytes().chain(Cycle(piece.bytes().cycle())),
            &Options::default(),
        )
        .unwrap_err()
        .to_string()
    };
    let cases = [
        ("", "1", "longer than the limit"),
        ("$comment ", "word ", "longer than the limit"),
        ("", "$scope module a $end\n", "deeper than the limit"),
        ("", "$var wire 1 ! a $end\n", "more signals than the limit"),
        (
            "",
            "$var wire 4000000000 ! a $end\n",
            "wider than the limit",
        ),
    ];
    for (opening, piece, words) in cases {
        assert!(endless(opening, piece).contains(words), "{piece}");
    }
    refused(
        ("0,".repeat(5000) + "\n").repeat(20),
        "more columns than the limit",
    );
}

#[test]
fn names_in_a_capture_cannot_act_as_escapes() {
    let mut hostile = trace();
    hostile
        .channels
        .push(("\x1b]0;title\x07<b>=1+1".to_owned(), CS1));
    for dialect in [Dialect::Vcd, Dialect::Logic2, Dialect::Session] {
        for arguments in [&["info", "-"][..], &["check", "-", "--map", "E=nothing"]] {
            let ran = piped(arguments, hostile.bytes(dialect));
            let all = ran.out + &ran.err;
            assert!(
                !all.contains(['\x1b', '\x07'])
                    && (all.contains("title") || dialect == Dialect::Logic2),
                "{all}"
            );
        }
    }
}

#[derive(Clone, Debug)]
enum Harm {
    Set(u8),
    Insert(&'static str),
    Remove(usize),
    Cut,
}

fn harm() -> impl Strategy<Value = (prop::sample::Index, Harm)> {
    let pieces = vec![
        "\n",
        "\r",
        ",",
        ";",
        "\"",
        " ",
        "#",
        "$end",
        "$var wire 64 q E $end",
        "-",
        "e99",
        "9999999999999999999999",
        "x",
        "b",
        ".",
        "\u{feff}",
        "[7:0]",
        "\0",
    ];
    let kinds = prop_oneof![4 => any::<u8>().prop_map(Harm::Set), 4 => prop::sample::select(pieces).prop_map(Harm::Insert), 3 => (1..40usize).prop_map(Harm::Remove), 1 => Just(Harm::Cut)];
    (any::<prop::sample::Index>(), kinds)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_mutated_file_gives_a_result_or_a_named_error(dialect in prop::sample::select(&Dialect::ALL[..]), harms in prop::collection::vec(harm(), 1..5), in_header: bool) {
        let mut bytes = trace().bytes(dialect);
        for (place, harm) in harms {
            let at = place.index(if in_header { bytes.len().min(400) } else { bytes.len() } + 1);
            match harm {
                Harm::Set(byte) => bytes.get_mut(at).into_iter().for_each(|own| *own = byte),
                Harm::Insert(piece) => drop(bytes.splice(at..at, piece.bytes())),
                Harm::Remove(count) => drop(bytes.drain(at..(at + count).min(bytes.len()))),
                Harm::Cut => bytes.truncate(at),
            }
        }
        match Replay::try_of(bytes, &Options::default()) {
            Ok(replay) => prop_assert!(replay.instructions.is_sorted_by_key(|instruction| instruction.time())),
            Err(error) => prop_assert!(error.to_string().starts_with("test: ") && !error.to_string().contains("internal fault"), "{error}"),
        }
    }
}
