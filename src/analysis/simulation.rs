//! The engine, fed by a program and not by a file. The link is known, and the supply rose at time zero.

use std::sync::Arc;

use super::backlog::Backlog;
use super::engine::Engine;
use super::setup::{SetupInput, possible_families};
use super::{Options, Setup, Stream, Summary};
use crate::capture::{Batch, Change, Channel, Format, Header, Thresholds, Timebase};
use crate::discover::{Discovery, Plan};
use crate::error::Result;
use crate::line::Line;
use crate::link::{Access, Carrier, Link, Traffic};
use crate::screen::Screen;
use crate::{Module, Time};

/// Hitachi's busy flag is set for this long while the chip resets itself.
const INTERNAL_RESET: Time = Time::ms(10);

pub(crate) struct Simulation {
    setup: Arc<Setup>,
    stream: Stream,
    engine: Engine,
    batch: Batch,
}

impl Simulation {
    /// The `opening` changes settle what a file's start would, such as the size, and are then replayed.
    /// Slot n of a change is the channel `names[n]`.
    pub(crate) fn new(
        options: &Options,
        module: &Module,
        link: Link,
        names: &[&str],
        opening: &[Change],
    ) -> Result<Simulation> {
        possible_families(options)?;
        let channels: Vec<Channel> = names
            .iter()
            .enumerate()
            .map(|(signal, name)| Channel::flat(name, signal))
            .collect();
        let plan = Plan::of_known(&channels)?;
        let header = Header::new(Format::Vcd, channels, Timebase::Simulated);
        let backlog = Backlog::of(Batch {
            changes: opening.to_vec(),
            ..Batch::default()
        });
        let evidence = SetupInput {
            is_after_power_on: true,
            name: "virtual display",
            header: &header,
            plan: &plan,
            thresholds: Thresholds::OF_THE_SWING,
            changes: opening,
            backlog: &backlog,
        };
        let four_wire = !link.carrier.delivers_bytes()
            && link.bus().source(Line::Db0).is_none()
            && module.family.traits().pairs_nibbles;
        let options = Options {
            power_on: Some(Time::ZERO),
            rate: None,
            ..options.clone()
        };
        let setup = Setup::of(
            Discovery::new(link, module.family, four_wire),
            evidence,
            &options,
        )?;
        // Virtual wires never come loose.
        let mut engine = setup.engine().watching(None);
        engine.power_on(Time::ZERO);
        let stream = Stream::new(&setup.name, setup.gate.clone(), Backlog::default(), None);
        let mut simulation = Simulation {
            setup: Arc::new(setup),
            stream,
            engine,
            batch: Batch::default(),
        };
        simulation.feed(opening);
        Ok(simulation)
    }

    pub(crate) fn feed(&mut self, changes: &[Change]) {
        self.batch.changes.clear();
        self.batch.changes.extend(changes);
        let listener: &mut dyn FnMut(&Traffic) =
            &mut |traffic| self.engine.feed(traffic, &mut |_| ());
        self.stream.gate.router.route(&self.batch, listener);
    }

    /// What the display drives onto DB0 to DB7 now, if a read strobe is open.
    pub(crate) fn driven_data(&mut self, now: Time) -> Option<u8> {
        let is_starting_up =
            self.setup.conditions.module.power_on.is_some() && now < INTERNAL_RESET;
        self.engine.driven_data(now, is_starting_up)
    }

    /// The next byte of a read over I2C. `written` is the first byte of the last write to a
    /// controller's own port, or the last byte that a backpack's port was given.
    pub(crate) fn i2c_answer(&mut self, now: Time, written: u8) -> u8 {
        let Carrier::I2c {
            pins: Some(pins), ..
        } = self.setup.discovery.link.carrier
        else {
            let read = Access {
                time: now,
                byte: 0,
                rs: written & 0x40 != 0,
                rw: true,
            };
            return self.engine.serial_answer(&read).unwrap_or(0xff);
        };
        // A PCF8574's pin that is high is only pulled up, so the display can pull it low.
        let data = self.driven_data(now).unwrap_or(0xff);
        let pulled_low = Line::DATA
            .into_iter()
            .filter(|&line| data >> line as u8 & 1 == 0)
            .filter_map(|line| pins.0.slot(line));
        pulled_low.fold(written, |port, slot| port & !slot.mask().0 as u8)
    }

    /// Copies of the stream and the engine, as they would be if the capture ended now.
    fn ended(&self, now: Time) -> (Stream, Engine) {
        let (mut stream, mut engine) = (self.stream.preview(), self.engine.clone());
        stream.reached = now;
        stream
            .gate
            .router
            .end(now, &mut |traffic| engine.feed(traffic, &mut |_| ()));
        engine.end(now, &mut |_| ());
        (stream, engine)
    }

    pub(crate) fn screen(&self, now: Time) -> Screen {
        let (_, engine) = self.ended(now);
        Screen::of(
            &engine.display().as_at(now),
            &self.setup.geometry(&engine),
            self.setup.conditions.module.rom,
        )
    }

    /// `outside` holds what other stages have found.
    pub(crate) fn summary(&self, now: Time, outside: Vec<crate::Finding>) -> Summary {
        let (stream, engine) = self.ended(now);
        Summary::new(&self.setup, &stream, &engine, None, outside)
    }
}
