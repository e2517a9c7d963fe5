//! Spares drawing the screen after a write that cannot have completed an expected text.

use crate::controller::{BLANK, Effect, Event, Op, Run, Target};
use crate::screen::{Viewer, as_shown};

/// Addresses whose neighbour on the glass need not be their neighbour in the RAM.
const SEAMS: [u8; 5] = [0x00, 0x27, 0x40, 0x4f, 0x67];

pub(super) struct Sieve {
    /// By code, a bit for each place in the texts that it could fill. `None` if they are too long.
    places: Option<Box<[u128; 256]>>,
    /// The places that have a neighbour in their text, before and after.
    joined: (u128, u128),
    seams: u128,
    /// The last code at each address of each controller.
    cells: [[u8; 128]; 2],
    shifts_on_write: bool,
}

impl Sieve {
    pub(super) fn new(texts: &[String], viewer: &Viewer) -> Sieve {
        let letters = texts
            .iter()
            .flat_map(|text| as_shown(text).chars().enumerate().collect::<Vec<_>>());
        let letters: Vec<(usize, char)> = letters.collect();
        let bits = |is_set: &dyn Fn(usize, char) -> bool| {
            letters.iter().rev().fold(0u128, |bits, &(place, letter)| {
                bits << 1 | u128::from(is_set(place, letter))
            })
        };
        let (size, after_another) = (viewer.geometry.size(), bits(&|place, _| place > 0));
        let places = |code: usize| {
            let shown = as_shown(&viewer.rom.character(code as u8).to_string());
            bits(&|_, letter| shown.starts_with(letter))
        };
        let seams = SEAMS.into_iter().fold(0, |all, address| all | 1 << address);
        Sieve {
            places: (letters.len() <= 128).then(|| Box::new(std::array::from_fn(places))),
            joined: (after_another, after_another >> 1),
            // A single row may be split anywhere, and the split moves with a shift.
            seams: if size.rows == 1 { u128::MAX } else { seams },
            cells: [[BLANK; _]; _],
            shifts_on_write: false,
        }
    }

    /// Takes a run of text in, if none of its bytes can complete a text.
    pub(super) fn passes_over(&mut self, run: &Run) -> bool {
        let Target::Ddram(before) = run.before.target else {
            return false;
        };
        let chip = run.before.first_chip();
        let kept = self.cells[chip % 2];
        let may_complete = (before + 1..)
            .zip(run.bytes)
            .any(|(address, &code)| self.write(chip, address, code));
        if may_complete {
            self.cells[chip % 2] = kept;
        }
        !may_complete
    }

    /// Returns whether that may complete a text.
    #[inline]
    fn write(&mut self, chip: usize, address: u8, code: u8) -> bool {
        let (Some(places), cells, address) = (
            &self.places,
            &mut self.cells[chip % 2],
            usize::from(address % 128),
        ) else {
            return true;
        };
        cells[address] = code;
        let fits = |address: usize| places[usize::from(cells[address % 128])];
        let (before, after) = (
            fits(address + 127) << 1 | !self.joined.0,
            fits(address + 1) >> 1 | !self.joined.1,
        );
        let neighbours = if self.seams >> address & 1 == 1 {
            u128::MAX
        } else {
            before & after
        };
        fits(address) & neighbours != 0 || self.shifts_on_write
    }

    /// Must see every event.
    #[inline]
    pub(super) fn may_complete_a_text(&mut self, event: &Event) -> bool {
        let Some(instruction) = event.instruction() else {
            return event.effect() != Effect::None;
        };
        match (instruction.op, instruction.target) {
            (Op::WriteData, Target::Ddram(address)) => {
                return self.write(instruction.first_chip(), address, instruction.byte.value)
                    && instruction.effect != Effect::None;
            }
            (Op::WriteData, Target::WordDots { .. }) => return false,
            (Op::Clear, _) => self.cells[instruction.first_chip() % 2].fill(BLANK),
            (Op::EntryMode, _) => self.shifts_on_write |= instruction.byte.bit(0) != Some(false),
            _ => {}
        }
        instruction.effect != Effect::None
    }
}
