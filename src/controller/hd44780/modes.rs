//! The registers that the HD44780's relatives add, as far as they change the picture.

use super::dialect::extension_bit;
use super::lines::RamLines;
use crate::controller::{Instruction, Op};
use crate::module::Dialect;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Modes {
    pub dialect: Dialect,
    pub is_powered: bool,
    /// A WS0010 in graphics mode.
    pub writes_dots: bool,
    pub uses_own_rom: bool,
    /// The first mode that has been used and is not replayed.
    pub has_used: Option<&'static str>,
    many_lines: bool,
    /// The IS bit, which picks between two meanings of the extended 0x1n.
    second_table: bool,
    double_height: bool,
    inverted: bool,
    scrolled: bool,
    /// Some rows are left out of display shifts, and such a shift has been made.
    holds_rows: bool,
    shifted_apart: bool,
}

impl Modes {
    pub(super) fn new(dialect: Dialect) -> Modes {
        Modes {
            dialect,
            is_powered: true,
            ..Modes::default()
        }
    }

    pub(super) fn has_tall_font(&self) -> bool {
        matches!(self.dialect, Dialect::Plain | Dialect::Ws0010)
    }

    pub(super) fn lines(&self, two_lines: bool) -> RamLines {
        let usual = if two_lines {
            RamLines::TWO
        } else {
            RamLines::ONE
        };
        match (self.dialect, self.many_lines) {
            (Dialect::Ws0010, _) => usual.filled(),
            (Dialect::St7036, true) => RamLines::THREE,
            (Dialect::Us2066 | Dialect::Ssd1803a, true) if !two_lines => RamLines {
                count: 3,
                ..RamLines::FOUR
            },
            (Dialect::Ks0073 | Dialect::Us2066 | Dialect::Ssd1803a, true) => RamLines::FOUR,
            _ => usual,
        }
    }

    pub(super) fn instruction(&mut self, instruction: &Instruction) {
        let (code, dialect) = (instruction.byte.value, self.dialect);
        let (is_extended, is_set) = (code & extension_bit(dialect) != 0, |bit: u8| {
            code >> bit & 1 == 1
        });
        match (instruction.op, dialect) {
            (Op::FunctionSet, Dialect::St7032 | Dialect::St7036) => self.double_height = is_set(2),
            (Op::FunctionSet, Dialect::Us2066 | Dialect::Ssd1803a) if is_extended => {
                self.inverted = is_set(0)
            }
            (Op::FunctionSet, Dialect::Us2066 | Dialect::Ssd1803a) => {
                (self.double_height, self.second_table) = (is_set(2), is_set(0))
            }
            (Op::FunctionSet, Dialect::Ks0073) if !is_extended => self.inverted = is_set(0),
            (Op::Bias, Dialect::St7036) | (Op::ExtendedFunctionSet, _) => {
                self.many_lines = is_set(0)
            }
            (Op::Power, Dialect::Ws0010) => {
                (self.writes_dots, self.is_powered) = (is_set(3), is_set(2))
            }
            (Op::Power, Dialect::Ks0073 | Dialect::Ssd1803a) if code < 4 => {
                self.is_powered = !is_set(0)
            }
            (Op::Scroll, _) => self.scrolled = code & 0x3f != 0,
            (Op::RowOptions, _) if dialect == Dialect::Ks0073 || self.second_table => {
                self.holds_rows = code & 0x0f != 0x0f
            }
            _ => {}
        }
        self.has_used = self.has_used.or(self.unreplayed());
    }

    pub(super) fn shifted(&mut self) {
        self.shifted_apart |= self.holds_rows;
        self.has_used = self.has_used.or(self.unreplayed());
    }

    /// A mode that is on now, and that the replay does not draw.
    pub(super) fn unreplayed(&self) -> Option<&'static str> {
        let modes = [
            (self.writes_dots, "graphics mode"),
            (self.double_height, "double height"),
            (self.inverted, "an inverted display"),
            (self.scrolled, "scrolling by dots"),
            (self.shifted_apart, "shifting some rows only"),
        ];
        modes
            .into_iter()
            .find_map(|(is_on, name)| is_on.then_some(name))
    }
}
