//! The list of families, and the only dispatch on it. Enums keep the hot path free of allocation.

use super::family::{Circumstances, Judge, Receive, State, Traits};
use super::picture::{Content, DotColumn, Setting, StateSection};
use super::{Conditions, Display, Framing, Instruction, Outcome, Recipient, Room, Run, Transfer};
use crate::Time;
use crate::finding::Log;
use crate::link::parallel::Strobe;
use crate::module::{Family, Geometry, Module, Rom, Size};

macro_rules! families {
    ($($family:ident in $folder:ident,)*) => {
        impl Family {
            pub(crate) const ALL: &[Family] = &[$(Family::$family,)*];

            pub(crate) fn traits(self) -> &'static Traits {
                match self { $(Family::$family => &super::$folder::TRAITS,)* }
            }
        }

        #[derive(Clone, Debug)]
        #[allow(clippy::large_enum_variant, reason = "there is one for a capture, and a box would cost a load on each strobe")]
        pub(crate) enum Receiver { $($family(super::$folder::Receiver),)* }

        impl Receiver {
            pub(crate) fn new(conditions: &Conditions, first: [Framing; 2]) -> Receiver {
                match conditions.module.family {
                    $(Family::$family => Self::$family(Receive::new(conditions, first)),)*
                }
            }

            #[inline]
            pub(crate) fn strobe(&mut self, strobe: &Strobe, recipient: &mut impl Recipient) {
                match self { $(Self::$family(own) => own.strobe(strobe, recipient),)* }
            }

            pub(crate) fn flush(&mut self, recipient: &mut impl Recipient) {
                match self { $(Self::$family(own) => own.flush(recipient),)* }
            }

            pub(crate) fn gap(&mut self) {
                match self { $(Self::$family(own) => own.gap(),)* }
            }

            pub(crate) fn reset(&mut self) {
                match self { $(Self::$family(own) => own.reset(),)* }
            }

            pub(crate) fn in_four_bit_mode(&self, enable: usize) -> bool {
                match self { $(Self::$family(own) => own.in_four_bit_mode(enable),)* }
            }

            pub(crate) fn strobes_a_byte(&self) -> Option<usize> {
                match self { $(Self::$family(own) => own.strobes_a_byte(),)* }
            }

            pub(crate) fn waiting(&self, enable: usize) -> Option<&Strobe> {
                match self { $(Self::$family(own) => own.waiting(enable),)* }
            }
        }

        #[derive(Clone, Debug)]
        #[allow(clippy::large_enum_variant, reason = "there is one for a capture, and a box would cost a load on each instruction")]
        pub(crate) enum Chips { $($family(super::$folder::Chips),)* }

        impl Chips {
            pub(super) fn new(module: &Module, geometry: &Geometry) -> Chips {
                match module.family { $(Family::$family => Self::$family(State::new(geometry, module.dialect)),)* }
            }

            pub(crate) fn family(&self) -> Family {
                match self { $(Self::$family(_) => Family::$family,)* }
            }

            #[inline]
            pub(crate) fn execute(&mut self, instruction: &Instruction) -> Outcome {
                match self { $(Self::$family(own) => own.execute(instruction),)* }
            }

            pub(crate) fn reset(&mut self, held: bool) {
                match self { $(Self::$family(own) => own.reset(held),)* }
            }

            pub(super) fn write_all_but_last(&mut self, run: &Run) {
                match self { $(Self::$family(own) => own.write_all_but_last(run),)* }
            }

            pub(crate) fn power_on(&mut self, time: Time) {
                match self { $(Self::$family(own) => own.power_on(time),)* }
            }

            pub(crate) fn forget(&mut self) {
                match self { $(Self::$family(own) => own.forget(),)* }
            }

            pub(crate) fn pointer(&self, chip: usize) -> super::Target {
                match self { $(Self::$family(own) => own.pointer(chip),)* }
            }

            pub(crate) fn chips_on(&self) -> Vec<Option<bool>> {
                match self { $(Self::$family(own) => own.chips_on(),)* }
            }

            pub(crate) fn in_four_bit_mode(&self, chip: usize) -> bool {
                match self { $(Self::$family(own) => own.in_four_bit_mode(chip),)* }
            }

            pub(crate) fn assumptions(&self) -> Vec<&'static str> {
                match self { $(Self::$family(own) => own.assumptions(),)* }
            }

            pub(crate) fn answer(&mut self, read: &Instruction, is_busy: bool) -> u8 {
                match self { $(Self::$family(own) => own.answer(read, is_busy),)* }
            }

            pub(crate) fn is_scrolling(&self) -> bool {
                match self { $(Self::$family(own) => own.is_scrolling(),)* }
            }

            pub(super) fn scroll_until(&mut self, time: Time) {
                match self { $(Self::$family(own) => own.scroll_until(time),)* }
            }

            pub(crate) fn settings(&self) -> Vec<Setting> {
                match self { $(Self::$family(own) => own.settings(),)* }
            }

            pub(crate) fn limitation(&self) -> Option<String> {
                match self { $(Self::$family(own) => own.limitation(),)* }
            }

            pub(crate) fn content(&self, geometry: &Geometry, rom: Rom) -> Content {
                match self { $(Self::$family(own) => own.content(geometry, rom),)* }
            }

            #[inline]
            pub(crate) fn redraw(&self, geometry: &Geometry, write: &Instruction, columns: &mut [DotColumn]) -> Option<std::ops::Range<usize>> {
                match self { $(Self::$family(own) => own.redraw(geometry, write, columns),)* }
            }

            pub(crate) fn panels(&self, geometry: &Geometry) -> Vec<StateSection> {
                match self { $(Self::$family(own) => own.panels(geometry),)* }
            }

            pub(crate) fn written_at(&self, geometry: &Geometry, row: usize, column: usize) -> Option<Time> {
                match self { $(Self::$family(own) => own.written_at(geometry, row, column),)* }
            }

            pub(crate) fn glyph_written_at(&self, chip: usize, address: usize) -> Option<Time> {
                match self { $(Self::$family(own) => own.glyph_written_at(chip, address),)* }
            }
        }

        #[derive(Clone, Debug)]
        #[allow(clippy::large_enum_variant, reason = "there is one for a capture, and a box would cost a load on each instruction")]
        pub(crate) enum Rules { $($family(super::$folder::Rules),)* }

        impl Rules {
            pub(crate) fn new(conditions: &Conditions) -> Rules {
                match conditions.module.family {
                    $(Family::$family => Self::$family(Judge::new(conditions)),)*
                }
            }

            #[inline]
            pub(crate) fn transfer(
                &mut self,
                transfer: &Transfer,
                instruction: &Instruction,
                display: &Display,
                log: &mut Log,
            ) -> Circumstances {
                match (self, &display.chips) {
                    $((Self::$family(own), Chips::$family(chips)) => {
                        own.transfer(transfer, instruction, chips, log)
                    })*
                    _ => Circumstances::default(),
                }
            }

            #[inline]
            pub(crate) fn room(&self, last: &Instruction, display: &Display) -> Option<Room> {
                match (self, &display.chips) {
                    $((Self::$family(own), Chips::$family(chips)) => own.room(last, chips),)*
                    _ => None,
                }
            }

            pub(crate) fn run(&mut self, run: &Run) {
                match self { $(Self::$family(own) => own.run(run),)* }
            }

            pub(crate) fn partner_missing(&mut self, half: &Strobe, log: &mut Log) {
                match self { $(Self::$family(own) => own.partner_missing(half, log),)* }
            }

            pub(crate) fn unselected(&mut self, strobe: &Strobe, log: &mut Log) {
                match self { $(Self::$family(own) => own.unselected(strobe, log),)* }
            }

            pub(crate) fn reset(&mut self, time: Time) {
                match self { $(Self::$family(own) => own.reset(time),)* }
            }

            pub(crate) fn fitting_size(&self) -> Option<Size> {
                match self { $(Self::$family(own) => own.fitting_size(),)* }
            }

            pub(crate) fn works_with_e_resting_high(&self) -> bool {
                match self { $(Self::$family(own) => own.works_with_e_resting_high(),)* }
            }

            pub(crate) fn framing_in_doubt(&self) -> bool {
                match self { $(Self::$family(own) => own.framing_in_doubt(),)* }
            }

            pub(crate) fn finish(&mut self, waiting: [Option<&Strobe>; 2], log: &mut Log) {
                match self { $(Self::$family(own) => own.finish(waiting, log),)* }
            }
        }
    };
}

families! {
    Hd44780 in hd44780,
    Ks0108 in ks0108,
    St7920 in st7920,
    Ssd1306 in ssd1306,
    Sh1106 in sh1106,
    St7565 in st7565,
    Pcd8544 in pcd8544,
    Sed1520 in sed1520,
    T6963c in t6963c,
}
