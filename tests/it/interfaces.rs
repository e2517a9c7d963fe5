//! User interfaces of several kinds, healthy and with a breadboard's faults. None may raise an alarm
//! by itself, and no fault may be blamed on a sound wire.

use std::ops::Range;

use lcdscope::Options;
use serde_json::Value;

use crate::support::*;

const FRAMES: usize = 48;

type Interface = fn(&mut Bus, usize);

const INTERFACES: [(&str, Interface); 6] = [
    ("stopwatch", |bus, frame| {
        bus.print(
            0,
            format!(
                "Lap {}  {:02}:{:02}.{}",
                1 + frame / 20,
                frame / 50,
                frame / 5 % 60,
                frame * 2 % 10
            ),
        )
        .print(0x40, "Stop   Split");
    }),
    ("departure board", |bus, frame| {
        let towns = ["Ghent", "Utrecht", "Aachen", "Lille", "Maastricht"];
        for row in 0..2 {
            let number = frame / 4 + row;
            bus.print(
                0x40 * row as u8,
                format!(
                    "{:11}{:02}:{:02}",
                    towns[number % 5],
                    9 + number / 6,
                    number % 6 * 10
                ),
            );
        }
    }),
    ("snake", |bus, frame| {
        let cell = |step: usize| [step % 16, 0x40 + 15 - step % 16][step / 16 % 2] as u8;
        bus.print(cell(frame), " ")
            .print(cell(frame + 4), "o")
            .print(cell(frame + 5), "@");
    }),
    ("pin pad", |bus, frame| {
        let digits = frame % 6;
        bus.commands(&[0x01])
            .write(if digits == 5 {
                "Door unlocked"
            } else {
                "Enter your code"
            })
            .print(0x46, "*".repeat(digits % 5));
    }),
    ("battery icon", |bus, frame| {
        let rows = (0..8).map(|row| if row + frame % 7 >= 7 { 0x1f } else { 0x11 });
        bus.commands(&[0x40])
            .write(rows.collect::<Vec<u8>>())
            .print(0, format!("\0 charging {:3}%", 40 + frame));
    }),
    ("shouting", |bus, frame| {
        let line = "check the filter";
        bus.print(
            0,
            if frame / 12 % 2 == 0 {
                line.to_owned()
            } else {
                line.to_uppercase()
            },
        )
        .print(0x40, "then press start");
    }),
];

/// The trace, and when each frame begins.
fn run_on(mut bus: Bus, interface: Interface) -> (Trace, Vec<i64>) {
    bus.start();
    let frame = |frame| {
        let start = bus.wait(88 * MS).now;
        interface(&mut bus, frame);
        start
    };
    let starts = (0..FRAMES).map(frame).collect();
    (bus.trace(), starts)
}

/// Within each of the `spells`, the lines of `mask` have these `levels`.
fn forced(trace: &Trace, spells: impl IntoIterator<Item = (Range<i64>, u32)>, mask: u32) -> Trace {
    let spells: Vec<(Range<i64>, u32)> = spells.into_iter().collect();
    let mut times: Vec<i64> = trace
        .changes
        .iter()
        .map(|change| change.0)
        .chain(spells.iter().flat_map(|(span, _)| [span.start, span.end]))
        .collect();
    times.sort_unstable();
    times.dedup();
    let at = |time: i64| {
        let driven = trace.changes[trace.changes.partition_point(|change| change.0 <= time) - 1].1;
        let spell = spells
            .get(spells.partition_point(|(span, _)| span.end <= time))
            .filter(|(span, _)| span.contains(&time));
        (
            time,
            spell.map_or(driven, |(_, levels)| driven & !mask | levels & mask),
        )
    };
    let mut changes: Vec<(i64, u32)> = times
        .into_iter()
        .filter(|&time| time < trace.end)
        .map(at)
        .collect();
    changes.dedup_by_key(|change| change.1);
    Trace {
        changes,
        ..trace.clone()
    }
}

/// Each fault of one line during `span`, with the kind of finding that it should give.
fn faults(trace: &Trace, line: u32, span: Range<i64>) -> [(&'static str, Trace); 5] {
    let every = |period: i64| span.clone().step_by(period as usize).zip(0i64..);
    let rises = trace
        .changes
        .windows(2)
        .filter(|pair| !pair[0].1 & pair[1].1 & line != 0 && span.contains(&pair[1].0));
    let mut lags: Vec<(Range<i64>, u32)> = rises
        .map(|pair| (pair[1].0..pair[1].0 + 30 * US, 0))
        .collect();
    lags.dedup_by(|next, before| next.0.start < before.0.end);
    [
        ("stuck-low", forced(trace, [(span.clone(), 0)], line)),
        ("stuck-high", forced(trace, [(span.clone(), !0)], line)),
        (
            "floating",
            forced(
                trace,
                every(8333 * US).map(|(start, half)| {
                    (start..start + 8333 * US, if half % 2 == 0 { 0 } else { !0 })
                }),
                line,
            ),
        ),
        (
            "bouncing",
            forced(
                trace,
                every(1700 * US)
                    .map(|(start, turn)| (start..start + (1 + turn * 7 % 5) * 200 * US, !0)),
                line,
            ),
        ),
        ("slow-rise", forced(trace, lags, line)),
    ]
}

fn loud(trace: &Trace) -> Vec<Value> {
    let report = report(trace.vcd(), &[]);
    report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|finding| finding["severity"] != "note")
        .cloned()
        .collect()
}

#[test]
fn healthy_interfaces_raise_no_alarm() {
    for (name, interface) in INTERFACES {
        for bus in [Bus::four_wire(), Bus::eight_wire()] {
            let (trace, starts) = run_on(bus, interface);
            for trace in [
                trace.clone(),
                trace.clone().unnamed(),
                trace.cut(starts[9] + 150 * US),
            ] {
                assert_eq!(loud(&trace), [] as [Value; 0], "{name}");
            }
        }
    }
}

#[test]
fn most_faults_are_named_and_none_is_blamed_on_a_sound_wire() {
    let (mut named, mut of_their_kind, mut tried) = (0, 0, 0);
    for (number, (name, interface)) in INTERFACES.into_iter().enumerate() {
        let ((trace, starts), bit) = (run_on(Bus::four_wire(), interface), 4 + number % 4);
        for (kind, broken) in faults(&trace, 1 << bit, starts[25] - MS..starts[40] - MS) {
            let (found, line) = (loud(&broken), Value::from([format!("DB{bit}")]));
            let blaming: Vec<&Value> = found
                .iter()
                .filter(|finding| finding["lines"] != Value::from([0; 0]))
                .collect();
            assert!(
                blaming.iter().all(|finding| finding["lines"] == line),
                "{name}, {kind}: {found:#?}"
            );
            tried += 1;
            named += usize::from(found.first().is_some_and(|first| first["lines"] == line));
            of_their_kind += usize::from(
                blaming
                    .first()
                    .is_some_and(|first| first["episodes"][0]["kind"] == kind),
            );
        }
    }
    assert!(
        named * 10 >= tried * 7 && of_their_kind * 10 >= named * 6,
        "{named} of {tried} are named, {of_their_kind} with their kind"
    );
}

#[test]
fn a_line_that_floats_or_is_slow_from_the_start_gets_its_own_fix() {
    let (trace, _) = run_on(Bus::four_wire(), INTERFACES[1].1);
    let [.., (_, floating), _, (_, slow)] = faults(&trace, 0x20, 0..trace.end);
    for (broken, words, fix) in [
        (floating, "DB5 floats", "picks up noise"),
        (slow, "DB5 rises too slowly", "push-pull"),
    ] {
        let first = loud(&broken).remove(0);
        assert!(
            first["message"].as_str().unwrap().starts_with(words)
                && first["fix"].as_str().unwrap().contains(fix),
            "{first:#}"
        );
    }
}

#[test]
fn a_lost_acknowledge_leads_the_slip_that_it_causes() {
    let mut bus = Bus::four_wire();
    bus.start()
        .write("Oil pressure low")
        .print(0x40, "Stop the engine")
        .print(0, "Call a mechanic");
    let mut i2c = serial::I2c::new();
    let writes = bus.on_port([0, 2, 4, 5, 6, 7]);
    let lost = writes
        .iter()
        .enumerate()
        .filter(|(_, (port, _))| port & 4 != 0)
        .nth(30)
        .unwrap()
        .0;
    for (at, (port, wait)) in writes.into_iter().enumerate() {
        if at == lost {
            i2c.open(0x27, false, false)
        } else {
            i2c.send(0x27, &[port as u8 | 8])
        }
        .stop()
        .0
        .wait(wait);
    }
    let found = loud(&i2c.trace());
    let slip = found
        .iter()
        .find(|finding| finding["rule"] == "nibble-sync");
    assert!(
        found[0]["rule"] == "i2c-nack" && slip.is_some_and(|slip| slip["caused_by"] == "i2c-nack"),
        "{found:#?}"
    );
}

#[test]
fn a_ks0108_that_is_sampled_at_1_mhz_fails_nothing() {
    for (high, phase) in [(500 * NS, 0), (700 * NS, 300 * NS), (1100 * NS, 0)] {
        let mut bus = Bus::graphic();
        (
            bus.timing.high,
            bus.timing.data_setup,
            bus.timing.address_setup,
            bus.timing.wait,
        ) = (high, high + 200 * NS, 200 * NS, 14_130 * NS);
        bus.start_graphic()
            .draw(&[CS1, CS2], pattern)
            .draw(&[CS1, CS2], pattern);
        assert_eq!(
            Replay::of(
                bus.trace().sampled(1_000_000, phase).vcd(),
                &Options::default()
            )
            .errors(),
            []
        );
    }
}
