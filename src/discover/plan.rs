//! What `--map` and the channel names allow, before any change has been read.

use itertools::Itertools;

use super::names::{self, Meaning, NamedBus, NamedChannel, Strength};
use crate::Error;
use crate::capture::{Channel, Slot};
use crate::error::Result;
use crate::line::Line;
use crate::link::map::{Entry, Mapped};
use crate::link::{DataBus, Map, Probes, Reason, Source, data_bus, slots_of};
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
    pub(super) mapped: u32,
    /// The data lines are known only by names that may mean something else, such as `D4`.
    pub(super) data_names_are_weak: bool,
    /// Bits that behaviour may assign, in the order of their probe numbers.
    pub(super) spare: Vec<Slot>,
    /// The reset found by name may be that of a simulated design.
    pub(super) reset_is_suspect: bool,
    /// Named channels that are no line of a display, and may explain its faults.
    pub(super) bystanders: Vec<Slot>,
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
        Ok(plan)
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
        if plan.mapped & 0xff == 0x0f
            && !channels.iter().any(|channel| {
                names::read(&channel.name, false)
                    .is_some_and(|named| named.meaning == Meaning::DataBit(7) && named.stem != "d")
            })
        {
            plan.options[..8].rotate_right(4);
            plan.mapped ^= 0xff;
        }

        let is_simulation = channels
            .iter()
            .any(|channel| channel.scope != channels[0].scope);
        plan.is_simulation = is_simulation;
        let mapped_slots = plan
            .options
            .iter()
            .flatten()
            .fold(0, |all, source| all | source.mask());
        let taken = |channel: &&Channel| {
            channel.width == 1
                && plan
                    .probes
                    .watch
                    .slot_of(channel.signal)
                    .is_some_and(|slot| mapped_slots & slot.mask() != 0)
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
            .filter(|line| !line.is_data() && plan.mapped & line.mask() == 0)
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
    pub(super) fn reason(&self, line: Line, options: usize) -> Reason {
        match options {
            _ if self.mapped & line.mask() != 0 => Reason::Map,
            0 => Reason::Behaviour,
            1 => Reason::Name,
            _ => Reason::NameAndBehaviour,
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

    pub(super) fn notice_of_inferred(&self, wiring: &crate::link::Wiring) -> String {
        format!(
            "The wiring is inferred from the traffic: --map {}",
            self.probes.map_text(wiring)
        )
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

    fn watch(&mut self, channel: &Channel, all: &[Channel]) -> Result<Vec<Slot>> {
        self.probes.add(channel, all).ok_or_else(|| Error::new("the channels that could be the display's lines have more than 64 bits; name the right ones with --map"))
    }

    fn apply(&mut self, entry: &Entry, channels: &[Channel]) -> Result<()> {
        let Entry {
            target,
            inverted,
            channel: name,
        } = entry;
        let sources: Vec<Source> = match find_channel(name, channels)? {
            Some((channel, bit)) => {
                let slots = self.watch(channel, channels)?;
                let wanted = (0..channel.width)
                    .filter(|&place| bit.is_none_or(|number| channel.bit_number(place) == number));
                wanted
                    .map(|place| Source::Probe {
                        slot: slots[place as usize],
                        inverted: *inverted,
                    })
                    .collect()
            }
            None if name.eq_ignore_ascii_case("low") || name.eq_ignore_ascii_case("high") => {
                vec![Source::Tied(name.eq_ignore_ascii_case("high") != *inverted)]
            }
            None => {
                return Err(Error::new(format!(
                    "there is no channel `{name}` to map; the channels are {}",
                    self.channel_names
                )));
            }
        };
        let lines = match (target, sources.len()) {
            (_, 0) => return Err(Error::new(format!("`{name}` names no bit of its vector"))),
            (Mapped::Line(line), 1) => std::slice::from_ref(line),
            (Mapped::Data, width @ (4 | 8)) => &Line::DATA[8 - width..],
            (Mapped::Line(line), width) => {
                return Err(Error::new(format!(
                    "`{name}` has {width} bits and {line} takes one; pick it like `{name}[0]`"
                )));
            }
            (Mapped::Data, width) => {
                return Err(Error::new(format!(
                    "DB takes a vector of 4 or 8 bits, and `{name}` has {width}; give DB4 to DB7 one by one"
                )));
            }
        };
        for (&line, source) in lines.iter().zip(sources) {
            self.options[line as usize] = vec![source];
            self.mapped |= line.mask();
        }
        Ok(())
    }

    fn add_named(
        &mut self,
        line: Line,
        named: &[NamedChannel],
        least: Strength,
        all: &[Channel],
    ) -> Result<()> {
        let fitting = || {
            named.iter().filter(|(channel, named)| {
                channel.width == 1
                    && named.meaning == Meaning::Line(line)
                    && named.strength >= least
            })
        };
        let strongest = fitting().map(|(_, named)| named.strength).max();
        // `A0` is also what analyzers call their first analog input.
        let has_plain_name = fitting().any(|(_, named)| named.stem != "a");
        // A request strobe may be better named than the pin, so for E and RS behaviour has a say.
        let is_strong = |named: &names::Named| {
            Some(named.strength) == strongest
                || matches!(line, Line::E | Line::Rs)
                    && named.strength >= Strength::Whole
                    && named.stem != "a"
        };
        let has_outer =
            fitting().any(|(channel, named)| is_strong(named) && !names::is_inner(&channel.name));
        let chosen = fitting().filter(|(channel, named)| {
            is_strong(named)
                && (named.stem != "a" || !has_plain_name)
                && !(has_outer && names::is_inner(&channel.name))
        });
        for (channel, named) in chosen
            .sorted_by_key(|(_, named)| std::cmp::Reverse(named.strength))
            .take(MOST_OPTIONS)
        {
            let source = Source::Probe {
                slot: self.watch(channel, all)?[0],
                inverted: named.active_low && Line::SELECTS.contains(&line),
            };
            if !self.options(line).contains(&source) {
                self.options[line as usize].push(source);
            }
        }
        Ok(())
    }

    fn add_named_data(&mut self, named: &[NamedChannel], all: &[Channel]) -> Result<()> {
        let given: DataBus = std::array::from_fn(|bit| self.options[bit].first().copied());
        let buses = names::data_buses(named, self.mapped as u8);

        // Four mapped lines are the whole bus, unless the others are plainly named.
        let is_complete = self.mapped & 0xf0 == 0xf0;
        for NamedBus { is_weak, parts, .. } in buses
            .into_iter()
            .filter(|bus| !(is_complete && bus.is_weak))
            .unique_by(|bus| bus.parts.first().map(|(_, channel)| channel.signal))
            .take(MOST_OPTIONS)
        {
            let mut orders = vec![[None; 8]];
            for (place, channel) in parts {
                let mut sources: Vec<Source> = self
                    .watch(channel, all)?
                    .into_iter()
                    .map(Source::plain)
                    .collect();
                if let [only] = sources[..] {
                    orders[0][place] = Some(only);
                    continue;
                }
                orders[0] = data_bus(&sources);
                // In `[0:7]` either end may be the top bit.
                if channel.range.is_some_and(|(first, last)| first < last) {
                    sources.reverse();
                    orders.push(data_bus(&sources));
                }
            }
            for order in orders {
                let bus: DataBus = std::array::from_fn(|bit| given[bit].or(order[bit]));
                if bus[4..].iter().all(Option::is_some) && !self.data.contains(&bus) {
                    self.data.push(bus);
                    self.data_names_are_weak |= is_weak && self.mapped & 0xff == 0;
                }
            }
        }
        if self.data.is_empty() && is_complete {
            self.data.push(given);
        }
        Ok(())
    }

    /// Where every needed line has a name, only unnamed probes can be the others.
    fn add_spares<'a>(&mut self, near: impl Iterator<Item = &'a Channel>, channels: &[Channel]) {
        let is_complete = self.names_the_bus();
        let is_fully_mapped = [Line::E, Line::Rs, Line::Db7]
            .iter()
            .all(|line| self.mapped & line.mask() != 0)
            && self.mapped & Line::Rw.mask() != 0
            && self.mapped & Line::Cs1.mask() != 0;
        let mut spare: Vec<&Channel> = near
            .filter(|channel| {
                channel.width <= WIDEST_PORT
                    && !is_fully_mapped
                    && (!is_complete
                        || names::probe_number(&channel.name).is_some() && !channel.in_volts)
            })
            .collect();
        // A simulator declares D8 to D11 in any order.
        let numbered: Vec<(&str, _)> = spare
            .iter()
            .filter_map(|channel| names::numbered(&channel.name))
            .collect();
        let place_in_bus = |channel: &Channel| {
            let (stem, number) = names::numbered(&channel.name).filter(|_| self.is_simulation)?;
            let has_a_neighbour = numbered
                .iter()
                .any(|&(other, next)| other == stem && next.abs_diff(number) == 1);
            has_a_neighbour.then(|| (stem.to_owned(), number))
        };
        spare.sort_by_cached_key(|channel| {
            (
                channel.in_volts,
                channel.width > 1,
                names::probe_number(&channel.name).unwrap_or(u32::MAX),
                place_in_bus(channel),
            )
        });
        let mut used = self
            .options
            .iter()
            .flatten()
            .fold(0, |all, source| all | source.mask());
        let named_data = self.data.iter().fold(0, |all, bus| all | slots_of(bus));
        let slots: Vec<Slot> = spare
            .into_iter()
            .filter_map(|channel| self.probes.add(channel, channels))
            .flatten()
            .collect();
        let weak_data = self
            .probes
            .watch
            .slots()
            .filter(|slot| named_data & slot.mask() != 0);
        if !self.data_names_are_weak {
            used |= named_data;
        }
        for slot in slots.into_iter().chain(weak_data) {
            if used & slot.mask() == 0 {
                self.spare.push(slot);
                used |= slot.mask();
            }
        }
    }
}

fn is_a_clock(channel: &Channel) -> bool {
    ["clk", "clock"]
        .iter()
        .any(|word| channel.name.to_lowercase().contains(word))
}

fn some_names<'a>(channels: impl Iterator<Item = &'a Channel> + Clone) -> String {
    const MOST: usize = 24;
    let count = channels.clone().count();
    let nested = channels
        .clone()
        .zip(channels.clone().skip(1))
        .any(|(one, next)| one.scope != next.scope);
    let names = channels.take(MOST).map(|channel| {
        if nested {
            channel.scoped_name()
        } else {
            channel.name.clone()
        }
    });
    list(names.chain((count > MOST).then(|| format!("{} more", count - MOST))))
}

/// A channel by its name, its scoped name or the end of that, perhaps with a bit number after it.
fn find_channel<'a>(
    name: &str,
    channels: &'a [Channel],
) -> Result<Option<(&'a Channel, Option<i64>)>> {
    let indexed = name
        .strip_suffix(']')
        .and_then(|rest| rest.rsplit_once('['))
        .map(|(vector, inside)| (vector.trim_end(), inside.parse().ok()));
    let tests: [fn(&str, &str) -> bool; 3] = [
        |scoped, name| scoped == name,
        |scoped, name| {
            scoped
                .strip_suffix(name)
                .is_some_and(|scope| scope.ends_with('.'))
        },
        |scoped, name| {
            scoped
                .to_lowercase()
                .strip_suffix(&name.to_lowercase())
                .is_some_and(|scope| scope.is_empty() || scope.ends_with('.'))
        },
    ];
    for (name, bit) in std::iter::once((name, None)).chain(indexed) {
        for test in tests {
            let found: Vec<&Channel> = channels
                .iter()
                .filter(|channel| test(&channel.scoped_name(), name))
                .collect();
            match found.first() {
                Some(first) if found.iter().all(|other| other.signal == first.signal) => {
                    return Ok(Some((first, bit)));
                }
                Some(_) => {
                    return Err(Error::new(format!(
                        "`{name}` could be {}; give its scoped name",
                        some_names(found.into_iter())
                    )));
                }
                None => {}
            }
        }
    }
    Ok(None)
}
