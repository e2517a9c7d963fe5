//! A display for tests: a driver sets its lines in virtual time, and the engine replays and checks them.

mod board;
mod connections;
#[cfg(feature = "embedded-hal")]
pub mod hal;
mod i2c_target;
mod recording;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use self::board::Board;
use crate::{Error, Finding, Line, Options, Screen, Time};

/// A display that a driver can be tested against, with no hardware.
///
/// It runs the same engine as a capture does. It answers status and data reads, and is busy for its
/// datasheet's times. Time is virtual: the supply rose at zero, and nothing ever sleeps.
///
/// With the feature `embedded-hal`, it hands out pins, buses and a delay. A simulator that has no
/// embedded-hal sets the lines itself:
///
/// ```
/// use std::time::Duration;
/// use lcdscope::{Line, Module, Options, VirtualDisplay};
///
/// let lcd = VirtualDisplay::new(&Options::default().module(Module::named("hd44780")?).size("16x2")?)?;
/// let data = [Line::Db0, Line::Db1, Line::Db2, Line::Db3, Line::Db4, Line::Db5, Line::Db6, Line::Db7];
/// let mut now = Duration::from_millis(50);
/// for (rs, byte) in [(false, 0x38), (false, 0x0c), (true, b'H'), (true, b'i')] {
///     let levels: Vec<_> = (0..8).map(|bit| (data[bit], byte >> bit & 1 == 1)).chain([(Line::Rs, rs)]).collect();
///     lcd.set_at(now, &levels)?;
///     lcd.set_at(now + Duration::from_micros(1), &[(Line::E, true)])?;
///     lcd.set_at(now + Duration::from_micros(2), &[(Line::E, false)])?;
///     now += Duration::from_micros(100);
/// }
/// assert_eq!(lcd.screen().rows()[0].trim_end(), "Hi");
/// # Ok::<(), lcdscope::Error>(())
/// ```
#[derive(Clone)]
pub struct VirtualDisplay(Arc<Mutex<Board>>);

fn time_of(duration: Duration) -> Result<Time, Error> {
    i128::try_from(duration.as_nanos() * 1000)
        .ok()
        .and_then(Time::checked)
        .ok_or_else(|| Error::new("virtual time cannot go beyond 26 days"))
}

impl VirtualDisplay {
    /// A display that has just been switched on. The options must name its [`Module`](crate::Module).
    pub fn new(options: &Options) -> Result<VirtualDisplay, Error> {
        Ok(VirtualDisplay(Arc::new(Mutex::new(Board::new(options)?))))
    }

    /// A driver's panic must not hide what the display showed.
    fn board(&self) -> MutexGuard<'_, Board> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sets how long each write or read of a pin takes. It is 250 ns at first.
    pub fn set_pin_time(&self, time: Duration) -> Result<(), Error> {
        self.board().pin_time = time_of(time)?;
        Ok(())
    }

    /// Stops keeping the trace, which otherwise grows in a temporary file for [`save`](Self::save).
    pub fn discard_trace(&self) {
        self.board().recording.discard();
    }

    /// The virtual time since the supply rose.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.board().now.as_nanos().unsigned_abs())
    }

    /// Moves on to `time`, and sets these pins high or low together. Time cannot go backwards.
    pub fn set_at(&self, time: Duration, levels: &[(Line, bool)]) -> Result<(), Error> {
        self.board().attempt(|board| {
            board.wait(time_of(time)? - board.now)?;
            board.set(levels)
        })
    }

    /// Whether a pin is high now. During a read, a data pin has the level that the display drives.
    pub fn is_high(&self, line: Line) -> Result<bool, Error> {
        self.board().attempt(|board| board.is_high(line))
    }

    /// What the glass shows now.
    pub fn screen(&self) -> Screen {
        self.board().screen()
    }

    /// The findings so far, root causes first. A wrong use of the display itself is among them, since
    /// many drivers ignore the errors of their pins.
    pub fn findings(&self) -> Vec<Finding> {
        self.board().findings()
    }

    /// Saves everything so far as a VCD, for `lcdscope` or a waveform viewer. An existing file is
    /// replaced only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.board()
            .save(path.as_ref())
            .map_err(|error| error.in_file(path.as_ref().display()))
    }
}

impl std::fmt::Debug for VirtualDisplay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("VirtualDisplay")
            .field("now", &self.now())
            .finish_non_exhaustive()
    }
}
