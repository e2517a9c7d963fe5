//! The scrolling that an SSD1306 does by itself, at the pace of its nominal oscillator.

use crate::Time;

/// The datasheet's typical frequency. Units differ by a tenth, and 0xD5 can change it.
const OSCILLATOR_HERTZ: f64 = 370e3;
/// Each row takes this many clocks, beside those of the pre-charge.
const CLOCKS_A_ROW: u32 = 50;

/// What a scroll set-up command asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scroll {
    /// A bit for each page that moves sideways.
    pub pages: u16,
    pub is_leftwards: bool,
    pub frames_a_step: u16,
    pub rows_a_step: u8,
}

impl Scroll {
    /// `bytes` are the command and its arguments.
    pub(crate) fn of(bytes: &[u8]) -> Scroll {
        const FRAMES_A_STEP: [u16; 8] = [5, 64, 128, 256, 3, 4, 25, 2];
        Scroll {
            pages: (bytes[2] & 7..=bytes[4] & 7).map(|page| 1 << page).sum(),
            is_leftwards: matches!(bytes[0], 0x27 | 0x2a),
            frames_a_step: FRAMES_A_STEP[usize::from(bytes[3] & 7)],
            rows_a_step: if bytes[0] >= 0x29 { bytes[5] & 0x3f } else { 0 },
        }
    }

    /// A bit for each page whose dots move.
    pub(super) fn moving_pages(self) -> u16 {
        if self.rows_a_step == 0 {
            self.pages
        } else {
            u16::MAX
        }
    }

    /// `clock` and `precharge` are the arguments of 0xD5 and 0xD9.
    pub(super) fn steps_in(self, elapsed: Time, rows: u8, clock: u8, precharge: u8) -> usize {
        let clocks_a_row =
            u32::from(clock % 16 + 1) * (CLOCKS_A_ROW + u32::from(precharge % 16 + precharge / 16));
        let clocks_a_step = clocks_a_row * u32::from(rows) * u32::from(self.frames_a_step);
        (elapsed.as_picos() as f64 / 1e12 * OSCILLATOR_HERTZ / f64::from(clocks_a_step)) as usize
    }

    /// The segment whose byte has moved to `segment`. On the usual glass, the segments count from the right.
    pub(super) fn source_segment(
        self,
        page: usize,
        segment: usize,
        steps: usize,
        columns: usize,
    ) -> usize {
        match (self.pages >> page & 1 == 1, self.is_leftwards) {
            (false, _) => segment,
            (true, false) => (segment + steps) % columns,
            (true, true) => (segment + columns - steps % columns) % columns,
        }
    }

    /// The row whose dots have moved up to `row`, in an area of `count` rows from `first`.
    pub(super) fn source_row(
        self,
        row: usize,
        steps: usize,
        (first, count): (usize, usize),
    ) -> usize {
        match (first..first + count).contains(&row) {
            true => first + (row - first + steps % count * usize::from(self.rows_a_step)) % count,
            false => row,
        }
    }
}
