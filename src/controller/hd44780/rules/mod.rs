//! The rules that only character controllers have.

mod glyph_text;
mod glyphs;
mod habit;
mod nibble_order;
mod placement;
mod polls;
mod restart;
pub(in crate::controller) mod slip;
mod startup;
mod text;
mod usage;

use super::Chips;
use crate::controller::family::{Circumstances, Judge};
use crate::controller::{Conditions, Instruction, Op, Room, Run, Target, Transfer};
use crate::finding::Log;
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::module::{Dialect, Size};
use crate::{Rule, Time};

/// The checks that follow one controller.
#[derive(Clone, Debug)]
struct Checks {
    startup: startup::Startup,
    slip: slip::Slip,
    placement: placement::Placement,
    glyph_text: glyph_text::GlyphText,
    glyphs: glyphs::Glyphs,
    polls: polls::Polls,
    nibble_order: nibble_order::NibbleOrder,
    restarts: restart::Restarts,
    text: text::TextRules,
    last_fall: Time,
    transfers: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    chips: Vec<Checks>,
    framing_in_doubt: bool,
    last_read: Option<Instruction>,
    /// Hitachi's wake-up applies. Its relatives each have a start-up of their own.
    wakes_up: bool,
}

impl Judge for Rules {
    type Chips = Chips;

    fn new(conditions: &Conditions) -> Rules {
        let layout = super::layout(&conditions.geometry);
        let checks = Checks {
            startup: startup::Startup::new(conditions),
            slip: slip::Slip::new(),
            placement: placement::Placement::new(conditions, layout),
            glyph_text: Default::default(),
            glyphs: Default::default(),
            polls: Default::default(),
            nibble_order: Default::default(),
            restarts: Default::default(),
            text: text::TextRules::new(conditions, layout),
            last_fall: Time::MIN,
            transfers: 0,
        };
        Rules {
            chips: vec![checks; layout.controllers()],
            framing_in_doubt: conditions.phase_in_doubt,
            last_read: None,
            wakes_up: !conditions.whole_bytes && conditions.module.dialect == Dialect::Plain,
        }
    }

    #[inline]
    fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        chips: &Chips,
        log: &mut Log,
    ) -> Circumstances {
        let mut known = Circumstances {
            framing_in_doubt: self.framing_in_doubt,
            ..Circumstances::default()
        };
        let Some(checks) = self.chips.get_mut(instruction.first_chip()) else {
            return known;
        };
        known.byte_in_doubt = instruction.doubtful && may_be_stale(transfer, checks.last_fall);
        // Such a byte may have set the bus width, or misled the choice of the first pairing.
        let sets_framing = instruction.op == Op::FunctionSet
            || instruction.byte.unknown == 0x0f
            || checks.transfers < 8;
        self.framing_in_doubt |= known.byte_in_doubt && !instruction.rs && sets_framing;
        checks.transfers += 1;
        checks.last_fall = instruction.time;
        known.waking = self.wakes_up && checks.startup.transfer(transfer, log);
        checks.slip.transfer(transfer, log);
        checks.glyph_text.instruction(instruction, log);
        checks.polls.instruction(instruction, log);
        checks
            .nibble_order
            .transfer(transfer, known.byte_in_doubt || self.framing_in_doubt);
        checks.restarts.transfer(transfer, log);
        // A byte made of two unrelated halves says nothing of what the firmware meant.
        if !transfer.halves_disagree() {
            checks.text.instruction(instruction, log);
            checks.glyphs.instruction(instruction, log);
            checks.text.has_own_rows |= chips.0[instruction.first_chip()].lines.count > 2;
            checks
                .placement
                .instruction(instruction, &chips.0[instruction.first_chip()], log);
        }
        if instruction.rw && self.chips.len() > 1 {
            self.read_of_either_controller(instruction, transfer.last, log);
        }
        known
    }

    #[inline]
    fn room(&self, last: &Instruction, chips: &Chips) -> Option<Room> {
        let (checks, Target::Ddram(address)) = (self.chips.get(last.first_chip())?, last.target)
        else {
            return None;
        };
        let chip = &chips.0[last.first_chip()];
        let is_settled = (!self.wakes_up || checks.startup.is_settled())
            && checks.slip.is_calm()
            && (chip.eight_bit == Some(true) || checks.nibble_order.has_enough());
        let bytes = chip
            .room_after(address)?
            .min(checks.placement.room_after(address));
        // Lower codes are custom glyphs.
        is_settled.then_some(Room {
            bytes,
            lowest_byte: 0x10,
        })
    }

    fn run(&mut self, run: &Run) {
        let (checks, Target::Ddram(before)) =
            (&mut self.chips[run.before.first_chip()], run.before.target)
        else {
            return;
        };
        checks.transfers += run.bytes.len() as u64;
        checks.last_fall = run.pulses[run.pulses.len() - 1].fall;
        checks.slip.run(run);
        checks.restarts.more_writes(run.bytes, checks.last_fall);
        checks.text.more_codes(run.bytes, checks.last_fall);
        checks.placement.run(before + 1, run);
    }

    fn partner_missing(&mut self, half: &Strobe, log: &mut Log) {
        self.chips[half.enable_index()]
            .slip
            .partner_missing(half.fall, log);
    }

    fn fitting_size(&self) -> Option<Size> {
        match &self.chips[..] {
            [only] => Some(only.placement.usage.fitting_size()),
            _ => None,
        }
    }

    fn framing_in_doubt(&self) -> bool {
        self.framing_in_doubt
    }

    fn finish(&mut self, waiting: [Option<&Strobe>; 2], log: &mut Log) {
        for (checks, waiting) in self.chips.iter_mut().zip(waiting) {
            checks.slip.finish(waiting, log);
            checks.glyph_text.leave(log);
            checks.glyphs.close(log);
            checks.restarts.finish(log);
            checks.placement.finish(log);
            checks.startup.finish(log);
            checks.nibble_order.finish(log);
            checks
                .text
                .finish(checks.placement.usage.fitting_size(), log);
        }
    }
}

impl Rules {
    #[cold]
    fn read_of_either_controller(&mut self, read: &Instruction, strobe: &Strobe, log: &mut Log) {
        let other_enable = Line::ENABLES[1 - strobe.enable_index()];
        let already_counted = self
            .last_read
            .replace(*read)
            .is_some_and(|other| other.chips != read.chips && other.time >= strobe.rise);
        if strobe.latched.is_high(other_enable) && !already_counted && !read.floating {
            log.flag(Rule::BusContention, read.time, || {
                format!("E and E2 are high together for {}.", read.op)
            });
        }
    }
}

/// A driver that sets its data just before E falls looks, at a low sample rate, like one that sets
/// the next byte just after. They differ if the data also moved earlier in the same cycle.
fn may_be_stale(transfer: &Transfer, mut previous_fall: Time) -> bool {
    transfer.strobes().any(|strobe| {
        let cycle = strobe.fall - std::mem::replace(&mut previous_fall, strobe.fall);
        !strobe.is_read()
            && strobe.data_hold.get() == Some(Time::ZERO)
            && strobe.data_setup.get().is_none_or(|setup| setup >= cycle)
    })
}

pub(super) const OWN: &[Rule] = &[
    Rule::InitWait,
    Rule::InitSequence,
    Rule::NibbleSync,
    Rule::NibbleOrder,
    Rule::DdramAddress,
    Rule::RowOffset,
    Rule::LineMode,
    Rule::TextInCgram,
    Rule::OffScreen,
    Rule::RwLow,
    Rule::Restart,
    Rule::ControlCharacter,
    Rule::Utf8Text,
    Rule::Flicker,
    Rule::LeftoverText,
    Rule::RowOverflow,
    Rule::GlyphAddress,
    Rule::GlyphOverwritten,
    Rule::UndefinedGlyph,
    Rule::StrayBytes,
    Rule::DummyRead,
];
