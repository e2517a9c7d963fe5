//! What is sent against what the glass shows, and the relatives that differ only in their tables.

use lcdscope::{Options, Rule, Severity};

use super::driver::*;
use super::pixels;
use crate::support::*;

const SH1106: &[u8] = &[
    0xae, 0xd5, 0x80, 0xa8, 0x3f, 0xd3, 0, 0x40, 0xad, 0x8b, 0xa1, 0xc8, 0xda, 0x12, 0x81, 0xcf,
    0xaf,
];

fn whole_frame(driver: Driver) -> Driver {
    driver.data((0..1024).map(|at| chart(at / 128, at % 128)))
}

fn on_spi(driver: &Driver, options: &Options) -> Replay {
    replay(driver.over_spi(), options)
}

#[test]
fn a_setting_that_hides_the_picture_is_named_and_its_harmless_twin_is_not() {
    let after = |commands: &[u8]| Driver::starting(OLED).commands(commands);
    let scrolling = [0x26, 0, 0, 0, 7, 0, 0xff, 0x2f];
    for (rule, faulty, sound) in [
        (
            Rule::AllLit,
            after(&[0xa5]).drawing(0, chart),
            after(&[0xa5]).drawing(0, chart).commands(&[0xa4]),
        ),
        (
            Rule::WriteWhileScrolling,
            after(&scrolling).drawing(0, chart),
            after(&scrolling).commands(&[0x2e]).drawing(0, chart),
        ),
        (
            Rule::FrameOverrun,
            whole_frame(after(&[0x21, 0, 128, 0x22, 0, 7])),
            whole_frame(whole_frame(after(&[0x21, 0, 127, 0x22, 0, 7]))),
        ),
        (
            Rule::FrameOverrun,
            whole_frame(after(&[0x20, 2, 0xb0, 0x10, 0])),
            after(&[0x20, 2, 0xb0, 0x10, 0])
                .data([0; 1024].into_iter())
                .drawing(0, chart),
        ),
        (
            Rule::OffScreen,
            after(&[0xa8, 0x2f]).drawing(0, chart),
            after(&[0xa8, 0x1f, 0xda, 0x02])
                .drawing(0, chart)
                .commands(&[0x60]),
        ),
    ] {
        assert_eq!(on_spi(&faulty, &Options::default()).rules(), [rule]);
        assert_eq!(on_spi(&sound, &Options::default()).rules(), [], "{rule:?}");
    }
}

#[test]
fn drawing_after_a_reset_with_no_start_up_is_named() {
    let trace = Driver::starting(OLED).drawing(0, chart).over_spi();
    let (began, mut twice) = (
        trace.end,
        Driver::starting(OLED)
            .drawing(0, chart)
            .drawing(0, chart)
            .over_spi(),
    );
    let idle = twice
        .changes
        .iter()
        .rposition(|&(time, levels)| time < began && levels & CS != 0)
        .unwrap();
    let (time, levels) = twice.changes[idle];
    twice.changes[idle + 1..]
        .iter_mut()
        .for_each(|change| change.0 += 2 * MS);
    twice.changes.splice(
        idle + 1..idle + 1,
        [(time + MS / 2, levels & !RESET), (time + MS, levels)],
    );
    twice.end += 2 * MS;
    assert_eq!(
        replay(twice, &Options::default()).rules()[0],
        Rule::UnexpectedReset
    );
}

#[test]
fn the_way_up_is_that_under_which_dots_are_lit() {
    let plain = [0xae, 0xd5, 0x80, 0xa8, 0x3f, 0x8d, 0x14, 0x81, 0xcf, 0xaf];
    let turned_late = Driver::starting(&plain)
        .commands(&[0xa0, 0xc0])
        .drawing(0, |_, _| 0)
        .commands(&[0xa1, 0xc8]);
    for driver in [Driver::starting(&plain), turned_late] {
        let replay = on_spi(&driver.drawing(0, chart), &Options::default());
        assert_eq!(replay.screen.pixels(), Some(pixels(128, chart)));
    }
}

#[test]
fn the_glass_begins_where_the_driver_draws() {
    let replay = on_spi(
        &Driver::starting(SH1106).drawing(4, chart),
        &Options::default(),
    );
    assert_eq!(replay.screen.pixels(), Some(pixels(128, chart)));
    let wide = (0..8).fold(Driver::starting(ST7565), |driver, page| {
        driver
            .commands(&[0xb0 | page as u8, 0x10, 0])
            .data((0..132).map(|x| chart(page, x)))
    });
    assert_eq!(
        on_spi(&wide, &Options::default()).screen.pixels(),
        Some(pixels(132, chart))
    );
}

#[test]
fn each_relative_takes_its_own_arguments() {
    // Taken for a command, the last argument would set the start line.
    for (name, commands) in [
        ("ssd1309", &[0x26, 0, 0, 0, 7, 0, 0, 0x7f][..]),
        ("ssd1315", &[0x29, 1, 0, 0, 7, 1, 0, 0x7f]),
        ("ssd1315", &[0x2d, 0, 0, 1, 7, 0, 0x7f]),
    ] {
        let replay = on_spi(
            &Driver::starting(OLED).commands(commands).drawing(0, chart),
            &module(name),
        );
        assert_eq!(
            (replay.screen.pixels(), replay.rules()),
            (Some(pixels(128, chart)), vec![]),
            "{name}"
        );
    }
}

#[test]
fn a_locked_ssd1309_takes_nothing() {
    let driver = Driver::starting(OLED)
        .drawing(0, chart)
        .commands(&[0xfd, 0x16, 0xa7])
        .by_pages(0);
    assert_eq!(
        on_spi(&driver, &module("ssd1309")).screen.pixels(),
        Some(pixels(128, chart))
    );
}

#[test]
fn a_relative_is_named_and_gets_no_blame() {
    for (commands, name) in [
        (&[0xdc, 0][..], "SH1107"),
        (&[0xd8, 5, 0x82, 0x80], "SSD1305"),
    ] {
        let driver = Driver::starting(&[0xae, 0xd5, 0x80, 0xd3, 0, 0xa1, 0xc8, 0x81, 0xcf])
            .commands(commands)
            .commands(&[0xaf]);
        let replay = on_spi(&driver.drawing(0, chart), &Options::default());
        assert!(
            replay.notices.to_uppercase().contains(name) && replay.rules().is_empty(),
            "{name}: {:#?}",
            replay.findings
        );
    }
}

#[test]
fn the_settings_of_the_panel_are_judged_on_both_oleds() {
    for (start_up, commands, column, name, rule) in [
        (SH1106, &[0xda, 0x02][..], 2, "sh1106", Rule::ComPins),
        (SH1106, &[0xad, 0x8a], 2, "sh1106", Rule::NoPanelSupply),
        (OLED, &[0xda, 0x32], 0, "ssd1306-128x64", Rule::ComPins),
        (OLED, &[0x20, 2], 2, "ssd1306-128x64", Rule::WrongDriver),
    ] {
        let driver = Driver::starting(start_up)
            .commands(commands)
            .drawing(column, chart);
        assert_eq!(on_spi(&driver, &module(name)).rules(), [rule], "{name}");
    }
}

#[test]
fn the_limits_of_an_sh1106_fail_only_where_it_is_named() {
    // Five times as fast is a clock of 10 MHz, against the datasheet's 4.
    let mut trace = Driver::starting(SH1106).drawing(2, chart).over_spi();
    trace.changes.iter_mut().for_each(|change| change.0 /= 5);
    let severity = |options: &Options| {
        let replay = replay(trace.clone(), options);
        replay
            .findings
            .iter()
            .find(|finding| finding.rule() == Rule::ECycle)
            .map(|finding| finding.severity())
    };
    assert_eq!(severity(&module("sh1106")), Some(Severity::Error));
    assert_eq!(severity(&Options::default()), Some(Severity::Warning));
}

#[test]
fn frames_with_no_command_between_them_are_each_a_screen() {
    let frames = (0..4 * 1024).map(|at| chart(at / 128 % 8, (at + at / 1024 * 4) % 128));
    let trace = Driver::starting(OLED)
        .commands(&[0x21, 0, 127, 0x22, 0, 7])
        .data(frames)
        .over_spi();
    let run = piped(&["screen", "-", "--all", "--format", "json"], trace.vcd());
    assert_eq!(run.out.matches("\"pixels\"").count(), 4, "{}", run.err);
}

#[test]
fn an_st7567_is_read_on_i2c() {
    let replay = replay(
        Driver::starting(ST7565).drawing(0, chart).over_i2c(),
        &Options::default(),
    );
    assert_eq!(
        (replay.screen.pixels(), replay.rules()),
        (Some(pixels(128, chart)), vec![])
    );
}

#[test]
fn pages_that_are_wider_than_the_ram_get_a_notice() {
    let wide = (0..8).fold(Driver::starting(ST7565), |driver, page| {
        driver
            .commands(&[0xb0 | page as u8, 0x10, 0])
            .data((0..192).map(|x| chart(page, x)))
    });
    assert!(
        on_spi(&wide, &Options::default())
            .notices
            .contains("a larger controller")
    );
}
