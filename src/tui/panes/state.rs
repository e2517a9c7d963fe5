//! The controllers' registers and memories.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::controller::hd44780::{DDRAM_BYTES, Hd44780};
use crate::controller::ks0108::Ks0108;
use crate::controller::{Chips, Target};
use crate::module::{CharacterLayout, Geometry, Rom};
use crate::screen::{Mosaic, UNKNOWN_CELL, narrow};
use crate::tui::app::App;
use crate::tui::theme::Theme;

pub(super) fn draw(buffer: &mut Buffer, area: Rect, app: &mut App, theme: Theme) -> String {
    let (Some(moment), Some(summary)) = (&app.moment, app.summary()) else {
        return String::new();
    };
    let mut sheet = Sheet {
        lines: Vec::new(),
        width: usize::from(area.width).saturating_sub(1),
        theme,
    };
    match (&moment.display.chips, summary.geometry) {
        (Chips::Character(chips), Geometry::Character(layout)) => {
            for (number, chip) in chips.iter().enumerate() {
                sheet.lines.extend((chips.len() > 1).then(|| {
                    Line::styled(crate::line::Line::ENABLES[number].name(), theme.accent())
                }));
                sheet.registers(chip);
                sheet.display_ram(chip, number, &layout, summary.setup.conditions.module.rom);
                sheet.glyph_ram(chip);
            }
        }
        (Chips::Graphic(chips), _) => sheet.graphic(chips),
        _ => {}
    }
    let hidden = sheet.lines.len().saturating_sub(area.height.into());
    app.state_scroll = app.state_scroll.min(hidden);
    for (line, row) in sheet.lines[app.state_scroll..].iter().zip(area.rows()) {
        buffer.set_line(row.x + 1, row.y, line, sheet.width as u16);
    }
    if app.state_scroll < hidden {
        "more below".to_owned()
    } else {
        String::new()
    }
}

struct Sheet {
    lines: Vec<Line<'static>>,
    width: usize,
    theme: Theme,
}

fn choice(bit: Option<bool>, low: &str, high: &str) -> String {
    bit.map_or("?", |bit| if bit { high } else { low })
        .to_owned()
}

impl Sheet {
    fn registers(&mut self, chip: &Hd44780) {
        let counter = match chip.counter {
            Target::Ddram(address) => format!("DDRAM {address:02X}"),
            Target::Cgram(address) => format!("CGRAM {address:02X}"),
            _ => "?".to_owned(),
        };
        let registers = [
            ("address", counter),
            ("display", choice(chip.on, "off", "on")),
            ("cursor", choice(chip.cursor, "off", "on")),
            ("blink", choice(chip.blink, "off", "on")),
            ("bus", choice(chip.eight_bit, "4-bit", "8-bit")),
            ("lines", choice(chip.two_lines, "1", "2")),
            ("font", choice(chip.tall_font, "5x8", "5x10")),
            (
                "entry",
                choice(chip.increment, "←", "→")
                    + if chip.shift_on_write == Some(true) {
                        " shifting"
                    } else {
                        ""
                    },
            ),
            (
                "shift",
                format!(
                    "{}{}",
                    chip.shift % if chip.in_two_line_mode() { 40 } else { 80 },
                    if chip.shift_known { "" } else { "?" }
                ),
            ),
        ];
        let mut line = Line::default();
        for (name, value) in registers {
            if line.width() + name.len() + 1 + value.chars().count() > self.width {
                self.lines.push(std::mem::take(&mut line));
            }
            line.extend([
                Span::styled(format!("{name} "), self.theme.dim()),
                Span::raw(value + "  "),
            ]);
        }
        self.lines.push(line);
    }

    /// The cells that the glass shows are lit, and the address counter's is underlined.
    fn display_ram(&mut self, chip: &Hd44780, number: usize, layout: &CharacterLayout, rom: Rom) {
        let mut visible = [false; DDRAM_BYTES];
        let sources = (0..layout.size.rows)
            .flat_map(|row| (0..layout.size.columns).map(move |column| layout.source(row, column)));
        sources
            .filter(|&(owner, ..)| owner == number)
            .filter_map(|(_, start, offset)| chip.shown_at(start, offset))
            .for_each(|index| visible[index] = true);
        let counter = if let Target::Ddram(address) = chip.counter {
            chip.index_of(address)
        } else {
            None
        };
        let across = if self.width >= 43 { 40 } else { 20 };
        self.lines
            .push(Line::styled("DDRAM, shown part lit", self.theme.dim()));
        for first in (0..DDRAM_BYTES).step_by(across) {
            let address = if first >= 40 && chip.in_two_line_mode() {
                first + 0x18
            } else {
                first
            };
            let cell = |index: usize| {
                let symbol = chip
                    .ddram
                    .get(index)
                    .byte
                    .whole()
                    .map_or(UNKNOWN_CELL, |code| narrow(rom.character(code)));
                let style = if visible[index] {
                    self.theme.selected()
                } else {
                    Style::new()
                };
                Span::styled(
                    if symbol == ' ' && !visible[index] {
                        '·'
                    } else {
                        symbol
                    }
                    .to_string(),
                    if counter == Some(index) {
                        style.underlined()
                    } else {
                        style
                    },
                )
            };
            self.lines.push(
                std::iter::once(Span::styled(format!("{address:02X} "), self.theme.dim()))
                    .chain((first..first + across).map(cell))
                    .collect(),
            );
        }
    }

    fn glyph_ram(&mut self, chip: &Hd44780) {
        let defined: Vec<usize> = (0..8)
            .filter(|glyph| (0..8).any(|row| chip.cgram.get(glyph * 8 + row).byte.unknown == 0))
            .collect();
        self.lines.push(Line::styled(
            if defined.is_empty() {
                "CGRAM not written"
            } else {
                "CGRAM"
            },
            self.theme.dim(),
        ));
        for group in defined.chunks((self.width / 8).max(1)) {
            let drawn: Vec<Vec<String>> = group
                .iter()
                .map(|glyph| {
                    Mosaic::Halves.lines(5, 8, |x, y| {
                        chip.cgram.get(glyph * 8 + y).byte.bit(4 - x as u8)
                    })
                })
                .collect();
            for row in 0..4 {
                let spans = group.iter().zip(&drawn).flat_map(|(glyph, rows)| {
                    [
                        Span::styled(
                            if row == 0 {
                                format!("{glyph} ")
                            } else {
                                "  ".to_owned()
                            },
                            self.theme.dim(),
                        ),
                        Span::raw(format!("{} ", rows[row])),
                    ]
                });
                self.lines.push(spans.collect());
            }
        }
    }

    fn graphic(&mut self, chips: &[Ks0108]) {
        let number = |value: Option<u8>| value.map_or("?".to_owned(), |value| value.to_string());
        let values = |chip: &Ks0108| {
            [
                choice(chip.on, "off", "on"),
                number(chip.page),
                number(chip.y),
                number(chip.start_line),
                choice(Some(chip.in_reset), "no", "yes"),
            ]
        };
        let names: String = crate::line::Line::SELECTS[..chips.len()]
            .iter()
            .map(|line| format!("{line:>4}"))
            .collect();
        self.lines.push(Line::styled(
            format!("{:10}{names}", ""),
            self.theme.accent(),
        ));
        for (row, name) in ["display", "page", "Y", "start line", "in reset"]
            .into_iter()
            .enumerate()
        {
            let values: String = chips
                .iter()
                .map(|chip| format!("{:>4}", values(chip)[row]))
                .collect();
            self.lines.push(Line::from(vec![
                Span::styled(format!("{name:10}"), self.theme.dim()),
                Span::raw(values),
            ]));
        }
    }
}
