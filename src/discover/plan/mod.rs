//! What `--map` and the channel names allow, before any change has been read.

mod assign;

use itertools::Itertools;

use self::assign::{is_a_clock, some_names};
use super::names::{self, Meaning, NamedChannel, PinName, Strength};
use crate::Error;
use crate::capture::{Channel, ChannelSet, Slot};
use crate::error::Result;
use crate::line::{DATA_LINES, LOWER_DATA, Line, LineSet};
use crate::link::{DataBus, Map, Probes, Source, WiringReason};
use crate::text::list;

/// A wider vector is no port that a display hangs on.
const WIDEST_PORT: u32 = 32;
/// For one line or bus, so that many signals of one name leave room for the others.
const MOST_OPTIONS: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub probes: Probes,
    /// The sources that each line may have; empty where nothing says.
    pub(super) options: [Vec<Source>; Line::ALL.len()],
    pub(super) data: Vec<DataBus>,
    /// The lines that `--map` gives.
    pub(super) mapped: LineSet,
    /// The data lines are known only by names that may mean something else, such as `D4`.
    pub(super) data_names_are_weak: bool,
    /// Bits that behaviour may assign, in the order of their probe numbers.
    pub(super) spare: Vec<Slot>,
    /// The reset found by name may be that of a simulated design.
    pub(super) reset_is_suspect: bool,
    /// Named channels that are no line of a display, and may explain its faults.
    pub(super) bystanders: Vec<Slot>,
    /// The bits that a link may use, and those of them that are named like a pin.
    pub(super) usable: ChannelSet,
    pub(super) pins: Vec<(PinName, Slot)>,
    pub(super) is_simulation: bool,
    /// For messages.
    pub(super) channel_names: String,
    /// In a design: other sets of names, to try in this order if these are no bus.
    pub(super) fallbacks: Vec<Plan>,
    /// In a design: every signal that is named like E or RS.
    pub(super) namesakes: Vec<(usize, String)>,
}

impl Plan {
    pub(crate) fn new(channels: &[Channel], map: &Map) -> Result<Plan> {
        let mut plan = super::design::plan(channels, map)
            .map_or_else(|| Plan::on(Probes::default(), channels, map), Ok)?;
        plan.add_bystanders(channels);
        plan.add_pins(channels);
        plan.fallbacks
            .iter_mut()
            .for_each(|fallback| fallback.add_pins(channels));
        Ok(plan)
    }

    /// For channels whose roles need no search. Channel n is in slot n.
    pub(crate) fn of_known(channels: &[Channel]) -> Result<Plan> {
        let mut probes = Probes::default();
        channels
            .iter()
            .for_each(|channel| drop(probes.add(channel, channels)));
        Ok(Plan {
            spare: Vec::new(),
            ..Plan::on(probes, channels, &Map::default())?
        })
    }

    /// For the first `width` pins of a port.
    pub(super) fn of_port(width: u8, map: &Map) -> Result<Plan> {
        let pins: Vec<Channel> = (0..16)
            .map(|pin| Channel::flat(&format!("P{pin}"), pin))
            .collect();
        let mut probes = Probes::default();
        pins.iter().for_each(|pin| drop(probes.add(pin, &pins)));
        Ok(Plan {
            spare: (0..width).map(Slot).filter(|_| map.0.is_empty()).collect(),
            ..Plan::on(probes, &pins, map)?
        })
    }

    fn add_pins(&mut self, channels: &[Channel]) {
        self.usable = self.probes.watch.slots().map(Slot::mask).sum();
        let pin = |channel: &Channel| {
            Some((
                names::of(channel, true)?.meaning.pin()?,
                self.probes.watch.slot_of(channel.signal)?,
            ))
        };
        let watched = channels.iter().filter(|channel| {
            channel.width == 1 && self.probes.watch.slot_of(channel.signal).is_some()
        });
        self.pins = watched
            .filter_map(pin)
            .unique_by(|&(_, slot)| slot)
            .collect();
    }

    /// The source that `--map` gives a pin.
    pub(super) fn mapped_pin(&self, pin: PinName) -> Option<Source> {
        let lines: &[Line] = match pin {
            PinName::Clock => &[Line::Sclk],
            PinName::Data => &[Line::Sid],
            PinName::Dc => &[Line::Dc, Line::Rs],
            PinName::Select => &[Line::Cs, Line::Cs1],
            PinName::Write | PinName::Read => &[],
        };
        self.options(*lines.iter().find(|line| self.mapped.contains(**line))?)
            .first()
            .copied()
    }

    /// The one channel that `--map` gives a pin, or that has its name.
    pub(super) fn pin(&self, pin: PinName) -> Option<Slot> {
        let named = || {
            self.pins
                .iter()
                .filter(|(own, _)| *own == pin)
                .map(|&(_, slot)| slot)
                .exactly_one()
                .ok()
        };
        self.mapped_pin(pin).map_or_else(named, Source::slot)
    }

    /// Why a pin has this source.
    pub(super) fn pin_reason(&self, pin: PinName, source: Source) -> WiringReason {
        match self.mapped_pin(pin) {
            Some(_) => WiringReason::Map,
            None if source.slot().is_some() && self.pin(pin) == source.slot() => WiringReason::Name,
            None => WiringReason::Behaviour,
        }
    }

    /// A channel's name, in quotes.
    pub(super) fn quoted(&self, slot: Slot) -> String {
        format!("`{}`", self.probes.name(Source::plain(slot)))
    }

    /// In a design, only those in the scope of the pins.
    fn add_bystanders(&mut self, channels: &[Channel]) {
        const MOST: usize = 8;
        let enable = self
            .options(Line::E)
            .first()
            .and_then(|source| source.slot());
        let pins = enable.and_then(|slot| {
            channels
                .iter()
                .find(|channel| channel.signal == self.probes.get(slot).signal)
        });
        let is_near = |channel: &Channel| {
            !self.is_simulation || pins.is_some_and(|pins| pins.scope == channel.scope)
        };
        let unwatched = channels.iter().filter(|channel| {
            channel.width == 1
                && !channel.in_volts
                && is_near(channel)
                && !is_a_clock(channel)
                && self.probes.watch.slot_of(channel.signal).is_none()
        });
        for channel in unwatched.take(MOST).collect_vec() {
            self.bystanders
                .extend(self.probes.add(channel, channels).into_iter().flatten());
        }
        for fallback in &mut self.fallbacks {
            fallback.probes = self.probes.clone();
        }
    }

    /// The channels that are no line by name.
    pub(crate) fn unnamed_slots(&self) -> impl Iterator<Item = Slot> {
        self.spare.iter().chain(&self.bystanders).copied()
    }

    /// `probes` holds the channels whose slots are already fixed.
    pub(super) fn on(probes: Probes, channels: &[Channel], map: &Map) -> Result<Plan> {
        Plan::within(None, probes, channels, map)
    }

    /// With a scope, names elsewhere count only for optional lines, and only if they say `lcd`.
    pub(super) fn within(
        scope: Option<&str>,
        probes: Probes,
        channels: &[Channel],
        map: &Map,
    ) -> Result<Plan> {
        let is_near = |channel: &Channel| scope.is_none_or(|scope| *channel.scope == *scope);
        let mut plan = Plan {
            probes,
            channel_names: some_names(channels.iter()),
            ..Plan::default()
        };
        if channels.is_empty() {
            return Err(Error::new("the capture has no logic channels"));
        }
        for entry in &map.0 {
            plan.apply(entry, channels)?;
        }
        if plan.mapped & DATA_LINES == LOWER_DATA
            && !channels.iter().any(|channel| {
                names::read(&channel.name, false)
                    .is_some_and(|named| named.meaning == Meaning::DataBit(7) && named.stem != "d")
            })
        {
            plan.options[..8].rotate_right(4);
            plan.mapped ^= DATA_LINES;
        }

        let is_simulation = channels
            .iter()
            .any(|channel| channel.scope != channels[0].scope);
        plan.is_simulation = is_simulation;
        let mapped_slots = plan
            .options
            .iter()
            .flatten()
            .map(|source| source.mask())
            .sum::<ChannelSet>();
        let taken = |channel: &&Channel| {
            channel.width == 1
                && plan
                    .probes
                    .watch
                    .slot_of(channel.signal)
                    .is_some_and(|slot| mapped_slots.contains(slot))
        };
        let named = channels
            .iter()
            .filter(|channel| !taken(channel))
            .filter_map(|channel| Some((channel, names::of(channel, !is_simulation)?)));
        let (mut named, far): (Vec<NamedChannel>, Vec<NamedChannel>) =
            named.partition(|(channel, _)| is_near(channel));
        let is_lacking = |(_, other): &NamedChannel| {
            let is_optional =
                matches!(other.meaning, Meaning::Line(line) if !matches!(line, Line::E | Line::Rs));
            is_optional
                && other.strength == Strength::Marked
                && named.iter().all(|(_, own)| own.meaning != other.meaning)
        };
        let lacking: Vec<NamedChannel> = far.into_iter().filter(is_lacking).collect();
        named.extend(lacking);
        named.sort_by_key(|(channel, _)| channel.scope.matches('.').count());
        let names_enable = named
            .iter()
            .any(|(_, named)| named.meaning == Meaning::Line(Line::E));
        if !names_enable {
            // Beside no E, these are an analyzer's own names for its probes.
            named.retain(|(channel, named)| {
                (channel.role.is_some() || names::probe_number(&channel.name).is_none())
                    && !(named.meaning == Meaning::Line(Line::Rs) && named.stem == "a")
            });
        }
        let enable_is_marked = named.iter().any(|(_, named)| {
            named.meaning == Meaning::Line(Line::E) && named.strength == Strength::Marked
        });
        for line in Line::ALL
            .into_iter()
            .filter(|line| !line.is_data() && !plan.mapped.contains(*line))
            .collect::<Vec<_>>()
        {
            let is_optional = !matches!(line, Line::E | Line::Rs);
            let least = if is_simulation && enable_is_marked && is_optional {
                Strength::Marked
            } else {
                Strength::Word
            };
            plan.add_named(line, &named, least, channels)?;
        }
        let has_clock = channels.iter().any(is_a_clock);
        plan.reset_is_suspect = has_clock
            && !named.iter().any(|(_, named)| {
                named.meaning == Meaning::Line(Line::Rst) && named.strength == Strength::Marked
            });
        plan.add_named_data(&named, channels)?;
        plan.add_spares(channels.iter().filter(|channel| is_near(channel)), channels);
        Ok(plan)
    }

    pub(super) fn options(&self, line: Line) -> &[Source] {
        &self.options[line as usize]
    }

    /// The same, with E settled.
    pub(super) fn with_enable(&self, enable: Slot) -> Plan {
        let mut plan = self.clone();
        plan.options[Line::E as usize] = vec![Source::plain(enable)];
        plan.spare.retain(|&slot| slot != enable);
        plan
    }

    pub(super) fn names_the_bus(&self) -> bool {
        !self.options(Line::E).is_empty()
            && !self.options(Line::Rs).is_empty()
            && !self.data.is_empty()
    }

    /// Why a line has the source that it has, out of so many `options`.
    pub(super) fn reason(&self, line: Line, options: usize) -> WiringReason {
        match options {
            _ if self.mapped.contains(line) => WiringReason::Map,
            0 => WiringReason::Behaviour,
            1 => WiringReason::Name,
            _ => WiringReason::NameAndBehaviour,
        }
    }

    /// The source of a line that its name must settle: the only one, or the one in E's scope.
    pub(super) fn beside(&self, line: Line, enable: Option<Source>) -> Option<Source> {
        let scope = |source: Source| {
            self.probes
                .name(source)
                .rsplit_once('.')
                .map(|(scope, _)| scope.to_owned())
        };
        let options = self.options(line);
        options
            .iter()
            .copied()
            .filter(|&source| options.len() == 1 || scope(source) == enable.and_then(scope))
            .exactly_one()
            .ok()
    }

    pub(super) fn require_single_options(&self) -> Result<()> {
        let is_open = |&line: &Line| {
            self.options(line).len() > 1
                && self
                    .options(Line::E)
                    .iter()
                    .all(|&enable| self.beside(line, Some(enable)).is_none())
        };
        match Line::SELECTS.into_iter().chain([Line::E2]).find(is_open) {
            Some(line) => Err(Error::new(format!(
                "{line} could be {}; choose one with --map {line}=…",
                list(
                    self.options(line)
                        .iter()
                        .map(|&source| self.probes.name(source))
                )
            ))),
            None => Ok(()),
        }
    }

    /// Also watches every other single channel that there is room for.
    pub(crate) fn watch_all(&mut self, channels: &[Channel]) {
        channels
            .iter()
            .filter(|channel| channel.width == 1)
            .for_each(|channel| drop(self.probes.add(channel, channels)));
    }

    pub(crate) fn spare_slots(&self) -> impl Iterator<Item = Slot> {
        self.spare.iter().copied()
    }

    pub(crate) fn may_be_i2c(&self, channels: &[Channel]) -> bool {
        self.options(Line::E).is_empty()
            && (!self.options(Line::Sda).is_empty() || channels.len() <= 4)
    }

    pub(crate) fn names_a_select(&self) -> bool {
        !self.options(Line::Cs1).is_empty() || !self.options(Line::Cs2).is_empty()
    }
}
