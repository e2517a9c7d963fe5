//! The controllers' registers and memories.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::controller::Byte;
use crate::controller::picture::{MemoryCell, StateSection};
use crate::module::Rom;
use crate::screen::{Mosaic, UNKNOWN_CELL, narrow};
use crate::tui::app::App;
use crate::tui::hits::Viewports;
use crate::tui::theme::Theme;

pub(super) fn draw(
    buffer: &mut Buffer,
    area: Rect,
    app: &App,
    shown: &mut Viewports,
    theme: Theme,
) -> String {
    let (Some(moment), Some(summary)) = (&app.moment, app.summary()) else {
        return String::new();
    };
    let mut sheet = Sheet {
        lines: Vec::new(),
        width: usize::from(area.width).saturating_sub(1),
        theme,
    };
    for row in moment
        .screen
        .text_layer()
        .into_iter()
        .flat_map(|text| text.rows())
    {
        sheet.lines.push(Line::styled(row, theme.selected()));
    }
    for panel in moment.display.chips.panels(&summary.geometry) {
        match panel {
            StateSection::Heading(name) => sheet.lines.push(Line::styled(name, theme.accent())),
            StateSection::Registers(registers) => sheet.registers(registers),
            StateSection::Memory(cells) => {
                sheet.display_ram(&cells, summary.setup.conditions.module.rom)
            }
            StateSection::Glyphs(glyphs) => sheet.glyph_ram(&glyphs),
            StateSection::Table { chips, rows } => sheet.table(&chips, rows),
        }
    }
    let hidden = sheet.lines.len().saturating_sub(area.height.into());
    let scroll = app.state_scroll.min(*shown.state_reach.insert(hidden));
    for (line, row) in sheet.lines[scroll..].iter().zip(area.rows()) {
        buffer.set_line(row.x + 1, row.y, line, sheet.width as u16);
    }
    if scroll < hidden {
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

impl Sheet {
    fn registers(&mut self, registers: Vec<(&'static str, String)>) {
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
    fn display_ram(&mut self, cells: &[MemoryCell], rom: Rom) {
        let theme = self.theme;
        let span = |cell: &MemoryCell| {
            let symbol = cell
                .code
                .map_or(UNKNOWN_CELL, |code| narrow(rom.character(code)));
            let symbol = if symbol == ' ' && !cell.is_shown {
                '·'
            } else {
                symbol
            };
            let style = if cell.is_shown {
                theme.selected()
            } else {
                Style::new()
            };
            Span::styled(
                symbol.to_string(),
                if cell.has_counter {
                    style.underlined()
                } else {
                    style
                },
            )
        };
        self.lines
            .push(Line::styled("DDRAM, shown part lit", theme.dim()));
        let half = cells.len() / 2;
        for row in cells.chunks(if self.width >= half + 3 {
            half
        } else {
            half / 2
        }) {
            let address = Span::styled(format!("{:02X} ", row[0].address), theme.dim());
            self.lines.push(
                std::iter::once(address)
                    .chain(row.iter().map(span))
                    .collect(),
            );
        }
    }

    fn glyph_ram(&mut self, defined: &[(usize, [Byte; 8])]) {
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
                .map(|(_, rows)| Mosaic::Halves.lines(5, 8, |x, y| rows[y].bit(4 - x as u8)))
                .collect();
            for row in 0..4 {
                let spans = group.iter().zip(&drawn).flat_map(|((glyph, _), rows)| {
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

    fn table(&mut self, chips: &[&str], rows: Vec<(&'static str, Vec<String>)>) {
        let names: String = chips.iter().map(|name| format!("{name:>4}")).collect();
        self.lines.push(Line::styled(
            format!("{:10}{names}", ""),
            self.theme.accent(),
        ));
        for (name, values) in rows {
            let values: String = values.iter().map(|value| format!("{value:>4}")).collect();
            self.lines.push(Line::from(vec![
                Span::styled(format!("{name:10}"), self.theme.dim()),
                Span::raw(values),
            ]));
        }
    }
}
