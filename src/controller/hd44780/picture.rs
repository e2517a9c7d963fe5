//! What the chips hold, as plain data.

use super::chip::{DDRAM_BYTES, Hd44780};
use crate::controller::picture::{Cursor, MemoryCell, StateSection, Text, choice};
use crate::controller::{BLANK, Target};
use crate::line::Line;
use crate::module::{CharacterLayout, Rom, Size};

pub(super) fn text(chips: &[Hd44780], layout: &CharacterLayout, rom: Rom) -> Text {
    let Size { columns, rows } = layout.size;
    let mut cursors = Vec::new();
    let code = |cell: usize| {
        let (row, column) = (cell / columns, cell % columns);
        let chip = &chips[layout.source(row, column).0];
        if chip.modes.unreplayed().is_some() {
            return None;
        }
        let Some(index) = chip.shown_at(layout, row, column) else {
            return Some(BLANK);
        };
        let (underline, blink) = (chip.cursor == Some(true), chip.blink == Some(true));
        if (underline || blink)
            && matches!(chip.counter, Target::Ddram(address) if chip.index_of(address) == Some(index))
        {
            cursors.push(Cursor {
                cell,
                underline,
                blink,
            });
        }
        chip.ddram.get(index).byte.whole()
    };
    let codes = (0..columns * rows).map(code).collect();
    let cgram = chips
        .iter()
        .map(|chip| std::array::from_fn(|index| chip.cgram.get(index).byte))
        .collect();
    Text {
        rom,
        tall_font: chips[0].uses_tall_font(),
        codes,
        cgram,
        cursors,
    }
}

pub(super) fn panels(chips: &[Hd44780], layout: &CharacterLayout) -> Vec<StateSection> {
    let mut panels = Vec::new();
    for (number, chip) in chips.iter().enumerate() {
        panels
            .extend((chips.len() > 1).then(|| StateSection::Heading(Line::ENABLES[number].name())));
        let glyphs = (0..8).map(|glyph| {
            (
                glyph,
                std::array::from_fn(|row| chip.cgram.get(glyph * 8 + row).byte),
            )
        });
        panels.extend([
            StateSection::Registers(registers(chip)),
            StateSection::Memory(memory(chip, number, layout)),
            StateSection::Glyphs(
                glyphs
                    .filter(|(_, rows): &(_, [crate::controller::Byte; 8])| {
                        rows.iter().any(|row| row.unknown == 0)
                    })
                    .collect(),
            ),
        ]);
    }
    panels
}

fn registers(chip: &Hd44780) -> Vec<(&'static str, String)> {
    let counter = match chip.counter {
        Target::Ddram(address) => format!("DDRAM {address:02X}"),
        Target::Cgram(address) => format!("CGRAM {address:02X}"),
        _ => "?".to_owned(),
    };
    vec![
        ("address", counter),
        ("display", choice(chip.on, "off", "on")),
        ("cursor", choice(chip.cursor, "off", "on")),
        ("blink", choice(chip.blink, "off", "on")),
        ("bus", choice(chip.eight_bit, "4-bit", "8-bit")),
        (
            "lines",
            chip.two_lines
                .map_or("?".to_owned(), |_| chip.lines.count.to_string()),
        ),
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
                chip.shift % u16::from(chip.lines.length),
                if chip.shift_known { "" } else { "?" }
            ),
        ),
    ]
}

fn memory(chip: &Hd44780, number: usize, layout: &CharacterLayout) -> Vec<MemoryCell> {
    let mut visible = [false; DDRAM_BYTES];
    let cells = (0..layout.size.rows)
        .flat_map(|row| (0..layout.size.columns).map(move |column| (row, column)));
    cells
        .filter(|&(row, column)| layout.source(row, column).0 == number)
        .filter_map(|(row, column)| chip.shown_at(layout, row, column))
        .for_each(|index| visible[index] = true);
    let counter = if let Target::Ddram(address) = chip.counter {
        chip.index_of(address)
    } else {
        None
    };
    let cell = |index: usize| MemoryCell {
        address: chip.lines.address_of(index).into(),
        code: chip.ddram.get(index).byte.whole(),
        is_shown: visible[index],
        has_counter: counter == Some(index),
    };
    (0..chip.lines.cells()).map(cell).collect()
}
