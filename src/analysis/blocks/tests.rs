//! The fast path against the walk.

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::analysis::{Backlog, Observer, Step, Stream};
use crate::capture::{Batch, Change};
use crate::controller::{Effect, Run};
use crate::finding::Window;
use crate::report::{Policy, check_json};
use crate::{Analysis, Module, Options, Time};

#[allow(
    dead_code,
    unreachable_pub,
    reason = "shared with the integration tests"
)]
#[path = "../../../tests/it/support"]
mod support {
    pub mod bus;
    mod projects;
    pub mod trace;
}
use support::bus::*;

struct BytesInRuns(usize);

impl Observer for BytesInRuns {
    fn run(&mut self, run: &Run) {
        self.0 += run.bytes.len();
    }
}

/// The report and the whole state of the display, and how many bytes came in runs.
fn outcome(capture: &[u8], options: &Options, in_blocks: bool) -> (String, usize) {
    report(
        Analysis::from_reader("test", Cursor::new(capture.to_vec()), options).unwrap(),
        in_blocks,
    )
}

fn report(mut analysis: Analysis, in_blocks: bool) -> (String, usize) {
    let (mut count, mut report) = (BytesInRuns(0), Vec::new());
    if in_blocks {
        analysis.run_in_blocks(&mut count)
    } else {
        analysis.run(|_| ())
    }
    .unwrap();
    check_json::write(
        &mut report,
        "test",
        &Ok(analysis.summary(None)),
        &Policy::default(),
    )
    .unwrap();
    (
        format!(
            "{} {:?}",
            String::from_utf8(report).unwrap(),
            analysis.engine.display()
        ),
        count.0,
    )
}

/// What to write: where, the bytes, and a mishap with its place.
type Write = (u8, Vec<u8>, u8, usize);

fn traffic(kind: u8, writes: &[Write]) -> Bus {
    let mut bus = [Bus::four_wire, Bus::eight_wire, Bus::graphic][usize::from(kind)]();
    if kind == 2 {
        bus.start_graphic()
    } else {
        bus.start()
    };
    let usual = bus.timing;
    for (place, bytes, mishap, at) in writes.iter().cycle().take(writes.len() * 16) {
        match kind {
            2 => bus
                .select([CS1, CS2][usize::from(place & 1)])
                .commands(&[0xb8 | place & 7, 0x40 | place & 0x30]),
            _ => bus.commands(&[0x80 | place & 0x4c]),
        };
        for (index, &byte) in bytes.iter().enumerate() {
            match (index == *at).then_some(mishap) {
                Some(0) => bus.timing.high = 100 * NS,
                Some(1) => bus.timing.wait = usual.wait / 2,
                Some(2) => bus.timing.wait = US,
                Some(3) => bus.timing.hold = 0,
                Some(4) => bus.timing.data_setup = 30 * NS,
                Some(5) => bus.timing.wait = 30 * MS,
                Some(6) => drop(bus.set(RS, 0).wait(10 * NS)),
                Some(7) => drop(bus.strobe(RS, byte)),
                Some(8) => drop(bus.set(RST, 0).wait(5 * US).set(RST, RST)),
                _ => {}
            }
            bus.write([byte]).timing = usual;
        }
    }
    // The last burst of a capture is held back as possible noise, and then walked.
    bus.wait(100 * MS).write("end");
    bus
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(44780), failure_persistence: None, ..Config::default() })]

    #[test]
    fn blocks_give_the_report_of_the_walk(
        kind in 0..3u8,
        writes in prop::collection::vec((any::<u8>(), prop::collection::vec(prop_oneof![30 => 0x20..0x7fu8, 1 => any::<u8>()], 8..30), 0..40u8, 0..20usize), 4..10),
        rate in prop::sample::select(vec![0, 1_000_000, 2_000_000, 24_000_000]),
        is_healthy: bool,
        is_narrowed: bool,
    ) {
        let writes: Vec<Write> = writes.into_iter().map(|(place, bytes, mishap, at)| (place, bytes, if is_healthy { u8::MAX } else { mishap }, at)).collect();
        let bus = traffic(kind, &writes);
        let capture = if rate > 0 { bus.trace().sampled(rate, 0) } else { bus.trace() }.vcd();
        let mut options = Options::default();
        if is_narrowed {
            options = options.size(if kind == 2 { "128x64" } else { "20x4" }).unwrap();
            options.window = Window::new(Some(Time::ms(52)), Some(Time::ps(bus.now - 3 * MS)));
        }
        let ((walked, _), (in_blocks, bytes_in_runs)) = (outcome(&capture, &options, false), outcome(&capture, &options, true));
        prop_assert_eq!(walked, in_blocks);
        prop_assert!(bytes_in_runs > 0 || !is_healthy || is_narrowed || rate > 0, "the fast path was never taken");
    }
}

/// Real drivers on every link, and the modules to replay them as. Between them they reach every family.
const SOURCES: [(&str, &str); 13] = [
    ("avrlibc-busy-poll.vcd", "hd44780"),
    ("liquidcrystal-40x4.vcd", "hd44780"),
    ("liquidcrystal-8bit-20x4.vcd", "st7920"),
    ("liquidcrystal-i2c.vcd", "hd44780"),
    ("st7032-i2c.vcd", "st7032"),
    ("u8g2-128x64.vcd.gz", "ks0108"),
    ("st7920-u8g2-spi.sr", "st7920"),
    ("dots/u8g2-pcd8544-spi-unnamed.vcd.gz", "pcd8544"),
    ("dots/u8g2-sed1520-122x32.vcd.gz", "sed1520"),
    ("dots/u8g2-ssd1306-128x32-i2c.vcd.gz", "ssd1306"),
    ("dots/u8g2-ssd1306-128x32-i2c.vcd.gz", "sh1106"),
    ("dots/u8g2-st7565-erc12864-8080.vcd.gz", "st7565"),
    ("dots/u8g2-t6963-240x128-8080.vcd.gz", "t6963c"),
];

fn opened(name: &str, module: &str) -> Analysis {
    let options = Options::default().module(Module::named(module).unwrap());
    Analysis::open(
        format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR")),
        &options,
    )
    .unwrap()
}

/// The same set-up, over changes that have been tampered with.
fn tampered(analysis: &Analysis, changes: &[Change]) -> Analysis {
    let backlog = Backlog::of(Batch {
        changes: changes.to_vec(),
        ..Batch::default()
    });
    Analysis::new(
        analysis.setup.clone(),
        Stream::new("test", analysis.setup.gate.clone(), backlog, None),
    )
}

/// A mishap: its place, its kind, the wired channel that it hits, and its length in nanoseconds.
type Mishap = (prop::sample::Index, u8, usize, i64);

fn with_mishaps(mut changes: Vec<Change>, wired: u64, mishaps: &[Mishap]) -> Vec<Change> {
    let channels: Vec<u64> = (0..64)
        .map(|slot| 1 << slot)
        .filter(|mask| wired & mask != 0)
        .collect();
    for &(place, kind, channel, nanos) in mishaps {
        let (at, mask) = (
            1 + place.index(changes.len() - 2),
            channels[channel % channels.len()],
        );
        let (before, next) = (changes[at - 1], changes[at].time);
        let soon = (before.time + Time::ns(nanos))
            .min(next - Time::ps(2))
            .max(before.time + Time::ps(1));
        match kind {
            0 => changes[at].time = soon,
            1 => drop(changes.remove(at - 1)),
            2 => changes.insert(
                at,
                Change {
                    time: soon,
                    high: before.high ^ mask,
                    ..before
                },
            ),
            3 => drop(changes.splice(
                at..at,
                [
                    Change {
                        time: before.time + Time::ps(1),
                        high: before.high ^ mask,
                        ..before
                    },
                    Change {
                        time: soon + Time::ps(1),
                        ..before
                    },
                ],
            )),
            4 => changes.insert(
                at,
                Change {
                    time: soon,
                    high: before.high & !mask,
                    unknown: mask,
                },
            ),
            _ => changes[at..]
                .iter_mut()
                .for_each(|change| change.time += Time::us(nanos * 400)),
        }
    }
    changes
}

#[test]
fn every_link_and_family_gives_the_report_of_the_walk() {
    let mishap = (any::<prop::sample::Index>(), 0..6u8, 0..16usize, 1..400i64);
    let cases = std::env::var("PROPTEST_CASES")
        .ok()
        .and_then(|cases| cases.parse().ok())
        .unwrap_or(4);
    for (name, module) in SOURCES {
        let analysis = opened(name, module);
        let mut changes = analysis.stream.first_changes();
        changes.truncate(20_000);
        let mut runner = TestRunner::new(Config {
            cases,
            max_shrink_iters: 200,
            rng_seed: RngSeed::Fixed(1306),
            failure_persistence: None,
            ..Config::default()
        });
        let compare = |mishaps: Vec<Mishap>| {
            let changes = with_mishaps(
                changes.clone(),
                analysis.setup.discovery.link.wiring.slots().0,
                &mishaps,
            );
            let [walked, in_blocks] =
                [false, true].map(|in_blocks| report(tampered(&analysis, &changes), in_blocks).0);
            prop_assert!(
                walked == in_blocks,
                "{}",
                similar::TextDiff::from_words(
                    &walked.replace(',', ", "),
                    &in_blocks.replace(',', ", ")
                )
                .unified_diff()
            );
            Ok(())
        };
        runner
            .run(&prop::collection::vec(mishap.clone(), 0..12), compare)
            .unwrap_or_else(|failure| panic!("{name}: {failure}"));
    }
}

#[test]
fn a_screen_that_follows_each_write_is_the_one_drawn_afresh() {
    for (name, module) in SOURCES.into_iter().skip(5) {
        let mut analysis = opened(name, module);
        let (mut viewer, mut followed) = (analysis.foreseeing_viewer(), 0);
        viewer.display.is_upside_down = module == "sh1106";
        let mut screen = viewer.screen();
        let follow = |step: &Step| {
            viewer.display.apply(&step.event);
            match step
                .event
                .instruction()
                .and_then(|write| screen.redraw(&viewer.display, &viewer.geometry, write))
            {
                Some(_) => followed += 1,
                None if step.event.effect() != Effect::None => screen = viewer.screen(),
                None => return,
            }
            assert!(
                followed % 97 != 0 || screen.content == viewer.screen().content,
                "{name} at {}",
                step.event.time()
            );
        };
        analysis.run(follow).unwrap();
        assert!(followed > 400, "{name}");
    }
}
