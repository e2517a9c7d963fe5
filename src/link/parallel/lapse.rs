//! The stretches in which an enable line is x or z.

use crate::Time;
use crate::line::{BusChange, Levels, Line};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lapse {
    pub line: Line,
    pub from: Time,
    pub to: Time,
    /// It lies between a low and a high, as a slow edge does in a simulation.
    pub is_in_an_edge: bool,
    /// It lasts to the end of the capture.
    pub is_open: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LapseFinder {
    /// For each enable line: since when, and its level before.
    open: [Option<(Time, bool)>; 2],
}

impl LapseFinder {
    pub(crate) fn feed(
        &mut self,
        before: Levels,
        change: &BusChange,
        mut found: impl FnMut(Lapse),
    ) {
        for (line, open) in Line::ENABLES.into_iter().zip(&mut self.open) {
            match (before.of(line), change.levels.of(line), *open) {
                (Some(level), None, _) => *open = Some((change.time, level)),
                (None, Some(level), Some((from, was))) => {
                    *open = None;
                    found(Lapse {
                        line,
                        from,
                        to: change.time,
                        is_in_an_edge: level != was,
                        is_open: false,
                    });
                }
                _ => {}
            }
        }
    }

    pub(crate) fn end(&mut self, to: Time) -> impl Iterator<Item = Lapse> + use<> {
        let open = Line::ENABLES
            .into_iter()
            .zip(std::mem::take(&mut self.open));
        open.filter_map(move |(line, open)| {
            Some(Lapse {
                line,
                from: open?.0,
                to,
                is_in_an_edge: false,
                is_open: true,
            })
        })
    }
}
