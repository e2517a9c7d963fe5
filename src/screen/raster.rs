//! A screen as the glass shows it, dot by dot.

use super::{Content, Screen, Text};
use crate::controller::Byte;
use crate::module::Rom;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dot {
    /// Between character cells.
    Gap,
    Clear,
    Dark,
    Unknown,
}

impl Dot {
    fn of(dark: Option<bool>) -> Dot {
        dark.map_or(
            Dot::Unknown,
            |dark| if dark { Dot::Dark } else { Dot::Clear },
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Raster {
    pub width: usize,
    pub height: usize,
    /// The width and height in dots of a cell with its gap; 1 by 1 on a graphic module.
    pub pitch: (usize, usize),
    dots: Vec<Dot>,
}

impl Raster {
    /// `blink_phase` is the half of the blink in which the cursor's cell is dark.
    pub(crate) fn of(screen: &Screen, blink_phase: bool) -> Raster {
        let (columns, rows) = (screen.size.columns, screen.size.rows);
        match &screen.content {
            Content::Text(text) => {
                let pitch = (6, text.cell_height() + 1);
                let (width, height) = (columns * pitch.0 - 1, rows * pitch.1 - 1);
                let mut dots = vec![Dot::Gap; width * height];
                for (row, column) in
                    (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)))
                {
                    let glyph = if screen.is_off_at(row, column) {
                        vec![Byte::known(0); text.cell_height()]
                    } else {
                        cell_dots(text, row * columns + column, blink_phase)
                    };
                    for (y, line) in glyph.into_iter().enumerate() {
                        let first = (row * pitch.1 + y) * width + column * pitch.0;
                        dots[first..first + 5]
                            .copy_from_slice(&[4, 3, 2, 1, 0].map(|bit| Dot::of(line.bit(bit))));
                    }
                }
                Raster {
                    width,
                    height,
                    pitch,
                    dots,
                }
            }
            Content::Dots(dot_columns) | Content::Layered(_, dot_columns) => {
                let dot = |row: usize, column: usize| {
                    if screen.is_off_at(row, column) {
                        Dot::Clear
                    } else {
                        let (row, column) = screen.size.turned(screen.is_upside_down, row, column);
                        dot_columns[column].dot(row).map_or_else(
                            || stand_in(screen, row, column),
                            |dark| Dot::of(Some(dark)),
                        )
                    }
                };
                Raster {
                    width: dot_columns.len(),
                    height: rows,
                    pitch: (1, 1),
                    dots: (0..rows)
                        .flat_map(|row| (0..dot_columns.len()).map(move |column| dot(row, column)))
                        .collect(),
                }
            }
        }
    }

    /// A gap outside the glass.
    pub(crate) fn get(&self, x: usize, y: usize) -> Dot {
        if x < self.width && y < self.height {
            self.dots[y * self.width + x]
        } else {
            Dot::Gap
        }
    }
}

fn cell_dots(text: &Text, cell: usize, blink_phase: bool) -> Vec<Byte> {
    let mut glyph = text.codes[cell].map_or_else(
        || vec![Byte::UNKNOWN; text.cell_height()],
        |code| text.glyph(text.controller_of(cell), code),
    );
    for cursor in text.cursors.iter().filter(|cursor| cursor.cell == cell) {
        let dark_rows = if cursor.blink && blink_phase {
            glyph.len()
        } else {
            usize::from(cursor.underline)
        };
        glyph
            .iter_mut()
            .rev()
            .take(dark_rows)
            .for_each(|row| *row = Byte::known(0x1f));
    }
    glyph
}

/// We have no font for the text layer. So that it can be read, a Latin letter is drawn in the shade
/// of unknown dots, from the 5x8 font at double height.
fn stand_in(screen: &Screen, y: usize, x: usize) -> Dot {
    let word = screen
        .text_layer()
        .map(|text| &text.codes[(y / 16 * text.columns + x / 8) & !1..][..2]);
    match word
        .filter(|word| word[0].is_some_and(|lead| (0x20..0x80).contains(&lead)))
        .and_then(|word| word[x / 8 % 2])
    {
        Some(code @ 0x21..0x7f) if Rom::A02.dots(code)[y % 16 / 2] << 2 & 0x80 >> (x % 8) == 0 => {
            Dot::Clear
        }
        _ => Dot::Unknown,
    }
}
