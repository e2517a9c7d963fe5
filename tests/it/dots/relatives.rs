//! What single controllers do otherwise than their families.

use lcdscope::{Op, Options, Rule};

use super::driver::*;
use crate::support::*;

const PCD8544: &[u8] = &[0x21, 0xb8, 0x04, 0x14, 0x20, 0x0c];

fn pages(driver: Driver, count: usize, column: u8, width: usize) -> Driver {
    (0..count).fold(driver, |driver, page| {
        driver
            .commands(&[0xb0 | page as u8, 0x10 | column >> 4, column & 15])
            .data((0..width).map(|x| chart(page % 8, x)))
    })
}

/// Pulses reset low after so many changes of the bus.
fn with_reset_after(mut trace: Trace, changes: usize) -> Trace {
    trace = trace.mapped(|levels| levels | RST);
    trace.channels.push(("RST".into(), RST));
    let (time, levels) = trace.changes[changes - 1];
    trace.changes[changes..]
        .iter_mut()
        .for_each(|change| change.0 += 2 * MS);
    trace.changes.splice(
        changes..changes,
        [(time + US, levels & !RST), (time + MS, levels)],
    );
    trace.end += 2 * MS;
    trace
}

fn reset_between(before: Driver, after: Driver) -> Trace {
    let changes = before.over_wires().changes.len();
    with_reset_after(Driver([before.0, after.0].concat()).over_wires(), changes)
}

#[test]
fn an_ssd1305_is_told_by_its_first_column_and_needs_no_pump() {
    let start_up = [
        0xae, 0xd5, 0x80, 0xa8, 0x1f, 0xd3, 0, 0x20, 0, 0xa1, 0xc8, 0xda, 0x12, 0x81, 0xcf, 0xaf,
    ];
    let driver = Driver::starting(&start_up)
        .commands(&[0x21, 4, 131, 0x22, 0, 3])
        .data((0..512).map(|at| chart(at / 128, at % 128)));
    let guessed = replay(driver.over_spi(), &Options::default());
    assert_eq!(
        (guessed.screen.pixels().unwrap(), guessed.rules()),
        (pixels(128, chart)[..32].to_vec(), vec![])
    );
    assert_eq!(
        replay(driver.over_spi(), &module("ssd1306")).rules(),
        [Rule::WrongDriver]
    );
}

#[test]
fn larger_controllers_are_replayed_by_their_pages_and_columns() {
    let sh1107 = [
        0xae, 0xd5, 0x51, 0x20, 0x81, 0x4f, 0xad, 0x8a, 0xa0, 0xc0, 0xdc, 0, 0xd3, 0x60, 0xa8,
        0x3f, 0xaf,
    ];
    let tall = replay(
        pages(Driver::starting(&sh1107), 16, 0, 64).over_i2c(),
        &Options::default(),
    );
    assert_eq!(
        (tall.screen.pixels().unwrap(), tall.rules()),
        ([pixels(64, chart), pixels(64, chart)].concat(), vec![])
    );
    let wide = replay(
        pages(Driver::starting(ST7565), 8, 64, 192).over_spi(),
        &Options::default(),
    );
    assert_eq!(
        (wide.screen.pixels().unwrap(), wide.rules()),
        (pixels(192, chart), vec![])
    );
}

#[test]
fn one_page_too_many_shows_no_larger_controller() {
    let replay = replay(
        pages(Driver::starting(OLED), 9, 0, 128).over_spi(),
        &Options::default(),
    );
    assert_eq!(
        (replay.screen.pixels(), replay.rules()),
        (Some(pixels(128, chart)), vec![Rule::UndefinedInstruction])
    );
}

#[test]
fn what_runs_off_an_sh1106s_page_leaves_unknown_dots() {
    let driver = pages(Driver::starting(OLED), 8, 2, 128)
        .commands(&[0xb0, 0x18, 3])
        .data([0xff; 4].into_iter());
    let rows = replay(driver.over_spi(), &module("sh1106"))
        .screen
        .pixels()
        .unwrap();
    assert_eq!(&rows[0][..2], "?.");
}

#[test]
fn a_uc1701_wraps_its_pointer_when_told_to() {
    let frame = || (0..8 * 132).map(|at| chart(at / 132, at % 132));
    let rows = |wrapping: u8| {
        let driver = Driver::starting(ST7565)
            .commands(&[0xfa, wrapping, 0xb0, 0x10, 0])
            .data(frame());
        replay(driver.over_spi(), &module("st7565").size("132x64").unwrap())
            .screen
            .pixels()
            .unwrap()
    };
    assert_eq!(rows(0x93), pixels(132, chart));
    assert_eq!(rows(0x90)[8], "?".repeat(132));
}

#[test]
fn a_software_reset_ends_read_modify_write() {
    // Were the mode still on, 0xEE would take the pointer back to column 5.
    let driver = pages(Driver::starting(ST7565), 8, 0, 128)
        .commands(&[0xb0, 0x10, 5, 0xe0, 0xe2, 0xc8, 0xee])
        .data([0xff].into_iter());
    assert_eq!(
        &replay(driver.over_spi(), &module("st7565"))
            .screen
            .pixels()
            .unwrap()[0][..6],
        "#....."
    );
}

#[test]
fn a_reset_ends_a_command_that_awaits_its_argument() {
    let trace = reset_between(
        Driver::starting(ST7565).commands(&[0x81]),
        pages(Driver::starting(&ST7565[1..]), 8, 0, 128),
    );
    let first_after = replay(trace, &module("st7565")).instructions[ST7565.len() + 1];
    assert_eq!(
        (first_after.op(), first_after.byte()),
        (Op::DisplayOnOff, 0xae)
    );
}

#[test]
fn the_pcd8544_has_no_rows_6_and_7() {
    let driver = Driver::starting(PCD8544)
        .commands(&[0x80, 0x40])
        .data((0..504).map(|at| chart(at / 84, at % 84)))
        .commands(&[0x46]);
    assert_eq!(
        replay(driver.over_spi(), &Options::default()).rules(),
        [Rule::UndefinedInstruction]
    );
}

#[test]
fn a_sed1520_resets_to_page_3_and_on_an_8080_bus_its_reset_rests_low() {
    let driver =
        Driver::starting(&[0xa4, 0xa9, 0xa0, 0xc0, 0xaf, 0xe2]).data([0xff; 61].into_iter());
    let mut trace = with_reset_after(driver.over_wires(), 1).mapped(|levels| levels ^ E ^ RST);
    trace
        .channels
        .iter_mut()
        .filter(|channel| channel.1 == E)
        .for_each(|channel| channel.0 = "WR".into());
    let replay = replay(trace, &module("sed1520"));
    let rows = replay.screen.pixels().unwrap();
    assert_eq!(
        (&rows[23][..2], &rows[24][..2], replay.errors()),
        ("??", "##", vec![])
    );
}

/// C/D is high for a T6963C's commands, so this driver's commands and data trade places.
fn t6963c(driver: Driver, arguments: &[u8], command: u8) -> Driver {
    driver.commands(arguments).data([command].into_iter())
}

fn filled(driver: Driver, address: u16, bytes: &[u8]) -> Driver {
    t6963c(
        t6963c(t6963c(driver, &address.to_le_bytes(), 0x24), &[], 0xb0),
        bytes,
        0xb2,
    )
}

/// 256x64 dots of 0xF0, under text that is all code 0, whose glyph in the RAM is 0x3C.
fn t6963c_picture(mode: u8) -> Driver {
    let set_up = [
        ([0, 0x10], 0x40),
        ([32, 0], 0x41),
        ([0, 0], 0x42),
        ([32, 0], 0x43),
        ([3, 0], 0x22),
    ];
    let driver = set_up
        .iter()
        .fold(Driver::default(), |driver, (arguments, command)| {
            t6963c(driver, arguments, *command)
        });
    let driver = filled(
        filled(
            t6963c(t6963c(driver, &[], mode), &[], 0x9c),
            0x1000,
            &[0; 256],
        ),
        0x1800,
        &[0x3c; 8],
    );
    (0..64).fold(driver, |driver, row| filled(driver, row * 32, &[0xf0; 32]))
}

#[test]
fn a_t6963c_mixes_its_text_and_graphics_as_its_mode_says() {
    for (mode, dots) in [
        (0x80, "####...."),
        (0x83, "........"),
        (0x88, "######.."),
        (0x89, "##..##.."),
        (0x8b, "..##...."),
        (0x84, "????????"),
    ] {
        let rows = replay(t6963c_picture(mode).over_wires(), &module("t6963c"))
            .screen
            .pixels()
            .unwrap();
        assert_eq!(rows[9], dots.repeat(32), "{mode:#x}");
    }
}

#[test]
fn a_reset_ends_a_t6963cs_automatic_write() {
    let broken_off =
        t6963c(t6963c(Driver::default(), &[0, 0], 0x24), &[], 0xb0).commands(&[1, 2, 3]);
    let replay = replay(
        reset_between(broken_off, t6963c_picture(0x80)),
        &module("t6963c"),
    );
    assert_eq!(replay.screen.pixels().unwrap()[0], "####....".repeat(32));
}
