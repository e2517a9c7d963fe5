//! How the display RAM is divided into lines.

/// `count` lines of `length` cells, whose first addresses are `pitch` apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RamLines {
    pub count: u8,
    pub pitch: u8,
    pub length: u8,
}

impl RamLines {
    pub(super) const ONE: RamLines = RamLines {
        count: 1,
        pitch: 0x80,
        length: 80,
    };
    pub(super) const TWO: RamLines = RamLines {
        count: 2,
        pitch: 0x40,
        length: 40,
    };
    pub(super) const THREE: RamLines = RamLines {
        count: 3,
        pitch: 0x10,
        length: 16,
    };
    pub(super) const FOUR: RamLines = RamLines {
        count: 4,
        pitch: 0x20,
        length: 20,
    };
    /// A shift by this many places is none, whatever the length.
    pub(super) const FULL_TURN: u16 = 640;

    /// With no gap between the lines, as on a WS0010.
    pub(super) fn filled(self) -> RamLines {
        RamLines {
            length: self.pitch,
            ..self
        }
    }

    pub(super) fn cells(self) -> usize {
        usize::from(self.count) * usize::from(self.length)
    }

    /// Where an address lies in the RAM, in which each line follows the one before.
    #[inline]
    pub(super) fn index_of(self, address: u8) -> Option<usize> {
        let (line, along) = (
            address >> self.pitch.trailing_zeros(),
            address & (self.pitch - 1),
        );
        (line < self.count && along < self.length).then(|| usize::from(line * self.length + along))
    }

    pub(super) fn address_of(self, index: usize) -> u8 {
        let length = usize::from(self.length);
        (index / length * usize::from(self.pitch) + index % length) as u8
    }

    /// The end of a line leads to the next line. An undocumented address just counts on.
    #[inline]
    pub(super) fn step(self, address: u8, forward: bool) -> u8 {
        let is_at_an_end = address & (self.pitch - 1) == if forward { self.length - 1 } else { 0 };
        match self.index_of(address).filter(|_| is_at_an_end) {
            Some(index) => {
                self.address_of((index + if forward { 1 } else { self.cells() - 1 }) % self.cells())
            }
            None => {
                (if forward {
                    address + 1
                } else {
                    address.wrapping_sub(1)
                }) & 0x7f
            }
        }
    }
}
