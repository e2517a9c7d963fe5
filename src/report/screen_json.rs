//! A screen as one JSON object. Scripts depend on these fields.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::json_line;
use crate::screen::{NamedRegion, Screen, glyph_row};

#[derive(Serialize)]
struct ScreenObject<'a> {
    time_ns: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    wall_time: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    regions: BTreeMap<&'a str, String>,
    size: String,
    display_on: Option<bool>,
    chips_on: &'a [Option<bool>],
    backlight: Option<bool>,
    #[serde(flatten)]
    content: ContentObject,
}

#[derive(Serialize)]
#[serde(untagged)]
enum ContentObject {
    Text {
        rows: Vec<String>,
        codes: Option<Vec<Vec<Option<u8>>>>,
        glyphs: Vec<GlyphObject>,
        cursors: Vec<CursorObject>,
    },
    Layered {
        rows: Vec<String>,
        codes: Option<Vec<Vec<Option<u8>>>>,
        pixels: Vec<String>,
    },
    Dots {
        pixels: Vec<String>,
    },
}

#[derive(Serialize)]
struct GlyphObject {
    controller: usize,
    code: u8,
    pixels: Vec<String>,
}

#[derive(Serialize)]
struct CursorObject {
    row: usize,
    column: usize,
    underline: bool,
    blink: bool,
}

pub(crate) fn write(
    out: &mut impl Write,
    screen: &Screen,
    regions: &[NamedRegion],
    wall_time: Option<String>,
) -> io::Result<()> {
    let columns = screen.size.columns;
    let content = match screen.text() {
        None if screen.has_text() => ContentObject::Layered {
            rows: screen.rows(),
            codes: screen.codes(),
            pixels: screen.grid(),
        },
        None => ContentObject::Dots {
            pixels: screen.rows(),
        },
        Some(text) => {
            let glyph = |(controller, code)| GlyphObject {
                controller,
                code,
                pixels: text
                    .glyph(controller, code)
                    .into_iter()
                    .map(|row| glyph_row(row, '?'))
                    .collect(),
            };
            let cursors = text.cursors.iter().map(|cursor| CursorObject {
                row: cursor.cell / columns,
                column: cursor.cell % columns,
                underline: cursor.underline,
                blink: cursor.blink,
            });
            ContentObject::Text {
                rows: screen.rows(),
                codes: screen.codes(),
                glyphs: text.custom_codes().into_iter().map(glyph).collect(),
                cursors: cursors.collect(),
            }
        }
    };
    let size = screen.size.to_string();
    json_line(
        out,
        &ScreenObject {
            time_ns: screen.time.as_nanos(),
            wall_time,
            regions: regions
                .iter()
                .map(|region| (region.name.as_str(), region.text(screen)))
                .collect(),
            size,
            display_on: screen.display_on(),
            chips_on: &screen.chips_on,
            backlight: screen.backlight,
            content,
        },
    )
}
