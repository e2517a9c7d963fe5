//! The HD44780's relatives, started as their datasheets say; and other ROMs.

use lcdscope::{Op, Options, Rule};

use crate::support::*;

fn woken() -> Bus {
    Bus::eight_wire().start().clone()
}

#[track_caller]
fn replay_as(module: &str, bus: &Bus) -> Replay {
    let replay = bus.replay(&Options::default());
    assert!(
        replay.notices.contains(&format!("({module})")) && replay.findings.is_empty(),
        "{replay:#?}"
    );
    replay
}

#[test]
fn an_st7036_has_three_rows_and_its_contrast_moves_nothing() {
    let mut bus = woken();
    bus.commands(&[0x39, 0x1d, 0x50, 0x6c, 0x7c, 0x38])
        .write("Flow")
        .commands(&[0x39, 0x78, 0x38])
        .write(" 12");
    let replay = replay_as("st7036", bus.print(0x10, "Total").print(0x20, "Valve"));
    assert_eq!(replay.rows(), ["Flow 12", "Total", "Valve"]);
    assert!(
        replay
            .instructions
            .iter()
            .all(|instruction| !matches!(instruction.op(), Op::Shift | Op::SetCgramAddress))
    );
}

#[test]
fn a_ks0073_runs_from_each_of_four_rows_into_the_next() {
    let replay = replay_as(
        "ks0073",
        woken()
            .commands(&[0x3c, 0x09, 0x38])
            .print(0x20, "twenty letters long!and on")
            .print(0x60, "last"),
    );
    assert_eq!(
        replay.rows(),
        ["", "twenty letters long!", "and on", "last"]
    );
}

#[test]
fn the_arguments_of_a_us2066_are_no_instructions() {
    let mut bus = woken();
    bus.write("Volume")
        .commands(&[0x3a, 0x72])
        .write([0x00])
        .commands(&[0x79, 0x81, 0x01, 0x78, 0x38])
        .write(" -23");
    assert_eq!(replay_as("us2066", &bus).rows(), ["Volume -23", ""]);
}

#[test]
fn a_ws0010_is_replayed_in_text_mode_only() {
    let mut bus = Bus::eight_wire();
    bus.timing.long_wait = 7 * MS;
    bus.commands(&[0x38, 0x0c, 0x01, 0x06, 0x17]).write("Tuner");
    assert_eq!(replay_as("ws0010", &bus).rows(), ["Tuner", ""]);
    let graphics = replay_as(
        "ws0010",
        bus.commands(&[0x1f, 0x80, 0x40]).write([0xff, 0x81]),
    );
    assert!(
        graphics.rows()[0].chars().all(|cell| cell == '░')
            && graphics
                .notices
                .contains("graphics mode, which is not replayed")
    );
}

#[test]
fn a_spare_bit_of_the_function_set_alone_changes_nothing() {
    let bell = [0x04, 0x0e, 0x0e, 0x0e, 0x1f, 0x00, 0x04, 0x00];
    let replay = replay_as(
        "hd44780",
        woken()
            .commands(&[0x39, 0x58])
            .write(bell)
            .print(0, "Track \x03")
            .commands(&[0x1c]),
    );
    assert_eq!(replay.rows()[0], " Track ₃");
}

#[test]
fn a_module_that_is_given_is_believed() {
    let replay = woken()
        .commands(&[0x39, 0x1c, 0x52, 0x69, 0x74, 0x38])
        .write("Contrast")
        .replay(&module("hd44780"));
    assert!(
        replay.notices.contains("--module st7036") && replay.rules() == [Rule::TextInCgram],
        "{replay:#?}"
    );
}

#[test]
fn the_rom_can_be_chosen() {
    let trace = woken().write(b"\xa8p\xb8\xb3e\xbf \xd0").trace();
    let row = |rom: &str| {
        piped(
            &["screen", "-", "--format", "json", "--rom", rom],
            trace.vcd(),
        )
        .json()["rows"][0]
            .as_str()
            .unwrap()
            .trim_end()
            .to_owned()
    };
    assert_eq!([row("cyrillic"), row("a02")], ["Пpивeт □", "ƒpω³e¿ Ð"]);
    assert_eq!(
        piped(&["screen", "-", "--rom", "big5"], trace.vcd()).status,
        2
    );
}
