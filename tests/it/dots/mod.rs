//! Dot-matrix controllers, against U8g2's frame buffers and against drivers written from the datasheets.

mod bus;
mod doubts;
pub mod driver;
mod frames;
mod glass;
mod i2c;
mod limits;
mod relatives;
mod spi;

use lcdscope::{Options, Rule, Severity};

use self::driver::*;
use crate::support::serial::*;
use crate::support::*;

fn without(bytes: &[u8], part: &[u8]) -> Vec<u8> {
    let at = bytes
        .windows(part.len())
        .position(|window| window == part)
        .unwrap();
    [&bytes[..at], &bytes[at + part.len()..]].concat()
}

#[test]
fn u8g2_shows_its_frame_buffer_with_no_options() {
    for (name, module) in [
        ("ssd1306-128x32-i2c", "ssd1306"),
        ("st7565-erc12864-6800-unnamed", "st7565"),
        ("st7565-erc12864-8080", "st7565"),
        ("pcd8544-spi-unnamed", "pcd8544"),
        ("sed1520-122x32", "sed1520"),
        ("t6963-240x128-8080", "t6963c"),
    ] {
        let read =
            |ending: &str| std::fs::read(fixture(&format!("dots/u8g2-{name}.{ending}"))).unwrap();
        let picture = String::from_utf8(read("pbm"))
            .unwrap()
            .lines()
            .skip(2)
            .map(|row| row.replace('1', "#").replace('0', "."))
            .collect();
        let replay = Replay::of(read("vcd.gz"), &Options::default());
        assert_eq!(
            (replay.screen.pixels(), replay.screen.display_on()),
            (Some(picture), Some(true)),
            "{name}"
        );
        assert!(
            replay
                .findings
                .iter()
                .all(|finding| finding.severity() == Severity::Note),
            "{name}: {:#?}",
            replay.findings
        );
        assert_eq!(report(read("vcd.gz"), &[])["module"], module);
    }
}

#[test]
fn each_link_and_family_is_found_on_unnamed_channels() {
    for (driver, module) in [
        (Driver::starting(OLED).in_one_burst(), "ssd1306"),
        (Driver::starting(OLED).by_pages(2), "sh1106"),
        (Driver::starting(ST7565).by_pages(0), "st7565"),
    ] {
        for trace in std::iter::once(driver.over_spi())
            .chain((module != "st7565").then(|| driver.over_i2c()))
        {
            let replay = replay(trace.clone().unnamed(), &Options::default());
            assert_eq!(
                (replay.screen.pixels(), replay.rules()),
                (Some(pixels(128, pattern)), vec![]),
                "{module}"
            );
            assert_eq!(report(trace.vcd(), &[])["module"], module);
        }
    }
}

#[test]
fn a_capture_may_open_in_the_middle_of_any_byte() {
    for driver in [
        Driver::starting(OLED)
            .in_one_burst()
            .in_one_burst()
            .in_one_burst(),
        Driver::starting(OLED).by_pages(0).by_pages(0),
    ] {
        for (bit, has_select) in [(0, true), (3, true), (5, false)] {
            let mut trace = driver.over_spi().cut(56 * MS + bit * 500 * NS);
            trace
                .channels
                .retain(|(name, _)| has_select || name != "CS");
            let replay = replay(trace.unnamed(), &Options::default());
            assert_eq!(
                (replay.screen.pixels(), replay.rules()),
                (Some(pixels(128, pattern)), vec![])
            );
        }
    }
}

#[test]
fn settings_change_the_glass() {
    let upright = pixels(128, pattern);
    let after = |commands: &[u8]| {
        replay(
            Driver::starting(OLED)
                .in_one_burst()
                .commands(commands)
                .over_spi(),
            &Options::default(),
        )
    };
    let shown = |commands: &[u8]| after(commands).screen.pixels().unwrap();
    let up_by_8 = [&upright[8..], &upright[..8]].concat();
    assert_eq!(
        (shown(&[0x48]), shown(&[0xd3, 8])),
        (up_by_8.clone(), up_by_8)
    );
    assert_eq!(
        shown(&[0xc0]),
        upright.iter().rev().cloned().collect::<Vec<_>>()
    );
    assert_eq!(
        shown(&[0xa0]),
        upright,
        "the order of columns counts only for later writes"
    );
    assert_eq!(shown(&[0xa7]), pixels(128, |page, x| !pattern(page, x)));
    assert_eq!(shown(&[0xa5]), pixels(128, |_, _| 0xff));
    assert_eq!(after(&[0x8d, 0x10, 0xae]).rules(), []);
    let scrolled = after(&[0x26, 0, 0, 0, 1, 0, 0xff, 0x2f, 0x2e]);
    assert_eq!(
        scrolled.screen.pixels().unwrap(),
        [vec!["?".repeat(128); 16], upright[16..].to_vec()].concat()
    );
    assert!(scrolled.notices.contains("scrolling"));
}

#[test]
fn a_window_fills_downwards_in_vertical_mode() {
    let driver = Driver::starting(OLED)
        .in_one_burst()
        .commands(&[0x20, 1, 0x21, 10, 11, 0x22, 2, 3])
        .data(1..=4);
    let patched = |page, x| {
        if (2..4).contains(&page) && (10..12).contains(&x) {
            (1 + (x - 10) * 2 + page - 2) as u8
        } else {
            pattern(page, x)
        }
    };
    assert_eq!(
        replay(driver.over_i2c(), &Options::default())
            .screen
            .pixels(),
        Some(pixels(128, patched))
    );
}

#[test]
fn a_module_says_which_way_up_its_glass_is() {
    let trace = Driver::starting(ST7565).by_pages(4).over_spi();
    let turned: Vec<String> = pixels(128, pattern)
        .iter()
        .rev()
        .map(|row| row.chars().rev().collect())
        .collect();
    assert_eq!(
        replay(trace.clone(), &module("dogm128")).screen.pixels(),
        Some(turned)
    );
    let guessed = replay(trace, &Options::default());
    assert!(
        guessed.screen.pixels() == Some(pixels(128, pattern))
            && guessed.notices.contains("which way up")
    );
}

#[test]
fn each_cause_of_a_blank_or_wrong_glass_comes_first() {
    let good = Driver::starting(OLED).in_one_burst();
    let nokia = |vop: u8| {
        Driver::starting(&[0x21, 0x80 | vop, 0x04, 0x14, 0x20, 0x0c, 0x40, 0x80])
            .data((0..504).map(|x| pattern(0, x)))
            .over_spi()
    };
    let short = Driver::starting(OLED)
        .commands(&[0xa8, 0x1f])
        .in_one_burst();
    let mut silent = I2c::new();
    (0..9).for_each(|_| _ = silent.open(0x3d, false, false).stop());
    let (none, wired) = (
        Options::default,
        Driver::starting(ST7565).by_pages(0).over_wires(),
    );
    for (trace, options, rule, words) in [
        (
            Driver::starting(&without(OLED, &[0x8d, 0x14]))
                .in_one_burst()
                .over_i2c(),
            none(),
            Rule::NoPanelSupply,
            "charge pump",
        ),
        (
            Driver::starting(&without(ST7565, &[0x2f]))
                .by_pages(0)
                .over_spi(),
            none(),
            Rule::NoPanelSupply,
            "booster",
        ),
        (
            Driver::starting(&without(OLED, &[0xaf]))
                .in_one_burst()
                .over_spi(),
            none(),
            Rule::DisplayOff,
            "never turned on",
        ),
        (nokia(0), none(), Rule::ZeroContrast, "Vop"),
        (silent.trace(), none(), Rule::I2cNack, "0x3C"),
        (
            Driver::starting(OLED)
                .drawing(0, chart)
                .over_spi()
                .mapped(|levels| levels & !DC),
            none(),
            Rule::StuckLine,
            "D/C is always low",
        ),
        (
            Driver::starting(OLED)
                .drawing(0, chart)
                .over_spi()
                .mapped(|levels| levels | DC),
            none(),
            Rule::StuckLine,
            "D/C is always high",
        ),
        (
            good.over_spi().mapped(|levels| levels & !RESET),
            none(),
            Rule::StuckLine,
            "held in reset",
        ),
        (
            good.over_spi().mapped(|levels| levels | 4),
            none(),
            Rule::Wiring,
            "CS is high",
        ),
        (
            Driver::starting(OLED)
                .drawing(0, chart)
                .over_wires()
                .mapped(|levels| levels & !RS),
            none(),
            Rule::StuckLine,
            "D/C is always low",
        ),
        (
            wired.swapped(0x08, 0x40),
            none(),
            Rule::Wiring,
            "DB3 and DB6 are swapped",
        ),
        (
            short.over_i2c(),
            module("ssd1306-128x32"),
            Rule::ComPins,
            "COM pins",
        ),
        (
            good.over_i2c(),
            module("sh1106"),
            Rule::WrongDriver,
            "one page",
        ),
        (
            Driver::starting(OLED).by_pages(0).over_i2c(),
            module("sh1106"),
            Rule::WrongDriver,
            "columns 0 to 127",
        ),
    ] {
        let replay = replay(trace, &options);
        assert!(
            replay.rules().first() == Some(&rule) && replay.message(rule).contains(words),
            "{words}: {:#?}",
            replay.findings
        );
    }
    assert_eq!(replay(nokia(0x3f), &none()).rules(), []);
    assert_eq!(
        replay(
            Driver::starting(&without(OLED, &[0x8d, 0x14]))
                .in_one_burst()
                .over_i2c(),
            &module("ssd1309")
        )
        .rules(),
        []
    );
}

#[test]
fn a_limit_that_no_datasheet_confirms_is_only_a_warning() {
    let severity = |driver: Driver, times: i64| {
        let mut trace = driver.over_spi();
        trace
            .changes
            .iter_mut()
            .for_each(|change| change.0 /= times);
        finding(&report(trace.vcd(), &[]), "e-cycle")["severity"].clone()
    };
    assert_eq!(severity(Driver::starting(OLED).in_one_burst(), 10), "error");
    assert_eq!(severity(Driver::starting(OLED).by_pages(2), 4), "warning");
}

#[test]
fn a_t6963c_is_polled_on_its_read_strobe_and_its_text_is_unknown() {
    let mut bus = Bus::eight_wire();
    bus.probed = bus.probed & !RW | E2;
    let mut send = |arguments: &[u8], command: u8| {
        for (kind, byte) in arguments
            .iter()
            .map(|&byte| (0, byte))
            .chain([(RS, command)])
        {
            bus.enable = E2;
            bus.strobe(RS, 0x0b).enable = E;
            bus.strobe(kind, byte);
        }
    };
    for (word, command) in [
        (0x1000u16, 0x40),
        (16, 0x41),
        (0, 0x42),
        (16, 0x43),
        (0, 0x24),
    ] {
        send(&word.to_le_bytes(), command);
    }
    send(&[], 0xb0);
    send(&[0xcc; 1024], 0xb2);
    send(&[0, 0x10], 0x24);
    send(&[0x21], 0xc0);
    (1..128).for_each(|_| send(&[0], 0xc0));
    send(&[], 0x9c);
    let replay = replay(
        bus.trace().mapped(|levels| levels ^ (E | E2)).unnamed(),
        &Options::default(),
    );
    let row = |y| if y < 8 { "????????" } else { "##..##.." }.to_owned() + &"##..##..".repeat(15);
    assert_eq!(
        (replay.screen.pixels(), replay.rules()),
        (Some((0..64).map(row).collect()), vec![])
    );
    assert!(
        replay.notices.contains("text layer")
            && replay
                .instructions
                .iter()
                .any(|instruction| instruction.rw())
    );
}

#[test]
fn a_colour_tft_and_a_flash_get_no_display() {
    let settings: [(u8, &[u8]); 9] = [
        (0xb1, &[1, 0x2c, 0x2d]),
        (0xb2, &[1, 0x2c, 0x2d]),
        (0xb4, &[7]),
        (0xc0, &[0xa2, 2, 0x84]),
        (0xc1, &[0xc5]),
        (0x36, &[0xc8]),
        (0x3a, &[5]),
        (0x2a, &[0, 0, 0, 127]),
        (0x2b, &[0, 0, 0, 159]),
    ];
    let tft = settings.iter().fold(
        Driver::starting(&[0x01, 0x11]),
        |driver, (command, bytes)| driver.commands(&[*command]).data(bytes.iter().copied()),
    );
    let tft = tft
        .commands(&[0x29, 0x2c])
        .data((0..2048).map(|x| pattern(0, x)));
    let flash = (0..20).fold(Driver::default(), |driver, page| {
        driver.commands(&[0x06]).commands(
            &[
                [2, 0, page as u8, 0].to_vec(),
                (0..64).map(|x| pattern(page, x)).collect(),
            ]
            .concat(),
        )
    });
    for driver in [tft, flash] {
        assert!(Replay::try_of(driver.over_spi().vcd(), &Options::default()).is_err());
    }
}

#[test]
fn frames_with_no_pause_are_screens_and_every_command_takes_them() {
    let second = (0..8).fold(Driver::starting(OLED).by_pages(2), |driver, page| {
        driver
            .commands(&[0xb0 | page, 0x10, 2])
            .data([page; 128].into_iter())
    });
    let folder = Folder::new();
    folder
        .write("a.vcd", second.over_spi().vcd())
        .write("b.vcd", Driver::starting(OLED).by_pages(2).over_i2c().vcd());
    let screens = folder.run("screen a.vcd --all").out;
    assert_eq!(screens.matches("screen 128x64").count(), 2);
    folder
        .write("a.screens", screens)
        .run("check a.vcd --expect a.screens")
        .says(0, "PASSED");
    folder
        .run("check b.vcd --expect a.screens")
        .says(1, "expect");
    folder.run("diff a.vcd b.vcd").says(1, "");
    assert_eq!(
        folder.run("stats a.vcd --format json").json()["data_writes"],
        2048
    );
}
