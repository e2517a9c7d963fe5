//! The glass. The chip drives 256x32 dots; on 128x64 glass the right half is folded under the left.

use super::chip::{DOT_ROWS, LINE_BYTES, St7920};
use crate::Time;
use crate::controller::picture::{Content, DotColumn, StateSection, WideText, choice};
use crate::controller::{BLANK, Byte, Target};
use crate::module::{Rom, Size};

/// Where the lower half of folded glass begins.
const FOLD: usize = 16;
const CELL_HEIGHT: usize = 16;
const HALF_HEIGHT: usize = 32;

/// The row of the RAM, and the byte along it, behind eight dots of the glass.
fn source(chip: &St7920, y: usize, cell: usize) -> (usize, usize) {
    (
        (y % HALF_HEIGHT + usize::from(chip.scroll)) % DOT_ROWS,
        y / HALF_HEIGHT * FOLD + cell,
    )
}

fn text_index(chip: &St7920, (row, byte): (usize, usize)) -> usize {
    row / CELL_HEIGHT * LINE_BYTES + (byte + usize::from(chip.shift) * 2) % LINE_BYTES
}

fn code_at(chip: &St7920, index: usize) -> Option<u8> {
    let byte = chip.ddram.get(index).byte;
    byte.whole()
        .or((byte == Byte::UNKNOWN && chip.assumes_no_text()).then_some(BLANK))
}

/// Only blanks and custom glyphs have dots that we know.
fn text_dots(chip: &St7920, place: (usize, usize)) -> Byte {
    let index = text_index(chip, place);
    let code = |index: usize| code_at(chip, index);
    let dots = match (code(index & !1), code(index | 1)) {
        (Some(0), Some(glyph @ ..8)) => {
            chip.cgram
                .get(usize::from(glyph & 6) * 16 + place.0 % CELL_HEIGHT * 2 + index % 2)
                .byte
        }
        (Some(..0x80), _) if code(index) == Some(BLANK) => Byte::known(0),
        _ => Byte::UNKNOWN,
    };
    let inversion = if chip.reversed >> (place.0 / CELL_HEIGHT) & 1 == 1 {
        !dots.unknown
    } else {
        0
    };
    Byte {
        value: dots.value ^ inversion,
        ..dots
    }
}

/// Draws eight dots of the row `y`, from both layers.
fn draw(chip: &St7920, y: usize, cell: usize, dots: &mut [DotColumn]) {
    let place = source(chip, y, cell);
    let text = text_dots(chip, place);
    let graphics = if chip.shows_graphics() {
        chip.gdram.get(place.0 * LINE_BYTES + place.1).byte
    } else {
        Byte::known(0)
    };
    let byte = Byte {
        value: text.value ^ graphics.value,
        unknown: text.unknown | graphics.unknown,
    };
    for (column, bit) in dots[cell * 8..][..8].iter_mut().zip((0..8).rev()) {
        column.set(y, byte.bit(bit));
    }
}

/// After a write to the graphics RAM, which takes a word at a time.
pub(super) fn redraw(
    chip: &St7920,
    size: Size,
    (row, byte): (usize, usize),
    dots: &mut [DotColumn],
) -> std::ops::Range<usize> {
    let half = if size.rows > HALF_HEIGHT {
        byte / FOLD
    } else {
        0
    };
    let (y, first) = (
        (row + DOT_ROWS - usize::from(chip.scroll) % DOT_ROWS) % DOT_ROWS,
        (byte - half * FOLD) & !1,
    );
    let cells = if y < HALF_HEIGHT {
        first.min(dots.len() / 8)..(first + 2).min(dots.len() / 8)
    } else {
        0..0
    };
    cells
        .clone()
        .for_each(|cell| draw(chip, half * HALF_HEIGHT + y, cell, dots));
    cells.start * 8..cells.end * 8
}

pub(super) fn content(chip: &St7920, size: Size, rom: Rom) -> Content {
    let Size { columns, rows } = WideText::size_over(size);
    let mut dots = vec![
        DotColumn {
            dark: 0,
            unknown: 0
        };
        size.columns
    ];
    for (y, cell) in (0..size.rows).flat_map(|y| (0..columns).map(move |cell| (y, cell))) {
        draw(chip, y, cell, &mut dots);
    }
    // While it scrolls, a row of text is the one that fills most of its place.
    let code = |cell: usize| {
        code_at(
            chip,
            text_index(
                chip,
                source(
                    chip,
                    cell / columns * CELL_HEIGHT + CELL_HEIGHT / 2,
                    cell % columns,
                ),
            ),
        )
    };
    Content::Layered(
        WideText {
            rom,
            columns,
            codes: (0..rows * columns).map(code).collect(),
        },
        dots,
    )
}

pub(super) fn written_at(chip: &St7920, y: usize, x: usize) -> Option<Time> {
    let place = source(chip, y, x / 8);
    let (index, graphics) = (
        text_index(chip, place),
        chip.gdram.written(place.0 * LINE_BYTES + place.1),
    );
    let has_text = chip
        .ddram
        .get(index)
        .byte
        .whole()
        .is_some_and(|code| code != BLANK);
    graphics
        .filter(|_| chip.shows_graphics() && !has_text)
        .or(chip.ddram.written(index))
}

pub(super) fn panels(chip: &St7920) -> Vec<StateSection> {
    let counter = match chip.counter {
        Target::WordText(byte) => format!("DDRAM {:02X}", byte / 2),
        Target::WordGlyph(byte) => format!("CGRAM {:02X}", byte / 2),
        Target::WordDots { row, byte } => format!("row {row} word {}", byte / 2),
        _ => "?".to_owned(),
    };
    vec![StateSection::Registers(vec![
        ("address", counter),
        ("display", choice(chip.on, "off", "on")),
        ("set", choice(chip.extended, "basic", "extended")),
        ("graphics", choice(chip.graphics, "off", "on")),
        ("scroll", chip.scroll.to_string()),
        ("shift", chip.shift.to_string()),
    ])]
}
