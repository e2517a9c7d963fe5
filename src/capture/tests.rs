//! The fast paths against the general ones, and the VCD reader against an independent parser.

use std::io::Read;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::{Error, Time};

fn seeded() -> Config {
    Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(108),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Gives a file in reads of these sizes, over and over.
struct Pieces(
    std::io::Cursor<Vec<u8>>,
    std::iter::Cycle<std::vec::IntoIter<usize>>,
);

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        // A CSV file's layout would be sought again after every piece, which only takes time.
        let opening = if self.0.position() == 0 && self.0.get_ref()[0] != b'$' {
            1400
        } else {
            0
        };
        let size = self.1.next().unwrap_or(1).max(opening).min(buffer.len());
        self.0.read(&mut buffer[..size])
    }
}

/// The fast paths look ahead, so a byte at a time leaves all the work to the general ones.
fn read(file: &str, sizes: Vec<usize>) -> (Vec<Change>, Option<Time>, Option<Error>) {
    read_watching(file, sizes, &Vec::from_iter(0..64))
}

fn read_watching(
    file: &str,
    sizes: Vec<usize>,
    channels: &[usize],
) -> (Vec<Change>, Option<Time>, Option<Error>) {
    let input = Input::from_reader(
        "test",
        Pieces(std::io::Cursor::new(file.into()), sizes.into_iter().cycle()),
    );
    let capture = Capture::open(
        input,
        FormatHints {
            live: true,
            ..FormatHints::default()
        },
    )
    .unwrap();
    let mut watch = Watch::default();
    channels
        .iter()
        .filter_map(|&at| capture.header.channels.get(at))
        .for_each(|channel| watch.add(channel));
    let mut feed = capture
        .start(
            watch,
            Thresholds {
                low: 0.8,
                high: 2.0,
            },
            false,
        )
        .unwrap();
    let (mut changes, mut reached) = (Vec::new(), None);
    loop {
        match feed.wait() {
            Ok(Wait::Batch(batch)) => {
                changes.extend(batch.changes);
                reached = batch.reached.or(reached);
            }
            end => return (changes, reached, end.err()),
        }
    }
}

fn read_sizes() -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(prop_oneof![1..80usize, 80..3000usize], 1..6)
}

const VCD_HEADER: &str = "$timescale 10 ps $end $scope module top $end $var wire 1 ! a $end $var wire 1 # b $end $var wire 1 $ c $end $var wire 1 !! d $end \
    $var wire 6 b bus [5:0] $end $var real 64 r gain $end $upscope $end $enddefinitions $end\n#0\n";

fn vcd() -> impl Strategy<Value = String> {
    let change = prop_oneof![10 => "[01][!#$]", 2 => "[01xz](!|!!)", 2 => "b[01xz]{1,6} b", 1 => "r2\\.5 r", 1 => "\\$comment 1! #3 \\$end"];
    let gap = prop_oneof![1 => Just(0u64), 8 => 1..2000u64, 1 => 1..1_000_000_000_000u64];
    let step = (
        gap,
        prop::collection::vec(change, 0..4),
        prop::sample::select(vec!["\n", "\n", " ", "\r\n", "\t\n"]),
    );
    prop::collection::vec(step, 1..150).prop_map(|steps| {
        let mut time = 0;
        steps
            .into_iter()
            .fold(VCD_HEADER.to_owned(), |file, (gap, changes, blank)| {
                time += gap;
                file + &format!(
                    "#{time}{}\n",
                    changes
                        .iter()
                        .map(|change| format!("{blank}{change}"))
                        .collect::<String>()
                )
            })
    })
}

fn by_the_vcd_crate(file: &str) -> Vec<Change> {
    let mut parser = ::vcd::Parser::new(file.as_bytes());
    let header = parser.parse_header().unwrap();
    let codes =
        ["a", "b", "c", "d", "bus"].map(|name| header.find_var(&["top", name]).unwrap().code);
    let mut changes = vec![Change {
        time: Time::ZERO,
        high: 0,
        unknown: 0x3ff,
    }];
    for command in parser {
        let mut now = changes[changes.len() - 1];
        let (code, mut values, width) = match command.unwrap() {
            ::vcd::Command::Timestamp(ticks) => {
                changes.push(Change {
                    time: Time::ps(ticks as i64 * 10),
                    ..now
                });
                changes.dedup_by_key(|change| change.time);
                continue;
            }
            ::vcd::Command::ChangeScalar(code, value) => (code, vec![value], 1),
            ::vcd::Command::ChangeVector(code, values) => (code, values.iter().collect(), 6),
            _ => continue,
        };
        let padding = if values[0] == ::vcd::Value::V1 {
            ::vcd::Value::V0
        } else {
            values[0]
        };
        values.reverse();
        values.resize(width, padding);
        for (slot, value) in (codes.iter().position(|&known| known == code).unwrap()..).zip(values)
        {
            now.high = now.high & !(1 << slot) | u64::from(value == ::vcd::Value::V1) << slot;
            now.unknown = now.unknown & !(1 << slot)
                | u64::from(matches!(value, ::vcd::Value::X | ::vcd::Value::Z)) << slot;
        }
        *changes.last_mut().unwrap() = now;
    }
    changes.dedup_by_key(|change| (change.high, change.unknown));
    changes
}

/// Rows of `(repeats, levels, whether a cell is X)` in one of several layouts.
fn csv() -> impl Strategy<Value = String> {
    let runs = prop::collection::vec(
        (
            prop_oneof![Just(1u64), 1..40u64],
            any::<u32>(),
            prop::bool::weighted(0.05),
        ),
        12..50,
    );
    (
        runs,
        0..6,
        3..32usize,
        prop::sample::select(vec![",", ", ", ";", "\t"]),
        prop::sample::select(vec!["\n", "\r\n"]),
    )
        .prop_map(|(runs, layout, columns, comma, line_end)| {
            let names: Vec<String> = (0..columns).map(|column| format!("D{column}")).collect();
            let heading = [
                "",
                "nanoseconds",
                "Time [s]",
                "Time [s]",
                "Time [us]",
                "Time [s]",
            ][layout as usize];
            let preamble = if layout < 2 {
                "; CSV generated by libsigrok 0.5.2\n; Samplerate: 24 MHz\n"
            } else {
                ""
            };
            let mut file = format!(
                "{preamble}{heading}{}{}{line_end}",
                if layout == 0 { "" } else { comma },
                names.join(comma)
            );
            let rows = runs.iter().flat_map(|&(repeats, levels, unknown)| {
                (0..repeats).map(move |_| (levels, unknown))
            });
            for (row, (levels, unknown)) in (0i64..).zip(rows) {
                let time = match layout {
                    0 => String::new(),
                    1 => format!("{}{comma}", (row + 1) * 41),
                    2 => format!("{:.9}{comma}", (row - 300) as f64 * 0.004_999_937),
                    3 => format!("{:.15}{comma}", row as f64 / 24e6),
                    4 => format!("{}{comma}", row as f64 / 8.0),
                    _ => format!("{:e}{comma}", (row - 40) as f64 * 2.5e-7),
                };
                let cells: Vec<&str> = (0..columns)
                    .map(|bit| {
                        if unknown && bit == 1 {
                            "X"
                        } else {
                            ["0", "1"][levels as usize >> bit & 1]
                        }
                    })
                    .collect();
                file += &format!("{time}{}{line_end}", cells.join(comma));
            }
            file
        })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn both_vcd_paths_agree_with_an_independent_parser(file in vcd(), sizes in read_sizes()) {
        let general = read(&file, vec![1]);
        prop_assert_eq!((&general.0, &general.2), (&by_the_vcd_crate(&file), &None));
        prop_assert_eq!(read(&file, sizes), general);
    }

    #[test]
    fn skimming_gives_what_reading_every_line_gives(
        steps in prop::collection::vec((1..500u64, prop::collection::vec((0..14usize, "[01]", "[01x]{1,30}"), 0..12), prop::sample::select(vec!["\n", "\n", "\r\n", " "])), 1..60),
        watched in prop::collection::vec(0..14usize, 1..5),
        sizes in read_sizes(),
    ) {
        // Identifiers that look like times, keywords and digits, and ones that end alike.
        let identifiers = ["!", "#", "$", "0", "1", "!!", "#1", "a", "b", "ba", "$a", "~~~", "x", "r!"];
        let width = |signal: usize| if signal % 3 == 1 { 8 } else { 1 };
        let declarations: String = (0..14).map(|signal| format!("$var wire {} {} s{signal} $end\n", width(signal), identifiers[signal])).collect();
        let (mut file, mut time) = (format!("$timescale 1 ns $end\n{declarations}$enddefinitions $end\n"), 0);
        for (gap, changes, blank) in steps {
            time += gap;
            file += &format!("#{time}");
            for (signal, level, value) in changes {
                let value = if width(signal) == 1 { level } else { format!("b{} ", &value[..value.len().min(8)]) };
                file += &format!("{blank}{value}{}", identifiers[signal]);
            }
            file += "\n";
        }
        // The first slots are the same either way, and with all watched nothing is skimmed.
        let some = read_watching(&file, sizes, &watched);
        let mut all = read_watching(&file, vec![3000], &watched.iter().copied().chain(0..14).collect::<Vec<_>>());
        let bits: u32 = watched.iter().collect::<std::collections::BTreeSet<_>>().into_iter().map(|&signal| width(signal)).sum();
        all.0.iter_mut().for_each(|change| (change.high, change.unknown) = (change.high % (1 << bits), change.unknown % (1 << bits)));
        all.0.dedup_by_key(|change| (change.high, change.unknown));
        prop_assert_eq!(some, all);
    }

    #[test]
    fn both_csv_paths_agree(file in csv(), sizes in read_sizes()) {
        let general = read(&file, vec![1]);
        prop_assert_eq!(&general.2, &None);
        prop_assert_eq!(read(&file, sizes), general);
    }

    #[test]
    fn both_paths_stop_at_the_same_fault(file in prop_oneof![vcd(), csv()], sizes in read_sizes(), place in any::<prop::sample::Index>(), stray in "[0-9?,#\n]") {
        let lines: Vec<&str> = file.split_inclusive('\n').collect();
        let intact = lines.iter().take(lines.len().max(80) * 3 / 4).map(|line| line.len()).sum::<usize>().min(file.len() - 1);
        let at = intact + place.index(file.len() - intact);
        let file = format!("{}{stray}{}", &file[..at], &file[at + 1..]);
        prop_assert_eq!(read(&file, sizes.into_iter().map(|size| size.min(300)).collect()), read(&file, vec![1]));
    }

    #[test]
    fn differences_are_found_as_a_plain_loop_finds_them(bytes in prop::collection::vec(prop_oneof![40 => Just(7u8), 1 => any::<u8>()], 4..400), unit in 1..5usize) {
        let mut found = Vec::new();
        _ = scan::each_difference::<()>(&bytes, &bytes[unit..], |at| {
            found.push(at);
            std::ops::ControlFlow::Continue(())
        });
        prop_assert_eq!(found, (0..bytes.len() - unit).filter(|&at| bytes[at] != bytes[at + unit]).collect::<Vec<_>>());
    }

    #[test]
    fn digits_are_read_as_the_standard_library_reads_them(digits in "[0-9]{0,16}", end in "[ /:.\n]") {
        let padded = format!("{digits:#>16}");
        let number = |length| scan::Number::of(length).read(padded.as_bytes().try_into().unwrap());
        prop_assert_eq!(number(digits.len()), Some(digits.parse().unwrap_or(0)));
        prop_assert!(digits.len() == 16 || number(digits.len() + 1).is_none());
        let text = format!("{digits}{end}1234567890123456");
        prop_assert_eq!(scan::digits(text.as_bytes(), 0), (digits.parse().unwrap_or(0), digits.len()));
    }
}
