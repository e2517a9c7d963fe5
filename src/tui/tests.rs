//! Keys in, rendered terminal out.

use crossterm::event::{Event, KeyCode};
use ratatui::layout::Position;

use super::action::{Action, Direction, action};
use super::headless::Browser;
use super::layout::Pane;
use super::output::Request;
use super::theme::Theme;
use crate::capture::Origin;
use crate::{Op, Time};

fn open(name: &str, (columns, rows): (u16, u16)) -> Browser {
    let mut browser = Browser::new(
        std::fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
            .into(),
    );
    browser.terminal.backend_mut().resize(columns, rows);
    browser.draw(Theme::Full);
    browser
}

impl Browser {
    fn act(&mut self, action: Action) -> &mut Browser {
        self.app.act(action);
        while self.app.is_scanning() {
            self.app.tick(std::time::Duration::ZERO);
        }
        self.draw(Theme::Full);
        self
    }

    fn press(&mut self, keys: &str) -> &mut Browser {
        keys.chars().fold(self, |browser, key| {
            let code = match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                _ => KeyCode::Char(key),
            };
            browser.act(action(&Event::Key(code.into()), browser.app.prompt.is_some()).unwrap())
        })
    }

    fn instruction(&self) -> (Op, u8) {
        let instruction = self
            .app
            .moment
            .as_ref()
            .unwrap()
            .step
            .event
            .instruction()
            .unwrap();
        (instruction.op(), instruction.byte())
    }

    fn top_row(&self) -> String {
        self.app.moment.as_ref().unwrap().screen.rows()[0]
            .trim_end()
            .to_owned()
    }
}

#[test]
fn snapshots() {
    let cases = [
        ("20x4-80x24", "liquidcrystal-8bit-20x4.vcd", (80, 24), ""),
        (
            "20x4-160x50",
            "liquidcrystal-8bit-20x4.vcd",
            (160, 50),
            "kk",
        ),
        ("20x4-40x12", "liquidcrystal-8bit-20x4.vcd", (40, 12), ""),
        ("128x64-80x24", "u8g2-128x64.vcd.gz", (80, 24), ""),
        ("128x64-160x50", "u8g2-128x64.vcd.gz", (160, 50), "k"),
        ("violation-80x24", "glitch-on-e.vcd", (80, 24), "n\t"),
        ("findings-80x24", "glitch-on-e.vcd", (80, 24), "\t\tj"),
        ("markers-80x24", "glitch-on-e.vcd", (80, 24), "nabh"),
        ("i2c-160x50", "liquidcrystal-i2c.vcd", (160, 50), "g-"),
        (
            "spi-80x24",
            "dots/u8g2-pcd8544-spi-unnamed.vcd.gz",
            (80, 24),
            "kkk\t--",
        ),
        ("filter-80x24", "thermostat.vcd", (80, 24), "g&e-high\nj"),
        ("opening-80x24", "glitch-on-e.vcd", (80, 24), ""),
        ("help-80x24", "glitch-on-e.vcd", (80, 24), "?"),
    ];
    for (name, capture, size, keys) in cases {
        insta::assert_snapshot!(name, open(capture, size).press(keys).terminal.backend());
    }
}

#[test]
fn the_display_follows_the_cursor() {
    let mut browser = open("liquidcrystal-16x2.vcd", (80, 24));
    assert_eq!(browser.press("kk").top_row(), "Battery 12.6 V");
    assert_eq!(browser.press("hhh").top_row(), "Battery 12.");
    assert_eq!(browser.press("t27.7ms\n").top_row(), "");
    assert_eq!(browser.press("g").instruction(), (Op::FunctionSet, 0x30));
    assert_eq!(browser.press("sss").top_row(), "Battery 12.6 V");
}

#[test]
fn search_finds_instructions_and_goes_round() {
    let mut browser = open("liquidcrystal-16x2.vcd", (80, 24));
    assert_eq!(
        browser.press("/charg\n").instruction(),
        (Op::WriteData, b'%')
    );
    let first = browser.press("/CLEAR\n").app.cursor;
    assert!(browser.press("f").app.cursor > first && browser.instruction().0 == Op::Clear);
    assert_eq!(browser.press("F").app.cursor, first);
    assert_eq!(browser.press("/absent\n").app.cursor, first);
}

#[test]
fn a_picked_cell_or_dot_leads_to_its_write() {
    assert_eq!(
        open("liquidcrystal-16x2.vcd", (80, 24))
            .press("pjlll\n")
            .instruction(),
        (Op::WriteData, b'r')
    );

    let mut browser = open("u8g2-128x64.vcd.gz", (160, 50));
    let pane = browser.app.layout.area_of(Pane::Display).unwrap();
    browser.act(Action::Click(Position::new(
        pane.x + 1 + 70,
        pane.y + 1 + 13,
    )));
    let write = *browser
        .app
        .moment
        .as_ref()
        .unwrap()
        .step
        .event
        .instruction()
        .unwrap();
    assert_eq!(
        (write.chips, write.target),
        (0b10, crate::controller::Target::Dots { page: 3, y: 6 })
    );
}

#[test]
fn playing_moves_through_the_capture_and_stops_at_its_end() {
    let mut browser = open("liquidcrystal-16x2.vcd", (80, 24));
    browser
        .press(" ")
        .app
        .tick(std::time::Duration::from_secs(3));
    assert!(
        browser.app.playing.is_some()
            && "Battery 12.6".starts_with(&browser.top_row())
            && !browser.top_row().is_empty()
    );
    browser.app.tick(std::time::Duration::from_secs(1));
    assert_eq!(
        (browser.app.playing, browser.app.cursor + 1),
        (None, browser.steps())
    );
}

#[test]
fn a_jump_gives_the_same_screen_as_a_replay_from_the_start() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/fixtures/avrlibc-busy-poll.vcd"
    );
    let (mut browser, mut analysis) = (
        open("avrlibc-busy-poll.vcd", (80, 24)),
        crate::Analysis::open(path, &crate::Options::default()).unwrap(),
    );
    let mut step = 0;
    while let Some(instruction) = analysis.next() {
        if step % 97 == 0 {
            browser.jump_and_draw(step);
            let moment = browser.app.moment.as_ref().unwrap();
            assert_eq!(
                (moment.step.event.instruction(), &moment.screen),
                (Some(&instruction.unwrap()), &analysis.screen())
            );
        }
        step += 1;
    }
    assert_eq!(step, browser.steps());
    assert!(
        browser.app.pages.page_of(step - 1).unwrap().first_step > 0,
        "the capture fits one block"
    );
}

#[test]
fn every_pane_stays_within_a_terminal_of_any_size() {
    for capture in [
        "liquidcrystal-40x4.vcd",
        "glitch-on-e.vcd",
        "u8g2-128x64.vcd.gz",
    ] {
        let mut browser = open(capture, (80, 24));
        for (columns, rows) in [0, 1, 19, 20, 33, 66, 92, 118, 250]
            .into_iter()
            .flat_map(|columns| [0, 1, 6, 9, 13, 22, 37, 70].map(|rows| (columns, rows)))
        {
            browser.terminal.backend_mut().resize(columns, rows);
            for _ in 0..5 {
                browser
                    .act(Action::Pane(Direction::Forward))
                    .act(Action::Click(Position::new(
                        columns / 2,
                        rows.saturating_sub(2),
                    )));
                assert!(
                    browser
                        .app
                        .layout
                        .panes
                        .iter()
                        .all(|(_, pane)| pane.right() <= columns && pane.bottom() <= rows),
                    "{columns}x{rows}"
                );
            }
            browser.press("nd-?q");
        }
    }
}

#[test]
fn markers_snap_to_edges_by_key_and_by_mouse() {
    // The fixture's spike on E is two samples of 16 MHz wide.
    let length = |browser: &Browser| browser.app.waveform.span().map(|(from, to)| to - from);
    let mut browser = open("glitch-on-e.vcd", (80, 24));
    assert_eq!(length(browser.press("nabh")), Some(Time::ns(125)));
    let (rise, fall) = browser.app.waveform.span().unwrap();
    assert_eq!(length(browser.press("x")), None);
    let drawn = browser.app.layout.shown.waveform.clone().unwrap();
    let near = |time: Time| {
        Position::new(
            drawn.left + drawn.axis.column(time) as u16 + 1,
            drawn.signals[0].1.y,
        )
    };
    browser
        .act(Action::Click(near(rise)))
        .act(Action::Drag(near(fall)));
    assert_eq!(browser.app.waveform.span(), Some((rise, fall)));
    let axis = browser
        .press("LLLL")
        .app
        .layout
        .shown
        .waveform
        .as_ref()
        .unwrap()
        .axis;
    assert!((axis.column(drawn.axis.end())).abs() <= 1);
}

#[test]
fn i2c_is_labelled_with_its_starts_bytes_and_stops() {
    use crate::link::annotation::Label;
    // LiquidCrystal_I2C sends each state of the port as a transfer of its own.
    let browser = open("liquidcrystal-i2c.vcd", (80, 24));
    let all = browser
        .app
        .pages
        .waveform(Time::ZERO, Time::ms(1200))
        .annotations;
    assert!(all.len() > 400 && all.len().is_multiple_of(4));
    for transfer in all.chunks(4) {
        let labels: Vec<Label> = transfer.iter().map(|annotation| annotation.label).collect();
        assert!(
            matches!(
                labels[..],
                [
                    Label::Start,
                    Label::Address {
                        address: 0x27,
                        is_read: false,
                        acknowledged: true
                    },
                    Label::I2cData {
                        acknowledged: true,
                        ..
                    },
                    Label::Stop
                ]
            ),
            "{labels:?}"
        );
    }
}

#[test]
fn a_filter_keeps_the_lines_that_match() {
    let mut browser = open("thermostat.vcd", (80, 24));
    assert_eq!(
        browser
            .press("g&e-high\n")
            .app
            .filter
            .as_ref()
            .unwrap()
            .count(),
        5
    );
    assert_eq!(
        format!("{:#}", browser.press("j").app.strobe_time()),
        "2816.685ms"
    );
    assert_eq!(browser.press("&22.3\n").instruction().0, Op::WriteData);
    assert!(browser.act(Action::Cancel).app.filter.is_none());
}

#[test]
fn what_has_the_focus_is_copied() {
    for (keys, text) in [
        ("ky", "set-ddram-address"),
        ("py", "│Charging 40%    │"),
        ("\t\ty", "note busy-margin"),
    ] {
        let request = open("liquidcrystal-16x2.vcd", (80, 24))
            .press(keys)
            .app
            .request
            .take();
        assert!(
            matches!(&request, Some(Request::Copy(copied)) if copied.contains(text)),
            "{keys}"
        );
    }
}

#[test]
fn a_picture_and_an_excerpt_are_saved_but_never_over_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let origin =
        Origin::File(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/glitch-on-e.vcd").into());
    let save = |keys: &str| {
        let Some(Request::Save(name, saved)) = open("glitch-on-e.vcd", (80, 24))
            .press(keys)
            .app
            .request
            .take()
        else {
            panic!("{keys}")
        };
        let path = folder.path().join(name);
        saved
            .save(&path, &origin, crate::Options::default())
            .map(|_| std::fs::read(path).unwrap())
    };
    assert!(save("o\n").unwrap().starts_with(b"\x89PNG"));
    assert!(
        save("o\n")
            .unwrap_err()
            .to_string()
            .contains("not overwritten")
    );
    let excerpt = vcd::Parser::new(&save("nabhe\n").unwrap()[..])
        .filter(|command| matches!(command, Ok(vcd::Command::Timestamp(_))))
        .count();
    assert_eq!(excerpt, 4, "the start, the spike's two edges, and the end");
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}
