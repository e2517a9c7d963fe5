//! What a controller family provides: its facts, a bus interface, a state and its own rules.

use std::ops::Range;

use super::picture::{Content, DotColumn, Setting, StateSection};
use super::{
    Byte, Conditions, Framing, Instruction, Op, Outcome, Recipient, Room, Run, Target, Transfer,
};
use crate::Rule;
use crate::Time;
use crate::finding::Log;
use crate::line::Line;
use crate::link::parallel::Strobe;

use crate::module::{Dialect, Geometry, Rom, Size};

/// A read, and the byte that it gave.
pub(crate) type ReadResult = (Op, u8);

/// What holds for every display of a family.
pub(crate) struct Traits {
    /// Select lines pick a chip. Otherwise each chip has an enable line of its own.
    pub has_selects: bool,
    /// It has a 4-bit mode.
    pub pairs_nibbles: bool,
    /// A function set opens and closes other instructions, whatever the dialect.
    pub has_an_extended_set: bool,
    /// It is known to work with an E that rests high and pulses low.
    pub takes_inverted_enable: bool,
    /// The lines beside E, RS, RW and the data.
    pub optional_lines: &'static [Line],
    /// The rules that not every family has.
    pub own_rules: &'static [Rule],
    pub model: &'static dyn super::traffic::TrafficModel,
    /// An instruction's operands, in words.
    pub operands: fn(&Instruction, Dialect) -> String,

    /// For a family that is found by its bytes, whichever link brings them.
    pub port: Option<super::port::Port>,

    /// Whether no chip would answer this read so, after the read before it.
    pub is_impossible_read: fn(read: ReadResult, before: Option<ReadResult>) -> bool,
    /// A sentence on a status that differs from the predicted one.
    pub status_mismatch: fn(got: Byte, predicted: Byte) -> String,
}

impl Traits {
    /// Whether a reset pin that rests low selects the bus that this wiring has.
    pub(crate) fn reset_may_rest_low(&self, wiring: &crate::link::Wiring) -> bool {
        self.port
            .as_ref()
            .is_some_and(|port| port.reset_selects_the_bus)
            && wiring
                .source(Line::E)
                .is_some_and(|strobe| strobe.is_inverted())
    }

    /// The line that addresses a chip.
    pub(crate) fn chip_line(&self, chip: usize) -> Line {
        if self.has_selects {
            Line::SELECTS[chip]
        } else {
            Line::ENABLES[chip]
        }
    }
}

/// The bus interface: strobes in, transfers out.
pub(crate) trait Receive {
    /// `first` says how each enable line's first strobe is taken.
    fn new(conditions: &Conditions, first: [Framing; 2]) -> Self;
    fn strobe(&mut self, strobe: &Strobe, recipient: &mut impl Recipient);
    /// Gives out what is held back for a look at later strobes.
    fn flush(&mut self, _recipient: &mut impl Recipient) {}

    /// Any number of strobes may be missing here.
    fn gap(&mut self) {}
    /// The reset line has moved, which ends whatever command was under way.
    fn reset(&mut self) {}

    fn in_four_bit_mode(&self, _enable: usize) -> bool {
        false
    }
    /// How many strobes the next byte takes, if it begins with the next strobe.
    fn strobes_a_byte(&self) -> Option<usize> {
        Some(1)
    }

    /// The first half of a byte that awaits its second.
    fn waiting(&self, _enable: usize) -> Option<&Strobe> {
        None
    }
}

/// The registers and memories of a module's chips.
pub(crate) trait State {
    fn new(geometry: &Geometry, dialect: Dialect) -> Self;
    fn execute(&mut self, instruction: &Instruction) -> Outcome;
    /// Only a family whose rules give [`Room`] gets runs.
    fn write_all_but_last(&mut self, _run: &Run) {}

    fn reset(&mut self, _held: bool) {}

    /// The chip resets itself as its supply rises.
    fn power_on(&mut self, _time: Time) {
        self.forget();
        self.reset(true);
        self.reset(false);
    }

    /// The byte that the chip drives for a read, with 0 for unknown bits. It may leave the state changed.
    fn answer(&mut self, read: &Instruction, is_busy: bool) -> u8 {
        self.execute(read).predicted.byte.value
            | u8::from(is_busy && read.op == Op::ReadStatus) << 7
    }

    /// Makes everything unknown again.
    fn forget(&mut self);
    /// Where a chip's next byte of data would go.
    fn pointer(&self, chip: usize) -> Target;
    /// Whether each chip drives its part of the glass.
    fn chips_on(&self) -> Vec<Option<bool>>;
    fn in_four_bit_mode(&self, _chip: usize) -> bool {
        false
    }
    /// What the replay had to take for granted.
    fn assumptions(&self) -> Vec<&'static str>;

    /// A sentence on a mode that has been used, and that the replay does not draw exactly.
    fn limitation(&self) -> Option<String> {
        None
    }

    /// Whether the picture moves by itself, at a known pace.
    fn is_scrolling(&self) -> bool {
        false
    }

    fn scroll_until(&mut self, _time: Time) {}

    /// What the commands have set, as far as it is known, for a comparison of two captures.
    fn settings(&self) -> Vec<Setting> {
        Vec::new()
    }
    fn content(&self, geometry: &Geometry, rom: Rom) -> Content;
    /// Brings the `columns` of an earlier `content` up to date with a write that has just been executed,
    /// and returns those that it reaches. `None` if the whole content must be drawn again.
    fn redraw(
        &self,
        _geometry: &Geometry,
        _write: &Instruction,
        _columns: &mut [DotColumn],
    ) -> Option<Range<usize>> {
        None
    }

    fn panels(&self, geometry: &Geometry) -> Vec<StateSection>;
    /// When the byte behind a cell or dot was last written.
    fn written_at(&self, geometry: &Geometry, row: usize, column: usize) -> Option<Time>;
    /// When a byte of a chip's glyph RAM was last written.
    fn glyph_written_at(&self, _chip: usize, _address: usize) -> Option<Time> {
        None
    }
}

/// For [`State::assumptions`]: the words of those that are made.
pub(super) fn assumed(each: impl IntoIterator<Item = (bool, &'static str)>) -> Vec<&'static str> {
    each.into_iter()
        .filter_map(|(is_assumed, what)| is_assumed.then_some(what))
        .collect()
}

/// What a family's rules tell the common ones about a transfer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Circumstances {
    /// It is the second or third strobe of a wake-up, whose waits have a rule of their own.
    pub waking: bool,
    /// Its byte may be the one before it.
    pub byte_in_doubt: bool,
    /// The bus width itself is in doubt.
    pub framing_in_doubt: bool,
    /// The chip took no notice of it.
    pub ignored: bool,
}

impl Circumstances {
    /// For a chip with a reset line, which takes no notice of writes while it is held.
    #[inline]
    pub(super) fn in_reset(
        is_held: bool,
        instruction: &Instruction,
        log: &mut Log,
    ) -> Circumstances {
        let ignored = is_held && !instruction.rw && !instruction.floating;
        if ignored {
            log.flag(Rule::WriteInReset, instruction.time, || {
                format!("{instruction} is sent while reset is low, and is ignored.")
            });
            log.blame(Rule::WriteInReset, Line::Rst.mask());
        }
        Circumstances {
            ignored,
            ..Circumstances::default()
        }
    }
}

/// The rules that only this family has.
pub(crate) trait Judge {
    type Chips;
    fn new(conditions: &Conditions) -> Self;
    /// `chips` have just executed `instruction`.
    fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        chips: &Self::Chips,
        log: &mut Log,
    ) -> Circumstances;
    /// The data that could follow the write `last` with no rule to fire. `None` has each byte walked.
    fn room(&self, _last: &Instruction, _chips: &Self::Chips) -> Option<Room> {
        None
    }

    /// Has the effect that [`transfer`](Judge::transfer) would have for each byte.
    fn run(&mut self, _run: &Run) {}

    fn partner_missing(&mut self, _half: &Strobe, _log: &mut Log) {}

    /// A strobe that is for no chip.
    fn unselected(&mut self, _strobe: &Strobe, _log: &mut Log) {}

    /// The reset line has moved.
    fn reset(&mut self, _time: Time) {}
    /// The smallest common size that shows the traffic so far.
    fn fitting_size(&self) -> Option<Size> {
        None
    }
    fn framing_in_doubt(&self) -> bool {
        false
    }

    /// Whether E rests high in this traffic, and the chip is known to put up with that.
    fn works_with_e_resting_high(&self) -> bool {
        false
    }
    /// `waiting` holds each enable line's last half byte, if it has no partner.
    fn finish(&mut self, _waiting: [Option<&Strobe>; 2], _log: &mut Log) {}
}
