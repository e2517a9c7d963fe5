//! `screen --all` and `check --expect`.

use crate::support::*;

fn counter(counts: std::ops::Range<u32>, pause: i64) -> Trace {
    let mut bus = Bus::four_wire();
    bus.start()
        .commands(&[0x40])
        .write([0, 0x0a, 0x1f, 0x1f, 0x0e, 0x04, 0, 0])
        .print(0x40, "\0 running");
    counts
        .fold(&mut bus, |bus, count| {
            bus.print(0, format!("Count {count}")).wait(pause)
        })
        .trace()
}

fn recorded(trace: &Trace) -> String {
    piped(&["screen", "-", "--all"], trace.vcd()).out
}

fn check(screens: &str, capture: Vec<u8>) -> Run {
    piped(
        &["check", "-", "--expect", Scratch::new(screens).path()],
        capture,
    )
}

/// Format 1, as users keep it. This text must open in every later release.
const FORMAT_1: &str = "lcdscope screens 1

screen 16x2
|Count 7         |
|₀ running       |
glyph 0 ..... .#.#. ##### ##### .###. ..#.. ..... .....

screen 16x2
|Count 8         |
|₀ running       |
glyph 0 ..... .#.#. ##### ##### .###. ..#.. ..... .....
";

#[test]
fn the_settled_screens_are_recorded_with_or_without_pauses() {
    assert_eq!(recorded(&counter(7..9, 100 * MS)), FORMAT_1);
    assert_eq!(recorded(&counter(7..9, 0)), FORMAT_1);
}

#[test]
fn the_stages_of_a_start_up_are_no_screens() {
    let recorded = run(&["screen", &fixture("liquidcrystal-16x2.vcd"), "--all"]).out;
    assert_eq!(
        recorded,
        "lcdscope screens 1\n\nscreen 16x2\n|Battery 12.6 V  |\n|Charging 40%    |\n"
    );
}

#[test]
fn screens_match_whatever_the_timing_rate_or_format() {
    for capture in [
        counter(5..12, 0).vcd(),
        counter(7..9, 30 * MS)
            .sampled(4_000_000, 0)
            .bytes(Dialect::Session),
        counter(7..9, MS)
            .sampled(24_000_000, 0)
            .bytes(Dialect::Logic2),
    ] {
        let ran = check(FORMAT_1, capture);
        assert_eq!(ran.status, 0, "{ran:?}");
    }
}

#[test]
fn a_mismatch_shows_both_screens_and_the_write() {
    let ran = check(
        &FORMAT_1.replace("Count 8", "Count 3"),
        counter(7..9, 100 * MS).vcd(),
    );
    assert_eq!(ran.status, 1);
    for words in [
        "Screen 2 of 2",
        "row 1 column 7, comes from write-data 0x38",
        "|Count 3         |   |Count 8         |\n           ^                    ^\n",
    ] {
        assert!(ran.out.contains(words), "{}", ran.out);
    }
}

#[test]
fn order_glyphs_and_the_display_switch_all_count() {
    let capture = || counter(7..9, 0).vcd();
    let reversed = FORMAT_1
        .replace("Count 7", "Count x")
        .replace("Count 8", "Count 7")
        .replace("Count x", "Count 8");
    assert_eq!(check(&reversed, capture()).status, 1);
    assert!(
        check(&FORMAT_1.replace("..#..", "#...#"), capture())
            .out
            .contains("has another glyph")
    );
    assert!(
        check(&FORMAT_1.replace("16x2", "16x2 off"), capture())
            .out
            .contains("not off")
    );
}

#[test]
fn a_screen_that_is_only_half_drawn_does_not_count() {
    assert_eq!(
        check(
            "lcdscope screens 1\nscreen 16x2\n|Count 7         |\n|~~~~~~~~~~~~~~~~|\n",
            counter(75..76, 0).vcd()
        )
        .status,
        1
    );
}

#[test]
fn cells_and_regions_can_be_masked() {
    let capture = || counter(1..3, 100 * MS).vcd();
    assert_eq!(check(FORMAT_1, capture()).status, 1);
    assert_eq!(
        check(&FORMAT_1.replace(['7', '8'], "~"), capture()).status,
        0
    );
    assert_eq!(
        check(
            &FORMAT_1.replace(
                "screens 1\n",
                "screens 1\r\n# the count\r\nmask row 1 columns 7-8\r\n"
            ),
            capture()
        )
        .status,
        0
    );
    assert_eq!(
        check(
            &FORMAT_1.replace("screens 1\n", "screens 1\nmask row 2\n"),
            capture()
        )
        .status,
        1
    );
}

#[test]
fn dots_are_recorded_and_compared() {
    let frames = |stray: u8| {
        let mut bus = Bus::graphic();
        bus.start_graphic()
            .draw(&[CS1, CS2], pattern)
            .draw(&[CS1, CS2], |page, x| {
                !pattern(page, x) ^ if (page, x) == (3, 70) { stray } else { 0 }
            })
            .trace()
    };
    let screens = recorded(&frames(0));
    assert_eq!(screens.matches("screen 128x64").count(), 2);
    assert_eq!(check(&screens, frames(0).vcd()).status, 0);
    assert!(
        check(&screens, frames(0x04).vcd())
            .out
            .contains("1 dot; the first, at row 27 column 71")
    );
}

#[test]
fn a_bad_screens_file_is_refused_at_its_line() {
    let cases = [
        (FORMAT_1.replace("screens 1", "screens 4"), "line 1"),
        (FORMAT_1.replace("Count 8 ", "Count 8"), "line 9"),
        (FORMAT_1.replace("glyph 0", "glyph 9"), "line 6"),
        (FORMAT_1.to_owned() + "mask columns 3-17\n", "line 12"),
        ("lcdscope screens 1\n".to_owned(), "no screen"),
    ];
    for (screens, words) in cases {
        let ran = check(&screens, counter(7..9, 0).vcd());
        assert!(ran.status == 2 && ran.err.contains(words), "{ran:?}");
    }
}

#[test]
fn a_text_must_be_visible_at_some_time() {
    let status = |text: &str, bus: &Bus| {
        piped(
            &["check", "-", "--size", "16x2", "--expect-text", text],
            bus.trace().vcd(),
        )
        .status
    };
    let mut bus = Bus::four_wire();
    bus.start()
        .write(b"21\xdfC")
        .commands(&[0x01])
        .print(0x10, "beyond")
        .commands(&[0x08])
        .print(0, "dark");
    assert_eq!(
        ["21°C", "22°C", "beyond", "dark"].map(|text| status(text, &bus)),
        [0, 1, 1, 1]
    );
}
