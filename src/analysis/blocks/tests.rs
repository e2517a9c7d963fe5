//! The fast path against the walk.

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Observer;
use crate::controller::Run;
use crate::finding::Window;
use crate::report::{Policy, check_json};
use crate::{Analysis, Options, Time};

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
    let mut analysis =
        Analysis::from_reader("test", Cursor::new(capture.to_vec()), options).unwrap();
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
