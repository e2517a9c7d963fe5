//! The addresses that firmware uses, from which a size can be guessed or doubted.

use crate::Time;
use crate::module::{CharacterLayout, Size};

/// A set of DDRAM addresses.
pub(super) type Addresses = u128;

pub(super) fn range(first: u8, count: usize) -> Addresses {
    ((1 << count) - 1) << first
}

/// What the glass shows in two-line mode, shifted left by so many places.
pub(super) fn visible(layout: &CharacterLayout, shift: usize) -> Addresses {
    let Size { columns, rows } = layout.size;
    let cells =
        (0..rows).flat_map(|row| (0..columns).map(move |column| layout.source(row, column)));
    cells.fold(0, |all, (_, start, offset)| {
        let along = usize::from(start & 0x3f) + offset;
        all | 1
            << ((usize::from(start & 0x40)
                + if shift == 0 {
                    along
                } else {
                    (along + shift) % 40
                })
                % 128)
    })
}

/// The columns of the narrowest common glass.
pub(super) const NARROWEST: u8 = 16;
/// An overrun is stray if the firmware starts at the same place this many times as often without one.
const RUNS_TO_A_STRAY: u64 = 8;

/// The runs of text that start at one address.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Start {
    pub first: Time,
    runs: u64,
    /// Of those that begin in mid-row and go beyond the narrowest glass: how many, the first, and their ink there.
    overruns: u64,
    pub first_overrun: Time,
    overrun: Addresses,
}

impl Start {
    pub(super) fn strays(&self) -> u64 {
        if self.overruns * RUNS_TO_A_STRAY <= self.runs {
            self.overruns
        } else {
            0
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Usage {
    /// Hold something other than a blank at some time. Overruns are kept with their start.
    ink: Addresses,
    pub starts: Box<[Start; 128]>,
    /// Were written straight after the address before them.
    pub run_into: Addresses,
    pub shifted: bool,
    /// Of a relative that was written in a mode of three or four lines.
    pub own_size: Option<Size>,
    /// Where the present run started, and whether it has overrun.
    run: (u8, bool),
}

impl Usage {
    pub(super) fn new() -> Usage {
        Usage {
            ink: 0,
            starts: Box::new([Start::default(); _]),
            run_into: 0,
            shifted: false,
            own_size: None,
            run: (0, false),
        }
    }

    pub(super) fn starts_at(&self, address: u8) -> bool {
        self.starts[usize::from(address & 0x7f)].runs > 0
    }

    #[inline]
    pub(super) fn start(&mut self, address: u8, time: Time) {
        let start = &mut self.starts[usize::from(address & 0x7f)];
        start.first = if start.runs == 0 { time } else { start.first };
        (start.runs, self.run) = (start.runs + 1, (address & 0x7f, false));
    }

    #[inline]
    pub(super) fn inks(&mut self, places: Addresses, time: Time) {
        let beyond = places & !(range(0, NARROWEST.into()) | range(0x40, NARROWEST.into()));
        if beyond == 0 || !(1..NARROWEST).contains(&(self.run.0 & 0x3f)) {
            self.ink |= places;
            return;
        }
        let start = &mut self.starts[usize::from(self.run.0)];
        start.first_overrun = if start.overruns == 0 {
            time
        } else {
            start.first_overrun
        };
        start.overruns += u64::from(!std::mem::replace(&mut self.run.1, true));
        (start.overrun, self.ink) = (start.overrun | beyond, self.ink | places & !beyond);
    }

    pub(super) fn inked(&self) -> Addresses {
        self.starts
            .iter()
            .fold(self.ink, |all, start| all | start.overrun)
    }

    /// The smallest common size that shows the text, but for stray runs.
    pub(super) fn fitting_size(&self) -> Size {
        if let Some(size) = self.own_size {
            return size;
        }
        let meant = self
            .starts
            .iter()
            .filter(|start| start.strays() == 0)
            .fold(self.ink, |all, start| all | start.overrun);
        let both_lines = |addresses: Addresses| (addresses | addresses >> 0x40) as u64;
        let reach = 64 - (both_lines(meant) & range(0, 40) as u64).leading_zeros();
        let starts_row = |column: u8| self.starts_at(column) || self.starts_at(0x40 + column);
        let (columns, rows) = match reach {
            ..=16 => (16, 2),
            _ if starts_row(20) && reach > 20 => (20, 4),
            17..=32
                if starts_row(16)
                    && (reach > 20
                        || both_lines(self.run_into) >> 16 & 1 == 0
                            && self.starts_at(0x10)
                            && self.starts_at(0x50)) =>
            {
                (16, 4)
            }
            // Text beyond the edge is there to be scrolled in.
            _ if self.shifted => (16, 2),
            17..=20 => (20, 2),
            21..=24 => (24, 2),
            _ => (20, 4),
        };
        Size { columns, rows }
    }
}
