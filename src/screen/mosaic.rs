//! Several dots in one terminal cell.

use super::UNKNOWN_CELL;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mosaic {
    Halves,
    Braille,
    /// Braille in which each point stands for two by two dots, and shows if any does.
    HalfScale,
}

impl Mosaic {
    /// Dots across and down in a cell.
    pub(crate) fn dots(self) -> (usize, usize) {
        match self {
            Mosaic::Halves => (1, 2),
            Mosaic::Braille => (2, 4),
            Mosaic::HalfScale => (4, 8),
        }
    }

    /// `dark` is asked for each dot of the cell, and gives `None` for an unknown one.
    pub(crate) fn symbol(self, dark: impl Fn(usize, usize) -> Option<bool>) -> char {
        const BRAILLE_ORDER: [(usize, usize); 8] = [
            (0, 0),
            (0, 1),
            (0, 2),
            (1, 0),
            (1, 1),
            (1, 2),
            (0, 3),
            (1, 3),
        ];
        let dark = |x: usize, y: usize| match self {
            Mosaic::HalfScale => (0..4).try_fold(false, |any, part| {
                Some(any | dark(2 * x + part % 2, 2 * y + part / 2)?)
            }),
            _ => dark(x, y),
        };
        let places = if self == Mosaic::Halves {
            &BRAILLE_ORDER[..2]
        } else {
            &BRAILLE_ORDER[..]
        };
        match (
            self,
            places
                .iter()
                .rev()
                .try_fold(0, |bits, &(x, y)| Some(bits << 1 | u32::from(dark(x, y)?))),
        ) {
            (_, None) => UNKNOWN_CELL,
            (_, Some(0)) => ' ',
            (Mosaic::Halves, Some(bits)) => ['▀', '▄', '█'][bits as usize - 1],
            (_, Some(bits)) => char::from_u32(0x2800 + bits).unwrap_or(' '),
        }
    }

    pub(crate) fn lines(
        self,
        width: usize,
        height: usize,
        dark: impl Fn(usize, usize) -> Option<bool>,
    ) -> Vec<String> {
        let (across, down) = self.dots();
        let cell = |left: usize, top: usize| {
            self.symbol(|x, y| {
                if left + x < width && top + y < height {
                    dark(left + x, top + y)
                } else {
                    Some(false)
                }
            })
        };
        (0..height)
            .step_by(down)
            .map(|top| {
                (0..width)
                    .step_by(across)
                    .map(|left| cell(left, top))
                    .collect()
            })
            .collect()
    }
}
