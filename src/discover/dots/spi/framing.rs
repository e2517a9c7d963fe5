//! The rises of a clock, in bytes as a select and a D/C frame them.

use crate::Time;
use crate::capture::{Change, Slot};
use crate::controller::port::Way;
use crate::discover::dots::ranking::ports;
use crate::link::Source;
use crate::model::sample::switch_counts;

const MOST_CLOCKS: usize = 40_000;

pub(super) struct Clock {
    pub time: Time,
    pub high: u64,
    /// The channels that have moved since the clock before.
    pub moved: u64,
}

pub(super) struct Clocks {
    pub source: Source,
    rises: Vec<Clock>,
    /// The channels that move after the last.
    moved_after: u64,
    /// How often each channel differs from one to the next.
    switches: [u64; 64],
}

pub(super) struct Framing<'a> {
    /// The clocks that remain of a byte which the capture opens in.
    pub lead: u8,
    pub bytes: Vec<&'a [Clock; 8]>,
    /// The select or D/C has moved, and so shows where bytes begin.
    pub is_sure: bool,
    /// D/C moves between bytes, but for a few.
    pub is_tidy: bool,
    /// In bytes, but for the first and the last, which the capture may cut.
    selections: Vec<usize>,
}

impl Clocks {
    pub(super) fn of(changes: &[Change], source: Source) -> Clocks {
        let mut moved = 0;
        let rise = |[before, now]: &[Change; 2]| {
            moved |= before.high ^ now.high;
            let rises = !source.level(before.high)
                && source.level(now.high)
                && (before.unknown | now.unknown) & source.mask() == 0;
            rises.then(|| Clock {
                time: now.time,
                high: now.high,
                moved: std::mem::take(&mut moved),
            })
        };
        let rises: Vec<Clock> = changes
            .array_windows()
            .filter_map(rise)
            .take(MOST_CLOCKS)
            .collect();
        let switches = switch_counts(rises.iter().map(|clock| clock.high));
        Clocks {
            source,
            rises,
            moved_after: moved,
            switches,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.rises.len()
    }

    pub(super) fn switches(&self, slot: Slot) -> usize {
        self.switches[usize::from(slot.0)] as usize
    }

    /// How many channels switch nearly as often as the busiest.
    pub(super) fn busy_lines(&self) -> usize {
        let most = self.switches.into_iter().max().unwrap_or(0);
        self.switches
            .into_iter()
            .filter(|&count| count * 8 > most)
            .count()
    }

    /// `None` where the select moves in the middle of many bytes. `kind` is the mask of D/C.
    pub(super) fn frame(&self, select: Option<Source>, kind: u64) -> Option<Framing<'_>> {
        const LEAST_BYTES: usize = 6;
        let is_selected = |clock: &Clock| select.is_none_or(|select| select.level(clock.high));
        let select = select.map_or(0, Source::mask);
        let is_released = self.moved_after & select != 0;
        let opening = self
            .rises
            .iter()
            .position(|clock| clock.moved & (select | kind) != 0)
            .or(is_released.then_some(self.rises.len()));
        let lead = opening
            .filter(|_| self.rises.first().is_some_and(is_selected))
            .unwrap_or(0)
            % 8;
        let (mut bytes, mut selections) = (Vec::new(), Vec::new());
        let (mut whole, mut cut, mut split) = (0, 0, 0);
        for selection in self.rises[lead..]
            .chunk_by(|_, next| next.moved & select == 0)
            .filter(|selection| is_selected(&selection[0]))
        {
            cut += usize::from(selection.len() % 8 > 1);
            selections.extend((selection[0].moved & select != 0).then_some(selection.len() / 8));
            for byte in selection.as_chunks::<8>().0 {
                whole += usize::from(byte[0].moved & (select | kind) != 0);
                split += usize::from(byte[1..].iter().any(|clock| clock.moved & kind != 0));
                bytes.push(byte);
            }
        }
        selections.pop_if(|_| !is_released);
        let tolerated = 1 + whole / 4;
        (bytes.len() >= LEAST_BYTES && cut <= tolerated).then_some(Framing {
            lead: lead as u8,
            bytes,
            is_sure: opening.is_some(),
            is_tidy: cut + split <= tolerated,
            selections,
        })
    }
}

impl Framing<'_> {
    /// Whether a driver would send all this as data. Commands among it would leave odd lengths.
    pub(super) fn may_be_all_data(&self, shows_its_kind: bool) -> bool {
        const LARGEST_FRAME: usize = 132 * 9;
        let fits_pages = |columns: usize| {
            let fits =
                |&length: &usize| length.is_multiple_of(columns) || columns.is_multiple_of(length);
            self.selections.iter().all(fits)
        };
        // With no name to show D/C, a later command would be misread.
        (shows_its_kind || self.bytes.len() <= LARGEST_FRAME)
            && ports(Way::Spi, false)
                .filter_map(|(_, port)| port.columns)
                .any(|columns| fits_pages(columns.into()))
    }

    /// Whether a channel falls for these bytes time and again, whenever it may rise.
    pub(super) fn is_opened_by(&self, slot: Slot) -> bool {
        const LEAST_FALLS: usize = 3;
        let firsts = || self.bytes.iter().map(|byte| &byte[0]);
        firsts().all(|clock| clock.high & slot.mask() == 0)
            && firsts()
                .filter(|clock| clock.moved & slot.mask() != 0)
                .count()
                >= LEAST_FALLS
    }
}
