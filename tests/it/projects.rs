//! Analyzers' and simulators' own files.

use std::io::{Cursor, Read, Write};

use lcdscope::Options;
use proptest::prelude::*;

use crate::support::*;

const ROWS: [&str; 2] = ["Battery 12.6 V", "Charging 40%"];

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

fn made(dialect: Dialect) -> Vec<u8> {
    Bus::four_wire()
        .start()
        .write(ROWS[0])
        .print(0x40, ROWS[1])
        .trace()
        .sampled(2_000_000, 0)
        .bytes(dialect)
}

/// A zip with its entries altered, and their checksums right.
fn repacked(archive: &[u8], mut alter: impl FnMut(&str, &mut Vec<u8>)) -> Vec<u8> {
    let (mut old, mut new) = (
        zip::ZipArchive::new(Cursor::new(archive)).unwrap(),
        zip::ZipWriter::new(Cursor::new(Vec::new())),
    );
    for index in 0..old.len() {
        let (mut entry, mut content) = (old.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        alter(&name, &mut content);
        new.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        new.write_all(&content).unwrap();
    }
    new.finish().unwrap().into_inner()
}

fn replaced(archive: &[u8], old: &str, new: &str) -> Vec<u8> {
    repacked(archive, |_, content| {
        if let Ok(text) = std::str::from_utf8(content) {
            *content = text.replace(old, new).into_bytes();
        }
    })
}

#[test]
fn each_reads_from_a_pipe_with_its_trim_and_trigger() {
    // The times are those of the last instruction in the traces that the files were made from.
    for (name, last) in [
        ("saleae-trimmed.sal", 1_285_797_375),
        ("saleae-trigger.sal", 34_824_625),
        ("icarus.fst", 35_797_375),
        ("ghdl.fst", 35_797_375),
    ] {
        let replay = Replay::of(bytes(name), &Options::default());
        assert_eq!(
            (replay.rows(), replay.errors()),
            (ROWS.map(String::from).into(), vec![]),
            "{name}"
        );
        assert!(
            (replay.screen.time().as_nanos() - last).abs() < 50,
            "{name}"
        );
    }
}

#[test]
fn a_saved_analyzer_gives_the_wiring() {
    let info = run(&["info", &fixture("saleae-trimmed.sal")]).out;
    assert!(
        info.lines().any(|line| line.starts_with("Channel 2 ")
            && line.contains(" E ")
            && line.contains("by its name")),
        "{info}"
    );
}

#[test]
fn what_is_not_read_is_refused_by_name_or_number() {
    let cases = [
        (
            replaced(&made(Dialect::Saleae1), "\"version\":19", "\"version\":23"),
            "version 23",
        ),
        (
            repacked(&made(Dialect::Saleae3), |name, content| {
                content[8] += u8::from(name.ends_with("bin"))
            }),
            "store version 4",
        ),
        (
            replaced(&made(Dialect::DsViewProject), "version = 2", "version = 1"),
            "version `1`",
        ),
        (
            replaced(&made(Dialect::DsViewProject), "mode = 0", "mode = 1"),
            "oscilloscope",
        ),
        (made(Dialect::Kingst)[..600].to_vec(), "cut short"),
        (bytes("icarus.fst")[..900].to_vec(), "damaged or unfinished"),
        (b"GHDLwave\n\x10\x00\x01".to_vec(), "--fst"),
        (b"\xfd7zXZ\x00\x00".to_vec(), "xz -dc"),
    ];
    for (file, words) in cases {
        let error = Replay::try_of(file, &Options::default())
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("test: ") && error.contains(words),
            "{error}"
        );
    }
}

#[test]
fn a_channel_that_is_cut_short_ends_the_capture_and_does_not_rest() {
    let file = repacked(&made(Dialect::Saleae3), |name, content| {
        content.truncate(if name == "digital-0.bin" {
            150
        } else {
            usize::MAX
        })
    });
    let replay = Replay::of(file, &Options::default());
    assert!(
        replay.notices.contains("cut short")
            && replay.rows() != ROWS
            && replay.rules() == [lcdscope::Rule::CutShort],
        "{replay:#?}"
    );
    assert!(
        ROWS.iter()
            .zip(replay.rows())
            .all(|(whole, row)| whole.starts_with(&row))
    );
}

proptest! {
    #![proptest_config(seeded(160))]

    #[test]
    fn damage_inside_a_file_is_an_error_or_a_result(kind in 0..6usize, entry in 0..8usize, hits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let hit = |content: &mut Vec<u8>| hits.iter().for_each(|(place, byte)| *place.get_mut(content) = *byte);
        let mut file = match kind {
            0 => bytes("icarus.fst"),
            1 => bytes("ghdl.fst"),
            _ => made([Dialect::Kingst, Dialect::Saleae1, Dialect::Saleae3, Dialect::DsViewProject][kind - 2]),
        };
        let mut entries = 0..;
        if kind < 3 {
            hit(&mut file);
        } else {
            file = repacked(&file, |_, content| if entries.next() == Some(entry) { hit(content) });
        }
        let ran = piped(&["decode", "-"], file);
        prop_assert!(ran.status == 0 || ran.status == 2 && ran.err.contains("standard input"), "{:?}", ran);
        prop_assert!(!ran.err.contains("panicked") && !ran.err.contains("internal fault"), "{}", ran.err);
    }
}
