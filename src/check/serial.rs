//! The intervals of a controller's own serial port. Its clock is on the E pin, its data on RW and
//! its select on RS, so they are judged under those lines' rules.

use crate::line::{BusChange, Levels, Line};
use crate::{Rule, Time};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Serial {
    rose: Option<Time>,
    fell: Option<Time>,
    /// Since the last rise of the clock.
    data_moved: Option<Time>,
    selected: Option<Time>,
}

impl Serial {
    pub(super) fn change(
        &mut self,
        before: Levels,
        change: &BusChange,
        mut measure: impl FnMut(Rule, Time),
    ) {
        let (now, levels) = (change.time, change.levels);
        let edge = |line: Line| {
            levels
                .of(line)
                .filter(|&level| before.of(line) == Some(!level))
        };
        let mut since = |rule: Rule, moment: Option<Time>| {
            moment
                .into_iter()
                .for_each(|moment| measure(rule, now - moment))
        };
        match edge(Line::Cs) {
            Some(true) => self.selected = Some(now),
            Some(false) => since(Rule::AddrHold, std::mem::take(self).rose),
            None => {}
        }
        if !levels.is_high(Line::Cs) {
            return;
        }
        if edge(Line::Sid).is_some()
            && self.data_moved.replace(now).is_none()
            && edge(Line::Sclk) != Some(true)
        {
            since(Rule::DataHold, self.rose);
        }
        match edge(Line::Sclk) {
            Some(true) => {
                since(Rule::ECycle, self.rose.replace(now));
                since(Rule::ELow, self.fell);
                since(Rule::DataSetup, self.data_moved.take());
                since(Rule::AddrSetup, self.selected.take());
            }
            Some(false) => {
                since(Rule::EHigh, self.rose);
                self.fell = Some(now);
            }
            None => {}
        }
    }
}
