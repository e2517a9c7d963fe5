//! The sequence of frames: where each starts, how fast they come, and how they are saved and compared.

use lcdscope::{Options, Rule};

use super::driver::*;
use crate::support::serial::I2c;
use crate::support::*;

fn frame() -> impl Iterator<Item = u8> + Clone {
    (0..1024).map(|at| chart(at / 128, at % 128))
}

fn rules_of(trace: Trace) -> Vec<Rule> {
    replay(trace, &Options::default()).rules()
}

/// With `pause` after each run of commands or data.
fn paced(driver: &Driver, pause: i64) -> Trace {
    let mut trace = driver.over_spi();
    let (mut delay, mut before) = (0, 0);
    for (time, levels) in &mut trace.changes {
        delay += if before & !*levels & CS != 0 {
            pause
        } else {
            0
        };
        (*time, before) = (*time + delay, *levels);
    }
    trace.end += delay;
    trace
}

#[test]
fn a_second_start_up_with_no_address_shifts_the_picture() {
    let restarted = |sent: usize, address: &[u8]| {
        let first_run = Driver::starting(OLED).data(frame().take(sent));
        rules_of(
            first_run
                .commands(&[OLED, address].concat())
                .data(frame())
                .over_i2c(),
        )
    };
    assert_eq!(restarted(300, &[]), [Rule::AddressNotSet]);
    assert_eq!(restarted(1024, &[]), []);
    assert_eq!(restarted(300, &[0x21, 0, 127, 0x22, 0, 7]), []);
}

#[test]
fn frames_of_another_length_than_the_window_drift() {
    let sending = |length: usize| {
        (0..6).fold(Driver::starting(OLED), |driver, _| {
            driver.data(frame().cycle().take(length))
        })
    };
    assert_eq!(
        rules_of(paced(&sending(1025), 10 * MS)),
        [Rule::FrameOverrun]
    );
    assert_eq!(rules_of(paced(&sending(1024), 10 * MS)), []);
    assert_eq!(rules_of(paced(&sending(512), 10 * MS)), []);
}

#[test]
fn a_blank_frame_before_each_picture_flickers_and_a_slow_blink_does_not() {
    let blinking = (0..7).fold(Driver::starting(OLED), |driver, _| {
        driver.data([0; 1024].into_iter()).data(frame())
    });
    assert_eq!(rules_of(blinking.over_spi()), [Rule::Flicker]);
    assert_eq!(rules_of(paced(&blinking, 400 * MS)), []);
}

#[test]
fn frames_with_no_address_are_placed_by_their_length_as_a_guess() {
    let game = (0..4).fold(Driver::default(), |driver, _| driver.data(frame()));
    let trace = paced(&game, 10 * MS);
    let in_the_first_frame = trace.changes[5000].0;
    let replay = replay(trace.cut(in_the_first_frame), &module("ssd1306"));
    assert_eq!(replay.screen.pixels(), Some(pixels(128, chart)));
    assert!(
        replay.notices.contains("which is a guess"),
        "{}",
        replay.notices
    );
}

#[test]
fn stats_gives_the_frame_rate_and_the_slowest_frame() {
    let game = (0..5).fold(Driver::starting(OLED), |driver, _| driver.data(frame()));
    // Each frame takes 1,024 bytes of 4 µs, 4 µs for the select, and the pause.
    let stats = piped(
        &["stats", "-", "--format", "json"],
        paced(&game, 15_900 * US).vcd(),
    )
    .json();
    assert_eq!(stats["frames"]["count"], 5);
    assert_eq!(stats["frames"]["per_second"], 50.0);
    assert_eq!(stats["frames"]["slowest_ns"], 20_000_000);
}

#[test]
fn an_exact_file_need_not_list_the_frames_within_one_run() {
    let shifted = |by: usize| (0..1024).map(move |at| chart(at / 128, (at + by) % 128));
    let folder = Folder::new();
    folder.write(
        "all.vcd",
        Driver::starting(OLED)
            .data([8, 4, 0].into_iter().flat_map(shifted))
            .over_spi()
            .vcd(),
    );
    let rows: String = pixels(128, chart)
        .iter()
        .map(|row| format!("|{row}|\n"))
        .collect();
    folder.write(
        "old.screens",
        format!("lcdscope screens 3\nexact\nscreen 128x64\n{rows}"),
    );
    folder
        .run("check all.vcd --expect old.screens")
        .says(0, "PASSED");
}

#[test]
fn an_ssd1306_scrolls_at_its_nominal_speed() {
    // Pages 0 and 1 move right by a column every 2 frames. A frame is 64 rows of 54 clocks at 370 kHz.
    let mut trace = Driver::starting(OLED)
        .commands(&[0xd9, 0x22])
        .data(frame())
        .commands(&[0x26, 0, 0, 7, 1, 0, 0xff, 0x2f])
        .over_spi();
    trace.end += 200 * MS;
    let folder = Folder::new();
    let run = folder
        .write("scroll.vcd", trace.vcd())
        .run("screen scroll.vcd -o end.pbm");
    run.says(0, "nominal speed");
    let steps = (0.2 * 370e3 / (2.0 * 64.0 * 54.0)) as usize;
    let wanted = pixels(128, |page, x| {
        chart(page, if page < 2 { (x + 128 - steps) % 128 } else { x })
    });
    assert_eq!(
        folder.read("end.pbm"),
        format!(
            "P1\n128 64\n{}\n",
            wanted.join("\n").replace('#', "1").replace('.', "0")
        )
    );
}

#[test]
fn an_oled_that_never_acknowledges_still_shows_what_was_sent() {
    let mut i2c = I2c::new();
    for (is_data, bytes) in Driver::starting(OLED).drawing(0, chart).0 {
        i2c.open(0x3c, false, false)
            .byte(if is_data { 0x40 } else { 0 }, false);
        bytes.iter().for_each(|&byte| i2c.byte(byte, false));
        i2c.stop();
    }
    let replay = replay(i2c.trace(), &Options::default());
    assert_eq!(
        (replay.screen.pixels(), replay.errors()),
        (Some(pixels(128, chart)), vec![Rule::I2cNack])
    );
    let folder = Folder::new();
    folder.write(
        "oled.toml",
        run(&["modules", "ssd1306"]).out + "[panel]\nnever_acknowledges = true\n",
    );
    folder
        .write("oled.vcd", i2c.trace().vcd())
        .run("check oled.vcd --module oled.toml --strict")
        .says(0, "PASSED");
}

#[test]
fn diff_leads_with_the_settings_that_end_up_different() {
    let folder = Folder::new();
    for (name, commands) in [
        ("a", [0x81, 0x7f, 0xa6]),
        ("reordered", [0xa6, 0x81, 0x7f]),
        ("dim", [0xa6, 0x81, 0x01]),
    ] {
        folder.write(
            name,
            Driver::starting(OLED)
                .commands(&commands)
                .data(frame())
                .over_spi()
                .vcd(),
        );
    }
    folder
        .run("diff a reordered")
        .says(1, "every setting ends up the same");
    folder.run("diff a dim").says(
        1,
        "DIFFERENT: the setting \"contrast\" ends up 127 in A and 1 in B.",
    );
}
