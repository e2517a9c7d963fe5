//! The wires between a driver and a virtual display, in virtual time.

use std::io::Cursor;
use std::path::Path;

use super::connections::{self, Connections};
use super::i2c_target::{I2cTarget, Next};
use super::recording::PinRecording;
use crate::analysis::Simulation;
use crate::capture::Change;
use crate::error::Result;
use crate::line::{DATA_LINES, Line, LineSet};
use crate::module::{Family, Selects};
use crate::{Analysis, Error, Finding, Module, Options, Rule, Screen, Severity, Time};

/// The display drives a parallel bus this long after a strobe begins, and lets go this long after it ends.
const OUTPUT_DELAY: Time = Time::ns(50);
/// It moves SDA this long after SCL falls.
const I2C_DELAY: Time = Time::ns(100);
/// The engine gets changes in batches of this many, unless an answer is needed sooner.
const BATCH: usize = 1024;

/// What the display puts on the wires: the lines that it drives, and their levels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct DrivenLines {
    lines: LineSet,
    high: LineSet,
}

pub(super) struct Board {
    options: Options,
    module: Module,
    pub connections: Connections,
    pub now: Time,
    pub pin_time: Time,
    /// As the driver has set the pins.
    driven: LineSet,
    output: DrivenLines,
    next_output: Option<(Time, DrivenLines)>,
    levels: LineSet,
    i2c: I2cTarget,
    pub recording: PinRecording,
    simulation: Simulation,
    /// How many pins were connected, and how many changes of the opening were known, when that was set up.
    set_up_with: (usize, usize),
    /// Changes that the simulation has yet to get.
    unfed: Vec<Change>,
    first_mistake: Option<(Time, Error)>,
    /// The driver has the serial link's select as a pin of its own.
    pub has_select_pin: bool,
}

fn simulation(
    options: &Options,
    module: &Module,
    connections: &Connections,
    opening: &[Change],
) -> Result<Simulation> {
    let names: Vec<&str> = connections::pins().into_iter().map(Line::name).collect();
    Simulation::new(options, module, connections.link()?, &names, opening)
}

impl Board {
    pub(super) fn new(options: &Options) -> Result<Board> {
        let mut module = options.module.clone().ok_or_else(|| Error::new("a virtual display needs a module, as in Options::default().module(Module::named(\"hd44780\")?)"))?;
        // A capture's selects are inferred from its traffic, but a display must know its own from the first read.
        module.selects = module
            .selects
            .or((module.family == Family::Ks0108).then_some(Selects::ActiveHigh));
        let (options, connections) = (
            options.clone().module(module.clone()),
            Connections::new(&module, options.backpack),
        );
        let levels: LineSet = connections::pins()
            .into_iter()
            .filter(|&pin| connections.rests_high(pin))
            .map(Line::mask)
            .sum();
        let mut recording = PinRecording::new();
        recording.push(Change {
            time: Time::ZERO,
            high: u64::from(levels.0),
            unknown: 0,
        })?;
        Ok(Board {
            simulation: simulation(&options, &module, &connections, &recording.opening)?,
            options,
            module,
            connections,
            now: Time::ZERO,
            pin_time: Time::ns(250),
            driven: levels,
            output: DrivenLines::default(),
            next_output: None,
            levels,
            i2c: I2cTarget::default(),
            recording,
            set_up_with: (0, 1),
            unfed: Vec::new(),
            first_mistake: None,
            has_select_pin: false,
        })
    }

    /// Remembers the first wrong use, for the findings.
    pub(super) fn attempt<T>(&mut self, action: impl FnOnce(&mut Board) -> Result<T>) -> Result<T> {
        action(self).inspect_err(|error| {
            // A driver may well search for its display's address.
            if error.kind() != crate::ErrorKind::NotAcknowledged {
                self.first_mistake.get_or_insert((self.now, error.clone()));
            }
        })
    }

    pub(super) fn connect(&mut self, pin: Line) -> Result<()> {
        match (self.connections.has(pin), self.recording.is_opening()) {
            (true, _) => Ok(()),
            (false, true) => self.connections.add(pin),
            (false, false) => Err(Error::new(format!(
                "{pin} is first used long after the other pins; ask for every pin before the driver starts"
            ))),
        }
    }

    pub(super) fn wait(&mut self, length: Time) -> Result<()> {
        if length < Time::ZERO || self.now + length >= Time::MAX {
            return Err(Error::new(format!(
                "virtual time is at {:#}, and can neither go back nor beyond 26 days",
                self.now
            )));
        }
        let until = self.now + length;
        if let Some((time, output)) = self.next_output.take_if(|(time, _)| *time <= until) {
            (self.now, self.output) = (time, output);
            self.record()?;
        }
        self.now = until;
        Ok(())
    }

    pub(super) fn set(&mut self, levels: &[(Line, bool)]) -> Result<()> {
        levels.iter().try_for_each(|&(pin, _)| self.connect(pin))?;
        self.drive(levels)
    }

    /// For pins that are connected already.
    #[inline]
    pub(super) fn drive(&mut self, levels: &[(Line, bool)]) -> Result<()> {
        for &(pin, is_high) in levels {
            self.driven = self.driven & !pin.mask() | pin.mask_if(is_high);
        }
        let before = self.levels;
        self.record()?;
        self.respond(before ^ self.levels)
    }

    pub(super) fn is_high(&mut self, pin: Line) -> Result<bool> {
        self.connect(pin)?;
        // A simulator may look before the display's own delay has passed.
        let output = self.next_output.map_or(self.output, |(_, output)| output);
        Ok((self.driven & !output.lines | output.high).contains(pin))
    }

    #[inline]
    fn record(&mut self) -> Result<()> {
        let levels = self.driven & !self.output.lines | self.output.high;
        if std::mem::replace(&mut self.levels, levels) == levels {
            return Ok(());
        }
        let change = Change {
            time: self.now,
            high: levels.0.into(),
            unknown: 0,
        };
        let was_opening = self.recording.is_opening();
        self.unfed.push(change);
        self.recording.push(change)?;
        match self.recording.is_opening() {
            false if was_opening => self.catch_up(true),
            false if self.unfed.len() >= BATCH => self.catch_up(false),
            _ => Ok(()),
        }
    }

    /// Brings the simulation up to date. Its set-up depends on the opening traffic, as a capture's
    /// does, so it is made afresh for new pins, and where the `whole_picture` matters.
    fn catch_up(&mut self, whole_picture: bool) -> Result<()> {
        let known = (self.connections.pins.len(), self.recording.opening.len());
        if known.0 != self.set_up_with.0 || whole_picture && known != self.set_up_with {
            self.simulation = simulation(
                &self.options,
                &self.module,
                &self.connections,
                &self.recording.opening,
            )?;
            self.set_up_with = known;
        } else {
            self.simulation.feed(&self.unfed);
        }
        self.unfed.clear();
        Ok(())
    }

    /// What the display does about the pins that have `moved`.
    #[inline]
    fn respond(&mut self, moved: LineSet) -> Result<()> {
        let levels = self.levels;
        let (is_high, has_moved) = (
            |pin: Line| levels.contains(pin),
            |pin: Line| moved.contains(pin),
        );
        if has_moved(Line::Scl) && is_high(Line::Scl) {
            self.i2c.clock_rises(is_high(Line::Sda));
        } else if has_moved(Line::Scl) {
            let sda = match self.i2c.clock_falls(self.connections.i2c_address()) {
                Next::Drive(level) => level,
                Next::NeedsAByte => {
                    self.catch_up(false)?;
                    let written = self.i2c.written[usize::from(self.connections.has_a_backpack())];
                    self.i2c.send(self.simulation.i2c_answer(self.now, written))
                }
            };
            self.schedule(
                I2C_DELAY,
                DrivenLines {
                    lines: if sda { LineSet::NONE } else { Line::Sda.mask() },
                    high: LineSet::NONE,
                },
            );
        } else if has_moved(Line::Sda) && is_high(Line::Scl) {
            self.i2c.start_or_stop(is_high(Line::Sda));
        } else if [Line::E, Line::E2, Line::Rd, Line::Rw]
            .into_iter()
            .any(has_moved)
        {
            let is_reading =
                is_high(Line::Rw) && (is_high(Line::E) || is_high(Line::E2)) || !is_high(Line::Rd);
            let byte = if is_reading {
                self.catch_up(false)
                    .map(|()| self.simulation.driven_data(self.now))?
            } else {
                None
            };
            self.schedule(
                OUTPUT_DELAY,
                byte.map_or(DrivenLines::default(), |byte| DrivenLines {
                    lines: DATA_LINES,
                    high: LineSet::of_byte(byte),
                }),
            );
        }
        Ok(())
    }

    fn schedule(&mut self, delay: Time, output: DrivenLines) {
        self.next_output = (output != self.output).then_some((self.now + delay, output));
    }

    pub(super) fn screen(&mut self) -> Screen {
        self.attempt(|board| board.catch_up(true)).ok();
        self.simulation.screen(self.now)
    }

    /// Pins that the driver was given in the wrong order, found by the search that a capture gets.
    fn crossed_pins(&self) -> Vec<Finding> {
        let vcd = Cursor::new(self.recording.opening_as_vcd(&self.connections.pins));
        let setup = Analysis::from_reader("virtual display", vcd, &self.options)
            .map(|analysis| analysis.setup);
        let diagnoses = setup.iter().flat_map(|setup| &setup.discovery.diagnoses);
        diagnoses
            // Which pin is the strobe is known here, so only crossed pins are taken from the search.
            .filter(|diagnosis| diagnosis.finding.rule == Rule::Wiring)
            .map(|diagnosis| diagnosis.finding.clone())
            .collect()
    }

    pub(super) fn findings(&mut self) -> Vec<Finding> {
        self.attempt(|board| board.catch_up(true)).ok();
        let judgement = self
            .simulation
            .summary(self.now, self.crossed_pins())
            .judgement;
        let mistake = match (&self.first_mistake, self.i2c.unanswered) {
            (Some((time, error)), _) => Some((
                *time,
                format!("The virtual display was used wrongly: {error}."),
            )),
            (None, _) if judgement.counts.instructions > 0 => None,
            (None, Some(called)) => Some((
                self.now,
                format!(
                    "No instruction has reached the display. The driver calls the I2C address {called}, and the display is at {}.",
                    self.connections.i2c_address()
                ),
            )),
            (None, None) => Some((
                self.now,
                "No instruction has reached the display.".to_owned(),
            )),
        };
        let mistake = mistake.map(|(time, message)| Finding {
            severity: Severity::Error,
            ..Finding::new(Rule::Unexplained, time, message)
                .advising("Check which pins, bus and address the test gives to the driver.")
        });
        mistake.into_iter().chain(judgement.findings).collect()
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        self.recording.save(path, &self.connections.pins, self.now)
    }
}
