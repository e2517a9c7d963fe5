//! Writes to a chip whose reset line is low.

use super::{Circumstances, Instruction};
use crate::finding::{Finding, Kind, Log};
use crate::line::Line;
use crate::{Rule, Time};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct HeldReset {
    /// The first write that was ignored, and how many there are in a row.
    ignored: Option<(Time, u64)>,
    has_been_released: bool,
}

impl HeldReset {
    /// Pins that are being set up make a stray strobe or two.
    const STRAYS: u64 = 2;
    const A_START_UP: u64 = 8;

    pub(super) fn instruction(
        &mut self,
        is_held: bool,
        instruction: &Instruction,
        log: &mut Log,
    ) -> Circumstances {
        if !is_held {
            (self.ignored, self.has_been_released) = (None, true);
            return Circumstances::default();
        }
        let (_, count) = self.ignored.get_or_insert((instruction.time, 0));
        *count += 1;
        if *count <= Self::STRAYS && !self.has_been_released {
            return Circumstances {
                ignored: true,
                ..Circumstances::default()
            };
        }
        Circumstances::in_reset(true, instruction, log)
    }

    pub(super) fn finish(&self, log: &mut Log) {
        if let (Some((time, count @ Self::A_START_UP..)), false) =
            (self.ignored, self.has_been_released)
        {
            let message = format!(
                "RST is low through all {count} bytes, so the controller is held in reset and takes none of them."
            );
            let finding = Finding::new(Rule::StuckLine, time, message)
                .of_kind(Kind::StuckLow)
                .on_lines(Line::Rst.mask());
            log.lasting(finding.advising("Pulse reset low after power-on, and then keep it high. Check that the driver is given the right pin."));
        }
    }
}
