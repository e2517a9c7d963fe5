//! Every limit of every module, and the three verdicts.

use lcdscope::{Options, Rule};
use proptest::prelude::*;

use crate::support::*;

const RULES: [Rule; 9] = [
    Rule::ECycle,
    Rule::EHigh,
    Rule::ELow,
    Rule::AddrSetup,
    Rule::AddrHold,
    Rule::DataSetup,
    Rule::DataHold,
    Rule::ReadDelay,
    Rule::ReadHold,
];
const NONE: i64 = -1;

/// From the makers' sheets, in ns: the limits of `RULES`; then Clear, other instructions, and data.
const SHEETS: [(&str, [i64; 9], [i64; 3]); 8] = [
    (
        "agm1604a-204",
        [1200, 140, NONE, 0, 10, 40, 10, 100, 10],
        [1_530_000, 39_000, 43_000],
    ),
    (
        "204g-cc-bc-3lp",
        [1200, 140, NONE, 0, 10, 40, 10, 100, 10],
        [1_530_000, 39_000, 43_000],
    ),
    (
        "agm2004a-815",
        [400, 150, NONE, 30, 10, 40, 10, 100, 20],
        [1_520_000, 38_000, 38_000],
    ),
    (
        "hd44780",
        [500, 230, NONE, 40, 10, 80, 10, 160, 5],
        [1_520_000, 37_000, 37_000],
    ),
    (
        "hd44780-3v",
        [1000, 450, NONE, 60, 20, 195, 10, 360, 5],
        [1_520_000, 37_000, 37_000],
    ),
    (
        "agm12864a-201-t",
        [1000, 450, 450, 140, 10, 140, 10, 320, 20],
        [NONE, 2500, 2500],
    ),
    (
        "cfag12864e-wgh-tn",
        [1000, 450, 450, 140, 10, 200, 10, 320, 20],
        [NONE, 2500, 2500],
    ),
    (
        "ks0108",
        [1000, 450, 450, 140, 10, 200, 10, 320, 20],
        [NONE, 2500, 2500],
    ),
];

fn ready_bus(is_graphic: bool) -> Bus {
    if is_graphic {
        Bus::graphic()
            .start_graphic()
            .select(CS1)
            .commands(&[0xb8, 0x40])
            .clone()
    } else {
        Bus::eight_wire().start().clone()
    }
}

/// A transfer in which the interval of `rule` is `length`, and all others are generous.
fn stress(bus: &mut Bus, rule: Rule, length: i64) {
    let usual = bus.timing;
    match rule {
        Rule::ECycle | Rule::ELow => {
            let high = if rule == Rule::ELow {
                2000 * NS
            } else {
                length / 2
            };
            let low = if rule == Rule::ELow {
                length
            } else {
                length - high
            };
            bus.set(RW | DATA, RW)
                .wait(US)
                .set(E, E)
                .wait(high)
                .set(E, 0)
                .wait(low)
                .set(E, E)
                .wait(high)
                .set(E, 0);
            return;
        }
        Rule::EHigh => bus.timing.high = length,
        Rule::AddrSetup => bus.timing.address_setup = length,
        Rule::DataSetup => bus.timing.data_setup = length,
        Rule::ReadDelay => bus.timing.read_delay = length,
        _ => bus.timing.hold = length,
    }
    bus.strobe(
        if matches!(rule, Rule::ReadDelay | Rule::ReadHold) {
            RS | RW
        } else {
            RS
        },
        b'A',
    );
    match rule {
        Rule::AddrHold => bus.set(RS, 0),
        Rule::DataHold | Rule::ReadHold => bus.set(DATA, 0),
        _ => bus,
    };
    bus.timing = usual;
}

#[test]
fn each_limit_is_met_exactly_and_missed_by_a_nanosecond() {
    for (name, limits, [clear, ..]) in SHEETS {
        for (rule, limit) in RULES
            .into_iter()
            .zip(limits)
            .filter(|&(_, limit)| limit != NONE)
        {
            let errors = |length: i64| {
                let mut bus = ready_bus(clear == NONE);
                stress(&mut bus, rule, length * NS);
                bus.replay(&module(name)).errors()
            };
            assert_eq!(errors(limit), [], "{name} {rule}");
            assert_eq!(
                errors(if rule == Rule::ReadDelay {
                    limit + 1
                } else {
                    limit - 1
                }),
                [rule],
                "{name} {rule}"
            );
        }
    }
}

#[test]
fn each_execution_time_is_met_exactly_and_missed_by_a_nanosecond() {
    for (name, _, times) in SHEETS {
        for ((kind, byte), time) in [(0, 0x01), (0, 0xc0), (RS, b'A')]
            .into_iter()
            .zip(times)
            .filter(|&(_, time)| time != NONE)
        {
            let rules = |wait: i64| {
                let mut bus = ready_bus(times[0] == NONE);
                bus.timing = Timing {
                    address_setup: 200 * NS,
                    high: 600 * NS,
                    data_setup: 800 * NS,
                    hold: 100 * NS,
                    ..bus.timing
                };
                bus.strobe(kind, byte)
                    .wait((wait - 900) * NS)
                    .strobe(RS, b'B')
                    .replay(&module(name))
                    .rules()
            };
            assert_eq!(rules(time), [Rule::BusyMargin], "{name} {byte:#x}");
            assert_eq!(rules(time - 1), [Rule::Busy], "{name} {byte:#x}");
        }
    }
}

#[test]
fn the_reset_pulse_is_met_exactly_and_missed_by_a_nanosecond() {
    for (name, ..) in &SHEETS[5..] {
        let errors = |length: i64| {
            Bus::graphic()
                .set(RST, 0)
                .wait(length * NS)
                .set(RST, RST)
                .wait(MS)
                .select(CS1)
                .commands(&[0x3f])
                .replay(&module(name))
                .errors()
        };
        assert_eq!(
            (errors(1000), errors(999)),
            (vec![], vec![Rule::ResetPulse])
        );
    }
}

#[test]
fn an_address_change_within_the_pulse_is_a_negative_set_up_or_hold() {
    let replay = |at: i64| {
        ready_bus(false)
            .set(DATA, 0x41)
            .wait(US)
            .set(E, E)
            .wait(at)
            .set(RS, RS)
            .wait(2 * US - at)
            .set(E, 0)
            .replay(&Options::default())
    };
    assert!(
        replay(500 * NS)
            .message(Rule::AddrSetup)
            .contains("500 ns after E rose")
    );
    assert!(
        replay(1500 * NS)
            .message(Rule::AddrHold)
            .contains("500 ns before E fell")
    );
}

#[test]
fn the_byte_from_before_the_fall_is_latched() {
    let trace = ready_bus(false)
        .set(DATA | RS, RS | 0x41)
        .wait(US)
        .set(E, E)
        .wait(2 * US)
        .set(E | DATA, 0x42)
        .trace();
    let (exact, sampled) = (
        Replay::of(trace.vcd(), &Options::default()),
        Replay::of(
            trace.sampled(10_000_000, 0).vcd(),
            &Options::default().sample_rate("10MHz").unwrap(),
        ),
    );
    assert_eq!(
        (&exact.rows()[0][..], exact.errors()),
        ("A", vec![Rule::DataHold])
    );
    assert_eq!((&sampled.rows()[0][..], sampled.errors()), ("A", vec![]));
    assert!(sampled.notices.contains("1 byte in doubt"));
}

#[test]
fn a_sampled_interval_gets_one_of_three_verdicts() {
    // Against 230 ns, sampled every 100 ns.
    for (high, verdict) in [
        (100, "violated"),
        (200, "unresolved"),
        (300, "unresolved"),
        (400, "passed"),
    ] {
        let mut bus = ready_bus(false);
        stress(&mut bus, Rule::EHigh, high * NS);
        let report = piped(
            &["check", "-", "--format", "json"],
            bus.trace().sampled(10_000_000, 0).bytes(Dialect::SigrokVcd),
        )
        .json();
        let row = report["timing"]
            .as_array()
            .unwrap()
            .iter()
            .find(|row| row["rule"] == "e-high")
            .unwrap();
        assert_eq!(
            (
                row["verdict"].as_str(),
                row["worst_ns"].as_i64(),
                row["limit_ns"].as_i64()
            ),
            (Some(verdict), Some(high), Some(230))
        );
        assert_eq!(row["settling_rate_hz"].is_null(), verdict != "unresolved");
    }
}

#[test]
fn the_busy_flag_ends_or_proves_the_wait() {
    let after_clear = |status: u8, wait: i64| {
        ready_bus(false)
            .strobe(0, 0x01)
            .wait(wait)
            .status(status)
            .write("A")
            .replay(&Options::default())
            .rules()
    };
    assert_eq!(after_clear(0x00, 100 * US), []);
    assert_eq!(after_clear(0x80, 100 * US), [Rule::Busy]);
    assert_eq!(after_clear(0x80, 3 * MS), [Rule::Busy]);
}

#[test]
fn a_floating_first_strobe_is_decoded_and_not_judged() {
    let replay = Bus::four_wire()
        .set(E | 0xf0, !0)
        .wait(20 * MS)
        .set(E | 0xf0, 0)
        .wait(US)
        .start()
        .write("up")
        .replay(&Options::default());
    assert_eq!(
        (
            replay.instructions[0].byte(),
            replay.rules(),
            &replay.rows()[0][..]
        ),
        (0xf0, vec![], "up")
    );
    assert!(replay.notices.contains("decoded but not checked"));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_legal_bus_never_gives_a_violation(sheet in 0..SHEETS.len(), four_wire: bool, slack in prop::array::uniform4(0..400i64), coarseness in 0.02..1.0f64, phase in 0..US, stated: bool) {
        let (name, [cycle, high, low, setup, hold, data_setup, data_hold, read_delay, read_hold], [clear, _, data]) = SHEETS[sheet];
        let mut bus = if clear == NONE { Bus::graphic() } else if four_wire { Bus::four_wire() } else { Bus::eight_wire() };
        let slack = slack.map(|slack| (slack - 150).max(0));
        let high = high.max(read_delay + 1) + slack[0];
        let hold = hold.max(data_hold).max(read_hold) + slack[1];
        let lead = (setup + slack[2]).max(cycle - high - hold).max(low - hold).max(high - hold);
        let between_falls = hold + lead + high;
        bus.timing = Timing {
            address_setup: lead * NS, high: high * NS, data_setup: (data_setup + slack[3]).min(high + lead) * NS, read_delay: read_delay * NS, hold: hold * NS,
            wait: (data - between_falls).max(0) * NS, long_wait: (clear - between_falls).max(0) * NS,
        };
        if clear == NONE {
            bus.start_graphic().select(CS1).commands(&[0xb9, 0x42]).write("legal bus").commands(&[0x42]).read("?legal").status(0).select(CS2).commands(&[0xb9, 0x40]).write([1, 2, 3]);
        } else {
            bus.start().write("A legal bus").commands(&[0x82]).read("legal").status(0x07).commands(&[0x01]).print(0x40, "at any rate");
        }
        // One sample at least falls in every pulse, and in every gap between two.
        let rate = (1e9 / (high as f64 * coarseness)).ceil() as i64;
        let capture = bus.trace().sampled(rate, phase).bytes(if stated { Dialect::SigrokVcd } else { Dialect::Logic1 });
        let replay = Replay::of(capture, &module(name));
        prop_assert!(replay.errors().is_empty(), "{name} at {rate} Hz: {:?}", replay.errors().iter().map(|&rule| replay.message(rule)).collect::<Vec<_>>());
    }
}
