//! What is written and read, and where it lands.

use super::*;

#[test]
fn read_mismatch() {
    let reading = |text: &str| started().write("abc").commands(&[0x80]).read(text).trace();
    tells_apart(
        Rule::ReadMismatch,
        "DDRAM 0x01 returned 0x42, where 0x62 was written",
        &any(),
        reading("aBc"),
        reading("abc"),
    );
    let polling = |first: u8, later: u8| {
        started()
            .write("abc")
            .status(first)
            .wait(20 * US)
            .status(later)
            .trace()
    };
    tells_apart(
        Rule::ReadMismatch,
        "address 0x02",
        &any(),
        polling(2, 2),
        polling(2, 3),
    );
}

#[test]
fn undefined_instruction() {
    tells_apart(
        Rule::UndefinedInstruction,
        "0xB0",
        &any(),
        graphic().commands(&[0xb0]).trace(),
        graphic().commands(&[0xb8]).trace(),
    );
    tells_apart(
        Rule::UndefinedInstruction,
        "0x00",
        &any(),
        started().commands(&[0x00]).trace(),
        started().commands(&[0x02]).trace(),
    );
}

#[test]
fn ddram_address() {
    let setting = |address: u8| started().commands(&[0x80 | address]).trace();
    tells_apart(
        Rule::DdramAddress,
        "0x28",
        &any(),
        setting(0x28),
        setting(0x27),
    );
    tells_apart(
        Rule::DdramAddress,
        "0x68",
        &any(),
        setting(0x68),
        setting(0x67),
    );
}

#[test]
fn row_offset() {
    let rows = |third: u8, text: &str| {
        started()
            .print(0, "one")
            .print(0x40, "two")
            .print(third, text)
            .print(0x40 + third, text)
            .trace()
    };
    tells_apart(
        Rule::RowOffset,
        "4 columns too far right",
        &sized("16x4"),
        rows(0x14, "text"),
        rows(0x13, "text"),
    );
    tells_apart(
        Rule::RowOffset,
        "as on a 16x4",
        &sized("20x4"),
        rows(0x10, "spills over"),
        rows(0x10, "fits"),
    );
}

#[test]
fn line_mode() {
    let with = |function_set: u8| {
        started()
            .commands(&[function_set])
            .write("top")
            .print(0x40, "bottom")
            .trace()
    };
    tells_apart(
        Rule::LineMode,
        "needs two-line mode",
        &sized("16x2"),
        with(0x20),
        with(0x28),
    );
    tells_apart(
        Rule::LineMode,
        "0x40",
        &any(),
        with(0x20),
        started().commands(&[0x20]).write("one row").trace(),
    );
}

#[test]
fn text_in_cgram() {
    let glyph = |rows: [u8; 8]| started().commands(&[0x40]).write(rows).clone();
    let heart = [0, 0x0a, 0x1f, 0x1f, 0x0e, 0x04, 0, 0];
    tells_apart(
        Rule::TextInCgram,
        "\"Hi\"",
        &any(),
        glyph(heart).write("Hi").trace(),
        glyph(heart).print(0, "Hi").trace(),
    );
    tells_apart(
        Rule::TextInCgram,
        "\"Level up\"",
        &any(),
        glyph(heart).write("Level up").trace(),
        glyph(heart.map(|row| row | 0x40))
            .write(heart.map(|row| row | 0x40))
            .trace(),
    );
}

#[test]
fn display_off() {
    let dark = || {
        Bus::four_wire()
            .wake()
            .commands(&[0x28, 0x08, 0x01, 0x06])
            .write("hidden")
            .clone()
    };
    tells_apart(
        Rule::DisplayOff,
        "never turned on",
        &any(),
        dark().trace(),
        dark().commands(&[0x0c]).trace(),
    );
    let half_dark = || {
        Bus::graphic()
            .set(RST, 0)
            .wait(MS)
            .set(RST, RST)
            .select(CS1)
            .commands(&[0x3f])
            .draw(&[CS1, CS2], pattern)
            .clone()
    };
    tells_apart(
        Rule::DisplayOff,
        "chip 2",
        &any(),
        half_dark().trace(),
        half_dark().commands(&[0x3f]).trace(),
    );
}

#[test]
fn off_screen() {
    let long = || started().write("sixteen letters!and more").clone();
    tells_apart(
        Rule::OffScreen,
        "\"and more\"",
        &sized("16x2"),
        long().trace(),
        long().commands(&[0x18; 8]).trace(),
    );
    assert_eq!(
        long().replay(&sized("16x2")).findings[0].severity(),
        Severity::Note
    );
    assert_eq!(
        started()
            .write("padded out          ")
            .replay(&sized("16x2"))
            .findings,
        []
    );
}

#[test]
fn arbitrary_memory_among_plain_text_is_stray_and_other_scripts_are_not() {
    let has_stray_bytes = |codes: &[u8]| {
        let mut bus = Bus::four_wire();
        bus.start()
            .print(0, "Pick a board:")
            .print(0x40, "press down")
            .print(0, "Board 7");
        bus.commands(&[0xc0]).write(codes);
        bus.replay(&Options::default())
            .rules()
            .contains(&Rule::StrayBytes)
    };
    assert!(has_stray_bytes(&[
        0x0c, 0x94, 0x5d, 0xe7, 0x1b, 0x80, 0x6f, 0xb2, 0x31, 0x9a
    ]));
    assert!(!has_stray_bytes(&[
        0xb5, 0xdd, 0xc4, 0xde, b' ', b'2', b'5', 0xdf, b'C'
    ]));
    assert!(!has_stray_bytes("Größe 5€ Ёж".as_bytes()));
    assert!(!has_stray_bytes(&Vec::from_iter(0x88..0x98)));
}
