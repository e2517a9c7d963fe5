//! Faults of the wires, lasting and passing, put into long captures at seeded places. It guards the
//! share that is named with its lines and its time, and that none is blamed on another cause.

use std::cmp::Ordering;

use serde_json::Value;

use crate::support::*;

const FRAMES: usize = 120;

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}

/// Firmware that keeps redrawing two rows, and when each frame begins.
fn firmware(mut bus: Bus, dice: &mut Dice) -> (Trace, Vec<i64>) {
    const PAGES: [[&str; 2]; 3] = [
        ["Boiler", "Pump flow"],
        ["Mixer speed", "Valve"],
        ["Zone load", "Tank depth"],
    ];
    bus.start();
    let (mut reading, mut starts) = (300 + dice.below(400), Vec::new());
    for frame in 0..FRAMES {
        starts.push(bus.wait(100 * MS).now);
        reading = reading + dice.below(7) - 3;
        for (address, word) in [0, 0x40].into_iter().zip(PAGES[frame / 20 % 3]) {
            bus.print(
                address,
                format!("{word:12}{:4}", reading + usize::from(address)),
            );
        }
    }
    (bus.trace(), starts)
}

fn during(trace: &Trace, span: std::ops::Range<i64>, fault: impl Fn(u32) -> u32) -> Trace {
    let mut trace = trace.clone();
    for change in trace
        .changes
        .iter_mut()
        .filter(|change| span.contains(&change.0))
    {
        change.1 = fault(change.1);
    }
    trace
}

fn loud(trace: &Trace) -> Vec<Value> {
    let report = report(trace.vcd(), &[]);
    let findings = report["findings"].as_array().unwrap().iter();
    findings
        .filter(|finding| finding["severity"] != "note")
        .cloned()
        .collect()
}

#[test]
fn wire_faults_are_named_and_dated() {
    let (mut dice, mut named, mut tried) = (Dice(44780), 0, 0);
    for (bus, lowest) in [(Bus::four_wire(), 4), (Bus::eight_wire(), 0)] {
        let (healthy, starts) = firmware(bus, &mut dice);
        assert_eq!(
            (loud(&healthy), loud(&healthy.clone().unnamed())),
            (vec![], vec![])
        );
        for trial in 0..24 {
            let (bit, first) = (lowest + dice.below(7 - lowest), 30 + dice.below(60));
            let lasts = trial % 4 == 0;
            let span = if lasts {
                0..i64::MAX
            } else {
                starts[first]..starts[first + 2 + dice.below(3)]
            };
            let (line, pair) = (1 << bit, 3 << bit);
            let (mut trace, lines) = match trial % 3 {
                0 => (
                    during(&healthy, span.clone(), |levels| levels & !line),
                    vec![bit],
                ),
                1 => (
                    during(&healthy, span.clone(), |levels| levels | line),
                    vec![bit],
                ),
                _ => (
                    during(&healthy, span.clone(), |levels| {
                        if levels & pair == pair {
                            levels
                        } else {
                            levels & !pair
                        }
                    }),
                    vec![bit, bit + 1],
                ),
            };
            if trial % 2 == 1 {
                trace = trace.unnamed();
            }
            tried += 1;
            let Some(first) = loud(&trace).into_iter().next() else {
                continue;
            };
            let lines: Vec<String> = lines.iter().map(|bit| format!("DB{bit}")).collect();
            assert_eq!(
                (&first["rule"], &first["lines"]),
                (&"stuck-line".into(), &lines.into()),
                "trial {trial}: {first:#}"
            );
            let time = first["time_ns"].as_i64().unwrap() * NS;
            assert!(
                lasts || (span.start - 110 * MS..span.start + 110 * MS).contains(&time),
                "trial {trial}: {first:#}"
            );
            named += 1;
        }
    }
    assert!(named * 10 >= tried * 9, "{named} of {tried}");
}

#[test]
fn two_stuck_lines_leave_the_family_as_it_is() {
    let (text, _) = firmware(Bus::four_wire(), &mut Dice(1));
    let mut dots = Bus::graphic();
    dots.start_graphic().draw(&[CS1, CS2], pattern);
    for (trace, module, lines) in [
        (
            text.mapped(|levels| levels & !0x20 | 0x80).unnamed(),
            "hd44780",
            ["DB5", "DB7"],
        ),
        (
            dots.trace().mapped(|levels| levels & !0x10 | 0x08),
            "ks0108",
            ["DB3", "DB4"],
        ),
    ] {
        let report = report(trace.vcd(), &[]);
        assert_eq!(
            (&report["module"], &report["findings"][0]["lines"]),
            (&module.into(), &lines.to_vec().into())
        );
    }
}

#[test]
fn two_faults_at_once_are_both_named() {
    let (healthy, starts) = firmware(Bus::eight_wire(), &mut Dice(1));
    let lines = |trace: Trace| -> Vec<Value> {
        loud(&trace)
            .iter()
            .flat_map(|finding| finding["lines"].as_array().unwrap().clone())
            .collect()
    };
    assert_eq!(
        lines(healthy.clone().mapped(|levels| levels & !0x02 | 0x10)),
        ["DB1", "DB4"]
    );
    assert_eq!(
        lines(
            healthy
                .clone()
                .swapped(0x20, 0x40)
                .mapped(|levels| levels & !0x01)
        )
        .len(),
        3
    );

    let twice = during(
        &during(&healthy, starts[30]..starts[33], |levels| levels & !4),
        starts[90]..starts[92],
        |levels| levels & !4,
    );
    let episodes = loud(&twice)[0]["episodes"].as_array().unwrap().clone();
    let frame_of = |episode: &Value| {
        starts.partition_point(|&start| start <= episode["from_ns"].as_i64().unwrap() * NS) - 1
    };
    assert_eq!(episodes.iter().map(frame_of).collect::<Vec<_>>(), [30, 90]);
}

/// A 16x2 whose rows are redrawn in each frame.
fn redrawn(frames: usize, rows: impl Fn(usize) -> [Vec<u8>; 2]) -> Trace {
    let mut bus = Bus::eight_wire();
    bus.start().commands(&[0x40]).write([0x15, 0x0a].repeat(32));
    for frame in 0..frames {
        let [top, bottom] = rows(frame);
        bus.wait(100 * MS).print(0, top).print(0x40, bottom);
    }
    bus.trace()
}

#[test]
fn bits_that_are_lost_beside_a_changing_number_are_named() {
    // Without DB6, "u", "p", "t" and "r" are digits.
    let lost = [(30, 1), (41, 3), (55, 10), (67, 13)];
    let found = loud(&redrawn(FRAMES, |frame| {
        let mut top = format!("Pump {:4} t/hr  ", 500 + frame / 3).into_bytes();
        for (_, column) in lost.into_iter().filter(|&(at, _)| at == frame) {
            top[column] &= !0x40;
        }
        [top, b"Boiler is ready ".into()]
    }));
    assert_eq!(
        (&found[0]["rule"], &found[0]["lines"], &found[0]["count"]),
        (&"stuck-line".into(), &["DB6"].into(), &lost.len().into())
    );
}

#[test]
fn bits_that_are_lost_within_a_changing_number_are_named() {
    // Without DB5 a digit is a control code, and no digit is there in the frames on either side.
    let lost = [31, 46, 64, 77];
    let found = loud(&redrawn(FRAMES, |frame| {
        let mut top = format!("Pump {:4} t/hr  ", 500 + frame % 10).into_bytes();
        top[8] &= if lost.contains(&frame) { !0x20 } else { !0 };
        [top, b"Boiler is ready ".into()]
    }));
    assert_eq!(
        (&found[0]["rule"], &found[0]["lines"], &found[0]["count"]),
        (&"stuck-line".into(), &["DB5"].into(), &lost.len().into())
    );
}

#[test]
fn a_number_that_is_shorter_for_a_frame_loses_no_bits() {
    // Without DB4, 9, 5 and 3 are the signs that move up to the last digit's place.
    let found = loud(&redrawn(FRAMES, |frame| {
        let field = |short_in, sign| match frame == short_in {
            true => format!("95{sign}  "),
            false => format!("{}{sign} ", 100 + frame % 10),
        };
        [
            format!("({}{}59 C ", field(30, ')'), field(50, '%')),
            format!(" {}53 55 mm  ", field(70, '#')),
        ]
        .map(String::into_bytes)
    }));
    assert_eq!(found, [] as [Value; 0]);
}

#[test]
fn bars_that_dip_for_a_frame_lose_no_bits() {
    let found = loud(&redrawn(FRAMES, |frame| {
        let mut bars = vec![7, 3, 5, 1, 1, 7, 5, 3, 3, 1, 7, 7, 5, 5, 3, 1];
        bars[frame / 7 % 16] -= u8::from(frame % 7 == 3);
        [b"Spectrum, left  ".into(), bars]
    }));
    assert_eq!(found, [] as [Value; 0]);
}

#[test]
fn lines_that_part_late_in_the_capture_are_not_bridged() {
    // Of a bar's top bytes, 0x1F alone has DB4 and DB5 apart.
    let mut bus = Bus::graphic();
    bus.start_graphic();
    for frame in 0..12 {
        let last = if frame < 10 { 0x0f } else { 0x1f };
        let tops = [0x01, 0x03, 0x07, 0x0f, 0x3f, 0x7f, 0x03, last];
        bus.wait(100 * MS).draw(&[CS1, CS2], |page, x| {
            match (x % 8, page.cmp(&(x / 8 * 3 % 7))) {
                (6.., _) | (_, Ordering::Greater) => 0,
                (_, Ordering::Equal) => tops[x / 8 % 8],
                (_, Ordering::Less) => 0xff,
            }
        });
    }
    assert_eq!(loud(&bus.trace()), [] as [Value; 0]);
}

#[test]
fn two_rows_that_are_alike_do_not_date_a_lost_bit() {
    // Their addresses, 0x80 and 0xC0, differ in DB6 alone.
    let lost = [(70, 1), (81, 3), (95, 10), (107, 13)];
    let found = loud(&redrawn(FRAMES, |frame| {
        let mut top = b"Pump  500 t/hr  ".to_vec();
        for (_, column) in lost.into_iter().filter(|&(at, _)| at == frame) {
            top[column] &= !0x40;
        }
        match frame {
            44..56 => [0; 2].map(|_| format!("{frame:04}0000        ").into_bytes()),
            _ => [top, b"0.5 bar, ready  ".into()],
        }
    }));
    assert_eq!(found[0]["count"], lost.len());
}
