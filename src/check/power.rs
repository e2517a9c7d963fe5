//! The wait from the rise of a probed supply to the first strobe.

use crate::controller::Conditions;
use crate::finding::Log;
use crate::link::parallel::Strobe;
use crate::sampling::{Sampling, Verdict};
use crate::{Rule, Time};

#[derive(Clone, Debug)]
pub(super) struct Power {
    needed: Option<Time>,
    sampling: Sampling,
    /// When the supply rose, until a strobe has followed.
    pub rose: Option<Time>,
}

impl Power {
    pub(super) fn new(conditions: &Conditions) -> Power {
        Power {
            needed: conditions.module.power_on,
            sampling: conditions.sampling,
            rose: None,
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
