//! Each HD44780 instruction against the datasheet, on both bus widths.

use lcdscope::{Module, Op, Options};
use serde_json::json;

use crate::support::*;

#[track_caller]
fn shows(size: &str, traffic: impl Fn(&mut Bus) -> &mut Bus, rows: &[&str]) {
    for mut bus in [Bus::four_wire(), Bus::eight_wire()] {
        let replay = traffic(bus.start()).replay(&sized(size));
        assert_eq!(replay.rows(), rows);
        assert_eq!(replay.errors(), []);
    }
}

#[test]
fn every_command_byte_has_its_op() {
    let table = [
        (0..=0, Op::Undefined),
        (1..=1, Op::Clear),
        (2..=3, Op::Home),
        (4..=7, Op::EntryMode),
        (8..=0x0f, Op::DisplayControl),
        (0x10..=0x1f, Op::Shift),
        (0x30..=0x3f, Op::FunctionSet),
        (0x40..=0x7f, Op::SetCgramAddress),
        (0x80..=0xff, Op::SetDdramAddress),
        (0x28..=0x28, Op::FunctionSet),
    ];
    let (bytes, ops): (Vec<u8>, Vec<Op>) = table
        .into_iter()
        .flat_map(|(bytes, op)| bytes.map(move |byte| (byte, op)))
        .unzip();
    let replay = Bus::eight_wire()
        .wake()
        .commands(&bytes)
        .replay(&module("hd44780"));
    assert_eq!(
        replay.instructions[3..]
            .iter()
            .map(|instruction| instruction.op())
            .collect::<Vec<_>>(),
        ops
    );
}

#[test]
fn clear_blanks_unshifts_and_sets_increment() {
    shows(
        "16x2",
        |bus| {
            bus.print(0x40, "old")
                .commands(&[0x18, 0x04, 0x01])
                .write("ab")
        },
        &["ab", ""],
    );
}

#[test]
fn clear_keeps_the_entry_shift() {
    shows(
        "16x2",
        |bus| bus.commands(&[0x07, 0x01]).print(5, "ab"),
        &["   ab", ""],
    );
}

#[test]
fn home_unshifts_and_keeps_the_text() {
    shows(
        "16x2",
        |bus| bus.write("abc").commands(&[0x18, 0x02]).write("X"),
        &["Xbc", ""],
    );
}

#[test]
fn entry_mode_decrements_and_shifts_right() {
    shows(
        "16x2",
        |bus| bus.commands(&[0x04]).print(5, "abc"),
        &["   cba", ""],
    );
    shows(
        "16x2",
        |bus| bus.commands(&[0x05]).print(5, "abc"),
        &["      cba", ""],
    );
}

#[test]
fn the_display_shifts_both_lines_round_forty() {
    shows(
        "16x2",
        |bus| {
            bus.print(0x27, "Z")
                .print(0, "ab")
                .print(0x40, "cd")
                .commands(&[0x1c])
        },
        &["Zab", " cd"],
    );
    shows(
        "16x2",
        |bus| bus.write("ab").commands(&[0x18; 41]),
        &["b", ""],
    );
}

#[test]
fn the_cursor_moves_without_writing() {
    shows(
        "16x2",
        |bus| {
            bus.write("abc")
                .commands(&[0x10, 0x10])
                .write("X")
                .commands(&[0x14, 0x14])
                .write("Y")
        },
        &["aXc Y", ""],
    );
}

#[test]
fn two_line_addresses_wrap_both_ways() {
    shows(
        "16x2",
        |bus| bus.print(0x27, "ab").print(0x67, "cd"),
        &["d", "b"],
    );
    shows(
        "40x2",
        |bus| bus.commands(&[0x04]).print(0x40, "ab").print(0, "cd"),
        &[&format!("c{:38}b", ""), &format!("a{:38}d", "")],
    );
    shows("16x2", |bus| bus.print(0x29, "gap"), &["", " gap"]);
}

#[test]
fn one_line_mode_wraps_at_eighty() {
    let replay = Bus::eight_wire()
        .start()
        .commands(&[0x30])
        .print(0x4f, "ab")
        .commands(&[0x1c])
        .replay(&sized("20x1"));
    assert_eq!(replay.rows(), ["ab"]);
}

#[test]
fn each_size_has_its_row_addresses() {
    shows(
        "20x4",
        |bus| bus.print(0x40, "2").print(0x14, "3").print(0x54, "4"),
        &["", "2", "3", "4"],
    );
    shows(
        "16x4",
        |bus| bus.print(0x40, "2").print(0x10, "3").print(0x50, "4"),
        &["", "2", "3", "4"],
    );
    shows(
        "16x1",
        |bus| bus.write("left hal").print(0x40, "f right"),
        &["left half right"],
    );
    shows(
        "8x2",
        |bus| bus.write("12345678x").print(0x40, "b"),
        &["12345678", "b"],
    );
}

#[test]
fn reads_return_ram_and_move_the_counter() {
    shows(
        "16x2",
        |bus| {
            bus.write("abc")
                .commands(&[0x80])
                .read("ab")
                .write("X")
                .status(0x03)
        },
        &["abX", ""],
    );
}

#[test]
fn a_read_straight_after_a_write_is_not_predicted() {
    shows(
        "16x2",
        |bus| bus.write("abc").print(0, "X").read("?c"),
        &["Xbc", ""],
    );
}

#[test]
fn the_bus_width_is_followed_both_ways() {
    let mut bus = Bus::eight_wire();
    bus.start().write("8").commands(&[0x28]).four_bit = true;
    bus.write("4").commands(&[0x38]).four_bit = false;
    assert_eq!(bus.write("8").replay(&sized("16x2")).rows(), ["848", ""]);
}

#[test]
fn a_wake_up_recovers_from_half_a_byte() {
    for half in [0x00, 0x20, 0x40, 0xf0] {
        let replay = Bus::four_wire()
            .start()
            .write("first")
            .strobe(RS, half)
            .wait(60 * MS)
            .start()
            .write("second")
            .replay(&sized("16x2"));
        assert_eq!(replay.rows(), ["second", ""]);
        assert_eq!(replay.rules(), [], "{half:#x}");
    }
}

#[test]
fn a_lone_nibble_has_an_unknown_lower_half() {
    let first = Bus::four_wire()
        .start()
        .replay(&Options::default())
        .instructions[0];
    assert_eq!(
        (first.op(), first.byte(), first.unknown_bits()),
        (Op::FunctionSet, 0x30, 0x0f)
    );
}

#[test]
fn nothing_is_assumed_of_power_on() {
    let replay = Bus::eight_wire()
        .wake()
        .commands(&[0x38])
        .print(1, "a")
        .replay(&sized("8x2"));
    assert_eq!(replay.rows(), ["░a░░░░░░", "░░░░░░░░"]);
    assert_eq!(replay.screen.display_on(), None);
    assert!(
        replay
            .notices
            .contains("assumes writing from left to right")
    );
}

#[test]
fn a_display_that_is_off_keeps_its_ram() {
    let replay = Bus::four_wire()
        .start()
        .write("kept")
        .commands(&[0x08])
        .replay(&Options::default());
    assert_eq!(
        (replay.screen.display_on(), &replay.rows()[0][..]),
        (Some(false), "kept")
    );
}

fn screen_json(bus: &Bus, size: &str) -> serde_json::Value {
    piped(
        &["screen", "-", "--format", "json", "--size", size],
        bus.trace().vcd(),
    )
    .json()
}

#[test]
fn custom_glyphs_are_mirrored_and_redefined_in_place() {
    let mut bus = Bus::four_wire();
    bus.start()
        .commands(&[0x07, 0x48])
        .write([0; 8])
        .commands(&[0x06])
        .print(0, [1, 9])
        .commands(&[0x48])
        .write([0x10, 0x01, 0xee])
        .commands(&[0xc2, 0x0f]);
    let screen = screen_json(&bus, "8x2");
    assert_eq!(screen["rows"][0], "₁₁      ");
    assert_eq!(
        screen["glyphs"],
        json!([{"controller": 0, "code": 1, "pixels": ["#....", "....#", ".###.", ".....", ".....", ".....", ".....", "....."]}])
    );
    assert_eq!(
        screen["cursors"],
        json!([{"row": 1, "column": 2, "underline": true, "blink": true}])
    );
}

#[test]
fn the_tall_font_has_four_glyphs_chosen_by_bits_two_and_one() {
    let mut bus = Bus::eight_wire();
    bus.start()
        .commands(&[0x34, 0x50])
        .write([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11])
        .print(0, [3]);
    let rows = &screen_json(&bus, "8x1")["glyphs"][0]["pixels"];
    assert_eq!((&rows[0], &rows[10]), (&json!("....#"), &json!(".#.##")));
}

#[test]
fn the_rom_is_module_data() {
    let european = Scratch::new(run(&["modules", "hd44780"]).out.replace("A00", "A02"));
    let mut bus = Bus::four_wire();
    bus.start().write([0x5c, 0xb0, 0xdf, 0xe4]);
    assert_eq!(bus.replay(&Options::default()).rows()[0], "¥ｰﾟμ");
    assert_eq!(
        bus.replay(&Options::default().module(Module::from_path(european.path()).unwrap()))
            .rows()[0],
        "\\°ßä"
    );
}

#[test]
fn the_size_is_guessed_from_the_addresses() {
    let guess = |traffic: &dyn Fn(&mut Bus) -> &mut Bus| {
        let rows = traffic(Bus::four_wire().start())
            .replay(&Options::default())
            .screen
            .rows();
        (rows[0].chars().count(), rows.len())
    };
    assert_eq!(guess(&|bus| bus.write("short")), (16, 2));
    assert_eq!(guess(&|bus| bus.write("eighteen letters..")), (20, 2));
    assert_eq!(guess(&|bus| bus.write("a").print(0x14, "third")), (20, 4));
    assert_eq!(
        guess(&|bus| bus.print(0x10, "third row").print(0x50, "fourth")),
        (16, 4)
    );
    assert_eq!(
        guess(&|bus| bus
            .write("a long line that is scrolled in")
            .commands(&[0x18])),
        (16, 2)
    );
}
