//! The supply: the wait after it rises, and the start-up that must follow a cut.

use crate::controller::{Conditions, Instruction, Op};
use crate::finding::{Finding, Log};
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::sampling::{Sampling, Verdict};
use crate::{Rule, Time};

#[derive(Clone, Debug)]
pub(super) struct Power {
    needed: Option<Time>,
    sampling: Sampling,
    /// When the supply rose, until a strobe has followed.
    pub rose: Option<Time>,
    /// A cut after which the display has not been switched on: its start and end, and the writes since.
    cut: Option<(Time, Time, u64)>,
}

impl Power {
    pub(super) fn new(conditions: &Conditions) -> Power {
        Power {
            needed: conditions.module.power_on,
            sampling: conditions.sampling,
            rose: conditions.power_on,
            cut: None,
        }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.rose.is_none() && self.cut.is_none()
    }

    pub(super) fn returned(&mut self, fell: Time, time: Time, log: &mut Log) {
        self.finish(log);
        self.cut = Some((fell, time, 0));
    }

    #[inline]
    pub(super) fn instruction(&mut self, instruction: &Instruction) {
        match (instruction.op, &mut self.cut) {
            (Op::WriteData, Some((.., writes))) => *writes += 1,
            (Op::DisplayControl | Op::DisplayOnOff, cut) if instruction.byte.unknown == 0 => {
                *cut = None
            }
            _ => {}
        }
    }

    pub(super) fn finish(&mut self, log: &mut Log) {
        /// A driver that starts afresh may wipe the display before it switches it on.
        const LEAST_WRITES: u64 = 4;
        if let Some((fell, rose, LEAST_WRITES..)) = self.cut.take() {
            let message = format!(
                "The supply is off from {fell:#} to {rose:#}, which resets the controller. The firmware goes on writing with no start-up."
            );
            let advice = "Run the whole start-up again whenever the display's supply returns. If it was not meant to fall, look for a loose contact or a load that pulls it down.";
            log.lasting(
                Finding::new(Rule::UnexpectedReset, fell, message)
                    .on_lines(Line::Vdd.mask())
                    .advising(advice),
            );
        }
    }

    #[inline]
    pub(super) fn strobe(&mut self, strobe: &Strobe, log: &mut Log) {
        if self.rose.is_some() {
            self.first_strobe(strobe, log);
        }
    }

    #[cold]
    fn first_strobe(&mut self, strobe: &Strobe, log: &mut Log) {
        // Reading the busy flag is a fair way to wait.
        let Some(rose) = self
            .rose
            .take_if(|rose| strobe.rise > *rose && !strobe.floating)
        else {
            return;
        };
        let wait = strobe.fall - rose;
        let is_short =
            |needed: &Time| self.sampling.minimum(*needed).judge(wait) == Verdict::Violated;
        if let Some(needed) = self.needed.filter(is_short).filter(|_| !strobe.is_read()) {
            log.flag(Rule::PowerWait, strobe.fall, || {
                format!("The first strobe comes {} after the supply rises, and the controller needs {} to reset itself.", wait.span(), needed.span())
            });
        }
    }
}
