//! `lcdscope diff`.

use crate::support::*;

fn diff(a: Vec<u8>, b: Vec<u8>, format: &str) -> Run {
    piped(
        &["diff", "-", Scratch::new(b).path(), "--format", format],
        a,
    )
}

fn greeting(mut bus: Bus) -> Bus {
    bus.start()
        .write("Battery 12.6 V")
        .print(0x40, "Charging 40%")
        .clone()
}

#[test]
fn format_wiring_rate_and_polls_make_no_difference() {
    let mut polled = Bus::eight_wire();
    polled
        .start()
        .write("Battery")
        .status(0x07)
        .status(0x07)
        .write(" 12.6 V")
        .print(0x40, "Charging 40%");
    let ran = diff(
        greeting(Bus::four_wire())
            .trace()
            .unnamed()
            .sampled(4_000_000, 0)
            .bytes(Dialect::Session),
        polled.trace().vcd(),
        "json",
    );
    assert_eq!(
        (
            ran.status,
            &ran.json()["same"],
            ran.json()["first_difference"].is_null()
        ),
        (0, &true.into(), true),
        "{ran:?}"
    );
}

#[test]
fn the_first_difference_is_shown_with_both_screens() {
    let (a, b) = (
        greeting(Bus::four_wire()),
        Bus::four_wire()
            .start()
            .write("Battery 112.6 V")
            .print(0x40, "Charging 40%")
            .clone(),
    );
    let ran = diff(a.trace().vcd(), b.trace().vcd(), "json");
    let first = &ran.json()["first_difference"];
    assert_eq!(
        (
            ran.status,
            &first["index"],
            &first["a"]["byte"],
            &first["b"]["byte"]
        ),
        (1, &13.into(), &b'2'.into(), &b'1'.into())
    );
    let text = diff(a.trace().vcd(), b.trace().vcd(), "text").out;
    assert!(
        text.contains("B has 1 instruction more")
            && text.contains("|Battery 12.6 V  |   |Battery 112.6 V |"),
        "{text}"
    );
    let longer = diff(a.trace().vcd(), a.clone().write("!").trace().vcd(), "json");
    assert!(longer.status == 1 && longer.json()["first_difference"]["a"].is_null());
}

#[test]
fn a_fault_that_only_one_has_comes_first_and_a_shared_one_is_no_difference() {
    let mut fast = Bus::four_wire();
    fast.timing.high = 100 * NS;
    let (good, bad) = (greeting(Bus::four_wire()).trace(), greeting(fast).trace());
    let ran = diff(good.vcd(), bad.vcd(), "text");
    assert!(
        ran.status == 1
            && ran
                .out
                .starts_with("DIFFERENT, in B only: Pulses on E are too short."),
        "{}",
        ran.out
    );
    let json = diff(good.vcd(), bad.vcd(), "json").json();
    let row = json["timing"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["rule"] == "e-high")
        .unwrap();
    assert_eq!(
        (
            &row["a"]["worst_ns"],
            &row["b"]["worst_ns"],
            &json["b"]["only_here"][0]
        ),
        (&2000.into(), &100.into(), &"e-high".into())
    );
    assert_eq!(diff(bad.vcd(), bad.vcd(), "text").status, 0);
    assert_eq!(diff(good.vcd(), b"no capture".to_vec(), "text").status, 2);
}
