//! A model of firmware driving the bus, with timing taken from the datasheets.

use super::trace::Trace;

pub const NS: i64 = 1_000;
pub const US: i64 = 1_000_000;
pub const MS: i64 = 1_000_000_000;

pub const DATA: u32 = 0xff;
pub const E: u32 = 1 << 8;
pub const RS: u32 = 1 << 9;
pub const RW: u32 = 1 << 10;
pub const CS1: u32 = 1 << 11;
pub const CS2: u32 = 1 << 12;
pub const CS3: u32 = 1 << 13;
pub const RST: u32 = 1 << 14;
pub const E2: u32 = 1 << 15;
const NAMES: [&str; 16] = [
    "DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7", "E", "RS", "RW", "CS1", "CS2", "CS3",
    "RST", "E2",
];

/// In picoseconds. The defaults suit every built-in module, and its slowest oscillator.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub address_setup: i64,
    pub high: i64,
    pub data_setup: i64,
    pub read_delay: i64,
    pub hold: i64,
    pub wait: i64,
    pub long_wait: i64,
}

impl Default for Timing {
    fn default() -> Timing {
        Timing {
            address_setup: 1000 * NS,
            high: 2000 * NS,
            data_setup: 2500 * NS,
            read_delay: 50 * NS,
            hold: 1000 * NS,
            wait: 80 * US,
            long_wait: 2500 * US,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Bus {
    pub timing: Timing,
    pub now: i64,
    pub four_bit: bool,
    pub enable: u32,
    pub probed: u32,
    selects: u32,
    levels: u32,
    changes: Vec<(i64, u32)>,
}

impl Bus {
    fn new(probed: u32, levels: u32) -> Bus {
        Bus {
            timing: Timing::default(),
            now: 50 * MS,
            four_bit: false,
            enable: E,
            probed,
            selects: 0,
            levels,
            changes: vec![(0, levels)],
        }
    }

    pub fn four_wire() -> Bus {
        Bus::new(0xf0 | E | RS | RW, 0)
    }

    pub fn eight_wire() -> Bus {
        Bus::new(DATA | E | RS | RW, 0)
    }

    pub fn graphic() -> Bus {
        let mut bus = Bus::new(DATA | E | RS | RW | CS1 | CS2 | RST, RST);
        (bus.timing.wait, bus.timing.long_wait) = (14 * US, 14 * US);
        bus
    }

    /// Sets the lines under `mask` now.
    pub fn set(&mut self, mask: u32, levels: u32) -> &mut Bus {
        self.levels = self.levels & !mask | levels & mask;
        match self.changes.last_mut() {
            Some(last) if last.0 == self.now => last.1 = self.levels,
            Some(last) if last.1 == self.levels => {}
            _ => self.changes.push((self.now, self.levels)),
        }
        self
    }

    pub fn wait(&mut self, time: i64) -> &mut Bus {
        self.now += time;
        self
    }

    pub fn select(&mut self, selects: u32) -> &mut Bus {
        self.selects = selects;
        self
    }

    /// One pulse of E. `kind` holds the levels of RS and RW.
    pub fn strobe(&mut self, kind: u32, byte: u8) -> &mut Bus {
        let Timing {
            address_setup,
            high,
            data_setup,
            read_delay,
            hold,
            ..
        } = self.timing;
        let data_at = if kind & RW != 0 {
            read_delay
        } else {
            high - data_setup
        };
        let mut steps = [
            (
                -address_setup,
                RS | RW | CS1 | CS2 | CS3,
                kind | self.selects,
            ),
            (0, self.enable, !0),
            (data_at, DATA, byte.into()),
            (high, self.enable, 0),
        ];
        steps.sort_by_key(|&(at, ..)| at);
        let rise = self.now - steps[0].0;
        for (at, mask, levels) in steps {
            self.now = rise + at;
            self.set(mask, levels);
        }
        self.wait(hold)
    }

    /// A command nibble by itself, and then a wait.
    pub fn nibble(&mut self, nibble: u8, wait: i64) -> &mut Bus {
        self.strobe(0, nibble << 4).wait(wait)
    }

    pub fn transfer(&mut self, kind: u32, byte: u8) -> &mut Bus {
        if self.four_bit {
            self.strobe(kind, byte & 0xf0).strobe(kind, byte << 4)
        } else {
            self.strobe(kind, byte)
        }
    }

    pub fn commands(&mut self, bytes: &[u8]) -> &mut Bus {
        for &byte in bytes {
            let wait = if byte < 4 {
                self.timing.long_wait
            } else {
                self.timing.wait
            };
            self.transfer(0, byte).wait(wait);
        }
        self
    }

    fn each(&mut self, kind: u32, bytes: &[u8]) -> &mut Bus {
        let wait = self.timing.wait;
        bytes
            .iter()
            .fold(self, |bus, &byte| bus.transfer(kind, byte).wait(wait))
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> &mut Bus {
        self.each(RS, bytes.as_ref())
    }

    /// Reads, to which the display answers with these bytes.
    pub fn read(&mut self, bytes: impl AsRef<[u8]>) -> &mut Bus {
        self.each(RS | RW, bytes.as_ref())
    }

    pub fn status(&mut self, answer: u8) -> &mut Bus {
        self.transfer(RW, answer)
    }

    pub fn print(&mut self, address: u8, text: impl AsRef<[u8]>) -> &mut Bus {
        self.commands(&[0x80 | address]).write(text)
    }

    /// "Initializing by instruction" from the HD44780U datasheet.
    pub fn wake(&mut self) -> &mut Bus {
        self.nibble(3, 5 * MS)
            .nibble(3, 200 * US)
            .nibble(3, 200 * US);
        self.four_bit = self.probed & 0x0f == 0;
        if self.four_bit {
            self.nibble(2, 200 * US)
        } else {
            self
        }
    }

    /// A wake-up, two lines, display on, Clear and left to right.
    pub fn start(&mut self) -> &mut Bus {
        let function_set = if self.wake().four_bit { 0x28 } else { 0x38 };
        self.commands(&[function_set, 0x0c, 0x01, 0x06])
    }

    /// A reset pulse, then both chips on with start line 0.
    pub fn start_graphic(&mut self) -> &mut Bus {
        self.set(RST, 0).wait(10 * US).set(RST, RST).wait(100 * US);
        [CS1, CS2].into_iter().fold(self, |bus, select| {
            bus.select(select).commands(&[0x3f, 0xc0])
        })
    }

    /// Fills the chips, left to right, with `byte(page, x)`.
    pub fn draw(&mut self, selects: &[u32], byte: impl Fn(usize, usize) -> u8) -> &mut Bus {
        for page in 0..8 {
            for (chip, &select) in selects.iter().enumerate() {
                let bytes: Vec<u8> = (0..64).map(|y| byte(page, chip * 64 + y)).collect();
                self.select(select)
                    .commands(&[0xb8 | page as u8, 0x40])
                    .write(bytes);
            }
        }
        self
    }

    pub fn trace(&self) -> Trace {
        let channels = (0..16)
            .filter(|bit| self.probed >> bit & 1 == 1)
            .map(|bit| (NAMES[bit].to_owned(), 1 << bit))
            .collect();
        Trace {
            channels,
            changes: self.changes.clone(),
            end: self.now + 100 * US,
            rate: None,
            repeats: 1,
        }
    }
}

/// Bytes in which every bit varies, and no two chips are alike.
pub fn pattern(page: usize, x: usize) -> u8 {
    (x * 37 + page * 101 + x / 64 * 13) as u8
}
