//! A screen as pixels, with the module's colours and the gaps between its dots.

use crate::module::{Colour, Glass};
use crate::screen::{Dot, Raster, Screen};

/// The colours of a module, lit or not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Palette {
    pub gap: Colour,
    pub clear: Colour,
    pub dark: Colour,
    pub unknown: Colour,
}

impl Palette {
    pub(crate) fn of(glass: &Glass, backlight: Option<bool>) -> Palette {
        let lit = |colour: Colour| {
            if backlight == Some(false) {
                colour.towards(Colour([0; 3]), 55)
            } else {
                colour
            }
        };
        let (gap, dark) = (lit(glass.background), lit(glass.dot));
        Palette {
            gap,
            clear: gap.towards(dark, 8),
            dark,
            unknown: gap.towards(Colour([128; 3]), 70),
        }
    }

    pub(crate) fn colour(&self, dot: Dot) -> Colour {
        match dot {
            Dot::Gap => self.gap,
            Dot::Clear => self.clear,
            Dot::Dark => self.dark,
            Dot::Unknown => self.unknown,
        }
    }
}

const DOTS: [Dot; 4] = [Dot::Gap, Dot::Clear, Dot::Dark, Dot::Unknown];
const BEZEL: Colour = Colour([0x1b, 0x1d, 0x20]);
const BEZEL_INDEX: u8 = 8;

/// Red, green and blue for each index: the four lit colours, the four unlit ones, and the bezel.
pub(super) fn colour_table(glass: &Glass) -> Vec<u8> {
    let colours = [true, false]
        .into_iter()
        .flat_map(|lit| DOTS.map(|dot| Palette::of(glass, Some(lit)).colour(dot)));
    colours.chain([BEZEL]).flat_map(|colour| colour.0).collect()
}

pub(super) struct Picture {
    pub width: usize,
    pub height: usize,
    /// Into the colour table, row by row.
    pub indices: Vec<u8>,
}

impl Picture {
    /// `rows_of_dots` fixes the height, for the frames of a replay whose font changes.
    pub(super) fn of(
        screen: &Screen,
        glass: &Glass,
        blink_phase: bool,
        rows_of_dots: usize,
    ) -> Picture {
        const BEZEL_PIXELS: usize = 12;
        const MARGIN_PIXELS: usize = 18;
        let raster = Raster::of(screen, blink_phase);
        let across = if screen.text().is_some() { 7.0 } else { 6.0 };
        let pitch = [
            across,
            across * (glass.pitch_mm[1] / glass.pitch_mm[0]).clamp(0.5, 2.0),
        ]
        .map(|pixels| pixels.round() as usize);
        let filled = [0, 1].map(|axis| {
            ((pitch[axis] as f64 * glass.dot_mm[axis] / glass.pitch_mm[axis]).round() as usize)
                .clamp(1, pitch[axis] - 1)
        });
        let border = BEZEL_PIXELS + MARGIN_PIXELS;
        let (width, height) = (
            raster.width * pitch[0] + 2 * border,
            rows_of_dots.max(raster.height) * pitch[1] + 2 * border,
        );
        let dot_along = |axis: usize, pixel: usize| {
            pixel
                .checked_sub(border)
                .filter(|inside| inside % pitch[axis] < filled[axis])
                .map(|inside| inside / pitch[axis])
        };
        let unlit = if screen.backlight == Some(false) {
            DOTS.len() as u8
        } else {
            0
        };
        let index = |x: usize, y: usize| {
            if x.min(y).min(width - 1 - x).min(height - 1 - y) < BEZEL_PIXELS {
                return BEZEL_INDEX;
            }
            unlit
                + dot_along(0, x)
                    .zip(dot_along(1, y))
                    .map_or(Dot::Gap, |(x, y)| raster.get(x, y)) as u8
        };
        Picture {
            width,
            height,
            indices: (0..height)
                .flat_map(|y| (0..width).map(move |x| index(x, y)))
                .collect(),
        }
    }
}
