//! Waits, start-ups and the pairing of nibbles.

use super::*;

#[test]
fn busy_margin_gives_the_slowest_oscillator() {
    // The next fall comes 4 µs after the wait; 1.52 ms at 270 kHz is 2.052 ms at 200 kHz.
    let after_clear = |wait: i64| {
        started()
            .transfer(0, 0x01)
            .wait((wait - 4) * US)
            .write("A")
            .trace()
    };
    tells_apart(
        Rule::BusyMargin,
        "must run at 200 kHz or more",
        &any(),
        after_clear(2052),
        after_clear(2160),
    );
}

#[test]
fn undersampled() {
    let trace = healthy(Bus::four_wire());
    tells_apart(
        Rule::Undersampled,
        "Capture at 10 MHz",
        &any(),
        trace.sampled(500_000, 0),
        trace.sampled(1_000_000, 0),
    );
}

#[test]
fn a_strobe_that_the_analyzer_missed_is_no_error() {
    let trace = started()
        .write("ab")
        .strobe(RS, 0x60)
        .wait(80 * US)
        .print(0x40, "second row")
        .trace();
    let replay = Replay::of(trace.sampled(500_000, 0).vcd(), &any());
    assert_eq!(
        (replay.rules(), replay.errors()),
        (vec![Rule::Undersampled, Rule::NibbleSync], vec![])
    );
    assert_eq!(replay.rows(), ["ab░", "second row"]);
}

fn opening(nibbles: &[(u8, i64)]) -> Trace {
    let mut bus = Bus::four_wire();
    nibbles
        .iter()
        .fold(&mut bus, |bus, &(nibble, wait)| {
            bus.nibble(nibble, wait * US)
        })
        .four_bit = true;
    bus.commands(&[0x28, 0x0c, 0x01, 0x06])
        .write("Hello there")
        .trace()
}

#[test]
fn init_wait() {
    let waits =
        |first: i64, second: i64| opening(&[(3, first - 4), (3, second - 4), (3, 100), (2, 100)]);
    tells_apart(
        Rule::InitWait,
        "after the first 0x3",
        &any(),
        waits(4099, 100),
        waits(4100, 100),
    );
    tells_apart(
        Rule::InitWait,
        "after the second 0x3",
        &any(),
        waits(4100, 99),
        waits(4100, 100),
    );
}

#[test]
fn init_sequence() {
    let full = || opening(&[(3, 5000), (3, 200), (3, 200), (2, 200)]);
    tells_apart(
        Rule::InitSequence,
        "no 3",
        &any(),
        opening(&[(2, 200)]),
        full(),
    );
    tells_apart(
        Rule::InitSequence,
        "only two 3s",
        &any(),
        opening(&[(3, 5000), (3, 200), (2, 200)]),
        full().cut(51 * MS),
    );
}

#[test]
fn the_st7066u_start_up_is_paired_as_its_traffic_is() {
    let replay = Replay::of(opening(&[(3, 100), (2, 0), (8, 100)]).vcd(), &any());
    assert_eq!(
        (replay.rules(), &replay.rows()[0][..]),
        (vec![Rule::InitSequence], "Hello there")
    );
}

#[test]
fn nibble_sync_names_the_strobe_and_the_intended_text() {
    let mut bus = started();
    let slipped_at = bus.write("Pump ").strobe(RS, 0x00).now - US;
    let replay = bus
        .wait(80 * US)
        .write("running")
        .print(0x40, "Flow normal")
        .replay(&any());
    assert_eq!(replay.findings[0].rule(), Rule::NibbleSync);
    assert!(
        replay
            .message(Rule::NibbleSync)
            .contains(r#"running", "Flow normal""#),
        "{:#?}",
        replay.findings
    );
    assert!((replay.findings[0].time().as_picos() - slipped_at).abs() < 100 * US);
    assert!(
        replay.findings[1..]
            .iter()
            .all(|finding| finding.caused_by() == Some(Rule::NibbleSync)),
        "{:#?}",
        replay.findings
    );
}

#[test]
fn nibble_sync_in_the_last_text_is_told_from_another_alphabet() {
    let slipped = started()
        .write("Pump ")
        .strobe(RS, 0x70)
        .wait(80 * US)
        .write("running normally")
        .trace();
    let katakana = started()
        .write([
            0xba, 0xdd, 0xc6, 0xc1, 0xca, 0x20, 0xbe, 0xb6, 0xb2, 0xc4, 0xb7, 0xb6, 0xd6, 0xb3,
            0xc6,
        ])
        .trace();
    tells_apart(
        Rule::NibbleSync,
        "running normally",
        &any(),
        slipped,
        katakana,
    );
}

#[test]
fn nibble_sync_when_the_controller_is_put_in_eight_bit_mode() {
    let with = |function_set: u8| {
        Bus::four_wire()
            .wake()
            .commands(&[0x0c, 0x01, function_set])
            .write("Hello, lonely world")
            .trace()
    };
    tells_apart(
        Rule::NibbleSync,
        "Hello, lonely world",
        &sized("20x2"),
        with(0x38),
        with(0x28),
    );
}

#[test]
fn many_violations_are_one_finding() {
    let mut bus = started();
    bus.timing.high = 100 * NS;
    let replay = bus.write([b'x'; 500]).replay(&any());
    assert_eq!(
        (replay.rules(), replay.findings[0].count()),
        (vec![Rule::EHigh], 1000)
    );
}
