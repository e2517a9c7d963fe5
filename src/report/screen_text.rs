//! A screen drawn with characters.

use unicode_width::UnicodeWidthStr;

use super::Style;
use crate::module::Glass;
use crate::screen::{Mosaic, Screen, Text, UNKNOWN_CELL};
use crate::text::{counted, list};

/// The screen, its custom glyphs and its state.
pub(crate) fn render(screen: &Screen, glass: &Glass, style: Style) -> String {
    frames(screen, glass, style)
        + &screen.text().map(custom_glyphs).unwrap_or_default()
        + &caption(screen, style)
}

/// For a short report: with no drawings of the glyphs, and no frame around a screen that is all unknown.
pub(crate) fn compact(screen: &Screen, glass: &Glass, style: Style) -> String {
    if screen.is_wholly_unknown() && !screen.text_layer().is_some_and(|text| text.has_ink()) {
        let off = if screen.display_on() == Some(false) {
            "the display is off, and "
        } else {
            ""
        };
        return style.wrap(
            0,
            &format!(
                "{} at {:#}: {off}the capture does not show what it holds",
                screen.size, screen.time
            ),
        );
    }
    frames(screen, glass, style) + &caption(screen, style)
}

fn caption(screen: &Screen, style: Style) -> String {
    style.wrap(
        0,
        &format!(
            "{} at {:#}: {}",
            screen.size,
            screen.time,
            state(screen).join("; ")
        ),
    )
}

fn frames(screen: &Screen, glass: &Glass, style: Style) -> String {
    let is_off = screen.chips_on.iter().all(|&on| on == Some(false));
    let dot = if is_off {
        glass.background.towards(glass.dot, 35)
    } else {
        glass.dot
    };
    let framed = |rows: Vec<String>| {
        let edge = "─".repeat(rows.iter().map(|row| row.width()).max().unwrap_or(0));
        let body: String = rows
            .iter()
            .map(|row| format!("│{}│\n", style.on_glass(dot, glass.background, row)))
            .collect();
        format!("┌{edge}┐\n{body}└{edge}┘\n")
    };
    let text_layer = screen.text_layer().filter(|text| text.has_ink());
    let mut out = String::new();
    if screen.text().is_some() {
        out += &framed(screen.sketch());
    } else if text_layer.is_none() || screen.has_dark_dots() {
        let mosaic = if style
            .width
            .is_some_and(|width| width < screen.size.columns + 2)
        {
            Mosaic::Braille
        } else {
            Mosaic::Halves
        };
        out += &framed(mosaic.lines(screen.size.columns, screen.size.rows, |x, y| {
            screen.symbol(y, x).map(|dot| dot == '#')
        }));
    }
    out.extend(text_layer.map(|text| framed(text.rows())));
    out
}

/// What the dots or cells do not say.
pub(crate) fn state(screen: &Screen) -> Vec<String> {
    let off: Vec<usize> = (1..)
        .zip(&screen.chips_on)
        .filter(|(_, on)| **on == Some(false))
        .map(|(number, _)| number)
        .collect();
    let mut parts = vec![match screen.display_on() {
        Some(true) => "display on".to_owned(),
        Some(false) if off.len() == screen.chips_on.len() => {
            "display off, so the screen is blank".to_owned()
        }
        Some(false) => format!(
            "chip {} off, so that part of the screen is blank",
            list(off)
        ),
        None => "not known whether the display is on".to_owned(),
    }];
    parts.extend((screen.backlight == Some(false)).then(|| "backlight off".to_owned()));
    for cursor in screen.text().iter().flat_map(|text| &text.cursors) {
        parts.push(format!(
            "{}cursor at row {} column {}",
            if cursor.blink { "blinking " } else { "" },
            cursor.cell / screen.size.columns + 1,
            cursor.cell % screen.size.columns + 1
        ));
    }
    if screen.text_layer().is_some_and(|text| text.has_ink()) {
        parts.push("the dots of the chip's own characters are unknown".to_owned());
    } else if let unknown @ 1.. = screen.unknown_count() {
        parts.push(format!(
            "{UNKNOWN_CELL} marks {}",
            counted(
                unknown as u64,
                if screen.text().is_some() {
                    "unknown cell"
                } else {
                    "unknown dot"
                }
            )
        ));
    }
    parts
}

fn custom_glyphs(text: &Text) -> String {
    let drawn: Vec<(char, Vec<String>)> = text
        .custom_codes()
        .into_iter()
        .map(|(controller, code)| {
            let glyph = text.glyph(controller, code);
            (
                text.rom.character(code),
                Mosaic::Halves.lines(5, glyph.len(), |x, y| glyph[y].bit(4 - x as u8)),
            )
        })
        .collect();
    let line = |line: usize| {
        drawn
            .iter()
            .map(|(name, lines)| {
                format!(" {} {}", if line == 0 { *name } else { ' ' }, lines[line])
            })
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    (0..drawn.first().map_or(0, |(_, lines)| lines.len()))
        .map(line)
        .collect()
}
