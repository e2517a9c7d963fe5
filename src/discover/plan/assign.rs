//! Gives channels their places in a plan: by `--map`, by name, and as spares.

use itertools::Itertools;

use super::{MOST_OPTIONS, Plan, WIDEST_PORT};
use crate::Error;
use crate::capture::{Channel, ChannelSet, Slot};
use crate::discover::names::{self, Meaning, NamedBus, NamedChannel, Strength};
use crate::error::Result;
use crate::line::{DATA_LINES, Line, UPPER_DATA};
use crate::link::map::{MapEntry, Mapped};
use crate::link::{DataBus, Source, data_bus, slots_of};
use crate::text::list;

impl Plan {
    pub(super) fn watch(&mut self, channel: &Channel, all: &[Channel]) -> Result<Vec<Slot>> {
        self.probes.add(channel, all).ok_or_else(|| Error::new("the channels that could be the display's lines have more than 64 bits; name the right ones with --map"))
    }

    pub(super) fn apply(&mut self, entry: &MapEntry, channels: &[Channel]) -> Result<()> {
        let MapEntry {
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
            None if *target == Mapped::Data && !bits_of(name, channels).is_empty() => {
                let bits = bits_of(name, channels).into_iter();
                bits.map(|bit| {
                    Ok(Source::Probe {
                        slot: self.watch(bit, channels)?[0],
                        inverted: *inverted,
                    })
                })
                .collect::<Result<_>>()?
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

    pub(super) fn add_named(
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

    pub(super) fn add_named_data(&mut self, named: &[NamedChannel], all: &[Channel]) -> Result<()> {
        let given: DataBus = std::array::from_fn(|bit| self.options[bit].first().copied());
        let buses = names::data_buses(named, self.mapped.byte());

        // Four mapped lines are the whole bus, unless the others are plainly named.
        let is_complete = self.mapped & UPPER_DATA == UPPER_DATA;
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
                    self.data_names_are_weak |= is_weak && !self.mapped.intersects(DATA_LINES);
                }
            }
        }
        if self.data.is_empty() && is_complete {
            self.data.push(given);
        }
        Ok(())
    }

    /// Where every needed line has a name, only unnamed probes can be the others.
    pub(super) fn add_spares<'a>(
        &mut self,
        near: impl Iterator<Item = &'a Channel>,
        channels: &[Channel],
    ) {
        let is_complete = self.names_the_bus();
        let is_fully_mapped = [Line::E, Line::Rs, Line::Db7]
            .iter()
            .all(|line| self.mapped.contains(*line))
            && self.mapped.contains(Line::Rw)
            && self.mapped.contains(Line::Cs1);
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
            .map(|source| source.mask())
            .sum::<ChannelSet>();
        let named_data = self
            .data
            .iter()
            .map(|bus| slots_of(bus))
            .sum::<ChannelSet>();
        let slots: Vec<Slot> = spare
            .into_iter()
            .filter_map(|channel| self.probes.add(channel, channels))
            .flatten()
            .collect();
        let weak_data = self
            .probes
            .watch
            .slots()
            .filter(|slot| named_data.contains(*slot));
        if !self.data_names_are_weak {
            used |= named_data;
        }
        for slot in slots.into_iter().chain(weak_data) {
            if !used.contains(slot) {
                self.spare.push(slot);
                used |= slot.mask();
            }
        }
    }
}

pub(super) fn is_a_clock(channel: &Channel) -> bool {
    ["clk", "clock"]
        .iter()
        .any(|word| channel.name.to_lowercase().contains(word))
}

pub(super) fn some_names<'a>(channels: impl Iterator<Item = &'a Channel> + Clone) -> String {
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

/// The channels `name[0]` and on, from the lowest, where a file has a vector as single bits.
fn bits_of<'a>(name: &str, channels: &'a [Channel]) -> Vec<&'a Channel> {
    let bit = |number| {
        find_channel(&format!("{name}[{number}]"), channels)
            .ok()
            .flatten()
    };
    (0..WIDEST_PORT)
        .filter_map(bit)
        .map(|(channel, _)| channel)
        .collect()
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
