//! Single stages, for the benchmarks. Nothing here is stable.

use std::io::Cursor;
use std::sync::Arc;

use crate::analysis::Flow;
use crate::analysis::engine::Engine;
use crate::capture::{Capture, FormatHints, Input, Thresholds, Wait, Watch};
use crate::error::Result;
use crate::line::Line;
use crate::link::Traffic;
use crate::link::parallel::StrobeFinder;
use crate::{Analysis, Options};

pub use crate::tui::headless::Browser;

/// Reads every channel of a capture, and does nothing with it.
pub fn count_changes(capture: Arc<[u8]>) -> Result<usize> {
    let capture = Capture::open(
        Input::from_reader("bench", Cursor::new(capture)),
        FormatHints::default(),
    )?;
    let mut watch = Watch::default();
    capture
        .header
        .channels
        .iter()
        .for_each(|channel| watch.add(channel));
    let (mut feed, mut count) = (
        capture.start(
            watch,
            Thresholds {
                low: 0.8,
                high: 2.0,
            },
            false,
        )?,
        0,
    );
    while let Wait::Batch(batch) = feed.wait()? {
        count += batch.changes.len();
        feed.recycle(batch.changes);
    }
    Ok(count)
}

/// The changes of a bus, in memory.
pub struct BusRecording {
    engine: Engine,
    changes: Vec<Traffic>,
}

impl BusRecording {
    /// Reads and routes a whole capture.
    pub fn new(capture: Arc<[u8]>) -> Result<BusRecording> {
        let (mut analysis, mut changes) = (
            Analysis::from_reader("bench", Cursor::new(capture), &Options::default())?,
            Vec::new(),
        );
        while analysis
            .stream
            .each_traffic(&mut |change| changes.push(*change))?
            != Flow::End
        {}
        Ok(BusRecording {
            engine: analysis.engine,
            changes,
        })
    }

    /// Returns how many there are.
    pub fn find_strobes(&self) -> usize {
        let (mut finder, mut count) = (StrobeFinder::new(Line::E), 0);
        self.changes.iter().for_each(|traffic| {
            let Traffic::Change(change) = traffic else {
                return;
            };
            finder.feed(change, |strobe| {
                count += usize::from(std::hint::black_box(strobe).rise < strobe.fall)
            })
        });
        count
    }

    /// Runs the whole engine, and returns the number of findings.
    pub fn check(&self) -> usize {
        let mut engine = self.engine.clone();
        self.changes
            .iter()
            .for_each(|change| engine.feed(change, &mut |_| ()));
        engine.judge(Vec::new()).findings.len()
    }
}
